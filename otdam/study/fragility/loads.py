"""The load of a fragility curve, and the other numbers that follow it."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.core.model import Model
from otdam.inputs.atomic import FilePath
from otdam.problem import Problem
from otdam.study.combinations import holding
from otdam.tables import Column, read_table

MOST_LEVELS = 1000

Levels: TypeAlias = Mapping[str, ArrayLike] | ArrayLike
Rating: TypeAlias = Mapping[float, float] | ArrayLike | FilePath | Callable[[float], float]


def loads_of(
    problem: Problem, levels: Levels, following: Mapping[str, Rating] | None
) -> tuple[Problem, dict[str, Array]]:
    """The problem without the loads among its inputs, and their values: the curve's own first."""
    if not isinstance(following, Mapping | None):
        raise InputError(
            'Give following as {name: table}, as in {"tailwater_level": {80: 2, 84: 6}}.'
        )
    parameter, values = _own_load(problem.model, levels)
    problem, tied = _untied(problem, parameter, values)
    problem = _given(problem, parameter, values)
    loads = {parameter: values} | tied
    for name, rating in (following or {}).items():
        if name in loads:
            raise InputError(
                f"{name} cannot follow a table: it is the load, or correlated with it."
            )
        loads[name] = _followed(problem.model, parameter, name, rating, values)
        problem = _given(problem, name, loads[name])
    return holding(problem, loads), loads


def datum_of(model: Model, parameter: str) -> float:
    """An elevation has no natural zero, so its logarithm is that of the height on the dam."""
    zones = [shape.points for shape in model.sketch() if shape.role == "zone"]
    return float(np.vstack(zones)[:, 1].min()) if zones and parameter.endswith("level") else 0.0


def unfollowed(model: Model, loads: Mapping[str, Array]) -> list[str]:
    """A warning if the reservoir rises, and the water inside the dam does not."""
    rule = model.load_case.pore_pressure if model.load_case else None
    if rule is None or rule.FOLLOWS_LEVELS or next(iter(loads)) != "reservoir_level":
        return []
    if len(loads["reservoir_level"]) == 1 or any(n.endswith(("ru", "head_offset")) for n in loads):
        return []
    return [
        f"The {type(rule).__name__} does not follow the reservoir level, so every level has the "
        "same pore pressure, and the curve is too flat. Use SteadySeepage, or let the rule's "
        "numbers follow the level with following=."
    ]


def _own_load(model: Model, given: Levels) -> tuple[str, Array]:
    """The name of the load, and its levels in increasing order."""
    name = model.main_load
    if isinstance(given, Mapping) and len(given) == 1:
        ((name, given),) = given.items()
    levels = _numbers(given)
    if levels.ndim != 1 or not 1 <= len(levels) <= MOST_LEVELS:
        raise InputError(
            f"levels must be 1 to {MOST_LEVELS:,} numbers, or one name with them, as in "
            '{"reservoir_level": [78, 80, 82]}. Give loads that change with it as following=.'
        )
    return name, frozen(np.unique(levels))


def _numbers(given: object) -> Array:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def _given(problem: Problem, name: str, values: Array) -> Problem:
    """The problem with a load as a parameter. A gravity dam needs no water level beforehand."""
    model = problem.model
    if name in model.parameters:
        return problem
    load = model.load_case
    if load is not None and name in load.QUANTITIES and model.dam_kind == "gravity":
        return problem.with_model(model.with_load(load.with_values({name: float(values[-1])})))
    if name in model.tree:
        model.check_name(name)
    raise InputError(
        f"The model has no parameter {name!r}; a water level is one only if the LoadCase gives "
        f"it. Give levels as {{name: values}}, with a name from: {', '.join(model.parameters)}."
    )


def _untied(problem: Problem, parameter: str, levels: Array) -> tuple[Problem, dict[str, Array]]:
    """The inputs correlated with the load at 1 or -1 take the same fractile, or the opposite."""
    marginals = problem.space.inputs
    pairs = dict(problem.correlation or {})
    tied = {}
    for pair, rho in pairs.items():
        if parameter in pair and abs(rho) == 1 and not problem.space.fields.keys() & set(pair):
            own = marginals[parameter]
            if levels[0] < own.lower or levels[-1] > own.upper:
                raise InputError(
                    f"{' and '.join(pair)} are correlated, so the levels must lie within the "
                    f"distribution of {parameter}, {own.lower:g} to {own.upper:g}."
                )
            name = pair[pair[0] == parameter]
            tied[name] = marginals[name].from_standard(rho * own.to_standard(levels))
    if not tied:
        return problem, {}
    kept = {pair: rho for pair, rho in pairs.items() if not set(pair) <= {parameter, *tied}}
    return dataclasses.replace(problem, correlation=kept), tied


def _followed(model: Model, parameter: str, name: str, rating: Rating, levels: Array) -> Array:
    """A number at each level, from a function or linearly from a table."""
    if callable(rating):
        return np.array([checks.number(f"{name} at {x:g}", rating(x)) for x in levels.tolist()])
    if isinstance(rating, str | os.PathLike):
        unit = model.quantity(name).unit if name in model.parameters else "m"
        columns = {
            "level": Column(model.quantity(parameter).unit or None, (parameter, "elevation")),
            name: Column(unit or None, (name.removesuffix("_level"), "value")),
        }
        table = read_table(rating, columns)[list(columns)].to_numpy(float)
    elif isinstance(rating, Mapping | pd.Series):
        table = _numbers(list(rating.items()))
    else:
        table = _numbers(rating)
    if table.ndim != 2 or table.shape[1] != 2 or not table.size or not np.isfinite(table).all():
        raise InputError(
            f"Give {name} as {{level: value}}, (level, value) rows, a file, or a function."
        )
    table = table[np.argsort(table[:, 0])]
    if (np.diff(table[:, 0]) == 0).any():
        raise InputError(f"The table of {name} has a level twice.")
    low, high = table[[0, -1], 0]
    rounding = 1e-9 * max(abs(low), abs(high))
    if levels[0] < low - rounding or levels[-1] > high + rounding:
        raise InputError(
            f"The table of {name} covers {parameter} from {low:g} to {high:g}, but the levels run "
            f"from {levels[0]:g} to {levels[-1]:g}. Extend it; its first column is {parameter}."
        )
    return np.asarray(np.interp(levels, table[:, 0], table[:, 1]))
