"""Statistics of a stream of outputs, and the results that rest on one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.problem import Problem
from otdam.results.result import Result

KEPT_OUTPUTS = 10_000_000
FEW_FAILURES = 30
FEW_SAMPLES = 30
BLOCK = 2**16


def binomial_interval(failures: int, size: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval: never too narrow, even with no failure at all."""
    lower = special.betaincinv(failures, size - failures + 1, 0.025) if failures else 0.0
    upper = special.betaincinv(failures + 1, size - failures, 0.975) if failures < size else 1.0
    return float(lower), float(upper)


def infinite_outputs(count: int) -> list[str]:
    """The warning for so many outputs that are not finite, if there are any."""
    return [f"{count:,} outputs are infinite; the moments leave them out."] if count else []


def few_failures(failures: int, samples: int, interval: tuple[float, float]) -> list[str]:
    """The warning for too few failures to fix a probability that has this interval."""
    lower, upper = interval
    if failures == 0:
        return [
            f"No failure in {samples:,} samples: the failure probability is not 0, only below "
            f"{upper:.2g}. Use more samples, or ActiveLearning."
        ]
    if failures < FEW_FAILURES:
        return [
            f"Too few failures ({failures}) in {samples:,} samples to fix the failure probability "
            f"better than {lower:.2g} to {upper:.2g}. Use more samples, or ActiveLearning."
        ]
    return []


class Tally:
    """Counts failures and gathers moments, in memory that stops growing at ``KEPT_OUTPUTS``.

    With no problem, or one without a threshold, nothing fails.
    """

    def __init__(self, problem: Problem | None) -> None:
        self._judge = problem if problem and problem.threshold is not None else None
        self.size = self.failures = 0
        self._kept: list[Array] = []
        self._waiting: list[Array] = []
        self._summed = self._finite = 0
        self._mean = self._squares = 0.0

    def failed(self, outputs: Array) -> Mask:
        """Which of some outputs are failures."""
        return self._judge.failed(outputs) if self._judge else np.zeros(len(outputs), bool)

    def add(self, outputs: Array) -> None:
        """Take the next outputs."""
        self.size += len(outputs)
        self.failures += int(np.count_nonzero(self.failed(outputs)))
        self._waiting.append(outputs)
        if self.size - self._summed >= BLOCK:
            self._sum((self.size - self._summed) // BLOCK * BLOCK)

    def _sum(self, count: int) -> None:
        """Fold outputs in by fixed blocks, so that rounding does not depend on the batches."""
        waiting = np.concatenate([np.empty(0), *self._waiting])
        self._waiting = [waiting[count:]]
        if self._summed < KEPT_OUTPUTS:
            self._kept.append(waiting[: min(count, KEPT_OUTPUTS - self._summed)])
        self._summed += count
        for start in range(0, count, BLOCK):
            block = waiting[start : start + BLOCK]
            block = block[np.isfinite(block)]
            if len(block):
                total = self._finite + len(block)
                shift = block.mean() - self._mean
                self._squares += len(block) * (block.var() + shift**2 * self._finite / total)
                self._mean += shift * len(block) / total
                self._finite = total

    def fields(self) -> dict[str, Any]:
        """The arguments of a ``SampledResult``, once all outputs are in."""
        self._sum(self.size - self._summed)
        outputs = np.concatenate(self._kept)
        outputs.flags.writeable = False
        counted = self._judge is not None
        doubts = self._doubts()
        return {
            "failure_probability": self.failures / self.size if counted else math.nan,
            "confidence_interval": binomial_interval(self.failures, self.size) if counted else None,
            "mean": float(self._mean) if self._finite else None,
            "std": math.sqrt(self._squares / (self._finite - 1)) if self._finite > 1 else None,
            "samples": self.size,
            "failures": self.failures,
            "outputs": outputs,
            "trusted": not doubts,
            "warnings": (*doubts, *infinite_outputs(self.size - self._finite)),
        }

    def _doubts(self) -> list[str]:
        """The check of a count: enough failures, or with no threshold enough samples."""
        if self._judge is None:
            few = f"{self.size} samples are too few to fix the moments. Use more samples."
            return [few] if self.size < FEW_SAMPLES else []
        return few_failures(self.failures, self.size, binomial_interval(self.failures, self.size))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledResult(Result):
    """A result counted on a population.

    Attributes
    ----------
    samples, failures
        The size of the population, and how many of it failed.
    outputs
        In the population's order; of more than ten million, the first ten million.
    """

    samples: int
    failures: int
    outputs: Array

    @property
    def cov(self) -> float:
        """The coefficient of variation of the failure probability (Guo et al. 2019, Eq. 6)."""
        return math.sqrt(1 / self.failures - 1 / self.samples) if self.failures else math.inf

    def quantile(self, probability: ArrayLike) -> Any:
        """The output's quantile at one probability or several."""
        levels = np.asarray(probability, dtype=float)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError(f"A quantile needs a probability from 0 to 1, not {probability!r}.")
        values = np.quantile(self.outputs, levels, method="inverted_cdf")
        return values if levels.ndim else float(values)

    def density(self, points: ArrayLike) -> Array:
        """The output's probability density, by a Gaussian kernel of Silverman's width."""
        from scipy.ndimage import gaussian_filter1d

        finite = self.outputs[np.isfinite(self.outputs)]
        if len(finite) < 2 or finite.min() == finite.max():
            raise InputError("The outputs do not vary, so they have no density.")
        first, low, high, last = np.quantile(finite, [0, 0.25, 0.75, 1])
        width = 0.9 * (min(finite.std(), (high - low) / 1.34) or finite.std()) / len(finite) ** 0.2
        # Binning first makes the cost linear; far outliers must not stretch the bins.
        span = (
            max(first, low - 5000 * width) - 5 * width,
            min(last, high + 5000 * width) + 5 * width,
        )
        counts, edges = np.histogram(finite, math.ceil(8 * (span[1] - span[0]) / width), span)
        step = edges[1] - edges[0]
        smooth = gaussian_filter1d(counts / step / len(self.outputs), width / step, mode="constant")
        return np.interp(np.asarray(points, float), edges[:-1] + step / 2, smooth, left=0, right=0)

    def to_sample(self) -> ot.Sample:
        """The outputs as an ``ot.Sample``, under the output's name."""
        sample = ot.Sample(np.array(self.outputs)[:, None])
        sample.setDescription([self.setting.output_key if self.setting else "output"])
        return sample

    def summary(self) -> dict[str, Any]:
        failures = {"failures": self.failures} if self.has_threshold else {}
        return super().summary() | {"samples": self.samples} | failures

    def tables(self) -> dict[str, pd.DataFrame]:
        levels = [p for p in (1e-4, 1e-3, 0.01, 0.05, 0.5, 0.95) if p * len(self.outputs) >= 5]
        setting = self.setting
        if setting and setting.fails == "above":
            levels = [1 - p for p in reversed(levels)]
        index = pd.Index(levels, name="probability")
        table = pd.DataFrame({"output": self.quantile(levels)}, index=index)
        table.attrs["note"] = f"Output: {setting.output_label}." if setting else ""
        return {"Quantiles": table}
