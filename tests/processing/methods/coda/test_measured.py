from dataclasses import replace

import numpy as np
import pytest
from scipy.fft import irfft, rfftfreq
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from processing import (
    load_recipe,
    plane_wave_response,
    read_for,
    read_result,
    read_stacks,
    result_json,
    run_station,
    save_station_figure,
    scan,
    stack_station,
    synthetic_station,
    write_result,
    write_stacks,
)
from processing.earth.dispersion.curves import dispersion_curves
from processing.earth.kernels.lanes import LANES
from processing.earth.model import LayeredModel
from processing.methods.coda.dispersion.errors import ACCOUNTS, DEEP_MANTLE, LID_BASE_KM
from processing.methods.coda.dispersion.term import DispersionTerm, fitted_curves
from processing.methods.coda.measured import station_terms
from processing.methods.coda.receiver.term import ReceiverTerm
from processing.records import RECEIVER_TIME_S, DispersionCurve, Measurements, ReceiverFunction, Station, StationRecords
from tests.processing.measured import measured_curve, water_level
from tests.processing.rf_files import records_for_rf, write_by_rf

RECIPE = load_recipe("default", {"sampler.max_evaluations": 250_000})
SITE = Station("SY", "S0", 0, 0, synthetic=True)
# As the sampler lays a model out: two layers of crust, two steps of a sharp Moho, and the mantle.
CRUST = np.array([[15, 20, 0, 0, 0], [6.0, 6.7, 7.2, 7.6, 8.1], [3.5, 3.8, 4.0, 4.3, 4.5], [2.7, 2.9, 3.0, 3.2, 3.3]])


def in_lanes(models):
    return np.ascontiguousarray(np.moveaxis(np.resize(models, (LANES, *CRUST.shape)), 0, -1), np.float32)


def scores(term, models):
    total = np.zeros(LANES)
    term.add_score(in_lanes(models), np.zeros((len(term.nuisance), LANES), np.float32), total)
    return total[: len(models)]


def exact_trace(slowness_s_km, gaussian=2.5, turn_deg=0.0):
    frequency_hz, turn = rfftfreq(4096, 0.1), np.radians(turn_deg)
    found = plane_wave_response(LayeredModel(*CRUST), slowness_s_km, frequency_hz)
    ratio = (found.r * np.cos(turn) - found.z * np.sin(turn)) / (found.z * np.cos(turn) + found.r * np.sin(turn))
    samples = irfft(ratio * np.exp(-((np.pi * frequency_hz / gaussian) ** 2) - 20j * np.pi * frequency_hz))
    return ReceiverFunction(None, slowness_s_km, gaussian, bool(turn_deg), samples[: len(RECEIVER_TIME_S)])


def test_the_compiled_dispersion_score_is_a_sum_of_gaussians_about_exact_curves():
    period_s, deep = np.geomspace(4, 60, 11), np.column_stack([CRUST, DEEP_MANTLE])
    models = deep * np.linspace(0.96, 1.04, 5)[:, None, None] ** (np.arange(8) < 2)
    models[:, 0, 4] = LID_BASE_KM - models[:, 0, :4].sum(axis=1)
    keys = [(wave, kind) for wave in ("Rayleigh", "Love") for kind in ("phase", "group")]
    exact = [dispersion_curves(models, period_s, *key, spherical=True) for key in keys]
    curves = [
        DispersionCurve(*key, tuple(period_s), tuple(v[2]), (0.03,) * 11) for key, v in zip(keys, exact, strict=True)
    ]
    term = DispersionTerm(curves, RECIPE)
    predicted = term.predict(in_lanes(models[..., :5]), None)[:5]
    assert predicted == pytest.approx(np.hstack(exact), abs=0.004)
    by_account = [
        np.log(account.probability) + multivariate_normal(cov=covariance).logpdf(term.observed_km_s / predicted - 1)
        for account, covariance in zip(ACCOUNTS, term.covariance, strict=True)
    ]
    expected, found = logsumexp(by_account, axis=0), scores(term, models[..., :5])
    assert found - found[2] == pytest.approx(expected - expected[2], abs=0.02) and found.argmax() == 2


def test_a_crowded_curve_is_averaged_and_is_no_surer_than_its_scatter():
    period_s = np.repeat(np.geomspace(8, 200, 80), 2)
    velocity = 3 + 0.2 * np.log(period_s) + np.resize([0.05, -0.05], 160)
    crowded = DispersionCurve("Rayleigh", "phase", tuple(period_s), tuple(velocity), (0.001,) * 160)
    (curve,), notes = fitted_curves([crowded], RECIPE.dispersion)
    assert len(curve.period_s) < 17 and max(curve.period_s) <= 60 and "left out" in notes[0]
    assert curve.velocity_km_s == pytest.approx(3 + 0.2 * np.log(curve.period_s), abs=0.002)
    assert curve.sd_km_s == pytest.approx([0.05] * len(curve.sd_km_s), abs=0.002)


@pytest.mark.parametrize("kind", ["phase", "group"])
def test_one_velocity_is_a_curve(kind):
    term = DispersionTerm([DispersionCurve("Love", kind, (20.0,), (3.6,), (0.05,))], RECIPE)
    assert np.isfinite(scores(term, CRUST[None])).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gaussian", "turn_deg", "stated"), [(2.5, 0, True), (1, 0, True), (2, 22, True), (2, 0, False)]
)
def test_the_predicted_receiver_function_is_the_exact_one_whatever_its_rotation(gaussian, turn_deg, stated):
    trace = exact_trace(0.065, gaussian, turn_deg)
    recipe = load_recipe("default", {"likelihood.max_lag_decay": 0, "likelihood.tilt": 0})
    term = ReceiverTerm([replace(trace, gaussian=gaussian if stated else None)], [-1], recipe)
    predicted = term.predict(in_lanes(CRUST), np.zeros((3, LANES), np.float32))[0, 0]
    assert np.corrcoef(predicted, term.bins[0][1].stack)[0, 1] > 0.99
    deeper = CRUST * np.array([[1], [0], [0], [0]]) * np.linspace(-0.1, 0.1, 11)[:, None, None] + CRUST
    assert scores(term, deeper).argmax() == 5


def test_a_receiver_functions_scale_does_not_matter():
    trace, models = exact_trace(0.06), CRUST * np.linspace(0.98, 1.02, 3)[:, None, None]
    one, other = (ReceiverTerm([replace(trace, samples=trace.samples * k)], [-1], RECIPE) for k in (1, 1e4))
    assert scores(one, models) == pytest.approx(scores(other, models), abs=1e-3)


@pytest.fixture(scope="module")
def station():
    records, truth = synthetic_station(1, 0, events=30, model=LayeredModel(*CRUST[:, [0, 1, 4]]))
    return records, truth, measured_curve(truth.model, np.random.default_rng(0))


def test_an_earthquake_counts_once_as_records_or_as_a_receiver_function(station):
    records = station[0]
    traces = tuple(map(water_level, records.records))
    stacks = stack_station(replace(records, records=records.records[:10], measurements=Measurements(traces)), RECIPE)
    both = station_terms(stacks, RECIPE)
    assert len(both.arrivals) == len(traces) and len(both.terms[-1].traces) == len(traces) - 10
    assert ": 10." in both.notes[0]
    vertical = station_terms(stacks, load_recipe("default", {"components": "ZZ"}))
    assert len(vertical.arrivals) == len(vertical.terms[-1].traces) == len(traces) and not vertical.notes


@pytest.mark.parametrize("with_records", [True, False])
def test_a_stack_file_keeps_receiver_functions_and_curves(with_records, station, tmp_path):
    records, _, curve = station
    short = replace(exact_trace(0.06), gaussian=None, samples=np.where(RECEIVER_TIME_S < 40, 1.5, np.nan))
    given = Measurements((water_level(records.records[0]), short), (curve,))
    records = replace(records, records=records.records[: 3 * with_records], measurements=given)
    write_stacks(stack_station(records, RECIPE), tmp_path / "stacks.nc")
    kept = read_stacks(tmp_path / "stacks.nc").measurements
    assert kept.curves == given.curves
    for one, other in zip(kept.receiver_functions, given.receiver_functions, strict=True):
        assert (one.arrival, one.slowness_s_km, one.gaussian) == (other.arrival, other.slowness_s_km, other.gaussian)
        np.testing.assert_array_equal(one.samples, other.samples)


@pytest.mark.slow
def test_a_curve_measures_vp_and_its_fit_is_kept(station, tmp_path):
    records, truth, curve = station
    write_result(run_station(replace(records, measurements=Measurements(curves=(curve,))), RECIPE), tmp_path / "r.nc")
    report = result_json(result := read_result(tmp_path / "r.nc"))
    assert report["vp_measured"] and report["crust_vp_km_s"]["sd"] < 0.1 and not report["warnings"]
    assert report["crust_vp_km_s"]["median"] == pytest.approx(truth.crust_vp_km_s, abs=0.12)
    assert report["fits"][0]["name"] == "rayleigh_phase" and report["fits"][0]["misfit"] < 2.5
    assert tuple(result.imaging.arrays["rayleigh_phase_observed"].values) == pytest.approx(curve.velocity_km_s)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "factor"), [("group", 1), ("phase", 1.1), ("phase", 0.88)])
def test_a_curve_of_the_wrong_kind_or_level_widens_the_answer_and_says_so(kind, factor, station):
    records, truth, _ = station
    curve = measured_curve(truth.model, np.random.default_rng(0), kind=kind)
    wrong = replace(curve, kind="phase", velocity_km_s=tuple(factor * each for each in curve.velocity_km_s))
    report = result_json(run_station(replace(records, measurements=Measurements(curves=(wrong,))), RECIPE))
    assert any("dispersion disagrees" in text for text in report["warnings"]) and report["grade"] != "A"
    # This station's echoes put the Moho 0.6 km deep even with the right curve.
    assert report["moho_km"]["p05"] - 0.6 < truth.moho_km < report["moho_km"]["p95"] and not report["vp_measured"]
    assert abs(report["crust_vp_km_s"]["median"] - truth.crust_vp_km_s) < 2 * report["crust_vp_km_s"]["sd"]


@pytest.mark.slow
def test_a_stack_alone_gives_a_whole_result_that_can_be_mapped(tmp_path):
    result = run_station(StationRecords(SITE, (), measurements=Measurements((exact_trace(0.06),))), RECIPE)
    write_result(result, tmp_path / "r.nc")
    save_station_figure(result := read_result(tmp_path / "r.nc"), tmp_path / "r.png")
    assert result.moho_km.median == pytest.approx(35, abs=1.5) and result.grade.letter == "B"
    assert not result.arrivals and not result_json(result)["vp_measured"]


@pytest.mark.slow
def test_snu_with_its_curve_matches_the_tutorial(shared_data):
    folder = shared_data / "waveforms/snu"
    with scan(folder, dispersion=folder / "nnall.dsp") as dataset:
        result = run_station(read_for(dataset.sources["XX.SNU"], RECIPE), load_recipe())
    assert 28 < result.moho_km.median < 32.5 and result.moho_km.sd < 2 and result.grade.letter in "AB"
    vs_km_s = result.inversion.posterior.at_depth("vs_km_s", np.arange(0.25, 28, 0.5)).mean(axis=1)
    assert np.median(vs_km_s) == pytest.approx(3.59, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("cover", "wrong"), [((2.5, 3.2, 1.5), True), ((1.5, 5.0, 2.9), False)])
def test_a_basin_stated_on_bedrock_is_doubted(shared_data, cover, wrong):
    stated = dict(zip(("prior.cover_km", "prior.cover_vp_km_s", "prior.cover_vs_km_s"), cover, strict=True))
    recipe = load_recipe("default", stated | {"sampler.max_evaluations": 600_000})
    with scan(shared_data / "waveforms/snu") as dataset:
        result = run_station(read_for(dataset.sources["XX.SNU"], recipe), recipe)
    assert any("stated cover" in each for each in result.grade.warnings) == wrong


@pytest.mark.slow
def test_pabs_receiver_functions_by_rf_give_its_moho(shared_data, tmp_path):
    with scan(write_by_rf(records_for_rf(shared_data / "waveforms/pab"), tmp_path, deconvolve="waterlevel")) as dataset:
        result = run_station(read_for(dataset.sources["IU.PAB"], RECIPE), RECIPE)
    assert result.moho_km.median == pytest.approx(31, abs=2) and result.events_used > 40
