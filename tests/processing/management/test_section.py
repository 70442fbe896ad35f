"""`mohoscope rf` and `mohoscope section`, and the gathers that stacks and results keep."""

import json

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from processing import read_records, read_result, read_stacks, scan

pytestmark = pytest.mark.slow

LINE = "--line=-4.6/39.5/-4.1/39.6"


@pytest.fixture(scope="module")
def pab(shared_data):
    return shared_data / "waveforms/pab"


@pytest.fixture(scope="module")
def written(mohoscope, pab, tmp_path_factory):
    done = mohoscope("rf", pab, "--json", "--jobs=1", "--out", tmp_path_factory.mktemp("rf"))
    return json.loads(done.stdout)


def test_rf_reads_back_what_we_write(written, pab):
    import rf

    stream = rf.read_rf(f"{written['result']}/*.sac", "SAC")
    records = read_records(scan(pab).sources["IU.PAB"]).records
    assert len(stream) == 2 * len(records) == 2 * written["events_used"] and stream.type == "rf"
    first, arrival = stream.select(component="R").sort(["starttime"])[0], records[0].arrival
    assert first.stats.onset - first.stats.starttime == pytest.approx(5, abs=1e-3)
    assert abs(first.stats.event_time.timestamp - arrival.event.time.timestamp()) < 0.01
    theirs = rf.rfstats(first.stats.copy())  # from the headers' places alone, by TauP
    assert abs(theirs.onset - first.stats.onset) < 1.5
    assert (first.stats.slowness, first.stats.back_azimuth) == pytest.approx(
        (theirs.slowness, theirs.back_azimuth), rel=0.02
    )
    stack = stream.select(component="R").moveout().stack()[0]
    assert stack.data.argmax() / 10 - 5 == pytest.approx(0, abs=0.3) and Image.open(written["figure"]).width > 800


def test_our_own_reader_takes_them_too(written):
    assert len(read_records(scan(written["result"]).sources["IU.PAB"]).measurements.receiver_functions) == 52


def test_a_section_needs_only_the_results(mohoscope, pab, tmp_path):
    assert mohoscope("stack", pab, "--out", tmp_path / "stacks").returncode == 0
    brief = "--set=sampler.max_evaluations=100000", "--set=records.back_azimuth_deg=[0,180]", "--no-figure"
    assert mohoscope("invert", tmp_path / "stacks", *brief, "--out", tmp_path / "results").returncode == 0
    result, stacks = (
        read_result(tmp_path / "results/IU.PAB.default.nc"),
        read_stacks(tmp_path / "stacks/IU.PAB.stacks.nc"),
    )
    assert result.gathers.arrivals == result.arrivals and len(result.arrivals) < len(stacks.gathers.arrivals) == 52
    np.testing.assert_allclose(result.gathers.traces, stacks.gathers.among(result.arrivals).traces, atol=1e-9)

    done = mohoscope("section", tmp_path / "results", LINE, "--json", "--gaussian=1", "--out", tmp_path / "a.png")
    report = json.loads(done.stdout)
    assert report["moho_km"]["median"] == pytest.approx(result.moho_km.median, abs=1e-3)
    assert report["section_moho_km"] == pytest.approx(32, abs=3) and "had no effect" in done.stderr
    assert Image.open(tmp_path / "a.png").height > 1000


def test_a_section_of_waveforms_says_what_it_assumed(mohoscope, pab, tmp_path):
    done = mohoscope("section", pab, LINE, "--out", tmp_path / "section.nc")
    assert "no posterior" in done.stderr and "52 receiver functions" in done.stdout
    with xr.open_dataset(tmp_path / "section.nc") as section:
        assert section.amplitude.dims == ("depth_km", "distance_km") and section.depth_km[0] == -1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(("--line=39/-4/40/-4", "--out=a.png"), "No station lies"), ((LINE, "--out=a.jpg"), "names no format")],
)
def test_mistakes_are_explained(mohoscope, pab, tmp_path, arguments, words):
    done = mohoscope("section", pab, arguments[0], "--out", tmp_path / arguments[1].removeprefix("--out="))
    assert done.returncode and words in done.stderr
