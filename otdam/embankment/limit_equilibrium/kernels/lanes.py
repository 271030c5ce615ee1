"""One single-precision number for each of 32 realisations, as a value in vector registers.

Lanes add, subtract, multiply and divide, with each other or with a number. LLVM splits them among
the registers that the processor has.
"""

import operator
from collections.abc import Callable, Sequence
from typing import cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.imputils import lower_builtin, lower_cast
from numba.core.typeconv import Conversion
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels.compiling import inner
from otdam.embankment.limit_equilibrium.kernels.intrinsics import Values, data_of, written

LANES = 32
"""Realisations screened together. A shorter block is padded, so no run depends on its batch."""

Lanes = Array
"""As the type checker sees them."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_TABLE = types.Array(types.float32, 2, "C")


class _LanesType(types.Type):
    def can_convert_from(self, context: object, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Float) else None


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@lower_cast(types.Float, _LanesType)
def _broadcast(
    context: BaseContext, builder: ir.IRBuilder, given: types.Type, kind: object, value: ir.Value
) -> ir.Value:
    number = context.cast(builder, value, given, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


class _Arithmetic(AbstractTemplate):
    def generic(self, given: Sequence[types.Type], named: object) -> Signature | None:
        return _LANES(_LANES, _LANES) if _LANES in given else None


def _define(write: Callable[..., ir.Value], *operations: Callable[..., object]) -> None:
    for operation in operations:
        infer_global(operation)(type("Arithmetic", (_Arithmetic,), {}))
        lower_builtin(operation, _LANES, _LANES)(lambda _, builder, __, pair: write(builder, *pair))


_define(ir.IRBuilder.fadd, operator.add, operator.iadd)
_define(ir.IRBuilder.fsub, operator.sub, operator.isub)
_define(ir.IRBuilder.fmul, operator.mul, operator.imul)
_define(ir.IRBuilder.fdiv, operator.truediv, operator.itruediv)


def _row_of(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
    rows = builder.bitcast(data_of(context, builder, given[0]), _VECTOR.as_pointer())
    return builder.gep(rows, [given[1]])


@intrinsic
def _spread(_: object, number: types.Type) -> object:
    return written(_LANES(_LANES), lambda context, builder, given: given[0])


@intrinsic
def _take(_: object, table: types.Type, row: types.Type) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        return builder.load(_row_of(context, builder, given), align=4)

    return written(_LANES(_TABLE, types.intp), write)


@intrinsic
def _put(_: object, table: types.Type, row: types.Type, lanes: types.Type) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> None:
        builder.store(given[2], _row_of(context, builder, given), align=4)

    return written(types.none(_TABLE, types.intp, _LANES), write)


@intrinsic
def _if_above(
    _: object, first: types.Type, second: types.Type, then: types.Type, other: types.Type
) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, given: Values) -> ir.Value:
        return builder.select(builder.fcmp_ordered(">", *given[:2]), *given[2:])

    return written(_LANES(_LANES, _LANES, _LANES, _LANES), write)


@intrinsic
def _all_above(_: object, first: types.Type, second: types.Type) -> object:
    def write(context: BaseContext, builder: ir.IRBuilder, pair: Values) -> ir.Value:
        bits = builder.bitcast(builder.fcmp_ordered(">", *pair), ir.IntType(LANES))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return written(types.boolean(_LANES, _LANES), write)


spread = cast(Callable[[float], Lanes], _spread)
"""A number in every lane."""

take = cast(Callable[[Array, int], Lanes], _take)
put = cast(Callable[[Array, int, Lanes], None], _put)
"""A row of a single-precision table that is ``LANES`` wide."""

if_above = cast(Callable[[Lanes, Lanes | float, Lanes | float, Lanes | float], Lanes], _if_above)
"""In each lane, the third if the first is above the second, and otherwise the fourth."""

all_above = cast(Callable[[Lanes, Lanes], bool], _all_above)


@inner
def at_least(lanes: Lanes, bound: Lanes) -> Lanes:
    """The bound also takes the place of NaN."""
    return if_above(lanes, bound, lanes, bound)


@inner
def at_most(lanes: Lanes, bound: Lanes) -> Lanes:
    return if_above(lanes, bound, bound, lanes)
