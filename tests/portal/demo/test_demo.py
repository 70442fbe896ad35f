import json
import os
import signal
import socket
import tarfile
from itertools import islice
from urllib.parse import urlsplit

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from portal.atlases.publish import publish
from portal.atlases.selection import select
from portal.demo import recovery, shipped
from portal.demo.seed import seed
from portal.jobs.attempts import run_job
from portal.models import Atlas, Job, MapChange, Release, Result
from processing.methods.coda.stack_file import read_stacks
from processing.methods.recipes import load_recipe
from processing.references.points import read_points
from processing.results.result_file import read_result
from tests.portal.demo.running import running_demo
from tests.portal.factories import stored_result
from tests.portal.uploads.sending import client_of, decide, report_on


@pytest.mark.slow
def test_the_demo_starts_whole_stops_wholly_and_resumes(own_home):
    first_job = f"Inverting synthetic station 1 of {recovery.STATIONS}"
    with running_demo(own_home) as demo:
        tennant_creek = demo.api("releases/australia-latest/point/?lat=-19.9&lon=134.4")
        assert 40 < tennant_creek["values"]["moho"] < 55 and not tennant_creek["synthetic"]
        shipped_count = sum(len(source.checksums()) for source in shipped.sources())
        assert demo.api("results/?synthetic=false")["count"] == shipped_count > 330
        (pab,) = demo.api("results/?station=PAB")["results"]
        assert 29 < pab["moho_km"]["median"] < 34 and "Rfun" in pab["citation"]
        jobs = demo.api("jobs/")["results"]
        assert all("synthetic" in job["label"] for job in jobs)
        demo.job(first_job, ("running", "done"))
        demo.process.terminate()
        assert demo.process.wait(60) == 0 and not demo.has_processes()

    with running_demo(own_home, urlsplit(demo.url).port) as demo:
        assert demo.api("jobs/")["count"] == len(jobs)
        assert demo.api("results/?synthetic=false")["count"] == shipped_count
        job = demo.job(first_job)
        assert (job["state"], job["attempts"]) == ("done", 1)
        os.killpg(demo.process.pid, signal.SIGINT)
        assert demo.process.wait(60) == 0 and not demo.has_processes()


def test_a_busy_port_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(CommandError, match=r"in use.*--port"):
        call_command("demo", port=taken.getsockname()[1])


def test_what_is_shipped_is_small_real_and_says_how_it_was_made(tmp_path):
    assert sum(path.stat().st_size for path in shipped.FOLDER.rglob("*")) < 25e6
    stacks = read_stacks(shipped.FOLDER / "oplo" / "NL.OPLO.stacks.nc")
    assert stacks.settings == load_recipe("default").correlation, "run `make demo-data`"
    listed = (shipped.FOLDER / "README.md").read_text()
    for source in shipped.sources():
        assert f"`mohoscope {' '.join(source.command)}`" in listed and source.repository in listed
        with tarfile.open(source.archive(), "r|xz") as archive:
            (tmp_path / "first.nc").write_bytes(archive.extractfile(archive.next()).read())
        result = read_result(tmp_path / "first.nc")
        assert not result.station.synthetic and result.notes[-1].startswith("Thinned")


@pytest.mark.parametrize("slug, rms_km", [("baiyun", 2), ("qaidam", 4)])
def test_the_shipped_maps_agree_with_published_depths(shared_data, slug, rms_km):
    points = read_points(shared_data / "expected" / f"{slug}-moho.csv").points
    longitudes, latitudes, published_km = np.transpose([(p.longitude_deg, p.latitude_deg, p.moho_km) for p in points])
    mapped_km = shipped.read_map(slug)[0].grid.sample("moho", longitudes, latitudes)
    assert np.sqrt(np.mean((mapped_km - published_km) ** 2)) < rms_km


@pytest.fixture
def some(tmp_path):
    """What is shipped, with only three results from each source."""
    for path in shipped.FOLDER.iterdir():
        if path.name != "contents.json":
            (tmp_path / path.name).symlink_to(path)
    few = {source.name: dict(islice(source.checksums().items(), 3)) for source in shipped.sources()}
    (tmp_path / "contents.json").write_text(json.dumps(few))
    return tmp_path


@pytest.mark.slow
@pytest.mark.django_db
def test_australia_is_previewed_and_published_again_with_a_contributors_work(some, people):
    seed(folder=some)
    first = Release.objects.named("australia-v1")
    assert first.stations_listed > first.stations_mapped == 0 and "difference" not in first.layers
    assert Release.objects.named("baiyun-v1").members.filter(with_neighbours__isnull=False).count() == 3
    assert not any(publish(atlas)[1] for atlas in Atlas.objects.filter(synthetic=False))

    Job.objects.all().delete()
    before_km = float(first.grid.sample("moho", 125, -25))
    table = f"lon,lat,moho,moho_sd\n125,-25,{before_km + 8:.1f},1\n".encode()
    upload, _ = report_on(client_of(people["owner"]), "depths", {"mine.csv": table})
    previewed_km = MapChange.objects.get(entry__isnull=False).largest_km
    decide(client_of(people["curator"]), upload)
    second, _ = publish(first.atlas)
    assert 1 < second.grid.sample("moho", 125, -25) - before_km == pytest.approx(previewed_km, abs=0.05)
    assert second.grid.sample("moho", 150, -33) == pytest.approx(first.grid.sample("moho", 150, -33), abs=0.01)
    assert "vp" in second.layers and all(name in " ".join(second.credits) for name in ("SeisCRUST", "Made up for"))
    seed(folder=some)
    assert first.atlas.releases.first() == second


@pytest.mark.slow
@pytest.mark.django_db
def test_the_recovery_test_is_synthetic_finds_its_truth_and_takes_no_tutorials_station(some):
    tutorial = stored_result("S0000")
    seed(folder=some)
    assert "SeisCRUST" in " ".join(Release.objects.named("australia-v1").credits)
    job = Job.objects.filter(kind="recovery-test").earliest("created")
    run_job(job.pk)
    job.refresh_from_db()
    result = Result.objects.get(pk=job.output["result"])
    station, truth_km = result.station, job.output["true_moho_km"]
    assert station.synthetic and abs(result.moho_km - truth_km) < 3 * result.moho_sd_km + 1
    assert Atlas.objects.get(synthetic=True).region.contains(station.longitude_deg, station.latitude_deg)
    assert recovery.true_moho().grid.sample("moho", *station.location.coords) == pytest.approx(truth_km, abs=0.3)
    assert select(Atlas.objects.get(synthetic=True)).listed == (result,) != (tutorial,)
