"""What a reader asks of a table, and how a header is matched to it."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from processing.files.tables.times import join_time, names_local_time

METRES = dict.fromkeys(("km", "kilometres", "kilometers"), 1000.0) | dict.fromkeys(("m", "metres", "meters"), 1.0)
METRES |= {"masl": 1.0, "ft": 0.3048, "feet": 0.3048, "mi": 1609.344, "miles": 1609.344}
KILOMETRES = {unit: scale / 1000 for unit, scale in METRES.items()}
DEGREES = {"°": 1.0, "deg": 1.0, "degrees": 1.0, "dd": 1.0}

_DATE = ("date", "origindate", "eventdate")
_YEAR, _MONTH, _DAY = ("year", "yr", "yyyy"), ("month", "mon", "mo", "mm"), ("day", "dy", "dd", "da")
_DAY_OF_YEAR = ("jday", "julday", "julianday", "doy", "dayofyear")
_HOUR, _MINUTE = ("hour", "hr", "hh", "ho"), ("minute", "min", "mn", "mi", "mm")
_SECOND = ("second", "sec", "ss", "seconds", "se")
_HEMISPHERE = re.compile(r"ns|ew|(lat|lon)?(hem|hemi|hemisphere|dir)")
_AROUND_A_UNIT = re.compile(
    r"^(in|degrees|deg)|([ab]m?sl|(above|below|beneath|under|from|wrt|rel(ativeto)?)"
    r"(the)?(mean)?(sealevel|m?sl|geoid|surface|station))$"
)
_GREEK = str.maketrans({"σ": "sigma", "δ": "d", "∆": "d", "κ": "kappa", "ρ": "rho"})


@dataclass(frozen=True)
class Column:
    """`name` and then each alias is sought in the header, whatever the case and punctuation.

    `units` maps a unit, in the header or after a number, to the factor that converts it. `words` gives the
    values of lower-case words that may stand in a cell. An error that follows a number, as in `43.2 ± 3.7`, goes
    to the column named by `spread`.
    """

    name: str
    aliases: tuple[str, ...] = ()
    kind: Literal["number", "text", "time", "flag"] = "number"
    required: bool = True
    bounds: tuple[float, float] = (-math.inf, math.inf)
    units: Mapping[str, float] = field(default_factory=dict)
    words: Mapping[str, float | None] = field(default_factory=dict)
    spread: str = ""


LATITUDE = Column(
    "latitude", ("lat", "evla", "stla", "y"), bounds=(-90, 90), units=DEGREES | {"n": 1, "north": 1, "s": -1}
)
LONGITUDE = Column(
    "longitude",
    ("lon", "long", "lng", "evlo", "stlo", "x"),
    bounds=(-360, 360),
    units=DEGREES | {"e": 1, "east": 1, "w": -1},
)
STATION = Column(
    "station",
    ("sta", "stn", "kstnm", "station code", "sta code", "station name", "sta name", "station id", "site", "net sta"),
    "text",
    required=False,
)


@dataclass(frozen=True)
class ColumnPlace:
    """Where a column lies. An angle may have its hemisphere in a second cell, and a time may span up to six.

    The first `date_cells` of a time's cells give its date.
    """

    indices: tuple[int, ...]
    unit: str | None = None
    date_cells: int = 0

    def text(self, cells: Sequence[str]) -> str:
        parts = [cells[index] if index < len(cells) else "" for index in self.indices]
        if self.date_cells:
            return join_time(parts[: self.date_cells], parts[self.date_cells :])
        return "".join(parts) if parts[-1].isalpha() else parts[0]


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower().translate(_GREEK))


def match_header(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, ColumnPlace]:
    """The place of each column that these header cells name."""
    cells = [re.sub(r"(?<=\S) ?(±|\+/-)[^(\[]*", " ", cell) for cell in cells]  # H ± sd names H
    keys = ["plusorminus" if re.fullmatch(r"(±|\+/?-) ?(\(km\))?", cell) else _key(cell) for cell in cells]
    bare = [_key(re.sub(r"[(\[].*", "", cell)) for cell in cells]
    free = sorted(range(len(cells)), key=lambda index: names_local_time(cells[index]))
    places: dict[str, ColumnPlace] = {}
    for column in columns:
        place = _find(column, free, keys, bare)
        if column.kind == "time" and column.required:
            place = _widen_time(place, {index: bare[index].removesuffix("utc") for index in free})
        elif place and column.units.keys() & {"n", "e"}:
            following = place.indices[0] + 1
            if following in free and _HEMISPHERE.fullmatch(keys[following]):
                place = ColumnPlace((place.indices[0], following), place.unit)
        if place:
            places[column.name] = place
            free = [index for index in free if index not in place.indices]
    return places


def _find(column: Column, free: list[int], keys: list[str], bare: list[str]) -> ColumnPlace | None:
    suffixes = {_key(unit): unit for unit in column.units if _key(unit)}
    for name in map(_key, (column.name, *column.aliases)):
        for index in free:
            if not keys[index].startswith(name):
                continue
            rest = keys[index][len(name) :]
            unit = suffixes.get(rest) or suffixes.get(_AROUND_A_UNIT.sub("", rest))
            if not unit and "km" in suffixes:  # the datum may come before the unit, as in moho_bsl_km
                ends = (each for each in ("km", "m") if rest.endswith(each))
                unit = next((each for each in ends if not _AROUND_A_UNIT.sub("", rest.removesuffix(each))), None)
            is_datum = "km" in suffixes and len(rest) > 2 and not _AROUND_A_UNIT.sub("", rest)
            if unit or is_datum or bare[index] == name or rest in ("", "utc"):
                return ColumnPlace((index,), unit)
    return None


def _widen_time(place: ColumnPlace | None, keys: dict[int, str]) -> ColumnPlace | None:
    """`place` is that of a column named as a time, which may be only the clock."""

    def take(*parts: tuple[str, ...]) -> tuple[int, ...]:
        found: list[int] = []
        for names in parts:
            found += [index for name in names for index in keys if keys[index] == name and index not in found][:1]
        if len(found) < len(parts):
            return ()
        for index in found:  # so that a second `mm` is the minute
            del keys[index]
        return tuple(found)

    date = take(_DATE) or take(_YEAR, _MONTH, _DAY) or take(_YEAR, _DAY_OF_YEAR) or take(("day",))
    clock = place.indices if place else take(_HOUR, _MINUTE, _SECOND) or take(_HOUR, _MINUTE)
    return ColumnPlace((*date, *clock), date_cells=len(date)) if date else place
