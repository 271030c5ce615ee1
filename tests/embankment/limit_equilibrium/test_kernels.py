"""The parts that make the kernels quick give what the plain ones would."""

import gc
import math
import weakref

import numpy as np
import pytest
from numba import typeof

from otdam import LimitEquilibrium
from otdam.embankment.limit_equilibrium.ahead import example_calls
from otdam.embankment.limit_equilibrium.kernels import elementary
from otdam.embankment.limit_equilibrium.kernels.compiling import kernel
from tests.embankment.limit_equilibrium.sections import slope


@kernel
def sine_and_logarithm(angle, number):
    return elementary.sin(angle), elementary.log(number)


def test_the_sine_and_the_logarithm_are_those_of_the_library():
    random = np.random.default_rng(0)
    angles = random.uniform(-7, 7, 2000)
    numbers = np.append(10 ** random.uniform(-30, 30, 1000), random.uniform(0.5, 2, 1000))
    sines, logarithms = np.transpose(list(map(sine_and_logarithm, angles, numbers)))
    assert sines == pytest.approx(np.sin(angles), rel=0, abs=2e-15)
    assert logarithms == pytest.approx(np.log(numbers), rel=2e-15, abs=0)
    assert sine_and_logarithm(0.0, 0.0) == (0.0, -math.inf)
    assert math.isnan(sine_and_logarithm(0.0, -1.0)[1])


def test_what_is_compiled_ahead_is_what_a_search_calls():
    LimitEquilibrium(slope()).solve()
    for called, arguments in example_calls().items():
        assert tuple(map(typeof, arguments)) in called.entry.signatures


def test_a_used_model_is_freed_without_the_collector():
    model = LimitEquilibrium(slope())
    model.evaluate({})
    alive = weakref.ref(model)
    gc.disable()
    try:
        del model
        assert alive() is None
    finally:
        gc.enable()
