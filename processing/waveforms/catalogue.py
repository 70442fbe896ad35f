"""Earthquakes from QuakeML and from tables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from xml.etree.ElementTree import Element

from processing.earth.travel_times import MAX_DEPTH_KM
from processing.errors import InputError
from processing.files.tables.columns import KILOMETRES
from processing.files.tables.reading import LATITUDE, LONGITUDE, Column, read_table
from processing.records import Event
from processing.waveforms import xml_files
from processing.waveforms.segments import to_time

ASSUMED_DEPTH_KM = 10.0
ONE_SOURCE = 60.0, 2.0  # seconds and degrees: a centroid may lie this far from its hypocentre

_TIMES = ("origin time", "datetime", "event time", "origin", "timestamp", "otime", "utc", "isotime", "origin datetime")
_COLUMNS = (
    Column("time", _TIMES, kind="time"),
    replace(LATITUDE, aliases=("lat", "evla", "event latitude", "event lat", "ev lat")),
    replace(LONGITUDE, aliases=("lon", "long", "lng", "evlo", "event longitude", "event lon", "ev lon")),
    Column("depth", ("dep", "evdp", "event depth", "focal depth", "z"), required=False, units=KILOMETRES),
    Column("magnitude", ("mag", "preferred magnitude", "mw", "mww", "mb", "ms", "m"), required=False),
)


@dataclass(frozen=True)
class Catalogue:
    events: tuple[Event, ...]
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()


def read_catalogue(path: Path, name: str) -> Catalogue:
    catalogue = (read_quakeml if xml_files.is_xml(path, name) else read_event_table)(path, name)
    if not catalogue.events:
        raise InputError(f"{name} holds no earthquake. Give QuakeML, or a table of time, latitude and longitude.")
    return catalogue


def read_event_table(path: Path, name: str) -> Catalogue:
    table = read_table(path, _COLUMNS, name=name, skip_bad_rows=True)
    if len(table.rows) > 1 and not any(time.timestamp() % 86400 for time in table.column("time")):
        raise InputError(f"{name} gives dates without times of day. Write each origin as 2012-01-30T05:10:59.5.")
    notes = list(table.notes)
    if len(table.rows) > 3 and not any(time.timestamp() % 60 for time in table.column("time")):
        notes.append(f"{name}: no origin has seconds. A spreadsheet drops them, so check against the original.")
    depths = table.column("depth")
    if "depth" not in table.units and are_metres(depths):
        depths = [depth and depth / 1000 for depth in depths]
        notes.append(f"{name}: most depths are over {MAX_DEPTH_KM:g}, so all were read as metres.")
    events = [
        make_event(row["time"].timestamp(), row["latitude"], row["longitude"], depth, row["magnitude"])
        for row, depth in zip(table.rows, depths, strict=True)
    ]
    return Catalogue(tuple(events), table.skipped, (*notes, *depth_note(name, depths.count(None))), table.passed_over)


def read_quakeml(path: Path, name: str) -> Catalogue:
    events, skipped, unknown = [], [], 0
    for count, element in enumerate(xml_files.elements(path, name, {"event"}), 1):
        if element.findtext("type") == "not existing":
            continue
        origin = _preferred(element, "origin", "preferredOriginID")
        time_s = xml_files.seconds(origin.findtext("time/value"), math.nan)
        latitude, longitude, depth_m = (
            xml_files.number(origin, f"{key}/value") for key in ("latitude", "longitude", "depth")
        )
        if latitude is None or longitude is None or abs(latitude) > 90 or not abs(time_s) < 1e10:
            skipped.append(f"{name}, event {count}: its origin lacks a valid time or position. Complete or remove it.")
            continue
        unknown += depth_m is None
        events.append(make_event(time_s, latitude, longitude, depth_m and depth_m / 1000, _magnitude(element)))
    notes = depth_note(name, unknown)
    if len(events) > 2 and 0 < max(event.depth_km for event in events) <= MAX_DEPTH_KM / 1000:
        events = [replace(event, depth_km=event.depth_km * 1000) for event in events]
        notes.append(
            f"{name}: QuakeML's depths are metres, but none is over {MAX_DEPTH_KM:g}, so they were read as km."
        )
    return Catalogue(tuple(events), tuple(skipped), tuple(notes))


def make_event(
    time_s: float, latitude: float, longitude: float, depth_km: float | None, magnitude: float | None
) -> Event:
    depth_km = ASSUMED_DEPTH_KM if depth_km is None else round(depth_km, 4)
    is_size = magnitude is not None and -3 < magnitude < 10  # catalogues write -999 or 99 for an unknown one
    return Event(to_time(time_s), latitude, signed_longitude(longitude), depth_km, magnitude if is_size else None)


def signed_longitude(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else round((longitude + 180) % 360 - 180, 8)


def are_metres(depths: Iterable[float | None]) -> bool:
    """One unit holds for a whole set: 700 may be metres, and a lone 1000 may be a mistake."""
    known = [depth for depth in depths if depth]
    return bool(known) and median(known) > MAX_DEPTH_KM


def depth_note(name: str, unknown: int) -> list[str]:
    return [f"{name}: {ASSUMED_DEPTH_KM:g} km was assumed where the depth is missing ({unknown})."] if unknown else []


def is_same(one: Event, other: Event, within_s: float = 5.0, within_deg: float = 1.0) -> bool:
    """Whether two entries are one earthquake, as two agencies might locate it."""
    east_deg = signed_longitude(one.longitude_deg - other.longitude_deg) * math.cos(math.radians(one.latitude_deg))
    apart_deg = math.hypot(one.latitude_deg - other.latitude_deg, east_deg)
    return abs((one.time - other.time).total_seconds()) <= within_s and apart_deg <= within_deg


def distinct(events: Sequence[Event]) -> list[Event]:
    """In time order, each earthquake once."""
    kept: list[Event] = []
    for event in sorted(events, key=lambda event: event.time):
        if not any(is_same(event, earlier) for earlier in kept[-8:]):
            kept.append(event)
    return kept


def _magnitude(event: Element) -> float | None:
    """The preferred one, or else the largest Mw, or else the largest of any kind: the other scales saturate."""
    wanted = (event.findtext("preferredMagnitudeID") or "").strip()
    ranked = [
        (each.get("publicID") == wanted, (each.findtext("type") or "").strip().lower().startswith("mw"), size)
        for each in event.findall("magnitude")
        if (size := xml_files.number(each, "mag/value")) is not None and -3 < size < 10
    ]
    return max(ranked)[-1] if ranked else None


def _preferred(event: Element, tag: str, pointer: str) -> Element:
    choices = event.findall(tag) or [Element(tag)]
    wanted = (event.findtext(pointer) or "").strip()
    return next((choice for choice in choices if choice.get("publicID") == wanted), choices[0])
