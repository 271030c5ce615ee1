"""Keeps an executor busy, takes runs as they finish, and hands batches on in order."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass

import numpy as np

from otdam.core.errors import ModelError
from otdam.execution.piece_sizer import PieceSizer
from otdam.execution.pieces import Batch, Piece, PieceOutcome
from otdam.execution.workers import Workers

SLOW_SECONDS = 1.0
MAX_PIECES = 64
# An adaptive cluster asks for one worker for every 5 s of work that it sees waiting.
QUEUED_SECONDS = 20.0
LEAST_QUEUED = 16
MOST_QUEUED = 2048
# How far the others may run ahead of a slow run, in runs held in memory and in batches.
AHEAD_RUNS = 2**22
AHEAD_BATCHES = 2**14


@dataclass(frozen=True)
class _Ticket:
    work: list[tuple[Batch, Piece]]
    queue: "_Queue"


class Dispatcher:
    """Runs batches on workers. ``enter`` gets each finished piece at once, whatever its order."""

    def __init__(
        self,
        workers: Workers,
        sizer: PieceSizer | None,
        enter: Callable[[Batch, Piece, PieceOutcome], None],
    ) -> None:
        self._workers = workers
        self._sizer = sizer
        self._enter = enter
        self._running: dict[Future[list[PieceOutcome]], _Ticket] = {}
        self._run_seconds = math.inf
        self._piece_runs = 1
        self._interrupted = False

    def run(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """Each batch once it is finished, or can get no further."""
        queue = _Queue(batches, self._sizer)
        while True:
            # After a failure nothing new starts. The rows before it are already under way.
            while not queue.failed and len(self._running) < self._window():
                if not self._submit(queue):
                    break
            if queue.ready():
                yield queue.pop()
                self._collect(timeout=0)
            elif self._running:
                self._collect(timeout=SLOW_SECONDS)
                self._workers.watch()
            elif queue.empty:
                return

    def close(self, finish: bool, interrupted: bool) -> None:
        """Drop what has not started. Keep what is done and, if ``finish``, what is running."""
        self._interrupted |= interrupted
        try:
            self._collect(timeout=0)
            # Dask would cancel a running task too. It starts tasks in turn: spare the first.
            self._cancel(spared=self._workers.count() if finish and self._workers.is_dask else 0)
            while finish and self._running and self._workers.count():
                self._collect(timeout=SLOW_SECONDS)
        finally:
            self._workers.stop.set()
            self._cancel()

    def _window(self) -> int:
        """How many tasks to keep submitted."""
        count = self._workers.count()
        seconds = self._run_seconds * self._piece_runs
        if self._workers.is_dask:
            each = max(4, math.ceil(QUEUED_SECONDS / max(seconds, self._workers.task_seconds)))
            wanted = min(max(each * count, LEAST_QUEUED), MOST_QUEUED, self._workers.most_tasks)
            return max(wanted, 2 * count, 2)
        # Slow runs are not queued, as they might start after the study has stopped.
        return max(2 * count if seconds < SLOW_SECONDS else count, 1)

    def _submit(self, queue: "_Queue") -> bool:
        work: list[tuple[Batch, Piece]] = []
        runs = 0
        while item := queue.take():
            work.append(item)
            self._piece_runs = len(item[1])
            runs += self._piece_runs
            with_another = (runs + self._piece_runs) * self._run_seconds
            if with_another > self._workers.task_seconds or len(work) == MAX_PIECES:
                break
        if work:
            ticket = _Ticket(work, queue)
            try:
                self._running[self._workers.submit([piece for _, piece in work])] = ticket
            except BrokenExecutor as error:
                self._enter_task(ticket, [], error)
        return bool(work)

    def _collect(self, timeout: float) -> None:
        """Enter the tasks that are done, also those left over from a call that failed."""
        wait(self._running, timeout, FIRST_COMPLETED)
        for future in [future for future in self._running if future.done()]:
            error = CancelledError() if future.cancelled() else future.exception()
            self._enter_task(self._running[future], future.result() if error is None else [], error)
            del self._running[future]

    def _enter_task(
        self, ticket: _Ticket, outcomes: list[PieceOutcome], error: BaseException | None
    ) -> None:
        for (batch, piece), outcome in zip(ticket.work, outcomes, strict=False):
            self._interrupted |= isinstance(outcome.error, KeyboardInterrupt)
            self._enter(batch, piece, _unharmed(outcome) if self._interrupted else outcome)
            error = outcome.error
        runs = sum(len(outcome.finished) for outcome in outcomes)
        if runs:
            self._run_seconds = sum(outcome.seconds for outcome in outcomes) / runs
        for batch, piece in ticket.work[len(outcomes) :]:
            assert error is not None
            batch.errors[piece.start] = _explained(error, piece)
        for batch, _ in ticket.work:
            batch.waiting -= 1
        ticket.queue.failed |= error is not None

    def _cancel(self, spared: int = 0) -> None:
        for future in list(self._running)[spared:]:
            if future.cancel():
                del self._running[future]


class _Queue:
    """The batches under way, in order, and the next piece to send."""

    def __init__(self, batches: Iterator[Batch], sizer: PieceSizer | None) -> None:
        self._batches = batches
        self._sizer = sizer
        self._open: deque[Batch] = deque()
        self._pieces: Iterator[Piece] | None = None
        self._exhausted = False
        self.failed = False

    @property
    def empty(self) -> bool:
        return self._exhausted and not self._open

    def take(self) -> tuple[Batch, Piece] | None:
        while True:
            if self._pieces is not None and (piece := next(self._pieces, None)):
                self._open[-1].waiting += 1
                return self._open[-1], piece
            self._pieces = None
            # What the store holds is handed on first: the study may need nothing more.
            if self._open and (self._full() or not self._open[0].missing.any()):
                return None
            batch = next(self._batches, None)
            if batch is None:
                self._exhausted = True
                return None
            self._open.append(batch)
            self._pieces = batch.pieces(self._sizer)

    def ready(self) -> bool:
        if not self._open or self._open[0].waiting:
            return False
        return bool(self._open[0].errors) or not self._open[0].missing.any()

    def pop(self) -> Batch:
        if len(self._open) == 1:
            self._pieces = None
        return self._open.popleft()

    def _full(self) -> bool:
        batches = len(self._open)
        return batches >= AHEAD_BATCHES or batches * len(self._open[0].whole) >= AHEAD_RUNS


def _unharmed(outcome: PieceOutcome) -> PieceOutcome:
    """Without the runs that gave no number: the Ctrl-C that ends the study may have ended them."""
    ended = np.flatnonzero(np.isinf(outcome.finished.outputs))
    if not len(ended):
        return outcome
    kept = slice(ended[0])
    inputs = None if outcome.inputs is None else outcome.inputs[kept]
    return dataclasses.replace(
        outcome, finished=outcome.finished[kept], inputs=inputs, error=KeyboardInterrupt()
    )


def _explained(error: BaseException, piece: Piece) -> BaseException:
    if isinstance(error, CancelledError):
        return ModelError(
            f"The executor was closed, or lost its cluster, before rows {piece.start} to "
            f"{piece.stop - 1} were run. With store=, running the script again resumes."
        )
    if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
        return error
    died = ModelError(
        f"A worker process died while rows {piece.start} to {piece.stop - 1} were under way: the "
        "model may have crashed it or run out of memory. With store=, the finished runs are kept "
        "and running the script again resumes."
    )
    died.__cause__ = error
    return died
