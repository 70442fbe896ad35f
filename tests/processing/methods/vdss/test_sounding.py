from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.travel_times import distance_and_back_azimuth
from processing.errors import InputError
from processing.methods.dispatch import run_station
from processing.methods.recipes import load_recipe, parse_recipe
from processing.methods.vdss.corridors import find_corridors
from processing.methods.vdss.pool import pool_records
from processing.methods.vdss.recipe import VdssRecipe
from processing.methods.vdss.traces import deconvolve, stack_by_slowness
from processing.records import Station, StationRecords
from processing.simulation.station import synthetic_station
from processing.sphere import KM_PER_DEGREE
from tests.processing.soundings import clean_record, one_layer

COARSE = {"search.vp_km_s": [6.1, 6.9, 0.05], "search.vp_vs": [1.65, 1.85, 0.1], "search.pn_km_s": [7.9, 8.3, 0.2]}
RECIPE = load_recipe("vdss", COARSE)
STATION = Station("SY", "TEST", -20.0, 179.8, synthetic=True)


def simulated(index, events=30, **scenario):
    return synthetic_station(0, index, RECIPE.records, events=events, s_waves=True, distance_deg=(30, 50), **scenario)


def clean(moho_km, back_azimuth_deg, slownesses_s_deg=(14.0, 14.5, 15.0)):
    records = [clean_record(one_layer(moho_km), each) for each in slownesses_s_deg]
    return [replace(each, arrival=replace(each.arrival, back_azimuth_deg=back_azimuth_deg)) for each in records]


def test_the_file_shows_the_defaults():
    assert load_recipe("vdss") == VdssRecipe(name="vdss", method="vdss")
    assert parse_recipe('method = "vdss"\n[records]\nmin_magnitude = 6').records.phase == "S"


@pytest.mark.slow
@pytest.mark.parametrize(("index", "moho_km"), [(0, 42), (1, 33), (2, 50)])
def test_the_search_finds_a_synthetic_moho_within_a_kilometre(index, moho_km):
    result = run_station(simulated(index, model=one_layer(moho_km))[0], RECIPE)
    estimates = result.imaging.estimates
    assert estimates["waveform_h"].median == pytest.approx(moho_km, abs=1)
    assert result.moho_km.median == pytest.approx(moho_km, rel=0.05)  # it isn't told the true Vp
    assert result.grade.letter in "AB"
    assert all(found.p05 < moho_km < found.p95 for name, found in estimates.items() if name != "regression")
    assert result.imaging.facts["unstable_estimators"] == ["regression"]


def test_the_four_parameter_search_finds_all_four():
    records = [clean_record(one_layer(36, 6.3, 1.85, 8.3), each) for each in (13.9, 14.5, 15.1, 15.7)]
    result = run_station(StationRecords(STATION, tuple(records)), RECIPE)
    facts = result.imaging.facts
    found = [facts[name]["median"] for name in ("crust_vp_km_s", "crust_vp_vs", "pn_km_s")]
    np.testing.assert_allclose([result.moho_km.median, *found], [36, 6.3, 1.85, 8.3], atol=0.02)


def test_each_direction_gets_its_own_moho_at_its_reflection_point():
    result = run_station(StationRecords(STATION, (*clean(40, 355), *clean(44, 90))), RECIPE)
    east, north = result.imaging.facts["by_back_azimuth"]
    assert east["moho_km"]["median"] - north["moho_km"]["median"] == pytest.approx(4, abs=1)
    for corridor, expected_deg in ((east, 90), (north, 355)):
        distance_deg, bearing_deg = distance_and_back_azimuth(
            -20, 179.8, corridor["latitude_deg"], corridor["longitude_deg"]
        )
        assert bearing_deg == pytest.approx(expected_deg, abs=1)
        assert 55 < distance_deg * KM_PER_DEGREE < 80
    assert east["longitude_deg"] < -179


@pytest.mark.slow
@pytest.mark.parametrize("index", range(3))
def test_noise_is_graded_poorly(index):
    assert run_station(simulated(index, site="noise")[0], RECIPE).grade.letter in "CD"


def test_one_earthquake_gives_a_wide_answer_at_grade_d():
    result = run_station(simulated(0, events=1)[0], RECIPE)
    assert result.grade.letter == "D" and "regression" not in result.imaging.estimates
    assert all(found.sd > 1 for found in result.imaging.estimates.values())
    assert any("however few" in note for note in result.notes)


@pytest.mark.slow
def test_a_moho_beyond_the_search_is_not_trusted():
    assert run_station(simulated(0, model=one_layer(70))[0], RECIPE).grade.letter in "CD"


def test_records_that_cannot_sound_are_rejected_with_a_reason():
    first, second, third = clean(40, 0)
    flat = replace(second, arrival=replace(second.arrival, slowness_s_km=0.15))
    result = run_station(StationRecords(STATION, (replace(first, r=None), flat, third)), RECIPE)
    assert result.events_rejected == {"no horizontals": 1, "slowness": 1} and result.events_used == 1
    with pytest.raises(InputError, match="needs the radial"):
        run_station(StationRecords(STATION, (replace(first, r=None),)), RECIPE)


def test_bins_overlap_by_half_and_need_three_traces():
    traces = deconvolve(clean(40, 0, (14.01, 14.05, 14.12, 14.15, 14.25, 15.5)), RECIPE.deconvolution)
    bins, counts = stack_by_slowness(traces, RECIPE.bins)
    assert counts.tolist() == [4, 3]
    np.testing.assert_allclose(bins.slowness_s_km * KM_PER_DEGREE, [14.08, 14.17], atol=0.02)


@given(st.lists(st.floats(0, 359.9), min_size=1, max_size=30))
def test_corridors_take_each_trace_once_and_are_narrow(angles_deg):
    angles_deg = np.array(angles_deg)
    corridors = find_corridors(angles_deg, 60)
    assert sorted(np.concatenate(corridors)) == list(range(len(angles_deg)))
    for members in corridors:
        assert np.abs((angles_deg[members, None] - angles_deg[members] + 180) % 360 - 180).max() <= 60 + 1e-9


@pytest.mark.slow
def test_a_pool_is_no_station_and_never_mixes_real_with_synthetic():
    stations = [simulated(0, events=12, model=one_layer())[0], simulated(1, events=12, model=one_layer())[0]]
    result = run_station(pool_records(stations), RECIPE)
    assert result.station.id == "SY.POOLED" and result.station.synthetic and result.grade.letter == "C"
    assert result.imaging.facts["pooled_stations"] == ["SY.S0000", "SY.S0001"]
    with pytest.raises(InputError, match="can't be pooled"):
        pool_records([stations[0], StationRecords(replace(STATION, synthetic=False), ())])


@pytest.mark.parametrize(
    "change",
    [
        {"records.phase": "P"},
        {"search.thickness_km": [55, 30, 1]},
        {"crust.vp_km_s": 8.2},
        {"search.vp_vs": [1.6, 1.9, 0.001]},
    ],
)
def test_impossible_settings_are_refused_by_name(change):
    with pytest.raises(InputError, match=next(iter(change)).split(".")[0]):
        load_recipe("vdss", change)
