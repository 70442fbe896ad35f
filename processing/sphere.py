"""Boxes, distances, neighbours and great circles on a spherical Earth."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Booleans, Floats, Integers
from processing.errors import InputError

RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.19492664455873
# Coordinates closer than this are the same place; it absorbs single-precision axes.
TOLERANCE_DEG = 2e-5


def wrap_longitude(longitude_deg: ArrayLike, west: float = -180.0) -> Floats:
    """The same meridians, from `west` up to `west` + 360. Those already there keep every digit."""
    longitudes = np.asarray(longitude_deg, float)
    return longitudes - 360 * np.floor((longitudes - west) / 360)


@dataclass(frozen=True)
class Region:
    """Degrees. Once made, -180 <= west < 180 and east > west, so a box across 180° has an east beyond 180."""

    west: float
    east: float
    south: float
    north: float

    def __post_init__(self) -> None:
        if not -90 <= self.south < self.north <= 90:
            raise InputError(f"Region {self}: south must be less than north, both within ±90. The order is W/E/S/N.")
        width = self.east - self.west + (360 if self.east < self.west else 0)
        if not (0 < width <= 360 and abs(self.west) <= 360):
            raise InputError(f"Region {self}: west and east must differ, by 360° at most. The order is W/E/S/N.")
        west = float(wrap_longitude(self.west))
        object.__setattr__(self, "east", float(self.east) + 360 * round((west + width - self.east) / 360))
        object.__setattr__(self, "west", west)

    def __str__(self) -> str:
        return f"{self.west:g}/{self.east:g}/{self.south:g}/{self.north:g}"

    @classmethod
    def parse(cls, text: str) -> "Region":
        try:
            west, east, south, north = map(float, text.replace(",", "/").split("/"))
        except ValueError:
            raise InputError(f"Region {text!r}: give four numbers as W/E/S/N, such as 112/154/-44/-10.") from None
        return cls(west, east, south, north)

    @classmethod
    def around(cls, longitudes_deg: ArrayLike, latitudes_deg: ArrayLike, margin_deg: float = 3.0) -> "Region":
        """The narrowest box of whole degrees that holds the points and a margin."""
        meridians, latitudes = np.sort(wrap_longitude(longitudes_deg), axis=None), np.asarray(latitudes_deg)
        gaps = np.diff(meridians, prepend=meridians[-1] - 360)
        start = meridians[gaps.argmax()]
        west, east = math.floor(start - margin_deg), math.floor(start + 360 - gaps.max() + margin_deg) + 1
        south, north = math.floor(latitudes.min() - margin_deg), math.floor(latitudes.max() + margin_deg) + 1
        if east - west >= 360:
            west, east = -180, 180
        return cls(west, east, min(max(south, -90), 89), min(north, 90))

    def unwrap(self, longitude_deg: ArrayLike) -> Floats:
        """Longitudes within 180° of the box's middle, so that they compare with `west` and `east`."""
        return wrap_longitude(longitude_deg, (self.west + self.east) / 2 - 180)

    def contains(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Booleans:
        longitudes, latitudes = self.unwrap(longitude_deg), np.asarray(latitude_deg)
        across = (longitudes >= self.west - TOLERANCE_DEG) & (longitudes <= self.east + TOLERANCE_DEG)
        return across & (latitudes >= self.south - TOLERANCE_DEG) & (latitudes <= self.north + TOLERANCE_DEG)


def unit_vectors(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Floats:
    """Earth-centred directions, with x, y and z on the last axis."""
    east, north = np.broadcast_arrays(np.radians(longitude_deg), np.radians(latitude_deg))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def place_of(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude of directions, which need not be of unit length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def arc_km(chord: ArrayLike) -> Floats:
    """The distance over the surface between unit vectors that are `chord` apart."""
    return 2 * RADIUS_KM * np.arcsin(np.minimum(np.divide(chord, 2), 1))


def distance_km(longitude1: ArrayLike, latitude1: ArrayLike, longitude2: ArrayLike, latitude2: ArrayLike) -> Floats:
    return arc_km(np.linalg.norm(unit_vectors(longitude1, latitude1) - unit_vectors(longitude2, latitude2), axis=-1))


def _tree(sources: Floats) -> Any:
    from scipy.spatial import KDTree  # slow to import, and --help needs this module

    return KDTree(sources)


def nearest(sources: Floats, targets: Floats, count: int) -> tuple[Floats, Integers]:
    """Distance in km and index of up to `count` sources nearest each target, nearest first, on a last axis."""
    chords, indices = _tree(sources).query(targets, k=range(1, min(count, len(sources)) + 1))
    return arc_km(chords), indices


def count_within(sources: Floats, targets: Floats, radius_km: float) -> Integers:
    return _tree(sources).query_ball_point(targets, 2 * np.sin(radius_km / RADIUS_KM / 2), return_length=True)


def great_circle(start: tuple[float, float], end: tuple[float, float], samples: int) -> tuple[Floats, Floats, Floats]:
    """Distance in km, longitude and latitude, evenly along the shorter arc between two (longitude, latitude)."""
    angle = float(distance_km(*start, *end)) / RADIUS_KM
    if not 1e-6 < angle < np.pi - 1e-4:
        raise InputError("The two ends are the same or opposite points, which fix no line. Move one of them.")
    steps = np.linspace(0, angle, samples)
    vectors = np.outer(np.sin(angle - steps), unit_vectors(*start)) + np.outer(np.sin(steps), unit_vectors(*end))
    return steps * RADIUS_KM, *place_of(vectors)
