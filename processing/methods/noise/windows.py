"""Continuous vertical records, one window at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from processing.errors import InputError
from processing.records import Rejection
from processing.waveforms.segments import Piece, Segment, Unusable
from processing.waveforms.sensors import Sensor, rank_sensors, sensor_of
from processing.waveforms.sources import StationSource
from processing.waveforms.spans import RATE_TOLERANCE, read_span

_PART_S = 300.0


@dataclass(frozen=True, eq=False)
class NoiseWindow:
    """The unbroken stretches that one sensor recorded within one window."""

    start_s: float
    sensor: Sensor
    stretches: list[Piece]
    faults: list[Rejection]


def read_windows(source: StationSource, length_s: float, min_rate_hz: float) -> Iterator[NoiseWindow]:
    """Windows begin at multiples of their length, and empty ones are passed over. Each takes its best sensor."""
    waiting = _verticals(source, min_rate_hz)
    ranks = {sensor: rank for rank, sensor in enumerate(rank_sensors(waiting))}
    waiting.sort(key=lambda segment: segment.start_s, reverse=True)
    active: list[Segment] = []
    end_s = -math.inf
    while waiting or active:
        start_s = end_s if active else max(end_s, length_s * math.floor(waiting[-1].start_s / length_s))
        end_s = start_s + length_s
        while waiting and waiting[-1].start_s < end_s:
            active.append(waiting.pop())
        sensor = _best_sensor(active, ranks, start_s, end_s)
        yield NoiseWindow(
            start_s, sensor, *_read([each for each in active if sensor_of(each) == sensor], start_s, end_s)
        )
        active = [each for each in active if each.end_s >= end_s]


def _verticals(source: StationSource, min_rate_hz: float) -> list[Segment]:
    verticals = [each for each in source.segments if each.channel.endswith("Z")]
    if not verticals:
        raise InputError(f"{source.station.id} has no vertical channel. Give one whose name ends in Z, such as BHZ.")
    if fast := [each for each in verticals if each.rate_hz >= min_rate_hz * (1 - RATE_TOLERANCE)]:
        return fast
    raise InputError(
        f"{source.station.id} is sampled at {max(each.rate_hz for each in verticals):g} Hz, and the band needs "
        f"{min_rate_hz:g} Hz. Give a faster channel, or lower correlation.band_hz."
    )


def _best_sensor(segments: Sequence[Segment], ranks: dict[Sensor, int], start_s: float, end_s: float) -> Sensor:
    """The highest in rank among those that recorded at least half as long as any other."""
    held_s = dict.fromkeys(map(sensor_of, segments), 0.0)
    for each in segments:
        held_s[sensor_of(each)] += max(min(each.end_s, end_s) - max(each.start_s, start_s), 0)
    return min((sensor for sensor in held_s if 2 * held_s[sensor] >= max(held_s.values())), key=ranks.__getitem__)


def _read(segments: Sequence[Segment], start_s: float, end_s: float) -> tuple[list[Piece], list[Rejection]]:
    """A damaged record costs only the minutes around it."""
    end_s -= 1 / segments[0].rate_hz
    try:
        return read_span(segments, start_s, end_s), []
    except Unusable:
        sound, faults = [], []
        for segment in (part for each in segments for part in _in_parts(each, start_s, end_s)):
            try:
                read_span([segment], start_s, end_s)
            except Unusable as fault:
                faults.append(Rejection(fault.reason, fault.detail, segment.name))
            else:
                sound.append(segment)
        return read_span(sound, start_s, end_s), list(dict.fromkeys(faults))


def _in_parts(segment: Segment, start_s: float, end_s: float) -> list[Segment]:
    """A miniSEED segment as several that share its bytes, since only the records of their own times are decoded."""
    if segment.sac:
        return [segment]
    first_s, last_s = max(start_s, segment.start_s), min(end_s, segment.end_s)
    starts_s = [first_s + n * _PART_S for n in range(math.ceil((last_s - first_s) / _PART_S))]
    return [segment._replace(start_s=each, end_s=min(each + _PART_S, last_s)) for each in starts_s]
