"""What there is to see on the map, and what is still being computed. The map asks again as work goes on."""

from collections import defaultdict
from functools import cache
from typing import Any

from django.db.models import Count, Max, Q, Sum
from django.urls import reverse

from portal.database.changes import Kept
from portal.models import Atlas, Job, ReferenceSet, Release, Result
from portal.pages.colours import css_colours
from portal.pages.markers import taken_by
from portal.pages.templatetags.crust import edition
from processing.mapping.layers import COVERAGE_RADIUS_KM, LAYERS

_JOBS_NAMED = 3
_kept = Kept[dict[str, Any]](1)
_TITLES = {"coverage": f"Measurements within {COVERAGE_RADIUS_KM:g} km", "difference": "Reference minus this Moho"}
_MEANINGS = {
    "moho": "The base of the crust",
    "moho_true_sd": "One standard deviation: the true Moho should be this close to the map two times in three. It "
    "leaves out the scatter between measurements",
    "misfit": "How far the echoes at nearby stations lie from those that their layered crusts predict. Near 1 is "
    "within the noise, and more means echoes that flat layers don't explain",
    "coverage": "How many stations and published depths are close by. The fewer, the less sure the map",
    "distance": "How far it is to the nearest station or published depth",
    "vp": "The speed of P waves, which are compressions: about 6 km/s in granite, 7 in gabbro and 8 in the mantle",
    "vp_narrowing": "How much of the prior's range of Vp the data removed at nearby stations. Near 0 the speed is "
    "assumed, and from 0.5 it is measured",
    "vs": "The speed of S waves, which are shears",
    "vp_vs": "The ratio of the two wave speeds: low in quartz-rich rock, and high in mafic rock, sediment or melt",
}
_SD_MEANING = "One standard deviation: a new measurement should be this close to the map two times in three"


@cache
def layer_guide() -> dict[str, dict[str, Any]]:
    """Each layer as the map names, colours and explains it to readers who know no seismology."""
    return {
        name: {
            "title": _TITLES.get(name, info.title),
            "units": "" if info.units in ("1", "count") else info.units,
            "digits": 0 if name in ("coverage", "distance") else 1 if info.units == "km" else 2,
            "meaning": _MEANINGS.get(name, _SD_MEANING if name.endswith("_sd") else info.description),
            "colours": css_colours(name),
        }
        for name, info in LAYERS.items()
    }


def catalogue_for(user: Any) -> dict[str, Any]:
    is_stranger = user is None or not user.is_authenticated
    return (_kept.get("public", lambda: _holdings(user)) if is_stranger else _holdings(user)) | {"work": _work(user)}


def _holdings(user: Any) -> dict[str, Any]:
    results = Result.objects.accepted().aggregate(
        count=Count("id"), newest=Max("id"), sum=Sum("id"), synthetic=Count("id", filter=Q(station__synthetic=True))
    )
    return {
        "atlases": _atlases(any_synthetic=bool(results["synthetic"])),
        "references": [_reference(row) for row in ReferenceSet.objects.visible_to(user).current().order_by("id")],
        "results": results["count"],
        "stamp": "{count}-{newest}-{sum}".format(**results),
    }


def _atlases(any_synthetic: bool) -> list[dict[str, Any]]:
    """After them comes the world view, and one of all synthetic stations if no atlas takes some of them."""
    rows = list(Atlas.objects.all())
    releases = defaultdict(list)
    for release in Release.objects.all():
        releases[release.atlas_id].append(_release(release))
    atlases = [
        {
            "slug": atlas.slug,
            "title": atlas.title,
            "description": atlas.description,
            "synthetic": atlas.synthetic,
            "region": vars(atlas.region),
            "url": reverse("pages:atlas", args=[atlas.slug]),
            "releases": releases[atlas.pk],
        }
        for atlas in rows
    ]
    stand_in: dict[str, Any] = {"region": None, "url": reverse("pages:stations"), "releases": []}
    atlases.append(stand_in | {"slug": "*", "title": "The world", "synthetic": False})
    if any_synthetic and Result.objects.accepted().filter(station__synthetic=True).exclude(taken_by(rows)).exists():
        atlases.append(stand_in | {"slug": "*synthetic", "title": "All synthetic stations", "synthetic": True})
    return atlases


def _release(release: Release) -> dict[str, Any]:
    return {
        "id": f"releases/{release.key}",
        "key": release.key,
        "title": edition(release),
        "date": release.created.date().isoformat(),
        "draft": release.draft,
        "region": vars(release.region),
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
