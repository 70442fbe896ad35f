import json
import re
import subprocess
import sys

import pytest
from PIL import Image

from processing import read_result
from tests.conftest import ROOT

BRIEF = "--set=sampler.max_evaluations=100000"
SUMMARY = {"median", "mean", "sd", "p05", "p95"}


def objects(done):
    assert done.returncode == 0, done.stderr
    return {each["station"]: each for each in map(json.loads, done.stdout.splitlines())}


@pytest.fixture(scope="module")
def waveforms(mohoscope, tmp_path_factory):
    folder = tmp_path_factory.mktemp("invert") / "données [3]"
    assert mohoscope("simulate", "--stations=3", "--events=8", "--out", folder).returncode == 0
    (folder / "broken.sac").write_bytes(b"\0" * 100)
    return folder


@pytest.fixture(scope="module")
def in_parallel(mohoscope, waveforms):
    return mohoscope("invert", waveforms, "--json", "--jobs=2", "--seed=5", BRIEF, "--out", waveforms.parent / "out")


@pytest.mark.slow
def test_json_has_the_promised_keys_and_the_files_exist(in_parallel):
    reports = objects(in_parallel)
    assert len(reports) == 3
    for report in reports.values():
        assert {"events_used", "events_rejected", "grade", "converged", "evaluations", "sampling_seconds"} <= set(
            report
        )
        assert report["components"] == ["ZZ", "RR", "ZR"]
        assert report["synthetic"]
        for layer in report["layers"]:
            assert all(set(layer[key]) == SUMMARY for key in ("thickness_km", "vp_km_s", "vs_km_s", "p_twoway_s"))
        depth_km = sum(layer["thickness_km"]["mean"] for layer in report["layers"])
        assert depth_km == pytest.approx(report["moho_km"]["mean"], abs=0.01)
        assert read_result(report["result"]).moho_km.median == pytest.approx(report["moho_km"]["median"], abs=1e-3)
        with Image.open(report["figure"]) as figure:
            assert figure.height > figure.width > 1000


def test_a_bad_file_is_named_and_skipped(in_parallel):
    assert "Skipped" in in_parallel.stderr
    assert "broken.sac" in in_parallel.stderr


@pytest.mark.slow
def test_a_station_alone_and_from_its_stack_file_gives_the_same_result(mohoscope, waveforms, in_parallel, tmp_path):
    objects(mohoscope("stack", waveforms, "--station=sy.s0001", "--json", "--out", tmp_path / "stacks"))
    (tmp_path / "stacks/cut.stacks.nc").write_bytes((tmp_path / "stacks/SY.S0001.stacks.nc").read_bytes()[:999])
    (tmp_path / "stacks/README.txt").write_text("Our stacks")
    options = "--json", "--seed=5", "--no-figure", BRIEF, "--set=records.min_magnitude=9", "--out", tmp_path
    alone = mohoscope("invert", tmp_path / "stacks", *options)
    assert objects(alone)["SY.S0001"]["layers"] == objects(in_parallel)["SY.S0001"]["layers"]
    assert "cut.stacks.nc: this stacks file is damaged" in alone.stderr
    assert "can't change a stack file" in alone.stderr
    assert "Only `mohoscope invert` takes stack files" in mohoscope("daylight", tmp_path / "stacks").stderr


def test_a_catalogue_that_fits_nothing_is_reported_in_a_few_lines(mohoscope, waveforms, tmp_path):
    (events := tmp_path / "events.csv").write_text("time,lat,lon,depth\n1980-01-01T01:02:03,10,20,30\n")
    lines = mohoscope("stack", waveforms / "SY.S0000", "--events", events, cwd=tmp_path).stderr.splitlines()
    assert "replaces the other lists of earthquakes" in lines[0]
    assert lines[1] == "Stations to run with recipe default: 1."
    assert lines[5] == "Skipped 5 more of SY.S0000: no earthquake."


@pytest.mark.slow
def test_people_get_a_summary(mohoscope, waveforms, tmp_path):
    done = mohoscope("invert", waveforms / "SY.S0000", BRIEF, "--no-figure", cwd=tmp_path)
    assert re.match(r"SY\.S0000 \(SYNTHETIC\): Moho [\d.]+ ± [\d.]+ km .* grade [A-D]", done.stdout)
    assert (tmp_path / "results/SY.S0000.default.nc").exists()


def test_when_every_record_is_rejected_the_reasons_are_given(mohoscope, waveforms, tmp_path):
    done = mohoscope("invert", waveforms / "SY.S0000", "--json", "--set=records.min_magnitude=9.9", "--out", tmp_path)
    report = json.loads(done.stdout)
    assert (done.returncode, report["moho_km"], sum(report["events_rejected"].values())) == (1, None, 8)
    assert "has no usable record" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--set=prior.moho=3"], 1, "prior.moho is not a key"),
        (["--recipe=nope"], 1, "no recipe 'nope'"),
        (["--station=XX.NONE"], 1, "They hold SY.S0000"),
        (["--station=sites.csv"], 1, "sites.csv with --stations"),
        (["--stations=SY.S0000"], 1, "give a code with --station"),
        (["missing"], 1, "missing"),
        (["--jobs=0"], 2, "--jobs"),
    ],
)
def test_mistakes_get_a_message_and_a_status(mohoscope, waveforms, tmp_path, arguments, status, message):
    (tmp_path / "sites.csv").touch()
    done = mohoscope("invert", waveforms, *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr


def test_help_lists_each_command_with_an_example_and_loads_no_science():
    command = [sys.executable, "-X", "importtime", ROOT / "manage.py", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for name in ("invert", "response", "simulate", "grid", "load", "publish", "demo"):
        assert f"  mohoscope {name}" in done.stdout
    assert not re.search(r"\| +(numpy|scipy|numba|obspy|rasterio|celery)$", done.stderr, re.MULTILINE)
