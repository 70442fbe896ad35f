"""From a stored file of stacks or of waveforms to a stored result."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from portal.ingest.origin import Origin
from portal.ingest.results import result_fingerprint, save_result
from portal.jobs.attempts import Attempt
from portal.models import Result
from portal.storage import local_copy
from processing.methods.result import StationResult
from processing.recipes.loader import load_recipe, parse_recipe
from processing.recipes.recipe import Recipe
from processing.waveforms.records import Station


def job_label(station: Station, recipe: Recipe) -> str:
    doing = "Inverting" if recipe.method in ("coda", "published", "joint") else "Imaging"
    return f"{doing} {'synthetic ' if station.synthetic else ''}{station.id}"


def invert(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `stacks`, a stored stack file; optionally `recipe`, `seed`, `licence` and `citation`."""
    parameters = attempt.job.parameters
    recipe = load_recipe(parameters.get("recipe", "default"))
    return keep(attempt, result_from_stacks(attempt, parameters["stacks"], recipe, parameters.get("seed", 0)))


def invert_waveforms(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `waveforms`, a stored bundle; `recipe_toml`, `seed`, `licence` and `citation`."""
    parameters = attempt.job.parameters
    recipe = parse_recipe(parameters["recipe_toml"])
    return keep(attempt, result_from_bundle(attempt, parameters["waveforms"], recipe, parameters["seed"]))


def result_from_stacks(attempt: Attempt, stored_name: str, recipe: Recipe, seed: int = 0) -> StationResult:
    from processing.formats.stack_file import read_stacks
    from processing.methods.coda import invert_stacks

    with local_copy(stored_name) as path:
        stacks = read_stacks(path)
    attempt.report(0.1, "Sampling")
    return invert_stacks(stacks, recipe, seed)


def result_from_bundle(attempt: Attempt, stored_name: str, recipe: Recipe, seed: int = 0) -> StationResult:
    from processing.methods.sources import run_source
    from processing.waveforms.bundle import read_bundle

    with local_copy(stored_name, "bundle") as path:
        attempt.report(0.1, "Computing")
        return run_source(read_bundle(path), recipe, seed)


def keep(attempt: Attempt, result: StationResult) -> dict[str, Any]:
    """Store a job's result for the job's owner, and return the job's output."""
    job = attempt.job
    origin = Origin(job.owner, job.parameters.get("licence", ""), job.parameters.get("citation", ""))

    @contextmanager
    def noting_it() -> Iterator[None]:
        with attempt.saving():
            yield
            saved = Result.objects.get(fingerprint=result_fingerprint(result), owner=job.owner)
            attempt.row.update(output={"result": saved.pk})

    attempt.report(0.9, "Saving")
    # An attempt may die just after saving, and on another processor the next one's result would differ by rounding.
    row = Result.objects.filter(pk=job.output.get("result")).first() or save_result(result, origin, noting_it)[0]
    message = f"Moho {row.moho_km:.1f} ± {row.moho_sd_km:.1f} km, grade {row.grade}"
    return {"result": row.pk, "station": row.station.key, "message": message}
