"""How the inner loops of seepage are compiled."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from otdam.core.compiler import Compiler

Offsets = NDArray[np.uint32]
"""Unsigned, so that Numba drops its test for an index that counts from the end."""

_COMPILER = Compiler([Path(__file__).parent])
kernel = _COMPILER.kernel
inner = _COMPILER.inner


def offsets(values: ArrayLike) -> Offsets:
    """Positions in an array, as the kernels take them."""
    return np.ascontiguousarray(values, dtype=np.uint32)
