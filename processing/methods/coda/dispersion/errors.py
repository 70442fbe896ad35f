"""The errors of dispersion curves, as shares of their velocities.

Three parts are always there: the stated errors, partly shared between neighbouring periods; a smooth part, because a
curve averages the crust and its Moho over a wider area than the echoes do; and what is unknown of the mantle and of
anisotropy. How far to believe the stated errors is unknown too, so the likelihood is a sum over several accounts of
them. None is narrower than what was stated, since a smoothed curve fits well however wrong it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from processing.arrays import Floats
from processing.earth.dispersion.curves import dispersion_curves
from processing.earth.kernels.lanes import THICKNESS, VP, VS
from processing.methods.coda.settings import DispersionSettings
from processing.records import DispersionCurve

LID_BASE_KM = 70.0
# Thickness, Vp, Vs and density below the lid: ak135, with its speeds at 1 s lowered by attenuation to theirs at 40 s.
DEEP_MANTLE = np.array([[50, 8.02, 4.44, 3.36], [90, 8.14, 4.45, 3.40], [0, 8.62, 4.66, 3.49]]).T

_MANTLE_CORRELATION_KM = 80.0
_SMOOTH_OCTAVES = 1.5
_MOHO_RELIEF = 0.03


class ErrorAccount(NamedTuple):
    """The stated errors times `level`, the model error times `model_level`, and an `offset` of the whole crust."""

    level: float
    model_level: float
    offset: float
    probability: float


ACCOUNTS = (
    ErrorAccount(1.0, 1.0, 0.0, 0.5098),
    ErrorAccount(1.6, 1.0, 0.0, 0.15),
    ErrorAccount(1.0, 2.5, 0.0, 0.15),
    ErrorAccount(1.6, 2.5, 0.0, 0.07),
    ErrorAccount(2.7, 2.5, 0.0, 0.06),
    ErrorAccount(5.0, 2.5, 0.0, 0.03),
    ErrorAccount(1.0, 6.0, 0.0, 0.02),
    ErrorAccount(12.0, 6.0, 0.0, 0.01),
    # The curve is of another place, wave or kind. An offset is at odds mostly with the prior on Vp, which is only a
    # convention, so these count for little until `DispersionTerm.reconsidered` finds that prior strained.
    ErrorAccount(1.0, 1.0, 0.1, 0.0001),
    ErrorAccount(1.0, 2.5, 0.1, 0.00005),
    ErrorAccount(2.7, 12.0, 0.1, 0.00005),
)


def covariances(
    curves: Sequence[DispersionCurve], settings: DispersionSettings, moho_km: float
) -> tuple[Floats, Floats]:
    """The whole, as (account, point, point) for the curves' points in order; and the mantle's and anisotropy's part."""
    octave = np.log2(np.concatenate([each.period_s for each in curves]))
    love = np.concatenate([[each.wave == "Love"] * len(each.period_s) for each in curves])
    group = np.concatenate([[each.kind == "group"] * len(each.period_s) for each in curves])
    # Group velocity follows the slope of phase velocity, so it strays further, and partly by itself.
    alike = np.where(np.equal.outer(love, love), 1, 0.5) * np.where(np.equal.outer(group, group), 1, 0.5)
    smooth = alike * np.outer(1 + group, 1 + group) * np.exp(-np.abs(octave[:, None] - octave) / _SMOOTH_OCTAVES)
    stated = block_diag(*(_stated(each, settings) for each in curves))
    moho, crust, mantle, depth_km = _sensitivities(curves, moho_km)
    departures = np.exp(-np.abs(depth_km[:, None] - depth_km) / _MANTLE_CORRELATION_KM)
    unmodelled = settings.mantle_spread**2 * mantle.T @ departures @ mantle
    unmodelled += settings.anisotropy**2 * np.outer(love, love) * np.exp(-0.5 * ((octave[:, None] - octave) / 2) ** 2)
    wider_area = settings.model_error**2 * smooth + _MOHO_RELIEF**2 * np.outer(moho, moho)
    parts = np.array([stated, wider_area, np.outer(crust, crust) * np.equal.outer(love, love)])
    return unmodelled + np.tensordot(np.array(ACCOUNTS)[:, :3] ** 2, parts, 1), unmodelled


def _stated(curve: DispersionCurve, settings: DispersionSettings) -> Floats:
    share, octave = np.divide(curve.sd_km_s, curve.velocity_km_s), np.log2(curve.period_s)
    shared = np.exp(-np.abs(octave[:, None] - octave) / settings.correlation_octaves)
    return np.outer(share, share) * (settings.shared * shared + (1 - settings.shared) * np.eye(len(share)))


def _sensitivities(curves: Sequence[DispersionCurve], moho_km: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Each point's share of a change in the Moho, the crust's speeds and each mantle layer's; and those layers' depths.

    Such changes act almost linearly, so a typical crust serves for all models.
    """
    crust = [[moho_km / 2, 6.1, 3.5, 2.72], [moho_km / 2, 6.75, 3.85, 2.92]]
    model = np.column_stack([*crust, [max(LID_BASE_KM - moho_km, 8), 8.08, 4.5, 3.32], DEEP_MANTLE])
    models = np.repeat(model[None], 2 + model.shape[1], axis=0)
    models[1, THICKNESS, 1:3] += 0.01 * moho_km, -0.01 * moho_km
    for layer in range(model.shape[1]):
        models[2 + layer, [VP, VS], layer] *= 1.01
    speeds = np.hstack([dispersion_curves(models, each.period_s, each.wave, each.kind, True) for each in curves])
    shares, middle_km = np.nan_to_num(speeds[1:] / speeds[0] - 1) / 0.01, np.cumsum(model[0]) - model[0] / 2
    return shares[0], shares[1] + shares[2], shares[3:], middle_km[2:]
