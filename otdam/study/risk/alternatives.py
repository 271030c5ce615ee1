"""A hazard or consequences that are not known exactly: weighted tables, of which one is true."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import openturns as ot

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.core.quantities import SHARE, Quantity
from otdam.inputs.marginal import as_distribution
from otdam.study.risk import curves
from otdam.study.risk.curves import Curve, Options, Table
from otdam.tables import Column

Hazard: TypeAlias = Table | Mapping[str, tuple[float, Table]]
Loss: TypeAlias = float | Table
Consequences: TypeAlias = Loss | ot.Distribution | Mapping[str, tuple[float, Loss]]

DRAWS = 1000
STRATA = 200
POINTS_IN_A_STRATUM = 25
LOSS = Quantity("", 0.0)


@dataclass(frozen=True, eq=False)
class Alternatives:
    """Tables with weights that add up to 1, each times any of some equally likely ``factors``."""

    tables: dict[str, Curve]
    weights: Array
    factors: Array = field(default_factory=lambda: np.ones(1))
    law: str = ""

    @property
    def chances(self) -> Array:
        """The probability of each pair of a table and a factor, table by table."""
        return np.repeat(self.weights, len(self.factors)) / len(self.factors)

    @property
    def levels(self) -> Array:
        """The levels of all the tables."""
        return np.unique(np.concatenate([table.levels for table in self.tables.values()]))

    @property
    def span(self) -> tuple[float, float]:
        """The levels that every table covers."""
        ends = np.array([table.levels[[0, -1]] for table in self.tables.values()])
        return float(ends[:, 0].max()), float(ends[:, 1].min())

    def at(self, levels: Array) -> Array:
        """Each table's values, linear between its rows, as (tables, levels)."""
        return np.array([np.interp(levels, t.levels, t.values) for t in self.tables.values()])

    def draw(self, size: int, seed: list[int]) -> Indices:
        """Positions in ``chances``, stratified. More draws start with the same ones."""
        generator = np.random.default_rng(seed)
        blocks = [generator.permutation(DRAWS) for _ in range(math.ceil(size / DRAWS))]
        shares = (np.concatenate(blocks)[:size] + 0.5) / DRAWS
        return np.minimum(np.searchsorted(self.chances.cumsum(), shares), len(self.chances) - 1)

    def plain(self) -> object:
        """The tables as a result's option."""
        rows = {name: table.rows() for name, table in self.tables.items()}
        if len(rows) == 1:
            return self.law or next(iter(rows.values()))
        return dict(zip(rows, zip(self.weights.tolist(), rows.values(), strict=True), strict=True))


def hazards_of(given: Hazard, level: Column, options: Options) -> Alternatives:
    """One hazard table, or ``{name: (weight, table)}``."""
    hazards = _weighted("hazard", given, lambda table: curves.hazard_curve(table, level, options))
    low, high = hazards.span
    if low >= high:
        raise InputError("The hazard tables have no range of levels in common.")
    return hazards


def losses_of(
    given: Consequences, span: tuple[float, float], level: Column, options: Options
) -> Alternatives:
    """A number, a table, a distribution, or ``{name: (weight, number or table)}``."""

    def read(one: Loss) -> Curve:
        table: Table = one
        if isinstance(one, float | numbers.Real):
            table = [(end, LOSS.check("consequences", one)) for end in span]
        reading = {**options, "sheet": None}
        losses = curves.read_curve("consequences table", table, curves.CONSEQUENCES, level, reading)
        losses.require(losses.values >= 0, "a consequence cannot be negative.")
        return losses

    if not isinstance(given, ot.Distribution | ot.DistributionImplementation):
        return _weighted("consequences", given, read)
    law = as_distribution("consequences", given)
    return Alternatives({"": read(1.0)}, np.ones(1), _strata(law), str(law))


def _strata(law: ot.Distribution) -> Array:
    """The means of equally likely slices of a distribution, which keep its own mean."""
    size = STRATA * POINTS_IN_A_STRATUM
    values = np.ravel(law.computeQuantile((np.arange(size) + 0.5) / size))
    if values[0] < 0:
        raise InputError(
            f"consequences are negative with a probability of {law.computeCDF(0.0):.2g}. Use a "
            "lognormal distribution, or bounds."
        )
    means = values.reshape(STRATA, -1).mean(axis=1)
    # What the points miss of the mean lies in the far tail.
    means[-1] = max(means[-1] + STRATA * (law.getMean()[0] - means.mean()), means[-2])
    return means


def _weighted(what: str, given: object, read: Callable[..., Curve]) -> Alternatives:
    if not isinstance(given, Mapping) or not _names_alternatives(given):
        return Alternatives({"": read(given)}, np.ones(1))
    tables = {}
    weights = []
    for name, pair in given.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"Give the {what} {name!r} as (weight, table).")
        weights.append(SHARE.check(f"The weight of {name!r}", pair[0]))
        try:
            tables[name] = read(pair[1])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not math.isclose(sum(weights), 1, abs_tol=1e-6):
        raise InputError(f"The weights of the {what} add up to {sum(weights):g}, not to 1.")
    return Alternatives(tables, np.array(weights) / sum(weights))


def _names_alternatives(given: Mapping[object, object]) -> bool:
    """Text keys name alternatives, unless they are the headings of one table's columns."""
    names = [name for name in given if isinstance(name, str)]
    return len(names) == len(given) > 0 and not any(map(curves.is_heading, names))
