"""miniSEED 2. We walk the record headers, so that only the checked records of one window reach ObsPy's decoder."""

import io
import math
import mmap
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

from processing.waveforms.segments import EPOCH, Piece, Segment, Unusable, clean_code

_OPENING = re.compile(rb"[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}")
_VOLUME = re.compile(rb"[0-9]{6}V 01[01]")
_FIXED = {order: struct.Struct(f"{order}HHBBBxHHhhBxxxiHH") for order in "><"}
_FIXED_BYTES = 48
_SEGMENT_BYTES = 1 << 18  # long files are indexed in parts, so that a window never costs a whole file
_HELD_BYTES = 1 << 22
# The fewest bytes per sample of each encoding that can be decoded; libmseed trusts the count in the header.
_SAMPLE_BYTES = {1: 2, 3: 4, 4: 4, 5: 8, 10: 1, 11: 4 / 7, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}


class Record(NamedTuple):
    codes: bytes
    start_s: float
    end_s: float
    rate_hz: float
    offset: int
    size: int


def is_miniseed(head: bytes) -> bool:
    return is_volume(head) or bool(_OPENING.match(head) and _record(head, 0))


def is_volume(head: bytes) -> bool:
    """Full SEED has metadata, which we pass over, before its records."""
    return bool(_VOLUME.match(head))


def index_miniseed(path: str, name: str) -> tuple[list[Segment], int]:
    """The file's segments, and how many of its bytes belong to no whole record."""
    runs: list[list] = []
    latest: dict[bytes, list] = {}
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        lost_bytes, held_from = len(content), 0
        for codes, start_s, end_s, rate_hz, offset, size in whole_records(content):
            if offset - held_from > _HELD_BYTES and hasattr(mmap, "MADV_DONTNEED"):
                content.madvise(mmap.MADV_DONTNEED)  # or the whole of a huge file would count as our memory
                held_from = offset
            lost_bytes -= size
            if not rate_hz:
                continue
            run = latest.get(codes)
            if run and abs((start_s - run[2]) * rate_hz - 1) < 0.5 and offset - run[4] < _SEGMENT_BYTES:
                run[2], run[5] = end_s, offset + size - run[4]
            else:
                latest[codes] = [codes, start_s, end_s, rate_hz, offset, size]
                runs.append(latest[codes])
    return [Segment(path, name, *_codes(codes), *rest) for codes, *rest in runs], lost_bytes


def is_whole(content: bytes) -> bool:
    """Whether these bytes are complete records and nothing else."""
    return sum(record.size for record in whole_records(content)) == len(content)


def own_records(segment: Segment, start_s: float = -math.inf, end_s: float = math.inf) -> bytes:
    """The segment's records that touch a span, without those of other channels that lie between them."""
    content = segment.read_bytes()
    return b"".join(
        content[record.offset : record.offset + record.size]
        for record in whole_records(content)
        if record.codes == content[8:20] and record.start_s <= end_s and record.end_s >= start_s
    )


def read_miniseed(segment: Segment, start_s: float, end_s: float) -> list[Piece]:
    from obspy.io.mseed import InternalMSEEDWarning

    slack_s = 1 / segment.rate_hz
    wanted = own_records(segment, max(start_s - slack_s, segment.start_s), min(end_s + slack_s, segment.end_s))
    decode = _decoder()
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            traces = decode(io.BytesIO(wanted)) if wanted else []
        for complaint in complaints:
            if complaint.category is InternalMSEEDWarning and "integrity" in str(complaint.message):
                raise ValueError("its checksum is wrong")
    except Exception as error:  # ObsPy raises plain Exception, among others
        cause = " ".join(str(error).split())[-100:]
        raise Unusable("damaged file", f"A miniSEED record can't be decoded ({cause}). Get the file again.") from error
    return [
        Piece(trace.stats.starttime.timestamp, trace.stats.sampling_rate, trace.data)
        for trace in traces
        if trace.stats.sampling_rate > 0
    ]


@cache
def _decoder() -> Callable[[io.BytesIO], Any]:
    """ObsPy's plug-in for miniSEED. `obspy.read` spends longer on finding it, at every call, than on decoding."""
    return distribution("obspy").entry_points.select(group="obspy.plugin.waveform.MSEED")["readFormat"].load()


def whole_records(content: bytes | mmap.mmap) -> Iterator[Record]:
    """Each record that is sound and complete, passing over whatever lies between them."""
    offset = 0
    while found := _OPENING.search(content, offset):
        offset = found.start()
        record = _record(content, offset)
        if record and offset + record.size <= len(content):
            yield record
            offset += record.size
        else:
            offset += 1


def _record(content: bytes | mmap.mmap, offset: int) -> Record | None:
    """The record at this offset if its header is sound. One with no waveform, such as a log, has a rate of 0."""
    try:
        for order, fixed in _FIXED.items():  # noqa: B007
            year, day, hour, minute, second, ticks, count, factor, multiplier, flags, correction, data, link = (
                fixed.unpack_from(content, offset + 20)
            )
            if 1900 <= year <= 2100 and 1 <= day <= 366 and link < 4096:
                break
        else:
            return None
        rate_hz = (factor if factor >= 0 else -1 / factor) * (multiplier if multiplier >= 0 else -1 / multiplier)
        start_s = _year_s(year) + (day - 1) * 86400 + hour * 3600 + minute * 60 + second + ticks * 1e-4
        start_s += 0 if flags & 2 else correction * 1e-4
        size, encoding, passed = 0, 0, _FIXED_BYTES
        while link >= passed:
            kind, following, first, second_byte, third = struct.unpack_from(f"{order}HHBbB", content, offset + link)
            if kind == 1000:
                encoding, size = first, 1 << third
            elif kind == 1001:
                start_s += second_byte * 1e-6
            elif kind == 100:
                (rate_hz,) = struct.unpack_from(f"{order}f", content, offset + link + 4)
            passed, link = link + 8, following
    except struct.error:
        return None
    if link or not max(passed, 128) <= size <= 1 << 20 or hour > 23 or minute > 59 or second > 60:
        return None
    if not (count and encoding and 1e-3 < rate_hz < 1e5):
        return Record(b"", start_s, start_s, 0.0, offset, size)
    if data < passed or count * _SAMPLE_BYTES.get(encoding, size) > size - data:
        return None
    return Record(content[offset + 8 : offset + 20], start_s, start_s + (count - 1) / rate_hz, rate_hz, offset, size)


@lru_cache(maxsize=256)
def _year_s(year: int) -> int:
    return (date(year, 1, 1) - EPOCH.date()).days * 86400


@lru_cache(maxsize=4096)
def _codes(codes: bytes) -> tuple[str, str, str, str]:
    text = codes.decode("latin-1")
    return clean_code(text[10:12]), clean_code(text[:5]), clean_code(text[5:7]), clean_code(text[7:10])
