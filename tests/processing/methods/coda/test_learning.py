"""The mixture that the sampler's moves follow: its random numbers, its density and its fit."""

import numpy as np
import pytest
from scipy import stats

from processing.methods.coda import learning
from processing.methods.coda.walk import state as at
from processing.methods.coda.walk.dice import Dice, gamma
from processing.methods.coda.walk.mixture import measure

SIZE = at.crust_size(2)


@pytest.mark.parametrize("shape", [1.0, 2.5, 19.0])
def test_gamma_draws_have_the_gamma_distribution(shape):
    dice = Dice.of(np.random.default_rng(0))
    draws = [gamma(shape, dice) for _ in range(8000)]
    assert stats.kstest(draws, stats.gamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize("size", [SIZE, SIZE + 1, SIZE + 6])
def test_densities_are_students_t_up_to_one_factor(size):
    random = np.random.default_rng(size)
    mean, root = random.normal(size=(3, size)), random.normal(size=(3, size, 3 * size)) / np.sqrt(size)
    covariance, states = root @ root.swapaxes(1, 2), random.normal(size=(64, size))
    mixture = learning._packed(np.full((1, 3), 1 / 3), mean, covariance, at.layering(SIZE))
    density, freedom = np.zeros((3, 64)), 2 * mixture.exponent - size
    measure(mixture, states, density)
    shapes = covariance * (freedom - 2) / freedom
    expected = [stats.multivariate_t(*each, df=freedom).logpdf(states) for each in zip(mean, shapes, strict=True)]
    assert np.ptp(expected) > 5
    assert np.ptp(np.log(density) - expected) < 1e-3


def test_thinning_keeps_weighted_sums():
    random = np.random.default_rng(0)
    values = random.normal(size=(6000, 1))
    sample = learning._Sample(values, np.exp(1.5 * values[:, 0]))
    thinned = [learning._heaviest(sample, random) for _ in range(50)]
    assert len(thinned[0].weight) < len(values) / 2
    for chosen in (lambda x: x < 0, lambda x: x > 2):
        found = np.mean([each.weight[chosen(each.states[:, 0])].sum() for each in thinned])
        assert found == pytest.approx(sample.weight[chosen(values[:, 0])].sum(), rel=0.05)


def test_each_rung_gets_a_mixture_of_its_own_width():
    """A standard normal posterior, seen from a cold rung and from one of a quarter the power."""
    random, power = np.random.default_rng(0), np.array([1, 0.25])
    states = random.normal(size=(16, 2, 64, SIZE)) / np.sqrt(power)[:, None, None]
    visits = learning.Visits(states, -0.5 * (1 - power[:, None]) * (states**2).sum(axis=-1), power)
    mixture = learning.Learner(SIZE, SIZE, random).fit(visits, np.array([1.0, 0.0]), keep=True)
    freedom = 2 * mixture.exponent - SIZE
    squares = (mixture.colour**2).sum(axis=(1, 2)) * freedom / (freedom - 2) + (mixture.mean**2).sum(axis=1)
    assert mixture.weight.sum(axis=1) == pytest.approx([1, 1])
    assert mixture.weight @ squares / SIZE == pytest.approx([1, 0.8 + 0.2 * 4], rel=0.12)
