import numpy as np
import pytest

from processing.results.convergence import Agreement
from processing.results.modes import find_modes

RANDOM = np.random.default_rng(0)


def test_rival_peaks_come_with_their_weights():
    modes = find_modes(np.concatenate([RANDOM.normal(32, 1, 600), RANDOM.normal(44, 1.5, 1400)]))
    assert [mode.moho_km.median for mode in modes] == pytest.approx([44, 32], abs=0.2)
    assert [mode.weight for mode in modes] == pytest.approx([0.7, 0.3], abs=0.01)


@pytest.mark.parametrize("samples", [RANDOM.normal(38, 9, 2000), RANDOM.uniform(20, 60, 2000), np.full(50, 30.0)])
def test_one_hump_is_one_mode(samples):
    (mode,) = find_modes(samples)
    assert mode.weight > 0.95


def test_runs_that_sit_apart_do_not_agree():
    mixed = RANDOM.normal(size=(8, 300))
    assert Agreement.of({"x": mixed}).passes(1.02, 400)
    mixed[0] += 3
    assert not Agreement.of({"x": mixed}).passes(1.02, 10)
