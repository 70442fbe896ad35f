from dataclasses import replace

import numpy as np
import pytest

from processing.earth.kernels.lanes import LANES
from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.methods.dispatch import run_station
from processing.methods.published.autocorrelation import stack_component
from processing.methods.published.likelihood import build_problem, lag_weight, log_likelihood
from processing.methods.published.prior import Bounds, station_bounds
from processing.methods.recipes import load_recipe, parse_recipe, recipe_toml
from processing.records import Station
from processing.results.result_file import read_result, write_result
from processing.simulation.station import synthetic_station
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records
from tests.processing.recovery_cases import CASES, SLOWNESS_S_KM, clean_stack, recover

SHORT = {"sampler.steps": 2_000, "sampler.adapt_after": 1_000, "sampler.adapt_every": 250}
NE33 = Station("1A", "NE33", 43.06, 120.48)


def bounds_of(name, crust1=None, **prior):
    return station_bounds(load_recipe(name, {f"prior.{key}": x for key, x in prior.items()}).prior, NE33, crust1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tork2019", "bilby"])
def test_the_compiled_misfit_is_the_papers_sum_over_exactly_modelled_traces(name):
    papers = {"prior.slowness_s_km": [SLOWNESS_S_KM - 1e-9, SLOWNESS_S_KM], "likelihood.echo_strength_sd": 0}
    recipe = load_recipe(name, papers)
    correlation = recipe.correlation.model_copy(update={"reference_slowness_s_km": SLOWNESS_S_KM})
    recipe = recipe.model_copy(update={"correlation": correlation})
    bounds, _ = station_bounds(recipe.prior, NE33, None)
    points = np.random.default_rng(0).random((LANES, len(bounds.low)))
    drawn = bounds.ensemble(points[None])
    columns = np.stack([drawn.thickness_km, drawn.vp_km_s, drawn.vs_km_s, drawn.density_g_cm3], axis=2)[0]
    exact = [[clean_stack(LayeredModel(*model), recipe, x) for x in recipe.components] for model in columns[:5]]
    data = [replace(stack, event_sd=np.linspace(0.05, 0.1, 301)) for stack in exact[0]]
    problem = build_problem(data, bounds, correlation, recipe.likelihood, 10)
    traces = problem.weight * np.array([[stack.mean for stack in stacks] for stacks in exact])
    assert np.sqrt(np.mean((problem.predict(points[:5]).swapaxes(0, 1) - traces) ** 2)) < 0.003

    scores = np.empty(LANES)
    log_likelihood(problem.arrays, points, scores)
    misfit = (((traces - problem.data) / problem.sd) ** 2).sum(axis=(1, 2))
    assert -2 * scores[:5] == pytest.approx(misfit, rel=0.03, abs=0.5)


def test_the_weighting_damps_the_first_seconds_and_roughly_keeps_the_rest():
    settings, lag_s = load_recipe("tork2019").likelihood, np.arange(301) / 10
    weight = lag_weight(lag_s, settings)
    assert weight[[0, 10, 15, 16, 164, 165]] == pytest.approx([0, 0.5005, 0.848, 0.461, 1.350, 0.778], abs=1e-3)
    assert weight[35:165] == pytest.approx(1, abs=0.4)
    assert (lag_weight(lag_s, settings.model_copy(update={"lag_weighting": False})) == 1).all()


def test_moveout_aligns_the_moho_trough_at_the_reference_slowness():
    recipe, model = load_recipe("tork2019"), LayeredModel([40, 0], [6.3, 8.1], [3.6, 4.6], [2.8, 3.3])
    records = synthetic_station(0, 0, events=200, model=model, components="Z")[0].records
    stack = stack_component(records, "ZZ", recipe.correlation)
    assert stack.mean[0] == pytest.approx(1) and len(stack.mean) == 301
    assert 8 + stack.mean[80:].argmin() / 10 == pytest.approx(80 * np.sqrt(6.3**-2 - 0.06**2), abs=0.2)


def test_the_2019_prior_has_its_15_parameters_and_says_where_it_started(shared_data):
    bounds, note = bounds_of("tork2019")
    assert len(bounds.low) == 15 and bounds.low[0] == 0
    assert "continental average" in note and "--crust1" in note
    local, note = bounds_of("tork2019", shared_data / "reference/crust1")
    assert "CRUST1.0" in note and "average" not in note
    assert 30 < (local.high[:4] - [3.5, 8, 8, 8]).sum() < 38


@pytest.mark.parametrize("name", ["tork2019", "bilby"])
@pytest.mark.parametrize("moho_km", [25, 44, 70])
def test_moho_km_is_the_priors_mean(name, moho_km):
    drawn = bounds_of(name, moho_km=moho_km)[0].draw(20_000, np.random.default_rng(1))
    assert drawn.moho_km.mean() == pytest.approx(moho_km, abs=0.5)
    assert drawn.thickness_km.min() >= 0


def test_a_gradual_moho_is_where_vp_stays_above_the_threshold():
    density = [2.6, 2.7, 2.7, 2.8, 2.8, 3.25, 2.9, 3.02, 3.14, 3.25, 3.3]  # Vp ends 7.3, 7.7, 8.0, under a fast sill
    values = np.array([*[4.0] * 10, *density, *[1.75] * 11, 0.065])
    found = Bounds(load_recipe("bilby").prior, values, values).ensemble(np.zeros((1, 1, 33)))
    assert (found.moho_km.item(), found.transition_km.item()) == (32, 8)


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("components", "ZZ,ZR", "autocorrelations only"),
        ("prior.slowness_s_km", [4.4, 8.9], "slowness_s_km"),
        ("prior.mantle_density_g_cm3", [3200, 3500], "density_g_cm3"),
        ("prior.moho_vp_km_s", 4.4, "moho_vp_km_s"),
        ("likelihood.window_factors", [1], "window_factors"),
        ("correlation.band_hz", [1, 6], "band_hz"),
        ("sampler.steps", 1000, "adapt_after"),
        ("sampler.stepz", 1000, "sampler.steps"),
    ],
)
def test_an_impossible_setting_is_refused_by_name(key, value, named):
    with pytest.raises(InputError, match=named):
        load_recipe("tork2019", {key: value})


def test_a_moho_that_the_layers_cannot_reach_is_refused():
    with pytest.raises(InputError, match=r"prior\.moho_km"):
        bounds_of("tork2019", moho_km=6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tork2019", "bilby"])
def test_a_result_repeats_from_its_own_file(name, tmp_path):
    recipe = load_recipe(name, {**SHORT, "sampler.best_models": 50})
    records = synthetic_station(0, 0, recipe.records, events=12)[0]
    write_result(run_station(records, recipe, seed=3), tmp_path / "result.nc")
    result = read_result(tmp_path / "result.nc")
    assert parse_recipe(result.recipe_toml) == recipe and recipe_toml(recipe) == result.recipe_toml
    assert tuple(each.name for each in result.inversion.correlograms) == recipe.components
    assert result.inversion.best.moho_km.shape == (1, 50)
    assert not result.inversion.diagnostics.converged and result.grade.letter in "CD"
    assert run_station(records, recipe, result.seed).moho_km == result.moho_km


def test_one_vertical_record_still_gives_a_moho_at_grade_d():
    recipe = load_recipe("bilby", SHORT)
    result = run_station(synthetic_station(0, 0, recipe.records, events=1, components="Z")[0], recipe)
    assert result.grade.letter == "D" and result.moho_km.p05 < result.moho_km.p95
    assert any("only ZZ" in note for note in result.notes)


@pytest.mark.slow
def test_the_best_models_find_a_low_velocity_layer_from_a_wrong_start():
    best = recover(CASES[3], assumed_sd=0.06, steps=20_000, seed=0).best
    assert best.moho_km.mean() == pytest.approx(sum(CASES[3].thickness_km), abs=3)
    upper, slow = best.at_depth("vp_km_s", np.array([2, 9])).mean(axis=0)
    assert slow < upper - 0.3


@pytest.mark.slow
def test_sampled_in_full_the_2019_recipe_admits_that_it_learns_little_at_ne33(shared_data):
    recipe = load_recipe("tork2019", {"sampler.steps": 20_000, "sampler.adapt_after": 5_000})
    with scan([shared_data / "waveforms/ne33"]) as dataset:
        records = read_records(dataset.sources["1A.NE33"], recipe.records)
    result = run_station(records, recipe, crust1=shared_data / "reference/crust1")
    assert result.moho_km.p05 < 32.9 < result.moho_km.p95 and result.moho_km.sd > 5
    assert result.grade.letter == "D" and result.inversion.diagnostics.misfit < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tork2019", "bilby"])
def test_records_with_no_echoes_leave_the_moho_where_the_prior_had_it(name):
    recipe = load_recipe(name, {"sampler.steps": 16_000, "sampler.adapt_after": 4_000, "sampler.adapt_every": 500})
    found = run_station(synthetic_station(5, 0, recipe.records, events=60, site="noise")[0], recipe).inversion
    assert np.median(found.posterior.moho_km) == pytest.approx(np.median(found.prior.moho_km), abs=2)


def test_the_prediction_rings_and_fades_as_the_stack_of_red_sources_does():
    recipe = load_recipe("tork2019", {"likelihood.lag_weighting": False})
    stack = stack_component(
        synthetic_station(5, 0, recipe.records, events=60, site="noise")[0].records, "ZZ", recipe.correlation
    )
    assert stack.fading[[0, 150, 300]] == pytest.approx([1, 0.5, 0], abs=0.04)

    def early_misfit(colour):
        settings = recipe.likelihood.model_copy(update={"source_colour": colour})
        no_echo = build_problem([stack], bounds_of("tork2019")[0], recipe.correlation, settings, 10).to_lags[0].sum(1)
        return np.abs(no_echo / no_echo[0] - stack.mean)[:30].max()

    assert early_misfit(True) < 0.1 < 0.3 < early_misfit(False)


@pytest.mark.slow
def test_an_unknown_echo_strength_is_integrated_out():
    recipe, bounds = load_recipe("bilby"), bounds_of("bilby")[0]
    records = synthetic_station(0, 0, recipe.records, events=12)[0].records
    stacks = [stack_component(records, name, recipe.correlation) for name in recipe.components]
    points, scores = np.random.default_rng(0).random((LANES, len(bounds.low))), np.empty(LANES)
    log_likelihood(build_problem(stacks, bounds, recipe.correlation, recipe.likelihood, 10).arrays, points, scores)

    fixed = recipe.likelihood.model_copy(update={"echo_strength_sd": 0})
    elastic, strength = build_problem(stacks, bounds, recipe.correlation, fixed, 10), np.linspace(-2, 4, 601)
    no_echo = elastic.to_lags.sum(axis=2)
    no_echo = elastic.weight * no_echo / no_echo[:, :1]
    for trace, score in zip(elastic.predict(points[:3]).swapaxes(0, 1), scores, strict=False):
        residual = (elastic.data - no_echo - strength[:, None, None] * (trace - no_echo)) / elastic.sd
        weight = np.exp(-0.5 * ((strength - 1) / recipe.likelihood.echo_strength_sd) ** 2)
        expected = np.log(np.average(np.exp(-0.5 * (residual**2).sum(axis=(1, 2))), weights=weight))
        assert score == pytest.approx(expected, abs=0.05)
