"""The failure probability against a load, with epistemic uncertainty kept apart."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import openturns as ot
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.core.evaluation import Flag
from otdam.execution.population import Population
from otdam.execution.progress import progress_bar
from otdam.study.base import CompoundStudy, accounted, counted
from otdam.study.fragility import doubts, families, general, mechanisms
from otdam.study.fragility.by_level import METHODS, LevelStudies, Method
from otdam.study.fragility.epistemic import Means
from otdam.study.fragility.families import Family
from otdam.study.fragility.limit import strength_plane
from otdam.study.fragility.loads import Levels, Rating, datum_of, loads_of, unfollowed
from otdam.study.fragility.result import MONTE_CARLO, FragilityResult
from otdam.study.fragility.sampled import SampledCurve

MOST_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Fragility(CompoundStudy[FragilityResult]):
    """The probability of failure at each level of a load, and a family of such curves.

    By default it is nested Latin hypercube sampling. All levels and all curves share one sample of
    the natural variability, so sampling noise neither roughens a curve nor widens the family.

    Parameters
    ----------
    problem
        Its inputs are the natural variability. If the load is one of them, it is held at each
        level instead, and so is any input that is correlated with it at 1 or -1.
    levels
        ``{parameter: values}``; or only the values, for ``reservoir_level`` of a gravity dam and
        ``kh`` of other models.
    epistemic
        ``{name: distribution}`` of an input's mean, or of a parameter that is otherwise fixed. As
        its mean moves, an input keeps its kind, its standard deviation and its truncation bounds.
    curves, samples
        The sizes of the outer and the inner sample.
    method
        At each level: ``"monte-carlo"``, ``"importance-sampling"``, ``"form"``, ``"fosm"`` or
        ``"point-estimate"``; or a function that turns a problem into any other study.
    following
        ``{parameter: table}`` of the numbers that change with the load, such as the tailwater. A
        table is ``{level: value}``, rows of both or a file, read linearly; or a function.
    moments
        Whether the mean and standard deviation of a truncated input are those ``"before"`` or
        ``"after"`` truncation.
    fast_path
        False runs the model for every sample of every curve, even where a gravity dam's crack
        could be reused. A family that runs that way for over five minutes raises a
        ``RuntimeWarning`` after its first seconds, with the time left and the reason.
    progress, executor, store
        As for every study. The fast path needs neither of the last two, and leaves them to the
        reference curve.
    """

    levels: Levels
    epistemic: Mapping[str, ot.Distribution] | None = None
    curves: int = 1000
    samples: int = 10_000
    seed: int = 0
    _: KW_ONLY
    method: str | Method = MONTE_CARLO
    following: Mapping[str, Rating] | None = None
    moments: str = "before"
    fast_path: bool = True
    _ladder: general.LevelModels = field(init=False, repr=False)
    _means: Means | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.problem.require_threshold("Fragility")
        if self.problem.limit_state is not None:
            raise InputError(
                "Fragility varies a named parameter of a model: wrap the function in CallableModel."
            )
        checks.choice("value of moments", self.moments, ("before", "after"))
        if not callable(self.method):
            checks.choice("method", self.method, (MONTE_CARLO, *METHODS))
        if not isinstance(self.epistemic, Mapping | None):
            raise InputError("Give epistemic as {name: distribution of its mean}.")
        problem, loads = loads_of(self.problem, self.levels, self.following)
        parameter, levels = next(iter(loads.items()))
        models = [problem.model.replace(row) for row in pd.DataFrame(loads).to_dict("records")]
        population = Population(problem.dimension, self.samples, self.seed, "lhs")
        least, most = (2, MOST_POINTS // len(levels)) if self.epistemic else (0, MOST_POINTS)
        curves = checks.count("curves", self.curves, least, most)
        means = None
        if self.epistemic:
            for name in loads.keys() & self.epistemic.keys():
                raise InputError(f"{name} is a load of the curves: it cannot be epistemic.")
            means = Means.draw(problem, self.epistemic, curves, self.seed, self.moments)
        ladder = general.LevelModels(problem, loads, models, population, self.executor, self.store)
        checks.set_fields(self, levels={parameter: levels}, curves=curves, samples=population.size)
        checks.set_fields(self, _ladder=ladder, _means=means)

    def _carry_out(self) -> FragilityResult:
        ladder = self._ladder
        result, calls, flags = self._sampled() if self.method == MONTE_CARLO else self._studied()
        remarks = *doubts.of_capacity(result), *doubts.of_held(self.problem, ladder.loads)
        result = dataclasses.replace(
            result,
            warnings=(*result.warnings, *(self._means.warnings if self._means else ())),
            notes=(*result.notes, *remarks),
        ).doubted(*unfollowed(ladder.problem.model, ladder.loads))
        # The failure modes are the reference curve's alone.
        flags = Counter({flag: n for flag, n in flags.items() if flag.kind != "mode"})
        result = mechanisms.checked(result, ladder, flags, self.check_other_face)
        return accounted(result, ladder.problem, calls, flags, ladder.loads)

    def _sampled(self) -> tuple[FragilityResult, int, Counter[Flag]]:
        """By Monte Carlo."""
        ladder = self._ladder
        calls = len(ladder.models) * self.samples * (1 + (self.curves if self._means else 0))
        family = Family(np.empty((0, len(ladder.models))))
        with progress_bar(self.progress, calls, "Fragility") as bar:
            reference = SampledCurve.of(ladder, bar)
            if self._means:
                family = families.sampled(ladder, self._means, self.fast_path, reference.flags, bar)
        result = self._result(reference.probabilities, family, reference.modes)
        result = dataclasses.replace(
            result,
            sample_convergence=reference.running.set_axis(result.modes.index, axis=1),
            modes=result.modes.astype(int),
            unsolved_by_level=reference.unsolved,
            plane=strength_plane(ladder, reference.outputs),
            failure_modes=counted(reference.flags, "mode"),
        )
        found = *doubts.of_counts(result), *doubts.of_idle_load(result, reference.outputs)
        return _checked(result, found), calls, family.flags + reference.flags

    def _studied(self) -> tuple[FragilityResult, int, Counter[Flag]]:
        """By a study at each level."""
        ladder = self._ladder
        studies = LevelStudies(ladder, self._method)
        with progress_bar(self.progress, len(ladder.models), "Fragility") as bar:
            reference = studies.reference(bar)
        if self._means is None:
            family = Family(np.empty((0, len(ladder.models))))
        elif self.method == "importance-sampling":
            family = families.weighted(
                studies, reference, self._means, self.fast_path, self.progress
            )
        else:
            family = families.studied(studies, self._means, self.progress)
        result = self._result(reference.probabilities, family, reference.modes(self.samples))
        result = dataclasses.replace(
            result,
            notes=tuple(reference.notes(result.parameter)),
            estimator=self.method if isinstance(self.method, str) else studies.name,
            by_level=reference.table().set_axis(result.modes.index),
        )
        idle = doubts.of_idle_load(result, result.reference)
        found = *reference.doubts(result.parameter), *family.doubts, *idle
        return _checked(result, found), studies.calls, studies.flags

    @property
    def _method(self) -> Method:
        if callable(self.method):
            return self.method
        make = METHODS[self.method]
        return lambda problem: make(problem, self.samples, self.seed)

    def _result(
        self, reference: Array, family: Family, modes: list[dict[str, float]]
    ) -> FragilityResult:
        """What every method gives."""
        model = self._ladder.problem.model
        (parameter, levels), *following = self._ladder.loads.items()
        index = pd.Index(levels, name=parameter)
        return FragilityResult(
            parameter=parameter,
            unit=model.quantity(parameter).unit,
            levels=levels,
            reference=frozen(reference),
            curves=frozen(family.curves),
            fast_path=family.fast,
            means=pd.DataFrame(self._means.drawn if self._means else {}),
            samples=self.samples,
            modes=pd.DataFrame(modes, index=index).fillna(0),
            sample_convergence=pd.DataFrame(),
            datum=datum_of(model, parameter),
            following=pd.DataFrame(dict(following), index=index),
        )


def _checked(result: FragilityResult, failed_checks: tuple[str, ...]) -> FragilityResult:
    return dataclasses.replace(result, trusted=not failed_checks, warnings=failed_checks)
