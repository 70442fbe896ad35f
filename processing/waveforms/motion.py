"""How P moved a sensor: each channel's loudness, and the horizontals with the vertical's wavelet divided out.

Under flat layers the first pulse of that quotient points away from the source, whatever the earthquake and the
sensor's pass band. On rock it comes at zero lag, and conversions to S follow with the same sign. Sediment delays it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from processing.arrays import Complexes, Floats
from processing.records import CorrectionKind
from processing.waveforms.cutting import Cut

LAG_S = np.arange(-120, 151) / 10
WINDOW_S = (-10.0, 30.0)

_PERIOD_S = 80.0
_BAND_HZ = (0.03, 1.0)
_FREQUENCY_HZ = np.arange(201) / _PERIOD_S
_FILTER = np.exp(-((_FREQUENCY_HZ / _BAND_HZ[1]) ** 2)) * (1 - np.exp(-((_FREQUENCY_HZ / _BAND_HZ[0]) ** 2)))
_SMOOTHING = np.full(17, 0.3 / 17)  # a water level that follows the spectrum, so that it suits any sensor
_LAG_INDEX = np.rint(10 * LAG_S).astype(int)
_TAPER_S = 4.0
_LEAST_NOISE = 0.02  # so that no one record outweighs all others
_ONSET_S, _CODA_S = (-1.0, 8.0), (4.0, 25.0)


def lags(low_s: float, high_s: float) -> slice:
    """Those of `LAG_S` from one to the other, both included."""
    return slice(max(round(10 * (low_s - LAG_S[0])), 0), round(10 * (high_s - LAG_S[0])) + 1)


ZERO = lags(0, 0).start
BEFORE = lags(-9.0, -1.5)

Mend = Callable[[Cut], Cut]


class Finding(NamedTuple):
    """What a check concludes. With a `kind` it is a correction; without, a warning or, unless it `warns`, a note.

    One that is `inferred` from the data can be turned off, and then `instead` is done, if anything.
    """

    kind: CorrectionKind | None
    text: str
    mend: Mend | None = None
    touches: Callable[[Cut], bool] = lambda cut: True
    inferred: bool = True
    instead: Mend | None = None
    moves_vertical: bool = False
    warns: bool = True


@dataclass(frozen=True, eq=False)
class Motion:
    """One record's. `pulse` is R + iT over Z by lag, and `kernel` is Z over itself, which is 1 at zero lag.

    `levels` is the rms of each channel near 1 Hz as (window, channel): before P, in P, and in its coda.
    """

    pulse: Complexes
    kernel: Floats
    levels: Floats


def measure(cut: Cut) -> Motion:
    window = cut.between(*WINDOW_S)
    rows = cut.motion[:, window]
    rows = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
    spectra = np.fft.rfft(rows * _taper(rows.shape[1], cut.rate_hz), round(_PERIOD_S * cut.rate_hz))
    spectra = spectra[:, : len(_FREQUENCY_HZ)] / (np.abs(rows[0]).max() or 1.0)
    power = np.abs(spectra[0]) ** 2
    divisor = power + np.convolve(power, _SMOOTHING)[8:-8] + 1e-4 * power.max() + 1e-30
    quotients = np.fft.irfft(spectra * (spectra[0].conj() * _FILTER[: len(power)] / divisor), round(10 * _PERIOD_S))
    quotients = quotients[:, _LAG_INDEX] / (quotients[0, 0] or 1.0)
    pulse = quotients[1] + 1j * (quotients[2] if len(quotients) > 2 else 0)
    return Motion(pulse, quotients[0], levels(cut))


def levels(cut: Cut) -> Floats:
    """A second difference takes out the microseisms and, unlike a filter, does not ring at a short record's start."""
    step, rows = max(round(0.3 * cut.rate_hz), 1), cut.axes @ cut.motion[:, : cut.between(*_CODA_S).stop]
    power = (rows[:, 2 * step :] - 2 * rows[:, step:-step] + rows[:, : -2 * step]) ** 2
    parts = [power[:, cut.between(*span_s)] for span_s in ((-30.0, -2.0), _ONSET_S, _CODA_S)]
    return np.sqrt([part.sum(axis=1) / max(part.shape[1], 1) for part in parts]) + 1e-100


@lru_cache(maxsize=16)
def _taper(count: int, rate_hz: float) -> Floats:
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
    return np.sin(np.pi / 2 * np.minimum(from_end / (_TAPER_S * rate_hz), 1)) ** 2


@dataclass(frozen=True, eq=False)
class PWaves:
    """The clear P waves of one mounting, in time order."""

    cuts: Sequence[Cut]
    motions: Sequence[Motion]

    def __len__(self) -> int:
        return len(self.cuts)

    def only(self, indices: Sequence[int] | np.ndarray) -> "PWaves":
        return PWaves([self.cuts[n] for n in indices], [self.motions[n] for n in indices])

    def mended(self, mend: Mend) -> "PWaves":
        cuts = [mend(cut) for cut in self.cuts]
        return PWaves(cuts, [measure(cut) for cut in cuts])

    def during(self, first: int, stop: int) -> Callable[[Cut], bool]:
        """A test of whether any cut is nearer in time to these records than to the others."""
        times_s = [-math.inf, *(cut.ray.time_s for cut in self.cuts), math.inf]
        start_s, end_s = (times_s[first] + times_s[first + 1]) / 2, (times_s[stop] + times_s[stop + 1]) / 2
        return lambda cut: start_s <= cut.ray.time_s < end_s

    @cached_property
    def pulses(self) -> Complexes:
        return np.array([each.pulse for each in self.motions])

    @cached_property
    def by_channel(self) -> Floats:
        """The pulses as the horizontal channels recorded them, as (record, channel, lag)."""
        axes = np.array([cut.axes[1:, 1:] for cut in self.cuts])
        return axes @ np.stack([self.pulses.real, self.pulses.imag][: axes.shape[1]], axis=1)

    @cached_property
    def levels(self) -> Floats:
        return np.array([each.levels for each in self.motions])

    @cached_property
    def noise(self) -> Floats:
        """The rms of each pulse before P, in each direction."""
        return np.sqrt(np.mean(np.abs(self.pulses[:, BEFORE]) ** 2, axis=1) / 2)

    @cached_property
    def weights(self) -> Floats:
        """They sum to 1."""
        weights = 1 / (self.noise**2 + _LEAST_NOISE**2)
        return weights / weights.sum()

    @cached_property
    def back_azimuths(self) -> Complexes:
        """As unit numbers."""
        return np.exp(1j * np.radians([cut.ray.back_azimuth_deg for cut in self.cuts]))

    @cached_property
    def first_peak(self) -> int:
        """The index of the first pulse, whichever way each record's points."""
        power = self.weights @ np.abs(self.pulses) ** 2
        return first_peak(np.sqrt(np.maximum(power - power[BEFORE].mean(), 0)), lags(0.0, 3.0))

    @property
    def spelled(self) -> str:
        return f"{len(self)} record{'s' * (len(self) != 1)}"

    def conversions(self, radials: Floats) -> tuple[float, float]:
        """The area that conversions to S add after P, and its error. It is positive wherever speed rises with depth."""
        areas = (radials[:, lags(0.5, 7.0)].sum(axis=1) - radials[:, lags(-7.0, -0.5)].sum(axis=1)) / 10
        mean = float(self.weights @ areas)
        scatter = self.weights**2 @ (areas - mean) ** 2 * len(self) / max(len(self) - 1, 1)
        return mean, float(np.sqrt(max(scatter, self.weights**2 @ (2 * self.noise) ** 2 * (len(self) < 5)))) + 1e-6


def first_peak(amplitude: Floats, span: slice) -> int:
    """The index of the first peak in the span that reaches half of its highest."""
    part = amplitude[span]
    index = int(np.argmax(part >= 0.5 * part.max()))
    while index + 1 < len(part) and part[index + 1] > part[index]:
        index += 1
    return span.start + index
