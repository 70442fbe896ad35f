import json

import netCDF4
import pytest

from processing.references.points import read_points
from processing.results.result_file import read_result


@pytest.mark.slow
def test_sixteen_real_hours_show_no_moho_and_say_so(mohoscope, shared_data, tmp_path):
    done = mohoscope("noise", shared_data / "waveforms/australia-noise", "--out", tmp_path, "--jobs", "1", "--json")
    reports = [json.loads(line) for line in done.stdout.splitlines()]
    assert [report["station"] for report in reports] == ["AU.ARMA", "AU.CMSA", "AU.QLP"]
    for report in reports:
        assert report["grade"] == "D" and report["moho_km"]["p95"] - report["moho_km"]["p05"] > 28
        assert report["automatic_twoway_s"] is None and "only the prior" in report["grade_reasons"][0]
        assert 13 < report["hours_used"] < 16.5 and report["events_used"] == 5
        assert report["hours_rejected"]["earthquake or other burst"] > 0.5  # Tohoku
        assert read_result(report["result"]).imaging.arrays["lag_s"].values[[0, -1]].tolist() == [5, 30]
    assert len(list(tmp_path.glob("*.png"))) == 3 and "No spatial stack" in done.stderr


@pytest.mark.slow
def test_a_simulated_array_is_stacked_and_labelled(mohoscope, tmp_path):
    mohoscope(
        "simulate", "--noise", "6", "--stations", "5", "--region", "139.8/140.2/-31.2/-30.8", "--out", tmp_path / "in"
    )
    done = mohoscope("noise", tmp_path / "in", "--out", tmp_path, "--jobs", "1", "--no-figure")
    assert done.stdout.count("(SYNTHETIC)") == 5 and "1 spatial stacks of 5 stations" in done.stdout
    with netCDF4.Dataset(tmp_path / "synthetic-spatial-stacks.noise.nc") as stacks:
        assert stacks.synthetic and stacks["envelope"].shape == (1, 251)
    points = read_points(tmp_path / "synthetic-spatial-stacks.noise.csv")
    assert points.provenance.synthetic and "automatic" in points.points[0].method
