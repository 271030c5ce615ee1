"""The first-order second-moment method: a Taylor series at the means."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.records import record
from otdam.execution.runner import Runner
from otdam.results.result import Plot, Result
from otdam.results.setting import distinct_groups
from otdam.study.moments import MomentStudy, means_and_deviations, pearson_matrix


@record("fosm")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FosmResult(Result):
    """The outcome of :class:`Fosm`.

    Attributes
    ----------
    importance_factors
        Each input's share of the variance. Correlated inputs split their cross terms evenly, so
        the shares add up to 1 and one of them may be negative.
    gradient
        The derivative of the output with respect to each column.
    """

    method: ClassVar[str] = "FOSM (Taylor series)"
    working_tables: ClassVar[tuple[str, ...]] = ("Shares of the variance",)

    importance_factors: pd.Series
    gradient: pd.Series

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Shares of the variance": self.importance_factors.to_frame()}

    def plots(self) -> list[Plot]:
        return [Plot("importance", "importance")]


@dataclass(frozen=True, eq=False)
class Fosm(MomentStudy[FosmResult]):
    """Mean and variance of the output from its slopes at the means, in 2n + 1 runs.

    A truncated input enters with its true moments, those after truncation.

    Parameters
    ----------
    output
        The distribution assumed for the output: ``"normal"`` or ``"lognormal"``.
    step
        Of the central differences, in standard deviations. The default is that of the Taylor
        series method in dam engineering; 0.01 gives the derivatives of a smooth model. A step
        that would leave an input's range goes half way to its limit.
    """

    step: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(self, step=checks.positive("step", self.step))

    def _run(self, runner: Runner) -> FosmResult:
        space = self.problem.space
        means, deviations = means_and_deviations(space)
        down, up = self._steps(means, deviations)
        x = np.vstack([means, means + np.diag(up * deviations), means - np.diag(down * deviations)])
        outputs = self._outputs(runner, x)
        centre = float(outputs[0])
        above, below = outputs[1:].reshape(2, -1)
        slopes = (above - below) / (up + down)
        terms = slopes * (pearson_matrix(space) @ slopes)
        kinks = 2 * np.abs(above - centre - up * slopes) / np.where(up > 0, up, 1)
        estimate = self._estimate(centre, float(terms.sum()), *self._doubts(kinks, slopes))
        shares = {
            name: terms[own].sum() / terms.sum() for name, own in distinct_groups(space).items()
        }
        return FosmResult(
            **estimate,
            importance_factors=pd.Series(shares, name="importance").rename_axis("input"),
            gradient=pd.Series(slopes / deviations, index=list(space.columns), name="gradient"),
        )

    def _steps(self, means: Array, deviations: Array) -> Array:
        """Down and up, in standard deviations. A clipped step would flatten the slope."""
        space = self.problem.space
        model = self.problem.model
        lower, upper = np.array([(m.lower, m.upper) for m in space.marginals]).T
        for column, name in enumerate(space.columns):
            if self.problem.clip and name in space.inputs:
                limits = model.quantity(name)
                lower[column] = max(lower[column], limits.lower)
                upper[column] = min(upper[column], limits.upper)
        room: Array = np.array([means - lower, upper - means]) / deviations
        return np.where(room > self.step, self.step, room / 2)

    def _doubts(self, kinks: Array, slopes: Array) -> list[str]:
        space = self.problem.space
        doubts = []
        if kinks.max() > 0.5 * np.linalg.norm(slopes):
            doubts.append(
                f"The output bends sharply or jumps with {space.columns[int(kinks.argmax())]} at "
                "the means, so the Taylor series does not describe it."
            )
        if space.fields:
            doubts.append(
                "Fields are linearised about their median, on one mechanism: the mean misses the "
                "weaker paths that a real field offers."
            )
        return doubts
