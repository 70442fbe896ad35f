"""One sensor's record of one earthquake: checked, resampled and rotated as far as its metadata allows."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.records import Selection
from processing.waveforms import signals
from processing.waveforms.inventory import Epoch
from processing.waveforms.matching import Ray, is_cut_for, source_name
from processing.waveforms.quality import sound_part
from processing.waveforms.segments import Piece, Segment, Unusable
from processing.waveforms.sensors import Direction, Sensor, directions, horizontal_azimuths, sensor_of
from processing.waveforms.spans import RATE_TOLERANCE, read_span

_HORIZONTALS = ("NE", "12", "23", "YX", "RT", "R")
_DECLARED = ("LQT", "PVH", "PQT", "ZRT", "ZQT", "ZNE", "Z12", "LQ", "PV", "PQ", "ZR", "ZQ", "L", "P", "Z")
_OBLIQUE = ("123", "UVW")
_MARGIN_S = 4.0
_WIDEST_GAIN_RATIO = 1e4  # between a sensor's channels; beyond it, one gain is a placeholder
_EVEN_GAINS = 1.005
_LEAST_SENSITIVITY = 1e4  # a SAC scale this large is counts per unit, and not its inverse
_LEAST_STAMP_S = 0.2
_LATEST_START_S = -1.5  # whatever the window, signal-to-noise needs some noise


class Mounting(NamedTuple):
    """Records with the same mounting share any error in its azimuths. `azimuths_deg` is None if they are unknown.

    Of three numbered channels without dips, the first stands in for the vertical until P shows which it is.
    """

    sensor: Sensor
    letters: str
    azimuths_deg: tuple[float, float] | None
    upside_down: bool = False
    knows_vertical: bool = True
    declared: bool = False

    @property
    def is_rotated(self) -> bool:
        return self.declared or self.letters.startswith("R")

    @property
    def is_oblique(self) -> bool:
        return len(self.letters) == 3

    def channel(self, row: int) -> str:
        return f"{self.sensor}{self.letters[row - 1]}"

    @property
    def is_known(self) -> bool:
        return self.is_rotated or self.azimuths_deg is not None


class Gains(NamedTuple):
    """Stated gains that differ between channels, as the factors that would even them out.

    They are `applied` to counts. Other samples may have been corrected already. `either_way` factors may be inverses.
    """

    factors: tuple[float, ...]
    applied: bool
    either_way: bool = False


@dataclass(frozen=True, eq=False)
class Cut:
    """Rows of `motion` are Z and, if there are any, R and T. They span the noise window too.

    Unknown azimuths are taken as north and east until the polarisation is fitted. `axes @ motion` gives the channels
    back. `stamps_s` is how much later than the vertical each horizontal both starts and ends.
    """

    ray: Ray
    start_s: float
    rate_hz: float
    motion: Floats
    mounting: Mounting
    source: str
    axes: Floats
    phase: str
    horizontal_fault: str | None = None
    gains: Gains | None = None
    stamps_s: tuple[float, ...] = ()
    rates_hz: tuple[float, float] | None = None  # recorded and stated, where they differ
    signal_to_noise: float = math.nan

    @property
    def channels(self) -> Floats:
        return self.axes @ self.motion

    def with_channels(self, channels: Floats) -> "Cut":
        return replace(self, motion=np.linalg.solve(self.axes, channels))

    def vertical_only(self, fault: str | None = None) -> "Cut":
        return replace(self, motion=self.motion[:1], axes=np.eye(1), horizontal_fault=fault)

    def between(self, low_s: float, high_s: float) -> slice:
        first = math.ceil((low_s - self.start_s) * self.rate_hz - 0.5)
        return slice(max(first, 0), max(first + round((high_s - low_s) * self.rate_hz) + 1, 0))


class _Cutter:
    def __init__(self, ray: Ray, segments: Sequence[Segment], selection: Selection):
        self.ray, self.selection = ray, selection
        windows = selection.window_s, selection.noise_window_s, selection.signal_window_s
        self.span_s = min(low for low, _ in windows), max(ray.end_s, selection.signal_window_s[1])
        self.channels: dict[str, list[Segment]] = defaultdict(list)
        for segment in segments:
            self.channels[segment.channel[-1]].append(segment)
        for letter, held in self.channels.items():
            self.channels[letter] = self._best(held)

    def _best(self, segments: list[Segment]) -> list[Segment]:
        """Files cut for different events may overlap but be scaled or rotated differently, so one alone is safest."""
        low_s, high_s = (self.ray.time_s + lag_s for lag_s in (self.selection.window_s[0], self.ray.end_s))
        own = [each for each in segments if is_cut_for(each, self.ray.event)] or segments
        own.sort(key=lambda each: max(each.start_s, self.ray.time_s + self.span_s[0]) - min(each.end_s, high_s))
        return own[:1] if own[0].sac and own[0].start_s <= low_s and own[0].end_s >= high_s else own

    def read(self, letter: str) -> Piece:
        segments, selection, time_s = self.channels[letter], self.selection, self.ray.time_s
        if (rate_hz := segments[0].rate_hz) <= 2 * math.sqrt(math.prod(selection.signal_band_hz)):
            band = "{:g}-{:g} Hz".format(*selection.signal_band_hz)
            raise Unusable(
                "sampling too slow", f"{rate_hz:g} samples a second can't hold {band}. Use a faster channel."
            )
        margin_s = max(_MARGIN_S, signals.MARGIN_SAMPLES / min(rate_hz, selection.rate_hz))
        span_s = time_s + self.span_s[0] - margin_s, time_s + self.span_s[1] + margin_s
        pieces = read_span(segments, *span_s)
        held_s = segments[0].start_s, segments[0].end_s
        if pieces:
            window_s = time_s + selection.window_s[0], time_s + self.ray.end_s
            piece = sound_part(pieces, span_s, window_s, time_s)
            # Report the record's own ends, not those of the span that was read.
            held_s = (
                piece.start_s if piece.start_s > span_s[0] + 1 else min(held_s[0], piece.start_s),
                piece.end_s if piece.end_s < span_s[1] - 1 else max(held_s[1], piece.end_s),
            )
        low_s, high_s = min(selection.required_s[0], _LATEST_START_S), min(selection.required_s[1], self.ray.end_s)
        slack_s = 1 / min(rate_hz, selection.rate_hz)
        if not pieces or held_s[0] - time_s > low_s + slack_s or held_s[1] - time_s < max(high_s - slack_s, 0):
            raise Unusable(
                "record too short",
                f"It holds {held_s[0] - time_s:+.1f} to {held_s[1] - time_s:+.1f} s around {selection.phase}, but "
                f"{low_s:+g} to {high_s:+g} s is needed (records.required_s). Cut it longer, or check the origin time.",
            )
        return piece

    def stamp_s(self, letter: str, vertical: str) -> float:
        """A clock's error moves both ends of a trace alike, which another way of cutting it seldom does."""
        own, other = self.channels[letter], self.channels[vertical]
        late_s = own[0].start_s - other[0].start_s
        if abs(late_s) < _LEAST_STAMP_S:
            return 0.0
        ends_s = [max(each.end_s for each in segments) for segments in (own, other)]
        return round(late_s, 2) if abs(ends_s[0] - ends_s[1] - late_s) < 1.5 / own[0].rate_hz else 0.0

    def resample(self, pieces: Sequence[Piece]) -> tuple[float, Floats]:
        """On one axis, through the first piece's samples, over the time that all of them hold."""
        rate_hz, lead, time_s = self.selection.rate_hz, pieces[0], self.ray.time_s
        anchor_s = lead.start_s + lead.index(time_s) / lead.rate_hz
        slack = 0.01
        low_s = max(time_s + self.span_s[0] - 1 / rate_hz, *(each.start_s for each in pieces))
        high_s = min(time_s + self.span_s[1] + 1 / rate_hz, *(each.end_s for each in pieces))
        first, last = math.ceil((low_s - anchor_s) * rate_hz - slack), math.floor((high_s - anchor_s) * rate_hz + slack)
        if last - first < 2:
            raise Unusable("record too short", "The window holds too few samples. Widen records.window_s.")
        start_s = anchor_s + first / rate_hz
        rows = [signals.resample(each, start_s, rate_hz, last - first + 1) for each in pieces]
        return start_s - time_s, signals.detrend(np.array(rows))


def cut_record(ray: Ray, segments: Sequence[Segment], epochs: Sequence[Epoch], selection: Selection) -> Cut:
    """`segments` are one sensor's. A faulty vertical raises Unusable; faulty horizontals leave the vertical alone."""
    cutter = _Cutter(ray, segments, selection)
    sensor, letters = sensor_of(segments[0]), set(cutter.channels)
    found = directions({letter: held[0] for letter, held in cutter.channels.items()}, epochs, ray.time_s)
    declared = selection.frame != "auto" and next((each for each in _DECLARED if letters >= set(each)), "")
    if declared:
        vertical, pair = declared[0], declared[1:]
    elif "Z" in letters:
        vertical, pair = "Z", next((pair for pair in _HORIZONTALS if letters >= set(pair)), "")
    elif letters >= set("123") and selection.corrections and all(found[each].dip_deg is None for each in "123"):
        vertical, pair = "1", "23"
    else:
        return _cut_oblique(cutter, sensor, found)

    knows_vertical, is_rotated = vertical != "1", bool(declared) or pair.startswith("R")
    pieces = [cutter.read(vertical)]
    fault = "one is missing" if len(letters) > 1 and not pair else None
    for letter in pair:
        try:
            pieces.append(cutter.read(letter))
            _check_distinct(pieces)
        except Unusable as error:
            if not knows_vertical or (selection.frame in ("LQT", "P-SV") and len(pieces) == 1):
                raise
            if is_rotated and letter != pair[0]:
                pieces, pair = pieces[:2], pair[0]
            else:
                pieces, pair, fault = pieces[:1], "", error.reason
            break
    start_s, motion = cutter.resample(pieces)
    gains = _stated_gains([found[letter] for letter in vertical + pair], pieces)
    if gains and gains.applied:
        motion *= np.array(gains.factors)[:, None]
    upside_down = vertical == "Z" and (found["Z"].dip_deg or 0) > 45
    motion[0] *= -1 if upside_down else 1
    azimuths_deg = None
    axes: Floats = np.eye(len(motion))
    if pair and not is_rotated:
        azimuths_deg = horizontal_azimuths(pair, found) if knows_vertical else None
        level = ((0.0, azimuth_deg) for azimuth_deg in azimuths_deg or (0.0, 90.0))
        axes = _unit_vectors([(-90.0, 0.0), *level], ray.back_azimuth_deg)
        motion = np.linalg.inv(axes) @ motion
    return Cut(
        ray,
        start_s,
        selection.rate_hz,
        motion,
        Mounting(sensor, pair, azimuths_deg, upside_down, knows_vertical, bool(declared)),
        source_name(segments, ray.event),
        axes,
        selection.phase,
        fault,
        gains,
        tuple(cutter.stamp_s(letter, vertical) for letter in pair),
        _rival_rates(pieces[0], found[vertical]),
    )


def _cut_oblique(cutter: _Cutter, sensor: Sensor, found: Mapping[str, Direction]) -> Cut:
    """Three components of which none is named Z, so the metadata alone says where they point."""
    letters = next((letters for letters in _OBLIQUE if set(found) >= set(letters)), "")
    dips = [found[each].dip_deg for each in letters]
    if any(abs(dip or 0) == 90 for dip in dips):  # a vertical implies that the others are level
        dips = [dip or 0.0 for dip in dips]
    pointing = [
        (dip, found[each].azimuth_deg or 0.0) for each, dip in zip(letters, dips, strict=True) if dip is not None
    ]
    if len(pointing) < 3 or abs(np.linalg.det(_unit_vectors(pointing, 0.0))) < 0.5:
        cure = "Add the Z channel, or every channel's dip and azimuth"
        if found.keys() & {"L", "P"}:
            cure = "Say what they hold, with --set records.frame=LQT or P-SV"
        raise Unusable("no vertical", f"It has only the components {', '.join(sorted(found))}. {cure}.")
    pieces = [cutter.read(letter) for letter in letters]
    start_s, motion = cutter.resample(pieces)
    gains = _stated_gains([found[letter] for letter in letters], pieces)
    if gains and gains.applied:
        motion *= np.array(gains.factors)[:, None]
    axes = _unit_vectors(pointing, cutter.ray.back_azimuth_deg)
    return Cut(
        cutter.ray,
        start_s,
        cutter.selection.rate_hz,
        np.linalg.inv(axes) @ motion,
        Mounting(sensor, letters, (pointing[0][1], pointing[1][1])),
        cutter.channels[letters[0]][0].name,
        axes,
        cutter.selection.phase,
        gains=gains,
        rates_hz=_rival_rates(pieces[0], found[letters[0]]),
    )


def _check_distinct(pieces: Sequence[Piece]) -> None:
    last = pieces[-1].samples
    if any(each.samples[-1] == last[-1] and np.array_equal(each.samples, last) for each in pieces[:-1]):
        raise Unusable("copied channel", "Two channels hold the same samples. Export them again.")


def _rival_rates(piece: Piece, stated: Direction) -> tuple[float, float] | None:
    differs = stated.rate_hz and abs(piece.rate_hz / stated.rate_hz - 1) > 10 * RATE_TOLERANCE
    return (round(piece.rate_hz, 3), stated.rate_hz) if differs and stated.rate_hz else None


def _stated_gains(found: Sequence[Direction], pieces: Sequence[Piece]) -> Gains | None:
    from_scale = not all(each.gain for each in found)
    gains = [(each.scale if from_scale else each.gain) or 0.0 for each in found]
    least, most = min(map(abs, gains)), max(map(abs, gains))
    if most / _WIDEST_GAIN_RATIO >= least or (most < _EVEN_GAINS * least and min(gains) > 0):
        return None
    either_way = from_scale and least < _LEAST_SENSITIVITY
    applied = not either_way and all(_holds_counts(piece.samples) for piece in pieces)
    return Gains(tuple(abs(gains[0]) / gain for gain in gains), applied, either_way)


def _holds_counts(samples: Floats) -> bool:
    """Whole numbers, perhaps less a mean or a trend, which leave their second differences whole."""
    if (samples == np.rint(samples)).all():
        return True
    steps = np.diff(samples[:100], 2)
    return bool(np.abs(steps).max(initial=0) > 0.9 and np.abs(steps - np.rint(steps)).max() < 0.2)


def _unit_vectors(axes: Sequence[tuple[float, float]], back_azimuth_deg: float) -> Floats:
    """Each (dip, azimuth) as up, radial and transverse parts. T lies 90° clockwise of R, as in ObsPy and SAC."""
    dip, azimuth = np.radians(axes).T
    turn = azimuth - math.radians(back_azimuth_deg + 180)
    return np.array([-np.sin(dip), np.cos(dip) * np.cos(turn), np.cos(dip) * np.sin(turn)]).T
