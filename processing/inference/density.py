"""Posterior densities of a quantity down the profile, as figures, pages and grids use them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats
from processing.inference.ensemble import Ensemble, Quantity

_VALUE_BINS = 80


@dataclass(frozen=True, eq=False)
class ProfileDensity:
    """`probability` is (level, value), and each row sums to 1. `levels` and `values` are bin centres."""

    levels: Floats
    values: Floats
    probability: Floats
    mean: Floats
    sd: Floats
    p05: Floats
    median: Floats
    p95: Floats


def profile_density(
    ensemble: Ensemble, quantity: Quantity, levels: Floats, axis: Literal["depth_km", "p_twoway_s"] = "depth_km"
) -> ProfileDensity:
    """The density at `levels` of depth or two-way time. The rare values beyond the plotted range join its end bins."""
    profiles = ensemble.at_depth(quantity, levels) if axis == "depth_km" else ensemble.at_time(quantity, levels)
    low, high = np.percentile(profiles, [0.2, 99.8])
    margin = 0.04 * (high - low) + 0.01
    edges = np.linspace(low - margin, high + margin, _VALUE_BINS + 1)
    bins = np.searchsorted(edges[1:-1], profiles) + _VALUE_BINS * np.arange(len(levels))
    counts = np.bincount(bins.ravel(), minlength=_VALUE_BINS * len(levels)).reshape(len(levels), _VALUE_BINS)
    p05, median, p95 = np.percentile(profiles, [5, 50, 95], axis=0)
    centres = (edges[1:] + edges[:-1]) / 2
    return ProfileDensity(levels, centres, counts / len(profiles), profiles.mean(0), profiles.std(0), p05, median, p95)
