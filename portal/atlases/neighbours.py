"""The measurements behind a place on a release's map, nearest first."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from django.db.models import Value
from django.db.models.functions import Concat

from portal.database.changes import Kept
from portal.models import ReferencePoint, Release, Result
from processing.arrays import Floats
from processing.sphere import arc_km, unit_vectors

_REACH_KM = 300
_NEAREST = 10
_MEASURED = {"moho_km": "moho_km", "moho_sd_km": "moho_sd_km"}
# By their keys in the API. Each table's last two are its place.
_STATION_COLUMNS = {
    **{"key": "station__key", "station": "name", "result": "pk", "grade": "grade", **_MEASURED},
    **{"latitude": "station__latitude_deg", "longitude": "station__longitude_deg"},
}
_POINT_COLUMNS = {
    **{"reference": "reference__slug", "name": "name", "study": "study", "method": "method", **_MEASURED},
    **{"latitude": "latitude_deg", "longitude": "longitude_deg"},
}


class Neighbourhood:
    """Stations or published depths, held in memory, since measuring to all is quicker than asking the database."""

    def __init__(self, keys: list[str], rows: list[tuple[Any, ...]]) -> None:
        self.keys, self.rows = keys, rows
        self._vectors = unit_vectors([row[-1] for row in rows], [row[-2] for row in rows])

    def distances_km(self, latitude_deg: float, longitude_deg: float) -> Floats:
        return arc_km(np.linalg.norm(self._vectors - unit_vectors(longitude_deg, latitude_deg), axis=-1))

    def nearest(self, distances_km: Floats) -> list[dict[str, Any]]:
        near = np.flatnonzero(distances_km <= _REACH_KM)
        return [
            dict(zip(self.keys, self.rows[n], strict=True), distance_km=round(float(distances_km[n]), 1))
            for n in near[np.argsort(distances_km[near], kind="stable")[:_NEAREST]]
        ]


@dataclass(frozen=True)
class Behind:
    """What shaped a release's grid. It is not `complete` if that included published depths that this portal lacks."""

    stations: Neighbourhood
    points: Neighbourhood
    complete: bool


_kept = Kept[Behind](300_000, lambda found: len(found.stations.rows) + len(found.points.rows) + 1000)


def behind(release: Release) -> Behind:
    return _kept.get(release.pk, lambda: _read(release))


def _read(release: Release) -> Behind:
    mapped = Result.objects.filter(memberships__release=release, memberships__mapped=True).best_first()
    named = mapped.annotate(name=Concat("station__network", Value("."), "station__code"))
    stations: dict[str, tuple[Any, ...]] = {}
    for together, *row in named.values_list("memberships__with_neighbours", *_STATION_COLUMNS.values()):
        brief = together and {name: together[name] for name in ("moho_km", "grade")}
        stations.setdefault(row[0], (*row[:-2], brief, *row[-2:]))
    keys = [*_STATION_COLUMNS]
    points = ReferencePoint.objects.filter(reference__releases=release).in_box(*astuple(release.region))
    held = [*points.order_by("id").values_list(*_POINT_COLUMNS.values())]
    return Behind(
        Neighbourhood([*keys[:-2], "with_neighbours", *keys[-2:]], [*stations.values()]),
        Neighbourhood([*_POINT_COLUMNS], held),
        len(held) >= release.points_mapped,
    )
