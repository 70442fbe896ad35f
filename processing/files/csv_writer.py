"""CSV in which users' text stays text, even in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], comments: Iterable[str] = ()) -> str:
    """Numbers keep their precision, times are ISO 8601, and None and NaN are empty. Comments go on `#` lines."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for comment in comments:
        for line in comment.splitlines():
            # A spreadsheet splits comments into cells too.
            text.write("# " + ",".join(_cell(part) for part in line.replace('"', "'").split(",")) + "\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], comments: Iterable[str] = ()
) -> None:
    path.write_text(csv_text(header, rows, comments), encoding="utf-8", newline="")


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = value.replace("\r\n", "\n").replace("\r", "\n")
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)
