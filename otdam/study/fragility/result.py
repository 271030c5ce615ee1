"""A reference fragility curve and its family."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.inputs.atomic import FilePath
from otdam.results.result import Findings, Plot, shown
from otdam.results.sampled import binomial_interval
from otdam.study.fragility import capacity
from otdam.study.fragility.limit import StrengthPlane
from otdam.tables import write_table

PERCENTILES = (5, 50, 95)
MONTE_CARLO = "monte-carlo"


@record("fragility")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FragilityResult(Findings):
    """The outcome of :class:`Fragility`.

    Attributes
    ----------
    parameter, unit, levels
        The load, and its values in increasing order.
    reference
        The failure probability at each level, with natural variability only.
    curves
        The family, as (curves, levels); it has no rows without epistemic distributions.
    means
        The epistemic draw behind each curve.
    samples
        Behind each point of each curve, where the method samples.
    modes
        The reference curve's failures by level and mode. ``failure_modes`` has their totals.
        By importance sampling: those to be expected in ``samples`` direct runs, so not whole.
    sample_convergence
        The reference curve from its first samples: one row per count, one column per level.
    datum
        The origin of the load for EPRI's logarithms: the foot of the dam for a water level.
    fast_path
        Whether the family reused its cracks, rather than running the model for every sample.
    estimator
        The method at each level.
    by_level
        For a method other than Monte Carlo: each level's result, and whether its checks passed.
    following
        The numbers that follow the load, by level.
    unsolved_by_level
        By Monte Carlo: the samples with no solution. They count as failures, but not in ``lower``.
    """

    method: ClassVar[str] = "Fragility"
    topic: ClassVar[str] = "Fragility and risk"
    working_tables: ClassVar[tuple[str, ...]] = ("Failures by mode",)

    parameter: str
    unit: str
    levels: Array
    reference: Array
    curves: Array
    means: pd.DataFrame
    samples: int
    modes: pd.DataFrame
    sample_convergence: pd.DataFrame
    datum: float = 0.0
    fast_path: bool = False
    plane: StrengthPlane | None = None
    estimator: str = MONTE_CARLO
    by_level: pd.DataFrame = field(default_factory=pd.DataFrame)
    following: pd.DataFrame = field(default_factory=pd.DataFrame)
    unsolved_by_level: Array | None = None

    @property
    def mean_curve(self) -> Array:
        """The mean of the family, which holds both uncertainties; else the reference curve."""
        return self.curves.mean(axis=0) if len(self.curves) else self.reference

    def percentile(self, percent: float) -> Array:
        """At each level, the probability that ``percent`` % of the family's curves stay below."""
        if not 1 <= checks.number("percent", percent) <= 100:
            raise InputError(f"Give a percentile from 1 to 100, such as 95, not {percent:g}.")
        return np.percentile(self._family(), percent, axis=0)

    def capacities(self, probability: float = 0.5) -> Array:
        """The level at which each curve reaches a probability; infinite if beyond the levels."""
        checks.fraction("probability", probability)
        return capacity.capacities(self.levels, self._family(), probability)

    @property
    def median_capacity(self) -> float:
        """The median of the curves' medians, or the reference's; NaN if beyond the levels."""
        if len(self.curves):
            return capacity.quantile(self.capacities(), 0.5)
        return self._reference_level(0.5)

    @property
    def capacity_std(self) -> float:
        """The standard deviation of the curves' medians: the paper's beta_U, in the load's unit."""
        return capacity.spread(self.capacities()) if len(self.curves) else 0.0

    @property
    def beta_r(self) -> float:
        """EPRI's natural log-spread: half the reference curve's span from 16 to 84 %.

        NaN unless both lie within the levels, and above ``datum``.
        """
        ends = [self._reference_level(p) for p in (capacity.ONE_SIGMA, 1 - capacity.ONE_SIGMA)]
        one, two = (end - self.datum for end in ends)
        return abs(math.log(one / two)) / 2 if one > 0 and two > 0 else math.nan

    @property
    def beta_u(self) -> float:
        """EPRI's epistemic log-spread: that of the curves' medians."""
        if not len(self.curves):
            return 0.0
        with np.errstate(divide="ignore"):
            return capacity.spread(np.log(np.maximum(self.capacities() - self.datum, 0)))

    @property
    def hclpf(self) -> float:
        """EPRI's level with 95 % confidence of under 5 % failure, from the lognormal model."""
        reduction = math.exp(-1.6449 * (self.beta_r + self.beta_u))
        return self.datum + (self.median_capacity - self.datum) * reduction

    def curve_convergence(self, probabilities: Sequence[float] = (0.05, 0.5, 0.95)) -> pd.DataFrame:
        """The standard deviation of capacities from the first curves, for some probabilities."""
        sizes = capacity.growing_sizes(len(self._family()))
        found = {p: self.capacities(p) for p in probabilities}
        table = {p: [capacity.spread(values[:n]) for n in sizes] for p, values in found.items()}
        index = pd.Index(sizes, name="curves")
        return pd.DataFrame(table, index=index).rename_axis(columns="probability")

    def limit_curve(self, level: float) -> pd.DataFrame:
        """The friction and cohesion that just hold the dam at one of the levels.

        A gravity dam's curve is exact, with the other parameters at the model's own values. Other
        models' is interpolated between samples.
        """
        if self.plane is None:
            raise InputError(
                "A limit curve needs Monte Carlo, with one friction and one cohesion as random "
                "variables, not fields."
            )
        return self.plane.boundary(self.index(level))

    def index(self, level: float) -> int:
        """The position of one of the levels."""
        nearest = int(np.argmin(np.abs(self.levels - checks.number("level", level))))
        if not math.isclose(self.levels[nearest], level, rel_tol=1e-9, abs_tol=1e-12):
            raise InputError(
                f"{level:g} is not one of the levels; the nearest is {self.levels[nearest]:g}."
            )
        return nearest

    def table(self, percentiles: Sequence[float] = PERCENTILES) -> pd.DataFrame:
        """The curves by level: the reference with its 95 % interval, the mean and percentiles.

        The interval is NaN where the method has none.
        """
        if len(self.by_level):
            lower, upper = self.by_level[["lower", "upper"]].to_numpy(float).T
        else:
            counts = np.rint(self.reference * self.samples).astype(int)
            lower, upper = np.array([binomial_interval(n, self.samples) for n in counts]).T
            if self.unsolved_by_level is not None:
                certain = counts - self.unsolved_by_level.astype(int)
                lower = np.array([binomial_interval(n, self.samples)[0] for n in certain])
        columns = {"reference": self.reference, "lower": lower, "upper": upper}
        if len(self.curves):
            columns["mean"] = self.mean_curve
            columns |= {f"p{percent:g}": self.percentile(percent) for percent in percentiles}
        return pd.DataFrame(columns, index=pd.Index(self.levels, name=self.parameter))

    def export(self, path: FilePath, curve: str | float = "mean") -> Path:
        """Write a level and probability table, as CSV, TSV or xlsx, to paste into a risk program.

        ``curve`` is ``"mean"``, ``"reference"``, a percentile, ``"summary"`` (all of
        :meth:`table`) or ``"family"`` (one column per curve).
        """
        if not isinstance(curve, str):
            columns = {"probability": self.percentile(curve)}
        elif checks.choice("curve", curve, ("mean", "reference", "summary", "family")) == "family":
            columns = {f"curve {k + 1}": values for k, values in enumerate(self._family())}
        elif curve == "summary":
            known = self.table().dropna(axis="columns")
            columns = {str(name): values.to_numpy() for name, values in known.items()}
        else:
            columns = {"probability": self.mean_curve if curve == "mean" else self.reference}
        return write_table({"level": self.levels} | columns, path, units={"level": self.unit})

    def summary(self) -> dict[str, object]:
        unit = f" ({self.unit})" if self.unit else ""
        rows: dict[str, object] = {
            f"levels of {self.parameter}{unit}": (float(self.levels[0]), float(self.levels[-1])),
            "reference probability": self._reference_span(),
            f"median capacity{unit}": self.median_capacity,
            "EPRI's beta_R": self.beta_r,
        }
        if len(self.curves):
            rows |= {"EPRI's beta_U": self.beta_u, f"std of the medians{unit}": self.capacity_std}
            rows["curves"] = len(self.curves)
        modes = {f"reference runs with {mode}": n for mode, n in self.failure_modes.items()}
        known = {k: v for k, v in rows.items() if not (isinstance(v, float) and math.isnan(v))}
        work = "stability checks" if self.fast_path else "model calls"
        if self.estimator != MONTE_CARLO:
            return known | {"method": self.estimator, work: self.model_calls}
        return known | {"samples": self.samples, work: self.model_calls} | modes

    def tables(self) -> dict[str, pd.DataFrame]:
        # The table of each level holds a single curve whole.
        repeated = self.by_level.size and not len(self.curves)
        tables = {} if repeated else {"Fragility curves": self.table()}
        if len(self.curves):
            drawn = self.means.agg(["mean", "std", "min", "max"]).T.rename_axis("input")
            tables = {"Epistemic draws of the means": drawn} | tables
        further = {"Loads that follow the level": self.following, "Each level": self.by_level}
        tables |= {title: table for title, table in further.items() if table.size}
        return tables | ({"Failures by mode": self.modes} if self.modes.shape[1] > 1 else {})

    def varied(self) -> tuple[str, ...]:
        return (self.parameter,)

    def plots(self) -> list[Plot]:
        title = "convergence against the number of"
        convergence = [
            Plot(f"{title} {size}", "fragility_convergence", {"against": size})
            for size in ("samples", "curves")
        ]
        curves = [Plot("fragility curves", "fragility"), Plot("median capacity", "capacity")]
        return [*curves, *convergence, Plot("limit curve", "limit_curve")]

    def _reference_span(self) -> tuple[float, float] | str:
        """From the first level to the last, or the bound if no sample failed at any."""
        upper = float(self.table()["upper"].max())
        if upper > 0 and not self.reference.any():
            return f"below {shown(upper)}"
        return float(self.reference[0]), float(self.reference[-1])

    def _family(self) -> Array:
        if not len(self.curves):
            raise InputError("There is only the reference curve: give Fragility epistemic=.")
        return self.curves

    def _reference_level(self, probability: float) -> float:
        level = float(capacity.capacities(self.levels, self.reference, probability)[0])
        return level if math.isfinite(level) else math.nan
