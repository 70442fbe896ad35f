"""The fit of sounding traces by every model of a posterior, each with all its layers."""

import numpy as np

from processing.arrays import Complexes, Floats
from processing.earth.response import wave_matrices
from processing.methods.vdss.recipe import Deconvolution
from processing.methods.vdss.search import Target, unexplained
from processing.methods.vdss.traces import pseudo_s_weights
from processing.results.ensemble import Ensemble

_GRADIENT_STEPS = 3


def ensemble_misfit(ensemble: Ensemble, target: Target) -> Floats:
    """The share of the echoes' power that each (chain, draw) leaves unexplained."""
    layers, bins = _layers(ensemble), target.bins
    cross, power = np.zeros((2, layers.shape[1]))
    for row, slowness_s_km in enumerate(bins.slowness_s_km):
        spectra = layered_spectra(layers, slowness_s_km, bins.frequency_hz, target.recipe.deconvolution)
        predicted = np.hstack([spectra.real, spectra.imag]) @ target.operators[row].T
        cross += predicted @ target.observed[row]
        power += (predicted**2).sum(axis=1)
    return unexplained(cross, power).reshape(ensemble.moho_km.shape)


def layered_spectra(layers: Floats, slowness_s_km: float, frequency_hz: Floats, settings: Deconvolution) -> Complexes:
    """-Z over pseudo-S as (model, frequency), from (thickness, Vp, Vs or density; model; layer).

    No P comes up from the mantle. That condition, carried up through the layers, fixes the ratio of Z to R.
    """
    thickness_km, vp, vs, density = layers.swapaxes(1, 2)
    _, waves = wave_matrices(vp[-1] + 0j, vs[-1] + 0j, density[-1], slowness_s_km)
    condition = np.linalg.inv(waves)[:, :1]
    for n in reversed(range(len(vp) - 1)):
        vertical_s_km, waves = wave_matrices(vp[n] + 0j, vs[n] + 0j, density[n], slowness_s_km)
        step = np.exp(
            2j * np.pi * frequency_hz[0] * thickness_km[n, :, None] * np.hstack([vertical_s_km, -vertical_s_km])
        )
        phase = np.cumprod(np.repeat(step[:, None], len(frequency_hz), axis=1), axis=1)
        condition = (condition @ waves * phase) @ np.linalg.inv(waves)
    z, r = condition[..., 0], condition[..., 1]
    on_z, on_r = pseudo_s_weights(slowness_s_km, settings)
    return -z / (on_z * z + on_r * r)


def _layers(ensemble: Ensemble) -> Floats:
    """A graded Moho becomes a few steps."""
    layers = np.array([ensemble.thickness_km, ensemble.vp_km_s, ensemble.vs_km_s, ensemble.density_g_cm3], float)
    layers = layers.reshape(4, -1, layers.shape[-1])
    if not ensemble.graded:
        return layers
    transition_km = np.minimum(ensemble.transition_km.ravel(), 2 * layers[0, :, -2])
    position = (np.arange(_GRADIENT_STEPS) + 0.5) / _GRADIENT_STEPS
    steps = layers[..., -2:-1] + position * np.diff(layers[..., -2:])
    steps[0] = transition_km[:, None] / _GRADIENT_STEPS
    layers[0, :, -2] -= transition_km / 2
    return np.concatenate([layers[..., :-1], steps, layers[..., -1:]], axis=-1)
