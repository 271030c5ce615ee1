"""The one door through which studies call a model."""

import itertools
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import Self

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.threads import map_threads, single_threaded
from otdam.execution.dispatch import Dispatcher
from otdam.execution.ledger import Ledger
from otdam.execution.piece_sizer import PieceSizer
from otdam.execution.pieces import Batch, Piece, PieceOutcome, run_piece
from otdam.execution.progress import progress_bar
from otdam.execution.protocols import Rows, Runnable
from otdam.execution.store_options import StorePath
from otdam.execution.watch import Watch
from otdam.execution.workers import AnyExecutor, Workers


class Runner:
    """Runs a problem's model in batches, here or on an executor, and keeps the finished runs.

    Use it in a ``with`` block: leaving it collects the runs under way and closes the store.

    Attributes
    ----------
    calls
        The runs delivered to the study, whether computed or read from the store.
    reused
        How many of those came from the store.
    counts
        How many of those raised each flag.
    watch
        What stands in for a run with no solution, and which runs failed.
    """

    def __init__(
        self,
        problem: Runnable,
        executor: AnyExecutor | None = None,
        store: StorePath | None = None,
        progress: bool | None = None,
        total: int | None = None,
        label: str = "",
    ) -> None:
        self.problem = problem
        self.executor = executor
        self.store = store
        self.calls = 0
        self.reused = 0
        self.counts: Counter[Flag] = Counter()
        self.watch = Watch(problem)
        self._lock = threading.Lock()
        self._streams: list[Generator[Batch, None, None]] = []
        with ExitStack() as opened:
            self._ledger = None if store is None else Ledger(store, problem)
            if self._ledger is not None:
                opened.callback(self._ledger.close)
            self._bar = opened.enter_context(progress_bar(progress, total, label))
            self._sizer = self._choose_sizer(shared=executor is not None or store is not None)
            self._dispatcher = None
            if executor is not None:
                code = None if self._ledger is None else self._ledger.fingerprint.code
                workers = Workers(executor, problem, code)
                self._dispatcher = Dispatcher(workers, self._sizer, self._enter)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        interrupted = kind is not None and not issubclass(kind, Exception)
        with self._opened:
            for stream in self._streams:
                stream.close()
            if self._dispatcher is not None:
                self._dispatcher.close(self._ledger is not None and not interrupted, interrupted)

    @property
    def notes(self) -> tuple[str, ...]:
        """What became of the store's runs, where that is worth saying."""
        return () if self._ledger is None else tuple(self._ledger.selection.notes)

    def assess(self, x: Array) -> Evaluation:
        """The outputs and flags at (n, dimension) points."""
        points = self.problem.space.checked(x)
        batches = self._finished(Piece(0, len(points), points))
        return Evaluation.join([self._deliver(batch) for batch in batches])

    def evaluate(self, x: Array) -> Array:
        """The outputs at (n, dimension) points."""
        return self.assess(x).outputs

    def stream(self, population: Rows) -> Iterator[Evaluation]:
        """The runs of a population, batch by batch and in order. The caller may stop early."""
        self._streams.append(self._finished(Piece(0, population.size, population)))
        return map(self._deliver, self._streams[-1])

    def _choose_sizer(self, shared: bool) -> PieceSizer | None:
        # Users' code, alone or in a series system, is the only kind that is not threaded.
        watched = not self._bar.disable and self.problem.model.rowwise
        if watched or (shared and not self.problem.threaded):
            return PieceSizer.of(self.problem)
        return None

    def _finished(self, work: Piece) -> Generator[Batch, None, None]:
        if self._ledger is not None and len(work):
            self._ledger.check(work, self._rerun)
        yield from self._completed(work, self._recall)

    def _rerun(self, points: Array) -> Array:
        """Stored runs made again, where the study's own would be. They are not counted."""
        work = Piece(0, len(points), points)
        try:
            batches = self._completed(work, lambda whole: Batch(whole, filed=False))
            return np.concatenate([batch.result().outputs for batch in batches])
        except ModelError:
            return np.full(len(points), np.nan)

    def _completed(self, work: Piece, begin: Callable[[Piece], Batch]) -> Iterator[Batch]:
        # Cuts never move, so that no result depends on the workers or on what the store holds.
        size = self.problem.batch_size
        batches = (
            begin(work.cut(start, min(start + size, work.stop)))
            for start in range(0, work.stop, size)
        )
        if self._dispatcher is not None:
            yield from self._dispatcher.run(batches)
        elif not self.problem.threaded:
            yield from map(self._run_here, batches)
        else:
            # Until the model's caches are filled, threads would all compute the same things.
            while (work.stop <= size or not self.problem.warm) and (batch := next(batches, None)):
                with single_threaded():
                    self._run_here(batch)
                yield batch
            if batch := next(batches, None):
                yield from map_threads(self._run_here, itertools.chain([batch], batches))

    def _recall(self, whole: Piece) -> Batch:
        batch = Batch(whole)
        if self._ledger is not None:
            with self._lock:
                self._ledger.recall(batch)
                self._bar.update(batch.reused)
        return batch

    def _run_here(self, batch: Batch) -> Batch:
        for piece in batch.pieces(self._sizer):
            outcome = run_piece(self.problem, piece, storing=self._ledger is not None)
            self._enter(batch, piece, outcome)
            if outcome.error is not None:
                break
        return batch

    def _enter(self, batch: Batch, piece: Piece, outcome: PieceOutcome) -> None:
        with self._lock:
            if self._ledger is not None and batch.filed:
                self._ledger.commit(piece, outcome)
                if isinstance(outcome.error, ModelError):
                    self._ledger.commit_failure(outcome.error)
            batch.enter(piece, outcome)
            if self._sizer is not None and outcome.error is None:
                self._sizer.record(len(piece), outcome.seconds)
            self._bar.update(len(outcome.finished) if batch.filed else 0)

    def _deliver(self, batch: Batch) -> Evaluation:
        runs = self.watch.passed(batch.whole, batch.result())
        self.calls += len(runs)
        self.reused += batch.reused
        if runs.flags:
            self.counts += runs.counts()
        return runs
