"""The files of `--priors` and `--exclude`, which change the recipe station by station."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from processing.choice import SAME_ORIGIN_S
from processing.errors import InputError
from processing.files.tables.layout import find_layout
from processing.files.tables.reading import STATION, Column, NotATable, parse_table, read_table
from processing.files.tables.text import is_comment, read_lines
from processing.files.tables.times import parse_time
from processing.methods.coda.stack_file import read_stacks
from processing.methods.description import Recipe
from processing.methods.recipes import dotted, recipe_keys, setting_value
from processing.waveforms.receiver_functions import events_of

_STATION = replace(STATION, aliases=(*STATION.aliases, "code", "id"), required=True)
_NETWORK = Column("network", ("net",), kind="text", required=False)
_ORIGIN = Column("time", ("origin time", "origin", "event time", "datetime", "event"), kind="time")
_CODE = re.compile(r"(?=\S*[A-Za-z*])[\w*?]{0,8}\.(?![0-9]+Z$)[\w*?-]{1,8}")


@dataclass(frozen=True)
class Rule:
    """What one row asks for the stations that `pattern` matches. `where` names the file and the row."""

    where: str
    pattern: str
    settings: Mapping[str, Any]
    excluded: datetime | None = None

    def holds_for(self, station: str) -> bool:
        return fnmatchcase(station.upper(), (self.pattern if "." in self.pattern else f"*.{self.pattern}").upper())


def read_priors(path: Path, recipe: Recipe) -> tuple[list[Rule], list[str]]:
    """A table of `station` and recipe keys, or TOML with a section for each station. Also returns notes."""
    lines = read_lines(path, str(path))
    keys = recipe_keys(type(recipe))
    short = {key.removeprefix("prior."): key for key in keys if key.startswith("prior.")}
    if path.suffix.lower() == ".toml":
        return list(_sections(lines, path, keys, short)), []
    aliases = {key: (name,) for name, key in short.items()}
    settings = [
        Column(key, aliases.get(key, ()), "number" if is_number else "text", required=False)
        for key, is_number in keys.items()
        if "." in key or key == "components"
    ]
    columns = [_STATION, _NETWORK, *settings]
    layout = find_layout(lines, columns, (), str(path))
    table = parse_table(lines, layout, columns, str(path))
    if not (given := [column.name for column in settings if column.name in layout.places]):
        raise InputError(
            f"{path}: no column is a key of recipe {recipe.name}. Name one as `prior.moho_km` or `moho_km`."
        )
    used = {index for place in layout.places.values() for index in place.indices}
    notes = list(table.notes)
    if unused := [header for index, header in enumerate(layout.header) if header and index not in used]:
        notes.append(f"{path}: these columns are no keys of the recipe, and had no effect: {', '.join(unused)}.")
    rules = [
        Rule(f"{path}, line {line}", _pattern(row), {key: _typed(row[key]) for key in given if row[key] is not None})
        for line, row in zip(table.lines, table.rows, strict=True)
    ]
    return rules, notes


def _typed(cell: Any) -> Any:
    return setting_value(cell) if isinstance(cell, str) else cell


def _pattern(row: Mapping[str, Any]) -> str:
    code = row["station"] or "*"
    return f"{row['network']}.{code}" if row["network"] and "." not in code else code


def _sections(lines: Sequence[str], path: Path, keys: Iterable[str], short: Mapping[str, str]) -> Iterator[Rule]:
    try:
        sections = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise InputError(f'{path} is not valid TOML: {error}. Begin each station as ["IU.PAB"].') from None
    known = {*short, *(key.partition(".")[0] for key in keys)}
    for name, section in sections.items():
        if not isinstance(section, dict):
            raise InputError(f'{path}: {name} is outside any station\'s section. Begin each station as ["IU.PAB"].')
        # Without quotes, TOML takes [IU.PAB] for a section within a section.
        nested = "." not in name and all(isinstance(each, dict) for each in section.values()) and not known & {*section}
        for pattern, settings in (
            {f"{name}.{code}": section[code] for code in section} if nested else {name: section}
        ).items():
            yield Rule(f"{path}, [{pattern}]", pattern, {short.get(key, key): value for key, value in dotted(settings)})


def read_exclusions(path: Path) -> tuple[list[Rule], list[str]]:
    """Origin times, each for every station or for one: a table of `time` and `station`, or a bare list. And notes."""
    try:
        table = read_table(path, (_ORIGIN, STATION, _NETWORK))
    except NotATable:
        rules = list(_listed(read_lines(path, str(path)), path))
        return rules, [] if rules else [f"{path} lists no earthquake, and had no effect."]
    rows = zip(table.lines, table.rows, strict=True)
    return [_excluding(f"{path}, line {line}", _pattern(row), row["time"]) for line, row in rows], list(table.all_notes)


def _listed(lines: Sequence[str], path: Path) -> Iterator[Rule]:
    for number, line in enumerate(lines, 1):
        words = [word for word in re.split(r'[\s,;"]+', line.partition("#")[0]) if word]
        if not words or is_comment(line) or " ".join(words).lower().replace("_", " ") in ("time", *_ORIGIN.aliases):
            continue
        codes = [word for word in words if _CODE.fullmatch(word)]
        try:
            origin = parse_time(" ".join(word for word in words if word not in codes))
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line.strip()[:60]!r} is no origin time. Write 2012-01-30T05:10:59, "
                "and put NET.STA beside it to leave out only that station's record."
            ) from None
        yield from (_excluding(f"{path}, line {number}", code, origin) for code in codes or ["*"])


def _excluding(where: str, pattern: str, origin: datetime) -> Rule:
    if not origin.timestamp() % 86400:
        raise InputError(f"{where} gives a day and no time. Add the origin's hour and minute, or use records.start.")
    return Rule(where, pattern, {}, origin)


def changes_for(station: str, rules: Iterable[Rule], recipe: Recipe) -> dict[str, Any]:
    """Overrides of `recipe`. A later row wins over an earlier one."""
    own = [rule for rule in rules if rule.holds_for(station)]
    changes = {key: value for rule in own for key, value in rule.settings.items()}
    if origins := {rule.excluded for rule in own if rule.excluded}:
        changes["records.exclude"] = sorted({*origins, *(recipe.records.exclude or ())})
    return changes


def origins_of(source: Any) -> list[datetime]:
    """The earthquakes of a station's waveforms, of its stack file, or of a pool of stations."""
    if isinstance(source, Path):
        stacks = read_stacks(source)
        arrivals = *stacks.arrivals, *(each.arrival for each in stacks.measurements.receiver_functions)
        return [arrival.event.time for arrival in arrivals if arrival]
    if isinstance(source, tuple):
        return [origin for each in source for origin in origins_of(each)]
    return [event.time for event in (*source.events, *events_of(source.receiver_functions, source.station))]


def without_effect(rules: Iterable[Rule], origins: Mapping[str, Sequence[datetime]]) -> Iterator[str]:
    """A note on each row that fits nothing. `origins` are each station's earthquakes."""
    for rule in rules:
        if not (stations := [station for station in origins if rule.holds_for(station)]):
            yield f"{rule.where} had no effect: no station of this run is {rule.pattern}."
        elif rule.excluded and not any(
            abs((origin - rule.excluded).total_seconds()) < SAME_ORIGIN_S
            for each in stations
            for origin in origins[each]
        ):
            yield f"{rule.where} had no effect: no earthquake began within a minute of {rule.excluded:%F %T}."
