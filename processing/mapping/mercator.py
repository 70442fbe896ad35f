"""A layer redrawn in Web Mercator, so that a web map can lay it down as a plain picture."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.mapping.grid import interpolate
from processing.mapping.lattice import Lattice

_LIMIT_DEG = 85.0511287798


@dataclass(frozen=True, eq=False)
class MercatorImage:
    """Row 0 is the north, and NaN is masked. The bounds, in degrees, are the outer edges of the outer pixels."""

    values: Floats
    west: float
    east: float
    south: float
    north: float


def warp_to_mercator(lattice: Lattice, values: Floats, width_px: int = 1024) -> MercatorImage:
    """Pixels are square, unless that would make the picture more than twice as tall as it is wide."""
    west, east, south, north = lattice.cell_edges
    east, south, north = min(east, west + 360), max(south, -_LIMIT_DEG), min(north, _LIMIT_DEG)
    if south >= north:
        raise InputError(f"The grid over {lattice.region} lies beyond 85°, where a web map ends. Download it instead.")
    top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
    height_px = int(np.clip(round(width_px * (top - bottom) / np.radians(east - west)), 1, 2 * width_px))
    longitudes = west + (east - west) * (np.arange(width_px) + 0.5) / width_px
    latitudes = np.degrees(np.arctan(np.sinh(top + (bottom - top) * (np.arange(height_px) + 0.5) / height_px)))
    # In strips, to bound the working arrays.
    strips = [interpolate(lattice, values, longitudes, rows[:, None]) for rows in np.array_split(latitudes, 32)]
    return MercatorImage(np.vstack(strips).astype(np.float32), west, east, south, north)
