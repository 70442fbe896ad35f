"""The stations and published depths that pages show. The map gets them as rows under named columns."""

from collections.abc import Iterable
from dataclasses import astuple
from functools import lru_cache, reduce
from operator import or_
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from portal.atlases.selection import stations_in
from portal.models import Atlas, Member, ReferencePoint, ReferenceSet, Release, Result, ResultDetail, Station
from processing.sphere import KM_PER_DEGREE

_STATION_COLUMNS = {
    "result": "id",
    "key": "station__key",
    "network": "station__network",
    "code": "station__code",
    "latitude": "station__latitude_deg",
    "longitude": "station__longitude_deg",
    "elevation_m": "station__elevation_m",
    "method": "method",
    "grade": "grade",
    "moho": "moho_km",
    "moho_sd": "moho_sd_km",
    "misfit": "misfit",
    "events": "events_used",
}
_POINT_COLUMNS = {"latitude": "latitude_deg", "longitude": "longitude_deg", "moho": "moho_km", "name": "name"}


def taken_by(atlases: Iterable[Atlas]) -> Q:
    """The results at the stations of any of these atlases."""
    return reduce(or_, (Q(station__in=stations_in(atlas)) for atlas in atlases), Q(pk__in=[]))


def station_table(synthetic: bool, release: Release | None, atlas: Atlas | None, named: int | None) -> dict[str, Any]:
    """The results that may speak, in the order that they do, and apart the one that a copied address has `named`.

    Within the region they are those that the release froze, or else that the atlas takes. Outside it they are
    today's, except on a synthetic atlas, since other synthetic stations stand on other made-up crusts.
    """
    results = Result.objects.candidates()
    if around := release or atlas:
        own = around.results.all() if isinstance(around, Release) else results.filter(taken_by([around]))
        elsewhere = results.exclude(station__in=Station.objects.in_box(*astuple(around.region)))
        others = elsewhere.none() if atlas and atlas.synthetic else elsewhere
        results = Result.objects.filter(Q(id__in=own.values("id")) | Q(id__in=others.values("id")))
    table = _table(results.filter(station__synthetic=synthetic).best_first(), _STATION_COLUMNS)
    if named and all(row[0] != named for row in table["rows"]):
        asked = Result.objects.visible_to(None).filter(pk=named, station__synthetic=synthetic)
        table["named"] = _table(asked, _STATION_COLUMNS)["rows"]
    shown = release or (atlas.releases.first() if atlas else None)
    return table | {"together": _with_neighbours(shown, synthetic)}


def _with_neighbours(shown: Release | None, synthetic: bool) -> dict[int, tuple[float, float, str]]:
    """By result: the Moho, its sd and its grade in the release on show, or else in another atlas's newest release."""
    newest = {each.atlas_id: each for each in Release.objects.published().filter(atlas__synthetic=synthetic).reverse()}
    others = [each for each in newest.values() if not shown or each.atlas_id != shown.atlas_id]
    members = Member.objects.filter(release__in=others)
    if shown:
        members = members.exclude(result__in=shown.results.all()) | shown.members.all()
    answers = members.filter(with_neighbours__isnull=False).order_by("id").values_list("result", "with_neighbours")
    return {pk: (each["moho_km"]["median"], each["moho_km"]["sd"], each["grade"]) for pk, each in answers}


def published_near(user: Any, latitude_deg: float, longitude_deg: float, radius_km: float) -> QuerySet:
    points = ReferencePoint.objects.visible_to(user).near(latitude_deg, longitude_deg, radius_km / KM_PER_DEGREE)
    return points.select_related("reference").defer("location").order_by("distance_deg", "id")


def point_table(reference: ReferenceSet) -> dict[str, Any]:
    return _table(reference.points.order_by("id"), _POINT_COLUMNS)


def _table(rows: Any, columns: dict[str, str]) -> dict[str, Any]:
    values = rows.values_list(*columns.values())
    rounded = [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in values]
    return {"columns": list(columns), "rows": rounded}


def values_at_depth(release: Release, layer: str, depth_km: float) -> dict[int, float]:
    """By result: its own value of a 3-D layer, for those that shaped the release."""
    return {
        result: round(float(np.interp(depth_km, profiles["depth_km"], profiles[layer])), 3)
        for result, profiles in _profiles(release.pk, release.fingerprint)
        if profiles and layer in profiles
    }


@lru_cache(maxsize=3)
def _profiles(release_id: int, _fingerprint: str) -> list[tuple[int, dict[str, np.ndarray] | None]]:
    """The fingerprint is part of the cache's key, because a new draft may take the id of the one it replaced."""
    mapped = ResultDetail.objects.filter(result__memberships__release=release_id, result__memberships__mapped=True)
    return list(mapped.values_list("result_id", "profiles"))
