"""Direct Monte Carlo: the reference for every other method."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import openturns as ot

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.population import Population
from otdam.execution.runner import Runner
from otdam.results.sampled import SampledResult, Tally
from otdam.study.base import Study
from otdam.study.samples import described

DEFAULT_SAMPLES = 100_000
DEFAULT_BUDGET = 10_000_000
# The target is checked at fixed sample counts, so that the batches do not decide when to stop.
CHECK_EVERY = 100


@record("monte_carlo")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MonteCarloResult(SampledResult):
    """The outcome of :class:`MonteCarlo`."""

    method: ClassVar[str] = "Monte Carlo"

    def to_samples(self) -> tuple[ot.Sample, ot.Sample]:
        """The input points and their outputs, as two ``ot.Sample`` that carry their names."""
        if self.setting is None:
            raise InputError("This result has no setting, so its input points are not known.")
        space = self.setting.space
        size, seed, sampling = (self.options[name] for name in ("samples", "seed", "sampling"))
        u = Population(space.dimension, size, seed, sampling).rows(0, len(self.outputs))
        return described(space.from_standard(u), space.columns), self.to_sample()


@dataclass(frozen=True, eq=False)
class MonteCarlo(Study[MonteCarloResult]):
    """Run the model on a random population and count the failures.

    Parameters
    ----------
    samples
        The size of the population: 100,000 by default. With ``target_cov`` it is the most to
        spend: ten million by default.
    target_cov
        Stop once the failure probability has this coefficient of variation.
    sampling
        ``"random"``, ``"lhs"`` (Latin hypercube) or ``"sobol"`` (scrambled). The interval is the
        binomial one for all three, which errs on the wide side for the last two.
    """

    samples: int | None = None
    target_cov: float | None = None
    sampling: str = "random"
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target_cov is not None:
            self.problem.require_threshold("MonteCarlo's target_cov")
            checks.set_fields(self, target_cov=checks.fraction("target_cov", self.target_cov))
        population = self._population()
        checks.set_fields(self, samples=population.size, seed=population.seed)

    def _population(self) -> Population:
        default = DEFAULT_SAMPLES if self.target_cov is None else DEFAULT_BUDGET
        size = default if self.samples is None else self.samples
        return Population(self.problem.dimension, size, self.seed, self.sampling)

    def _planned_calls(self) -> int | None:
        return self.samples if self.target_cov is None else None

    def _run(self, runner: Runner) -> MonteCarloResult:
        tally = Tally(self.problem)
        enough = None
        for batch in runner.stream(self._population()):
            enough = self._enough(tally, batch.outputs)
            tally.add(batch.outputs[:enough])
            if enough is not None:
                runner.calls -= len(batch) - enough
                runner.counts -= batch[enough:].counts()
                break
        fields = tally.fields()
        if self.target_cov is not None and enough is None:
            fields["warnings"] += (
                f"The target CoV of {self.target_cov:g} was not reached within {tally.size:,} "
                "samples. Raise samples, or use ImportanceSampling or SubsetSimulation.",
            )
        return MonteCarloResult(**fields)

    def _enough(self, tally: Tally, outputs: Array) -> int | None:
        """How many of these outputs it takes to reach the target, if they do."""
        if self.target_cov is None:
            return None
        size = tally.size + np.arange(1, len(outputs) + 1)
        failures = tally.failures + np.cumsum(tally.failed(outputs))
        checked = (size % CHECK_EVERY == 0) | (size == self.samples)
        reached = checked & (size - failures <= self.target_cov**2 * size * failures)
        return int(np.argmax(reached)) + 1 if reached.any() else None
