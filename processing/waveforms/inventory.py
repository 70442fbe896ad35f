"""Stations and their channels' epochs, from StationXML, FDSN text and other tables."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from processing.errors import InputError
from processing.files.tables.columns import DEGREES, METRES
from processing.files.tables.reading import LATITUDE, LONGITUDE, Column, read_table
from processing.records import Station
from processing.waveforms import xml_files
from processing.waveforms.catalogue import signed_longitude
from processing.waveforms.segments import clean_code, to_time

_STILL_OPEN = dict.fromkeys(("present", "open", "now", "ongoing", "current", "active", "-1"))
_SAC_UNSET = dict.fromkeys(("-12345", "-12345.0"))
_HIGHEST_KM = 9
_COLUMNS = (
    Column(
        "station", ("station code", "sta", "stn", "kstnm", "station id", "code", "station name", "site", "name"), "text"
    ),
    Column("network", ("network code", "net", "knetwk"), "text", required=False),
    replace(LATITUDE, aliases=("lat", "stla", "station latitude", "station lat", "sta lat")),
    replace(LONGITUDE, aliases=("lon", "long", "lng", "stlo", "station longitude", "station lon", "sta lon")),
    Column(
        "elevation",
        ("elev", "stel", "altitude", "alt", "height", "ele"),
        required=False,
        units=METRES,
        words=_SAC_UNSET,
    ),
    Column("location", ("location code", "loc", "khole"), "text", required=False),
    Column("channel", ("channel code", "cha", "chan", "kcmpnm"), "text", required=False),
    Column("azimuth", ("cmpaz",), required=False, units=DEGREES),
    Column("dip", required=False, units=DEGREES),
    Column("scale", ("sensitivity",), required=False),
    Column("sample rate", ("sampling rate", "sps"), required=False),
    Column("start time", ("start date", "start", "on date"), "time", required=False),
    Column("end time", ("end date", "end", "off date"), "time", required=False, words=_STILL_OPEN),
    Column("synthetic", kind="flag", required=False),
)


class Epoch(NamedTuple):
    """A station's place, and perhaps one channel's direction, gain and sampling rate, during a span of time."""

    station: Station
    start_s: float = -math.inf
    end_s: float = math.inf
    location: str | None = None
    channel: str = ""
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    gain: float | None = None
    rate_hz: float | None = None


@dataclass(frozen=True)
class Inventory:
    epochs: tuple[Epoch, ...]
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()


def read_inventory(path: Path, name: str) -> Inventory:
    inventory = (read_stationxml if xml_files.is_xml(path, name) else read_station_table)(path, name)
    if not inventory.epochs:
        raise InputError(f"{name} holds no station. Give StationXML, or a table of station, latitude and longitude.")
    return inventory


def read_station_table(path: Path, name: str) -> Inventory:
    table = read_table(path, _COLUMNS, name=name, skip_bad_rows=True)
    has_locations = "location" in table.headers
    rows, notes = table.rows, table.notes
    if "elevation" not in table.units and may_be_kilometres(elevations := table.column("elevation")):
        scale, note = elevation_scale(elevations, name, "Name the unit, as in elevation (m).")
        rows = tuple(row | {"elevation": rescale(row["elevation"], scale)} for row in rows)
        notes += (note,)
    return Inventory(tuple(_row_epoch(row, has_locations) for row in rows), table.skipped, notes, table.passed_over)


def may_be_kilometres(elevations: Iterable[float | None]) -> bool:
    """Whether a whole set of elevations lies within a few units of sea level, with fractions."""
    known = [each for each in elevations if each]
    return any(each % 1 for each in known) and max(map(abs, known)) < _HIGHEST_KM


def elevation_scale(elevations: Iterable[float | None], where: str, cure: str) -> tuple[float | None, str]:
    """For elevations that may be km: their factor to metres, or None if either unit fits, and a note."""
    if any(abs(each - round(each, 1)) > 1e-4 for each in elevations if each):
        return (
            1000.0,
            f"{where}: every elevation is under {_HIGHEST_KM}, to two decimals, so they were read as km. {cure}",
        )
    return None, f"{where}: every elevation is under {_HIGHEST_KM} and may be m or km, so they count as unknown. {cure}"


def rescale(elevation: float | None, scale: float | None) -> float | None:
    return None if elevation is None or scale is None else round(elevation * scale, 2)


def _row_epoch(row: dict[str, Any], has_locations: bool) -> Epoch:
    network, code = row["station"].split(".")[:2] if "." in row["station"] else ("", row["station"])
    station = Station(
        clean_code(row["network"] or network),
        clean_code(code),
        row["latitude"],
        signed_longitude(row["longitude"]),
        row["elevation"],
        synthetic=bool(row["synthetic"]),
    )
    location = clean_code(row["location"] or "")
    return Epoch(
        station,
        row["start time"].timestamp() if row["start time"] else -math.inf,
        row["end time"].timestamp() if row["end time"] else math.inf,
        # Spreadsheets turn the location 00 into 0.
        (location.zfill(2) if location.isdigit() else location) if has_locations else None,
        clean_code(row["channel"] or ""),
        row["azimuth"],
        row["dip"],
        row["scale"],
        row["sample rate"],
    )


def read_stationxml(path: Path, name: str) -> Inventory:
    epochs: list[Epoch] = []
    skipped: list[str] = []
    pending: list[Epoch] = []
    for element in xml_files.elements(path, name, {"Network", "Station", "Stage"}):
        if element.tag == "Station":
            found = _station_epochs(element)
            pending += found
            if not found:
                skipped.append(f"{name}: station {element.get('code')!r} lacks a valid position. Add it.")
        elif element.tag == "Network":
            start_s = _span(element)[0]
            year = to_time(start_s).year if abs(start_s) < 1e10 else None
            code, synthetic = clean_code(element.get("code", "")), _says_synthetic(element)
            stations = {
                station: replace(
                    station, network=code, network_start_year=year, synthetic=station.synthetic or synthetic
                )
                for station in {epoch.station for epoch in pending}
            }
            epochs += [epoch._replace(station=stations[epoch.station]) for epoch in pending]
            pending = []
    notes = []
    if may_be_kilometres(epoch.station.elevation_m for epoch in epochs):
        notes.append(
            f"{name}: every elevation is under {_HIGHEST_KM}. They were read as metres, as StationXML requires; "
            "if they are km, correct the file."
        )
    return Inventory(tuple(epochs), tuple(skipped), tuple(notes))


def _station_epochs(element: Element) -> list[Epoch]:
    latitude, longitude, elevation = (xml_files.number(element, key) for key in ("Latitude", "Longitude", "Elevation"))
    if latitude is None or longitude is None or abs(latitude) > 90:
        return []
    code = clean_code(element.get("code", ""))
    station = Station("", code, latitude, signed_longitude(longitude), elevation, synthetic=_says_synthetic(element))
    return [Epoch(station, *_span(element))] + [
        Epoch(
            _sensor_site(channel, station),
            *_span(channel),
            clean_code(channel.get("locationCode", "")),
            clean_code(channel.get("code", "")),
            xml_files.number(channel, "Azimuth"),
            xml_files.number(channel, "Dip"),
            xml_files.number(channel, "Response/InstrumentSensitivity/Value"),
            xml_files.number(channel, "SampleRate"),
        )
        for channel in element.findall("Channel")
    ]


def _sensor_site(channel: Element, station: Station) -> Station:
    """A sensor may lie far from its station's nominal place. Writers that don't know leave zeros."""
    latitude, longitude, elevation = (xml_files.number(channel, key) for key in ("Latitude", "Longitude", "Elevation"))
    if latitude is None or longitude is None or abs(latitude) > 90 or latitude == longitude == 0:
        return station
    elevation_m = elevation or station.elevation_m
    return replace(station, latitude_deg=latitude, longitude_deg=signed_longitude(longitude), elevation_m=elevation_m)


def _span(element: Element) -> tuple[float, float]:
    return xml_files.seconds(element.get("startDate"), -math.inf), xml_files.seconds(element.get("endDate"), math.inf)


def _says_synthetic(element: Element) -> bool:
    return "SYNTHETIC" in f"{element.findtext('Description')} {element.findtext('Site/Name')}"
