"""What there is to see on the map, and what is still being computed. The map asks again as work goes on."""

from collections import defaultdict
from typing import Any

from django.db.models import Count, Max, Q, Sum
from django.urls import reverse

from portal.models import Atlas, Job, ReferenceSet, Release, Result
from portal.pages.templatetags.crust import edition

_JOBS_NAMED = 3


def catalogue_for(user: Any) -> dict[str, Any]:
    results = Result.objects.accepted().aggregate(
        count=Count("id"), newest=Max("id"), sum=Sum("id"), synthetic=Count("id", filter=Q(station__synthetic=True))
    )
    return {
        "atlases": _atlases(any_synthetic=bool(results["synthetic"])),
        "references": [_reference(row) for row in ReferenceSet.objects.visible_to(user).current().order_by("id")],
        "results": results["count"],
        "stamp": "{count}-{newest}-{sum}".format(**results),
        "work": _work(user),
    }


def _atlases(any_synthetic: bool) -> list[dict[str, Any]]:
    """Stations show on any atlas of their kind, observed or synthetic. A kind with no atlas gets a stand-in."""
    releases = defaultdict(list)
    for release in Release.objects.all():
        releases[release.atlas_id].append(_release(release))
    atlases = [
        {
            "slug": atlas.slug,
            "title": atlas.title,
            "synthetic": atlas.synthetic,
            "region": vars(atlas.region),
            "url": reverse("pages:atlas", args=[atlas.slug]),
            "releases": releases[atlas.pk],
        }
        for atlas in Atlas.objects.all()
    ]
    kinds = {atlas["synthetic"] for atlas in atlases}
    stand_in: dict[str, Any] = {"region": None, "url": reverse("pages:stations"), "releases": []}
    if any_synthetic and True not in kinds:
        atlases.append(stand_in | {"slug": "*synthetic", "title": "Synthetic stations", "synthetic": True})
    if False not in kinds:
        everything = stand_in | {"slug": "*", "title": "Observed stations", "synthetic": False}
        atlases.insert(len(atlases) if kinds else 0, everything)
    return atlases


def _release(release: Release) -> dict[str, Any]:
    return {
        "id": f"releases/{release.key}",
        "key": release.key,
        "title": edition(release),
        "date": release.created.date().isoformat(),
        "draft": release.draft,
        "version": release.stored_grid_id,
        "layers": release.layers,
        "notes": release.notes,
        "credits": release.credits,
        "stations": release.stations_mapped,
        "points": release.points_mapped,
        "url": reverse("pages:release", args=[release.key]),
    }


def _reference(reference: ReferenceSet) -> dict[str, Any]:
    return {
        "id": f"references/{reference.slug}",
        "slug": reference.slug,
        "title": reference.name,
        "kind": reference.kind,
        "synthetic": reference.synthetic,
        "size": reference.size,
        "version": reference.stored_grid_id,
        "layers": reference.layers,
        "credits": [reference.credit] if reference.credit else [],
        "url": f"{reverse('pages:credits')}#{reference.slug}",
    }


def _work(user: Any) -> dict[str, Any]:
    unfinished = Job.objects.visible_to(user).unfinished()
    running = unfinished.filter(state=Job.State.RUNNING).order_by("started")
    return {"left": unfinished.count(), "running": list(running.values_list("label", flat=True)[:_JOBS_NAMED])}
