"""Binary SAC, versions 6 and 7. ObsPy's reader costs more per file than all the rest of our reading."""

import math
import re
import struct
from datetime import date
from pathlib import Path

import numpy as np

from processing.records import DAMAGED_FILE
from processing.waveforms.segments import EPOCH, Piece, SacHeader, Segment, Unusable, clean_code

HEADER_BYTES = 632

_FOOTER_BYTES = 176
_UNSET = -12345
_LARGEST_OFFSET_S = 3e9
_RATE_TOLERANCE = 1e-6
_FLOATS = {"delta": 0, "b": 5, "o": 7, "a": 8, "stla": 31, "stlo": 32, "stel": 33, "evla": 35, "evlo": 36}
_FLOATS |= {"evdp": 38, "mag": 39, "baz": 52, "gcarc": 53, "cmpaz": 57, "cmpinc": 58}
# The headers that version 7 repeats in double precision, in the footer's order: delta, the times, and the places.
_IN_FOOTER = (0, 5, 6, 7, 8, *range(10, 21), 36, 35, 32, 31)
_SCALE = 3
_TEXTS = {"kstnm": 440, "khole": 464, "ka": 480, "kcmpnm": 600, "knetwk": 608, "kinst": 624}
_CHANNEL_IN_NAME = re.compile(r"[._-]((?:[BHSE]H)?[ZNERTU]|[BHSE]H[12])(?=[._-]|$)")


def byte_order(head: bytes) -> str | None:
    """The byte order of a SAC file that starts with these bytes, or None for any other file."""
    if len(head) >= HEADER_BYTES:
        for order in "<>":
            if struct.unpack_from(f"{order}i", head, 304)[0] in (6, 7):
                return order
    return None


def index_sac(head: bytes, file_bytes: int, path: str, name: str) -> Segment:
    order = byte_order(head) or "<"
    floats, integers = struct.unpack_from(f"{order}70f", head), struct.unpack_from(f"{order}40i", head, 280)
    if integers[6] == 7 and file_bytes == HEADER_BYTES + 4 * integers[9] + _FOOTER_BYTES:
        floats = _with_footer(floats, path, file_bytes, order)
    value = {key: _number(floats[index]) for key, index in _FLOATS.items()}
    text = {key: _text(head, offset) for key, offset in _TEXTS.items()}
    count, delta_s, begin_s = integers[9], value["delta"], value["b"] or 0.0
    if integers[15] not in (1, 0, _UNSET) or (integers[35] == 0 and file_bytes == HEADER_BYTES + 8 * count):
        raise Unusable("not a waveform", "It holds a spectrum or unevenly spaced data. Give the time series.")
    if count < 1 or file_bytes - 4 * count - HEADER_BYTES not in (0, _FOOTER_BYTES * (integers[6] == 7)):
        raise Unusable(
            DAMAGED_FILE,
            f"Its header promises {count} samples, but it holds {(file_bytes - HEADER_BYTES) // 4}. Copy it again.",
        )
    if not delta_s or not 1e-5 < delta_s < 1e4:
        raise Unusable(DAMAGED_FILE, f"Its sample interval is {floats[0]:g} s. Set the header delta.")
    rate_hz = _nominal(1 / delta_s)
    reference_s = _reference_s(integers)
    start_s = reference_s + begin_s
    end_s = start_s + (count - 1) / rate_hz
    if end_s - reference_s > _LARGEST_OFFSET_S:
        raise Unusable(DAMAGED_FILE, "It claims to last for centuries. Set the header delta.")

    site = _position(value["stla"], value["stlo"])
    epicentre = _position(value["evla"], value["evlo"])
    if site and not epicentre and value["gcarc"] and value["baz"] is not None:
        epicentre = _destination(*site, value["gcarc"], value["baz"])
    pick = _pick(head, floats, value["a"], text["ka"])
    header = SacHeader(
        reference_s,
        None if value["o"] is None else reference_s + value["o"],
        pick and (pick[0], reference_s + pick[1]),
        site and (*site, value["stel"]),
        epicentre,
        value["evdp"],
        round(value["mag"], 2) if value["mag"] else None,
        value["cmpaz"],
        value["cmpinc"],
        text["kinst"].startswith("SYNTH"),
        order,
        floats[_SCALE] if floats[_SCALE] not in (0, _UNSET) and math.isfinite(floats[_SCALE]) else None,
    )
    codes = text["knetwk"], text["kstnm"], text["khole"], _channel(text["kcmpnm"], value["cmpinc"], name)
    return Segment(path, name, *codes, start_s, end_s, rate_hz, HEADER_BYTES, 4 * count, header)


def read_sac(segment: Segment, start_s: float, end_s: float) -> list[Piece]:
    assert segment.sac
    first = max(math.floor((start_s - segment.start_s) * segment.rate_hz), 0)
    stop = min(math.ceil((end_s - segment.start_s) * segment.rate_hz) + 1, segment.size // 4)
    with Path(segment.path).open("rb") as file:
        file.seek(segment.offset + 4 * first)
        content = file.read(4 * max(stop - first, 0))
    samples = np.frombuffer(content, f"{segment.sac.byte_order}f4", len(content) // 4)
    return [Piece(segment.start_s + first / segment.rate_hz, segment.rate_hz, samples)]


def _with_footer(floats: tuple[float, ...], path: str, file_bytes: int, order: str) -> tuple[float, ...]:
    """Single precision leaves times that count from a distant reference wrong by seconds."""
    with Path(path).open("rb") as file:
        file.seek(file_bytes - _FOOTER_BYTES)
        doubles = struct.unpack_from(f"{order}{len(_IN_FOOTER)}d", file.read().ljust(_FOOTER_BYTES, b"\0"))
    if not 1e-5 < doubles[0] < 1e4:  # the footer was left blank
        return floats
    exact = {index: double for index, double in zip(_IN_FOOTER, doubles, strict=True) if _number(double) is not None}
    return tuple(exact.get(index, single) for index, single in enumerate(floats))


def _number(value: float) -> float | None:
    return value if value != _UNSET and abs(value) < _LARGEST_OFFSET_S else None


def _text(head: bytes, offset: int) -> str:
    return clean_code(head[offset : offset + 8].decode("latin-1"))


def _nominal(rate_hz: float) -> float:
    """Undo the single precision of `delta`."""
    rounded = float(f"{rate_hz:.4g}")
    return rounded if abs(rounded / rate_hz - 1) < _RATE_TOLERANCE else rate_hz


def _reference_s(integers: tuple[int, ...]) -> float:
    year, day, hour, minute, second, millisecond = (0 if part == _UNSET else part for part in integers[:6])
    if 0 < year < 100:
        year += 1900 if year >= 50 else 2000
    if not (1800 < year < 2200 and 1 <= day <= 366 and 0 <= hour <= 24 and max(abs(minute), abs(second)) <= 60):
        raise Unusable("no reference time", "Its date is unset or impossible. Set the headers nzyear to nzmsec.")
    days = (date(year, 1, 1) - EPOCH.date()).days + day - 1
    return days * 86400 + hour * 3600 + minute * 60 + second + millisecond / 1000


def _position(latitude: float | None, longitude: float | None) -> tuple[float, float] | None:
    """Some writers leave zeros for unset values, so 0°N 0°E is no position."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None
    return round(latitude, 5), round(longitude, 5)


def _destination(latitude: float, longitude: float, distance: float, azimuth: float) -> tuple[float, float]:
    here, arc, heading = map(math.radians, (latitude, distance, azimuth))
    sine = math.sin(here) * math.cos(arc) + math.cos(here) * math.sin(arc) * math.cos(heading)
    east = math.atan2(math.sin(heading) * math.sin(arc) * math.cos(here), math.cos(arc) - math.sin(here) * sine)
    return math.degrees(math.asin(max(-1.0, min(sine, 1.0)))), (longitude + math.degrees(east) + 180) % 360 - 180


def _pick(head: bytes, floats: tuple[float, ...], first_s: float | None, label: str) -> tuple[str, float] | None:
    """The marker `a`, or a `t` marker labelled P or S. Unlabelled `t` markers may be any phase."""
    if first_s is not None and (first_s or label or any(floats[10:20])):
        return "S" if label in ("S", "IS", "ES") else "P", first_s
    marks = {_text(head, 488 + 8 * n): mark for n, mark in enumerate(floats[10:20]) if _number(mark) is not None}
    return next(((phase, marks[phase]) for phase in "PS" if phase in marks), None)


def _channel(code: str, inclination_deg: float | None, name: str) -> str:
    if code:
        return code
    if found := _CHANNEL_IN_NAME.findall(Path(name).name.upper()):
        return found[-1]
    if inclination_deg in (0, 180, -90):
        return "Z"
    raise Unusable("no component", "Nothing says which component it is. Set the header kcmpnm, such as to BHZ.")
