"""Rackwitz and Fiessler's iteration on all the circles of a search at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from otdam.assessment.least_index import closed_form
from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium import LimitEquilibrium
from otdam.problem import Problem

Linearise = Callable[[Indices, Array], tuple[Array, Array]]
"""For some circles, each at its own standard point: the margins and their gradients."""

ITERATIONS = 6
LONGEST_MOVE = 4.0
STEP = 0.02
# By differences a circle costs a run for each column, so only as many are tried as this allows.
RUNS = 30_000
FEWEST_CIRCLES = 100
NUMBERS_AT_ONCE = 2_000_000


def screen(problem: Problem, model: LimitEquilibrium) -> tuple[Array, Array]:
    """Rough indices and standard design points of the circles of a search; inf if there is none.

    ``model`` is the problem's, at the inputs' means.
    """
    circles = model.candidates()
    # A new water state for each run would cost more than the rest of the study. The screening
    # only proposes starts, so it keeps the mean one.
    names = [name for name in problem.inputs if name not in model.water_parameters]
    if not names:
        return np.empty(0), np.empty((0, problem.dimension))
    if problem.threshold == 1 and not problem.space.fields and closed_form.applies(model, names):
        linearise = _by_closed_form(problem, closed_form.ClosedForm(model, circles), names)
    else:
        circles = _thinned(model, circles, max(RUNS // (problem.dimension + 1), FEWEST_CIRCLES))
        linearise = _by_differences(problem, model, circles, names)
    return _iterate(linearise, len(circles), problem.dimension)


def _iterate(linearise: Linearise, count: int, dimension: int) -> tuple[Array, Array]:
    indices = np.full(count, np.inf)
    u = np.zeros((count, dimension))
    rows = np.arange(count)
    for iteration in range(ITERATIONS):
        batches = math.ceil(len(rows) * (dimension + 8) ** 2 / NUMBERS_AT_ONCE)
        parts = [linearise(batch, u[batch]) for batch in np.array_split(rows, batches)]
        margin, gradient = (np.concatenate(part) for part in zip(*parts, strict=True))
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = np.linalg.norm(gradient, axis=1)
            index = (margin - np.sum(gradient * u[rows], axis=1)) / slope
            move = -(index / slope)[:, None] * gradient - u[rows]
        solved = np.isfinite(move).all(axis=1)
        indices[rows] = np.where(solved, index, np.inf)
        rows = rows[solved]
        move = move[solved]
        lengths = np.linalg.norm(move, axis=1)
        u[rows] += move / np.maximum(lengths / LONGEST_MOVE, 1.0)[:, None]
        # Linearised at the medians an index can be half too large, so the first cut is generous.
        least = max(abs(indices.min()), 1.0)
        slack = 1.0 + (least if iteration == 0 else 0.5)
        rows = rows[(lengths > 0.02) & (indices[rows] < indices.min() + slack)]
        if not len(rows):
            break
    return indices, u


def _with_steps(problem: Problem, u: Array, names: list[str]) -> dict[str, Any]:
    """The model's values at each point, followed by those at a step along each column."""
    steps = STEP * np.eye(problem.dimension + 1, problem.dimension, k=-1)
    x = problem.from_standard((u[:, None] + steps).reshape(-1, problem.dimension))
    return {name: value for name, value in problem.values(x).items() if name in names}


def _by_closed_form(problem: Problem, form: closed_form.ClosedForm, names: list[str]) -> Linearise:
    def linearise(rows: Indices, u: Array) -> tuple[Array, Array]:
        values = {n: v.reshape(len(u), -1) for n, v in _with_steps(problem, u, names).items()}
        margin, derivatives = form(rows, {name: v[:, 0] for name, v in values.items()})
        jacobian = np.array([v[:, 1:] - v[:, :1] for v in values.values()]) / STEP
        return margin, np.einsum("ci,icj->cj", derivatives, jacobian)

    return linearise


def _by_differences(
    problem: Problem, model: LimitEquilibrium, circles: Array, names: list[str]
) -> Linearise:
    threshold = problem.require_threshold("CriticalReliability")

    def linearise(rows: Indices, u: Array) -> tuple[Array, Array]:
        factors = model.evaluate_on(circles[rows], _with_steps(problem, u, names))
        factors = np.where(np.isfinite(factors), factors, np.nan).reshape(len(u), -1)
        return factors[:, 0] - threshold, (factors[:, 1:] - factors[:, :1]) / STEP

    return linearise


def _thinned(model: LimitEquilibrium, circles: Array, most: int) -> Array:
    """Some of the circles: densely those of low factor of safety, ever more thinly the others."""
    if len(circles) <= most:
        return circles
    order = np.argsort(model.evaluate_on(circles, {}))
    ranks = np.arange(most) + (len(circles) - most) * np.linspace(0, 1, most) ** 3
    return circles[order[ranks.astype(int)]]


def distinct_starts(indices: Array, u: Array, most: int = 5) -> list[Array]:
    """The design points of the lowest circles, one for each direction in which they lie."""
    radii = np.linalg.norm(u, axis=1)
    left = indices < indices.min(initial=np.inf) + 1.0
    starts = list[Array]()
    while left.any() and len(starts) < most:
        row = int(np.argmin(np.where(left, indices, np.inf)))
        starts.append(u[row])
        left &= u @ u[row] < 0.85 * radii * radii[row]
        left[row] = False
    return starts
