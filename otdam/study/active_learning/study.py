"""The active-learning study."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.threads import single_threaded
from otdam.execution.runner import Runner
from otdam.results.result import index_of
from otdam.study.active_learning import trust
from otdam.study.active_learning.campaign import Campaign, Estimate
from otdam.study.active_learning.count import PooledCount
from otdam.study.active_learning.design_points import design_points
from otdam.study.active_learning.result import ActiveLearningResult
from otdam.study.active_learning.runs import Runs
from otdam.study.base import Study
from otdam.study.rare.limit_state import LimitState, physical
from otdam.study.rare_values import RUNS_FOR_EACH, rare_values
from otdam.study.spce_gsa.failure_sensitivity import failure_indices
from otdam.study.spce_gsa.survey import FAILED_POINTS

LEAST_BUDGET = 40
MOST_BUDGET = 1_000_000
MOST_POINTS = 8
SENSITIVITY_DRAWS = 12_000


@dataclass(frozen=True, eq=False)
class ActiveLearning(Study[ActiveLearningResult]):
    """A rare failure probability from few model calls.

    A surrogate is refitted on the runs that matter, and steers a weighted sample towards failure.
    Fresh runs of the model then correct its count, so a poor fit widens the interval but does not
    bias the estimate. The surrogate is a Gaussian process for up to 12 columns, a sparse expansion
    with creases for more, and a classifier where the output jumps.

    Parameters
    ----------
    budget
        The most model calls to spend.
    target_cov
        Stop at this coefficient of variation.
    batch_size
        The runs that the model gets at once, such as an executor's number of workers. The
        surrogate is refitted after whole batches. By default batches get larger.
    """

    budget: int = 2500
    target_cov: float = 0.05
    batch_size: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.problem.require_threshold("ActiveLearning")
        checks.set_fields(
            self,
            budget=checks.count("budget", self.budget, LEAST_BUDGET, MOST_BUDGET),
            target_cov=checks.fraction("target_cov", self.target_cov),
            seed=checks.count("seed", self.seed, 0),
        )
        if self.batch_size is not None:
            checks.set_fields(self, batch_size=checks.count("batch_size", self.batch_size))

    def _planned_calls(self) -> int:
        return self.budget

    @property
    def _searches(self) -> bool:
        return True

    def _run(self, runner: Runner) -> ActiveLearningResult:
        most_points = min(self.budget // 30, MOST_POINTS)
        limit = LimitState(self.problem, runner)
        checking = RUNS_FOR_EACH * len(rare_values(self.problem.space))
        runs = Runs(limit, self.budget - most_points - checking, self.batch_size)
        campaign = Campaign(runs, self.target_cov, self.seed)
        campaign.learn()
        count = campaign.count()
        runner.watch.add_sample(count.u, runs.side * count.run.outputs, count.weights)
        pool = campaign.pool
        failing = runs.side * pool.scores < 0
        runner.watch.show_instead(pool.u[failing], pool.masses[failing])
        with single_threaded():
            doubts = trust.doubts(campaign, count)
            points = design_points(campaign.guide, campaign.points, final=True)[:most_points]
            failure_sobol = self._sensitivity(campaign, count)
        outputs = self._outputs(runs, points)
        convergence = _convergence(campaign.history, runs.side)
        last = convergence.iloc[-1]
        shares = {flag: count.share(raised) for flag, raised in sorted(count.run.flags.items())}
        counts = count.run.counts().items()
        runner.counts += Counter({flag: n for flag, n in counts if shares[flag] > trust.NEGLIGIBLE})
        modes = [flag for flag in shares if flag.kind == "mode" and runs.side > 0]
        return ActiveLearningResult(
            failure_probability=float(last["failure_probability"]),
            reliability_index=runs.side * index_of(count.probability),
            confidence_interval=(float(last["lower"]), float(last["upper"])),
            cov=count.cov,
            samples=count.size,
            guide=campaign.guide.surrogate.name,
            convergence=convergence,
            design_points=pd.DataFrame(
                physical(self.problem, points), columns=list(self.problem.space.columns)
            ),
            indices=limit.side * np.linalg.norm(points, axis=1),
            design_outputs=outputs,
            failure_sobol=failure_sobol,
            mode_probabilities={flag.text: shares[flag] * count.probability for flag in modes},
            trusted=not doubts,
            warnings=tuple(doubts),
            notes=tuple(trust.notes(campaign, count)),
            model_calls=len(limit.errors),
        )

    def _outputs(self, runs: Runs, points: Array) -> Array:
        """The model's own output at standard points."""
        margins = runs.side * runs.add(points).outputs if len(points) else np.empty(0)
        return self.problem.require_threshold("ActiveLearning") + self.problem.sign * margins

    def _sensitivity(self, campaign: Campaign, count: PooledCount) -> pd.DataFrame:
        """The indices of the rare side, which are also those of the other."""
        pool = campaign.pool
        masses = pool.masses * (pool.scores < 0)
        if not 0 < masses.sum() < 1 or not count.probability:
            return pd.DataFrame()
        rng = np.random.default_rng([self.seed, 62])
        rare = pool.u[rng.choice(len(masses), FAILED_POINTS, p=masses / masses.sum())]
        return failure_indices(
            self.problem.space,
            lambda u: campaign.guide.mean(u) < 0,
            rare,
            float(masses.sum()),
            self.seed,
            misjudged=count.misjudged,
            most_draws=SENSITIVITY_DRAWS // len(self.problem.space.groups),
        )


def _convergence(history: list[Estimate], side: float) -> pd.DataFrame:
    figures = ["failure_probability", "lower", "upper"]
    table = pd.DataFrame(history, columns=["model_calls", "stage", *figures])
    rare = table[figures].to_numpy().clip(0, 1)
    table[figures] = rare if side > 0 else 1 - rare[:, [0, 2, 1]]
    return table.set_index("model_calls")
