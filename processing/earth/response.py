"""The exact surface response of a layered model to a plane wave from below, in float64."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Complexes, Floats
from processing.brief import Brief
from processing.earth.model import LayeredModel
from processing.errors import InputError

_GRAZING_S2_KM2 = 1e-14  # at exactly the critical slowness the up- and down-going waves coincide


@dataclass(frozen=True, eq=False, repr=False)
class Response(Brief):
    """Displacement spectra per unit incident amplitude. Z is up, R points away from the source, NumPy's FFT sign."""

    frequency_hz: Floats
    z: Complexes
    r: Complexes


def plane_wave_response(
    model: LayeredModel,
    slowness_s_km: float,
    frequency_hz: ArrayLike,
    wave: Literal["P", "SV"] = "P",
    quality_p: ArrayLike = np.inf,
    quality_s: ArrayLike = np.inf,
) -> Response:
    """Compute the surface's motion for a plane wave that reaches the top of the half-space at time zero.

    Reflection matrices are carried down from the free surface. They hold only decaying exponentials, so evanescent
    layers stay stable at any frequency.

    Parameters
    ----------
    model
        The layers.
    slowness_s_km
        Horizontal slowness.
    frequency_hz
        The frequencies wanted.
    wave
        The incident wave.
    quality_p, quality_s
        Quality factors, one or one for each layer. They attenuate without dispersion.

    Returns
    -------
    Response
        Complex spectra `z` and `r`, for unit incident amplitude.
    """
    incident = ("P", "SV").index(wave)
    limit_s_km = 1 / (model.vp_km_s, model.vs_km_s)[incident][-1]
    if not 0 <= slowness_s_km < limit_s_km:
        raise InputError(
            f"Slowness {slowness_s_km:g} is outside 0-{limit_s_km:.4f} s/km, where {wave} travels in the half-space. "
            "If it is in s/deg, divide it by 111.19."
        )
    frequency_hz = np.asarray(frequency_hz, float)
    vp = model.vp_km_s * (1 + 0.5j / np.asarray(quality_p))
    vs = model.vs_km_s * (1 + 0.5j / np.asarray(quality_s))
    vertical_s_km, waves = wave_matrices(vp, vs, model.density_g_cm3, slowness_s_km)

    # In the current layer, `reflect` turns up-going amplitudes into down-going ones, and `motion` into surface motion.
    surface = waves[0]
    reflect = -np.linalg.solve(surface[2:, 2:], surface[2:, :2])
    motion = (surface[:2, :2] + surface[:2, 2:] @ reflect)[..., None]
    reflect = reflect[..., None]
    for n, thickness_km in enumerate(model.thickness_km[:-1]):
        delay = np.exp(-2j * np.pi * thickness_km * np.outer(vertical_s_km[n], frequency_hz))
        reflect = delay[:, None] * reflect * delay
        across = np.linalg.solve(waves[n + 1], waves[n])[..., None]
        transmit = _inverse(across[:2, :2] + _product(across[:2, 2:], reflect))
        reflect = _product(across[2:, :2] + _product(across[2:, 2:], reflect), transmit)
        motion = _product(motion * delay, transmit)
    radial, down = motion[:, incident] * np.ones(len(frequency_hz))
    return Response(frequency_hz, -down, radial)


def wave_matrices(vp: Complexes, vs: Complexes, density: Floats, p: float) -> tuple[Complexes, Complexes]:
    """Vertical slownesses (layer, wave), and (ux, uz, sxz, szz) of up-going P and S, then down-going; z is down."""
    squared = np.stack([vp, vs], axis=1) ** -2 - p * p
    vertical = np.sqrt(np.where(np.abs(squared) < _GRAZING_S2_KM2, _GRAZING_S2_KM2, squared))
    vertical = np.where(vertical.imag > 0, -vertical, vertical)
    eta_p, eta_s = vertical.T
    shear = 2 * density * vs**2 * p
    normal = density - shear * p
    horizontal = np.full_like(vp, p)
    columns = []
    for down in (-1, 1):
        columns.append(vp * np.array([horizontal, down * eta_p, down * shear * eta_p, normal]))
        columns.append(vs * np.array([eta_s, -down * horizontal, down * normal, -shear * eta_s]))
    return vertical, np.transpose(columns, (2, 1, 0))


def _product(a: Complexes, b: Complexes) -> Complexes:
    """2×2 products with frequency last, several times quicker than `matmul` on such small matrices."""
    return a[:, 0, None] * b[0] + a[:, 1, None] * b[1]


def _inverse(a: Complexes) -> Complexes:
    return np.array([[a[1, 1], -a[0, 1]], [-a[1, 0], a[0, 0]]]) / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])
