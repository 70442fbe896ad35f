"""miniSEED 2 and 3. We walk the record headers, so that only the checked records of one window reach libmseed."""

import io
import math
import mmap
import re
import struct
import warnings
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from processing.records import DAMAGED_FILE
from processing.waveforms.segments import EPOCH, Piece, Segment, Unusable, clean_code

_OPENING = re.compile(rb"[0-9 \0]{6}[DRQM][ \0][ -\xff\0]{12}")
_VOLUME = re.compile(rb"[0-9]{6}V 0(05|08|10|11)")
_PADDING = re.compile(rb"[0-9]{6} {42}")  # SEED's noise records
_OPENING_3 = re.compile(rb"MS\x03")
_FIXED_3 = struct.Struct("<4xIHHBBBBdI5xBHI")
_STEIM = (10, 11)
_FIXED = {order: struct.Struct(f"{order}HHBBBxHHhhBxxxiHH") for order in "><"}
_FIXED_BYTES = 48
_SEGMENT_BYTES = 1 << 18  # long files are indexed in parts, so that a window never costs a whole file
_HELD_BYTES = 1 << 22
# The fewest bytes per sample of each encoding that can be decoded; libmseed trusts the count in the header.
_SAMPLE_BYTES = {1: 2, 3: 4, 4: 4, 5: 8, 10: 1, 11: 4 / 7, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}


class SeedRecord(NamedTuple):
    codes: bytes
    start_s: float
    end_s: float
    rate_hz: float
    offset: int
    size: int
    sample_count: int = 0
    last_sample: int | None = None  # as a compressed record states it, to check the decoding by


def is_miniseed(head: bytes) -> bool:
    if _OPENING_3.match(head):
        return bool(_record_3(head, 0))
    is_padded = _PADDING.match(head) and _OPENING.search(head)
    return is_volume(head) or bool(is_padded or (_OPENING.match(head) and _record(head, 0)))


def is_volume(head: bytes) -> bool:
    """Full SEED has metadata, before its records."""
    return bool(_VOLUME.match(head))


def index_miniseed(path: str, name: str) -> tuple[list[Segment], int]:
    """The file's segments, and how many of its bytes belong to no whole record."""
    runs: list[list] = []
    latest: dict[bytes, list] = {}
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        lost_bytes = held_from = reached = 0
        for codes, start_s, end_s, rate_hz, offset, size, _, _ in whole_records(content):
            if offset - held_from > _HELD_BYTES and hasattr(mmap, "MADV_DONTNEED"):
                content.madvise(mmap.MADV_DONTNEED)  # or the whole of a huge file would count as our memory
                held_from = offset
            if offset > reached:
                lost_bytes += _lost(content, reached, offset)
            reached = offset + size
            if not rate_hz:
                continue
            run = latest.get(codes)
            if run and abs((start_s - run[2]) * rate_hz - 1) < 0.5 and offset - run[4] < _SEGMENT_BYTES:
                run[2], run[5] = end_s, offset + size - run[4]
            else:
                latest[codes] = [codes, start_s, end_s, rate_hz, offset, size]
                runs.append(latest[codes])
        lost_bytes += _lost(content, reached, len(content))
    return [Segment(path, name, *_codes(codes), *rest) for codes, *rest in runs], lost_bytes


def _lost(content: mmap.mmap, first: int, stop: int) -> int:
    return 0 if _PADDING.match(content, first) and not (stop - first) % 128 else stop - first


def is_whole(content: bytes) -> bool:
    """Whether these bytes are complete records and nothing else."""
    return sum(record.size for record in whole_records(content)) == len(content)


def own_records(segment: Segment, start_s: float = -math.inf, end_s: float = math.inf) -> bytes:
    """The segment's records that touch a span, without those of other channels that lie between them."""
    return b"".join(content for _, content in _own(segment, start_s, end_s))


def _own(segment: Segment, start_s: float, end_s: float) -> Iterator[tuple[SeedRecord, bytes]]:
    content, codes = segment.read_bytes(), None
    for record in whole_records(content):
        codes = codes or record.codes
        if record.codes == codes and record.start_s <= end_s and record.end_s >= start_s:
            yield record, content[record.offset : record.offset + record.size]


def read_miniseed(segment: Segment, start_s: float, end_s: float) -> list[Piece]:
    slack_s = 1 / segment.rate_hz
    wanted = list(_own(segment, max(start_s - slack_s, segment.start_s), min(end_s + slack_s, segment.end_s)))
    if not wanted:
        return []
    try:
        return _decode(wanted)
    except ImportError:
        raise
    except Exception as error:  # ObsPy raises plain Exception, among others
        cause = " ".join(str(error).split())[-100:]
        raise Unusable(DAMAGED_FILE, f"A miniSEED record can't be decoded ({cause}). Get the file again.") from error


def _decode(wanted: list[tuple[SeedRecord, bytes]]) -> list[Piece]:
    """A segment's records follow one another, so only a change of rate ends a piece."""
    runs: list[tuple[SeedRecord, list[np.ndarray]]] = []
    for record, content in wanted:
        samples = _samples(content)
        if len(samples) != record.sample_count or record.last_sample not in (None, samples[-1]):
            raise ValueError("its checksum is wrong")
        if not runs or abs(record.rate_hz / runs[-1][0].rate_hz - 1) > 1e-4:
            runs.append((record, []))
        runs[-1][1].append(samples)
    return [Piece(first.start_s, first.rate_hz, np.concatenate(parts)) for first, parts in runs]


def _samples(content: bytes) -> np.ndarray:
    """pymseed is many times quicker. ObsPy's older libmseed also takes the records that bend the standard."""
    from pymseed import MS3Record, PymseedError

    try:
        parsed = MS3Record.parse(content, unpack_data=True)
        return np.array(parsed.datasamples)  # a copy, since `parsed` owns them
    except PymseedError:
        if _OPENING_3.match(content):
            raise
    from obspy import read

    with warnings.catch_warnings(action="ignore"):
        return read(io.BytesIO(content), "MSEED")[0].data


def whole_records(content: bytes | mmap.mmap) -> Iterator[SeedRecord]:
    """Each record that is sound and complete, passing over whatever lies between them."""
    opening, parse = (_OPENING_3, _record_3) if _OPENING_3.match(content) else (_OPENING, _record)
    offset = 0
    while found := opening.search(content, offset):
        offset = found.start()
        record = parse(content, offset)
        if record and offset + record.size <= len(content):
            yield record
            offset += record.size
        else:
            offset += 1


def _record(content: bytes | mmap.mmap, offset: int) -> SeedRecord | None:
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
        word_order: Literal["big", "little"] = "big"
        while link >= passed:
            kind, following, first, second_byte, third = struct.unpack_from(f"{order}HHBbB", content, offset + link)
            if kind == 1000:
                encoding, size = first, 1 << third
                word_order = "big" if second_byte else "little"
            elif kind == 1001:
                start_s += second_byte * 1e-6
            elif kind == 100:
                (rate_hz,) = struct.unpack_from(f"{order}f", content, offset + link + 4)
            passed, link = link + 8, following
    except struct.error:
        return None
    if not size:  # before blockette 1000, records were Steim 1 and as long as their volume said
        encoding, size = _STEIM[0], _spacing(content, offset)
    if link or not max(passed, 128) <= size <= 1 << 20 or hour > 23 or minute > 59 or second > 60:
        return None
    if not (count and encoding and 1e-3 < rate_hz < 1e5):
        return SeedRecord(b"", start_s, start_s, 0.0, offset, size)
    if data < passed or count * _SAMPLE_BYTES.get(encoding, size) > size - data:
        return None
    last = None
    if encoding in _STEIM:
        last = int.from_bytes(content[offset + data + 8 : offset + data + 12], word_order, signed=True)
    codes = content[offset + 8 : offset + 20]
    return SeedRecord(codes, start_s, start_s + (count - 1) / rate_hz, rate_hz, offset, size, count, last)


def _spacing(content: bytes | mmap.mmap, offset: int) -> int:
    """The distance to the next record or to the end, if that is a power of two."""
    for size in (128 << n for n in range(10)):
        at = offset + size
        if at == len(content) or _OPENING.match(content, at) or _PADDING.match(content, at):
            return size
    return 0


def _record_3(content: bytes | mmap.mmap, offset: int) -> SeedRecord | None:
    if offset + _FIXED_3.size > len(content):
        return None
    nanosecond, year, day, hour, minute, second, encoding, rate, count, *lengths = _FIXED_3.unpack_from(content, offset)
    if not (1900 <= year <= 2100 and 1 <= day <= 366 and hour < 24 and minute < 60 and second <= 60):
        return None
    start_s = _year_s(year) + (day - 1) * 86400 + hour * 3600 + minute * 60 + second + nanosecond * 1e-9
    rate_hz, size = -1 / rate if rate < 0 else rate, _FIXED_3.size + sum(lengths)
    if not (count and encoding in _SAMPLE_BYTES and 1e-3 < rate_hz < 1e5):
        return SeedRecord(b"", start_s, start_s, 0.0, offset, size)
    if count * _SAMPLE_BYTES[encoding] > lengths[2]:
        return None
    source = content[offset + _FIXED_3.size : offset + _FIXED_3.size + lengths[0]]
    return SeedRecord(source, start_s, start_s + (count - 1) / rate_hz, rate_hz, offset, size, count)


@lru_cache(maxsize=256)
def _year_s(year: int) -> int:
    return (date(year, 1, 1) - EPOCH.date()).days * 86400


@lru_cache(maxsize=4096)
def _codes(codes: bytes) -> tuple[str, str, str, str]:
    text = codes.decode("latin-1")
    if len(codes) != 12 or text.startswith("FDSN:"):  # version 3's FDSN:NET_STA_LOC_B_H_Z
        network, station, location, *channel = [*text.rpartition(":")[2].split("_"), "", "", ""]
        return clean_code(network), clean_code(station), clean_code(location), clean_code("".join(channel))
    return clean_code(text[10:12]), clean_code(text[:5]), clean_code(text[5:7]), clean_code(text[7:10])
