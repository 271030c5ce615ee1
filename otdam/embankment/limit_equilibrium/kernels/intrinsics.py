"""What kernels must tell LLVM, and cannot say in Python, for their loops to be quick."""

from collections.abc import Callable, Sequence
from typing import cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from otdam.core.arrays import Array

Values = Sequence[ir.Value]
Write = Callable[[BaseContext, ir.IRBuilder, Values], ir.Value | None]


def written(signature: Signature, write: Write) -> object:
    """An intrinsic's types and its code, as Numba wants them."""
    return signature, lambda context, builder, _, given: write(context, builder, given)


def data_of(context: BaseContext, builder: ir.IRBuilder, array: ir.Value) -> ir.Value:
    """The address of an array's first entry."""
    return builder.extract_value(array, _place(context, "data"))


def _place(context: BaseContext, field: str) -> int:
    return int(context.data_model_manager[types.float64[::1]].get_field_position(field))


def of_width(width: int) -> Callable[[Array], Array]:
    """Marks a table as so wide. Only then can the compiler see that its rows do not overlap."""

    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        return builder.insert_value(given[0], cgutils.intp_t(width), [_place(context, "shape"), 1])

    return cast(Callable[[Array], Array], intrinsic(lambda _, table: written(table(table), write)))


@intrinsic
def _lesser(_: object, first: types.Type, second: types.Type) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, pair: Values) -> ir.Value:
        flags = ("nnan", "nsz")
        return builder.select(builder.fcmp_ordered("<", *pair, flags=flags), *pair, flags=flags)

    return written(first(first, first), write)


lesser = cast(Callable[[float, float], float], _lesser)
"""``min`` of two numbers that are not NaN. Only so does a loop for the least vectorise."""


@intrinsic
def _rarely(_: object, condition: types.Type) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        form = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, form, "llvm.expect.i1")
        return builder.call(expect, [given[0], cgutils.false_bit])

    return written(types.boolean(types.boolean), write)


rarely = cast(Callable[[bool], bool], _rarely)
"""A condition whose branch, rather than the other, must save the registers that it needs."""


@intrinsic
def _pair_across(
    _: object, table: types.Type, node: types.Type, stride: types.Type, share: types.Type
) -> object:
    kind = types.UniTuple(types.float64, 2)
    pair = ir.VectorType(ir.DoubleType(), 2)
    lanes = [cgutils.int32_t(0), cgutils.int32_t(1)]

    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        near = builder.gep(data_of(context, builder, given[0]), [given[1]])
        far = builder.gep(near, [given[2]])
        left = builder.load(builder.bitcast(near, pair.as_pointer()), align=8)
        right = builder.load(builder.bitcast(far, pair.as_pointer()), align=8)
        shares = pair(ir.Undefined)
        for lane in lanes:
            shares = builder.insert_element(shares, given[3], lane)
        both = builder.fadd(left, builder.fmul(shares, builder.fsub(right, left)))
        return context.make_tuple(builder, kind, [builder.extract_element(both, k) for k in lanes])

    return written(kind(table, types.uintp, types.uintp, types.float64), write)


pair_across = cast(Callable[[Array, int, int, float], tuple[float, float]], _pair_across)
"""The entry ``node`` and the next, each a ``share`` of the way to the one ``stride`` further on."""


@intrinsic(prefer_literal=True)
def _column_of(
    _: object, table: types.Array, row: types.Type, column: types.Type, size: types.Literal
) -> object:
    kind = types.Tuple([table.dtype] * size.literal_value)

    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        array = context.make_array(table)(context, builder, given[0])
        entries = []
        for k in range(size.literal_value):
            place = [builder.add(given[1], cgutils.intp_t(k)), given[2]]
            entries.append(
                builder.load(cgutils.get_item_pointer(context, builder, table, array, place))
            )
        return context.make_tuple(builder, kind, entries)

    return written(kind(table, types.intp, types.intp, size), write)


column_of = cast(Callable[[Array, int, int, int], tuple[float, ...]], _column_of)
"""A constant number of entries of a table, from one row down, as a tuple."""


@intrinsic(prefer_literal=True)
def _on_stack(_: object, rows: types.Literal, columns: types.Literal) -> object:
    kind = types.Array(types.float32, 2, "C")
    shape = (rows.literal_value, columns.literal_value)

    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        data = cgutils.alloca_once(builder, ir.FloatType(), shape[0] * shape[1])
        data.align = 64
        array = context.make_array(kind)(context, builder)
        sizes = list(map(cgutils.intp_t, shape))
        steps = list(map(cgutils.intp_t, (4 * shape[1], 4)))
        context.populate_array(
            array, data=data, shape=sizes, strides=steps, itemsize=4, meminfo=None
        )
        return array._getvalue()

    return written(kind(rows, columns), write)


on_stack = cast(Callable[[int, int], Array], _on_stack)
"""Single-precision scratch of a constant shape, which can overlap no argument."""
