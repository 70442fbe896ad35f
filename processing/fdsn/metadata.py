"""Fetching stations and earthquakes."""

import tempfile
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar
from xml.parsers import expat

from processing.fdsn.centre import Centre, Fault, Query, TooLarge
from processing.fdsn.folder import SETTLED_AFTER_S, Folder
from processing.fdsn.request import DAY_S, Request
from processing.records import Event, Station
from processing.waveforms import xml_files
from processing.waveforms.catalogue import distinct, is_same, read_quakeml
from processing.waveforms.inventory import Epoch, read_stationxml
from processing.waveforms.segments import to_time

_NAMED_AT_MOST = 60
# By the first letter of a channel's code, for metadata that gives no rate.
_USUAL_RATES_HZ = {"B": 40, "S": 40, "H": 100, "E": 100, "D": 250, "C": 250, "M": 5, "L": 1}

Parsed = TypeVar("Parsed")


def list_stations(centre: Centre, request: Request) -> list[Station]:
    query: Query = {"channel": ",".join(request.channels).upper(), "level": "station"}
    found = {epoch.station.id: epoch.station for epoch in _matching(centre, request, query)}
    return [found[key] for key in sorted(found)]


def left_out(centre: Centre, request: Request, taken: Collection[str]) -> str:
    """Words on the stations that match in all but their channels, or none if there are none."""
    try:
        if all(epoch.station.id in taken for epoch in _matching(centre, request, {"level": "station"})):
            return ""
        epochs = _matching(centre, request, {"level": "channel"})
    except Fault as fault:
        return f"Stations with other channels could not be listed: {fault}."
    sensors: dict[str, set[str]] = defaultdict(set)
    for epoch in epochs:
        if epoch.station.id not in taken:
            # The second letter of a seismometer, accelerometer or geophone.
            sensors[epoch.station.id] |= {f"{epoch.channel[:2]}?"} if epoch.channel[1:2] in (*"HLNP",) else set()
    named = [f"{key} ({','.join(sorted(sensors[key])) or 'no seismometer'})" for key in sorted(sensors)]
    more = f" and {len(named) - _NAMED_AT_MOST} more" if len(named) > _NAMED_AT_MOST else ""
    return (
        ""
        if not named
        else (
            f"Left out for having none of {','.join(request.channels)}: {', '.join(named[:_NAMED_AT_MOST])}{more}. "
            f"To take {'it' if len(named) == 1 else f'these {len(named)}'}, add to --channels."
        )
    )


def _matching(centre: Centre, request: Request, query: Query) -> list[Epoch]:
    query = query | {f"{name}time": value for name in ("start", "end") if (value := getattr(request, name))}
    if region := request.region:
        query |= {"minlatitude": region.south, "maxlatitude": region.north}
        if region.east <= 180:  # not every centre understands a box across 180°
            query |= {"minlongitude": region.west, "maxlongitude": region.east}
    patterns = (pattern.upper().partition(".") for pattern in request.stations or ("*",))
    return [
        epoch
        for network, _, code in patterns
        for epoch in _station_epochs(centre, query | {"network": network, "station": code or "*"})
        if not region or region.contains(epoch.station.longitude_deg, epoch.station.latitude_deg)
    ]


def _station_epochs(centre: Centre, query: Query) -> list[Epoch]:
    try:
        reply = centre.ask("station", _is_xml_of("FDSNStationXML"), query).content
    except TooLarge:
        if query["station"] != "*":
            raise
        initials = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
        return [epoch for initial in initials for epoch in _station_epochs(centre, query | {"station": f"{initial}*"})]
    return list(_parse(reply, read_stationxml, centre).epochs) if reply else []


def fetch_channels(centre: Centre, station: Station, folder: Folder) -> tuple[Sequence[Epoch], dict[str, float]]:
    """Every epoch of every channel, so that the file also serves what earlier runs fetched, and the channels' rates."""
    query: Query = {"network": station.network, "station": station.code, "level": "channel"}
    reply = centre.ask("station", _is_xml_of("FDSNStationXML"), query).content
    if not reply:
        return (), {}
    epochs, rates_hz = _parse(reply, read_stationxml, centre).epochs, _parse(reply, _read_rates_hz, centre)
    folder.save(f"{station.id}/station.xml", reply)
    return epochs, rates_hz


def _read_rates_hz(path: Path, name: str) -> dict[str, float]:
    channels = xml_files.elements(path, name, {"Channel"})
    return {each.get("code", ""): rate for each in channels if (rate := xml_files.number(each, "SampleRate"))}


def rate_hz(stated: Mapping[str, float], channel: str) -> float:
    return stated.get(channel) or _USUAL_RATES_HZ.get(channel[0], 40)


def fetch_events(centre: Centre, request: Request, span_s: tuple[float, float], folder: Folder) -> list[Event]:
    """The folder's catalogue, brought up to date over a span a year at a time. Known earthquakes keep their entries."""
    events = folder.events()
    is_kept = bool(events)
    for year in range(to_time(span_s[0]).year, to_time(span_s[1]).year + 1):
        start_s = max(span_s[0], datetime(year, 1, 1, tzinfo=UTC).timestamp())
        end_s = min(span_s[1], datetime(year + 1, 1, 1, tzinfo=UTC).timestamp())
        key = f"{centre.name} {request.min_magnitude:g} {start_s:.0f} {end_s:.0f}"
        if start_s >= end_s or (is_kept and folder.outcome(key)):
            continue
        events = _merge(events, _events_between(centre, request.min_magnitude, start_s, end_s))
        folder.save_events(events)
        if end_s < time.time() - SETTLED_AFTER_S:
            folder.settle(key, "listed")
    return events


def _events_between(centre: Centre, min_magnitude: float, start_s: float, end_s: float) -> list[Event]:
    query: Query = {"starttime": to_time(start_s), "endtime": to_time(end_s), "minmagnitude": min_magnitude}
    try:
        reply = centre.ask("event", _is_xml_of("quakeml"), query).content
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
