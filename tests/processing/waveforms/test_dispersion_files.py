from itertools import product

import pytest

from processing.errors import InputError
from processing.records import DispersionCurve, Station
from processing.waveforms.dataset import scan
from processing.waveforms.dispersion_files import curves_at, read_dispersion

HERE = Station("AU", "STA", -20.3, 134.6)
HEADER = "period_s,velocity_km_s,sd_km_s,wave,kind"
CURVES = (
    DispersionCurve("Love", "group", (15.0,), (3.3,), (0.05,)),
    DispersionCurve("Rayleigh", "phase", (10.0, 20.0), (3.25, 3.6), (0.03, 0.04)),
)
ROWS = ["20,3.6,0.04,Rayleigh,phase", "15,3.3,0.05,Love,group", "10,3.25,0.03,Rayleigh,phase"]


def at(tmp_path, lines, station=HERE):
    (tmp_path / "curve.txt").write_text("\n".join(lines) + "\n")
    return curves_at(station, [read_dispersion(tmp_path / "curve.txt")])


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, *ROWS],
        [
            "SURF96 R C X 0 20 3.6 0.04 8.5093",
            "",
            " SURF96 L U T 0 15.0 3.30 0.05",
            "SURF96 R C X 1 10 4.4 0.03",
            "SURF96\tR\tC\tX\t0\t10\t3.25\t.03",
        ],
        ["Kind;Wave;Period (s);Velocity (m/s);Error (m/s)", "C;R;20;3600;40", "U;l;15;3300;50", "c;r;10,0;3250;30"],
        [f"station,{HEADER}", *(f"AU.STA,{row}" for row in ROWS), "AU.OTHER,10,3,0.1,Love,phase"],
        [f"network,station,{HEADER}", *(f"AU,sta,{row}" for row in ROWS), "XX,STA,10,3,0.1,Love,phase"],
        [f"station,{HEADER}", *(f"STA,{row}" for row in ROWS)],
        [f"Station ID,{HEADER}", *(f"STA,{row}" for row in ROWS), "OTHER,10,3,0.1,Love,phase"],
        ["period,velocity,wave,kind", "20,3.6 ± 0.04,R,C", "15,3.3 ± 0.05,L,U", "10,3.25 ± 0.03,R,C"],
        [HEADER, *ROWS, "30,-9999,-9999,Love,phase", "40,0.000,0.000,Love,phase"],
        [f"overtone,{HEADER}", *(f"0,{row}" for row in ROWS), "1,10,4.4,0.1,Love,phase"],
    ],
    ids=[
        "table",
        "SURF96",
        "other spellings",
        "by name",
        "by network and code",
        "by code",
        "by id",
        "±",
        "no data",
        "overtone",
    ],
)
def test_every_form_gives_the_same_curves(lines, tmp_path):
    curves, notes = at(tmp_path, lines)
    assert curves == CURVES and "curve.txt" in notes[0]


def velocity_maps(longitudes):
    nodes = product(enumerate(longitudes), (-22, -21, -20, -19), (10, 20))
    rows = (
        f"{x},{y},{period},{3 + period / 50 + 0.1 * n + 0.02 * y},0.03,Rayleigh,phase" for (n, x), y, period in nodes
    )
    return [f"longitude,latitude,{HEADER}", *rows]


@pytest.mark.parametrize(("longitudes", "longitude"), [((133, 134, 135, 136), 134.6), ((179, 180, 181, 182), -179.4)])
def test_maps_are_interpolated_at_the_station(longitudes, longitude, tmp_path):
    (curve,), _ = at(tmp_path, velocity_maps(longitudes), Station("AU", "STA", -20.3, longitude))
    assert curve.velocity_km_s == pytest.approx([3.2 + 0.16 - 0.406, 3.4 + 0.16 - 0.406], abs=5e-4)


def test_a_station_off_the_maps_or_the_list_gets_no_curve_and_a_note(tmp_path):
    for lines, cure in (
        (velocity_maps((120, 121, 122)), "Check that the maps reach the station."),
        ([f"station,{HEADER}", f"OTHER,{ROWS[0]}"], "Check the names, which are OTHER."),
    ):
        assert at(tmp_path, lines) == ((), [f"No dispersion was used, since curve.txt has none for AU.STA. {cure}"])


def test_what_was_assumed_or_left_out_is_said(tmp_path):
    (curve,), notes = at(tmp_path, [f"{HEADER},mode", "10,3,,R,C,0", "12,NaN,0.1,R,C,0", "10,4,0.1,R,C,1"])
    assert curve.sd_km_s == (0.06,) and [note[-3:] for note in notes[1:]] == [" 1."] * 3


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["period_s,velocity_km_s,sd_km_s", "10,3.2,0.03"], "lacks wave, kind"),
        ([HEADER, ROWS[0], "10,3250,30,Rayleigh,phase"], "line 3: velocity '3250'.*unit"),
        ([HEADER, "10,3.25,30,Rayleigh,phase"], "km/s"),
        ([HEADER, "10,3.2,0.03,Stoneley,phase"], "line 2: wave.*Rayleigh or Love"),
        ([HEADER, "-10,3.2,0.03,Love,phase"], "line 2: period"),
        (["SURF96 R C X 0 10 3.2 0.03", "SURF96 R C X 0 ten 3.2 0.03"], "line 2: period"),
        (["SURF96 R C X 1 10 4.2 0.03"], "fundamental"),
        ([f"lon,{HEADER}", f"134,{ROWS[0]}"], "both"),
        (["period,velocity,error (%),wave,kind", "10,3.2,1,R,C"], "percentage"),
        (["period,velocity (m/s),sd,wave,kind", "10,3200,1,R,C"], "errors have no unit"),
        ([""], "empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_cure(lines, said, tmp_path):
    with pytest.raises(InputError, match=rf"curve\.txt.*{said}"):
        at(tmp_path, lines)


def test_a_curve_among_the_files_serves_the_station_of_its_folder(tmp_path):
    for code in ("ONE", "TWO"):
        (folder := tmp_path / code).mkdir()
        trace = "".join(f"{t / 10},{int(t == 0)}\n" for t in range(-50, 400))
        (folder / "rf.csv").write_text(
            f"# station: {code}\n# lat: 1\n# lon: 2\n# slowness: 0.06\ntime,amplitude\n{trace}"
        )
    (tmp_path / "ONE/curve.csv").write_text("\n".join([HEADER, *ROWS]))
    with scan(tmp_path, dispersion=True) as dataset:
        assert [source.curves for source in dataset.sources.values()] == [CURVES, ()]
    with scan(tmp_path, dispersion=tmp_path / "ONE/curve.csv") as dataset:
        assert [source.curves for source in dataset.sources.values()] == [CURVES, CURVES]
        assert not any("--dispersion" in note for note in dataset.notes)


def test_snus_curve_is_read_whole(shared_data):
    curves, _ = curves_at(HERE, [read_dispersion(shared_data / "waveforms/snu/nnall.dsp")])
    assert [each.kind for each in curves] == ["group", "phase"] and sum(len(each.period_s) for each in curves) == 436


def test_columns_and_lines_that_had_no_effect_are_named(tmp_path):
    assert at(tmp_path, [f"path,{HEADER}", f"A-B,{ROWS[0]}"])[1][1].endswith("passed over: path.")
    lines = ["SURF96 R C X 0 10 3.2 0.03", "SURF96 R G X 0 10 0.1 0.03", "R C X 0 20 3.5 0.03"]
    (curve,), notes = at(tmp_path, lines)
    assert curve.velocity_km_s == (3.2,) and notes[1:] == [
        "Lines that are no SURF96 velocities, such as line 2, left out: 2."
    ]
