"""Runs that look for ways to fail which the guide does not expect."""

import math

import numpy as np
from scipy import special

from otdam.core.arrays import Array
from otdam.execution.population import Population
from otdam.study.active_learning.guide import Guide
from otdam.study.active_learning.runs import Runs
from otdam.study.rare.limit_state import bisect

LEADING_MODES = 3
FIRST_REACH = 5.0
HALVINGS = 3
# A budget that can spare more scouts.
AMPLE = 400
# The share of the scouts that falls in a half-space as probable as the estimate.
HIT = 0.12
# With fewer inputs, corners would leave too much of the sphere unseen.
FEWEST_FOR_CORNERS = 4
# Stripping a failure: rounds, runs in each, the share of the inputs kept, and a step inwards.
STRIPPINGS = 4
TRIALS = 8
KEPT = 0.7
SHRINKING = 0.8
STRIPPING_RUNS = 2 * STRIPPINGS * TRIALS


class TailProbes:
    """Runs along both tails of each input, and of a field's leading modes."""

    def __init__(self, runs: Runs, rng: np.random.Generator) -> None:
        self._runs = runs
        self._rng = rng
        self._reach = FIRST_REACH
        self._beside = False
        space = runs.limit.problem.space
        leading = [
            columns[:LEADING_MODES] if name in space.fields else columns
            for name, columns in space.groups.items()
        ]
        self._columns = np.unique(np.concatenate(leading))

    def begin(self, seed: int) -> int:
        """Run an ordinary sample, a wider one and the first probes. Returns the first's size."""
        runs = self._runs
        probes = self._tails(np.zeros(runs.dimension), self._reach, runs.budget // 5)
        if runs.few:
            size = min(10 + 6 * runs.dimension, runs.budget // 6)
        else:
            size = min(100 + 2 * runs.dimension, runs.budget // 4)
        whole = runs.whole(size + len(probes), keeping=runs.budget // 2) - len(probes)
        size = max(size, whole)
        plain = max(size // 3, 3) if runs.few else size - size // 8
        u = Population(runs.dimension, size, seed, "lhs", stream=60).rows()
        u[plain:] *= np.linspace(1.5, 2.2, size - plain)[:, None]
        runs.add(np.vstack([u, probes]))
        if np.mean(runs.margins[: plain + 1] < 0) > 0.75:
            runs.turn()
        self._close_in(len(probes), runs.budget // 10)
        return plain + 1

    def again(self, index: float, design_points: Array, most: int) -> None:
        """Probe further out if the index calls for it, and once from halfway to the design point.

        A tail may do harm only when the other inputs are poor too.
        """
        runs = self._runs
        if index + 0.7 > self._reach:
            self._reach = index + 2
            probes = self._tails(np.zeros(runs.dimension), self._reach, most)
            runs.add(probes)
            self._close_in(len(probes), most // 2)
        elif not self._beside and len(design_points):
            self._beside = True
            runs.add(self._tails(design_points[0] / 2, max(index, 2) + 1, most // 2))

    def _tails(self, centre: Array, reach: float, most: int) -> Array:
        """Copies of a point with one input far out in a tail, or several if runs are few."""
        columns = self._columns
        size = max(min(len(columns), most // 2), 1)
        probes = np.tile(centre, (2, size, 1))
        ends = self._rng.choice([-reach, reach], len(columns))
        for half, sign in zip(probes, (1, -1), strict=True):
            half[self._rng.permutation(len(columns)) % size, columns] = sign * ends
        return probes.reshape(-1, len(centre))

    def _close_in(self, probes: int, most: int) -> None:
        """Find where the latest probes start to fail, which a jump would hide from a surrogate."""
        runs = self._runs
        failed = runs.u[-probes:][~(runs.margins[-probes:] > 0)][: most // HALVINGS]
        if len(failed) and runs.margins[0] > 0:
            bisect(self._margins, 0 * failed, failed, HALVINGS)

    def _margins(self, u: Array) -> Array:
        return np.nan_to_num(self._runs.add(u).outputs, nan=-1)


class Scouts:
    """Runs on a sphere so large that a mode, facing any way, holds some of them.

    An upset is a scout that fails where the guide had it plainly safe. It stays ``unexplained``
    for as long as the guide does.
    """

    def __init__(self, runs: Runs, rng: np.random.Generator) -> None:
        self._rng = rng
        self._directions = self._failed = self.unexplained = np.empty((0, runs.dimension))
        self.upsets = np.zeros(0, bool)
        fewest = min(6 + 4 * runs.dimension, 24)
        self.enough = fewest if runs.budget < AMPLE else fewest * 3 // 2
        """So many would hardly all miss a mode."""
        self.thorough = 2 ** min(runs.dimension + 1, 7)
        """So many would hardly all miss one that needs four inputs at once."""

    @property
    def uneasy(self) -> bool:
        """Whether there has been an upset lately, or one is unexplained."""
        return bool(self.upsets[-2 * self.enough :].any() or len(self.unexplained))

    @property
    def clear(self) -> bool:
        """Whether there were enough scouts, and far fewer upsets than a mode would cause."""
        if len(self.upsets) < self.enough:
            return False
        lately = self.upsets[-2 * self.enough :].mean()
        return bool(lately < HIT / 3 and len(self.unexplained) < HIT / 7 * len(self.upsets))

    def draw(self, size: int, index: float) -> Array:
        """Each points as far from those before it as one of a few random directions does.

        Three in four point near a corner, where every input is far out. Of those, one in eight
        meets a mode that needs three inputs at once, which holds little of the sphere.
        """
        dimension = self._directions.shape[1]
        for _ in range(size):
            tried = self._rng.standard_normal((12, dimension))
            if dimension >= FEWEST_FOR_CORNERS and len(self._directions) % 4:
                tried = np.sign(tried) * self._rng.uniform(0.7, 1.3, tried.shape)
            tried /= np.linalg.norm(tried, axis=1, keepdims=True)
            crowding = np.max(tried @ self._directions[-self.enough :].T, axis=1, initial=-1)
            self._directions = np.vstack([self._directions, tried[np.argmin(crowding)]])
        half = max(dimension - 1, 1) / 2
        cosine = 1 - 2 * special.betaincinv(half, half, HIT)
        radius = max((max(index, 1.5) + 0.3) / cosine, math.sqrt(dimension))
        u = radius * self._directions[len(self._directions) - size :]
        return u.clip(-index - 2.5, index + 2.5)

    def report(self, u: Array, margins: Array, guide: Guide, index: float) -> None:
        """Note the outcomes of scouts that the guide has not learnt. No number tells nothing."""
        upsets = (margins < 0) & guide.plainly_safe(u, index)
        self.upsets = np.concatenate([self.upsets, upsets[~np.isnan(margins)]])
        self._failed = np.vstack([self._failed, u[margins < 0]])
        self.review(guide, index)

    def review(self, guide: Guide, index: float) -> None:
        self.unexplained = self._failed[guide.plainly_safe(self._failed, index)]


def neighbours(point: Array, size: int, rng: np.random.Generator) -> Array:
    """Points about a failure and a little nearer the origin, which show how it comes about."""
    return 0.88 * point + 0.8 * rng.standard_normal((size, len(point)))


def stripped(runs: Runs, failure: Array, rng: np.random.Generator) -> Array:
    """A remote failure with every input that it does not need back at its median.

    Among many inputs, a failure that needs only a few is far likelier than its distance suggests.
    A guide would put it down to a remote plane. This takes ``STRIPPING_RUNS``.
    """

    def failures(trials: Array) -> Array:
        """The nearest first, and never none."""
        failed = np.vstack([failure, trials[runs.add(trials).outputs < 0]])
        return failed[np.argsort(np.linalg.norm(failed, axis=1), kind="stable")]

    guess = failure
    for _ in range(STRIPPINGS):
        trials = failure * (rng.random((TRIALS, len(failure))) < KEPT)
        trials[0] = guess if (guess != failure).any() else SHRINKING * failure
        failed = failures(trials)
        failure = failed[0]
        # An input that any one failure did without is probably not needed.
        guess = failure * (failed != 0).all(axis=0)
    furthest = np.argsort(-np.abs(failure), kind="stable")[: TRIALS // 2]
    for _ in range(STRIPPINGS):
        trials = np.tile(failure, (TRIALS, 1))
        trials[:, furthest] *= rng.uniform(SHRINKING**2, 1.1, (TRIALS, len(furthest))).clip(max=1)
        failure = failures(trials)[0]
    return failure
