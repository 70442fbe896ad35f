"""The evenly spaced nodes laid over a region, which may cross 180°."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Booleans, Floats
from processing.errors import InputError
from processing.sphere import TOLERANCE_DEG, Region, wrap_longitude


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
