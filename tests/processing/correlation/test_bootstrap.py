import numpy as np
import pytest

from processing.correlation.bootstrap import halves_correlation, resampled_weights, scrambled, stack_with_band


def test_the_band_holds_the_true_trace_nine_times_in_ten():
    random, weight = np.random.default_rng(0), np.ones(60)
    low, _, high = stack_with_band(random.normal(size=(60, 2000)), weight, resampled_weights(weight, 400, random))
    assert np.mean((low < 0) & (high > 0)) == pytest.approx(0.9, abs=0.04)


def test_one_trace_has_no_band():
    low, stack, high = stack_with_band(np.ones((1, 5)), np.ones(1), np.ones((20, 1)))
    assert np.isnan([low, high]).all() and (stack == 1).all()


def test_halves_correlation_predicts_that_of_real_halves():
    random = np.random.default_rng(1)
    traces = random.normal(size=3000) + 4 * random.normal(size=(40, 3000))
    measured = np.corrcoef(traces[:20].mean(axis=0), traces[20:].mean(axis=0))[0, 1]
    assert halves_correlation(traces, np.ones(40)) == pytest.approx(measured, abs=0.04)


def test_scrambling_keeps_the_power_but_not_the_timing():
    trace = np.exp(-(np.linspace(-10, 10, 201) ** 2))
    series = scrambled(trace, 500, np.random.default_rng(2))
    np.testing.assert_allclose(series.std(axis=1), trace.std())
    assert np.abs(series.mean(axis=0)).max() < 0.05
