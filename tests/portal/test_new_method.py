"""A method is one description. This one exists only here, and goes from waveforms to a figure, a page and a map."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import processing as moho
from portal.atlases.define import define_atlas
from portal.atlases.selection import select
from portal.ingest.results import save_result
from portal.jobs.attempts import run_job
from portal.models import Result
from portal.surveys.inversions import queue_station
from processing.figures.panels import Panel
from processing.methods.common import arrivals_of, station_result
from processing.methods.description import Deferred, Method, Recipe
from processing.methods.figure import method_panels
from processing.methods.registry import METHODS
from processing.results.result import Grade, Imaging, Labelled
from processing.simulation.folder import write_station
from processing.simulation.station import Scenario, simulate
from processing.summary import Summary
from tests.portal.factories import made_up_result


class ToyRecipe(Recipe):
    guess_km: float = 35


def guess(records, recipe, seed):
    moho_km = Summary.of(np.random.default_rng(seed).normal(recipe.guess_km, 2, 4000))
    loudness = Labelled(("record",), np.array([np.abs(record.z).max() for record in records.records]))
    found = Imaging({"hunch": moho_km}, {"loudness": loudness})
    return station_result(records, arrivals_of(records), recipe, seed, moho_km, Grade("B", ("A toy.",)), found)


def toy_panels(found):
    panel = Panel("Loudness of each record", "Record", "Counts")
    panel.dots(range(len(found.arrays["loudness"])), found.arrays["loudness"])
    yield panel


TOY = Method(
    name="toy",
    title="Toy guessing",
    recipe_type=ToyRecipe,
    run=guess,
    doing="Guessing at",
    estimators={"hunch": "A hunch"},
    introduction="Louder is not deeper.",
    panels=toy_panels,
)


@pytest.mark.django_db
def test_a_registered_method_reaches_a_figure_a_station_page_and_an_atlas(client, monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, TOY.name, TOY)
    (tmp_path / "toy.toml").write_text('method = "toy"\nguess_km = 41\n')
    recipe = moho.load_recipe(tmp_path / "toy.toml")
    with moho.scan(write_station(simulate(3, 0, Scenario(6)), tmp_path)) as dataset:
        source = dataset.sources["SY.S0000"]
        result, job = moho.run_station(moho.read_for(source, recipe), recipe), queue_station(source, recipe)
    assert [panel.title for panel in method_panels(result)] == ["Loudness of each record"]
    moho.save_station_figure(result, tmp_path / "toy.png")
    assert Image.open(tmp_path / "toy.png").convert("L").getextrema()[0] < 60

    run_job(str(job.pk))
    assert job.label == "Guessing at synthetic SY.S0000"
    page = client.get("/stations/SY.S0000/").text
    assert all(words in page for words in ("Toy guessing", "Louder is not", "Loudness of each", "A hunch", "41.0"))
    atlas = define_atlas("all", moho.Region(-180, 180, -89, 89), synthetic=True, min_events=1)
    assert [each.method for each in select(atlas).mapped] == ["toy"]


@pytest.mark.slow
def test_a_stack_file_run_as_joint_is_labelled_by_the_waves_that_it_used():
    recipe = moho.load_recipe("vdss-joint", {"sampler.max_evaluations": 100_000})
    records, _ = moho.synthetic_station(0, 0, recipe.records, events=8)
    result = moho.invert_stacks(moho.stack_station(records, recipe), recipe)
    assert result.method == "coda" and any("no S wave" in each for each in result.grade.warnings)


@pytest.mark.django_db
def test_an_old_file_that_calls_itself_joint_without_s_waves_is_stored_as_what_it_is():
    save_result(replace(made_up_result(), method="joint"))
    save_result(made_up_result("S002", method="joint"))
    assert list(Result.objects.order_by("id").values_list("method", flat=True)) == ["coda", "joint"]


@pytest.mark.slow
def test_the_web_process_describes_every_method_and_checks_every_recipe_without_numba():
    script = """
import sys
from portal.wsgi import application
import portal.urls
from processing.methods.recipes import load_recipe, recipe_names
[load_recipe(name) for name in recipe_names()]
print("numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_deferred_name_exists(method):
    assert issubclass(method.recipe_class, Recipe)
    assert all(callable(each.function) for each in vars(method).values() if isinstance(each, Deferred))
