"""An array gets the same cure, and a real station the same prior, whichever way it comes in."""

import io
import json
from dataclasses import astuple, replace

import pytest
from django.core.management import call_command

from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.jobs.attempts import run_job
from portal.models import Job, Result
from portal.storage import local_copy
from portal.surveys.surroundings import regional_crust
from processing import load_recipe, read_for, read_result, scan, stack_station, write_stacks
from processing.earth.regional_crust import RegionalCrust
from processing.records import Station
from processing.references.read import read_crust1_grid
from tests.portal.uploads.sending import QUICK, send

pytestmark = pytest.mark.slow
CODES = [f"QB.QB{number}" for number in range(30, 36)]


@pytest.fixture
def crust1(shared_data):
    store_reference(read_crust1_grid(folder := shared_data / "reference/crust1"), Origin())
    return folder


@pytest.fixture
def files(shared_data):
    folder = shared_data / "waveforms/qaidam"
    return [*(folder / f"{code}.mseed" for code in CODES), *sorted(folder.glob("*.csv"))]


def first_result():
    """Only the first inversion is run."""
    while not Result.objects.exists():
        run_job(Job.objects.ready().earliest("created").pk)
    with local_copy(Result.objects.get().file.name) as path:
        return read_result(path)


def is_cured_and_centred(result):
    centred = result.inversion.prior.moho_km.mean() == pytest.approx(54, abs=3)
    return centred and result.shared_sources.stations == 5 and any("CRUST1.0 has" in note for note in result.notes)


def submit(files):
    call_command("submit", *files, "--set", QUICK, "--no-wait", "--json", stdout=(out := io.StringIO()))
    return [json.loads(line)["id"] for line in out.getvalue().splitlines()]


def test_submit_agrees_with_the_command_line_and_repeats_nothing(crust1, files, mohoscope, tmp_path):
    jobs = submit(files)
    result = first_result()
    assert is_cured_and_centred(result)
    assert submit(files) == jobs and submit(files[3:]) == jobs[3:]
    chosen = "--station", result.station.id, "--crust1", crust1, "--set", QUICK, "--no-figure", "--json"
    report = json.loads(mohoscope("invert", *files, *chosen, "--jobs=1", "--out", tmp_path).stdout)
    assert report["moho_km"]["median"] == pytest.approx(result.moho_km.median, abs=1e-3)
    assert report["shared_sources"]["records"] == result.shared_sources.records


def test_an_upload_of_waveforms(crust1, files, owner):
    assert (
        send(owner, "waveforms", {path.name: path.read_bytes() for path in files}, overrides=QUICK).status_code == 201
    )
    assert is_cured_and_centred(first_result())


def test_an_upload_of_stack_files(crust1, files, owner, tmp_path):
    recipe, sent = load_recipe(), {"broken.stacks.nc": b"nothing"}
    with scan(files) as dataset:
        for name, source in dataset.sources.items():
            write_stacks(stack_station(read_for(source, recipe), recipe), path := tmp_path / f"{name}.stacks.nc")
            sent[path.name] = path.read_bytes()
    assert send(owner, "stacks", sent, overrides=QUICK).status_code == 201
    assert is_cured_and_centred(first_result())


def test_the_loaded_grid_gives_what_the_files_give_but_nothing_to_a_synthetic_station(crust1):
    recipe = load_recipe()
    for place in [(32, 88, 4800), (-17.7, 179.9, None), (-90, 0, 2850), (-33.9, 151.2, 40), (0, -150, -4400)]:
        station = Station("XX", "A", *place)
        loaded, filed = regional_crust(station, recipe), RegionalCrust.from_crust1(crust1, station)
        assert astuple(loaded) == pytest.approx(astuple(filed), abs=0.11)  # single precision may round the other way
    assert regional_crust(replace(station, synthetic=True), recipe) is None
