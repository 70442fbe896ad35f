"""The demo's own process: it listens on loopback, and stops cleanly."""

import errno
import signal
import socket

from processing.errors import InputError

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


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
