"""The prior over crusts. It is stated for depth, Vp and Vp/Vs, and a Jacobian carries it to the sampler's delays."""

import math

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth.kernel import DENSITY, THICKNESS, VP, VS
from processing.methods.coda import coordinates as at
from processing.methods.coda.coordinates import COVER, Prior
from processing.methods.coda.cover import decode_cover, density_from_vp, draw_top_delay, vertical_slowness

_MAX_VP_KM_S, _MIN_VP_KM_S, _MIN_VP_VS = 8.8, 3.0, 1.45
_MIN_MOHO_STEP_KM_S = 0.2


@compiled
def empty_model(prior: Prior) -> Floats:
    return np.zeros((4, COVER + prior.crust_layers + 1))


@inlined
def decode(state: Floats, prior: Prior, model: Floats) -> float:
    """Fill `model` (4, layer) and return the state's log prior density, or -inf outside the prior."""
    count, p = prior.crust_layers, prior.slowness_s_km
    cover_p_s, cover_s_s, log_density = decode_cover(state, prior, model)
    crust_s = state[at.MOHO_DELAY] - cover_p_s
    if crust_s <= 0 or log_density == -np.inf:
        return -np.inf
    speed_km_s, shares = _decode_p_speeds(state, prior, cover_p_s, model)
    moho_km = model[THICKNESS, 0] + model[THICKNESS, 1] + speed_km_s * crust_s
    if shares <= 0 or abs(moho_km / prior.moho_km - 1) > at.MOHO_REACH:
        return -np.inf

    ratio = (state[at.DELAY_RATIO] * state[at.MOHO_DELAY] - cover_s_s) / crust_s
    if not (_decode_s_speeds(state, prior, ratio, model) and _decode_mantle(state, prior, model)):
        return -np.inf

    for index in range(at.TOP_VP, len(state)):
        if index < at.FIRST_INTERFACE or (index - at.FIRST_INTERFACE) % at.INTERFACE_SIZE != at.DELAY:
            log_density -= 0.5 * state[index] ** 2
    sine_squared = _sine_squared(speed_km_s, p)
    vp_vs = _vp_vs(ratio, sine_squared)
    log_density -= 0.5 * ((vp_vs - prior.vp_vs) / prior.vp_vs_sd) ** 2
    log_density -= 0.5 * ((moho_km / prior.moho_km - 1) / prior.moho_spread) ** 2
    jacobian = speed_km_s * ratio * (1 - sine_squared) / vp_vs * state[at.MOHO_DELAY] / crust_s**count
    return log_density + math.log(jacobian * shares)


@inlined
def draw(state: Floats, prior: Prior, model: Floats, random: np.random.Generator) -> float:
    """Fill `state` and `model` with an exact draw from the prior, and return its log density, or -inf to try again."""
    for index in range(len(state)):
        state[index] = random.standard_normal()
    state[at.TOP_DELAY] = draw_top_delay(state, prior, random)
    cover_p_s, cover_s_s, _ = decode_cover(state, prior, model)

    # Shares of the crust's delay follow a Dirichlet distribution of order 2, which disfavours slivers.
    total = random.standard_exponential() + random.standard_exponential()
    for index in range(at.FIRST_INTERFACE, len(state), at.INTERFACE_SIZE):
        state[index] = total
        total += random.standard_exponential() + random.standard_exponential()
    for index in range(at.FIRST_INTERFACE, len(state), at.INTERFACE_SIZE):
        state[index] = cover_p_s + state[index] / total
    state[at.MOHO_DELAY] = cover_p_s + 1.0
    speed_km_s, _ = _decode_p_speeds(state, prior, cover_p_s, model)
    moho_km = prior.moho_km * (1 + prior.moho_spread * random.standard_normal())
    crust_s = (moho_km - model[THICKNESS, 0] - model[THICKNESS, 1]) / speed_km_s
    for index in range(at.FIRST_INTERFACE, len(state), at.INTERFACE_SIZE):
        state[index] = cover_p_s + (state[index] - cover_p_s) * crust_s
    state[at.MOHO_DELAY] = cover_p_s + crust_s

    sine_squared = _sine_squared(speed_km_s, prior.slowness_s_km)
    vp_vs = prior.vp_vs + prior.vp_vs_sd * random.standard_normal()
    ratio = math.sqrt((vp_vs**2 - sine_squared) / (1 - sine_squared))
    state[at.DELAY_RATIO] = (cover_s_s + ratio * crust_s) / state[at.MOHO_DELAY]
    return decode(state, prior, model) if speed_km_s > 0 else -np.inf


@inlined
def transition_km(state: Floats, prior: Prior, model: Floats) -> float:
    """The thickness of the gradient centred on the Moho. Its upper half stays inside the lowest layer."""
    wanted_km = prior.transition_km * abs(state[at.TRANSITION]) / 0.6745  # the setting is the half-normal's median
    wanted_km *= min(1.0, prior.moho_km / at.USUAL_MOHO_KM)
    return min(wanted_km, 2 * model[THICKNESS, COVER + prior.crust_layers - 1])


@inlined
def _decode_p_speeds(state: Floats, prior: Prior, cover_p_s: float, model: Floats) -> tuple[float, float]:
    """Fill the crystalline thicknesses and Vp. Return their thickness per unit delay, and the product of shares.

    Until `_decode_s_speeds` replaces them, the Vs row holds each layer's share of the delay.
    """
    count, crust_s, above_s = prior.crust_layers, state[at.MOHO_DELAY] - cover_p_s, cover_p_s
    shares, level, mean_level = 1.0, 0.0, 0.0
    for n in range(count):
        index = at.FIRST_INTERFACE + n * at.INTERFACE_SIZE
        base_s = state[index + at.DELAY] if n + 1 < count else state[at.MOHO_DELAY]
        share = (base_s - above_s) / crust_s
        if share <= 0:
            return -1.0, 0.0
        model[VP, COVER + n], model[VS, COVER + n] = level, share
        shares, mean_level, above_s = shares * share, mean_level + share * level, base_s
        if n + 1 < count:  # the cubic term fattens the tails, to admit strong low-velocity zones
            step = state[index + at.VP_STEP]
            level += prior.vp_rise_km_s / (count - 1) + prior.vp_step_sd_km_s * step * (0.8 + 0.07 * step**2)
    speed_km_s, offset = 0.0, prior.vp_km_s + prior.vp_sd_km_s * state[at.CRUST_VP] - mean_level
    for n in range(COVER, COVER + count):
        vp = model[VP, n] + offset
        if not _MIN_VP_KM_S < vp < _MAX_VP_KM_S:
            return -1.0, 0.0
        layer_km_s = model[VS, n] / vertical_slowness(vp, prior.slowness_s_km)
        model[THICKNESS, n], model[VP, n] = layer_km_s * crust_s, vp
        speed_km_s += layer_km_s
    return speed_km_s, shares


@inlined
def _decode_s_speeds(state: Floats, prior: Prior, delay_ratio: float, model: Floats) -> bool:
    """Fill the crystalline Vs and densities, such that the layers' S delay is `delay_ratio` times their P delay."""
    below = 1.0
    for n in range(COVER, COVER + prior.crust_layers - 1):
        below -= model[VS, n]
        delay_ratio -= below * prior.vp_vs_step_sd * state[_base_of(n) + at.VP_VS_STEP]
    density_factor, deepest = 1.0, COVER + prior.crust_layers - 1
    for n in range(deepest, COVER - 1, -1):  # upward, so that the contrast at the Moho is left alone
        model[DENSITY, n] = density_factor * density_from_vp(model[VP, n])
        if n > COVER:
            density_factor -= prior.density_step_spread * state[_base_of(n - 1) + at.DENSITY_STEP]
    for n in range(COVER, deepest + 1):
        if delay_ratio < _MIN_VP_VS:
            return False
        model[VS, n] = model[VP, n] / _vp_vs(delay_ratio, (prior.slowness_s_km * model[VP, n]) ** 2)
        if n < deepest:
            delay_ratio += prior.vp_vs_step_sd * state[_base_of(n) + at.VP_VS_STEP]
    return True


@inlined
def _base_of(layer: int) -> int:
    """Where the coordinates of the interface under a crystalline layer start."""
    return at.FIRST_INTERFACE + (layer - COVER) * at.INTERFACE_SIZE


@inlined
def _decode_mantle(state: Floats, prior: Prior, model: Floats) -> bool:
    n, vp = COVER + prior.crust_layers, prior.mantle_vp_km_s + prior.mantle_vp_sd_km_s * state[at.MANTLE_VP]
    model[THICKNESS, n], model[VP, n], model[DENSITY, n] = 0.0, vp, density_from_vp(vp)
    model[DENSITY, n] *= 1 + prior.density_step_spread * state[at.MANTLE_DENSITY]
    model[VS, n] = vp / (1.79 + 0.035 * state[at.MANTLE_VP_VS])
    return model[VP, n - 1] + _MIN_MOHO_STEP_KM_S < vp < _MAX_VP_KM_S


@inlined
def _sine_squared(thickness_per_delay_km_s: float, slowness_s_km: float) -> float:
    tangent_squared = (thickness_per_delay_km_s * slowness_s_km) ** 2
    return tangent_squared / (1 + tangent_squared)


@inlined
def _vp_vs(delay_ratio: float, sine_squared: float) -> float:
    """Vp/Vs from the ratio of S and P delays, for a P ray whose angle from the vertical has this sine."""
    return math.sqrt(delay_ratio**2 * (1 - sine_squared) + sine_squared)
