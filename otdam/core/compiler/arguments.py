"""How compiled functions call each other: an array, or a tuple that holds one, goes by address.

Numba would pass each of the nine words of every table in a tuple, at every call. That takes longer
to compile, and to run, than the work of a small function.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.callconv import CPUCallConv
from numba.core.typing import Signature


class Stored(ir.LoadInstr):
    """A value read from a place that does not change while the function runs."""

    @classmethod
    def at(cls, builder: ir.IRBuilder, address: ir.Value) -> "Stored":
        value = cls(builder.block, address)
        builder._insert(value)
        return value

    @property
    def address(self) -> ir.Value:
        return self.operands[0]


def by_address(kind: types.Type) -> bool:
    """Whether it is an array, or holds one."""
    if isinstance(kind, types.BaseTuple):
        return any(map(by_address, kind))
    return isinstance(kind, types.Array)


def member(builder: ir.IRBuilder, whole: ir.Value, place: int) -> ir.Value:
    """One member of a tuple, which is read by itself if the tuple is stored."""
    if isinstance(whole, Stored):
        return Stored.at(builder, cgutils.gep_inbounds(builder, whole.address, 0, place))
    return builder.extract_value(whole, place)


class _Packer:
    """One LLVM argument for each of Python's."""

    def __init__(self, context: BaseContext, kinds: Sequence[types.Type]) -> None:
        self._addressed = list(map(by_address, kinds))
        forms = zip(map(context.get_value_type, kinds), self._addressed, strict=True)
        self.argument_types = [form.as_pointer() if far else form for form, far in forms]

    def as_arguments(self, builder: ir.IRBuilder, values: Sequence[ir.Value]) -> list[ir.Value]:
        pairs = zip(values, self._addressed, strict=True)
        return [_address(builder, value) if far else value for value, far in pairs]

    def from_arguments(self, builder: ir.IRBuilder, given: Sequence[ir.Argument]) -> list[ir.Value]:
        values = list(given)
        for place, argument in enumerate(given):
            if self._addressed[place]:
                argument.add_attribute("noalias")
                values[place] = Stored.at(builder, argument)
        return values


def _address(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return value.address if isinstance(value, Stored) else cgutils.alloca_once_value(builder, value)


class Convention(CPUCallConv):
    """Numba's own in all but the arguments."""

    def _get_arg_packer(self, kinds: Sequence[types.Type]) -> _Packer:
        return _Packer(self.context, kinds)

    def form(self, signature: Signature) -> ir.FunctionType:
        """The LLVM type of a function."""
        return self.get_function_type(signature.return_type, signature.args)

    def call(
        self,
        builder: ir.IRBuilder,
        callee: ir.Value,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        """Call a function, and leave the caller too if it raises."""
        returned = signature.return_type
        status, result = self.call_function(builder, callee, returned, signature.args, values)
        with cgutils.if_unlikely(builder, status.is_error):
            builder.store(status.excinfoptr, self._get_excinfo_argument(builder.function))
            builder.ret(status.code)
        return result
