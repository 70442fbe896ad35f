from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.methods.daylight.gathers import receiver_function
from processing.methods.daylight.reading import read_daylight
from processing.methods.daylight.recipe import DaylightRecipe
from processing.methods.dispatch import run_station
from processing.methods.recipes import load_recipe
from processing.simulation.conditions import draw_conditions
from processing.simulation.station import Scenario, simulate
from processing.waveforms.dataset import scan
from processing.waveforms.sources import source_in_memory
from tests.processing.soundings import one_layer

RECIPE = load_recipe("daylight")
MOHO_KM, VP, VP_VS = 36.0, 6.4, 1.8


def simulated(index=0, recipe=RECIPE, **scenario):
    made = simulate(0, index, Scenario(**scenario))
    return read_daylight(source_in_memory(made.station, [path.event for path in made.paths], made.traces()), recipe)


@pytest.fixture(scope="module")
def records():
    quiet = replace(draw_conditions(np.random.default_rng(0), "continent"), scattering=0.01, signal_to_noise=300)
    return simulated(events=100, s_waves=True, model=one_layer(MOHO_KM, VP, VP_VS), conditions=quiet)


@pytest.fixture(scope="module")
def result(records):
    return run_station(records, RECIPE)


def real(folder):
    (source,) = scan(folder).sources.values()
    return run_station(read_daylight(source, RECIPE), RECIPE)


def test_the_file_shows_the_defaults():
    assert DaylightRecipe(name="daylight", method="daylight") == RECIPE


@pytest.mark.slow
def test_every_estimator_finds_a_synthetic_moho(result):
    assert set(result.imaging.estimates) == {"h_kappa", "pp_reflection", "combined"}
    for found in result.imaging.estimates.values():
        assert found.median == pytest.approx(MOHO_KM, abs=1)
    assert result.imaging.facts["crust_vp_vs"]["median"] == pytest.approx(VP_VS, abs=0.025)
    assert result.grade.letter == "A"


@pytest.mark.parametrize(("name", "sign"), [("pp", -1), ("ss", -1), ("ps", 1), ("sp", 1), ("ps_rf", 1), ("sp_rf", 1)])
def test_each_stack_shows_the_moho_at_its_vertical_time_and_depth(result, name, sign):
    expected_s = MOHO_KM / VP * {"pp": 2, "ss": 2 * VP_VS}.get(name, VP_VS - 1)
    arrays = result.imaging.arrays
    for along, array, expected in ((f"{name}_time_s", "by_time", expected_s), ("depth_km", "by_depth", MOHO_KM)):
        axis, band = arrays[along].values, sign * arrays[f"{name}_{array}"].values
        peak = np.where(np.abs(axis / expected - 1) < 0.2, band[1], -np.inf).argmax()
        assert axis[peak] == pytest.approx(expected, rel=0.05)
        assert (band[:, peak] > 0).all()
    assert result.imaging.facts["moho_time_s"][name] == pytest.approx(expected_s, rel=0.04)


def test_the_papers_windows_and_masks(records, result):
    assert all(record.start_s == pytest.approx(-100, abs=0.1) and len(record.z) > 3300 for record in records.p_wave)
    assert all(8 <= record.arrival.slowness_s_km * 111.195 <= 12 for record in records.s_wave)
    assert not any(note.startswith("Records shorter") for note in result.notes)
    arrays = result.imaging.arrays
    assert arrays["ss_time_s"].values[-1] == 35 and np.isnan(arrays["ss_by_depth"].values[:, -1]).all()
    assert np.isfinite(arrays["pp_by_depth"].values).all() and arrays["depth_km"].values[-1] == 200
    assert abs(arrays["pp_by_time"].values[1, 0]) < 1e-9


def test_a_reference_moho_is_marked_at_the_papers_speeds_and_changes_nothing():
    few = simulated(events=6)
    marked = run_station(few, load_recipe("daylight", {"reference.moho_km": 33}))
    assert marked.moho_km == run_station(few, RECIPE).moho_km
    times_s = marked.imaging.facts["reference_moho"]["time_s"]
    assert (times_s["pp"], times_s["ps"]) == pytest.approx((11.0, 4.5))


def test_s_windows_alone_still_give_a_moho(records):
    alone = run_station(replace(records, records=records.s_wave, p_wave=()), RECIPE)
    assert alone.moho_km.p05 < MOHO_KM < alone.moho_km.p95 and alone.grade.letter in "CD"


@pytest.mark.slow
@pytest.mark.parametrize("index", range(4))
def test_noise_is_graded_poorly(index):
    assert run_station(simulated(index, events=30, site="noise"), RECIPE).grade.letter in "CD"


def test_no_preferred_crust_moves_or_narrows_the_answer():
    few = simulated(events=6)
    keen = run_station(
        few, load_recipe("daylight", {"moho.usual_km": 25, "moho.usual_sd_km": 1, "moho.vp_vs_sd": 0.01})
    )
    plain = run_station(few, RECIPE)
    assert (keen.moho_km, keen.grade) == (plain.moho_km, plain.grade)
    assert any("usual_km has no effect" in note for note in keen.notes)


def test_a_volcano_that_rings_is_named_and_keeps_its_deep_moho_in_the_interval(result):
    volcano = LayeredModel([0.7, 57, 0], [2.2, 6.3, 8.1], [0.9, 3.55, 4.5], [1.9, 2.8, 3.3])
    records = simulated(events=30, model=volcano)
    found = run_station(replace(records, station=replace(records.station, elevation_m=3900)), RECIPE)
    assert found.grade.letter in "CD" and any("The site rings" in reason for reason in found.grade.reasons)
    assert found.moho_km.p05 < 57.7 < found.moho_km.p95
    assert "3,900 m, the Moho is at about 57 km" in found.grade.warnings[0]
    assert not any("rings" in reason for reason in result.grade.reasons) and not result.grade.warnings


def test_a_real_basin_rings(shared_data):
    assert any("The site rings" in reason for reason in real(shared_data / "waveforms/oplo").grade.reasons)


def test_one_earthquake_is_grade_d_and_z_alone_gives_pp_alone():
    assert run_station(simulated(events=1), RECIPE).grade.letter == "D"
    vertical = run_station(simulated(events=10, components="Z"), RECIPE)
    assert vertical.imaging.facts["traces"].keys() == {"pp"} and vertical.grade.letter in "CD"


def test_pab_is_used_as_far_as_it_goes_and_agrees_with_published_depths(shared_data):
    result = real(shared_data / "waveforms/pab")
    assert 30 - 1.5 < result.imaging.estimates["h_kappa"].median < 32 + 1.5
    assert result.moho_km.p05 < 31 < result.moho_km.p95 and result.grade.letter in "AB"
    assert any("used as far as they go" in note for note in result.notes)
    assert result.imaging.facts["traces"].keys() == {"pp", "ps", "ps_rf"}


def test_receiver_functions_match_the_rf_package_on_its_own_events():
    import obspy
    import rf

    folder = Path(find_spec("rf").origin).parent / "example"
    files = [folder / f"example_{name}" for name in ("data.mseed", "events.xml", "inventory.xml")]
    recipe = load_recipe("daylight", {"records.min_signal_to_noise": 0, "correlograms.before_hz": [0.1, 1000]})
    records = {
        each.arrival.event.time.date(): each for each in read_daylight(scan(files).sources["CX.PB01"], recipe).p_wave
    }
    raw, lag_s, matches = obspy.read(files[0]), np.arange(-50, 300) / 10, []

    def fetch(starttime, endtime, **_):
        return raw.slice(starttime, endtime).copy()

    for stream in rf.iter_event_data(obspy.read_events(files[1]), obspy.read_inventory(files[2]), fetch):
        stream = stream.detrend().filter("highpass", freq=0.1, corners=2, zerophase=True)
        stream.trim2(-20, 80, "onset")
        stream.taper(0.03).rf(
            rotate="NE->RT",
            deconvolve="waterlevel",
            waterlevel=0.01,
            gauss=0.56,
            winsrc=(-20, 80, 0.1),
            normalize=0,
            nfft=2048,
        )
        radial, vertical = (stream.select(component=letter)[0] for letter in "RZ")
        theirs = np.interp(
            lag_s, radial.times() - (radial.stats.onset - radial.stats.starttime), radial.data / vertical.data.max()
        )
        ours = receiver_function("ps_rf", records[radial.stats.event_time.date], lag_s, recipe)
        matches.append((np.corrcoef(ours, theirs)[0, 1], ours.std() / theirs.std()))
    correlation, size = np.transpose(matches)
    assert len(matches) >= 7 and correlation.min() > 0.95
    np.testing.assert_allclose(size, 1, atol=0.1)


@pytest.mark.parametrize("change", [{"s_records.phase": "P"}, {"records.rate_hz": 4}, {"moho.vp_vs": [0.9, 2, 0.1]}])
def test_impossible_settings_are_refused_by_name(change):
    with pytest.raises(InputError, match=next(iter(change))):
        load_recipe("daylight", change)
