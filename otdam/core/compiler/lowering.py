"""Shorter LLVM code for what kernels mostly do, and advice to the vectoriser."""

import functools
import operator
from collections.abc import Callable

from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower
from numba.core.typing import Signature

from otdam.core.compiler.arguments import completed, each_array
from otdam.core.compiler.libraries import Entry


class Lowering(Lower):
    """Numba's translation, with shortcuts for single entries of arrays and for arithmetic."""

    def extract_function_arguments(self) -> list[llvm.Value]:
        super().extract_function_arguments()
        if isinstance(self.library, Entry):
            complete = functools.partial(each_array, completed, self.context, self.builder)
            self.fnargs = list(map(complete, self.fndesc.argtypes, self.fnargs))
        return list(self.fnargs)

    def lower_getitem(
        self, kind: types.Type, expr: ir.Expr, array: ir.Var, index: ir.Var, signature: Signature
    ) -> llvm.Value:
        pointer = self._entry_pointer(array, index)
        if pointer is None:
            return super().lower_getitem(kind, expr, array, index, signature)
        value = self.builder.load(pointer)
        return self.context.cast(self.builder, value, signature.return_type, kind)

    def lower_setitem(
        self, array: ir.Var, index: ir.Var, value: ir.Var, signature: Signature
    ) -> llvm.Value:
        pointer = self._entry_pointer(array, index)
        if pointer is None:
            return super().lower_setitem(array, index, value, signature)
        return self.builder.store(self._cast_var(value, self.typeof(array.name).dtype), pointer)

    def lower_binop(self, kind: types.Type, expr: ir.Expr, operation: Callable) -> llvm.Value:
        signature = self.fndesc.calltypes[expr]
        plain = all(isinstance(one, types.Float | types.Integer) for one in signature.args)
        if not plain or operation in (operator.pow, operator.ipow):
            return super().lower_binop(kind, expr, operation)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, kind)

    def _entry_pointer(self, array: ir.Var, index: ir.Var) -> llvm.Value | None:
        """The address of one number in a contiguous array; None for any other indexing."""
        kind = self.typeof(array.name)
        given = self.typeof(index.name)
        several = isinstance(given, types.BaseTuple)
        kinds = list(given) if several else [given]
        if not (
            isinstance(kind, types.Array)
            and (kind.layout, kind.ndim) == ("C", len(kinds))
            and isinstance(kind.dtype, types.Float | types.Integer)
            and all(isinstance(one, types.Integer) for one in kinds)
            and not self.context.enable_boundscheck
        ):
            return None
        builder = self.builder
        model = self.context.data_model_manager[kind]
        whole = self.loadvar(array.name)
        indices = self.loadvar(index.name)
        offset = None
        for axis, one in enumerate(kinds):
            place = builder.extract_value(indices, axis) if several else indices
            place = self.context.cast(builder, place, one, types.intp)
            size = builder.extract_value(whole, [model.get_field_position("shape"), axis])
            if one.signed and not (isinstance(one, types.Literal) and one.literal_value >= 0):
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, size), place)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(builder.extract_value(whole, model.get_field_position("data")), [offset])

    def post_block(self, block: ir.Block) -> None:
        super().post_block(block)
        if id(block) in self._loop_ends:
            self.builder.block.terminator.set_metadata("llvm.loop", self._advice)

    @functools.cached_property
    def _loop_ends(self) -> set[int]:
        graph = compute_cfg_from_blocks(self.blocks)
        return {
            id(self.blocks[label])
            for loop in graph.loops().values()
            for label, _ in graph.predecessors(loop.header)
            if label in loop.body
        }

    @functools.cached_property
    def _advice(self) -> llvm.MDValue:
        """Loops here are short: unrolled, they would run in their scalar remainders.

        With AVX-512 a mask does away with the remainder.
        """
        hints = [["llvm.loop.unroll.runtime.disable"], ["llvm.loop.interleave.count", _word(1)]]
        if "+avx512f" in self.context.codegen().magic_tuple()[2]:
            hints.append(["llvm.loop.vectorize.predicate.enable", llvm.IntType(1)(1)])
        nodes = [self.module.add_metadata(hint) for hint in hints]
        advice = llvm.MDValue(self.module, [], name=str(len(self.module.metadata)))
        advice.operands = (advice, *nodes)
        return advice


_word = llvm.IntType(32)
