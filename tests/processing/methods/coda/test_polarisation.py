from dataclasses import replace

import numpy as np
import pytest

from processing import invert_stacks, load_recipe, run_station, stack_station
from processing.earth.kernels.lanes import LANES
from processing.earth.model import LayeredModel
from processing.methods.coda.polarisation import PolarisationTerm
from tests.processing.ideal import ideal_records

SLOWNESS_S_KM = np.linspace(0.045, 0.075, 8)
COVERED = LayeredModel([1, 34, 0], [4.0, 6.3, 8.1], [2.2, 3.6, 4.5], [2.4, 2.8, 3.3])
BRIEF = {"polarisation.use": True, "sampler.max_evaluations": 100_000}


def observed_and_predicted(model):
    term = PolarisationTerm(ideal_records(SLOWNESS_S_KM, model).records, load_recipe())
    layers = np.array(list(vars(model).values()), np.float32)[..., None].repeat(LANES, axis=2)
    return term.observed, term.predict(layers, np.empty((0, LANES)))[0]


def test_a_uniform_ground_shows_its_own_vs_at_every_period():
    for apparent_km_s in observed_and_predicted(LayeredModel([40, 0], [6, 6], [3.3, 3.3], [2.7, 2.7])):
        assert apparent_km_s == pytest.approx(3.3, abs=0.01)


def test_short_periods_sense_the_cover_and_long_ones_what_is_below():
    observed, predicted = observed_and_predicted(COVERED)
    assert observed[0] < 2.5 and observed[-1] > 3.2
    assert predicted == pytest.approx(observed, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "warned"), [(1, False), (-1, True)])
def test_the_fit_is_kept_and_an_impossible_angle_is_warned_of(gain, warned):
    records = ideal_records(SLOWNESS_S_KM, COVERED, coda=0.05)
    records = replace(records, records=tuple(replace(each, r=gain * each.r) for each in records.records))
    result = run_station(records, load_recipe("default", BRIEF | {"components": "ZZ"}))
    assert len(result.imaging.arrays["polarisation_median"].values) == 4
    assert any("polarisation fits badly" in text for text in result.grade.warnings) == warned


def test_a_stack_file_says_that_it_has_no_polarisation():
    recipe = load_recipe("default", BRIEF | {"components": "ZZ"})
    result = invert_stacks(stack_station(ideal_records(SLOWNESS_S_KM, coda=0.1), recipe), recipe)
    assert result.imaging is None and any("polarisation.use had no effect" in note for note in result.notes)
