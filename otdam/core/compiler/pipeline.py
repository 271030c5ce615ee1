"""Those of Numba's passes that kernels need: loops, numbers, tuples and arrays, and no closures."""

import copy
import gc
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any, ClassVar

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, compiler, ir, ir_utils, typed_passes, typing, untyped_passes
from numba.core.base import BaseContext
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.funcdesc import FunctionDescriptor
from numba.extending import intrinsic

from otdam.core.compiler.arguments import Convention
from otdam.core.compiler.libraries import Entry, Fragment, Outlined
from otdam.core.compiler.lowering import Lowering


def _chooser(comparison: str) -> object:
    """``min`` or ``max`` of two numbers. Numba compiles its own anew for each pair of types."""

    @intrinsic
    def choose(typing_context: typing.Context, first: types.Type, second: types.Type) -> object:
        kind = typing_context.unify_types(types.unliteral(first), types.unliteral(second))

        def generate(
            context: object, builder: Any, signature: object, pair: list[object]
        ) -> object:
            if isinstance(kind, types.Float):
                compare = builder.fcmp_ordered
            else:
                compare = builder.icmp_signed if kind.signed else builder.icmp_unsigned
            return builder.select(compare(comparison, pair[1], pair[0]), pair[1], pair[0])

        return kind(kind, kind), generate

    return choose


_CHOOSERS = {min: _chooser("<"), max: _chooser(">")}
_CASTS = {int: types.intp, float: types.float64}


@register_pass(mutates_CFG=False, analysis_only=False)
class _Simplify(FunctionPass):
    """Write in the numbers that are read from modules, and quick forms of the built-ins."""

    _name = "otdam_simplify"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: compiler.StateDict) -> bool:
        for block in state.func_ir.blocks.values():
            known: dict[str, ir.Assign] = {}
            idle = set()
            for line in block.find_insts(ir.Assign):
                value = line.value
                if isinstance(value, ir.Global) and line.target.is_temp:
                    known[line.target.name] = line
                elif _is(value, "getattr") and (source := known.get(value.value.name)):
                    module = source.value.value
                    number = vars(module).get(value.attr) if type(module) is ModuleType else None
                    if type(number) in (int, float):
                        line.value = ir.Const(number, value.loc)
                        idle.add(id(source))
                elif _is(value, "call") and (source := known.get(value.func.name)):
                    called = source.value
                    if called.value in (int, float):
                        source.value = ir.Global(called.name, _CASTS[called.value], called.loc)
                    elif len(value.args) == 2 and called.value in (min, max):
                        source.value = ir.Global(called.name, _CHOOSERS[called.value], called.loc)
            block.body = [line for line in block.body if id(line) not in idle]
        state.func_ir._definitions = ir_utils.build_definitions(state.func_ir.blocks)
        return True


def _is(value: object, operation: str) -> bool:
    return isinstance(value, ir.Expr) and value.op == operation


class _Typing(typing.Context):
    """Remembers the type of each operation, for which Numba would try every template again."""

    _known: ClassVar[dict[object, typing.Signature]] = {}

    def resolve_function_type(
        self, function: object, given: Sequence[types.Type], named: Mapping[str, types.Type]
    ) -> typing.Signature | None:
        if isinstance(function, types.Dispatcher):
            # Otherwise a function is compiled anew for each constant that it is given.
            given = tuple(map(types.unliteral, given))
        if named or not all(isinstance(one, types.Type | int) for one in given):
            return super().resolve_function_type(function, given, named)
        key = function, *given
        if key not in self._known:
            self._known[key] = super().resolve_function_type(function, given, named)
        return self._known[key]


@register_pass(mutates_CFG=True, analysis_only=False)
class _Translate(typed_passes.BaseNativeLowering):
    _name = "otdam_translate"
    lowering_class = Lowering

    def run_pass(self, state: compiler.StateDict) -> bool:
        state.flags = state.flags.copy()
        state.flags.no_compile = isinstance(state.library, Fragment)
        super().run_pass(state)
        if state.flags.no_compile:
            # Callers look a function up by its entry point. With no machine code, any token does.
            state["cr"] = state.cr._replace(cfunc=_token())
            call = _Call(state.cr.fndesc, state.library)
            state.targetctx._defns[state.cr.cfunc].append(call, state.cr.fndesc.argtypes)
        return True


class _Call:
    """Writes a call to a translated function, whose library Numba then links in."""

    def __init__(self, description: FunctionDescriptor, library: Fragment) -> None:
        self._name = description.llvm_func_name
        self.libs = (library,)

    def __call__(
        self,
        context: BaseContext,
        builder: llvm.IRBuilder,
        signature: typing.Signature,
        values: Sequence[llvm.Value],
    ) -> llvm.Value:
        convention = Convention(context)
        form = convention.form(signature)
        callee = cgutils.get_or_insert_function(builder.module, form, self._name)
        return convention.call(builder, callee, signature, values)


def _token() -> Callable[..., object]:
    """A new built-in function that raises TypeError if Python should call it with arguments."""
    return type("inner_kernel", (), {})().__dir__


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    _Simplify,
    untyped_passes.DeadBranchPrune,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    _Translate,
    typed_passes.NoPythonBackend,
)


class FragmentCompiler(compiler.CompilerBase):
    """Translates a function for others to take in."""

    LIBRARY: ClassVar[type[Fragment | Entry]] = Fragment

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self.LIBRARY(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = copy.copy(state.typingctx)
        state.typingctx.__class__ = _Typing
        passes = PassManager("nopython")
        for one in _PASSES:
            passes.add_pass(one)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Callable[..., object]) -> compiler.CompileResult:
        # Compiling makes millions of objects that stay, and the collector would keep visiting them.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class OutlinedCompiler(FragmentCompiler):
    """Likewise, for others to call."""

    LIBRARY = Outlined


class EntryCompiler(FragmentCompiler):
    """Makes machine code of a function and all that it calls."""

    LIBRARY = Entry
