"""Rival Moho depths: the separate peaks of a posterior."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from processing.arrays import Floats
from processing.summary import Mode, Summary

_MIN_WEIGHT = 0.05
_DIP = 0.5  # two peaks are separate when the density between them falls below this share of the lower one


def find_modes(moho_km: Floats) -> tuple[Mode, ...]:
    """The peaks that hold 5 % or more of the samples, heaviest first."""
    samples = np.ravel(moho_km)
    width_km = max(0.02 * float(np.median(samples)), 0.1 * float(samples.std()))
    edges = np.arange(samples.min() - 4 * width_km, samples.max() + 4 * width_km, width_km / 4)
    density = gaussian_filter1d(np.histogram(samples, edges)[0].astype(float), 4)
    peaks, properties = find_peaks(density, prominence=0)
    peaks = peaks[properties["prominences"] > (1 - _DIP) * density[peaks]]
    valleys = [edges[low + density[low:high].argmin()] for low, high in pairwise(peaks)]
    owner = np.searchsorted(valleys, samples)
    modes = [Mode(Summary.of(samples[owner == n]), float(np.mean(owner == n))) for n in np.unique(owner)]
    return tuple(sorted((mode for mode in modes if mode.weight >= _MIN_WEIGHT), key=lambda mode: -mode.weight))
