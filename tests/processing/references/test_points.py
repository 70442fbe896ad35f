import pytest

from processing.errors import InputError
from processing.references.points import read_points
from processing.sphere import Region


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "depths.csv").write_text(text)
        return read_points(tmp_path / "depths.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat,value,weight\n-120.5,40.25,35.5,0.5\n-119,41,30,1\n",
        "My survey\n\nLatitude;Longitude;Moho depth (km);Weight\n40,25;239,5;35,5;0,5\n41;241;30;1\n",
        "LAT,LONG,MOHO (m),wt\n40.25,-120.5,35500,0.5\n41,-119,30000,1\n",
        "-120.5 40.25 35.5 0.5\n-119 41 30 1\n",
        "40.25 239.5 -35500 0.5\n41 241 -30000 1\n",
        "AB01 40.25 -120.5 35.5 0.5\nAB02 41 -119 30 1\n",
        "AB01;40,25;-120,5;35,5;0,5\rAB02;41;-119;30;1",
        "Moho depths of ours\n-120.5 40.25 35.5 0.5\n-119 41 30 1\n",
        "1 40.25 -120.5 35.5 0.5\n2 41 -119 30 1\n",
    ],
)
def test_every_spelling_gives_the_same_points(read, text):
    found = read(text)
    assert [(p.longitude_deg, p.latitude_deg, p.moho_km, p.weight) for p in found.points] == [
        (-120.5, 40.25, pytest.approx(35.5), 0.5),
        (-119, 41, pytest.approx(30), 1),
    ]
    assert not found.provenance.synthetic


def test_errors_and_heights_keep_their_units(read):
    point = read("station,lon,lat,moho_m,error,elevation_km\nAB,20,-30,35000,±1500,1.2\n").points[0]
    assert (point.name, point.moho_sd_km, point.elevation_m) == ("AB", pytest.approx(1.5), pytest.approx(1200))


def test_an_ambiguous_order_is_settled_by_the_region_or_else_flagged(read):
    text = "-28 24 38\n-27 25 40\n"
    assert "either coordinate" in read(text).notes[-1]
    settled = read(text, region=Region(20, 30, -35, -20))
    assert settled.points[0].longitude_deg == 24 and "exchanged" in settled.notes[-1]


def test_headers_that_contradict_the_numbers_are_refused(read):
    with pytest.raises(InputError, match="look swapped"):
        read("lon,lat,moho\n-25,135,40\n30,80,60\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,lat,lon,depth_km\n2012-01-30T05:10:59,-14,-75,34\n", "list of earthquakes"),
        ("thickness_km,vp_km_s,vs_km_s,density\n35,6.5,3.7,2.8\n", "header lacks longitude, latitude"),
    ],
)
def test_other_tables_are_not_taken_for_moho_depths(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_bad_rows_are_skipped_by_line(read):
    found = read("lon,lat,moho\n135,-25,40\n136,-25,-999\n137,-25,\n138,-95,40\n139,-25,41\n")
    assert [point.longitude_deg for point in found.points] == [135, 139]
    assert sorted(note.split("line ")[1][0] for note in found.notes) == ["3", "4", "5"]


@pytest.mark.parametrize(("comment", "synthetic"), [("SYNTHETIC points", True), ("synthetic: false", False)])
def test_synthetic_tables_stay_so(read, comment, synthetic):
    assert read(f"# {comment}\nlon,lat,moho\n135,-25,40\n").provenance.synthetic == synthetic


def test_a_file_beside_the_table_gives_its_credit(read, tmp_path):
    (tmp_path / "depths.credit.toml").write_text('credit = "Our survey"\nlicence = "CC0-1.0"')
    assert read("135 -25 40\n").provenance.credit == "Our survey"
    (tmp_path / "depths.credit.toml").write_text("colour = 3")
    with pytest.raises(InputError, match="colour is not understood"):
        read("135 -25 40\n")
