"""A damaged file is read, or refused by name. No other error gets out, nor a warning of bad arithmetic."""

import pytest
import shapefile
import xarray as xr

from processing.earth.model_table import read_model
from processing.errors import InputError
from processing.references.read import read_reference
from tests.damage import damaged

pytestmark = pytest.mark.filterwarnings("ignore", "error::RuntimeWarning")

NODES = [(130 + n % 6 / 2, -20 - n // 6 / 2) for n in range(30)]
TEXTS = {
    "model": "thickness (km);vp;vs;rho\n2,5;4,1;2,3;2,35\n33;6,4;3,65;2,8\n;8,1;4,5;3,3\n",
    "points": '# Synthetic\nname,lon,lat,moho,error,elev\n"A, B",134.3,19°55\'S,48.5,1.5,366\nC,120,-30.5,35,2,410\n',
    "bare points": "A -20.5 130.2 35 1\nB -21 131 40 0.5\n",
    "stations": "#Network|Station|Latitude|Longitude|StartTime\nZZ|TEST|10|20|30/01/2012 05:10\n",
    "grid": "".join(f"{lon} {lat} 35\n" for lon, lat in NODES),
    "AuSREM": "".join(f"5 {lat} {lon} 6 3.5 2.7 1\n" for lon, lat in NODES),
    "GeoCSV": "# delimiter: |\n# global_slice_depth_km: 2.0\n# vp_units: km/s\n# vp_missing_value: 9\n"
    + "depth|latitude|longitude|vp\n"
    + "".join(f"5|{lat}|{lon}|6.1\n" for lon, lat in NODES[:12]),
    "profile": "ID1\n130.5 -20.5\n35\n5.5 0\n6.5 -20\n7.0 -35\n",
}


def try_damage(reader, path, part=None, count=50):
    reader(path)
    part = part or path
    for content in damaged(part.read_bytes(), count):
        part.write_bytes(content)
        try:
            reader(path)
        except InputError as error:
            assert path.stem in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("kind", TEXTS)
def test_text(tmp_path, kind):
    (path := tmp_path / "damaged.txt").write_text(TEXTS[kind])
    try_damage(read_model if kind == "model" else read_reference, path)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf", ".prj"])
def test_polygons(tmp_path, suffix):
    with shapefile.Writer(path := tmp_path / "damaged.shp") as writer:
        writer.field("NAME")
        writer.poly(
            [[(130, -20), (130, -10), (140, -20), (130, -20)], [(131, -19), (132, -19), (131, -18), (131, -19)]]
        )
        writer.record("Basin")
    path.with_suffix(".prj").write_text(
        'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],'
        'PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]'
    )
    try_damage(read_reference, path, path.with_suffix(suffix), count=20)


def test_emc(tmp_path):
    axes = {"depth": ("depth", [0.0, 5], {"units": "km"}), "latitude": [1.0, 2], "longitude": [3.0, 4]}
    model = xr.Dataset({"vs": (tuple(axes), [[[3.0] * 2] * 2] * 2, {"units": "km/s"})}, axes, {"reference": "Nobody"})
    model.to_netcdf(path := tmp_path / "damaged.nc", format="NETCDF3_CLASSIC")
    try_damage(read_reference, path, count=30)


@pytest.mark.parametrize("damage", ["attribute", "heap"])
def test_netcdf_4(tmp_path, damage):
    notes = {f"note_{n}": "Some words" for n in range(20)}
    axes = {"latitude": [1.0, 2], "longitude": [3.0, 4]}
    xr.Dataset({"moho": (tuple(axes), [[35.0] * 2] * 2)}, axes, notes).to_netcdf(path := tmp_path / "damaged.nc")
    before, mark, after = path.read_bytes().partition({"attribute": b"Some words", "heap": b"GCOL"}[damage])
    path.write_bytes(before + mark + after[:12] + bytes(64) + after[76:])
    with pytest.raises(InputError, match=r"damaged\.nc can't be read as netCDF"):
        read_reference(path)
