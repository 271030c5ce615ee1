"""Gradient searches for one design point. The verdict on convergence is never the solver's."""

import contextlib
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from otdam.core.arrays import Array
from otdam.study.rare.limit_state import REACH, LimitState, Tangent

Algorithm: TypeAlias = ot.OptimizationAlgorithm | ot.OptimizationAlgorithmImplementation
Solver: TypeAlias = str | Algorithm

SOLVERS = ("abdo-rackwitz", "slsqp", "rackwitz-fiessler")
# (offset in standard deviations, skew in radians). The index errs by the square of the skew.
AIMED = (1e-5, 2e-4)
ACCEPTED = (2e-3, 0.03)
SHARP_BEND = 0.15
PATIENCE = 5
LONGEST_MOVE = 3.0
SAME_POINT = 0.3
CLOSE = 0.1
FEW_GRADIENTS = 8
SIDE_BUDGET = 1000


class Halt(Exception):
    """Ends a solver's run from inside its function."""


class Track:
    """Serves a solver margins and gradients, keeps its best iterate, and says when to stop."""

    def __init__(self, limit: LimitState, known: list[Array], iterations: int) -> None:
        self.limit = limit
        self.known = known
        self.iterations = iterations
        self.best: Tangent | None = None
        self.lowest: Tangent | None = None
        """Of the iterates close to the limit state, the one nearest the origin."""
        self.abandoned = False
        """Whether the search led to a known design point, or promises no new one."""
        self.count = self._stalled = self._left = 0
        self._margins = {np.zeros(limit.dimension).tobytes(): limit.at_origin}
        self._tangents: dict[bytes, Tangent] = {}

    def restart(self) -> None:
        """Give the next solver a full allowance."""
        self._stalled = 0
        self._left = self.iterations

    def margin(self, point: Array) -> float:
        if not np.isfinite(point).all():
            raise Halt
        point = point / max(float(np.linalg.norm(point)) / REACH, 1.0)
        key = point.tobytes()
        if key not in self._margins:
            self._margins[key] = float(self.limit(point[None])[0])
        return self._margins[key]

    def tangent(self, point: Array) -> Tangent:
        key = point.tobytes()
        if key not in self._tangents:
            self.abandoned = self._pointless(point)
            if self.abandoned or self._left == 0 or not np.linalg.norm(point) < REACH:
                raise Halt
            self._tangents[key] = self.limit.tangent(point, self.margin(point))
            self._judge(self._tangents[key])
        if not self._tangents[key].usable:
            raise Halt
        return self._tangents[key]

    @property
    def converged(self) -> bool:
        """Whether the best iterate is on the limit state, square to it, and on a smooth part."""
        best = self.best
        return best is not None and self._misfit(best, ACCEPTED) <= 1 and best.bend < SHARP_BEND

    @property
    def start(self) -> Array | None:
        """Where the next solver should take over."""
        tangent = self.lowest or self.best
        return None if tangent is None else tangent.point

    def _pointless(self, point: Array) -> bool:
        radius = float(np.linalg.norm(point))
        for known in self.known:
            distance = float(np.linalg.norm(known))
            beside = np.linalg.norm(point - known) < max(SAME_POINT, 0.15 * distance)
            if beside and radius > distance - 0.005:
                return True
        # With a random field, a search can slide for long over a flat ridge, as the slip surface
        # drifts. That is worth its cost only if it is already nearer than what is known.
        spent = self.count >= FEW_GRADIENTS and self.count * len(point) > SIDE_BUDGET
        return spent and any(radius > np.linalg.norm(known) for known in self.known[:1])

    def _misfit(self, tangent: Tangent, tolerance: tuple[float, float]) -> float:
        noise = min(3 * self.limit.noise, 0.03)
        blur = min(noise * math.sqrt(self.limit.dimension) / self.limit.step, 0.1)
        return max(
            abs(tangent.offset) / max(tolerance[0], noise), tangent.skew / max(tolerance[1], blur)
        )

    def _judge(self, tangent: Tangent) -> None:
        self.count += 1
        self._left -= 1
        if not tangent.usable:
            return
        before = math.inf if self.best is None else self._misfit(self.best, ACCEPTED)
        misfit = self._misfit(tangent, ACCEPTED)
        if misfit < before:
            self.best = tangent
        gain = 0.0
        if abs(tangent.offset) < CLOSE and tangent.bend < SHARP_BEND:
            gain = (math.inf if self.lowest is None else self.lowest.reach) - tangent.reach
            self.lowest = tangent if gain > 0 else self.lowest
        self._stalled = 0 if misfit < 0.9 * before or gain > 2e-3 else self._stalled + 1
        if self._misfit(tangent, AIMED) <= 1 or self._stalled >= (
            2 if self.converged else PATIENCE
        ):
            raise Halt


def descend(track: Track, solver: Solver, start: Array) -> None:
    """Run one solver, by name or as an ``ot.OptimizationAlgorithm``, until the track stops it."""
    track.restart()
    with contextlib.suppress(Halt):
        if not isinstance(solver, str):
            _openturns(track, ot.OptimizationAlgorithm(solver), start)
        elif solver == "rackwitz-fiessler":
            _rackwitz_fiessler(track, start)
        else:
            algorithm = ot.AbdoRackwitz() if solver == "abdo-rackwitz" else ot.NLopt("LD_SLSQP")
            algorithm.setMaximumIterationNumber(track.iterations)
            algorithm.setMaximumCallsNumber(30 * track.iterations)
            algorithm.setMaximumAbsoluteError(1e-9)
            algorithm.setMaximumRelativeError(1e-9)
            algorithm.setMaximumResidualError(1e-9)
            _openturns(track, algorithm, start)


def _rackwitz_fiessler(track: Track, point: Array) -> None:
    """Eqs 12 to 15 of Wu et al. 2013, which in standard space project the origin on the tangent.

    The plain iteration can cycle, so a move is halved until it lowers Zhang and Der Kiureghian's
    merit function.
    """
    while True:
        tangent = track.tangent(point)
        move = (tangent.normal @ point + tangent.offset) * tangent.normal - point
        move /= max(float(np.linalg.norm(move)) / LONGEST_MOVE, 1.0)
        weight = 2 * max(np.linalg.norm(point), np.linalg.norm(point + move)) / tangent.slope
        merit = point @ point / 2 + weight * abs(tangent.margin)
        for share in 0.5 ** np.arange(8):
            trial = point + share * move
            if trial @ trial / 2 + weight * abs(track.margin(trial)) < merit:
                point = trial
                break
        else:
            return


def _openturns(track: Track, algorithm: Algorithm, start: Array) -> None:
    """OpenTURNS' nearest-point problem, on the margin divided by its slope.

    Its tolerances are absolute, so an unscaled margin would end the search early.
    """
    scale = track.tangent(start).slope
    dimension = len(start)
    raised: list[BaseException] = []

    def guarded(function: Callable[[Array], ArrayLike]) -> Callable[[ot.Point], ArrayLike]:
        # OpenTURNS would turn a ModelError, or an interrupt, into a RuntimeError.
        def call(point: ot.Point) -> ArrayLike:
            try:
                if not raised:
                    return function(np.array(point))
            except BaseException as error:
                raised.append(error)
            raise Halt

        return call

    function = ot.PythonFunction(
        dimension,
        1,
        guarded(lambda u: [np.clip(track.margin(u) / scale, -1e9, 1e9)]),
        gradient=guarded(lambda u: track.tangent(u).gradient[:, None] / scale),
    )
    algorithm.setProblem(ot.NearestPointProblem(function, 0.0))
    algorithm.setStartingPoint(start)
    ended = None
    # OpenTURNS 1.27 wraps the Halt in an error of its own; later versions pass it on.
    with contextlib.suppress(RuntimeError, TypeError, Halt):
        algorithm.run()
        ended = np.array(algorithm.getResult().getOptimalPoint())
    if raised:
        raise raised[0]
    if ended is not None and len(ended):
        track.tangent(ended)
