"""One worker's attempt at one job: claim it, keep saying that it is alive, and record how it ended."""

import logging
import os
import socket
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from portal.jobs.queue import give_up_or_requeue
from portal.models import Job
from processing.errors import InputError

# Each takes an Attempt and returns the job's output. It may run twice, so what it saves must be safe to repeat.
HANDLERS = {
    "check-upload": "portal.uploads.checking.check_upload",
    "invert-upload": "portal.uploads.checking.invert_entry",
    "preview-upload": "portal.uploads.preview.preview_upload",
    "invert": "portal.jobs.handlers.invert",
    "publish": "portal.jobs.handlers.publish_atlas",
    "recovery-test": "portal.demo.recovery.simulate_and_invert",
}

# A worker that is leaving takes this and keeps it, so that it claims nothing after handing its job back.
CLAIMING = threading.Lock()
_log = logging.getLogger(__name__)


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
        self._update(progress=progress, message=message)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """A transaction that starts only if the job is still ours, and keeps it ours until it ends."""
        with transaction.atomic():
            self._update()
            yield

    def _update(self, **columns: Any) -> None:
        if not self.row.update(heartbeat=timezone.now(), **columns):
            raise ClaimLostError


def worker_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}:{pid or os.getpid()}"


def claim(job_id: Any) -> Attempt | None:
    """One UPDATE decides, so of any number of deliveries exactly one wins."""
    token, now = uuid.uuid4(), timezone.now()
    columns = {"claim": token, "worker": worker_name(), "attempts": F("attempts") + 1, "started": now, "heartbeat": now}
    with CLAIMING:
        Job.objects.ready().filter(pk=job_id).update(state=Job.State.RUNNING, **columns)
    job = Job.objects.filter(pk=job_id, claim=token).first()
    return job and Attempt(job)


def run_job(job_id: Any) -> None:
    if not (attempt := claim(job_id)):
        return
    try:
        with repeating(lambda: attempt.row.update(heartbeat=timezone.now())):
            output = import_string(HANDLERS[attempt.job.kind])(attempt)
    except ClaimLostError:
        _log.info("%s: stopped", attempt.job)
    except InputError as error:
        _log.warning("%s: %s", attempt.job, error)
        attempt.row.update(state=Job.State.FAILED, claim=None, message=str(error), finished=timezone.now())
    except Exception as error:
        _log.exception("%s failed", attempt.job)
        # The error's own text may name this machine's files, and the row may be public.
        give_up_or_requeue(attempt.row, f"An unexpected {type(error).__name__}; the worker's log has the details.")
    else:
        ending = {"progress": 1, "message": output.pop("message", ""), "output": output, "finished": timezone.now()}
        attempt.row.update(state=Job.State.DONE, claim=None, **ending)
        _log.info("%s: %s", attempt.job, ending["message"] or "done")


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
            finally:
                connection.close()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
