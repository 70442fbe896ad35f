"""Whole files, named by their hash and never changed, in whichever storage Django is given; and scratch folders."""

import errno
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files import File, locks
from django.core.files.storage import FileSystemStorage, Storage, default_storage

# With less than this free, the database and the next small file may fail.
RESERVE_BYTES = 20 * 10**6
_PARTIAL = ".part"
_SCRATCH, _LOCK = "mohoscope-scratch-", "in-use"
# Folders that hold no lock: those of commands, and of earlier versions.
_UNLOCKED = re.compile(r"mohoscope-[a-z0-9_]{8}")
# A scratch folder is made, and only then locked.
_SETTLING_S = 60
_own_scratch: set[Path] = set()


class WholeFileStorage(FileSystemStorage):
    """A file appears whole or not at all, so that one which exists under its hash can be trusted."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_overwrite=True, **options)

    def _open(self, name: str, mode: str = "rb") -> File:
        try:
            return super()._open(name, mode)
        except FileNotFoundError as error:
            error.strerror = "A stored file is missing. Give every process the same MOHOSCOPE_HOME or MOHOSCOPE_FILES"
            raise

    def _save(self, name: str, content: File) -> str:
        partial = f"{name}.{os.urandom(4).hex()}{_PARTIAL}"
        try:
            Path(self.path(super()._save(partial, content))).replace(self.path(name))
        except BaseException:
            with suppress(OSError):
                Path(self.path(partial)).unlink()
            raise
        return name

    def delete(self, name: str) -> None:
        """An upload's folder goes with its last file."""
        super().delete(name)
        if name.count("/") > 1:
            with suppress(OSError):
                Path(self.path(name)).parent.rmdir()


@dataclass(frozen=True)
class StoredFile:
    name: str
    sha256: str
    size_bytes: int


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def store_file(path: Path) -> StoredFile:
    sha256 = file_sha256(path)
    name = f"{sha256[:2]}/{sha256}"
    if not default_storage.exists(name):
        with path.open("rb") as stream:
            name = default_storage.save(name, File(stream))
    return StoredFile(name, sha256, path.stat().st_size)


def stored_names(storage: Storage, folder: str = "") -> Iterator[str]:
    try:
        folders, files = storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in sorted(files))
    for name in sorted(folders):
        yield from stored_names(storage, f"{folder}{name}/")


def is_partial(name: str) -> bool:
    """Whether a stored name is that of a file which is being written, or whose writer was killed."""
    return name.endswith(_PARTIAL)


def is_full(error: BaseException) -> bool:
    """Whether an error of the disk or of either database means that there is no room."""
    cause = error.__cause__
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(cause, "sqlite_errorname", None) == "SQLITE_FULL"
        or getattr(cause, "sqlstate", None) == "53100"
    )


def room_bytes() -> int:
    """The least that is free where the portal writes: its home, its files unless they are in S3, and TMPDIR."""
    folders = [Path(settings.MOHOSCOPE_HOME), Path(tempfile.gettempdir())]
    if isinstance(default_storage, FileSystemStorage):
        files = Path(default_storage.location)
        folders.append(next(each for each in (files, *files.parents) if each.exists()))
    return min(map(_room_in, folders))


def _room_in(folder: Path) -> int:
    """A quota shows only to one who writes."""
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(bytes(4096))
    except OSError as error:
        if is_full(error):
            return 0
    return shutil.disk_usage(folder).free


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """It is locked while in use, so that another process can tell when its maker has died, and remove it."""
    root = Path(tempfile.mkdtemp(prefix=_SCRATCH))
    _own_scratch.add(root)
    try:
        with (root / f"{_LOCK}.new").open("w") as lock:
            locks.lock(lock, locks.LOCK_EX)
            Path(lock.name).rename(root / _LOCK)
            (root / "files").mkdir()
            yield root / "files"
    finally:
        remove_scratch(root)
        _own_scratch.discard(root)


@contextmanager
def temporary_files_in(folder: Path) -> Iterator[None]:
    """For a worker, which runs one job at a time: what a reader unpacks then lies within a locked scratch folder."""
    usual, tempfile.tempdir = tempfile.tempdir, str(folder)
    try:
        yield
    finally:
        tempfile.tempdir = usual


def remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def remove_own_scratch() -> None:
    """For a process that is about to end under its running job."""
    for folder in list(_own_scratch):
        remove_scratch(folder)


def remove_abandoned_scratch() -> None:
    for folder, _ in abandoned_scratch():
        remove_scratch(folder)


def abandoned_scratch(unlocked_age: timedelta | None = None) -> Iterator[tuple[Path, int]]:
    """The scratch folders of dead processes, with their sizes. Those that hold no lock count from `unlocked_age`."""
    for folder in sorted(Path(tempfile.gettempdir()).glob("mohoscope-*")):
        # It may vanish at any moment, or be another user's.
        with suppress(OSError):
            if not folder.is_symlink() and folder.is_dir() and _abandoned(folder, unlocked_age):
                yield folder, sum(path.lstat().st_size for path in folder.rglob("*") if path.is_file())


def _abandoned(folder: Path, unlocked_age: timedelta | None) -> bool:
    if folder.name.startswith(_SCRATCH):
        if not (folder / _LOCK).exists():
            return time.time() - folder.stat().st_mtime > _SETTLING_S
        with (folder / _LOCK).open("r+") as lock:
            return locks.lock(lock, locks.LOCK_EX | locks.LOCK_NB)
    if unlocked_age is None or not _UNLOCKED.fullmatch(folder.name) or not os.access(folder, os.W_OK):
        return False
    changed_s = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - changed_s > max(unlocked_age, timedelta(days=1)).total_seconds()


@contextmanager
def local_copy(name: str, filename: str = "stored.nc") -> Iterator[Path]:
    """A stored file on this machine's disk, for readers that need a path."""
    with scratch_folder() as folder:
        with default_storage.open(name) as source, (folder / filename).open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield folder / filename
