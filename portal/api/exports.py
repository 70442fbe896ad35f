"""Grid files that are made on request: each is made once and kept on disk, and costly ones are made in turn."""

import hashlib
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import IO, NamedTuple

from django.conf import settings
from django.db import connection
from rest_framework.exceptions import Throttled

from processing.mapping import formats
from processing.version import __version__

_CHEAP_NUMBERS = 300_000
_FREE_THREADS = 3
_LONGEST_WAIT_S = 50  # under the minute after which most proxies give up
_MOST_FILES = 500
_ABANDONED_S = 3600


class Export(NamedTuple):
    """The file is open, so it can be read to its end even if it is dropped from the cache."""

    file: IO[bytes]
    sha256: str
    size_bytes: int


def export_key(*question: object) -> str:
    return hashlib.sha256(repr((_writers(), *question)).encode()).hexdigest()


def kept_export(key: str) -> Export | None:
    for path in _folder().glob(f"{key}.*"):
        with suppress(FileNotFoundError):
            os.utime(path)
            return _opened(path, path.suffix[1:])
    return None


def make_export(key: str, pieces: Callable[[], Iterable[bytes]], numbers: int, keep: bool) -> Export:
    """`numbers` is how many the file will hold. Raises Throttled if too many costly files are being asked for."""
    with _TURNS.taken() if numbers > _CHEAP_NUMBERS else nullcontext():
        if export := kept_export(key):
            return export
        _folder().mkdir(exist_ok=True)
        partial, digest = _folder() / f"{uuid.uuid4().hex}.part", hashlib.sha256()
        try:
            with partial.open("wb") as file:
                for piece in pieces():
                    file.write(piece)
                    digest.update(piece)
            export = _opened(partial, digest.hexdigest())
            if keep:
                partial.replace(_folder() / f"{key}.{export.sha256}")
        finally:
            partial.unlink(missing_ok=True)
    _trim()
    return export


class _Turns:
    """One at a time in a process. Each that waits holds one of the server's threads, so only so many may wait."""

    def __init__(self) -> None:
        self._making, self._counting, self._present = threading.Lock(), threading.Lock(), 0

    @contextmanager
    def taken(self) -> Iterator[None]:
        with self._counting:
            self._present += 1
            has_room = self._present <= max(settings.WEB_THREADS - _FREE_THREADS, 1)
        try:
            if not connection.in_atomic_block:
                connection.close()
            if not (has_room and self._making.acquire(timeout=_LONGEST_WAIT_S)):
                raise Throttled(10, "The portal is making other large files. A release's own files need no wait.")
            try:
                yield
            finally:
                self._making.release()
        finally:
            with self._counting:
                self._present -= 1


_TURNS = _Turns()


def _folder() -> Path:
    return Path(settings.MOHOSCOPE_HOME) / "exports"


def _opened(path: Path, sha256: str) -> Export:
    file = path.open("rb")
    return Export(file, sha256, os.fstat(file.fileno()).st_size)


@cache
def _writers() -> str:
    """Changes with the code that writes the files, so that an upgrade serves none of its predecessor's."""
    sources = sorted(Path(formats.__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join([__version__.encode(), *map(Path.read_bytes, sources)])).hexdigest()


def _trim() -> None:
    """Drop the files that were used longest ago, and those that a killed process left unfinished."""
    kept = []
    for path in _folder().iterdir():
        with suppress(FileNotFoundError):
            status = path.stat()
            if path.suffix != ".part":
                kept.append((status.st_mtime, status.st_size, path))
            elif status.st_mtime < time.time() - _ABANDONED_S:
                path.unlink()
    room_bytes = settings.EXPORT_CACHE_MB * 1e6
    for count, (_, size_bytes, path) in enumerate(sorted(kept, reverse=True), 1):
        if (room_bytes := room_bytes - size_bytes) < 0 or count > _MOST_FILES:
            path.unlink(missing_ok=True)
