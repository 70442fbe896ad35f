"""A contribution beside the public measurements and maps around it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from django.urls import reverse

from portal.models import Atlas, ReferencePoint, ReferenceSet, Result, Station
from processing.mapping.layers import BAND_90
from processing.sphere import KM_PER_DEGREE

REACH_KM = 300
_NEAREST = 8


@dataclass(frozen=True)
class Depth:
    """`low_km` to `high_km` is the 90 % interval, or just the depth where its source states no error."""

    name: str
    source: str
    distance_km: float
    moho_km: float
    sd_km: float | None
    low_km: float
    high_km: float
    url: str = ""
    grade: str = ""

    @classmethod
    def of_result(cls, result: Result, distance_km: float = 0.0) -> "Depth":
        numbers = result.moho_km, result.moho_sd_km, result.moho_p05_km, result.moho_p95_km
        url = reverse("pages:result", args=[result.pk])
        return cls(result.station.name, result.method, distance_km, *numbers, url, result.grade)

    @classmethod
    def stated(cls, name: str, source: str, distance_km: float, moho_km: float, sd_km: float | None) -> "Depth":
        half_km = BAND_90 * (sd_km or 0)
        return cls(name, source, distance_km, moho_km, sd_km, moho_km - half_km, moho_km + half_km)


@dataclass(frozen=True)
class SecondOpinion:
    """`maps` holds the newest release of each atlas at the place, and `neighbours` the measurements, nearest first."""

    own: Depth
    maps: list[Depth]
    neighbours: list[Depth]

    @property
    def offset_km(self) -> float | None:
        """From the median of the neighbours that can be trusted."""
        depths = [each.moho_km for each in self.neighbours if each.grade not in ("C", "D")]
        return self.own.moho_km - float(np.median(depths)) if depths else None

    @property
    def outside_band(self) -> bool:
        """Whether the 90 % interval misses that of a map."""
        return any(self.own.low_km > each.high_km or self.own.high_km < each.low_km for each in self.maps)


class Surroundings:
    """Compares with accepted work only, so that it tells a contributor nothing private."""

    def __init__(self) -> None:
        newest = (atlas.releases.published().select_related("atlas").first() for atlas in Atlas.objects.all())
        self._releases = [release for release in newest if release and release.stored_grid_id]

    def of_result(self, result: Result) -> SecondOpinion:
        station = result.station
        return self._compare(Depth.of_result(result), station, station.synthetic, result=result.pk)

    def of_point(self, point: ReferencePoint, table: ReferenceSet) -> SecondOpinion:
        own = Depth.stated(point.name, point.method, 0, point.moho_km, point.moho_sd_km)
        return self._compare(own, point, table.synthetic, table=table.pk)

    def _compare(self, own: Depth, at: Any, synthetic: bool, result: int = 0, table: int = 0) -> SecondOpinion:
        circle = at.latitude_deg, at.longitude_deg, REACH_KM / KM_PER_DEGREE
        results = Result.objects.candidates().exclude(pk=result)
        stations = Station.objects.filter(synthetic=synthetic).near(*circle).having(results).order_by("distance_deg")
        arcs = dict(stations.values_list("pk", "distance_deg")[:_NEAREST])
        speaking = results.filter(station__in=arcs).foremost().with_stations()
        found = [Depth.of_result(each, arcs[each.station_id] * KM_PER_DEGREE) for each in speaking]
        points = ReferencePoint.objects.visible_to(None).filter(reference__synthetic=synthetic, moho_km__isnull=False)
        points = points.exclude(reference=table).near(*circle).select_related("reference").defer("location")
        for point in points.order_by("distance_deg", "id")[:_NEAREST]:
            names = point.name or point.study or "Published depth", point.reference.name
            found.append(Depth.stated(*names, point.distance_deg * KM_PER_DEGREE, point.moho_km, point.moho_sd_km))
        return SecondOpinion(
            own, self._maps(at, synthetic), sorted(found, key=lambda each: each.distance_km)[:_NEAREST]
        )

    def _maps(self, at: Any, synthetic: bool) -> list[Depth]:
        found = []
        for release in self._releases:
            if release.atlas.synthetic == synthetic:
                sample, place = release.grid.sample, (at.longitude_deg, at.latitude_deg)
                moho_km = float(sample("moho", *place))
                sd_km = float(sample("moho_sd", *place)) if "moho_sd" in release.layers else 0.0
                if np.isfinite(moho_km + sd_km):
                    found.append(Depth.stated("The map here", release.title, 0, moho_km, sd_km))
        return found
