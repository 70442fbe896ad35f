import numpy as np
import pytest

from processing.mapping.estimates import DEPTHS_KM, Estimate, Profile
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.update import updated
from processing.sphere import Region

ABOUT = Provenance("Test", synthetic=True)
LATTICE = Lattice.over(Region(120, 140, -30, -20), 0.5)
LAND = np.where(LATTICE.nodes()[0] < 136, 1.0, np.nan)
SURFACES = {"moho": 40, "moho_true_sd": 3, "moho_sd": 5, "moho_below_sea_level": 39.5, "distance": 99, "coverage": 2}
VOLUMES = {"vp": 6.4, "vp_sd": 0.2}
BASE = Grid(
    LATTICE,
    {name: value * LAND for name, value in SURFACES.items()}
    | {name: value * LAND * np.ones((len(DEPTHS_KM), 1, 1)) for name, value in VOLUMES.items()},
    ABOUT,
    DEPTHS_KM,
)


def test_nothing_new_changes_nothing():
    same = updated(BASE, [], LATTICE, ABOUT)
    for name, values in BASE.layers.items():
        np.testing.assert_allclose(same.layers[name], values, rtol=1e-6)


def test_one_depth_moves_the_map_as_bayes_rule_says_and_only_nearby():
    grid = updated(BASE, [Estimate(125, -25, 50, 2)], LATTICE, ABOUT)
    prior, error = 3**2, 2**2 + (5**2 - 3**2)
    share = prior / (prior + error)
    here = {name: float(grid.sample(name, 125, -25)) for name in SURFACES}
    expected = {"moho": 40 + 10 * share, "moho_true_sd": (prior * (1 - share)) ** 0.5, "distance": 0, "coverage": 3}
    assert {name: here[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert here["moho"] - here["moho_below_sea_level"] == pytest.approx(0.5, abs=1e-4) and 4 < here["moho_sd"] < 5
    assert grid.sample("moho", 135, -25) == pytest.approx(40, abs=0.01)


def test_an_island_is_mapped_by_itself_and_leaves_the_land_alone():
    grid = updated(BASE, [Estimate(136.5, -25, 12, 1)], LATTICE, ABOUT)
    assert grid.sample("moho", [136.5, 135.5], -25) == pytest.approx([12, 40], abs=0.5)
    assert np.isnan(grid.sample("moho", 139, -25))


def test_a_profile_draws_the_speeds_towards_it_and_adds_those_that_the_base_lacks():
    profiles = {name: Profile(DEPTHS_KM, np.full(25, km_s), np.full(25, 0.1)) for name, km_s in (("vp", 7), ("vs", 4))}
    grid = updated(BASE, [Estimate(125, -25, 40, 1, profiles=profiles)], LATTICE, ABOUT).at_depth(20)
    near, far = grid.sample("vp", [125, 133], -25)
    assert 6.55 < near < 7 and far == pytest.approx(6.4) and grid.sample("vs", 125, -25) == pytest.approx(4, abs=0.01)
