"""Distances, neighbours and great circles on a spherical Earth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from processing.arrays import Floats, Integers
from processing.errors import InputError

RADIUS_KM = 6371.0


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


def nearest(sources: Floats, targets: Floats, count: int) -> tuple[Floats, Integers]:
    """Distance in km and index of up to `count` sources nearest each target, nearest first, on a last axis."""
    chords, indices = KDTree(sources).query(targets, k=range(1, min(count, len(sources)) + 1))
    return arc_km(chords), indices


def count_within(sources: Floats, targets: Floats, radius_km: float) -> Integers:
    return KDTree(sources).query_ball_point(targets, 2 * np.sin(radius_km / RADIUS_KM / 2), return_length=True)


def great_circle(start: tuple[float, float], end: tuple[float, float], samples: int) -> tuple[Floats, Floats, Floats]:
    """Distance in km, longitude and latitude, evenly along the shorter arc between two (longitude, latitude)."""
    angle = float(distance_km(*start, *end)) / RADIUS_KM
    if not 1e-6 < angle < np.pi - 1e-4:
        raise InputError("The two ends are the same or opposite points, which fix no line. Move one of them.")
    steps = np.linspace(0, angle, samples)
    vectors = np.outer(np.sin(angle - steps), unit_vectors(*start)) + np.outer(np.sin(steps), unit_vectors(*end))
    return steps * RADIUS_KM, *place_of(vectors)
