"""One Moho from several methods, without counting the same records twice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from processing.mapping.estimates import Estimate
from processing.sphere import distance_km
from processing.summary import Summary

_MIN_SD_KM = 0.1
_MAX_OFFSET_KM = 500.0


def pooled(depths_km: Sequence[float], sds_km: Sequence[float]) -> tuple[float, float]:
    """The mean weighted by 1/sd², and the sd of that mixture.

    Estimates that share their data share their errors, so the sd is never below the smallest, and grows if they differ.
    """
    variance = np.maximum(sds_km, _MIN_SD_KM) ** 2
    mean = np.average(depths_km, weights=1 / variance)
    return float(mean), float(np.sqrt(np.average(variance + (np.array(depths_km) - mean) ** 2, weights=1 / variance)))


def as_one(estimates: Sequence[Estimate]) -> Estimate:
    """Estimates from one station's P waves, best first. Speeds and the misfit are those of the first that has any."""
    if len(estimates) == 1:
        return estimates[0]
    moho_km, sd_km = pooled([each.moho_km for each in estimates], [each.moho_sd_km or 0 for each in estimates])
    with_speeds = next((each for each in estimates if each.profiles), estimates[0])
    return replace(with_speeds, moho_km=moho_km, moho_sd_km=sd_km)


def at_reflection_points(station: Estimate, corridors: Any) -> list[Estimate]:
    """A sounding's `by_back_azimuth`, as estimates that share one station's weight by their traces and precision.

    It may come from anybody's file. If it is malformed, the station's own estimate stands.
    """
    try:
        rows = [
            (
                each["longitude_deg"],
                each["latitude_deg"],
                each["moho_km"]["median"],
                each["moho_km"]["sd"],
                each["traces"],
            )
            for each in corridors
        ]
        east, north, moho_km, sd_km, traces = table = np.array(rows, float).T
    except (KeyError, TypeError, ValueError, OverflowError):
        return [station]
    if not (np.isfinite(table).all() and (table[2:] > 0).all() and (abs(north) <= 90).all() and moho_km.max() < 200):
        return [station]
    if distance_km(east, north, station.longitude_deg, station.latitude_deg).max() > _MAX_OFFSET_KM:
        return [station]
    shares = traces / np.maximum(sd_km, _MIN_SD_KM) ** 2
    return [
        Estimate(x, y, depth_km, error_km, station.weight * share, station.elevation_m)
        for (x, y, depth_km, error_km), share in zip(
            table[:4].T.tolist(), (shares / shares.sum()).tolist(), strict=True
        )
    ]


def disagreements(mohos: Mapping[str, Summary]) -> list[tuple[str, str]]:
    """The pairs whose 90 % intervals do not overlap."""
    return [(a, b) for (a, one), (b, two) in combinations(mohos.items(), 2) if one.p95 < two.p05 or two.p95 < one.p05]
