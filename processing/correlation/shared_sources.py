"""Taking the earthquakes' own echoes out of the correlograms of an array.

Depth phases and coda from near a source are the same at every station, so what is left of them after stacking is one
error that all stations share. The mean ZZ of the other stations shows each earthquake's signature, which is then fitted
to each record and subtracted.

That mean also holds any echo that the whole array has in common, as from a flat Moho. Only the earthquakes can tell the
two apart, for the echo is in all of them. So the array is judged once, as if it were one station: an echo that stands
clear of the scatter between earthquakes is left in, and one that doesn't is never counted again at every station.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.signal import find_peaks

from processing.arrays import Floats
from processing.correlation.gather import RESOLUTION, SharedSources, StationStacks, correct_moveout
from processing.records import Event, Station
from processing.settings import PositiveRange, Settings
from processing.sphere import RADIUS_KM, unit_vectors

_CELL_KM = 250.0  # stations are summed by cell, so that memory grows with the area and not with their number
_SAME_TIME_S, _SAME_PLACE_KM = 10.0, 200.0  # catalogues differ by less about one earthquake
_MOVEOUT_VP_KM_S = 6.3
_LEAST_EARTHQUAKES = 6  # for their scatter to be known
# Sources are alike enough to leave this share of their rms in any stack. Shallow ones' depth phases come early.
_ALIKE_LAG_S, _ALIKE_SHARE = (5.0, 7.0), (0.3, 0.05)
_STRICTER_WITH_RADIAL = 1.0  # conversions give the depth, so a doubtful echo isn't worth its risk
_STRICTER_FOR_PEAKS = 2.0  # a rise in speed with depth is a trough; peaks are as often the digitiser's
_FILTER_SHIFTS = np.arange(0, 9, 2)  # in lag steps: over a cycle at the top of the band

_Cell = tuple[int, ...]


class ArraySettings(Settings):
    """The `[array]` section of a recipe."""

    remove_sources: bool = True
    reach_km: Annotated[float, Field(ge=100, le=5000)] = 1500.0
    min_neighbours: Annotated[int, Field(ge=2)] = 4
    common_echo_sd: PositiveRange = (3.1, 3.5)


@dataclass(eq=False)
class _Earthquake:
    """Each cell's sums over its records, as rows: ZZ, the count at each lag, and the slowness."""

    event: Event
    sums: dict[_Cell, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Beams:
    """The other stations' mean ZZ as (earthquake, lag), with its slowness and its effective number of stations."""

    earthquakes: list[_Earthquake]
    zz: Floats
    slowness_s_km: Floats
    stations: Floats


class _Array:
    """Stations whose correlograms compare: one band and whitening, and all real or all synthetic."""

    def __init__(self) -> None:
        self.in_time_order: list[_Earthquake] = []
        self.by_event: dict[Event, _Earthquake] = {}
        self.in_cell: dict[_Cell, dict[_Earthquake, None]] = defaultdict(dict)
        self.stack_power: dict[Station, float] = {}

    def add(self, stacks: StationStacks) -> None:
        if stacks.station in self.stack_power:
            return
        self.stack_power[stacks.station] = float(np.mean(stacks.echoes[:, 0].mean(axis=0) ** 2))
        cell = _cell_of(stacks.station)
        for earthquake, rows in self._rows(stacks):
            before = earthquake.sums.get(cell, rows[:, :0])
            length = max(before.shape[1], rows.shape[1])
            earthquake.sums[cell] = _to_length(before, length) + _to_length(rows, length)
            self.in_cell[cell][earthquake] = None

    def earthquake(self, event: Event) -> _Earthquake:
        if event not in self.by_event:
            first = bisect_left(self.in_time_order, event.time.timestamp() - _SAME_TIME_S, key=_seconds)
            same = (each for each in self.in_time_order[first : first + 8] if _is_same(each.event, event))
            if (found := next(same, None)) is None:
                insort(self.in_time_order, found := _Earthquake(event), key=_seconds)
            self.by_event[event] = found
        return self.by_event[event]

    def beams(self, stacks: StationStacks, settings: ArraySettings) -> _Beams:
        """Of each earthquake that was recorded near the station, whether or not by the station itself."""
        home, length = _cell_of(stacks.station), len(stacks.lag_s)
        cells = list(self.in_cell)
        reach = _CELL_KM * np.linalg.norm(np.subtract(cells, home), axis=1) / settings.reach_km
        nearness = {cell: np.exp(-(far**2) / 2) for cell, far in zip(cells, reach, strict=True) if far < 3}
        sums = {each: np.zeros((3, length)) for each in sorted(self.in_cell[home], key=_seconds)}
        squares = dict.fromkeys(sums, 0.0)
        for earthquake, total in sums.items():
            for cell, rows in earthquake.sums.items():
                if weight := nearness.get(cell):
                    total[:, : rows.shape[1]] += weight * rows[:, :length]
                    squares[earthquake] += weight**2 * rows[1, 0]
        for earthquake, rows in self._rows(stacks):
            sums[earthquake] -= rows
            squares[earthquake] -= 1
        stations = {each: total[1, 0] ** 2 / max(squares[each], 1e-6) for each, total in sums.items()}
        kept = [each for each in sums if round(stations[each]) >= settings.min_neighbours]
        zz, count, slowness = np.reshape([sums[each] for each in kept], (-1, 3, length)).swapaxes(0, 1)
        mean = np.where(count > 1e-4, zz / np.maximum(count, 1e-4), 0)
        return _Beams(kept, mean, slowness[:, 0] / count[:, 0], np.array([stations[each] for each in kept]))

    def _rows(self, stacks: StationStacks) -> Iterable[tuple[_Earthquake, Floats]]:
        for arrival, zz in zip(stacks.arrivals, stacks.echoes[:, 0], strict=True):
            yield (
                self.earthquake(arrival.event),
                np.array([zz, np.ones_like(zz), np.full_like(zz, arrival.slowness_s_km)]),
            )


class ArraySources:
    """The earthquakes' signatures across an array. `add` every station's stacks, then take them out of each."""

    def __init__(self, settings: ArraySettings | None = None) -> None:
        self.settings = settings or ArraySettings()
        self._arrays: dict[object, _Array] = defaultdict(_Array)

    def add(self, stacks: StationStacks) -> None:
        if stacks.shared_sources is None:
            self._array_of(stacks).add(stacks)

    def removed_from(self, stacks: StationStacks) -> StationStacks:
        """The same stacks if too few others recorded their earthquakes, or if the sources are already out."""
        if stacks.shared_sources is not None or not self.settings.remove_sources:
            return stacks
        array = self._array_of(stacks)
        array.add(stacks)
        beams = array.beams(stacks, self.settings)
        row_of = {earthquake: row for row, earthquake in enumerate(beams.earthquakes)}
        rows = np.array([row_of.get(array.earthquake(arrival.event), -1) for arrival in stacks.arrivals])
        shared = np.flatnonzero(rows >= 0)
        if not len(shared):
            return stacks

        lag_s, slowness_s_km = stacks.lag_s, float(np.sqrt(np.mean(beams.slowness_s_km**2)))
        limits_sd = np.add(self.settings.common_echo_sd, _STRICTER_WITH_RADIAL * (stacks.has_radial.mean() > 0.5))
        aligned = correct_moveout(beams.zz, lag_s, lag_s, beams.slowness_s_km, slowness_s_km, _MOVEOUT_VP_KM_S)
        echo, echo_s = common_echo(aligned, lag_s, limits_sd)
        stretch = np.sqrt(
            (_MOVEOUT_VP_KM_S**-2 - stacks.slowness_s_km[shared] ** 2) / (_MOVEOUT_VP_KM_S**-2 - slowness_s_km**2)
        )
        signatures = beams.zz[rows[shared]] - np.interp(lag_s / stretch[:, None], lag_s, echo)

        # The mean of a few neighbours holds their own crusts as much as the sources, and is trusted the less.
        stations, mean = beams.stations[rows[shared]], signatures.mean(axis=0)
        own_power = max(np.mean(list(array.stack_power.values())) - np.mean(aligned.mean(axis=0) ** 2), 0)
        signatures -= min(own_power * np.mean(1 / stations) / (np.mean(mean**2) + 1e-12), 1) * mean

        echoes = stacks.echoes.copy()
        for channel in range(echoes.shape[1]):
            if (held := np.isfinite(echoes[shared, channel, 0])).any():
                echoes[shared[held], channel] -= _fitted(
                    signatures[held], echoes[shared[held], channel], odd=channel == 3
                )
        echoes = RESOLUTION * np.round(echoes / RESOLUTION)
        share = 1 - np.sum(echoes[:, 0] ** 2) / (np.sum(stacks.echoes[:, 0] ** 2) or 1)
        found = SharedSources(round(np.median(stations)), len(shared), round(float(share), 3), echo_s)
        return replace(stacks, echoes=echoes, shared_sources=found)

    def _array_of(self, stacks: StationStacks) -> _Array:
        return self._arrays[stacks.settings.band_hz, stacks.settings.whitening_hz, stacks.station.synthetic]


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
    return [sources.removed_from(each) for each in stacks]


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


def _cell_of(station: Station) -> _Cell:
    place = unit_vectors(station.longitude_deg, station.latitude_deg)
    return tuple(np.rint(place * RADIUS_KM / _CELL_KM).astype(int).tolist())


def _seconds(earthquake: _Earthquake) -> float:
    return earthquake.event.time.timestamp()


def _is_same(one: Event, other: Event) -> bool:
    places = unit_vectors([one.longitude_deg, other.longitude_deg], [one.latitude_deg, other.latitude_deg])
    near = RADIUS_KM * np.linalg.norm(places[0] - places[1]) < _SAME_PLACE_KM
    return bool(near and abs((one.time - other.time).total_seconds()) <= _SAME_TIME_S)


def _to_length(rows: Floats, length: int) -> Floats:
    return rows if rows.shape[1] == length else np.pad(rows, ((0, 0), (0, length - rows.shape[1])))
