"""The compiled prior, likelihood and sampler, each against an answer reached another way."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.methods.coda.correlograms import plain
from processing.methods.coda.correlograms.term import CorrelogramTerm
from processing.methods.coda.inversion import stack_station
from processing.methods.coda.settings import PriorSettings, SamplerSettings
from processing.methods.coda.tempering import Space, _Sampler, sample_posterior
from processing.methods.coda.term import Term
from processing.methods.coda.walk.moves import MOVES
from processing.methods.recipes import load_recipe
from processing.simulation.station import synthetic_station
from tests.processing.ideal import ideal_records

QUANTITIES = ("moho_km", "crust_vp_km_s", "crust_vp_vs", "transition_km")


class NoData(Term):
    nuisance = ("first", "second")
    add_score = predict = report = lambda *_: None


def posed(records, **overrides):
    recipe = load_recipe("default", overrides)
    term = CorrelogramTerm(stack_station(records, recipe), recipe)
    return term, Space(recipe.prior.packed(term.slowness_s_km), [term])


def features(states, space):
    ensemble = space.ensemble(states.reshape(1, -1, space.size))
    layers = [ensemble.thickness_km[0, :, :-1], ensemble.vp_km_s[0], ensemble.vp_vs[0]]
    return np.column_stack([*(getattr(ensemble, name)[0] for name in QUANTITIES), *layers])


@pytest.mark.parametrize("moho_km", [12, 38, 70])
def test_the_prior_has_the_stated_moho(moho_km):
    _, space = posed(ideal_records([0.06]), **{"prior.moho_km": moho_km})
    depths_km = features(space.sample_prior(8000, np.random.default_rng(0)), space)[:, 0]
    stated = stats.truncnorm(-2.4, 2.4, moho_km, 0.25 * moho_km)
    assert depths_km.mean() == pytest.approx(moho_km, rel=0.015)
    assert stats.kstest(depths_km, stated.cdf).statistic < 0.03


def test_an_impossible_prior_is_refused():
    no_moho = PriorSettings(min_moho_step_km_s=1.5, vp_km_s=7.3, vp_sd_km_s=0, mantle_vp_sd_km_s=0, crust_layers=1)
    space = Space(no_moho.packed(0.06), [])
    with pytest.raises(InputError, match="allows no crust"):
        space.sample_prior(10, np.random.default_rng(0))


@pytest.mark.slow
def test_predictions_match_records_that_went_through_the_data_path():
    term, space = posed(ideal_records([0.045, 0.075]), **{"prior.transition_km": 0, "prior.top_km": [0.05, 0.3]})
    state = space.sample_prior(1, np.random.default_rng(1))
    drawn = space.ensemble(state[None])
    model = LayeredModel(*(getattr(drawn, name)[0, 0] for name in LayeredModel.__dataclass_fields__))
    observed, _ = posed(ideal_records([0.045, 0.075], model))
    for predicted, each in zip(space.draws(state)[0].predictions(term)[0], observed.bins, strict=True):
        for channel in range(4):
            assert np.corrcoef(predicted[channel], each.stack[channel])[0, 1] > 0.93


@pytest.mark.slow
@pytest.mark.parametrize("top", ["sediment", "ice"])
@pytest.mark.parametrize("move", range(len(MOVES)), ids=list(MOVES))
def test_every_move_leaves_exact_draws_from_the_prior_exact(move, top):
    """A wrong Jacobian or Hastings ratio would make the population drift."""
    space, random = Space(PriorSettings(top=top).packed(0.06), [NoData()]), np.random.default_rng(move)
    sampler, states = _Sampler(space, random), space.sample_prior(120 * 64, random)
    history, moved = sampler.chains.history, []
    for batch in states.reshape(120, 64, -1):
        sampler.start(batch.reshape(8, 8, 1, -1).repeat(64, axis=2), np.ones(8), np.full((8, len(MOVES)), 3.0))
        sampler.chains.history[:] = history
        sampler.chains.menu[:] = move
        sampler.run(1, 60, tuning=0)
        moved.append(sampler.chains.state)
    moved = np.concatenate(moved)
    assert (moved != states).any(axis=1).mean() > 0.7
    assert stats.ks_2samp(features(states, space), features(moved, space), method="asymp").pvalue.min() > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [{}, {"components": "ZZ"}, {"components": "RR,ZR", "prior.moho_km": 60}, {"likelihood.level_weight": 5}],
    ids=str,
)
def test_the_compiled_likelihood_is_the_plain_one(overrides):
    records = ideal_records(np.linspace(0.045, 0.075, 12), coda=0.2, noise=0.05)
    mixed = replace(records, records=(*(replace(each, r=None) for each in records.records[:3]), *records.records[3:]))
    term, space = posed(mixed, **overrides)
    (draws,) = space.draws(space.sample_prior(20, np.random.default_rng(0)))
    named = term.named_nuisance(draws.nuisance)
    expected = [
        plain.log_likelihood(term, LayeredModel(*draws.layers[..., n]), {key: named[key][n] for key in named})
        for n in range(len(draws))
    ]
    assert np.ptp(expected) > 10
    assert draws.scores(term) == pytest.approx(expected, abs=0.05, rel=2e-4)


WITHOUT_JIT = """
import numpy as np
from tests.processing.methods.coda.test_sampling import ideal_records, posed
from processing.methods.coda import tempering
tempering._HISTORY, tempering._SWEEPS_A_THROW = 2, 3
small = {"correlation.band_hz": [0.1, 0.3], "prior.crust_layers": 2, "likelihood.lag_s": [1.5, 20], "prior.moho_km": 20}
_, space = posed(ideal_records([0.06] * 4, coda=0.2), **small)
sampler = tempering._Sampler(space, np.random.default_rng(0))
sampler.run(1, 1)
print(*sampler.chains.log_likelihood)
"""


@pytest.mark.slow
def test_the_kernels_give_the_same_as_plain_python():
    """Python checks every index, which compiled code does not."""

    def scores(**environment):
        done = subprocess.run([sys.executable, "-c", WITHOUT_JIT], env=os.environ | environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return np.array(done.stdout.split(), float)

    compiled = scores()
    assert len(np.unique(compiled)) == 64
    assert scores(NUMBA_DISABLE_JIT="1") == pytest.approx(compiled, abs=0.02)


@pytest.mark.slow
def test_tempering_agrees_with_importance_sampling():
    _, space = posed(ideal_records(np.linspace(0.045, 0.075, 6), coda=0.2, radial=False))
    random = np.random.default_rng(0)
    states = space.sample_prior(600_000, random)
    log_weight = np.concatenate([space.scores(part) for part in np.split(states, 12)])
    assert 2 * logsumexp(log_weight) - logsumexp(2 * log_weight) > np.log(1000)
    resampled = random.choice(states, 4000, p=np.exp(log_weight - logsumexp(log_weight)))
    samples = sample_posterior(space, SamplerSettings(min_effective_samples=1000), random)
    expected, found = (features(each, space) for each in (resampled, samples.states))
    assert samples.converged
    assert stats.ks_2samp(features(states[:4000], space)[:, 0], expected[:, 0]).statistic > 0.2
    assert stats.ks_2samp(expected, found).statistic.max() < 0.09
    assert samples.log_evidence == pytest.approx(logsumexp(log_weight) - np.log(len(states)), abs=0.2)


class TwoMohos(Term):
    """A narrow peak and, far off, a narrower one that also needs a particular Vp, so that chains seldom find it."""

    predict = report = None

    def add_score(self, layers, nuisance, total):
        depth_km, vp_km_s = layers[0].sum(axis=0), layers[1, 3]
        common = -0.5 * ((depth_km - 33) / 0.6) ** 2
        total += np.logaddexp(common, -1.5 - 0.5 * ((depth_km - 48) / 0.5) ** 2 - 0.5 * ((vp_km_s - 6.6) / 0.1) ** 2)


@pytest.mark.slow
def test_a_rare_rival_keeps_its_weight():
    """Moves that are learned from the chains must not drain a mode that few chains are in."""
    space = Space(PriorSettings().packed(0.06), [TwoMohos()])
    states = space.sample_prior(100_000, np.random.default_rng(0))
    weight = np.exp(space.scores(states))
    expected = np.average(space.ensemble(states[None]).moho_km[0] > 40, weights=weight)
    runs = [sample_posterior(space, SamplerSettings(), np.random.default_rng(seed)) for seed in range(3)]
    assert 0.02 < expected < 0.06
    assert np.mean([(space.ensemble(run.states).moho_km > 40).mean() for run in runs]) == pytest.approx(
        expected, rel=0.2
    )
    assert np.mean([run.log_evidence for run in runs]) == pytest.approx(np.log(weight.mean()), abs=0.15)


@pytest.mark.slow
def test_a_moho_is_found_below_a_fast_lower_crust():
    """The top of that layer, at 29 km, fits nearly as well and is far easier to find. Runs that stay there agree."""
    records, truth = synthetic_station(2026, 53, load_recipe().records, events=71)
    _, space = posed(replace(records, records=records.records[:60]))
    for seed in range(4):
        samples = sample_posterior(space, SamplerSettings(max_evaluations=300_000), np.random.default_rng(seed))
        assert (abs(space.ensemble(samples.states).moho_km - truth.moho_km) < 3).mean() > 0.3


@pytest.mark.slow
def test_the_budget_ends_sampling_and_says_so():
    _, space = posed(ideal_records([0.05, 0.07], coda=0.2))
    settings = SamplerSettings(min_effective_samples=10**6, max_evaluations=150_000)
    samples = sample_posterior(space, settings, np.random.default_rng(0))
    assert not samples.converged
    assert 130_000 < samples.evaluations <= 150_000


def test_the_noise_model_whitens_fresh_noise():
    """Z and R share their source, so treating the channels as independent would fail this."""
    first, second = (posed(ideal_records([0.06] * 60, coda=0.15, noise=0.02, seed=seed))[0] for seed in (1, 2))
    difference = (first.bins[0].stack - second.bins[0].stack) @ first.basis.T / np.sqrt(2)
    modes = np.einsum("kmc,ck->km", first.errors[0].mix, difference)
    assert modes.std() == pytest.approx(1, abs=0.25)
    assert np.abs(np.corrcoef(difference) - np.eye(4)).max() > 0.5
