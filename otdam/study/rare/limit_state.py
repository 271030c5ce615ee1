"""A problem seen from standard normal space, with differences that survive noise."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.core.evaluation import Evaluation
from otdam.execution.runner import Runner
from otdam.problem import Problem

# The normal tail underflows beyond this many standard deviations.
REACH = 37.0
SMALLEST_STEP = 0.01
LARGEST_STEP = 0.3
MOST_ERRORS = 500
TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class Tangent:
    """The margin and its gradient at a point.

    ``bend`` compares the forward and backward differences: near 0 where the margin is smooth, and
    of order 1 across a corner or a jump.
    """

    point: Array
    margin: float
    gradient: Array
    bend: float

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def usable(self) -> bool:
        """Whether the gradient points anywhere that can be reached."""
        return math.isfinite(self.slope) and abs(self.margin) < 1e6 * self.slope

    @property
    def normal(self) -> Array:
        """The unit vector along which the margin falls."""
        return -self.gradient / self.slope

    @property
    def offset(self) -> float:
        """How far the limit state lies along ``normal``, to first order."""
        return self.margin / self.slope

    @property
    def reach(self) -> float:
        """The distance from the origin to the limit state beside this point."""
        return float(np.linalg.norm(self.point + self.offset * self.normal))

    @property
    def skew(self) -> float:
        """The angle, in radians while small, between the point and ``normal``."""
        radius = float(np.linalg.norm(self.point))
        return float(np.linalg.norm(self.point - radius * self.normal)) / max(radius, 1.0)


class LimitState:
    """The margin of a problem, signed so that it is positive at the origin.

    The "far side" is where it is negative: failure, unless the origin itself fails. Everything is
    measured in standard deviations, so neither the inputs' units nor the output's scale matter.
    """

    def __init__(self, problem: Problem, runner: Runner, step: float | None = None) -> None:
        self.problem = problem
        self.runner = runner
        self.dimension = problem.dimension
        self.nearest: Array | None = None
        """The far-side point closest to the origin, of all that were run."""
        self.errors: list[ModelError] = []
        self._step = step
        at_origin = float(self.assess(np.zeros((1, self.dimension))).outputs[0])
        self.side = 1.0 if at_origin > 0 else -1.0
        self.at_origin = abs(at_origin)

    def assess(self, u: Array) -> Evaluation:
        """The problem's margins: negative for failure, and never exactly 0."""
        run = self.runner.assess(physical(self.problem, u))
        margins = self.problem.margin(run.outputs)
        return Evaluation(np.where(margins == 0, TINY, margins), run.flags)

    def tolerate(self, u: Array) -> Evaluation:
        """``assess`` at improbable points. Where there is no number: NaN, and a kept error."""
        try:
            return self.assess(u)
        except ModelError as error:
            if len(self.errors) >= MOST_ERRORS:
                raise self.errors[0] from None
            if len(u) > 1:
                return Evaluation.join([self.tolerate(half) for half in np.array_split(u, 2)])
            self.errors.append(error)
            return Evaluation(np.full(1, np.nan))

    def __call__(self, u: Array) -> Array:
        return self._noted(u, self.side * self.assess(u).outputs)

    def probe(self, u: Array) -> Array:
        """The margins by ``tolerate``."""
        return self._noted(u, self.side * self.tolerate(u).outputs)

    def _noted(self, u: Array, margins: Array) -> Array:
        beyond = u[margins < 0]
        if self.nearest is not None:
            beyond = np.vstack([self.nearest, beyond])
        if len(beyond):
            self.nearest = beyond[np.argmin(np.linalg.norm(beyond, axis=1))]
        return margins

    @contextlib.contextmanager
    def unflagged(self) -> Iterator[None]:
        """For runs that are improbable by design: that they leave a physical range says nothing."""
        counts = self.runner.counts.copy()
        yield
        self.runner.counts = counts

    @functools.cached_property
    def noise(self) -> float:
        """The scatter of the margin about a smooth curve, as a distance in standard space."""
        direction = np.cos(2.4 * np.arange(self.dimension))
        direction /= np.linalg.norm(direction)
        margins = self(np.outer(0.02 * np.arange(1, 13), direction))
        if not np.isfinite(margins).all():
            return 0.0
        # Fifth differences cancel the trend; their median ignores a single corner.
        scatter = 1.5 * np.median(np.abs(np.diff(margins, 5))) / math.sqrt(252)
        # One line may run along a contour, so the slope is also judged from the margin itself.
        slope = max(abs(margins[-1] - margins[0]) / 0.22, self.at_origin / 5)
        return float(scatter / slope)

    @functools.cached_property
    def step(self) -> float:
        """The half-width of central differences: enough to hold the gradient's direction."""
        wanted = 200 * self.noise * math.sqrt(self.dimension)
        return self._step or float(np.clip(wanted, SMALLEST_STEP, LARGEST_STEP))

    def tangent(self, point: Array, margin: float) -> Tangent:
        """Differentiate at a point whose margin is known, in one batch."""
        steps = self.step * np.eye(self.dimension)
        above, below = self(np.vstack([point + steps, point - steps])).reshape(2, -1)
        with np.errstate(invalid="ignore", divide="ignore"):
            bend = np.linalg.norm(above + below - 2 * margin) / np.linalg.norm(above - below)
            return Tangent(point, margin, (above - below) / (2 * self.step), float(bend))


def physical(problem: Problem, u: Array) -> Array:
    """``from_standard``, drawing in any point so far out that a quantile rounds to infinity."""
    with np.errstate(over="ignore"):
        x = problem.from_standard(u)
    lost = ~np.isfinite(x).all(axis=1) & (np.abs(u).max(axis=1) > 1)
    if lost.any():
        x[lost] = physical(problem, 0.9 * u[lost])
    return x


def bisect(
    margin: Callable[[Array], Array], near: Array, far: Array, halvings: int
) -> tuple[Array, Array]:
    """Close in on the limit state between pairs of points, by signs alone, all pairs at once."""
    for _ in range(halvings):
        middle = (near + far) / 2
        crossed = (margin(middle) < 0)[:, None]
        near = np.where(crossed, near, middle)
        far = np.where(crossed, middle, far)
    return near, far


def across(normal: Array) -> Array:
    """An orthonormal basis, in rows, of the plane at right angles to a unit vector."""
    return np.linalg.qr(normal[:, None], mode="complete")[0][:, 1:].T
