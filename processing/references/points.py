"""Tables of Moho depths, from any method and however they were saved."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.files.tables.columns import KILOMETRES, METRES, match_header
from processing.files.tables.layout import Layout, find_layout, sample_rows
from processing.files.tables.reading import LATITUDE, LONGITUDE, Column, Table, parse_table
from processing.files.tables.text import read_lines
from processing.references.credits import provenance_of, set_name
from processing.references.sets import PointSet, ReferencePoint
from processing.references.studies import citations_beside
from processing.sphere import Region, wrap_longitude

MOHO_RANGE_KM = 2, 120
_MOHO = Column(
    "moho",
    ("moho depth", "depth to moho", "crustal thickness", "thickness", "value", "depth", "h", "z"),
    units=KILOMETRES,
)

_SD_NAMES = ("moho error", "moho uncertainty", "sd", "sigma", "std", "error", "err", "uncertainty")
COLUMNS = (
    LONGITUDE,
    # Checked later for the table as a whole, which may have its coordinates the other way round.
    replace(LATITUDE, bounds=LONGITUDE.bounds),
    _MOHO,
    Column("weight", ("wt", "w", "weights"), required=False, bounds=(0, np.inf)),
    Column("moho_sd", _SD_NAMES, required=False, bounds=(0, np.inf), units=KILOMETRES),
    Column("elevation", ("elev", "stel"), required=False, bounds=(-12_000, 9000), units=METRES),
    Column("vp_vs", ("kappa",), required=False),
    Column("method", kind="text", required=False),
    Column("study", ("author", "reference", "source"), kind="text", required=False),
    Column("station", ("station code", "site", "name", "id"), kind="text", required=False),
    Column("synthetic", kind="flag", required=False),
)
_EARTHQUAKE_COLUMNS = (Column("time", ("origin time",)), Column("magnitude", ("mag", "mw", "mb")))
_PLAIN_ORDER = ("longitude", "latitude", "moho", "weight")
_AUSMOHO_ORDER = ("station", "latitude", "longitude", "moho", "weight")
_SAYS_SYNTHETIC = re.compile(r"(?<!not )(?<!non-)(?<![a-z])synthetic\b(?!\W*(false|no|0)\b)", re.IGNORECASE)


def read_points(path: str | Path, *, region: Region | None = None, any_value: bool = False) -> PointSet:
    """Read `lon, lat, value[, weight]` under any usual names. Bad rows are skipped, and named in the set's notes.

    `region` settles which coordinate is which in a table with no header. With `any_value` the values need not be
    Moho depths, and are neither checked nor converted.
    """
    path = Path(path)
    lines = read_lines(path, str(path))
    layout = find_layout(lines, COLUMNS, _AUSMOHO_ORDER if _starts_with_ids(lines) else _PLAIN_ORDER, str(path))
    if not any_value and _lists_earthquakes(layout):
        raise InputError(
            f"{path} looks like a list of earthquakes. If its depths are the Moho's, name that column moho."
        )
    table = parse_table(lines, layout, COLUMNS, str(path), skip_bad_rows=True)
    skipped = [f"Skipped {reason}" for reason in table.skipped]
    notes = [*table.notes, *skipped]
    longitudes, latitudes = _coordinates(table, region, notes)
    scale = 1.0 if any_value else _depth_scale(table, notes)
    studies = {row["study"] for row in table.rows if row["study"]}
    citations = citations_beside(path, studies)
    points, faults = [], []
    for row, line, longitude, latitude in zip(table.rows, table.lines, longitudes, latitudes, strict=True):
        moho_km, study = row["moho"] * scale, _text(row["study"])
        if abs(latitude) > 90:
            faults.append(f"{table.name}, line {line}: latitude {latitude:g} is beyond ±90. Correct it.")
        elif not any_value and not MOHO_RANGE_KM[0] <= moho_km <= MOHO_RANGE_KM[1]:
            faults.append(
                f"{table.name}, line {line}: a Moho at {moho_km:g} km is outside "
                f"{MOHO_RANGE_KM[0]}-{MOHO_RANGE_KM[1]} km. Check the value and its unit."
            )
        else:
            point = ReferencePoint(
                float(longitude),
                float(latitude),
                moho_km,
                moho_sd_km=_sd_km(row["moho_sd"], table, scale),
                weight=1.0 if row["weight"] is None else row["weight"],
                elevation_m=row["elevation"],
                vp_vs=row["vp_vs"],
                method=_text(row["method"]),
                study=study,
                citation=citations.get(study, ""),
                name=_text(row["station"]),
            )
            points.append(point)
    if not points:
        raise InputError(faults[0])
    faults = [f"Skipped {fault}" for fault in faults]
    synthetic = any(table.column("synthetic")) or any(map(_SAYS_SYNTHETIC.search, table.preamble))
    about = replace(provenance_of(path), synthetic=synthetic)
    return PointSet(set_name(path), about, tuple(points), (*notes, *faults), (*skipped, *faults))


def _text(cell: str | None) -> str:
    return "" if cell in (None, "-") else str(cell)


def _lists_earthquakes(layout: Layout) -> bool:
    is_depth = re.match(r"\W*depth(?!.*moho)", layout.headers["moho"], re.IGNORECASE)
    return bool(is_depth and match_header(layout.header, _EARTHQUAKE_COLUMNS))


def _starts_with_ids(lines: Sequence[str]) -> bool:
    """AusMoho's point files have five columns, of which the first is a name or a whole number."""
    rows = sample_rows(lines)
    return bool(rows) and all(len(row) == 5 and not re.fullmatch(r"-\d+|[+-]?\d*[.,]\d+", row[0]) for row in rows)


def _coordinates(table: Table, region: Region | None, notes: list[str]) -> tuple[Floats, Floats]:
    longitudes, latitudes = np.array(table.column("longitude")), np.array(table.column("latitude"))
    named = bool(table.headers["latitude"])
    impossible, if_swapped = (np.mean(abs(values) > 90) for values in (latitudes, longitudes))
    swapped = impossible > max(2 * if_swapped, 0.05)
    if swapped and named:
        raise InputError(
            f"{table.name}: column {table.headers['latitude']!r} holds {latitudes[abs(latitudes).argmax()]:g}, which "
            "is no latitude. Latitude and longitude look swapped: exchange the two headers."
        )
    if not (named or swapped or if_swapped):
        if region and not region.contains(longitudes, latitudes).any():
            swapped = bool(region.contains(latitudes, longitudes).any())
        if not swapped:
            notes.append(f"{table.name}: either coordinate could be the latitude. Add a header to be sure.")
    if swapped:
        notes.append(f"{table.name}: the coordinates fit only the other way round, so they were exchanged.")
        longitudes, latitudes = latitudes, longitudes
    return wrap_longitude(longitudes).round(10), latitudes


def _depth_scale(table: Table, notes: list[str]) -> float:
    """The factor to km downward, decided for the whole table."""
    typical, scale = float(np.median(table.column("moho"))), 1.0
    if typical < 0:
        scale = -1.0
        notes.append(f"{table.name}: the Moho values are negative, so they were read as heights and turned to depths.")
    if abs(typical) > 1000 * MOHO_RANGE_KM[0] and "moho" not in table.units:
        scale /= 1000
        notes.append(f"{table.name}: the Moho values are in the thousands, so they were read as metres.")
    return scale


def _sd_km(sd: float | None, table: Table, scale: float) -> float | None:
    """An error with no unit of its own has the depth's."""
    if sd is None or "moho_sd" in table.units:
        return sd
    return sd * abs(scale) * KILOMETRES[table.units.get("moho", "km")]
