from dataclasses import replace

import numpy as np
import pytest

from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe, parse_recipe
from processing.methods.vdss.joint import Sounding, add_sounding
from processing.records import Station, StationRecords
from processing.results.ensemble import Ensemble
from processing.results.result import Diagnostics, Grade, Inversion, StationResult
from processing.results.result_file import read_result, write_result
from processing.simulation.station import Scenario, simulate
from processing.summary import Summary
from processing.waveforms.sources import source_in_memory
from tests.processing.soundings import clean_record, one_layer

STATION = Station("SY", "TEST", 0.0, 0.0, synthetic=True)


def ridge():
    """What P waves leave: one two-way time, at any Vp."""
    vp_km_s = np.random.default_rng(0).uniform(6.1, 6.8, (2, 400))
    models = [one_layer(40 * each / 6.3, each) for each in vp_km_s.ravel()]
    columns = np.array([list(vars(model).values()) for model in models]).swapaxes(0, 1).reshape(4, 2, 400, 2)
    posterior = Ensemble(*columns, columns[0, ..., 0], np.ones((2, 400)), {"vp": vp_km_s}, graded=True)
    inversion = Inversion(posterior, posterior, np.zeros((2, 400)), (), (), Diagnostics(True, {}, {}, 0, 0.0, 1.0))
    moho_km = Summary.of(posterior.moho_km)
    return StationResult(STATION, "joint", "test", "", 0, (), (), (), moho_km, Grade("A", ()), inversion)


def s_waves(noise):
    random = np.random.default_rng(1)
    records = [clean_record(one_layer(40, 6.3), each) for each in (14.0, 14.6, 15.2)]
    noisy = [replace(each, z=each.z + noise * each.z.std() * random.normal(size=len(each.z))) for each in records]
    return StationRecords(STATION, tuple(noisy))


def test_sounding_picks_the_true_vp_from_the_ridge():
    before = ridge()
    after = add_sounding(before, s_waves(0.7), Sounding())
    posterior = after.inversion.posterior
    assert np.median(posterior.crust_vp_km_s) == pytest.approx(6.3, abs=0.08)
    assert after.moho_km.sd < 0.7 * before.moho_km.sd and after.moho_km.p05 < 40 < after.moho_km.p95
    np.testing.assert_allclose(posterior.nuisance["vp"], posterior.vp_km_s[..., 0])


def test_too_few_effective_draws_weaken_the_likelihood_with_a_warning():
    before = ridge()
    after = add_sounding(before, s_waves(0), Sounding(weighting={"independent_data": 200}))
    assert after.inversion.diagnostics.effective_samples["resampling"] >= 100 and "weakened" in after.grade.warnings[0]


def test_no_s_wave_leaves_the_posterior_with_a_warning():
    before = ridge()
    after = add_sounding(before, None, Sounding())
    assert after.moho_km == before.moho_km and "No S wave" in after.grade.warnings[0]


def test_the_recipe_reads_both_waves_and_its_result_is_stored(tmp_path):
    recipe = load_recipe("vdss-joint", {"sampler.max_evaluations": 100_000})
    made = simulate(0, 0, Scenario(15, s_waves=True, distance_deg=(30, 60)))
    source = source_in_memory(made.station, [path.event for path in made.paths], made.traces())
    write_result(run_station(read_for(source, recipe), recipe), tmp_path / "joint.nc")
    result = read_result(tmp_path / "joint.nc")
    assert "resampled the posterior" in result.notes[-1] and parse_recipe(result.recipe_toml) == recipe
    assert result.moho_km.median == pytest.approx(made.truth.moho_km, abs=3)
