"""A small matrix times a vector in each lane.

BLAS spends longer packing such matrices than multiplying them, and numba's own loops store every partial sum. So the
innermost loop is written in LLVM's portable vectors, which keep the sums in registers on any processor.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from processing.arrays import Floats
from processing.compiled import inlined
from processing.earth.kernels.lanes import LANES

_WIDTH = 16  # lanes at a time: four rows of them fill half of AVX2's registers


def tiled(operator: Floats) -> Floats:
    """(..., row, column) matrices as `project` takes them: padded with zeros, and cut into tiles of 4 by 4.

    The result is (..., row of tiles, column of tiles, 16), and each tile lies column by column.
    """
    *others, rows, columns = operator.shape
    padded = np.pad(operator, [*[(0, 0)] * len(others), (0, -rows % 4), (0, -columns % 4)])
    tiles = padded.reshape(*others, -(-rows // 4), 4, -1).swapaxes(-2, -1)
    return np.ascontiguousarray(tiles.reshape(*tiles.shape[:-2], -1, 16), np.float32)


@inlined
def project(tiles: Floats, lanes: Floats, out: Floats) -> None:
    """Multiply by a `tiled` matrix. Both arrays are flat, with LANES values a row, and rows up to a multiple of 4."""
    for row in range(len(tiles)):
        project_four(tiles[row], lanes, out[4 * LANES * row :])


def project_four(tiles: Floats, lanes: Floats, out: Floats) -> None:
    """The same for one row of tiles. Kernels call `_in_registers` in its place."""
    columns = 4 * len(tiles)
    out[: 4 * LANES] = (tiles.reshape(columns, 4).T @ lanes[: columns * LANES].reshape(columns, LANES)).ravel()


@overload(project_four, inline="always")
def _compiled_project_four(tiles: Any, lanes: Any, out: Any) -> Any:
    def call(tiles: Any, lanes: Any, out: Any) -> None:
        _in_registers(tiles, lanes, out)  # type: ignore[call-arg]

    plain = all(each.dtype == types.float32 and each.layout == "C" for each in (tiles, lanes, out))
    return call if plain else None


@intrinsic
def _in_registers(_: Any, tiles: Any, lanes: Any, out: Any) -> Any:
    return types.void(tiles, lanes, out), _emit


def _emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
    tiles, lanes, out = (
        context.make_array(kind)(context, builder, value) for kind, value in zip(signature.args, arguments, strict=True)
    )
    vector, index = ir.VectorType(ir.FloatType(), _WIDTH), cgutils.intp_t

    def address(array: Any, *offsets: ir.Value) -> ir.Value:
        pointer = array.data
        for offset in offsets:
            pointer = builder.gep(pointer, [offset])
        return pointer

    def spread(value: ir.Value) -> ir.Value:
        first = builder.insert_element(vector(None), value, cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, _WIDTH)(None))

    sums = [cgutils.alloca_once(builder, vector) for _ in range(4)]
    with cgutils.for_range_slice(builder, index(0), index(LANES), index(_WIDTH)) as (lane, _):
        for each in sums:
            builder.store(vector(None), each)
        with cgutils.for_range(builder, builder.sdiv(tiles.nitems, index(4))) as column:
            given_at = address(lanes, builder.mul(column.index, index(LANES)), lane)
            given = builder.load(builder.bitcast(given_at, vector.as_pointer()), align=4)
            for row, each in enumerate(sums):
                factor = spread(builder.load(address(tiles, builder.mul(column.index, index(4)), index(row))))
                product = builder.fmul(factor, given, flags=["contract"])
                builder.store(builder.fadd(builder.load(each), product, flags=["contract"]), each)
        for row, each in enumerate(sums):
            out_at = builder.bitcast(address(out, index(row * LANES), lane), vector.as_pointer())
            builder.store(builder.load(each), out_at, align=4)
