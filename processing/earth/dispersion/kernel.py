"""Phase velocities of the fundamental Rayleigh and Love modes, in float32, with one model in each SIMD lane.

The solutions that decay in the half-space are carried up to the surface, where a mode has no traction. For Rayleigh
waves there are two, and their 2×2 minors are carried instead, which keeps evanescent layers stable. Lengths are in
units of 1/wavenumber, and stresses are over the phase velocity squared.

A search in small steps would be slow, and one in large steps can land on an overtone. So each trial also counts the
modes that are slower than it, from the depths at which its displacement vanishes (Sturm's theorem). The count keeps a
bracket about the fundamental, inside which secant steps are safe.
"""

from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import DENSITY, LANES, THICKNESS, VP, VS

_F: Any = np.float32
_RADIUS_KM = 6371.0
_TOLERANCE = _F(2e-5)  # as a share of the velocity
_LEAP = _F(0.12)  # the longest step, as a share of the velocity
_PATIENCE, _MAX_TRIALS = 8, 80  # past the first, every other trial halves the bracket
_OPAQUE = _F(14.0**2)  # a wave that decays by e^14 across a layer doesn't see its far side
_RESCALED_EVERY = 3  # layers; more could leave the range of float32
_CROWDED = _F(-((1.5 * np.pi) ** 2))  # no fundamental mode turns this far in one layer

# Rows of a layer, and then of the search. Constant offsets in flat arrays let the loops vectorise.
_KM, _P_SLOWNESS2, _S_SLOWNESS2, _RIGIDITY, _DENSITY, _VOLUME = (row * LANES for row in range(6))
_TRIAL, _VALUE, _SLOWER, _LOW, _HIGH, _LAST_TRIAL, _LAST_VALUE, _OPEN = (row * LANES for row in range(8))
_SPEED2, _WAVENUMBER, _INVERSE_SPEED2, _MOTION, _MIXED, _TRACTION, _EVEN, _ODD = (row * LANES for row in range(8, 16))


@compiled
def phase_velocities(models: Floats, period_s: Floats, love: bool, velocity_km_s: Floats) -> None:
    """Fill `velocity_km_s` (period, LANES) for flat `models` (4, layer, LANES), whose half-space is last.

    All arrays are float32. Periods in falling order are quickest, since each root starts from those before it. Where
    the mode would leak into the half-space, the answer is the half-space's Vs.
    """
    count = models.shape[1]
    layers, search = np.empty((count, 6 * LANES), np.float32), np.zeros(16 * LANES, np.float32)
    slowest, sizes = np.full(LANES, np.inf, np.float32), np.ones(2 * LANES)
    for n in range(count):  # from the bottom up, since a loop that runs backwards over them does not vectorise
        _prepare_layer(models, count - 1 - n, layers[n], slowest)
    fastest = models[VS, count - 1]
    for k in range(len(period_s)):
        _start(period_s, k, velocity_km_s, slowest, fastest, search)
        for trial in range(_MAX_TRIALS):
            if love:
                _try_love(layers, _F(2 * np.pi) / period_s[k], search, sizes)
            else:
                _try_rayleigh(layers, _F(2 * np.pi) / period_s[k], search, sizes)
            _carry_size(search, sizes)
            if not _narrow(search, trial):
                break
        for i in range(LANES):
            velocity_km_s[k, i] = search[_TRIAL + i]


@compiled
def flatten(models: Floats, love: bool) -> None:
    """Turn the Earth's shells, in place, into the flat layers that have the same dispersion."""
    depth_km = np.zeros(LANES, np.float32)
    for n in range(models.shape[1]):
        for i in range(LANES):
            radius = _F(1) - (depth_km[i] + _F(0.5) * models[THICKNESS, n, i]) * _F(1 / _RADIUS_KM)
            depth_km[i] += models[THICKNESS, n, i]
            for quantity in (THICKNESS, VP, VS):
                models[quantity, n, i] /= radius
            # The radius to the power 5, or to nearly 2.275.
            square = radius * radius
            models[DENSITY, n, i] *= square * (square * radius if love else _F(0.725) + _F(0.275) * radius)


@inlined
def _prepare_layer(models: Floats, n: int, layer: Floats, slowest: Floats) -> None:
    for i in range(LANES):
        vp, vs, density = models[VP, n, i], models[VS, n, i], models[DENSITY, n, i]
        layer[_KM + i], layer[_DENSITY + i], layer[_VOLUME + i] = models[THICKNESS, n, i], density, _F(1) / density
        layer[_P_SLOWNESS2 + i], layer[_S_SLOWNESS2 + i] = _F(1) / (vp * vp), _F(1) / (vs * vs)
        layer[_RIGIDITY + i] = density * vs * vs
        slowest[i] = min(slowest[i], vs)


@inlined
def _start(period_s: Floats, k: int, found_km_s: Floats, slowest: Floats, fastest: Floats, search: Floats) -> None:
    """Open the bracket, and guess along the line through the last two roots."""
    reach = _F(0)
    if k > 1 and period_s[k - 1] != period_s[k - 2]:
        reach = _F(min(max((period_s[k] - period_s[k - 1]) / (period_s[k - 1] - period_s[k - 2]), -2), 2))
    last, before = found_km_s[max(k - 1, 0)], found_km_s[max(k - 2, 0)]
    for i in range(LANES):
        guess = last[i] + reach * (last[i] - before[i]) if k else _F(0.82) * fastest[i]
        search[_LOW + i], search[_HIGH + i], search[_OPEN + i] = _F(0.5) * slowest[i], fastest[i], _F(1)
        search[_TRIAL + i] = min(max(guess, _F(0.8) * slowest[i]), _F(0.995) * fastest[i])


@inlined
def _narrow(search: Floats, count: int) -> bool:
    """Move each open lane to its next trial, and say whether any is still open."""
    still_open, first, halve = _F(0), count == 0, count > _PATIENCE and count % 2 == 1
    for i in range(LANES):
        trial, value, slower = search[_TRIAL + i], search[_VALUE + i], search[_SLOWER + i]
        low = trial if slower == 0 else search[_LOW + i]
        high = search[_HIGH + i] if slower == 0 else trial
        moved = trial - search[_LAST_TRIAL + i]
        secant = value * moved / (search[_LAST_VALUE + i] - value)
        step = (_F(0.004) if slower == 0 else _F(-0.004)) * trial if first else secant
        safe = (trial + step >= low) & (trial + step <= high) & (slower < 2)
        # A short step proves a root only if its slope was measured nearby, the more so where two modes nearly touch.
        near = (abs(step * moved) < (_TOLERANCE * trial) ** 2) & (max(abs(step), abs(moved)) < _F(0.003) * trial)
        settled = safe & near
        is_open = search[_OPEN + i]
        middle = min(max(_F(0.5) * (low + high), trial * (_F(1) - _LEAP)), trial * (_F(1) + _LEAP))
        following = trial + step if settled | (safe & (not halve) & (abs(step) < _LEAP * trial)) else middle
        search[_TRIAL + i] = following if is_open > 0 else trial
        search[_LOW + i], search[_HIGH + i], search[_LAST_TRIAL + i], search[_LAST_VALUE + i] = low, high, trial, value
        is_open = _F(0) if settled | (high - low < _F(0.05) * _TOLERANCE * trial) else is_open
        search[_OPEN + i] = is_open
        still_open += is_open
    return still_open > 0


@inlined
def _try_rayleigh(layers: Floats, angular_hz: float, search: Floats, sizes: Floats) -> None:
    """Fill each lane's determinant of surface tractions, and its count of slower modes."""
    layer = layers[0]
    for i in range(LANES):
        speed2 = _set_speed(search, i, angular_hz)
        decay_p = np.sqrt(_F(1) - speed2 * layer[_P_SLOWNESS2 + i])
        decay_s = np.sqrt(max(_F(1) - speed2 * layer[_S_SLOWNESS2 + i], _F(0)))
        shear, density = _F(2) * layer[_RIGIDITY + i] / speed2, layer[_DENSITY + i]
        normal, both = shear - density, decay_p * decay_s
        search[_MOTION + i], search[_MIXED + i] = both - _F(1), shear * both - normal
        search[_TRACTION + i] = shear * shear * both - normal * normal
        search[_EVEN + i], search[_ODD + i] = density * decay_s, density * decay_p
    for n in range(1, len(layers)):
        layer = layers[n]
        for i in range(LANES):
            _raise_minors(layer, i, search)
        if n % _RESCALED_EVERY == 0:
            _rescale(search, sizes)
    for i in range(LANES):
        motion, traction = search[_MOTION + i], search[_TRACTION + i]
        both = _F(2) if search[_EVEN + i] * motion > 0 else _F(0)
        search[_SLOWER + i] += _F(1) if traction * motion > 0 else both
        search[_VALUE + i] = traction * search[_SPEED2 + i]


@inlined
def _raise_minors(layer: Floats, i: int, search: Floats) -> None:
    """Turn the minors into products of P and S potentials and their slopes, cross the layer, and turn them back."""
    speed2, span = search[_SPEED2 + i], search[_WAVENUMBER + i] * layer[_KM + i]
    cos_p, sin_p, slope_p, _ = _crossing(_F(1) - speed2 * layer[_P_SLOWNESS2 + i], span)
    cos_s, sin_s, slope_s, crowded = _crossing(_F(1) - speed2 * layer[_S_SLOWNESS2 + i], span)
    density, volume = layer[_DENSITY + i], layer[_VOLUME + i]
    shear = _F(2) * layer[_RIGIDITY + i] * search[_INVERSE_SPEED2 + i]
    normal = shear - density
    motion, mixed, traction = search[_MOTION + i], search[_MIXED + i], search[_TRACTION + i]
    values = (shear * (_F(2) * mixed - shear * motion) - traction) * volume * volume
    slopes = (traction - normal * (_F(2) * mixed - normal * motion)) * volume * volume
    even, odd = search[_EVEN + i] * volume, search[_ODD + i] * volume

    a, b = cos_p * values + sin_p * odd, cos_p * even + sin_p * slopes
    c, d = slope_p * values + cos_p * odd, slope_p * even + cos_p * slopes
    more_values, more_slopes = cos_s * a + sin_s * b - values, slope_s * c + cos_s * d - slopes
    scale = _F(9) / ((_F(2) + cos_p) * (_F(2) + cos_s))  # takes out the growth, and is smooth for the secant's sake
    raised = scale * (motion + more_slopes - more_values)
    search[_MOTION + i] = raised
    search[_MIXED + i] = scale * (mixed + shear * more_slopes - normal * more_values)
    search[_TRACTION + i] = scale * (traction + shear * shear * more_slopes - normal * normal * more_values)
    search[_EVEN + i] = scale * density * (slope_s * a + cos_s * b)
    search[_ODD + i] = scale * density * (cos_s * c + sin_s * d)

    # Two nodes leave the sign as it was. They show as a negative stiffness at the layer's base, with its top clamped.
    clamped = sin_p * sin_s + slope_p * slope_s + _F(2) - _F(2) * cos_p * cos_s
    soft = (cos_s * sin_p - slope_s * cos_p) * motion * motion < even * motion * max(clamped, _F(0))
    two = soft | ((clamped <= 0) & (sin_s < 0))
    search[_SLOWER + i] += crowded + (_F(1) if raised * motion < 0 else (_F(2) if two else _F(0)))


@inlined
def _try_love(layers: Floats, angular_hz: float, search: Floats, sizes: Floats) -> None:
    """Fill each lane's surface traction, and its count of slower modes."""
    layer = layers[0]
    for i in range(LANES):
        decay = np.sqrt(max(_F(1) - _set_speed(search, i, angular_hz) * layer[_S_SLOWNESS2 + i], _F(0)))
        search[_MOTION + i], search[_TRACTION + i] = _F(1), layer[_RIGIDITY + i] * decay
    for n in range(1, len(layers)):
        layer = layers[n]
        for i in range(LANES):
            span, rigidity = search[_WAVENUMBER + i] * layer[_KM + i], layer[_RIGIDITY + i]
            cos, sin, slope, crowded = _crossing(_F(1) - search[_SPEED2 + i] * layer[_S_SLOWNESS2 + i], span)
            motion, traction, scale = search[_MOTION + i], search[_TRACTION + i], _F(3) / (_F(2) + cos)
            raised = scale * (cos * motion + sin * traction / rigidity)
            search[_MOTION + i], search[_TRACTION + i] = raised, scale * (slope * rigidity * motion + cos * traction)
            # Past half a turn the motion has a node, even if its sign is the same at both ends.
            nodes = _F(1) if raised * motion < 0 else (_F(2) if sin < 0 else _F(0))
            search[_SLOWER + i] += crowded + nodes
        if n % _RESCALED_EVERY == 0:
            _rescale(search, sizes)
    for i in range(LANES):
        search[_SLOWER + i] += _F(1) if search[_TRACTION + i] * search[_MOTION + i] < 0 else _F(0)
        search[_VALUE + i] = search[_TRACTION + i]


@inlined
def _rescale(search: Floats, sizes: Floats) -> None:
    """Bring the solution back to about 1, and keep its size in float64."""
    for i in range(LANES):
        size = abs(search[_MOTION + i]) + abs(search[_TRACTION + i]) + abs(search[_EVEN + i]) + abs(search[_ODD + i])
        sizes[i] *= size
        for row in range(_MOTION, _ODD + 1, LANES):
            search[row + i] *= _F(1) / size


@inlined
def _carry_size(search: Floats, sizes: Floats) -> None:
    """Put the last trial's value on the scale of this one's."""
    for i in range(LANES):
        search[_LAST_VALUE + i] *= sizes[LANES + i] / sizes[i]
        sizes[LANES + i], sizes[i] = sizes[i], 1.0


@inlined
def _set_speed(search: Floats, i: int, angular_hz: float) -> float:
    speed = search[_TRIAL + i]
    search[_SPEED2 + i], search[_INVERSE_SPEED2 + i] = speed * speed, _F(1) / (speed * speed)
    search[_WAVENUMBER + i], search[_SLOWER + i] = angular_hz / speed, _F(0)
    return speed * speed


@inlined
def _crossing(decay2: float, span: float) -> tuple[float, float, float, float]:
    """cosh(x), sinh(x)/decay and sinh(x)·decay for x = decay·span, and 2 if the layer surely holds overtones.

    All are series in x², so one formula serves waves that decay and waves that travel, and it vectorises.
    """
    square = decay2 * span * span
    crowded = _F(2) if square < _CROWDED else _F(0)
    span *= np.sqrt(_OPAQUE / max(square, _OPAQUE))
    square = min(max(square, _CROWDED), _OPAQUE) * _F(1 / 64)
    cos = sin = _F(1)
    for order in range(10, 0, -2):
        cos = _F(1) + cos * (square * _F(1 / (order * (order - 1))))
        sin = _F(1) + sin * (square * _F(1 / (order * (order + 1))))
    for _ in range(3):  # from an eighth of the angle to all of it
        cos, sin, square = _F(1) + _F(2) * square * sin * sin, sin * cos, _F(4) * square
    return cos, span * sin, span * sin * decay2, crowded
