"""Tables that hold nothing but numbers, as arrays. A grid may have millions of rows."""

import warnings
from collections.abc import Sequence

import numpy as np

from processing.arrays import Floats
from processing.files.tables.columns import Column
from processing.files.tables.layout import Layout
from processing.files.tables.reading import parse_table
from processing.files.tables.text import WHITESPACE, is_comment


def parse_numbers(
    lines: Sequence[str], layout: Layout, columns: Sequence[Column], name: str, skip_bad_rows: bool = False
) -> tuple[dict[str, Floats], list[str]]:
    """The columns that `parse_table` gives, with NaN for what is missing, and a note on each row left out."""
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
