"""Numbers and flags as people and spreadsheets spell them. Each parser raises ValueError with the cure."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "–", "—"}
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "synthetic"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "observed"), False)
_NUMBER = re.compile(r"([+-]?) ?((?:\d|[.,]\d)[\d.,' ]*(?:[ed][+-]?\d+)?) ?(.*)", re.DOTALL)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d+) ?[°: ] ?(\d\d?(?:[.,]\d+)?)(?!\d) ?[':]? ?(?:(\d\d?(?:[.,]\d+)?) ?(?:\"|'')?)? ?([nsew]?)"
)
_PLAIN = str.maketrans("−–’′″º", "--''\"°")
_SPREAD = re.compile(r"(.*\d[^\d(]*?) ?(?:(?:±|\+/?[-−]) ?([\d.,]+)(\D*)|\((?:± ?([\d.,]+)|(\d*[.,]\d+))\)(\D*))")
_SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+(-]?[.,]?\d[\d.,]*(?:[ed][+-]?\d+)?°?[nsew)-]?", _plain(split_spread(cell)[0])))


def split_spread(cell: str) -> tuple[str, str]:
    """A paper's `43.2 ± 3.7 km` or `43.2 (3.7)` as the value and its error, each with the unit. The error may be ""."""
    if not ("±" in cell or "+" in cell or "(" in cell) or len(cell) > 80 or not (match := _SPREAD.fullmatch(cell)):
        return cell, ""
    value, unit = match[1].strip(), match[3] or match[6] or ""
    own_unit = re.sub(r".*\d", "", value)
    return value + unit * (not own_unit), (match[2] or match[4] or match[5]) + (unit or own_unit)


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN))
    return cell.lower().removeprefix("=").strip("\"'") if cell.startswith(("=", "'")) else cell.lower()


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be decimal, if they agree: 1,5 proves it, but 1,500 doesn't."""
    proven = set()
    for cell in cells:
        if ("," in cell or "." not in proven) and (match := _NUMBER.fullmatch(_plain(cell))):
            digits = match[2].strip()
            mark = max(".,", key=digits.rfind)
            if mark in digits and not _GROUPED[mark].fullmatch(digits):
                proven.add(mark)
    return proven.pop() if len(proven) == 1 else None


def parse_number(
    cell: str, mark: str | None, bounds: tuple[float, float], units: Mapping[str, float]
) -> tuple[float, bool]:
    """The value, and whether the cell gave its own unit. `mark` is the table's decimal mark, if that is known."""
    if mark != "," and _SIMPLE.fullmatch(cell):
        return float(cell), False
    text = _plain(cell).removeprefix("±")
    if "°" in units and text[:1] in ("n", "s", "e", "w"):
        text = text[1:].lstrip() + text[0]
    if text.endswith((")", "-")):  # a spreadsheet's accounting format
        text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
    if "°" in units and (angle := _SEXAGESIMAL.fullmatch(text)) and angle[5] in {"", *units}:
        parts = [float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4)]
        if max(parts[1:]) > 60:
            raise ValueError("has over 60 minutes or seconds. Write it in decimal degrees")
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
