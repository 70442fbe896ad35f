"""Whitened power spectra of continuous noise. The ripples that are left on them are echoes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.ndimage import binary_dilation, median_filter, uniform_filter1d

from processing.arrays import Booleans, Floats
from processing.correlation.spectra import at_lags, butterworth_gain
from processing.waveforms.segments import Piece

_FLANKS = (0.7, 1.2)  # spectra are kept from this share of the band's bottom to this share of its top
_FLAT_S, _FLAT_SAMPLES = 1.0, 20
_MAD_TO_SD = 1.4826
_FRAMES_AT_ONCE = 32


@dataclass(frozen=True)
class NoiseBand:
    """Frames of equal duration have the same frequencies at any sampling rate, so nothing needs resampling."""

    band_hz: tuple[float, float]
    frame_s: int
    whitening_hz: float

    @cached_property
    def bins(self) -> slice:
        low, high = (round(flank * hz * self.frame_s) for flank, hz in zip(_FLANKS, self.band_hz, strict=True))
        return slice(low, high)

    @cached_property
    def frequency_hz(self) -> Floats:
        return np.arange(self.bins.start, self.bins.stop) / self.frame_s

    @cached_property
    def weight(self) -> Floats:
        gain = butterworth_gain(self.frequency_hz, self.band_hz, order=4)
        return gain / gain.sum()

    def frames(self, piece: Piece) -> tuple[Floats, Floats]:
        """Each frame's start, and its (frame, frequency) power: NaN if it holds a filled gap or no numbers."""
        size = round(self.frame_s * piece.rate_hz)
        if len(piece.samples) < size:
            return np.empty(0), np.empty((0, len(self.frequency_hz)))
        firsts = np.arange(0, len(piece.samples) - size + 1, size // 2)
        faults = _faults(piece)
        sound = np.flatnonzero(np.searchsorted(faults, firsts) == np.searchsorted(faults, firsts + size))
        power = np.full((len(firsts), len(self.frequency_hz)), np.nan)
        views, taper = sliding_window_view(piece.samples, size), np.hanning(size)
        for rows in np.split(sound, range(_FRAMES_AT_ONCE, len(sound), _FRAMES_AT_ONCE)):
            frames = views[firsts[rows]]
            spectra = rfft((frames - frames.mean(axis=1, keepdims=True)) * taper)[:, self.bins]
            power[rows] = np.abs(spectra / size) ** 2
        return piece.start_s + firsts / piece.rate_hz, power

    def smooth(self, spectra: Floats) -> Floats:
        """Three running means in turn, whose side lobes are too low to touch the echoes."""
        for _ in range(3):
            spectra = uniform_filter1d(spectra, self._steps, axis=-1, mode="mirror")
        return spectra

    def ripples(self, power: Floats, line_sd: float) -> tuple[Floats, Booleans]:
        """Frames as departures from their own smooth shapes, so that each counts alike; and where lines were cut."""
        typical = np.log(np.maximum(np.median(power, axis=0), np.finfo(float).tiny ** 0.5))
        # The slope comes out first: running means would bend it at the ends.
        slope = np.polynomial.Polynomial.fit(self.frequency_hz, typical, 3)(self.frequency_hz)
        level = power / np.exp(slope + self.smooth(median_filter(typical - slope, self._steps, mode="mirror")))
        lines = self.lines(np.mean(level / np.median(level, axis=1, keepdims=True), axis=0), line_sd)
        level[:, lines] = 0
        shape = self.smooth(level) / np.maximum(self.smooth(1.0 - lines), 1e-6)
        return np.where(lines, 0, level / np.maximum(shape, 1e-30) - 1), lines

    def lines(self, spectrum: Floats, line_sd: float) -> Booleans:
        """Narrow peaks, and their feet. Echoes make ripples all along the spectrum, and so set the scale themselves."""
        rough = spectrum - median_filter(spectrum, self._steps, mode="mirror")
        return binary_dilation(rough > line_sd * _MAD_TO_SD * np.median(np.abs(rough)), iterations=2)

    def echoes(self, ripples: Floats, rate_hz: int, lag_s: Floats) -> Floats:
        """The autocorrelation as a share of its value at zero lag, without that peak or the taper's fading."""
        size = 2 * (self.frame_s * rate_hz // 2)
        spectra = np.zeros((*ripples.shape[:-1], size // 2 + 1))
        spectra[..., self.bins] = ripples * self.weight * size / 2
        turn = 2 * np.pi * lag_s / self.frame_s
        overlap = (1 - lag_s / self.frame_s) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi)
        return at_lags(spectra, size / self.frame_s, lag_s) / overlap

    def chance_sd(self, duration_s: float) -> float:
        """The size of the autocorrelation of this much steady noise that holds no echo."""
        return float(np.sqrt(self.weight @ self.weight * self.frame_s / (2 * duration_s)))

    @property
    def _steps(self) -> int:
        return 2 * round(self.whitening_hz * self.frame_s / 2) + 1


def _faults(piece: Piece) -> np.ndarray:
    """The indices of samples that are no numbers, or that lie in a run of one value."""
    run = max(round(_FLAT_S * piece.rate_hz), _FLAT_SAMPLES)
    same = np.append(piece.samples[1:] == piece.samples[:-1], False)
    # Any run of that length holds a whole block of half of it.
    half = run // 2
    blocks = same[: len(same) // half * half].reshape(-1, half).all(axis=1)
    return np.union1d(half * np.flatnonzero(blocks) + half // 2, np.flatnonzero(~np.isfinite(piece.samples)))
