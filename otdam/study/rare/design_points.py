"""All the design points that matter: a local search, restarted wherever probes surprise it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Mask
from otdam.core.errors import ModelError
from otdam.execution.population import Population
from otdam.study.rare import boundary
from otdam.study.rare.limit_state import LimitState
from otdam.study.rare.solvers import SAME_POINT, Solver, Track, descend

PROBE_STREAM = 41
SHOULDER_SKEW = 0.25
# A step of the walk costs 24 runs for each column.
WALK_ITERATIONS = 25
WALK_BUDGET = 800
# A design point is dropped if its probability is below this share of the nearest one's.
NEGLIGIBLE = 1e-3
# A failure is worth a walk if it lies at most this much further out than the design point.
NEAR = 0.7
FEWEST_FOR_CORNERS = 3


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A locally nearest point of the limit state: ``distance`` along the unit vector ``normal``.

    ``slope`` is None where the margin has no gradient: on a jump or a corner.
    """

    normal: Array
    distance: float
    slope: float | None
    converged: bool
    solver: str
    iterations: int

    @property
    def point(self) -> Array:
        return self.distance * self.normal


class DesignSearch:
    """Gathers the design points of a limit state, nearest first."""

    def __init__(
        self,
        limit: LimitState,
        solver: Solver = "abdo-rackwitz",
        iterations: int = 50,
        most: int = 8,
    ) -> None:
        self.limit = limit
        self.iterations = iterations
        self.most = most
        self.solvers = [solver, *(s for s in ("slsqp", "rackwitz-fiessler") if s != solver)]
        self.found: list[DesignPoint] = []
        self.shoulders: list[Array] = []
        """Where searches gave up on a flat ridge of the limit state: worth sampling around."""

    @property
    def points(self) -> list[DesignPoint]:
        """Those found that are not negligible beside the nearest."""
        tails = [special.log_ndtr(-point.distance) for point in self.found]
        least = max(tails, default=0) + math.log(NEGLIGIBLE)
        return [point for point, tail in zip(self.found, tails, strict=True) if tail >= least]

    def start_from(self, start: Array) -> bool:
        """One local search. Returns whether it found a new design point."""
        return self._keep(self._search, start)

    def _keep(self, search: Callable[[Array], DesignPoint | None], start: Array) -> bool:
        try:
            point = search(start)
        except ModelError as error:
            self.limit.errors.append(error)
            return False
        if point is None:
            return False
        twins = [p for p in self.found if np.linalg.norm(p.point - point.point) < SAME_POINT]
        if any(twin.distance < point.distance + 1e-3 for twin in twins):
            return False
        others = (p for p in self.found if p not in twins)
        self.found = sorted([point, *others], key=lambda p: p.distance)
        return True

    def explore(self, probes: int, seed: int) -> None:
        """Look for other design points along each axis and among widely scattered points."""
        if not probes:
            return
        dimension = self.limit.dimension
        scatter = _scatter(dimension, probes, seed)
        axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
        for guess in (2.0, 4.0, 7.0, 12.0):
            distance = min(self.found[0].distance, 12.0) if self.found else guess
            # At this spread one point in twenty lands past any plane a little beyond the design
            # point, whatever the dimension.
            u = np.vstack([(distance + 1.5) * axes, max((distance + 0.5) / 1.65, 1.2) * scatter])
            self.follow(u, self.limit.probe(u))
            # Probes spread for a nearer design point fall short of this one's rivals.
            if self.found and -2 < min(self.found[0].distance, 12.0) - distance < 0.5:
                break

    def follow(self, u: Array, margins: Array) -> None:
        """Search from those evaluated points that the known design points do not explain."""
        untried = ~np.isnan(margins)
        fruitless = 0
        radii = np.linalg.norm(u, axis=1)
        # Searches that find nothing new are cheap in few dimensions.
        patience = int(np.clip(100 // self.limit.dimension, 2, 8))
        while fruitless < patience and len(self.points) < self.most:
            row = self._most_surprising(u, margins, untried, fruitless)
            if row is None:
                break
            start = u[row]
            if margins[row] < 0:
                start = boundary.bisect(self.limit.probe, 0 * u[[row]], u[[row]], 6)[1][0]
            before = len(self.points)
            new = self.start_from(start)
            if not new and margins[row] < 0:
                new = self._keep(self._search_by_signs, start)
            fruitless = 0 if new and len(self.points) > before else fruitless + 1
            untried &= u @ u[row] < 0.95 * radii * radii[row]
            untried[row] = False

    def restart_if_undercut(self) -> None:
        """Search again if any run has crossed the limit state nearer than the design point."""
        for _ in range(3):
            nearest = self.limit.nearest
            if nearest is None or not self.undercut or not self.start_from(nearest):
                return

    @property
    def undercut(self) -> bool:
        """Whether a far-side point is known that is nearer than every design point."""
        if self.limit.nearest is None:
            return False
        distance = self.found[0].distance if self.found else math.inf
        return bool(np.linalg.norm(self.limit.nearest) < distance - 0.01 - 5 * self.limit.noise)

    def _most_surprising(self, u: Array, margins: Array, untried: Mask, turn: int) -> int | None:
        radii = np.linalg.norm(u, axis=1)
        shortfall = np.min([p.distance - u @ p.normal for p in self.found] or [radii + 1], axis=0)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            left = np.nan_to_num(margins / self.limit.at_origin, neginf=-1.0, posinf=1.0)
            crossing = radii / (1 - left)
        unexplained = untried & (margins < 0) & (shortfall > 0.1)
        if unexplained.any():
            score = -shortfall if turn % 2 else crossing
            return int(np.argmin(np.where(unexplained, score, np.inf)))
        # A point that has lost more margin than the planes predict may lead to another mode.
        expected = shortfall / max(self.found[0].distance, 1e-9) if self.found else np.inf
        hinting = untried & (margins > 0) & (left < 0.6) & (left < expected - 0.4)
        return int(np.argmin(np.where(hinting, crossing, np.inf))) if hinting.any() else None

    def _search(self, start: Array) -> DesignPoint | None:
        limit = self.limit
        before = limit.nearest
        limit.nearest = None
        try:
            track = Track(limit, [point.point for point in self.found], self.iterations)
            return self._descend(track, start) or self._walk(track)
        finally:
            seen = [u for u in (before, limit.nearest) if u is not None]
            limit.nearest = min(seen, key=lambda u: float(u @ u), default=None)

    def _descend(self, track: Track, start: Array) -> DesignPoint | None:
        for solver in self.solvers:
            try:
                descend(track, solver, start if track.start is None else track.start)
            except ModelError:
                # A long trial step may leave the model's domain; the last solver's are short.
                if solver is self.solvers[-1]:
                    raise
            if track.abandoned:
                return None
            if (best := track.best) and track.converged:
                name = solver if isinstance(solver, str) else "openturns"
                distance = max(float(best.normal @ best.point + best.offset), 0.0)
                return DesignPoint(best.normal, distance, best.slope, True, name, track.count)
        return None

    def _walk(self, track: Track) -> DesignPoint | None:
        if track.abandoned and (last := track.lowest) and last.skew < SHOULDER_SKEW:
            known = [*track.known, *self.shoulders]
            if all(np.linalg.norm(last.point - u) > 1 for u in known):
                self.shoulders.append(last.point)
        if track.abandoned or self.limit.nearest is None:
            return None
        return self._walk_from(boundary.drawn_in(self.limit, self.limit.nearest), track.count)

    def _walk_from(self, beyond: Array, gradients: int) -> DesignPoint:
        steps = min(self.iterations, WALK_ITERATIONS, max(WALK_BUDGET // self.limit.dimension, 2))
        point, ended = boundary.walk(self.limit, beyond, steps)
        distance = float(np.linalg.norm(point))
        return DesignPoint(point / distance, distance, None, ended, "bisection", gradients)

    def _search_by_signs(self, beyond: Array) -> DesignPoint | None:
        """Gradients lead out of a mode that has a corner or a jump, and on to a known one."""
        if not self.found or not self._apart(beyond):
            return None
        core = boundary.drawn_in(self.limit, beyond)
        near = np.linalg.norm(core) < self.found[0].distance + NEAR
        return self._walk_from(core, 0) if near and self._apart(core) else None

    def _apart(self, u: Array) -> bool:
        """Whether a point falls further short of every known plane than curvature explains."""
        return all(p.distance - u @ p.normal > max(p.distance / 2, 1) for p in self.found)


def _scatter(dimension: int, size: int, seed: int) -> Array:
    """Normal points, with every third moved near a corner, where every input is far out.

    Few normal points meet a mode that needs several inputs at once.
    """
    u = Population(dimension, size, seed, stream=PROBE_STREAM).rows()
    if dimension >= FEWEST_FOR_CORNERS:
        u[::3] = np.sign(u[::3]) * (0.75 + 1.2 * special.ndtr(-np.abs(u[::3])))
    return u


def union_probability(points: list[DesignPoint]) -> float:
    """The probability beyond any of the design points' tangent planes.

    Points are drawn beyond each plane and shared among the planes they pass (Owen, Maximov and
    Chertkov's estimator), which keeps its relative accuracy however far the planes are.
    """
    normals = np.array([point.normal for point in points])
    distances = np.array([point.distance for point in points])
    tails = special.ndtr(-distances)
    size = 4096
    if len(points) == 1:
        return float(tails[0])
    normals = np.linalg.qr(normals.T)[1].T
    u = np.random.default_rng(0).standard_normal((size, normals.shape[1]))
    total = 0.0
    for normal, tail in zip(normals, tails, strict=True):
        depth = -special.ndtri(tail * (np.arange(size) + 0.5) / size)
        beyond = u + np.outer(depth - u @ normal, normal)
        total += tail * np.mean(1 / np.maximum((beyond @ normals.T > distances).sum(axis=1), 1))
    return float(min(total, 1.0))
