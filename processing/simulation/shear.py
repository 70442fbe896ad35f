"""The S wave of each earthquake, added to a record that is long enough to hold it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import irfft, rfft

from processing.arrays import Floats, Integers
from processing.earth.travel_times import travel_time
from processing.simulation.conditions import Conditions, Recording
from processing.simulation.crusts import Truth
from processing.simulation.paths import Path
from processing.simulation.receiver import receiver_spectra
from processing.simulation.seismograms import in_band, to_sensor
from processing.simulation.sources import incident_spectra

LONG_RECORDING = Recording(start_s=-110.0, length_s=940.0)  # at 90°, S follows P by 11 minutes
_S_WAVE = Recording(wave_samples=2048, lead_s=40.0, top_hz=1.6, band_hz=(0.05, 0.5))
_EXTRA_ATTENUATION_S = 2.6  # t* is about four times that of P
_SIGNAL_WINDOW_S = (-5.0, 20.0)
_LEAST_SIGNAL_TO_NOISE = 2.5
_TIMING_SD_S = 1.5


def add_s_waves(
    rng: np.random.Generator, seed: int, truth: Truth, paths: Sequence[Path], conditions: Conditions, counts: Integers
) -> Integers:
    """`counts` is (event, component, sample) of LONG_RECORDING. As much SH as SV arrives, and passes unchanged."""
    ray = travel_time("S", [path.distance_deg for path in paths], [path.event.depth_km for path in paths])
    s_paths = [replace(path, slowness_s_km=float(each)) for path, each in zip(paths, ray.slowness_s_km, strict=True)]
    spectra = receiver_spectra(rng, truth, s_paths, _S_WAVE, conditions, "SV")
    spike = _S_WAVE.roll_off(_S_WAVE.frequency_hz) * np.exp(-2j * np.pi * _S_WAVE.frequency_hz * _S_WAVE.lead_s)
    spectra[2] += 2 * rng.normal(size=(len(paths), 1)) * spike
    spectra *= incident_spectra(seed, paths, _S_WAVE, conditions.attenuation_s + _EXTRA_ATTENUATION_S)

    time_s = _S_WAVE.time_s - _S_WAVE.lead_s
    onset = (time_s >= _SIGNAL_WINDOW_S[0]) & (time_s <= _SIGNAL_WINDOW_S[1])
    signal = irfft(spectra[1] * in_band(_S_WAVE.frequency_hz, _S_WAVE))[:, onset].std(axis=1)
    ratio = _LEAST_SIGNAL_TO_NOISE + 0.7 * conditions.signal_to_noise * rng.lognormal(0, 0.6, len(paths))
    gain = rng.choice([-1, 1], len(paths)) * ratio * _noise_rms(counts) / signal
    waves = to_sensor(irfft(spectra * gain[:, None]) * np.clip(_S_WAVE.time_s / 5, 0, 1), paths, conditions)

    after_p_s = ray.time_s - [path.travel_time_s for path in paths] + rng.normal(0, _TIMING_SD_S, len(paths))
    firsts = np.rint((after_p_s - _S_WAVE.lead_s - LONG_RECORDING.start_s) * _S_WAVE.rate_hz).astype(int)
    summed = counts.copy()
    for record, wave, first in zip(summed, waves, firsts, strict=True):
        part = record[:, first : first + wave.shape[-1]]
        part += wave[:, : part.shape[-1]]
    return summed


def _noise_rms(counts: Integers) -> Floats:
    """In the S wave's band, from the north component before P."""
    before = counts[:, 1, : round((-LONG_RECORDING.start_s - 10) * LONG_RECORDING.rate_hz)]
    frequency_hz = np.fft.rfftfreq(before.shape[-1], 1 / LONG_RECORDING.rate_hz)
    return irfft(rfft(before) * in_band(frequency_hz, _S_WAVE)).std(axis=1)
