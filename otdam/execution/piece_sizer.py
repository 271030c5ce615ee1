"""How many runs of a user's function to make, and store, at a time."""

import math

from otdam.execution.embedded import is_vectorised
from otdam.execution.protocols import Runnable

PIECE_SECONDS = 0.01
SURPRISE_SECONDS = 0.5
# A piece's rows may take this many times the fixed cost of a call.
OVERHEAD = 4
GROWTH = 64
# BLAS works on blocks of this many rows, and rounds the rows of a shorter block differently.
BLOCK = 4
BLOCK_SECONDS = 0.2


class PieceSizer:
    """Sizes pieces by measurement, since nobody has declared the function's cost.

    A piece takes a moment, so that little is lost in a crash. If the function has a fixed cost per
    call, pieces are as large as it takes to make that cost small.

    ``columns`` is given for a function of a whole array. Unless its rows are slow, it gets whole
    blocks of them, so that a matrix product in it rounds as it does in an uncut batch.
    """

    def __init__(self, rowwise: bool, columns: int | None = None) -> None:
        self._rowwise = rowwise
        self._columns = columns
        self._seconds: dict[int, float] = {}
        self._surprises = 0

    @classmethod
    def of(cls, problem: Runnable) -> "PieceSizer":
        """The sizer that suits a problem's function or model."""
        if problem.model.rowwise:
            return cls(rowwise=True)
        return cls(False, problem.space.dimension if is_vectorised(problem.limit_state) else None)

    def record(self, runs: int, seconds: float) -> None:
        """Note how long a piece took."""
        expected = [took * max(runs / size, 1) for size, took in self._seconds.items()]
        if seconds > SURPRISE_SECONDS and seconds > 10 * min(expected, default=seconds):
            # Quick runs were not typical, and slow ones must not wait in a piece to be stored.
            self._seconds = {}
            self._surprises += 1
        # The shortest time discounts a first call's imports.
        self._seconds[runs] = min(self._seconds.get(runs, seconds), seconds)

    @property
    def runs(self) -> int:
        """The size of the next piece, a power of two."""
        if self._rowwise and self._surprises > 1:
            return 1
        if not self._seconds:
            return self._least
        largest = max(self._seconds)
        if len(self._seconds) == 1 and not self._rowwise:
            # A second size tells a fixed cost from slow rows; the cheaper one is tried.
            slow = largest > 1 and self._seconds[largest] > BLOCK_SECONDS * largest
            return 1 if slow else _power_of_two(min(BLOCK, largest + 1) * largest)
        per_call, per_run = self._costs()
        wanted = max(PIECE_SECONDS, OVERHEAD * per_call) / per_run
        growth = GROWTH if per_call > PIECE_SECONDS else 2
        return max(_power_of_two(min(wanted, growth * largest)), self._least)

    def cut(self, start: int, end: int) -> int:
        """Where the next piece of the rows from ``start`` to ``end`` stops."""
        size = self.runs
        if size >= end - start:
            return end
        # Aligned cuts keep a vectorised function on the same SIMD path as a whole batch.
        stop = (start // size + 1) * size
        if self._columns is not None and size > 1:
            # A problem hands a square array over in two parts, which would break a block too.
            while 0 < end - stop < self._least or self._columns in (stop - start, end - stop):
                stop += self._least
        return min(stop, end)

    @property
    def _least(self) -> int:
        slow_rows = bool(self._seconds) and self._costs()[1] > BLOCK_SECONDS / BLOCK
        return 1 if self._columns is None or slow_rows else BLOCK

    def _costs(self) -> tuple[float, float]:
        """The seconds per call and per run, from the smallest and the largest piece so far."""
        small = min(self._seconds)
        large = max(self._seconds)
        quick = self._seconds[small]
        slow = self._seconds[large]
        tick = 1e-9
        if large > small and not self._rowwise:
            per_run = max((slow - quick) / (large - small), tick)
            per_call = min(quick, slow) - small * per_run
            # Less than this may be only the scatter of the runs' own times.
            if per_call > quick / 2:
                return per_call, per_run
        if self._rowwise:
            return 0.0, max(min(took / size for size, took in self._seconds.items()), tick)
        return 0.0, max(slow / large, tick)


def _power_of_two(size: float) -> int:
    return 1 << int(math.log2(max(size, 1)))
