"""What a runner notes of the runs that pass: those with no solution, the failed, the weakest."""

import math
from collections import Counter

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.core.evaluation import Evaluation
from otdam.execution.functions import no_number
from otdam.execution.pieces import Piece
from otdam.execution.protocols import Runnable

MOST_FAILED = 2000
"""So many failed runs are kept, to draw a smaller sample from."""


class Watch:
    """Gives the runs that have no solution a number, and remembers where the model is weak.

    Attributes
    ----------
    stand_in
        The output delivered for a run with no solution. With None, such a run raises ModelError.
    unsolved
        How many runs had no solution, by cause.
    solved
        How many had one.
    """

    def __init__(self, problem: Runnable) -> None:
        self.problem = problem
        self.stand_in: float | None = None
        self.unsolved: Counter[str] = Counter()
        self.solved = 0
        self._finite = False
        self._weakest: tuple[float, Piece] | None = None
        self._drawn: list[tuple[Piece, Indices]] = []
        self._room = MOST_FAILED
        self.start_sample()

    def count_as(self, failed: bool) -> None:
        """Deliver runs with no solution as failures, or as safe: as an infinite output."""
        self.stand_in = self.problem.sign * (-math.inf if failed else math.inf)

    def keep_finite(self) -> None:
        """For a method that takes moments: deliver them as barely failed, or else as typical."""
        self._finite = True

    def passed(self, piece: Piece, runs: Evaluation) -> Evaluation:
        """Take note of a finished batch, and return it with a number for every run."""
        missing = np.isnan(runs.outputs)
        self._note_weak(piece, runs.outputs, missing)
        self.solved += len(runs) - int(np.count_nonzero(missing))
        if not missing.any():
            return runs
        causes = {flag.text: n for flag, n in runs.counts().items() if flag.kind == "unsolved"}
        if self.stand_in is None:
            point = piece.points(self.problem)[np.argmax(missing)]
            raise no_number(math.nan, self.problem.space.named(point), next(iter(causes), ""))
        self.unsolved.update(causes)
        stand_in = self._finite_stand_in(runs.outputs[~missing])
        return Evaluation(np.where(missing, stand_in, runs.outputs), runs.flags)

    def start_sample(self) -> None:
        """Begin the sample of failures on which the study's estimate rests."""
        self._sample: list[tuple[Array, Array]] = []
        self._weight = 0.0
        self._unsolved_weight = 0.0

    def add_sample(self, u: Array, margins: Array, weights: Array) -> None:
        """Add points in standard space to that sample. Only those that fail are kept."""
        unsolved = np.isneginf(margins)
        solved = (margins < 0) & ~unsolved
        self._weight += float(weights[margins < 0].sum())
        self._unsolved_weight += float(weights[unsolved].sum())
        if sum(len(points) for points, _ in self._sample) < MOST_FAILED and solved.any():
            self._sample.append((u[solved], weights[solved]))

    def show_instead(self, u: Array, weights: Array) -> None:
        """Have ``sampled_failures`` draw from these points, such as a surrogate's many failures."""
        if weights.sum() > 0:
            self._sample = [(u, weights)]

    @property
    def unsolved_share(self) -> float | None:
        """The share of that sample's probability that had no solution; None with no sample."""
        return self._unsolved_weight / self._weight if self._weight else None

    def sampled_failures(self, most: int) -> Array:
        """Equally likely failed points of the study's weighted sample, in physical units."""
        if not self._sample:
            return np.empty((0, self.problem.space.dimension))
        u, weights = map(np.concatenate, zip(*self._sample, strict=True))
        steps = (np.arange(min(most, len(u))) + 0.5) / min(most, len(u))
        rows = np.searchsorted(np.cumsum(weights), steps * weights.sum())
        return self.problem.from_standard(u[rows])

    def drawn_failures(self, most: int) -> Array:
        """The first failed points of the populations that were run, in physical units."""
        found = [np.empty((0, self.problem.space.dimension))]
        for piece, rows in self._drawn:
            if sum(map(len, found)) < most:
                found.append(piece.points(self.problem)[rows])
        return np.concatenate(found)[:most]

    def weakest(self) -> Array:
        """The point of least margin, as one row; no row if none was solved."""
        if self._weakest is None:
            return np.empty((0, self.problem.space.dimension))
        return self._weakest[1].points(self.problem)

    def _note_weak(self, piece: Piece, outputs: Array, missing: Mask) -> None:
        # Rows of a population are drawn again on demand, which costs nothing until then.
        if missing.all() or not self.problem.model.has_mechanisms:
            return
        margins = self.problem.sign * outputs
        row = int(np.nanargmin(margins))
        if self._weakest is None or margins[row] < self._weakest[0]:
            self._weakest = margins[row], piece.cut(piece.start + row, piece.start + row + 1)
        drawn = not isinstance(piece.source, np.ndarray)
        if drawn and self._room > 0 and self.problem.threshold is not None:
            rows = np.flatnonzero(self.problem.failed(outputs) & ~missing)
            if len(rows):
                self._drawn.append((piece, rows))
                self._room -= len(rows)

    def _finite_stand_in(self, solved: Array) -> float:
        assert self.stand_in is not None
        if not self._finite:
            return self.stand_in
        threshold = self.problem.threshold
        if threshold is not None:
            return math.nextafter(threshold, self.stand_in)
        return float(np.median(solved)) if len(solved) else self.stand_in
