import csv
import json

import numpy as np
import obspy
import pytest

from processing.errors import InputError
from processing.simulation.folder import fill_folder
from processing.simulation.station import Scenario, synthetic_station
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records


def fill(out, indices, seed=0, **scenario):
    return list(fill_folder(out, seed, indices, Scenario(events=4, **scenario)))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("scenario", [{}, {"site": "ice"}, {"components": "Z"}])
def test_files_read_back_as_the_station_in_memory(tmp_path, scenario):
    fill(tmp_path, range(2), **scenario)
    with scan([tmp_path]) as dataset:
        assert list(dataset.sources) == ["SY.S0000", "SY.S0001"] and not dataset.skipped
        read = read_records(dataset.sources["SY.S0001"])
    made, _ = synthetic_station(0, 1, events=4, **scenario)
    assert read.station == made.station and read.station.synthetic and made.records
    for ours, theirs in zip(made.records, read.records, strict=True):
        assert ours.arrival.event == theirs.arrival.event
        assert ours.arrival.signal_to_noise == pytest.approx(theirs.arrival.signal_to_noise)
        assert np.allclose(ours.z, theirs.z) and (ours.r is theirs.r or np.allclose(ours.r, theirs.r))


def test_ice_records_are_short_and_start_just_before_p(tmp_path):
    fill(tmp_path, range(1), site="ice")
    trace = obspy.read(tmp_path / "SY.S0000/SY.S0000.mseed", format="MSEED")[0]
    assert (trace.stats.sampling_rate, trace.stats.npts) == (40, 1200)


def test_split_and_resumed_runs_give_the_files_of_one_run(tmp_path):
    fill(tmp_path / "whole", range(3))
    for indices in (range(2, 3), range(1), range(3)):
        fill(tmp_path / "parts", indices)
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")


def test_nothing_is_mixed_into_another_simulation_or_a_users_folder(tmp_path):
    fill(tmp_path / "old", range(1))
    before = contents(tmp_path)
    with pytest.raises(InputError, match="other settings"):
        fill(tmp_path / "old", range(2), seed=1)
    with pytest.raises(InputError, match="other files"):
        fill(tmp_path, range(1))
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("fault", "named"), [({"events": 0}, "events"), ({"site": "moon"}, "site")])
def test_an_impossible_scenario_is_refused_by_name(fault, named):
    with pytest.raises(InputError, match=named):
        Scenario(**fault)


def test_the_command_reports_the_truth_of_a_western_region(mohoscope, tmp_path):
    done = mohoscope(
        "simulate", "--stations", 2, "--events", 2, "--region", "-75/-60/-30/-10", "--out", tmp_path, "--json"
    )
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    notice, *table = (tmp_path / "truth.csv").read_text().splitlines()
    rows = list(csv.DictReader(table))
    assert "SYNTHETIC" in notice and len(rows) == 2
    assert [line["truth"]["moho_km"] for line in lines] == [float(row["moho_km"]) for row in rows]
    assert all(-75 < float(row["longitude"]) < -60 for row in rows)


def test_the_command_takes_a_users_model(mohoscope, tmp_path):
    model = tmp_path / "model.csv"
    model.write_text("thickness_km,vp_km_s,vs_km_s,density_g_cm3\n33,6.3,3.6,2.8\n0,8.1,4.6,3.3\n")
    done = mohoscope("simulate", "--model", model, "--events", 2, "--out", tmp_path / "out", "--json")
    truth = json.loads(done.stdout)["truth"]
    assert (truth["moho_km"], truth["crust_vp_km_s"], truth["crust_vp_vs"]) == (33, 6.3, 1.75)
