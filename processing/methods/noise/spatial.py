"""Gaussian stacks of neighbouring stations' envelopes, on a grid."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.brief import Brief
from processing.methods.noise.recipe import NoiseRecipe, Spatial
from processing.methods.noise.suggestion import Suggestion, suggest_base
from processing.results.result import StationResult
from processing.sphere import unit_vectors, wrap_longitude

_LAG_STEP_S = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class StationEnvelope(Brief):
    """An envelope on `stack_lags`, and the root mean square that chance would give it, both over its own mean."""

    name: str
    longitude_deg: float
    latitude_deg: float
    envelope: Floats
    chance: float


@dataclass(frozen=True, eq=False, repr=False)
class SpatialStack(Brief):
    """`weight` is the sum of the stations' weights. The suggestion is automatic, and no pick."""

    longitude_deg: float
    latitude_deg: float
    weight: float
    stations: tuple[str, ...]
    envelope: Floats
    suggestion: Suggestion


def stack_lags(recipe: NoiseRecipe) -> Floats:
    first_s, last_s = recipe.correlation.lag_s
    return np.linspace(first_s, last_s, round((last_s - first_s) / _LAG_STEP_S) + 1)


def station_envelope(
    name: str, place: Any, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any], recipe: NoiseRecipe
) -> StationEnvelope | None:
    """None for a trace that can't join a stack: a periodic one, or one of another band or of fewer lags."""
    lag_s, wanted_s = arrays.get("lag_s", np.empty(0)), stack_lags(recipe)
    envelope, chance = arrays.get("envelope", np.empty(0)), facts.get("chance_envelope")
    if facts.get("periodic") or facts.get("band_hz") != list(recipe.correlation.band_hz):
        return None
    if lag_s.ndim != 1 or not lag_s.size or lag_s.shape != envelope.shape or not isinstance(chance, float):
        return None
    covered = lag_s[0] < wanted_s[0] + _LAG_STEP_S and lag_s[-1] > wanted_s[-1] - _LAG_STEP_S
    values = np.interp(wanted_s, lag_s, envelope)
    if not (covered and np.isfinite(values).all() and values.min() >= 0 and 0 < chance < 1e3 * values.mean()):
        return None
    return StationEnvelope(
        name, place.longitude_deg, place.latitude_deg, values / values.mean(), chance / values.mean()
    )


def envelope_of(result: StationResult, recipe: NoiseRecipe) -> StationEnvelope | None:
    """Take from a noise result what a spatial stack needs.

    Parameters
    ----------
    result
        From `run_noise` or `read_result`.
    recipe
        The noise recipe of the stacks, which sets their lags.

    Returns
    -------
    StationEnvelope or None
        None for a result that can't be stacked, such as one of another method.
    """
    if result.method != "noise" or not result.imaging:
        return None
    arrays = {name: array.values for name, array in result.imaging.arrays.items()}
    return station_envelope(result.station.id, result.station, arrays, result.imaging.facts, recipe)


def spatial_stacks(envelopes: Iterable[StationEnvelope | None], recipe: NoiseRecipe) -> list[SpatialStack]:
    """Average neighbouring stations' noise envelopes, at whole multiples of the recipe's spacing.

    Parameters
    ----------
    envelopes
        From `envelope_of`. Any that is None is passed over.
    recipe
        A noise recipe.

    Returns
    -------
    list of SpatialStack
        From the north-west, each with a suggested Moho that uses no model of it.
    """
    stations, settings = [each for each in envelopes if each], recipe.spatial
    if not stations:
        return []
    places = np.array([(each.longitude_deg, each.latitude_deg) for each in stations])
    vectors, nodes = unit_vectors(*places.T), _nodes_near(places, settings)
    traces, chances = np.array([each.envelope for each in stations]), np.array([each.chance for each in stations])
    centres = unit_vectors(*nodes.T)
    reach = 2 * np.sin(np.radians(settings.reach_widths * settings.width_deg) / 2)
    stacks = []
    for node, centre, near in zip(
        nodes.tolist(), centres, KDTree(vectors).query_ball_point(centres, reach), strict=True
    ):
        distance_deg = np.degrees(2 * np.arcsin(np.linalg.norm(vectors[near] - centre, axis=1) / 2))
        weights = np.exp(-((distance_deg / settings.width_deg) ** 2))
        if weights.sum() <= settings.min_weight:
            continue
        share = weights / weights.sum()
        envelope, count = share @ traces[near], 1 / (share @ share)
        # Envelopes of chance are Rayleigh variates, and this is the mean square of their mean.
        chance = (share @ chances[near]) ** 2 * (np.pi / 4 + (1 - np.pi / 4) / count)
        suggestion = suggest_base(stack_lags(recipe), envelope**2 / chance, count, recipe)
        names = tuple(stations[near[index]].name for index in np.argsort(-weights, kind="stable"))
        stacks.append(SpatialStack(node[0], node[1], float(weights.sum()), names, envelope, suggestion))
    return stacks


def _nodes_near(places: Floats, settings: Spatial) -> Floats:
    """(node, 2) longitudes and latitudes, in a box around each station that holds its reach."""
    step, reach_deg = settings.spacing_deg, settings.reach_widths * settings.width_deg
    nodes: set[tuple[float, float]] = set()
    for longitude, latitude in places:
        across_deg = min(reach_deg / np.cos(np.radians(min(abs(latitude) + reach_deg, 89.9))), 180)
        east = np.arange(np.ceil(-180 / step), np.ceil(180 / step)) * step
        east = east[np.abs(wrap_longitude(east - longitude)) <= across_deg].round(6) + 0.0
        north = np.arange(np.ceil((latitude - reach_deg) / step), np.floor((latitude + reach_deg) / step) + 1) * step
        nodes.update(
            (x, y) for y in (north.round(6) + 0.0).tolist() if abs(y) <= 90 for x in (east if abs(y) < 90 else [0.0])
        )
    return np.array(sorted(nodes, key=lambda node: (-node[1], node[0]))).reshape(-1, 2)
