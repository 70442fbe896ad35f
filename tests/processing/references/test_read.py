import csv
import io
import shutil
import subprocess

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
import xarray as xr

from processing.errors import InputError
from processing.references.read import find_references, read_reference
from processing.references.sets import PointSet
from processing.sphere import Region

NODES = [(lon, lat) for lat in np.arange(-20, -23.1, -0.5) for lon in np.arange(130, 134.1, 0.5)]


def moho(longitude, latitude):
    return longitude / 10 - latitude


@pytest.fixture(scope="module")
def real(shared_data):
    found = find_references(shared_data)
    assert not found.skipped
    return {each.name: each for each in found.sets}


@pytest.mark.slow
def test_every_real_set_is_found_with_its_credit_and_licence(real):
    counts = {name: len(each.points) for name, each in real.items() if isinstance(each, PointSet)}
    assert counts == {"seiscrust": 26_725, "ears": 7146, "ausmoho-points": 1174, "seiscrust-vp-profiles": 77}
    assert len(real) == 11
    for each in real.values():
        assert each.provenance.credit and each.provenance.licence and not each.provenance.synthetic


def test_seiscrust_depths_credit_their_studies(real):
    citations = {point.study: point.citation for point in real["seiscrust"].points}
    assert "Refining the Moho across the Australian continent" in citations["Kennett2023"]
    assert "Thomson Orogen" in citations["KennettLiang2021"]
    assert "USGS" in citations["86D.2"]
    assert np.mean([bool(point.citation) for point in real["seiscrust"].points]) > 0.75


def test_real_profiles_and_weights(real):
    profile = next(point for point in real["seiscrust-vp-profiles"].points if point.name == "ID207").vp_profile
    assert profile.depths_km[-1] == 35 and 5.5 < profile.mean[0] < profile.mean[-1] < 7
    assert (
        Region(105, 160, -46, -9)
        .contains(*np.transpose([(p.longitude_deg, p.latitude_deg) for p in real["ausmoho-points"].points]))
        .all()
    )
    assert min(point.weight for point in real["ausmoho-points"].points) == 0.4


def test_crust1_lies_the_right_way_round(real):
    grid = real["crust1"].grid
    assert grid.sample("moho", 88.5, 32.5) - 4.5 > grid.sample("moho_below_sea_level", 88.5, 32.5) > 60
    assert grid.sample("moho", 180, 20) < 15


@pytest.mark.parametrize(("place", "name"), [((121.5, -30.7), "Yilgarn Craton"), ((145.5, -42), "Western Tasmania")])
def test_domain_names_join_their_shapes(real, place, name):
    domains = real["domains-sep2011"].domains
    assert len(domains) == 16
    assert [domain.name for domain in domains if domain.geometry.contains(shapely.Point(place))] == [name]


def test_station_lists_hold_each_station_once(real):
    lists = [each.stations for name, each in real.items() if name.startswith("stations")]
    assert len(lists) == 5
    for stations in lists:
        assert len({(station.id, station.network_start_year) for station in stations}) == len(stations) > 20
    armidale = next(station for stations in lists for station in stations if station.id == "AU.ARMA")
    assert (armidale.latitude_deg, armidale.longitude_deg) == pytest.approx((-30.42, 151.63), abs=0.01)


def test_projected_domains_come_back_in_degrees(tmp_path):
    with shapefile.Writer(tmp_path / "basins") as writer:
        writer.field("NAME")
        writer.poly([[(5e5, 7e6), (5e5, 7.1e6), (6e5, 7e6), (5e5, 7e6)]])
        writer.record("O'Hara Basin")
    with pytest.raises(InputError, match=r"\.prj"):
        read_reference(tmp_path / "basins.shp")
    (tmp_path / "basins.prj").write_text(pyproj.CRS(32753).to_wkt("WKT1_ESRI"))
    (domain,) = read_reference(tmp_path / "basins.shp").domains
    assert (domain.name, domain.geometry.bounds[0]) == ("O'Hara Basin", pytest.approx(135))


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("AusMoho2012.xyz", "", "{1} {0} {2}"),
        ("AR23-moho-hmp.txt", "A made-up header\n" * 9 + "9 7\n130 134 0.5\n", "{0} {1} {2}"),
    ],
)
def test_ausmoho_grids(tmp_path, name, header, row):
    (tmp_path / name).write_text(header + "".join(row.format(*node, moho(*node)) + "\n" for node in NODES))
    grid = read_reference(tmp_path / name).grid
    assert grid.lattice.region == Region(130, 134, -23, -20) and "Kennett" in grid.provenance.credit
    assert grid.layer("moho") == pytest.approx(moho(*grid.lattice.nodes()))


def test_a_text_grid_is_read_by_its_header_and_only_if_it_is_a_moho(tmp_path):
    rows = "".join(f"6.5,{lat},{lon - 110}\n" for lon, lat in NODES)
    (tmp_path / "grid.csv").write_text("Moho (km),lat,lon\n" + rows)
    assert read_reference(tmp_path / "grid.csv").grid.lattice.region == Region(20, 24, -23, -20)
    (tmp_path / "grid.csv").write_text("vp,lat,lon\n" + rows)
    with pytest.raises(InputError, match="lacks moho"):
        read_reference(tmp_path / "grid.csv")


def test_ausrem_with_its_mask_and_repeated_labels(tmp_path):
    lines = ["A made-up header"] * 14
    for depth in (5, 10):
        lines += ["depth | lat | lon | vp | vsv | rho | mask"]
        lines += [f"{depth} {lat} {lon} {6 + depth / 50} 3.5 2.7 {float(lon < 134)}" for lon, lat in NODES]
    (tmp_path / "AuSREM-C.txt").write_text("\n".join(lines))
    grid = read_reference(tmp_path / "AuSREM-C.txt").grid
    assert grid.volumes == ("vp", "vs", "density") and grid.depths_km.tolist() == [5, 10]
    assert grid.sample("vp", 131, -21) == pytest.approx([6.1, 6.2])
    assert np.isnan(grid.sample("vs", 134, -21)).all()


@pytest.mark.parametrize("longitudes", [[350, 355, 0, 5], [-10, -5, 0, 5], [170, 175, -180, -175], range(0, 361, 5)])
@pytest.mark.parametrize(
    "vertical",
    [
        ("depth", [0, 10], {"units": "km", "positive": "down"}),
        ("elevation", [0, -10_000], {"units": "meters"}),
        ("depth", [0, -10], {"units": "km", "positive": "up"}),
    ],
)
def test_emc_models_in_any_convention(tmp_path, longitudes, vertical):
    longitudes, latitudes = np.array(longitudes, "f4"), np.array([10.4, 10.2, 10], "f4")
    vs = 3000 + longitudes[:, None, None] % 360 + latitudes[:, None] * 10 + np.array([0, 500])
    names = ("longitude", "latitude", vertical[0])
    layers = {"vsv": (names, vs, {"units": "m.s-1"}), "vp": (names, vs * 0, {"units": "%"})}
    axes = {"longitude": longitudes, "latitude": latitudes, vertical[0]: vertical}
    xr.Dataset(layers, axes, {"title": "Made up", "reference": "Nobody"}).to_netcdf(tmp_path / "model.nc")
    grid = read_reference(tmp_path / "model.nc").grid
    assert grid.volumes == ("vs",) and any("vp was left out" in note for note in grid.notes)
    assert grid.depths_km.tolist() == [0, 10] and grid.provenance.citation == "Nobody"
    for longitude in longitudes:
        assert grid.sample("vs", longitude, 10.4) == pytest.approx(np.array([3.104, 3.604]) + longitude % 360 / 1000)


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
def test_a_pixel_registered_gmt_grid_of_heights_in_metres(tmp_path):
    command = "gmt grdmath -R130/134/-23/-20 -I0.5 -r -fg Y 1000 MUL = moho.grd"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    grid = read_reference(tmp_path / "moho.grd").grid
    assert grid.lattice.cell_edges == (130, 134, -23, -20)
    assert grid.sample("moho", 131, -21.3) == pytest.approx(21.3)


def resave(text, way):
    """As a spreadsheet would, which pads and quotes the comments too."""
    separator, quoting, encoding, ending = way
    saved = io.StringIO()
    for row in csv.reader(io.StringIO(text)):
        cells = [cell.replace(".", ",").replace("-", "−") if separator == ";" else cell.upper() for cell in row]
        csv.writer(saved, delimiter=separator, quoting=quoting, lineterminator=ending).writerow(
            [*row, "", ""] if row[0].startswith("#") else cells
        )
    return saved.getvalue().encode(encoding)


@pytest.mark.parametrize(
    "way",
    [
        (";", csv.QUOTE_MINIMAL, "utf-8-sig", "\r\n"),
        ("\t", csv.QUOTE_MINIMAL, "utf-16", "\r"),
        (",", csv.QUOTE_MINIMAL, "cp1252", "\n\n"),
    ],
)
@pytest.mark.parametrize(
    "header", ["", "Our map\nlon,lat,moho\n", "# delimiter: |\n# global_license: CC0\nlon,lat,moho\n"]
)
def test_a_text_grid_is_the_same_however_it_was_saved(tmp_path, header, way):
    text = header + "".join(f"{lon},{lat},{moho(lon, lat)}\n" for lon, lat in NODES)
    (tmp_path / "grid.csv").write_bytes(resave(text, way))
    grid = read_reference(tmp_path / "grid.csv").grid
    assert grid.lattice.region == Region(130, 134, -23, -20) and grid.provenance.licence == "CC0" * ("#" in header)
    assert grid.layer("moho") == pytest.approx(moho(*grid.lattice.nodes()))


@pytest.mark.parametrize("name", ["[é] données (2019) a*b?#c.nc", "donn\udce9es.nc"])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_netcdf_grid_under_any_name(tmp_path, form, name):
    flat = xr.Dataset({"moho": (("lat", "lon"), np.full((2, 2), 35.0))}, {"lat": [1.0, 2], "lon": [3.0, 4]})
    flat.to_netcdf(path := tmp_path / "plain.nc", format=form)
    assert (read_reference(path.rename(tmp_path / name)).grid.layer("moho") == 35).all()


def test_a_described_grid_may_have_a_column_of_words(tmp_path):
    rows = "".join(f"{lon}|{lat}|35|checked\n" for lon, lat in NODES)
    (tmp_path / "grid.csv").write_text(f"# global_title: Made up\nlongitude|latitude|moho|remark\n{rows}")
    assert (read_reference(tmp_path / "grid.csv").grid.layer("moho") == 35).all()


def test_a_grid_names_its_bad_rows_and_a_doubtful_order(tmp_path):
    rows = [f"{lon - 110} {lat} 35" for lon, lat in NODES]
    (tmp_path / "grid.xyz").write_text("\n".join([*rows[:20], "21 -21 deep", *rows[21:]]))
    grid = read_reference(tmp_path / "grid.xyz").grid
    assert np.isnan(grid.layer("moho")).sum() == 1 and "line 21" in grid.notes[0] and "either could" in grid.notes[1]


def test_bad_files_are_named_and_the_rest_still_read(tmp_path):
    bad = {"a.nc": b"\x89HDF cut", "b.shp": b"\0" * 30, "c.csv": b"", "d.txt": b"# global_title: x\n1|2\n3\n"}
    for name, content in (
        bad | {"README.txt": b"Hello", "good.csv": b"135,-25,40\n", "good.txt": b"135 -25 40\n"}
    ).items():
        (tmp_path / name).write_bytes(content)
    found = find_references(tmp_path)
    assert [each.name for each in found.sets] == ["good", "good-2"]
    assert all(name in reason for name, reason in zip(bad, found.skipped, strict=True))
    with pytest.raises(InputError, match="several sets"):
        read_reference(tmp_path)


def test_a_spreadsheets_error_or_an_empty_column_in_a_grid_is_reported(tmp_path):
    nodes = [f"{130 + n % 6},{-20 - n // 6}," for n in range(30)]
    (path := tmp_path / "grid.csv").write_text("lon,lat,moho\n#N/A,-20,35\n" + "".join(f"{n}35\n" for n in nodes[1:]))
    assert "line 2: longitude is missing" in read_reference(path).grid.notes[0]
    path.write_text("lon,lat,moho\n" + "\n".join(nodes))
    with pytest.raises(InputError, match="no value at any node"):
        read_reference(path)
