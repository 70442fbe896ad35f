"""Where the horizontals really point, from the way that P moves the ground: up and away from the source together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Complexes, Floats
from processing.waveforms.cutting import Cut, Mounting
from processing.waveforms.segments import spell_time
from processing.waveforms.signals import band_pass

BAND_HZ = (0.1, 1.0)
LONG_BAND_HZ = (0.03, 0.15)
WINDOW_S = (-2.0, 10.0)

_CONTRADICTION_DEG = 20.0  # dipping layers and anisotropy turn P by up to about half of this
_SURE_WITHIN_DEG = 20.0
_SCATTER_DEG = 12.0  # of single good records
_FEWEST_IN_A_PERIOD = 4
_CLEAR_ONSET = 2.0
_REVERSED = -0.6


class Polarisation(NamedTuple):
    """The correlation of Z with R + iT in the P wave. Its angle is how far clockwise of R the wave seems to move.

    Thick sediment can delay R by half a cycle, which looks like a reversed sensor, but not at long periods.
    """

    time_s: float
    back_azimuth_deg: float
    correlation: complex
    long_period: complex


@dataclass(frozen=True)
class Correction:
    """How to mend the horizontals from `start_s` on. `mirrored` means that they are swapped, or one is reversed."""

    start_s: float = -math.inf
    turn_deg: float = 0.0
    mirrored: bool = False
    usable: bool = True
    note: str | None = None

    def apply(self, cut: Cut, measured: Polarisation | None) -> Cut:
        if not self.usable:
            return cut.vertical_only("azimuth unknown")
        if measured:
            correlations = self._mend(np.array([measured.correlation, measured.long_period]), cut)
            if (correlations.real < _REVERSED).all():
                return cut.vertical_only("polarity opposite to the other records'")
        if not self.turn_deg and not self.mirrored:
            return cut
        level = self._mend(cut.motion[1] + 1j * (cut.motion[2] if len(cut.motion) > 2 else 0), cut)
        return replace(cut, motion=np.array([cut.motion[0], level.real, level.imag])[: len(cut.motion)])

    def _mend(self, level: Complexes, cut: Cut) -> Complexes:
        level = _mirror(level, cut.ray.back_azimuth_deg) if self.mirrored else level
        return level * np.exp(-1j * math.radians(self.turn_deg))


class _Fit(NamedTuple):
    angle_deg: float
    error_deg: float
    strength: float


def orient(cuts: Sequence[Cut], p_cuts: Sequence[Cut]) -> tuple[list[Cut], list[str]]:
    """`cuts` with their horizontals mended as the P waves of `p_cuts` demand, and a note on each change."""
    measured = {cut: _measure(cut) for cut in p_cuts if len(cut.motion) > 1 and cut.signal_to_noise >= _CLEAR_ONSET}
    by_mounting = defaultdict(list)
    for cut, polarisation in measured.items():
        by_mounting[cut.mounting].append(polarisation)
    mountings = dict.fromkeys(cut.mounting for cut in cuts if len(cut.motion) > 1)
    corrections = {mounting: _fit_corrections(mounting, by_mounting[mounting]) for mounting in mountings}
    oriented = []
    for cut in cuts:
        if len(cut.motion) > 1:
            correction = [each for each in corrections[cut.mounting] if each.start_s <= cut.ray.time_s][-1]
            cut = correction.apply(cut, measured.get(cut))
        oriented.append(cut)
    return oriented, [each.note for periods in corrections.values() for each in periods if each.note]


def _measure(cut: Cut) -> Polarisation:
    window = cut.between(*WINDOW_S)
    lead = max(window.start - round(20 * cut.rate_hz), 0)
    correlations = []
    for band_hz in (BAND_HZ, LONG_BAND_HZ):
        filtered = band_pass(cut.motion[:, lead : window.stop], cut.rate_hz, band_hz, window.start - lead)
        z, *level = filtered[:, window.start - lead :]
        horizontal = level[0] + 1j * (level[1] if len(level) > 1 else 0)
        scale = math.sqrt((z @ z) * np.vdot(horizontal, horizontal).real)
        correlations.append(complex(z @ horizontal / scale) if scale else 0j)
    return Polarisation(cut.ray.time_s, cut.ray.back_azimuth_deg, *correlations)


def _fit_corrections(mounting: Mounting, measured: Sequence[Polarisation]) -> list[Correction]:
    """One correction for each period in which the sensor stood still, in time order."""
    times_s = [each.time_s for each in measured]
    correlations = np.array([(each.correlation, each.long_period) for each in measured], complex).reshape(-1, 2).T
    votes = correlations * np.abs(correlations) ** 2  # noisy records barely count
    mirrored = _mirror(votes, np.array([each.back_azimuth_deg for each in measured]))
    both, long_periods = np.stack([votes, votes if mounting.is_rotated else mirrored], axis=1)
    periods = _periods(both, 0, len(measured))
    corrections = []
    for first, stop in periods:
        days = [spell_time(time_s)[:10] for time_s in times_s[first:stop]]
        when = f" from {days[0]} to {days[-1]}" if len(periods) > 1 else ""
        correction = _judge(mounting, both[:, first:stop], long_periods[:, first:stop], when)
        start_s = (times_s[first - 1] + times_s[first]) / 2 if first else -math.inf
        corrections.append(replace(correction, start_s=start_s))
    return corrections


def _mirror(level: Complexes, back_azimuth_deg: Floats | float) -> Complexes:
    """R + iT as it would be if east were reversed."""
    return np.conj(level) * np.exp(-2j * np.radians(back_azimuth_deg))


def _fit(votes: Complexes) -> _Fit:
    weights = np.abs(votes)
    total = votes.sum()
    if not abs(total):
        return _Fit(0.0, 180.0, 0.0)
    # The scatter of a few records says little, so each also carries what its own correlation leaves unexplained.
    unexplained = np.clip(weights ** (-2 / 3) - 1, 0, 1e6, where=weights > 0, out=np.zeros(len(votes)))
    expected = weights**2 * (math.radians(_SCATTER_DEG) ** 2 + unexplained / 8)
    scatter = (votes / total * abs(total)).imag ** 2
    error = math.sqrt(max(scatter.sum(), expected.sum())) / abs(total)
    return _Fit(math.degrees(np.angle(total)), math.degrees(error), abs(total))


def _best_fit(both: Complexes) -> tuple[_Fit, bool]:
    plain, mirrored = _fit(both[0]), _fit(both[1])
    is_mirrored = both.shape[1] >= _FEWEST_IN_A_PERIOD and mirrored.strength > 1.25 * plain.strength + 0.5
    return (mirrored, True) if is_mirrored else (plain, False)


def _periods(both: Complexes, first: int, stop: int) -> list[tuple[int, int]]:
    """Split where the direction changes for good, as it does when a sensor is replaced."""
    least = _FEWEST_IN_A_PERIOD
    if stop - first >= 2 * least:
        sums = np.cumsum(both[:, first:stop], axis=1)
        strengths = np.abs(sums).max(axis=0) + np.abs(sums[:, -1:] - sums).max(axis=0)
        split = first + least + int(strengths[least - 1 : -least].argmax())
        (early, early_mirrored), (late, late_mirrored) = _best_fit(both[:, first:split]), _best_fit(both[:, split:stop])
        least_deg = max(1.5 * _CONTRADICTION_DEG, 4 * math.hypot(early.error_deg, late.error_deg))
        differs = _apart_deg(early, late) > least_deg
        gains = early.strength + late.strength > _best_fit(both[:, first:stop])[0].strength + 1
        if differs or (early_mirrored != late_mirrored and gains):
            return _periods(both, first, split) + _periods(both, split, stop)
    return [(first, stop)]


def _judge(mounting: Mounting, both: Complexes, long_periods: Complexes, when: str) -> Correction:
    fit, mirrored = _best_fit(both)
    check = _fit(long_periods[int(mirrored)])
    is_checked, agrees = check.error_deg < 2 * _SURE_WITHIN_DEG, _apart_deg(fit, check) < 90
    is_reversal = mounting.is_known and not mirrored and abs(fit.angle_deg) > 135
    is_sure = fit.error_deg <= _SURE_WITHIN_DEG and (agrees if is_checked else not is_reversal)
    name = f"{mounting.sensor}{mounting.letters[0]}{when}"
    evidence = f"the polarisation of P in {both.shape[1]} record{'s' * (both.shape[1] != 1)}"
    if mounting.is_rotated:
        note = f"{name} points to the source, by {evidence}, and was reversed."
        return Correction(turn_deg=180.0, note=note) if is_sure and is_reversal else Correction()

    stated_deg = mounting.azimuths_deg[0] if mounting.azimuths_deg else 0.0
    azimuth_deg = ((-stated_deg if mirrored else stated_deg) - fit.angle_deg) % 360
    found = f"{azimuth_deg:.0f} ± {fit.error_deg:.0f}°" + " and the other horizontal reversed" * mirrored
    if not mounting.is_known and not is_sure:
        note = f"{name} has no azimuth, and {evidence} doesn't fix it, so Z is used alone. Add it to the metadata."
        return Correction(usable=False, note=note)
    if not mounting.is_known:
        note = f"{name} has no azimuth; {evidence} gives {found}, which was used."
    elif is_sure and (mirrored or abs(fit.angle_deg) > max(_CONTRADICTION_DEG, 3 * fit.error_deg)):
        note = f"{name} should point to {stated_deg:.0f}°, but {evidence} gives {found}, which was used."
        note += " A reversed vertical would look the same, and needs the same cure." * is_reversal
    else:
        return Correction()
    return Correction(turn_deg=fit.angle_deg, mirrored=mirrored, note=note)


def _apart_deg(one: _Fit, other: _Fit) -> float:
    return abs((one.angle_deg - other.angle_deg + 180) % 360 - 180)
