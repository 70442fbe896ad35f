"""The portal's spatial stacks, and the Moho that was known before them."""

from dataclasses import dataclass
from functools import lru_cache

from portal.ingest.origin import fingerprint
from portal.models import Atlas, Image, ReferenceSet, Release, Result
from portal.models.results import ResultQuerySet
from portal.picks.points import RECIPE
from processing.mapping.grid import Grid
from processing.methods.noise.spatial import SpatialStack, StationEnvelope, spatial_stacks, station_envelope


@dataclass(frozen=True)
class PriorMap:
    """`address` is how the map and the API name the grid."""

    title: str
    address: str
    grid: Grid


def spatial_stacks_in(atlas: Atlas) -> list[SpatialStack]:
    """From every accepted noise result of the atlas's kind, those just outside it included."""
    stamp = fingerprint(list(_results(atlas.synthetic).values_list("pk", "fingerprint")))
    region = atlas.region
    return [each for each in _stacks(atlas.synthetic, stamp) if region.contains(each.longitude_deg, each.latitude_deg)]


def _results(synthetic: bool) -> ResultQuerySet:
    return Result.objects.accepted().filter(method="noise", station__synthetic=synthetic).current().best_first()


@lru_cache(maxsize=2)
def _stacks(synthetic: bool, _stamp: str) -> list[SpatialStack]:
    images = Image.objects.filter(result__in=_results(synthetic)).select_related("result__station", "result__detail")
    envelopes: dict[int, StationEnvelope] = {}
    for image in images.defer("result__station__location").order_by("result").iterator(100):
        station, facts = image.result.station, image.result.detail.report["facts"]
        found, earlier = station_envelope(station.key, station, image.arrays, facts, RECIPE), envelopes.get(station.pk)
        # A station counts once, by the result in which chance plays the smallest part.
        if found and (not earlier or found.chance < earlier.chance):
            envelopes[station.pk] = found
    return spatial_stacks(envelopes.values(), RECIPE)


def prior_of(atlas: Atlas) -> PriorMap | None:
    """The atlas's own reference, or else its last release without picks, or else CRUST1.0."""
    grids = ReferenceSet.objects.accepted().filter(kind=ReferenceSet.Kind.GRID, synthetic=atlas.synthetic)
    unpicked = (
        atlas.releases.published().exclude(point_sets__in=ReferenceSet.objects.of_picks()).exclude(stored_grid=None)
    )
    for rows in (grids.filter(slug=atlas.reference), unpicked, grids.filter(slug="crust1")):
        if (row := rows.first()) and "moho" in row.layers:
            return PriorMap(str(row), row.key if isinstance(row, Release) else row.slug, row.grid)
    return None


def picked_release(atlas: Atlas) -> Release | None:
    """The newest release or draft, if picks shaped it."""
    newest = atlas.releases.order_by("-created").first()
    return (
        newest
        if newest
        and newest.stored_grid_id
        and newest.point_sets.filter(pk__in=ReferenceSet.objects.of_picks()).exists()
        else None
    )
