"""A portal in one command: a web server on loopback and its workers, which stop together and cleanly."""

import errno
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from wsgiref.util import setup_testing_defaults

from django.core.management.base import OutputWrapper

from processing.errors import InputError

_WORKER_NICENESS = 5  # visitors come first
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def listening(port: int, command: str, stderr: OutputWrapper) -> Iterator[socket.socket]:
    """Take the port before any long work, and make the tables. Ctrl-C ends the block quietly."""
    from django.conf import settings

    from portal.database.schema import ensure_schema

    with _listen(port, command) as listener, suppress(KeyboardInterrupt):
        _interrupt_once()
        stderr.write(f"Keeping data in {settings.MOHOSCOPE_HOME}", str)
        ensure_schema()
        yield listener
    stderr.write("Stopped. The next start carries on from here.", str)


def serve(
    listener: socket.socket, stdout: OutputWrapper, workers: int = 1, started: Callable[[], None] = lambda: None
) -> None:
    """Until it is interrupted."""
    import waitress
    from django.conf import settings

    from portal.environment import own_server_threads
    from portal.jobs.children import running_worker
    from portal.jobs.queue import deliver_afresh
    from portal.uploads.limits import largest_body_bytes
    from portal.wsgi import application

    deliver_afresh()
    with ExitStack() as children:
        for _ in range(workers):
            children.enter_context(running_worker(niceness=_WORKER_NICENESS))
        threads = settings.WEB_THREADS = own_server_threads()
        server = waitress.create_server(
            application, sockets=[listener], threads=threads, max_request_body_size=largest_body_bytes()
        )
        _draw_front_page(application)
        stdout.write(f"Mohoscope is at http://127.0.0.1:{listener.getsockname()[1]}/  (Ctrl-C stops it)")
        stdout.flush()
        started()
        server.run()


def _draw_front_page(application: Callable[..., Any]) -> None:
    """The first drawing loads folium and the grids, which would keep the first visitor waiting for seconds."""
    request: dict[str, Any] = {}
    setup_testing_defaults(request)
    application(request, lambda *_: None).close()


def _listen(port: int, command: str) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OverflowError:
        raise InputError(f"There is no port {port}. Give one from 1024 to 65535, or 0 for any free one.") from None
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "is in use, perhaps by another portal" if in_use else f"cannot be opened ({error.strerror})"
        by_make = ", or `make demo ARGS='--port 8123'`" if command == "demo" else ""
        raise InputError(
            f"Port {port} {cause}. Choose another, as in `mohoscope {command} --port 8123`{by_make}."
        ) from None


def _interrupt_once() -> None:
    """Every way of asking to stop acts as the first Ctrl-C, and a second cannot break into the clearing up."""

    def interrupt(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        if number != getattr(signal, "SIGHUP", None) or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
