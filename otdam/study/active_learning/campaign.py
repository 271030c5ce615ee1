"""The order of work: explore, learn the limit state, then count."""

import math

import numpy as np

from otdam.core.arrays import Array
from otdam.core.evaluation import Evaluation
from otdam.core.threads import single_threaded
from otdam.results.result import index_of
from otdam.study.active_learning.count import PooledCount, Round, pick
from otdam.study.active_learning.design_points import design_points
from otdam.study.active_learning.exploration import (
    STRIPPING_RUNS,
    Scouts,
    TailProbes,
    neighbours,
    stripped,
)
from otdam.study.active_learning.guide import Guide
from otdam.study.active_learning.pool import CandidatePool, evenly, fitted_density
from otdam.study.active_learning.runs import Runs

POOL = 4096
MOST_POOL = 2**15
MOST_POOL_NUMBERS = 8_000_000
SHORTLIST = 300
MOST_LEARNT = 5000
MOST_IN_A_ROUND = 2000
SCOUTED = 0.12
# A count starts afresh if one run carries this share of it, or the guide moves by such a factor.
SURPRISE = 0.25
SHIFT = 1.5
SHIFT_AFTER_UPSET = 1.2
# The doubt of a guide that may be facing a jump.
TROUBLE = 0.25
MOST_STRIPPED = 2
# With fewer inputs, runs about an upset show soon enough which of them it needs.
FEWEST_STRIPPED = 5
# A failed run is near if it is at most this much further from the origin than the index.
NEAR = 1.0

Estimate = tuple[int, str, float, float, float]
"""The runs so far, the stage, and the probability of the rare side with its interval."""


class Campaign:
    """Spends the runs. ``points`` are the guide's design points, and ``index`` its estimate."""

    def __init__(self, runs: Runs, target: float, seed: int) -> None:
        self.runs = runs
        self.target = target
        self.history: list[Estimate] = []
        self.points = np.empty((0, runs.dimension))
        self.index = 3.0
        self._rng = np.random.default_rng([seed, 61])
        self._followed = 0
        self._stripped = 0
        self._least_count = min(runs.budget // 4, 80 if runs.few else 200)
        # Kept for a last count, whatever else turns up.
        self._reserve = max(runs.budget / 4, 1.5 * self._least_count)
        self.scouts = Scouts(runs, self._rng)
        self._probes = TailProbes(runs, self._rng)
        plain = self._probes.begin(seed)
        with single_threaded():
            self.guide = Guide(runs, plain, self._rng)
            self._survey()

    def learn(self) -> None:
        """Run the points that teach the guide most, until a short count would meet the target."""
        runs = self.runs
        last = min(runs.budget - self._least_count, 0.6 * runs.budget + 40, MOST_LEARNT)
        if runs.few:
            usual = min(150 + 30 * runs.dimension, last)
        else:
            usual = min(400 + 6 * runs.dimension, 0.45 * runs.budget, last)
        calm = 0
        steady = False
        while calm < 2 and (room := (usual if steady else last) - len(runs)) >= 1:
            before = self.pool.probability
            wanted = max(6, 2 * runs.dimension, 0.2 * len(runs)) if runs.few else 0.3 * len(runs)
            self._teach(room if room < 1.4 * wanted else wanted)
            change = abs(self.pool.probability - before)
            steady = change < 0.3 * before
            sure = self.pool.doubt < self.target / 3 * math.sqrt(self._least_count)
            calm = calm + 1 if sure and change < 2 * max(self.target, 0.05) * before else 0

    def count(self) -> PooledCount:
        """Count in rounds, until the target is met and the scouts are clear, or no run is left."""
        runs = self.runs
        rounds: list[Round] = []
        while True:
            done = sum(len(each.misses) for each in rounds)
            wanted = min(max(self._least_count, 0.8 * done, len(runs) / 4), MOST_IN_A_ROUND)
            rounds.append(self._round(runs.left if runs.left < 1.4 * wanted else wanted))
            count = PooledCount(rounds)
            self.history.append((len(runs), "counting", count.probability, *count.interval))
            if not runs.left or (count.cov <= self.target and self._nothing_hides()):
                return count
            if len(runs) > MOST_LEARNT:
                continue
            before = self.pool.probability
            shift = SHIFT_AFTER_UPSET if len(self.scouts.unexplained) else SHIFT
            self._follow()
            self._update()
            steady = before / shift < self.pool.probability < before * shift
            if (not steady or count.heaviest > SURPRISE) and runs.left > self._reserve:
                rounds.clear()
                self._teach(min(len(runs), runs.left) / 6)

    def _teach(self, wanted: float) -> None:
        size = self.runs.whole(wanted, keeping=self._least_count)
        scouting = self._scouting(size, size / self.runs.left)
        visits = self._visits(size // 3)
        size -= len(visits)
        with single_threaded():
            shortlist = self.pool.u[self.pool.doubtful(max(SHORTLIST, size), self._rng)]
            chosen = self.guide.most_telling(shortlist, min(size - scouting, len(shortlist)))
        self._run(np.vstack([shortlist[chosen], visits]), scouting)
        self._follow()
        if self.history and self.runs.left > self._reserve:
            self._probes.again(self.index, self.points, (self.runs.left - self._least_count) // 4)
        self._update()
        self.history.append((len(self.runs), "learning", self.pool.probability, math.nan, math.nan))

    def _visits(self, size: int) -> Array:
        """Points about the lesser design points, if scouts have shown the guide to miss modes."""
        if len(self.points) < 2 or not self.scouts.upsets.any() or not size:
            return self.points[:0]
        return evenly(self.points[1:]).draw(size, int(self._rng.integers(2**32)), 0)

    def _follow(self) -> None:
        """Run about the latest upset, twice, so that the guide can learn its mode."""
        runs = self.runs
        failed = self._drawn_in(self.scouts.unexplained[-1:])
        for _ in range(2):
            size = runs.whole(8 + 0.8 * runs.dimension)
            affordable = runs.left - size >= self._reserve and self._followed < runs.budget / 4
            if not len(failed) or not affordable:
                return
            self._followed += size
            u = neighbours(failed.mean(axis=0), size, self._rng)
            margins = runs.add(u).outputs
            with single_threaded():
                self.guide.remember(u, margins, near=0)
            failed = u[margins < 0]

    @property
    def _may_strip(self) -> bool:
        affordable = self.runs.left - STRIPPING_RUNS >= self._reserve
        many = self.runs.dimension >= FEWEST_STRIPPED
        return affordable and many and self._stripped < MOST_STRIPPED

    def _drawn_in(self, upsets: Array) -> Array:
        """An upset among many inputs, stripped if that brings it near enough to matter."""
        if not len(upsets) or not self._may_strip:
            return upsets
        self._stripped += 1
        core = stripped(self.runs, upsets[0], self._rng)
        return core[None] if np.linalg.norm(core) < self.index + NEAR else upsets

    def _nothing_hides(self) -> bool:
        """Whether the search may end early. Runs that are to spare first go to more scouts."""
        scouts = self.scouts
        missing = min(scouts.thorough - len(scouts.upsets), self.runs.left // 2)
        if scouts.clear and missing > 0:
            before = self.pool.probability
            self._run(self.points[:0], missing)
            # A scout that is far below its prediction may reveal a mode without failing in it.
            self._update()
            if self.pool.probability > SHIFT_AFTER_UPSET * before:
                return False
        return scouts.clear and not (len(scouts.unexplained) and self._may_strip)

    def _round(self, wanted: float) -> Round:
        size = self.runs.whole(wanted)
        scouting = self._scouting(size, 1.0)
        with single_threaded():
            pool = CandidatePool.drawn(self._density, self._pool_size(size), self.guide, self._rng)
            picked, chances = pick(pool, self.points, size - scouting, self._rng)
        run = self._run(pool.u[picked], scouting)
        with single_threaded():
            return Round.of(pool, picked, chances, run)

    def _pool_size(self, counted: int) -> int:
        """Enough that the pool's own scatter is a small part of the target."""
        terms = self.pool.masses * self.pool.chances
        scatter = np.var(terms) / np.mean(terms) ** 2 if terms.mean() > 1e-100 else 0
        most = min(MOST_POOL, MOST_POOL_NUMBERS / self.runs.dimension)
        return int(max(min(scatter / (self.target / 3) ** 2, most), POOL, 12 * counted))

    def _scouting(self, size: int, pace: float) -> int:
        """The scouts among some runs: the usual share, or ``pace`` of those still needed."""
        missing = self.scouts.enough - len(self.scouts.upsets)
        wanted = max(round(size * SCOUTED), math.ceil(missing * pace))
        return min(wanted, size // 3, self.scouts.enough)

    def _run(self, chosen: Array, scouting: int) -> Evaluation:
        """Run some points and some scouts, and return the runs of the first."""
        near = len(chosen)
        u = np.vstack([chosen, self.scouts.draw(scouting, self.index)])
        run = self.runs.add(u)
        answers = run.outputs.copy()
        for flag, raised in run.flags.items():
            if flag.kind == "unsolved":
                answers[raised] = math.nan
        with single_threaded():
            self.guide.remember(u, run.outputs, near)
            self.scouts.report(u[near:], answers[near:], self.guide, self.index)
        flags = {flag: raised[:near] for flag, raised in run.flags.items()}
        return Evaluation(run.outputs[:near], flags)

    @single_threaded()
    def _update(self) -> None:
        self.guide.refit(self.index, self.scouts.uneasy or self.pool.doubt > TROUBLE)
        self._survey()
        self.scouts.review(self.guide, self.index)

    def _survey(self) -> None:
        self.points = design_points(self.guide, self.points)
        self._density = fitted_density(self.guide, self.points, self._rng)
        self.pool = CandidatePool.drawn(self._density, POOL, self.guide, self._rng)
        self.index = min(index_of(min(self.pool.probability, 0.5)), 8.0)
