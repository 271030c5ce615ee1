"""A sine and a logarithm in plain arithmetic: a loop that calls the C library cannot vectorise."""

import math
from collections.abc import Callable
from types import FunctionType, ModuleType

import numpy as np

from otdam.embankment.limit_equilibrium.kernels.compiling import inner
from otdam.embankment.section.strength.law import Line

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(10)))
_LOGARITHM = tuple(2 / (2 * k + 1) for k in reversed(range(10)))
_HALF_ROOT_TWO = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA = 52


def vectorisable(envelope: Callable[..., Line]) -> Callable[..., Line]:
    """A law's function, with these in the place of those of ``math``."""
    stand_in = ModuleType("math")
    vars(stand_in).update(vars(math), sin=sin, log=log)
    return FunctionType(envelope.__code__, envelope.__globals__ | {"math": stand_in})


@inner
def sin(angle: float) -> float:
    """To 1e-15 within a turn."""
    halves = np.rint(angle / math.pi)
    rest = angle - halves * math.pi
    sign = 1.0 - 2.0 * abs(halves - 2.0 * np.rint(0.5 * halves))
    return sign * rest * _series(_SINE, rest * rest)


@inner
def log(number: float) -> float:
    """To rounding, from the power of two that leaves the rest nearest to 1."""
    bits = np.float64(number).view(np.int64)
    twos = (bits - _HALF_ROOT_TWO) >> _MANTISSA
    rest = np.int64(bits - (twos << _MANTISSA)).view(np.float64)
    ratio = (rest - 1.0) / (rest + 1.0)
    found = twos * math.log(2.0) + ratio * _series(_LOGARITHM, ratio * ratio)
    return found if number > 0.0 else -math.inf if number == 0.0 else math.nan


@inner
def _series(terms: tuple[float, ...], x: float) -> float:
    a, b, c, d, e, f, g, h, i, j = terms
    return ((((((((a * x + b) * x + c) * x + d) * x + e) * x + f) * x + g) * x + h) * x + i) * x + j
