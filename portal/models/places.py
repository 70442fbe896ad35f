"""Rows that lie at a point, and the searches by box and by distance that they share."""

import math
from typing import Any, Self

from django.contrib.gis.db import models
from django.contrib.gis.geos import Point, Polygon
from django.db import connections
from django.db.models import F, Q, Value
from django.db.models.functions import ASin, Cos, Degrees, Least, Power, Radians, Sin, Sqrt

from processing.sphere import wrap_longitude


def place(latitude_deg: float, longitude_deg: float) -> dict[str, Any]:
    """The columns of a `Place`."""
    longitude_deg = float(wrap_longitude(longitude_deg))
    location = Point(longitude_deg, latitude_deg, srid=4326)
    return {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "location": location}


def _longitude_spans(west: float, east: float) -> list[tuple[float, float]]:
    if east - west >= 360:
        return [(-180, 180)]
    west, east = wrap_longitude([west, east]).tolist()
    return [(west, east)] if west <= east else [(west, 180), (-180, east)]


class PlaceQuerySet(models.QuerySet):
    def in_box(self, west: float, east: float, south: float, north: float) -> Self:
        """Edges included. The box runs eastwards from `west`, so 170 to -170 and 170 to 190 both cross 180°."""
        inside = Q()
        for low, high in _longitude_spans(west, east):
            part = Q(longitude_deg__range=(low, high), latitude_deg__range=(south, north))
            if connections[self.db].vendor == "postgresql":
                part &= Q(location__bboverlaps=Polygon.from_bbox((low, south, high, north)))
            inside |= part
        return self.filter(inside)

    def near(self, latitude_deg: float, longitude_deg: float, radius_deg: float) -> Self:
        """Within an arc of a point, each with its `distance_deg`. A bounding box goes first, to use the index."""
        half_width = 180.0
        if abs(latitude_deg) + radius_deg < 90:
            ratio = math.sin(math.radians(radius_deg)) / math.cos(math.radians(latitude_deg))
            half_width = math.degrees(math.asin(min(ratio, 1)))
        south, north = max(latitude_deg - radius_deg, -90), min(latitude_deg + radius_deg, 90)
        boxed = self.in_box(longitude_deg - half_width, longitude_deg + half_width, south, north)
        across = Power(Sin(Radians(F("longitude_deg") - longitude_deg) / 2), 2)
        along = Power(Sin(Radians(F("latitude_deg") - latitude_deg) / 2), 2)
        haversine = along + math.cos(math.radians(latitude_deg)) * Cos(Radians("latitude_deg")) * across
        distance = 2 * Degrees(ASin(Least(Sqrt(haversine), Value(1.0))))
        return boxed.annotate(distance_deg=distance).filter(distance_deg__lte=radius_deg)


class Place(models.Model):
    """The coordinates are kept as numbers too, because SQLite can index those and lists need no geometry."""

    location = models.PointField()
    latitude_deg = models.FloatField(db_index=True)
    longitude_deg = models.FloatField()

    class Meta:
        abstract = True
