"""Workers that last as long as the command that started them."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from portal.jobs.attempts import worker_name
from portal.jobs.queue import hand_back
from portal.storage import remove_abandoned_scratch

_RESTART_PAUSE_S = 5


@contextmanager
def running_worker(*options: str, niceness: int = 0) -> Iterator[None]:
    """With `niceness`, it yields the processor to others, where the system allows."""
    stop = threading.Event()
    keeper = threading.Thread(target=_keep_worker, args=[stop, options, niceness])
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


def _keep_worker(stop: threading.Event, options: tuple[str, ...], niceness: int) -> None:
    """A worker that dies is replaced, and the sweeper then counts the attempt against its job."""
    command = [sys.executable, "-P", "-c", "from portal.cli import main; main()", "worker", "--until-stdin-closes"]
    search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]))
    while not stop.is_set():
        with subprocess.Popen(
            [*command, *options], stdin=subprocess.PIPE, env=os.environ | {"PYTHONPATH": search_path}
        ) as worker:
            if niceness:
                with suppress(AttributeError, OSError):
                    os.setpriority(os.PRIO_PROCESS, worker.pid, niceness)
            while worker.poll() is None and not stop.wait(0.2):
                pass
            worker.kill()
        remove_abandoned_scratch()
        if stop.wait(_RESTART_PAUSE_S):
            hand_back(worker_name(worker.pid))
