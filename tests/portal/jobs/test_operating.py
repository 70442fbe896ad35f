"""Whose turn it is, limits, logs and metrics, and the settings that reach other services."""

import gzip
import json
import re
import shutil
import ssl
import subprocess
import sys
from datetime import timedelta

import pytest
import requests
from django.core.management import call_command
from django.templatetags.static import static
from django.urls import get_resolver, reverse
from django.utils import timezone
from kombu import Connection

from portal import environment
from portal.jobs import attempts, tasks
from portal.jobs.queue import enqueue
from portal.logs import Lines
from portal.models import Job, Token
from tests.conftest import ROOT
from tests.production.quick import QuickDeployment
from tests.services import Redis, free_port, until


@pytest.fixture
def ran(monkeypatch, db):
    """The labels of the jobs that were run, in order."""
    labels = []
    monkeypatch.setattr(tasks.run, "apply_async", lambda *_, **__: None)
    monkeypatch.setattr(attempts, "import_string", lambda _: lambda attempt: labels.append(attempt.job.label) or {})
    monkeypatch.setattr(attempts, "Now", timezone.now)  # PostgreSQL's clock may stand still within a test
    return labels


def test_checks_and_publishes_go_first_and_senders_take_turns(ran, people):
    for name, owner, count in (("a", people["owner"], 4), ("b", people["other"], 2), ("operator", None, 1)):
        for number in range(count):
            enqueue("invert-upload", f"{name}{number}", {}, owner=owner, batch=name)
    enqueue("publish", "after b", {}, owner=people["other"], batch="b", waits=True)
    first = Job.objects.earliest("created")
    tasks.run(str(first.pk))
    enqueue("check-upload", "check", {}, owner=people["curator"])
    for _ in range(12):
        tasks.run(str(first.pk))
    assert ran == ["a0", "check", "b0", "operator0", "a1", "b1", "after b", "a2", "a3"]


def test_a_jobs_lines_carry_the_time_and_its_id_and_a_label_cannot_forge_one(ran, caplog):
    caplog.handler.setFormatter(Lines())
    attempts.run_job((job := enqueue("invert", "One\ntwo", {})).pk)
    lines = caplog.text.splitlines()
    assert len(lines) == 2 and all(re.match(rf"20\d\d-\d\d-\d\dT[\d:]+Z INFO job {job.pk} One", each) for each in lines)


def test_the_access_log_has_each_request_but_no_secret_address(client, db, caplog):
    client.get("/api/v1/jobs/?state=queued")
    assert re.search(r"127.0.0.1 GET /api/v1/jobs/\?state=queued 200 \d+ \d+ ms", caplog.text)
    routes = get_resolver().namespace_dict["accounts"][1].url_patterns
    secret = [route for route in routes if "token" in route.pattern.converters]
    for route in secret:
        client.get(reverse(f"accounts:{route.name}", kwargs=dict.fromkeys(route.pattern.converters, "hunter2")))
    assert secret and "hunter2" not in caplog.text


def test_lists_show_age_and_metrics_are_for_curators(ran, client, people, capsys):
    enqueue("invert", "Old", {})
    Job.objects.update(created=timezone.now() - timedelta(hours=3))
    call_command("jobs")
    assert "3 h  Old" in capsys.readouterr().out
    call_command("jobs", "metrics", "--json")
    printed = json.loads(capsys.readouterr().out)
    assert printed["queue_depth"] == 1 and 10800 <= printed["oldest_job_age_seconds"] < 11000
    tokens = {name: Token.objects.issue(people[name], "metrics") for name in ("other", "curator")}
    replies = {name: client.get("/metrics", headers={"Authorization": f"Bearer {tokens[name]}"}) for name in tokens}
    assert (client.get("/metrics").status_code, replies["other"].status_code) == (401, 403)
    assert re.search(
        r"^mohoscope_queue_depth 1$.*^mohoscope_free_space_bytes [1-9]", replies["curator"].text, re.S | re.M
    )
    client.force_login(people["curator"])
    assert "3 h ago" in client.get("/jobs/").text


def test_static_files_are_compressed_and_kept_for_a_year_under_their_version(client):
    address, content = static("js/map/main.js"), (ROOT / "static/js/map/main.js").read_bytes()
    packed = client.get(address, headers={"Accept-Encoding": "gzip, br"})
    assert gzip.decompress(packed.content) == content == client.get(address).getvalue()
    assert "immutable" in packed["Cache-Control"] and packed["Vary"] == "Accept-Encoding"
    assert client.get(address, headers={"If-None-Match": packed["ETag"]}).status_code == 304
    for other in ("/static/js/map/main.js", "/static/0123456789ab/js/map/main.js"):
        assert client.get(other)["Cache-Control"].startswith("max-age=60")


@pytest.mark.slow
@pytest.mark.parametrize(("variable", "words"), [("S", "time limit of 1 s"), ("MB", "memory limit of 1 MB")])
def test_a_job_past_a_limit_fails_and_the_worker_goes_on(tmp_path, variable, words):
    with QuickDeployment(tmp_path, MOHOSCOPE_PRODUCTION="", **{f"MOHOSCOPE_JOB_LIMIT_{variable}": "1"}) as portal:
        stuck = (
            "import sys, time; from portal.cli import main; from django import setup; setup(); "
            "from portal.database.schema import ensure_schema; ensure_schema(); "
            "from portal.jobs import attempts, queue; attempts.import_string = lambda _: lambda _: time.sleep(600); "
            "queue.enqueue('invert', 'Stuck', {}, key='once'); sys.argv[1:] = ['worker']; main()"
        )
        worker = portal.start("worker", [sys.executable, "-c", stuck])
        until(lambda: portal.log.read_text().count("has started") == 2, "the worker to start afresh")
        job = json.loads(portal.run("mohoscope", "jobs", "--json").stdout)
        assert (job["state"], job["attempts"], worker.poll()) == ("failed", 1, None) and words in job["message"]


@pytest.mark.slow
def test_serve_starts_a_worker_and_adds_nothing(tmp_path):
    with QuickDeployment(tmp_path, MOHOSCOPE_PRODUCTION="") as portal:
        portal.log.touch()
        server = portal.start("web", ["mohoscope", "serve", "--port", str(portal.port)])
        until(lambda: all(words in portal.log.read_text() for words in ("is at", "has started")), "the portal")
        assert portal.http.get(portal.url).ok
        assert [portal.api(f"{name}/")["count"] for name in ("jobs", "atlases", "results", "references")] == [0] * 4
        portal.stop(server)
        assert server.returncode == 0 and "GET /api/v1/jobs/ 200" in portal.log.read_text()
        with pytest.raises(requests.ConnectionError):
            portal.http.get(portal.url)


class TlsRedis(Redis):
    """With a certificate of its own making, for the name localhost."""

    def _launch(self, **options):
        self.certificate, key = self.folder / "certificate.pem", self.folder / "key.pem"
        making = f"req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout {key} -out {self.certificate}"
        subprocess.run(["openssl", *making.split()], check=True, capture_output=True)
        self.tls_port = free_port()
        tls = f"--tls-port {self.tls_port} --tls-cert-file {self.certificate} --tls-key-file {key}"
        plain = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--tls-auth-clients", "no"]
        return subprocess.Popen(["redis-server", *plain, *tls.split()], **options)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("redis-server"), reason="it needs redis-server")
def test_rediss_refuses_a_certificate_that_is_unknown_or_for_another_host(monkeypatch):
    def connect(address):
        monkeypatch.setenv("REDIS_URL", address)
        with Connection(environment.redis_address()) as broker:
            assert broker.ssl["ssl_cert_reqs"] == ssl.CERT_REQUIRED
            return broker.channel().client.ping()

    with TlsRedis() as redis:
        trusting = f":{redis.tls_port}/0?ssl_ca_certs={redis.certificate}"
        assert connect(f"rediss://localhost{trusting}")
        for address in (f"rediss://localhost:{redis.tls_port}/0", f"rediss://127.0.0.1{trusting}"):
            with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
                connect(address)


def test_s3_checksums_are_left_out_only_for_another_endpoint(monkeypatch):
    monkeypatch.setenv("MOHOSCOPE_S3_BUCKET", "bucket")
    assert "client_config" not in environment.s3_storage()["OPTIONS"]
    monkeypatch.setenv("MOHOSCOPE_S3_ENDPOINT", "http://127.0.0.1:9000")
    config = environment.s3_storage()["OPTIONS"]["client_config"]
    assert config.request_checksum_calculation == config.response_checksum_validation == "when_required"
