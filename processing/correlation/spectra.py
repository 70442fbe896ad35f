"""Spectra of whole records, filters on them, and the way back to lags."""

import numpy as np
from scipy.fft import irfft, next_fast_len

from processing.arrays import Complexes, Floats
from processing.records import Record
from processing.waveforms.signals import detrend


def cut_window(record: Record, window_s: tuple[float, float]) -> Floats:
    """Z and, if there is one, R as rows, over as much of the window as the record holds. It may hold none of it."""
    first, last = (round((time_s - record.start_s) * record.rate_hz) for time_s in window_s)
    rows = np.array([record.z] if record.r is None else [record.z, record.r])[:, max(first, 0) : max(last + 1, 0)]
    return detrend(rows) if rows.size else rows


def fade_ends(samples: Floats, count: float) -> Floats:
    """Half a Hann window over `count` samples at each end of the last axis."""
    from_end = np.minimum(np.arange(samples.shape[-1]), np.arange(samples.shape[-1])[::-1])
    return samples * fade_in(from_end, max(count, 1))


def fade_in(axis: np.ndarray, length: float) -> Floats:
    return np.sin(np.pi / 2 * np.clip(axis / length, 0, 1)) ** 2


def padded_size(samples: int, longest_lag: float) -> int:
    """An even transform length at which no lag that is wanted wraps round."""
    return 2 * next_fast_len((samples + round(longest_lag)) // 2 + 1, real=True)


def butterworth_gain(frequency_hz: Floats, band_hz: tuple[float, float], order: int = 2) -> Floats:
    """The gain of a band-pass that is run forwards and then backwards."""
    low_hz, high_hz = band_hz
    detuning = (frequency_hz**2 - low_hz * high_hz) / np.maximum(frequency_hz * (high_hz - low_hz), 1e-12)
    return 1 / (1 + detuning ** (2 * order))


def at_lags(spectra: Complexes | Floats, rate_hz: float, lag_s: Floats) -> Floats:
    """The inverse transform at lags of either sign, which are whole numbers of samples."""
    return np.take(irfft(spectra), np.rint(lag_s * rate_hz).astype(int), axis=-1, mode="wrap")


def envelope(traces: Floats) -> Floats:
    count = traces.shape[-1]
    spectra = np.fft.rfft(traces, 2 * count)
    return np.hypot(traces, np.fft.irfft(-1j * spectra)[..., :count])
