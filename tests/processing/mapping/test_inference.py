"""The map as one inference, on made-up likelihoods whose right answers are known."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from processing import InputError, Region, map_stations, point_values, read_points
from processing.mapping.estimates import Estimate
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.queries import profile_at
from processing.references.read import read_crust1_grid
from processing.references.sets import ReferencePoint
from processing.results.result import Imaging
from processing.summary import Summary
from tests.processing.mapping.held_out import AUSTRALIA, blocks_of, by_field, by_spline, leave_out, speckle_km
from tests.processing.mapping.made_up import DEPTH_KM, ambiguous_result, peak, result_with

BOX = Region(128, 140, -30, -20)


def mapped(results, depths=(), **options):
    return map_stations(results, BOX, depths, spacing_deg=1, **options)


def wiggles(rng):
    """A log likelihood of pure noise, with an sd of about 0.7."""
    return sum(rng.normal(0, 0.65) * peak(depth_km) for depth_km in range(15, 62, 2))


def array(curve, count=40, span_deg=(3, 0.5), seed=0, **options):
    """Stations whose log likelihood is `curve(longitude)` and noise of their own."""
    rng = np.random.default_rng(seed)
    places = np.array([132, -25]) + rng.uniform(0, span_deg, (count, 2))
    return [
        result_with(f"S{n:03}", y, x, curve(x) + wiggles(rng), seed=seed + n, **options)
        for n, (x, y) in enumerate(places)
    ]


def scores(made, truth):
    """The rms error, the share of truths within the interval, and the median sd."""
    true_km = np.array([truth(each.station.longitude_deg) for each in made.stations])
    median, _, sd, p05, p95 = np.array([list(vars(each.moho_km).values()) for each in made.stations]).T
    return np.sqrt(np.mean((median - true_km) ** 2)), np.mean((p05 <= true_km) & (true_km <= p95)), np.median(sd)


def hills(longitude_deg):
    return 40 + 6 * np.sin((longitude_deg - 132) / 1.5)


def test_stations_that_are_ambiguous_alone_find_the_moho_together():
    results = array(lambda x: 2 * peak(hills(x), 2), count=70, span_deg=(7, 2))
    made = mapped(results)
    rms_km, held, sd_km = scores(made, hills)
    assert np.median([each.moho_alone_km.sd for each in made.stations]) > 5
    assert rms_km < 1.3 and held > 0.85 and sd_km < 2
    here = point_values(made.grid, 134, -24)
    assert here["moho_p05"] < hills(134) < here["moho_p95"] and here["moho_true_sd"] <= here["moho_sd"] < 2.5


@pytest.mark.parametrize("depths_km", [(41,), (30, 47)])
def test_a_station_by_itself_keeps_its_own_posterior(depths_km):
    (station,) = mapped([ambiguous_result("ONE", -25, 134, depths_km, height=7, draws=4000)]).stations
    for part in ("p05", "p95", "mean", "sd"):
        assert getattr(station.moho_km, part) == pytest.approx(getattr(station.moho_alone_km, part), abs=0.7)
    assert station.grade.letter == "C" and len(station.modes) == len(depths_km)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "span_deg", "height"), [(2, 0, 30), (60, 0, 30), (60, 0.5, 5), (25, 7, 12), (5, 3, 8)]
)
def test_strong_stations_give_their_depth_however_they_are_spaced(count, span_deg, height):
    made = mapped(array(lambda x: height * peak(hills(x)), count, (span_deg, span_deg / 3), grade="A", draws=400))
    rms_km, held, sd_km = scores(made, hills)
    assert rms_km < 0.7 and held == 1 and sd_km < 1.6
    site = made.stations[0].station
    here = point_values(made.grid, site.longitude_deg, site.latitude_deg)
    assert here["moho"] == pytest.approx(hills(site.longitude_deg), abs=1.5)


def test_stations_that_return_their_priors_change_nothing():
    results = array(lambda x: 2 * peak(42, 2), count=15)
    blank = [result_with(f"B{n}", -24.8, 130 + n / 4, 0 * DEPTH_KM, seed=n, prior_km=50) for n in range(30)]
    before, after = mapped(results), mapped([*results, *blank])
    for name, values in before.grid.layers.items():
        np.testing.assert_allclose(after.grid.layers[name], values, rtol=1e-6)
    assert [each.as_json() for each in after.stations[len(blank) :]] == [each.as_json() for each in before.stations]
    among = next(each for each in after.stations if each.station.code == "B14")
    assert among.moho_km.median == pytest.approx(42, abs=1.5), "but they learn from the rest"


def test_the_prior_is_divided_out():
    one, two = (mapped(array(lambda x: 3 * peak(44, 4), prior_km=km)) for km in (30, 52))
    assert (
        np.mean([a.moho_alone_km.mean - b.moho_alone_km.mean for a, b in zip(two.stations, one.stations, strict=True)])
        > 5
    )
    assert point_values(one.grid, 133.5, -25)["moho"] == pytest.approx(
        point_values(two.grid, 133.5, -25)["moho"], abs=1
    )


@pytest.mark.parametrize("tilt", [0, 0.015])
def test_an_array_of_noise_gives_back_the_prior(tilt):
    made = mapped(array(lambda x: -tilt * DEPTH_KM, count=60, grade="D"))
    here = point_values(made.grid, 133.5, -25)
    assert here["moho"] == pytest.approx(38, abs=1) and here["moho_true_sd"] == pytest.approx(8.9, abs=0.5)
    assert {each.grade.letter for each in made.stations} == {"D"}
    assert any("only the prior" in note for note in made.grid.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("false_km", "components"), [(25, ("ZZ", "ZR")), (36, ("ZZ",))])
def test_a_mild_echo_of_the_shared_earthquakes_makes_no_narrow_wrong_map(false_km, components):
    def truth(longitude_deg):
        return 42 + 3 * (longitude_deg - 132)

    results = array(lambda x: 1.7 * peak(false_km, 2) + 0.9 * peak(truth(x), 2), count=100, components=components)
    made = mapped(results)
    assert scores(made, truth)[1] >= 0.8
    assert not any(e.grade.letter in "AB" and abs(e.moho_km.median - false_km) < 4 for e in made.stations)


@pytest.mark.slow
def test_the_error_in_vp_does_not_average_away_unless_vp_was_measured():
    assumed, measured = (
        point_values(mapped(array(lambda x: 8 * peak(45), 80, (0.4, 0.4), vp_sd_km_s=sd)).grid, 132.2, -24.8)
        for sd in (0.18, 0.02)
    )
    shared_km = np.sqrt(assumed["moho_true_sd"] ** 2 - measured["moho_true_sd"] ** 2)
    assert shared_km == pytest.approx(0.025 * 45, rel=0.15)


def test_rival_regional_answers_are_shown_as_rivals():
    made = mapped(array(lambda x: 2.5 * (peak(36) + peak(50))))
    here = point_values(made.grid, 133.5, -25)
    assert sorted([here["moho"], here["moho_rival"]]) == pytest.approx([36, 50], abs=3)
    assert here["moho_p05"] < 36 and here["moho_p95"] > 49 and 0.15 < here["moho_rival_probability"] <= 0.5
    assert np.mean([len(each.modes) > 1 and each.grade.letter in "CD" for each in made.stations]) > 0.7


def test_a_stronger_boundary_within_the_crust_leaves_the_moho_in_the_interval():
    results = array(lambda x: 2.6 * peak(hills(x) - 12) + 1.7 * peak(hills(x) + 3), count=70, span_deg=(7, 2))
    assert scores(mapped(results), lambda x: hills(x) + 3)[1] > 0.85


def test_the_intervals_hold_at_a_step():
    def step(longitude_deg):
        return 35 + 15 * (longitude_deg > 135)

    made = mapped(array(lambda x: 2.5 * peak(step(x), 2), count=80, span_deg=(6, 2)))
    assert scores(made, step)[1] > 0.85
    assert [point_values(made.grid, x, -24)["moho"] for x in (133, 137)] == pytest.approx([35, 50], abs=2)


def test_the_weaker_side_of_a_step_is_not_dragged_into_a_ramp():
    def step(longitude_deg):
        return 35 + 15 * (longitude_deg > 135)

    results = array(lambda x: (1.6 if x > 135 else 2.5) * peak(step(x), 1.5), count=100, span_deg=(10, 4))
    rms_km, held, _ = scores(mapped(results), step)
    assert rms_km < 2.5 and held > 0.85


def test_a_wrong_station_does_not_drag_the_map_and_is_marked():
    results = array(lambda x: 3 * peak(42, 2))
    wrong = ambiguous_result("WRONG", -24.75, 133.5, (28,), height=12, grade="A")
    made = mapped([*results, wrong])
    assert point_values(made.grid, 133.5, -24.75)["moho"] == pytest.approx(42, abs=1)
    assert made.stations[-1].grade.letter in "CD" and made.stations[-1].grade_alone == "A"


def test_published_depths_settle_what_the_stations_cannot():
    results = array(lambda x: 2.5 * (peak(36) + peak(50)))
    depths = [Estimate(x, -24.7, 49.5, 1.0) for x in np.linspace(132, 135, 7)]
    rms_km, held, _ = scores(mapped(results, depths), lambda x: 50)
    assert rms_km < 1.5 and held > 0.9


def test_a_study_with_a_common_offset_and_an_outlier_leave_the_map_smooth():
    rng = np.random.default_rng(1)
    depths = [
        ReferencePoint(x, y, 40 + offset_km + rng.normal(0, 0.7), study=study)
        for study, offset_km, east in (("A", 0, 139), ("B", 0, 139), ("C", 0, 139), ("D", 5, 133))
        for x, y in rng.uniform((129, -29), (east, -21), (40, 2))
    ]
    grid = mapped([], [*depths, ReferencePoint(137, -25, 70, study="A")]).grid
    west, east = (point_values(grid, x, -25)["moho"] for x in (131, 137))
    assert abs(west - east) < 1, "with no offset, the west would be 2.3 km deeper"


def test_far_from_data_the_map_returns_to_its_reference():
    lattice = Lattice.over(Region(120, 150, -40, -10), 1)
    reference = Grid(lattice, {"moho": 30 + 10.0 * (lattice.nodes()[0] > 136)}, Provenance("Made up"))
    depths = [Estimate(129 + n / 4, -28 + n % 3, 31.0) for n in range(9)]
    with_it, without = (mapped([], depths, reference=each, reach_km=2000).grid for each in (reference, None))
    assert point_values(with_it, 139, -22)["moho"] == pytest.approx(40.7, abs=1)
    assert point_values(without, 139, -22)["moho"] == pytest.approx(31, abs=1)
    with pytest.raises(InputError, match="has no Moho at any"):
        mapped([], depths, reference=reference.cut(Region(140, 150, -20, -10)))


def test_speeds_follow_the_moho_that_the_neighbours_choose_and_say_what_was_learned():
    def at(made, depth_km):
        profile = profile_at(made.grid, 133.5, -25)
        return {name: values[list(made.grid.depths_km).index(depth_km)] for name, values in profile.items()}

    rng = np.random.default_rng(0)
    assumed, measured = (
        mapped(array(lambda x: 3 * peak(48) + 3 * peak(rng.uniform(18, 38)), vp_sd_km_s=sd)) for sd in (0.18, 0.05)
    )
    # Alone, each station would put mantle at 40 km half of the time.
    assert at(assumed, 40)["vp"] == pytest.approx(6.85, abs=0.15) and at(assumed, 55)["vp"] > 8
    assert at(assumed, 5)["vp_narrowing"] < 0.15 and at(assumed, 5)["vp_sd"] > 0.17
    assert at(measured, 5)["vp_narrowing"] == pytest.approx(1 - 0.05 / 0.18, abs=0.1)


def test_a_second_method_on_the_same_waves_adds_no_weight_and_a_leaning_one_makes_no_sure_map():
    results = array(lambda x: 2 * peak(42, 2), count=12)
    once, twice = mapped(results), mapped([*results, *(replace(each, recipe_name="again") for each in results)])
    assert once.stations == twice.stations
    moho_km = Summary(45, 45, 1.5, 42.5, 47.5)
    imaged = replace(results[0], method="daylight", inversion=None, imaging=Imaging({}, {}), moho_km=moho_km)
    assert mapped([imaged]).stations[0].moho_km.median == pytest.approx(45, abs=0.5)
    leaning = [replace(each, method="published") for each in array(lambda x: 2 * peak(38, 6), count=40)]
    assert scores(mapped(leaning), lambda x: 45)[1] > 0.8


def test_neither_order_nor_the_antimeridian_matters():
    results = array(lambda x: 2 * peak(hills(x), 2), count=20)
    depths = [Estimate(133.0 + n, -24, 41.0 + n) for n in range(3)]
    one, two = mapped(results, depths), mapped(results[::-1], depths[::-1])
    assert one.stations == two.stations
    assert all(two.grid.layers[name].tobytes() == values.tobytes() for name, values in one.grid.layers.items())
    moved = [
        replace(each, station=replace(each.station, longitude_deg=(each.station.longitude_deg + 226) % 360 - 180))
        for each in results
    ]
    there = map_stations(moved, Region(174, -174, -30, -20), spacing_deg=1)
    np.testing.assert_allclose(there.grid.layer("moho"), mapped(results).grid.layer("moho"), atol=0.02)


def test_observed_and_synthetic_stations_do_not_mix():
    one, two = array(lambda x: peak(40), count=2)
    with pytest.raises(InputError, match="S000 is synthetic"):
        mapped([one, replace(two, station=replace(two.station, synthetic=False))])


@pytest.mark.slow
def test_australias_published_depths_beat_the_spline_and_crust1_without_speckle(shared_data):
    depths = read_points(shared_data / "reference/seiscrust/seisCRUST_thickness.csv").estimates(AUSTRALIA)
    field = partial(by_field, reference=read_crust1_grid(shared_data / "reference/crust1").grid)
    ours, spline = (leave_out(depths, blocks_of(depths, 2), 3, mapper) for mapper in (field, by_spline))
    assert 0.85 <= ours.inside.mean() <= 0.95
    assert np.sqrt(np.mean(ours.error_km**2)) < min(4.4, np.sqrt(np.mean(spline.error_km**2)))
    assert speckle_km(field(depths)) < speckle_km(by_spline(depths)) * 0.6
