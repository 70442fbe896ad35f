"""Sounding spectra of any stack of layers, in plain NumPy. Tests hold the compiled kernels to them."""

import numpy as np

from processing.arrays import Complexes, Floats
from processing.earth.response import wave_matrices
from processing.methods.vdss.recipe import Deconvolution
from processing.methods.vdss.traces import pseudo_s_weights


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
