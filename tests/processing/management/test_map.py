import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from processing import write_result
from processing.management.commands.map import Command
from processing.references.read import read_reference
from tests.processing.mapping.made_up import ambiguous_result

OPTIONS = "--region", "128/136/-28/-22", "--spacing", "1"


@pytest.fixture
def folder(tmp_path):
    for n, rival_km in enumerate((22, 26, 30, 34, 50, 54)):
        result = ambiguous_result(f"S{n}", -25, 131 + n / 3, (42, rival_km), seed=n, draws=400)
        write_result(result, tmp_path / "results" / f"{n}.nc")
    return tmp_path / "results"


def run(*arguments):
    out, err = StringIO(), StringIO()
    call_command(Command(), *arguments, *OPTIONS, stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


@pytest.mark.slow
def test_it_prints_each_station_and_writes_the_maps_and_the_speeds(folder):
    (table := folder.parent / "depths.csv").write_text("lon,lat,moho_km\n134,-24,41\n130,-26,43\n")
    out, err = run(folder, table, "--out", folder / "moho.nc", "--json")
    stations = [json.loads(line) for line in out.splitlines()]
    assert [each["station"] for each in stations] == [f"SY.S{n}" for n in range(6)]
    for each in stations:
        assert each["moho_km"].keys() == each["moho_alone_km"].keys() == {"median", "mean", "sd", "p05", "p95"}
        assert each["moho_km"]["median"] == pytest.approx(42, abs=1.5) and each["grade"] in "AB"
        assert each["moho_km"]["sd"] < each["moho_alone_km"]["sd"]
    assert "SYNTHETIC" in err and "6 stations and 2 other depths" in err
    moho, speeds = (read_reference(folder / name).grid for name in ("moho.nc", "moho-velocity.nc"))
    assert moho.provenance.synthetic and moho.sample("moho", 132, -25) == pytest.approx(42, abs=1)
    assert {"moho_sd", "moho_true_sd", "moho_below_sea_level", "misfit", "coverage", "distance"} <= set(moho.layers)
    assert {"vp", "vs_sd", "vp_vs_narrowing"} <= set(speeds.layers)

    written = (folder / "moho.nc").read_bytes()
    again, err = run(table, folder, folder / "0.nc", "--out", folder / "moho.nc", "--json")
    assert (again, (folder / "moho.nc").read_bytes()) == (out, written) and "passed over" in err


@pytest.mark.slow
def test_bad_input_is_named_and_nothing_is_lost(folder):
    out = folder.parent / "moho.nc"
    with pytest.raises(CommandError, match=r"0\.nc is a result file, and would be lost"):
        run(folder, "--out", folder / "0.nc")
    with pytest.raises(CommandError, match="absent: there is no such file"):
        run(folder.parent / "absent", "--out", out)
    (folder.parent / "empty").mkdir()
    with pytest.raises(CommandError, match="empty holds no result file"):
        run(folder.parent / "empty", "--out", out)
    (folder / "3.nc").write_bytes((folder / "3.nc").read_bytes()[:3000])
    with pytest.raises(CommandError, match=r"3\.nc: this result file is damaged"):
        run(folder, "--out", out)
    assert not out.exists()


@pytest.mark.slow
def test_a_table_in_a_folder_is_named_as_unread(folder):
    (folder / "depths.csv").write_text("lon,lat,moho_km\n134,-24,41\n")
    assert "depths.csv" in run(folder, "--out", folder.parent / "moho.nc")[1]
