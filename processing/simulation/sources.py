"""The wave as it reaches the base of the crust: rupture, depth phases, coda from near the source, and attenuation."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, rfft

from processing.arrays import Complexes, Floats
from processing.simulation.conditions import Recording
from processing.simulation.paths import Path
from processing.simulation.streams import Stream, random_stream

_SUB_EVENTS = 8
_SOURCE_MOHO_KM = 30.0
_LATEST_SHARE = 0.72  # of the wave's samples; the rest is left for the crust's echoes, so that little wraps round


def incident_spectra(seed: int, paths: Sequence[Path], recording: Recording, attenuation_s: float) -> Complexes:
    """Ground velocity as (event, frequency), from time zero. An earthquake is the same at every station of one seed."""
    series = np.zeros((3, len(paths), recording.wave_samples))
    amplitude = np.empty((len(paths), len(recording.frequency_hz)))
    frequency_hz, time_s = recording.frequency_hz, recording.time_s
    for row, path in enumerate(paths):
        rng = random_stream(seed, Stream.SOURCE, path.number)
        depth_km = path.event.depth_km
        duration_s = 2 * 10 ** (0.5 * ((path.event.magnitude or 6) - 5.5)) * rng.lognormal(0, 0.35)
        duration_s *= 0.6 if depth_km > 70 else 1
        starts_s = np.append(0, rng.uniform(0, duration_s, _SUB_EVENTS - 1))
        _add_spikes(series[0, row], starts_s, rng.lognormal(0, 1.1, _SUB_EVENTS), recording.rate_hz)
        _add_spikes(series[1, row], *_surface_echoes(rng, depth_km, path.slowness_s_km), recording.rate_hz)
        corner_hz = rng.lognormal(0, 0.3) * 1.0 / np.sqrt(duration_s)
        # The mantle absorbs less per cycle at high frequency, and less from deep sources.
        t_star_s = (attenuation_s + rng.uniform(0.5, 0.9) * (0.6 if depth_km > 200 else 1)) / np.sqrt(1 + frequency_hz)
        amplitude[row] = -np.pi * frequency_hz * t_star_s - np.log1p((frequency_hz / corner_hz) ** 2)
        energy = rng.lognormal(np.log(1.0 if depth_km < 70 else 0.3), 0.6)
        series[2, row] = coda(rng.normal(size=len(time_s)), time_s, rng.uniform(15, 40), energy)
    direct = irfft(rfft(series[0]) * rfft(series[1]))
    # Each scatterer sees the rupture from another side, so the coda doesn't repeat the direct wave's spectral holes.
    wave = direct + series[2] * np.linalg.norm(direct, axis=1, keepdims=True)
    wave *= np.clip(10 * (_LATEST_SHARE - time_s / time_s[-1]), 0, 1)
    return rfft(wave) * _minimum_phase(amplitude) * 1j * frequency_hz


def coda(white: Floats, time_s: Floats, decay_s: float, energy: float) -> Floats:
    """Unit white noise shaped to build up, then die away, with the given total energy."""
    envelope = -np.expm1(-time_s / 1.5) * np.exp(-time_s / decay_s) * np.clip(4 * (0.6 - time_s / time_s[-1]), 0, 1)
    return white * envelope * np.sqrt(energy / (envelope @ envelope))


def _surface_echoes(rng: np.random.Generator, depth_km: float, slowness_s_km: float) -> tuple[Floats, Floats]:
    """Delays and sizes of P, pP, sP, two bounces in the sea above the source, and one off the Moho beside it."""
    crust_km = min(depth_km, _SOURCE_MOHO_KM)
    legs_km = np.array([crust_km, depth_km - crust_km])
    up_p_s, up_s_s = np.sqrt(np.array([[6.2, 8.1], [3.6, 4.5]]) ** -2 - slowness_s_km**2) @ legs_km
    water_s, moho_s = rng.uniform(1, 7), rng.uniform(4, 12)
    delays_s = np.append([0, 2 * up_p_s, up_p_s + up_s_s], 2 * up_p_s + np.array([water_s, 2 * water_s, moho_s]))
    # Most large earthquakes are thrusts, whose depth phases tend to be reversed, so they survive stacking.
    upward, converted = rng.normal(-0.4, 0.45), rng.normal(-0.25, 0.45)
    sea = rng.uniform(0.15, 0.45) * (rng.random() < 0.7)
    return delays_s, np.array([1, upward, converted, upward * sea, -0.6 * upward * sea, -0.12 * upward])


def _add_spikes(series: Floats, times_s: Floats, sizes: Floats, rate_hz: float) -> None:
    index = np.rint(times_s * rate_hz).astype(int)
    early = index < _LATEST_SHARE * len(series)
    np.add.at(series, index[early], sizes[early])


def _minimum_phase(log_amplitude: Floats) -> Complexes:
    """The causal filter with this amplitude spectrum, by folding its cepstrum."""
    cepstrum = irfft(log_amplitude)
    half = cepstrum.shape[-1] // 2
    cepstrum[:, 1:half] *= 2
    cepstrum[:, half + 1 :] = 0
    return np.exp(rfft(cepstrum))
