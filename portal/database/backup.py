"""A backup is a folder: the database's rows, and every stored file."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from django.apps import apps
from django.core.files import File
from django.core.files.storage import Storage, default_storage
from django.db import DatabaseError, connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import FileField

from portal.database.rows import read_rows, require_empty, write_rows
from portal.storage import WholeFileStorage, file_sha256
from processing.errors import InputError

_ROWS, _FILES, _CHECKSUMS, _MARK = "database.jsonl.gz", "files", "SHA256SUMS", "README"


@dataclass(frozen=True)
class Copied:
    rows: int
    files: int
    lost: list[str]

    def require_whole(self) -> None:
        if self.lost:
            raise InputError(
                f"The portal's storage lacks {len(self.lost):,} of the files that its rows name, such as "
                f"{self.lost[0]}. Check MOHOSCOPE_FILES and MOHOSCOPE_S3_BUCKET, or copy them from a backup."
            )


def back_up(folder: Path) -> Copied:
    """The portal may be running. A backup already in the folder is brought up to date, and stays whole until then."""
    _claim(folder)
    copies, rows, checksums = WholeFileStorage(location=folder / _FILES), folder / "rows.part", folder / "sums.part"
    # Rows first: a file is stored before any row names it, so none that they name can be missed.
    rows.touch(0o600)
    with gzip.open(rows, "wt", compresslevel=1, encoding="utf-8") as stream:
        count = write_rows(stream)
    names = [name for name in _names(default_storage) if _copy(name, default_storage, copies)]
    # A wrong MOHOSCOPE_FILES or a failing disk must not empty the backup as well.
    if lost := _lost_files(names):
        names = list(_names(copies))
    known = _checksums(folder) if (folder / _CHECKSUMS).exists() else {}
    sums = [f"{known.get(name) or file_sha256(folder / _FILES / name)}  {_FILES}/{name}\n" for name in names]
    checksums.write_text("".join(sums), "utf-8")
    checksums.replace(folder / _CHECKSUMS)
    rows.replace(folder / _ROWS)
    for name in set(_names(copies)) - set(names):  # what its owner has withdrawn leaves the backup too
        copies.delete(name)
    return Copied(count, len(names), lost)


def restore(folder: Path) -> Copied:
    """Into an empty database of either kind. If it fails or is stopped, it can be run again."""
    if not (folder / _ROWS).is_file():
        raise InputError(f"{folder} has no {_ROWS}. Give a folder that `mohoscope backup` has filled.")
    require_empty()
    copies = WholeFileStorage(location=folder / _FILES)
    listed = _checksums(folder)
    for name, sha256 in listed.items():
        path = Path(copies.path(name))
        if not path.is_file() or file_sha256(path) != sha256:
            raise InputError(f"{path} is missing or damaged. Copy the backup again, or restore an earlier one.")
        _copy(name, copies, default_storage)
    try:
        with gzip.open(folder / _ROWS, "rt", encoding="utf-8") as stream:
            return Copied(read_rows(stream), len(listed), _lost_files(listed))
    except InputError:
        raise
    except (gzip.BadGzipFile, zlib.error, EOFError, StopIteration, ValueError, LookupError) as error:
        raise InputError(f"{folder / _ROWS} is damaged ({error}). Copy it again, or restore an earlier one.") from error
    except DatabaseError as error:
        raise InputError(f"The database refused {folder / _ROWS}: {error}. No row was restored.") from error


def _claim(folder: Path) -> None:
    """Or else a forgotten DATABASE_URL would replace a backup with that of an empty portal."""
    born = MigrationRecorder(connection).migration_qs.earliest("applied").applied
    mark = f"A backup of the Mohoscope database that was created at {born.isoformat()}.\n"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if all(path.name == "lost+found" for path in folder.iterdir()):
        (folder / _MARK).write_text(mark)
    if not (folder / _MARK).is_file() or (folder / _MARK).read_text() != mark:
        raise InputError(
            f"{folder} holds something other than a backup of this portal. "
            "Give a new folder, or check MOHOSCOPE_HOME and DATABASE_URL."
        )
    (folder / _FILES).mkdir(mode=0o700, exist_ok=True)


def _lost_files(present: Iterable[str]) -> list[str]:
    """Those that a row names and the storage lacks."""
    named: set[str] = set()
    for model in apps.get_app_config("portal").get_models():
        for field in model._meta.fields:
            if isinstance(field, FileField):
                named.update(model._base_manager.values_list(field.name, flat=True))
    return sorted(name for name in named - {"", *present} if not default_storage.exists(name))


def _checksums(folder: Path) -> dict[str, str]:
    lines = (folder / _CHECKSUMS).read_text("utf-8", "replace").splitlines()
    return {name: sha256 for sha256, _, name in (line.partition(f"  {_FILES}/") for line in lines)}


def _names(storage: Storage, folder: str = "") -> Iterator[str]:
    try:
        folders, files = storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in sorted(files) if not name.endswith(".part"))
    for name in sorted(folders):
        yield from _names(storage, f"{folder}{name}/")


def _copy(name: str, source: Storage, target: Storage) -> bool:
    """False if the file has just been deleted. Stored files never change, so one that is there is left alone."""
    try:
        if not target.exists(name):
            with source.open(name) as stream:
                target.save(name, File(stream))
    except FileNotFoundError:
        return False
    return True
