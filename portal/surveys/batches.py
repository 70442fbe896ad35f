"""The operator's own waveforms: a job for each station, and after them one that drafts an atlas."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from portal.atlases.define import define_atlas
from portal.atlases.jobs import queue_release
from portal.ingest.origin import Origin
from portal.jobs.queue import retry
from portal.models import Atlas, Job
from portal.surveys.inversions import queue_station
from portal.surveys.surroundings import SentTogether
from processing.arrays import Booleans, Floats
from processing.methods.description import Recipe
from processing.records import Station
from processing.sphere import Region, unit_vectors
from processing.waveforms.sources import StationSource

_BATCH = "submitted"
_MARGIN_DEG = 2.0
_GAP_DEG = 7.5, 20.0  # the least and the most that part an outpost from its network


def queue_stations(
    sources: Iterable[StationSource],
    recipe: Recipe,
    seed: int,
    origin: Origin,
    root: Path,
    array: SentTogether | None = None,
) -> list[Job]:
    """What is done already stays done, and what failed or was cancelled is tried again."""
    options = {"seed": seed, "origin": origin, "root": root, "batch": _BATCH, "public": True, "array": array}
    jobs = [queue_station(source, recipe, **options) for source in sources]  # type: ignore[arg-type]
    for job in jobs:
        if job.state in (Job.State.FAILED, Job.State.CANCELLED):
            retry(job)
    return jobs


def queue_draft(atlas: Atlas) -> Job:
    return queue_release(atlas, draft=True, batch=_BATCH, waits=True)


def atlas_for(slug: str, stations: Sequence[Station], region: Region | None = None) -> Atlas:
    """An atlas that exists keeps its rule. A new one covers `region`, or else the body of the network."""
    if atlas := Atlas.objects.filter(slug=slug).first():
        return atlas
    places = np.array([(each.longitude_deg, each.latitude_deg) for each in stations])
    body = places[_in_the_body(places)]
    region = region or Region.around(body[:, 0], body[:, 1], _MARGIN_DEG)
    return define_atlas(slug, region, synthetic=all(each.synthetic for each in stations))


def _in_the_body(places: Floats) -> Booleans:
    """Not the outposts: small groups of stations that a gap of thrice the usual spacing parts from the rest."""
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(places) < 3:
        return np.ones(len(places), bool)
    links = linkage(unit_vectors(*places.T), "single")
    gap = np.clip(3 * np.quantile(links[:, 2], 0.5, method="lower"), *np.radians(_GAP_DEG))
    groups = fcluster(links, gap, "distance")
    sizes = np.bincount(groups)[groups]
    return 3 * sizes > sizes.max()


def left_out(atlas: Atlas, stations: Sequence[Station]) -> list[str]:
    def fits(station: Station) -> bool:
        inside = bool(atlas.region.contains(station.longitude_deg, station.latitude_deg))
        return (
            inside and station.synthetic == atlas.synthetic and station.network in (atlas.networks or [station.network])
        )

    if names := [station.id for station in stations if not fits(station)]:
        listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        return [f"The rule of {atlas.slug} leaves out {len(names)}: {listed}. `mohoscope atlas` changes it."]
    return []
