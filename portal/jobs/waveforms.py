"""Ask for the inversion of one station's waveform files."""

from pathlib import Path

from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.jobs.inversions import job_label
from portal.jobs.queue import enqueue
from portal.models import Job
from portal.storage import scratch_folder, store_file
from processing.recipes.loader import recipe_toml
from processing.recipes.recipe import Recipe
from processing.version import __version__
from processing.waveforms.bundle import write_bundle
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
    label = job_label(source.station, recipe)
    return enqueue(KIND, label, parameters, key=key, owner=origin.owner, batch=batch, public=public)
