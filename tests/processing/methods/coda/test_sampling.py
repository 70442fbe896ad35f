"""The compiled prior, likelihood and sampler, each against an answer reached another way."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from processing.earth.kernel import LANES
from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.methods.coda.coordinates import Prior
from processing.methods.coda.inversion import pose_problem, stack_station
from processing.methods.coda.likelihood import load_lane, score, workspace
from processing.methods.coda.moves import MOVE_COUNT, propose
from processing.methods.coda.noise import cosine_basis
from processing.methods.coda.prior import decode, empty_model
from processing.methods.coda.readout import predict, to_ensemble
from processing.methods.coda.settings import PriorSettings, SamplerSettings
from processing.methods.coda.tempering import sample_posterior, sample_prior
from processing.methods.recipes import load_recipe
from tests.processing.ideal import ideal_records

QUANTITIES = ("moho_km", "crust_vp_km_s", "crust_vp_vs", "transition_km")


def posed(records, **overrides):
    recipe = load_recipe("default", overrides)
    problem = pose_problem(stack_station(records, recipe), recipe)
    return problem, Prior.of(recipe.prior, problem.slowness_s_km)


def features(states, prior, problem):
    ensemble = to_ensemble(states.reshape(1, -1, prior.state_size), prior, problem.target)
    layers = [ensemble.thickness_km[0, :, :-1], ensemble.vp_km_s[0], ensemble.vp_vs[0]]
    return np.column_stack([*(getattr(ensemble, name)[0] for name in QUANTITIES), *layers])


@pytest.mark.parametrize("moho_km", [12, 38, 70])
def test_the_prior_has_the_stated_moho(moho_km):
    problem, prior = posed(ideal_records([0.06]), **{"prior.moho_km": moho_km})
    depths_km = features(sample_prior(prior, 8000, np.random.default_rng(0)), prior, problem)[:, 0]
    stated = stats.truncnorm(-2.4, 2.4, moho_km, 0.25 * moho_km)
    assert depths_km.mean() == pytest.approx(moho_km, rel=0.015)
    assert stats.kstest(depths_km, stated.cdf).statistic < 0.03


def test_an_impossible_prior_is_refused():
    prior = Prior.of(PriorSettings(moho_km=5, top_km=(9, 10)), 0.06)
    with pytest.raises(InputError, match="allows no crust"):
        sample_prior(prior, 10, np.random.default_rng(0))


def test_predictions_match_records_that_went_through_the_data_path():
    problem, prior = posed(ideal_records([0.045, 0.075]), **{"prior.transition_km": 0, "prior.top_km": [0.05, 0.3]})
    state = sample_prior(prior, 1, np.random.default_rng(1))
    drawn = to_ensemble(state[None], prior, problem.target)
    model = LayeredModel(*(getattr(drawn, name)[0, 0] for name in LayeredModel.__dataclass_fields__))
    observed, _ = posed(ideal_records([0.045, 0.075], model))
    for predicted, each in zip(predict(state, prior, problem)[0], observed.bins, strict=True):
        for channel in range(4):
            assert np.corrcoef(predicted[channel], each.stack[channel])[0, 1] > 0.93


@numba.njit
def walk(states, history, prior, move, steps, random):
    model, moved = empty_model(prior), 0
    for state in states:
        log_prior = decode(state, prior, model)
        for _ in range(steps):
            candidate = state.copy()
            log_hastings = propose(candidate, move, 3.0, history, random)
            log_candidate = decode(candidate, prior, model)
            if log_candidate + log_hastings - log_prior > -random.standard_exponential():
                log_prior, moved = log_candidate, moved + 1
                for n in range(len(state)):
                    state[n] = candidate[n]
    return moved / len(states)


@pytest.mark.parametrize("top", ["sediment", "ice"])
@pytest.mark.parametrize("move", range(MOVE_COUNT))
def test_every_move_leaves_exact_draws_from_the_prior_exact(move, top):
    """A wrong Jacobian or Hastings ratio would make the population drift."""
    problem, prior = posed(ideal_records([0.06]), **{"prior.top": top})
    random = np.random.default_rng(move)
    states = sample_prior(prior, 4000, random)
    before = features(states, prior, problem)
    assert walk(states, sample_prior(prior, 64, random), prior, move, 60, random) > 2
    assert stats.ks_2samp(before, features(states, prior, problem), method="asymp").pvalue.min() > 1e-3


@numba.njit
def log_likelihoods(states, prior, target):
    work, model = workspace(target, prior), empty_model(prior)
    scores = np.empty(len(states) + LANES)
    for n in range(len(states)):
        lane = n % LANES
        decode(states[n], prior, model)
        load_lane(states[n], model, prior, target, work, lane)
        if lane == LANES - 1 or n == len(states) - 1:
            score(target, work, scores[n - lane :])
    return scores[: len(states)]


def test_tempering_agrees_with_importance_sampling():
    problem, prior = posed(ideal_records(np.linspace(0.045, 0.075, 6), coda=0.2, radial=False))
    problem = replace(problem, target=problem.target._replace(power=0.6))  # or too few draws would carry the weight
    random = np.random.default_rng(0)
    states = sample_prior(prior, 200_000, random)
    log_weight = log_likelihoods(states, prior, problem.target)
    assert 2 * logsumexp(log_weight) - logsumexp(2 * log_weight) > np.log(1000)
    resampled = random.choice(states, 4000, p=np.exp(log_weight - logsumexp(log_weight)))
    samples = sample_posterior(prior, problem.target, SamplerSettings(min_effective_samples=1000), random)
    expected, found = (features(each, prior, problem) for each in (resampled, samples.states))
    assert samples.converged
    assert stats.ks_2samp(features(states[:4000], prior, problem)[:, 0], expected[:, 0]).statistic > 0.12
    assert stats.ks_2samp(expected, found).statistic.max() < 0.09
    assert samples.log_evidence == pytest.approx(logsumexp(log_weight) - np.log(len(states)), abs=0.2)


def test_the_budget_ends_sampling_and_says_so():
    problem, prior = posed(ideal_records([0.05, 0.07], coda=0.2))
    settings = SamplerSettings(min_effective_samples=10**6, max_evaluations=150_000)
    samples = sample_posterior(prior, problem.target, settings, np.random.default_rng(0))
    assert not samples.converged
    assert 130_000 < samples.evaluations <= 150_000


def test_the_noise_model_whitens_fresh_noise():
    """Z and R share their source, so treating the channels as independent would fail this."""
    first, second = (posed(ideal_records([0.06] * 60, coda=0.15, noise=0.02, seed=seed))[0] for seed in (1, 2))
    _, basis = cosine_basis(first.bins, first.lag_s, first.grid.settings.band_hz)
    difference = (first.bins[0].stack - second.bins[0].stack) @ basis.T / np.sqrt(2)
    modes = np.einsum("kmc,ck->km", first.target.mix[0], difference)
    assert modes.std() == pytest.approx(1, abs=0.25)
    assert np.abs(np.corrcoef(difference) - np.eye(4)).max() > 0.5
