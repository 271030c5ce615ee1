"""One problem's runs in a store: which can be used again, and how new ones are filed."""

import json
import secrets
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from otdam.core.arrays import Array
from otdam.core.errors import ModelError
from otdam.core.evaluation import Evaluation
from otdam.execution import recheck
from otdam.execution.files import DeclaredFiles
from otdam.execution.fingerprint import PREFIX, fingerprint
from otdam.execution.generation import Generation, keys_of, mapping_key, population_key
from otdam.execution.pieces import WITNESSES, Batch, Piece, PieceOutcome
from otdam.execution.protocols import Runnable
from otdam.execution.recheck import Agreement, OrderedRuns, Rerun
from otdam.execution.store import WITNESS, Store, StoredBatch, StoredModel
from otdam.execution.store_options import StorePath, as_run_store

# What a generation's record holds beside the parts of the fingerprint.
SERIAL, ADOPTED = "#serial", "#adopted"
LEADING_ROWS = 4096

# The stores that this process has filed runs in. A sweep fills one with many problems on purpose.
_filled: set[Path] = set()


class Ledger:
    """Finds and files runs: those of a population by their rows, the others by their points.

    Attributes
    ----------
    notes
        What the user should know of the stored runs: those set aside, adopted or left unchecked.
    """

    def __init__(self, store: StorePath, problem: Runnable) -> None:
        self._options = as_run_store(store)
        self._problem = problem
        self.fingerprint = fingerprint(problem)
        self.notes: list[str] = []
        self._files = DeclaredFiles(self.fingerprint.files)
        self._columns = json.dumps(problem.space.columns)
        self._mapping = mapping_key(problem)
        self._accepted: list[Generation] = []
        self._current: Generation | None = None
        self._fresh: dict[bytes, float] = {}
        self._records = np.full(4, -np.inf)
        self._witnesses = 0
        self._begun = False
        self._store = Store(self._options.path)
        try:
            self._unchecked, self._others = self._sort_out()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Release the file."""
        self._store.close()

    def check(self, work: Piece, rerun: Rerun) -> None:
        """Before some work: accept or set aside the stored runs that could serve it."""
        reasons = []
        for generation in list(self._unchecked):
            if self._worth_checking(generation, work):
                self._unchecked.remove(generation)
                reasons.append(self._judge(generation, rerun))
        if not self._accepted and (reasons or not self._begun):
            self._report(reasons)
        self._begun = True

    def recall(self, batch: Batch) -> None:
        """Fill a batch with the runs that are already known."""
        source = batch.whole.source
        for generation in self._accepted:
            if isinstance(source, np.ndarray):
                generation.fill_points(batch, source)
                continue
            generation.fill_rows(batch, population_key(source, self._mapping))
            if batch.missing.any() and any(map(_is_earlier, generation.models)):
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
            population = population_key(source, self._mapping)
            points = outcome.inputs
        keys = None if points is None else b"".join(keys_of(points))
        if outcome.witnesses is not None:
            self._keep_witnesses(outcome.witnesses)
        self._add(StoredBatch(population, piece.start, keys, runs, outcome.inputs))

    def commit_failure(self, error: ModelError) -> None:
        """Record the run that stops the study. It is tried again next time."""
        inputs = json.dumps(error.inputs, default=lambda value: np.asarray(value).tolist())
        self._store.add_failure(self.fingerprint.identity, str(error), inputs)

    def _sort_out(self) -> tuple[list[Generation], str]:
        """The generations that may be of this problem, newest first, and why another is not."""
        groups: dict[str, list[StoredModel]] = defaultdict(list)
        for model in self._store.models(self.fingerprint.identity):
            groups[model.files].append(model)
        earlier = {model.id: model for model in self._store.earlier_models(PREFIX, self._columns)}
        found = []
        other_problem = "they are of other parameters or of another output"
        reason = "" if self._store.path in _filled else other_problem
        for record, models in groups.items():
            parts = json.loads(record)
            if changed := self.fingerprint.changed_since(parts):
                reason = f"{', '.join(changed[:5])} changed since they were made"
            else:
                adopted = earlier.get(parts.get(ADOPTED))
                found.append(models if adopted is None else [adopted, *models])
        # Once adopted, earlier runs belong to one fingerprint, and an edit sets them aside too.
        taken = {json.loads(m.files).get(ADOPTED) for m in self._store.models_recording(ADOPTED)}
        if self._options.checks and not any(_is_earlier(models[0]) for models in found):
            found = [[model] for model in earlier.values() if model.id not in taken] + found
        if earlier and not groups:
            reason = (
                "an earlier release made them, and only its slow runs at these points can serve"
            )
        policy = self.fingerprint.policy
        return [Generation(self._store, models, policy) for models in reversed(found)], reason

    def _worth_checking(self, generation: Generation, work: Piece) -> bool:
        """Checks cost runs: only the newest generation gets one without holding a wanted run."""
        if all(map(_is_earlier, generation.models)):
            if any(_is_earlier(accepted.models[0]) for accepted in self._accepted):
                return False
        elif not self._begun and not self._fresh and self._current is None:
            return True
        if not isinstance(work.source, np.ndarray):
            if generation.has_rows(population_key(work.source, self._mapping)):
                return True
            if not _is_earlier(generation.models[0]):
                return False
            work = work.cut(0, min(work.stop, LEADING_ROWS))
        return generation.has_any(work.points(self._problem))

    def _judge(self, generation: Generation, rerun: Rerun) -> str:
        """Accept a generation, or say why not."""
        runs = generation.with_points()
        if runs is None:
            return ""
        verdict = self._verdict(runs, rerun) if self._options.checks else Agreement()
        if verdict.mismatch:
            return f"the model has changed, since {verdict.mismatch}"
        if verdict.finite_only:
            generation.drop_non_finite()
        self._accepted.append(generation)
        self._note_acceptance(generation, verdict)
        if all(map(_is_earlier, generation.models)):
            self._adopt(generation)
        elif self._current is None:
            self._current = generation
        return ""

    def _verdict(self, runs: OrderedRuns, rerun: Rerun) -> Agreement:
        chosen = recheck.telling(self._problem, runs, self._options.checks)
        keys = keys_of(chosen.points)
        # Generations of one study share points, and each is run once for all of them.
        rows = [row for row, key in enumerate(keys) if key not in self._fresh]
        if rows:
            outputs = rerun(chosen.points[rows]).tolist()
            self._fresh.update(zip((keys[row] for row in rows), outputs, strict=True))
        fresh = np.array([self._fresh[key] for key in keys])
        return recheck.compare(chosen, fresh, rerun, self._options.tolerance)

    def _adopt(self, generation: Generation) -> None:
        self._current = generation
        if self._store.writable:
            generation.models.append(self._register(generation))

    def _note_acceptance(self, generation: Generation, verdict: Agreement) -> None:
        name = self._store.path.name
        if all(map(_is_earlier, generation.models)):
            self.notes.append(
                f"Slow runs that an earlier release left in {name} were adopted, after some were "
                "made again and agreed."
            )
        if not self._options.checks:
            self.notes.append(f"With checks=0, the runs in {name} were used without a check.")
        if verdict.noise:
            self.notes.append(
                f"The model's output is noisy, with a standard deviation of {verdict.noise:.2g}. "
                f"The runs in {name} agree within that noise, which could hide a small edit."
            )

    def _report(self, reasons: list[str]) -> None:
        """Say why the study starts afresh, if the store holds runs with the same columns."""
        mismatch = next(filter(None, reasons), "")
        count = self._store.count(self._columns)
        if not count or not (mismatch or self._others):
            return
        note = (
            f"The {count:,} runs in {self._store.path.name} cannot be used: "
            f"{mismatch or self._others}. They are kept, and this study starts afresh."
        )
        self.notes.append(note)
        if mismatch:
            # The user expects to resume, and should not learn otherwise only when the study ends.
            warnings.warn(note, stacklevel=2)

    def _keep_witnesses(self, candidates: OrderedRuns) -> None:
        """Quick runs are stored without their inputs, except for the first few and each extreme."""
        scores = recheck.extremity(self._problem, candidates)
        kept = np.asarray((scores > self._records[:, None]).any(axis=0))
        kept[: max(max(self._options.checks, WITNESSES) - self._witnesses, 0)] = True
        self._records = np.maximum(self._records, scores.max(axis=1))
        self._witnesses += int(kept.sum())
        if kept.any():
            runs = Evaluation(candidates.outputs[kept])
            self._add(StoredBatch(WITNESS, 0, None, runs, candidates.points[kept]))

    def _add(self, stored: StoredBatch) -> None:
        _filled.add(self._store.path)
        if self._current is None:
            self._current = Generation(self._store, [], self.fingerprint.policy)
            self._accepted.insert(0, self._current)
        ours = (m for m in self._current.models if m.policy == self.fingerprint.policy)
        self._current.add(next(ours, None) or self._register(self._current), stored)

    def _register(self, generation: Generation) -> StoredModel:
        """A row for this policy: under the generation's record, or under a new one."""
        found = self.fingerprint
        record = next((m.files for m in generation.models if not _is_earlier(m)), None)
        if record is None:
            # Runs have been made by now, so whatever they alter has shown itself.
            parts: dict[str, object] = {**found.steady(fingerprint(self._problem))}
            parts[SERIAL] = secrets.token_hex(8)
            if generation.models:
                parts[ADOPTED] = generation.models[0].id
            record = json.dumps(parts)
        return self._store.add_model(found.identity, found.policy, record, self._columns)


def _is_earlier(model: StoredModel) -> bool:
    """Whether a release made it whose identities cannot be compared with today's."""
    return not model.identity.startswith(PREFIX)
