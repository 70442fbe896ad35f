"""Telling receiver functions from seismograms, in the SAC files of each known writer and in plain tables."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.files.tables.columns import METRES, match_header
from processing.files.tables.layout import find_layout
from processing.files.tables.reading import LATITUDE, LONGITUDE, STATION, Column, parse_table, read_table
from processing.files.tables.text import read_lines
from processing.sphere import KM_PER_DEGREE
from processing.waveforms import sac
from processing.waveforms.segments import ReceiverMark, SacHeader, Segment, Unusable, clean_code

SLOWNESS_S_KM = 0.025, 0.125  # of any P wave that could have made a receiver function
FUNCLAB = "FuncLab"

_UNSET = -12345
_FLOATS = {"b": 5, "a": 8, "t1": 11, "user0": 40, "user1": 41, "user2": 42, "user4": 44, "gcarc": 53}
_TEXTS = {"kevnm": 448, "ka": 480, "kuser0": 576, "kuser1": 584, "kuser2": 592, "kcmpnm": 600}
_BY_SUFFIX = {".itr": "EARS", ".itt": "EARS", ".eqr": FUNCLAB, ".eqt": FUNCLAB, ".ri": "hk", ".ti": "hk"}
# The headers of each writer's slowness and Gaussian width. That of rf is in s/deg, and the others in s/km.
_HEADERS = {
    "CPS": ("user4", "user0"),
    "rf": ("user1", None),
    "seispy": ("user0", "user1"),
    "RfPy": ("user0", None),
    "EARS": ("user2", "user1"),
    FUNCLAB: ("user0", None),
    "hk": ("user0", "user1"),
    "": ("user0", "user1"),
}
_OTHER_NAMES = {"RFV": "Q", "SV": "Q", "RFH": "T", "SH": "T", "RFP": "Z", "RF": "R", "PRF": "R", "R/Z": "R"}
_GAUSSIAN = 0.2, 50.0
_STACK_NAME = re.compile(r"stack|(^|[._-])(stk|mean|avg|sum)([._-]|$)", re.IGNORECASE)
_YEAR_AT = 280

_Header = dict[str, Any]


def index_any_sac(head: bytes, file_bytes: int, path: str, name: str) -> Segment:
    """A seismogram's segment, or a receiver function's, whose SAC header then has a `deconvolution`."""
    order = sac.byte_order(head) or "<"
    if not _may_be_deconvolved(head, order, name):
        return sac.index_sac(head, file_bytes, path, name)
    floats = struct.unpack_from(f"{order}70f", head)
    header: _Header = {
        key: None if floats[n] == _UNSET or not abs(floats[n]) < 3e9 else floats[n] for key, n in _FLOATS.items()
    }
    header |= {key: clean_code(head[at : at + 8].decode("latin-1")) for key, at in _TEXTS.items()}
    dated = struct.unpack_from(f"{order}i", head, _YEAR_AT)[0] not in (0, 1970, _UNSET)
    component = _component(header, name)
    writer = _writer(header, Path(name).suffix.lower(), component, dated)
    if writer is None:
        return sac.index_sac(head, file_bytes, path, name)

    # Unlike a seismogram, a receiver function is of use without a date or a channel's name.
    patched = bytearray(head)
    patched[_TEXTS["kcmpnm"] : _TEXTS["kcmpnm"] + 8] = (header["kcmpnm"] or component).ljust(8).encode()[:8]
    if not dated:
        struct.pack_into(f"{order}6i", patched, _YEAR_AT, 1970, 1, 0, 0, 0, 0)
    segment = sac.index_sac(bytes(patched), file_bytes, path, name)
    assert segment.sac
    slowness_key, gaussian_key = _HEADERS[writer]
    slowness = header[slowness_key] and header[slowness_key] / (KM_PER_DEGREE if writer == "rf" else 1)
    found = ReceiverMark(
        writer=writer,
        component=component,
        phase={"rf": header["kuser1"], "seispy": header["ka"]}.get(writer) or "P",
        onset_s=_onset_s(header, writer, segment.end_s - segment.start_s),
        slowness_s_km=slowness if _within(slowness, SLOWNESS_S_KM) else None,
        gaussian=round(header[gaussian_key], 4)
        if gaussian_key and _within(header.get(gaussian_key), _GAUSSIAN)
        else None,
        distance_deg=header["gcarc"] or None,
        moved_out=header["kuser2"] if writer == "rf" else "",
        of_one_earthquake=dated and not _STACK_NAME.search(Path(name).name),
    )
    return segment._replace(sac=segment.sac._replace(deconvolution=found))


def _may_be_deconvolved(head: bytes, order: str, name: str) -> bool:
    """A quick test that spares most seismograms the rest."""
    labelled = any(head[at : at + 6] != b"-12345" for at in (_TEXTS["kuser0"], _TEXTS["kuser1"]))
    numbered = struct.unpack_from(f"{order}f", head, 4 * _FLOATS["user0"])[0] != _UNSET
    named = head[_TEXTS["kcmpnm"] :][:2] in (b"RF", b"IT") or head[_TEXTS["kevnm"] :][:4] == b"Rftn"
    return labelled or numbered or named or name[-4:].lower().endswith(tuple(_BY_SUFFIX))


def _writer(header: _Header, suffix: str, component: str, dated: bool) -> str | None:
    """Its name; "" for what may be a receiver function but bears no writer's mark; None for a seismogram."""
    if "RFTN" in (header["kuser0"], header["kevnm"]):
        return "CPS"
    # A stack by rf loses its label and its date, and keeps its phase.
    if header["kuser0"] == "RF" or (header["kuser1"] in ("P", "S") and not dated and header["a"] is not None):
        return "rf"
    if header["kuser1"] == "G_FACTOR":
        return "seispy"
    if re.fullmatch("RF[RTZQLVHP]", header["kcmpnm"]):
        return "RfPy"
    if header["kcmpnm"] in ("ITR", "ITT"):
        return "EARS"
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    return "" if component in "RQT" and _within(header["user0"], SLOWNESS_S_KM) else None


def _component(header: _Header, name: str) -> str:
    """R, Q (radial, but rotated to the ray), T, or Z for the source's own; "?" for any other."""
    suffix = Path(name).suffix.lower()
    if suffix in _BY_SUFFIX:
        return "T" if "t" in (suffix[-1], suffix[1:-1]) else "R"
    in_name = re.findall(r"[._-]([RQTZL])(?=[._-]|$)", Path(name).name.upper())
    word = header["kcmpnm"] or (
        in_name[-1] if in_name else "R" if "RFTN" in (header["kuser0"], header["kevnm"]) else "?"
    )
    return _component_named(word)


def _onset_s(header: _Header, writer: str, length_s: float) -> float | None:
    """The time of direct P after the first sample. CPS leaves the record's pick in `a`, where it is stale."""
    begin_s = header["b"] or 0.0
    marks = [header["a"], 0.0] if writer in ("rf", "EARS") else [0.0, header["a"], header["t1"]]
    inside = [mark - begin_s for mark in marks if mark is not None and 0 < mark - begin_s < length_s]
    return inside[0] if inside else length_s / 2 if writer == "RfPy" else None


def _within(value: float | None, bounds: tuple[float, float]) -> bool:
    return value is not None and bounds[0] <= value <= bounds[1]


def settle_receiver_functions(segments: Sequence[Segment]) -> tuple[list[Segment], list[Segment], list[str]]:
    """Part one station's files into records and receiver functions, with notes on what that decided."""
    found = [each.sac.deconvolution for each in segments if each.sac and each.sac.deconvolution]
    if not found:
        return list(segments), [], []
    verticals = {round(each.start_s) for each in segments if each.channel[-1:] in ("Z", "L")}
    from_funclab = any(each.writer == FUNCLAB for each in found)
    records, deconvolved, passed_over = [], [], 0
    for segment in segments:
        header = segment.sac
        if header and from_funclab and header.site and abs(header.site[2] or 0) < 9:  # it writes stel in km
            header = header._replace(site=(*header.site[:2], header.site[2] and round(1000 * header.site[2], 1)))
        mark = header and header.deconvolution
        if from_funclab and not (mark and mark.writer) and Path(segment.name).suffix.lower() in (".r", ".t"):
            passed_over += 1
        elif mark and (mark.writer or round(segment.start_s) not in verticals):
            deconvolved.append(segment._replace(sac=header))
        else:
            records.append(segment._replace(sac=header and header._replace(deconvolution=None)))
    note = f"FuncLab's .r and .t records can hold SV and SH, so its receiver functions stand for them: {passed_over}."
    return records, deconvolved, [note] * bool(passed_over)


_PER_DEGREE = 1 / KM_PER_DEGREE
_SAMPLES = (
    Column("time", ("lag", "delay", "t"), bounds=(-1000, 1000), units={"s": 1.0, "sec": 1.0, "seconds": 1.0}),
    Column("amplitude", ("rf", "radial", "receiver function", "amp", "value", "r")),
)
_FACTS = (
    Column(
        "slowness",
        ("ray parameter", "rayp", "p"),
        required=False,
        units={"s/km": 1.0, "s/deg": _PER_DEGREE, "s/degree": _PER_DEGREE, "sec/km": 1.0, "sec/deg": _PER_DEGREE},
    ),
    Column("gaussian", ("gaussian width", "gauss", "width", "gaussian a", "a"), required=False, bounds=_GAUSSIAN),
    Column("component", ("comp", "channel", "kcmpnm"), "text", required=False),
    Column("phase", kind="text", required=False),
    STATION,
    Column("network", ("net",), "text", required=False),
    replace(LATITUDE, required=False),
    replace(LONGITUDE, required=False),
    Column("elevation", ("elev", "stel"), required=False, units=METRES),
    Column("synthetic", kind="flag", required=False),
)
_STATED = re.compile(
    r"([A-Za-z][\w ./()\[\]]{0,40}?) *[:=][ \t,;]*([\w.+−-]+(?:,\d+)?°?(?: ?(?:s(?:ec)?/\w+|k?m|Hz|[NSEW])\b)?)"
)


def looks_like_receiver_table(head: bytes) -> bool:
    opening = head.replace(b"\0", b"").lower()
    timed = re.search(rb"(\b|_)(time|lag|delay|t)(\b|_s)", opening) and not re.search(rb"magnitude|\bmag\b", opening)
    return bool(timed and re.search(rb"amplitude|\brf\b|radial|receiver.function|gauss", opening))


def index_receiver_table(path: Path, name: str, stored: Path) -> tuple[list[Segment], tuple[str, ...]]:
    """A table's traces, and notes. Their samples are written to `stored`.

    What is not a column may stand above a trace, as `# slowness_s_km: 0.06`, and holds until it is stated again. A
    trace ends where time starts again.
    """
    lines, columns = read_lines(path, name), (*_SAMPLES, *_FACTS)
    table = parse_table(lines, find_layout(lines, columns, (), name), columns, name)
    _refuse_hertz(table.headers.get("gaussian", ""), name)
    stated: dict[str, Any] = {}
    time_s = np.array(table.column("time"))
    stored.write_bytes(np.array(table.column("amplitude"), float).clip(-1e30, 1e30).astype("<f4").tobytes())
    segments = []
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(time_s) <= 0) + 1, len(time_s)]):
        where, times_s = f"{name}, line {table.lines[first]}", time_s[first:stop]
        stated |= _stated_in(lines[table.lines[first - 1] if first else 0 : table.lines[first] - 1], name)
        facts = stated | {key: value for key, value in table.rows[first].items() if value is not None}
        step_s = np.ptp(times_s) / max(len(times_s) - 1, 1)
        if len(times_s) < 20 or np.abs(np.diff(times_s) - step_s).max() > 0.3 * step_s:
            raise InputError(f"{where}: the times don't rise in even steps. Give each trace whole, in order of time.")
        if not _within(facts.get("slowness"), SLOWNESS_S_KM):
            fault = f"a slowness of {facts['slowness']:g} s/km" if facts.get("slowness") else "no slowness"
            raise Unusable(
                "no slowness",
                f"This receiver function has {fault}. State it above the header, as `# slowness_s_km: 0.06` or "
                "`# slowness_s_deg: 6.7`, or in a column.",
            )
        phase = "S" if re.match(r"S|.*\bSRF", facts.get("phase", ""), re.IGNORECASE) else "P"
        component = _component_named(facts.get("component", "R"))
        found = ReceiverMark("a table", component, phase, -float(times_s[0]), facts["slowness"], facts.get("gaussian"))
        placed = facts.get("latitude") is not None and facts.get("longitude") is not None
        site = (facts["latitude"], facts["longitude"], facts.get("elevation")) if placed else None
        header = SacHeader(0.0, None, None, site, None, None, None, None, None, bool(facts.get("synthetic")), "<")
        network, _, code = (facts.get("station") or "").rpartition(".")
        codes = clean_code(facts.get("network") or network), clean_code(code), "", "R"
        span = *codes, float(times_s[0]), float(times_s[-1]), float(1 / step_s), 4 * int(first), 4 * len(times_s)
        segments.append(Segment(str(stored), name, *span, header._replace(deconvolution=found)))
    return segments, table.all_notes


def _component_named(text: str) -> str:
    word = text.upper()
    if word in _OTHER_NAMES:
        return _OTHER_NAMES[word]
    letter = word[0] if word.startswith(("RAD", "TRANS", "TANG")) else word[-1]
    return {"R": "R", "Q": "Q", "T": "T", "Z": "Z", "L": "Z"}.get(letter, "?")


def _refuse_hertz(text: str, name: str) -> None:
    if "hz" in text.lower():
        raise InputError(
            f"{name} gives the Gaussian in Hz, which programs define differently. Give the a of exp(-ω²/4a²)."
        )


def _stated_in(lines: Sequence[str], name: str) -> dict[str, Any]:
    """Each `key: value` is read as a table of one row, so that it takes the same names, units and marks."""
    stated = {}
    for key, value in (pair for line in lines for pair in _STATED.findall(line)):
        for column in (each for each in _FACTS if match_header([key], [each])):
            if column.name == "gaussian":
                _refuse_hertz(key + value, name)
            columns = [replace(column, required=True), Column("row")]
            stated[column.name] = read_table(f"{key}\trow\n{value}\t1".encode(), columns, name=name).column(
                column.name
            )[0]
    return stated
