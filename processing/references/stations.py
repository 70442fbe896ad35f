"""Lists of recording sites, to show where data could be had."""

from dataclasses import replace
from pathlib import Path

from processing.references.credits import provenance_of, set_name, station_list_provenance
from processing.references.sets import StationSet
from processing.waveforms.inventory import read_inventory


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
