"""The prior over crusts, in the coordinates that the sampler walks.

Echoes fix delay times and say little of speed, so thickness trades against Vp along a thin ridge. A state therefore
holds the P delay to each interface and the S delay to the Moho, at the data's own slowness; the Jacobian turns these
into the stated prior on depth and Vp/Vs. Every other coordinate is a standard normal variable. The crust's mean Vp
is one of them, and interfaces carry steps rather than speeds, so moving one leaves the other echoes as they were.
"""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiled import inlined
from processing.earth import rocks
from processing.earth.kernel import DENSITY, THICKNESS, VP, VS
from processing.inference.settings import PriorSettings

# One-way P delay to the Moho; the S delay over it; the log of the top layer's delay (S for sediment, P for ice).
MOHO_DELAY, DELAY_RATIO, TOP_DELAY = range(3)
TOP_VP, TOP_VP_VS, CRUST_VP, MANTLE_VP, MANTLE_VP_VS, MANTLE_DENSITY, TRANSITION = range(3, 10)
AMPLITUDE_ZZ, AMPLITUDE_RR, AMPLITUDE_ZR, LAG_DECAY, TILT, MODEL_ERROR = range(10, 16)
# Each interface inside the crystalline crust follows, from the top down: its P delay, and the steps across it.
FIRST_INTERFACE, INTERFACE_SIZE = 16, 4
DELAY, VP_STEP, VP_VS_STEP, DENSITY_STEP = range(INTERFACE_SIZE)

MOHO_REACH = 0.6  # the Moho lies within this share of the prior's mean, on either side
_ICE_VP_KM_S, _ICE_VP_VS, _ICE_DENSITY_G_CM3 = 3.87, 1.98, 0.917
_TOP_VP_KM_S = (1.7, 6.2)
_TOP_LOG_SD = 0.9
_MAX_VP_KM_S, _MIN_VP_KM_S, _MIN_VP_VS = 8.8, 3.0, 1.45
_MIN_MOHO_STEP_KM_S = 0.2

_density_from_vp, _vs_from_vp = inlined(rocks.density_from_vp), inlined(rocks.vs_from_vp)


class Prior(NamedTuple):
    """`PriorSettings` as compiled code takes it, with the slowness at which delays are measured."""

    slowness_s_km: float
    ice: bool
    top_min_km: float
    top_max_km: float
    moho_km: float
    moho_spread: float
    transition_km: float
    crust_layers: int
    vp_km_s: float
    vp_sd_km_s: float
    vp_rise_km_s: float
    vp_step_sd_km_s: float
    vp_vs: float
    vp_vs_sd: float
    vp_vs_step_sd: float
    density_step_spread: float
    mantle_vp_km_s: float
    mantle_vp_sd_km_s: float

    @classmethod
    def of(cls, settings: PriorSettings, slowness_s_km: float) -> "Prior":
        shared = settings.model_dump(exclude={"top", "top_km"})
        return cls(slowness_s_km, settings.top == "ice", *settings.top_km, **shared)

    @property
    def state_size(self) -> int:
        return FIRST_INTERFACE + INTERFACE_SIZE * (self.crust_layers - 1)

    @property
    def moho_bounds_km(self) -> tuple[float, float]:
        return self.moho_km * (1 - MOHO_REACH), self.moho_km * (1 + MOHO_REACH)


@inlined
def decode(state: Floats, prior: Prior, model: Floats) -> float:
    """Fill `model` (4, top + crust + mantle) and return the state's log prior density, or -inf outside the prior."""
    count, p = prior.crust_layers, prior.slowness_s_km
    top_p_s, top_s_s, log_density = _decode_top(state, prior, model)
    crust_s = state[MOHO_DELAY] - top_p_s
    if crust_s <= 0 or log_density == -np.inf:
        return -np.inf
    speed_km_s, shares = _decode_p_speeds(state, prior, top_p_s, model)
    moho_km = model[THICKNESS, 0] + speed_km_s * crust_s
    if shares <= 0 or abs(moho_km / prior.moho_km - 1) > MOHO_REACH:
        return -np.inf

    ratio = (state[DELAY_RATIO] * state[MOHO_DELAY] - top_s_s) / crust_s
    if not (_decode_s_speeds(state, prior, ratio, model) and _decode_mantle(state, prior, model)):
        return -np.inf

    for at in range(TOP_VP, len(state)):
        if at < FIRST_INTERFACE or (at - FIRST_INTERFACE) % INTERFACE_SIZE != DELAY:
            log_density -= 0.5 * state[at] ** 2
    sine_squared = _sine_squared(speed_km_s, p)
    vp_vs = _vp_vs(ratio, sine_squared)
    log_density -= 0.5 * ((vp_vs - prior.vp_vs) / prior.vp_vs_sd) ** 2
    log_density -= 0.5 * ((moho_km / prior.moho_km - 1) / prior.moho_spread) ** 2
    jacobian = speed_km_s * ratio * (1 - sine_squared) / vp_vs * state[MOHO_DELAY] / crust_s**count
    return log_density + math.log(jacobian * shares)


@inlined
def draw(state: Floats, prior: Prior, model: Floats, random: np.random.Generator) -> float:
    """Fill `state` and `model` with an exact draw from the prior, and return its log density, or -inf to try again."""
    for at in range(len(state)):
        state[at] = random.standard_normal()
    vp, vp_vs = _top_speeds(state, prior)
    if prior.ice:
        thickness_km = random.uniform(prior.top_min_km, prior.top_max_km)
    else:
        thickness_km = _typical_top_km(vp) * math.exp(_TOP_LOG_SD * random.standard_normal())
    state[TOP_DELAY] = math.log(thickness_km * _vertical_slowness(vp if prior.ice else vp / vp_vs, prior.slowness_s_km))
    top_p_s, top_s_s, _ = _decode_top(state, prior, model)

    # Shares of the crust's delay follow a Dirichlet distribution of order 2, which disfavours slivers.
    total = random.standard_exponential() + random.standard_exponential()
    for at in range(FIRST_INTERFACE, len(state), INTERFACE_SIZE):
        state[at] = total
        total += random.standard_exponential() + random.standard_exponential()
    for at in range(FIRST_INTERFACE, len(state), INTERFACE_SIZE):
        state[at] = top_p_s + state[at] / total
    state[MOHO_DELAY] = top_p_s + 1.0
    speed_km_s, _ = _decode_p_speeds(state, prior, top_p_s, model)
    crust_s = (prior.moho_km * (1 + prior.moho_spread * random.standard_normal()) - thickness_km) / speed_km_s
    for at in range(FIRST_INTERFACE, len(state), INTERFACE_SIZE):
        state[at] = top_p_s + (state[at] - top_p_s) * crust_s
    state[MOHO_DELAY] = top_p_s + crust_s

    sine_squared = _sine_squared(speed_km_s, prior.slowness_s_km)
    vp_vs = prior.vp_vs + prior.vp_vs_sd * random.standard_normal()
    ratio = math.sqrt((vp_vs**2 - sine_squared) / (1 - sine_squared))
    state[DELAY_RATIO] = (top_s_s + ratio * crust_s) / state[MOHO_DELAY]
    return decode(state, prior, model) if speed_km_s > 0 else -np.inf


@inlined
def transition_km(state: Floats, prior: Prior, model: Floats) -> float:
    """The thickness of the gradient centred on the Moho. Its upper half stays inside the lowest layer."""
    wanted_km = prior.transition_km * abs(state[TRANSITION]) / 0.6745  # the setting is the half-normal's median
    return min(wanted_km, 2 * model[THICKNESS, prior.crust_layers])


@inlined
def _top_speeds(state: Floats, prior: Prior) -> tuple[float, float]:
    """Vp and Vp/Vs. Half of sediment draws are as fast as bedrock, and a quarter are slower than 4 km/s."""
    if prior.ice:
        return _ICE_VP_KM_S + 0.06 * state[TOP_VP], _ICE_VP_VS + 0.04 * state[TOP_VP_VS]
    softness = 1 / (1 + math.exp(1.4 + 2 * state[TOP_VP]))
    vp = _TOP_VP_KM_S[1] - (_TOP_VP_KM_S[1] - _TOP_VP_KM_S[0]) * softness
    excess = (vp / _vs_from_vp(vp) - 1.4) * math.exp((0.17 + 0.25 * softness) * state[TOP_VP_VS] + 0.12)
    return vp, 1.4 + excess


@inlined
def _typical_top_km(vp_km_s: float) -> float:
    """Compaction keeps the slowest sediment thin."""
    return 0.5 * (vp_km_s - 1.0)


@inlined
def _decode_top(state: Floats, prior: Prior, model: Floats) -> tuple[float, float, float]:
    """The top layer's P and S delays, and the log density of its thickness."""
    vp, vp_vs = _top_speeds(state, prior)
    eta_p, eta_s = _vertical_slowness(vp, prior.slowness_s_km), _vertical_slowness(vp / vp_vs, prior.slowness_s_km)
    thickness_km = math.exp(state[TOP_DELAY]) / (eta_p if prior.ice else eta_s)
    model[THICKNESS, 0], model[VP, 0], model[VS, 0] = thickness_km, vp, vp / vp_vs
    model[DENSITY, 0] = _ICE_DENSITY_G_CM3 if prior.ice else _density_from_vp(vp)
    if not prior.top_min_km <= thickness_km <= prior.top_max_km:
        log_density = -np.inf
    elif prior.ice:
        log_density = math.log(thickness_km)
    else:
        log_density = -0.5 * (math.log(thickness_km / _typical_top_km(vp)) / _TOP_LOG_SD) ** 2
    return thickness_km * eta_p, thickness_km * eta_s, log_density


@inlined
def _decode_p_speeds(state: Floats, prior: Prior, top_p_s: float, model: Floats) -> tuple[float, float]:
    """Fill the crystalline thicknesses and Vp. Return their thickness per unit delay, and the product of shares.

    Until `_decode_s_speeds` replaces them, the Vs row holds each layer's share of the delay.
    """
    count, crust_s, above_s = prior.crust_layers, state[MOHO_DELAY] - top_p_s, top_p_s
    shares, level, mean_level = 1.0, 0.0, 0.0
    for n in range(count):
        at = FIRST_INTERFACE + n * INTERFACE_SIZE
        base_s = state[at + DELAY] if n + 1 < count else state[MOHO_DELAY]
        share = (base_s - above_s) / crust_s
        if share <= 0:
            return -1.0, 0.0
        model[VP, n + 1], model[VS, n + 1] = level, share
        shares, mean_level, above_s = shares * share, mean_level + share * level, base_s
        if n + 1 < count:  # the cubic term fattens the tails, to admit strong low-velocity zones
            step = state[at + VP_STEP]
            level += prior.vp_rise_km_s / (count - 1) + prior.vp_step_sd_km_s * step * (0.8 + 0.07 * step**2)
    speed_km_s, offset = 0.0, prior.vp_km_s + prior.vp_sd_km_s * state[CRUST_VP] - mean_level
    for n in range(1, count + 1):
        vp = model[VP, n] + offset
        if not _MIN_VP_KM_S < vp < _MAX_VP_KM_S:
            return -1.0, 0.0
        layer_km_s = model[VS, n] / _vertical_slowness(vp, prior.slowness_s_km)
        model[THICKNESS, n], model[VP, n] = layer_km_s * crust_s, vp
        speed_km_s += layer_km_s
    return speed_km_s, shares


@inlined
def _decode_s_speeds(state: Floats, prior: Prior, delay_ratio: float, model: Floats) -> bool:
    """Fill the crystalline Vs and densities, such that the layers' S delay is `delay_ratio` times their P delay."""
    below = 1.0
    for n in range(1, prior.crust_layers):
        below -= model[VS, n]
        delay_ratio -= below * prior.vp_vs_step_sd * state[FIRST_INTERFACE + (n - 1) * INTERFACE_SIZE + VP_VS_STEP]
    density_factor = 1.0
    for n in range(prior.crust_layers, 0, -1):  # upward, so that the contrast at the Moho is left alone
        model[DENSITY, n] = density_factor * _density_from_vp(model[VP, n])
        if n > 1:
            density_factor -= (
                prior.density_step_spread * state[FIRST_INTERFACE + (n - 2) * INTERFACE_SIZE + DENSITY_STEP]
            )
    for n in range(1, prior.crust_layers + 1):
        if delay_ratio < _MIN_VP_VS:
            return False
        model[VS, n] = model[VP, n] / _vp_vs(delay_ratio, (prior.slowness_s_km * model[VP, n]) ** 2)
        if n < prior.crust_layers:
            delay_ratio += prior.vp_vs_step_sd * state[FIRST_INTERFACE + (n - 1) * INTERFACE_SIZE + VP_VS_STEP]
    return True


@inlined
def _decode_mantle(state: Floats, prior: Prior, model: Floats) -> bool:
    n, vp = prior.crust_layers + 1, prior.mantle_vp_km_s + prior.mantle_vp_sd_km_s * state[MANTLE_VP]
    model[THICKNESS, n], model[VP, n], model[DENSITY, n] = 0.0, vp, _density_from_vp(vp)
    model[DENSITY, n] *= 1 + prior.density_step_spread * state[MANTLE_DENSITY]
    model[VS, n] = vp / (1.79 + 0.035 * state[MANTLE_VP_VS])
    return model[VP, n - 1] + _MIN_MOHO_STEP_KM_S < vp < _MAX_VP_KM_S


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
