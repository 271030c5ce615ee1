"""A compiled function, and its compiling on a second core.

Numba takes one lock in a process, so another process fills the cache.
"""

import contextlib
import functools
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numba import config, typeof, types
from numba.core.dispatcher import Dispatcher

from otdam.core.compiler.cache import is_awaited

Function = Callable[..., Any]

Order = tuple[str, str, tuple[types.Type, ...]]
"""A kernel's module and name, and the types of its arguments."""

PATIENCE = 120.0
"""Seconds that a caller waits for the other process, before it ends that and compiles by itself."""

_PROGRAM = f"""
import gc, os, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__} import fill
fill(pickle.load(sys.stdin.buffer))
os._exit(0)
"""


class Kernel:
    """Python calls ``entry``, and other kernels call ``within``."""

    def __init__(self, entry: Dispatcher, within: Function) -> None:
        functools.update_wrapper(self, entry, updated=())
        self.entry = entry
        self.within = within
        self.wait: Callable[[], None] | None = None

    @functools.cached_property
    def _numba_type_(self) -> types.Type:
        context = self.entry.typingctx
        context.refresh()
        return context.resolve_value_type(self.within)

    def __call__(self, *arguments: object) -> Any:
        if self.wait is not None:
            self.wait()
        return self.entry(*arguments)

    def address(self, given: tuple[types.Type, ...]) -> int:
        """Where its machine code for these types of arguments lies."""
        if self.wait is not None:
            self.wait()
        self.entry.compile(given)
        compiled = self.entry.overloads[given]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    @property
    def is_new(self) -> bool:
        """Whether another process could spare this one its compiling, and none has begun to."""
        return not (self.entry.overloads or self.wait) and is_awaited(self.entry)


def kernel_named(module: str, name: str) -> Kernel:
    """The kernel at the top of a module."""
    return vars(importlib.import_module(module))[name]


class _Helper:
    """The process. It prints a line for each order that it has filled."""

    def __init__(self, orders: Sequence[Order]) -> None:
        self._orders = len(orders)
        self._filled = 0
        self._lock = threading.Lock()
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert self._process.stdin is not None
        with self._process.stdin as pipe:
            pipe.write(pickle.dumps(sys.path) + pickle.dumps(list(orders)))

    def wait(self, count: int) -> None:
        """Until so many orders are filled, or the process has ended."""
        if self._filled >= count or os.getpid() != self._owner:
            return
        with self._lock:
            watchdog = threading.Timer(PATIENCE, self._process.kill)
            watchdog.start()
            try:
                self._read(count)
            finally:
                watchdog.cancel()
                watchdog.join()

    def _read(self, count: int) -> None:
        pipe = self._process.stdout
        assert pipe is not None
        while self._filled < count:
            self._filled = self._filled + 1 if pipe.readline() else self._orders
        if self._filled == self._orders:
            pipe.close()
            self._process.wait()


def compile_ahead(calls: Mapping[Kernel, Sequence[object]]) -> None:
    """Begin to compile kernels in turn, for arguments of the same types as these.

    That takes a second core and an interpreter. Nothing depends on its success.
    """
    new = [kernel for kernel in calls if kernel.is_new]
    if not (new and _has_interpreter() and config.NUMBA_NUM_THREADS > 1):
        return
    orders = [(k.__module__, k.entry.__name__, tuple(map(typeof, calls[k]))) for k in new]
    with contextlib.suppress(OSError):
        helper = _Helper(orders)
        for count, kernel in enumerate(new, 1):
            kernel.wait = functools.partial(helper.wait, count)


def _has_interpreter() -> bool:
    """In a frozen or an embedding program, the executable would start that program again."""
    name = os.path.basename(sys.executable or "").lower()
    return name.startswith("python") and "frozen" not in vars(sys)


def fill(orders: Sequence[Order]) -> None:
    """What the process does."""
    for module, name, given in orders:
        kernel_named(module, name).entry.compile(given)
        print(flush=True)
