"""The prior over crusts. It is stated for depth, Vp and Vp/Vs, and a Jacobian carries it to the sampler's delays.

A model's layers are the top one, the compacted rest of its basin, the crystalline ones and the mantle.
"""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth import rocks
from processing.earth.kernels.lanes import DENSITY, THICKNESS, VP, VS, unit
from processing.methods.coda.walk import state as at

Prior = Any  # a NumPy record, which `PriorSettings.packed` makes
BEDROCK = 2  # the first crystalline layer
DRAWN, NO_COVER, NO_CRUST = range(3)
_TRIES = 5000
_REACH = 6.0
_HALF_NORMAL = -ndtri(ndtr(np.linspace(_REACH, -_REACH, 241)) / 2)

_density_from_vp, _vs_from_vp = inlined(rocks.density_from_vp), inlined(rocks.vs_from_vp)


@compiled
def empty_model(prior: Prior) -> Floats:
    return np.zeros((4, BEDROCK + prior.crust_layers + 1))


@inlined
def first_nuisance(prior: Prior) -> int:
    return _base_of(BEDROCK + prior.crust_layers - 1)


@inlined
def decode(state: Floats, prior: Prior, model: Floats) -> float:
    """Fill `model` (4, layer) and return the state's log prior density, or -inf outside the prior."""
    count, p = prior.crust_layers, prior.slowness_s_km
    cover_p_s, cover_s_s, log_density = _decode_cover(state, prior, model)
    crust_s = state[at.MOHO_DELAY] - cover_p_s
    if crust_s <= 0 or log_density == -np.inf:
        return -np.inf
    speed_km_s, shares = _decode_p_speeds(state, prior, cover_p_s, model)
    moho_km = model[THICKNESS, 0] + model[THICKNESS, 1] + speed_km_s * crust_s
    if shares <= 0 or abs(moho_km / prior.moho_km - 1) > prior.moho_reach:
        return -np.inf

    ratio = (state[at.DELAY_RATIO] * state[at.MOHO_DELAY] - cover_s_s) / crust_s
    if not (_decode_s_speeds(state, prior, ratio, model) and _decode_mantle(state, prior, model)):
        return -np.inf

    for index in range(at.TOP_VP, len(state)):
        log_density -= 0.5 * state[index] ** 2
    for index in range(at.FIRST_INTERFACE, first_nuisance(prior), at.INTERFACE_SIZE):
        log_density += 0.5 * state[index + at.DELAY] ** 2  # a delay is no normal variable
    sine_squared = _sine_squared(speed_km_s, p)
    vp_vs = _vp_vs(ratio, sine_squared)
    log_density -= 0.5 * ((vp_vs - prior.vp_vs) / prior.vp_vs_sd) ** 2
    log_density -= 0.5 * ((moho_km / prior.moho_km - 1) / prior.moho_spread) ** 2
    jacobian = speed_km_s * ratio * (1 - sine_squared) / vp_vs * state[at.MOHO_DELAY] / crust_s**count
    return log_density + math.log(jacobian * shares)


@compiled
def draw_states(prior: Prior, states: Floats, random: np.random.Generator) -> int:
    """Fill the rows with exact, independent draws. Return DRAWN, or which part of the prior allows next to nothing."""
    model = empty_model(prior)
    for state in states:
        for _ in range(_TRIES):
            if not _draw_cover(state, prior, model, random):
                return NO_COVER
            if _draw_crust(state, prior, model, random) and decode(state, prior, model) > -np.inf:
                break
        else:
            return NO_CRUST
    return DRAWN


@compiled
def decode_states(states: Floats, prior: Prior) -> tuple[Floats, Floats, Floats, Floats]:
    """The (state, 4, layer) models, their gradients' thicknesses, their layers for the terms, and their log priors."""
    models, transition = np.zeros((len(states), 4, BEDROCK + prior.crust_layers + 1)), np.empty(len(states))
    layers = np.zeros((4, BEDROCK + prior.crust_layers + 3, len(states)), np.float32)
    log_prior = np.empty(len(states))
    for n in range(len(states)):
        log_prior[n] = decode(states[n], prior, models[n])
        transition[n] = _transition_km(states[n], prior, models[n])
        load_layers(states[n], prior, models[n], layers, n)
    return models, transition, layers, log_prior


@inlined
def load_layers(state: Floats, prior: Prior, model: Floats, layers: Floats, lane: int) -> None:
    """Put a decoded state in a lane of `layers`. Three equal steps stand for the gradient at the Moho."""
    mantle = BEDROCK + prior.crust_layers
    for quantity in range(4):
        for n in range(mantle):
            layers[quantity, n, lane] = model[quantity, n]
        above, step = model[quantity, mantle - 1], (model[quantity, mantle] - model[quantity, mantle - 1]) / 3
        for n in range(3):
            layers[quantity, mantle + n, lane] = above + (n + 1) * step
    step_km = _transition_km(state, prior, model) / 3
    layers[THICKNESS, mantle - 1, lane] -= step_km
    layers[THICKNESS, mantle, lane] = layers[THICKNESS, mantle + 1, lane] = step_km
    layers[THICKNESS, mantle + 2, lane] = 0


@inlined
def _draw_cover(state: Floats, prior: Prior, model: Floats, random: np.random.Generator) -> bool:
    """Thicknesses are tried from their own distribution, or from within their bounds if few would fall there."""
    low_km, high_km = prior.top_km_low, prior.top_km_high
    from_bounds = not prior.cover_km and (prior.ice or high_km < 20 * low_km or high_km < 1)
    for _ in range(100 * _TRIES):
        for index in range(at.COVER[0], at.COVER[1]):
            state[index] = random.standard_normal()
        vp, vs = _top_speeds(state, prior)
        typical_km, spread = _typical_top_km(vp, prior)
        top_km, least = typical_km * math.exp(spread * state[at.TOP_DELAY]), -np.inf
        if from_bounds:
            top_km = low_km * (high_km / low_km) ** random.random()
            least = math.log(random.random() * (high_km if prior.ice else 1.0))
        state[at.TOP_DELAY] = math.log(top_km * _vertical_slowness(vp if prior.ice else vs, prior.slowness_s_km))
        if _decode_cover(state, prior, model)[2] > least:
            return True
    return False


@inlined
def _draw_crust(state: Floats, prior: Prior, model: Floats, random: np.random.Generator) -> bool:
    """Fill what follows the cover, from the prior without its bounds."""
    for index in range(at.COVER[1], len(state)):
        state[index] = random.standard_normal()
    cover_p_s, cover_s_s, _ = _decode_cover(state, prior, model)

    # Shares of the crust's delay follow a Dirichlet distribution of order 2, which disfavours slivers.
    end, total = first_nuisance(prior), -math.log(random.random() * random.random())
    for index in range(at.FIRST_INTERFACE, end, at.INTERFACE_SIZE):
        state[index] = total
        total -= math.log(random.random() * random.random())
    for index in range(at.FIRST_INTERFACE, end, at.INTERFACE_SIZE):
        state[index] = cover_p_s + state[index] / total
    state[at.MOHO_DELAY] = cover_p_s + 1.0
    speed_km_s, _ = _decode_p_speeds(state, prior, cover_p_s, model)
    moho_km = prior.moho_km * (1 + prior.moho_spread * random.standard_normal())
    crust_s = (moho_km - model[THICKNESS, 0] - model[THICKNESS, 1]) / speed_km_s
    for index in range(at.FIRST_INTERFACE, end, at.INTERFACE_SIZE):
        state[index] = cover_p_s + (state[index] - cover_p_s) * crust_s
    state[at.MOHO_DELAY] = cover_p_s + crust_s

    sine_squared = _sine_squared(speed_km_s, prior.slowness_s_km)
    vp_vs = prior.vp_vs + prior.vp_vs_sd * random.standard_normal()
    ratio = math.sqrt((vp_vs**2 - sine_squared) / (1 - sine_squared))
    state[at.DELAY_RATIO] = (cover_s_s + ratio * crust_s) / state[at.MOHO_DELAY]
    return speed_km_s > 0


@inlined
def _decode_cover(state: Floats, prior: Prior, model: Floats) -> tuple[float, float, float]:
    """Fill the first two layers. Return their P and S delays, and the log density of the top one's thickness."""
    p, (vp, vs) = prior.slowness_s_km, _top_speeds(state, prior)
    eta_p, eta_s = _vertical_slowness(vp, p), _vertical_slowness(vs, p)
    top_km = math.exp(state[at.TOP_DELAY]) / (eta_p if prior.ice else eta_s)
    _fill(model, 0, top_km, vp, vs, prior.ice_density_g_cm3 if prior.ice else _density_from_vp(vp))

    # Compacted sediment hardly echoes against its basement, so without this layer a basin's Moho comes out too deep.
    lacking_km_s, basin_km = max(0.0, prior.top_vp_km_s_high - vp), 0.0
    if not (prior.ice or prior.cover_km):
        basin_km = top_km * min(1.0, lacking_km_s / 2) * prior.basin_ratio * unit(state[at.BASIN_THICKNESS]) ** 2
    low, high = prior.basin_compaction_low, prior.basin_compaction_high
    basin_vp = vp + lacking_km_s * (low + (high - low) * unit(state[at.BASIN_VP]))
    basin_vs = basin_vp / (prior.basin_vp_vs_shift + basin_vp / _vs_from_vp(basin_vp))
    _fill(model, 1, basin_km, basin_vp, basin_vs, _density_from_vp(basin_vp))

    inside = prior.cover_km > 0 or (top_km >= prior.top_km_low and top_km + basin_km <= prior.top_km_high)
    if not (inside and vp > 1.2 * vs > 0 and vp < prior.vp_bounds_km_s_high):
        log_density = -np.inf
    elif prior.ice and not prior.cover_km:
        log_density = math.log(top_km)
    else:
        typical_km, spread = _typical_top_km(vp, prior)
        log_density = -0.5 * (math.log(top_km / typical_km) / spread) ** 2
    p_delay_s = top_km * eta_p + basin_km * _vertical_slowness(basin_vp, p)
    return p_delay_s, top_km * eta_s + basin_km * _vertical_slowness(basin_vs, p), log_density


@inlined
def _top_speeds(state: Floats, prior: Prior) -> tuple[float, float]:
    """Vp and Vs. By default, half of sediment draws are as fast as bedrock, and a quarter are slower than 4 km/s."""
    slowest, fastest = prior.top_vp_km_s_low, prior.top_vp_km_s_high
    if prior.cover_vp_km_s:
        vp = prior.cover_vp_km_s * math.exp(prior.cover_speed_spread * state[at.TOP_VP])
    elif prior.ice:
        vp = prior.ice_vp_km_s + prior.ice_vp_sd_km_s * state[at.TOP_VP]
    else:
        hardness = prior.top_hardness + prior.top_hardness_sd * state[at.TOP_VP]
        vp = fastest - (fastest - slowest) / (1 + math.exp(hardness))
    if prior.cover_vs_km_s:
        return vp, prior.cover_vs_km_s * math.exp(prior.cover_speed_spread * state[at.TOP_VP_VS])
    if prior.ice:
        return vp, vp / (prior.ice_vp_vs + prior.ice_vp_vs_sd * state[at.TOP_VP_VS])
    # Vp/Vs scatters about Brocher's curve, the more so in soft rock, and stays above its floor.
    softness = min(max((fastest - vp) / (fastest - slowest), 0.0), 1.0)
    spread = prior.top_vp_vs_spread_low + (prior.top_vp_vs_spread_high - prior.top_vp_vs_spread_low) * softness
    scatter = math.exp(spread * state[at.TOP_VP_VS] + prior.top_vp_vs_shift)
    return vp, vp / (prior.top_min_vp_vs + (vp / _vs_from_vp(vp) - prior.top_min_vp_vs) * scatter)


@inlined
def _typical_top_km(vp_km_s: float, prior: Prior) -> tuple[float, float]:
    """The median thickness and the sd of its log. Compaction keeps the slowest sediment thin."""
    if prior.cover_km:
        return prior.cover_km, prior.cover_km_spread
    return prior.top_growth_s * (vp_km_s - 1.0) * prior.thinning, prior.top_km_spread


@inlined
def _decode_p_speeds(state: Floats, prior: Prior, cover_p_s: float, model: Floats) -> tuple[float, float]:
    """Fill the crystalline thicknesses and Vp. Return their thickness per unit delay, and the product of shares.

    Until `_decode_s_speeds` replaces them, the Vs row holds each layer's share of the delay.
    """
    count, crust_s, above_s = prior.crust_layers, state[at.MOHO_DELAY] - cover_p_s, cover_p_s
    shares, level, mean_level = 1.0, 0.0, 0.0
    for n in range(count):
        index = _base_of(BEDROCK + n)
        base_s = state[index + at.DELAY] if n + 1 < count else state[at.MOHO_DELAY]
        share = (base_s - above_s) / crust_s
        if share <= 0:
            return -1.0, 0.0
        model[VP, BEDROCK + n], model[VS, BEDROCK + n] = level, share
        shares, mean_level, above_s = shares * share, mean_level + share * level, base_s
        if n + 1 < count:  # the cubic term fattens the tails, to admit strong low-velocity zones
            step = state[index + at.VP_STEP]
            step *= prior.vp_step_core + prior.vp_step_tail * step**2
            level += prior.vp_rise_km_s / (count - 1) + prior.vp_step_sd_km_s * step
    speed_km_s, offset = 0.0, prior.vp_km_s + prior.vp_sd_km_s * state[at.CRUST_VP] - mean_level
    for n in range(BEDROCK, BEDROCK + count):
        vp = model[VP, n] + offset
        if not prior.vp_bounds_km_s_low < vp < prior.vp_bounds_km_s_high:
            return -1.0, 0.0
        layer_km_s = model[VS, n] / _vertical_slowness(vp, prior.slowness_s_km)
        model[THICKNESS, n], model[VP, n] = layer_km_s * crust_s, vp
        speed_km_s += layer_km_s
    return speed_km_s, shares


@inlined
def _decode_s_speeds(state: Floats, prior: Prior, delay_ratio: float, model: Floats) -> bool:
    """Fill the crystalline Vs and densities, such that the layers' S delay is `delay_ratio` times their P delay."""
    below, deepest = 1.0, BEDROCK + prior.crust_layers - 1
    for n in range(BEDROCK, deepest):
        below -= model[VS, n]
        delay_ratio -= below * prior.vp_vs_step_sd * state[_base_of(n) + at.VP_VS_STEP]
    density_factor = 1.0
    for n in range(deepest, BEDROCK - 1, -1):  # upward, so that the contrast at the Moho is left alone
        model[DENSITY, n] = density_factor * _density_from_vp(model[VP, n])
        if n > BEDROCK:
            density_factor -= prior.density_step_spread * state[_base_of(n - 1) + at.DENSITY_STEP]
    for n in range(BEDROCK, deepest + 1):
        if delay_ratio < prior.min_vp_vs:
            return False
        model[VS, n] = model[VP, n] / _vp_vs(delay_ratio, (prior.slowness_s_km * model[VP, n]) ** 2)
        if n < deepest:
            delay_ratio += prior.vp_vs_step_sd * state[_base_of(n) + at.VP_VS_STEP]
    return True


@inlined
def _decode_mantle(state: Floats, prior: Prior, model: Floats) -> bool:
    n, vp = BEDROCK + prior.crust_layers, prior.mantle_vp_km_s + prior.mantle_vp_sd_km_s * state[at.MANTLE_VP]
    vs = vp / (prior.mantle_vp_vs + prior.mantle_vp_vs_sd * state[at.MANTLE_VP_VS])
    _fill(model, n, 0.0, vp, vs, _density_from_vp(vp) * (1 + prior.density_step_spread * state[at.MANTLE_DENSITY]))
    return model[VP, n - 1] + prior.min_moho_step_km_s < vp < prior.vp_bounds_km_s_high


@inlined
def _transition_km(state: Floats, prior: Prior, model: Floats) -> float:
    """The thickness of the gradient centred on the Moho. Its upper half stays inside the lowest layer."""
    wanted_km = prior.transition_km * _half_normal(state[at.TRANSITION]) / 0.6745  # the setting is the median
    return min(prior.thinning * wanted_km, 2 * model[THICKNESS, BEDROCK + prior.crust_layers - 1])


@inlined
def _half_normal(normal: float) -> float:
    """The value of the same rank. The absolute value would give every crust two states, far apart."""
    position = (min(max(normal, -_REACH), _REACH - 1e-9) + _REACH) * (len(_HALF_NORMAL) - 1) / (2 * _REACH)
    node = int(position)
    return _HALF_NORMAL[node] + (position - node) * (_HALF_NORMAL[node + 1] - _HALF_NORMAL[node])


@inlined
def _base_of(layer: int) -> int:
    """Where the coordinates of the interface under a crystalline layer start."""
    return at.FIRST_INTERFACE + (layer - BEDROCK) * at.INTERFACE_SIZE


@inlined
def _fill(model: Floats, layer: int, thickness_km: float, vp_km_s: float, vs_km_s: float, density: float) -> None:
    model[THICKNESS, layer], model[VP, layer] = thickness_km, vp_km_s
    model[VS, layer], model[DENSITY, layer] = vs_km_s, density


@inlined
def _vertical_slowness(speed_km_s: float, slowness_s_km: float) -> float:
    return math.sqrt(1 / speed_km_s**2 - slowness_s_km**2)


@inlined
def _sine_squared(thickness_per_delay_km_s: float, slowness_s_km: float) -> float:
    tangent_squared = (thickness_per_delay_km_s * slowness_s_km) ** 2
    return tangent_squared / (1 + tangent_squared)


@inlined
def _vp_vs(delay_ratio: float, sine_squared: float) -> float:
    """Vp/Vs from the ratio of S and P delays, for a P ray whose angle from the vertical has this sine."""
    return math.sqrt(delay_ratio**2 * (1 - sine_squared) + sine_squared)
