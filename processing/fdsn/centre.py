"""Polite and patient requests to an FDSN data centre: they keep to its limits, and try again.

ObsPy's client has no supported way to skip service discovery, which opens more connections than the limits allow.
"""

import hashlib
import math
import random
import re
import sqlite3
import threading
import time
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import urlencode, urljoin, urlsplit

import requests
from platformdirs import user_cache_path
from requests.auth import HTTPDigestAuth

from processing.errors import InputError
from processing.version import __version__

_POLL_S = 0.05
_MOST_REDIRECTS = 5
_LONGEST_WAIT_S = 900
# A 500 or a garbled reply comes from what was asked for more often than from the centre's load, so waiting helps less.
_ATTEMPTS_AT_A_BAD_REQUEST = 3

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
    windows_per_request: int = 50


@dataclass(frozen=True)
class Login:
    """An account at one centre, for the restricted waveforms that it may read."""

    user: str
    password: str = field(repr=False)


class Reply(NamedTuple):
    content: bytes
    whole: bool


class Fault(Exception):
    """A request that got no usable reply."""


class TooLarge(Fault):
    """The centre wants a smaller request."""


class Refused(Fault):
    """The request will never succeed as it is."""


class Unsupported(Refused):
    """The centre does not take this kind of request."""


class Forbidden(Refused):
    """A 401 or 403 that may come from the centre, or from something on the way to it."""


class Restricted(Forbidden):
    """The centre itself says that the data is not open."""


class Unreachable(Fault):
    """Every attempt failed. A later run may succeed. `longest` is the most that any garbled reply held."""

    def __init__(self, words: str, longest: bytes = b""):
        super().__init__(words)
        self.longest = longest


class Stopped(Unreachable):
    """The centre is being left alone for the rest of the run."""


class Centre:
    """One centre's services. `takes_bulk` turns false once it has turned down a POST."""

    def __init__(self, name: str, pace: Pace, logins: Mapping[str, Login] | None = None):
        self._address = address_of(name)
        self.name, self.pace, self.takes_bulk = name, pace, True
        login = next((each for at, each in (logins or {}).items() if address_of(at) == self._address), None)
        self.user = login.user if login else ""
        self._digest = HTTPDigestAuth(login.user, login.password) if login else None
        self.stopped, self.why_stopped = threading.Event(), ""
        self._quiet_until = 0.0
        folder = pace.slots_folder or user_cache_path("mohoscope") / "connections"
        folder.mkdir(parents=True, exist_ok=True)
        host = hashlib.sha256(urlsplit(self._address).netloc.encode()).hexdigest()[:16]
        self._slots = [folder / f"{host}.{number}" for number in range(pace.connections)]

    def stop(self, why: str = "the run was stopped") -> Stopped:
        self.why_stopped = self.why_stopped or why
        self.stopped.set()
        return Stopped(self.why_stopped)

    def ask(
        self,
        service: Service,
        is_whole: Callable[[bytes], bool],
        query: Query | str,
        *,
        is_useful: Callable[[bytes], bool] = lambda content: False,
        patient: bool = True,
    ) -> Reply:
        """The reply to a query, or to a bulk request's lines. It has no bytes if the centre has no such data.

        A reply that is not whole is asked for again, unless it `is_useful`. Unless `patient`, there is one attempt.
        """
        longest, attempt = b"", 0
        while True:
            attempt += 1
            asked_wait_s, is_busy = None, True
            try:
                with self._connection():
                    response, reply = self._exchange(service, query)
            except requests.RequestException as error:
                cause = f"no reply came: {type(error).__name__}"
            else:
                if response.status_code == 204:
                    return Reply(b"", True)
                if response.status_code == 200:
                    reply = Reply(reply.content, reply.whole and is_whole(reply.content))
                    if reply.whole or is_useful(reply.content):
                        return reply
                    cause, longest = "the reply was cut off or garbled", max(longest, reply.content, key=len)
                else:
                    cause = self._passing_cause(response, reply.content, service)
                asked_wait_s, is_busy = _retry_after_s(response), response.status_code not in (200, 500)
            if asked_wait_s is not None:
                if asked_wait_s > _LONGEST_WAIT_S:
                    raise self.stop(f"{self.name} asks to be left alone for {asked_wait_s / 60:.0f} minutes")
                self._keep_quiet(asked_wait_s)
            allowed = self.pace.attempts if is_busy else min(self.pace.attempts, _ATTEMPTS_AT_A_BAD_REQUEST)
            if attempt >= allowed or not (patient or asked_wait_s is not None):
                times = "" if attempt == 1 else f" {attempt} times"
                raise Unreachable(f"{self.name} failed{times} ({cause})", longest)
            wait_s = self.pace.first_wait_s * 2 ** (attempt - 1) * random.uniform(1, 1.25)
            if asked_wait_s:
                continue
            if is_busy:
                self._keep_quiet(min(wait_s, _LONGEST_WAIT_S))
            else:
                self.stopped.wait(wait_s)

    def _keep_quiet(self, wait_s: float) -> None:
        """A centre in trouble is spared by every thread, not only the one that noticed."""
        self._quiet_until = max(self._quiet_until, time.monotonic() + wait_s)

    def _exchange(self, service: Service, query: Query | str) -> tuple[requests.Response, Reply]:
        """Redirects are followed here, since requests would drop a POST's lines and add passwords from ~/.netrc."""
        digest = self._digest if service == "dataselect" else None
        url, body = f"{self._address}/{service}/1/{'queryauth' if digest else 'query'}", None
        if isinstance(query, str):
            body = query.encode()
        else:
            url += "?" + urlencode({key: spelt(value) for key, value in query.items()})
        for hop in range(_MOST_REDIRECTS + 1):
            with requests.request(
                "POST" if body else "GET",
                url,
                data=body,
                headers={"User-Agent": f"Mohoscope/{__version__}"} | ({"Content-Type": "text/plain"} if body else {}),
                auth=digest if digest and not hop else _anonymous,
                timeout=self.pace.timeout_s,
                allow_redirects=False,
                stream=True,
            ) as response:
                if response.status_code == 401 and digest:
                    raise self.stop(
                        f"{self.name} redirects to {urlsplit(url).netloc}, and no password is sent after a redirect. "
                        "If you trust that address, name it as the centre"
                        if hop
                        else f"{self.name} does not accept the password of {self.user}. Check --credentials"
                    )
                if not response.is_redirect:
                    return response, self._read(response)
                url = urljoin(url, response.headers["Location"])
                body = None if response.status_code == 303 else body
        raise Refused(f"{self.name} redirects in a circle")

    def _read(self, response: requests.Response) -> Reply:
        blocks = []
        response.raw.enforce_content_length = False  # or the last block of a short reply would be lost
        try:
            for block in response.iter_content(1 << 14):
                blocks.append(block)
                if self.stopped.is_set():
                    raise self.stop()
        except requests.RequestException:
            return Reply(b"".join(blocks), False)
        return Reply(b"".join(blocks), not response.raw.length_remaining)

    def _passing_cause(self, response: requests.Response, content: bytes, service: Service) -> str:
        """Describe a fault that is worth another try, and raise for one that is not."""
        status, opening = response.status_code, content[:200].decode(errors="replace")
        is_page = "html" in response.headers.get("Content-Type", "") or opening.lstrip().startswith("<")
        words = " ".join([f"HTTP {status}", *([] if is_page else filter(str.isprintable, opening.split()))])
        # USGS answers 400 when too many earthquakes match.
        if status in (413, 414) or (status == 400 and service == "event"):
            raise TooLarge(words)
        if status in (401, 403):
            # The FDSN specification fixes how a service's own error begins, and that it ends with its version.
            if opening.startswith(f"Error {status}") and b"Service version" in content:
                raise Restricted("the data is restricted")
            if is_page or service != "dataselect":
                raise Refused(f"{words}, which looks like a proxy's or a firewall's answer and not {self.name}'s")
            raise Forbidden(words)
        if status in (404, 405, 411, 415, 501):
            raise Unsupported(words)
        if status < 500 and status not in (408, 429):
            raise Refused(words)
        return words

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Hold one slot. SQLite's lock serves because it is portable, and is released when its process dies."""
        while not self.stopped.is_set():
            if (quiet_s := self._quiet_until - time.monotonic()) > 0:
                self.stopped.wait(quiet_s)
                continue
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
                        self.stopped.wait(max(free_at - time.monotonic(), 0))
                    return
            time.sleep(_POLL_S)
        raise self.stop()


def spelt(value: str | float | datetime) -> str | float:
    """As the services take it. Times are UTC."""
    return f"{value:%Y-%m-%dT%H:%M:%S.%f}" if isinstance(value, datetime) else value


def address_of(name: str) -> str:
    """The root of a centre's services, from its address or its name in ObsPy's list."""
    if re.fullmatch(r"https?://(\[[0-9a-f:]+\]|[\w.-]+)(:\d{1,5})?(/[^\s?#]*)?", name, re.IGNORECASE):
        return f"{name.rstrip('/').removesuffix('/fdsnws')}/fdsnws"
    if "@" in name:
        raise InputError("A centre's address can't hold a user or a password. Put them in a file for --credentials.")
    from obspy.clients.fdsn.header import URL_MAPPINGS

    if name.upper() not in URL_MAPPINGS:
        known = ", ".join(sorted(URL_MAPPINGS))
        raise InputError(f"{name!r} is not a data centre. Give an FDSN service's address, or one of: {known}.")
    return f"{URL_MAPPINGS[name.upper()].rstrip('/')}/fdsnws"


def read_logins(path: Path) -> dict[str, Login]:
    """A TOML file with a table for each centre, by name or address. Errors never quote it."""
    form = 'Write [CENTRE] on one line, then user = "NAME" and password = "SECRET" on the next two.'
    try:
        tables = tomllib.loads(path.read_text("utf-8-sig"))
    except ValueError:
        raise InputError(f"{path} is not TOML. {form}") from None
    for table in list(tables.values()) or [None]:
        is_login = isinstance(table, dict) and set(table) == {"user", "password"}
        if not (is_login and all(isinstance(text, str) and text.isprintable() for text in table.values())):
            raise InputError(f"{path} does not give each centre a user and a password. {form}")
    for name in tables:
        try:
            address_of(name)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return {name: Login(**table) for name, table in tables.items()}


def _anonymous(request: requests.PreparedRequest) -> requests.PreparedRequest:
    """Or else requests would send a password from ~/.netrc."""
    return request


def _retry_after_s(response: requests.Response) -> float | None:
    """The header gives seconds or a date. A date is counted from the centre's own clock, if that is given."""
    if response.status_code == 200 or not (text := response.headers.get("Retry-After")):
        return None
    with suppress(ValueError):
        return max(seconds, 0) if math.isfinite(seconds := float(text)) else None
    with suppress(ValueError, TypeError):
        now = parsedate_to_datetime(response.headers["Date"]) if "Date" in response.headers else datetime.now(UTC)
        return max((parsedate_to_datetime(text) - now).total_seconds(), 0)
    return None
