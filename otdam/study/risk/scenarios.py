"""Weighted fragility curves, such as drains that work or fail."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.quantities import SHARE
from otdam.results.setting import FACTOR
from otdam.study.fragility import Fragility, FragilityResult
from otdam.study.rare.survey import TOLERANCE
from otdam.study.risk.curves import FRAGILITY, LEVEL_NAMES, Table, read_curve
from otdam.tables import Column

Fragilities: TypeAlias = (
    FragilityResult | Table | Mapping[str, tuple[float, FragilityResult | Table]]
)

ANY_MODE = "any"


@dataclass(frozen=True, eq=False)
class Scenario:
    """``curves`` is the family, or the reference curve as a family of one."""

    name: str
    weight: float
    levels: Array
    reference: Array
    curves: Array
    source: FragilityResult | None = None

    @cached_property
    def mean(self) -> Array:
        """The mean curve."""
        return self.curves.mean(axis=0)

    @cached_property
    def lower(self) -> Array:
        """The lower end of the mean curve's 95 % sampling interval."""
        return np.clip(self.mean + self._error("lower"), 0, self.mean)

    @cached_property
    def upper(self) -> Array:
        """The upper end of that interval."""
        return np.clip(self.mean + self._error("upper"), self.mean, 1)

    @property
    def falls(self) -> bool:
        """Whether the highest load is clearly safer than the lowest."""
        return bool(self.upper[-1] < self.lower[0])

    def by_mode(self) -> dict[str, Array]:
        """The mean curve, split as the reference curve's failures are at each level."""
        source = self.source
        setting = source.setting if source else None
        # A model names the modes of a factor of safety below 1, and of no other failure.
        usual = setting is not None and (setting.output_key, setting.threshold) == (FACTOR, 1)
        if source is None or not usual or not source.modes.to_numpy().any():
            return {ANY_MODE: self.mean}
        counts = source.modes.loc[:, source.modes.any()]
        shares = counts.div(counts.sum(axis=1), axis=0).bfill().ffill()
        return {str(mode): self.mean * shares[mode].to_numpy() for mode in shares}

    def _error(self, end: str) -> Array:
        """From the mean curve to one end of its interval."""
        if self.source is None:
            return np.zeros(len(self.levels))
        error = self.source.table()[end].to_numpy() - self.reference
        error = np.where(np.isnan(error), _approximation_error(self.reference, end), error)
        if not len(self.source.curves):
            return error
        # The family shares its samples, so its mean errs as the reference does at that probability.
        order = np.argsort(self.reference, kind="stable")
        inner = np.interp(self.mean, self.reference[order], error[order])
        # The mean of a few curves is itself uncertain.
        size = len(self.curves)
        outer = special.stdtrit(size - 1, 0.975) * self.curves.std(axis=0, ddof=1) / math.sqrt(size)
        return np.hypot(inner, outer) * (1 if end == "upper" else -1)


def _approximation_error(curve: Array, end: str) -> Array:
    """A method with no interval, such as FORM, has its rarer side checked only within a factor."""
    sign = 1 if end == "upper" else -1
    failure = curve * np.expm1(sign * TOLERANCE)
    survival = (1 - curve) * np.expm1(-sign * TOLERANCE)
    return np.where(curve <= 0.5, failure, -survival)


def scenarios_of(given: Fragilities) -> list[Scenario]:
    """One curve or family, or ``{name: (weight, curve or family)}``."""
    if not isinstance(given, Mapping) or not _names_scenarios(given):
        return [_scenario("all", 1.0, given)]
    scenarios = []
    for name, pair in given.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"Give the scenario {name!r} as (weight, fragility result).")
        weight = SHARE.check(f"The weight of {name!r}", pair[0])
        scenarios.append(_scenario(str(name), weight, pair[1]))
    if not math.isclose(total := sum(s.weight for s in scenarios), 1, abs_tol=1e-6):
        raise InputError(f"The scenarios' weights add up to {total:g}; they must add up to 1.")
    if len({len(s.curves) for s in scenarios} - {1}) > 1:
        raise InputError("The scenarios' families must have the same number of curves.")
    if len(loads := {s.source.parameter for s in scenarios if s.source}) > 1:
        raise InputError(f"The scenarios have different loads: {', '.join(sorted(loads))}.")
    return scenarios


def _names_scenarios(keys: Iterable[object]) -> bool:
    """Text keys name scenarios, unless they are the headings of one table's columns."""
    return all(isinstance(key, str) and key != "level" for key in keys)


def _scenario(name: str, weight: float, given: FragilityResult | Table) -> Scenario:
    if isinstance(given, Fragility):
        raise InputError("Risk needs the result of the study: use Fragility(...).run().")
    if isinstance(given, FragilityResult):
        if len(given.levels) < 2:
            raise InputError("A fragility curve needs at least two levels to give a risk.")
        curves = given.curves if len(given.curves) else given.reference[None]
        return Scenario(name, weight, given.levels, given.reference, curves, given)
    table = read_curve("fragility table", given, FRAGILITY, Column(None, LEVEL_NAMES), {})
    table.require((table.values >= 0) & (table.values <= 1), "a probability lies from 0 to 1.")
    return Scenario(name, weight, table.levels, table.values, table.values[None])


def pairing_warnings(draws: list[pd.DataFrame], of: str) -> list[str]:
    """Families are added curve by curve, which is right only if they share their draws."""
    unpaired = {
        name
        for k, one in enumerate(draws)
        for two in draws[:k]
        for name in one.columns.intersection(two.columns)
        if len(one) != len(two) or not np.allclose(one[name], two[name], rtol=1e-9, atol=0)
    }
    if not unpaired:
        return []
    return [
        f"The {of}' families drew different values of {', '.join(sorted(unpaired))}. The mean "
        "is right, but the percentiles are too narrow if it is one quantity: give the studies one "
        "seed and one epistemic dict."
    ]
