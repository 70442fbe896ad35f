"""A backup is a folder: the database's rows, and every stored file."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from django.core.files import File
from django.core.files.storage import Storage, default_storage
from django.db import DatabaseError, connection
from django.db.migrations.recorder import MigrationRecorder

from portal.database.leftovers import named_files
from portal.database.rows import read_rows, require_empty, write_rows
from portal.failures import NO_POSTGIS, lacks_postgis
from portal.storage import WholeFileStorage, file_sha256, is_full, is_partial, stored_names
from processing.errors import InputError

_ROWS, _FILES, _CHECKSUMS, _MARK = "database.jsonl.gz", "files", "SHA256SUMS", "README"
_TRIES = 10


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
    copies, rows = WholeFileStorage(location=folder / _FILES), folder / "rows.part"
    count, names, lost = _snapshot(rows, copies)
    # A wrong MOHOSCOPE_FILES or a failing disk must not empty the backup as well.
    if lost:
        names = set(_names(copies))
    known = _checksums(folder) if (folder / _CHECKSUMS).exists() else {}
    sums = {name: known.get(name) or file_sha256(folder / _FILES / name) for name in sorted(names)}
    # At every step, the list covers the files of whichever rows are in place.
    _list(folder, {name: sha256 for name, sha256 in known.items() if copies.exists(name)} | sums)
    rows.replace(folder / _ROWS)
    _list(folder, sums)
    for name in set(stored_names(copies)) - names:  # what its owner has withdrawn leaves the backup too
        copies.delete(name)
    return Copied(count, len(names), lost)


def _snapshot(rows: Path, copies: Storage) -> tuple[int, set[str], list[str]]:
    """Write the rows and copy the files. Returns the count of rows, the files to keep, and those that are lost.

    Rows go first, since a file is stored before any row names it. If one that they name is withdrawn before it is
    copied, they are written again.
    """
    rows.touch(0o600)
    for _ in range(_TRIES):
        with gzip.open(rows, "wt", compresslevel=1, encoding="utf-8") as stream:
            count, named = write_rows(stream)
        copied = {name for name in _names(default_storage) if _copy(name, default_storage, copies)}
        lost = _lost_files(copied)
        if all(map(copies.exists, late := named - copied - set(lost))):
            return count, copied | late, lost
    rows.unlink()
    raise InputError("Files were withdrawn faster than they could be copied. Any earlier backup stands: run it again.")


def _list(folder: Path, sums: dict[str, str]) -> None:
    (draft := folder / "sums.part").write_text("".join(f"{sums[name]}  {_FILES}/{name}\n" for name in sums), "utf-8")
    draft.replace(folder / _CHECKSUMS)


def restore(folder: Path) -> Copied:
    """Into an empty database of either kind. If it fails or is stopped, it can be run again."""
    if not (folder / _ROWS).is_file():
        raise InputError(f"{folder} has no {_ROWS}. Give a folder that `mohoscope backup` has filled.")
    require_empty()
    _require_postgis()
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
        if is_full(error):
            raise InputError("The database's disk is full, and no row was restored. Make room.") from error
        raise InputError(f"The database refused {folder / _ROWS}: {error}. No row was restored.") from error


def _require_postgis() -> None:
    """Add the extension if this user may, as `migrate` does."""
    try:
        connection.prepare_database()
    except DatabaseError as error:
        if lacks_postgis():
            raise InputError(f"Nothing was restored, because {NO_POSTGIS} Then run this again.") from error
        raise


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
    absent = [name for name in named_files() - set(present) if not default_storage.exists(name)]
    # A row goes before its file does, so one that was withdrawn just now is named no longer.
    return sorted(named_files().intersection(absent)) if absent else []


def _checksums(folder: Path) -> dict[str, str]:
    lines = (folder / _CHECKSUMS).read_text("utf-8", "replace").splitlines()
    return {name: sha256 for sha256, _, name in (line.partition(f"  {_FILES}/") for line in lines)}


def _names(storage: Storage) -> Iterator[str]:
    return (name for name in stored_names(storage) if not is_partial(name))


def _copy(name: str, source: Storage, target: Storage) -> bool:
    """False if the file has just been deleted. Stored files never change, so one that is there is left alone."""
    try:
        if not target.exists(name):
            with source.open(name) as stream:
                target.save(name, File(stream))
    except FileNotFoundError:
        return False
    return True
