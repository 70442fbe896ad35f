"""Numbers, times and flags as people and spreadsheets spell them. Each parser raises ValueError with the cure."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta

from dateutil import parser as dates

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "–", "—"}
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "synthetic"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "observed"), False)
_NUMBER = re.compile(r"([+-]?) ?((?:\d|[.,]\d)[\d.,' ]*(?:[ed][+-]?\d+)?) ?(.*)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d+) ?[°:] ?(\d+(?:[.,]\d+)?) ?[':]? ?(?:(\d+(?:[.,]\d+)?) ?(?:\"|'')?)? ?([nsew]?)"
)
_PLAIN = str.maketrans("−–’′″º", "--''\"°")
_YEAR_LAST = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-.,/ ](\d{3})(?:[T ,.:](.*))?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,]*(?:[ed][+-]?\d+)?°?[nsew]?", _plain(cell)))


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN))
    return cell.lower().removeprefix("=").strip("\"'") if cell.startswith(("=", "'")) else cell.lower()


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be decimal, if they agree: 1,5 proves it, but 1,500 doesn't."""
    proven = set()
    for cell in cells:
        if match := _NUMBER.fullmatch(_plain(cell)):
            digits = match[2].strip()
            mark = max(".,", key=digits.rfind)
            if mark in digits and not _GROUPED[mark].fullmatch(digits):
                proven.add(mark)
    return proven.pop() if len(proven) == 1 else None


def parse_number(
    cell: str, mark: str | None, bounds: tuple[float, float], units: Mapping[str, float]
) -> tuple[float, bool]:
    """The value, and whether the cell gave its own unit. `mark` is the table's decimal mark, if that is known."""
    text = _plain(cell)
    if text.endswith((")", "-")):  # a spreadsheet's accounting format
        text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
    if "°" in units and (angle := _SEXAGESIMAL.fullmatch(text)) and angle[5] in {"", *units}:
        parts = [float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4)]
        sign = -1.0 if angle[1] == "-" else units.get(angle[5], 1.0)
        return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600), True
    match = _NUMBER.fullmatch(text)
    unit = match[3].replace(" ", "") if match else ""
    if len(unit) > 1:
        unit = unit.removeprefix("°")
    if not match or (unit and unit not in units):
        raise ValueError("is not a number. Correct it, or leave the row out")
    scale = units[unit] if unit else 1.0
    if match[1] == "-":
        scale = -abs(scale)
    digits = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", match[2].strip()).replace("d", "e")
    last = max(".,", key=digits.rfind)
    if _GROUPED[last].fullmatch(digits) and (mark != last or digits.count(last) > 1):
        grouped = scale * float(digits.replace(last, ""))
        if digits.count(last) > 1 or (bounds[0] <= grouped <= bounds[1] and mark):
            return grouped, bool(unit)
        if last == "," and bounds[0] <= grouped <= bounds[1]:
            raise ValueError(
                f"may be {digits.replace(',', '.')} or {digits.replace(',', '')}. Write it as one of those"
            )
    whole, _, fraction = digits.rpartition(last) if last in digits else (digits, "", "")
    other = "," if last == "." else "."
    if _GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    try:
        value = scale * float(f"{whole}.{fraction}" if last in digits else whole)
    except ValueError:
        raise ValueError("is not a number. Write it as 1234.5") from None
    if not math.isfinite(value):
        raise ValueError("is too large to be a measurement. Correct it")
    return value, bool(unit)


def parse_flag(cell: str) -> bool:
    if cell.lower() not in _FLAGS:
        raise ValueError("is neither true nor false. Write one of those")
    return _FLAGS[cell.lower()]


def is_day_first(cells: Iterable[str]) -> bool | None:
    """Whether these dates put the day before the month, if any of them shows it."""
    orders = set()
    for cell in cells:
        if match := _YEAR_LAST.match(cell):
            if int(match[1]) > 12 or match[2] == ".":
                orders.add(True)
            elif int(match[3]) > 12:
                orders.add(False)
    return orders.pop() if len(orders) == 1 else None


def parse_time(cell: str, day_first: bool | None = None) -> datetime:
    """A time in UTC, which is also the zone of one that names none."""
    cell = cell.strip("'")
    if (match := _YEAR_LAST.match(cell)) and day_first is None:
        first, second = int(match[1]), int(match[3])
        if first != second and max(first, second) <= 12:
            raise ValueError("may put the day or the month first. Write dates as year-month-day")
    try:
        time = _parse_time(cell, bool(match and day_first))
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, ArithmeticError, dates.UnknownTimezoneWarning):
        raise ValueError("is not a date and time. Write it as 2012-01-30T05:10:59.5, in UTC") from None


def _parse_time(cell: str, day_first: bool) -> datetime:
    if match := re.fullmatch(r"(\d+)([.,]\d+)?", cell):
        fraction = float((match[2] or "0").replace(",", "."))
        if len(match[1]) == 5:
            return _SPREADSHEET_EPOCH + timedelta(seconds=round((int(match[1]) + fraction) * 86400, 3))
        if len(match[1]) in (9, 10, 13):
            return datetime.fromtimestamp((int(match[1]) + fraction) / (1000 if len(match[1]) == 13 else 1), UTC)
        if len(match[1]) == 14:
            cell = f"{cell[:8]}T{cell[8:]}"
    if match := _DAY_OF_YEAR.fullmatch(cell):
        cell = f"{datetime.strptime(f'{match[1]} {match[2]} Z', '%Y %j %z'):%Y-%m-%d} {match[3] or ''}".strip()
    if match := re.fullmatch(r"(.*\d:\d\d):60([.,]\d+)?(Z?)", cell):  # a leap second, or 59.96 rounded
        return _parse_time(f"{match[1]}:59{match[2] or ''}{match[3]}", day_first) + timedelta(seconds=1)
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        cell = re.sub(r"(:\d\d),(\d)", r"\1.\2", re.sub(r"(?:UTC|GMT)(?=[+-]\d)", "", cell))
    # dateutil fills what is absent from a default, so two defaults show whether the date was whole.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        defaults = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2004, 3, 2, tzinfo=UTC))
        first, second = (dates.parse(cell, default=default, dayfirst=day_first) for default in defaults)
    if first != second:
        raise ValueError(cell)
    return first
