"""Sets of multi-indices, listed directly: OpenTURNS' enumeration is too slow at 100 inputs."""

import bisect
import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Indices, Mask
from otdam.core.records import record

Shape = tuple[int, ...]
"""The degrees in a term, largest first, whichever variables carry them: (2, 1) is x² y."""

MAX_INTERACTION = 6


@record("chaos_terms")
@dataclass(frozen=True, eq=False)
class Terms:
    """Products of polynomials: term t has degree ``degrees[t, s]`` in column ``columns[t, s]``.

    Unused slots come last and have degree 0. The first term is the constant.
    """

    columns: Indices
    degrees: Indices

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, rows: Indices | Mask) -> "Terms":
        slots = max(int(self.degrees[rows].any(axis=0).sum()), 1)
        return Terms(self.columns[rows, :slots].copy(), self.degrees[rows, :slots].copy())

    def highest(self, dimension: int) -> Indices:
        """The highest degree of each column."""
        highest = np.zeros(dimension, dtype=np.int64)
        np.maximum.at(highest, self.columns, self.degrees)
        return highest

    def within(self, known: Mask) -> Mask:
        """Which terms involve no column but the known ones."""
        return np.asarray((known[self.columns] | (self.degrees == 0)).all(axis=1))

    def dense(self, dimension: int) -> Indices:
        """The multi-indices as a (terms, dimension) array."""
        indices = np.zeros((len(self), dimension), dtype=np.int64)
        np.add.at(indices, (np.arange(len(self))[:, None], self.columns), self.degrees)
        return indices


@functools.cache
def shapes(degree: int, q: float, variables: int) -> tuple[Shape, ...]:
    """The shapes whose q-norm is at most ``degree`` (Guo et al. 2019, Eq. 2)."""

    def extend(shape: Shape, room: float) -> Iterator[Shape]:
        for part in range(1, (shape[-1] if shape else degree) + 1):
            if part**q <= room and len(shape) < min(variables, MAX_INTERACTION):
                yield (*shape, part)
                yield from extend((*shape, part), room - part**q)

    return tuple(sorted(extend((), degree**q + 1e-9), key=lambda s: (sum(s), len(s), s)))


def count(shape: Shape, variables: int) -> int:
    """How many terms of this shape there are."""
    alike = math.prod(map(math.factorial, Counter(shape).values()))
    return math.perm(variables, len(shape)) // alike


def candidates(
    ranked: Indices, linear: Indices, forms: Sequence[Shape], caps: Indices, limit: int
) -> tuple[Terms, int]:
    """A candidate basis of at most about ``limit`` terms, and its size before trimming.

    The ``ranked`` columns, most important first, take every shape, and the ``linear`` ones
    degree 1. Trimming confines the most numerous shapes to the leading columns. No column's
    degree exceeds its cap.
    """
    curved = [shape for shape in forms if shape != (1,)]
    counts = [count(shape, len(ranked)) for shape in curved]
    room = max(limit - 1 - len(linear), 0)
    each = bisect.bisect(range(room + 1), room, key=lambda n: sum(min(n, c) for c in counts)) - 1
    parts: list[tuple[Indices, Shape]] = [(np.zeros((1, 1), np.int64), (0,))]
    parts.append((linear[:, None], (1,)))
    for shape in curved:
        leading = bisect.bisect(range(len(ranked) + 1), each, key=functools.partial(count, shape))
        if leading > len(shape):
            chosen = ranked[_combinations(leading - 1, len(shape))]
            parts += [(chosen, order) for order in sorted(set(itertools.permutations(shape)))]
    terms = _stacked(parts)
    allowed = np.all(terms.degrees <= caps[terms.columns], axis=1)
    return terms[allowed], 1 + len(linear) + sum(counts)


@functools.lru_cache(maxsize=64)
def _combinations(variables: int, size: int) -> Indices:
    return np.array(list(itertools.combinations(range(variables), size)), dtype=np.int64)


def _stacked(parts: Sequence[tuple[Indices, Shape]]) -> Terms:
    size = sum(len(chosen) for chosen, _ in parts), max(len(order) for _, order in parts)
    columns = np.zeros(size, np.int64)
    degrees = np.zeros(size, np.int64)
    start = 0
    for chosen, order in parts:
        place = np.s_[start : start + len(chosen), : len(order)]
        columns[place] = chosen
        degrees[place] = order
        start += len(chosen)
    return Terms(columns, degrees)
