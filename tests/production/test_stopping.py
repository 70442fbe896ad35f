"""A real worker that is stopped halfway through a check, and a restore into a database that lacks PostGIS."""

import os
from pathlib import Path

import psycopg
import pytest

from tests.production.quick import QuickDeployment
from tests.services import until

SEND = """
from django.core.files.uploadedfile import SimpleUploadedFile
from portal.uploads.receiving import receive

files = [SimpleUploadedFile(name, name.encode()) for name in ("a-private.csv", "b.csv")]
given = {"kind": "depths", "files": files, "licence": "CC0-1.0", "citation": "Made up", "recipe": "", "settings": {}}
print(receive(User.objects.create_user("sender"), given)[0].files.last().file.path)
"""


@pytest.mark.slow
def test_a_stopped_worker_leaves_none_of_a_senders_files(either_deployment, tmp_path):
    portal = either_deployment
    (scratch := tmp_path / "scratch").mkdir()
    portal.environment["TMPDIR"] = str(scratch)
    portal.migrate()
    # A pipe in place of the second file holds the check up, once it has fetched the first.
    second = Path(portal.run("mohoscope", "shell", "--verbosity=0", "-c", SEND).stdout.strip())
    second.unlink()
    os.mkfifo(second)

    def unpacked():
        return [each for each in scratch.glob("mohoscope-scratch-*") if list(each.rglob("a-private.csv"))]

    for stop, leaves in (("terminate", 0), ("kill", 1)):
        worker = portal.start("worker")
        until(unpacked, "the check to begin")
        getattr(worker, stop)()
        worker.wait()
        assert len(unpacked()) == leaves
    left = unpacked()
    portal.start("worker")
    until(lambda: not left[0].exists(), "the next worker to clean up")


@pytest.mark.slow
def test_a_restore_names_the_missing_extension_and_then_works(postgis, tmp_path):
    backup = Path(__file__).parents[1] / "promises/v1/backup"
    with psycopg.connect(postgis.url(), autocommit=True) as admin:
        admin.execute("CREATE ROLE plain LOGIN")
        admin.execute("CREATE DATABASE bare OWNER plain")
    with QuickDeployment(tmp_path, postgis.url("bare").replace("mohoscope@", "plain@")) as portal:
        for command in (["restore", backup], ["migrate"]):
            said = portal.run("mohoscope", *command, check=False).stderr
            assert "CREATE EXTENSION postgis" in said and "database.jsonl.gz" not in said and "Traceback" not in said
        with psycopg.connect(postgis.url("bare"), autocommit=True) as admin:
            admin.execute("CREATE EXTENSION postgis")
        assert "Restored" in portal.run("mohoscope", "restore", backup).stdout
