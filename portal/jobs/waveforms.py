"""The job that takes one station from its waveform files to a stored result."""

from pathlib import Path
from typing import Any

from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.jobs.attempts import Attempt
from portal.jobs.handlers import keep
from portal.jobs.queue import enqueue
from portal.models import Job
from portal.storage import local_copy, scratch_folder, store_file
from processing.recipes.loader import parse_recipe, recipe_toml
from processing.recipes.recipe import Recipe
from processing.version import __version__
from processing.waveforms.bundle import read_bundle, write_bundle
from processing.waveforms.sources import StationSource

KIND = "invert-waveforms"


def queue_station(
    source: StationSource,
    recipe: Recipe,
    *,
    seed: int = 0,
    origin: Origin = OPERATOR,
    root: Path | None = None,
    batch: str = "",
    public: bool = False,
) -> Job:
    """Store the station's records and ask for their inversion. Asking again for the same gives the same job."""
    with scratch_folder() as folder:
        write_bundle(source, folder / "bundle", root)
        stored = store_file(folder / "bundle")
    parameters = {"waveforms": stored.name, "recipe_toml": recipe_toml(recipe), "seed": seed}
    parameters |= {"licence": origin.licence, "citation": origin.citation}
    key = f"{KIND}:{fingerprint(parameters, origin.owner and origin.owner.pk, batch, __version__)}"
    doing = "Inverting" if recipe.method in ("coda", "published", "joint") else "Imaging"
    label = f"{doing} {'synthetic ' if source.station.synthetic else ''}{source.station.id}"
    return enqueue(KIND, label, parameters, key=key, owner=origin.owner, batch=batch, public=public)


def invert_waveforms(attempt: Attempt) -> dict[str, Any]:
    """Parameters: those that `queue_station` writes."""
    from processing.methods.sources import run_source

    parameters = attempt.job.parameters
    recipe = parse_recipe(parameters["recipe_toml"])
    with local_copy(parameters["waveforms"], "bundle") as path:
        attempt.report(0.1, "Computing")
        result = run_source(read_bundle(path), recipe, parameters["seed"])
    return keep(attempt, result)
