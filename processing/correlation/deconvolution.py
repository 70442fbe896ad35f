"""Spectral division, steadied by a water level or by extended-time multitapers."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import rfft

from processing.arrays import Complexes, Floats

_TINY = 1e-300
_TIME_BANDWIDTH = 2.5


@dataclass(frozen=True, eq=False)
class Quotient:
    """One spectrum over another. `resolution` is the source over itself: what became of a perfect spike."""

    spectrum: Complexes
    resolution: Floats


def water_level(response: Complexes, source: Complexes, level: float) -> Quotient:
    """`level` is the floor under the source's power, as a share of its peak."""
    power = np.abs(source) ** 2
    divisor = np.maximum(power, level * power.max() + _TINY)
    return Quotient(response * source.conj() / divisor, power / divisor)


@dataclass(frozen=True)
class Multitaper:
    """Helffrich's (2006) extended-time method: short Slepian windows slide along the record and keep their phase."""

    window_samples: int
    overlap: float
    tapers: int

    def spectra(self, samples: Floats, size: int) -> Complexes:
        """One spectrum a taper. The transform is linear, so the windows are summed before it rather than after."""
        return rfft(_summed_tapers(self, len(samples)) * samples, size)

    def divide(self, response: Floats, source: Floats, noise: Floats, size: int, level: float) -> Quotient:
        """Damped by the power of `noise`, if it fills a window, and by `level` times the source's peak power."""
        numerator, denominator = self.spectra(response, size), self.spectra(source, size)
        power = (np.abs(denominator) ** 2).sum(axis=0)
        damping = level * power.max() + _TINY
        if len(noise) >= self.window_samples:
            damping = damping + len(source) / len(noise) * (np.abs(self.spectra(noise, size)) ** 2).sum(axis=0)
        return Quotient((numerator * denominator.conj()).sum(axis=0) / (power + damping), power / (power + damping))


@lru_cache(maxsize=32)
def _summed_tapers(settings: Multitaper, count: int) -> Floats:
    from scipy.signal.windows import dpss  # importing scipy.signal takes seconds

    length = min(settings.window_samples, count)
    windows = dpss(length, min(_TIME_BANDWIDTH, length / 2.1), settings.tapers)
    summed = np.zeros((settings.tapers, count))
    for first in range(0, count - length + 1, max(1, round(length * (1 - settings.overlap)))):
        summed[:, first : first + length] += windows
    return summed
