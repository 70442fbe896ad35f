"""Keeping in touch with a database that may be restarting."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError, connection

_log = logging.getLogger(__name__)
_Answer = TypeVar("_Answer")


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
