from dataclasses import replace

import numpy as np
import pytest

from processing import invert_stacks, load_recipe, run_station, stack_station, synthetic_station
from processing.earth.regional_crust import RegionalCrust
from processing.methods.coda.place import suit_to_place
from processing.methods.grading import Findings, grade_inversion
from processing.methods.recipes import parse_recipe, recipe_toml
from processing.records import Station

RECIPE = load_recipe()
BRIEF = load_recipe("default", {"sampler.max_evaluations": 100_000})


@pytest.fixture(scope="module")
def crust1(shared_data):
    return shared_data / "reference/crust1"


def site(latitude_deg=0.0, longitude_deg=0.0, elevation_m=None):
    return Station("XX", "A", latitude_deg, longitude_deg, elevation_m)


@pytest.mark.parametrize(
    ("station", "published_km"),
    [
        (site(29.7, 91.1, 3700), 75),  # Lhasa
        (site(38.1, 91.9), 59),  # Qaidam, with no elevation
        (site(39.5, -4.3, 950), 31),  # PAB
        (site(32.4, -64.7, 30), 11),  # Bermuda
        (site(-33.9, 151.2, 40), 33),  # Sydney, beside deep ocean
        (site(-90, 180, 2850), 38),  # the South Pole
    ],
)
def test_the_regional_prior_holds_the_crust_well_inside_it_and_its_multiples_within_the_lags(
    crust1, station, published_km
):
    place = suit_to_place(RECIPE, station, RegionalCrust.from_crust1(crust1, station))
    prior = place.recipe.prior
    assert abs(published_km - prior.moho_km) < 1.3 * prior.moho_spread * prior.moho_km
    assert place.recipe.correlation.max_lag_s >= 0.56 * prior.moho_bounds_km[1]
    assert "CRUST1.0" in place.notes[0] and not place.warnings


@pytest.mark.parametrize("moho_km", np.linspace(2, 90, 23))
def test_every_regional_recipe_is_valid_and_is_not_centred_twice(moho_km):
    recipe = suit_to_place(RECIPE, site(), RegionalCrust(moho_km, moho_km % 13)).recipe
    stored = parse_recipe(recipe_toml(recipe))
    assert stored == recipe == suit_to_place(stored, site(), RegionalCrust(30, 0)).recipe


@pytest.mark.parametrize("stated_km", [30, 38])
def test_a_stated_depth_stays_and_is_compared_with_the_reference(stated_km):
    recipe = load_recipe("default", {"prior.moho_km": stated_km})
    place = suit_to_place(recipe, site(), RegionalCrust(60, 0))
    assert place.recipe == recipe and "try prior.moho_km=60" in place.warnings[0]
    assert not suit_to_place(recipe, site(), RegionalCrust(35, 0)).warnings


def test_other_stated_keys_stay_while_the_depth_follows_the_region():
    prior = suit_to_place(load_recipe("default", {"prior.vp_km_s": 6.1}), site(), RegionalCrust(60, 0)).recipe.prior
    assert (prior.moho_km, prior.vp_km_s) == (60, 6.1)


@pytest.mark.parametrize(
    ("station", "warned"),
    [(site(0, 0, 3000), True), (site(0, 0, -4000), True), (site(0, 0, 1200), False), (site(-80, 0, 3500), False)],
)
def test_an_elevation_at_odds_with_the_default_prior_gives_a_warning(station, warned):
    place = suit_to_place(RECIPE, station, None)
    assert place.recipe == RECIPE and any("--crust1" in text for text in place.warnings) == warned


@pytest.fixture(scope="module")
def plateau():
    return synthetic_station(0, 1, events=30, site="thick", location=(32, 88))


@pytest.mark.slow
def test_a_plateau_is_found_with_crust1_from_records_and_from_stacks_of_either_length(plateau, crust1):
    records, truth = plateau
    result = run_station(records, BRIEF, crust1=crust1)
    assert truth.moho_km > 61 and result.moho_km.p05 < truth.moho_km < result.moho_km.p95
    assert result.inversion.correlograms[0].lag_s[-1] > 50
    assert invert_stacks(stack_station(records, BRIEF, crust1), BRIEF, crust1=crust1).moho_km == result.moho_km
    short = invert_stacks(stack_station(records, BRIEF), BRIEF, crust1=crust1)
    assert any("The stacks end at 42 s" in note for note in short.notes)


@pytest.mark.slow
def test_nobody_on_a_mountain_is_told_to_try_a_thinner_crust(plateau):
    inversion = run_station(plateau[0], BRIEF).inversion
    shallow = replace(inversion.posterior, moho_km=np.full_like(inversion.posterior.moho_km, 15.5))
    advice = [
        grade_inversion(
            replace(inversion, posterior=shallow), Findings(30, (15.2, 60.8), expected_moho_km=km)
        ).warnings[0]
        for km in (None, 12, 52)
    ]
    assert ["smaller" in text for text in advice] == [True, True, False] and "about 52 km" in advice[2]
