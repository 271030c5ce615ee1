"""Monte Carlo on the expansion: one streamed pass over the population."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from otdam.chaos.polynomial import basis_matrix
from otdam.core.arrays import Array, Indices
from otdam.core.threads import map_threads
from otdam.execution.population import Population
from otdam.inputs.space import InputSpace
from otdam.problem import Problem
from otdam.results.sampled import SampledResult, Tally
from otdam.study.spce_gsa.margins import histogram
from otdam.study.spce_gsa.shortlist import Shortlist
from otdam.study.spce_gsa.tails import Tails
from otdam.study.surrogate import SparseChaos

BLOCK_NUMBERS = 2**19
POOL_NUMBERS = 8_000_000
PROBE_NUMBERS = 1_500_000
FAILED_POINTS = 500
FEW_COLUMNS = 20
TINY = 1e-300

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class MarginScale:
    """Measures outputs from the threshold, in units of the design's spread. Negative is failure."""

    surrogate: SparseChaos
    problem: Problem

    @functools.cached_property
    def _frame(self) -> tuple[float, float]:
        values = self.surrogate.transformed(self.surrogate.y)
        level = float(self.surrogate.transformed(self.problem.require_threshold("Verification")))
        return level, float(values.std()) or max(abs(values[0] - level), 1.0)

    def of_values(self, values: Array) -> Array:
        """Margins of the polynomial's values."""
        level, spread = self._frame
        return self.problem.sign * (values - level) / spread

    def value_at(self, margin: float) -> float:
        """The polynomial's value that has a margin."""
        level, spread = self._frame
        return level + self.problem.sign * margin * spread

    def of_outputs(self, outputs: Array) -> Array:
        """Margins of the model's outputs."""
        margins = self.of_values(self.surrogate.transformed(outputs))
        # An event may count the threshold itself as failure.
        return np.where(self.problem.failed(outputs), np.minimum(margins, -TINY), margins)


def over_blocks(
    function: Callable[[int, Array], T], population: Population, space: InputSpace
) -> Iterator[T]:
    """A function of each block of a population: of its first row, and its points."""
    length = max(BLOCK_NUMBERS // population.dimension, 1)
    length = 1 << (length.bit_length() - 1)
    starts = range(0, population.size, length)

    def block(start: int) -> T:
        return function(start, population.rows(start, start + length))

    # OpenTURNS transforms any other copula, and its objects are not safe to share.
    return iter(map_threads(block, starts) if space.normal_copula else map(block, starts))


def sweep(surrogate: SparseChaos, population: Population) -> Iterator[tuple[int, Array, Array]]:
    """Each block of a population: its first row, its points, and the polynomial's values."""

    def block(start: int, u: Array) -> tuple[int, Array, Array]:
        return start, u, surrogate.polynomial(surrogate.variables.from_standard(u))

    return over_blocks(block, population, surrogate.space)


def sampled_on(surrogate: SparseChaos, problem: Problem, population: Population) -> SampledResult:
    """The expansion's outputs on a population, without a survey of their margins."""
    tally = Tally(problem)
    for _, _, values in sweep(surrogate, population):
        tally.add(surrogate.restored(values))
    return SampledResult(**tally.fields())


class Survey:
    """What the expansion says of a population, and the points worth a second look.

    Attributes
    ----------
    fields, counts
        The arguments of a ``SampledResult``, and the ``histogram`` of all margins.
    near, fringe, tails
        For verification: the points nearest the threshold, those furthest from the centre, and
        the last along each input's tail.
    failed
        The first points that fail.
    """

    def __init__(self, gauge: MarginScale, population: Population, verify: int) -> None:
        self.gauge = gauge
        size = population.dimension
        self.near = Shortlist(max(min(POOL_NUMBERS // size, 500_000), 2 * verify))
        self.failed = Shortlist(FAILED_POINTS)
        self.fringe = Shortlist(self.near.size // 5 if self.near.size < population.size else 1)
        self._probe = Shortlist(int(np.clip(PROBE_NUMBERS // size, 2000, 20_000)))
        self.counts = histogram(np.empty(0))
        tally = Tally(gauge.problem)
        watched = watched_columns(gauge.surrogate)
        self.tails = Tails(watched, size, verify)
        generator = np.random.default_rng([population.seed, 2])
        for start, u, values in sweep(gauge.surrogate, population):
            tally.add(gauge.surrogate.restored(values))
            margins = gauge.of_values(values)
            self.counts += histogram(margins)
            self._probe.offer(np.abs(margins) * generator.random(len(u)), start, u)
            failures = np.count_nonzero(margins < 0)
            if tally.failures - failures < FAILED_POINTS:
                self.failed.offer(np.zeros(failures), 0, u[margins < 0])
            if verify:
                self.near.offer(np.abs(margins), start, u)
                self.tails.offer(margins, start, u)
                self.fringe.offer(-_remoteness(u[:, watched]), start, u)
        self.fields = tally.fields()

    def refitted_changes(self) -> tuple[Array, Array]:
        """How the count of failures changes with each bootstrap expansion, and with each fold's.

        They are counted on a probe, which holds a point with a chance that falls as 1 / margin.
        """
        surrogate = self.gauge.surrogate
        gauge = self.gauge
        polynomial = surrogate.polynomial
        u = self._probe.points()[1]
        resampled = np.zeros(len(surrogate.replicates))
        folded = np.zeros(len(surrogate.fold_polynomials))
        for part in np.array_split(u, len(u) // 2000 + 1):
            z = surrogate.variables.from_standard(part)
            margins = gauge.of_values(polynomial(z))
            weights = np.maximum(np.abs(margins) / max(self._probe.cut, 1e-300), 1)
            others = surrogate.replicates @ basis_matrix(polynomial.families, polynomial.terms, z)
            folds = np.array([fold(z) for fold in surrogate.fold_polynomials])
            resampled += (1.0 * (gauge.of_values(others) < 0) - (margins < 0)) @ weights
            folded += (1.0 * (gauge.of_values(folds) < 0) - (margins < 0)) @ weights
        return resampled, folded


def watched_columns(surrogate: SparseChaos) -> Indices:
    """The columns in which a hidden way to fail is looked for: all but fields' minor modes."""
    space = surrogate.space
    if space.dimension <= FEW_COLUMNS:
        return np.arange(space.dimension)
    single = [columns[0] for columns in space.groups.values() if len(columns) == 1]
    return np.unique(single + [space.columns.index(name) for name in surrogate.kept])


def _remoteness(u: Array) -> Array:
    """How rare a point is, in radius or in its most extreme column, as about -log(chance)."""
    size = u.shape[1]
    squares = u**2
    radial = np.maximum(np.cbrt(squares.mean(axis=1)) - 1 + 2 / (9 * size), 0) ** 2 * 9 * size / 4
    return np.asarray(np.maximum(radial, squares.max(axis=1) / 2 - np.log(2 * size)))
