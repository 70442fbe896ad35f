"""Moves that follow a mixture of Student's t distributions fitted to earlier states. Each leaves that mixture as it is.

So where it resembles the posterior they are accepted even if they change every coordinate, or go to a rival Moho.
Gaussians would hold a chain for long wherever the posterior's tails are heavier than theirs.
"""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import LANES, four
from processing.earth.kernels.products import project_four
from processing.methods.coda.walk.dice import Dice, gamma, uniform

_LEAST_DENSITY = 1e-290


class Mixture(NamedTuple):
    """A component's states are `mean + z @ colour`, and their density is `height / (1 + z² / freedom) ** exponent`."""

    weight: Floats  # (rung, component): each rung has its own
    mean: Floats  # (component, coordinate)
    colour: Floats  # (component, coordinate, coordinate)
    whiten: Floats  # the inverses of those
    height: Floats  # (component,)
    exponent: int  # whole, so that densities need no logarithm; `freedom` is twice this, less the coordinates
    held: int  # this many of the first z fix the layering
    order: Integers  # the coordinates, with the layering's first
    tiles: Floats  # for each component, the lower triangular matrix from (1, state in that order) to (0, z), tiled
    lanes: Floats  # scratch
    z: Floats  # scratch, as (2, coordinate)


@compiled
def measure(mixture: Mixture, states: Floats, density: Floats) -> None:
    """For LANES states, fill each component's `density`, as (component, lane)."""
    count, size = mixture.mean.shape
    rows, per_freedom, factor = mixture.tiles.shape[1], 1 / _freedom(mixture), np.empty(LANES)
    given, z, squares = mixture.lanes, mixture.lanes[4 * rows * LANES :], mixture.lanes[4 * (rows + 1) * LANES :]
    for i in range(LANES):
        given[i] = 1
        for n in range(size):
            given[(n + 1) * LANES + i] = states[i, mixture.order[n]]
    for k in range(count):
        for i in range(LANES):
            squares[i] = 0
        for row in range(rows):
            project_four(mixture.tiles[k, row, : row + 1], given, z)
            for i in range(LANES):
                a, b, c, d = four(z, i)
                squares[i] += a * a + b * b + c * c + d * d
        own, height, bits = density[k], mixture.height[k], mixture.exponent
        for i in range(LANES):
            own[i], factor[i] = height, 1 / (1 + squares[i] * per_freedom)
        while bits:
            for i in range(LANES):
                own[i] *= factor[i] if bits & 1 else 1.0
                factor[i] *= factor[i]
            bits >>= 1


@inlined
def mixed(weight: Floats, density: Floats, lane: int) -> float:
    """The mixture's density, by one rung's weights."""
    total = _LEAST_DENSITY
    for k in range(len(weight)):
        total += weight[k] * density[k, lane]
    return total


@inlined
def likely_component(weight: Floats, density: Floats, lane: int, dice: Dice) -> int:
    """Draw the component that a lane's state came from."""
    left = uniform(dice) * mixed(weight, density, lane)
    for k in range(len(weight) - 1):
        left -= weight[k] * density[k, lane]
        if left < 0:
            return k
    return len(weight) - 1


@inlined
def any_component(weight: Floats, dice: Dice) -> int:
    left = uniform(dice)
    for k in range(len(weight) - 1):
        left -= weight[k]
        if left < 0:
            return k
    return len(weight) - 1


@inlined
def standardise(state: Floats, mixture: Mixture, component: int, dice: Dice) -> float:
    """Put the state's z in the scratch. Student's t is a Gaussian of uncertain width: return a draw of it, given z."""
    z, whiten, squares = mixture.z[0], mixture.whiten[component], _freedom(mixture)
    for n in range(len(z)):
        z[n] = 0
    for m in range(len(state)):
        offset = np.float32(state[m] - mixture.mean[component, m])
        for n in range(len(z)):
            z[n] += offset * whiten[m, n]
    for n in range(len(z)):
        squares += z[n] * z[n]
    return math.sqrt(0.5 * squares / gamma(mixture.exponent, dice))


@inlined
def restore(state: Floats, mixture: Mixture, component: int) -> None:
    """Set the state to that which has the scratch's z in this component."""
    z, moved, colour = mixture.z[0], mixture.z[1], mixture.colour[component]
    for n in range(len(moved)):
        moved[n] = 0
    for m in range(len(state)):
        value = z[m]
        for n in range(len(moved)):
            moved[n] += value * colour[m, n]
    for n in range(len(state)):
        state[n] = mixture.mean[component, n] + moved[n]


@inlined
def _freedom(mixture: Mixture) -> float:
    return 2.0 * mixture.exponent - mixture.mean.shape[1]
