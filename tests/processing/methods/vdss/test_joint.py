from dataclasses import replace

import numpy as np
import pytest

from processing.earth.kernels.lanes import LANES
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.methods.coda.tempering import Space
from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe, parse_recipe
from processing.methods.vdss.joint import kernel
from processing.methods.vdss.joint.inversion import JointRecords
from processing.methods.vdss.joint.term import SoundingTerm
from processing.methods.vdss.layered import layered_spectra
from processing.records import StationRecords
from processing.results.result_file import read_result, write_result
from processing.simulation.station import Scenario, simulate
from processing.waveforms.sources import source_in_memory
from tests.processing.ideal import ideal_records
from tests.processing.soundings import clean_record

CRUST = LayeredModel([20, 20, 0], [5.9, 6.5, 8.1], [3.4, 3.72, 4.5], [2.68, 2.83, 3.3])
CRUST_VP_KM_S = 40 / (20 / 5.9 + 20 / 6.5)


def s_waves(noise, model=CRUST):
    random = np.random.default_rng(1)
    records = [clean_record(model, each) for each in (14.0, 14.6, 15.2)]
    return tuple(replace(each, z=each.z + noise * each.z.std() * random.normal(size=len(each.z))) for each in records)


def inverted(s_records, **overrides):
    p_waves = ideal_records(np.linspace(0.055, 0.065, 25), CRUST, coda=0.1, noise=0.05)
    records = JointRecords(**vars(p_waves), s_wave=StationRecords(p_waves.station, s_records))
    return run_station(records, load_recipe("vdss-joint", {"sampler.max_evaluations": 150_000} | overrides))


@pytest.mark.slow
def test_the_kernel_gives_the_exact_response_also_where_p_is_evanescent():
    recipe = load_recipe("vdss-joint")
    term = SoundingTerm(s_waves(0), recipe)
    space = Space(recipe.prior.packed(0.06), [term])
    layers, bins = space.draws(space.sample_prior(LANES, np.random.default_rng(0)))[0].layers, term.target.bins
    assert (layers[1, :-1] * bins.slowness_s_km[-1] > 1).any()
    for b, (slowness_s_km, on_z, on_r) in enumerate(term.fitted.rays):
        kernel.bin_spectra(term.fitted, layers, b)
        real, imaginary = term.fitted.spectra.reshape(-1, LANES)[: 2 * len(bins.frequency_hz)].reshape(2, -1, LANES)
        found = (real + 1j * imaginary).T
        plain = layered_spectra(
            layers.swapaxes(1, 2).astype(float), slowness_s_km, bins.frequency_hz, recipe.vdss.deconvolution
        )
        assert np.percentile(np.abs(found - plain) / (1 + np.abs(plain)), 99.9) < 0.005
        exact = plane_wave_response(LayeredModel(*layers[..., 0]), slowness_s_km, bins.frequency_hz, "SV")
        assert found[0] == pytest.approx(-exact.z / (on_z * exact.z + on_r * exact.r), abs=0.005, rel=0.005)


@pytest.mark.slow
def test_sounding_picks_the_true_vp_from_the_ridge():
    before, after = inverted(()), inverted(s_waves(0.3))
    vp_km_s = after.inversion.posterior.crust_vp_km_s
    assert np.median(vp_km_s) == pytest.approx(CRUST_VP_KM_S, abs=0.08)
    assert vp_km_s.std() < 0.7 * before.inversion.posterior.crust_vp_km_s.std()
    assert after.moho_km.sd < 0.7 * before.moho_km.sd and after.moho_km.p05 < 40 < after.moho_km.p95
    arrays = after.imaging.arrays
    assert np.corrcoef(arrays["sounding_observed"].values, arrays["sounding_median"].values)[0, 1] > 0.9


@pytest.mark.slow
def test_a_sharp_likelihood_counts_in_full_and_its_draws_are_not_repeats():
    result = inverted(s_waves(0), **{"vdss.weighting.independent_data": 200, "vdss.moho_relief": 0})
    moho_km, diagnostics = result.inversion.posterior.moho_km, result.inversion.diagnostics
    assert result.inversion.posterior.crust_vp_km_s.std() < 0.04 and not result.grade.warnings
    assert diagnostics.effective_samples["moho_km"] < len(np.unique(moho_km))


@pytest.mark.slow
def test_s_waves_that_no_such_crust_explains_cap_the_grade_with_a_warning():
    result = inverted(s_waves(30))
    assert result.grade.letter != "A" and "S waves hardly fit" in result.grade.warnings[0]
    assert result.moho_km.p05 < 40 < result.moho_km.p95


@pytest.mark.slow
def test_no_s_wave_leaves_the_posterior_with_a_warning():
    brief = {"sampler.max_evaluations": 100_000, "components": "ZZ"}
    after = inverted((), **brief)
    p_waves = ideal_records(np.linspace(0.055, 0.065, 25), CRUST, coda=0.1, noise=0.05)
    assert after.moho_km == run_station(p_waves, load_recipe("default", brief)).moho_km
    assert after.method == "coda" and "No S wave" in after.grade.warnings[0]


@pytest.mark.slow
def test_the_recipe_reads_both_waves_and_its_result_is_stored(tmp_path):
    recipe = load_recipe("vdss-joint", {"sampler.max_evaluations": 100_000})
    made = simulate(0, 0, Scenario(15, s_waves=True, distance_deg=(30, 60)))
    source = source_in_memory(made.station, [path.event for path in made.paths], made.traces())
    write_result(run_station(read_for(source, recipe), recipe), tmp_path / "joint.nc")
    result = read_result(tmp_path / "joint.nc")
    assert result.method == "joint" and "sounding_median" in result.imaging.arrays
    assert parse_recipe(result.recipe_toml) == recipe
    assert result.moho_km.median == pytest.approx(made.truth.moho_km, abs=3)
