"""Four ways from local strength to sliding probability (Altarejos-García et al. 2015)."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

import numpy as np
import openturns as ot
import pandas as pd
from scipy import special

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.evaluation import Flag
from otdam.core.model import Model
from otdam.core.records import record
from otdam.execution.progress import progress_bar
from otdam.inputs.averaging import isotropic_field, mean_of_tests, spatial_average
from otdam.inputs.field import RandomField
from otdam.problem import Problem
from otdam.results.result import Findings, Plot, Result, warnings_of
from otdam.results.setting import setting_of
from otdam.study.base import CompoundStudy, R, Study, flag_warnings
from otdam.study.combinations import characteristic_factor, holding, weighted
from otdam.study.importance_sampling import ImportanceSampling
from otdam.study.monte_carlo import MonteCarlo

ENOUGH_FAILURES = 400
TARGET_COV = 0.05
ERRORS = ("measurement_cov", "transformation_cov", "statistical_cov")
# Further from failure than this many standard deviations, a rare-event estimate means nothing.
FARTHEST = 10.0


@record("contact_approaches")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ApproachesResult(Findings):
    """The outcome of :class:`ContactApproaches`.

    Attributes
    ----------
    table
        By approach and combination: ``factor_at_fractiles`` (for fields, the fractile of the
        factor itself), ``factor_at_means``, the factor's ``mean`` and ``std``, the
        ``conditional_probability`` with its 95 % bounds and ``method``, the paper's
        ``normal_approximation`` of it, and the weighted ``annual_probability``.
    strengths
        By approach and input: the ``mean``, ``std`` and ``fractile`` that were used.
    """

    method: ClassVar[str] = "Approaches to the contact's strength"
    topic: ClassVar[str] = "Spatial variability of the contact"

    table: pd.DataFrame
    strengths: pd.DataFrame

    @property
    def totals(self) -> pd.Series:
        """The annual failure probability of each approach, over all combinations."""
        return self.table["annual_probability"].groupby("approach", sort=False).sum()

    def summary(self) -> dict[str, object]:
        table = self.table
        rows: dict[str, object] = {}
        unseen = table["upper"] * table["combination_probability"]
        unseen = unseen.where(table["conditional_probability"] == 0, 0).groupby("approach").sum()
        for name, total in self.totals.items():
            # A combination with no failure has a bound, not a probability of 0.
            bounded = unseen[name] > total
            rows[f"weighted Pf, {name}"] = f"below {total + unseen[name]:.2e}" if bounded else total
        return rows | super().summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Approaches": self.table, "Strengths": self.strengths}

    def plots(self) -> list[Plot]:
        return [Plot("factor of safety against probability", "safety_against_probability")]


@dataclass(frozen=True, eq=False)
class ContactApproaches(CompoundStudy[ApproachesResult]):
    """Compare four readings of the scatter in a gravity dam's contact strength.

    I: the whole contact has the local scatter. II: it has the standard error of the mean of some
    tests. III: the scatter shrinks by the variance reduction factor. IV: random fields, cell by
    cell. Each is run by Monte Carlo, then by importance sampling if few samples fail.

    Parameters
    ----------
    problem
        Its cohesion and friction have their local distributions. Other inputs stay as they are.
    combinations
        ``{name: (annual probability, {parameter: value})}``; by default the model as it is. A
        random input that a combination names is held at that value.
    tests
        The numbers of tests for approach II.
    scales, field_scales
        The scales of fluctuation, in m, for approaches III and IV. In IV, 0 is independent cells.
    errors
        For approach III: ``measurement_cov``, ``transformation_cov``, ``statistical_cov``.
    fractile
        Of the characteristic strengths.
    samples, field_samples
        The Monte Carlo sizes for approaches I to III, and for IV.
    """

    combinations: Mapping[str, tuple[float, Mapping[str, float]]] | None = None
    _: KW_ONLY
    tests: Sequence[int] = (5, 10, 15)
    scales: Sequence[float] = (10, 20)
    field_scales: Sequence[float] = (0, 10, 20)
    errors: Mapping[str, float] = field(default_factory=dict)
    fractile: float = 0.05
    samples: int = 200_000
    field_samples: int = 10_000
    seed: int = 0
    _models: dict[str, tuple[float, Model, tuple[str, ...]]] = field(init=False, repr=False)
    _problems: dict[str, Problem] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        problem = self.problem
        problem.require_threshold("ContactApproaches")
        strengths = self._strengths()
        if not strengths or any(isinstance(problem.inputs[n], RandomField) for n in strengths):
            raise InputError(
                "ContactApproaches needs a BaseSliding problem whose cohesion or friction has a "
                "plain distribution: that of the local tests."
            )
        checks.fraction("fractile", self.fractile)
        checks.count("seed", self.seed, 0)
        checks.count("samples", self.samples, 100)
        checks.count("field_samples", self.field_samples, 100)
        if not isinstance(self.errors, Mapping):
            raise InputError('Give errors as a dict, such as {"measurement_cov": 0.1}.')
        for name in self.errors:
            checks.choice("error", name, ERRORS)
        models = {}
        given = {"given": (1.0, {})} if self.combinations is None else self.combinations
        for name, (probability, changes) in weighted(given, "{parameter: value}").items():
            if not isinstance(changes, Mapping) or changes.keys() & set(strengths):
                raise InputError(f"Give {name!r} a dict of parameters other than the strengths.")
            holding(problem, changes)  # refuses now what could not be run
            models[name] = probability, problem.model.replace(changes), tuple(changes)
        problems = {
            label: dataclasses.replace(problem, inputs={**problem.inputs, **inputs})
            for label, inputs in self._approaches()
        }
        checks.set_fields(self, _models=models, _problems=problems)

    def _strengths(self) -> list[str]:
        supports = {name: self.problem.model.support(name) for name in self.problem.inputs}
        return [name for name, support in supports.items() if support and support.cells]

    def _approaches(self) -> Iterator[tuple[str, Mapping[str, ot.Distribution | RandomField]]]:
        local = {name: self.problem.inputs[name] for name in self._strengths()}
        extents = {name: _extent(self.problem.model, name) for name in local}
        yield "I: local scatter", local
        for tests in np.atleast_1d(self.tests).tolist():
            yield f"II: {tests} tests", {n: mean_of_tests(d, tests) for n, d in local.items()}
        for scale in np.atleast_1d(self.scales).tolist():
            inputs = {
                n: spatial_average(d, scale, extents[n], **self.errors) for n, d in local.items()
            }
            yield f"III: scale {scale:g} m", inputs
        for scale in np.atleast_1d(self.field_scales).tolist():
            inputs = {n: isotropic_field(d, scale) for n, d in local.items()}
            yield f"IV: scale {scale:g} m", inputs

    def _carry_out(self) -> ApproachesResult:
        rows: dict[tuple[str, str], dict[str, object]] = {}
        studies: dict[str, list[Result]] = {}
        total = len(self._problems) * len(self._models)
        with progress_bar(self.progress, total, "Approaches") as bar:
            for label, problem in self._problems.items():
                for name, (probability, model, held) in self._models.items():
                    loaded = holding(problem, held).with_model(model)
                    row, results = self._row(loaded)
                    studies[f"{label}, {name}"] = results
                    rows[label, name] = row | {
                        "combination_probability": probability,
                        "annual_probability": probability * results[-1].failure_probability,
                    }
                    bar.update()
        result = ApproachesResult(
            table=pd.DataFrame.from_dict(rows, "index").rename_axis(["approach", "combination"]),
            strengths=self._strength_table(),
            model_calls=sum(one.model_calls for results in studies.values() for one in results),
            setting=setting_of(self.problem),
        )
        return _resting_on(result, studies, self.problem.clip)

    def _row(self, problem: Problem) -> tuple[dict[str, object], list[Result]]:
        """One line of the table, and the studies behind it: the last gives its probability."""
        size = self.field_samples if problem.space.fields else self.samples
        direct = self._shared(MonteCarlo(problem, size, seed=self.seed))
        results: list[Result] = [direct]
        index = float(problem.margin(direct.mean or 0)) / direct.std if direct.std else np.inf
        if direct.failures < ENOUGH_FAILURES and 2 < index < FARTHEST:
            rare = ImportanceSampling(problem, target_cov=TARGET_COV, seed=self.seed)
            results.append(self._shared(rare))
        if problem.space.fields:
            cautious = direct.quantile(self.fractile if problem.sign > 0 else 1 - self.fractile)
        else:
            fractiles = dict.fromkeys(self._strengths(), self.fractile)
            cautious = characteristic_factor(problem, fractiles)
        figures = results[-1].figures()
        row: dict[str, object] = {
            "factor_at_fractiles": cautious,
            "factor_at_means": characteristic_factor(problem),
            "mean": direct.mean,
            "std": direct.std,
            "conditional_probability": figures["failure_probability"],
            "lower": figures["lower"],
            "upper": figures["upper"],
            "method": results[-1].method,
            "normal_approximation": float(special.ndtr(-index)),
        }
        return row, results

    def _shared(self, study: Study[R]) -> R:
        """Run a study on this one's executor and store."""
        placed = dataclasses.replace(
            study, executor=self.executor, store=self.store, progress=False
        )
        return placed.run()

    def _strength_table(self) -> pd.DataFrame:
        rows = {}
        for label, problem in self._problems.items():
            for name in self._strengths():
                marginal = problem.space.inputs[name]
                low = float(marginal.from_standard(special.ndtri([self.fractile]))[0])
                low = max(low, problem.model.quantity(name).lower)
                rows[label, name] = {"mean": marginal.mean, "std": marginal.std, "fractile": low}
        return pd.DataFrame.from_dict(rows, "index").rename_axis(["approach", "input"])


def _extent(model: Model, name: str) -> tuple[float, float]:
    """The sides of the plane on which a strength acts."""
    support = model.support(name)
    assert support is not None
    return support.box[2] - support.box[0], support.box[3] - support.box[1]


def _resting_on(
    result: ApproachesResult, studies: Mapping[str, list[Result]], clip: bool
) -> ApproachesResult:
    """The result with the trust of its rows: each warning once, after the rows that it concerns."""
    beyond = Counter[Flag]()
    places: dict[str, list[str]] = {}
    notes = []
    for place, results in studies.items():
        # Importance sampling draws from the tail on purpose, so only the direct runs count.
        beyond += _range_flags(results[0])
        last = results[-1]
        ranges = flag_warnings(_range_flags(last), last.model_calls, clip)
        notes += [note for note in last.notes if note not in ranges]
        for warning in warnings_of(last):
            if warning not in ranges:
                places.setdefault(warning, []).append(place)
    warnings = [
        warning if len(rows) == len(studies) else f"{'; '.join(rows)}: {warning}"
        for warning, rows in places.items()
    ]
    calls = sum(results[0].model_calls for results in studies.values())
    return dataclasses.replace(
        result,
        trusted=all(results[-1].trusted for results in studies.values()),
        warnings=(*warnings, *flag_warnings(beyond, calls, clip)),
        notes=tuple(notes),
    )


def _range_flags(result: Result) -> Counter[Flag]:
    return Counter({Flag("range", name): n for name, n in result.out_of_range.items()})
