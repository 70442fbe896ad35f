"""Continuous noise on a made-up crust, with the gaps, earthquakes and hum that real recordings have.

Part of the noise rises from below through the layers, and so carries their echoes. It is kinder than the Earth's:
hours of it show what takes months at a real station.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, next_fast_len

from processing.arrays import Floats
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.records import Station
from processing.simulation.crusts import Truth
from processing.waveforms.segments import Piece

RATE_HZ = 10.0
START_S = 1_577_836_800.0  # 2020-01-01

_BLOCK_S = 6 * 3600
_LAMINA_KM = 0.35
_FLOOR_KM = 95.0
_QUALITY = 700.0
_COUNTS = 12.0


@dataclass(frozen=True, eq=False)
class SimulatedNoise:
    """`power` is the noise's spectrum, evenly from 0 Hz to the Nyquist frequency. Samples are made when asked for."""

    station: Station
    truth: Truth
    hours: float
    power: Floats
    hum_hz: float | None
    seed: int
    paths: tuple[()] = ()

    def traces(self) -> Iterator[tuple[str, Piece]]:
        rng = np.random.default_rng(self.seed)
        for start_s in np.arange(0, 3600 * self.hours, _BLOCK_S):
            count = round(min(_BLOCK_S, 3600 * self.hours - start_s) * RATE_HZ)
            piece = Piece(START_S + start_s, RATE_HZ, np.rint(_COUNTS * self._samples(rng, count)).astype(np.int32))
            gap = int(rng.uniform(0.1, 0.9) * count)
            yield "BHZ", piece.part(0, gap)
            yield "BHZ", piece.part(gap + int(rng.uniform(0, 0.04) * count), count)

    def _samples(self, rng: np.random.Generator, count: int) -> Floats:
        size = next_fast_len(count, real=True)
        shape = np.interp(np.linspace(0, 1, size // 2 + 1), np.linspace(0, 1, len(self.power)), self.power)
        spectrum = rng.normal(size=(len(shape), 2)) @ [1, 1j] * np.sqrt(shape * size / 2)
        samples, time_s = irfft(spectrum, size)[:count], np.arange(count) / RATE_HZ
        for first in rng.integers(count, size=rng.poisson(count / RATE_HZ / 10_000)):
            since_s = time_s[: min(count - first, 6000)]
            samples[first : first + len(since_s)] += 300 * rng.normal(size=len(since_s)) * np.exp(-since_s / 40)
        return samples + (0.5 * np.sin(2 * np.pi * self.hum_hz * time_s) if self.hum_hz else 0)


def simulate_noise(rng: np.random.Generator, station: Station, truth: Truth, hours: float) -> SimulatedNoise:
    """The truth comes back with the thin layers that make its crust reflective."""
    model = _laminated(rng, truth)
    frequency_hz = np.linspace(0, RATE_HZ / 2, 1001)
    from_below = np.abs(plane_wave_response(model, 0.0, frequency_hz, quality_p=_QUALITY).z) ** 2
    trend = np.exp(np.polyval(np.polyfit(frequency_hz, np.log(from_below), 2), frequency_hz))
    share = 0.0 if truth.site == "noise" else rng.uniform(0.2, 0.5)
    microseism = 1 + 300 / (1 + (frequency_hz / 0.4) ** 4)
    power = microseism * (1 - share + share * from_below / trend)
    hum_hz = float(rng.uniform(2, 4)) if rng.random() < 0.25 else None
    return SimulatedNoise(station, replace(truth, model=model), hours, power, hum_hz, int(rng.integers(2**63)))


def _laminated(rng: np.random.Generator, truth: Truth) -> LayeredModel:
    """Thin layers that vary by 2-4 % in the crystalline crust, and by a fifth to a half of that in the mantle."""
    model = truth.model
    interfaces_km = np.cumsum(model.thickness_km[:-1])
    edges_km = np.union1d(rng.uniform(truth.cover_km, _FLOOR_KM, round(_FLOOR_KM / _LAMINA_KM)), [0, *interfaces_km])
    layer = np.searchsorted(interfaces_km, edges_km, side="right")
    in_crust = edges_km < (0 if np.isnan(truth.moho_km) else truth.moho_km)
    strength = rng.uniform(0.02, 0.04) * np.where(in_crust, 1, rng.uniform(0.2, 0.5)) * (edges_km >= truth.cover_km)
    factor = 1 + strength * rng.normal(size=len(edges_km))
    speeds = model.vp_km_s[layer] * factor, model.vs_km_s[layer] * factor
    return LayeredModel(np.append(np.diff(edges_km), 0), *speeds, model.density_g_cm3[layer] * np.sqrt(factor))
