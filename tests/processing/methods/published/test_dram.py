from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from pydantic import ValidationError
from scipy import stats

from processing.methods.published.dram import DramSettings, decide, propose, run_dram, second_stage_ratio

COVARIANCE = 0.05**2 * np.array([[1, 0.98, 0], [0.98, 1, 0], [0, 0, 0.04]])
WHITENER = np.linalg.inv(np.linalg.cholesky(COVARIANCE))


def ridge(points):
    return -0.5 * (((points - 0.5) @ WHITENER.T) ** 2).sum(axis=1)


def sample(log_density, size, spoil=None, seed=0, **settings):
    def fill(block, rng):
        scored = 0
        while (count := propose(block, rng)) >= 0:
            block.scores[:] = log_density(block.candidates)
            if spoil:
                spoil(block)
            decide(block, rng)
            scored += count
        return scored

    settings = {"steps": 12_000, "adapt_after": 2_000, "adapt_every": 500, "draws_per_chain": 400, **settings}
    return run_dram(fill, size, DramSettings(**settings), np.random.default_rng(seed))


@pytest.mark.slow
@pytest.mark.parametrize("chains", [4, 32])
def test_a_narrow_gaussian_ridge_comes_back(chains):
    points = sample(ridge, 3, chains=chains, draws_per_chain=200).points.reshape(-1, 3)
    white = WHITENER @ (points - 0.5).T
    assert np.cov(white) == pytest.approx(np.eye(3), abs=0.15)
    assert min(stats.kstest(row, "norm").pvalue for row in white) > 0.01


def never_adapt(sd):
    return lambda block: np.copyto(block.cholesky, sd * np.eye(block.cholesky.shape[1]))


@pytest.mark.slow
def test_adaptation_makes_the_ridge_quicker_to_walk():
    def stickiness(spoil):
        along = sample(ridge, 3, spoil, draws_per_chain=10_000, first_step=0.01).points[..., 0] - 0.5
        return np.mean(along[:, 40:] * along[:, :-40]) / np.mean(along**2)

    assert stickiness(None) < 0.3 < 0.6 < stickiness(never_adapt(0.01))


@njit
def fill_against_a_wall(block, rng, with_proposal_ratio):
    """An exponential density, with steps that keep leaving the cube, so that the second stage does much of the work."""
    block.cholesky.fill(0.12)
    while propose(block, rng) >= 0:
        for lane in range(len(block.scores)):
            block.scores[lane] = -8 * block.candidates[lane, 0]
        if not with_proposal_ratio:
            block.farther.fill(0)
        decide(block, rng)
    return 0


def wall_p_value(with_proposal_ratio):
    settings = DramSettings(chains=32, steps=100_000, adapt_after=1_000, draws_per_chain=3_000, second_stage_scale=1)
    fill = partial(fill_against_a_wall, with_proposal_ratio=with_proposal_ratio)
    points = run_dram(fill, 1, settings, np.random.default_rng(0)).points
    return stats.kstest(points.ravel(), stats.truncexpon(8, scale=1 / 8).cdf).pvalue


@pytest.mark.slow
def test_a_distribution_pressed_against_its_bound_comes_back():
    assert wall_p_value(with_proposal_ratio=True) > 0.01


def test_control_without_the_proposal_ratio_fails():
    assert wall_p_value(with_proposal_ratio=False) < 1e-6


@given(*[st.floats(-6, 0)] * 2, st.floats(0.01, 6), st.floats(-4, 4))
def test_the_second_stage_obeys_detailed_balance(here, there, drop, farther):
    first = min(here, there) - drop

    def flow(start, end, log_proposal, farther):
        accepted = min(1, second_stage_ratio(start, first, end, farther))
        return np.exp(start + log_proposal) * -np.expm1(first - start) * accepted

    assert flow(here, there, 0, farther) == pytest.approx(flow(there, here, -farther / 2, -farther))


def test_the_best_models_are_distinct_ordered_and_narrower_than_the_posterior():
    chains = sample(ridge, 3, best_models=100)
    scores = ridge(chains.best)
    assert len(np.unique(chains.best, axis=0)) == 100
    assert (np.diff(scores) <= 0).all() and scores[0] >= chains.log_density.max() - 1e-9
    assert chains.best[:, 0].std() < 0.5 * chains.points[..., 0].std()


def test_a_seed_fixes_the_chains():
    first, again, other = (sample(ridge, 3, seed=seed, steps=2_500).points for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_burn_in_that_leaves_nothing_is_refused():
    with pytest.raises(ValidationError, match="adapt_after"):
        DramSettings(steps=5_000)
