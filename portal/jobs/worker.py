"""A worker: one process that runs one job at a time. Start one for each core."""

import logging
import os
import signal
import sys
import threading
import time
from datetime import timedelta
from itertools import count
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, connection

from portal.accounts.mail import send_letters
from portal.database.leftovers import clean
from portal.jobs.attempts import ACTIVITY, CLAIMING, Attempt, repeating, worker_name
from portal.jobs.queue import deliver_waiting, hand_back, sweep
from portal.jobs.tasks import app
from portal.models import Job
from portal.probe import leave_pulse
from portal.storage import remove_abandoned_scratch, remove_own_scratch

_LIMITS_CHECKED_EVERY_S = 0.2
# In heartbeats, which makes a minute and an hour.
_TIDIED_EVERY, _CLEANED_EVERY = 12, 720
_log = logging.getLogger(__name__)


def work(*, until_stdin_closes: bool = False) -> None:
    """Until SIGINT or SIGTERM, which hand the running job back at once."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would import every page
    if until_stdin_closes:
        threading.Thread(target=_leave_with_parent, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: threading.Thread(target=_leave).start())
    threading.Thread(target=_enforce_limits, daemon=True).start()
    remove_abandoned_scratch()
    threading.Thread(target=_keep_house, daemon=True).start()
    watch = _Watch()
    watch()
    _log.info("Worker %s has started.", worker_name())
    with repeating(watch):
        app.WorkController(pool_cls="solo", without_mingle=True, without_gossip=True, without_heartbeat=True).start()


class _Watch:
    """What a worker does at each heartbeat, beside its job."""

    def __init__(self) -> None:
        self.lost: Attempt | None = None
        self.database_answered = True

    def __call__(self) -> None:
        answered_before, self.database_answered = self.database_answered, False
        connection.ensure_connection()
        self.database_answered = True
        leave_pulse(settings.JOB_SILENCE_S)
        attempt = ACTIVITY.attempt
        if attempt and attempt is self.lost:
            _start_afresh(attempt)
        self.lost = attempt if attempt and not attempt.row.exists() else None
        # While the database was away nobody could report, so the others get a heartbeat to do so.
        if answered_before:
            sweep(idle=not attempt and time.monotonic() > ACTIVITY.last_ended_s + settings.JOB_HEARTBEAT_S)


def _keep_house() -> None:
    """Send the mail that waits, and delete what stopped processes left. Whole files are for `mohoscope clean`."""
    for beats in count(0, _TIDIED_EVERY):
        try:
            remove_abandoned_scratch()
            send_letters()
            if not beats % _CLEANED_EVERY:
                clean(age=timedelta(hours=1), whole_files=False)
                SessionStore.clear_expired()
        except Exception as error:
            _log.warning("Cleaning up will be tried again: %s", error)
        finally:
            connection.close()
        time.sleep(_TIDIED_EVERY * settings.JOB_HEARTBEAT_S)


def _enforce_limits() -> None:
    """A job past a limit fails at once, since another attempt would pass it too."""
    while True:
        time.sleep(_LIMITS_CHECKED_EVERY_S)
        if (attempt := ACTIVITY.attempt) and (excess := _excess()):
            _log.warning("%s: %s", attempt.job, excess)
            try:
                attempt.end(Job.State.FAILED, message=excess)
                if attempt.job.batch:
                    deliver_waiting(attempt.job.batch)
            except Error as error:
                _log.warning("The database does not answer: %s", error)
            finally:
                connection.close()
            _start_afresh(attempt)


def _excess() -> str:
    """Which limit the running job has passed, if any. Only Linux tells a process its memory so simply."""
    if 0 < settings.JOB_LIMIT_S < time.monotonic() - ACTIVITY.started_s:
        return f"It ran past the time limit of {settings.JOB_LIMIT_S:,} s. The operator sets MOHOSCOPE_JOB_LIMIT_S."
    pages = Path("/proc/self/statm")
    held_mb = int(pages.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6 if pages.exists() else 0
    if 0 < settings.JOB_LIMIT_MB < held_mb:
        return f"It passed the memory limit of {settings.JOB_LIMIT_MB:,} MB. The operator sets MOHOSCOPE_JOB_LIMIT_MB."
    return ""


def _start_afresh(lost: Attempt) -> None:
    """The one way to stop compiled code. The process keeps its id, so whatever supervises it sees no failure."""
    with CLAIMING:
        if ACTIVITY.attempt is lost:
            _log.info("%s: stopped", lost.job)
            os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _leave_with_parent() -> None:
    """The pipe closes however the parent ends, even by SIGKILL."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    _leave()


def _leave() -> None:
    """Compiled code cannot be interrupted, so the process ends under it. Unfinished saves roll back."""
    CLAIMING.acquire()
    try:
        hand_back(worker_name())
        connection.close()
    finally:
        remove_own_scratch()
        os._exit(0)
