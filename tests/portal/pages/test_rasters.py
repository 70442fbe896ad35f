import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from pyproj import Transformer

from portal.pages.colours import Scale, palette
from portal.pages.rasters import raster
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.sphere import Region

TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True, force_over=True)
LATTICE = Lattice.over(Region(160, -160, -55, -10), 0.5)
LONGITUDES, LATITUDES = LATTICE.nodes()


def grid(**layers):
    return Grid(LATTICE, layers, Provenance("Made up", synthetic=True))


def value_at(picture, longitude, latitude):
    """Read a pixel as a web map would lay it down, with PROJ's Mercator. None where it is clear."""
    image = Image.open(io.BytesIO(picture.png))
    (south, west), (north, east) = picture.bounds
    (left, right, x), (top, bottom, y) = TO_MERCATOR.transform([west, east, longitude], [north, south, latitude])
    pixel = int(image.width * (x - left) / (right - left)), int(image.height * (y - top) / (bottom - top))
    *colour, alpha = image.convert("RGBA").getpixel(pixel)
    shade = np.abs(palette(picture.scale.layer, 255).astype(int) - colour).sum(axis=1).argmin()
    return picture.scale.low + (picture.scale.high - picture.scale.low) * shade / 254 if alpha else None


@pytest.mark.slow
@pytest.mark.parametrize("longitude, latitude", [(165, -15), (180, -33), (195, -50)])
def test_a_known_point_has_its_colour(longitude, latitude):
    by_latitude, by_longitude = (raster(grid(moho=values), "moho", None, None) for values in (-LATITUDES, LONGITUDES))
    assert value_at(by_latitude, longitude, latitude) == pytest.approx(-latitude, abs=0.15)
    assert value_at(by_longitude, longitude, latitude) == pytest.approx(longitude, abs=0.15)


def test_masked_nodes_are_clear():
    picture = raster(grid(moho=np.where(LATITUDES < -30, np.nan, 35)), "moho", None, None)
    assert value_at(picture, 170, -31) is None
    assert value_at(picture, 170, -29) == pytest.approx(35, abs=0.01)


def test_a_comparison_is_negative_where_ours_is_deeper_on_a_scale_centred_on_zero():
    picture = raster(grid(moho=np.full(LATTICE.shape, 40)), "moho", None, grid(moho=np.full(LATTICE.shape, 37)))
    assert (picture.mean, picture.rms) == pytest.approx((-3, 3))
    assert picture.scale.low == -picture.scale.high
    assert value_at(picture, 170, -30) == pytest.approx(-3, abs=0.05)


def test_variation_within_the_uncertainty_does_not_fill_the_scale():
    picture = raster(grid(moho=40 + LATITUDES / 100, moho_sd=np.full(LATTICE.shape, 3)), "moho", None, None)
    assert picture.typical_sd == 3 and picture.scale.high - picture.scale.low >= 6


def test_misfits_near_one_stay_in_the_middle_of_their_scale():
    assert Scale.spanning("misfit", np.array([0.9, 1.3])) == Scale("misfit", 0, 2)


@given(st.lists(st.floats(0, 100) | st.just(np.nan), max_size=30), st.sampled_from(["moho", "difference", "coverage"]))
def test_every_scale_has_a_width_and_holds_the_median(values, layer):
    scale, known = Scale.spanning(layer, np.array(values)), [value for value in values if value == value]
    assert scale.low < scale.high
    assert not known or scale.low - 1e-6 <= np.median(known) <= scale.high + 1e-6
