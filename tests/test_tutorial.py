"""The tutorial for a paper, run as it is printed, on one row of a real array."""

import csv
import json
import shlex

import numpy as np
import pytest

from tests.test_manual import blocks

ROW = [f"BY.BY0{number}" for number in range(64, 75)]


def run_line(mohoscope, line, folder):
    """The little of a shell that the page uses: a wildcard, and output sent to a file."""
    command, _, target = line.partition(" > ")
    words = [
        each for word in shlex.split(command)[1:] for each in (sorted(folder.glob(word)) if "*" in word else [word])
    ]
    # A short budget, to save time. Everything else is as printed.
    done = mohoscope(*words, *["--set=sampler.max_evaluations=200000"] * (words[0] == "invert"), cwd=folder)
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    if target:
        (folder / target).write_text(done.stdout)


@pytest.mark.slow
def test_waveforms_become_a_table_a_section_a_map_a_model_and_a_paragraph(mohoscope, shared_data, tmp_path):
    (tmp_path / "array").mkdir()
    for name in (*(f"{station}.mseed" for station in ROW), "events.csv", "stations.csv"):
        (tmp_path / "array" / name).symlink_to(shared_data / "waveforms/baiyun" / name)
    (tmp_path / "crust1").symlink_to(shared_data / "reference/crust1")
    (tmp_path / "published.csv").symlink_to(shared_data / "expected/baiyun-moho.csv")
    for line in blocks("paper.md", "sh").splitlines():
        run_line(mohoscope, line, tmp_path)

    rows = list(csv.DictReader((tmp_path / "stations.csv").read_text().splitlines()))
    assert [(row["station"], row["recipe"]) for row in rows] == [(station, "default") for station in ROW]
    assert all(row["h_kappa_moho_km"] and row["azimuth_deg"] for row in rows)
    published_km = np.median([float(row["published_moho_km"]) for row in rows if row["published_moho_km"]])
    mapped = [json.loads(line)["moho_km"] for line in (tmp_path / "neighbours.jsonl").read_text().splitlines()]
    assert len(mapped) == len(ROW)
    assert np.mean([each["p05"] - 1 <= published_km <= each["p95"] + 1 for each in mapped]) >= 0.8
    assert all((tmp_path / name).read_bytes().startswith(b"%PDF") for name in ("section.pdf", "vp.pdf"))
    assert (tmp_path / "results/BY.BY069.default-thick.nc").exists() and (tmp_path / "response.csv").exists()
    assert "other stations of the array" in (tmp_path / "methods.txt").read_text()
