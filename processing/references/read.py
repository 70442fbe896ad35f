"""Recognising reference data by its content."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from processing.earth import crust1
from processing.errors import InputError
from processing.references.crust1_grid import read_crust1_grid
from processing.references.domains import LOOKUP_SUFFIX, read_domains
from processing.references.emc import read_netcdf_grid
from processing.references.points import read_points
from processing.references.profiles import holds_measured_vp, is_profile, read_profiles
from processing.references.sets import ReferenceSet
from processing.references.stations import read_station_list
from processing.references.text_grids import is_described_grid, read_bare_grid, read_described_grid

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xyz", ".geocsv", ".nc", ".nc4", ".grd", ".shp", ".xml"}
_PAPERWORK = re.compile(r"readme|licen[cs]e|copying|notes?\b", re.IGNORECASE)
# Averages that a clone of SeisCRUST holds beside its measurements.
_DERIVED_FOLDERS = {"BULK_CRUSTAL_PROPERTIES", "__MACOSX"}


@dataclass(frozen=True)
class Found:
    """`skipped` says why each file that looked like data could not be read."""

    sets: tuple[ReferenceSet, ...]
    skipped: tuple[str, ...]


def read_reference(path: str | Path) -> ReferenceSet:
    """One set, from a file or from a folder that holds just one."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if not path.is_dir():
        return _read_file(path)
    found = find_references(path)
    if len(found.sets) > 1:
        raise InputError(f"{path} holds several sets ({', '.join(each.name for each in found.sets)}). Name one's file.")
    if not found.sets:
        raise InputError(found.skipped[0] if found.skipped else f"{path} holds no reference data. Check the path.")
    return found.sets[0]


def find_references(folder: str | Path) -> Found:
    """Every set in and under `folder`, or in its `reference` folder alone if it has one. Names are made unique."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. `mohoscope download` makes one.")
    if (folder / "reference").is_dir():
        folder /= "reference"
    sets: list[ReferenceSet] = []
    skipped, profiles = [], []
    for path in sorted(folder.rglob("*")):
        if not _is_candidate(path, folder):
            continue
        try:
            if is_profile(_head(path)):
                profiles += [path] * holds_measured_vp(path)
            else:
                sets.append(_read_file(path))
        except InputError as error:
            skipped.append(str(error))
    if profiles:
        try:
            sets.append(read_profiles(profiles))
        except InputError as error:
            skipped.append(str(error))
    seen: Counter[str] = Counter()
    for index, each in enumerate(sets):
        seen[each.name] += 1
        if seen[each.name] > 1:
            sets[index] = replace(each, name=f"{each.name}-{seen[each.name]}")
    return Found(tuple(sets), tuple(skipped))


def _is_candidate(path: Path, folder: Path) -> bool:
    if any(part.startswith(".") or part in _DERIVED_FOLDERS for part in path.relative_to(folder).parts):
        return False
    companion = path.name.endswith((LOOKUP_SUFFIX, ".shp.xml", ".aux.xml")) or _PAPERWORK.match(path.name)
    return (
        path.name == crust1.FILE_NAMES[0] or (path.suffix.lower() in _SUFFIXES and not companion)
    ) and path.is_file()


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8192)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error


def _read_file(path: Path) -> ReferenceSet:
    head = _head(path)
    if path.name in crust1.FILE_NAMES:
        return read_crust1_grid(path.parent)
    if path.suffix.lower() == ".shp":
        return read_domains(path)
    if head.startswith((b"CDF", b"\x89HDF")):
        return read_netcdf_grid(path)
    head = head.replace(b"\0", b"")  # UTF-16
    if b"FDSNStationXML" in head:
        return read_station_list(path)
    if is_profile(head):
        return read_profiles([path])
    if is_described_grid(head):
        return read_described_grid(path)
    # A list of stations has a `depth` column too, for buried sensors.
    if re.search(rb"(?i)\bnet(work)?(\b|_)", head) and not re.search(rb"(?i)moho|thickness", head):
        try:
            return read_station_list(path)
        except InputError:
            if re.search(rb"(?i)\bchannel\b", head):
                raise
    return read_bare_grid(path) or read_points(path)
