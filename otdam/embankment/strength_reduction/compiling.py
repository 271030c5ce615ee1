"""How the kernels are compiled, and the product of blocks on which the factorisation rests."""

from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from otdam.core.compiler import Compiler

ROWS = 4
COLUMNS = 8
"""The shape of a tile. Its sums stay in registers, with AVX2 as with AVX-512."""

FAST = {"contract", "reassoc", "nsz", "arcp"}
_COMPILER = Compiler([Path(__file__).parent], FAST)
kernel = _COMPILER.kernel
inner = _COMPILER.inner


def _update_tile(
    typing_context: object,
    front: types.Type,
    stride: types.Type,
    row: types.Type,
    column: types.Type,
    count: types.Type,
) -> object:
    """From the tile at ``row`` and ``column`` take the products ``front[k, i] * front[k, j]``.

    ``k`` runs over the first ``count`` rows. LLVM vectorises only innermost loops, and so
    cannot keep a tile in registers by itself.
    """
    return types.none(front, *[types.intp] * 4), _generate_tile


def _generate_tile(
    context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    stride, row, column, count = arguments[1:]
    vector = ir.VectorType(ir.DoubleType(), COLUMNS)
    lane = ir.IntType(32)

    def entry(i: ir.Value, j: ir.Value) -> ir.Value:
        return builder.gep(data, [builder.add(builder.mul(i, stride), j)])

    def part(i: ir.Value) -> ir.Value:
        return builder.bitcast(entry(i, column), vector.as_pointer())

    rows = [builder.add(row, row.type(i)) for i in range(ROWS)]
    sums = [cgutils.alloca_once_value(builder, builder.load(part(i), align=8)) for i in rows]
    with cgutils.for_range(builder, count) as loop:
        right = builder.load(part(loop.index), align=8)
        for i, total in zip(rows, sums, strict=True):
            one = builder.insert_element(vector(None), builder.load(entry(loop.index, i)), lane(0))
            left = builder.shuffle_vector(one, one, ir.VectorType(lane, COLUMNS)(None))
            product = builder.fmul(left, right, flags=["contract"])
            builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
    for i, total in zip(rows, sums, strict=True):
        builder.store(builder.load(total), part(i), align=8)
    return context.get_dummy_value()


update_tile = intrinsic(_update_tile)
