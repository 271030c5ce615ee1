"""The samples of one strength for every curve, without inverting a distribution for each.

A quantile is a smooth function of the mean. Chebyshev panels give it to nine digits from about a
hundred means, so a matrix product replaces the 10⁸ inversions of a large family.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot
from numpy.polynomial import chebyshev
from scipy import special

from otdam.core.arrays import Array, Indices
from otdam.core.model import Model
from otdam.study.fragility.epistemic import Means

ORDER = 17
TOLERANCE = 1e-9
MOST_NODES = 600
NODES = chebyshev.chebpts2(ORDER)
TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1))
SCORE_NODES = chebyshev.chebpts2(97)
# Up to here the tangent of an angle is about as smooth as the angle.
SAFE_ANGLE = 80.0

Block = Callable[[slice], tuple[Array, int]]
"""From some samples to their values as the model uses them, and how many left their range."""


def is_angle(model: Model, name: str) -> bool:
    """Whether a strength acts through its tangent."""
    return model.quantity(name).unit == "degrees"


def as_used(angle: bool, values: Array) -> Array:
    """A strength as it multiplies its term of the factor of safety."""
    return np.tan(np.radians(values)) if angle else values


@dataclass(frozen=True, eq=False)
class MovedStrength:
    """A curve's samples are its row of ``weights`` times the samples of the ``nodes``."""

    name: str
    means: Means
    nodes: list[ot.Distribution]
    weights: Array

    @classmethod
    def of(cls, name: str, means: Means, reach: float) -> "MovedStrength | None":
        """For standard normal scores up to ``reach``; None if too many nodes would be needed."""
        drawn = means.drawn[name]
        scores = np.linspace(-reach, reach, 41)
        angle = is_angle(means.problem.model, name)
        pending = [np.argsort(drawn)]
        nodes: list[ot.Distribution] = []
        panels = []
        while pending:
            curves = pending.pop()
            own = drawn[curves]
            middle = (own[-1] + own[0]) / 2
            half = (own[-1] - own[0]) / 2
            distinct = np.unique(own)
            few = len(distinct) <= ORDER
            moved = [means.moved(name, m) for m in (distinct if few else middle + half * NODES)]
            if few or _smooth(angle, _table(moved, scores)):
                weights = own[:, None] == distinct if few else _cardinal((own - middle) / half)
                panels.append((curves, slice(len(nodes), len(nodes) + len(moved)), weights))
                nodes += moved
            else:
                pending += [curves[own <= middle], curves[own > middle]]
            if ORDER * (len(panels) + len(pending)) > MOST_NODES:
                return None
        matrix = np.zeros((len(drawn), len(nodes)))
        for curves, columns, weights in panels:
            matrix[curves, columns] = weights
        return cls(name, means, nodes, matrix)

    def at(self, scores: Array) -> Callable[[Indices], Block]:
        """For some curves, the samples with these standard normal scores."""
        name = self.name
        problem = self.means.problem
        table = _samples(self.nodes, scores)
        limits = problem.model.quantity(name)
        angle = is_angle(problem.model, name)
        highest = SAFE_ANGLE if angle else limits.upper
        ready = limits.lower <= table.min() and table.max() <= highest
        if ready:
            table = as_used(angle, table)

        def block(weights: Array, rows: Array, samples: slice) -> tuple[Array, int]:
            drawn = weights @ rows[:, samples]
            if ready:
                return drawn, 0
            kept = np.clip(drawn, limits.lower, limits.upper)
            beyond = np.count_nonzero(kept != drawn)
            return as_used(angle, kept if problem.clip else drawn), int(beyond)

        def for_curves(curves: Indices) -> Block:
            used = self.weights[curves].any(axis=0)
            return functools.partial(block, self.weights[curves][:, used], table[used])

        return for_curves


def _cardinal(points: Array) -> Array:
    """What the value at each of ``NODES`` counts for at some points between -1 and 1."""
    return np.asarray(chebyshev.chebvander(points, ORDER - 1) @ TO_COEFFICIENTS)


def _table(nodes: Sequence[ot.Distribution], scores: Array) -> Array:
    probabilities = ot.Point(special.ndtr(scores))
    return np.array([np.ravel(node.computeQuantile(probabilities)) for node in nodes])


def _samples(nodes: Sequence[ot.Distribution], scores: Array) -> Array:
    """``_table``, from a series in the score if that converges. Threads cannot share OpenTURNS."""
    degree = len(SCORE_NODES) - 1
    if len(scores) > 10 * degree:
        reach = np.abs(scores).max()
        table = _table(nodes, reach * SCORE_NODES)
        series = np.linalg.solve(chebyshev.chebvander(SCORE_NODES, degree), table.T)
        # A monotone function cannot hide a jump or a corner between the points.
        if np.abs(series[-8:]).max() <= 0.01 * TOLERANCE * np.median(np.abs(table)):
            return np.asarray(series.T @ chebyshev.chebvander(scores / reach, degree).T)
    return _table(nodes, scores)


def _smooth(angle: bool, table: Array) -> bool:
    """Whether the last Chebyshev coefficients vanish, for the values and for their tangents."""
    trials = [table]
    if angle:
        trials.append(as_used(angle, table[:, np.abs(table).max(axis=0) <= SAFE_ANGLE + 5]))
    return all(
        np.abs(TO_COEFFICIENTS[-2:] @ values).max() <= TOLERANCE * np.median(np.abs(values))
        for values in trials
        if values.size
    )
