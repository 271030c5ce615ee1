"""One problem's runs in a store: it recalls those that can be used again, and files new ones."""

import json
import secrets

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.core.evaluation import Evaluation
from otdam.execution import recheck
from otdam.execution.files import DeclaredFiles
from otdam.execution.fingerprint import fingerprint
from otdam.execution.generation import ADOPTED, SERIAL, Generation, keys_of, population_key
from otdam.execution.pieces import WITNESSES, Batch, Piece, PieceOutcome
from otdam.execution.protocols import Runnable
from otdam.execution.recheck import OrderedRuns, Rerun
from otdam.execution.selection import Selection
from otdam.execution.store import WITNESS, Store, StoredBatch, StoredModel
from otdam.execution.store_options import StorePath, as_run_store


class Ledger:
    """Finds and files runs: those of a population by their rows, the others by their points."""

    def __init__(self, store: StorePath, problem: Runnable) -> None:
        self._options = as_run_store(store)
        self._problem = problem
        self.fingerprint = fingerprint(problem)
        self._files = DeclaredFiles(self.fingerprint.files)
        self._current: Generation | None = None
        self._extremes = np.full(4, -np.inf)
        self._witnesses = 0
        self._store = Store(self._options.path)
        try:
            self.selection = Selection(self._store, self._options, problem, self.fingerprint)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Release the file."""
        self._store.close()

    def check(self, work: Piece, rerun: Rerun) -> None:
        """Before some work: accept or set aside the stored runs that could serve it."""
        for generation in self.selection.check(work, rerun):
            if self._current is None or generation.unadopted:
                self._current = generation
            if generation.unadopted and self._store.writable:
                self._register(generation)

    def recall(self, batch: Batch) -> None:
        """Fill a batch with the runs that are already known."""
        source = batch.whole.source
        for generation in self.selection.accepted:
            if isinstance(source, np.ndarray):
                generation.fill_points(batch, source)
                continue
            generation.fill_rows(batch, population_key(source, self.selection.mapping))
            if generation.earlier and batch.missing.any():
                generation.fill_points(batch, batch.whole.points(self._problem))
        batch.reused = int(np.count_nonzero(~batch.missing))

    def commit(self, piece: Piece, outcome: PieceOutcome) -> None:
        """Write the finished runs of a piece."""
        runs = outcome.finished
        source = piece.source
        if not len(runs):
            return
        self._files.require_unchanged()
        points: Array | None
        if isinstance(source, np.ndarray):
            population = None
            points = source[: len(runs)]
        else:
            population = population_key(source, self.selection.mapping)
            points = outcome.inputs
        keys = None if points is None else b"".join(keys_of(points))
        if outcome.witnesses is not None:
            self._keep_witnesses(outcome.witnesses)
        self._add(StoredBatch(population, piece.start, keys, runs, outcome.inputs))

    def commit_failure(self, error: ModelError) -> None:
        """Record the run that stops the study. It is tried again next time."""
        inputs = json.dumps(error.inputs, default=lambda value: np.asarray(value).tolist())
        self._store.add_failure(self.fingerprint.identity, str(error), inputs)

    def _keep_witnesses(self, candidates: OrderedRuns) -> None:
        """Quick runs are stored without their inputs, except for the first few and each extreme."""
        scores = recheck.extremity(self._problem, candidates)
        kept = np.asarray((scores > self._extremes[:, None]).any(axis=0))
        kept[: max(max(self._options.checks, WITNESSES) - self._witnesses, 0)] = True
        self._extremes = np.maximum(self._extremes, scores.max(axis=1))
        self._witnesses += int(kept.sum())
        if kept.any():
            runs = Evaluation(candidates.outputs[kept])
            self._add(StoredBatch(WITNESS, 0, None, runs, candidates.points[kept]))

    def _add(self, stored: StoredBatch) -> None:
        policy = self.fingerprint.policy
        if self._current is None:
            self._current = Generation(self._store, policy, [])
            self.selection.accepted.insert(0, self._current)
        ours = (model for model in self._current.own if model.policy == policy)
        self._current.add(next(ours, None) or self._register(self._current), stored)

    def _register(self, generation: Generation) -> StoredModel:
        """Give a generation a row for this policy."""
        record = generation.own[0].files if generation.own else self._new_record(generation)
        model = self._store.add_model(
            self.fingerprint.identity, self.fingerprint.policy, record, self.selection.columns
        )
        generation.own.append(model)
        return model

    def _new_record(self, generation: Generation) -> str:
        # Runs have been made by now, so whatever they alter has shown itself.
        parts: dict[str, object] = {**self.fingerprint.steady(fingerprint(self._problem))}
        parts[SERIAL] = secrets.token_hex(8)
        if generation.earlier:
            parts[ADOPTED] = generation.earlier.id
        return json.dumps(parts)
