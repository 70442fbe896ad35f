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


def tiled(operator: Floats) -> Floats:
    """(..., row, column) matrices as `project` takes them: padded with zeros, and cut into tiles of 4 by 4."""
    *others, rows, columns = operator.shape
    padded = np.pad(operator, [*[(0, 0)] * len(others), (0, -rows % 4), (0, -columns % 4)])
    tiles = padded.reshape(*others, -(-rows // 4), 4, -(-columns // 4), 4).swapaxes(-3, -2)
    return np.ascontiguousarray(tiles.reshape(*tiles.shape[:-2], 16), np.float32)


@inlined
def project(tiles: Floats, lanes: Floats, out: Floats) -> None:
    """Multiply by a `tiled` matrix. Both arrays are flat, with LANES values a row, and rows up to a multiple of 4.

    On matrices this small, BLAS is slower.
    """
    for row in range(len(tiles)):
        sums = out[4 * LANES * row :]
        for i in range(4 * LANES):
            sums[i] = 0
        for column in range(tiles.shape[1]):
            tile, given = tiles[row, column], lanes[4 * LANES * column :]
            _add_two_rows(_row(tile, 0), _row(tile, 4), given, sums, 0)
            _add_two_rows(_row(tile, 8), _row(tile, 12), given, sums, 2 * LANES)


@inlined
def _add_two_rows(a: tuple[float, ...], b: tuple[float, ...], given: Floats, sums: Floats, at: int) -> None:
    """A whole tile would not fit in the sixteen registers of AVX2."""
    for i in range(at, at + LANES):
        x = four(given, i - at)
        sums[i], sums[i + LANES] = _dot(sums[i], a, x), _dot(sums[i + LANES], b, x)


@inlined
def _row(tile: Floats, at: int) -> tuple[float, ...]:
    return tile[at], tile[at + 1], tile[at + 2], tile[at + 3]


@inlined
def _dot(start: float, a: tuple[float, ...], x: tuple[float, ...]) -> float:
    return start + a[0] * x[0] + a[1] * x[1] + a[2] * x[2] + a[3] * x[3]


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
