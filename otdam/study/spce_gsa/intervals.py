"""95 % intervals that add the surrogate's error to that of sampling."""

import math

import numpy as np

from otdam.chaos.polynomial import basis_matrix
from otdam.core.arrays import Array
from otdam.results.sampled import SampledResult, binomial_interval
from otdam.study.spce_gsa.margins import errors_near_threshold, unseen
from otdam.study.spce_gsa.survey import Survey
from otdam.study.spce_gsa.verification import Count
from otdam.study.surrogate import SparseChaos

Interval = tuple[float, float]


def surrogate_count(survey: Survey, seed: int) -> tuple[Count, float]:
    """The expansion's count of failures, its range, and how many it misjudges.

    Another design would give other coefficients (the bootstrap) and other terms (the folds).
    What no expansion explains moves further points across the threshold.
    """
    gauge = survey.gauge
    failures = survey.fields["failures"]
    predicted = gauge.of_outputs(gauge.surrogate.cross_validated)
    actual = gauge.of_outputs(gauge.surrogate.y)
    errors = errors_near_threshold(predicted, actual)
    generator = np.random.default_rng([seed, 4])
    doubt = unseen(survey.counts, errors, predicted, actual, generator)
    fewer, _, more = doubt.correction()
    resampled, folded = survey.refitted_changes()
    # On a log scale, since a small probability errs by a factor.
    logs = [
        np.log(np.maximum(failures + c, 0) + 1) - math.log(failures + 1)
        for c in (resampled, folded)
    ]
    spread = max(np.quantile(np.abs(logs[0]), 0.95), 2 * np.sqrt(np.mean(logs[1] ** 2)))
    down, up = ((failures + 1) * abs(math.expm1(sign * spread)) for sign in (-1, 1))
    low = failures - math.hypot(down, min(fewer, 0))
    high = failures + math.hypot(up, max(more, 0))
    count = Count(max(low, 0), failures, min(high, survey.fields["samples"]))
    return count, max(doubt.expected / 2, failures - count.low, count.high - failures)


def probability_interval(count: Count, samples: int) -> Interval:
    """The binomial interval, widened on each side by the doubt about the count."""
    lower, upper = binomial_interval(count.failures, samples)
    pf = count.failures / samples
    down = math.hypot(pf - lower, pf - count.low / samples)
    up = math.hypot(upper - pf, count.high / samples - pf)
    return max(pf - down, 0.0), min(pf + up, 1.0)


def moment_intervals(
    surrogate: SparseChaos, sampled: SampledResult, u: Array
) -> tuple[Interval, Interval]:
    """Intervals of the mean and standard deviation, from the bootstrap on standard points u."""
    if surrogate.unseen >= 1:
        return (-math.inf, math.inf), (0.0, math.inf)
    mean = sampled.mean or 0.0
    std = sampled.std or 0.0
    polynomial = surrogate.polynomial
    sets = np.vstack([polynomial.coefficients, surrogate.replicates])
    z = surrogate.variables.from_standard(u)
    matrix = basis_matrix(polynomial.families, polynomial.terms, z)
    outputs = surrogate.restored(sets @ matrix)
    shift, stretch = (
        np.quantile(np.abs(moment[1:] - moment[0]), 0.95)
        for moment in (outputs.mean(axis=1), outputs.std(axis=1))
    )
    kurtosis = np.mean(((sampled.outputs[:1_000_000] - mean) / std) ** 4) if std else 1.0
    sampling = 1.96 * std / math.sqrt(sampled.samples)
    shift = math.hypot(shift, sampling)
    stretch = math.hypot(stretch, sampling * math.sqrt(max(kurtosis - 1, 0)) / 2)
    errors = surrogate.y - surrogate.cross_validated
    # The expansion lacks the variance that it does not explain; one of a logarithm is also biased.
    widest = math.hypot(std, math.sqrt(np.mean(errors**2)))
    shift += abs(float(errors.mean())) if surrogate.transform else 0.0
    # What lies beyond n runs has a probability below 3 / n, which limits its pull on the mean.
    growth = 1 / (1 - surrogate.unseen)
    shift += widest * math.sqrt((growth - 1) * 3 / len(errors))
    least = max(std - stretch, 0.0) / math.sqrt(growth)
    return (mean - shift, mean + shift), (least, (widest + stretch) * math.sqrt(growth))
