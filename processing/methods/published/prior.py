"""The papers' uniform prior: thickness, density and Vp/Vs in each layer, with Vp from density."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from processing.arrays import Floats
from processing.earth.crust1 import CREDIT, CrustColumn, read_crust1
from processing.earth.rocks import vp_from_density
from processing.errors import InputError
from processing.methods.published.recipe import UniformPrior
from processing.records import Station
from processing.results.ensemble import Ensemble

_CRYSTALLINE = ("upper crust", "middle crust", "lower crust")
_MEAN_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Bounds:
    """The corners of the prior. Parameters run: thicknesses, densities, Vp/Vs (both with the mantle last), slowness."""

    settings: UniformPrior
    low: Floats
    high: Floats

    @classmethod
    def about(cls, thickness_km: Floats, settings: UniformPrior) -> "Bounds":
        layers = [layer for layer in settings.layers for _ in range(layer.count)]
        ranges = [
            *((max(km - x.change_km, 0), km + x.change_km) for km, x in zip(thickness_km, layers, strict=True)),
            *(layer.density_g_cm3 for layer in layers),
            settings.mantle_density_g_cm3,
            *(layer.vp_vs for layer in layers),
            settings.mantle_vp_vs,
            settings.slowness_s_km,
        ]
        return cls(settings, *np.array(ranges).T.copy())

    @property
    def layers(self) -> int:
        return len(self.low) // 3 - 1

    @property
    def moho_range_km(self) -> tuple[float, float]:
        return float(self.low[: self.layers].sum()), float(self.high[: self.layers].sum())

    def ensemble(self, points: Floats) -> Ensemble:
        """The models at (chain, draw, parameter) points of the unit cube."""
        values, count = self.low + points * (self.high - self.low), self.layers
        thickness_km, density, vp_vs, slowness_s_km = np.split(values, [count, 2 * count + 1, 3 * count + 2], axis=-1)
        vp_km_s, base_km = vp_from_density(density), np.cumsum(thickness_km, axis=-1)

        def stays_above_km(threshold_km_s: float) -> Floats:
            return np.where(vp_km_s[..., :-1] < threshold_km_s, base_km, 0).max(axis=-1)

        top, base = map(stays_above_km, self.settings.transition_vp_km_s or (0, 0))
        return Ensemble(
            np.concatenate([thickness_km, np.zeros_like(slowness_s_km)], axis=-1),
            vp_km_s,
            vp_km_s / vp_vs,
            density,
            stays_above_km(self.settings.moho_vp_km_s or np.inf),
            base - top,
            {"slowness_s_km": slowness_s_km[..., 0]},
        )

    def draw(self, count: int, rng: np.random.Generator) -> Ensemble:
        return self.ensemble(rng.random((1, count, len(self.low))))


def station_bounds(settings: UniformPrior, station: Station, crust1: Path | None) -> tuple[Bounds, str]:
    """A station's prior, and a note on where its starting thicknesses came from."""
    thickness_km = np.array([layer.thickness_km for layer in settings.layers for _ in range(layer.count)])
    if settings.use_crust1 and crust1:
        thickness_km = _four_layers(read_crust1(crust1).column(station.latitude_deg, station.longitude_deg))
        source = f"{CREDIT} at the station"
    elif settings.use_crust1:
        source = "the recipe's continental average, as no CRUST1.0 was given"
    else:
        source = "the recipe"
    if settings.moho_km is not None:
        thickness_km = _scaled(thickness_km, settings, settings.moho_km)
        source += f", scaled to a mean Moho of {settings.moho_km:g} km"
    note = f"The starting thicknesses ({', '.join(f'{km:.1f}' for km in thickness_km)} km) come from {source}."
    if settings.use_crust1 and not crust1:
        note += " The paper used CRUST1.0: get it with `mohoscope download`, and pass its folder as --crust1."
    return Bounds.about(thickness_km, settings), note


def _four_layers(column: CrustColumn) -> Floats:
    """All cover as one layer, over the three crystalline ones."""
    by_name = dict(zip(column.names, column.thickness_km, strict=True))
    crystalline_km = [by_name.get(name, 0.0) for name in _CRYSTALLINE]
    return np.array([max(column.moho_km - sum(crystalline_km), 0), *crystalline_km])


def _scaled(thickness_km: Floats, settings: UniformPrior, moho_km: float) -> Floats:
    """Clipping at zero and a Vp threshold both move the mean Moho, so the factor is solved for."""

    def excess_km(factor: float) -> float:
        bounds = Bounds.about(factor * thickness_km, settings)
        return float(bounds.draw(_MEAN_DRAWS, np.random.default_rng(0)).moho_km.mean() - moho_km)

    least, most = 0.0, 50.0
    if not excess_km(least) < 0 < excess_km(most):
        reach = f"{moho_km + excess_km(least):.1f}-{moho_km + excess_km(most):.0f} km"
        raise InputError(f"prior.moho_km is {moho_km:g}, but these layers allow {reach}. Change it or prior.layers.")
    return thickness_km * brentq(excess_km, least, most, xtol=1e-4)
