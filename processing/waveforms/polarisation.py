"""Where the horizontals really point, from the way that P moves the ground: up and away from the source together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Complexes, Floats
from processing.waveforms.cutting import Cut, Mounting
from processing.waveforms.segments import spell_time
from processing.waveforms.signals import band_pass

BAND_HZ = (0.1, 1.0)
WINDOW_S = (-2.0, 6.0)

_CONTRADICTION_DEG = 20.0  # dipping layers and anisotropy turn P by up to about half of this
_SURE_WITHIN_DEG = 20.0
_SCATTER_DEG = 12.0  # of single good records
_FEWEST_IN_A_PERIOD = 4


class Polarisation(NamedTuple):
    """The correlation of Z with R + iT in the P wave. Its angle is how far clockwise of R the wave seems to move."""

    time_s: float
    back_azimuth_deg: float
    correlation: complex


@dataclass(frozen=True)
class Correction:
    """How to mend the horizontals from `start_s` on. `mirrored` means that they are swapped, or one is reversed."""

    start_s: float = -math.inf
    turn_deg: float = 0.0
    mirrored: bool = False
    usable: bool = True
    note: str | None = None

    def apply(self, cut: Cut) -> Cut:
        if not self.usable:
            return replace(cut, motion=cut.motion[:1], horizontal_fault="azimuth unknown")
        if not self.turn_deg and not self.mirrored:
            return cut
        level = cut.motion[1] + 1j * (cut.motion[2] if len(cut.motion) > 2 else 0)
        if self.mirrored:
            level = _mirror(level, cut.ray.back_azimuth_deg)
        level = level * np.exp(-1j * math.radians(self.turn_deg))
        return replace(cut, motion=np.array([cut.motion[0], level.real, level.imag])[: len(cut.motion)])


class _Fit(NamedTuple):
    angle_deg: float
    error_deg: float
    strength: float


def measure(cut: Cut) -> Polarisation:
    window = cut.between(*WINDOW_S)
    lead = max(window.start - round(20 * cut.rate_hz), 0)
    filtered = band_pass(cut.motion[:, lead : window.stop], cut.rate_hz, BAND_HZ, window.start - lead)
    z, *level = filtered[:, window.start - lead :]
    horizontal = level[0] + 1j * (level[1] if len(level) > 1 else 0)
    scale = math.sqrt((z @ z) * np.vdot(horizontal, horizontal).real)
    return Polarisation(cut.ray.time_s, cut.ray.back_azimuth_deg, complex(z @ horizontal / scale) if scale else 0j)


def fit_corrections(mounting: Mounting, measured: Sequence[Polarisation]) -> list[Correction]:
    """One correction for each period in which the sensor stood still, in time order."""
    times_s = [each.time_s for each in measured]
    correlations = np.array([each.correlation for each in measured], complex)
    votes = correlations * np.abs(correlations) ** 2  # noisy records barely count
    mirrored = _mirror(votes, np.array([each.back_azimuth_deg for each in measured]))
    both = np.array([votes, votes if mounting.is_rotated else mirrored])
    periods = _periods(both, 0, len(measured))
    corrections = []
    for first, stop in periods:
        when = f" from {spell_time(times_s[first])[:10]} to {spell_time(times_s[stop - 1])[:10]}" if periods[1:] else ""
        start_s = (times_s[first - 1] + times_s[first]) / 2 if first else -math.inf
        corrections.append(replace(_judge(mounting, both[:, first:stop], when), start_s=start_s))
    return corrections


def is_reversed(polarisation: Polarisation) -> bool:
    """Whether one record moves firmly against the rest, as when one of its channels has the wrong sign."""
    return polarisation.correlation.real < -0.7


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
        change_deg = abs((early.angle_deg - late.angle_deg + 180) % 360 - 180)
        differs = change_deg > max(1.5 * _CONTRADICTION_DEG, 4 * math.hypot(early.error_deg, late.error_deg))
        gains = early.strength + late.strength > _best_fit(both[:, first:stop])[0].strength + 1
        if differs or (early_mirrored != late_mirrored and gains):
            return _periods(both, first, split) + _periods(both, split, stop)
    return [(first, stop)]


def _judge(mounting: Mounting, both: Complexes, when: str) -> Correction:
    fit, mirrored = _best_fit(both)
    name = f"{mounting.sensor}{mounting.letters[0]}{when}"
    evidence = f"the polarisation of P in {both.shape[1]} record{'s' * (both.shape[1] != 1)}"
    is_sure = fit.error_deg <= _SURE_WITHIN_DEG
    if mounting.is_rotated:
        if is_sure and abs(fit.angle_deg) > 135 and fit.strength > 1:
            return Correction(turn_deg=180.0, note=f"{name} points to the source, by {evidence}, and was reversed.")
        return Correction()

    stated_deg = mounting.azimuths_deg[0] if mounting.azimuths_deg else 0.0
    azimuth_deg = ((-stated_deg if mirrored else stated_deg) - fit.angle_deg) % 360
    found = f"{azimuth_deg:.0f} ± {fit.error_deg:.0f}°" + ", with the other horizontal reversed," * mirrored
    if not mounting.is_known:
        if not is_sure:
            note = f"{name} has no azimuth, and {evidence} doesn't fix it, so Z is used alone. Add it to the metadata."
            return Correction(usable=False, note=note)
        return Correction(0.0, fit.angle_deg, mirrored, note=f"{name} has no azimuth; {found} comes from {evidence}.")
    if is_sure and (mirrored or abs(fit.angle_deg) > max(_CONTRADICTION_DEG, 3 * fit.error_deg)):
        note = f"{name} should point to {stated_deg:.0f}°, but {evidence} gives {found} which was used."
        if abs(fit.angle_deg) > 160 and not mirrored:
            note += " A reversed vertical would look the same, and needs the same cure."
        return Correction(0.0, fit.angle_deg, mirrored, note=note.replace("° which", "°, which"))
    return Correction()
