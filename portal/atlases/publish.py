"""Cut a release: compute everything first, then make it visible in one transaction."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from portal.atlases import wording
from portal.atlases.files import store_files
from portal.atlases.gridding import grid_of
from portal.atlases.selection import Selection, rule_of, select
from portal.database.transactions import Atomic
from portal.ingest.origin import fingerprint
from portal.models import Atlas, Member, Release, ReleaseFile, StoredGrid
from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance
from processing.version import __version__


def publish(atlas: Atlas, draft: bool = False, within: Atomic = transaction.atomic) -> tuple[Release, bool]:
    """The release, and whether it is new: if nothing changed since the last one, that one is returned."""
    selection = select(atlas)
    if not selection.listed and not selection.points:
        kind = "synthetic" if atlas.synthetic else "observed"
        raise InputError(
            f"No accepted {kind} result fits the rule of {atlas.slug}, in {atlas.region}. Load some first."
        )
    sources = [*selection.results, *selection.point_sets, *filter(None, [selection.reference])]
    inputs = fingerprint(
        [source.fingerprint for source in sources], rule_of(atlas), atlas.name, atlas.description, __version__
    )
    build = partial(grid_of, atlas, selection)
    return _release(atlas, selection, inputs, wording.credits_for(selection), build, draft=draft, within=within)


def publish_grid(atlas: Atlas, grid: Grid, credits: list[str], points_mapped: int) -> tuple[Release, bool]:
    """Release a model that was gridded elsewhere, from points that this portal does not hold."""
    if grid.provenance.synthetic != atlas.synthetic:
        raise InputError(f"Atlas {atlas.slug} and {grid.provenance.title} would mix synthetic with observed data.")
    inputs = fingerprint(grid.provenance.title, [values.tobytes().hex() for values in grid.layers.values()])
    return _release(atlas, Selection(), inputs, credits, lambda about: replace(grid, provenance=about), points_mapped)


def _release(
    atlas: Atlas,
    selection: Selection,
    inputs: str,
    credits: list[str],
    build: Callable[[Provenance], Grid | None],
    points_mapped: int = 0,
    *,
    draft: bool = False,
    within: Atomic = transaction.atomic,
) -> tuple[Release, bool]:
    while True:
        last = atlas.releases.filter(number=None).first() if draft else atlas.releases.published().first()
        if last and last.fingerprint == inputs:
            return last, False
        number, created = None if draft else _next_number(atlas), timezone.now()
        about = wording.provenance(atlas, number, created, credits)
        grid = build(about)
        release = Release(
            atlas=atlas,
            number=number,
            key=about.identifier,
            title=about.title,
            citation=about.citation,
            credits=credits,
            notes=list(dict.fromkeys([*wording.notes_on(atlas, selection, bool(grid)), *(grid.notes if grid else ())])),
            rule=rule_of(atlas),
            stations_listed=len(selection.listed),
            stations_mapped=len(selection.mapped) if grid else 0,
            points_mapped=(points_mapped or len(selection.points)) if grid else 0,
            fingerprint=inputs,
            created=created,
        )
        files = store_files(release, selection, grid)
        with within():
            Atlas.objects.select_for_update().get(pk=atlas.pk)
            # The number is written into every file, so if another publisher has taken it, start again.
            if draft or number == _next_number(atlas):
                _save(release, selection, grid, files)
                return release, True


def _next_number(atlas: Atlas) -> int:
    return (atlas.releases.aggregate(last=Max("number"))["last"] or 0) + 1


def _save(release: Release, selection: Selection, grid: Grid | None, files: list[ReleaseFile]) -> None:
    release.atlas.releases.filter(number=None).delete()
    if grid:
        release.stored_grid, release.layers = StoredGrid.objects.store(grid), list(grid.layers)
    release.save()
    mapped = {result.pk for result in selection.gridded} if grid else set()
    members = (Member(release=release, result=result, mapped=result.pk in mapped) for result in selection.results)
    Member.objects.bulk_create(members, 1000)
    release.point_sets.set(selection.point_sets)
    ReleaseFile.objects.bulk_create(files)
