"""Which earthquakes a synthetic station records, and how their waves arrive."""

from dataclasses import dataclass

import numpy as np

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.errors import InputError
from processing.records import Event, Station
from processing.simulation.catalogue import SimulatedCatalogue
from processing.simulation.options import RECORDED_SHARE

DISTANCE_DEG = (30.0, 90.0)
_MARGIN_DEG = 0.1


@dataclass(frozen=True)
class Path:
    """`number` and `belt` are the earthquake's place and source region in the catalogue."""

    event: Event
    number: int
    belt: int
    distance_deg: float
    back_azimuth_deg: float
    slowness_s_km: float
    travel_time_s: float


def draw_paths(
    rng: np.random.Generator,
    catalogue: SimulatedCatalogue,
    station: Station,
    count: int,
    together: bool,
    range_deg: tuple[float, float] = DISTANCE_DEG,
    share: float = RECORDED_SHARE,
) -> tuple[Path, ...]:
    """A share of the earthquakes in range during a deployment. Stations deployed `together` start on the same day."""
    distance_deg, back_azimuth_deg = distance_and_back_azimuth(
        station.latitude_deg, station.longitude_deg, catalogue.latitude_deg, catalogue.longitude_deg
    )
    in_range = (distance_deg > range_deg[0] + _MARGIN_DEG) & (distance_deg < range_deg[1] - _MARGIN_DEG)
    recorded = np.flatnonzero(in_range & (rng.random(len(in_range)) < share))
    if count > len(recorded):
        span = "{:g}-{:g}°".format(*range_deg)
        raise InputError(f"Only {len(recorded)} synthetic earthquakes lie {span} from {station.id}. Ask for fewer.")
    first = 0 if together else rng.integers(len(recorded) - count + 1)
    chosen = recorded[first : first + count]
    ray = travel_time("P", distance_deg[chosen], catalogue.depth_km[chosen])
    columns = np.column_stack([distance_deg[chosen], back_azimuth_deg[chosen], ray.slowness_s_km, ray.time_s])
    return tuple(
        Path(catalogue.event(number), number, int(catalogue.belt[number]), *row)
        for number, row in zip(chosen.tolist(), columns.tolist(), strict=True)
    )
