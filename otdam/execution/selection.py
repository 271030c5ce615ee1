"""Which of a store's generations a problem may use, and what to tell the user of the others."""

import json
import warnings
from collections import defaultdict

import numpy as np

from otdam.execution import recheck
from otdam.execution.context import is_first_visit
from otdam.execution.fingerprint import PREFIX, Fingerprint
from otdam.execution.generation import ADOPTED, Generation, keys_of, mapping_key, population_key
from otdam.execution.pieces import Piece
from otdam.execution.protocols import Runnable
from otdam.execution.recheck import Agreement, OrderedRuns, Rerun
from otdam.execution.store import Store, StoredModel
from otdam.execution.store_options import RunStore

LEADING_ROWS = 4096
OTHER_PROBLEM = "they are of other parameters or of another output"
EARLIER_RELEASE = "an earlier release made them, and only its slow runs at these points can serve"


class Selection:
    """Sets generations aside by their fingerprint, and checks the rest once they are wanted.

    Attributes
    ----------
    accepted
        The generations whose runs may be used, in the order in which to search them.
    notes
        What the user should know of the stored runs: those set aside, adopted or left unchecked.
    """

    def __init__(
        self, store: Store, options: RunStore, problem: Runnable, fingerprint: Fingerprint
    ) -> None:
        self.accepted: list[Generation] = []
        self.notes: list[str] = []
        self.columns = json.dumps(problem.space.columns)
        self.mapping = mapping_key(problem)
        self._store = store
        self._options = options
        self._problem = problem
        self._fresh: dict[bytes, float] = {}
        self._begun = False
        self._unchecked, self._why_not = self._sort_out(fingerprint)

    def check(self, work: Piece, rerun: Rerun) -> list[Generation]:
        """Judge the generations that could serve some work, and return those that pass."""
        known = len(self.accepted)
        mismatches = []
        for generation in list(self._unchecked):
            if self._worth_checking(generation, work):
                self._unchecked.remove(generation)
                mismatches.append(self._judge(generation, rerun))
        if not self.accepted and (mismatches or not self._begun):
            self._note_fresh_start(next(filter(None, mismatches), ""))
        self._begun = True
        return self.accepted[known:]

    def _sort_out(self, fingerprint: Fingerprint) -> tuple[list[Generation], str]:
        """The generations that may be of this problem, newest first, and why another is not."""
        store = self._store
        groups: dict[str, list[StoredModel]] = defaultdict(list)
        for model in store.models(fingerprint.identity):
            groups[model.files].append(model)
        earlier = {model.id: model for model in store.earlier_models(PREFIX, self.columns)}
        # A sweep fills one store with many problems on purpose.
        reason = OTHER_PROBLEM if is_first_visit(store.path) else ""
        if earlier and not groups:
            reason = EARLIER_RELEASE
        found: list[Generation] = []
        for record, models in groups.items():
            parts = json.loads(record)
            if changed := fingerprint.changed_since(parts):
                reason = f"{', '.join(changed[:5])} changed since they were made"
            else:
                adopted = earlier.get(parts.get(ADOPTED))
                found.insert(0, Generation(store, fingerprint.policy, models, adopted))
        if self._options.checks and not any(generation.earlier for generation in found):
            # Once adopted, earlier runs belong to one fingerprint, and an edit sets them aside too.
            taken = {json.loads(m.files).get(ADOPTED) for m in store.models_recording(ADOPTED)}
            free = [model for model in reversed(earlier.values()) if model.id not in taken]
            found += [Generation(store, fingerprint.policy, [], model) for model in free]
        return found, reason

    def _worth_checking(self, generation: Generation, work: Piece) -> bool:
        """Checks cost runs: only the newest generation gets one without holding a wanted run."""
        if generation.unadopted:
            if any(accepted.earlier for accepted in self.accepted):
                return False
        elif not (self._begun or self._fresh or self.accepted):
            return True
        if not isinstance(work.source, np.ndarray):
            if generation.has_rows(population_key(work.source, self.mapping)):
                return True
            if not generation.earlier:
                return False
            work = work.cut(0, min(work.stop, LEADING_ROWS))
        return generation.has_any(work.points(self._problem))

    def _judge(self, generation: Generation, rerun: Rerun) -> str:
        """Accept a generation, or say why not."""
        runs = generation.with_points()
        if runs is None:
            return ""
        agreement = self._recheck(runs, rerun) if self._options.checks else Agreement()
        if agreement.mismatch:
            return f"the model has changed, since {agreement.mismatch}"
        if agreement.finite_only:
            generation.drop_non_finite()
        self.accepted.append(generation)
        self._note_acceptance(generation, agreement.noise)
        return ""

    def _recheck(self, runs: OrderedRuns, rerun: Rerun) -> Agreement:
        chosen = recheck.telling(self._problem, runs, self._options.checks)
        keys = keys_of(chosen.points)
        # Generations of one study share points, and each is run once for all of them.
        rows = [row for row, key in enumerate(keys) if key not in self._fresh]
        if rows:
            outputs = rerun(chosen.points[rows]).tolist()
            self._fresh.update(zip((keys[row] for row in rows), outputs, strict=True))
        fresh = np.array([self._fresh[key] for key in keys])
        return recheck.compare(chosen, fresh, rerun, self._options.tolerance)

    def _note_acceptance(self, generation: Generation, noise: float) -> None:
        name = self._store.path.name
        if generation.unadopted:
            self.notes.append(
                f"Slow runs that an earlier release left in {name} were adopted, after some were "
                "made again and agreed."
            )
        if not self._options.checks:
            self.notes.append(f"With checks=0, the runs in {name} were used without a check.")
        if noise:
            self.notes.append(
                f"The model's output is noisy, with a standard deviation of {noise:.2g}. "
                f"The runs in {name} agree within that noise, which could hide a small edit."
            )

    def _note_fresh_start(self, mismatch: str) -> None:
        """Say why the study starts afresh, if the store holds runs with the same columns."""
        reason = mismatch or self._why_not
        count = self._store.count(self.columns)
        if not count or not reason:
            return
        note = (
            f"The {count:,} runs in {self._store.path.name} cannot be used: {reason}. They are "
            "kept, and this study starts afresh."
        )
        self.notes.append(note)
        if mismatch:
            # The user expects to resume, and should not learn otherwise only when the study ends.
            warnings.warn(note, stacklevel=2)
