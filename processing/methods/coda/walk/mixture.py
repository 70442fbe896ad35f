"""Moves that follow a mixture of Gaussians fitted to earlier states. Each leaves that mixture as it is.

So where it resembles the posterior they are accepted even if they change every coordinate, or go to a rival Moho.
"""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import LANES, four, project
from processing.methods.coda.walk.dice import Dice, normal, uniform

_NEGLIGIBLE = 16.0  # in log density


class Mixture(NamedTuple):
    """A component's states are `mean + z @ colour`, with z standard normal."""

    weight: Floats  # (component,)
    mean: Floats  # (component, coordinate)
    colour: Floats  # (component, coordinate, coordinate)
    whiten: Floats  # the inverses of those
    log_height: Floats  # (component,): of its weighted density at its mean
    tiles: Floats  # for each component, the lower triangular matrix from (1, state) to (0, z), tiled
    lanes: Floats  # scratch
    z: Floats  # scratch, as (2, coordinate)


@compiled
def measure(mixture: Mixture, states: Floats, share: Floats, log_density: Floats) -> None:
    """For LANES states, fill the mixture's `log_density` and each component's `share` of it, as (lane, component)."""
    count, size = mixture.mean.shape
    rows = mixture.tiles.shape[1]
    given, z, squares = mixture.lanes, mixture.lanes[4 * rows * LANES :], mixture.lanes[4 * (rows + 1) * LANES :]
    for i in range(LANES):
        given[i] = 1
        for n in range(size):
            given[(n + 1) * LANES + i] = states[i, n]
    for k in range(count):
        for i in range(LANES):
            squares[i] = 0
        for row in range(rows):
            project(mixture.tiles[k, row : row + 1, : row + 1], given, z)
            for i in range(LANES):
                a, b, c, d = four(z, i)
                squares[i] += a * a + b * b + c * c + d * d
        for i in range(LANES):
            share[i, k] = mixture.log_height[k] - 0.5 * squares[i]
    for i in range(LANES):
        top, total = -np.inf, 0.0
        for k in range(count):
            top = max(top, share[i, k])
        for k in range(count):
            share[i, k] = math.exp(share[i, k] - top) if share[i, k] > top - _NEGLIGIBLE else 0.0
            total += share[i, k]
        for k in range(count):
            share[i, k] /= total
        log_density[i] = top + math.log(total)


@inlined
def follow(state: Floats, share: Floats, mixture: Mixture, jump: bool, size: float, few: bool, dice: Dice) -> None:
    """Renew a share `size` squared of the state's z: that many of its elements if `few`, or else that much of each.

    With `jump`, it takes its z to another component. The Hastings ratio is the mixture's density before over after.
    """
    source = _pick(share, dice)
    target = _pick(mixture.weight, dice) if jump else source
    z, whiten, colour = mixture.z[0], mixture.whiten[source], mixture.colour[target]
    for n in range(len(state)):
        z[n] = 0
    for m in range(len(state)):
        offset = state[m] - mixture.mean[source, m]
        for n in range(len(z)):
            z[n] += offset * whiten[m, n]
    size = min(size, 1.0)
    kept, moved = math.sqrt(1 - size**2), mixture.z[1]
    for n in range(len(z)):
        moved[n] = 0
    for m in range(len(state)):
        if not few:
            z[m] = kept * z[m] + size * normal(dice)
        elif uniform(dice) < size**2:
            z[m] = normal(dice)
        value = z[m]
        for n in range(len(z)):
            moved[n] += value * colour[m, n]
    for n in range(len(state)):
        state[n] = mixture.mean[target, n] + moved[n]


@inlined
def _pick(chances: Floats, dice: Dice) -> int:
    left = uniform(dice)
    for k in range(len(chances) - 1):
        left -= chances[k]
        if left < 0:
            return k
    return len(chances) - 1
