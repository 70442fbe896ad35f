"""What each release stored, kept by `store.py` in a folder of its own, opens whole. Never remake those folders."""

import gzip
import hashlib
import json
import os
import shutil
import tomllib
from pathlib import Path

import pytest
from django.contrib.auth.models import User

import processing
from portal.atlases.publish import publish
from portal.database.backup import restore
from portal.models import Atlas, Job, ReleaseFile, Result, Upload
from processing.methods.recipes import parse_recipe, recipe_toml
from tests.portal.uploads.sending import API, work
from tests.promises.store import PASSWORD, QUICK

HERE = Path(__file__).parent


def every(pattern):
    paths = sorted(HERE.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(HERE)))


def assert_holds(now, then, where=""):
    """Keys may be added, and nothing else may differ by more than rounding."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_holds(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    else:
        assert now == (pytest.approx(then, rel=1e-4, abs=2e-4) if isinstance(then, float) else then), where


@every("v*/results/*.nc")
def test_a_result_file_gives_the_same_answers_and_its_recipe(path, tmp_path):
    result, then = processing.read_result(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert_holds(processing.result_json(result), then)
    assert_holds(tomllib.loads(recipe_toml(parse_recipe(result.recipe_toml))), tomllib.loads(result.recipe_toml))
    processing.write_result(result, tmp_path / "again.nc")
    assert_holds(processing.result_json(processing.read_result(tmp_path / "again.nc")), then)


@every("v*/recipes/*.toml")
def test_a_recipe_keeps_every_setting(path):
    assert_holds(tomllib.loads(recipe_toml(processing.load_recipe(path))), tomllib.loads(path.read_text("utf-8")))


@every("v*/*.stacks.nc")
def test_a_stack_file_is_inverted_by_the_recipe_of_its_day(path):
    recipe = processing.load_recipe(path.parent / "recipes/default.toml", QUICK)
    now = processing.invert_stacks(processing.read_stacks(path), recipe)
    then = processing.read_result(path.parent / "results/synthetic.default.nc")
    assert now.arrivals == then.arrivals
    assert now.inversion.correlograms[0].stack == pytest.approx(then.inversion.correlograms[0].stack, abs=1e-5)


@pytest.fixture
def files(transactional_db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"


@pytest.mark.slow
@every("v*/backup")
def test_a_backup_becomes_a_portal_that_answers_as_it_did_and_carries_on(path, files, client):
    restore(path)
    assert client.login(username="zoë", password=PASSWORD)
    assert_answers_as_it_did(client, path.parent)
    for file in ReleaseFile.objects.all():
        content = client.get(f"{API}releases/{file.release.key}/files/{file.name}").getvalue()
        assert hashlib.sha256(content).hexdigest() == file.sha256
    pages = [f"/results/{each.pk}/" for each in Result.objects.all()] + ["/releases/pacific-v1/"]
    for page in pages + [client.get(f"{API}uploads/{each.pk}/").json()["page"] for each in Upload.objects.all()]:
        assert client.get(page).status_code == 200, page

    before = Result.objects.count()
    work()
    assert set(Job.objects.values_list("state", flat=True)) == {"done"} and Result.objects.count() == before + 2
    assert publish(Atlas.objects.get())[0].number == 2


@pytest.mark.slow
@every("v*/portal.sqlite3.gz")
def test_an_embedded_database_is_upgraded_where_it_lies(path, files, client, mohoscope, tmp_path):
    home = tmp_path / "home"
    shutil.copytree(path.parent / "backup/files", home / "files")
    (home / "portal.sqlite3").write_bytes(gzip.decompress(path.read_bytes()))
    embedded = os.environ | {"MOHOSCOPE_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": ""}
    assert mohoscope("backup", tmp_path / "upgraded", env=embedded).returncode == 0
    restore(tmp_path / "upgraded")
    assert_answers_as_it_did(client, path.parent)


def assert_answers_as_it_did(client, folder):
    client.force_login(User.objects.get(username="curator"))
    for route, then in json.loads((folder / "answers.json").read_text("utf-8")).items():
        assert_holds(client.get(API + route).json(), then, route)
