"""What the ground under a station does to an incoming wave: layered echoes, and scattering that no layers explain."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.fft import irfft, rfft

from processing.arrays import Complexes, Floats
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.simulation.conditions import Conditions, Recording
from processing.simulation.crusts import Truth
from processing.simulation.paths import Path
from processing.simulation.sources import coda

_SLOWNESS_STEP_S_KM = 0.002  # rounding to it moves a Moho echo by 0.3 % at most, less than uneven crust does
_OVERSAMPLING = 8
_HORIZONTAL_SCATTERING = 0.3


def receiver_spectra(
    rng: np.random.Generator,
    truth: Truth,
    paths: Sequence[Path],
    recording: Recording,
    conditions: Conditions,
    wave: Literal["P", "SV"] = "P",
) -> Complexes:
    """Z, R and T as (component, event, frequency), with the direct wave at the recording's `lead_s`."""
    _, belt = np.unique([path.belt for path in paths], return_inverse=True)
    stretch = 1 + conditions.unevenness * rng.normal(size=belt.max() + 1)[belt]
    shape = (3, len(paths), recording.wave_samples)
    white = np.sqrt(conditions.repeatability) * rng.normal(size=(3, belt.max() + 1, shape[2]))[:, belt]
    white += np.sqrt(1 - conditions.repeatability) * rng.normal(size=shape)

    frequency_hz = recording.frequency_hz
    layered = np.zeros(shape)
    if truth.site == "noise":
        scattered = rfft(coda(white, recording.time_s, conditions.coda_s, 1.0))
    else:
        layered[:2] = _layered(truth, paths, stretch, recording, conditions, wave)
        size = np.sqrt((layered**2).sum(axis=(0, 2)).mean() / np.mean(recording.roll_off(frequency_hz) ** 2))
        scattered = size * rfft(coda(white, recording.time_s, conditions.coda_s, conditions.scattering))
        scattered[1:] *= np.sqrt(_HORIZONTAL_SCATTERING)
    # Long waves average over small bodies, so scattering grows with frequency.
    scattered *= np.sqrt(2 * frequency_hz / (1 + frequency_hz)) * recording.roll_off(frequency_hz)
    return rfft(layered) + scattered * np.exp(-2j * np.pi * frequency_hz * recording.lead_s)


def _layered(
    truth: Truth,
    paths: Sequence[Path],
    stretch: Floats,
    recording: Recording,
    conditions: Conditions,
    wave: Literal["P", "SV"],
) -> Floats:
    """Impulse responses as (Z or R, event, sample). Events of nearly one slowness share a calculation."""
    steps = np.rint(np.array([path.slowness_s_km for path in paths]) / _SLOWNESS_STEP_S_KM)
    fine_s = np.arange(_OVERSAMPLING * recording.wave_samples) / (_OVERSAMPLING * recording.rate_hz) - recording.lead_s
    time_s = fine_s[::_OVERSAMPLING]
    responses = np.empty((2, len(paths), len(time_s)))
    for step in np.unique(steps):
        spectra = _spectra(truth.model, step * _SLOWNESS_STEP_S_KM, recording, conditions.crust_quality, wave)
        fine = _OVERSAMPLING * irfft(spectra, len(fine_s))
        for row in np.flatnonzero(steps == step):
            # The cover is right under the station, so every source region sees the same one.
            deep_s = np.maximum(time_s - 2 * truth.cover_twoway_s, 0)
            warped_s = time_s + deep_s * (1 / stretch[row] - 1)
            responses[:, row] = [np.interp(warped_s, fine_s, series) for series in fine]
    near = np.exp(-((time_s / (2 + truth.cover_twoway_s)) ** 2))
    return responses * (conditions.coherence + (1 - conditions.coherence) * near)


def _spectra(
    model: LayeredModel, slowness_s_km: float, recording: Recording, crust_quality: float, wave: Literal["P", "SV"]
) -> Complexes:
    frequency_hz = recording.frequency_hz[recording.frequency_hz < recording.top_hz]
    ice = model.density_g_cm3 < 1
    quality_s = np.where(ice, 250, np.minimum(crust_quality / 2, 20 * model.vs_km_s**2.5 + 15))
    quality_s[-1] = np.inf
    response = plane_wave_response(model, slowness_s_km, frequency_hz, wave, 2 * quality_s, quality_s)
    speed_km_s = model.vp_km_s if wave == "P" else model.vs_km_s
    direct_s = model.thickness_km @ np.sqrt(np.maximum(speed_km_s**-2 - slowness_s_km**2, 0))
    shift = np.exp(2j * np.pi * frequency_hz * (direct_s - recording.lead_s))
    return np.array([response.z, response.r]) * shift * recording.roll_off(frequency_hz)
