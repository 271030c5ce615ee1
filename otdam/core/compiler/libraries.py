"""Where translated functions wait, and where they are joined and turned into machine code."""

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import CodeLibrary, JITCodeLibrary


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout


class Fragment(_Unoptimised):
    """One function as it was translated, with a list of those that it calls."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        return self._final_module


class Outlined(Fragment):
    """One that stays a function in the machine code."""

    def finalize(self) -> None:
        for function in self.get_defined_functions():
            function.add_function_attribute("noinline")
        super().finalize()


class Entry(_Unoptimised):
    """A function with all that it calls, optimised as a whole."""

    def finalize(self) -> None:
        self._exported = [function.name for function in self.get_defined_functions()]
        reached: dict[CodeLibrary, None] = {}
        _gather(self, reached)
        # Numba's own helpers are linked only if they are called by then, so they come last.
        self._linking_libraries = sorted(reached, key=lambda one: not isinstance(one, Fragment))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.name not in self._exported:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=min(int(config.OPT), 2))
        options.loop_vectorization = True
        options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _gather(library: CodeLibrary, reached: dict[CodeLibrary, None]) -> None:
    for called in library._linking_libraries:
        if called not in reached:
            reached[called] = None
            if isinstance(called, Fragment):
                _gather(called, reached)
