"""Shorter LLVM code for what kernels mostly do: calls, arithmetic, tuples and arrays."""

import functools
import operator
from collections.abc import Callable, Sequence

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir
from numba.core.funcdesc import FunctionDescriptor
from numba.core.typing import Signature

from otdam.core.compiler.arguments import Convention, member
from otdam.core.compiler.loops import Loops
from otdam.core.compiler.wrapper import Wrapper

_CALLABLE = (types.Dispatcher, types.Function, types.NumberClass, types.Module)


class Lowering(Loops):
    """Numba's translation, with shortcuts."""

    @functools.cached_property
    def call_conv(self) -> Convention:
        return Convention(self.context)

    def setup_function(self, description: FunctionDescriptor) -> None:
        self.function = self._declared(self.module)
        self.builder = llvm.IRBuilder(self.function.append_basic_block("entry"))
        self.call_helper = self.call_conv.init_call_helper(self.builder)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        module = self.context.create_module("wrapper")
        callee = self._declared(module)
        Wrapper(self.context, module, callee, self.fndesc, self.env, None, release_gil).build()
        self.library.add_ir_module(module)

    def _declared(self, module: llvm.Module) -> llvm.Function:
        form = self.call_conv.form(self.fndesc.restype(*self.fndesc.argtypes))
        return llvm.Function(module, form, self.fndesc.llvm_func_name)

    def lower_assign(self, kind: types.Type, line: ir.Assign) -> llvm.Value:
        if isinstance(kind, _CALLABLE):  # Its type says which it is.
            return self.context.get_constant_null(kind)
        return super().lower_assign(kind, line)

    def lower_expr(self, kind: types.Type, expr: ir.Expr) -> llvm.Value:
        if expr.op == "getattr":
            owner = self.typeof(expr.value.name)
            if isinstance(owner, types.BaseNamedTuple) and expr.attr in owner.fields:
                place = owner.fields.index(expr.attr)
                value = member(self.builder, self.loadvar(expr.value.name), place)
                return self.context.cast(self.builder, value, owner[place], kind)
        return super().lower_expr(kind, expr)

    def lower_call(self, kind: types.Type, expr: ir.Expr) -> llvm.Value:
        called = self.sources.get(expr.func.name)
        if isinstance(called, ir.Global) and called.value is len:
            given = expr.args[0].name
            if isinstance(self.typeof(given), types.Array):
                return self._part(given, "shape", 0)
        return super().lower_call(kind, expr)

    def lower_binop(self, kind: types.Type, expr: ir.Expr, operation: Callable) -> llvm.Value:
        signature = self.fndesc.calltypes[expr]
        plain = all(isinstance(one, types.Float | types.Integer) for one in signature.args)
        if not plain or operation in (operator.pow, operator.ipow):
            return super().lower_binop(kind, expr, operation)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, kind)

    def lower_getitem(
        self, kind: types.Type, expr: ir.Expr, array: ir.Var, index: ir.Var, signature: Signature
    ) -> llvm.Value:
        places = self._places(array, index)
        if places is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        found = signature.return_type
        start = self._start_of(array.name, places)
        if isinstance(found, types.Array):
            value = self._rows(array.name, found, start)
        else:
            value = self.builder.load(start)
        return self.context.cast(self.builder, value, found, kind)

    def lower_setitem(
        self, array: ir.Var, index: ir.Var, value: ir.Var, signature: Signature
    ) -> llvm.Value:
        kind = self.typeof(array.name)
        places = self._places(array, index)
        if places is None or len(places) < kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        number = self._cast_var(value, kind.dtype)
        return self.builder.store(number, self._start_of(array.name, places))

    def _part(self, array: str, name: str, *axis: int) -> llvm.Value:
        place = self.context.data_model_manager[self.typeof(array)].get_field_position(name)
        return self.builder.extract_value(self.loadvar(array), [place, *axis])

    def _places(self, array: ir.Var, index: ir.Var) -> list[llvm.Value] | None:
        """Whole-number indices of a contiguous array, from its start; None for any others."""
        kind = self.typeof(array.name)
        given = self.typeof(index.name)
        several = isinstance(given, types.BaseTuple)
        kinds = list(given) if several else [given]
        if not (
            isinstance(kind, types.Array)
            and kind.layout == "C"
            and isinstance(kind.dtype, types.Float | types.Integer)
            and all(isinstance(one, types.Integer) for one in kinds)
            and not self.context.enable_boundscheck
        ):
            return None
        builder = self.builder
        indices = self.loadvar(index.name)
        places = []
        for axis, one in enumerate(kinds):
            if isinstance(one, types.Literal) and one.literal_value >= 0:
                places.append(cgutils.intp_t(one.literal_value))
                continue
            place = builder.extract_value(indices, axis) if several else indices
            place = self.context.cast(builder, place, one, types.intp)
            if one.signed:
                from_end = builder.add(place, self._part(array.name, "shape", axis))
                negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(negative, from_end, place)
            places.append(place)
        return places

    def _start_of(self, array: str, places: Sequence[llvm.Value]) -> llvm.Value:
        """The address of an entry, or of the first in a row."""
        builder = self.builder
        offset = places[0]
        for axis in range(1, self.typeof(array).ndim):
            offset = builder.mul(offset, self._part(array, "shape", axis))
            if axis < len(places):
                offset = builder.add(offset, places[axis])
        return builder.gep(self._part(array, "data"), [offset])

    def _rows(self, array: str, kind: types.Array, start: llvm.Value) -> llvm.Value:
        """The view of the last axes of an array, from an address."""
        builder = self.builder
        place = self.context.data_model_manager[kind].get_field_position
        view = builder.insert_value(self.context.get_constant_null(kind), start, place("data"))
        view = builder.insert_value(view, self._part(array, "itemsize"), place("itemsize"))
        skipped = self.typeof(array).ndim - kind.ndim
        count = cgutils.intp_t(1)
        for axis in range(kind.ndim):
            size = self._part(array, "shape", skipped + axis)
            stride = self._part(array, "strides", skipped + axis)
            view = builder.insert_value(view, size, [place("shape"), axis])
            view = builder.insert_value(view, stride, [place("strides"), axis])
            count = builder.mul(count, size)
        return builder.insert_value(view, count, place("nitems"))
