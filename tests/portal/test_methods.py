from dataclasses import replace

import pytest

from portal.atlases.define import define_atlas
from portal.atlases.gridding import estimates
from portal.atlases.publish import publish
from portal.atlases.selection import select
from portal.ingest.origin import Origin
from portal.ingest.results import save_result
from portal.jobs.attempts import run_job
from portal.models import Result
from portal.surveys.inversions import queue_station
from processing.errors import InputError
from processing.methods.recipes import load_recipe
from processing.results.result import Grade, Imaging
from processing.simulation.folder import write_station
from processing.simulation.station import Scenario, simulate, simulate_continuous
from processing.sphere import Region
from processing.waveforms.dataset import scan
from tests.portal.factories import stored_result
from tests.portal.methods import result_by

pytestmark = pytest.mark.django_db
SHOWN = {"daylight": ("H-κ stack", "pp_by_depth"), "vdss": ("(unstable)", "migrated"), "noise": ("chance", "envelope")}


@pytest.mark.slow
@pytest.mark.parametrize("method", SHOWN)
def test_each_method_goes_from_files_through_a_job_to_its_page_and_the_api(method, client, tmp_path):
    scenario = Scenario(noise_hours=1) if method == "noise" else Scenario(12, s_waves=True, distance_deg=(32, 48))
    folder = write_station((simulate_continuous if method == "noise" else simulate)(3, 0, scenario), tmp_path)
    with scan(folder) as dataset:
        job = queue_station(dataset.sources["SY.S0000"], load_recipe(method))
    run_job(str(job.pk))
    job.refresh_from_db()
    assert job.state == "done", job.message
    result, (words, array) = Result.objects.get(method=method), SHOWN[method]
    page = client.get(f"/results/{result.pk}/").text
    assert words in page and "lacks what its plots need" not in page
    image = client.get(f"/api/v1/results/{result.pk}/image/").json()
    assert image["synthetic"] and image["facts"]
    assert len(image["arrays"][array]) == len(image["arrays"].get(image["dimensions"][array][0], "p05"))


@pytest.mark.slow
@pytest.mark.parametrize("method", SHOWN)
def test_a_file_without_the_usual_arrays_breaks_neither_page_nor_map(method, client, pacific):
    station = replace(result_by("noise").station, longitude_deg=179.0, latitude_deg=-17.0)
    imaging = Imaging({}, result_by("noise").imaging.arrays, {"by_back_azimuth": 7, "band_hz": "x"})
    row, _ = save_result(
        replace(result_by("vdss"), method=method, station=station, imaging=imaging, grade=Grade("A", ()))
    )
    assert "lacks what its plots need" in client.get(f"/results/{row.pk}/").text
    assert publish(pacific)[0].stations_mapped == (5 if method == "noise" else 6)
    assert client.get("/api/v1/atlases/pacific/stacks/").json()["stacks"] == []


def test_a_pooled_sounding_is_refused():
    result = result_by("vdss")
    with pytest.raises(InputError, match="pools many stations"):
        save_result(replace(result, imaging=replace(result.imaging, facts={"pooled": True})))


def test_methods_stand_side_by_side_and_disagreement_is_flagged(client, people):
    stored_result(moho_km=38)
    assert 'id="methods"' not in client.get("/stations/SY.S001/").text
    stored_result(moho_km=39, method="daylight")
    stored_result(moho_km=60, method="noise", grade="D")
    stored_result(moho_km=20, method="published", owner=people["owner"])
    assert "The methods agree" in client.get("/stations/SY.S001/").text
    stored_result(moho_km=50, method="vdss", grade="B")
    assert "The methods disagree" in client.get("/stations/SY.S001/").text
    answer = client.get("/api/v1/stations/SY.S001/methods/").json()
    assert answer["disagreements"] == [["daylight", "vdss"], ["coda", "vdss"]] and len(answer["results"]) == 4


@pytest.mark.slow
def test_an_atlas_counts_each_kind_of_record_once_and_sounds_at_the_reflection_points(people):
    sounding = replace(result_by("vdss"), grade=Grade("B", ()))
    site, atlas = sounding.station, define_atlas("all", Region(136, 146, -36, -27), synthetic=True, mapping="spline")
    here = {"code": site.code, "latitude_deg": site.latitude_deg, "longitude_deg": site.longitude_deg}
    stored_result(**here, moho_km=40, sd_km=1, draws=500)
    stored_result(**here, moho_km=60, recipe="again", grade="B")
    stored_result(**here, moho_km=45, sd_km=2, method="daylight", grade="B", draws=500)
    stored_result(**here, moho_km=70, method="published", grade="C")
    save_result(sounding)
    save_result(result_by("noise"))
    save_result(replace(sounding, seed=1, grade=Grade("A", ())), Origin(people["owner"]))
    *reflected, below = estimates(select(atlas))
    assert (below.longitude_deg, below.weight, below.moho_km) == (site.longitude_deg, 1, pytest.approx(41, abs=0.3))
    assert "vp" in below.profiles and below.moho_sd_km > 2
    corridors = sounding.imaging.facts["by_back_azimuth"]
    assert [each.longitude_deg for each in reflected] == [each["longitude_deg"] for each in corridors]
    assert sum(each.weight for each in reflected) == pytest.approx(1)

    for code, longitude in (("A", 138), ("B", 144)):
        stored_result(code, -29, longitude)
    release, _ = publish(atlas)
    assert (release.stations_listed, release.stations_mapped, release.members.filter(mapped=True).count()) == (3, 3, 5)
    assert any("more than one method: 1" in note for note in release.notes)
    (alone,) = estimates(select(define_atlas("all", methods=["daylight"])))
    assert alone.moho_km == pytest.approx(45, abs=0.3)

    stored_result(**here, moho_km=42, method="joint")
    assert len(list(estimates(select(define_atlas("all", methods=["joint", "vdss"]))))) == 1
