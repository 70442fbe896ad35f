"""The one reader of tables: events, stations, models and Moho points give the same values however they were saved."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.formats import table_cells, table_text
from processing.formats.table_columns import LATITUDE, LONGITUDE, Column, Place
from processing.formats.table_layout import Layout, find_layout

__all__ = ["LATITUDE", "LONGITUDE", "MAX_TABLE_BYTES", "Column", "Table", "read_table"]

MAX_TABLE_BYTES = 200_000_000

_LONGEST_VALUE = 80
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """Each row maps every column asked for to its value, or to None. `lines` are the rows' line numbers.

    `headers` holds the header, as written, of each column that the file has, and `units` the unit that it stated.
    `skipped` says why each bad row was left out.
    """

    name: str
    rows: tuple[dict[str, Any], ...]
    lines: tuple[int, ...]
    headers: dict[str, str]
    units: dict[str, str]
    preamble: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def column(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]


def read_table(
    source: Path | str | bytes,
    columns: Sequence[Column],
    *,
    name: str | None = None,
    headerless: Sequence[str] = (),
    skip_bad_rows: bool = False,
) -> Table:
    """Read a file, or its bytes. `headerless` is the order of the columns in a table that has no header.

    A bad row raises InputError, or with `skip_bad_rows` goes to `Table.skipped`. A table with no good row raises.
    """
    name = name or ("The table" if isinstance(source, bytes) else str(source))
    lines = table_text.split_lines(table_text.decode(_content(source, name), name))
    layout = find_layout(lines, columns, headerless, name)
    notes = list(layout.notes)
    body = _body(lines, layout, notes, name)
    present = [column for column in columns if column.name in layout.places]
    texts = {column.name: [_cell(cells, layout.places[column.name]) for _, cells in body] for column in present}
    marks = {column.name: table_cells.decimal_mark(texts[column.name]) for column in present if column.kind == "number"}
    proven = set(marks.values()) - {None}
    table_mark = proven.pop() if len(proven) == 1 else None
    parsers = {
        column.name: _parser(
            column, layout.places[column.name], texts[column.name], marks.get(column.name) or table_mark
        )
        for column in present
    }

    rows, numbers, skipped = [], [], []
    for index, (number, cells) in enumerate(body):
        row = dict.fromkeys(column.name for column in columns)
        try:
            layout.check_width(cells)
            for column in present:
                row[column.name] = _value(column, texts[column.name][index], parsers[column.name])
        except ValueError as error:
            skipped.append(f"{name}, line {number}: {error}.")
            if not skip_bad_rows:
                raise InputError(skipped[0]) from None
        else:
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise InputError(skipped[0] if skipped else f"{name} has a header but no rows. Add the data below it.")
    units = {key: place.unit for key, place in layout.places.items() if place.unit}
    preamble = tuple(line for line in lines[: layout.first_row] if line.strip())
    return Table(name, tuple(rows), tuple(numbers), layout.headers, units, preamble, tuple(skipped), tuple(notes))


def _content(source: Path | str | bytes, name: str) -> bytes:
    try:
        if (len(source) if isinstance(source, bytes) else Path(source).stat().st_size) > MAX_TABLE_BYTES:
            raise InputError(f"{name} is over the limit of {MAX_TABLE_BYTES // 10**6} MB for a table. Split it.")
        return source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the path and its permissions.") from error


def _body(lines: list[str], layout: Layout, notes: list[str], name: str) -> _Rows:
    """The rows of data, without repeated headers, rules, captions and totals."""
    body = []
    for number, cells in table_text.split_rows(lines, layout.first_row, layout.separator):
        text = " ".join(cells)
        if cells == layout.header or not re.search(r"\w", text):
            continue
        if layout.is_caption(cells):
            notes.append(f"{name}, line {number}: {text[:40]!r} is not a row of data, and was passed over.")
        else:
            body.append((number, layout.align(cells)))
    return body


def _cell(cells: list[str], place: Place) -> str:
    parts = [cells[index] if index < len(cells) else "" for index in place.indices]
    if len(parts) == 6:
        whole, _, fraction = parts[5].replace(",", ".").partition(".")
        return "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}.{:0<1}".format(*parts[:5], whole, fraction)
    if len(parts) == 2:
        is_whole = re.search(r"\d[-/.]\w+[-/.]\d", parts[1]) and ":" in parts[1]
        return parts[1] if is_whole else f"{re.sub(r'[ T]00:00(:00)?$', '', parts[0])} {parts[1]}".strip()
    return parts[0]


def _parser(column: Column, place: Place, texts: list[str], mark: str | None) -> Callable[[str], Any]:
    if column.kind == "time":
        return partial(table_cells.parse_time, day_first=table_cells.is_day_first(texts))
    if column.kind == "flag":
        return table_cells.parse_flag
    if column.kind == "text":
        return lambda cell: re.sub(r"^'(?=[=+@-])", "", cell)  # the guard that `write_csv` adds
    scale = column.units[place.unit] if place.unit else 1.0
    low, high = column.bounds

    def parse(cell: str) -> float:
        value, has_unit = table_cells.parse_number(cell, mark, (low / abs(scale), high / abs(scale)), column.units)
        value *= 1.0 if has_unit else scale
        if not low <= value <= high:
            cure = "Check that latitude and longitude are not swapped" if high == 90 else "Check it and its unit"
            raise ValueError(f"is outside {low:g} to {high:g}. {cure}")
        return value

    return parse


def _value(column: Column, cell: str, parse: Callable[[str], Any]) -> Any:
    if cell.lower() in column.words:
        return column.words[cell.lower()]
    # NA is a network code and -- a location code, so only an empty text is missing.
    if not cell or (column.kind != "text" and table_cells.is_missing(cell)):
        if column.required:
            raise ValueError(f"{column.name} is missing. Fill it in, or leave the row out")
        return None
    try:
        if column.kind != "text" and len(cell) > _LONGEST_VALUE:
            raise ValueError("is too long to be one value. Check the separators")
        return parse(cell)
    except ValueError as error:
        raise ValueError(f"{column.name} {cell[:60]!r} {error}") from None
