"""The one reader of tables: events, stations, models and Moho points give the same values however they were saved."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.files.tables import cells as table_cells
from processing.files.tables import text as table_text
from processing.files.tables import times as table_times
from processing.files.tables.cells import split_spread
from processing.files.tables.columns import LATITUDE, LONGITUDE, STATION, Column, ColumnPlace
from processing.files.tables.layout import Layout, find_layout
from processing.files.tables.text import WHITESPACE, NotATable, is_comment, read_lines

__all__ = ["LATITUDE", "LONGITUDE", "STATION", "Column", "NotATable", "Table", "parse_table", "read_table"]

_LONGEST_VALUE = 80
_Parser = Callable[[str], Any]


@dataclass(frozen=True)
class Table:
    """Each row maps every column asked for to its value, or to None. `lines` are the rows' line numbers.

    `headers` holds the header, as written, of each column that the file has, and `units` the unit that it stated.
    `skipped` says why each bad row was left out, and `passed_over` names the columns that were not asked for.
    """

    name: str
    rows: tuple[dict[str, Any], ...]
    lines: tuple[int, ...]
    headers: dict[str, str]
    units: dict[str, str]
    preamble: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()

    def column(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    @property
    def all_notes(self) -> tuple[str, ...]:
        """`notes`, and one that names the columns passed over."""
        unused = f"{self.name}: these columns were passed over: {', '.join(self.passed_over)}."
        return (*self.notes, unused) if self.passed_over else self.notes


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
    lines = read_lines(source, name)
    return parse_table(lines, find_layout(lines, columns, headerless, name), columns, name, skip_bad_rows)


def parse_table(
    lines: Sequence[str], layout: Layout, columns: Sequence[Column], name: str, skip_bad_rows: bool = False
) -> Table:
    """`read_table`, for lines whose layout is known."""
    notes = list(layout.notes)
    present = [column for column in columns if column.name in layout.places]
    texts: dict[str, list[str]] = {column.name: [] for column in present}
    numbers, faults = [], {}
    for number, cells in _body(lines, layout, present, notes, name):
        numbers.append(number)
        for key, column_texts in texts.items():
            column_texts.append(layout.places[key].text(cells))
        if fault := layout.width_fault(cells):
            faults[number] = fault
    layout = _split_spreads(columns, layout, texts)
    present = [column for column in columns if column.name in texts]
    parsers = _parsers(present, layout, texts)

    rows, skipped = {}, []
    for index, number in enumerate(numbers):
        row = dict.fromkeys(column.name for column in columns)
        try:
            if number in faults:
                raise ValueError(faults[number])
            for column in present:
                row[column.name] = _value(column, texts[column.name][index], parsers[column.name])
        except ValueError as error:
            skipped.append(f"{name}, line {number}: {error}.")
            if not skip_bad_rows:
                raise InputError(skipped[0]) from None
        else:
            rows[number] = row
    if not rows:
        raise InputError(skipped[0] if skipped else f"{name} has a header but no rows. Add the data below it.")
    notes += [f"{name}: {doubt}" for column in present for doubt in _doubts(column, layout, texts[column.name])]
    units = {key: place.unit for key, place in layout.places.items() if place.unit}
    preamble = tuple(line for line in lines[: layout.first_row] if line.strip())
    remarks = tuple(skipped), tuple(notes), layout.passed_over
    return Table(name, tuple(rows.values()), tuple(rows), layout.headers, units, preamble, *remarks)


def _split_spreads(columns: Sequence[Column], layout: Layout, texts: dict[str, list[str]]) -> Layout:
    """Take the errors out of cells such as `43.2 ± 3.7`, and give them to their column unless it has its own."""
    places = dict(layout.places)
    for column in columns:
        if column.kind == "number" and texts.get(column.name):
            values, spreads = zip(*map(split_spread, texts[column.name]), strict=True)
            texts[column.name] = list(values)
            if column.spread and any(spreads) and not any(texts.get(column.spread, ())):
                texts[column.spread], places[column.spread] = list(spreads), places[column.name]
    return replace(layout, places=places)


def _body(
    lines: Sequence[str], layout: Layout, columns: Sequence[Column], notes: list[str], name: str
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, without repeated headers, rules, captions and totals."""
    # Where no number is required, words alone make a row.
    worded = [layout.places[column.name] for column in columns if column.kind == "text"]
    if any(column.required and column.kind != "text" for column in columns):
        worded = []
    for number, cells in table_text.split_rows(lines, layout.first_row, layout.separator):
        text = " ".join(cells)
        if cells in (layout.header, layout.units_row) or not re.search(r"\w", text):
            continue
        is_worded = sum(bool(place.text(cells)) for place in worded) == sum(map(bool, cells)) > 1
        if not is_worded and layout.is_caption(cells):
            notes.append(f"{name}, line {number}: {text[:40]!r} is not a row of data, and was passed over.")
        else:
            yield number, layout.align(cells)


def _doubts(column: Column, layout: Layout, texts: list[str]) -> Iterator[str]:
    """Where the likeliest reading of a column was taken, but another is possible."""
    header, unit = layout.headers[column.name], layout.places[column.name].unit
    if unit and column.units[unit] < 0 and all(text.startswith("-") for text in texts):
        yield f"all of {header!r} is negative, so it was read as the opposite hemisphere. Check the signs."
    if column.units and "°" not in column.units and not unit and re.search(r"[(\[](?!.*(?:sea|s\.?l|surface))", header):
        yield f"{header!r} names no unit that we know, so it was read as if it named none."
    if column.kind == "time" and table_times.may_start_with_the_year(texts, header):
        yield f"the years in {header!r} have two digits, and were taken to come last. Write them in full to be sure."


def _parsers(columns: Sequence[Column], layout: Layout, texts: dict[str, list[str]]) -> dict[str, _Parser]:
    """A column that doesn't show its decimal mark takes the one that the others agree on."""
    marks = {column.name: table_cells.decimal_mark(texts[column.name]) for column in columns if column.kind == "number"}
    proven = set(marks.values()) - {None}
    table_mark = proven.pop() if len(proven) == 1 else None
    parsers: dict[str, _Parser] = {}
    for column in columns:
        if column.kind == "number":
            parsers[column.name] = _number_parser(column, layout.places[column.name], marks[column.name] or table_mark)
        elif column.kind == "time":
            parsers[column.name] = _time_parser(column, layout.headers[column.name], texts[column.name])
        else:
            parsers[column.name] = table_cells.parse_flag if column.kind == "flag" else _unguarded
    return parsers


def _unguarded(cell: str) -> str:
    """Without the quote that `write_csv` puts before what could be a formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'@", "'-")) else cell


def _time_parser(column: Column, header: str, texts: list[str]) -> _Parser:
    # Hours hardly matter to the optional times, which are those of a station's opening and closing.
    order, is_local = table_times.date_order(texts, header), column.required and table_times.names_local_time(header)

    def parse(cell: str) -> datetime:
        if is_local and not table_times.states_zone(cell):
            raise ValueError(f"is local, by its header {header!r}. Convert it to UTC, or add its offset, as +10:00")
        return table_times.parse_time(cell, order)

    return parse


def _number_parser(column: Column, place: ColumnPlace, mark: str | None) -> _Parser:
    scale = column.units[place.unit] if place.unit else 1.0
    low, high = column.bounds
    bounds = low / abs(scale), high / abs(scale)

    def parse(cell: str) -> float:
        value, has_unit = table_cells.parse_number(cell, mark, bounds, column.units)
        value *= 1.0 if has_unit else scale
        if not low <= value <= high:
            cure = "Check that latitude and longitude are not swapped" if high == 90 else "Check it and its unit"
            raise ValueError(f"is outside {low:g} to {high:g}. {cure}")
        return value

    return parse


def _value(column: Column, cell: str, parse: _Parser) -> Any:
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


def parse_numbers(
    lines: Sequence[str], layout: Layout, columns: Sequence[Column], name: str, skip_bad_rows: bool = False
) -> tuple[dict[str, Floats], list[str]]:
    """A table of numbers alone, such as a grid, as arrays with NaN where missing, and a note on each row left out."""
    if plain := _plain_columns(lines, layout, columns):
        return plain, []
    table = parse_table(lines, layout, columns, name, skip_bad_rows)
    notes = [note for note in table.notes if note not in layout.notes] + [f"Skipped {each}" for each in table.skipped]
    return {column.name: np.array(table.column(column.name), float) for column in columns}, notes


def _plain_columns(lines: Sequence[str], layout: Layout, columns: Sequence[Column]) -> dict[str, Floats] | None:
    """NumPy is many times quicker, but serves only if every cell is a plain number that its column allows."""
    separator = None if layout.separator == WHITESPACE else layout.separator
    # NumPy would take a spreadsheet's #N/A for a comment.
    rows = [line for line in lines[layout.first_row :] if "#" not in line or not is_comment(line)]
    try:
        with warnings.catch_warnings(action="ignore"):  # of a table with no rows
            cells = np.loadtxt(rows, comments=None, delimiter=separator, ndmin=2)
    except ValueError:
        return None
    if cells.shape[1] != layout.width or np.isinf(cells).any():
        return None
    found: dict[str, Floats] = {}
    for column in columns:
        place, (low, high) = layout.places[column.name], column.bounds
        values = found[column.name] = cells[:, place.indices[0]] * (column.units[place.unit] if place.unit else 1.0)
        if not ((low <= values) & (values <= high) | (np.isnan(values) & (not column.required))).all():
            return None
    return found
