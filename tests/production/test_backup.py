"""Backup, restore, and the move from the embedded database and a folder to PostGIS and S3."""

import gzip
import hashlib
import json
import shutil

import boto3
import pytest
from moto.server import ThreadedMotoServer

from tests.production.quick import QuickDeployment
from tests.services import Redis

FILL = """
from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from portal.jobs.queue import cancel, enqueue
from processing.mapping.lattice import Region
from tests.portal.factories import made_up_points, stored_result

for number in range(4):
    stored_result(f"S{number}", -18 + number % 2 / 3, 178 + number, moho_km=30 + number, draws=30)
stored_result("MINE", owner=(owner := User.objects.create_user("zoë")), draws=30)
Token.objects.issue(owner, "laptop")
store_reference(made_up_points())
publish(define_atlas("pacific", Region(176, -176, -22, -14), synthetic=True, point_sets=["made-up"]))
cancel(enqueue("publish", "Publishing", {"atlas": "pacific"}, public=True))
"""


def rows(backup):
    with gzip.open(backup / "database.jsonl.gz", "rt") as lines:
        return [json.loads(line) for line in lines]


def assert_same(one, other):
    assert rows(one) == rows(other)
    assert (one / "SHA256SUMS").read_text() == (other / "SHA256SUMS").read_text()


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    """Of an embedded portal."""
    with QuickDeployment(tmp_path_factory.mktemp("embedded")) as portal:
        portal.migrate()
        portal.run("mohoscope", "shell", "-c", FILL)
        (withdrawn := portal.home / "files/withdrawn").write_text("Deleted between two backups")
        portal.run("mohoscope", "backup", "my backup [é]")
        withdrawn.unlink()
        portal.run("mohoscope", "backup", "my backup [é]")
        assert not (portal.home / "my backup [é]/files/withdrawn").exists()
        return portal.home / "my backup [é]"


@pytest.fixture
def s3():
    """A mock on loopback, and the variables that lead to it and nowhere else."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield {
        "MOHOSCOPE_S3_BUCKET": "crust/portal",
        "MOHOSCOPE_S3_ENDPOINT": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": "/dev/null",
        "AWS_SHARED_CREDENTIALS_FILE": "/dev/null",
        "no_proxy": "127.0.0.1",
    }
    server.stop()


@pytest.mark.slow
def test_a_damaged_backup_restores_no_row_a_sound_one_all_and_none_overwrites(backup, tmp_path):
    with QuickDeployment(tmp_path / "portal") as portal:

        def refusal(*command):
            done = portal.run("mohoscope", *command, check=False)
            assert done.returncode == 1 and "Traceback" not in done.stderr
            return done.stderr

        damaged = shutil.copytree(backup, tmp_path / "damaged")
        (dump := damaged / "database.jsonl.gz").write_bytes(dump.read_bytes()[:-2000])
        assert "database.jsonl.gz is damaged" in refusal("restore", damaged)
        (file := next(damaged.glob("files/*/*"))).write_text("rotten")
        assert f"{file} is missing or damaged" in refusal("restore", damaged)
        portal.run("mohoscope", "restore", backup)
        assert "already holds" in refusal("restore", backup)
        assert "other than a backup of this portal" in refusal("backup", backup)
        portal.run("mohoscope", "backup", tmp_path / "again")
        # With its files out of reach, the portal must not take them out of the backup too.
        portal.environment["MOHOSCOPE_FILES"] = str(tmp_path / "not mounted")
        assert "Check MOHOSCOPE_FILES" in refusal("backup", tmp_path / "again")
    assert_same(backup, tmp_path / "again")
    tables = {batch["model"] for batch in rows(backup)[1:]}
    assert {"portal.density", "portal.member", "portal.release_point_sets", "portal.token", "auth.user"} <= tables


def test_an_embedded_portal_moves_to_postgis_and_s3_and_works_there(
    backup, postgis, s3, waveforms, tmp_path, monkeypatch
):
    for name, value in s3.items():
        monkeypatch.setenv(name, value)
    bucket = boto3.Session().resource("s3", endpoint_url=s3["MOHOSCOPE_S3_ENDPOINT"]).create_bucket(Bucket="crust")
    with (
        Redis() as redis,
        QuickDeployment(tmp_path, postgis.create("moved"), redis.url, WEB_CONCURRENCY="1", **s3) as portal,
    ):
        portal.migrate()
        portal.run("mohoscope", "restore", backup)
        portal.run("mohoscope", "backup", "again")
        assert_same(backup, tmp_path / "again")

        portal.start("worker")
        portal.serve()
        assert portal.api("stations/?minlongitude=179.5&maxlongitude=-178.5")["count"] == 2
        # New rows get new ids, and the waveforms reach the worker through the bucket.
        portal.run("mohoscope", "submit", waveforms[0], "--set=sampler.max_evaluations=100000", "--atlas", "new")
        assert portal.api("results/")["count"] == 5
        address = f"{portal.url}/api/v1/releases/pacific-v1/files/pacific-v1-moho.tif"
        content = portal.http.get(address).content
        assert portal.http.get(address, headers={"Range": "bytes=10-19"}).content == content[10:20]
    sha256 = hashlib.sha256(content).hexdigest()
    assert f"portal/{sha256[:2]}/{sha256}" in {each.key for each in bucket.objects.all()}
    assert not (tmp_path / "files").exists()
