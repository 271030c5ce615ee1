"""The annual failure probability and risk under one hazard."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from otdam.core.records import record
from otdam.results.result import Plot
from otdam.results.setting import Setting
from otdam.study.risk.annual import AnnualResult

BY_LEVEL_NOTE = (
    "The cumulative figure is the annual probability of failure under loads up to that level. "
    "Loads above the last level make up the rest."
)


@record("risk")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskResult(AnnualResult):
    """The outcome of :class:`Risk`.

    Attributes
    ----------
    scenarios
        Each one's weight, its annual probability if it were certain, and its share of the total.
    by_level
        At each level, the ``exceedance`` probability, the weighted mean ``fragility``, and the
        ``cumulative`` annual probability of failure under loads up to it. Loads above the last
        level make up the rest.
    means
        For each scenario that is a family, the epistemic draw behind each of its curves.
    settings
        By scenario, the dam and inputs of its curve, where several leave no one ``setting``.
    """

    method: ClassVar[str] = "Risk"

    scenarios: pd.DataFrame
    by_level: pd.DataFrame
    parameter: str
    unit: str
    means: tuple[pd.DataFrame, ...] = ()
    settings: dict[str, Setting] = field(default_factory=dict)

    def tables(self) -> dict[str, pd.DataFrame]:
        by_level = self.by_level.copy()
        by_level.attrs["note"] = BY_LEVEL_NOTE
        tables = super().tables() | {"By level": by_level}
        return tables | ({"Scenarios": self.scenarios} if len(self.scenarios) > 1 else {})

    def plots(self) -> list[Plot]:
        return [Plot("annual failure probability", "risk"), *super().plots()]

    def varied(self) -> tuple[str, ...]:
        return (self.parameter,)
