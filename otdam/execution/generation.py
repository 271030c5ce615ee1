"""The stored runs that one state of a model made, and how to find those that a study asks for."""

import dataclasses
import functools
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.evaluation import Evaluation
from otdam.execution.context import is_failed_run
from otdam.execution.pieces import Batch
from otdam.execution.protocols import Rows, Runnable
from otdam.execution.recheck import OrderedRuns
from otdam.execution.store import KEY_BYTES, WITNESS, Store, StoredBatch, StoredModel

# What a generation's record holds beside the parts of the fingerprint.
SERIAL = "#serial"
ADOPTED = "#adopted"


class Generation:
    """Runs that stand or fall together.

    A run that was counted as a failure stands only under the ``policy`` that counted it.

    Attributes
    ----------
    own
        A row of the store for each of the policies under which they were made.
    earlier
        The row of an earlier release, if some of them are from one. Its identity cannot be
        compared with today's.
    """

    def __init__(
        self, store: Store, policy: str, own: list[StoredModel], earlier: StoredModel | None = None
    ) -> None:
        self.own = own
        self.earlier = earlier
        self._finite_only = False
        self._store = store
        self._policy = policy
        self._extents: dict[tuple[int, str], tuple[int, int]] = {}
        self._points: dict[bytes, tuple[Evaluation, int]] | None = None

    @property
    def unadopted(self) -> bool:
        """Whether these are runs of an earlier release that no fingerprint has taken yet."""
        return self.earlier is not None and not self.own

    @property
    def _models(self) -> list[StoredModel]:
        return [self.earlier, *self.own] if self.earlier else self.own

    def with_points(self) -> OrderedRuns | None:
        """The usable runs whose inputs were kept, so that they can be made again."""
        points = []
        outputs = []
        for model, stored in self._batches("inputs IS NOT NULL"):
            assert stored.inputs is not None
            usable = self._usable(model, stored.runs)
            points.append(stored.inputs[usable])
            outputs.append(stored.runs.outputs[usable])
        if not sum(map(len, outputs)):
            return None
        return OrderedRuns(np.concatenate(points), np.concatenate(outputs))

    def has_rows(self, population: str) -> bool:
        """Whether it holds any run of a population."""
        return any(self._extent(model, population)[0] for model in self._models)

    def has_any(self, points: Array) -> bool:
        """Whether it holds a run at any of some points."""
        known = self._by_point()
        return bool(known) and any(key in known for key in keys_of(points))

    def fill_rows(self, batch: Batch, population: str) -> None:
        """Enter the missing runs of a batch of a population."""
        start = batch.whole.start
        stop = batch.whole.stop
        for model in self._models:
            end, longest = self._extent(model, population)
            if start >= end:
                continue
            where = "population = ? AND start > ? AND start < ? AND stop > ?"
            bounds = start - longest, stop, start
            for stored in self._store.batches(model, where, population, *bounds):
                rows = stored.start - start + np.arange(len(stored.runs))
                wanted = (rows >= 0) & (rows < stop - start) & self._usable(model, stored.runs)
                wanted[wanted] = batch.missing[rows[wanted]]
                batch.fill(rows[wanted], stored.runs[wanted])

    def fill_points(self, batch: Batch, points: Array) -> None:
        """Enter the missing runs of a batch, whose points these are."""
        known = self._by_point()
        found = defaultdict(list)
        for row, key in enumerate(keys_of(points) if known else ()):
            if key in known and batch.missing[row]:
                runs, place = known[key]
                found[runs].append((row, place))
        for runs, pairs in found.items():
            rows, places = np.array(pairs).T
            batch.fill(rows, runs[places])

    def add(self, model: StoredModel, stored: StoredBatch) -> None:
        """Commit runs, and know them from now on."""
        self._store.add(model, stored)
        if self._points is not None and stored.population != WITNESS:
            self._index(stored, np.ones(len(stored.runs), bool))

    def drop_non_finite(self) -> None:
        """Serve no stored run that lacks a finite number."""
        self._finite_only = True
        self._points = None

    def _batches(self, where: str) -> Iterator[tuple[StoredModel, StoredBatch]]:
        for model in self._models:
            for stored in self._store.batches(model, where):
                yield model, stored

    def _usable(self, model: StoredModel, runs: Evaluation) -> Mask:
        usable = np.isfinite(runs.outputs) if self._finite_only else np.ones(len(runs), bool)
        if model.policy != self._policy:
            for flag in filter(is_failed_run, runs.flags):
                usable &= ~runs.flags[flag]
        return usable

    def _extent(self, model: StoredModel, population: str) -> tuple[int, int]:
        if (model.id, population) not in self._extents:
            self._extents[model.id, population] = self._store.extent(model, population)
        return self._extents[model.id, population]

    def _by_point(self) -> dict[bytes, tuple[Evaluation, int]]:
        if self._points is None:
            self._points = {}
            for model, stored in self._batches("keys IS NOT NULL"):
                self._index(stored, self._usable(model, stored.runs))
        return self._points

    def _index(self, stored: StoredBatch, usable: Mask) -> None:
        if stored.keys is None or self._points is None:
            return
        for place in np.flatnonzero(usable).tolist():
            key = stored.keys[place * KEY_BYTES : (place + 1) * KEY_BYTES]
            self._points.setdefault(key, (stored.runs, place))


def keys_of(points: Array) -> list[bytes]:
    """What each point is known by."""
    rows = np.ascontiguousarray(points, "<f8")
    return [hashlib.sha256(row).digest()[:KEY_BYTES] for row in rows]


def mapping_key(problem: Runnable) -> str:
    """A digest of how standard normals become points, from the centre to the far tails."""
    scales = np.array([0.5, 1, 2, 3, 4, 6, 8])
    angles = np.add.outer(np.arange(len(scales)), 1.7 * np.arange(problem.space.dimension))
    waves = scales[:, None] * np.cos(angles)
    ends = np.full((1, problem.space.dimension), 6.0)
    points = problem.from_standard(np.concatenate([waves, -waves, ends, -ends]))
    # Single precision hides the rounding of another machine.
    with np.errstate(over="ignore"):
        return hashlib.sha256(points.astype("<f4").tobytes()).hexdigest()[: 2 * KEY_BYTES]


@functools.lru_cache(maxsize=16)
def population_key(population: Rows, mapping: str) -> str:
    """Its options, and its first row in case a library changes the numbers behind a seed."""
    assert dataclasses.is_dataclass(population)
    options = dataclasses.asdict(population)
    if population.nested:
        del options["size"]
    first = keys_of(population.rows(0, 1))[0].hex()
    return json.dumps(options | {"first": first, "mapping": mapping})
