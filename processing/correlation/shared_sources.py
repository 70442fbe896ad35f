"""Taking the earthquakes' own echoes out of the correlograms of an array.

Depth phases and coda from near a source are the same at every station, so what is left of them after stacking is one
error that all stations share. The mean ZZ of the other stations shows each earthquake's signature, which is then fitted
to each record and subtracted.

That mean also holds any echo that the whole array has in common, as from a flat Moho. Only the earthquakes can tell the
two apart, for the echo is in all of them. So the array is judged once, as if it were one station: an echo that stands
clear of the scatter between earthquakes is left in, and one that doesn't is never counted again at every station.
"""

import math
import zlib
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.signal import find_peaks

from processing.arrays import Floats, Integers
from processing.correlation.gather import RESOLUTION, StationStacks, correct_moveout
from processing.correlation.settings import ArraySettings
from processing.records import Event, SharedSources, Station
from processing.sphere import RADIUS_KM, unit_vectors

_CELL_KM = 500.0  # stations are summed by cell, so that memory grows with the area and not with their number
_SAME_TIME_S, _SAME_PLACE_KM = 10.0, 200.0  # catalogues differ by less about one earthquake
_SLOWNESS_STEP_S_KM = 1e-5
_MOVEOUT_VP_KM_S = 6.3
_LEAST_EARTHQUAKES = 6  # for their scatter to be known
# Sources are alike enough to leave this share of their rms in any stack. Shallow ones' depth phases come early.
_ALIKE_LAG_S, _ALIKE_SHARE = (5.0, 7.0), (0.3, 0.05)
_STRICTER_WITH_RADIAL = 1.0  # conversions give the depth, so a doubtful echo isn't worth its risk
_STRICTER_FOR_PEAKS = 2.0  # a rise in speed with depth is a trough; peaks are as often the digitiser's
_FILTER_SHIFTS = np.arange(0, 9, 2)  # in lag steps: over a cycle at the top of the band
_ZR_ODD = 3

_Cell = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Beams:
    """What an array recorded of each earthquake around one place. Stations count by their nearness.

    `origins` is (earthquake, time and place), as `_origin` gives them. `zz` and `weight` are (earthquake, lag) sums,
    `slowness` and `squared_weight` have one an earthquake, and `stack_power` is the mean over stations.
    """

    origins: Floats
    zz: Floats
    weight: Floats
    slowness: Floats
    squared_weight: Floats
    stack_power: Floats

    def write(self, path: Path) -> None:
        """The same beams give the same bytes."""
        with path.open("wb") as file:
            for each in fields(self):
                np.save(file, getattr(self, each.name))

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as file:
            return cls(*(np.load(file) for _ in fields(cls)))

    def rows_of(self, stacks: StationStacks) -> Integers:
        """The row of each record's earthquake, or -1."""
        apart = np.array([_apart(self.origins, _origin(arrival.event)) for arrival in stacks.arrivals])
        return np.where(apart.min(axis=1) <= 1, apart.argmin(axis=1), -1)


@dataclass(eq=False)
class _Earthquake:
    """Each cell's sums of `_counts`."""

    origin: Floats
    sums: dict[_Cell, Integers] = field(default_factory=dict)

    def __lt__(self, other: Self) -> bool:
        return tuple(self.origin) < tuple(other.origin)


class _Array:
    """Stations whose correlograms compare: one band and whitening, and all real or all synthetic."""

    def __init__(self) -> None:
        self.earthquakes: list[_Earthquake] = []
        self.by_event: dict[Event, _Earthquake] = {}
        self.in_cell: dict[_Cell, set[_Earthquake]] = defaultdict(set)
        self.stack_power: list[float] = []
        self.beams: dict[_Cell, Beams | None] = {}

    def add(self, stacks: StationStacks) -> None:
        self.beams.clear()
        self.stack_power.append(float(np.mean(stacks.echoes[:, 0].mean(axis=0) ** 2)))
        cell = _cell_of(stacks.station)
        for arrival, counts in zip(stacks.arrivals, _counts(stacks), strict=True):
            earthquake = self._earthquake(arrival.event)
            before = earthquake.sums.get(cell, counts[:, :0])
            length = max(before.shape[1], counts.shape[1])
            earthquake.sums[cell] = _to_length(before, length) + _to_length(counts, length)
            self.in_cell[cell].add(earthquake)

    def around(self, home: _Cell, settings: ArraySettings) -> Beams | None:
        """Of the earthquakes that this cell recorded, and enough stations with it."""
        reach = {cell: _CELL_KM * math.dist(cell, home) / settings.reach_km for cell in self.in_cell}
        nearness = {cell: math.exp(-(far**2) / 2) for cell, far in reach.items() if far < 2.5}
        length = max(each.sums[home].shape[1] for each in self.in_cell[home])
        found = []
        for earthquake in sorted(self.in_cell[home]):
            cells = sorted(earthquake.sums.keys() & nearness.keys())
            sums = np.array([_to_length(earthquake.sums[cell], length) for cell in cells])
            if sums[:, 1, 0].sum() > settings.min_neighbours:
                weight = np.array([nearness[cell] for cell in cells])
                zz, total, slowness = np.tensordot(weight, sums, 1)
                found.append((earthquake.origin, zz, total, slowness[0], weight**2 @ sums[:, 1, 0]))
        if not found:
            return None
        power = math.fsum(self.stack_power) / len(self.stack_power)
        origins, zz, total, slowness, squared = map(np.array, zip(*found, strict=True))
        return Beams(origins, zz.astype(np.float32), total.astype(np.float32), slowness, squared, np.array(power))

    def _earthquake(self, event: Event) -> _Earthquake:
        if event not in self.by_event:
            origin = _origin(event)
            first = bisect_left(self.earthquakes, origin[0] - _SAME_TIME_S, key=lambda each: each.origin[0])
            same = (each for each in self.earthquakes[first : first + 8] if _apart(each.origin, origin) <= 1)
            if (found := next(same, None)) is None:
                insort(self.earthquakes, found := _Earthquake(origin))
            self.by_event[event] = found
        return self.by_event[event]


class ArraySources:
    """The earthquakes' signatures across an array. `add` every station's stacks, then ask what lies `around` each."""

    def __init__(self, settings: ArraySettings | None = None) -> None:
        self.settings = settings or ArraySettings()
        self._arrays: dict[object, _Array] = defaultdict(_Array)
        self._array_of: dict[Station, _Array] = {}
        self._added: set[tuple[Station, int]] = set()

    def add(self, stacks: StationStacks) -> None:
        """Only ZZ is read. The same stacks count once, and not at all if their sources are already out."""
        content = stacks.station, zlib.crc32(_counts(stacks).tobytes())
        if stacks.arrivals and stacks.shared_sources is None and content not in self._added:
            self._added.add(content)
            array = self._arrays[stacks.settings.band_hz, stacks.settings.whitening_hz, stacks.station.synthetic]
            array.add(stacks)
            self._array_of[stacks.station] = array

    def around(self, station: Station) -> Beams | None:
        """None if the station was not added, or if too few stations near it share any earthquake."""
        if not (array := self._array_of.get(station)):
            return None
        if (cell := _cell_of(station)) not in array.beams:
            array.beams[cell] = array.around(cell, self.settings)
        return array.beams[cell]


def without_sources(stacks: StationStacks, beams: Beams | None, settings: ArraySettings) -> StationStacks:
    """`beams` must include these stacks. They come back as they are if too few others recorded their earthquakes."""
    if beams is None or stacks.shared_sources is not None or not settings.remove_sources:
        return stacks
    lag_s, rows = stacks.lag_s, beams.rows_of(stacks)
    zz, slowness_s_km, stations = _of_the_others(beams, stacks, rows)
    enough = np.rint(stations) >= settings.min_neighbours
    if not len(shared := np.flatnonzero((rows >= 0) & enough[rows])):
        return stacks

    usual_s_km = float(np.sqrt(np.mean(slowness_s_km[enough] ** 2)))
    aligned = correct_moveout(zz[enough], lag_s, lag_s, slowness_s_km[enough], usual_s_km, _MOVEOUT_VP_KM_S)
    limits_sd = np.add(settings.common_echo_sd, _STRICTER_WITH_RADIAL * (stacks.has_radial.mean() > 0.5))
    echo, echo_s = common_echo(aligned, lag_s, limits_sd)
    own, usual = (np.sqrt(_MOVEOUT_VP_KM_S**-2 - each**2) for each in (stacks.slowness_s_km[shared], usual_s_km))
    signatures = zz[rows[shared]] - np.interp(np.outer(usual / own, lag_s), lag_s, echo)

    # The mean of a few neighbours holds their own crusts as much as the sources, and is trusted the less.
    crust_power = max(beams.stack_power - np.mean(aligned.mean(axis=0) ** 2), 0) * np.mean(1 / stations[rows[shared]])
    mean = signatures.mean(axis=0)
    signatures -= min(crust_power / (np.mean(mean**2) + 1e-12), 1) * mean

    echoes = stacks.echoes.copy()
    for channel in range(echoes.shape[1]):
        if (held := np.isfinite(echoes[shared, channel, 0])).any():
            traces = echoes[shared[held], channel]
            echoes[shared[held], channel] = traces - _fitted(signatures[held], traces, odd=channel == _ZR_ODD)
    echoes = RESOLUTION * np.round(echoes / RESOLUTION)
    share = 1 - np.sum(echoes[:, 0] ** 2) / (np.sum(stacks.echoes[:, 0] ** 2) or 1)
    found = SharedSources(round(np.median(stations[rows[shared]])), len(shared), round(float(share), 3), echo_s)
    return replace(stacks, echoes=echoes, shared_sources=found)


def remove_shared_sources(
    stacks: Iterable[StationStacks], settings: ArraySettings | None = None
) -> list[StationStacks]:
    """Take each earthquake's own echoes out of the stations that recorded it together.

    Parameters
    ----------
    stacks
        What `stack_station` gave for each station of an array.
    settings
        A recipe's `array` section. The default is the default recipe's.

    Returns
    -------
    list of StationStacks
        In the same order, ready for `invert_stacks`. Each one's `shared_sources` says what was done, and is None
        where too few others recorded its earthquakes.
    """
    stacks, sources = list(stacks), ArraySources(settings)
    for each in stacks:
        sources.add(each)
    return [without_sources(each, sources.around(each.station), sources.settings) for each in stacks]


def common_echo(beams: Floats, lag_s: Floats, limits_sd: Floats) -> tuple[Floats, tuple[float, ...]]:
    """What (earthquake, lag) traces have in common beyond chance, and its lags.

    An echo counts for nothing at the first limit and in full at the second, in standard errors of the traces' mean.
    """
    if len(beams) < _LEAST_EARTHQUAKES:
        return np.zeros_like(lag_s), ()
    smooth = gaussian_filter1d(beams, 1, axis=1)  # a Moho's echo is broader than a source's wiggles
    mean = smooth.mean(axis=0)
    for _ in range(2):  # deep and simple earthquakes count most
        power = gaussian_filter1d((smooth - mean) ** 2, 40, axis=1)
        weight = 1 / (power + 0.1 * power.mean(axis=0) + RESOLUTION**2)
        weight /= weight.sum(axis=0)
        mean = np.sum(weight * smooth, axis=0)
    scatter = weight * (smooth - mean) ** 2
    alike = np.interp(lag_s, _ALIKE_LAG_S, _ALIKE_SHARE) ** 2
    variance = gaussian_filter1d(np.sum(weight * scatter, axis=0) / (1 - np.sum(weight**2, axis=0)), 10)
    score = mean / np.sqrt(variance + alike * gaussian_filter1d(scatter.sum(axis=0), 5) + RESOLUTION**2)
    trust = np.interp(np.maximum(-score, score - _STRICTER_FOR_PEAKS), limits_sd, [0, 1])
    window = gaussian_filter1d(maximum_filter1d(trust, 19), 2)  # wide enough for the echo's side lobes
    peaks, _ = find_peaks(np.abs(score) * (trust > 0), distance=10)
    return window * np.sum(weight * beams, axis=0), tuple(round(float(lag), 1) for lag in lag_s[peaks])


def _fitted(signatures: Floats, traces: Floats, odd: bool) -> Floats:
    """The signatures as one channel's (record, lag) traces hold them: filtered by the site, and scaled by the noise.

    The station's own echoes are the same in each record, so the fit is to what differs between records. One imagined
    record of zeros joins each mean, which lets a lone record be fitted too.
    """
    count, length = traces.shape
    both_ways = np.pad(np.hstack([signatures[:, :0:-1], signatures]), ((0, 0), (_FILTER_SHIFTS[-1],) * 2))
    zero = length - 1 + _FILTER_SHIFTS[-1]
    later, earlier = (both_ways[:, zero + np.arange(length)[:, None] + sign * _FILTER_SHIFTS] for sign in (1, -1))
    shifted = (later - earlier if odd else later + earlier) / 2
    design = (shifted - shifted.sum(axis=0) / (count + 1)).reshape(-1, len(_FILTER_SHIFTS))
    normal = design.T @ design
    damped = normal + (0.02 * normal.diagonal().max() + 0.3) * np.eye(len(normal))
    filtered = shifted @ np.linalg.solve(damped, design.T @ (traces - traces.sum(axis=0) / (count + 1)).ravel())
    fitted = filtered
    for _ in range(0 if odd else 3):
        rest = traces - (traces - fitted).sum(axis=0) / (count + 1) - filtered
        fitted = filtered + signatures * (np.sum(rest * signatures, 1) / (np.sum(signatures**2, 1) + 0.02))[:, None]
    return fitted


def _of_the_others(beams: Beams, stacks: StationStacks, rows: Integers) -> tuple[Floats, Floats, Floats]:
    """Each earthquake's mean ZZ, mean slowness and effective number of stations, without this station's records."""
    length = len(stacks.lag_s)
    sums = np.stack([_to_length(each, length) for each in (beams.zz, beams.weight, beams.slowness[:, None])], axis=1)
    np.subtract.at(sums, rows[rows >= 0], _counts(stacks)[rows >= 0])
    squared = beams.squared_weight - np.bincount(rows[rows >= 0], minlength=len(sums))
    zz, weight, slowness = sums.swapaxes(0, 1)
    per_weight = np.where(weight > 1e-2, 1 / np.maximum(weight, 1e-2), 0)
    stations = weight[:, 0] ** 2 / np.maximum(squared, 1e-3)
    return RESOLUTION * zz * per_weight, _SLOWNESS_STEP_S_KM * slowness[:, 0] * per_weight[:, 0], stations


def _counts(stacks: StationStacks) -> Integers:
    """ZZ, 1 and the slowness as (record, 3, lag). Whole numbers add up the same in any order."""
    slowness = stacks.slowness_s_km[:, None] / _SLOWNESS_STEP_S_KM
    return np.rint(np.stack(np.broadcast_arrays(stacks.echoes[:, 0] / RESOLUTION, 1, slowness), 1)).astype(np.int32)


def _cell_of(station: Station) -> _Cell:
    place = unit_vectors(station.longitude_deg, station.latitude_deg)
    return tuple(np.rint(place * RADIUS_KM / _CELL_KM).astype(int).tolist())


def _origin(event: Event) -> Floats:
    """POSIX seconds, and the epicentre's three coordinates in km."""
    return np.array([event.time.timestamp(), *RADIUS_KM * unit_vectors(event.longitude_deg, event.latitude_deg)])


def _apart(origins: Floats, origin: Floats) -> Floats:
    """1 or less for two accounts of one earthquake."""
    gap = origins - origin
    return np.maximum(np.abs(gap[..., 0]) / _SAME_TIME_S, np.linalg.norm(gap[..., 1:], axis=-1) / _SAME_PLACE_KM)


def _to_length(rows: np.ndarray, length: int) -> np.ndarray:
    """Cut, or filled out with zeros: a thick crust's stations have longer lags than their neighbours."""
    return rows[:, :length] if rows.shape[1] >= length else np.pad(rows, ((0, 0), (0, length - rows.shape[1])))
