"""Point-estimate methods: the output's moments from runs at a few weighted points."""

import itertools
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.runner import Runner
from otdam.inputs.marginal import Marginal
from otdam.results.result import Result
from otdam.study.moments import MomentStudy, means_and_deviations, pearson_matrix

# Rosenblueth's scheme takes 2**columns runs.
USUAL_COLUMNS = 12
MAX_COLUMNS = 20


@record("point_estimate")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PointEstimateResult(Result):
    """The outcome of :class:`PointEstimate`."""

    method: ClassVar[str] = "Point estimates"


@dataclass(frozen=True, eq=False)
class PointEstimate(MomentStudy[PointEstimateResult]):
    """Mean and variance of the output from weighted points, with no derivatives.

    Parameters
    ----------
    output
        The distribution assumed for the output: ``"normal"`` or ``"lognormal"``.
    scheme
        ``"rosenblueth"``: two points an input, in every combination, matching the inputs' means,
        variances, skewness and correlation. ``"univariate"``: three points along each axis of
        standard space, 2n + 1 runs, blind to interactions. By default the first, up to 12 columns.
    """

    scheme: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        columns = self.problem.dimension
        usual = "rosenblueth" if columns <= USUAL_COLUMNS else "univariate"
        scheme = checks.choice("scheme", self.scheme or usual, ("rosenblueth", "univariate"))
        if scheme == "rosenblueth" and columns > MAX_COLUMNS:
            raise InputError(
                f"Rosenblueth's scheme takes 2**{columns} runs here; its limit is {MAX_COLUMNS} "
                'columns. Use scheme="univariate".'
            )
        checks.set_fields(self, scheme=scheme)

    def _run(self, runner: Runner) -> PointEstimateResult:
        scheme = self._rosenblueth if self.scheme == "rosenblueth" else self._univariate
        return scheme(runner)

    def _rosenblueth(self, runner: Runner) -> PointEstimateResult:
        space = self.problem.space
        half = np.array([_skewness(marginal) / 2 for marginal in space.marginals])
        reach = np.sqrt(1 + half**2)
        signs = np.array(list(itertools.product((-1, 1), repeat=space.dimension)))
        scores = half + signs * reach
        cross = np.sum(scores @ np.triu(pearson_matrix(space), 1) * scores, axis=1)
        weights = np.prod((1 - signs * half / reach) / 2, axis=1) * (1 + cross)
        means, deviations = means_and_deviations(space)
        outputs = self._outputs(runner, means + scores * deviations)
        shifts = outputs - outputs[0]
        variance = float(weights @ (shifts - weights @ shifts) ** 2)
        doubts = ["Strong correlation makes some weights negative."] if weights.min() < 0 else []
        return PointEstimateResult(**self._estimate(float(weights @ outputs), variance, *doubts))

    def _univariate(self, runner: Runner) -> PointEstimateResult:
        axes = math.sqrt(3) * np.eye(self.problem.dimension)
        x = self.problem.from_standard(np.vstack([np.zeros(len(axes)), axes, -axes]))
        outputs = self._outputs(runner, x)
        changes = (outputs[1:] - outputs[0]).reshape(2, -1)
        shifts = changes.sum(axis=0) / 6
        variance = float((changes**2).sum() / 6 - (shifts**2).sum())
        return PointEstimateResult(**self._estimate(float(outputs[0] + shifts.sum()), variance))


def _skewness(marginal: Marginal) -> float:
    if marginal.kind in ("normal", "uniform"):
        return 0.0
    z = np.linspace(-8, 8, 16001)
    scores = (marginal.from_standard(z) - marginal.mean) / marginal.std
    weights: Array = np.exp(-(z**2) / 2)
    return float(np.average(scores**3, weights=weights))
