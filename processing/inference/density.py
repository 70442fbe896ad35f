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
    ordered = np.sort(np.ascontiguousarray(profiles.T))  # one sort gives each level's counts and percentiles
    low, high = _percentiles(np.sort(ordered, axis=None), 0.2, 99.8)
    margin = 0.04 * (high - low) + 0.01
    edges = np.linspace(low - margin, high + margin, _VALUE_BINS + 1)
    up_to = [np.searchsorted(level, edges[1:-1], "right") for level in ordered]
    probability = np.diff(up_to, prepend=0, append=len(profiles)) / len(profiles)
    centres = (edges[1:] + edges[:-1]) / 2
    return ProfileDensity(
        levels, centres, probability, ordered.mean(1), ordered.std(1), *_percentiles(ordered, 5, 50, 95)
    )


def _percentiles(ordered: Floats, *percents: float) -> Floats:
    """As `np.percentile` along a last axis that is already sorted."""
    position = np.array(percents) / 100 * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return (below + position % 1 * (above - below)).T
