"""Measured dispersion: SURF96 lines, and tables for named stations, for maps of velocity, or for any station."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.files.tables.layout import find_layout
from processing.files.tables.reading import LATITUDE, LONGITUDE, STATION, Column, Table, parse_table
from processing.files.tables.text import is_comment, read_lines
from processing.records import DispersionCurve, Station
from processing.sphere import RADIUS_KM, unit_vectors

_KM_S = {"km/s": 1.0, "km s-1": 1.0, "km/sec": 1.0, "m/s": 1e-3, "m s-1": 1e-3}
_SD = ("sd", "error", "sigma", "std", "uncertainty", "err", "stdev", "velocity error", "velocity sd", "dv")
# What maps hold where they resolve nothing.
_NO_DATA = {
    f"{value}{zeros}": None
    for value in (0, -1, -99, -999, -9999, -12345)
    for zeros in ("", *(f".{'0' * n}" for n in range(7)))
}
_COLUMNS = (
    Column("period", ("per", "t"), bounds=(0.01, 1000), units={"s": 1.0, "sec": 1.0, "seconds": 1.0}),
    Column("sd_km_s", _SD, required=False, bounds=(0, 100), units=_KM_S, words=_NO_DATA),
    Column(
        "velocity",
        ("vel", "speed", "v"),
        required=False,
        bounds=(0.05, 8),
        units=_KM_S,
        words=_NO_DATA,
        spread="sd_km_s",
    ),
    Column("wave", ("wave type",), "text"),
    Column("kind", ("type", "velocity type"), "text"),
    Column("mode", ("overtone", "mode number"), required=False, bounds=(0, 100), words={"fundamental": 0}),
    replace(STATION, aliases=(*STATION.aliases, "code")),
    Column("network", ("net",), "text", required=False),
    replace(LONGITUDE, required=False),
    replace(LATITUDE, required=False),
)
_WORDS = {
    "wave": {"rayleigh": "Rayleigh", "r": "Rayleigh", "love": "Love", "l": "Love"},
    "kind": {"phase": "phase", "c": "phase", "group": "group", "u": "group", "g": "group"},
}
_SURF96 = re.compile(r'^[\s"]*SURF96\b', re.IGNORECASE)
_ATTENUATION = re.compile(r'^[\s"]*SURF96[\s;]+\w[\s;]+G\b', re.IGNORECASE)
_SURF96_HEADER = "format wave kind flag mode period velocity sd"
_ASSUMED_SD = 0.02  # of the velocity
_NEIGHBOURS = 12
_LEAST_REACH_KM, _MOST_REACH_KM = 10.0, 300.0

Row = dict[str, Any]


def looks_like_dispersion(head: bytes) -> bool:
    """Whether a text file that starts with these bytes promises a curve or maps."""
    opening = head.replace(b"\0", b"").lower()
    named = re.search(rb"period", opening) and re.search(rb"vel|speed", opening)
    return bool(re.search(rb"surf96\s+[rl]\s", opening) or (named and re.search(rb"wave|rayleigh|love", opening)))


@dataclass(frozen=True, eq=False)
class DispersionFile:
    """The rows that one file holds. `notes` say what reading it left out or assumed."""

    name: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    @property
    def is_for_any_station(self) -> bool:
        return self.rows[0]["station"] is None and self.rows[0]["longitude"] is None

    @property
    def coverage(self) -> str:
        """Why a station may have got no rows."""
        if self.rows[0]["station"] is None:
            return "Check that the maps reach the station."
        return (
            f"Check the names, which are {textwrap.shorten(', '.join(self._by_station), 80, placeholder=' and more')}."
        )

    def rows_at(self, station: Station) -> tuple[list[Row], str]:
        """A station's rows, and the note that says where they came from."""
        if self.is_for_any_station:
            rows, how = list(self.rows), "The dispersion comes from"
        elif self.rows[0]["station"] is not None:
            rows = self._by_station.get(station.id.upper()) or self._by_station.get(station.code.upper(), [])
            how = "The dispersion comes from this station's rows of"
        else:
            rows = [row for each in self._maps if (row := each.at(station))]
            how = "The dispersion was read off the maps in"
            if 0 < len(rows) < len(self._maps):
                how = f"The dispersion was read off the {len(rows)} of {len(self._maps)} maps that reach it, in"
        return rows, f"{how} {self.name}."

    @cached_property
    def _by_station(self) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in self.rows:
            prefix = f"{row['network']}." if row["network"] and "." not in row["station"] else ""
            found[f"{prefix}{row['station']}".upper()].append(row)
        return found

    @cached_property
    def _maps(self) -> list["_VelocityMap"]:
        found = defaultdict(list)
        for row in self.rows:
            found[row["wave"], row["kind"], row["period"]].append(row)
        return [_VelocityMap(rows) for rows in found.values()]


def curves_at(station: Station, files: Sequence[DispersionFile]) -> tuple[tuple[DispersionCurve, ...], list[str]]:
    """A station's curves from any number of files, and the notes that its result should bear."""
    series, notes = defaultdict(list), []
    for file in files:
        rows, origin = file.rows_at(station)
        notes += [origin, *file.notes] if rows else []
        for row in rows:
            series[row["wave"], row["kind"]].append((row["period"], row["velocity"], row["sd_km_s"]))
    if files and not series:
        notes.append(
            f"No dispersion was used, since {', '.join(each.name for each in files[:3])} has none for {station.id}. "
            f"{files[0].coverage}"
        )
    curves = (DispersionCurve(*key, *zip(*sorted(set(series[key])), strict=True)) for key in sorted(series))
    return tuple(curves), notes


class _VelocityMap:
    """One wave at one period, on any set of nodes. It reaches about one spacing beyond them."""

    def __init__(self, rows: Sequence[Row]) -> None:
        from scipy.spatial import KDTree  # importing SciPy takes longer than reading a station

        self.first = rows[0]
        places = np.array([(row["longitude"], row["latitude"]) for row in rows])
        self.nodes_km, kept = np.unique((RADIUS_KM * unit_vectors(*places.T)).round(3), axis=0, return_index=True)
        self.values = np.array([(row["velocity"], row["sd_km_s"]) for row in rows])[kept]
        self.tree = KDTree(self.nodes_km)
        # The third neighbour, since a grid's meridians may lie much closer than its parallels.
        spacing_km = np.median(self.tree.query(self.nodes_km, [min(4, len(kept))])[0])
        self.reach_km = float(np.clip(spacing_km, _LEAST_REACH_KM, _MOST_REACH_KM))

    def at(self, station: Station) -> Row | None:
        here = unit_vectors(np.array(station.longitude_deg), np.array(station.latitude_deg))
        apart_km, near = self.tree.query(RADIUS_KM * here, range(1, min(_NEIGHBOURS, len(self.values)) + 1))
        if apart_km[0] > self.reach_km:
            return None
        across = np.linalg.svd(here[None])[2][1:]
        velocity, sd = _between(self.nodes_km[near] @ across.T, self.values[near])
        return self.first | {"velocity": round(float(velocity), 6), "sd_km_s": round(float(sd), 6)}


def _between(offsets_km: Floats, values: Floats) -> Floats:
    """The values at the origin: linear inside the nodes, and otherwise those of the first, which is the nearest."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        inside = LinearNDInterpolator(offsets_km, values)(0, 0)
    except (QhullError, ValueError):  # too few nodes, or all in a line
        return values[0]
    return inside if np.isfinite(inside).all() else values[0]


def read_dispersion(path: Path | str, name: str | None = None) -> DispersionFile:
    """Read a file of either form. A row that can't be read raises InputError, with its line."""
    name = name or Path(path).name
    lines = read_lines(Path(path), str(path) if name == Path(path).name else name)
    if any(map(_SURF96.match, lines[:300])):
        table = _surf96_table(lines, name)
    else:
        table = parse_table(lines, find_layout(lines, _COLUMNS, (), name), _COLUMNS, name)
    if "velocity" not in table.headers:
        raise InputError(f"{name} has no column of velocities. Name it velocity_km_s.")
    if ("longitude" in table.headers) != ("latitude" in table.headers):
        raise InputError(f"{name} has only one of longitude and latitude. Maps of velocity need both.")
    if re.search("%|percent", table.headers.get("sd_km_s", ""), re.IGNORECASE):
        raise InputError(f"{name}: {table.headers['sd_km_s'][:40]!r} is a percentage. Give it in km/s, as sd_km_s.")
    if table.units.get("velocity", "km/s")[0] == "m" and "sd_km_s" in table.headers.keys() - table.units.keys():
        raise InputError(f"{name}: the velocities are in m/s, and their errors have no unit. Name it, as sd (m/s).")
    rows, left = [], Counter[str]()
    for row, line in zip(table.rows, table.lines, strict=True):
        if row["velocity"] is None:
            left["Rows with no velocity, which were left out"] += 1
        elif row["mode"]:
            left["Overtones, which were left out"] += 1
        else:
            if not row["sd_km_s"]:
                left[f"Velocities with no error, which were given one of {100 * _ASSUMED_SD:g} %"] += 1
            rows.append(_checked(row, table, f"{name}, line {line}"))
    if not rows:
        raise InputError(f"{name} holds no velocity of a fundamental mode. Give mode 0.")
    if np.median([row["sd_km_s"] / row["velocity"] for row in rows]) > 0.5:
        raise InputError(f"{name}: most errors are over half of their velocities. Give both in km/s.")
    return DispersionFile(name, tuple(rows), (*table.all_notes, *(f"{text}: {count}." for text, count in left.items())))


def _surf96_table(lines: Sequence[str], name: str) -> Table:
    """Programs add columns of their own after the eighth. The kind G is attenuation, and no group velocity."""
    layout = replace(find_layout([_SURF96_HEADER], _COLUMNS, (), name), first_row=0)
    kept = [line if _SURF96.match(line) and not _ATTENUATION.match(line) else "" for line in lines]
    rows = [" ".join(re.split(r"[\s;]+", line.strip().strip('"'))[: layout.width]) for line in kept]
    table = parse_table(rows, layout, _COLUMNS, name)
    others = [n for n, line in enumerate(lines) if not (kept[n] or is_comment(line)) and re.search(r"\d", line)]
    notes = [f"Lines that are no SURF96 velocities, such as line {n + 1}, left out: {len(others)}." for n in others[:1]]
    return replace(table, notes=(*table.notes, *notes), passed_over=())


def _checked(row: Row, table: Table, where: str) -> Row:
    for column, words in _WORDS.items():
        if (word := words.get(re.split(r"[\s_-]", row[column].lower())[0])) is None:
            choices = " or ".join(dict.fromkeys(words.values()))
            raise InputError(f"{where}: {column} {row[column][:40]!r} is unknown. Write {choices}.")
        row[column] = word
    for column in ("station",) if "station" in table.headers else ("longitude", "latitude"):
        if column in table.headers and row[column] is None:
            raise InputError(f"{where}: {column} is missing. Fill it in, or leave the row out.")
    sd_km_s = row["sd_km_s"] or _ASSUMED_SD * row["velocity"]
    return row | {"velocity": round(row["velocity"], 9), "sd_km_s": max(round(sd_km_s, 9), 1e-9)}
