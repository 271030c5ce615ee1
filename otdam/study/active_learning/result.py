"""The result of active learning."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from otdam.core.arrays import Array
from otdam.core.records import record
from otdam.results.result import Plot, Result
from otdam.study.rare.findings import mode_tables, points_table


@record("active_learning")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ActiveLearningResult(Result):
    """The outcome of :class:`ActiveLearning`.

    Attributes
    ----------
    cov
        The coefficient of variation of the estimate: of the survival probability if nearly every
        run fails.
    samples
        The runs that were counted. The others only taught the guide.
    guide
        The surrogate that steered the last count.
    convergence
        By model calls: the guide's own estimate while learning, then the count with its interval.
    design_points, indices
        The guide's design points in physical units, the nearest first, and their signed distances.
    design_outputs
        The model's output at each, which should be near the threshold unless it jumps there.
    failure_sobol
        First-order and total Sobol indices of the failure event, on the guide. Their intervals
        allow for the failures that it misjudges. Empty if it knows of no failure.
    mode_probabilities
        The probability of failing in each mode that the model names, such as each member of a
        series system.
    """

    method: ClassVar[str] = "Active learning"
    topic: ClassVar[str] = "Design points"
    working_tables: ClassVar[tuple[str, ...]] = ("Convergence",)

    cov: float
    samples: int
    guide: str
    convergence: pd.DataFrame
    design_points: pd.DataFrame
    indices: Array
    design_outputs: Array
    failure_sobol: pd.DataFrame
    mode_probabilities: dict[str, float] = field(default_factory=dict)

    def summary(self) -> dict[str, object]:
        rows = {"CoV": self.cov, "counted runs": self.samples, "design points": len(self.indices)}
        return super().summary() | rows | {"guide": self.guide}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.setting is not None and len(self.indices):
            points = points_table(self.setting.space, self.design_points, self.indices)
            points.insert(1, "model_output", self.design_outputs, allow_duplicates=True)
            tables["Design points"] = points
        if len(self.failure_sobol):
            tables["Sobol indices of the failure event"] = self.failure_sobol
        return tables | mode_tables(self.mode_probabilities) | {"Convergence": self.convergence}

    def plots(self) -> list[Plot]:
        plots = [Plot("convergence", "convergence")]
        if len(self.failure_sobol):
            plots.append(Plot("sensitivity of failure", "sobol", subject=self.failure_sobol))
        return plots
