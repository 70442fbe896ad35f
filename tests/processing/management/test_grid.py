import numpy as np
import pytest
import xarray as xr


def test_the_cartesian_spline_is_gmts(mohoscope, shared_data, tmp_path):
    expected, out = shared_data / "expected/gmt-surface", tmp_path / "new folder" / "grid.nc"
    done = mohoscope("grid", expected / "points.csv", "--region", "112/154/-44/-10", "--cartesian", "--out", out)
    assert done.returncode == 0 and "SYNTHETIC" in done.stdout
    lines = (expected / "grid_Qr.csv").read_text().splitlines()
    gmt = np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=",")[:, 2].reshape(69, 85)[::-1]
    with xr.open_dataset(out) as grid:
        assert list(grid.data_vars) == ["moho"] and grid.synthetic == "true"
        assert np.sqrt(np.mean((grid.moho.values - gmt) ** 2)) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("west", [-125, 235])
def test_a_western_region_is_written_as_it_was_given(mohoscope, shared_data, tmp_path, west):
    (tmp_path / "points.txt").write_text("40 240 30\n41 241 34\n")
    region, crust1 = f"{west}/{west + 10}/35/45", shared_data / "reference/crust1"
    done = mohoscope("grid", "points.txt", "--region", region, "--reference", crust1, "--out", "m.nc", cwd=tmp_path)
    assert done.returncode == 0 and "exchanged" in done.stderr
    with xr.open_dataset(tmp_path / "m.nc") as grid:
        node = grid.sel(longitude=west + 5, latitude=40)
        assert node.moho == pytest.approx(30) and node.moho_below_sea_level < 29 and abs(node.difference) < 10
        assert np.isnan(grid.moho[0, 0])


@pytest.mark.parametrize(("out", "message"), [("map.png", ".tif (GeoTIFF)"), ("points.csv", "would be lost")])
def test_a_bad_output_name_is_refused_first(mohoscope, tmp_path, out, message):
    (tmp_path / "points.csv").write_text("135,-25,40\n")
    done = mohoscope("grid", "points.csv", "--region", "130/140/-30/-20", "--out", out, cwd=tmp_path)
    assert done.returncode == 1 and message in done.stderr
    assert (tmp_path / "points.csv").read_text() == "135,-25,40\n"
