"""First-arriving P and S in ak135 (Kennett, Engdahl & Buland 1995), interpolated from a shipped table.

`python -m processing.earth.travel_time_table` remakes the table with TauP.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.sphere import KM_PER_DEGREE

MAX_DEPTH_KM = 800.0

TABLE_PATH = Path(__file__).with_name("ak135.npz")

_FLATTENING = 1 / 298.257223563

Phase = Literal["P", "S", "pP", "sP", "sS"]


@dataclass(frozen=True, eq=False)
class TravelTime:
    """Shaped like the arguments, and NaN where the phase doesn't arrive."""

    time_s: Floats
    slowness_s_km: Floats


def travel_time(phase: Phase, distance_deg: ArrayLike, depth_km: ArrayLike) -> TravelTime:
    """The earliest branch of a phase, from 10° to the core's shadow and for sources 0-800 km deep."""
    table = _table()
    column, x = _locate(table["distance_deg"], distance_deg)
    row, y = _locate(table["depth_km"], depth_km)
    step_deg = np.diff(table["distance_deg"])[column]
    time_s, slowness_s_deg = 0.0, 0.0
    for level, weight in ((row, 1 - y), (row + 1, y)):
        t0, t1 = table[f"{phase}_time_s"][level, column], table[f"{phase}_time_s"][level, column + 1]
        p0, p1 = table[f"{phase}_slowness_s_deg"][level, column], table[f"{phase}_slowness_s_deg"][level, column + 1]
        # Slowness is the slope of time, so it gives the curvature between nodes.
        time_s += weight * (t0 + x * (t1 - t0) - x * (1 - x) * step_deg * (p1 - p0) / 2)
        slowness_s_deg += weight * (p0 + x * (p1 - p0))
    return TravelTime(np.asarray(time_s), np.asarray(slowness_s_deg) / KM_PER_DEGREE)


def distance_and_back_azimuth(
    station_latitude_deg: ArrayLike,
    station_longitude_deg: ArrayLike,
    event_latitude_deg: ArrayLike,
    event_longitude_deg: ArrayLike,
) -> tuple[Floats, Floats]:
    """In degrees, on the sphere of geocentric latitudes, as travel-time tables assume."""
    here, there = (
        np.arctan((1 - _FLATTENING) ** 2 * np.tan(np.radians(latitude)))
        for latitude in (station_latitude_deg, event_latitude_deg)
    )
    apart = np.radians(np.subtract(event_longitude_deg, station_longitude_deg))
    east = np.cos(there) * np.sin(apart)
    north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(apart)
    up = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(apart)
    return np.degrees(np.arctan2(np.hypot(east, north), up)), np.degrees(np.arctan2(east, north)) % 360


@cache
def _table() -> dict[str, Floats]:
    with np.load(TABLE_PATH, allow_pickle=False) as table:
        return {name: table[name].astype(float) for name in table.files}


def _locate(nodes: Floats, values: ArrayLike) -> tuple[np.ndarray, Floats]:
    values = np.asarray(values, float)
    index = np.clip(np.searchsorted(nodes, values, side="right") - 1, 0, len(nodes) - 2)
    fraction = (values - nodes[index]) / (nodes[index + 1] - nodes[index])
    return index, np.where((fraction >= 0) & (fraction <= 1), fraction, np.nan)
