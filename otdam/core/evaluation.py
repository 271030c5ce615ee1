"""What a batch of model runs returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices, Mask


class Flag(NamedTuple):
    """Something that happened in a run.

    ``"mode"`` names a failure mode ("crushing"). ``"range"`` names an input that was drawn
    outside its physical range. ``"caution"`` is a sentence that becomes a warning, with a count.
    ``"unsolved"`` names the cause of a run that has no solution.
    """

    kind: Literal["mode", "range", "caution", "unsolved"]
    text: str


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The outputs of a batch of runs, and for each flag the runs that raised it.

    ``others`` holds the model's further outputs by name, if it declares any.
    """

    outputs: Array
    flags: Mapping[Flag, Mask] = field(default_factory=dict)
    others: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.outputs)

    def __getitem__(self, rows: slice | Indices | Mask) -> "Evaluation":
        return Evaluation(
            self.outputs[rows],
            {flag: mask[rows] for flag, mask in self.flags.items()},
            {name: values[rows] for name, values in self.others.items()},
        )

    def counts(self) -> Counter[Flag]:
        """How many runs raised each flag."""
        return +Counter({flag: int(np.count_nonzero(mask)) for flag, mask in self.flags.items()})

    @staticmethod
    def join(parts: Sequence["Evaluation"]) -> "Evaluation":
        """Several batches as one, in order."""
        raised = dict.fromkeys(flag for part in parts for flag in part.flags)
        flags = {
            flag: np.concatenate([p.flags.get(flag, np.zeros(len(p), bool)) for p in parts])
            for flag in raised
        }
        others = {
            name: np.concatenate([part.others[name] for part in parts])
            for name in (parts[0].others if parts else ())
            if all(name in part.others for part in parts)
        }
        outputs = np.concatenate([np.empty(0), *(part.outputs for part in parts)])
        return Evaluation(outputs, flags, others)
