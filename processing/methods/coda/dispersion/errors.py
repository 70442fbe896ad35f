"""The errors of dispersion curves, as shares of their velocities.

Three parts are always there: the stated errors, partly shared between neighbouring periods; a smooth part, because
a curve averages over a wider area than the echoes do; and what is unknown of the mantle and of anisotropy. How far to
believe the stated errors is unknown too, so the likelihood is a sum over several accounts of them. None is narrower
than what was stated, since a smoothed curve fits well however wrong it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from processing.arrays import Floats
from processing.earth.dispersion.curves import dispersion_curves
from processing.earth.kernels.lanes import VP, VS
from processing.methods.coda.settings import DispersionSettings
from processing.records import DispersionCurve

LID_BASE_KM = 70.0
# Thickness, Vp, Vs and density below the lid: ak135, with its speeds at 1 s lowered by attenuation to theirs at 40 s.
DEEP_MANTLE = np.array([[50, 8.02, 4.44, 3.36], [90, 8.14, 4.45, 3.40], [0, 8.62, 4.66, 3.49]]).T

_MANTLE_CORRELATION_KM = 80.0
_LID_SHARE = 0.4  # of the mantle's spread: the lid's top is sampled, so only its change with depth is left
_SMOOTH_OCTAVES = 1.5


class Account(NamedTuple):
    """Errors of `level` times those stated, and a smooth `offset` from the station's own crust."""

    level: float
    offset: float
    probability: float


ACCOUNTS = (
    Account(1.0, 0.0, 0.55),
    Account(1.5, 0.0, 0.20),
    Account(2.2, 0.0, 0.10),
    Account(3.3, 0.0, 0.05),
    Account(5.0, 0.0, 0.03),
    Account(10.0, 0.0, 0.01),
    Account(1.0, 0.03, 0.03),
    Account(1.0, 0.10, 0.015),
    Account(3.3, 0.10, 0.015),
)


def covariances(curves: Sequence[DispersionCurve], settings: DispersionSettings, moho_km: float) -> Floats:
    """(account, point, point), for the curves' points in order."""
    octave = np.log2(np.concatenate([each.period_s for each in curves]))
    love = np.concatenate([[each.wave == "Love"] * len(each.period_s) for each in curves])
    group = np.concatenate([[each.kind == "group"] * len(each.period_s) for each in curves])
    # Group velocity follows the slope of phase velocity, so it strays further, and partly by itself.
    alike = np.where(np.equal.outer(love, love), 1, 0.5) * np.where(np.equal.outer(group, group), 1, 0.5)
    smooth = alike * np.outer(1 + group, 1 + group) * np.exp(-np.abs(octave[:, None] - octave) / _SMOOTH_OCTAVES)
    offset = alike * (0.7 + 0.3 * np.exp(-0.5 * ((octave[:, None] - octave) / _SMOOTH_OCTAVES) ** 2))
    stated = block_diag(*(_stated(each, settings) for each in curves))
    always = settings.model_error**2 * smooth + _from_the_mantle(curves, settings, moho_km)
    always += settings.anisotropy**2 * np.outer(love, love) * np.exp(-0.5 * ((octave[:, None] - octave) / 2) ** 2)
    return np.array([always + each.level**2 * stated + each.offset**2 * offset for each in ACCOUNTS])


def _stated(curve: DispersionCurve, settings: DispersionSettings) -> Floats:
    share, octave = np.divide(curve.sd_km_s, curve.velocity_km_s), np.log2(curve.period_s)
    shared = np.exp(-np.abs(octave[:, None] - octave) / settings.correlation_octaves)
    return np.outer(share, share) * (settings.shared * shared + (1 - settings.shared) * np.eye(len(share)))


def _from_the_mantle(curves: Sequence[DispersionCurve], settings: DispersionSettings, moho_km: float) -> Floats:
    """The mantle's departures from ak135 act almost linearly, so they are integrated out with a typical crust."""
    crust = [[moho_km / 2, 6.1, 3.5, 2.72], [moho_km / 2, 6.75, 3.85, 2.92]]
    lid = [max(LID_BASE_KM - moho_km, 8), 8.08, 4.5, 3.32]
    model = np.column_stack([*crust, lid, DEEP_MANTLE])
    mantle = np.arange(len(crust), model.shape[1])
    models = np.repeat(model[None], 1 + len(mantle), axis=0)
    for row, layer in enumerate(mantle, 1):
        models[row, [VP, VS], layer] *= 1.01
    speeds = np.hstack([dispersion_curves(models, each.period_s, each.wave, each.kind, True) for each in curves])
    sensitivity = np.nan_to_num(speeds[1:] / speeds[0] - 1) / 0.01
    sensitivity[0] *= _LID_SHARE
    middle_km = (np.cumsum(model[0]) - model[0] / 2)[mantle]
    departures = settings.mantle_spread**2 * np.exp(-np.abs(middle_km[:, None] - middle_km) / _MANTLE_CORRELATION_KM)
    return sensitivity.T @ departures @ sensitivity
