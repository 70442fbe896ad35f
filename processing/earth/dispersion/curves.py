"""Dispersion curves of the fundamental Rayleigh and Love modes, for flat layers or a spherical Earth."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth.dispersion.kernel import flatten, phase_velocities
from processing.earth.kernels.lanes import LANES, VS
from processing.earth.model import LayeredModel
from processing.errors import InputError

_GROUP_STEP = 0.025  # of the frequency, to either side, as in Herrmann's surf96


def dispersion_curve(
    model: LayeredModel,
    period_s: ArrayLike,
    wave: Literal["Rayleigh", "Love"] = "Rayleigh",
    kind: Literal["phase", "group"] = "phase",
    spherical: bool = False,
) -> Floats:
    """The velocity of a model's fundamental surface wave at each period.

    Parameters
    ----------
    model
        Isotropic, elastic layers over a half-space.
    period_s
        In any order.
    wave, kind
        "Rayleigh" or "Love", and "phase" or "group".
    spherical
        Whether the layers are shells of the Earth, and not flat.

    Returns
    -------
    numpy.ndarray
        Velocities in km/s, and NaN where the wave would leak into the half-space.
    """
    columns = np.array([model.thickness_km, model.vp_km_s, model.vs_km_s, model.density_g_cm3])
    return dispersion_curves(columns[None], period_s, wave, kind, spherical)[0]


def dispersion_curves(
    models: Floats, period_s: ArrayLike, wave: str = "Rayleigh", kind: str = "phase", spherical: bool = False
) -> Floats:
    """`dispersion_curve` as (model, period), for (model, 4, layer) rows of thickness, Vp, Vs and density."""
    period_s = np.array(period_s, float, ndmin=1)
    if str(wave).lower() not in ("rayleigh", "love") or str(kind).lower() not in ("phase", "group"):
        raise InputError(f"There is no {wave} {kind} velocity. Choose Rayleigh or Love, and phase or group.")
    if period_s.ndim > 1 or not (np.isfinite(period_s) & (period_s > 0)).all():
        raise InputError("A period is not a positive number. Give a list of periods in seconds.")
    love = wave.lower() == "love"
    if kind.lower() == "phase":
        return _phase(models, period_s, love, spherical)
    shares = 1 + _GROUP_STEP, 1 - _GROUP_STEP
    both = _phase(models, np.concatenate([period_s / share for share in shares]), love, spherical)
    above, below = np.split(both, 2, axis=1)
    return 2 * _GROUP_STEP / (shares[0] / above - shares[1] / below)


def _phase(models: Floats, period_s: Floats, love: bool, spherical: bool) -> Floats:
    order = np.argsort(-period_s)
    falling_s, found = period_s[order].astype(np.float32), np.empty((len(period_s), LANES), np.float32)
    velocity_km_s = np.empty((len(models), len(period_s)))
    for first in range(0, len(models), LANES):
        batch = models[first : first + LANES]
        lanes = np.ascontiguousarray(np.moveaxis(batch[np.arange(LANES) % len(batch)], 0, -1), np.float32)
        if spherical:
            flatten(lanes, love)
        phase_velocities(lanes, falling_s, love, found)
        trapped = np.where(found < (1 - 1e-5) * lanes[VS, -1], found, np.nan)
        velocity_km_s[first : first + LANES, order] = trapped.T[: len(batch)]
    return velocity_km_s
