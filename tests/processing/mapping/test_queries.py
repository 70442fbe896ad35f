import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.mercator import warp_to_mercator
from processing.mapping.queries import difference, point_values, profile_at, section
from processing.sphere import Region


def tilted(region, spacing_deg=1.0):
    """A Moho that tells where it was sampled, over a Vp that tells how deep."""
    lattice, depths_km = Lattice.over(region, spacing_deg), np.array([0.0, 10, 30])
    moho = lattice.nodes()[0] / 10 - lattice.nodes()[1]
    vp = 6 + depths_km[:, None, None] / 20 + 0 * moho
    return Grid(lattice, {"moho": moho, "vp": vp}, Provenance("Tilted", synthetic=True), depths_km)


FIJI = tilted(Region(170, -170, -30, -10))


@given(st.floats(170, 190), st.floats(-30, -10), st.sampled_from([-360, 0]))
def test_points_are_interpolated_in_either_longitude_range(longitude, latitude, turn):
    assert point_values(FIJI, longitude + turn, latitude) == {"moho": pytest.approx(longitude / 10 - latitude)}
    assert profile_at(FIJI, longitude + turn, latitude)["vp"] == pytest.approx([6, 6.5, 7.5])


def test_a_point_has_a_value_just_where_its_cell_has():
    moho = FIJI.layer("moho").copy()
    moho[10, 10] = np.nan
    holed = FIJI.with_layer("moho", moho)
    known = [point_values(holed, longitude, -20)["moho"] is not None for longitude in (169.4, 169.6, 179.4, 179.6)]
    assert known == [False, True, True, False]


def test_depth_slices():
    assert FIJI.layer("vp", 20) == pytest.approx(7)
    assert FIJI.at_depth(30).surfaces == ("moho", "vp")
    with pytest.raises(InputError, match="from 0 to 30 km"):
        FIJI.layer("vp", 31)
    with pytest.raises(InputError, match="It has: moho, vp"):
        FIJI.layer("vs")


def test_a_section_follows_the_great_circle_across_180():
    cut = section(FIJI, (171, -28), (-172, -12), samples=9)
    sphere = pyproj.Geod(a=6371e3, b=6371e3)
    longitudes, latitudes = np.transpose(sphere.npts(171, -28, -172, -12, 7))
    assert cut.longitudes_deg[1:-1] == pytest.approx(longitudes % 360)
    assert cut.latitudes_deg[1:-1] == pytest.approx(latitudes)
    assert cut.distance_km[-1] == pytest.approx(sphere.inv(171, -28, -172, -12)[2] / 1000)
    assert cut.layers["moho"] == pytest.approx(cut.longitudes_deg / 10 - cut.latitudes_deg)
    assert cut.layers["vp"].shape == (3, 9)


@pytest.mark.parametrize("end", [(175, -20), (-5, 20), (-20, 175), (np.nan, 0)])
def test_ends_that_fix_no_line_are_refused(end):
    with pytest.raises(InputError):
        section(FIJI, (175, -20), end)


def test_cutting_keeps_nodes_and_values():
    east = FIJI.cut(Region(-178.5, -100, -12.2, 0))
    assert east.lattice.region == Region(-178, -170, -12, -10)
    assert (east.layer("moho") == FIJI.layer("moho")[-3:, -9:]).all()
    world = tilted(Region(-180, 180, -90, 90), 10)
    seam = world.cut(Region(160, -160, 0, 10))
    assert seam.lattice.longitudes_deg.tolist() == [160, 170, 180, 190, 200]
    assert seam.layer("moho")[0].tolist() == [16, 17, -18, -17, -16]
    with pytest.raises(InputError, match="Widen it"):
        FIJI.cut(Region(0, 10, -30, -10))


def test_grids_on_different_lattices_are_compared_where_both_have_values():
    other = tilted(Region(175.25, 200.25, -40, 0), 2.5)
    change = difference(FIJI, other.with_layer("moho", other.layer("moho") - 3))
    assert np.isnan(change[:, :4]).all()
    assert change[:, 6:] == pytest.approx(-3, abs=1e-4)
    assert np.nanmax(abs(difference(FIJI, other, "vp", 15))) < 1e-5


@pytest.mark.parametrize(
    "text", ["1/2/3", "a/b/c/d", "0/0/0/1", "0/1/5/4", "-44/-10/112/154", "nan/1/0/1", "0/inf/0/1"]
)
def test_bad_regions_say_the_order(text):
    with pytest.raises(InputError, match="W/E/S/N"):
        Region.parse(text)


@given(st.lists(st.tuples(st.floats(-360, 360), st.floats(-90, 90)), min_size=1, max_size=8))
def test_the_region_around_points_holds_them(points):
    assert Region.around(*np.transpose(points)).contains(*np.transpose(points)).all()


def test_the_region_around_points_takes_the_short_way():
    assert Region.around([178.5, -179.5], [-17.5, -16.5], 1) == Region(177, 182, -19, -15)


def test_a_known_point_lands_on_its_mercator_pixel():
    lattice = Lattice.over(Region(112, 154, -44, -10), 0.5)
    peak = ((lattice.nodes()[0] == 134) & (lattice.nodes()[1] == -27.5)).astype(float)
    image = warp_to_mercator(lattice, peak)
    assert (image.west, image.east, image.south, image.north) == (111.75, 154.25, -44.25, -9.75)
    project = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    (left, right, x), (top, bottom, y) = project([image.west, image.east, 134], [image.north, image.south, -27.5])
    height, width = image.values.shape
    centre = [np.average(index + 0.5, weights=image.values) for index in np.indices((height, width))]
    assert centre == pytest.approx([height * (y - top) / (bottom - top), width * (x - left) / (right - left)], abs=0.1)
