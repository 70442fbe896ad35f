"""What a reader asks of a table, and how a header is matched to it."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

KILOMETRES = {"km": 1.0, "m": 1e-3, "metres": 1e-3, "meters": 1e-3, "kilometres": 1.0, "kilometers": 1.0}
METRES = {unit: 1000 * scale for unit, scale in KILOMETRES.items()} | {"ft": 0.3048, "feet": 0.3048, "masl": 1.0}
DEGREES = {"°": 1.0, "deg": 1.0, "degrees": 1.0, "dd": 1.0}

_DATE = ("date", "origin date", "event date", "day")
_TIME_PARTS = (
    ("year", "yr", "yyyy"),
    ("month", "mon", "mo"),
    ("day", "dy", "dd", "da"),
    ("hour", "hr", "hh", "ho"),
    ("minute", "min", "mn", "mi"),
    ("second", "sec", "ss", "seconds", "se"),
)


@dataclass(frozen=True)
class Column:
    """`name` and then each alias is sought in the header, whatever the case and punctuation.

    `units` maps a unit, in the header or after a number, to the factor that converts it. `words` gives the
    values of lower-case words that may stand for a number.
    """

    name: str
    aliases: tuple[str, ...] = ()
    kind: Literal["number", "text", "time", "flag"] = "number"
    required: bool = True
    bounds: tuple[float, float] = (-math.inf, math.inf)
    units: Mapping[str, float] = field(default_factory=dict)
    words: Mapping[str, float] = field(default_factory=dict)


LATITUDE = Column(
    "latitude", ("lat", "evla", "stla", "y"), bounds=(-90, 90), units=DEGREES | {"n": 1, "north": 1, "s": -1}
)
LONGITUDE = Column(
    "longitude",
    ("lon", "long", "lng", "evlo", "stlo", "x"),
    bounds=(-360, 360),
    units=DEGREES | {"e": 1, "east": 1, "w": -1},
)


@dataclass(frozen=True)
class Place:
    """Where a column lies. A time may span a date and a clock, or six parts."""

    indices: tuple[int, ...]
    unit: str | None = None


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def match_header(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, Place]:
    """The place of each column that these header cells name."""
    keys = [_key(cell) for cell in cells]
    bare = [_key(re.sub(r"[(\[].*", "", cell)) for cell in cells]
    places: dict[str, Place] = {}
    for column in columns:
        taken = {index for place in places.values() for index in place.indices}
        free = [index for index in range(len(cells)) if index not in taken]
        place = _find(column, free, keys, bare)
        if column.kind == "time" and column.required:
            place = _widen_time(place, bare)
        if place:
            places[column.name] = place
    return places


def _find(column: Column, free: list[int], keys: list[str], bare: list[str]) -> Place | None:
    suffixes = {_key(unit): unit for unit in column.units if _key(unit)}
    for name in map(_key, (column.name, *column.aliases)):
        for index in free:
            if not keys[index].startswith(name):
                continue
            rest = keys[index][len(name) :]
            unit = suffixes.get(rest) or suffixes.get(re.sub(r"^(in|degrees|deg)", "", rest))
            if unit or bare[index] == name or rest in ("", "utc"):
                return Place((index,), unit)
    return None


def _widen_time(place: Place | None, keys: list[str]) -> Place | None:
    parts = [next((keys.index(name) for name in names if name in keys), -1) for names in _TIME_PARTS]
    if place is None and min(parts) >= 0:
        return Place(tuple(parts))
    date = next((keys.index(key) for key in keys if key.removesuffix("utc") in map(_key, _DATE)), None)
    if date is None:
        return place
    return Place((date, *place.indices)) if place and date not in place.indices else Place((date,))
