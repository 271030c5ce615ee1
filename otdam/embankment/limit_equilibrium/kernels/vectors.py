"""Operations on short contiguous arrays, written out in whole vectors of the processor.

As loops, they would take long to compile at each of their many uses, and spend their time on
tests for overlap and on remainders.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from otdam.core.arrays import Array

BLOCK = 8
"""``add`` and ``dot`` take arrays of a whole number of blocks."""

_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)
_FAST = ("contract",)

Values = Sequence[ir.Value]
Typed = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Values], ir.Value]]


def _block(builder: ir.IRBuilder, data: ir.Value, number: ir.Value) -> ir.Value:
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [number])


@intrinsic
def _copy(_: Context, source: types.Array, target: types.Array) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        read, written = (context.make_array(target)(context, builder, one) for one in given)
        cgutils.raw_memmove(builder, written.data, read.data, read.nitems, 8)
        return context.get_dummy_value()

    return types.none(source, target), lower


@intrinsic
def _clear(_: Context, target: types.Array) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        written = context.make_array(target)(context, builder, given[0])
        cgutils.memset(builder, written.data, builder.mul(written.nitems, written.itemsize), 0)
        return context.get_dummy_value()

    return types.none(target), lower


@intrinsic
def _add(_: Context, target: types.Array, weight: types.Float, source: types.Array) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        written, read = (context.make_array(target)(context, builder, one) for one in given[::2])
        weights = _VECTOR(ir.Undefined)
        for lane in range(BLOCK):
            weights = builder.insert_element(weights, given[1], cgutils.int32_t(lane))
        with cgutils.for_range(builder, builder.udiv(read.nitems, cgutils.intp_t(BLOCK))) as loop:
            place = _block(builder, written.data, loop.index)
            term = builder.load(_block(builder, read.data, loop.index), align=8)
            term = builder.fmul(weights, term, flags=_FAST)
            total = builder.fadd(builder.load(place, align=8), term, flags=_FAST)
            builder.store(total, place, align=8)
        return context.get_dummy_value()

    return types.none(target, types.float64, source), lower


@intrinsic
def _dot(_: Context, first: types.Array, second: types.Array, number: types.Integer) -> Typed:
    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        arrays = (context.make_array(first)(context, builder, one) for one in given[:2])
        blocks = (builder.load(_block(builder, one.data, given[2]), align=8) for one in arrays)
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        name = f"llvm.vector.reduce.fadd.v{BLOCK}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        terms = [ir.DoubleType()(-0.0), builder.fmul(*blocks)]
        return builder.call(reduce, terms, fastmath=("reassoc",))

    return types.float64(first, second, types.intp), lower


copy: Callable[[Array, Array], None] = _copy  # type: ignore[assignment]
"""Copy one array onto another of the same size."""

clear: Callable[[Array], None] = _clear  # type: ignore[assignment]
"""Fill an array with zeros."""

add: Callable[[Array, float, Array], None] = _add  # type: ignore[assignment]
"""Add to the first array a multiple of the second."""

dot: Callable[[Array, Array, int], float] = _dot  # type: ignore[assignment]
"""The product of two arrays over one block, given by its number."""
