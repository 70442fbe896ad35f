"""Sounding spectra of LANES layered models at once, and their fit. `layered.py` gives the same spectra in NumPy.

As in the P-wave kernel, two solutions with unit radial and vertical motion are carried down. Here they are combined
so that no P wave rises from the half-space. P may be evanescent in any layer, so the odd parts are scaled until only
the square of a vertical slowness appears, and a sine comes divided by that slowness.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import DENSITY, LANES, THICKNESS, VP, VS, four, store_four
from processing.earth.kernels.products import project

_PHASE, _STEP, _MIX, _SQUARES = (row * LANES for row in (0, 4, 8, 12))
LAYER_SIZE = 14 * LANES
_VERTICAL = 4 * LANES  # where the second solution starts
_F: Any = np.float32


class FittedSounding(NamedTuple):
    """The bins as compiled code takes them, and its scratch arrays. All are float32."""

    step_hz: float
    frequencies: int
    rays: Floats  # (bin, 3): the slowness, and the weights of Z and R in pseudo-S
    operators: Floats  # (bin, lag, 2 × frequency), tiled
    observed: Floats  # (bin, lag)
    media: Floats  # (layer, LAYER_SIZE)
    state: Floats  # (2, 8 × LANES): the solutions at the surface, and on their way down
    spectra: Floats  # real and then imaginary parts, as (2 × frequency × LANES)
    traces: Floats
    sums: Floats  # (2, LANES): each prediction's product with the data, and its own power


@compiled
def correlate(fitted: FittedSounding, layers: Floats) -> None:
    """Fill `fitted.sums`."""
    cross, power = fitted.sums[0], fitted.sums[1]
    for i in range(LANES):
        cross[i] = power[i] = 0
    for b in range(len(fitted.rays)):
        bin_spectra(fitted, layers, b)
        project(fitted.operators[b], fitted.spectra, fitted.traces)
        for lag in range(fitted.observed.shape[1]):
            datum, trace = fitted.observed[b, lag], fitted.traces[lag * LANES :]
            for i in range(LANES):
                cross[i] += datum * trace[i]
                power[i] += trace[i] * trace[i]


@compiled
def bin_spectra(fitted: FittedSounding, layers: Floats, b: int) -> None:
    """Fill `fitted.spectra` with -Z over pseudo-S, at multiples of `step_hz` from the first."""
    count, surface, state = layers.shape[1] - 1, fitted.state[0], fitted.state[1]
    p, on_z, on_r = fitted.rays[b, 0], fitted.rays[b, 1], fitted.rays[b, 2]
    for n in range(count):
        _prepare_layer(layers, n, p, _F(2 * math.pi * fitted.step_hz), fitted.media[n])
    eta = fitted.traces  # the half-space's vertical P slowness: its real part, and minus its imaginary part
    for i in range(LANES):
        shear = _F(2) * layers[VS, 0, i] ** 2 * p
        store_four(surface, i, shear, _F(0), _F(1) - shear * p, _F(0))
        store_four(surface, _VERTICAL + i, _F(0), _F(1) - shear * p, _F(0), -shear)
        square = _F(1) / layers[VP, count, i] ** 2 - p * p
        eta[i], eta[LANES + i] = np.sqrt(max(square, _F(0))), np.sqrt(max(-square, _F(0)))
    for k in range(fitted.frequencies):
        for i in range(8 * LANES):
            state[i] = surface[i]
        for n in range(count):
            _cross_layer(fitted.media[n], state)
        real, imaginary = fitted.spectra[k * LANES :], fitted.spectra[(fitted.frequencies + k) * LANES :]
        for i in range(LANES):
            radial, vertical = four(state, i), four(state, _VERTICAL + i)
            z_real, z_imaginary = eta[i] * radial[0], -eta[LANES + i] * radial[0] - radial[1]
            r_real, r_imaginary = -eta[LANES + i] * vertical[0] - vertical[1], -eta[i] * vertical[0]
            s_real, s_imaginary = on_z * z_real + on_r * r_real, on_z * z_imaginary + on_r * r_imaginary
            scale = _F(-1) / (s_real * s_real + s_imaginary * s_imaginary)
            real[i] = scale * (z_real * s_real + z_imaginary * s_imaginary)
            imaginary[i] = scale * (z_imaginary * s_real - z_real * s_imaginary)


@inlined
def _cross_layer(medium: Floats, state: Floats) -> None:
    """Advance the layer's phases by one frequency, and carry both solutions through it and across its base."""
    for i in range(LANES):
        cos_p, sin_p, cos_s, sin_s = four(medium, _PHASE + i)
        step = four(medium, _STEP + i)
        square_p, square_s = medium[_SQUARES + i], medium[_SQUARES + LANES + i]
        cos_p, sin_p = cos_p * step[0] - square_p * sin_p * step[1], sin_p * step[0] + cos_p * step[1]
        cos_s, sin_s = cos_s * step[2] - square_s * sin_s * step[3], sin_s * step[2] + cos_s * step[3]
        store_four(medium, _PHASE + i, cos_p, sin_p, cos_s, sin_s)
        pp, ps, sp, ss = four(medium, _MIX + i)
        for at in (i, _VERTICAL + i):
            p, q, s, t = four(state, at)
            p, q = cos_p * p + sin_p * q, cos_p * q - square_p * sin_p * p
            s, t = cos_s * s + square_s * sin_s * t, cos_s * t - sin_s * s
            store_four(state, at, pp * p + ps * s, ss * q - sp * t, sp * p + ss * s, pp * t - ps * q)


@inlined
def _prepare_layer(layers: Floats, n: int, p: float, step_rad_s: float, medium: Floats) -> None:
    for i in range(LANES):
        shear, below = _F(2) * layers[VS, n, i] ** 2 * p, _F(2) * layers[VS, n + 1, i] ** 2 * p
        normal, normal_below = _F(1) - shear * p, _F(1) - below * p
        ratio = layers[DENSITY, n, i] / layers[DENSITY, n + 1, i]
        pp, ps = below * p + ratio * normal, below - ratio * shear
        store_four(medium, _MIX + i, pp, ps, p * (normal_below - ratio * normal), normal_below + ratio * p * shear)
        square_p, square_s = _F(1) / layers[VP, n, i] ** 2 - p * p, _F(1) / layers[VS, n, i] ** 2 - p * p
        medium[_SQUARES + i], medium[_SQUARES + LANES + i] = square_p, square_s
        cos_p, sin_p = _phase(step_rad_s * layers[THICKNESS, n, i], square_p)
        cos_s, sin_s = _phase(step_rad_s * layers[THICKNESS, n, i], square_s)
        store_four(medium, _STEP + i, cos_p, sin_p, cos_s, sin_s)
        store_four(medium, _PHASE + i, _F(1), _F(0), _F(1), _F(0))


@inlined
def _phase(reach: float, square: float) -> tuple[float, float]:
    """cos(reach·η) and sin(reach·η)/η, where η² is `square`. Their series hold for either sign of it."""
    angle_squared, cos, sin = reach * reach * square, _F(1), _F(1)
    for order in range(16, 0, -2):
        cos = _F(1) - cos * angle_squared * _F(1 / (order * (order - 1)))
        sin = _F(1) - sin * angle_squared * _F(1 / (order * (order + 1)))
    return cos, reach * sin
