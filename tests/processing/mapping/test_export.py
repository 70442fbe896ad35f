import csv
import io
import shutil
import subprocess
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr

from processing.errors import InputError
from processing.mapping.formats.export import FORMATS, grid_bytes, write_grid
from processing.mapping.formats.store import pack_grid, unpack_grid
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.references.read import read_reference
from processing.sphere import Region

ABOUT = Provenance("Île d'essai", "A citation", "Some credit", "CC0-1.0", synthetic=True, revision="3", year="2026")
# Across 180°, and with nodes off the multiples of the spacing, where GMT would guess the registration wrongly.
LATTICE = Lattice.over(Region(177.25, 183.25, -20.25, -16.25), 0.5)
MOHO = np.random.default_rng(0).uniform(20, 40, LATTICE.shape)
MOHO[0, 1] = np.nan
VP = 5 + MOHO / 20 + np.array([0, 0.5, 1])[:, None, None]
GRID = Grid(LATTICE, {"coverage": MOHO * 0, "moho": MOHO, "vp": VP}, ABOUT, np.array([0, 2.5, 10]), notes=("A note.",))

needs_gmt = pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")


def gmt(folder, *arguments):
    done = subprocess.run(["gmt", *arguments], cwd=folder, capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


def test_netcdf_follows_emc(tmp_path):
    write_grid(GRID, tmp_path / "moho.nc")
    write_grid(GRID.only("vp"), tmp_path / "vp.nc")
    with xr.open_dataset(tmp_path / "moho.nc") as flat, xr.open_dataset(tmp_path / "vp.nc") as solid:
        assert list(flat.data_vars) == ["moho", "coverage"]
        assert flat.moho.sel(longitude=182.75, latitude=-19.75) == np.float32(MOHO[1, -2])
        assert flat.moho.long_name == "Moho depth below the surface"
        assert (flat.grid_dim, solid.grid_dim, flat.data_revision, flat.year) == ("2D", "3D", "r3", "2026")
        assert (flat.node_offset, flat.longitude.actual_range.tolist()) == (0, [177.25, 183.25])
        assert (solid.depth.units, flat.moho.units) == ("km", "km")
        assert not any(key.startswith("repository") for key in flat.attrs)
        assert solid.vp.dims == ("depth", "latitude", "longitude")
        assert (solid.depth.positive, solid.geospatial_vertical_max, solid.vp.units) == ("down", 10, "km/s")
        np.testing.assert_array_equal(solid.vp, GRID.layers["vp"])
    with netCDF4.Dataset(tmp_path / "vp.nc") as file:
        assert file.data_model == "NETCDF4_CLASSIC"


@needs_gmt
def test_gmt_reads_the_moho_on_the_right_nodes(tmp_path):
    for name in ("moho.nc", "moho.xyz"):
        write_grid(GRID, tmp_path / name)
    gmt(tmp_path, "xyz2grd", "moho.xyz", "-R177.25/183.25/-20.25/-16.25", "-I0.5", "-Gagain.nc")
    for name in ("moho.nc", "again.nc"):
        info = np.array(gmt(tmp_path, "grdinfo", "-Cn", name).split(), float)
        assert info[[0, 1, 2, 3, 6, 7, 10]].tolist() == [177.25, 183.25, -20.25, -16.25, 0.5, 0.5, 0]
        values = np.array(gmt(tmp_path, "grd2xyz", name, "-ZBLa").split(), float)
        np.testing.assert_allclose(values, MOHO.ravel(), atol=1e-4)


def test_geotiff_is_cloud_optimised_with_pixels_centred_on_nodes(tmp_path):
    write_grid(GRID, tmp_path / "moho.tif")
    write_grid(GRID.only("vp"), tmp_path / "vp.tif")
    with rasterio.open(tmp_path / "moho.tif") as flat, rasterio.open(tmp_path / "vp.tif") as solid:
        assert flat.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert flat.crs.to_epsg() == 4326 and tuple(flat.bounds) == (177, -20.5, 183.5, -16)
        assert next(flat.sample([(182.75, -19.75)]))[0] == np.float32(MOHO[1, -2])
        assert flat.read(1, masked=True).mask.sum() == 1
        assert (flat.units[0], flat.tags()["license"]) == ("km", "CC0-1.0")
        assert solid.descriptions == ("vp at 0 km", "vp at 2.5 km", "vp at 10 km")
        np.testing.assert_array_equal(solid.read()[:, ::-1], GRID.layers["vp"])


def test_geocsv_has_longitude_varying_fastest():
    lines = grid_bytes(GRID.only("vp"), "geocsv").decode().splitlines()
    assert lines[0] == "# dataset: GeoCSV2.0" and {"# delimiter: |", "# z_positive: down"} <= set(lines)
    rows = np.genfromtxt([line for line in lines if line[0] != "#"], delimiter="|", names=True)
    assert rows.dtype.names == ("depth", "latitude", "longitude", "vp")
    assert rows["longitude"][:2].tolist() == [177.25, 177.75]
    np.testing.assert_allclose(rows["vp"], VP.ravel(), atol=1e-5)


@pytest.mark.parametrize("format", FORMATS)
def test_files_are_repeatable_and_carry_their_provenance(format):
    content = grid_bytes(GRID, format)
    assert content == grid_bytes(unpack_grid(pack_grid(GRID)), format)
    for text in ("SYNTHETIC: Île d", "A citation", "Some credit", "CC0-1.0", "below the surface"):
        assert text.encode() in content
    assert b"SYNTHETIC" not in grid_bytes(replace(GRID, provenance=Provenance("Real")), format)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".xyz"])
@pytest.mark.parametrize("layer", ["moho", "vp"])
def test_our_files_import_again_still_marked_synthetic(tmp_path, suffix, layer):
    write_grid(GRID.only(layer), tmp_path / f"out{suffix}")
    back = read_reference(tmp_path / f"out{suffix}").grid
    assert (back.lattice, back.datum) == (LATTICE, "surface")
    assert back.provenance.synthetic and back.provenance.licence == "CC0-1.0"
    np.testing.assert_allclose(back.layers[layer], GRID.layers[layer], atol=1e-4)


@pytest.mark.parametrize("format", ["geocsv", "xyz"])
def test_users_text_stays_text(format):
    awkward = replace(GRID, provenance=Provenance('a\n1|2|3\r\n4 5 6,=SUM(A1);@x,"+1"'))
    text = grid_bytes(awkward, format).decode()
    assert sum(line[0].isdigit() or line[0] == "-" for line in text.splitlines()) == MOHO.size
    for separator in ",;|":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_the_store_loses_nothing_and_notices_damage():
    packed = pack_grid(GRID)
    back = unpack_grid(memoryview(packed))
    assert (back.lattice, back.provenance, back.notes) == (LATTICE, ABOUT, GRID.notes)
    assert [(name, values.tobytes()) for name, values in back.layers.items()] == [
        (name, values.tobytes()) for name, values in GRID.layers.items()
    ]
    for damaged in (packed[:-9], b"", packed[:99] + b"?" + packed[100:]):
        with pytest.raises(InputError, match="backup"):
            unpack_grid(damaged)
