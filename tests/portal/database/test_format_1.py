"""A portal of format 1, with the rows that corrections treat anew, is migrated whole and can then be corrected."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from portal.models import Atlas, Entry, Pick, ReferenceSet, Release, Result
from portal.picks.review import review_picks
from tests.portal.atlases.test_publish import contents
from tests.portal.factories import made_up_points
from tests.portal.uploads.sending import API
from tests.promises.store import PASSWORD

BACKUP = Path(__file__).parents[2] / "promises/v1/backup"


def tables_of(backup):
    with gzip.open(backup / "database.jsonl.gz", "rt") as lines:
        header, *batches = map(json.loads, lines)
    tables = {}
    for batch in batches:
        tables.setdefault(batch["model"], []).extend(batch["rows"])
    return header, tables


def with_rarer_rows(folder):
    """The stored backup, plus a replaced set, a set of picks, a look-alike of that, and a skipped row."""
    header, tables = tables_of(shutil.copytree(BACKUP, folder))
    sets = tables["portal.referenceset"]
    for pk, slug, name, replaced in (
        (91, "made-up-91919191", "Made-up depths", True),
        (92, "synthetic-noise-picks", "Reviewed picks on synthetic stacks of noise", False),
        (93, "synthetic-noise-picks-2019", "synthetic-noise-picks-2019.csv", False),
    ):
        sets.append(sets[0] | {"id": pk, "slug": slug, "name": name, "replaced": replaced, "fingerprint": f"{pk}" * 32})
    table = next(entry for entry in tables["portal.entry"] if entry["table_id"])
    table["notes"] = ["A choice that reading made.", "Skipped depths.csv, line 4."]
    with gzip.open(folder / "database.jsonl.gz", "wt") as lines:
        for line in (header, *({"model": model, "rows": rows} for model, rows in tables.items())):
            print(json.dumps(line), file=lines)
    return tables


@pytest.mark.slow
def test_every_row_survives_and_the_portal_can_be_corrected(transactional_db, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    then = with_rarer_rows(tmp_path / "old")
    call_command("restore", tmp_path / "old")
    call_command("backup", tmp_path / "new")
    now = tables_of(tmp_path / "new")[1]
    for model in then.keys() - {"auth.permission", "contenttypes.contenttype"}:
        for old, new in zip(then[model], now[model], strict=True):
            old |= {"review": "replaced"} if old.pop("replaced", False) else {}
            old = {name.replace("stacks", "prepared"): value for name, value in old.items()}
            assert old.items() <= new.items(), model
    assert (tmp_path / "new/SHA256SUMS").read_text() == (BACKUP / "SHA256SUMS").read_text()
    sets = ReferenceSet.objects
    assert list(sets.of_picks().values_list("pk", flat=True)) == [92] and sets.get(pk=91).loaded_as == "made-up"
    assert Entry.objects.exclude(table=None).get().skipped == ["Skipped depths.csv, line 4."]
    assert Client().post("/account/sign-in/", {"username": "ZOË", "password": PASSWORD}).status_code == 302
    assert "was replaced" in Client().get("/history/set:made-up-91919191/").text
    assert not store_reference(made_up_points())[1] and not sets.get(slug="made-up").history

    first = Release.objects.get(number=1)
    files = contents(first)
    call_command("retract", Result.objects.get(station__code="P0").target, "--reason", "Made up")
    review_picks([Pick.objects.get().pk], "accepted", User.objects.get(username="curator"))
    assert sets.get(pk=93).review == "accepted" and sets.of_picks().get().size == 1
    second = publish(Atlas.objects.get())[0]
    assert [change["kind"] for change in second.changes] == ["retracted", "added"]
    assert Client().get(f"{API}releases/pacific-v1/").json()["notices"][0]["reason"] == "Made up"
    assert contents(first) == files
