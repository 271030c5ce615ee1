"""What SPCE/GSA finds."""

import functools
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.events import Side
from otdam.problem import Problem
from otdam.results.result import Plot, warnings_of
from otdam.results.sampled import SampledResult, binomial_interval
from otdam.study.form import FormResult
from otdam.study.spce_gsa.failure_sensitivity import failure_indices
from otdam.study.spce_gsa.lessons import FEWEST_FAILED_POINTS
from otdam.study.spce_gsa.trust import FAIR_Q2
from otdam.study.surrogate import SparseChaos, advice
from otdam.study.surrogate.stand_in import standing_in

# The expansion stands in for the model if their failure probabilities agree within this share.
AGREEMENT = 0.1


@record("spce_gsa")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpceGsaResult(SampledResult):
    """The outcome of :class:`SpceGsa`.

    ``failure_probability`` and ``failures`` are corrected by any verification. The moments,
    ``outputs``, quantiles and density are those of the expansion, which is refitted only if
    verification finds variance that it lacks.

    Attributes
    ----------
    confidence_interval
        95 %: the sampling error, and the points that the surrogate may still misjudge.
    trusted
        Of the failure probability; with no threshold, of the indices and moments.
    surrogate_failure_probability, surrogate_interval
        From the expansion alone, before any verification.
    mean_interval, std_interval
        95 %, by bootstrap.
    surrogate
        The expansion, with its design.
    convergence
        One row for each batch of model calls.
    verified
        By row of the population: the expansion's ``predicted`` output and the model's ``output``.
    form, design_point_output
        With ``design_point=True``: FORM on the expansion, and the model's output at its point.
    failed_points
        Some standard normal points that fail: on the expansion, or as verification found.
    misjudged, verified_failure_sobol
        For ``failure_sobol``: the share of the expansion's failures that may be wrong, and the
        table that verification gave.
    """

    method: ClassVar[str] = "SPCE/GSA"
    working_tables: ClassVar[tuple[str, ...]] = ("Convergence", "Leading columns")
    topic: ClassVar[str] = "Surrogates and sensitivity"

    threshold: float | None
    fails: Side = "below"
    surrogate_failure_probability: float
    surrogate_interval: tuple[float, float] | None
    mean_interval: tuple[float, float]
    std_interval: tuple[float, float]
    surrogate: SparseChaos
    convergence: pd.DataFrame
    verified: pd.DataFrame
    failed_points: Array
    misjudged: float = 0.0
    verified_failure_sobol: pd.DataFrame | None = None
    form: FormResult | None = None
    design_point_output: float | None = None

    def predict(self, x: ArrayLike) -> Array:
        """The expansion at (n, dimension) input points."""
        return self.surrogate.predict(x)

    def as_problem(self) -> Problem:
        """The expansion as a problem, for any study. Its results inherit this one's doubts."""
        surrogate = self.surrogate
        if surrogate.source is None:
            problem = surrogate.as_problem(self.threshold, self.fails)
        else:
            problem = surrogate.source.with_function(surrogate.predict)
        return standing_in(problem, surrogate.y, self._expansion_doubts(), self._factors())

    def _factors(self) -> tuple[float, float]:
        """The range of the model's failure probability over the expansion's, sampling aside."""
        if self.confidence_interval is None or not (own := self._own_probability()):
            return 1.0, 1.0
        pf = self.failure_probability
        sampling = np.array(binomial_interval(self.failures, self.samples)) - pf
        whole = np.array(self.confidence_interval) - pf
        down, up = np.sqrt(np.maximum(whole**2 - sampling**2, 0)).tolist()
        return min((pf - down) / own, 1.0), max((pf + up) / own, 1.0)

    def _own_probability(self) -> float:
        """That of the last expansion, which verification may have refitted."""
        if not len(self.verified):
            return self.surrogate_failure_probability
        return float(np.mean(self._beyond(self.outputs)))

    def _expansion_doubts(self) -> list[str]:
        if not self.trusted:
            return advice.inherited(warnings_of(self))
        # A sound count says nothing of the outputs away from the threshold.
        surrogate = self.surrogate
        poor = surrogate.q2 < FAIR_Q2 or surrogate.unseen > advice.NOTABLE_SHARE
        if poor and surrogate.warnings:
            return advice.inherited(surrogate.warnings)
        if self.threshold is None:
            return []
        own = self._own_probability()
        model = self.failure_probability
        if not len(self.verified) or abs(own - model) <= AGREEMENT * min(model, 1 - model):
            of_form = self.form.warnings if self.form else ()
            return [warning for warning in of_form if warning in self.warnings]
        return [
            f"This rests on an expansion that gives a failure probability of {own:.2e} where the "
            f"model gives {model:.2e}. Use a larger design, or the model itself."
        ]

    @property
    def design_point(self) -> pd.Series | None:
        """That of the expansion, in physical units, if it was asked for. See also ``form``."""
        return None if self.form is None else self.form.design_point

    def to_samples(self) -> tuple[ot.Sample, ot.Sample]:
        """The design's input points and the model's outputs, as two ``ot.Sample``."""
        return replace(self.surrogate, setting=self.setting).to_samples()

    def to_validation(
        self, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> ot.MetaModelValidation:
        """The expansion against the model: on test runs, or else on the design, cross-validated."""
        return replace(self.surrogate, setting=self.setting).to_validation(x, y)

    @property
    def q2(self) -> float:
        """Q², cross-validated with screening and selection repeated in each fold."""
        return self.surrogate.q2

    @property
    def kept(self) -> tuple[str, ...]:
        """The columns that screening kept, most important first."""
        return self.surrogate.kept

    @property
    def chaos(self) -> ot.FunctionalChaosResult:
        """The expansion for OpenTURNS, as a function of the problem's points."""
        return self.surrogate.chaos

    @property
    def sobol(self) -> pd.DataFrame:
        """``first_order`` and ``total`` by input, with intervals; ``shapley`` if correlated."""
        return self.surrogate.sobol

    @property
    def sobol_columns(self) -> pd.DataFrame:
        """The same for each column, such as each mode of a field."""
        return self.surrogate.sobol_columns

    @property
    def sobol_pairs(self) -> pd.DataFrame:
        """``second_order`` indices of pairs of inputs."""
        return self.surrogate.sobol_pairs

    @property
    def sobol_column_pairs(self) -> pd.DataFrame:
        """``second_order`` indices of pairs of columns."""
        return self.surrogate.sobol_column_pairs

    @property
    def shapley(self) -> pd.DataFrame:
        """Shapley effects by input name: they add up to 1, with or without correlation."""
        return self.surrogate.shapley

    @property
    def failure_sobol(self) -> pd.DataFrame:
        """Sobol indices of the failure event, from the expansion or verification's last guide."""
        if self.threshold is None:
            raise InputError("The problem has no threshold, so there is no failure event.")
        if self.verified_failure_sobol is not None:
            return self.verified_failure_sobol.copy()
        if not self._has_both_outcomes:
            raise InputError(
                f"Indices of the failure event need {FEWEST_FAILED_POINTS} failed points and as "
                "many safe ones. Use more samples."
            )
        return self._failure_sobol.copy()

    def summary(self) -> dict[str, object]:
        rows = super().summary()
        if len(self.verified):
            rows["verifying calls"] = len(self.verified)
            rows["Pf on the expansion alone"] = self.surrogate_failure_probability
        if self.form is not None and self.design_point_output is not None:
            rows["FORM's index on the expansion"] = self.form.reliability_index
            rows["model at that design point"] = self.design_point_output
        rows["95 % interval of the mean"] = self.mean_interval
        rows["95 % interval of the std"] = self.std_interval
        rows |= self.surrogate.summary()
        # An expansion may have been refitted on the verifying runs too.
        designs = self.convergence.index[self.convergence["stage"] == "design"]
        return rows | {"design size": int(designs[-1])}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self.surrogate.tables()
        if self.verified_failure_sobol is not None or self._has_both_outcomes:
            tables["Sobol indices of the failure event"] = self.failure_sobol
        if self.form is not None:
            tables |= {f"{title} of the expansion": t for title, t in self.form.tables().items()}
        if len(self.convergence) > 1:
            tables["Convergence"] = self.convergence
        return tables | super().tables()

    def plots(self) -> list[Plot]:
        against_model, indices = self.surrogate.plots()
        options = {"quantity": "q2"} if self.threshold is None else {}
        if len(self.convergence) == 1:
            return [against_model, indices]
        return [against_model, Plot("convergence", "convergence", options), indices]

    @property
    def _has_both_outcomes(self) -> bool:
        if self.threshold is None or len(self.verified):
            return False
        safe = round((1 - self.surrogate_failure_probability) * self.samples)
        return min(len(self.failed_points), safe) >= FEWEST_FAILED_POINTS

    @functools.cached_property
    def _failure_sobol(self) -> pd.DataFrame:
        pf = self.surrogate_failure_probability
        seed = self.surrogate.options["seed"]
        return failure_indices(
            self.surrogate.space, self._fails, self.failed_points, pf, seed, self.misjudged
        )

    def _fails(self, u: Array) -> Mask:
        return self._beyond(self.surrogate.at_standard(u))

    def _beyond(self, outputs: Array) -> Mask:
        assert self.threshold is not None
        return outputs < self.threshold if self.fails == "below" else outputs > self.threshold
