import os
import signal
import socket
from urllib.parse import urlsplit

import pytest
from django.core.management import CommandError, call_command

from portal.demo import recovery, shipped
from portal.demo.seed import seed
from portal.jobs.attempts import run_job
from portal.models import Atlas, Job, Release, Result
from processing.methods.coda.stack_file import read_stacks
from processing.methods.recipes import load_recipe
from tests.portal.demo.running import running_demo


def test_the_demo_stops_wholly_resumes_and_inverts_pab(own_home):
    with running_demo(own_home) as demo:
        tennant_creek = demo.api("releases/australia-latest/point/?lat=-19.9&lon=134.4")
        assert 40 < tennant_creek["values"]["moho"] < 55 and not tennant_creek["synthetic"]
        jobs = demo.api("jobs/")["count"]
        demo.job("Inverting IU.PAB", ("running", "done"))
        demo.process.terminate()
        assert demo.process.wait(60) == 0 and not demo.has_processes()

    with running_demo(own_home, urlsplit(demo.url).port) as demo:
        assert demo.api("jobs/")["count"] == jobs
        job = demo.job("Inverting IU.PAB")
        assert (job["state"], job["attempts"]) == ("done", 1)
        first = demo.api("results/")["results"][0]
        assert first["station"] == "IU.PAB" and 29 < first["moho_km"]["median"] < 34 and "Rfun" in first["citation"]
        os.killpg(demo.process.pid, signal.SIGINT)
        assert demo.process.wait(60) == 0 and not demo.has_processes()


def test_a_busy_port_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(CommandError, match=r"in use.*--port"):
        call_command("demo", port=taken.getsockname()[1])


def test_what_is_shipped_is_small_real_and_fits_the_default_recipe():
    assert sum(path.stat().st_size for path in shipped.FOLDER.rglob("*")) < 5e6
    settings = load_recipe("default").correlation
    for source in (*shipped.LONE_STATIONS, shipped.KAAPVAAL):
        stacks = read_stacks(source.stacks[0])
        assert stacks.settings == settings and not stacks.station.synthetic, "run `make demo-data`"


@pytest.mark.django_db
def test_the_recovery_test_is_synthetic_and_finds_its_truth():
    seed()
    assert "SeisCRUST" in " ".join(Release.objects.named("australia-v1").credits)
    job = Job.objects.filter(kind="recovery-test").earliest("created")
    run_job(job.pk)
    job.refresh_from_db()
    result = Result.objects.get(pk=job.output["result"])
    station, truth_km = result.station, job.output["true_moho_km"]
    assert station.synthetic and abs(result.moho_km - truth_km) < 3 * result.moho_sd_km + 1
    assert Atlas.objects.get(synthetic=True).region.contains(station.longitude_deg, station.latitude_deg)
    assert recovery.true_moho().grid.sample("moho", *station.location.coords) == pytest.approx(truth_km, abs=0.3)
