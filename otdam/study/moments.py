"""What the second-moment methods share: moments of the inputs, and Pf from two moments."""

import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from scipy import special

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError, ModelError
from otdam.execution.runner import Runner
from otdam.inputs.correlation import pearson_of
from otdam.inputs.space import InputSpace
from otdam.study.base import R, Study

UNCHECKED_MOMENTS = (
    "The moments rest on a few runs near the means, and nothing checks them: they are wrong if the "
    "output bends or jumps further out. Confirm them with MonteCarlo or SpceGsa."
)


class MomentFields(TypedDict):
    """The arguments that the results of these methods share."""

    failure_probability: float
    reliability_index: float
    mean: float
    std: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MomentStudy(Study[R]):
    """A method that finds the output's mean and variance, and assumes its distribution.

    Its result is never trusted: no run checks the moments, or the tail that is assumed.
    """

    output: str = "normal"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("distribution of the output", self.output, ("normal", "lognormal"))
        threshold = self.problem.threshold
        if self.output == "lognormal" and threshold is not None and threshold <= 0:
            raise InputError('output="lognormal" needs a threshold above 0.')
        space = self.problem.space
        for name, marginal in zip(space.columns, space.marginals, strict=True):
            if not math.isfinite(marginal.std):
                raise InputError(f"{name} has no finite variance: use a sampling method.")

    def _outputs(self, runner: Runner, x: Array) -> Array:
        runner.watch.keep_finite()
        outputs = runner.evaluate(x)
        if not np.isfinite(outputs).all():
            row = int(np.argmin(np.isfinite(outputs)))
            cause = f"The model gave {outputs[row]}, so the output has no moments."
            raise ModelError(cause, self.problem.space.named(x[row]))
        return outputs

    def _estimate(self, mean: float, variance: float, *warnings: str) -> MomentFields:
        """The arguments of a Result."""
        if not variance > 0:
            raise ModelError(
                f"The output stays at {mean:g} around the inputs' means, so its variance says "
                "nothing about failure. Use MonteCarlo."
            )
        assumption = (
            f"The failure probability assumes a {self.output} output, and two moments do not fix "
            "a tail: it can be wrong by orders of magnitude. Confirm it with Form or by sampling."
        )
        index = self._index(mean, variance)
        return {
            "failure_probability": float(special.ndtr(-index)),
            "reliability_index": index,
            "mean": mean,
            "std": math.sqrt(variance),
            "warnings": (UNCHECKED_MOMENTS if math.isnan(index) else assumption, *warnings),
        }

    def _index(self, mean: float, variance: float) -> float:
        threshold = self.problem.threshold
        if threshold is None:
            return math.nan
        if self.output == "normal":
            return self.problem.sign * (mean - threshold) / math.sqrt(variance)
        if mean <= 0:
            raise ModelError(f"The output's mean is {mean:g}, so it cannot be lognormal.")
        spread = math.log1p(variance / mean**2)
        return self.problem.sign * (math.log(mean / threshold) - spread / 2) / math.sqrt(spread)


def means_and_deviations(space: InputSpace) -> tuple[Array, Array]:
    """Of each column."""
    return np.array([m.mean for m in space.marginals]), np.array([m.std for m in space.marginals])


def pearson_matrix(space: InputSpace) -> Array:
    """The correlation of the columns themselves, not of their underlying Gaussians."""
    matrix = space.block_correlation()
    for i, j in np.argwhere(np.triu(matrix, 1)):
        first = space.marginals[i]
        second = space.marginals[j]
        if not first.kind == second.kind == "normal":
            matrix[i, j] = matrix[j, i] = pearson_of(first, second)(matrix[i, j])
    if (tied := space.copula_columns) and space.joint is not None:
        matrix[np.ix_(tied, tied)] = np.array(space.joint.getCorrelation())
    return matrix
