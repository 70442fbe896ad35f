import io
import json
from dataclasses import replace

import numpy as np
import pytest
from django.core.management import CommandError, call_command, load_command_class
from PIL import Image

from processing.errors import InputError
from processing.figures.profile import _along, save_profile_figure
from processing.results.result_file import read_result

COARSE = ("--set", "search.vp_vs=1.65,1.85,0.1", "--set", "search.pn_km_s=7.9,8.3,0.2")
KEYS = {"station", "events_used", "events_rejected", "moho_km", "grade", "result", "estimates"}


def run(command, *arguments):
    out = io.StringIO()
    call_command(load_command_class("processing", command), *map(str, arguments), "--jobs", "1", "--json", stdout=out)
    return [json.loads(line) for line in out.getvalue().splitlines()]


@pytest.fixture(scope="module")
def kaapvaal(shared_data):
    return shared_data / "waveforms/kaapvaal"


@pytest.mark.slow
def test_one_earthquake_pooled_over_kaapvaal_however_it_is_chosen(kaapvaal, tmp_path):
    lines = (kaapvaal / "events.csv").read_text().splitlines()
    events = tmp_path / "one.csv"
    events.write_text("\n".join([lines[0], *(line for line in lines if line.startswith("1997-08-20"))]))
    (listed,) = run("vdss", kaapvaal, "--events", events, "--pool", "--out", tmp_path / "listed")
    metadata = "--events", kaapvaal / "events.csv", "--stations", kaapvaal / "stations.xml"
    (given,) = run(
        "vdss", *kaapvaal.glob("*/19970820*"), *metadata, "--pool", "--no-figure", "--out", tmp_path / "given"
    )

    assert listed.keys() >= KEYS and listed["estimates"] == given["estimates"]
    assert all(abs(found["median"] - 41) < 5 for name, found in listed["estimates"].items() if name != "regression")
    assert listed["moho_km"]["p05"] < 41 < listed["moho_km"]["p95"]
    assert (listed["station"], listed["pooled"], listed["earthquakes"], listed["events_used"]) == (
        "XA.POOLED",
        True,
        1,
        21,
    )
    assert listed["grade"] in "CD" and Image.open(listed["figure"]).width > 1000
    assert read_result(listed["result"]).imaging.arrays["reflection_latitude_deg"].values.std() > 1


@pytest.mark.slow
def test_station_chooses_what_is_pooled(kaapvaal, tmp_path):
    (report,) = run("vdss", kaapvaal, "--station", "XA.SA5[56]", "--pool", "--no-figure", *COARSE, "--out", tmp_path)
    assert report["pooled_stations"] == ["XA.SA55", "XA.SA56"]


def test_records_without_s_say_so(shared_data, tmp_path, capsys):
    with pytest.raises(CommandError, match="no station gave a result"):
        run("vdss", shared_data / "waveforms/pab", "--out", tmp_path)
    assert "record too short" in capsys.readouterr().err


@pytest.mark.slow
def test_daylight_along_kaapvaal(kaapvaal, tmp_path):
    published_km = {"XA.SA25": 38.0, "XA.SA56": 42.5, "XA.SA62": 40.6}
    reports = run(
        "daylight",
        kaapvaal,
        "--station",
        ",".join(published_km),
        "--no-figure",
        "--profile",
        "22/-31/31/-21",
        "--out",
        tmp_path,
    )
    for report in reports:
        assert report.keys() >= KEYS and len(report["traces"]) == 6
        assert report["moho_km"]["median"] == pytest.approx(published_km[report["station"]], abs=3)
    assert Image.open(tmp_path / "profile.daylight.png").height > 2000

    results = [read_result(report["result"]) for report in reports]
    columns, *_ = _along(results, None)
    assert [each.result.station.code for each in columns] == ["SA25", "SA62", "SA56"] and columns[0].distance_km == 0
    with pytest.raises(InputError, match="No station lies within"):
        save_profile_figure(results, tmp_path / "far.png", (120, -20, 130, -25))
    made_up = replace(results[0], station=replace(results[0].station, synthetic=True))
    with pytest.raises(InputError, match="all real or all synthetic"):
        save_profile_figure([made_up, results[1]], tmp_path / "mixed.png")


@pytest.mark.slow
def test_both_commands_run_on_the_simulators_files(tmp_path):
    waves = tmp_path / "waves"
    call_command(
        load_command_class("processing", "simulate"),
        "--s-waves",
        "--events",
        "12",
        "--distance",
        "35",
        "75",
        "--out",
        str(waves),
        stdout=io.StringIO(),
    )
    for command, *options in (("daylight",), ("vdss", "--no-figure", *COARSE)):
        (report,) = run(command, waves, *options, "--out", tmp_path)
        assert report["synthetic"] and np.isfinite(list(report["moho_km"].values())).all()
