"""Dates and times as people and spreadsheets spell them. Each parser raises ValueError with the cure."""

import re
import warnings
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal

from dateutil import parser as dates

DateOrder = Literal["dmy", "mdy", "ymd"]

_SHORT_DATE = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-.,/ ]?(\d{3})(?:[T ,.:](.*))?")
_WHOLE_TIME = re.compile(r"\d[-/.]\w{1,9}[-/.]\d.{0,9}:|^\d{8}")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_ORDER_IN_HEADER: dict[DateOrder, str] = {"dmy": r"dd\W?mm\W?yy", "mdy": r"mm\W?dd\W?yy", "ymd": r"yy\W?mm\W?dd"}
_LOCAL = re.compile(
    r"(?<![a-z])(local|(utc|gmt) ?[+-] ?0?[1-9]|(a[cew]|nz|[cempijkb])[sd]t|[cew]es?t|sast|wib)(?![a-z])", re.IGNORECASE
)
_STATED_ZONE = re.compile(r":\d\d([.,]\d+)? ?(Z|UTC|GMT|[+-]\d)")


def names_local_time(header: str) -> bool:
    return bool(_LOCAL.search(header))


def states_zone(cell: str) -> bool:
    return bool(_STATED_ZONE.search(cell))


def join_time(date: Sequence[str], clock: Sequence[str]) -> str:
    """One text from a date and a clock. Each is one cell, or a cell for each of its parts."""
    if len(clock) == 1 and _WHOLE_TIME.search(clock[0]):
        return clock[0]
    day = _join_date([_whole(part) for part in date])
    if not clock:
        return day
    if not any(clock):  # which is a missing time, and not midnight
        return day if ":" in day else ""
    return f"{re.sub(r'[ T]00:00(:00)?$', '', day)} {_join_clock(clock)}".strip()


def _whole(part: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", part)


def _join_date(parts: Sequence[str]) -> str:
    first, *rest = parts
    if not rest and re.fullmatch(r"\d{5}", first):
        return f"{_SPREADSHEET_EPOCH + timedelta(days=int(first)):%Y-%m-%d}"
    if rest and re.fullmatch(r"\d\d?", first):  # left short, the year could pass for the day
        first = str(int(first) + (1900 if int(first) >= 50 else 2000))
    return "-".join([first, *(part.zfill(3 if len(rest) == 1 else 2) for part in rest)])


def _join_clock(parts: Sequence[str]) -> str:
    if len(parts) > 1:
        return ":".join(re.sub(r"^\d(?!\d)", r"0\g<0>", _whole(part)) for part in parts)
    # Stored as a number, hhmmss.ss loses its leading zeros.
    return re.sub(r"^(\d{5}(?!\d)|\d{3,4}(?=[.,]\d))", lambda digits: digits[0].zfill(6), parts[0])


def date_order(cells: Iterable[str], header: str = "") -> DateOrder | None:
    """The order of dates such as 01/02/12, if any of them shows it, or else if their header does."""
    orders: set[DateOrder] = set()
    for cell in cells:
        if match := _SHORT_DATE.match(cell):
            if int(match[1]) > 31 and len(match[4]) == 2:
                return "ymd"
            if int(match[1]) > 12 or match[2] == ".":
                orders.add("dmy")
            elif int(match[3]) > 12:
                orders.add("mdy")
    stated = {order for order, pattern in _ORDER_IN_HEADER.items() if re.search(pattern, header, re.IGNORECASE)}
    orders = stated if stated == {"ymd"} or not orders else orders
    return orders.pop() if len(orders) == 1 else None


def may_start_with_the_year(cells: Sequence[str], header: str) -> bool:
    """Whether dates that are read as day/month/year, such as 19/05/10, would all make sense the other way round."""
    matches = [_SHORT_DATE.match(cell) for cell in cells]
    fits = all(each and each[2] != "." and len(each[4]) == 2 and 1 <= int(each[4]) <= 31 for each in matches)
    return fits and not date_order((), header) and date_order(cells) == "dmy"


def parse_time(cell: str, order: DateOrder | None = None) -> datetime:
    """A time in UTC, which is also the zone of one that names none."""
    cell = cell.strip("'")
    if re.fullmatch(r"(\S+ )?\d\d:\d\d[.,]\d", cell):
        lost = "hour" if " " in cell else "date and hour"
        raise ValueError(f"has lost its {lost}, as in a spreadsheet's CSV. Use the file from before it was saved")
    if compact := re.match(r"(\d\d)(\d\d)(\d\d)(?=[ T]|$)", cell):
        if not order:
            raise ValueError("may put the year or the day first. Write dates as year-month-day")
        cell = "/".join(compact.groups()) + cell[6:]
    match = _SHORT_DATE.match(cell)
    if match and (order is None or (order == "ymd" and len(match[4]) == 4)):
        first, second, order = int(match[1]), int(match[3]), None
        if first != second and max(first, second) <= 12:
            raise ValueError("may put the day or the month first. Write dates as year-month-day")
    try:
        time = _parse_time(cell, order if match else None)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, ArithmeticError, dates.UnknownTimezoneWarning):
        raise ValueError("is not a date and time. Write it as 2012-01-30T05:10:59.5, in UTC") from None


def _parse_time(cell: str, order: DateOrder | None) -> datetime:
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
        return _parse_time(f"{match[1]}:59{match[2] or ''}{match[3]}", order) + timedelta(seconds=1)
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        cell = re.sub(r"(:\d\d),(\d)", r"\1.\2", re.sub(r"(?:UTC|GMT)(?=[+-]\d)", "", cell))
    # dateutil fills what is absent from a default, so two defaults show whether the date was whole.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first, second = (
            dates.parse(cell, default=default, dayfirst=order == "dmy", yearfirst=order == "ymd")
            for default in (datetime(2000, 1, 1, tzinfo=UTC), datetime(2004, 3, 2, tzinfo=UTC))
        )
    if first != second:
        raise ValueError(cell)
    return first
