"""A worker: one process that runs one job at a time. Start one for each core."""

import os
import signal
import sys
import threading

from django.db import connection

from portal.jobs.attempts import CLAIMING, repeating, worker_name
from portal.jobs.queue import hand_back, sweep
from portal.jobs.tasks import app
from portal.models import Job


def work(*, until_stdin_closes: bool = False) -> None:
    """Until SIGINT or SIGTERM, which hand the running job back at once."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would import every page
    if until_stdin_closes:
        threading.Thread(target=_leave_with_parent, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: threading.Thread(target=_leave).start())
    _sweep()
    with repeating(_sweep):
        app.WorkController(pool_cls="solo", without_mingle=True, without_gossip=True, without_heartbeat=True).start()


def _sweep() -> None:
    sweep(idle=not Job.objects.filter(state=Job.State.RUNNING, worker=worker_name()).exists())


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
        os._exit(0)
