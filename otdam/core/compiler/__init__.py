"""Numba, set up to compile a deep tree of small functions quickly.

By itself Numba optimises each function, and then again inside every caller. Here a function is
only translated, and machine code is made once for each entry point. Kernels release the GIL and
count no references, so they cannot allocate.
"""

from collections.abc import Iterable, Set
from pathlib import Path
from typing import Any

from numba import njit

from otdam.core.compiler.cache import cached, stamp_of
from otdam.core.compiler.deferred import DeferredCompiler, deferred_call
from otdam.core.compiler.kernel import Function, Kernel, compile_ahead
from otdam.core.compiler.pipeline import EntryCompiler, FragmentCompiler, OutlinedCompiler

__all__ = ["Compiler", "Kernel", "cached", "compile_ahead"]


class Compiler:
    """Decorators for kernels, which are cached on disk until a file in ``folders`` changes."""

    def __init__(self, folders: Iterable[Path], fastmath: Set[str] = frozenset()) -> None:
        self._stamp = stamp_of([Path(__file__).parent, *folders])
        self._options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": set(fastmath) or False,
            "_nrt": False,
            "no_cfunc_wrapper": True,
        }

    def kernel(self, function: Function) -> Kernel:
        """For a function that Python calls. Another kernel takes in its source."""
        return Kernel(self._entry(function, EntryCompiler), self.inner(function))

    def inner(self, function: Function) -> Function:
        """For a function that only kernels call. It becomes part of each."""
        return self._fragment(function, FragmentCompiler)

    def outlined(self, function: Function) -> Function:
        """Likewise, but it is never merged into its caller: one long function compiles slowly."""
        return self._fragment(function, OutlinedCompiler)

    def on_demand(self, function: Function) -> Kernel:
        """For a function that is compiled by itself, when Python or a kernel first calls it.

        That suits what is large and has several callers, and what few dams need. It must stand at
        the top of its module, and be annotated as returning numbers or nothing.
        """
        return Kernel(self._entry(function, DeferredCompiler), deferred_call(function))

    def _fragment(self, function: Function, pipeline: type[FragmentCompiler]) -> Function:
        return njit(pipeline_class=pipeline, no_cpython_wrapper=True, **self._options)(function)

    def _entry(self, function: Function, pipeline: type[EntryCompiler]) -> Function:
        return cached(njit(pipeline_class=pipeline, **self._options)(function), self._stamp)
