"""How models lie in SIMD lanes, and arithmetic that stays in them."""

import math

import numpy as np

from processing.arrays import Floats
from processing.compiled import compiled, inlined

LANES = 64
THICKNESS, VP, VS, DENSITY = range(4)  # the first axis of a batch of models
_F = np.float32


@compiled
def aligned(count: int) -> Floats:
    """Unset float32s that start on a cache line. A wide load that straddles two lines costs twice as much."""
    spare = np.empty(count + 16, np.float32)
    start = (64 - np.int64(spare.ctypes.data) % 64) // 4
    return spare[start : start + count]


def scratch(*shape: int) -> Floats:
    """Aligned float32 zeros."""
    array = aligned(math.prod(shape)).reshape(shape)
    array.fill(0)
    return array


@inlined
def four(array: Floats, at: int) -> tuple[float, float, float, float]:
    return array[at], array[at + LANES], array[at + 2 * LANES], array[at + 3 * LANES]


@inlined
def store_four(array: Floats, at: int, a: float, b: float, c: float, d: float) -> None:
    array[at], array[at + LANES], array[at + 2 * LANES], array[at + 3 * LANES] = a, b, c, d


@inlined
def cos_sin(turns: float) -> tuple[float, float]:
    """Taylor series of the half angle, then doubled: unlike the library's functions, this vectorises."""
    half = _F(np.pi) * (turns - np.floor(turns + _F(0.5)))
    square = half * half
    cos = sin = _F(1)
    for order in range(12, 0, -2):
        cos = _F(1) - cos * square * _F(1 / (order * (order - 1)))
        sin = _F(1) - sin * square * _F(1 / (order * (order + 1)))
    sin *= half
    return _F(1) - _F(2) * sin * sin, _F(2) * sin * cos


@inlined
def unit(normal: float) -> float:
    """Map a standard normal variable to nearly uniform on 0-1, more cheaply than its distribution function."""
    scaled = normal * (0.8 + 0.25 * normal * normal)
    return 0.5 + 0.5 * scaled / np.sqrt(1 + scaled * scaled)
