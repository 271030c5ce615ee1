"""What design points say, as the fields, tables and warnings of a result."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from otdam.core.arrays import Array
from otdam.inputs.space import InputSpace
from otdam.problem import Problem
from otdam.study.rare.design_points import DesignPoint, union_probability

# Further design points earn a warning once they add this share to the probability.
RIVAL_SHARE = 0.05
SAMPLE_INSTEAD = "Use ImportanceSampling or SubsetSimulation."


def failure_side(probability: float, side: float) -> float:
    """The failure probability, given that of the side away from the origin."""
    return probability if side > 0 else 1 - probability


def importance_factors(space: InputSpace, normal: Array) -> pd.Series:
    """Squared direction cosines of the correlated Gaussian variables, summed by input.

    Unlike those of the independent variables, they do not depend on the order of the inputs.
    Inputs that share their columns share their factor equally.
    """
    direction = normal.copy()
    for block in space.blocks:
        direction[block.columns] = block.factor @ normal[block.columns]
    owners = Counter(column for columns in space.groups.values() for column in columns)
    squares = direction**2 / (direction @ direction) / [owners[k] for k in range(len(normal))]
    factors = {name: squares[columns].sum() for name, columns in space.groups.items()}
    return pd.Series(factors, name="importance").rename_axis("input")


def copula_notes(space: InputSpace) -> tuple[str, ...]:
    """What a design point means under a copula that is not normal."""
    note = (
        "The inputs' copula is not normal, so the design point and its importance factors are "
        "those of the decorrelated (Rosenblatt) coordinates: they depend on the inputs' order."
    )
    return () if space.normal_copula else (note,)


def design_table(space: InputSpace, point: pd.Series, importance: pd.Series) -> pd.DataFrame:
    """One row for each input: its mean, its value at the design point, and its importance."""
    values = space.named(point.to_numpy())
    columns = {
        "mean": {name: marginal.mean for name, marginal in space.inputs.items()},
        "design_value": {name: v for name, v in values.items() if np.ndim(v) == 0},
        "importance": importance,
    }
    return pd.DataFrame(columns, index=importance.index, dtype=float)


def points_table(space: InputSpace, points: pd.DataFrame, indices: Array) -> pd.DataFrame:
    """One row for each design point: its index, and the inputs that are single numbers."""
    rows = [space.named(point) for point in points.to_numpy()]
    table = pd.DataFrame([{n: v for n, v in row.items() if np.ndim(v) == 0} for row in rows])
    table.insert(0, "reliability_index", indices, allow_duplicates=True)
    return table.rename_axis("point")


def _located(problem: Problem, points: list[DesignPoint], side: float) -> dict[str, Any]:
    """Design points in physical units, and their signed distances."""
    u = np.reshape([point.point for point in points], (-1, problem.dimension))
    x = problem.from_standard(u) if len(u) else u
    return {
        "design_points": pd.DataFrame(x, columns=list(problem.space.columns)),
        "indices": side * np.linalg.norm(u, axis=1),
    }


def design_fields(problem: Problem, points: list[DesignPoint], side: float) -> dict[str, Any]:
    """The arguments of a ``FormResult``, from design points with the nearest first."""
    nearest = points[0]
    places = _located(problem, points, side)
    index = side * nearest.distance
    return places | {
        "failure_probability": float(special.ndtr(-index)),
        "reliability_index": index + 0.0,
        "design_point": places["design_points"].iloc[0].rename("design point"),
        "standard_design_point": nearest.point,
        "importance_factors": importance_factors(problem.space, nearest.normal),
        "system_probability": failure_side(union_probability(points), side),
        "converged": nearest.converged,
        "solver": nearest.solver,
        "iterations": nearest.iterations,
        "notes": copula_notes(problem.space),
        "problem": problem,
    }


def no_design_fields(problem: Problem, side: float) -> dict[str, Any]:
    """The arguments of a ``FormResult`` for a search that found nothing."""
    nowhere = np.full(problem.dimension, np.nan)
    outcome = "failed" if side > 0 else "was safe"
    return _located(problem, [], side) | {
        "failure_probability": math.nan,
        "design_point": pd.Series(nowhere, list(problem.space.columns)),
        "standard_design_point": nowhere,
        "importance_factors": importance_factors(problem.space, nowhere),
        "warnings": (
            f"The search did not converge, and none of its runs {outcome}: the limit state may be "
            "out of the inputs' reach. There is no index. Try SubsetSimulation.",
        ),
    }


def rival_warnings(points: list[DesignPoint], side: float) -> tuple[str, ...]:
    """A warning if further design points add notably to the nearest one's probability."""
    union = union_probability(points)
    if union <= (1 + RIVAL_SHARE) * special.ndtr(-points[0].distance):
        return ()
    distances = ", ".join(f"{point.distance:.3f}" for point in points)
    return (
        f"There is a second design point of similar distance ({len(points)} found, at "
        f"{distances}). The result is that of the nearest alone; together, to first order, they "
        f"give {failure_side(union, side):.2e}. {SAMPLE_INSTEAD}",
    )


def mode_tables(probabilities: dict[str, float]) -> dict[str, pd.DataFrame]:
    """The table of the failure modes that a model names, if it names any."""
    modes = pd.DataFrame({"failure_probability": probabilities}).rename_axis("mode")
    return {"Failure modes": modes} if probabilities else {}
