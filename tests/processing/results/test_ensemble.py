from dataclasses import replace

import numpy as np
import pytest

from processing.results.ensemble import Ensemble, profile_density

COLUMNS = np.array([[10, 28, 0], [5, 7, 8], [2.5, 4, 4.5], [2.5, 2.9, 3.3]])[:, None, None]
ONE = Ensemble(*COLUMNS, moho_km=np.array([[38.0]]), transition_km=np.array([[0.0]]))


def test_crustal_means_come_from_travel_times():
    assert ONE.p_twoway_s[0, 0, :2] == pytest.approx([4, 12])
    assert ONE.crust_vp_km_s.item() == pytest.approx(38 / 6)
    assert ONE.crust_vp_vs.item() == pytest.approx(11 / 6)


def test_profiles_by_depth_and_by_time():
    assert ONE.at_depth("vp_km_s", np.array([0, 9.9, 10.1, 37.9, 38.1])).tolist() == [[5, 5, 7, 7, 8]]
    assert ONE.at_time("vp_vs", np.array([3.9, 4.1])).tolist() == [[2, 1.75]]


def test_a_gradient_is_centred_on_the_moho():
    gradual = replace(ONE, transition_km=np.array([[4.0]]), graded=True)
    assert gradual.at_depth("vp_km_s", np.array([35, 37, 38, 39, 41]))[0] == pytest.approx([7, 7.25, 7.5, 7.75, 8])
    assert gradual.at_time("vp_km_s", np.array([11, 12, 13]))[0] == pytest.approx([7, 7.5, 8])


def test_each_level_of_a_density_sums_to_one():
    density = profile_density(ONE, "vs_km_s", np.arange(0.0, 60, 5))
    assert density.probability.sum(axis=1) == pytest.approx(1)
    assert density.values[density.probability.argmax(axis=1)] == pytest.approx(density.median, abs=0.03)
