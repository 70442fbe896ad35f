"""Reading's signal processing, in NumPy: importing scipy.signal takes longer than reading a station."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Complexes, Floats
from processing.waveforms.segments import Piece

MARGIN_SAMPLES = 16

_PHASES = 512
_KAISER_BETA = 7.0
_BLOCK = 2048


def detrend(samples: Floats) -> Floats:
    """Remove the least-squares line along the last axis."""
    count = samples.shape[-1]
    ramp = np.arange(count) - (count - 1) / 2
    centred = samples - samples.sum(axis=-1, keepdims=True) / count
    return centred - (centred @ ramp / max(ramp @ ramp, 1.0))[..., None] * ramp


def resample(piece: Piece, start_s: float, rate_hz: float, count: int) -> Floats:
    """Polyphase resampling at any ratio and offset. It is flat to 0.8 of the lower Nyquist frequency, with no delay."""
    step = piece.rate_hz / rate_hz
    bank = _filter_bank(round(max(step, 1.0), 3))
    reach = bank.shape[1] // 2
    positions = (start_s - piece.start_s) * piece.rate_hz + step * np.arange(count)
    whole, phases = np.divmod(np.rint(np.clip(positions, 0, len(piece.samples) - 1) * _PHASES).astype(int), _PHASES)
    windows = sliding_window_view(_extend(piece.samples, reach, reach), bank.shape[1])
    if (phases == phases[0]).all():
        return np.concatenate([windows[whole[n : n + _BLOCK]] @ bank[phases[0]] for n in range(0, count, _BLOCK)])
    blocks = [slice(n, n + _BLOCK) for n in range(0, count, _BLOCK)]
    return np.concatenate([np.einsum("ij,ij->i", windows[whole[block]], bank[phases[block]]) for block in blocks])


def band_pass(samples: Floats, rate_hz: float, band_hz: tuple[float, float], quiet: int) -> Floats:
    """A causal four-pole Butterworth filter along the last axis, so that no arrival leaks into the noise before it.

    The first `quiet` samples are mirrored and faded in, which keeps the start of a short record from ringing.
    """
    count = samples.shape[-1]
    lead = min(quiet, count - 1, round(4 * rate_hz / band_hz[0]))
    extended = _extend(samples - samples[..., :1], lead, 0)
    extended[..., :lead] *= np.sin(np.linspace(0, np.pi / 2, lead)) ** 2
    size = 1 << math.ceil(math.log2(count + lead + min(12 * rate_hz / band_hz[0], 8 * count)))
    spectrum = np.fft.rfft(extended, size) * _butterworth(size, rate_hz, band_hz)
    return np.fft.irfft(spectrum, size)[..., lead : lead + count]


def _extend(samples: Floats, before: int, after: int) -> Floats:
    """Point reflection, which keeps the level and the slope at each end."""
    if max(before, after) >= samples.shape[-1]:
        return np.pad(samples, (before, after), mode="edge")
    head = 2 * samples[..., :1] - samples[..., before:0:-1]
    tail = 2 * samples[..., -1:] - samples[..., -2 : -after - 2 : -1]
    return np.concatenate([head, samples, tail], axis=-1)


@lru_cache(maxsize=8)
def _filter_bank(stretch: float) -> Floats:
    reach = math.ceil(MARGIN_SAMPLES * stretch)
    offsets = np.arange(-reach, reach + 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.interp(offsets, np.linspace(-reach, reach, 2049), np.kaiser(2049, _KAISER_BETA), left=0)
    bank = np.sinc(offsets / stretch) * window
    return bank / bank.sum(axis=1, keepdims=True)


@lru_cache(maxsize=32)
def _butterworth(size: int, rate_hz: float, band_hz: tuple[float, float]) -> Complexes:
    s = 1j * np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    low_pass = (s * s + band_hz[0] * band_hz[1]) / (s * (band_hz[1] - band_hz[0]))
    poles = np.exp(1j * np.pi * (2 * np.arange(4) + 5) / 8)
    return np.concatenate([[0], 1 / np.prod(low_pass[:, None] - poles, axis=1)])
