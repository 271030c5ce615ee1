"""Importance sampling around the design points."""

from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.population import Population
from otdam.execution.runner import Runner
from otdam.results.result import Result, index_of
from otdam.results.setting import setting_of
from otdam.study.base import Study
from otdam.study.form import FormResult
from otdam.study.rare import mixture
from otdam.study.rare.design_points import DesignPoint, DesignSearch
from otdam.study.rare.findings import mode_tables, points_table
from otdam.study.rare.levels import SubsetLevels, climb
from otdam.study.rare.limit_state import LimitState
from otdam.study.rare.solvers import SAME_POINT
from otdam.study.rare.survey import PROBES, error_warnings, survey
from otdam.study.rare.weighted import NEGLIGIBLE, WeightedSample

DEFAULT_COV = 0.025
DEFAULT_BUDGET = 200_000
ROUND = 2000
MOST_POINTS = 40
ATTEMPTS = 3
# Around a design point no weight comes near this multiple of the mean.
HEAVY = 150
PILOT_STREAM = 44
SAMPLE_STREAM = 50
SCOUT_STREAM = 100
SCOUT_LEVELS = 16
UNSURVEYED = (
    "With pilot=0 nothing looked for failures away from the given design points, so the "
    "probability may be too low by orders of magnitude. Give a pilot, or the result of a Form "
    "with probes on this problem."
)

GivenPoints: TypeAlias = FormResult | ot.AnalyticalResult | ot.MultiFORMResult | ArrayLike


@record("importance_sampling")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImportanceSamplingResult(Result):
    """The outcome of :class:`ImportanceSampling`.

    Attributes
    ----------
    cov
        The coefficient of variation of the estimate: of the survival probability if that is rarer.
    samples, effective_failures
        The size of the final sample, and how many equally weighted failures it is worth.
    design_points, indices
        The points sampled around, in physical units, and their signed distances.
    mode_probabilities
        The probability of failing in each mode that the model names, such as each member of a
        series system.
    """

    method: ClassVar[str] = "Importance sampling"

    cov: float
    samples: int
    effective_failures: float
    design_points: pd.DataFrame
    indices: Array
    mode_probabilities: dict[str, float] = field(default_factory=dict)

    def summary(self) -> dict[str, object]:
        rows = {"CoV": self.cov, "samples": self.samples, "design points": len(self.indices)}
        return super().summary() | rows

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self.setting is not None and len(self.indices):
            space = self.setting.space
            tables["Design points"] = points_table(space, self.design_points, self.indices)
        return tables | mode_tables(self.mode_probabilities)


@dataclass(frozen=True, eq=False)
class ImportanceSampling(Study[ImportanceSamplingResult]):
    """Sample where failure is most probable, and weight the runs back.

    The design points are found as in :class:`Form`. A small subset simulation and a pilot sample
    then look for failures that they miss, and shape the density. Only fresh runs enter the
    estimate, so it is unbiased whatever the density.

    Parameters
    ----------
    samples
        The size of the final sample. With ``target_cov``, or if not given, the most to spend:
        200,000 by default.
    target_cov
        Stop at this coefficient of variation: 0.025 if ``samples`` is not given.
    design_points
        Points to sample around: a ``Form`` result, an ``ot.FORMResult`` or a list of them, an
        ``ot.MultiFORMResult``, or points in physical units. A ``Form`` with probes on this problem
        spares the search; for any others it still runs, and adds the points that they lack.
    pilot
        The size of the pilot sample and of each level of the subset simulation. With 0, for a
        slow model, there are neither, and no search beside given ``design_points``.
    """

    samples: int | None = None
    target_cov: float | None = None
    seed: int = 0
    design_points: GivenPoints | None = None
    pilot: int = 1000
    _surveyed: bool = field(init=False, default=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.problem.require_threshold("ImportanceSampling")
        if self.samples is not None:
            checks.set_fields(self, samples=checks.count("samples", self.samples, 10, 10**8))
        if self.target_cov is not None:
            checks.set_fields(self, target_cov=checks.fraction("target_cov", self.target_cov))
        checks.set_fields(
            self,
            seed=checks.count("seed", self.seed, 0),
            pilot=checks.count("pilot", self.pilot, 100 if self.pilot else 0, 10**6),
        )
        if self.design_points is not None:
            points = self.problem.space.checked(_physical_points(self.design_points))
            checks.set_fields(self, _surveyed=self._was_surveyed(), design_points=points)
            if not len(points):
                raise InputError("design_points is empty. Leave it out to search for them.")

    def _was_surveyed(self) -> bool:
        """Whether the given points come from a full search of this very problem."""
        form = self.design_points
        if not isinstance(form, FormResult) or not form.surveyed or form.setting is None:
            return False
        return form.problem is self.problem or form.setting.same_problem(setting_of(self.problem))

    # The defaults stay out of the fields, so that a copy given ``samples`` has no target.
    @property
    def _budget(self) -> int:
        return self.samples or DEFAULT_BUDGET

    @property
    def _target(self) -> float | None:
        unstated = self.samples is None and self.target_cov is None
        return DEFAULT_COV if unstated else self.target_cov

    @property
    def _searches(self) -> bool:
        return True

    def _run(self, runner: Runner) -> ImportanceSamplingResult:
        limit = LimitState(self.problem, runner)
        search = DesignSearch(limit, most=MOST_POINTS)
        side, scout = self._scout(limit)
        unchecked = self.design_points is not None and not self._surveyed and not self.pilot
        searching = not (self._surveyed or unchecked) and side == limit.side
        if searching:
            survey(search, self.pilot or PROBES, self.seed)
        for attempt in range(ATTEMPTS):
            density = self._density(search, searching, side, scout)
            alert = search if searching and attempt < ATTEMPTS - 1 else None
            if tally := self._sample(limit, side, density, SAMPLE_STREAM + attempt, alert):
                break
        assert tally is not None
        weights = tally.weights
        rare = tally.probability
        cov = tally.cov
        low, high = tally.interval(scout)
        doubts = tally.doubts(scout)
        if unchecked:
            doubts.append(UNSURVEYED)
        warnings = [*doubts, *error_warnings(limit)]
        if not doubts and self._target is not None and cov > self._target:
            warnings.append(
                f"The target CoV of {self._target:g} was not reached within {len(weights):,} "
                "samples. Raise samples, or use SubsetSimulation."
            )
        points, indices = self._located(search)
        return ImportanceSamplingResult(
            failure_probability=rare if side > 0 else 1 - rare,
            reliability_index=side * index_of(rare),
            confidence_interval=(low, high) if side > 0 else (1 - high, 1 - low),
            cov=cov,
            samples=len(weights),
            effective_failures=mixture.effective_size(weights),
            mode_probabilities={m: float(w / len(weights)) for m, w in sorted(tally.modes.items())},
            warnings=tuple(warnings),
            trusted=not doubts,
            options={"samples": self._budget, "target_cov": self._target},
            design_points=points,
            indices=indices,
        )

    def _scout(self, limit: LimitState) -> tuple[float, SubsetLevels | None]:
        """Which side is the rare one (1 for failure), and a small subset simulation of it.

        The origin does not tell: in many dimensions it is far from any typical point.
        """
        if not self.pilot:
            return limit.side, None
        u = Population(limit.dimension, self.pilot, self.seed, stream=SCOUT_STREAM).rows()
        margins = limit.assess(u).outputs
        side = 1.0 if np.mean(margins < 0) <= 0.5 else -1.0

        def margin(points: Array) -> Array:
            return side * limit.assess(points).outputs

        return side, climb(margin, (u, side * margins), 0.1, SCOUT_LEVELS, self.seed, SCOUT_STREAM)

    def _density(
        self, search: DesignSearch, searching: bool, side: float, scout: SubsetLevels | None
    ) -> mixture.Mixture:
        limit = search.limit
        if scout is None:
            return mixture.defensive(self._centres(search), np.empty(0), np.empty(0))
        if searching:
            _follow(search, scout.failed, scout.margins[scout.margins < 0])
        # Repeats along the chains say nothing new, so a thinned sample shapes the first density.
        failed = scout.failed[:: max(len(scout.failed) // 50, 1)]
        density = mixture.defensive(self._centres(search), failed, np.ones(len(failed)))
        u = density.draw(self.pilot, self.seed, PILOT_STREAM)
        with limit.unflagged():
            margins = side * limit.tolerate(u).outputs
        u = u[margins < 0]
        margins = margins[margins < 0]
        if searching:
            _follow(search, u, margins)
        return mixture.defensive(self._centres(search), u, density.weights(u))

    def _centres(self, search: DesignSearch) -> Array:
        centres = [*self._given(), *(point.point for point in self._added(search))]
        return np.array([*centres, *search.shoulders] or [np.zeros(self.problem.dimension)])

    def _given(self) -> Array:
        """The given design points, in standard space."""
        if self.design_points is None:
            return np.empty((0, self.problem.dimension))
        return self.problem.to_standard(_physical_points(self.design_points))

    def _added(self, search: DesignSearch) -> list[DesignPoint]:
        given = self._given()
        return [
            point
            for point in search.points
            if (np.linalg.norm(given - point.point, axis=1) > SAME_POINT).all()
        ]

    def _located(self, search: DesignSearch) -> tuple[pd.DataFrame, Array]:
        """The design points in physical units, and their signed distances."""
        u = np.vstack([self._given(), *(point.point for point in self._added(search))])
        x = self.problem.from_standard(u) if len(u) else u
        if self.design_points is not None:
            x[: len(self._given())] = _physical_points(self.design_points)
        points = pd.DataFrame(x, columns=list(self.problem.space.columns))
        return points, search.limit.side * np.linalg.norm(u, axis=1)

    def _sample(
        self,
        limit: LimitState,
        side: float,
        density: mixture.Mixture,
        stream: int,
        search: DesignSearch | None,
    ) -> WeightedSample | None:
        """The final sample; None if a run of great weight led ``search`` to a new design point."""
        tally = WeightedSample(side)
        limit.runner.watch.start_sample()
        while (done := len(tally.weights)) < self._budget:
            size = min(max(ROUND, min(done // 4, 50_000)), self._budget - done)
            u = density.draw(size, self.seed, stream, done)
            with limit.unflagged():
                run = limit.tolerate(u)
            weights = density.weights(u)
            tally.add(run, weights)
            limit.runner.watch.add_sample(u, run.outputs, weights)
            if tally.unanswered > NEGLIGIBLE * tally.weights.sum():
                raise limit.errors[-1]
            heavy = tally.weights[done:] > HEAVY * tally.weights.mean()
            if search is not None and _follow(search, u[heavy], side * run.outputs[heavy]):
                return None
            if self._target is not None and tally.cov <= self._target:
                break
        limit.runner.counts += tally.telling_counts()
        return tally


def _physical_points(given: GivenPoints) -> ArrayLike:
    """In physical units, since OpenTURNS' standard space need not be the problem's."""
    if isinstance(given, FormResult):
        return np.asarray(given.design_points)
    if isinstance(given, ot.MultiFORMResult):
        given = list(given.getFORMResultCollection())
    if isinstance(given, ot.AnalyticalResult):
        return np.array(given.getPhysicalSpaceDesignPoint())
    if isinstance(given, list | tuple):
        found = [item for item in given if isinstance(item, ot.AnalyticalResult)]
        if len(found) == len(given):
            return np.array([item.getPhysicalSpaceDesignPoint() for item in found])
    return given


def _follow(search: DesignSearch, u: Array, margins: Array) -> bool:
    """Search from the failures that no design point explains. Returns whether one was added."""
    before = len(search.points)
    with search.limit.unflagged():
        search.follow(u, margins)
    return len(search.points) > before
