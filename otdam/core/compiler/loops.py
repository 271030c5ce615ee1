"""Plain counted loops, and advice to the vectoriser."""

import functools

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir

from otdam.core.compiler.variables import Registers

_word = llvm.IntType(32)


class Loops(Registers):
    """A loop over a range with no step is a counter and a comparison."""

    def init(self) -> None:
        super().init()
        self._counters: dict[int, tuple[llvm.Value, llvm.Value]] = {}

    def lower_expr(self, kind: types.Type, expr: ir.Expr) -> llvm.Value:
        if expr.op == "getiter" and (call := self._range_behind(expr.value)):
            return self._start(kind, expr, call)
        if expr.op == "iternext" and (counter := self._counters.get(id(self._origin(expr.value)))):
            return self._advance(kind, *counter)
        if expr.op in ("pair_first", "pair_second"):
            pair = self.loadvar(expr.value.name)
            return self.builder.extract_value(pair, int(expr.op == "pair_second"))
        return super().lower_expr(kind, expr)

    def _origin(self, variable: ir.Var) -> object:
        """What a variable was given, through any copies; None if it is given several things."""
        source = self.sources.get(variable.name)
        return self._origin(source) if isinstance(source, ir.Var) else source

    def _range_behind(self, variable: ir.Var) -> ir.Expr | None:
        call = self.sources.get(variable.name)
        if not (variable.is_temp and isinstance(call, ir.Expr) and call.op == "call"):
            return None
        called = self._origin(call.func)
        is_range = isinstance(called, ir.Global) and called.value is range
        return call if is_range and len(call.args) < 3 and not call.vararg else None

    def _start(self, kind: types.Type, expr: ir.Expr, call: ir.Expr) -> llvm.Value:
        ends = [self._cast_var(end, kind.yield_type) for end in call.args]
        first = ends[0] if len(ends) == 2 else ends[0].type(0)
        self._counters[id(expr)] = cgutils.alloca_once_value(self.builder, first), ends[-1]
        return self.context.get_constant_undef(kind)

    def _advance(self, kind: types.Type, counter: llvm.Value, stop: llvm.Value) -> llvm.Value:
        builder = self.builder
        number = builder.load(counter)
        builder.store(builder.add(number, number.type(1), flags=["nsw"]), counter)
        pair = builder.insert_value(self.context.get_constant_undef(kind), number, 0)
        return builder.insert_value(pair, builder.icmp_signed("<", number, stop), 1)

    def end_block(self, label: int) -> None:
        if label in self._loop_ends:
            self.builder.block.terminator.set_metadata("llvm.loop", self._advice)

    @functools.cached_property
    def _loop_ends(self) -> set[int]:
        return {
            label
            for loop in self.graph.loops().values()
            for label, _ in self.graph.predecessors(loop.header)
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
