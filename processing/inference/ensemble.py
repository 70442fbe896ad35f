"""Samples of layered models, and what can be read from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from processing.arrays import Floats

Quantity = Literal["vp_km_s", "vs_km_s", "vp_vs"]


@dataclass(frozen=True, eq=False)
class Ensemble:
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
