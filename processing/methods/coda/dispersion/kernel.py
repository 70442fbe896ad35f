"""The compiled score of dispersion curves: a mantle under each model, its phase slownesses, and their misfit."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled
from processing.earth.dispersion.kernel import flatten, phase_velocities
from processing.earth.kernels.lanes import LANES, THICKNESS, aligned
from processing.earth.kernels.products import project

_LEAST_LID_KM = 8.0
_NEGLIGIBLE = 15.0  # in log probability
_F = np.float32


class FittedCurves(NamedTuple):
    """A station's curves as compiled code takes them. Each account of their errors has its own whitened residuals."""

    rayleigh_s: Floats  # the periods at which phase velocities are computed, falling
    love_s: Floats
    lid_base_km: float  # down to here the mantle is the model's own half-space
    deep_mantle: Floats  # (4, layer)
    whitening: Floats  # tiled (account × point, node + 1): from phase slownesses, and a 1, to residuals
    points: int
    log_weight: Floats  # (account,): its prior probability over the root of its covariance's determinant


@compiled
def node_slownesses(fitted: FittedCurves, layers: Floats) -> Floats:
    """Each lane's phase slownesses, Rayleigh's first, then a row of ones, flat and padded for `project`."""
    own, deep = layers.shape[1], fitted.deep_mantle.shape[1]
    models = aligned(4 * (own + deep) * LANES).reshape(4, own + deep, LANES)
    rows = aligned(4 * fitted.whitening.shape[1] * LANES).reshape(-1, LANES)
    rows[:] = 1
    first = 0
    for love, period_s in enumerate((fitted.rayleigh_s, fitted.love_s)):
        if len(period_s):
            _add_mantle(fitted, layers, models)
            flatten(models, love == 1)
            phase_velocities(models, period_s, love == 1, rows[first : first + len(period_s)])
            first += len(period_s)
    flat = rows.reshape(-1)
    for at in range(first * LANES):
        flat[at] = _F(1) / flat[at]
    return flat


@compiled
def _add_mantle(fitted: FittedCurves, layers: Floats, models: Floats) -> None:
    own = layers.shape[1]
    for quantity in range(4):
        for n in range(own):
            for i in range(LANES):
                models[quantity, n, i] = layers[quantity, n, i]
        for n in range(fitted.deep_mantle.shape[1]):
            for i in range(LANES):
                models[quantity, own + n, i] = fitted.deep_mantle[quantity, n]
    lid_km = models[THICKNESS, own - 1]
    lid_km[:] = fitted.lid_base_km
    for n in range(own - 1):
        for i in range(LANES):
            lid_km[i] = max(lid_km[i] - layers[THICKNESS, n, i], _F(_LEAST_LID_KM))


@compiled
def account_scores(fitted: FittedCurves, layers: Floats) -> Floats:
    """The log of each account's prior probability times its likelihood, as (account, lane)."""
    residual = aligned(4 * len(fitted.whitening) * LANES)
    project(fitted.whitening, node_slownesses(fitted, layers), residual)
    scores = np.empty((len(fitted.log_weight), LANES), np.float32)
    for account, score in enumerate(scores):
        score[:] = fitted.log_weight[account]
        for point in range(fitted.points):
            row = residual[(account * fitted.points + point) * LANES :]
            for i in range(LANES):
                score[i] -= _F(0.5) * row[i] * row[i]
    return scores


@compiled
def add_score(fitted: FittedCurves, layers: Floats, total: Floats) -> None:
    scores = account_scores(fitted, layers)
    for i in range(LANES):
        best, summed = scores[0, i], 0.0
        for account in range(1, len(scores)):
            best = max(best, scores[account, i])
        for account in range(len(scores)):
            if scores[account, i] > best - _NEGLIGIBLE:
                summed += math.exp(scores[account, i] - best)
        total[i] += best + np.log(summed)
