"""The operator's own waveforms: a job for each station, and after them one that drafts an atlas."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from portal.atlases.define import define_atlas
from portal.atlases.jobs import queue_release
from portal.ingest.origin import Origin
from portal.jobs.queue import retry
from portal.models import Atlas, Job
from portal.surveys.inversions import queue_station
from processing.methods.description import Recipe
from processing.records import Station
from processing.sphere import Region
from processing.waveforms.sources import StationSource

_BATCH = "submitted"
_MARGIN_DEG = 2.0


def queue_stations(
    sources: Iterable[StationSource], recipe: Recipe, seed: int, origin: Origin, root: Path
) -> list[Job]:
    """What is done already stays done, and what failed or was cancelled is tried again."""
    options = {"seed": seed, "origin": origin, "root": root, "batch": _BATCH, "public": True}
    jobs = [queue_station(source, recipe, **options) for source in sources]  # type: ignore[arg-type]
    for job in jobs:
        if job.state in (Job.State.FAILED, Job.State.CANCELLED):
            retry(job)
    return jobs


def queue_draft(atlas: Atlas) -> Job:
    return queue_release(atlas, draft=True, batch=_BATCH, waits=True)


def atlas_for(slug: str, stations: Sequence[Station]) -> Atlas:
    """An atlas that exists keeps its rule."""
    if atlas := Atlas.objects.filter(slug=slug).first():
        return atlas
    places = [each.longitude_deg for each in stations], [each.latitude_deg for each in stations]
    return define_atlas(slug, Region.around(*places, _MARGIN_DEG), synthetic=all(each.synthetic for each in stations))


def left_out(atlas: Atlas, stations: Sequence[Station]) -> list[str]:
    def fits(station: Station) -> bool:
        inside = bool(atlas.region.contains(station.longitude_deg, station.latitude_deg))
        return (
            inside and station.synthetic == atlas.synthetic and station.network in (atlas.networks or [station.network])
        )

    if names := [station.id for station in stations if not fits(station)]:
        return [f"The rule of {atlas.slug} leaves out {len(names)}, such as {names[0]}. `mohoscope atlas` changes it."]
    return []
