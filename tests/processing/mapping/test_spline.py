import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.mapping.lattice import Lattice
from processing.mapping.spline import Blocks, tension_spline
from processing.sphere import Region

SMALL = Lattice.over(Region(0, 10, 0, 8), 1.0)


def test_block_means_match_gmt(shared_data):
    def table(name):
        lines = (shared_data / "expected/gmt-surface" / name).read_text().splitlines()
        return np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=",")

    longitudes, latitudes, values, weights = table("points.csv").T
    blocks = Blocks.of(Lattice.over(Region(112, 154, -44, -10), 0.5), longitudes, latitudes, weights)
    ours = np.column_stack([blocks.longitudes_deg, blocks.latitudes_deg, blocks.means(values), blocks.weight])
    expected = table("blockmean.csv")
    assert ours[ours[:, 0].argsort()] == pytest.approx(expected[expected[:, 0].argsort()], abs=1e-6)


@given(st.integers(0, 1000), st.floats(0, 1))
def test_a_plane_comes_back_at_any_tension(seed, tension):
    x, y = np.random.default_rng(seed).uniform(0, 8, (2, 12))
    blocks = Blocks.of(SMALL, x, y, np.ones(12))
    surface = tension_spline(blocks, blocks.means(30 + x - 2 * y)[:, None], tension, cartesian=True)[0]
    assert surface == pytest.approx(30 + SMALL.nodes()[0] - 2 * SMALL.nodes()[1], abs=1e-6)


@given(st.integers(0, 1000), st.floats(0, 1), st.booleans())
def test_data_on_nodes_are_honoured_in_every_slice(seed, tension, cartesian):
    random = np.random.default_rng(seed)
    blocks = Blocks.of(SMALL, *random.integers(0, 9, (2, 10)).astype(float), np.ones(10))
    means = blocks.means(random.normal(35, 5, (10, 3)))
    surfaces = tension_spline(blocks, means, tension, cartesian=cartesian)
    assert pytest.approx(means, abs=1e-3) == surfaces[:, blocks.row, blocks.column].T


def test_a_bump_at_60_degrees_is_round_on_the_ground():
    lattice = Lattice.over(Region(-8, 8, 56, 64), 0.25)
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    x, y = np.append(6 * np.cos(turn), 0), np.append(60 + 3 * np.sin(turn), 60)
    blocks = Blocks.of(lattice, x, y, np.ones(61))
    surface = tension_spline(blocks, blocks.means(np.append(np.zeros(60), 1))[:, None], 0.45)[0]
    east, north, south = surface[16, 32 + 4], surface[16 + 2, 32], surface[16 - 2, 32]
    assert east == pytest.approx((north + south) / 2, abs=0.02)
