"""One face for thread pools, process pools and Dask clients."""

import functools
import hashlib
import threading
import traceback
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from otdam.core.errors import InputError
from otdam.core.threads import single_threaded
from otdam.execution import shipping
from otdam.execution.context import as_worker, end_with_parent
from otdam.execution.dask_pool import Client, DaskPool
from otdam.execution.fingerprint import fingerprint
from otdam.execution.pieces import Piece, PieceOutcome, run_piece
from otdam.execution.protocols import Runnable

UNKNOWN_WORKERS = 128
QUEUED_BYTES = 2**28


@runtime_checkable
class FuturesExecutor(Protocol):
    """A ``concurrent.futures`` executor."""

    def submit(self, task: Callable[[], list[PieceOutcome]], /) -> Future[list[PieceOutcome]]:
        """Start a task."""


AnyExecutor = FuturesExecutor | Client


class _Unpacked(threading.local):
    """The last problem that this thread received, under its key."""

    key: tuple[str, str | None] | None = None
    problem: Runnable


_local = _Unpacked()


class Workers:
    """Sends pieces of one problem to an executor, which stays the user's to shut down.

    ``code`` is given when runs are stored: the digest of the code that the workers must have.
    """

    def __init__(self, executor: AnyExecutor, problem: Runnable, code: str | None) -> None:
        if isinstance(executor, Client):
            executor = DaskPool(executor)
        if isinstance(executor, type) or not isinstance(executor, FuturesExecutor):
            raise InputError(
                "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(4), "
                f"or a dask.distributed Client, not {executor!r}."
            )
        self._executor: FuturesExecutor = executor
        self._problem = problem
        self._code = code
        self._threads = isinstance(executor, ThreadPoolExecutor)
        # OpenTURNS pickles each distribution as tens of kilobytes of XML.
        self._parcel = b"" if self._threads else zlib.compress(shipping.dumps(problem), 1)
        self._key = hashlib.sha256(self._parcel).hexdigest()
        # Quick pieces are bundled up to this, so that sending the problem costs little beside them.
        self.task_seconds = 0.1 + len(self._parcel) / 1e7
        self.most_tasks = QUEUED_BYTES // max(len(self._parcel), 1)
        self.stop = threading.Event()

    @property
    def is_dask(self) -> bool:
        """Whether this is Dask, which grows with its queue and can cancel a running task."""
        own = type(self._executor).__module__.startswith("distributed")
        return own or isinstance(self._executor, DaskPool)

    def count(self) -> int:
        """How many tasks can run at once. A cluster's workers come and go."""
        if self._threads and self._problem.threaded and not self._problem.warm:
            return 0  # One task alone fills the caches that the threads share.
        if isinstance(self._executor, DaskPool):
            return self._executor.count()
        return int(vars(self._executor).get("_max_workers") or UNKNOWN_WORKERS)

    def watch(self) -> None:
        """Call this while waiting for runs, so that a cluster without workers is noticed."""
        if isinstance(self._executor, DaskPool):
            self._executor.watch()

    def submit(self, pieces: Sequence[Piece]) -> Future[list[PieceOutcome]]:
        """Start one task."""
        task: Callable[[], list[PieceOutcome]]
        if self._threads:
            task = functools.partial(_run, self._problem, pieces, self._code is not None, self.stop)
        else:
            pooled = isinstance(self._executor, ProcessPoolExecutor)
            task = _Task(self._key, self._parcel, self._code, pooled, pieces)
        try:
            return self._executor.submit(task)
        except BrokenExecutor:
            raise
        except RuntimeError as error:
            raise InputError(
                f"The executor takes no work: {error}. Call run() inside its with block, and with "
                'processes, under if __name__ == "__main__".'
            ) from error


@dataclass(frozen=True, eq=False)
class _Task:
    """A task for another process."""

    key: str
    parcel: bytes = field(repr=False)
    code: str | None
    pooled: bool
    pieces: Sequence[Piece] = field(repr=False)

    __name__ = "otdam-runs"  # What Dask's dashboard calls it.

    def __call__(self) -> list[PieceOutcome]:
        if self.pooled:
            end_with_parent()
        outcomes = _run(self._problem(), self.pieces, self.code is not None, None)
        error = outcomes[-1].error
        if error is not None and error.__cause__ is not None:
            # Pickling drops the cause, which is where the user's own line is named.
            error.add_note(
                "On the worker:\n" + "".join(traceback.format_exception(error.__cause__))
            )
        return outcomes

    def _problem(self) -> Runnable:
        """Unpacked once per thread, so that a model keeps its caches from task to task."""
        if _local.key != (self.key, self.code):
            problem = shipping.loads(zlib.decompress(self.parcel))
            if self.code is not None and fingerprint(problem, read_files=False).code != self.code:
                raise InputError(
                    "A worker has another version of otdam or of the model's code than this "
                    "script, so its runs cannot be stored. Restart the workers."
                )
            _local.problem = problem
            _local.key = (self.key, self.code)
        return _local.problem


def _run(
    problem: Runnable, pieces: Sequence[Piece], storing: bool, stop: threading.Event | None
) -> list[PieceOutcome]:
    outcomes = []
    with single_threaded(), as_worker(stop):
        for piece in pieces:
            outcomes.append(run_piece(problem, piece, storing))
            if outcomes[-1].error is not None:
                break
    return outcomes
