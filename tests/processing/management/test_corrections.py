"""What the commands tell the user about their own data."""

import json

import obspy
import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def waveforms(mohoscope, tmp_path_factory):
    """Four synthetic stations, of which the first has its horizontals exchanged."""
    folder = tmp_path_factory.mktemp("corrections") / "in"
    assert mohoscope("simulate", "--stations=4", "--events=14", "--out", folder).returncode == 0
    paths = sorted(folder.rglob("*.mseed"))
    first = obspy.read(paths[0], "MSEED")[0].stats.station
    for path in paths:
        if (stream := obspy.read(path, "MSEED"))[0].stats.station == first:
            for trace in stream:
                trace.stats.channel = trace.stats.channel[:2] + {"N": "E", "E": "N", "Z": "Z"}[trace.stats.channel[2]]
            stream.write(path, "MSEED")
    return folder


def test_a_batch_prints_each_correction_and_every_azimuth(mohoscope, waveforms, tmp_path):
    done = mohoscope("stack", waveforms, "--jobs=1", "--out", tmp_path)
    assert done.stdout.count("Corrected (swap, ") == 1 and done.stdout.count("N points to") == 4


def test_corrections_can_be_turned_off(mohoscope, waveforms, tmp_path):
    done = mohoscope("stack", waveforms, "--jobs=1", "--json", "--set=records.corrections=false", "--out", tmp_path)
    reports = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(each["corrections"], len(each["warnings"])) for each in reports] == [([], 1)] + [([], 0)] * 3
    assert "this was not done" in done.stderr


def test_a_stack_file_carries_its_corrections_into_the_result(mohoscope, waveforms, tmp_path):
    stacked = json.loads(mohoscope("stack", waveforms, "--jobs=1", "--json", "--out", tmp_path).stdout.splitlines()[0])
    assert set(stacked["corrections"][0]) == {"kind", "records", "text"} and "notes" in stacked
    (events := tmp_path / "events.csv").write_text("time,lat,lon\n2015-03-14T01:02:03,1,2\n")
    brief = "--set=sampler.max_evaluations=100000", "--no-figure", "--json"
    done = mohoscope("invert", stacked["result"], "--events", events, *brief, "--out", tmp_path / "out")
    report = json.loads(done.stdout)
    assert (report["corrections"], report["azimuths"]) == (stacked["corrections"], stacked["azimuths"])
    assert "--events has no effect on a stack file" in done.stderr and "Corrected (swap" in done.stderr
