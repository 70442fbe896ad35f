"""`python -m tests.promises.store FOLDER`: what a user of this version would have stored, for later ones to open.

Run it once for each new format, and never again on that folder. Every station is synthetic.
"""

import gzip
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import django
import shapely

import processing
from processing.methods.recipes import recipe_names, recipe_path

PASSWORD = "for this test alone"
QUICK = {"sampler.max_evaluations": 100_000, "sampler.draws": 100}
SHORT_CHAINS = {"steps": 2000, "adapt_after": 1000, "chains": 2, "draws_per_chain": 50, "best_models": 20}


def store_files(folder):
    from tests.portal.methods import result_by

    records, _ = processing.synthetic_station(1, 0, events=6, components="Z")
    recipe = processing.load_recipe("default", QUICK)
    stacks = processing.stack_station(records, recipe)
    processing.write_stacks(stacks, folder / "synthetic.stacks.nc")
    published = processing.load_recipe("tork2019", {f"sampler.{key}": value for key, value in SHORT_CHAINS.items()})
    results = [processing.invert_stacks(stacks, recipe), processing.run_station(records, published)]
    for result in [*results, *map(result_by, ("daylight", "vdss", "noise"))]:
        processing.write_result(result, path := folder / "results" / f"synthetic.{result.recipe_name}.nc")
        write_json(path.with_suffix(".json"), processing.result_json(processing.read_result(path)))
    (folder / "recipes").mkdir()
    for name in recipe_names():
        shutil.copy(recipe_path(name), folder / "recipes")


def fill_portal(folder):
    from django.contrib.auth.models import User

    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from portal.ingest.origin import Origin
    from portal.ingest.references import store_reference
    from portal.ingest.results import load_result_file
    from portal.jobs.attempts import run_job
    from portal.models import Job, Pick
    from portal.surveys.batches import queue_stations
    from processing.references.sets import Domain, DomainSet, GridSet
    from processing.simulation.folder import fill_folder
    from processing.simulation.station import Scenario
    from tests.portal.factories import made_up_points, stored_result
    from tests.portal.uploads.sending import DEPTHS, client_of, decide, report_on, result_bytes, send

    owner = User.objects.create_user("zoë", password=PASSWORD)
    contributor, curator = client_of(owner), client_of(User.objects.create_user("curator", is_staff=True))
    for name in ("default", "noise"):
        load_result_file(folder / f"results/synthetic.{name}.nc", Origin(None, "CC0-1.0", "Simulated for a test"))
    stored_result("P0", -18, -179, moho_km=31, draws=10, events=3)
    store_reference(points := made_up_points())
    store_reference(
        DomainSet("domains", points.provenance, (Domain("Made up", "M", "", shapely.box(176, -20, 179, -16)),))
    )
    region = processing.Region(176, -176, -22, -14)
    atlas = define_atlas("pacific", region, synthetic=True, spacing_deg=1, point_sets=["made-up"])
    store_reference(GridSet("made-up-grid", publish(atlas)[0].grid.only("moho")))
    decide(curator, report_on(contributor, "depths", {"depths.csv": DEPTHS})[0])
    publish(atlas, draft=True)
    report_on(contributor, "results", {"pending.nc": result_bytes(events=3)})
    where = {"synthetic": True, "longitude_deg": 179, "latitude_deg": -18, "strip": "latitude", "stations": ["SY.P0"]}
    Pick.objects.create(**where, quality="clear", twoway_s=10, moho_km=30, automatic=True, owner=owner)

    # Two inversions are left waiting, as they may be when a portal is upgraded.
    stacks = {"stacks.nc": (folder / "synthetic.stacks.nc").read_bytes()}
    send(contributor, "stacks", stacks, settings="sampler.max_evaluations=100000")
    run_job(Job.objects.ready().get().pk)
    with tempfile.TemporaryDirectory() as waveforms:
        list(fill_folder(Path(waveforms), 1, [1], Scenario(3, "Z")))
        with processing.scan([waveforms]) as dataset:
            recipe = processing.load_recipe("default", QUICK)
            queue_stations(dataset.sources.values(), recipe, 0, Origin(), Path(waveforms))
    Job.objects.update(worker="")
    return curator


def answers(client):
    """By route, what the API told a curator."""
    lists = "stations/", "results/", "atlases/", "releases/", "references/", "uploads/", "jobs/", "picks/"
    found = {route: client.get(f"/api/v1/{route}").json() for route in lists}
    routes = [f"uploads/{each['id']}/entries/" for each in found["uploads/"]["results"]]
    routes += [f"results/{each['id']}/" for each in found["results/"]["results"]]
    routes += ["releases/pacific-v1/", "releases/pacific-v1/point/?lat=-18&lon=180", "references/domains/features/"]
    routes += ["references/made-up/features/", "references/made-up-grid/point/?lat=-18&lon=180"]
    return found | {route: client.get(f"/api/v1/{route}").json() for route in routes}


def store_portal(folder, home):
    from django.test.utils import setup_test_environment

    from portal.database.backup import back_up
    from portal.database.schema import ensure_schema

    setup_test_environment()
    ensure_schema()
    write_json(folder / "answers.json", answers(fill_portal(folder)))
    back_up(folder / "backup")
    sqlite3.connect(home / "portal.sqlite3").execute("VACUUM INTO ?", [str(home / "copy")])
    (folder / "portal.sqlite3.gz").write_bytes(gzip.compress((home / "copy").read_bytes(), mtime=0))


def write_json(path, value):
    path.write_text(json.dumps(value, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True)
    with tempfile.TemporaryDirectory() as home:
        embedded = {"DATABASE_URL": "", "REDIS_URL": "", "MOHOSCOPE_FILES": "", "MOHOSCOPE_S3_BUCKET": ""}
        os.environ |= {"DJANGO_SETTINGS_MODULE": "portal.settings", "MOHOSCOPE_HOME": home, **embedded}
        django.setup()
        store_files(folder)
        store_portal(folder, Path(home))
