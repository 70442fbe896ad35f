"""The demo's two processes: this one serves on loopback, and a child works through the jobs."""

import errno
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from portal.jobs.attempts import worker_name
from portal.jobs.queue import hand_back
from processing.errors import InputError

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_RESTART_PAUSE_S = 5


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OverflowError:
        raise InputError(f"There is no port {port}. Give one from 1024 to 65535, or 0 for any free one.") from None
    except OSError as error:
        cause = (
            "is in use, perhaps by another demo"
            if error.errno == errno.EADDRINUSE
            else f"cannot be opened ({error.strerror})"
        )
        cure = "`mohoscope demo --port 8123`, or `make demo ARGS='--port 8123'`"
        raise InputError(f"Port {port} {cause}. Choose another, as in {cure}.") from None


def interrupt_once() -> None:
    """Every way of asking to stop acts as the first Ctrl-C, and a second cannot break into the clearing up."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)


@contextmanager
def running_worker() -> Iterator[None]:
    stop = threading.Event()
    keeper = threading.Thread(target=_keep_worker, args=[stop])
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


def _keep_worker(stop: threading.Event) -> None:
    """A worker that dies is replaced, and the sweeper then counts the attempt against its job."""
    command = [sys.executable, "-P", "-c", "from portal.cli import main; main()", "worker", "--until-stdin-closes"]
    search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[2])]))
    while not stop.is_set():
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | {"PYTHONPATH": search_path}) as worker:
            while worker.poll() is None and not stop.wait(0.2):
                pass
            worker.kill()
        if stop.wait(_RESTART_PAUSE_S):
            hand_back(worker_name(worker.pid))
