import json
from dataclasses import replace

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from portal.ingest.results import save_result
from portal.models import Density, Result, Station
from portal.storage import file_sha256, local_copy
from processing.results.result_file import read_result, write_result
from tests.portal.factories import made_up_result, stored_result


@pytest.mark.django_db
class TestStoring:
    def test_the_row_and_the_stored_file_agree_with_the_result(self):
        result = made_up_result(moho_km=41)
        row, _ = save_result(result)
        with local_copy(row.file.name) as path:
            assert file_sha256(path) == row.sha256
            assert read_result(path).moho_km.median == pytest.approx(row.moho_km)
        assert row.moho == result.moho_km
        moho = row.densities.get(quantity="moho").arrays
        assert np.average(moho["depth_km"], weights=moho["posterior"]) == pytest.approx(41, abs=0.3)
        assert np.trapezoid(moho["prior"], moho["depth_km"]) == pytest.approx(1, abs=0.02)

    def test_a_repeated_run_is_stored_once_although_its_timing_differs(self):
        first = made_up_result()
        slower = replace(first.inversion, diagnostics=replace(first.inversion.diagnostics, sampling_seconds=9.0))
        assert [save_result(each)[1] for each in (first, replace(first, inversion=slower))] == [True, False]

    def test_a_failed_save_leaves_nothing(self, monkeypatch):
        monkeypatch.setattr(Density, "save", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            stored_result()
        assert not Result.objects.exists() and not Station.objects.exists()

    def test_a_rerun_replaces_its_own_series_only_even_if_it_grades_worse(self):
        stored_result(grade="A")
        other_method, rerun = stored_result(grade="B", recipe="other"), stored_result(grade="C", seed=1)
        assert list(Result.objects.current().best_first()) == [other_method, rerun]

    def test_a_private_rerun_hides_no_public_result(self, people):
        public = stored_result(owner=people["owner"])
        Result.objects.update(review="accepted")
        stored_result(owner=people["owner"], seed=1)
        assert list(Result.objects.visible_to(None).current()) == [public]

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("second", "key"),
        [
            ({"latitude_deg": -25.001, "start_year": None}, "XA.S001"),
            ({"start_year": 2008}, "XA.S001_2008"),
            ({"latitude_deg": 10.0, "start_year": None}, "XA.S001_2"),
            ({"synthetic": True}, "XA.S001_synthetic"),
        ],
    )
    def test_the_same_codes_are_one_station_only_at_one_site_in_one_experiment(self, second, key):
        first = {"network": "XA", "start_year": 1997, "synthetic": False}
        stored_result(**first)
        assert stored_result(**first | second, seed=1).station.key == key


@pytest.mark.django_db
def test_load_is_idempotent_and_names_a_bad_file(tmp_path, capsys):
    folder = tmp_path / "résultats [1]"
    for code in ("A", "B"):
        write_result(made_up_result(code), folder / "deep" / f"SY.{code}.default.nc")
    (folder / "cut.nc").write_bytes((folder / "deep" / "SY.A.default.nc").read_bytes()[:5000])
    (folder / "SY.A.default.png").write_bytes(b"a picture")
    for new in (True, False):
        call_command("load", folder, "--json")
        out, err = capsys.readouterr()
        assert [json.loads(line)["new"] for line in out.splitlines()] == [new, new]
        assert ["cut.nc" in line for line in err.splitlines() if line.startswith("Skipped")] == [True]
    with pytest.raises(CommandError, match="Nothing was loaded"):
        call_command("load", folder / "cut.nc", tmp_path / "absent")
    assert "absent: there is no such file" in capsys.readouterr().err
