"""Short vectors of numbers that kernels hold in registers, with the usual arithmetic.

By itself LLVM vectorises only an innermost loop, and only over a few arrays. That suits neither
the tiles of a factorisation nor the thirty rows that an integration point reads.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from otdam.core.arrays import Array
from otdam.core.compiler import Function

LANES = 8
"""A cache line: one register of AVX-512, or two of AVX2."""

Lanes = Array
"""In annotations, a vector in a kernel."""

_LANE = ir.IntType(32)
Operands = list[ir.Value]


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line."""
    room = np.empty(math.prod(shape) + LANES)
    start = -(room.ctypes.data // room.itemsize) % LANES
    return room[start : start + math.prod(shape)].reshape(shape)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.machine = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"lanes{width}")


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.machine))


def _spread(builder: ir.IRBuilder, number: ir.Value, width: int) -> ir.Value:
    one = builder.insert_element(ir.VectorType(number.type, width)(None), number, _LANE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_LANE, width)(None))


def _larger(builder: ir.IRBuilder, one: ir.Value, other: ir.Value) -> ir.Value:
    """NaN if either is."""
    wins = builder.or_(
        builder.fcmp_ordered(">", other, one), builder.fcmp_unordered("uno", other, other)
    )
    return builder.select(wins, other, one)


def _call(name: str, builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    kind = ir.FunctionType(vector.type, [vector.type])
    name = f"llvm.{name}.v{vector.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _first_vector(*kinds: types.Type) -> _Vector | None:
    return next((kind for kind in kinds if isinstance(kind, _Vector)), None)


def _define(function: Callable[..., object], emit: Callable[..., ir.Value], count: int) -> None:
    """Let a function of one or two arguments act lane by lane. A number stands in every lane."""

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Operands
    ) -> ir.Value:
        operands = []
        for value, kind in zip(given, signature.args, strict=True):
            if isinstance(kind, _Vector):
                operands.append(value)
            else:
                number = context.cast(builder, value, kind, types.float64)
                operands.append(_spread(builder, number, signature.return_type.machine.count))
        return emit(builder, *operands)

    if count == 1:
        type_callable(function)(lambda _: lambda one: _first_vector(one))
        lower_builtin(function, _Vector)(lower)
        return
    type_callable(function)(lambda _: lambda one, other: _first_vector(one, other))
    for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(function, *pair)(lower)


for _function, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.isub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
}.items():
    _define(_function, functools.partial(_emit, flags=["contract"]), 2)
_define(operator.neg, ir.IRBuilder.fneg, 1)
_define(abs, functools.partial(_call, "fabs"), 1)


def sqrt(vector: Lanes) -> Lanes:
    """The root of each lane."""
    return np.sqrt(vector)


def maximum(one: Lanes, other: Lanes) -> Lanes:
    """The larger in each lane, or NaN."""
    return np.maximum(one, other)


def total(vector: Lanes) -> float:
    """The sum of the lanes."""
    return float(vector.sum())


def largest(vector: Lanes) -> float:
    """The largest lane, or NaN."""
    return float(vector.max())


def _define_fold(function: Callable[[Lanes], float], emit: Callable[..., ir.Value]) -> None:
    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, given: Operands
    ) -> ir.Value:
        vector = given[0]
        while half := vector.type.count // 2:
            halves = (ir.VectorType(_LANE, half)(list(range(k, k + half))) for k in (0, half))
            vector = emit(builder, *(builder.shuffle_vector(vector, vector, h) for h in halves))
        return builder.extract_element(vector, _LANE(0))

    type_callable(function)(lambda _: lambda vector: types.float64)
    lower_builtin(function, _Vector)(lower)


_define(sqrt, functools.partial(_call, "sqrt"), 1)
_define(maximum, _larger, 2)
_define_fold(total, ir.IRBuilder.fadd)
_define_fold(largest, _larger)


def _address(
    context: BaseContext, builder: ir.IRBuilder, array: types.Array, given: Operands, kind: _Vector
) -> ir.Value:
    place = context.data_model_manager[array].get_field_position("data")
    entry = builder.gep(builder.extract_value(given[0], place), [given[1]])
    return builder.bitcast(entry, kind.machine.as_pointer())


def _load(_: object, array: types.Array, offset: types.Type, width: types.Literal) -> object:
    """So many entries of a contiguous array, from an offset into all of it. Nothing is checked."""
    kind = _Vector(width.literal_value)

    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Operands) -> object:
        return builder.load(_address(context, builder, array, given, kind), align=8)

    return (kind(array, types.intp, width), lower) if array.layout == "C" else None


def _store(_: object, array: types.Array, offset: types.Type, kind: _Vector) -> object:
    """The inverse of ``load``."""

    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Operands) -> object:
        builder.store(given[2], _address(context, builder, array, given, kind), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, kind), lower) if array.layout == "C" else None


def _zeros(_: object, width: types.Literal) -> object:
    """A vector of so many zeros."""
    kind = _Vector(width.literal_value)
    return kind(width), lambda *_: kind.machine(None)


def _leading(_: object, kind: _Vector, count: types.Type) -> object:
    """The first lanes of a vector, and zero in the rest."""
    width = kind.machine.count

    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Operands) -> object:
        places = ir.VectorType(given[1].type, width)(list(range(width)))
        kept = builder.icmp_signed("<", places, _spread(builder, given[1], width))
        return builder.select(kept, given[0], kind.machine(None))

    return kind(kind, types.intp), lower


def _lane(_: object, kind: _Vector, place: types.Type) -> object:
    """One number of a vector."""

    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Operands) -> object:
        return builder.extract_element(*given)

    return types.float64(kind, types.intp), lower


def _in_kernels(typed: Callable[..., object], literal: bool = False) -> Function:
    return cast(Function, intrinsic(prefer_literal=literal)(typed))


lane: Callable[[Lanes, int], float] = _in_kernels(_lane)
load: Callable[[Array, int, int], Lanes] = _in_kernels(_load, literal=True)
store: Callable[[Array, int, Lanes], None] = _in_kernels(_store)
zeros: Callable[[int], Lanes] = _in_kernels(_zeros, literal=True)
leading: Callable[[Lanes, int], Lanes] = _in_kernels(_leading)
