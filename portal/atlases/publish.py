"""Cut a release: compute everything first, then make it visible in one transaction."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from django.core.files.storage import default_storage
from django.db import Error, transaction
from django.db.models import Max
from django.utils import timezone

from portal.atlases import wording
from portal.atlases.changes import changes_since, remade
from portal.atlases.files import store_files
from portal.atlases.gridding import AtlasMap, map_of
from portal.atlases.selection import Intake, rule_of, select
from portal.database.leftovers import discard, drop_unused_grids
from portal.database.transactions import Atomic, take_turn
from portal.ingest.origin import fingerprint
from portal.models import Atlas, Member, ReferenceSet, Release, ReleaseFile, Revision, StoredGrid
from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance
from processing.version import __version__

_NOTHING = Intake()


@dataclass(frozen=True)
class _Plan:
    """What a release is to hold. `inputs` is its fingerprint, and `build` makes its map."""

    intake: Intake
    inputs: str
    credits: list[str]
    build: Callable[[Provenance], AtlasMap | None]
    points_mapped: int = 0
    changes_since: Callable[[Release], list[dict[str, Any]]] = field(default=lambda _: [])


def publish(atlas: Atlas, draft: bool = False, within: Atomic = transaction.atomic) -> tuple[Release, bool]:
    """The release, and whether it is new: if nothing changed since the last one, that one is returned."""
    return _release(atlas, partial(_plan, atlas), draft=draft, within=within)


def publish_grid(
    atlas: Atlas,
    grid: Grid,
    credits: list[str],
    points_mapped: int,
    intake: Intake = _NOTHING,
    stations: dict[str, dict[str, Any]] | None = None,
) -> tuple[Release, bool]:
    """Release a model that was gridded elsewhere, from `intake` and from points that this portal does not hold.

    `stations` is as in `AtlasMap`.
    """
    if grid.provenance.synthetic != atlas.synthetic:
        raise InputError(f"Atlas {atlas.slug} and {grid.provenance.title} would mix synthetic with observed data.")
    if intake.sources:  # so that publishing the same work again makes no new release
        inputs = _inputs(atlas, intake)
    else:
        inputs = fingerprint(grid.provenance.title, [values.tobytes().hex() for values in grid.layers.values()])

    def build(about: Provenance) -> AtlasMap:
        return AtlasMap(replace(grid, provenance=about), stations or {})

    changes = partial(changes_since, atlas=atlas, intake=intake)
    plan = _Plan(intake, inputs, [*credits, *wording.credits_for(intake)], build, points_mapped, changes)
    return _release(atlas, lambda: plan)


def _plan(atlas: Atlas) -> _Plan:
    intake = select(atlas)
    # If all that a release held has been retracted, the next one says so by being empty.
    emptied = intake.left_out or Revision.objects.filter(releases__atlas=atlas).exists()
    if not (intake.listed or intake.points or intake.base or emptied):
        kind = "synthetic" if atlas.synthetic else "observed"
        raise InputError(
            f"No accepted {kind} result fits the rule of {atlas.slug}, in {atlas.region}. Load some first."
        )
    depths = len(intake.points) + (intake.base.points_mapped if intake.base and intake.stands_in else 0)
    build, changes = partial(map_of, atlas, intake), partial(changes_since, atlas=atlas, intake=intake)
    return _Plan(intake, _inputs(atlas, intake), wording.credits_for(intake), build, depths, changes)


def _inputs(atlas: Atlas, intake: Intake) -> str:
    sources = [source.fingerprint for source in intake.sources]
    # Releases made before the rule had a mapping are splines, and keep their fingerprints.
    rule = {key: value for key, value in rule_of(atlas).items() if (key, value) != ("mapping", Atlas.Mapping.SPLINE)}
    return fingerprint(sources, rule, atlas.name, atlas.description, __version__)


def _release(
    atlas: Atlas, planned: Callable[[], _Plan], *, draft: bool = False, within: Atomic = transaction.atomic
) -> tuple[Release, bool]:
    """Whatever overtakes it while it computes makes it choose its work afresh, so it never undoes a later state."""
    while True:
        standing, revised = _standing(atlas), Revision.objects.aggregate(last=Max("id", default=0))["last"]
        plan, published = planned(), atlas.releases.published().first()
        last = atlas.releases.filter(number=None).first() if draft else published
        if last and last.fingerprint == plan.inputs and not plan.changes_since(last):
            return last, False
        release, made = _computed(atlas, plan, None if draft else _next_number(atlas), published)
        files = store_files(release, plan.intake, made)
        names = [file.file.name for file in files]
        try:
            with within():
                take_turn()
                overtaken = standing != _standing(atlas) or _corrected(plan.intake, revised)
                if not overtaken and all(map(default_storage.exists, names)):
                    _save(release, plan.intake, made, files)
                    return release, True
        except Exception:
            with suppress(Error):
                discard(names)
            raise
        discard(names)
        atlas.refresh_from_db()


def _standing(atlas: Atlas) -> list[Any]:
    return list(atlas.releases.values_list("key", "created"))


def _corrected(intake: Intake, last_revision: int) -> bool:
    """Whether any of its work has been corrected since that revision, or was a set of picks that is now gone."""
    later = Revision.objects.filter(pk__gt=last_revision).values_list("result", "table")
    results = {row.pk for row in intake.results}
    sets = {row.pk for row in intake.sources if isinstance(row, ReferenceSet)}
    gone = ReferenceSet.objects.accepted().filter(pk__in=sets).count() < len(sets)
    return gone or any(result in results or table in sets for result, table in later)


def _computed(atlas: Atlas, plan: _Plan, number: int | None, last: Release | None) -> tuple[Release, AtlasMap | None]:
    intake, created = plan.intake, timezone.now()
    about = wording.provenance(atlas, number, created, plan.credits)
    changes = plan.changes_since(last) if last else []
    if last and not changes and last.fingerprint != plan.inputs and intake.sources:
        changes = [remade()]
    made = plan.build(about)
    grid = made.grid if made else None
    release = Release(
        atlas=atlas,
        number=number,
        key=about.identifier,
        title=about.title,
        citation=about.citation,
        credits=plan.credits,
        notes=list(dict.fromkeys([*wording.notes_on(atlas, intake, bool(grid)), *(grid.notes if grid else ())])),
        changes=changes,
        rule=rule_of(atlas) | ({"base": intake.base.key} if intake.base else {}),
        reference=intake.reference,
        stations_listed=len(intake.listed),
        stations_mapped=len(intake.mapped) if grid else 0,
        points_mapped=plan.points_mapped if grid else 0,
        fingerprint=plan.inputs,
        created=created,
    )
    return release, made


def _next_number(atlas: Atlas) -> int:
    return (atlas.releases.aggregate(last=Max("number"))["last"] or 0) + 1


def _save(release: Release, intake: Intake, made: AtlasMap | None, files: list[ReleaseFile]) -> None:
    drafts = release.atlas.releases.filter(number=None)
    discard(ReleaseFile.objects.filter(release__in=drafts).values_list("file", flat=True))
    drafts.delete()
    if made:
        release.stored_grid, release.layers = StoredGrid.objects.store(made.grid), list(made.grid.layers)
    release.save()
    mapped, answers = ({result.pk for result in intake.gridded}, made.stations) if made else (set(), {})
    members = (
        Member(release=release, result=row, mapped=row.pk in mapped, with_neighbours=answers.get(row.station.key))
        for row in intake.results
    )
    Member.objects.bulk_create(members, 1000)
    release.point_sets.set(intake.point_sets)
    ReleaseFile.objects.bulk_create(files)
    drop_unused_grids()
