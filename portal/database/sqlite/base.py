"""A GeoDjango backend for SQLite without SpatiaLite, which many Pythons cannot load.

Geometries are stored as EWKB, and shapely answers the spatial lookups. There is no spatial index, so queries that must
be quick also narrow by the plain latitude and longitude columns.
"""

import sqlite3
from collections.abc import Callable
from functools import partial
from typing import Any

import shapely
from django.contrib.gis.db.backends.base.features import BaseSpatialFeatures
from django.contrib.gis.db.backends.base.operations import BaseSpatialOperations
from django.contrib.gis.db.backends.utils import SpatialOperator
from django.contrib.gis.geos import GEOSGeometry
from django.db.backends.sqlite3 import base, features, operations

_LOOKUPS = {
    "contains": shapely.contains,
    "coveredby": shapely.covered_by,
    "intersects": shapely.intersects,
    "within": shapely.within,
}


class _Ewkb(bytes):
    """A geometry as a query parameter. GeoDjango reads `srid` from it."""

    srid: int | None

    def __new__(cls, geometry: GEOSGeometry) -> "_Ewkb":
        blob = super().__new__(cls, geometry.ewkb)
        blob.srid = geometry.srid
        return blob


def _relate(predicate: Callable[..., Any], first: bytes | None, second: bytes | None) -> bool | None:
    return None if first is None or second is None else bool(predicate(*shapely.from_wkb([first, second])))


class _Operations(BaseSpatialOperations, operations.DatabaseOperations):
    Adapter = _Ewkb
    select = "CAST (%s AS BLOB)"
    gis_operators = {name: SpatialOperator(func=f"ST_{name}") for name in _LOOKUPS}

    def geo_db_type(self, field: Any) -> str:
        return "BLOB"

    def get_geom_placeholder(self, field: Any, value: Any, compiler: Any) -> str:
        return "%s"

    def get_geometry_converter(self, expression: Any) -> Callable[..., GEOSGeometry | None]:
        return lambda blob, *_: None if blob is None else GEOSGeometry(memoryview(blob))


class _Features(BaseSpatialFeatures, features.DatabaseFeatures):
    has_spatialrefsys_table = False


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = _Operations
    features_class = _Features

    def get_new_connection(self, conn_params: dict[str, Any]) -> sqlite3.Connection:
        connection = super().get_new_connection(conn_params)
        for name, predicate in _LOOKUPS.items():
            connection.create_function(f"ST_{name}", 2, partial(_relate, predicate), deterministic=True)
        return connection
