"""One variable's map from and to a standard normal, as plain data.

OpenTURNS computes quantiles one at a time, which is too slow for a field and cannot be saved.
Normal, lognormal and uniform variables use their closed form; any other is tabulated once.
"""

import functools
import math
import zlib
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np
import openturns as ot
from scipy import special

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record

# Probabilities beyond 8 standard deviations, 6e-16, are lost to rounding.
REACH = 8.0
KNOTS = 8001
TABLES = ("numbers", "scores")
ORDER = 4


class _Spline(Protocol):
    def __call__(self, z: Array, derivative: int = 0, /) -> Array: ...


@runtime_checkable
class _SciPys(Protocol):
    def ppf(self, probability: float) -> float: ...


@record("marginal")
@dataclass(frozen=True, eq=False)
class Marginal:
    """A distribution of one variable.

    ``kind`` is "normal" (``numbers``: mean, std), "lognormal" (mean and std of the logarithm,
    shift), "uniform" (bounds), "table" (``numbers`` at ``scores``, interpolated) or "discrete"
    (``numbers``, with a step at each of ``scores``).
    """

    kind: str
    numbers: Array
    mean: float
    std: float
    lower: float = -math.inf
    upper: float = math.inf
    description: str = ""
    scores: Array = field(default_factory=lambda: np.empty(0))

    @property
    def is_standard(self) -> bool:
        """Whether this is the standard normal, which needs no mapping."""
        return self.kind == "normal" and self.mean == 0 and self.std == 1

    @property
    def masses(self) -> Array:
        """The probability of each of a discrete variable's ``numbers``."""
        return np.diff(special.ndtr(self.scores), prepend=0, append=1)

    def scaled(self, factor: float) -> "Marginal":
        """The distribution of this variable times a positive number."""
        numbers = self.numbers * factor
        if self.kind == "lognormal":
            numbers[:2] = self.numbers[0] + math.log(factor), self.numbers[1]
        return replace(
            self,
            numbers=numbers,
            mean=factor * self.mean,
            std=factor * self.std,
            lower=factor * self.lower,
            upper=factor * self.upper,
        )

    def same_as(self, other: "Marginal") -> bool:
        """Whether the two are one distribution."""
        tables = zip((self.numbers, self.scores), (other.numbers, other.scores), strict=True)
        return self.kind == other.kind and all(np.array_equal(*pair) for pair in tables)

    def from_standard(self, z: Array) -> Array:
        """The values whose probability is that of the standard normal ``z``, as a new array."""
        z = np.asarray(z, dtype=float)
        if self.kind == "table":
            return np.asarray(self._spline(np.clip(z, self.scores[0], self.scores[-1])))
        if self.kind == "discrete":
            return self.numbers[np.searchsorted(self.scores, z)]
        if self.kind == "uniform":
            return self.lower + (self.upper - self.lower) * special.ndtr(z)
        values = np.asarray(z * self.numbers[1])
        values += self.numbers[0]
        if self.kind == "lognormal":
            np.exp(values, out=values)
            if self.numbers[2]:
                values += self.numbers[2]
        return values

    def to_standard(self, x: Array) -> Array:
        """The inverse of ``from_standard``. Values on or past a bound give a large finite score."""
        x = np.asarray(x, dtype=float)
        if self.kind == "normal":
            return (x - self.mean) / self.std
        if self.kind == "lognormal":
            positive = np.maximum(x - self.numbers[2], np.finfo(float).tiny)
            return (np.log(positive) - self.numbers[0]) / self.numbers[1]
        if self.kind == "uniform":
            share = np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)
            return np.clip(special.ndtri(share), -REACH, REACH)
        if self.kind == "discrete":
            steps = np.concatenate([[0], special.ndtr(self.scores), [1]])
            middles = np.clip(special.ndtri((steps[1:] + steps[:-1]) / 2), -REACH, REACH)
            return np.interp(x, self.numbers, middles)
        z = np.interp(x, self.numbers, self.scores)
        slope = self._spline(z, 1)
        newton = np.divide(x - self._spline(z), slope, out=np.zeros_like(z), where=slope > 0)
        return z + np.clip(newton, -REACH / KNOTS, REACH / KNOTS)

    @functools.cached_property
    def _spline(self) -> _Spline:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self.scores, self.numbers)

    def __getstate__(self) -> tuple[dict[str, object], dict[str, bytes]]:
        state = {name: vars(self)[name] for name in self.__dataclass_fields__}
        return state, {name: _packed(state.pop(name)) for name in TABLES if self.kind == "table"}

    def __setstate__(self, state: tuple[dict[str, object], dict[str, bytes]]) -> None:
        plain, packed = state
        vars(self).update(plain)
        vars(self).update({name: _unpacked(table) for name, table in packed.items()})


def _packed(table: Array) -> bytes:
    """A smooth table without loss: high differences of its bit patterns are nearly all zeros."""
    bits = np.diff(table.view(np.int64), ORDER, prepend=np.zeros(ORDER, np.int64))
    return zlib.compress(bits.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes(), 1)


def _unpacked(data: bytes) -> Array:
    bits = np.frombuffer(zlib.decompress(data), np.uint8).reshape(8, -1).T.copy().view("<i8")
    for _ in range(ORDER):
        bits = np.cumsum(bits)
    return bits.view(float)


STANDARD = Marginal("normal", np.array([0.0, 1.0]), 0.0, 1.0, description="standard normal")


def is_distribution(value: object) -> bool:
    """Whether this is a distribution of OpenTURNS, in any of its three guises."""
    return isinstance(
        value, ot.Distribution | ot.DistributionImplementation | ot.PythonDistribution
    )


def is_process(value: object) -> bool:
    """Whether ``RandomField.from_process`` is the way to take this."""
    return isinstance(value, ot.Process | ot.ProcessImplementation | ot.KarhunenLoeveResult)


def as_distribution(name: str, value: object, dimension: int | None = 1) -> ot.Distribution:
    """A private copy of an OpenTURNS distribution."""
    if isinstance(value, ot.PythonDistribution):
        value = ot.Distribution(value)
    if isinstance(value, ot.DistributionParameters | ot.DistributionParametersImplementation):
        raise InputError(f"{name} is only a set of parameters: add .getDistribution().")
    if isinstance(value, _SciPys):
        raise InputError(f"{name} is SciPy's: wrap it in ot.SciPyDistribution(...).")
    if is_process(value):
        raise InputError(f"{name} varies in space: wrap it in RandomField.from_process(...).")
    if isinstance(value, ot.CovarianceModel | ot.CovarianceModelImplementation):
        raise InputError(f"{name} is only a kernel: give RandomField(marginal, kernel=...).")
    if isinstance(value, ot.RandomVector | ot.RandomVectorImplementation):
        raise InputError(f"{name} is a random vector: give its .getDistribution().")
    if not isinstance(value, ot.Distribution | ot.DistributionImplementation):
        raise InputError(
            f"{name} must be an ot.Distribution, such as otdam.lognormal(8.9, cov=0.3), not "
            f"{checks.shown(value)}. Set a fixed value with model.replace()."
        )
    if dimension is not None and value.getDimension() != dimension:
        raise InputError(f"{name} must have dimension {dimension}, not {value.getDimension()}.")
    return ot.Distribution(value)


def family_of(distribution: ot.Distribution) -> str:
    """The name of a distribution's class. OpenTURNS hides the class of one written in Python."""
    implementation = distribution.getImplementation()
    known = isinstance(implementation, ot.Object)
    return str(implementation.getClassName()) if known else "PythonDistribution"


def marginal_of(name: str, value: object) -> Marginal:
    """The plain-data form of a one-dimensional ``ot.Distribution``."""
    distribution = as_distribution(name, value)
    family = family_of(distribution)
    mean, std = moments_of(distribution)
    if std == 0:
        raise InputError(f"{name} has no spread. Set a fixed value with model.replace().")
    if family in ("Normal", "LogNormal", "Uniform"):
        kind = family.lower()
        numbers = np.array(distribution.getParameter())
        scores = np.empty(0)
    elif distribution.isDiscrete():
        kind = "discrete"
        numbers, scores = _steps(name, distribution)
    else:
        kind = "table"
        numbers, scores = _quantiles(name, distribution)
    lower, upper = ends_of(distribution.getRange())
    if family == "TruncatedDistribution":
        family = "Truncated" + distribution.getImplementation().getDistribution().getName()
    return Marginal(kind, numbers, mean, std, lower, upper, family, scores)


def ends_of(span: ot.Interval) -> tuple[float, float]:
    """An interval's bounds, infinite where OpenTURNS only gives a numerical one."""
    lower = span.getLowerBound()[0] if span.getFiniteLowerBound()[0] else -math.inf
    upper = span.getUpperBound()[0] if span.getFiniteUpperBound()[0] else math.inf
    return lower, upper


def moments_of(distribution: ot.Distribution) -> tuple[float, float]:
    """Mean and standard deviation; the median and infinity for tails too heavy to have them."""
    try:
        return distribution.getMean()[0], distribution.getStandardDeviation()[0]
    except (RuntimeError, TypeError, ValueError):
        return distribution.computeQuantile(0.5)[0], math.inf


def _steps(name: str, distribution: ot.Distribution) -> tuple[Array, Array]:
    """The values of a discrete distribution, and the normal scores between them.

    They come from its masses: OpenTURNS' CDF of a truncated one omits the mass on a bound.
    """
    try:
        support = np.unique(np.array(distribution.getSupport()))
        masses = np.ravel(distribution.computePDF(support[:, None]))
    except (RuntimeError, TypeError, ValueError):
        masses = np.zeros(0)
    if abs(masses.sum() - 1) > 1e-6:
        raise InputError(
            f"OpenTURNS does not list the values and probabilities of {name}. Give them to "
            "ot.FiniteDiscreteDistribution."
        )
    support = support[masses > 0]
    masses = masses[masses > 0] / masses.sum()
    below = np.cumsum(masses)[:-1]
    above = np.cumsum(masses[::-1])[::-1][1:]
    return support, np.where(below <= above, special.ndtri(below), -special.ndtri(above))


def _through_antecedent(name: str, distribution: ot.Distribution, scores: Array) -> Array | None:
    """The quantiles of a monotone function of a variable, for which OpenTURNS solves one by one."""
    if family_of(distribution) != "CompositeDistribution":
        return None
    composite = distribution.getImplementation()
    antecedent = composite.getAntecedent()
    span = antecedent.getRange()
    inner = marginal_of(name, antecedent).from_standard(scores)
    inner = np.clip(inner, span.getLowerBound()[0], span.getUpperBound()[0])
    values = np.ravel(composite.getFunction()(inner[:, None]))
    values = values if values[0] <= values[-1] else values[::-1].copy()
    return values if np.isfinite(values).all() and np.diff(values).min() >= 0 else None


def _quantiles(name: str, distribution: ot.Distribution) -> tuple[Array, Array]:
    scores = np.linspace(-REACH, REACH, KNOTS)
    if (mapped := _through_antecedent(name, distribution, scores)) is not None:
        return mapped, scores
    tail = special.ndtr(scores[: KNOTS // 2 + 1])
    low = np.array(distribution.computeQuantile(tail)).ravel()
    high = np.array(distribution.computeQuantile(tail[:-1], True)).ravel()[::-1]
    # Rounding disorders the far tails; working outwards keeps it from spreading to the middle.
    values = np.concatenate([np.fmin.accumulate(low[::-1])[::-1], np.fmax.accumulate(high)])
    usable = np.isfinite(values)
    if usable.sum() < KNOTS // 2:
        raise InputError(f"OpenTURNS gives no quantiles for the distribution of {name}.")
    return np.maximum.accumulate(values[usable]), scores[usable]
