"""Finding a table's header, separator and first row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from processing.files.tables.cells import is_missing, looks_numeric
from processing.files.tables.columns import Column, ColumnPlace, match_header
from processing.files.tables.text import SEPARATORS, WHITESPACE, NotATable, is_comment, split_cells

_SEARCHED_LINES = 300
_LONGEST_HEADER = 5000
_DATE, _CLOCK = re.compile(r"\d+[-/.]\w+[-/.]\d+"), re.compile(r"\d+:\d\d\S*")


@dataclass(frozen=True)
class Layout:
    separator: str
    first_row: int
    places: dict[str, ColumnPlace]
    width: int
    header: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    units_row: list[str] = field(default_factory=list)

    @property
    def headers(self) -> dict[str, str]:
        return {name: " ".join(self._above(place)) for name, place in self.places.items()}

    @property
    def passed_over(self) -> tuple[str, ...]:
        """The headers of the columns that nothing asked for, or their numbers if there is no header."""
        taken = {index for place in self.places.values() for index in place.indices}
        names = self.header or [f"column {index + 1}" for index in range(self.width)]
        return tuple(name[:40] for index, name in enumerate(names) if name and index not in taken)

    def _above(self, place: ColumnPlace) -> list[str]:
        return [self.header[index] for index in place.indices] if self.header else []

    def align(self, cells: list[str]) -> list[str]:
        """Rejoin the date and clock that whitespace split, and drop a comment at the row's end."""
        if self.separator == WHITESPACE:
            cells = cells[: next((n for n, cell in enumerate(cells) if cell.startswith("#")), len(cells))]
            for n in range(min(len(cells) - 1, 2 * self.width), 0, -1):
                if len(cells) > self.width and _CLOCK.fullmatch(cells[n]) and _DATE.fullmatch(cells[n - 1]):
                    cells[n - 1 : n + 1] = [f"{cells[n - 1]} {cells[n]}"]
        elif "#" in cells[-1]:
            cells[-1] = re.sub(r"(?<=\d)\s++#.*", "", cells[-1])
        return cells

    def is_caption(self, cells: list[str]) -> bool:
        """A row of units, a footnote or a total: words where the numbers should be."""
        if re.fullmatch(r"(grand |sub)?totals?:?|sum|mean|average", cells[0].lower()):
            return True
        if self.width > 2 and len(cells) == 1:
            return cells[0][0].isalpha() and not re.search(r"\d[,;|\s]+[+-]?\d+[.,]\d", cells[0])
        return not any(re.match(r"\W*+[NSEW]? ?\d|#", cell) for cell in cells) and not any(
            map(is_missing, filter(None, cells))
        )

    def width_fault(self, cells: list[str]) -> str | None:
        """More numbers than headers means that the cells have shifted, as unquoted decimal commas make them."""
        extra = cells[self.width :]
        if not (extra and self.separator in (",", WHITESPACE) and all(map(looks_numeric, extra))):
            return None
        return (
            f"{len(cells)} values stand where {self.width} are expected. "
            "Use decimal points, quote any cell that holds the separator, and name every column"
        )


def find_layout(lines: Sequence[str], columns: Sequence[Column], headerless: Sequence[str], name: str) -> Layout:
    required = [column for column in columns if column.required]
    best: Layout | None = None
    nearest: Layout | None = None
    for index, line in _opening(lines):
        is_data = not is_comment(line) and _is_numeric_row(line, min(2, len(required)))
        if is_data and best:
            break
        for layout in () if is_data else _readings(line, index, columns):
            if all(column.name in layout.places for column in required):
                if (
                    not best
                    or len(layout.places) > len(best.places)
                    or (best.first_row <= index and _is_note(lines, best))
                ):
                    best = layout
            elif len(layout.places) > (len(nearest.places) if nearest else 0):
                nearest = layout
    if best:
        return _with_units_row(best, lines, columns)

    # A header that names only some columns may name them in another order, so it is never passed over.
    has_header = nearest and len(nearest.places) > 1 and not _is_note(lines, nearest)
    by_order = _by_order(lines, headerless, len(required), name) if headerless and not has_header else None
    if by_order and not (nearest and _contradicts(nearest, by_order, lines)):
        return by_order
    if not any(line.strip() for line in lines):
        raise NotATable(f"{name} is empty. It needs the columns {', '.join(column.name for column in required)}.")
    missing = [column for column in required if not nearest or column.name not in nearest.places]
    wanted = "; ".join(" or ".join((column.name, *column.aliases[:2])) for column in missing)
    seen = f", line {nearest.first_row}: the header lacks" if nearest else " has no header that names"
    raise NotATable(f"{name}{seen} {', '.join(column.name for column in missing)}. Name the columns: {wanted}.")


def _opening(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The lines that could be the header or the first row, with their indices."""
    filled = islice(((index, line) for index, line in enumerate(lines) if line.strip()), _SEARCHED_LINES)
    return ((index, line) for index, line in filled if len(line) <= _LONGEST_HEADER)


def _readings(line: str, index: int, columns: Sequence[Column]) -> list[Layout]:
    line = re.sub(r"^\s*[#%!/>]+ *((columns?|fields|format) *: *)?", "", line, flags=re.IGNORECASE)
    readings = []
    for separator in SEPARATORS:
        if separator in line:
            cells = split_cells(line, separator)
            readings.append(Layout(separator, index + 1, match_header(cells, columns), len(cells), cells))
    return sorted(readings, key=lambda layout: -len(layout.places))[:1]


def _is_note(lines: Sequence[str], layout: Layout) -> bool:
    """Whether a supposed header is prose that happens to use the columns' names."""
    return is_comment(lines[layout.first_row - 1]) or layout.width > 2 * len(layout.places)


def _contradicts(header: Layout, by_order: Layout, lines: Sequence[str]) -> bool:
    """Whether a line that is cut just like the rows below it puts a column elsewhere than their order would."""
    row = split_cells(lines[by_order.first_row], by_order.separator)
    is_header = header.first_row == by_order.first_row and header.separator != WHITESPACE and header.width == len(row)
    return is_header and any(
        by_order.places.get(key, place).indices != place.indices for key, place in header.places.items()
    )


def _is_numeric_row(line: str, least: int) -> bool:
    cells = [cell.strip('"') for cell in re.split(r"[\s,;|]+", line.strip())]
    return sum(map(looks_numeric, cells)) >= max(least, 1)


def _with_units_row(layout: Layout, lines: Sequence[str], columns: Sequence[Column]) -> Layout:
    rows = (line for line in lines[layout.first_row :] if re.search(r"\w", line) and not is_comment(line))
    following = next(rows, "")
    if layout.separator not in following and following:
        # A commented header is often spaced out above rows that use another separator, or the reverse.
        fitting = (each for each in SEPARATORS if len(split_cells(following, each)) == layout.width)
        layout = replace(layout, separator=next(fitting, layout.separator))
    row = split_cells(following, layout.separator)
    cells = [re.sub(r" (b|below|a|above)\b.*| [ab]m?sl", "", cell.strip("()[]").lower()) for cell in row]
    places = dict(layout.places)
    for column in columns:
        place = places.get(column.name)
        if place and place.indices[0] < len(cells) and cells[place.indices[0]] in column.units:
            places[column.name] = replace(place, unit=cells[place.indices[0]])
    is_units = places != layout.places or any(place.unit in cells for place in places.values())
    return replace(layout, places=places, units_row=row if is_units and not any(map(looks_numeric, row)) else [])


def sample_rows(lines: Sequence[str]) -> list[list[str]]:
    """The cells of some rows of numbers, from far enough down to be past any heading."""
    rows = (_numeric_cells(line, 3) for _, line in reversed(list(_opening(lines))))
    return [cells for _, cells in islice(filter(None, rows), 20)]


def _numeric_cells(line: str, least: int, most: int | None = None) -> tuple[str, list[str]] | None:
    """The separator and cells of a row that has no header to go by. One of its cells may be a name."""
    for separator in () if is_comment(line) else (*SEPARATORS[:3], WHITESPACE, ","):
        cells = split_cells(line.partition("#")[0], separator)
        numeric = [looks_numeric(cell) and not cell.endswith(",") for cell in cells[:most]]
        if len(cells) >= least and sum(numeric) >= least - (len(cells) > least) and any(numeric[:2]):
            return separator, cells
    return None


def _by_order(lines: Sequence[str], order: Sequence[str], least: int, name: str) -> Layout | None:
    for index, line in _opening(lines):
        if row := _numeric_cells(line, least, len(order)):
            separator, cells = row
            places = {column: ColumnPlace((n,)) for n, column in enumerate(order)}
            note = f"{name} has no header that we know, so its columns were read as {', '.join(order[: len(cells)])}."
            while index and _is_spoilt_row(lines[index - 1], separator, len(cells)):
                index -= 1
            return Layout(separator, index, places, max(len(cells), len(order)), notes=(note,))
    return None


def _is_spoilt_row(line: str, separator: str, width: int) -> bool:
    """A row with one bad cell must be reported, and not pass for a title."""
    cells = split_cells(line, separator)
    return len(cells) == width > 2 and sum(map(looks_numeric, cells)) == width - 1 and not is_comment(line)
