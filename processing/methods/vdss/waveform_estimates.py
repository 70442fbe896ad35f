"""The paper's three waveform searches, and the weighted search that gives the reported Moho."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.methods.axes import axis_values
from processing.methods.imaging import DRAWS, normal_draws
from processing.methods.vdss.search import FittedBins, draw_cells, likelihood, rock_grid, rock_prior

ROCK_NAMES = ("vp_km_s", "vp_vs", "pn_km_s")
_ROCKS_PER_CORRIDOR = 60


@dataclass(frozen=True, eq=False)
class EstimatorSpread:
    """One estimator's spread. `rocks` is (draw, quantity), for as many of ROCK_NAMES as it estimates."""

    moho_km: Floats
    rocks: Floats | None = None


@dataclass(frozen=True, eq=False)
class Searches:
    """`plane` is the (Vp, thickness) misfit. `grid_km` holds the weighted search's draws before layering's error."""

    estimates: dict[str, EstimatorSpread]
    plane: Floats
    grid_km: Floats
    best_rock: Floats
    best_km: float
    explained: float


def search_waveforms(target: FittedBins, random: np.random.Generator) -> Searches:
    recipe, thickness_km = target.recipe, target.thickness_km
    search, crust = recipe.search, recipe.crust
    speeds_km_s = axis_values(search.vp_km_s)
    line = rock_grid(speeds_km_s, np.array([crust.vp_vs]), np.array([crust.pn_km_s]))
    plane = target.misfit(line)
    rocks = rock_grid(speeds_km_s, axis_values(search.vp_vs), axis_values(search.pn_km_s))
    misfit = target.misfit(rocks)

    def best_of(values: Floats) -> tuple[np.ndarray, ...]:
        return np.unravel_index(np.argsort(values, axis=None)[: search.best_models], values.shape)

    estimates = {"waveform_h": _thickness_alone(target, random)}
    for name, values in (("waveform_h_vp", plane), ("waveform_h_vp_l1", target.absolute_misfit(line))):
        speed, thickness = best_of(values)
        estimates[name] = EstimatorSpread(thickness_km[thickness], line[speed, :1])
    # Each pair of H and Vp competes with its best Vp/Vs and Pn, or the best models would all be one pair's.
    by_speed = misfit.reshape(len(speeds_km_s), -1, len(thickness_km))
    speed, thickness = best_of(by_speed.min(axis=1))
    chosen = speed * by_speed.shape[1] + by_speed.argmin(axis=1)[speed, thickness]
    estimates["waveform_four_parameter"] = EstimatorSpread(thickness_km[thickness], rocks[chosen])

    weight = likelihood(misfit, recipe) * rock_prior(rocks, recipe)[:, None]
    rock, thickness = draw_cells(weight, DRAWS, random)
    grid_km = thickness_km[thickness]
    estimates["weighted_search"] = EstimatorSpread(_with_layering(grid_km, target, random), rocks[rock])
    best = np.unravel_index(weight.argmax(), weight.shape)
    return Searches(estimates, plane, grid_km, rocks[best[0]], thickness_km[best[1]], max(1 - float(misfit[best]), 0))


def search_corridor(target: FittedBins, station_rocks: Floats, random: np.random.Generator) -> Floats:
    """Draws of the Moho from some of a station's traces, with the rocks that all of them allow."""
    weight = likelihood(target.misfit(station_rocks[:_ROCKS_PER_CORRIDOR]), target.recipe)
    _, thickness = draw_cells(weight / (weight.sum(axis=1, keepdims=True) + 1e-300), DRAWS, random)
    return _with_layering(target.thickness_km[thickness], target, random)


def _thickness_alone(target: FittedBins, random: np.random.Generator) -> EstimatorSpread:
    """The best H at the assumed Vp. Its error is the paper's, from repeating at other Vp, and the minimum's width."""
    crust, thickness_km = target.recipe.crust, target.thickness_km
    speeds_km_s = crust.vp_km_s + crust.vp_error_km_s * np.array([-1, 0, 1])
    misfit = target.misfit(rock_grid(speeds_km_s, np.array([crust.vp_vs]), np.array([crust.pn_km_s])))
    slow_km, best_km, fast_km = thickness_km[misfit.argmin(axis=1)]
    width_km = np.sqrt(np.average((thickness_km - best_km) ** 2, weights=likelihood(misfit[1], target.recipe)))
    sd_km = np.linalg.norm([(fast_km - slow_km) / 2, width_km, (thickness_km[1] - thickness_km[0]) / 2])
    return EstimatorSpread(np.maximum(best_km + sd_km * normal_draws(random), 0))


def _with_layering(thickness_km: Floats, target: FittedBins, random: np.random.Generator) -> Floats:
    return thickness_km * np.exp(target.recipe.weighting.layering_error * normal_draws(random))
