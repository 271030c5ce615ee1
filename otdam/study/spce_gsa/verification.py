"""Spend model calls on the points that the surrogate may have misjudged."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from otdam.chaos.fitting import FEW_COLUMNS, MAX_NUMBERS, Fit, Fitter
from otdam.chaos.settings import ChaosSettings
from otdam.core.arrays import Array, Indices, Mask
from otdam.core.threads import single_threaded
from otdam.execution.population import Population
from otdam.study.spce_gsa.guide import ChaosGuide, Contest, Mended, Stepped
from otdam.study.spce_gsa.margins import Unseen, errors_near_threshold, histogram, unseen
from otdam.study.spce_gsa.survey import Survey, over_blocks, watched_columns
from otdam.study.spce_gsa.tails import FOLLOWERS, gaps, neighbours

FIRST_BATCH = 100
SMALLEST_BATCH = 10
USUAL_BATCHES = 15
# A failure is a surprise if the guide thought this many points riskier, for each one that fails.
SURPRISING_DEPTH = 10
RECENT_BATCHES = 3
# Gaps are sought among as many rows as hold this many failures.
GAP_FAILURES = 100
# So many gaps would hardly all miss a way to fail that needs three of several inputs at once.
MOST_GAPS = 200
# Where a guide puts a failure that has no finite value, in design spreads.
LOST_MARGIN = -2.0
EXPLORED_SHARE = 0.05
MAX_GUIDE_RUNS = 10_000
MAX_GUIDE_TERMS = 1500
# The basis is sought afresh whenever the runs have grown by this factor.
SEARCH_GROWTH = 1.25
# Verification stops when fewer points than this, or this share of the failures, are in doubt.
NOTHING_LEFT = 0.05
NEGLIGIBLE_SHARE = 1e-3


class Count(NamedTuple):
    """The failures in the population, with a 95 % range for what has not been run."""

    low: float
    failures: int
    high: float


class Verification:
    """Runs batches of a pool of the population, refitting a guide to the threshold in between.

    The guide is a second surrogate. The expansion stays as fitted to the design, which is a fair
    sample of the inputs.
    """

    def __init__(
        self, survey: Survey, population: Population, fit: Fit, settings: ChaosSettings
    ) -> None:
        self.gauge = survey.gauge
        self.population = population
        surrogate = self.gauge.surrogate
        lists = [each.points() for each in (survey.tails, survey.near, survey.fringe)]
        self.rows, first = np.unique(np.concatenate([rows for rows, _ in lists]), return_index=True)
        self.u = np.concatenate([u for _, u in lists])[first]
        self.outputs = np.full(len(self.rows), np.nan)
        self.finished = False
        self.first_count = int(survey.counts[1].sum())
        self._z = surrogate.variables.from_standard(self.u)
        self._tail = np.isin(self.rows, lists[0][0])
        self._remote = self._tail.copy()
        self._watched = watched_columns(surrogate)
        self._design_u = surrogate.space.to_standard(surrogate.x)
        self._gaps_run = 0
        self._followed = np.zeros(len(self.rows), bool)
        self._history: list[int] = []
        self._generator = np.random.default_rng([population.seed, 3])
        self._contest = Contest(self.gauge, self._generator)
        usual_terms = MAX_GUIDE_TERMS + self.u.shape[1]
        self._settings = dataclasses.replace(
            settings, selection="lars", max_terms=settings.max_terms or usual_terms
        )
        self._design = surrogate.variables.from_points(surrogate.x)
        self._fit = fit
        self._searched = 0
        self._margins = self.gauge.of_values(fit.polynomial(self._z))
        self._outside = survey.counts - histogram(self._margins)
        # The margin of each run as predicted without it: first the design's, then the pool's.
        self._blind_design = self.gauge.of_outputs(surrogate.cross_validated)
        self._blind = np.full(len(self.rows), np.nan)
        self._guide = self._counted = ChaosGuide(self.gauge, fit.polynomial, self._blind_design)
        self._stretch = np.ones(len(self.rows))
        self._stretch_design = np.ones(len(self._design))
        self._batch = np.empty(0, dtype=np.int64)
        self.count, self.doubt = self._estimate()

    @property
    def done(self) -> Indices:
        """The points of the pool that were run."""
        return np.flatnonzero(~np.isnan(self.outputs))

    @property
    def failed(self) -> Mask:
        """Which points of the pool fail: on the model if they were run, else on the guide."""
        failed = self._margins < 0
        failed[self.done] = self.gauge.problem.failed(self.outputs[self.done])
        return failed

    @property
    def misjudged(self) -> float:
        """About how many points of the population the guide puts on one wrong side."""
        wrong = np.count_nonzero(self.failed != (self._margins < 0))
        net = max(self.steadied.high - self.count.failures, self.count.failures - self.steadied.low)
        return max((wrong + self.doubt.expected) / 2, net)

    def fails(self, u: Array) -> Mask:
        """Which standard normal points fail on the guide."""
        return self._judged(u) < 0

    def _judged(self, u: Array) -> Array:
        return self._guide.judge(self.gauge.surrogate.variables.from_standard(u), u)[0]

    @property
    def unexplored(self) -> int:
        """How many ends of the inputs' tails were not run."""
        return int(np.count_nonzero(self._tail & np.isnan(self.outputs)))

    @property
    def surprises(self) -> Indices:
        """Runs on the rare side that the guide takes for far from it, and that still lead on."""
        done = self.done
        side = 1 if 2 * self.count.failures <= self.population.size else -1
        beyond = side * self.gauge.of_outputs(self.outputs[done]) < 0
        crossed = done[beyond & ~self._followed[done]]
        others = side * self._margins[side * self._margins > 0]
        depth = SURPRISING_DEPTH * max(self._rare, SMALLEST_BATCH)
        if depth >= len(others):
            return crossed[:0]
        return crossed[side * self._blind[crossed] > np.partition(others, depth)[depth]]

    def run(
        self, evaluate: Callable[[Array], Array], budget: int, batch: int | None
    ) -> Iterator[Count]:
        """Call ``evaluate`` on batches of standard points, yielding the count after each."""
        budget = min(budget, len(self.rows))
        quiet: list[int] = []
        fewest_gaps = min(budget // 10, MOST_GAPS)
        thorough = max(min(2 ** (len(self._watched) + 2), MOST_GAPS), fewest_gaps)
        while (spent := len(self.done)) < budget and not self.finished:
            if spent:
                self._refit()
            size = batch or _batch_size(spent, budget)
            # Runs that the threshold does not need go to further gaps.
            gaps_left = (thorough if quiet else fewest_gaps) - self._gaps_run
            self._batch = chosen = self._choose(min(size, budget - spent), budget, gaps_left)
            self.outputs[chosen] = evaluate(self.u[chosen])
            self._blind[chosen] = self._margins[chosen]
            wrong = (self._margins[chosen] < 0) != self.gauge.problem.failed(self.outputs[chosen])
            self.count, self.doubt = self._estimate()
            # A classifier's margins have a scale of their own, so no other guide's count will do.
            if any(isinstance(guide, Stepped) for guide in (self._guide, self._counted)):
                self._recount()
            quiet = [*quiet, len(chosen)] if self._is_quiet(int(wrong.sum())) else []
            confirmed = len(quiet) > 1 and sum(quiet) >= 2 * min(FIRST_BATCH, budget // 3)
            wanted = fewest_gaps if len(self.done) == budget else thorough
            explored = not self.unexplored and self._gaps_run >= wanted
            self.finished = (confirmed and explored) or len(self.done) == self.population.size
            if self.finished or len(self.done) == budget:
                self._recount()
            self._history.append(self.count.failures)
            yield self.steadied

    def _is_quiet(self, wrong: int) -> bool:
        """Whether a batch with so many misjudged runs leaves nothing in doubt."""
        negligible = NEGLIGIBLE_SHARE * self._rare
        calm = self.doubt.expected < max(NOTHING_LEFT, negligible)
        return calm and wrong <= negligible and not len(self.surprises)

    @property
    def steadied(self) -> Count:
        """The count, with a range that also holds those of the last batches."""
        low, failures, high = self.count
        recent = [] if self.finished else self._history[-RECENT_BATCHES:]
        return Count(min([low, *recent]), failures, max([high, *recent]))

    def _choose(self, size: int, budget: int, gaps_left: int) -> Indices:
        """Points that may hide a way to fail; then those likeliest to be misjudged."""
        waiting = np.isnan(self.outputs)
        followers = self._followers(waiting, (size + 1) // 2)
        waiting[followers] = False
        # These are done by half way, so that what they show can still be followed up.
        share = np.clip(2 * (self._tail.sum() / budget + 0.1), 1 / 4, 3 / 4)
        share = 3 / 4 if self.doubt.expected < size / 100 else share
        explorers = self._explorers(waiting, math.ceil(share * (size - len(followers))), gaps_left)
        remote = np.concatenate([followers, explorers])
        waiting[remote] = False
        rest = np.flatnonzero(waiting)
        # Gumbel noise makes it a draw in proportion to the risk, which spreads a batch over the
        # doubtful band when that is too wide to run whole.
        risk = -3 * np.abs(self._margins[rest]) / self.doubt.reach
        ranked = rest[np.argsort(-risk - self._generator.gumbel(size=len(rest)), kind="stable")]
        nearest = size - len(remote) - round(EXPLORED_SHARE * (size - len(remote)))
        # A few from further down the list, evenly in log(rank), test the belief that they are safe.
        further = ranked[nearest:]
        chances = 1 / (nearest + 1 + np.arange(len(further)))
        keys = self._generator.exponential(size=len(further)) / chances
        spot_checks = further[np.argsort(keys)[: size - len(remote) - nearest]]
        return np.sort(np.concatenate([remote, ranked[:nearest], spot_checks]))

    def _explorers(self, waiting: Mask, most: int, gaps_left: int) -> Indices:
        """The ends of the inputs' tails; then the gaps that are likely enough to matter."""
        tails = self._generator.permutation(np.flatnonzero(self._tail & waiting))[:most]
        count = min(most - len(tails), gaps_left)
        if count <= 0:
            return tails
        self._gaps_run += count
        likely = self.rows < GAP_FAILURES * self.population.size / max(self._rare, 1)
        candidates = np.flatnonzero(waiting & likely & ~self._tail)
        runs = np.concatenate([self._design_u, self.u[self._tail | ~waiting]])[:, self._watched]
        found = candidates[gaps(self.u[np.ix_(candidates, self._watched)], runs, count)]
        self._remote[found] = True
        return np.concatenate([tails, found])

    @property
    def _rare(self) -> int:
        """The failures, or the survivors if they are fewer."""
        return min(self.count.failures, self.population.size - self.count.failures)

    def _followers(self, waiting: Mask, most: int) -> Indices:
        """Neighbours of the surprises, on their likelier side, that the guide misjudges alike."""
        surprises = self.surprises[: max(most // len(FOLLOWERS), 1)]
        self._followed[surprises] = True
        if not len(surprises):
            return surprises
        alike = (self._margins < 0) == (self._blind[surprises[0]] < 0)
        candidates = np.flatnonzero(waiting & alike)
        if not len(candidates):
            return candidates
        u = self.u[:, self._watched]
        return candidates[neighbours(u[candidates], u[surprises], most)]

    def _refit(self) -> None:
        surrogate = self.gauge.surrogate
        done = self.done
        values = surrogate.transformed(self.outputs[done])
        # A failure with no logarithm, such as a factor of 0, still shows where failure lies.
        lost = self.gauge.of_values(values) == -np.inf
        values[lost] = self.gauge.value_at(LOST_MARGIN)
        room = min(MAX_GUIDE_RUNS, MAX_NUMBERS // (self.u.shape[1] + 1) - len(self._design))
        usable = self._generator.permutation(np.flatnonzero(np.isfinite(values)))[:room]
        z = np.concatenate([self._design, self._z[done[usable]]])
        y = np.concatenate([surrogate.transformed(surrogate.y), values[usable]])
        fitter = Fitter(surrogate.variables.families, z, y, self._settings)
        with single_threaded():
            self._guide = self._new_guide(fitter, done[usable])
        self._margins, self._stretch = self._guide.judge(self._z, self.u)
        self._blind[done] = self._margins[done]
        sizes = [len(self._design)]
        self._blind_design, self._blind[done[usable]] = np.split(self._guide.blind, sizes)
        self._stretch_design, self._stretch[done[usable]] = np.split(self._guide.stretch, sizes)

    def _new_guide(self, fitter: Fitter, runs: Indices) -> ChaosGuide:
        if len(fitter.columns) <= FEW_COLUMNS and len(fitter.y) >= SEARCH_GROWTH * self._searched:
            self._fit = fitter.search()
            self._searched = len(fitter.y)
        elif len(fitter.columns) <= FEW_COLUMNS:
            self._fit = fitter.fit(self._fit.kept, self._fit.degree, self._fit.q)
        else:
            self._fit = fitter.repeat(self._fit)
        u = np.concatenate([self._design_u, self.u[runs]])
        return self._contest.winner(fitter, self._fit, u)

    def _recount(self) -> None:
        """Judge the points outside the pool with the last guide too."""
        if len(self.rows) < self.population.size and self._guide is not self._counted:
            self._counted = self._guide
            counts = over_blocks(self._count_outside, self.population, self.gauge.surrogate.space)
            self._outside = np.sum(list(counts), axis=0)
            self.count, self.doubt = self._estimate()

    def _count_outside(self, start: int, u: Array) -> Indices:
        first, stop = np.searchsorted(self.rows, [start, start + len(u)])
        outside = np.ones(len(u), bool)
        outside[self.rows[first:stop] - start] = False
        return histogram(self._judged(u[outside]) if outside.any() else np.empty(0))

    def _estimate(self) -> tuple[Count, Unseen]:
        waiting = np.isnan(self.outputs)
        done = self.done
        counts = self._outside + histogram(self._margins[waiting])
        design = self.gauge.of_outputs(self.gauge.surrogate.y) * self._stretch_design
        actual = np.full(len(waiting), np.nan)
        actual[done] = self.gauge.of_outputs(self.outputs[done]) * self._stretch[done]
        design = self._guide.outcomes(self._blind_design, design, self._generator)
        actual[done] = self._guide.outcomes(self._blind[done], actual[done], self._generator)
        # A remote run has no neighbours to mend it, unlike the points that are left.
        fair = done[~self._remote[done]] if isinstance(self._guide, Mended) else done
        blind = np.concatenate([self._blind_design, self._blind[fair]])
        near = min(np.sum(~self._remote[done]), max(np.sum(np.abs(blind) < self._guide.band), 1))
        errors = errors_near_threshold(
            blind, np.concatenate([design, actual[fair]]), int(near) if len(done) > 50 else None
        )
        doubt = unseen(
            counts,
            errors,
            np.concatenate([self._blind_design, self._blind[self._batch]]),
            np.concatenate([design, actual[self._batch]]),
            self._generator,
        )
        seen = np.count_nonzero(self.gauge.problem.failed(self.outputs[done]))
        counted = int(counts[1].sum() + seen)
        low, middle, high = (counted + change for change in doubt.correction())
        return Count(low, middle, high), doubt


def _batch_size(spent: int, budget: int) -> int:
    """Small budgets get small batches, large ones growing batches. The last is never a sliver."""
    size = min(max(budget // USUAL_BATCHES, SMALLEST_BATCH), FIRST_BATCH, max(budget // 3, 1))
    if size == FIRST_BATCH:
        size = max(size, min(spent, budget // 5))
    return budget - spent if budget - spent < 1.5 * size else size
