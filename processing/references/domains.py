"""Geological domains from a shapefile of polygons."""

import struct
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapefile
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from processing.errors import InputError
from processing.files.tables.reading import Column, read_table
from processing.references.credits import provenance_of, set_name
from processing.references.sets import Domain, DomainSet

LOOKUP_SUFFIX = "_lookup.csv"

_DAMAGE = shapefile.ShapefileException, shapely.GEOSException, struct.error, ValueError, LookupError, MemoryError
_NAME_FIELDS = ("name", "domain", "province", "prov_name", "provname", "terrane", "label")


def read_domains(path: Path) -> DomainSet:
    """Names come from a `NAME_lookup.csv` beside it, row for row, or else from its own attributes."""
    features = _features(path)
    to_degrees = _transformer(path.with_suffix(".prj"))
    domains = []
    for number, ((geometry, fields), listed) in enumerate(zip(features, _lookup(path, len(features)), strict=True), 1):
        if geometry is None:
            continue
        if to_degrees:
            geometry = shapely.transform(geometry, lambda xy: np.column_stack(to_degrees.transform(*xy.T)))
        if not (np.abs(geometry.bounds) <= (360, 90, 360, 90)).all():
            raise InputError(f"{path}: its coordinates are not longitude and latitude. Put its .prj file beside it.")
        own = next((fields[key] for key in _NAME_FIELDS if fields.get(key)), "")
        name, kind = (listed["name"], own) if listed else (own or f"Domain {number}", fields.get("type", ""))
        code = listed.get("code") or fields.get("code", "")
        with np.errstate(all="ignore"):
            domains.append(Domain(name, code, kind, geometry if geometry.is_valid else geometry.buffer(0)))
    if not domains:
        raise InputError(f"{path} holds no polygons. Domains must be areas, not lines or points.")
    return DomainSet(set_name(path), provenance_of(path), tuple(domains))


def _features(path: Path) -> list[tuple[BaseGeometry | None, dict[str, str]]]:
    """Each polygon, or None for another shape, with its attributes."""
    parts = {kind: path.with_suffix(f".{kind}") for kind in ("shx", "dbf")} | {"shp": path}
    try:
        with ExitStack() as stack:
            # Given names, the library would treat some as archives or addresses.
            files: dict[str, Any] = {k: stack.enter_context(p.open("rb")) for k, p in parts.items() if p.is_file()}
            reader = shapefile.Reader(**files, encodingErrors="replace")
            outlines = [_outline(each) for each in reader.iterShapes()]
            records = [each.as_dict() for each in reader.records()] if "dbf" in files else [{}] * len(outlines)
            fields = [{key.lower(): str(value or "").strip() for key, value in each.items()} for each in records]
            return list(zip(outlines, fields, strict=True))
    except _DAMAGE as error:
        raise InputError(f"{path} can't be read as a shapefile ({error}). Copy it again, with its .dbf.") from error


def _outline(record: Any) -> BaseGeometry | None:
    if not (record and record.points and "POLYGON" in record.shapeTypeName):
        return None
    if not (np.abs(record.points) < 1e9).all():
        raise ValueError("a coordinate is not a number")
    return shapely.force_2d(shape(record.__geo_interface__))


def _transformer(path: Path) -> pyproj.Transformer | None:
    if not path.is_file():
        return None
    try:
        system = pyproj.CRS.from_wkt(path.read_text("utf-8-sig", errors="replace"))
        return pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True) if system.is_projected else None
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{path} names no coordinate system that we know. Export the layer in WGS 84.") from error


def _lookup(path: Path, count: int) -> list[dict[str, str]]:
    lookup = path.with_name(path.stem + LOOKUP_SUFFIX)
    if not lookup.is_file():
        return [{}] * count
    rows = read_table(lookup, (Column("name", kind="text"), Column("code", kind="text", required=False))).rows
    if len(rows) != count:
        raise InputError(f"{lookup} has {len(rows)} rows for {count} shapes. They join by order, so give one each.")
    return list(rows)
