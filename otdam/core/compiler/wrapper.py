"""The function through which Python calls a kernel."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.callwrapper import PyCallWrapper
from numba.core.pythonapi import PythonAPI

from otdam.core.compiler.arguments import Convention, Stored, by_address


class Wrapper(PyCallWrapper):
    """Numba's, less its checks of the arguments: the dispatcher chose it by their exact types."""

    def build_wrapper(
        self, api: PythonAPI, builder: ir.IRBuilder, closure: object, given: ir.Value, named: object
    ) -> None:
        kinds = self.fndesc.argtypes
        returned = self.fndesc.restype
        environment = self.get_env(api, builder)
        values = []
        for place, kind in enumerate(kinds):
            address = cgutils.alloca_once(builder, self.context.get_value_type(kind))
            _unbox(api, kind, api.tuple_getitem(given, place), address)
            values.append(Stored.at(builder, address))
        convention = Convention(self.context)
        thread = api.save_thread()
        status, result = convention.call_function(
            builder, self.func, returned, kinds, values, attrs=("noinline",)
        )
        api.restore_thread(thread)
        with builder.if_then(status.is_ok, likely=True):
            builder.ret(api.from_native_return(returned, result, environment))
        convention.raise_error(builder, api, status)
        builder.ret(api.get_null_object())


def _unbox(api: PythonAPI, kind: types.Type, item: ir.Value, address: ir.Value) -> None:
    builder = api.builder
    if isinstance(kind, types.Array):
        api.numba_array_adaptor(item, builder.bitcast(address, api.voidptr))
    elif by_address(kind):
        for place, part in enumerate(kind):
            within = cgutils.gep_inbounds(builder, address, 0, place)
            _unbox(api, part, api.tuple_getitem(item, place), within)
    else:
        builder.store(api.to_native_value(kind, item).value, address)
