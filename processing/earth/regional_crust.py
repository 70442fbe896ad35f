"""What a station's place says of its crust before any record is read: by CRUST1.0, and by its elevation."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from processing.arrays import Floats
from processing.earth.crust1 import read_crust1
from processing.records import Station

_OFFSETS_DEG, _WEIGHTS = np.array([-0.75, 0, 0.75]), np.array([1.0, 2, 1])
_DEEP_SEA_KM = -1.0
_SEA_LEVEL_CRUST_KM, _ROOT_PER_KM = 34.0, 6.0  # Airy's isostasy, with 2.75 g/cm3 afloat on 3.3
_HIGH_GROUND_KM = 1.5
_OCEAN_FLOOR_KM, _OCEAN_CRUST_KM = -2.5, 9.0
_ICE_SHEET_LATITUDE_DEG = 66.0


@dataclass(frozen=True)
class RegionalCrust:
    """A reference's Moho below a station, averaged over the cells around it, and its sd among those cells."""

    moho_km: float
    variation_km: float
    source: str = "CRUST1.0"

    @classmethod
    def from_crust1(cls, folder: str | Path, station: Station) -> Self:
        crust1 = read_crust1(folder)

        def cells(latitude_deg: Floats, longitude_deg: Floats) -> tuple[Floats, Floats]:
            tops_km = crust1.top_km[np.minimum(90 - latitude_deg, 179).astype(int), (longitude_deg + 180).astype(int)]
            return tops_km[:, 1] - tops_km[:, -1], tops_km[:, 1]

        return cls.from_cells(cells, station)

    @classmethod
    def from_cells(cls, cells: Callable[[Floats, Floats], tuple[Floats, Floats]], station: Station) -> Self:
        """`cells` gives the crust's thickness and the height of its surface, in km, at the middles of 1° cells."""
        north, east = (each.ravel() for each in np.meshgrid(_OFFSETS_DEG, _OFFSETS_DEG))
        latitude_deg = np.clip(np.floor(station.latitude_deg + north) + 0.5, -89.5, 89.5)
        thickness_km, surface_km = cells(latitude_deg, (np.floor(station.longitude_deg + east) + 180.5) % 360 - 180)
        # Many files give 0 m for an elevation that nobody measured.
        height_km = station.elevation_m / 1000 if station.elevation_m else None
        # The ocean beside a coast says nothing of a station on land, nor the land of one on the sea floor.
        alike = (surface_km < _DEEP_SEA_KM) == ((height_km or 0) < _DEEP_SEA_KM)
        weight = np.outer(_WEIGHTS, _WEIGHTS).ravel() * (alike if alike.any() else 1)
        depth_km = thickness_km - surface_km + (np.maximum(surface_km, 0) if height_km is None else height_km)
        mean_km = np.average(depth_km, weights=weight)
        variation_km = np.sqrt(np.average((depth_km - mean_km) ** 2, weights=weight))
        return cls(round(float(mean_km), 1), round(float(variation_km), 1))


def crust_by_elevation_km(station: Station) -> float | None:
    """The thickness usual at this height, on high ground and the ocean floor. Elsewhere height says little."""
    height_km = (station.elevation_m or 0) / 1000
    if height_km < _OCEAN_FLOOR_KM:
        return _OCEAN_CRUST_KM
    if height_km > _HIGH_GROUND_KM and abs(station.latitude_deg) < _ICE_SHEET_LATITUDE_DEG:
        return _SEA_LEVEL_CRUST_KM + _ROOT_PER_KM * height_km
    return None
