"""Surface spectra for an incident P wave, in float32, with one model in each SIMD lane.

Inside a layer the wavefield is two pairs of standing waves, one P and one S, and crossing the layer rotates each pair
by its phase. An interface mixes P with S through two real 2×2 matrices. Two solutions, with unit radial and unit
vertical surface motion, are carried down and then combined so that no S wave rises from the half-space. The P
and S pairs are held in units that change at each interface, so that two of its eight factors are 1.

The loops vectorise because LANES is a constant and every row sits at a constant offset in a flat array.
"""

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import DENSITY, LANES, THICKNESS, VP, VS, aligned, cos_sin, four, store_four

ZZ, RR, ZR_REAL, ZR_IMAGINARY = (row * LANES for row in range(4))  # offsets in a row of spectra

_PHASE_P, _PHASE_S, _STEP_P, _STEP_S = (row * LANES for row in (0, 2, 4, 6))  # cosines, then sines
_MIX_EVEN, _MIX_ODD = 8 * LANES, 10 * LANES
_LAYER_SIZE = 14 * LANES
_RADIAL, _VERTICAL = 0, 4 * LANES  # each solution holds P even, P odd, S even, S odd
_F = np.float32


@compiled
def surface_spectra(models: Floats, slowness_s_km: Floats, step_hz: float, spectra: Floats) -> None:
    """Fill `spectra` (frequency, 4·LANES) with |Z|², |R|² and R·conj(Z) at multiples of `step_hz`, from 0 Hz.

    `models` is (4, layer, LANES), the half-space last, and `slowness_s_km` is (LANES,), below 1/Vp in every layer.
    All arrays are float32.
    """
    count = models.shape[1] - 1
    layers = aligned(count * _LAYER_SIZE).reshape(count, _LAYER_SIZE)
    units = aligned(2 * LANES)  # of the P pair, and of the S pair
    units[:] = 1
    for n in range(count):
        _prepare_layer(models, n, slowness_s_km, _F(step_hz), units, layers[n])
    surface, state, gain = aligned(8 * LANES), aligned(8 * LANES), aligned(LANES)
    surface[:] = 0
    for i in range(LANES):
        eta_p, eta_s, shear, normal = _medium(models, 0, i, slowness_s_km[i])
        surface[_RADIAL + i], surface[_RADIAL + 2 * LANES + i] = shear, normal
        surface[_VERTICAL + LANES + i], surface[_VERTICAL + 3 * LANES + i] = normal / eta_p, -shear * eta_s
        gain[i] = (_F(2) * models[VP, count, i] / units[i]) ** 2
    _sweep(layers, surface, state, gain, spectra)


@inlined
def _sweep(layers: Floats, surface: Floats, state: Floats, gain: Floats, spectra: Floats) -> None:
    for k in range(len(spectra)):
        for i in range(8 * LANES):
            state[i] = surface[i]
        for n in range(len(layers)):
            layer = layers[n]
            for i in range(LANES):
                cos_p, sin_p = _next_phase(layer, _PHASE_P + i, _STEP_P + i)
                cos_s, sin_s = _next_phase(layer, _PHASE_S + i, _STEP_S + i)
                _descend(layer, i, state, _RADIAL + i, cos_p, sin_p, cos_s, sin_s)
                _descend(layer, i, state, _VERTICAL + i, cos_p, sin_p, cos_s, sin_s)
        row = spectra[k]
        for i in range(LANES):
            rp, rq, rs, rt = four(state, _RADIAL + i)
            vp, vq, vs, vt = four(state, _VERTICAL + i)
            real, imaginary = rp * vs - rq * vt - vp * rs + vq * rt, rp * vt + rq * vs - vp * rt - vq * rs
            scale = gain[i] / (real * real + imaginary * imaginary)
            row[ZZ + i], row[RR + i] = scale * (rs * rs + rt * rt), scale * (vs * vs + vt * vt)
            row[ZR_REAL + i], row[ZR_IMAGINARY + i] = scale * (vs * rt - vt * rs), -scale * (vs * rs + vt * rt)


@inlined
def _next_phase(layer: Floats, phase: int, step: int) -> tuple[float, float]:
    """This frequency's cosine and sine. One rotation readies the next frequency's, with no trigonometry."""
    cos, sin, step_cos, step_sin = layer[phase], layer[phase + LANES], layer[step], layer[step + LANES]
    layer[phase], layer[phase + LANES] = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
    return cos, sin


@inlined
def _descend(
    layer: Floats, i: int, state: Floats, at: int, cos_p: float, sin_p: float, cos_s: float, sin_s: float
) -> None:
    """Carry one solution through a layer and across its base."""
    p, q, s, t = four(state, at)
    p, q = cos_p * p + sin_p * q, cos_p * q - sin_p * p
    s, t = cos_s * s + sin_s * t, cos_s * t - sin_s * s
    ps, sp = layer[_MIX_EVEN + i], layer[_MIX_EVEN + LANES + i]
    qq, qt, tq, tt = four(layer, _MIX_ODD + i)
    store_four(state, at, p + ps * s, qq * q + qt * t, s + sp * p, tq * q + tt * t)


@inlined
def _medium(models: Floats, n: int, i: int, p: float) -> tuple[float, float, float, float]:
    """The vertical P and S slownesses, 2·Vs²·p and 1 - 2·Vs²·p²."""
    vp, vs = models[VP, n, i], models[VS, n, i]
    shear = _F(2) * vs * vs * p
    return np.sqrt(_F(1) / (vp * vp) - p * p), np.sqrt(_F(1) / (vs * vs) - p * p), shear, _F(1) - shear * p


@inlined
def _prepare_layer(models: Floats, n: int, slowness_s_km: Floats, step_hz: float, units: Floats, layer: Floats) -> None:
    for i in range(LANES):
        p = slowness_s_km[i]
        eta_p, eta_s, shear, normal = _medium(models, n, i, p)
        eta_p_below, eta_s_below, shear_below, normal_below = _medium(models, n + 1, i, p)
        ratio = models[DENSITY, n, i] / models[DENSITY, n + 1, i]
        pp, ps = shear_below * p + ratio * normal, shear_below - ratio * shear
        sp, ss = p * (normal_below - ratio * normal), normal_below + ratio * p * shear
        qq, qt = ss * eta_p / eta_p_below, -sp / (eta_s * eta_p_below)
        tq, tt = -ps * eta_p * eta_s_below, pp * eta_s_below / eta_s
        s_to_p, p_to_s = units[LANES + i] / (units[i] * pp), units[i] / (units[LANES + i] * ss)
        layer[_MIX_EVEN + i], layer[_MIX_EVEN + LANES + i] = ps * s_to_p, sp * p_to_s
        store_four(layer, _MIX_ODD + i, qq / pp, qt * s_to_p, tq * p_to_s, tt / ss)
        units[i], units[LANES + i] = units[i] * pp, units[LANES + i] * ss
        cos_p, sin_p = cos_sin(step_hz * models[THICKNESS, n, i] * eta_p)
        cos_s, sin_s = cos_sin(step_hz * models[THICKNESS, n, i] * eta_s)
        store_four(layer, _STEP_P + i, cos_p, sin_p, cos_s, sin_s)
        store_four(layer, _PHASE_P + i, _F(1), _F(0), _F(1), _F(0))
