"""Telling which files list earthquakes or stations, among the waveforms or in the folders around them."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from processing.errors import InputError
from processing.files.tables.reading import NotATable
from processing.waveforms.catalogue import ASSUMED_DEPTH_KM, Catalogue, read_catalogue
from processing.waveforms.inventory import Inventory, read_inventory
from processing.waveforms.xml_files import opens_with_a_tag

Metadata = Catalogue | Inventory

_EVENT_NAME = re.compile(r"event|catalog|quake", re.IGNORECASE)
_STATION_NAME = re.compile(r"station|inventory", re.IGNORECASE)
_METADATA_FOLDER = re.compile(r"stations?|stationxml|inventory|events|catalog(ue)?s?|metadata", re.IGNORECASE)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_XML_SUFFIXES = (".xml", ".qml", ".quakeml", ".stationxml")


def read_metadata(path: Path, name: str, head: bytes) -> list[Metadata]:
    """What a text file that starts with `head` lists, which is nothing if it is about something else."""
    opening = head.replace(b"\0", b"").lower()
    if not opens_with_a_tag(head):
        return _read_table(path, name, opening)
    if b"fdsnstationxml" in opening:
        return [read_inventory(path, name)]
    if b"<seiscomp" in opening:
        raise InputError(f"{name} is SeisComP's own XML. Convert it to StationXML or QuakeML.")
    return [read_catalogue(path, name)] if b"quakeml" in opening else []


def _read_table(path: Path, name: str, opening: bytes) -> list[Metadata]:
    """Any text may be a table. Failing to be one is worth a word only if the file's name promised it."""
    says_events, says_stations = _EVENT_NAME.search(path.name), _STATION_NAME.search(path.name)
    if not (says_events or says_stations or re.search(rb"lat|[ts]la|evla", opening)):
        return []
    found: list[Metadata] = []
    errors = []
    for reader in (read_inventory, read_catalogue) if says_stations else (read_catalogue, read_inventory):
        try:
            found.append(reader(path, name))
        except InputError as error:
            errors.append(error)
    if len(found) == 2 and _places(found[0]) & _places(found[1]):  # one pair of coordinates can't be both
        return found[:1] if says_events or says_stations or _reads_as_earthquakes(*found) else found[1:]
    if len(found) == 2:
        neither = tuple(name for name in found[0].passed_over if name in found[1].passed_over)
        found = [replace(found[0], passed_over=neither), replace(found[1], passed_over=())]
    if not (says_events or says_stations):  # it may be some other table that happens to have places
        found = [replace(each, passed_over=()) for each in found]
    faults = [error for error in errors if not isinstance(error, NotATable)]
    if not found and (faults or says_events or says_stations):
        raise (faults or errors)[0]
    return found


def _places(metadata: Metadata) -> set[tuple[float, float]]:
    listed = metadata.events if isinstance(metadata, Catalogue) else [epoch.station for epoch in metadata.epochs]
    return {(each.latitude_deg, each.longitude_deg) for each in listed}


def _reads_as_earthquakes(catalogue: Metadata, inventory: Metadata) -> bool:
    """Earthquakes may have names, and stations a time and a depth of burial."""
    assert isinstance(catalogue, Catalogue) and isinstance(inventory, Inventory)
    has_sizes = any(each.magnitude or each.depth_km != ASSUMED_DEPTH_KM for each in catalogue.events)
    return has_sizes and all(each.station.elevation_m is None and not each.channel for each in inventory.epochs)


def files_around(paths: Sequence[Path]) -> Iterator[Iterator[Path]]:
    """Files whose names promise metadata, a ring at a time: beside each file given, then in the folder above."""
    beside = dict.fromkeys(path.parent for path in paths if not path.is_dir())
    inner = [*beside, *(path for path in paths if path.is_dir())]
    above = dict.fromkeys(Path(os.path.normpath(folder / "..")) for folder in inner)
    for ring in (beside, above):
        yield (file for folder in ring for file in _promising(folder))


def _promising(folder: Path, is_for_metadata: bool = False) -> Iterator[Path]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:  # nobody asked for this folder, so it need not be readable
        return
    for path in entries:
        is_named = is_for_metadata or _EVENT_NAME.search(path.name) or _STATION_NAME.search(path.name)
        if path.suffix.lower() in _XML_SUFFIXES + _TABLE_SUFFIXES * bool(is_named) and path.is_file():
            yield path
        elif not is_for_metadata and _METADATA_FOLDER.fullmatch(path.name):
            yield from _promising(path, is_for_metadata=True)
