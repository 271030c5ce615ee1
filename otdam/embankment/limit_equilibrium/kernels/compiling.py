"""How the kernels are compiled, and how they index and hold their tables."""

from pathlib import Path
from typing import Any

import numba
import numpy as np

from otdam.core.arrays import Array
from otdam.core.compiler import Compiler
from otdam.embankment.limit_equilibrium.kernels.intrinsics import of_width
from otdam.embankment.section import strength

CAPACITY = 16_456
"""The columns of a slice table. Not a power of two, lest its rows share cache lines."""

intp: Any = numba.intp
uintp: Any = numba.uintp
ONE = uintp(1)

# The fast-math flags leave infinities and NaN alone.
_COMPILER = Compiler(
    [Path(__file__).parent, Path(strength.__file__).parent], {"contract", "reassoc", "arcp", "nsz"}
)
kernel = _COMPILER.kernel
inner = _COMPILER.inner
outlined = _COMPILER.outlined
on_demand = _COMPILER.on_demand


def aligned(rows: int, columns: int, kind: type = np.float64) -> Array:
    """An empty table that starts on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(kind).itemsize
    room = np.empty(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(kind).reshape(rows, columns)


@inner
def index(number: float) -> int:
    """A float as an unsigned index, which needs no test for counting from the end."""
    return uintp(intp(number))


fixed = of_width(CAPACITY)
"""The slice table, with its width known to the compiler."""
