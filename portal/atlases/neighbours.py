"""The measurements behind a place on a release's map, nearest first."""

from dataclasses import astuple
from typing import Any

from django.db.models import Exists, OuterRef, Subquery

from portal.models import Member, ReferencePoint, Release, Result, Station
from processing.sphere import KM_PER_DEGREE

_REACH_DEG = 300 / KM_PER_DEGREE
_NEAREST = 10


def stations_behind(release: Release, latitude_deg: float, longitude_deg: float) -> list[dict[str, Any]]:
    # Asking each result in turn makes the database start from the few stations nearby, not from the whole release.
    mapped = Member.objects.filter(release=release, mapped=True, result=OuterRef("pk"))
    result = Result.objects.filter(Exists(mapped), station=OuterRef("pk")).best_first().values("pk")[:1]
    near = Station.objects.near(latitude_deg, longitude_deg, _REACH_DEG).annotate(result=Subquery(result))
    distances = dict(
        near.exclude(result=None).order_by("distance_deg").values_list("result", "distance_deg")[:_NEAREST]
    )
    results = sorted(Result.objects.filter(pk__in=distances).with_stations(), key=lambda result: distances[result.pk])
    return [
        {"key": result.station.key, "station": result.station.name, "result": result.pk, "grade": result.grade}
        | _measurement(result, result.station, distances[result.pk])
        for result in results
    ]


def points_behind(release: Release, latitude_deg: float, longitude_deg: float) -> list[dict[str, Any]]:
    points = ReferencePoint.objects.filter(reference__releases=release).in_box(*astuple(release.region))
    near = points.near(latitude_deg, longitude_deg, _REACH_DEG).select_related("reference").defer("location")
    return [
        {"reference": point.reference.slug, "name": point.name, "study": point.study, "method": point.method}
        | _measurement(point, point, point.distance_deg)
        for point in near.order_by("distance_deg")[:_NEAREST]
    ]


def holds_its_measurements(release: Release) -> bool:
    """False if its grid was made, wholly or partly, from published depths that this portal lacks."""
    return not release.points_mapped or sum(release.point_sets.values_list("size", flat=True)) >= release.points_mapped


def count_behind(release: Release, latitude_deg: float, longitude_deg: float, radius_km: float) -> int:
    circle = latitude_deg, longitude_deg, radius_km / KM_PER_DEGREE
    mapped = Result.objects.filter(memberships__release=release, memberships__mapped=True)
    points = ReferencePoint.objects.filter(reference__releases=release).in_box(*astuple(release.region))
    return Station.objects.near(*circle).having(mapped).count() + points.near(*circle).count()


def _measurement(depth: Any, place: Any, distance_deg: float) -> dict[str, Any]:
    return {
        "moho_km": depth.moho_km,
        "moho_sd_km": depth.moho_sd_km,
        "distance_km": round(distance_deg * KM_PER_DEGREE, 1),
        "latitude": place.latitude_deg,
        "longitude": place.longitude_deg,
    }
