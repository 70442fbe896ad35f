"""Samples of layered models, and what can be read from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from processing.arrays import Floats
from processing.brief import Brief

Quantity = Literal["vp_km_s", "vs_km_s", "vp_vs"]


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Brief):
    """Models as (chain, draw, layer) arrays, from the top down; the last layer is the half-space, of thickness 0.

    `moho_km` and `transition_km` are (chain, draw): the Moho's depth below the station, and the thickness of the
    gradient centred on it. `nuisance` holds the other sampled parameters, such as amplitude factors. When `graded`,
    the layers show a sharp Moho, and profiles replace it with that gradient.
    """

    thickness_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_g_cm3: Floats
    moho_km: Floats
    transition_km: Floats
    nuisance: Mapping[str, Floats] = field(default_factory=dict)
    graded: bool = False

    @property
    def vp_vs(self) -> Floats:
        return self.vp_km_s / self.vs_km_s

    @property
    def p_twoway_s(self) -> Floats:
        """Vertical two-way P time from the surface to each layer's base."""
        return np.cumsum(2 * self.thickness_km / self.vp_km_s, axis=-1)

    @property
    def crust_vp_km_s(self) -> Floats:
        """Moho depth over the vertical P time to it, sediment included."""
        return self.moho_km / self._time_to_moho_s(self.vp_km_s)

    @property
    def crust_vs_km_s(self) -> Floats:
        """Moho depth over the vertical S time to it, sediment included."""
        return self.moho_km / self._time_to_moho_s(self.vs_km_s)

    @property
    def crust_vp_vs(self) -> Floats:
        """The ratio of the vertical S and P times to the Moho, as H-κ stacking measures it."""
        return self._time_to_moho_s(self.vs_km_s) / self._time_to_moho_s(self.vp_km_s)

    def at_depth(self, quantity: Quantity, depth_km: Floats) -> Floats:
        """Every model's value at each depth below the station, as (sample, depth)."""
        return self._profiles(
            getattr(self, quantity), np.cumsum(self.thickness_km, axis=-1), self.transition_km, depth_km
        )

    def at_time(self, quantity: Quantity, p_twoway_s: Floats) -> Floats:
        """Every model's value at each vertical two-way P time, as (sample, time)."""
        transition_s = 2 * self.transition_km / self.vp_km_s[..., -2:].mean(axis=-1)
        return self._profiles(getattr(self, quantity), self.p_twoway_s, transition_s, p_twoway_s)

    def _time_to_moho_s(self, speed_km_s: Floats) -> Floats:
        top_km = np.cumsum(self.thickness_km, axis=-1) - self.thickness_km
        return (np.clip(self.moho_km[..., None] - top_km, 0, self.thickness_km) / speed_km_s).sum(axis=-1)

    def _profiles(self, values: Floats, bases: Floats, transition: Floats, axis: Floats) -> Floats:
        values, bases = values.reshape(-1, values.shape[-1]), bases.reshape(-1, bases.shape[-1])
        axis = np.asarray(axis)
        profiles = np.repeat(values[:, :1], len(axis), axis=1)
        for layer in range(1, values.shape[1]):
            np.copyto(profiles, values[:, layer, None], where=bases[:, layer - 1, None] <= axis)
        if self.graded:
            moho, width = bases[:, -1], transition.ravel()
            sample, level = np.nonzero((axis > (moho - width / 2)[:, None]) & (axis < (moho + width / 2)[:, None]))
            position = 0.5 + (axis[level] - moho[sample]) / width[sample]
            profiles[sample, level] = values[sample, -2] + position * (values[sample, -1] - values[sample, -2])
        return profiles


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
