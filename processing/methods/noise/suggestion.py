"""An automatic suggestion for the base of reflectivity: where the power of the echoes drops, if it drops anywhere.

The power is chance, plus reflectivity that fades as a power of the lag. In half of the prior it also steps down at
the Moho, perhaps after a bright reflector. In the other half it only fades, and then the Moho is left to its prior.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit, logsumexp

from processing.arrays import Floats
from processing.brief import Brief
from processing.methods.coda.settings import USUAL_MOHO_KM
from processing.methods.noise.recipe import NoiseRecipe
from processing.summary import Summary

MIN_LOG_BAYES_FACTOR = 3.0

_CELL_S = 0.5
_STEP_KM = 0.5
_STRENGTHS = np.geomspace(0.1, 3000, 30)  # of the reflectivity at 10 s, over chance
_FADINGS = np.array([0, 1, 2, 3, 4])
_BELOW = np.array([0.04, 0.12, 0.35])  # the mantle's reflectivity over the crust's
_BRIGHT = np.array([0, 3, 12])  # a reflector at the base, over the crust's
_EDGE_S = 0.25
_UNEVENNESS = 0.45  # how much true power strays from any such curve, as a share; no stacking removes it
_PICKING_S = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion(Brief):
    """`probability` and `prior` are per km of `depth_km`. They and `moho_km` allow for the error of the wave speed."""

    twoway_s: float
    moho_km: Summary
    prior_moho_km: Summary
    log_bayes_factor: float
    depth_km: Floats
    probability: Floats
    prior: Floats

    @property
    def found(self) -> bool:
        return self.log_bayes_factor >= MIN_LOG_BAYES_FACTOR


def suggest_base(
    lag_s: Floats, power: Floats, stations: float, recipe: NoiseRecipe, prior_km: float | None = None
) -> Suggestion:
    """`power` is the squared envelope over what chance gives, averaged over this many independent `stations`."""
    candidates_km, cells, stepped, fading = _models(recipe)
    cell = ((lag_s - recipe.correlation.lag_s[0]) / _CELL_S + 1e-6).astype(int)
    observed = np.bincount(cell, power)[:cells] / np.bincount(cell)[:cells]
    # The mean power in a cell is a gamma variate, whose shape counts the independent looks at it.
    looks = stations * _CELL_S * np.ptp(recipe.correlation.band_hz)
    shape = 1 / (1 / looks + _UNEVENNESS**2)
    by_depth, no_step = (
        logsumexp(-shape * (inverse @ observed.astype(np.float32) + logs), axis=-1) - np.log(logs.shape[-1])
        for inverse, logs in (stepped, fading)
    )
    mean_km = recipe.prior.moho_km or np.clip(prior_km or USUAL_MOHO_KM, *recipe.prior.moho_range_km)
    log_prior = -0.5 * ((candidates_km - mean_km) / recipe.prior.moho_sd_km) ** 2
    log_prior -= logsumexp(log_prior)
    log_factor = float(logsumexp(by_depth + log_prior) - no_step)
    if_stepped = np.exp(by_depth + log_prior - logsumexp(by_depth + log_prior))
    # Below the threshold, a bump that chance made would still shift the answer. Only the prior is reported then.
    share = expit(log_factor) if log_factor >= MIN_LOG_BAYES_FACTOR else 0.0
    depth_km, blur = _blur(candidates_km, recipe)
    prior = blur @ np.exp(log_prior)
    probability = share * blur @ if_stepped + (1 - share) * prior
    twoway_s = recipe.depth.twoway_s(candidates_km)[np.searchsorted(np.cumsum(if_stepped), 0.5)]
    summaries = _summary(depth_km, probability), _summary(depth_km, prior)
    return Suggestion(float(twoway_s), *summaries, log_factor, depth_km, probability, prior)


@lru_cache(maxsize=1)
def _models(recipe: NoiseRecipe) -> tuple[Floats, int, tuple[Floats, Floats], tuple[Floats, Floats]]:
    """Every model's inverse powers and the sum of their logarithms, with which a likelihood is one product."""
    first_s, last_s = recipe.correlation.lag_s
    low_km, high_km = recipe.prior.moho_range_km
    candidates_km = np.linspace(low_km, high_km, min(round((high_km - low_km) / _STEP_KM), 120) + 1)
    base_s = recipe.depth.twoway_s(candidates_km)
    cells = int((min(last_s, base_s[-1] + 4) - first_s) / _CELL_S)
    lag_s = first_s + _CELL_S * (np.arange(cells) + 0.5)
    fading = (_STRENGTHS[:, None, None] * (lag_s / 10) ** -_FADINGS[:, None]).reshape(-1, cells).astype(np.float32)
    above = (base_s[:, None] - lag_s)[:, None, None] / _EDGE_S
    steps = (
        _BELOW[:, None, None] + (1 - _BELOW[:, None, None]) * expit(above) + _BRIGHT[:, None] * np.exp(-(above**2) / 2)
    )
    stepped = (steps.astype(np.float32)[..., None, :] * fading).reshape(len(base_s), -1, cells)

    def prepared(power: Floats) -> tuple[Floats, Floats]:
        power += 1
        logs = np.array([np.log(row).sum(axis=-1) for row in power], float)
        return np.reciprocal(power, out=power), logs

    return candidates_km, cells, prepared(stepped), prepared(fading)


def _blur(candidates_km: Floats, recipe: NoiseRecipe) -> tuple[Floats, Floats]:
    """True depths, and the density of each given every candidate."""
    speed = recipe.depth
    sd_km = np.hypot(candidates_km * speed.vp_error_km_s / speed.vp_km_s, _PICKING_S * speed.vp_km_s / 2)
    depth_km = np.arange(max(candidates_km[0] - 4 * sd_km[0], 0), candidates_km[-1] + 4 * sd_km[-1], _STEP_KM / 2)
    density = np.exp(-0.5 * ((depth_km[:, None] - candidates_km) / sd_km) ** 2)
    return depth_km, density / density.sum(axis=0) / (_STEP_KM / 2)


def _summary(depth_km: Floats, density: Floats) -> Summary:
    share = density / density.sum()
    p05, median, p95 = np.interp([0.05, 0.5, 0.95], np.cumsum(share) - share / 2, depth_km).tolist()
    mean = float(share @ depth_km)
    return Summary(median, mean, float(np.sqrt(share @ (depth_km - mean) ** 2)), p05, p95)
