"""The parts of the non-circular search, each against something independent."""

import numpy as np
import pytest
import shapely
from numba import typeof
from scipy import optimize

import otdam
from otdam.embankment.limit_equilibrium import polyline_finder
from otdam.embankment.limit_equilibrium.ahead import polyline_calls
from otdam.embankment.limit_equilibrium.kernels import convex, gradient, quadratic, scoring
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import kernel
from otdam.embankment.limit_equilibrium.kernels.creases import place_end
from tests.embankment.cases import CASES
from tests.embankment.non_circular_cases import BOUNDED, CRACKS, seamed_slope


def test_the_hull_agrees_with_shapely():
    random = np.random.default_rng(0)
    for _ in range(20):
        shape = np.zeros((convex.ROWS, 9))
        x, y = shape[:2] = np.arange(9) + 0.5 * random.random(9), 0.4 * random.random(9)
        shape[convex.HEADER, convex.COUNT] = 9
        assert convex.make_convex(shape, 1e-9)
        hull = shapely.MultiPoint(np.column_stack([x, y])).convex_hull
        lowest = [(hull & shapely.LineString([(at, -1), (at, 2)])).bounds[1] for at in x]
        assert shape[convex.Y] == pytest.approx(lowest)


def test_the_ends_are_eased_to_their_steepest():
    shape = np.zeros((convex.ROWS, 9))
    shape[:2, :4] = (0, 0.1, 20, 21), (10, 0, -3, 0)
    shape[convex.HEADER, convex.COUNT] = 4
    assert convex.make_convex(shape, 1e-9)
    run, rise = np.diff(shape[:2, :4])
    assert np.degrees(np.arctan2(rise, run))[[0, -1]] == pytest.approx([-85, 45])


def test_the_kernels_compiled_ahead_are_those_that_a_search_calls():
    otdam.LimitEquilibrium(*seamed_slope(0), surface=otdam.NonCircularSearch()).solve()
    for called, arguments in polyline_calls().items():
        assert called.entry.signatures == [tuple(map(typeof, arguments))]


@kernel
def least(model, count):
    quadratic.minimise(model, count, 1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_of_a_quadratic_under_bounds_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    size = 12
    count = 20
    root = random.normal(size=(size, size))
    hessian = root @ root.T + np.eye(size)
    rows = random.normal(size=(count, size))
    slack = np.maximum(random.normal(0.05, 0.1, count), 0)
    model = polyline_finder.workspace(size // 2).model
    for table in (model.inverse, model.rows):
        table[:] = 0
    model.inverse[:size, :size] = np.linalg.inv(hessian)
    # The last bound is given twice, as happens along a boundary.
    model.rows[: count + 1, :size] = *rows, rows[-1]
    model.terms[: count + 1, quadratic.SLACK] = *slack, slack[-1]
    model.terms[:, quadratic.STOP] = size
    least(model, count + 1)
    reference = optimize.minimize(
        lambda move: rows[0] @ move + 0.5 * move @ hessian @ move,
        np.zeros(size),
        constraints=optimize.LinearConstraint(rows[1:], -slack[1:]),
        tol=1e-14,
    )
    assert model.move[:size] == pytest.approx(reference.x, abs=1e-5)


@kernel
def solved(job, values, shape, variable, step):
    """The logarithm of the factor and lambda, after a step in one variable."""
    i = variable // 2
    if 0 < i < convex.last_of(shape):
        shape[variable % 2, i] += step
    elif variable % 2 == 0:
        place_end(job, shape, min(i, 1), shape[convex.HEADER, convex.ENTRY + min(i, 1)] + step)
    factor = 0.0
    for _ in range(3):
        factor = scoring.solve(job, values, shape, factor)
        shape[convex.HEADER, convex.FACTOR] = factor
        shape[convex.HEADER, convex.SCALE] = job.state[at.SCALE]
    return np.log(factor), job.state[at.SCALE]


@kernel
def differentiate(job, values, shape, room):
    return gradient.differentiate(job, values, shape, room.segments, room.slopes)


def of_case(case, method, crack=None):
    search = otdam.NonCircularSearch()
    return otdam.LimitEquilibrium(case.dam, case.load, method, case.face, search, crack)


MODELS = {
    "wet, shaken seams": lambda: otdam.LimitEquilibrium(
        *seamed_slope(3), surface=otdam.NonCircularSearch()
    ),
    "pond, core and crack": lambda: of_case(
        BOUNDED["baker_leshchinsky"], "morgenstern-price", CRACKS["baker_leshchinsky"]
    ),
    "curved envelope": lambda: of_case(CASES["charles_soares_power"], "spencer"),
}


@pytest.mark.validation
@pytest.mark.parametrize("name", MODELS)
def test_the_derivatives_agree_with_differences_of_whole_solutions(name):
    model = MODELS[name]()
    ((finder, _, table),) = model._preparation.finders({}, 1)
    job = finder._job()
    (shape,) = finder._polygons(finder.circles.find(table).shapes)
    # Off the corners and boundaries, where the derivatives have two sides.
    for variable, step in enumerate(np.random.default_rng(0).uniform(0.02, 0.05, 16)):
        shape[convex.PIECES] = 5
        solved(job, table[0], shape, variable, step if variable % 2 else -step)
    room = polyline_finder.workspace(finder.width)
    assert differentiate(job, table[0], shape, room)
    ahead, behind = (
        np.array([solved(job, table[0], shape.copy(), variable, step) for variable in range(16)])
        for step in (1e-3, -1e-3)
    )
    differences = (ahead - behind) / 2e-3
    for found, expected in zip(room.slopes[:, :16], differences.T, strict=True):
        assert found == pytest.approx(expected, abs=0.005 * np.abs(expected).max())
