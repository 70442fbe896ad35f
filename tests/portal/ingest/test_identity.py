"""When a result counts as one that the portal already has."""

from dataclasses import replace
from pathlib import Path

import pytest

from portal.database.backup import restore
from portal.ingest.origin import Origin
from portal.ingest.results import load_result_file, save_result
from portal.models import Result
from processing.results.result import Grade
from processing.results.result_file import read_result
from tests.portal.factories import made_up_result

FORMAT_1 = Path(__file__).parents[2] / "promises/v1"


def reworded(result):
    imaging = result.imaging and replace(result.imaging, facts={**result.imaging.facts, "advice": "New words."})
    grade = Grade(result.grade.letter, ("Said in other words.",), ("A new warning.",))
    return replace(result, grade=grade, notes=("Another note.",), imaging=imaging, software_version="99")


def with_later_keys(result):
    return replace(result, recipe_toml=f"# A comment\nlater = 1\n{result.recipe_toml}\n[later_section]\nkey = [0.5]\n")


@pytest.mark.slow
@pytest.mark.django_db
@pytest.mark.parametrize("recipe", ["default", "tork2019", "daylight", "vdss", "noise"])
def test_neither_wording_nor_later_keys_make_a_result_new(recipe):
    result = read_result(FORMAT_1 / f"results/synthetic.{recipe}.nc")
    row, _ = save_result(result)
    assert save_result(reworded(result)) == save_result(with_later_keys(reworded(result))) == (row, False)


@pytest.mark.slow
@pytest.mark.django_db
def test_other_numbers_settings_or_places_do(people):
    first = replace(made_up_result(draws=10), recipe_toml="[prior]\nmoho_km = 38\nrange = [1, 2]")
    row, _ = save_result(first)
    assert save_result(replace(first, recipe_toml="prior = {range = [1.0, 2.0], moho_km = 38.0}")) == (row, False)
    assert save_result(with_later_keys(first), Origin(people["owner"]))[0].fingerprint == row.fingerprint
    others = [
        replace(first, recipe_toml="[prior]\nmoho_km = 44"),
        replace(first, recipe_toml="[prior]\nmoho_km = 38\nrange = [1, 2, 3]"),
        replace(first, moho_km=replace(first.moho_km, p95=50.0)),
        replace(first, station=replace(first.station, latitude_deg=-25.01)),
        replace(first, station=replace(first.station, synthetic=False)),
        replace(first, arrivals=(first.arrivals[1], *first.arrivals[1:])),
        replace(first, seed=1),
    ]
    assert [save_result(each)[1] for each in others] == [True] * len(others)


@pytest.mark.slow
def test_what_format_1_stored_is_recognised(transactional_db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    restore(FORMAT_1 / "backup")
    before = list(Result.objects.values_list("pk", "fingerprint"))
    for recipe in ("default", "noise"):
        path = FORMAT_1 / f"results/synthetic.{recipe}.nc"
        assert not load_result_file(path)[1] and not save_result(with_later_keys(reworded(read_result(path))))[1]
    # This one was stored straight from its run, and never read from a file.
    assert not save_result(made_up_result("P0", -18, -179, moho_km=31, draws=10, events=3))[1]
    assert list(Result.objects.values_list("pk", "fingerprint")) == before
