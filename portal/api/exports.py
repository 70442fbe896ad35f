"""Grid files that are made on request: each is made once and kept on disk, and costly ones are made in turn."""

import hashlib
import os
import pickle
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import IO, NamedTuple, cast

from django.conf import settings
from django.db import connection
from rest_framework.exceptions import Throttled

from processing.mapping import formats
from processing.mapping.formats.export import grid_pieces
from processing.mapping.grid import Grid
from processing.sphere import Region
from processing.version import __version__

_CHEAP_NUMBERS = 300_000
_LARGE_NUMBERS = 1_000_000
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


def make_export(key: str, grid: Grid, region: Region | None, format: str, numbers: int, keep: bool) -> Export:
    """`numbers` is how many the file will hold. Raises Throttled if too many costly files are being asked for."""
    with _TURNS.taken() if numbers > _CHEAP_NUMBERS else nullcontext():
        if export := kept_export(key):
            return export
        _folder().mkdir(exist_ok=True)
        partial = _folder() / f"{uuid.uuid4().hex}.part"
        try:
            with partial.open("w+b") as file:
                if numbers > _LARGE_NUMBERS:
                    _write_apart(grid, region, format, file)
                else:
                    file.writelines(grid_pieces(grid.cut(region) if region else grid, format))
                file.seek(0)
                export = _opened(partial, hashlib.file_digest(file, "sha256").hexdigest())
            if keep:
                partial.replace(_folder() / f"{key}.{export.sha256}")
        finally:
            partial.unlink(missing_ok=True)
    _trim()
    return export


def _write_apart(grid: Grid, region: Region | None, format: str, file: IO[bytes]) -> None:
    """In a process of its own, since GDAL stops every thread while it works, and its memory is not given back."""
    command = [sys.executable, "-P", "-c", "from processing.mapping.formats.export import pipe_grid; pipe_grid()"]
    search_path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(Path(formats.__file__).parents[3])]))
    environment = os.environ | {"PYTHONPATH": search_path, "GDAL_CACHEMAX": "100", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file, env=environment) as writer:
        pickle.dump((grid, region, format), cast(IO[bytes], writer.stdin), protocol=5)
    if writer.returncode:
        raise subprocess.CalledProcessError(writer.returncode, command)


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
