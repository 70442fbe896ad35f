"""ObsPy's FDSN client, made polite and patient: it keeps to the centres' limits, and tries again."""

import hashlib
import io
import random
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from obspy.clients.fdsn import Client
from obspy.clients.fdsn import header as fdsn
from platformdirs import user_cache_path

from processing.errors import InputError
from processing.version import __version__

_POLL_S = 0.05


@dataclass(frozen=True)
class Pace:
    """Each connection is held for at least `hold_s`, so the defaults open at most 8 a second, 4 at a time.

    The limits hold across all processes that share `slots_folder`, by default this user's on this machine.
    """

    connections: int = 4
    hold_s: float = 0.5
    attempts: int = 6
    first_wait_s: float = 2.0
    timeout_s: float = 120.0
    slots_folder: Path | None = None


class TooLarge(Exception):
    """The centre wants a smaller request."""


class Refused(Exception):
    """The request will never succeed as it is."""


class Restricted(Refused):
    """The data is not open."""


class Unreachable(Exception):
    """Every attempt failed. A later run may succeed."""


class Centre:
    def __init__(self, name: str, pace: Pace):
        try:
            # Discovery would open several connections at once, outside our limits and with no second try.
            self._client = Client(
                name, user_agent=f"Mohoscope/{__version__}", timeout=pace.timeout_s, _discover_services=False
            )
        except ValueError:
            raise InputError(
                f"{name!r} is not a data centre. Give an FDSN service's address, without /fdsnws, or one of: "
                f"{', '.join(sorted(fdsn.URL_MAPPINGS))}."
            ) from None
        self.name, self.pace = name, pace
        self.stopped = threading.Event()
        self._quiet_until = 0.0
        folder = pace.slots_folder or user_cache_path("mohoscope") / "connections"
        folder.mkdir(parents=True, exist_ok=True)
        host = hashlib.sha256(urlsplit(self._client.base_url).netloc.encode()).hexdigest()[:16]
        self._slots = [folder / f"{host}.{number}" for number in range(pace.connections)]

    def ask(self, method: str, is_whole: Callable[[bytes], bool], **query: Any) -> bytes:
        """The reply to one of the client's `get_` methods, or no bytes if the centre has no such data."""
        cause = "stopped"
        for attempt in range(self.pace.attempts):
            if self.stopped.wait(max(self._quiet_until - time.monotonic(), 0)):
                break
            reply = io.BytesIO()
            try:
                with self._connection():
                    getattr(self._client, method)(filename=reply, **query)
                if is_whole(reply.getvalue()):
                    return reply.getvalue()
                cause = "the reply was cut off or garbled"
            except fdsn.FDSNNoDataException:
                return b""
            except (fdsn.FDSNException, HTTPException, OSError, EOFError, zlib.error, NotImplementedError) as error:
                cause = _passing_cause(error, method)
            if attempt + 1 < self.pace.attempts:
                # A centre in trouble is spared by every thread, not only the one that noticed.
                wait_s = self.pace.first_wait_s * 2**attempt * random.uniform(1, 1.25)
                self._quiet_until = max(self._quiet_until, time.monotonic() + wait_s)
        raise Unreachable(f"{self.name} failed {self.pace.attempts} times ({cause})")

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Hold one slot. SQLite's lock serves because it is portable, and is released when its process dies."""
        while True:
            for slot in self._slots:
                with closing(sqlite3.connect(slot, timeout=0)) as lock:
                    try:
                        lock.execute("BEGIN EXCLUSIVE")
                    except sqlite3.OperationalError as error:
                        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                            raise InputError(f"{slot}: {error}. Make its folder writable.") from error
                        continue
                    free_at = time.monotonic() + self.pace.hold_s
                    try:
                        yield
                    finally:
                        time.sleep(max(free_at - time.monotonic(), 0))
                    return
            time.sleep(_POLL_S)


def _passing_cause(error: Exception, method: str) -> str:
    """Describe a fault that is worth another try, and raise for one that is not."""
    words = " ".join(str(error).split())
    is_bad = isinstance(error, fdsn.FDSNBadRequestException)
    # ObsPy raises NotImplementedError for 414, and USGS answers 400 when too many earthquakes match.
    if isinstance(error, fdsn.FDSNRequestTooLargeException | NotImplementedError) or (
        is_bad and method == "get_events"
    ):
        raise TooLarge(words[-200:]) from error
    if isinstance(error, fdsn.FDSNUnauthorizedException | fdsn.FDSNForbiddenException):
        raise Restricted("the data is restricted") from error
    if is_bad or isinstance(error, fdsn.FDSNNotImplementedException) or "Unknown HTTP code: 4" in words:
        raise Refused(words[-200:]) from error
    return words[:120] or type(error).__name__
