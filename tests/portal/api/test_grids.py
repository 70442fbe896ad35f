import io

import numpy as np
import pytest
import rasterio
import xarray

from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from processing.mapping.grid import Grid, Provenance
from processing.references.sets import GridSet
from tests.portal.factories import stored_result

URL = "/api/v1/releases/pacific-v1/"


def test_point_profile_and_section_follow_the_known_slope_across_180(client, release):
    point = client.get(f"{URL}point/?latitude=-18&longitude=-178.5").json()
    assert point["synthetic"] and point["values"]["moho"] == pytest.approx(31.5, abs=0.5)
    assert point["moho_band_km"][0] < 31.5 < point["moho_band_km"][1]
    assert [station["station"] for station in point["stations"][:2]] == ["SY.P1", "SY.P4"]
    assert point["stations"][0]["distance_km"] == pytest.approx(52.9, abs=0.1)

    outside = client.get(f"{URL}point/?lat=40&lon=0").json()
    assert (outside["values"]["moho"], outside["moho_band_km"], outside["stations"]) == (None, None, [])

    profile = client.get(f"{URL}profile/?lat=-18&lon=180").json()
    assert np.interp([5, 50], profile["depth_km"], profile["values"]["vp"]) == pytest.approx([6.1, 8.1], abs=0.1)

    section = client.get(f"{URL}section/?start=178,-18&end=-178,-18&samples=5&layers=moho,vs").json()
    assert section["values"]["moho"] == pytest.approx([28, 29, 30, 31, 32], abs=0.5)
    assert np.shape(section["values"]["vs"]) == (len(section["depth_km"]), 5)


@pytest.mark.slow
def test_a_cut_grid_reads_back_the_same_in_every_format(client, release, tmp_path):
    def download(query):
        return client.get(f"{URL}grid/?region=179/-178/-19/-17&{query}").getvalue()

    expected = float(release.grid.sample("moho", 181, -18))
    for name, query in {"maps": "format=netcdf", "volume": "layers=vp,vp_sd", "slice": "layers=vp&depth=50"}.items():
        (tmp_path / f"{name}.nc").write_bytes(download(query))
    maps, volume, deep = (xarray.load_dataset(tmp_path / f"{name}.nc") for name in ("maps", "volume", "slice"))
    assert maps.moho.shape == (5, 7) and maps.moho.sel(longitude=181, latitude=-18) == expected
    np.testing.assert_array_equal(volume.vp.sel(depth=50), deep.vp)
    with rasterio.open(io.BytesIO(download("format=geotiff"))) as tiff:
        assert next(tiff.sample([(181, -18)]))[0] == expected
    rows = np.loadtxt(io.BytesIO(download("format=xyz&layers=moho")))
    assert rows[(rows[:, 0] == 181) & (rows[:, 1] == -18), 2] == pytest.approx([expected], abs=0.01)
    assert download("format=geocsv").startswith(b"# dataset: GeoCSV")


@pytest.mark.slow
def test_a_box_that_looks_swapped_is_cut_as_it_stands_with_a_note(client, release):
    notes = {"179/176": "give 176/179/-19/-17.", "-178/179": "give 179/-178/-19/-17."}
    for edges in (*notes, "-180/180", "0/360", "10/-178", "179/40"):
        reply = client.get(f"{URL}grid/?region={edges}/-19/-17&format=xyz")
        assert reply.status_code == 200
        assert reply["Mohoscope-Note"].endswith(notes[edges]) if edges in notes else "Mohoscope-Note" not in reply


@pytest.mark.slow
def test_a_comparison_is_the_other_minus_this(client, pacific, release):
    for slug, synthetic in (("deeper", True), ("observed", False)):
        layers = {"moho": release.grid.layers["moho"] + 2 + synthetic}
        store_reference(GridSet(slug, Grid(release.grid.lattice, layers, Provenance(slug, synthetic=synthetic))))
    answer = client.get(f"{URL}compare/?with=deeper").json()
    assert (answer["mean"], answer["rms"]) == pytest.approx((3, 3), abs=1e-3)
    assert "with" in client.get(f"{URL}compare/?with=observed").json()
    stored_result("P4", -18, 180, moho_km=20, seed=1)
    publish(pacific)
    assert client.get(f"{URL}compare/?with=pacific-latest").json()["mean"] < 0


def test_released_files_have_etags_ranges_and_open_cors(client, release):
    file = next(file for file in client.get(URL).json()["files"] if file["name"].endswith(".csv"))
    whole = client.get(file["url"], headers={"Accept-Encoding": "gzip", "Accept": "text/csv"})
    content, etag = whole.getvalue(), f'"{file["sha256"]}"'
    assert (whole["ETag"], whole["Access-Control-Allow-Origin"], len(content)) == (etag, "*", file["size_bytes"])
    assert "immutable" in whole["Cache-Control"]
    assert (
        "immutable"
        not in client.get(file["url"].replace("-v1/", "-latest/"), headers={"Range": "bytes=0-0"})["Cache-Control"]
    )
    assert client.get(file["url"], headers={"If-None-Match": etag}).status_code == 304
    for span, part in {"10-19": content[10:20], "-5": content[-5:], "100-": content[100:]}.items():
        response = client.get(file["url"], headers={"Range": f"bytes={span}"})
        assert (response.status_code, response.content) == (206, part)
    assert client.get(file["url"], headers={"Range": "bytes=99999999-"}).status_code == 416
    assert client.get(file["url"], headers={"Range": "bytes=0-9", "If-Range": '"older"'}).getvalue() == content
    assert client.options(file["url"], headers={"Access-Control-Request-Method": "GET"}).status_code == 204
