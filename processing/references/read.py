"""Recognising reference data by its content, and reading each kind as a set."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from processing.earth import crust1
from processing.earth.crust1 import read_crust1
from processing.errors import InputError
from processing.mapping.grid import Grid
from processing.mapping.lattice import Lattice
from processing.references.credits import KNOWN, provenance_of, set_name, station_list_provenance
from processing.references.domains import LOOKUP_SUFFIX, read_domains
from processing.references.emc import read_netcdf_grid
from processing.references.points import read_points
from processing.references.profiles import holds_measured_vp, is_profile, read_profiles
from processing.references.sets import GridSet, ReferenceSet, StationSet
from processing.references.text_grids import is_described_grid, read_bare_grid, read_described_grid
from processing.waveforms.inventory import read_inventory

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


def find_references(folder: str | Path, ignore: Collection[Path] = ()) -> Found:
    """Every set in and under `folder`, or in its `reference` folder alone if it has one. Names are made unique."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. `mohoscope download` makes one.")
    if (folder / "reference").is_dir():
        folder /= "reference"
    sets: list[ReferenceSet] = []
    skipped, profiles = [], []
    for path in sorted(folder.rglob("*")):
        if path in ignore or not _is_candidate(path, folder):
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


def read_crust1_grid(folder: Path) -> GridSet:
    """CRUST1.0's Moho on both datums, and the solid surface. `read_crust1` has the layers under any point."""
    model = read_crust1(folder)
    layers = {
        "moho": model.moho_km,
        "moho_below_sea_level": model.moho_km - model.surface_km,
        "elevation": model.surface_km,
    }
    from_south = {name: values[::-1] for name, values in layers.items()}
    notes = ("Values are means over 1 degree cells. The surface is the land, the ice or the sea floor.",)
    return GridSet("crust1", Grid(Lattice(-179.5, -89.5, 1.0, 1.0, 360, 180), from_south, KNOWN["crust1"], notes=notes))


def read_station_list(path: Path) -> StationSet:
    """Each station once, where its latest epoch puts it."""
    inventory = read_inventory(path, str(path))
    by_age = (epoch.station for epoch in sorted(inventory.epochs, key=lambda epoch: epoch.start_s))
    latest = {(station.id, station.network_start_year or 0): station for station in by_age}
    stations = tuple(latest[key] for key in sorted(latest))
    about = station_list_provenance(path, sorted({station.network for station in stations} - {""}))
    about = replace(provenance_of(path, about), synthetic=any(station.synthetic for station in stations))
    name = "stations-" + set_name(path).removeprefix("stations-")
    notes = (*inventory.notes, *(f"Skipped {reason}" for reason in inventory.skipped))
    return StationSet("stations" if name == "stations-stations" else name, about, stations, notes)
