"""What each kind of job does: thin wrappers over the functions that the commands call."""

from typing import Any

from portal.atlases.define import atlas_named
from portal.atlases.publish import publish
from portal.ingest.origin import Origin
from portal.ingest.results import save_result
from portal.jobs.attempts import Attempt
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
    job, moho = attempt.job, result.moho_km
    origin = Origin(job.owner, job.parameters.get("licence", ""), job.parameters.get("citation", ""))
    attempt.report(0.9, "Saving")
    row, _ = save_result(result, origin, within=attempt.saving)
    message = f"Moho {moho.median:.1f} ± {moho.sd:.1f} km, grade {result.grade.letter}"
    return {"result": row.pk, "station": row.station.key, "message": message}


def publish_atlas(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `atlas`, a slug; optionally `draft`."""
    parameters = attempt.job.parameters
    release, new = publish(atlas_named(parameters["atlas"]), parameters.get("draft", False), within=attempt.saving)
    return {"release": release.key, "message": release.key if new else f"Nothing is new since {release.key}"}
