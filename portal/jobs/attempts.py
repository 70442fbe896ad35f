"""One worker's attempt at one job: claim it, keep saying that it is alive, and record how it ended."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now
from django.utils import timezone
from django.utils.module_loading import import_string

from portal.jobs.queue import deliver_waiting, give_up_or_requeue, next_in_line
from portal.logs import about_job
from portal.models import Job
from processing.errors import InputError

# Each takes an Attempt and returns the job's output. It may run twice, so what it saves must be safe to repeat.
HANDLERS = {
    "check-upload": "portal.uploads.checking.check_upload",
    "invert-upload": "portal.uploads.checking.invert_entry",
    "preview-upload": "portal.uploads.preview.preview_upload",
    "invert": "portal.surveys.inversions.invert",
    "invert-waveforms": "portal.surveys.inversions.invert",
    "publish": "portal.atlases.jobs.publish_atlas",
    "recovery-test": "portal.demo.recovery.simulate_and_invert",
}

# A worker that is leaving takes this and keeps it, so that it claims nothing after handing its job back.
CLAIMING = threading.Lock()
_log = logging.getLogger(__name__)
_Answer = TypeVar("_Answer")


class ClaimLostError(Exception):
    """The job was cancelled, or given to another worker."""


@dataclass(frozen=True)
class Attempt:
    job: Job

    @property
    def row(self) -> QuerySet:
        """The job, for as long as it is ours."""
        return Job.objects.filter(pk=self.job.pk, claim=self.job.claim)

    def report(self, progress: float, message: str = "") -> None:
        patiently(lambda: self._update(progress=progress, message=message))

    @contextmanager
    def saving(self) -> Iterator[None]:
        """A transaction that starts only if the job is still ours, and keeps it ours until it ends."""
        with transaction.atomic():
            self._update()
            yield

    def end(self, state: str, **columns: Any) -> None:
        patiently(lambda: self.row.update(state=state, claim=None, finished=timezone.now(), **columns))

    def _update(self, **columns: Any) -> None:
        if not self.row.update(heartbeat=Now(), **columns):
            raise ClaimLostError


@dataclass
class Activity:
    """What this process is doing, for the thread that watches over it."""

    attempt: Attempt | None = None
    started_s: float = 0.0
    last_ended_s: float = 0.0


ACTIVITY = Activity()


def worker_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}:{pid or os.getpid()}"


def claim(job_id: Any) -> Attempt | None:
    """One UPDATE decides, so of any number of deliveries exactly one wins."""
    token, now = uuid.uuid4(), Now()  # the database's clock, since the machines' clocks may differ
    columns = {"claim": token, "worker": worker_name(), "attempts": F("attempts") + 1, "started": now, "heartbeat": now}
    with CLAIMING:
        Job.objects.ready().filter(pk=job_id).update(state=Job.State.RUNNING, **columns)
    job = Job.objects.filter(pk=job_id, claim=token).first()
    return job and Attempt(job)


def run_next() -> None:
    """Run the job whose turn it is. Brokers keep no such order, so a message only says that there is one more."""
    while job_id := next_in_line():
        if run_job(job_id):
            return


def run_job(job_id: Any) -> bool:
    """False if it is not ready, or another worker has it."""
    if not (attempt := claim(job_id)):
        return False
    ACTIVITY.started_s, ACTIVITY.attempt = time.monotonic(), attempt
    try:
        with about_job(attempt.job.pk):
            _run(attempt)
    finally:
        ACTIVITY.attempt, ACTIVITY.last_ended_s = None, time.monotonic()
    if attempt.job.batch:
        deliver_waiting(attempt.job.batch)
    return True


def _run(attempt: Attempt) -> None:
    _log.info("%s: started", attempt.job)
    try:
        with repeating(lambda: attempt.row.update(heartbeat=Now())):
            output = import_string(HANDLERS[attempt.job.kind])(attempt)
    except ClaimLostError:
        _log.info("%s: stopped", attempt.job)
    except InputError as error:
        _log.warning("%s: %s", attempt.job, error)
        attempt.end(Job.State.FAILED, message=str(error).replace("\0", ""))
    except Exception as error:
        _log.exception("%s failed", attempt.job)
        # The error's own text may name this machine's files, and the row may be public.
        message = f"An unexpected {type(error).__name__}; the worker's log has the details."
        patiently(lambda: give_up_or_requeue(attempt.row, message))
    else:
        message = output.pop("message", "")
        attempt.end(Job.State.DONE, progress=1, message=message, output=output)
        _log.info("%s: %s", attempt.job, message or "done")


def patiently(action: Callable[[], _Answer]) -> _Answer:
    """Wait for a database that is restarting, rather than throw away the work that was done meanwhile."""
    deadline = time.monotonic() + 10 * settings.JOB_SILENCE_S
    while True:
        try:
            return action()
        except (OperationalError, InterfaceError):
            if connection.in_atomic_block or time.monotonic() > deadline:
                raise
            connection.close()
            time.sleep(settings.JOB_HEARTBEAT_S / 5)


@contextmanager
def repeating(action: Callable[[], Any]) -> Iterator[None]:
    """Do something at every heartbeat, in a thread with its own connection that outlasts a database restart."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(settings.JOB_HEARTBEAT_S):
            try:
                action()
            except Error as error:
                _log.warning("The database does not answer: %s", error)
            except Exception:
                _log.exception("A heartbeat failed")
            finally:
                connection.close()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
