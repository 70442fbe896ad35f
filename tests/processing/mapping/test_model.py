from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.mapping.estimates import Estimate, Profile
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.layers import BAND_90
from processing.mapping.model import build_model
from processing.mapping.queries import point_values, profile_at
from processing.references.points import read_points
from processing.references.read import read_crust1_grid
from processing.sphere import Region, distance_km
from tests.processing.mapping.held_out import AUSTRALIA, blocks_of, leave_out

ABOUT = Provenance("Test", synthetic=True)
BOX = Region(130, 140, -30, -20)
DEPTHS = np.array([0.0, 20.0, 40.0])


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform((130, -30), (140, -20), (count, 2))


def hills(longitude, latitude):
    return 38 + 5 * np.sin(longitude / 1.5) * np.cos(latitude / 2)


@pytest.mark.slow
@pytest.mark.parametrize("size_deg", [1, 4])
def test_the_band_holds_real_depths_left_out_in_blocks(shared_data, size_deg):
    depths = read_points(shared_data / "reference/seiscrust/seisCRUST_thickness.csv").estimates(AUSTRALIA)
    assert len(depths) == 1026
    held_out = leave_out(depths, blocks_of(depths, size_deg), folds=4)
    assert 0.85 <= held_out.inside.mean() <= 0.95
    assert np.sqrt(np.mean(held_out.error_km**2)) < np.std([depth.moho_km for depth in depths])


def test_the_band_holds_the_truth_when_errors_are_stated():
    random = np.random.default_rng(1)
    errors = random.uniform(0.5, 4, 200)
    stations = [
        Estimate(*at, hills(*at) + random.normal(0, sd), sd) for at, sd in zip(scattered(200), errors, strict=True)
    ]
    model = build_model(stations, BOX, ABOUT)
    error = model.layer("moho") - hills(*model.lattice.nodes())
    assert error.std() < 2.2
    assert np.mean(abs(error) < BAND_90 * model.layer("moho_sd")) > 0.9
    assert np.median(model.layer("moho_sd")) < 3.5


def test_one_station_gives_a_disc_whose_uncertainty_grows_outward():
    model = build_model([Estimate(135, -25, 41.0, 2.0)], BOX, ABOUT)
    away_km = distance_km(135, -25, *model.lattice.nodes())
    reached = away_km <= 300
    assert (np.isfinite(model.layer("moho")) == reached).all()
    assert model.layer("moho")[reached] == pytest.approx(41)
    assert model.layer("distance") == pytest.approx(away_km, abs=0.01)
    assert (model.layer("coverage") == (away_km <= 150)).all()
    outward = model.layer("moho_sd")[reached][away_km[reached].argsort()]
    assert outward[0] > 2 and outward[-1] > 6 and (np.diff(outward) > -1e-3).all()
    assert set(model.layers) == {"moho", "moho_sd", "coverage", "distance"}


@pytest.mark.parametrize("tension", [0, 0.45, 1])
def test_a_line_of_stations_does_not_run_away_to_its_sides(tension):
    line = [Estimate(132 + step, -28 + step, 30 + 3 * step) for step in np.linspace(0, 6, 14)]
    model = build_model(line, BOX, ABOUT, tension=tension)
    assert 30 <= np.nanmin(model.layer("moho")) < np.nanmax(model.layer("moho")) <= 48
    assert model.sample("moho", 135, -25) == pytest.approx(39, abs=0.3)
    assert model.sample("moho", 136, -26) == pytest.approx(39, abs=2)


def test_many_stations_that_only_repeat_their_prior_do_not_narrow_the_band():
    prior = {"vp": Profile(DEPTHS, np.full(3, 6.4), np.full(3, 0.4))}
    stations = [Estimate(*at, 35.0, 6.0, profiles=prior) for at in scattered(300)]
    model = build_model(stations, BOX, ABOUT, depths_km=DEPTHS)
    assert model.layers["vp_sd"].min() >= 0.399
    assert model.layer("moho_sd").min() > 4


def test_a_precise_or_heavy_estimate_prevails_in_its_cell():
    for pair in ([(30, 0.5), (40, 15)], [(30, None, 1), (40, None, 0.05)]):
        model = build_model([Estimate(135, -25, *each) for each in pair], BOX, ABOUT)
        assert 30 < model.sample("moho", 135, -25) < 31


def test_neither_order_nor_the_scale_of_weights_matters():
    points = [Estimate(*at, hills(*at), weight=1 + index % 3) for index, at in enumerate(scattered(40))]
    first = build_model(points, BOX, ABOUT)
    second = build_model([replace(point, weight=point.weight / 1024) for point in reversed(points)], BOX, ABOUT)
    for name in first.layers:
        np.testing.assert_array_equal(first.layers[name], second.layers[name])


def test_a_region_across_180_is_like_any_other():
    points = [Estimate(*at, hills(*at)) for at in scattered(40)]
    moved = [replace(point, longitude_deg=(point.longitude_deg + 45 + 180) % 360 - 180) for point in points]
    here, there = build_model(points, BOX, ABOUT), build_model(moved, Region(175, -175, -30, -20), ABOUT)
    assert there.lattice.longitudes_deg[-1] == 185
    for name in here.layers:
        np.testing.assert_allclose(here.layers[name], there.layers[name], atol=0.01)


def test_the_whole_globe_has_no_seam_and_takes_the_poles():
    points = [Estimate(172, 0, 30), Estimate(-172, 0, 40), Estimate(0, -90, 35), Estimate(0, 0, 35)]
    moho = build_model(points, Region(-180, 180, -90, 90), ABOUT, spacing_deg=4, reach_km=np.inf).layer("moho")
    assert np.isfinite(moho).all() and (moho[:, 0] == moho[:, -1]).all()
    assert moho[22, -2] < moho[22, 0] < moho[22, 1]


def test_velocities_are_mapped_only_as_deep_and_as_far_as_profiles_reach():
    deep = Profile(DEPTHS, np.array([5.8, 6.5, 8.0]), np.full(3, 0.1))
    shallow = Profile(np.array([0.0, 25]), np.array([6.0, 6.5]))
    stations = [
        Estimate(131, -29, 35, 1, misfit=1.5, profiles={"vp": deep, "vs": replace(deep, mean=deep.mean / 1.75)}),
        Estimate(139, -21, 40, profiles={"vp": shallow}),
    ]
    model = build_model(stations, BOX, ABOUT, depths_km=DEPTHS)
    assert model.volumes == ("vp", "vp_sd", "vs", "vs_sd")
    assert profile_at(model, 131, -29)["vp"] == pytest.approx(deep.mean, abs=1e-3)
    assert profile_at(model, 139, -21)["vp"] == pytest.approx([6.0, 6.4, np.nan], abs=1e-3, nan_ok=True)
    assert np.isnan(profile_at(model, 139, -21)["vs"]).all()
    assert [point_values(model, *at)["misfit"] for at in ((131, -29), (139, -21))] == [pytest.approx(1.5), None]


def test_datums_and_the_sign_of_the_difference():
    lattice = Lattice.over(Region(120, 150, -40, -10), 2.0)
    flat = {"moho": np.full(lattice.shape, 36.0), "elevation": np.full(lattice.shape, 0.5)}
    reference = Grid(lattice, flat, Provenance("Flat"), datum="sea level")
    stations = [
        Estimate(132, -28, 40, elevation_m=2000),
        Estimate(135, -25, 40, elevation_m=-1000),
        Estimate(139, -21, 40),
    ]
    model = build_model(stations, BOX, ABOUT, reference=reference)
    places = [132, 135, 139], [-28, -25, -21]
    assert model.sample("moho_below_sea_level", *places) == pytest.approx([38, 41, 39.5], abs=0.01)
    assert model.sample("difference", *places) == pytest.approx([-2, -5, -3.5], abs=0.01)
    assert point_values(build_model(stations, BOX, ABOUT), 139, -21)["moho_below_sea_level"] is None


def test_land_stations_say_nothing_of_the_deep_ocean_beside_them():
    lattice = Lattice.over(BOX, 0.5)
    coast = Grid(lattice, {"elevation": np.where(lattice.nodes()[0] > 135, -4.0, 0.2)}, Provenance("Coast"))
    profiles = {"vp": Profile(DEPTHS, np.full(3, 6.4))}
    stations = [Estimate(134.5, -22, 38, profiles=profiles), Estimate(138, -28, 11)]
    model = build_model(stations, BOX, ABOUT, depths_km=DEPTHS, reference=coast)
    assert np.isfinite(model.sample("moho", [135, 135.5, 138.5], [-22, -22, -28])).tolist() == [True, False, True]
    assert np.isnan(model.sample("vp", 135.5, -22)).all() and model.sample("distance", 135.5, -22) > 100


def test_a_town_on_a_narrow_shelf_is_not_taken_for_ocean(shared_data):
    crust1 = read_crust1_grid(shared_data / "reference" / "crust1").grid.only("elevation")
    inland = [Estimate(149.1, -35.3, 40), Estimate(148.3, -36.4, 42), Estimate(151.6, -30.4, 36)]
    model = build_model(inland, Region(146, 156, -40, -28), ABOUT, reference=crust1)
    merimbula, port_macquarie, tasman_sea = (149.91, -36.89), (152.92, -31.45), (151.2, -36.5)
    assert np.isfinite(model.sample("moho", *np.transpose([merimbula, port_macquarie]))).all()
    assert np.isnan(model.sample("moho", *tasman_sea)) and model.sample("distance", *tasman_sea) < 300


def test_the_distance_to_data_is_never_less_than_the_true_one():
    corners = [Estimate(longitude, latitude, 40) for longitude in (133.5, 134) for latitude in (-23.5, -23)]
    model = build_model(corners, BOX, ABOUT)
    places = np.array([(133.75, -23.25), *np.random.default_rng(0).uniform([132, -25], [136, -21], (50, 2))])
    true_km = np.min([distance_km(each.longitude_deg, each.latitude_deg, *places.T) for each in corners], axis=0)
    told_km = np.array([point_values(model, *place)["distance"] for place in places])
    assert told_km[0] == pytest.approx(37.7, abs=0.2)
    assert (told_km > true_km - 0.01).all() and (told_km < true_km + 28).all()


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([], {}, "None of the 0"),
        ([Estimate(10, 10, 30)], {}, "not swapped"),
        ([Estimate(135, -25, 30, weight=0)], {}, "weight above zero"),
        ([Estimate(135, -25, np.nan)], {}, "finite"),
        ([Estimate(143.9, -25, 30)], {}, "No node"),
        ([Estimate(135, -25, 30)], {"spacing_deg": 0.001}, "limit is 300,000"),
        ([Estimate(135, -25, 30)], {"tension": 2}, "Tension 2"),
        ([Estimate(135, -25, 30)], {"reach_km": 0}, "Reach 0"),
    ],
)
def test_what_cannot_be_mapped_says_why(points, options, message):
    with pytest.raises(InputError, match=message):
        build_model(points, BOX, ABOUT, **options)
