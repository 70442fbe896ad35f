"""The database queries that several views share."""

from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest

from portal.models import Atlas, ReferencePoint
from processing.sphere import KM_PER_DEGREE


def atlases_with(releases: QuerySet) -> QuerySet:
    return Atlas.objects.prefetch_related(Prefetch("releases", releases, to_attr="newest_first"))


def published_near(request: HttpRequest, latitude_deg: float, longitude_deg: float, radius_km: float) -> QuerySet:
    points = ReferencePoint.objects.visible_to(request.user).near(
        latitude_deg, longitude_deg, radius_km / KM_PER_DEGREE
    )
    return points.select_related("reference").defer("location").order_by("distance_deg", "id")
