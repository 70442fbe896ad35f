"""From the sampler's states back to layered models and predicted correlograms."""

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled
from processing.earth.kernel import LANES, THICKNESS
from processing.methods.coda.coordinates import COVER, Prior
from processing.methods.coda.likelihood import NUISANCE, Target, load_lane, whitened_spectra, workspace
from processing.methods.coda.prior import decode, transition_km
from processing.methods.coda.target import Problem
from processing.results.ensemble import Ensemble


def to_ensemble(states: Floats, prior: Prior, target: Target) -> Ensemble:
    """`states` is (chain, draw, coordinate)."""
    shape = states.shape[:2]
    models, transition, nuisance, _ = _read(_rows(states), prior, target, False)
    if prior.ice:  # which has no basin under it
        models = np.delete(models, 1, axis=-1)
    columns = np.moveaxis(models.reshape(*shape, 4, -1), 2, 0)
    named = dict(zip(NUISANCE, nuisance.T.reshape(-1, *shape), strict=True))
    low, high = target.model_error
    named["model_error"] = low * (high / low) ** named["model_error"]
    thickness_km, vp_km_s, vs_km_s, density = columns
    moho_km = columns[THICKNESS].sum(axis=-1)
    return Ensemble(thickness_km, vp_km_s, vs_km_s, density, moho_km, transition.reshape(shape), named, graded=True)


def predict(states: Floats, prior: Prior, problem: Problem) -> Floats:
    """Each state's correlograms, as (state, bin, channel, lag), with its amplitude factors, decay and tilt."""
    _, _, nuisance, whitened = _read(_rows(states), prior, problem.target, True)
    low_hz, high_hz = problem.cosine_hz[[0, -1]]
    position = np.clip((problem.grid.frequency_hz - low_hz) / (high_hz - low_hz), 0, 1)
    gain = np.exp(-np.outer(nuisance[:, NUISANCE.index("tilt")], position - 0.5))
    # The gain is smooth, so the operator still removes the whitened spectrum's mean.
    rough = whitened - whitened.mean(axis=-1, keepdims=True)
    return np.einsum("clf,sbcf->sbcl", problem.grid.to_lags(problem.lag_s), rough * gain[:, None, None], optimize=True)


def _rows(states: Floats) -> Floats:
    return np.ascontiguousarray(states.reshape(-1, states.shape[-1]))


@compiled
def _read(states: Floats, prior: Prior, target: Target, with_spectra: bool) -> tuple[Floats, Floats, Floats, Floats]:
    count, work = len(states), workspace(target, prior)
    models, transition = np.zeros((count, 4, COVER + prior.crust_layers + 1)), np.empty(count)
    nuisance = np.empty((count, len(NUISANCE)))
    whitened = np.zeros((count if with_spectra else 0, len(target.data), 4, len(work.spectra)))
    for n in range(count):
        lane = n % LANES
        decode(states[n], prior, models[n])
        load_lane(states[n], models[n], prior, target, work, lane)
        transition[n] = transition_km(states[n], prior, models[n])
        for row in range(len(NUISANCE)):
            nuisance[n, row] = work.nuisance[row, lane]
        if with_spectra and (lane == LANES - 1 or n == count - 1):
            for b in range(len(target.data)):
                whitened_spectra(target, work, b)
                for channel, k, i in np.ndindex(target.channel_count[b], len(work.spectra), lane + 1):
                    whitened[n - lane + i, b, channel, k] = work.whitened[channel, k, i]
    return models, transition, nuisance, whitened
