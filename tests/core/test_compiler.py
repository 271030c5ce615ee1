import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from numba.core import caching

from otdam.core.compiler import Compiler

KERNELS = """
from pathlib import Path
from otdam.core.compiler import Compiler, compile_ahead
compiler = Compiler([Path(__file__).parent])

@compiler.on_demand
def rare(x: float) -> float:
    return x * {factor}

@compiler.kernel
def scaled(x):
    return rare(x) if x > 0 else x
"""

AHEAD = """
from kernels import *
new = scaled.is_new
compile_ahead({scaled: (0.0,)})
print(new, scaled(1.0), len(scaled.entry.stats.cache_misses))
"""

compiler = Compiler([])


class Pair(NamedTuple):
    table: np.ndarray
    weight: float


@compiler.on_demand
def row_and_corner(pair: Pair, row: int) -> tuple[float, float]:
    total = 0.0
    for value in pair.table[row]:
        total += pair.weight * max(value, 2)
    return total, pair.table[row - 1, -1]


@compiler.on_demand
def untypable(x: float) -> float:
    return x.no_such_attribute


@compiler.kernel
def outer(pair, row):
    return row_and_corner(pair, row) if row >= 0 else (untypable(1.0), 0.0)


@pytest.mark.parametrize("step", [1, 2])
def test_arrays_arrive_whole_and_count_from_the_end(step):
    table = np.arange(15.0).reshape(3, 5)[:, ::step]
    for row in range(3):
        expected = 0.5 * np.maximum(table[row], 2).sum(), table[row - 1, -1]
        assert outer(Pair(table, 0.5), row) == expected


@compiler.kernel
def loops(cube, first, stop):
    total = 0.0
    last = -1
    for i in range(first, stop):
        stop -= 1  # as in Python, the range is already fixed
        for j in range(len(cube[i])):
            if j == 1:
                continue
            for k in range(cube.shape[2] - 1, -1, -2):
                total += cube[i][j][k] * int(cube[i, j][-1] / 2)
        last = i
    return total, last


@pytest.mark.parametrize(("first", "stop"), [(0, 4), (-2, 3), (2, 2), (3, 1)])
def test_loops_and_rows_mean_what_they_do_in_python(first, stop):
    cube = np.arange(60.0).reshape(4, 3, 5)
    assert loops(cube, first, stop) == loops.entry.py_func(cube, first, stop)


def test_python_may_call_what_is_compiled_on_demand():
    assert row_and_corner(Pair(np.ones((2, 3)), 0.5), 1) == (3.0, 1.0)


def test_a_failure_to_compile_on_demand_is_raised():
    with pytest.raises(Exception, match="no_such_attribute"):
        outer(Pair(np.ones((1, 1)), 1.0), -1)


def printed_by(program, folder, kernels):
    (folder / "kernels.py").write_text(kernels)
    settings = os.environ | {"NUMBA_NUM_THREADS": "2", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=folder, env=settings, text=True, timeout=60).split()


@pytest.mark.validation
def test_the_cache_is_filled_ahead_and_follows_the_source(tmp_path):
    for factor, new in ((2.0, True), (2.0, False), (3.0, True)):
        printed = printed_by(AHEAD, tmp_path, KERNELS.format(factor=factor))
        assert printed == [str(new), str(factor), "0"]


@pytest.mark.validation
def test_a_second_process_that_hangs_is_given_up(tmp_path):
    program = f"""
from otdam.core.compiler import kernel
kernel.PATIENCE = 0.1
kernel._PROGRAM = "import time; time.sleep(90)"
{AHEAD}"""
    assert printed_by(program, tmp_path, KERNELS.format(factor=2.0)) == ["True", "2.0", "1"]


@pytest.mark.validation
def test_an_upgrade_may_rename_the_class_of_an_argument(tmp_path):
    for name in ("Former", "Latter"):
        kernels = KERNELS.format(factor=2.0).replace("rare(x) if x > 0 else x", "x.size")
        kernels += f"import collections\n{name} = collections.namedtuple('{name}', 'size')"
        program = f"from kernels import *; print(scaled({name}(5)))"
        assert printed_by(program, tmp_path, kernels) == ["5"]


def test_kernels_run_where_nothing_can_be_written(monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        doubled = compiler.kernel(lambda x: 2 * x)
    assert not doubled.is_new
    assert doubled(4) == 8
