"""A made-up continent: smooth true fields that can be read anywhere, and places for stations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError
from processing.simulation.crusts import Bulk
from processing.simulation.options import RELIEF_KM, USUAL_DEPTH_KM
from processing.simulation.streams import Stream, random_stream
from processing.sphere import RADIUS_KM, Region, unit_vectors

_SHORTEST_KM, _LONGEST_KM = 700.0, 3500.0  # wavelengths
_WAVES = 40
_LIMITS_KM = (15.0, 85.0)
_EVEN_STEPS = np.array([0.7548776662, 0.5698402910])  # the R2 sequence: any number of points fills a square evenly


@dataclass(frozen=True)
class Continent:
    """Stations lie inside `region`. The fields cover the globe and don't depend on it, but for the step.

    The Moho lies within `relief_km` of `depth_km`, and is `step_km` deeper east of the region's middle than west of it.
    """

    region: Region
    seed: int = 0
    depth_km: float = USUAL_DEPTH_KM
    relief_km: float = RELIEF_KM
    step_km: float = 0.0

    def __post_init__(self) -> None:
        reach_km = self.relief_km + abs(self.step_km) / 2
        if not (self.relief_km >= 0 and _LIMITS_KM[0] + reach_km <= self.depth_km <= _LIMITS_KM[1] - reach_km):
            raise InputError(
                f"A Moho at {self.depth_km:g} km, with {self.relief_km:g} km of relief and a step of "
                f"{self.step_km:g} km, leaves {_LIMITS_KM[0]:g}-{_LIMITS_KM[1]:g} km. Ask for less, and none below 0."
            )

    def moho_km(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        """The true Moho depth."""
        east = self.region.unwrap(longitude_deg) > (self.region.west + self.region.east) / 2
        smooth_km = self.relief_km * np.tanh(0.5 * self._field(0, latitude_deg, longitude_deg))
        return self.depth_km + smooth_km + self.step_km * (east - 0.5)

    def bulk(self, latitude_deg: float, longitude_deg: float) -> Bulk:
        vp, ratio = (float(self._field(number, latitude_deg, longitude_deg)) for number in (1, 2))
        return Bulk(float(self.moho_km(latitude_deg, longitude_deg)), 6.4 + 0.14 * vp, 1.755 + 0.04 * ratio)

    def place(self, index: int) -> tuple[float, float]:
        """The latitude and longitude of a station: evenly spread by area, whatever the count."""
        across, up = (random_stream(self.seed, Stream.LAYOUT).random(2) + index * _EVEN_STEPS) % 1
        low, high = np.sin(np.radians([self.region.south, self.region.north]))
        longitude_deg = self.region.west + across * (self.region.east - self.region.west)
        return float(np.degrees(np.arcsin(low + up * (high - low)))), float((longitude_deg + 180) % 360 - 180)

    def _field(self, number: int, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
        """A sum of plane waves through the globe, of unit variance."""
        rng = random_stream(self.seed, Stream.FIELD, number)
        wavelength_km = np.exp(rng.uniform(np.log(_SHORTEST_KM), np.log(_LONGEST_KM), _WAVES))
        direction = rng.normal(size=(3, _WAVES))
        wavenumber = direction / np.linalg.norm(direction, axis=0) * 2 * np.pi * RADIUS_KM / wavelength_km
        waves = np.cos(unit_vectors(longitude_deg, latitude_deg) @ wavenumber + rng.uniform(0, 2 * np.pi, _WAVES))
        return waves @ np.sqrt(2 * wavelength_km / wavelength_km.sum())
