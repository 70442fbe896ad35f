"""Polite and patient requests to an FDSN data centre: they keep to its limits, and try again.

ObsPy's client has no supported way to skip service discovery, which opens more connections than the limits allow.
"""

import hashlib
import random
import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal
from urllib.parse import urlencode, urlsplit

import requests
from platformdirs import user_cache_path

from processing.errors import InputError
from processing.version import __version__

_POLL_S = 0.05

Service = Literal["station", "event", "dataselect"]
Query = dict[str, str | float | datetime]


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
        self._address = _address(name)
        self.name, self.pace = name, pace
        self.stopped = threading.Event()
        self._quiet_until = 0.0
        folder = pace.slots_folder or user_cache_path("mohoscope") / "connections"
        folder.mkdir(parents=True, exist_ok=True)
        host = hashlib.sha256(urlsplit(self._address).netloc.encode()).hexdigest()[:16]
        self._slots = [folder / f"{host}.{number}" for number in range(pace.connections)]

    def ask(self, service: Service, is_whole: Callable[[bytes], bool], query: Query) -> bytes:
        """The reply to a query, or no bytes if the centre has no such data. Times are UTC."""
        spelt = {
            key: f"{each:%Y-%m-%dT%H:%M:%S.%f}" if isinstance(each, datetime) else each for key, each in query.items()
        }
        url = f"{self._address}/{service}/1/query?{urlencode(spelt)}"
        headers = {"User-Agent": f"Mohoscope/{__version__}"}
        cause = "stopped"
        for attempt in range(self.pace.attempts):
            if self.stopped.wait(max(self._quiet_until - time.monotonic(), 0)):
                break
            try:
                with self._connection():
                    reply = requests.get(url, headers=headers, timeout=self.pace.timeout_s, auth=_anonymous)
            except requests.RequestException as error:
                cause = f"no whole reply came: {type(error).__name__}"
            else:
                if reply.status_code == 204:
                    return b""
                if reply.status_code == 200 and is_whole(reply.content):
                    return reply.content
                cause = _passing_cause(reply, service)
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


def _address(name: str) -> str:
    """The root of a centre's services, from its address or its name in ObsPy's list."""
    if re.fullmatch(r"https?://(\[[0-9a-f:]+\]|[\w.-]+)(:\d{1,5})?(/[^\s?#]*)?", name, re.IGNORECASE):
        return f"{name.rstrip('/').removesuffix('/fdsnws')}/fdsnws"
    from obspy.clients.fdsn.header import URL_MAPPINGS

    if name.upper() not in URL_MAPPINGS:
        known = ", ".join(sorted(URL_MAPPINGS))
        raise InputError(f"{name!r} is not a data centre. Give an FDSN service's address, or one of: {known}.")
    return f"{URL_MAPPINGS[name.upper()].rstrip('/')}/fdsnws"


def _anonymous(request: requests.PreparedRequest) -> requests.PreparedRequest:
    """Or else requests would send a password from ~/.netrc."""
    return request


def _passing_cause(reply: requests.Response, service: Service) -> str:
    """Describe a fault that is worth another try, and raise for one that is not."""
    status = reply.status_code
    if status == 200:
        return "the reply was cut off or garbled"
    words = " ".join([f"HTTP {status}", *reply.content[:200].decode(errors="replace").split()])
    # USGS answers 400 when too many earthquakes match.
    if status in (413, 414) or (status == 400 and service == "event"):
        raise TooLarge(words)
    if status in (401, 403):
        raise Restricted("the data is restricted")
    if status == 501 or (status < 500 and status not in (408, 429)):
        raise Refused(words)
    return words
