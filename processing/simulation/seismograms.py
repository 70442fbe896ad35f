"""Source, receiver and background noise put together as a digitiser's counts."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from processing.arrays import Complexes, Floats, Integers
from processing.simulation.conditions import Conditions, Recording
from processing.simulation.crusts import Truth
from processing.simulation.paths import Path
from processing.simulation.receiver import receiver_spectra
from processing.simulation.sources import incident_spectra

_NOISE_COUNTS = 30.0
_SIGNAL_WINDOW_S = (-2.0, 10.0)
_LEAST_SIGNAL_TO_NOISE = 2.5
_TIMING_SD_S = 0.5


def seismograms(
    rng: np.random.Generator,
    seed: int,
    truth: Truth,
    paths: Sequence[Path],
    recording: Recording,
    conditions: Conditions,
) -> Integers:
    """Z, N and E as (event, component, sample)."""
    spectra = receiver_spectra(rng, truth, paths, recording, conditions)
    spectra *= incident_spectra(seed, paths, recording, conditions.attenuation_s)
    late_s = np.clip(conditions.delay_s + rng.normal(0, _TIMING_SD_S, (len(paths), 1)), -1.5, 1.5)
    spectra *= np.exp(-2j * np.pi * recording.frequency_hz * late_s)

    magnitude = np.array([path.event.magnitude for path in paths], float)
    excess = conditions.signal_to_noise * rng.lognormal(0, 0.7, len(paths)) * 10 ** (0.5 * (magnitude - 6.2))
    gain = _NOISE_COUNTS * (_LEAST_SIGNAL_TO_NOISE + excess) / _onset_rms(spectra[0], recording)
    wave = irfft(spectra * (gain * rng.choice([-1, 1], len(paths), p=[0.3, 0.7]))[:, None])

    counts = _background(rng, len(paths), recording, conditions)
    first = round((-recording.lead_s - recording.start_s) * recording.rate_hz)
    # The wave's first seconds hold only what wrapped round from its end.
    wave *= np.clip(recording.time_s - recording.lead_s + 4, 0, 1)
    wave = wave[..., max(-first, 0) : recording.samples - first]
    counts[..., max(first, 0) :][..., : wave.shape[-1]] += wave
    return to_sensor(counts, paths, conditions)


def to_sensor(motion: Floats, paths: Sequence[Path], conditions: Conditions) -> Integers:
    """From (Z, R or T, event, sample) to whole counts as (event, Z, N or E, sample)."""
    z, r, t = motion
    turn = np.radians([[path.back_azimuth_deg + conditions.misorientation_deg] for path in paths])
    north, east = t * np.sin(turn) - r * np.cos(turn), -t * np.cos(turn) - r * np.sin(turn)
    return np.rint(np.stack([z, north, east], axis=1)).astype(np.int32)


def in_band(frequency_hz: Floats, recording: Recording) -> Floats:
    low_hz, high_hz = recording.band_hz
    return frequency_hz**8 / (frequency_hz**8 + low_hz**8) / (1 + (frequency_hz / high_hz) ** 8)


def _onset_rms(spectra: Complexes, recording: Recording) -> Floats:
    start_s, end_s = _SIGNAL_WINDOW_S
    time_s = recording.time_s - recording.lead_s
    filtered = irfft(spectra * in_band(recording.frequency_hz, recording))
    return filtered[:, (time_s >= start_s) & (time_s <= end_s)].std(axis=1)


def _background(rng: np.random.Generator, events: int, recording: Recording, conditions: Conditions) -> Floats:
    """Red noise under a microseism peak whose height and period change with the weather."""
    samples = next_fast_len(recording.samples, real=True)
    frequency_hz = rfftfreq(samples, 1 / recording.rate_hz)
    peak_hz, height = rng.uniform(0.14, 0.26, (events, 1)), conditions.microseism * rng.lognormal(0, 0.5, (events, 1))
    octaves = np.log2(np.maximum(frequency_hz, 1e-3) / peak_hz)
    shape = 0.04 + 1 / (1 + (frequency_hz / 0.4) ** 2) + height * np.exp(-3 * octaves**2)
    shape *= _NOISE_COUNTS / np.sqrt(np.mean((shape * in_band(frequency_hz, recording)) ** 2, axis=1, keepdims=True))
    noise = irfft(rfft(rng.normal(size=(3, events, samples))) * shape, samples)[..., : recording.samples]
    noise[1:] *= rng.uniform(0.9, 1.4)
    return noise
