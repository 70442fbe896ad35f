"""How a station records, and how hard its site makes the job."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfftfreq

from processing.arrays import Floats


@dataclass(frozen=True)
class Recording:
    """The shape of a station's files. Times count from the predicted arrival.

    The wave is made over `wave_samples`, of which `lead_s` precede its arrival, and holds nothing above `top_hz`.
    `band_hz` is where its signal-to-noise is set.
    """

    channel: str = "BH"
    rate_hz: float = 10.0
    start_s: float = -60.0
    length_s: float = 130.0
    wave_samples: int = 1024
    lead_s: float = 8.0
    top_hz: float = 4.0
    band_hz: tuple[float, float] = (0.5, 2.0)

    @property
    def samples(self) -> int:
        return round(self.length_s * self.rate_hz)

    @property
    def time_s(self) -> Floats:
        """The time axis of a wave's own samples, from its onset."""
        return np.arange(self.wave_samples) / self.rate_hz

    @property
    def frequency_hz(self) -> Floats:
        return rfftfreq(self.wave_samples, 1 / self.rate_hz)

    def roll_off(self, frequency_hz: Floats) -> Floats:
        return np.sin(np.pi / 2 * np.clip(4 * (1 - frequency_hz / self.top_hz), 0, 1)) ** 2


@dataclass(frozen=True)
class Conditions:
    """What stands between a station and its elastic response.

    `coherence` is the share of late echoes that rough interfaces return in phase. `unevenness` is the sd of the crust's
    travel times from one source region to another, as a fraction. `scattering` is the energy of the local coda on Z
    over that of the direct wave, and `repeatability` the share of it that one source region always excites.
    """

    crust_quality: float
    coherence: float
    unevenness: float
    scattering: float
    coda_s: float
    repeatability: float
    signal_to_noise: float
    microseism: float
    misorientation_deg: float
    delay_s: float
    attenuation_s: float


def draw_recording(rng: np.random.Generator, site: str) -> Recording:
    if site == "ice":
        return Recording("BH", 40.0, -round(rng.uniform(3, 6), 1), 30.0, 2048, 8.0, 8.0, (1.0, 5.0))
    return Recording()


def draw_conditions(rng: np.random.Generator, site: str) -> Conditions:
    return Conditions(
        crust_quality=rng.lognormal(np.log(650), 0.5),
        coherence=rng.uniform(0.8, 1.0),
        unevenness=rng.uniform(0.002, 0.014),
        scattering=rng.lognormal(np.log(0.35 if site == "basin" else 0.14), 0.6),
        coda_s=rng.uniform(10, 25),
        repeatability=rng.uniform(0.1, 0.5),
        signal_to_noise=rng.lognormal(np.log(7), 0.45),
        microseism=rng.lognormal(np.log(6 if site == "oceanic" else 1.2), 0.7),
        misorientation_deg=rng.normal(0, 3),
        delay_s=rng.normal(0, 0.4),
        attenuation_s=rng.uniform(0.0, 0.1 if site == "ice" else 0.35),
    )
