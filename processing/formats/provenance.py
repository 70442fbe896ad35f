"""The station, its earthquakes and the notes on them, as result and stack files both hold them."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime

import numpy as np

from processing.formats.netcdf import Group, get, put, set_attributes
from processing.waveforms.records import Arrival, Event, Rejection, Station

_EVENT_NUMBERS = ("latitude_deg", "longitude_deg", "depth_km", "magnitude")
_ARRIVAL_NUMBERS = ("distance_deg", "back_azimuth_deg", "slowness_s_km", "signal_to_noise")
_REJECTION_TEXTS = ("reason", "detail", "source")


def write_provenance(
    root: Group, station: Station, arrivals: Sequence[Arrival], rejections: Sequence[Rejection], notes: Sequence[str]
) -> None:
    label = "SYNTHETIC station" if station.synthetic else "Station"
    set_attributes(root, {"title": f"{label} {station.id}", "synthetic": station.synthetic})
    site = root.createGroup("station")
    set_attributes(site, asdict(station))
    put(site, "notes", ("note",), notes, str)

    used = root.createGroup("events_used")
    _write_events(used, [arrival.event for arrival in arrivals])
    for name in _ARRIVAL_NUMBERS:
        put(used, name, ("event",), [getattr(arrival, name) for arrival in arrivals], float)
    rejected = root.createGroup("events_rejected")
    _write_events(rejected, [rejection.event for rejection in rejections])
    for name in _REJECTION_TEXTS:
        put(rejected, name, ("event",), [_storable(getattr(rejection, name)) for rejection in rejections], str)


def read_provenance(root: Group) -> tuple[Station, tuple[Arrival, ...], tuple[Rejection, ...], tuple[str, ...]]:
    site, used, rejected = root["station"], root["events_used"], root["events_rejected"]
    station = Station(
        str(site.network),
        str(site.code),
        float(site.latitude_deg),
        float(site.longitude_deg),
        float(site.elevation_m) if hasattr(site, "elevation_m") else None,
        int(site.network_start_year) if hasattr(site, "network_start_year") else None,
        bool(site.synthetic),
    )
    if not (abs(station.latitude_deg) <= 90 and abs(station.longitude_deg) <= 360):
        raise ValueError("the station's coordinates are not on the Earth")
    if not (get(used, "slowness_s_km") >= 0).all():
        raise ValueError("a slowness is negative")
    numbers = [used[name][:].tolist() for name in _ARRIVAL_NUMBERS]
    arrivals = tuple(Arrival(*row) for row in zip(_read_events(used), *numbers, strict=True))
    if not all(arrival.event for arrival in arrivals):
        raise ValueError("an event that was used has no origin time")
    texts = [read_texts(rejected, name) for name in _REJECTION_TEXTS]
    rejections = tuple(Rejection(*row) for row in zip(*texts, _read_events(rejected), strict=True))
    return station, arrivals, rejections, read_texts(site, "notes")


def read_texts(group: Group, name: str) -> tuple[str, ...]:
    return tuple(map(str, group[name][:]))


def _storable(text: str) -> str:
    """File names can hold bytes that are no Unicode."""
    return text.encode(errors="replace").decode().replace("\0", "")


def _write_events(group: Group, events: Sequence[Event | None]) -> None:
    put(group, "origin_time", ("event",), [event.time.isoformat() if event else "" for event in events], str)
    for name in _EVENT_NUMBERS:
        put(group, name, ("event",), np.array([getattr(event, name, None) for event in events], float))


def _read_events(group: Group) -> list[Event | None]:
    rows = zip(read_texts(group, "origin_time"), *(group[name][:].tolist() for name in _EVENT_NUMBERS), strict=True)
    return [
        Event(_utc(time), latitude, longitude, depth, None if math.isnan(magnitude) else magnitude) if time else None
        for time, latitude, longitude, depth, magnitude in rows
    ]


def _utc(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)
