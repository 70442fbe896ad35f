"""The job that takes a stored file of stacks or of waveforms to a stored result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.ingest.results import result_fingerprint, save_result
from portal.jobs.attempts import Attempt
from portal.jobs.queue import enqueue
from portal.models import Job, Result
from portal.storage import local_copy, scratch_folder, store_file
from portal.surveys.surroundings import SentTogether, regional_crust
from processing.earth.regional_crust import RegionalCrust
from processing.methods.description import Recipe
from processing.methods.recipes import load_recipe, parse_recipe, recipe_toml
from processing.methods.registry import method_named
from processing.records import Station
from processing.results.result import StationResult
from processing.version import __version__
from processing.waveforms.bundle import read_bundle, write_bundle
from processing.waveforms.sources import StationSource

KIND = "invert-waveforms"


def job_label(station: Station, recipe: Recipe) -> str:
    return f"{method_named(recipe.method).doing} {'synthetic ' if station.synthetic else ''}{station.id}"


def invert(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `stacks` or `waveforms`, a stored file; optionally `recipe` or `recipe_toml`, `seed`, `licence`,
    `citation`, `region`, which is a `RegionalCrust`, and `beams`, a stored file of its array's.
    """
    given = attempt.job.parameters
    text = given.get("recipe_toml")
    recipe = parse_recipe(text) if text else load_recipe(given.get("recipe", "default"))
    stored_name = given.get("stacks") or given["waveforms"]
    region = RegionalCrust(**given["region"]) if "region" in given else None
    seed, beams = given.get("seed", 0), given.get("beams")
    return keep(attempt, computed(attempt, stored_name, "stacks" in given, recipe, seed, lambda *_: region, beams))


def computed(
    attempt: Attempt,
    stored_name: str,
    stacked: bool,
    recipe: Recipe,
    seed: int = 0,
    region_of: Callable[[Station, Recipe], RegionalCrust | None] = regional_crust,
    stored_beams: str | None = None,
) -> StationResult:
    """The result of a stored stack file, or else of a stored bundle of waveforms."""
    from processing.correlation.shared_sources import Beams
    from processing.methods.dispatch import Given, read_source, run_reading

    beams = None
    if stored_beams:
        with local_copy(stored_beams, "beams") as path:
            beams = Beams.read(path)
    with local_copy(stored_name) if stacked else local_copy(stored_name, "bundle") as path:
        attempt.report(0.1, "Computing")
        reading = read_source(path if stacked else read_bundle(path), recipe)
        return run_reading(reading, recipe, seed, Given(region=region_of(reading.station, recipe), beams=beams))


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


def queue_station(
    source: StationSource,
    recipe: Recipe,
    *,
    seed: int = 0,
    origin: Origin = OPERATOR,
    root: Path | None = None,
    batch: str = "",
    public: bool = False,
    array: SentTogether | None = None,
) -> Job:
    """Store the station's records and ask for their inversion. Asking again for the same gives the same job.

    A station that was inverted as one of an array is not done again because its companions have changed.
    """
    with scratch_folder() as folder:
        write_bundle(source, folder / "bundle", root)
        stored = store_file(folder / "bundle")
    parameters: dict[str, Any] = {"waveforms": stored.name, "recipe_toml": recipe_toml(recipe), "seed": seed}
    parameters |= {"licence": origin.licence, "citation": origin.citation}
    if region := regional_crust(source.station, recipe):
        parameters["region"] = asdict(region)
    key = f"{KIND}:{fingerprint(parameters, origin.owner and origin.owner.pk, batch, __version__)}"
    if job := Job.objects.filter(key=f"{key}:array").first():
        return job
    if array and array.helps:
        key = f"{key}:array"
        if beams := array.stored_beams(source.station):
            parameters["beams"] = beams
    label = job_label(source.station, recipe)
    return enqueue(KIND, label, parameters, key=key, owner=origin.owner, batch=batch, public=public)
