"""On the sender's machine: tell what kind of upload some paths are, and pack their folders."""

import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path

from processing.errors import InputError
from processing.formats.netcdf import file_kind

_OWN_FILES = {"result": "results", "stacks": "stacks"}
_TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat", ".xyz", ".xls", ".xlsx", ".ods"


def files_in(path: Path) -> list[Path]:
    """Hidden files stay at home."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: there is no such file or folder.")
    shown = (each for each in path.rglob("*") if not any(part.startswith(".") for part in each.relative_to(path).parts))
    return sorted(each for each in shown if each.is_file())


def _own_kind(path: Path) -> str | None:
    return _OWN_FILES.get(file_kind(path) or "") if path.suffix == ".nc" else None


def kind_of(paths: Sequence[Path]) -> str:
    files = [file for path in paths for file in files_in(path)]
    own = {kind for file in files if (kind := _own_kind(file))}
    if len(own) > 1:
        raise InputError("These hold both results and stacks. Choose with --kind results or --kind stacks.")
    if own:
        return own.pop()
    return "depths" if files and all(file.suffix.lower() in _TABLE_SUFFIXES for file in files) else "waveforms"


def pack(paths: Sequence[Path], kind: str, scratch: Path, most_files: int) -> list[Path]:
    """The files to send. A folder becomes a zip, and so do more loose files than one request may hold."""
    loose = [path for path in paths if not path.is_dir()]
    groups = [(folder.resolve().name or "files", _members(folder, kind)) for folder in paths if folder.is_dir()]
    if len(paths) > most_files:
        groups, loose = [*groups, ("files", [(path.name, path) for path in loose])], []
    archives = [_zip(scratch / str(number) / f"{name}.zip", members) for number, (name, members) in enumerate(groups)]
    return [*archives, *(file for path in loose for file in files_in(path))]


def _members(folder: Path, kind: str) -> list[tuple[str, Path]]:
    files = [file for file in files_in(folder) if kind not in _OWN_FILES.values() or _own_kind(file) == kind]
    if not files:
        raise InputError(f"{folder} holds no {kind}. Check the folder and --kind.")
    return [(file.relative_to(folder).as_posix(), file) for file in files]


def _zip(archive: Path, members: list[tuple[str, Path]]) -> Path:
    """With no dates, so that the same files make the same bytes, which the portal then recognises."""
    archive.parent.mkdir()
    with zipfile.ZipFile(archive, "w") as packed:
        for name, path in members:
            member = zipfile.ZipInfo(name.encode(errors="replace").decode())
            member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, path.stat().st_size
            with path.open("rb") as source, packed.open(member, "w") as target:
                shutil.copyfileobj(source, target)
    return archive
