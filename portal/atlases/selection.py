"""Apply an atlas's rule: which results and published depths go in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from portal.models import Atlas, ReferencePoint, ReferenceSet, Release, Result, Station
from portal.models.visibility import PUBLIC, Review
from processing.errors import InputError
from processing.methods.description import Placed
from processing.methods.registry import method_named


@dataclass(frozen=True)
class Intake:
    """What an atlas's rule takes in.

    `listed` has the result that speaks for each station, and `mapped` its first that meets the grades and events.
    `supporting` holds the best result of each other method at the mapped stations. `left_out` has a sentence for each
    set that the rule names and that has been retracted.

    `base` is an earlier release that was gridded elsewhere, from published data. It lends its speeds, and while the
    portal lacks its depths it also `stands_in` for those.
    """

    listed: tuple[Result, ...] = ()
    mapped: tuple[Result, ...] = ()
    point_sets: tuple[ReferenceSet, ...] = ()
    points: tuple[ReferencePoint, ...] = ()
    reference: ReferenceSet | None = None
    supporting: tuple[Result, ...] = ()
    left_out: tuple[str, ...] = ()
    base: Release | None = None
    stands_in: bool = False

    @property
    def results(self) -> tuple[Result, ...]:
        return tuple(dict.fromkeys(self.listed + self.gridded))

    @property
    def gridded(self) -> tuple[Result, ...]:
        return self.mapped + self.supporting

    @property
    def sources(self) -> list[Result | ReferenceSet]:
        return [*self.results, *self.point_sets, *filter(None, [self.reference])]


def rule_of(atlas: Atlas) -> dict[str, Any]:
    names = "spacing_deg", "tension", "networks", "methods", "grades", "min_events", "point_sets", "reference"
    return {
        "region": str(atlas.region),
        "mapping": str(atlas.mapping),
        **{name: getattr(atlas, name) for name in names},
    }


def stations_in(atlas: Atlas) -> Any:
    stations = Station.objects.filter(synthetic=atlas.synthetic)
    stations = stations.in_box(atlas.west_deg, atlas.east_deg, atlas.south_deg, atlas.north_deg)
    return stations.filter(network__in=atlas.networks) if atlas.networks else stations


@dataclass(frozen=True)
class Proposal:
    """Work that is to count as accepted, and the work that it would replace."""

    added: Sequence[Result | ReferenceSet] = ()
    replaced: Sequence[Result | ReferenceSet] = ()

    def accepted(self, model: Any) -> Any:
        added, gone = ([row.pk for row in rows if isinstance(row, model)] for rows in (self.added, self.replaced))
        return (model.objects.accepted() | model.objects.filter(pk__in=added)).exclude(pk__in=gone)


def select(atlas: Atlas, proposal: Proposal = Proposal()) -> Intake:
    """With a proposal, it shows a curator the release that accepting it would lead to."""
    results = proposal.accepted(Result).current().filter(station__in=stations_in(atlas))
    if atlas.methods:
        results = results.filter(method__in=atlas.methods)
    base = _base(atlas)
    lacking = _not_loaded([*base.rule["point_sets"], atlas.reference]) if base else set()
    stands_in = bool(lacking - {atlas.reference})
    # A base is updated by depths with error bars, which only the trusted grades amount to.
    grades = set(atlas.grades) & set("AB") if stands_in else set(atlas.grades)
    listed: dict[str, Result] = {}
    mapped: dict[str, Result] = {}
    by_method: dict[tuple[str, str], Result] = {}
    for result in results.best_first().with_stations():
        listed.setdefault(result.station.key, result)
        direct = method_named(result.method).placed is not Placed.BY_PICKS_ALONE
        # A stack of receiver functions names none of its earthquakes, but has at least one.
        if direct and result.grade in grades and max(result.events_used, 1) >= atlas.min_events:
            mapped.setdefault(result.station.key, result)
            by_method.setdefault((result.station.key, result.method), result)
    supporting = tuple(result for (key, _), result in by_method.items() if result is not mapped[key])
    in_order = [tuple(chosen[key] for key in sorted(chosen)) for chosen in (listed, mapped)]
    named = {slug: _named(atlas, slug, ReferenceSet.Kind.POINTS) for slug in atlas.point_sets if slug not in lacking}
    points = _points(atlas, [row.pk for row in named.values() if row], proposal)
    point_sets = ReferenceSet.objects.filter(pk__in={point.reference_id for point in points}).order_by("id")
    reference = None if atlas.reference in lacking else _reference(atlas)
    left_out = tuple(
        f"The rule names {slug}, which has been retracted or replaced, and is left out."
        for slug, row in (*named.items(), (atlas.reference, reference))
        if slug and not row and slug not in lacking
    )
    return Intake(in_order[0], in_order[1], tuple(point_sets), points, reference, supporting, left_out, base, stands_in)


def _base(atlas: Atlas) -> Release | None:
    """The newest release that maps published depths and holds none, as long as the rule still names their sets."""
    made_elsewhere = atlas.releases.published().filter(points_mapped__gt=0, point_sets=None)
    base = next((release for release in made_elsewhere if "base" not in release.rule), None)
    named = set(base.rule["point_sets"]) if base else set()
    return base if named and named <= set(atlas.point_sets) else None


def _not_loaded(slugs: list[str]) -> set[str]:
    loaded = ReferenceSet.objects.filter(slug__in=slugs, review__in=PUBLIC).values_list("slug", flat=True)
    return set(filter(None, slugs)) - set(loaded)


def _reference(atlas: Atlas) -> ReferenceSet | None:
    """CRUST1.0 unless told otherwise, because its elevations keep the map from reaching into the deep ocean."""
    if atlas.reference:
        return _named(atlas, atlas.reference, ReferenceSet.Kind.GRID)
    grids = ReferenceSet.objects.accepted().filter(kind=ReferenceSet.Kind.GRID, synthetic=atlas.synthetic)
    return grids.filter(slug="crust1").first()


def _named(atlas: Atlas, slug: str, kind: str) -> ReferenceSet | None:
    """The set, or the one that replaced it. None if a correction has left nothing that the atlas can use."""
    sets = ReferenceSet.objects.filter(kind=kind, review__in=PUBLIC)
    if not (named := sets.filter(slug=slug).first()):
        cure = "Load it with `mohoscope load` (`mohoscope download` fetches SeisCRUST and CRUST1.0)"
        raise InputError(
            f"Atlas {atlas.slug} needs the {kind} {slug!r}. {cure}, or change the rule with `mohoscope atlas`."
        )
    found = named
    while isinstance(newer := found.successor, ReferenceSet):
        found = newer
    if found.review != Review.ACCEPTED or found.kind != kind:
        return None
    if found.synthetic == atlas.synthetic:
        return found
    if sets.filter(loaded_as=named.loaded_as, owner=named.owner_id, synthetic=atlas.synthetic).exists():
        return None  # an earlier version was of the atlas's kind
    raise InputError(
        f"Atlas {atlas.slug} and {slug!r} would mix synthetic with observed data. Take it out of the rule."
    )


def _points(atlas: Atlas, named: list[int], proposal: Proposal) -> tuple[ReferencePoint, ...]:
    """From the sets that the rule names, contributors' accepted tables, and reviewed picks."""
    named += ReferenceSet.objects.of_picks().values_list("pk", flat=True) if atlas.takes_picks else []
    tables = proposal.accepted(ReferenceSet).filter(kind=ReferenceSet.Kind.POINTS, synthetic=atlas.synthetic)
    points = ReferencePoint.objects.filter(reference__in=tables.filter(Q(pk__in=named) | Q(owner__isnull=False)))
    inside = points.in_box(atlas.west_deg, atlas.east_deg, atlas.south_deg, atlas.north_deg)
    return tuple(inside.defer("location").order_by("id"))
