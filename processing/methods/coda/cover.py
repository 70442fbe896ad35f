"""The prior over what covers the crystalline crust: ice, or a top layer over the compacted rest of its basin."""

import math

import numpy as np

from processing.arrays import Floats
from processing.compiled import inlined
from processing.earth import rocks
from processing.earth.kernel import DENSITY, THICKNESS, VP, VS
from processing.methods.coda import coordinates as at
from processing.methods.coda.coordinates import Prior

_ICE_VP_KM_S, _ICE_VP_VS, _ICE_DENSITY_G_CM3 = 3.87, 1.98, 0.917
_SLOWEST_KM_S, _FASTEST_KM_S = 1.7, 6.2
_LOG_SD = 0.9

density_from_vp, _vs_from_vp = inlined(rocks.density_from_vp), inlined(rocks.vs_from_vp)


@inlined
def decode_cover(state: Floats, prior: Prior, model: Floats) -> tuple[float, float, float]:
    """Fill the first two layers. Return their P and S delays, and the log density of the top one's thickness."""
    p, (vp, vs) = prior.slowness_s_km, _top_speeds(state, prior)
    eta_p, eta_s = vertical_slowness(vp, p), vertical_slowness(vs, p)
    top_km = math.exp(state[at.TOP_DELAY]) / (eta_p if prior.ice else eta_s)
    _fill(model, 0, top_km, vp, vs, _ICE_DENSITY_G_CM3 if prior.ice else density_from_vp(vp))

    # Compacted sediment hardly echoes against its basement, so without this layer a basin's Moho comes out too deep.
    basin_km = (
        0.0 if prior.ice else top_km * min(1.0, (_FASTEST_KM_S - vp) / 2) * 3 * unit(state[at.BASIN_THICKNESS]) ** 2
    )
    basin_vp = vp + (_FASTEST_KM_S - vp) * (0.3 + 0.6 * unit(state[at.BASIN_VP]))
    basin_vs = basin_vp / (0.04 + basin_vp / _vs_from_vp(basin_vp))
    _fill(model, 1, basin_km, basin_vp, basin_vs, density_from_vp(basin_vp))

    if top_km < prior.top_min_km or top_km + basin_km > prior.top_max_km:
        log_density = -np.inf
    elif prior.ice:
        log_density = math.log(top_km)
    else:
        log_density = -0.5 * (math.log(top_km / _typical_top_km(vp, prior)) / _LOG_SD) ** 2
    p_delay_s = top_km * eta_p + basin_km * vertical_slowness(basin_vp, p)
    return p_delay_s, top_km * eta_s + basin_km * vertical_slowness(basin_vs, p), log_density


@inlined
def draw_top_delay(state: Floats, prior: Prior, random: np.random.Generator) -> float:
    """The TOP_DELAY coordinate, given the top layer's speeds."""
    vp, vs = _top_speeds(state, prior)
    if prior.ice:
        return math.log(random.uniform(prior.top_min_km, prior.top_max_km) * vertical_slowness(vp, prior.slowness_s_km))
    typical_s = _typical_top_km(vp, prior) * vertical_slowness(vs, prior.slowness_s_km)
    return math.log(typical_s) + _LOG_SD * random.standard_normal()


@inlined
def vertical_slowness(speed_km_s: float, slowness_s_km: float) -> float:
    return math.sqrt(1 / speed_km_s**2 - slowness_s_km**2)


@inlined
def unit(normal: float) -> float:
    """Map a standard normal variable to nearly uniform on 0-1, more cheaply than its distribution function."""
    scaled = normal * (0.8 + 0.25 * normal * normal)
    return 0.5 + 0.5 * scaled / math.sqrt(1 + scaled * scaled)


@inlined
def _top_speeds(state: Floats, prior: Prior) -> tuple[float, float]:
    """Vp and Vs. Half of sediment draws are as fast as bedrock, and a quarter are slower than 4 km/s."""
    if prior.ice:
        vp = _ICE_VP_KM_S + 0.06 * state[at.TOP_VP]
        return vp, vp / (_ICE_VP_VS + 0.04 * state[at.TOP_VP_VS])
    softness = 1 / (1 + math.exp(1.4 + 2 * state[at.TOP_VP]))
    vp = _FASTEST_KM_S - (_FASTEST_KM_S - _SLOWEST_KM_S) * softness
    # Vp/Vs scatters about Brocher's curve, the more so in soft rock, and stays above 1.4.
    excess = (vp / _vs_from_vp(vp) - 1.4) * math.exp((0.17 + 0.25 * softness) * state[at.TOP_VP_VS] + 0.12)
    return vp, vp / (1.4 + excess)


@inlined
def _typical_top_km(vp_km_s: float, prior: Prior) -> float:
    """Compaction keeps the slowest sediment thin, and a thin crust has less room for any."""
    return 0.35 * (vp_km_s - 1.0) * min(1.0, prior.moho_km / at.USUAL_MOHO_KM)


@inlined
def _fill(model: Floats, layer: int, thickness_km: float, vp_km_s: float, vs_km_s: float, density: float) -> None:
    model[THICKNESS, layer], model[VP, layer] = thickness_km, vp_km_s
    model[VS, layer], model[DENSITY, layer] = vs_km_s, density
