"""Apply an atlas's rule: which results and published depths go in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from portal.models import Atlas, ReferencePoint, ReferenceSet, Result, Station
from processing.errors import InputError
from processing.methods.description import Placed
from processing.methods.registry import method_named


@dataclass(frozen=True)
class Selection:
    """One result for each station. Those in `listed` but not in `mapped` fell short of the grades or events.

    `supporting` holds the best result of each other method at the mapped stations.
    """

    listed: tuple[Result, ...] = ()
    mapped: tuple[Result, ...] = ()
    point_sets: tuple[ReferenceSet, ...] = ()
    points: tuple[ReferencePoint, ...] = ()
    reference: ReferenceSet | None = None
    supporting: tuple[Result, ...] = ()

    @property
    def results(self) -> tuple[Result, ...]:
        return self.listed + self.supporting

    @property
    def gridded(self) -> tuple[Result, ...]:
        return self.mapped + self.supporting


def rule_of(atlas: Atlas) -> dict[str, Any]:
    names = "spacing_deg", "tension", "networks", "methods", "grades", "min_events", "point_sets", "reference"
    return {"region": str(atlas.region), **{name: getattr(atlas, name) for name in names}}


def stations_in(atlas: Atlas) -> Any:
    stations = Station.objects.filter(synthetic=atlas.synthetic)
    stations = stations.in_box(atlas.west_deg, atlas.east_deg, atlas.south_deg, atlas.north_deg)
    return stations.filter(network__in=atlas.networks) if atlas.networks else stations


def _accepted(model: Any, proposed: Sequence[Any]) -> Any:
    return model.objects.accepted() | model.objects.filter(pk__in=[row.pk for row in proposed])


def select(atlas: Atlas, proposed: Sequence[Result] = (), proposed_tables: Sequence[ReferenceSet] = ()) -> Selection:
    """What is proposed counts as accepted, to show a curator the release that accepting it would lead to."""
    results = _accepted(Result, proposed).current().filter(station__in=stations_in(atlas))
    if atlas.methods:
        results = results.filter(method__in=atlas.methods)
    listed: dict[str, Result] = {}
    mapped: dict[str, Result] = {}
    by_method: dict[tuple[str, str], Result] = {}
    for result in results.best_first().with_stations():
        listed.setdefault(result.station.key, result)
        direct = method_named(result.method).placed is not Placed.BY_PICKS_ALONE
        if direct and result.grade in atlas.grades and result.events_used >= atlas.min_events:
            mapped.setdefault(result.station.key, result)
            by_method.setdefault((result.station.key, result.method), result)
    supporting = tuple(result for (key, _), result in by_method.items() if result is not mapped[key])
    in_order = [tuple(chosen[key] for key in sorted(chosen)) for chosen in (listed | mapped, mapped)]
    points = _points(atlas, proposed_tables)
    point_sets = ReferenceSet.objects.filter(pk__in={point.reference_id for point in points}).order_by("id")
    return Selection(in_order[0], in_order[1], tuple(point_sets), points, _reference(atlas), supporting)


def _reference(atlas: Atlas) -> ReferenceSet | None:
    """CRUST1.0 unless told otherwise, because its elevations keep the map from reaching into the deep ocean."""
    if atlas.reference:
        return _named(atlas, atlas.reference, ReferenceSet.Kind.GRID)
    grids = ReferenceSet.objects.accepted().filter(kind=ReferenceSet.Kind.GRID, synthetic=atlas.synthetic)
    return grids.filter(slug="crust1").first()


def _named(atlas: Atlas, slug: str, kind: str) -> ReferenceSet:
    found = ReferenceSet.objects.accepted().filter(slug=slug, kind=kind).first()
    if not found:
        cure = "Load it with `mohoscope load` (`mohoscope download` fetches SeisCRUST and CRUST1.0)"
        raise InputError(
            f"Atlas {atlas.slug} needs the {kind} {slug!r}. {cure}, or change the rule with `mohoscope atlas`."
        )
    if found.synthetic != atlas.synthetic:
        raise InputError(
            f"Atlas {atlas.slug} and {slug!r} would mix synthetic with observed data. Take it out of the rule."
        )
    return found


def _points(atlas: Atlas, proposed: Sequence[ReferenceSet]) -> tuple[ReferencePoint, ...]:
    """From the sets that the rule names, contributors' accepted tables, and reviewed picks."""
    named = [_named(atlas, slug, ReferenceSet.Kind.POINTS).pk for slug in atlas.point_sets]
    named += ReferenceSet.objects.of_picks().values_list("pk", flat=True) if atlas.takes_picks else []
    tables = (
        _accepted(ReferenceSet, proposed).current().filter(kind=ReferenceSet.Kind.POINTS, synthetic=atlas.synthetic)
    )
    points = ReferencePoint.objects.filter(reference__in=tables.filter(Q(pk__in=named) | Q(owner__isnull=False)))
    inside = points.in_box(atlas.west_deg, atlas.east_deg, atlas.south_deg, atlas.north_deg)
    return tuple(inside.defer("location").order_by("id"))
