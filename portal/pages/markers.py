"""Every marker of the map in one small reply: a row each, under named columns."""

from functools import lru_cache
from typing import Any

import numpy as np
from django.db.models import Q

from portal.models import ReferenceSet, Release, Result, ResultDetail, Station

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
}
_POINT_COLUMNS = {"latitude": "latitude_deg", "longitude": "longitude_deg", "moho": "moho_km", "name": "name"}


def station_table(synthetic: bool, release: Release | None) -> dict[str, Any]:
    """Accepted results, best first. Within a release's region they are the ones that it froze, elsewhere today's."""
    results = Result.objects.candidates()
    if release:
        region = release.atlas.region
        inside = Station.objects.in_box(region.west, region.east, region.south, region.north)
        elsewhere = results.exclude(station__in=inside)
        results = Result.objects.filter(Q(id__in=release.members.values("result")) | Q(id__in=elsewhere.values("id")))
    return _table(results.filter(station__synthetic=synthetic).best_first(), _STATION_COLUMNS)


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
