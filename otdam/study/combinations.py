"""Load combinations weighted by their probabilities, and factors of safety at fractiles."""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import special

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.quantities import SHARE
from otdam.problem import Problem
from otdam.results.result import Findings, Result, warnings_of

T = TypeVar("T")


def weighted(
    combinations: Mapping[str, tuple[float, T]], second: str
) -> dict[str, tuple[float, T]]:
    """Check ``{name: (probability, something)}`` for load combinations that exclude one another."""
    pairs = combinations.values() if isinstance(combinations, Mapping) else ()
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"Give the combinations as {{name: (probability, {second})}}.")
    checked = {
        str(name): (SHARE.check(f"The probability of {name!r}", probability), other)
        for name, (probability, other) in combinations.items()
    }
    if (total := sum(probability for probability, _ in checked.values())) > 1 + 1e-9:
        raise InputError(f"The combinations' probabilities add up to {total:g}, more than 1.")
    return checked


def holding(problem: Problem, names: Collection[str]) -> Problem:
    """The problem with some of its inputs no longer random."""
    held = [name for name in problem.inputs if name in names]
    if not held:
        return problem
    joined = {name for pair, rho in (problem.correlation or {}).items() if rho for name in pair}
    joined.update(problem.space.columns[column] for column in problem.space.copula_columns)
    if len(held) == len(problem.inputs) or joined.intersection(held):
        raise InputError(
            f"This study holds {', '.join(held)} at given values, so the problem needs other "
            "random inputs, and none of them may be correlated with what is held."
        )
    return problem.without(held)


def combine_loads(combinations: Mapping[str, tuple[float, Result | float]]) -> pd.DataFrame:
    """Weigh conditional failure probabilities by those of their load combinations.

    Parameters
    ----------
    combinations
        ``{name: (probability, result)}``, for combinations that exclude one another. A result is
        that of any study with a failure probability, or the number itself.

    Returns
    -------
    pandas.DataFrame
        One row each. The sum of its ``annual_probability`` is the dam's, between the sums of
        ``annual_lower`` and ``annual_upper``, if every row is ``trusted``. A result that saw no
        failure counts with its upper ``bound``, never with 0. ``attrs`` has ``"trusted"`` for the
        sum, and the results' ``"warnings"``.

    Examples
    --------
    >>> table = combine_loads({"drains work": (9e-5, 0.0517), "drains fail": (1e-5, 0.32)})
    >>> f"{table['annual_probability'].sum():.2e}"
    '7.85e-06'
    """
    rows = {}
    warnings: list[str] = []
    for name, (probability, result) in weighted(combinations, "result").items():
        rows[name] = _combination(name, probability, result)
        if isinstance(result, Result):
            warnings += [f"{name}: {warning}" for warning in warnings_of(result)]
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("combination")
    table.attrs.update(trusted=bool(table["trusted"].all()), warnings=tuple(warnings))
    return table


def _combination(name: str, probability: float, given: Result | float) -> dict[str, float]:
    if isinstance(given, Findings) and not isinstance(given, Result):
        raise InputError(
            f"{name!r} is a result of {given.method}, which has no single failure probability."
        )
    if isinstance(given, Result) and not given.has_threshold:
        raise InputError(f"{name!r} has no failure probability: its problem has no threshold.")
    label = f"The failure probability of {name!r}"
    if not isinstance(given, Result):
        given = Result(failure_probability=SHARE.check(label, given), trusted=True)
    conditional = SHARE.check(label, given.bound or given.failure_probability)
    lower, upper = given.confidence_interval or (conditional, conditional)
    return {
        "combination_probability": probability,
        "conditional_probability": conditional,
        "annual_probability": probability * conditional,
        "annual_lower": probability * lower,
        "annual_upper": probability * upper,
        "bound": given.bound is not None,
        "trusted": given.trusted and given.bound is None,
    }


def characteristic_factor(problem: Problem, fractiles: Mapping[str, float] | None = None) -> float:
    """The factor of safety with some inputs at fractiles, and the others at their means.

    ``{"contact.cohesion": 0.05}`` is Eurocode 7's cautious cohesion; a load would take 0.95. A
    fractile outside the physical range moves to its limit, and a field has no scatter.
    """
    model = checks.instance("problem", problem, Problem).model
    marginals = problem.space.inputs
    if problem.limit_state is not None:
        raise InputError("A characteristic factor needs a model, not a plain function.")
    if not model.is_factor(model.outputs[0]):
        raise InputError(f"This model gives {model.outputs[0]}, which is no factor of safety.")
    values = {}
    for name, fractile in (fractiles or {}).items():
        marginal = marginals[checks.choice("input", name, marginals)]
        limits = model.quantity(name)
        value = marginal.from_standard(special.ndtri([checks.fraction("A fractile", fractile)]))
        values[name] = float(np.clip(value[0], limits.lower, limits.upper))
    return float(problem.at(values).behind(problem.output).solve().factor_of_safety)
