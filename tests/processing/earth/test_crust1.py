import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.crust1 import FILE_NAMES, read_crust1
from processing.errors import InputError


@pytest.fixture(scope="module")
def crust1(shared_data):
    return read_crust1(shared_data / "reference")


def test_tibet_is_high_and_thick_and_the_pacific_deep_and_thin(crust1):
    tibet, pacific = crust1.column(32.5, 88.5), crust1.column(10.5, -140.5)
    assert tibet.moho_km > 65 and tibet.surface_km > 4.5 and tibet.water_km == 0
    assert 5 < pacific.moho_km < 9 and pacific.water_km == -pacific.surface_km > 4
    assert crust1.column(-80, 90).names[0] == "ice"


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_every_column_is_a_solid_crust_in_either_longitude_range(crust1, latitude, longitude):
    column = crust1.column(latitude, round(longitude, 3))
    assert column.vp_km_s[-1] > 7 > np.average(column.vp_km_s, weights=column.thickness_km)
    assert column.moho_km == crust1.column(latitude, round(longitude, 3) + 360).moho_km


def test_columns_agree_with_the_map(crust1):
    along_a_row = [crust1.column(-20.5, longitude).moho_km for longitude in np.arange(-179.5, 180)]
    assert along_a_row == pytest.approx(crust1.moho_km[110], abs=0.05)


def test_missing_and_cut_files_are_named(tmp_path):
    with pytest.raises(InputError, match="mohoscope download"):
        read_crust1(tmp_path)
    for name in FILE_NAMES:
        (tmp_path / name).write_text("1 2 3\n")
    with pytest.raises(InputError, match=r"crust1\.bnds: expected 64,800 rows"):
        read_crust1(tmp_path)
