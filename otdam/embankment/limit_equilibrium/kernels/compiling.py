"""How the kernels are compiled, and helpers that let their loops vectorise."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import float32, types
from numba.core import cgutils
from numba.extending import intrinsic

from otdam.core.arrays import Array
from otdam.core.compiler import Compiler
from otdam.embankment.section import strength

CAPACITY = 16_456
"""The columns of a slice table. Not a power of two, lest its rows share cache lines."""

intp: Any = numba.intp
uintp: Any = numba.uintp
ONE = uintp(1)

# The fast-math flags leave infinities and NaN alone.
_COMPILER = Compiler(
    [Path(__file__).parent, Path(strength.__file__).parent], {"contract", "reassoc", "arcp", "nsz"}
)
kernel = _COMPILER.kernel
inner = _COMPILER.inner
on_demand = _COMPILER.on_demand


def aligned(rows: int, columns: int, kind: type = np.float64) -> Array:
    """An empty table that starts on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(kind).itemsize
    room = np.empty(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(kind).reshape(rows, columns)


@inner
def index(number: float) -> int:
    """A float as an unsigned index, which needs no test for counting from the end."""
    return uintp(intp(number))


@intrinsic
def _lesser(typing_context: Any, first: Any, second: Any) -> Any:
    """``min`` of two numbers that are not NaN. Only so does a loop for the least vectorise."""

    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        flags = ("nnan", "nsz")
        return builder.select(builder.fcmp_ordered("<", *pair, flags=flags), *pair, flags=flags)

    return first(first, first), generate


lesser: Callable[[float, float], float] = _lesser  # type: ignore[assignment]


@intrinsic
def _across(typing_context: Any, table: Any, node: Any, stride: Any, share: Any) -> Any:
    """Two neighbouring entries, each a share of the way to the one ``stride`` further on."""
    kind = types.UniTuple(types.float64, 2)
    pair = ir.VectorType(ir.DoubleType(), 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.extract_value(
            arguments[0], context.data_model_manager[table].get_field_position("data")
        )
        near = builder.gep(data, [arguments[1]])
        far = builder.gep(near, [arguments[2]])
        left, right = (
            builder.load(builder.bitcast(p, pair.as_pointer()), align=8) for p in (near, far)
        )
        shares = pair(ir.Undefined)
        for lane in map(cgutils.int32_t, range(2)):
            shares = builder.insert_element(shares, arguments[3], lane)
        both = builder.fadd(left, builder.fmul(shares, builder.fsub(right, left)))
        entries = [builder.extract_element(both, cgutils.int32_t(lane)) for lane in range(2)]
        return context.make_tuple(builder, kind, entries)

    return kind(table, uintp, uintp, types.float64), generate


pair_across: Callable[[Array, int, int, float], tuple[float, float]] = _across  # type: ignore[assignment]


@intrinsic
def _widened(typing_context: Any, table: Any, width: Any) -> Any:
    """A table of known ``width``: only then can the compiler see that its rows do not overlap."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        rows = builder.extract_value(array.shape, 0)
        array.shape = cgutils.pack_array(builder, [rows, arguments[1]])
        return array._getvalue()

    return table(table, intp), generate


with_width: Callable[[Array, int], Array] = _widened  # type: ignore[assignment]


@intrinsic(prefer_literal=True)
def _column(typing_context: Any, table: Any, row: Any, column: Any, size: Any) -> Any:
    """A constant number of entries of a table, from one row down, as a tuple."""
    kind = types.Tuple([table.dtype] * size.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        entries = []
        for k in range(size.literal_value):
            place = [builder.add(arguments[1], context.get_constant(intp, k)), arguments[2]]
            entries.append(
                builder.load(cgutils.get_item_pointer(context, builder, table, array, place))
            )
        return context.make_tuple(builder, kind, entries)

    return kind(table, intp, intp, size), generate


column_of: Callable[[Array, int, int, int], tuple[float, ...]] = _column  # type: ignore[assignment]


@intrinsic(prefer_literal=True)
def on_stack(typing_context: Any, rows: Any, columns: Any) -> Any:
    """Single-precision scratch of a constant shape, which can overlap no argument."""
    kind = types.Array(float32, 2, "C")
    shape = (rows.literal_value, columns.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(float32), shape[0] * shape[1])
        data.align = 64
        array = context.make_array(kind)(context, builder)
        strides = (4 * shape[1], 4)
        sizes, steps = ([context.get_constant(intp, n) for n in pair] for pair in (shape, strides))
        context.populate_array(
            array, data=data, shape=sizes, strides=steps, itemsize=4, meminfo=None
        )
        return array._getvalue()

    return kind(rows, columns), generate


@intrinsic
def _fixed(typing_context: Any, slices: Any) -> Any:
    """The slice table, with its width known to the compiler."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = context.get_constant(intp, CAPACITY)
        shape = context.data_model_manager[slices].get_field_position("shape")
        return builder.insert_value(arguments[0], width, [shape, 1])

    return slices(slices), generate


fixed: Callable[[Array], Array] = _fixed  # type: ignore[assignment]
