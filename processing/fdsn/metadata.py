"""Fetching stations and earthquakes."""

import tempfile
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar
from xml.parsers import expat

from processing.errors import InputError
from processing.fdsn.centre import Centre, Query, TooLarge
from processing.fdsn.folder import Folder
from processing.fdsn.request import Request
from processing.files.csv_writer import csv_text
from processing.records import Event, Station
from processing.waveforms.catalogue import distinct, is_same, read_event_table, read_quakeml
from processing.waveforms.inventory import Epoch, read_stationxml
from processing.waveforms.segments import to_time

DAY_S = 86400
SETTLED_AFTER_S = 30 * DAY_S  # until then, catalogues and archives are still filling in

_EVENTS_FILE = "events.csv"
_EVENT_COLUMNS = ("time", "latitude", "longitude", "depth_km", "magnitude")

Parsed = TypeVar("Parsed")


def list_stations(centre: Centre, request: Request) -> list[Station]:
    query: Query = {"channel": ",".join(request.channels).upper(), "level": "station"}
    query |= {f"{name}time": value for name in ("start", "end") if (value := getattr(request, name))}
    if region := request.region:
        query |= {"minlatitude": region.south, "maxlatitude": region.north}
        if region.east <= 180:  # not every centre understands a box across 180°
            query |= {"minlongitude": region.west, "maxlongitude": region.east}
    found = {}
    for pattern in request.stations or ("*",):
        network, _, code = pattern.upper().partition(".")
        for epoch in _station_epochs(centre, query | {"network": network, "station": code or "*"}):
            if not region or region.contains(epoch.station.longitude_deg, epoch.station.latitude_deg):
                found[epoch.station.id] = epoch.station
    return [found[key] for key in sorted(found)]


def _station_epochs(centre: Centre, query: Query) -> list[Epoch]:
    try:
        reply = centre.ask("station", _is_xml_of("FDSNStationXML"), query)
    except TooLarge:
        if query["station"] != "*":
            raise
        initials = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
        return [epoch for initial in initials for epoch in _station_epochs(centre, query | {"station": f"{initial}*"})]
    return list(_parse(reply, read_stationxml, centre).epochs) if reply else []


def fetch_epochs(centre: Centre, station: Station, folder: Folder) -> tuple[Epoch, ...]:
    """Every epoch of every channel, so that the file also serves what earlier runs fetched."""
    query: Query = {"network": station.network, "station": station.code, "level": "channel"}
    reply = centre.ask("station", _is_xml_of("FDSNStationXML"), query)
    if not reply:
        return ()
    folder.save(f"{station.id}/station.xml", reply)
    return _parse(reply, read_stationxml, centre).epochs


def fetch_events(centre: Centre, request: Request, span_s: tuple[float, float], folder: Folder) -> list[Event]:
    """The folder's catalogue, brought up to date over a span a year at a time. Known earthquakes keep their entries."""
    path = folder.path / _EVENTS_FILE
    is_kept = path.exists()
    if is_kept and not path.read_bytes().startswith(csv_text(_EVENT_COLUMNS, ()).encode()):
        raise InputError(f"{path} was not written by fetch, which would replace it. Rename it, or use another --out.")
    events = list(read_event_table(path, str(path)).events) if is_kept else []
    for year in range(to_time(span_s[0]).year, to_time(span_s[1]).year + 1):
        start_s = max(span_s[0], datetime(year, 1, 1, tzinfo=UTC).timestamp())
        end_s = min(span_s[1], datetime(year + 1, 1, 1, tzinfo=UTC).timestamp())
        key = f"{centre.name} {request.min_magnitude:g} {start_s:.0f} {end_s:.0f}"
        if start_s >= end_s or (is_kept and folder.outcome(key)):
            continue
        events = _merge(events, _events_between(centre, request.min_magnitude, start_s, end_s))
        if events:
            rows = [
                (each.time, each.latitude_deg, each.longitude_deg, each.depth_km, each.magnitude) for each in events
            ]
            folder.save(_EVENTS_FILE, csv_text(_EVENT_COLUMNS, rows).encode())
        if end_s < time.time() - SETTLED_AFTER_S:
            folder.settle(key, "listed")
    return events


def _events_between(centre: Centre, min_magnitude: float, start_s: float, end_s: float) -> list[Event]:
    query: Query = {"starttime": to_time(start_s), "endtime": to_time(end_s), "minmagnitude": min_magnitude}
    try:
        reply = centre.ask("event", _is_xml_of("quakeml"), query)
    except TooLarge:
        if end_s - start_s < DAY_S:
            raise
        middle_s = (start_s + end_s) // 2
        halves = (start_s, middle_s), (middle_s, end_s)
        return [event for half in halves for event in _events_between(centre, min_magnitude, *half)]
    return list(_parse(reply, read_quakeml, centre).events) if reply else []


def _merge(known: Sequence[Event], fresh: Sequence[Event]) -> list[Event]:
    """A revised origin moves by seconds, and must not become a second earthquake."""
    known = distinct(known)
    times = [event.time for event in known]
    places = (bisect_left(times, event.time) for event in fresh)
    new = [
        event
        for event, place in zip(fresh, places, strict=True)
        if not any(is_same(event, other, 15.0) for other in known[max(place - 4, 0) : place + 4])
    ]
    return distinct([*known, *new])


def _is_xml_of(root: str) -> Callable[[bytes], bool]:
    def check(content: bytes) -> bool:
        try:
            expat.ParserCreate().Parse(content, True)
        except expat.ExpatError:
            return False
        return root.encode() in content[:4096]

    return check


def _parse(reply: bytes, reader: Callable[[Path, str], Parsed], centre: Centre) -> Parsed:
    with tempfile.TemporaryDirectory(prefix="mohoscope-") as scratch:
        path = Path(scratch, "reply.xml")
        path.write_bytes(reply)
        return reader(path, f"The reply from {centre.name}")
