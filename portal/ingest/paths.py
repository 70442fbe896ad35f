"""Load whatever lies at some paths: result files and reference sets, alone or in folders."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from portal.ingest.origin import OPERATOR, Origin
from portal.ingest.references import store_reference
from portal.ingest.results import load_result_file
from portal.models import ReferenceSet, Result
from processing.errors import InputError
from processing.files.netcdf import file_kind
from processing.methods.coda import stack_file
from processing.references.read import find_references, read_reference
from processing.results import result_file


@dataclass(frozen=True)
class Loaded:
    row: Result | ReferenceSet
    new: bool
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Skipped:
    why: str


def load_paths(paths: Iterable[Path], origin: Origin = OPERATOR) -> Iterator[Loaded | Skipped]:
    """A bad file is named and skipped, and never ends the run."""
    for path in paths:
        if path.is_dir():
            yield from _load_folder(path, origin)
        elif path.exists():
            yield _load_file(path, origin)
        else:
            yield Skipped(f"{path}: there is no such file or folder.")


def _load_folder(folder: Path, origin: Origin) -> Iterator[Loaded | Skipped]:
    files = [path for path in folder.rglob("*.nc") if path.is_file() and not _hidden(path.relative_to(folder))]
    kinds = {str(path): file_kind(path) for path in files}
    # Oldest first, because a station's later run replaces its earlier one.
    for path in sorted(files, key=lambda path: (path.stat().st_mtime, path)):
        if kinds[str(path)] == result_file.KIND:
            yield _load_file(path, origin)
    found = find_references(folder)
    for source in found.sets:
        yield Loaded(*store_reference(source, origin), getattr(source, "notes", ()))
    ours = tuple(path for path, kind in kinds.items() if kind)
    yield from (Skipped(why) for why in found.skipped if not why.startswith(ours))


def _hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _load_file(path: Path, origin: Origin) -> Loaded | Skipped:
    try:
        if (kind := file_kind(path)) == stack_file.KIND:
            return Skipped(f"{path}: these are stacks, not a result. Run `mohoscope invert` on them first.")
        if kind:
            return Loaded(*load_result_file(path, origin))
        source = read_reference(path)
        return Loaded(*store_reference(source, origin), getattr(source, "notes", ()))
    except (InputError, OSError) as error:
        return Skipped(str(error) if path.name in str(error) else f"{path}: {error}")
