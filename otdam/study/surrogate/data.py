"""Checks of a table of runs that is to be fitted."""

from collections.abc import Mapping, Sequence

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.inputs.binding import space_of_joint
from otdam.inputs.marginal import as_distribution
from otdam.inputs.space import InputSpace

MIN_RUNS = 10


def space_of_table(
    x: ArrayLike, distribution: ot.Distribution | None, groups: Mapping[str, list[int]] | None
) -> InputSpace:
    """The inputs' space; without a distribution, each column follows its own values."""
    if distribution is not None:
        return space_of_joint(as_distribution("distribution", distribution, None), groups or {})
    points = _numbers("x", x)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.size == 0 or not np.isfinite(points).all():
        raise InputError("x must be a table of finite numbers, with one row for each run.")
    names = _names(x) or [f"X{k}" for k in range(points.shape[1])]
    for name, column in zip(names, points.T, strict=True):
        if np.ptp(column) == 0:
            raise InputError(f"Column {name} of x does not vary: leave it out.")
    joint = ot.JointDistribution(
        [ot.FiniteDiscreteDistribution(column[:, None]) for column in points.T]
    )
    joint.setDescription(names)
    return space_of_joint(ot.Distribution(joint), groups or {})


def in_column_order(space: InputSpace, x: ArrayLike) -> Array:
    """Points as an (n, dimension) array. A table with the columns' names is read by name."""
    names = _names(x)
    points = _numbers("x", x)
    if names and set(names) >= set(space.columns):
        points = points[:, [names.index(column) for column in space.columns]]
    elif isinstance(x, pd.DataFrame) and set(names) & set(space.columns):
        missing = [column for column in space.columns if column not in names]
        raise InputError(f"x has no column {missing[0]!r}. Name every column, or pass an array.")
    return space.checked(points[:, None] if points.ndim == space.dimension == 1 else points)


def checked_runs(space: InputSpace, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Points inside their distribution, and their outputs."""
    points = checked_points(space, x)
    outputs = _numbers("y", y)
    if outputs.shape not in ((len(points),), (len(points), 1)):
        raise InputError(
            f"y must be one output for each of {len(points)} runs, not {outputs.shape}."
        )
    if np.isnan(outputs).any():
        raise InputError(
            f"The output of run {np.argmax(np.isnan(outputs))} is NaN. Run it again, or leave it "
            "out if you are sure that it is no failure."
        )
    return points, outputs.ravel()


def checked_points(space: InputSpace, x: ArrayLike) -> Array:
    """Points inside their distribution."""
    points = in_column_order(space, x)
    for name, marginal, column in zip(space.columns, space.marginals, points.T, strict=True):
        slack = 1e-6 * np.abs(column)
        outside = (column + slack < marginal.lower) | (column - slack > marginal.upper)
        if outside.any():
            raise InputError(
                f"Run {np.argmax(outside)} has {name} = {column[outside][0]:g}, outside its "
                f"distribution ({marginal.lower:g} to {marginal.upper:g}). Check order and units."
            )
    return points


def _names(x: ArrayLike) -> Sequence[str]:
    if isinstance(x, ot.Sample):
        return list(x.getDescription())
    return [str(name) for name in x.columns] if isinstance(x, pd.DataFrame) else []


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only.") from None
