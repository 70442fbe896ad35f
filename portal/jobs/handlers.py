"""What each kind of job does: thin wrappers over the functions that the commands call."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from portal.atlases.define import atlas_named
from portal.atlases.publish import publish
from portal.ingest.origin import Origin
from portal.ingest.results import result_fingerprint, save_result
from portal.jobs.attempts import Attempt
from portal.models import Result
from portal.storage import local_copy
from processing.methods.result import StationResult


def invert(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `stacks`, a stored stack file; optionally `recipe`, `seed`, `licence` and `citation`."""
    from processing.formats.stack_file import read_stacks
    from processing.methods.coda import invert_stacks
    from processing.recipes.loader import load_recipe

    parameters = attempt.job.parameters
    with local_copy(parameters["stacks"]) as path:
        stacks = read_stacks(path)
    attempt.report(0.1, "Sampling")
    recipe = load_recipe(parameters.get("recipe", "default"))
    return keep(attempt, invert_stacks(stacks, recipe, seed=parameters.get("seed", 0)))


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


def publish_atlas(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `atlas`, a slug; optionally `draft`."""
    parameters = attempt.job.parameters
    release, new = publish(atlas_named(parameters["atlas"]), parameters.get("draft", False), within=attempt.saving)
    return {"release": release.key, "message": release.key if new else f"Nothing is new since {release.key}"}
