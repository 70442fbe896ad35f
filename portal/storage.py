"""Whole files, named by their hash and never changed, in whichever storage Django is given."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage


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
        partial = Path(self.path(super()._save(f"{name}.{os.urandom(4).hex()}.part", content)))
        partial.replace(self.path(name))
        return name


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


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mohoscope-") as folder:
        yield Path(folder)


@contextmanager
def local_copy(name: str, filename: str = "stored.nc") -> Iterator[Path]:
    """A stored file on this machine's disk, for readers that need a path."""
    with scratch_folder() as folder:
        with default_storage.open(name) as source, (folder / filename).open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield folder / filename
