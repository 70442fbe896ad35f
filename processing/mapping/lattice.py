"""Boxes on the globe, which may cross 180°, and the evenly spaced nodes laid over them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Booleans, Floats
from processing.errors import InputError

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


@dataclass(frozen=True)
class Lattice:
    """Nodes running east and north from (`west`, `south`). Each stands for the cell centred on it."""

    west: float
    south: float
    longitude_step_deg: float
    latitude_step_deg: float
    columns: int
    rows: int

    @classmethod
    def over(cls, region: Region, spacing_deg: float) -> "Lattice":
        """Nodes from the south-west corner, reaching past the east and north sides if the spacing doesn't fit."""
        if not 1e-4 <= spacing_deg <= 90:
            raise InputError(f"Spacing {spacing_deg:g}: give degrees between 0.0001 and 90, such as 0.5.")

        def nodes(span_deg: float, room_deg: float) -> int:
            wanted = math.ceil((span_deg - TOLERANCE_DEG) / spacing_deg)
            return 1 + min(wanted, math.floor((room_deg + TOLERANCE_DEG) / spacing_deg))

        columns, rows = nodes(region.east - region.west, 360), nodes(region.north - region.south, 90 - region.south)
        if min(columns, rows) < 2:
            raise InputError(f"Spacing {spacing_deg:g} leaves one line of nodes in {region}. Use a finer one.")
        return cls(region.west, float(region.south), float(spacing_deg), float(spacing_deg), columns, rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def longitudes_deg(self) -> Floats:
        return (self.west + self.longitude_step_deg * np.arange(self.columns)).round(10)

    @property
    def latitudes_deg(self) -> Floats:
        return (self.south + self.latitude_step_deg * np.arange(self.rows)).round(10)

    @property
    def region(self) -> Region:
        return Region(self.west, float(self.longitudes_deg[-1]), self.south, float(self.latitudes_deg[-1]))

    @property
    def cell_edges(self) -> tuple[float, float, float, float]:
        """West, east, south and north: half a step beyond the outer nodes."""
        west, south = self.west - self.longitude_step_deg / 2, self.south - self.latitude_step_deg / 2
        return west, west + self.columns * self.longitude_step_deg, south, south + self.rows * self.latitude_step_deg

    @property
    def period(self) -> int | None:
        """The columns in one turn, if the lattice circles the globe."""
        turn = round(360 / self.longitude_step_deg)
        return turn if self.columns >= turn and abs(turn * self.longitude_step_deg - 360) < 1e-3 else None

    def nodes(self) -> tuple[Floats, Floats]:
        """Longitude and latitude of every node, each (row, column)."""
        longitudes, latitudes = np.meshgrid(self.longitudes_deg, self.latitudes_deg)
        return longitudes, latitudes

    def locate(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional row and column."""
        middle = self.west + self.longitude_step_deg * (self.columns - 1) / 2
        column = (wrap_longitude(longitude_deg, middle - 180) - self.west) / self.longitude_step_deg
        row, column = np.broadcast_arrays((np.asarray(latitude_deg) - self.south) / self.latitude_step_deg, column)
        return row, column

    def covers(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Booleans:
        """Whether each point lies in some node's cell."""
        row, column = self.locate(longitude_deg, latitude_deg)
        return (row >= -0.5) & (row <= self.rows - 0.5) & (column >= -0.5) & (column <= self.columns - 0.5)
