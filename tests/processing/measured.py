"""Synthetic receiver functions and dispersion curves, made without the code that inverts them."""

import disba
import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal.windows import tukey

from processing.arrays import Floats
from processing.earth.model import LayeredModel
from processing.records import RECEIVER_TIME_S, DispersionCurve, ReceiverFunction, Record

PERIOD_S = np.array([6.0, 8, 10, 12, 14, 16, 19, 22, 26, 30])
_SIZE = 4096


def over_a_mantle(model: LayeredModel, random: np.random.Generator) -> Floats:
    """Rows of thickness, Vp, Vs and density, with a lid, an asthenosphere of any strength, and the rise to 410 km."""
    columns = np.array([model.thickness_km, model.vp_km_s, model.vs_km_s, model.density_g_cm3])
    lid_base_km = max(random.uniform(60, 180), columns[0].sum() + 5)
    columns[0, -1] = lid_base_km - columns[0].sum()
    slow = random.uniform(4.1, 4.55)
    deep = [[220 - lid_base_km, 1.83 * slow, slow, 3.38], [190, 8.66, 4.69, 3.49], [0, 9.5, 5.15, 3.8]]
    return np.column_stack([columns, *deep])


def measured_curve(
    model: LayeredModel,
    random: np.random.Generator,
    sd_km_s: float = 0.03,
    correlated: bool = False,
    wave: str = "Rayleigh",
    kind: str = "phase",
    period_s: Floats = PERIOD_S,
) -> DispersionCurve:
    """By disba, on a flattened sphere. Correlated errors fall by e over an octave."""
    thickness_km, vp, vs, density = over_a_mantle(model, random)
    radius = 1 - (np.cumsum(thickness_km) - thickness_km / 2) / 6371
    flat = thickness_km / radius, vp / radius, vs / radius, density * radius ** (5 if wave == "Love" else 2.275)
    peer = disba.PhaseDispersion if kind == "phase" else disba.GroupDispersion
    exact = peer(*flat, dc=0.002)(period_s, wave=wave.lower()).velocity
    apart = np.abs(np.log2(period_s[:, None] / period_s))
    noise = np.linalg.cholesky(np.exp(-apart) if correlated else np.eye(len(apart))) @ random.normal(size=len(apart))
    columns = period_s, exact + sd_km_s * noise, np.full(len(period_s), sd_km_s)
    return DispersionCurve(wave, kind, *(tuple(each.tolist()) for each in columns))  # type: ignore[arg-type]


def water_level(record: Record, gaussian: float = 2.5) -> ReceiverFunction:
    """Langston's spectral division, for a record at 10 Hz."""
    assert record.r is not None
    z, r = rfft(tukey(len(record.z), 0.1) * np.array([record.z, record.r]), _SIZE)
    frequency_hz, power = rfftfreq(_SIZE, 1 / record.rate_hz), np.abs(z) ** 2
    shaping = np.exp(-((np.pi * frequency_hz / gaussian) ** 2) + 2j * np.pi * frequency_hz * RECEIVER_TIME_S[0])
    samples = irfft(shaping * r * z.conj() / np.maximum(power, 0.003 * power.max()))[: len(RECEIVER_TIME_S)]
    return ReceiverFunction(record.arrival, record.arrival.slowness_s_km, gaussian, False, samples)
