from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.methods.noise.figure import save_strips_figure
from processing.methods.noise.spatial import StationEnvelope, envelope_of, spatial_stacks, stack_lags
from processing.methods.noise.suggestion import suggest_base
from processing.simulation.continent import Continent
from processing.sphere import RADIUS_KM, Region, distance_km
from tests.processing.noise_arrays import RECIPE, synthetic_array

LAG_S = stack_lags(RECIPE)


def level(longitude, latitude, value=1.0):
    return StationEnvelope(f"SY.{value}", longitude, latitude, np.full(len(LAG_S), value), 1.0)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from([-180, -1, 140, 179]), st.integers(-70, 70), st.integers(0, 99))
def test_stacks_follow_the_formula_anywhere(longitude, latitude, seed):
    random = np.random.default_rng(seed)
    east, north = (longitude + random.normal(0, 0.3, 9) + 180) % 360 - 180, latitude + random.normal(0, 0.3, 9)
    values = random.uniform(1, 2, 9)
    stacks = spatial_stacks(map(level, east, north, values), RECIPE)
    expected = {}
    for x, y in np.ndindex(13, 5):
        node = (longitude + x - 6 + 180) % 360 - 180, latitude + y - 2
        apart_deg = np.degrees(distance_km(*node, east, north) / RADIUS_KM)
        weights = np.exp(-((apart_deg / 0.5) ** 2)) * (apart_deg <= 1.5)
        if weights.sum() > 1.5:
            expected[node] = weights @ values / weights.sum()
    assert expected
    assert {(s.longitude_deg, s.latitude_deg): s.envelope[0] for s in stacks} == pytest.approx(expected)


def test_a_lone_station_makes_no_stack():
    assert spatial_stacks([level(140, -30), None], RECIPE) == spatial_stacks([], RECIPE) == []


@pytest.mark.slow
@pytest.mark.parametrize("stations", [1, 6])
def test_echoes_that_only_fade_are_seldom_given_a_base(stations):
    random, found = np.random.default_rng(0), 0
    for _ in range(100):
        mean = 1 + random.uniform(0, 60) * np.exp(-LAG_S / random.uniform(3, 15))
        speckle = np.repeat(random.gamma(stations, 1 / stations, 51), 5)[: len(LAG_S)]
        found += suggest_base(LAG_S, mean * speckle, stations, RECIPE).found
    assert found <= 3


@pytest.mark.slow
def test_a_synthetic_array_gives_back_its_moho(tmp_path):
    continent = Continent(Region(139.5, 141.5, -32.5, -30.5), 3)
    results = synthetic_array(continent, 20, 6)
    stacks = spatial_stacks((envelope_of(result, RECIPE) for result in results), RECIPE)
    assert len(stacks) == 4 and sum(stack.suggestion.found for stack in stacks) >= 3
    for stack in stacks:
        moho = stack.suggestion.moho_km
        assert moho.p05 < continent.moho_km(stack.latitude_deg, stack.longitude_deg) < moho.p95
    save_strips_figure(stacks, LAG_S, 6, True, tmp_path / "strips.svg")
    assert "SYNTHETIC" in (tmp_path / "strips.svg").read_text()
    imaging = results[0].imaging
    for change in ({"periodic": True}, {"band_hz": [1.0, 2.0]}):
        assert envelope_of(replace(results[0], imaging=replace(imaging, facts=imaging.facts | change)), RECIPE) is None
