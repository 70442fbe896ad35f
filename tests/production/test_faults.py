"""Real faults in a real deployment: gunicorn, a worker, PostGIS and Redis, started as docker/compose.yaml starts them.

The tests share it, and each leaves it working.
"""

import hashlib
import json
import os
import shutil
from contextlib import contextmanager
from itertools import count

import obspy
import psycopg
import pytest
from celery import Celery

from processing.simulation.folder import write_station
from processing.simulation.station import Scenario, simulate
from tests.production.quick import QuickDeployment
from tests.services import Redis, until

# Brisk; a machine that is very busy needs a longer one.
HEARTBEAT_S = os.environ.get("MOHOSCOPE_HEARTBEAT_S", "0.7")
QUICK = "sampler.max_evaluations=100000"
SLOW = "sampler.max_evaluations=400000"  # too few for three components to converge, so all are spent
ENDLESS = "--set=sampler.min_effective_samples=1000000000", "--set=sampler.max_evaluations=1000000000"


class Portal(QuickDeployment):
    def __init__(self, home, postgis, redis):
        more = {"MOHOSCOPE_HEARTBEAT_S": HEARTBEAT_S, "WEB_CONCURRENCY": "1"}
        super().__init__(home, postgis.create("faults"), redis.url, **more)
        self.postgis, self.redis, self.depths_km = postgis, redis, count(30)
        folder = write_station(simulate(1, 9, Scenario(20, "ZNE")), home)
        self.archive = shutil.make_archive(home / "station", "zip", folder)

    def open(self):
        self.migrate()
        self.worker = self.start("worker")
        self.serve()
        issue = "print(Token.objects.issue(User.objects.create_user('tester', is_staff=True), 'test'))"
        token = self.run("mohoscope", "shell", "--verbosity=0", "-c", issue).stdout.strip()
        self.signed = {"Authorization": f"Bearer {token}"}

    def sql(self, query, *parameters):
        with psycopg.connect(self.environment["DATABASE_URL"]) as database:
            return database.execute(query, parameters).fetchall()

    def upload(self, settings):
        """Each has a recipe of its own, so it is no repeat of another."""
        data = {"kind": "waveforms", "licence": "CC-BY-4.0", "citation": "Synthetic, for a test"}
        data["settings"] = f"{settings}\nprior.moho_km={next(self.depths_km)}"
        with open(self.archive, "rb") as archive:  # noqa: PTH123
            sent = {"data": data, "files": {"files": archive}, "headers": self.signed, "timeout": 60}
            response = self.http.post(f"{self.url}/api/v1/uploads/", **sent)
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def sampling(self):
        query = "SELECT id::text FROM portal_job WHERE state = 'running' AND kind LIKE 'invert%%' AND progress = 0.1"
        return until(lambda: self.sql(query), "an inversion to start")[0][0]

    def job(self, job_id):
        return self.api(f"jobs/{job_id}/", headers=self.signed)

    def settle(self):
        until(lambda: not self.sql("SELECT 1 FROM portal_job WHERE state IN ('queued', 'running')"), "the jobs to end")

    def results(self):
        return self.sql("SELECT count(*) FROM portal_result")[0][0]

    def jobs(self, *arguments):
        return [json.loads(line) for line in self.run("mohoscope", "jobs", *arguments, "--json").stdout.splitlines()]

    def kill_worker(self):
        self.worker.kill()
        self.worker.wait()

    @contextmanager
    def gaining(self, uploads):
        """The uploads put in the list end with one result each, whose file is whole, and there is no other."""
        before = self.results()
        yield
        self.settle()
        assert self.results() == before + len(uploads)
        for upload in uploads:
            entries = self.api(f"uploads/{upload}/entries/", headers=self.signed)["results"]
            (result_id,) = [entry["result"]["id"] for entry in entries if entry["result"]]
            content = self.http.get(f"{self.url}/api/v1/results/{result_id}/file/", headers=self.signed).content
            stored = self.sql("SELECT sha256 FROM portal_result WHERE id = %s", result_id)
            assert [(hashlib.sha256(content).hexdigest(),)] == stored


@pytest.fixture(scope="module")
def running(tmp_path_factory, postgis):
    with Redis() as redis, Portal(tmp_path_factory.mktemp("faults"), postgis, redis) as portal:
        portal.open()
        yield portal


@pytest.fixture
def portal(running):
    yield running
    print(running.log.read_text()[-6000:])
    assert running.worker.poll() is None


def test_a_worker_killed_mid_inversion_loses_nothing(portal):
    with portal.gaining(uploads := []):
        uploads.append(portal.upload(SLOW))
        job = portal.sampling()
        portal.kill_worker()
        assert portal.job(job)["state"] == "running"
        portal.worker = portal.start("worker")
    assert (portal.job(job)["state"], portal.job(job)["attempts"]) == ("done", 2)
    assert portal.healthy("worker") and portal.healthy("web")


def test_a_restarted_broker_loses_no_upload_sent_before_or_while_it_was_down(portal):
    with portal.gaining(uploads := []):
        uploads.append(portal.upload(SLOW))
        portal.sampling()
        uploads += [portal.upload(QUICK), portal.upload(QUICK)]
        portal.redis.crash()
        uploads.append(portal.upload(QUICK))
        portal.redis.start()


def test_a_restarted_database_costs_no_work(portal):
    with portal.gaining(uploads := []):
        uploads.append(portal.upload(SLOW))
        job = portal.sampling()
        uploads.append(portal.upload(QUICK))
        portal.postgis.crash()
        try:
            assert portal.http.get(f"{portal.url}/healthz").status_code == 503
            # For longer than the silence after which a worker is given up for dead.
            until(lambda: not portal.healthy("worker"), "the worker to say that it is cut off")
        finally:
            portal.postgis.start()
        assert all(portal.http.get(f"{portal.url}/healthz").ok for _ in range(12))
    assert (portal.job(job)["state"], portal.job(job)["attempts"]) == ("done", 1)


def test_a_task_delivered_again_to_a_second_worker_runs_once(portal):
    def deliver():
        with Celery(broker=portal.redis.url, fixups=[], set_as_current=False) as app:
            app.send_task("mohoscope.run_job", [job])

    second = portal.start("worker")
    with portal.gaining(uploads := []):
        uploads.append(portal.upload(SLOW))
        job = portal.sampling()
        until(lambda: portal.redis.listeners() >= 1, "the idle worker")
        for _ in range(3):
            deliver()
        portal.settle()
        deliver()
        until(lambda: portal.redis.listeners() == 2, "both workers to take what was sent")
    portal.stop(second)
    assert second.returncode == 0 and (portal.job(job)["state"], portal.job(job)["attempts"]) == ("done", 1)


def test_stations_that_always_fail_hold_up_nothing_and_can_be_retried(portal, waveforms, tmp_path):
    """One's sensor is dead. The other's stored file has gone missing, until it is put back."""
    shutil.copytree(waveforms[0], wrong := tmp_path / waveforms[0].name)
    for trace in (dead := obspy.read(file := str(wrong / "SY.S0000.mseed"))):
        trace.data[:] = 0
    dead.write(file, "MSEED")
    portal.redis.crash()
    submit = ["mohoscope", "submit", wrong, *waveforms[1:], "--set", QUICK, "--atlas", "test", "--no-wait", "--json"]
    portal.run("mohoscope", "atlas", "test", "--region", "128/136/-28/-20", "--synthetic", "--grades", "ABCD")
    unusable, missing, *sound, draft = (json.loads(line)["id"] for line in portal.run(*submit).stdout.splitlines())
    ((name,),) = portal.sql("SELECT parameters->>'waveforms' FROM portal_job WHERE id = %s", missing)
    hidden = (portal.home / "files" / name).rename(tmp_path / "hidden")
    portal.redis.start()
    portal.settle()
    ends = [(job["state"], job["attempts"]) for job in map(portal.job, (unusable, missing, *sound, draft))]
    assert ends == [("failed", 1), ("failed", 3), ("done", 1), ("done", 1), ("done", 1)]
    assert (
        "no usable record" in portal.job(unusable)["message"] and str(tmp_path) not in portal.job(unusable)["message"]
    )
    assert portal.api("releases/test-draft/")["stations_listed"] == 2
    hidden.rename(portal.home / "files" / name)
    assert len(portal.jobs("retry", "--state", "failed")) == 2
    portal.settle()
    assert [portal.job(job)["state"] for job in (unusable, missing)] == ["failed", "done"]


def test_a_publish_killed_halfway_through_saving_shows_nothing_and_is_done_again(portal, waveforms):
    def releases():
        return portal.sql("SELECT key FROM portal_release WHERE key LIKE 'half%%'")

    submit = ["mohoscope", "submit", *waveforms[1:], "--set", QUICK, "--atlas", "half", "--no-wait"]
    portal.run("mohoscope", "atlas", "half", "--region", "128/136/-28/-20", "--synthetic", "--grades", "ABCD")
    blocked = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%%portal_releasefile%%'"
    with psycopg.connect(portal.environment["DATABASE_URL"]) as holder:
        # A release's files are the last thing saved, so this stops a publisher with all the rest written.
        holder.execute("LOCK TABLE portal_releasefile IN SHARE MODE")
        portal.run(*submit)
        until(lambda: portal.sql(blocked), "the worker to be halfway")
        publisher = portal.start("worker", ["mohoscope", "publish", "half"])
        until(lambda: len(portal.sql("SELECT 1 FROM pg_locks WHERE NOT granted")) >= 2, "the command to publish too")
        assert portal.http.get(f"{portal.url}/api/v1/releases/half-draft/").status_code == 404
        publisher.kill()
        portal.kill_worker()
    assert not releases()
    # The first test has waited out a dead worker's silence.
    portal.sql("UPDATE portal_job SET heartbeat = heartbeat - interval '1 hour' WHERE state = 'running' RETURNING 1")
    portal.worker = portal.start("worker")
    portal.settle()
    assert releases() == [("half-draft",)]
    portal.run("mohoscope", "publish", "half")
    assert releases() == [("half-v1",)] and portal.api("releases/half-v1/")["stations_mapped"] == 3
    files = f"{portal.url}/api/v1/releases/half-v1/files/"
    checksums = [line.split() for line in portal.http.get(files + "SHA256SUMS").text.splitlines()]
    assert len(checksums) == 7
    assert all(
        hashlib.sha256(portal.http.get(files + name).content).hexdigest() == sha256 for sha256, name in checksums
    )


def test_a_running_inversion_is_watched_cancelled_and_retried(portal, waveforms):
    """Last, since it leaves the worker to import everything afresh."""
    before = portal.results()
    portal.run("mohoscope", "submit", waveforms[0], *ENDLESS, "--no-wait")
    job = portal.sampling()
    assert [each["state"] for each in portal.jobs("cancel", job[:8])] == ["cancelled"]
    # The one worker can take the job again only if it has really stopped sampling.
    assert portal.http.post(f"{portal.url}/api/v1/jobs/{job}/retry/", headers=portal.signed).ok
    assert portal.sampling() == job
    watching = portal.start("worker", ["mohoscope", "jobs", "watch", job])
    until(lambda: f"{job[:8]}  running" in portal.log.read_text(), "the watch to begin")
    assert portal.http.post(f"{portal.url}/api/v1/jobs/{job}/cancel/", headers=portal.signed).ok
    assert watching.wait() == 1 and f"{job[:8]}  cancelled" in portal.log.read_text()
    portal.settle()
    assert portal.results() == before
