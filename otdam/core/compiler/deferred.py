"""Calls from a kernel to a function that is compiled, or read from the cache, on first use."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.typing import Signature
from numba.extending import intrinsic

from otdam.core.compiler.arguments import Convention
from otdam.core.compiler.kernel import Function, kernel_named
from otdam.core.compiler.pipeline import EntryCompiler

_NUMBERS = {None: types.none, bool: types.boolean, int: types.intp, float: types.float64}


class DeferredCompiler(EntryCompiler):
    """Its callers were compiled for the result that the function is annotated with."""

    def define_pipelines(self) -> list[PassManager]:
        self.state.return_type = _numba_type(self.state.func_id.func.__annotations__["return"])
        return super().define_pipelines()


def deferred_call(function: Function) -> Function:
    """What a kernel calls in the place of ``function``."""
    key = function.__module__, function.__name__
    returned = _numba_type(function.__annotations__["return"])

    def typed(typing_context: object, *given: types.Type) -> object:
        signature = returned(*map(types.unliteral, given))
        return signature, functools.partial(_call, key)

    own = inspect.signature(function).parameters
    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    typed.__signature__ = inspect.Signature([first, *own.values()])
    typed.__name__ = function.__name__
    return intrinsic(typed)


def _numba_type(annotation: object) -> types.Type:
    if parts := typing.get_args(annotation):
        return types.Tuple([_numba_type(part) for part in parts])
    return _NUMBERS[annotation]  # type: ignore[index]


@global_compiler_lock
def _address(key: tuple[str, str], given: tuple[types.Type, ...]) -> int:
    return kernel_named(*key).address(given)


def _call(
    key: tuple[str, str],
    context: Any,
    builder: ir.IRBuilder,
    signature: Signature,
    arguments: list[ir.Value],
) -> ir.Value:
    """Call through a pointer, which is null until Python has been asked for it."""
    module = builder.module
    convention = Convention(context)
    slot = ir.GlobalVariable(module, cgutils.voidptr_t, module.get_unique_name(key[1]))
    slot.linkage = "internal"
    slot.initializer = cgutils.voidptr_t(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        request = functools.partial(_address, key, signature.args)
        builder.store(_ask(context, builder, request), slot)
    callee = builder.bitcast(builder.load(slot), convention.form(signature).as_pointer())
    return convention.call(builder, callee, signature, arguments)


def _ask(context: Any, builder: ir.IRBuilder, request: Callable[[], int]) -> ir.Value:
    """Take the GIL and make the request. An error, or Ctrl-C, leaves the kernel as usual."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()

    def checked(value: ir.Value) -> ir.Value:
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, value)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        return value

    function = checked(python.unserialize(python.serialize_object(request)))
    number = python.call_function_objargs(function, [])
    python.decref(function)
    address = python.long_as_voidptr(checked(number))
    python.decref(number)
    python.gil_release(lock)
    return address
