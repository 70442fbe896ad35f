"""Made-up earthquakes in the real seismic belts. Stations of one seed share them, as a real array does."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from processing.arrays import Floats, Integers
from processing.records import Event
from processing.simulation.streams import Stream, random_stream

_START = datetime(2000, 1, 1, tzinfo=UTC)
_EVENTS = 20_000
_SPACING_HOURS = 10

# Latitude, longitude, share of the world's earthquakes, and the shares of those at 70-300 km and at 300-650 km.
_BELTS = np.array(
    [
        (-20, -176, 11, 0.15, 0.35),  # Tonga and Fiji
        (-31, -178, 4, 0.15, 0.08),  # Kermadec
        (-16, 168, 7, 0.25, 0.01),  # Vanuatu
        (-7, 154, 8, 0.15, 0.02),  # Solomon Islands
        (-4, 141, 4, 0.12, 0.0),  # New Guinea
        (-6, 128, 5, 0.35, 0.12),  # Banda Sea
        (5, 126, 7, 0.2, 0.05),  # Philippines
        (-8, 110, 3, 0.15, 0.1),  # Java
        (1, 97, 6, 0.08, 0.0),  # Sumatra
        (24, 123, 3, 0.1, 0.0),  # Taiwan
        (20, 144, 4, 0.2, 0.25),  # Marianas
        (37, 142, 7, 0.08, 0.06),  # Japan
        (49, 156, 5, 0.15, 0.08),  # Kurils
        (52, -176, 4, 0.12, 0.0),  # Aleutians
        (58, -153, 2, 0.2, 0.0),  # Alaska
        (44, -128, 1, 0.0, 0.0),  # Gorda plate
        (15, -94, 4, 0.15, 0.0),  # Middle America
        (17, -65, 1, 0.15, 0.0),  # Antilles
        (-7, -78, 3, 0.35, 0.06),  # Peru
        (-28, -70, 6, 0.3, 0.04),  # Chile
        (-58, -26, 3, 0.2, 0.0),  # South Sandwich Islands
        (3, -30, 1.5, 0.0, 0.0),  # equatorial Atlantic
        (37, 24, 1.5, 0.12, 0.0),  # Aegean
        (31, 55, 1, 0.0, 0.0),  # Iran
        (37, 72, 2, 0.5, 0.0),  # Hindu Kush
        (30, 97, 1.5, 0.05, 0.0),  # Tibet
        (-27, 68, 1, 0.0, 0.0),  # Indian Ocean ridges
        (-56, 152, 1, 0.0, 0.0),  # Macquarie Ridge
        (-52, -120, 1, 0.0, 0.0),  # Pacific-Antarctic Ridge
    ]
)


@dataclass(frozen=True, eq=False)
class SimulatedCatalogue:
    """Columns in time order. `belt` numbers each earthquake's source region."""

    seconds: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    depth_km: Floats
    magnitude: Floats
    belt: Integers

    def event(self, number: int) -> Event:
        columns = (self.latitude_deg, self.longitude_deg, self.depth_km, self.magnitude)
        latitude_deg, longitude_deg, depth_km, magnitude = (float(column[number]) for column in columns)
        time = _START + timedelta(seconds=float(self.seconds[number]))
        return Event(time, latitude_deg, longitude_deg, depth_km, magnitude)


@lru_cache(maxsize=4)
def world_catalogue(seed: int) -> SimulatedCatalogue:
    rng = random_stream(seed, Stream.CATALOGUE)
    belt = rng.choice(len(_BELTS), _EVENTS, p=_BELTS[:, 2] / _BELTS[:, 2].sum())
    latitude_deg, longitude_deg, _, intermediate, deep = _BELTS[belt].T
    kind = rng.random(_EVENTS)
    depth_km = np.select(
        [kind < deep, kind < deep + intermediate],
        [rng.triangular(300, 580, 650, _EVENTS), rng.triangular(70, 90, 300, _EVENTS)],
        np.clip(rng.lognormal(np.log(24), 0.55, _EVENTS), 4, 70),
    )
    hours = _SPACING_HOURS * (np.arange(_EVENTS) + rng.uniform(0, 0.7, _EVENTS))
    # The Gutenberg-Richter law, flattened because small earthquakes are less often recorded well.
    magnitude = np.minimum(5.5 + rng.exponential(0.55, _EVENTS), 7.9)
    return SimulatedCatalogue(
        np.round(3600 * hours, 1),
        np.round(latitude_deg + rng.normal(0, 3, _EVENTS), 3),
        np.round((longitude_deg + rng.normal(0, 3.5, _EVENTS) + 180) % 360 - 180, 3),
        np.round(depth_km, 1),
        np.round(magnitude, 1),
        belt,
    )
