"""The SPCE/GSA study."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from otdam.chaos.fitting import term_limit
from otdam.chaos.settings import ChaosSettings
from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.core.threads import single_threaded
from otdam.execution.population import MAX_SOBOL_DIMENSION, Population
from otdam.execution.runner import Runner
from otdam.results.result import index_of
from otdam.results.sampled import FEW_FAILURES, SampledResult, few_failures
from otdam.study.base import Study
from otdam.study.samples import Experiment, generated
from otdam.study.spce_gsa.design_point import checked_design_point
from otdam.study.spce_gsa.intervals import moment_intervals, probability_interval
from otdam.study.spce_gsa.lessons import failure_lessons, revised
from otdam.study.spce_gsa.result import SpceGsaResult
from otdam.study.spce_gsa.stage import Stage
from otdam.study.spce_gsa.survey import FAILED_POINTS, sampled_on
from otdam.study.spce_gsa.trust import doubts, fit_remarks
from otdam.study.spce_gsa.verification import Verification
from otdam.study.surrogate.data import MIN_RUNS, checked_points, checked_runs
from otdam.study.surrogate.sparse_chaos import SparseChaos, expand

DESIGN_STREAM = 1
SEQUEL_STREAM = 4
GROWTH = 1.5
MOMENT_POINTS = 4000
MAX_VERIFIED_NUMBERS = 50_000_000

History = list[dict[str, object]]


@dataclass(frozen=True, eq=False)
class SpceGsa(Study[SpceGsaResult], ChaosSettings):
    """Sparse polynomial chaos with screening by Sobol indices (Guo, Dias and Pan 2019).

    It also takes ``degree``, ``q``, ``selection``, ``screening``, ``screening_threshold``,
    ``keep_linear``, ``target_q2``, ``transform``, ``folds`` and ``max_terms``: see
    :class:`~otdam.chaos.settings.ChaosSettings`.

    Parameters
    ----------
    design_size
        The model runs that the expansion is fitted to. A larger design contains a smaller one.
    samples, seed, sampling
        The population, the same as that of ``MonteCarlo`` with these arguments.
    verify
        At most this many more runs, on the points of the population that may be misjudged.
    max_design_size
        Grow the design from ``design_size`` up to this, until ``target_q2`` is reached or two
        batches in a row change the failure probability by less than the share ``pf_tolerance``.
    batch_size
        The runs in each batch of growth or verification. By default they suit the budget.
    design_sampling
        ``"sobol"``, ``"random"`` or ``"lhs"``; a Latin hypercube cannot grow. Or an OpenTURNS
        experiment on the problem's points, which then sets ``design_size`` and cannot grow either.
    data
        ``(x, y)``: runs already made, used in place of a design.
    design_point
        Also run :class:`Form` on the expansion, and check its point with one run of the model.
    """

    design_size: int = 1500
    samples: int = 1_000_000
    verify: int = 0
    seed: int = 0
    _: KW_ONLY
    sampling: str = "random"
    design_sampling: str | Experiment = "sobol"
    max_design_size: int | None = None
    pf_tolerance: float | None = 0.05
    batch_size: int | None = None
    data: tuple[ArrayLike, ArrayLike] | None = field(default=None, repr=False)
    design_point: bool = False

    def __post_init__(self) -> None:
        Study.__post_init__(self)
        ChaosSettings.__post_init__(self)
        population = self._population()
        columns = self.problem.dimension
        if self.data is not None:
            self._take_data()
        if isinstance(self.design_sampling, Experiment):
            self._take_experiment()
        else:
            checks.choice("design_sampling", self.design_sampling, ("sobol", "random", "lhs"))
        checks.set_fields(
            self,
            samples=population.size,
            seed=population.seed,
            design_size=checks.count("design_size", self.design_size, MIN_RUNS),
            verify=min(checks.count("verify", self.verify, 0), population.size),
        )
        checks.count("verify", self.verify, 0, MAX_VERIFIED_NUMBERS // columns)
        if self.verify:
            self.problem.require_threshold("SpceGsa's verify")
        if checks.instance("design_point", self.design_point, bool):
            self.problem.require_threshold("SpceGsa's design_point")
        if self.max_design_size is not None:
            largest = checks.count("max_design_size", self.max_design_size, self.design_size)
            checks.set_fields(self, max_design_size=largest)
            if self.design_sampling == "lhs":
                raise InputError('A Latin hypercube cannot grow: use design_sampling="sobol".')
        if self.pf_tolerance is not None:
            checks.fraction("pf_tolerance", self.pf_tolerance)
        if self.batch_size is not None:
            checks.set_fields(self, batch_size=checks.count("batch_size", self.batch_size))
        if self.transform == "log" and not self._may_take_logarithm:
            raise InputError('transform="log" needs a threshold above 0: it never predicts less.')
        term_limit(self.max_design_size or self.design_size, columns)

    def design(self) -> Array:
        """The (design_size, dimension) input points that the study runs first."""
        if self.data is not None:
            return np.array(self.data[0])
        if isinstance(self.design_sampling, str):
            return self._points(0, self.design_size)
        space = self.problem.space
        return checked_points(space, generated(self.design_sampling, space, self.seed))

    @property
    def _may_take_logarithm(self) -> bool:
        """The exponential of a polynomial never reaches a threshold of 0 or less."""
        return self.problem.threshold is None or self.problem.threshold > 0

    def _take_experiment(self) -> None:
        if self.data is not None or self.max_design_size is not None:
            raise InputError("An experiment is the whole design: drop data and max_design_size.")
        size = checks.count("The experiment's size", len(self.design()), MIN_RUNS)
        checks.set_fields(self, design_size=size)

    def _take_data(self) -> None:
        if not isinstance(self.data, tuple | list) or len(self.data) != 2:
            raise InputError("data must be a pair (x, y) of input points and their outputs.")
        x, y = checked_runs(self.problem.space, *self.data)
        checks.count("The number of runs in data", len(y), MIN_RUNS)
        checks.set_fields(self, data=(frozen(x), frozen(y)), design_size=len(y))

    def _population(self) -> Population:
        return Population(self.problem.dimension, self.samples, self.seed, self.sampling)

    def _points(self, start: int, stop: int) -> Array:
        columns = self.problem.dimension
        kind = str(self.design_sampling)
        kind = "random" if kind == "sobol" and columns > MAX_SOBOL_DIMENSION else kind
        # Given runs may be any part of the usual design, so their sequel must not repeat it.
        stream = DESIGN_STREAM if self.data is None else SEQUEL_STREAM
        design = Population(columns, stop, self.seed, kind, stream)
        return self.problem.from_standard(design.rows(start, stop))

    def _planned_calls(self) -> int | None:
        given = 0 if self.data is None else self.design_size
        return (self.max_design_size or self.design_size) - given + self.verify + self.design_point

    @property
    def _searches(self) -> bool:
        return 0 < self.verify < self.samples

    def _run(self, runner: Runner) -> SpceGsaResult:
        history: History = []
        stage = self._grow(runner, history)
        if stage.survey is None:
            return self._described(stage.surrogate, stage.sampled, history)
        checked = self._verify(runner, stage, history) if self.verify else None
        result = self._counted(stage, checked, history)
        if not self.design_point:
            return result
        form, output, warnings = checked_design_point(result.as_problem(), runner, self.seed)
        result = dataclasses.replace(result, form=form, design_point_output=output)
        if checked:  # The count has the model's own runs behind it.
            return dataclasses.replace(result, warnings=(*result.warnings, *warnings))
        return result.doubted(*warnings)

    def _counted(
        self, stage: Stage, checked: Verification | None, history: History
    ) -> SpceGsaResult:
        """The result with its failure probability, and with what any verification has taught."""
        assert stage.survey is not None and stage.count is not None
        count = checked.steadied if checked else stage.count
        distrust = doubts(count, stage.survey, stage.outputs, checked)
        interval = probability_interval(count, self.samples)
        distrust += few_failures(count.failures, self.samples, interval)
        surrogate = revised(checked, self._refit) if checked else stage.surrogate
        sampled = stage.sampled
        if surrogate.polynomial is not stage.surrogate.polynomial:
            sampled = sampled_on(surrogate, self.problem, self._population())
        failed = checked.u[checked.failed] if checked else stage.survey.failed.points()[1]
        warnings, notes = fit_remarks(surrogate, verified=bool(checked and not distrust))
        with single_threaded():
            learnt = failure_lessons(checked, self.seed) if checked else None
        return dataclasses.replace(
            self._described(surrogate, sampled, history),
            failures=count.failures,
            failure_probability=count.failures / self.samples,
            reliability_index=index_of(count.failures / self.samples),
            confidence_interval=interval,
            trusted=not distrust,
            warnings=(*distrust, *warnings),
            notes=notes,
            surrogate_failure_probability=stage.count.failures / self.samples,
            surrogate_interval=probability_interval(stage.count, self.samples),
            verified=_verified(checked),
            failed_points=frozen(failed[:FAILED_POINTS]),
            misjudged=stage.misjudged / max(stage.count.failures, 1),
            verified_failure_sobol=learnt,
        )

    def _refit(self, x: Array, y: Array) -> SparseChaos:
        return expand(self.problem.space, x, y, self._settings(), self.seed, self.problem)[0]

    def _described(
        self, surrogate: SparseChaos, sampled: SampledResult, history: History
    ) -> SpceGsaResult:
        """What an expansion says of the output, whatever the threshold."""
        with single_threaded():
            u = self._population().rows(0, MOMENT_POINTS)
            mean_interval, std_interval = moment_intervals(surrogate, sampled, u)
        return SpceGsaResult(
            failure_probability=sampled.failure_probability,
            mean=sampled.mean,
            std=sampled.std,
            samples=sampled.samples,
            failures=sampled.failures,
            outputs=sampled.outputs,
            trusted=surrogate.trusted and sampled.trusted,
            warnings=(*surrogate.warnings, *sampled.warnings),
            notes=surrogate.notes,
            threshold=self.problem.threshold,
            fails=self.problem.fails,
            surrogate_failure_probability=sampled.failure_probability,
            surrogate_interval=None,
            mean_interval=mean_interval,
            std_interval=std_interval,
            surrogate=surrogate,
            convergence=pd.DataFrame(history).set_index("model_calls"),
            verified=_verified(None),
            failed_points=frozen(np.empty((0, self.problem.dimension))),
            model_calls=0 if self.data is None else self.design_size,
            options={"data": None if self.data is None else f"{self.design_size:,} given runs"},
        )

    def _grow(self, runner: Runner, history: History) -> Stage:
        """Fit the design and survey the population, with more runs until that is enough."""
        x = self.design()
        y = runner.evaluate(x) if self.data is None else np.asarray(self.data[1])
        failures = []
        while True:
            stage = Stage.of(self.problem, x, y, self._settings(), self._population(), self.verify)
            history.append(stage.row("design", len(y), stage.count))
            failures.append(stage.sampled.failures)
            room = (self.max_design_size or 0) - len(y)
            if room <= 0 or stage.surrogate.q2 >= self.target_q2 or self._stable(failures):
                return stage
            step = min(self.batch_size or math.ceil((GROWTH - 1) * len(y)), room)
            more = self._points(len(y), len(y) + step)
            x = np.concatenate([x, more])
            y = np.concatenate([y, runner.evaluate(more)])

    def _stable(self, failures: list[int]) -> bool:
        last = np.array(failures[-3:])
        if self.pf_tolerance is None or len(last) < 3 or last.min() < FEW_FAILURES:
            return False
        return bool((np.abs(np.diff(last)) <= self.pf_tolerance * last[1:]).all())

    def _verify(self, runner: Runner, stage: Stage, history: History) -> Verification:
        assert stage.survey is not None
        checked = Verification(stage.survey, self._population(), stage.fit, self._settings())

        def evaluate(u: Array) -> Array:
            return runner.evaluate(self.problem.from_standard(u))

        for count in checked.run(evaluate, self.verify, self.batch_size):
            calls = len(stage.outputs) + len(checked.done)
            history.append(stage.row("verification", calls, count))
        return checked

    def _settings(self) -> ChaosSettings:
        names = (setting.name for setting in dataclasses.fields(ChaosSettings))
        chosen = {name: vars(self)[name] for name in names}
        if not self._may_take_logarithm:
            chosen["transform"] = None
        return ChaosSettings(**chosen)


def _verified(checked: Verification | None) -> pd.DataFrame:
    rows = np.empty(0, np.int64)
    predicted = np.empty(0)
    outputs = np.empty(0)
    if checked:
        done = checked.done
        rows = checked.rows[done]
        outputs = checked.outputs[done]
        predicted = checked.gauge.surrogate.at_standard(checked.u[done])
    index = pd.Index(rows, name="row")
    return pd.DataFrame({"predicted": predicted, "output": outputs}, index=index).sort_index()
