"""Whitened spectra and their correlograms. Records and model predictions pass through the same operators.

A correlogram is kept as four channels on positive lags: ZZ, RR, and the even and odd parts of ZR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from processing.arrays import Floats
from processing.correlation.settings import ROLL_OFF, Correlation

CHANNELS = ("ZZ", "RR", "ZR_even", "ZR_odd")
_FLOOR = 1e-8  # of the strongest smoothed power, so that exact zeros divide safely


@dataclass(frozen=True)
class FrequencyGrid:
    """Frequencies from 0 Hz to the top of the band, such that the whitening window is an odd number of steps."""

    settings: Correlation
    window_steps: int

    @classmethod
    def resolving(cls, settings: Correlation, period_s: float) -> "FrequencyGrid":
        """The coarsest grid whose correlograms repeat no sooner than `period_s`."""
        return cls(settings, 2 * max(1, int(np.ceil((settings.whitening_hz * period_s - 1) / 2))) + 1)

    @property
    def step_hz(self) -> float:
        return self.settings.whitening_hz / self.window_steps

    @cached_property
    def frequency_hz(self) -> Floats:
        return self.step_hz * np.arange(round(self.settings.top_hz / self.step_hz) + 1)

    @cached_property
    def band_weight(self) -> Floats:
        """Flat across the band, with cosine flanks; it sums to 1, which normalises by the zero lag."""
        low, high = self.settings.band_hz
        ramp = np.interp(self.frequency_hz, [ROLL_OFF[0] * low, low, high, ROLL_OFF[1] * high], [0, 1, 1, 0])
        weight = np.sin(np.pi / 2 * ramp) ** 2
        return weight / weight.sum()

    def running_mean(self, spectra: Floats) -> Floats:
        return uniform_filter1d(spectra, self.window_steps, axis=-1, mode="mirror")

    def whiten(self, spectra: Floats) -> Floats:
        """Divide (..., channel, frequency) powers by their running means, and ZR by the root of the two."""
        mean = self.running_mean(spectra[..., :2, :])
        mean = np.maximum(mean, _FLOOR * mean.max(axis=-1, keepdims=True) + np.finfo(float).tiny ** 0.4)
        cross = np.sqrt(mean.prod(axis=-2, keepdims=True))
        return spectra / np.concatenate([mean, cross, cross], axis=-2)

    def to_lags(self, lag_s: Floats) -> Floats:
        """The (channel, lag, frequency) operator from whitened spectra to echoes.

        It removes the smooth part of each spectrum first. That part is the zero-lag peak, whose side lobes would
        swamp early echoes, and what whitening left of the source's shape.
        """
        phase = 2 * np.pi * np.outer(lag_s, self.frequency_hz)
        identity = np.eye(len(self.frequency_hz))
        rough = identity - self.running_mean(identity).T
        even, odd = (wave * self.band_weight @ rough for wave in (np.cos(phase), -np.sin(phase)))
        return np.stack([even, even, even, odd])
