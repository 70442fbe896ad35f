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


def table(header, row, title=""):
    """Twelve made-up stations, of which the first is 1,200 m high on a crust of 42.0 ± 2.5 km."""
    cells = [{"x": -70 + n / 2, "y": -25.5, "e": 1200 + 200 * n, "h": 42.0 + n, "b": 40.8 + 0.8 * n} for n in range(12)]
    return title + "\n".join([header, *(row.format(**each) for each in cells)]) + "\n"


@pytest.mark.parametrize(
    ("header", "title"),
    [
        ("Moho depth (km below sea level)", ""),
        ("moho_bsl", ""),
        ("moho_below_sea_level", ""),
        ("moho_bsl_km", ""),
        ("Moho [km b.s.l.]", ""),
        ("Depth (km relative to sea level)", ""),
        ("moho\n,,m,km bsl", ""),
        ("moho", "# Moho depths are in km below mean sea level\n"),
        ("Moho depth beneath sea level", ""),
        ("Moho (km below geoid)", ""),
        ("moho", "# Depths are given beneath sea level\n"),
        ("moho", "# Moho depths with respect to sea level\n"),
        ("moho", "Moho depths, referenced to MSL\n"),
        ("moho", "# datum: sea level\n"),
    ],
)
def test_depths_below_sea_level_get_their_elevations_added(read, header, title):
    found = read(table(f"lon,lat,elevation,{header}", "{x},{y},{e},{b:.1f}", title))
    assert [point.moho_km for point in found.points] == pytest.approx(range(42, 54))
    assert "elevation was added" in found.notes[-1]


@pytest.mark.parametrize(
    "title", ["# Moho depths, and elevations relative to sea level\n", "# Depths are not below sea level\n"]
)
def test_the_datum_of_the_elevations_is_not_the_mohos(read, title):
    assert read(table("lon,lat,elevation (m above sea level),moho", "{x},{y},{e},{h}", title)).points[0].moho_km == 42


def test_depths_below_sea_level_without_elevations_say_what_was_assumed(read):
    found = read(table("lon,lat,moho (km bsl)", "{x},{y},{b}"))
    assert (found.points[0].moho_km, found.points[0].elevation_m) == (40.8, 0) and "no elevations" in found.notes[0]


def test_elevations_that_may_be_kilometres_are_not_guessed(read):
    found = read(table("lon,lat,elevation,moho", "{x},{y},1.25,{h}"))
    assert found.points[0].elevation_m is None and "may be m or km" in found.notes[0]
    with pytest.raises(InputError, match="may be m or km"):
        read(table("lon,lat,elevation,moho_bsl", "{x},{y},1.25,{b}"))


@pytest.mark.parametrize("rival", ["Depth", "Z", "Depth (m)"])
def test_h_outranks_a_sensors_depth_and_both_are_named(read, rival):
    found = read(table(f"Station,Lon,Lat,{rival},H,Owner", "A,{x},{y},5,{h},us"))
    assert found.points[0].moho_km == 42 and "'H' as moho" in found.columns and "12 of 12 rows" in found.columns
    assert found.notes[0].endswith(f"passed over: {rival}, Owner.") and "could be the Moho too" in found.notes[1]


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("", "{x} {y} {e} {h} 2.5 study", "more like an elevation. Add a header"),
        ("", "{x} {y} 5200 {h}", "more like an elevation"),
        ("", "{x} {y} {h}0e1 {h}", "outside 2-120 km"),
        ("", "{x} {y} 25 {h}", "could as well be the Moho"),
        ("lon,lat,h,depth", "{x},{y},{e},{h}", "Passed over: depth"),
        ("lon,lat,depth,crust", "{x},{y},3,{h}", "Name the Moho's column"),
        ("lon,lat,Depth,Moho_RF", "{x},{y},30,{h}", "'Depth' and 'Moho_RF' could both be"),
        ("lon,lat,Depth,other", "{x},{y},100,{h}", "most rows are outside 5-90 km"),
        ("lon,lat,Depth (m),other", "{x},{y},3,{h}", "Passed over: other"),
        ("lon,lat,Moho (TWT s)", "{x},{y},14.5", "holds times"),
    ],
)
def test_a_guess_that_gives_no_crust_is_refused(read, header, row, words):
    with pytest.raises(InputError, match=words):
        read(table(header, row))


def test_thin_crust_that_is_named_so_is_believed(read):
    assert read(table("lon,lat,moho", "{x},{y},4.5")).points[0].moho_km == 4.5


@pytest.mark.parametrize("blank", ["-9999", "-999.25", "9999", "-99", "0", "-1", "1e30", "-2147483648"])
def test_placeholders_in_most_rows_do_not_become_the_data(read, blank):
    found = read(table("lon,lat,H", "{x},{y},{h}") + f"-60,-20,{blank}\n" * 20)
    assert [point.moho_km for point in found.points] == list(range(42, 54))
    assert len(found.skipped) == 20 and "stands for no data" in found.skipped[0]


def test_placeholders_in_other_columns_leave_the_depth(read):
    point = read(table("lon,lat,H,err,elev,kappa", "{x},{y},{h},-9999,-9999.0,-999")).points[0]
    assert (point.moho_km, point.moho_sd_km, point.elevation_m, point.vp_vs) == (42, None, None, None)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(
            (f"lon,lat,H,{name}", "{x},{y},{h},2.5")
            for name in ("Hstd", "H_err", "dH", "sigma_H", "moho_unc (km)", "±")
        ),
        ("lon,lat,σH,H", "{x},{y},2.5,{h}"),
        ("lon,lat,H,ΔH", "{x},{y},{h},2.5"),
        ("lon,lat,Vp,err,H,err", "{x},{y},6.3,0.1,{h},2.5"),
        ("lon,lat,κ,±,H,±", "{x},{y},1.75,0.03,{h},2.5"),
        ("lon,lat,H,events,quality,error", "{x},{y},{h},40,A,2.5"),
        ("lon,lat,k,err,H,H_err", "{x},{y},1.75,0.03,{h},2.5"),
        ("lon,lat,H (km),Vp/Vs", "{x},{y},{h} ± 2.5,1.75 ± 0.03"),
        ("lon,lat,H ± sd (km)", "{x},{y},{h}+/-2.5"),
        ("lon,lat,H", "{x},{y},{h} (2.5)"),
        ("lon,lat,H", "{x},{y},{h} ± 2.5 km"),
        ("lon;lat;H (m)", "{x};{y};42000 ± 2500"),
        ("lon;lat;H", "{x};{y};42,0 ± 2,5"),
        ("lon lat H ± σ elev", "{x} {y} {h} ± 2.5 {e}"),
        ("", "{x} {y} {h} +- 2.5"),
    ],
)
def test_errors_as_papers_write_them(read, header, row):
    point = read(table(header, row)).points[0]
    assert (point.moho_km, point.moho_sd_km) == pytest.approx((42, 2.5))


def test_the_error_of_vp_vs_is_not_the_mohos(read):
    found = read(table("lon,lat,H,k,err", "{x},{y},{h},1.75,0.03"))
    assert found.points[0].moho_sd_km is None and found.notes[0].endswith("passed over: err.")


@pytest.mark.parametrize("others", ["poisson,std", "Vp,err", "n,error (%)", "n,H_err (2σ)"])
def test_what_is_not_the_mohos_sd_is_passed_over(read, others):
    found = read(table(f"lon,lat,H,{others}", "{x},{y},{h},0.25,0.01"))
    assert found.points[0].moho_sd_km is None and found.notes[-1].endswith(f"{others.partition(',')[2]}.")


def test_a_footnote_may_give_the_datum(read):
    text = table("lon,lat,elevation,moho", "{x},{y},{e},{b:.1f}") + "# Depths are below sea level.\n"
    assert read(text).points[0].moho_km == pytest.approx(42)


def test_sigma_may_be_poissons_ratio(read):
    found = read(table("lon,lat,H,σ", "{x},{y},{h},0.2{e}"))
    assert found.points[0].moho_sd_km is None and "Poisson" in found.notes[0]
