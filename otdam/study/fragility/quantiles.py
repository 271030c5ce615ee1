"""The samples of one strength for every curve, without inverting a distribution for each.

A quantile is a smooth function of the mean. Chebyshev panels give it to nine digits from about a
hundred means, so a matrix product replaces the 10⁸ inversions of a large family.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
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
    """A curve's samples are its row of ``weights`` times the samples for the means ``nodes``."""

    name: str
    means: Means
    nodes: Array
    weights: Array

    @classmethod
    def of(cls, name: str, means: Means, reach: float) -> "MovedStrength | None":
        """For standard normal scores up to ``reach``; None if too many nodes would be needed."""
        drawn = means.drawn[name]
        scores = np.linspace(-reach, reach, 41)
        angle = is_angle(means.problem.model, name)
        pending = [np.argsort(drawn)]
        panels = []
        while pending:
            curves = pending.pop()
            own = drawn[curves]
            middle = (own[-1] + own[0]) / 2
            half = (own[-1] - own[0]) / 2
            if len(distinct := np.unique(own)) <= ORDER:
                panels.append((curves, distinct, own[:, None] == distinct))
            elif _smooth(angle, _table(means, name, middle + half * NODES, scores)):
                weights = chebyshev.chebvander((own - middle) / half, ORDER - 1) @ TO_COEFFICIENTS
                panels.append((curves, middle + half * NODES, weights))
            else:
                pending += [curves[own <= middle], curves[own > middle]]
            if ORDER * (len(panels) + len(pending)) > MOST_NODES:
                return None
        nodes = np.concatenate([panel[1] for panel in panels])
        matrix = np.zeros((len(drawn), len(nodes)))
        column = 0
        for curves, own, weights in panels:
            matrix[curves, column : column + len(own)] = weights
            column += len(own)
        return cls(name, means, nodes, matrix)

    def at(self, scores: Array) -> Callable[[Indices], Block]:
        """For some curves, the samples with these standard normal scores."""
        name = self.name
        problem = self.means.problem
        table = _table(self.means, name, self.nodes, scores)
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


def _table(means: Means, name: str, nodes: Array, scores: Array) -> Array:
    probabilities = special.ndtr(scores).tolist()
    return np.array([np.ravel(means.moved(name, m).computeQuantile(probabilities)) for m in nodes])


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
