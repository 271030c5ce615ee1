"""Correlates inputs whose modes differ: fields of different lengths, or a field and a variable.

Each field keeps its own kernel, and only the coordinates of different inputs are correlated. The
coordinates are the projections of white noises on the modes. The noises of two inputs are
correlated place by place, as strongly as it takes for the fields to have the stated correlation.
A variable, which is the same everywhere, is correlated with the average of a field.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.inputs.bases import lattice
from otdam.inputs.expansion import Expansion

MAX_COLUMNS = 3000
PROBES = 16_384
PROBES_PER_LENGTH = 16
LEAST_PROBES = 12
ADJUSTMENTS = 30
TOLERANCE = 0.005


def one_basis(one: Expansion | None, two: Expansion | None) -> bool:
    """Whether two inputs are correlated mode by mode. None stands for a variable."""
    if one is None or two is None:
        return one is two
    return one.basis.same_as(two.basis)


def coordinate_factor(
    names: Sequence[str],
    fields: Sequence[Expansion | None],
    correlation: Array,
    grounds: Mapping[str, shapely.Geometry],
) -> Array:
    """The Cholesky factor of the correlation of all these inputs' coordinates, in their order.

    ``grounds`` holds the material of each field.
    """
    edges = np.cumsum([0, *(1 if field is None else field.modes for field in fields)])
    if edges[-1] > MAX_COLUMNS:
        raise InputError(
            f"Correlated inputs with different modes are limited to {MAX_COLUMNS:,} columns in "
            f"all; {', '.join(names)} have {edges[-1]:,}. Accept a larger variance_error."
        )
    matrix = np.eye(edges[-1])
    for i, j in itertools.combinations(range(len(names)), 2):
        if not correlation[i, j]:
            continue
        one = fields[i]
        two = fields[j]
        if one is None or two is None:
            coupling = np.outer(*(_average(fields[k], grounds.get(names[k])) for k in (i, j)))
        else:
            pair = f"{names[i]} and {names[j]}"
            coupling = _coupling(pair, one, two)
            _require_reach(pair, correlation[i, j], coupling)
        matrix[edges[j] : edges[j + 1], edges[i] : edges[i + 1]] = correlation[i, j] * coupling.T
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise InputError(
            f"The correlations among {', '.join(names)} are impossible together, for inputs of "
            "such different correlation lengths. Weaken them, or give all one correlation_length."
        ) from None


def _require_reach(pair: str, rho: float, coupling: Array) -> None:
    reach = 1 / np.linalg.norm(coupling, 2)
    if abs(rho) >= reach:
        raise InputError(
            f"{pair} cannot be correlated at {rho:g} at every point, since one varies over "
            f"distances where the other does not: the most is {math.floor(100 * reach) / 100:g} "
            "either way. Fields with the same correlation_length, kernel and domain can have any "
            "correlation, and so can a field and a plain distribution."
        )


def _average(field: Expansion | None, ground: shapely.Geometry | None) -> Array:
    """The weights of an input's coordinates in its spatial average, scaled to unit variance."""
    if field is None:
        return np.ones(1)
    points = lattice(field.basis.domain, PROBES)
    inside = shapely.intersects_xy(ground, *points.T)
    weights = field.basis.matrix(points[inside] if inside.any() else points).mean(axis=0)
    return weights / np.linalg.norm(weights)


def _coupling(pair: str, one: Expansion, two: Expansion) -> Array:
    """The correlation of two fields' coordinates, for each unit of correlation at a point."""
    if one_basis(one, two):
        return np.eye(one.modes)
    points = _probes(pair, [one, two])
    first, first_shapes = _modes(one, points)
    second, second_shapes = _modes(two, points)
    wanted = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    strength = np.ones(len(points))
    for _ in range(ADJUSTMENTS):
        coupling = (first_shapes.T * strength) @ second_shapes
        reached = np.einsum("pj,pj->p", first @ coupling, second)
        ratio = np.divide(reached, wanted, out=np.ones_like(wanted), where=wanted > 0)
        if ratio.std() < TOLERANCE * ratio.mean():
            break
        strength /= np.clip(ratio / ratio.mean(), 0.5, 2)
    return coupling / ratio.mean()


def _modes(field: Expansion, points: Array) -> tuple[Array, Array]:
    """A field's modes at the points: with their share of the variance, and of unit size."""
    matrix = field.basis.matrix(points)
    return matrix, matrix / np.sqrt(field.basis.shares)


def _probes(pair: str, fields: list[Expansion]) -> Array:
    """The centres of a grid over the smaller domain, finer along the shorter lengths."""
    corner, opposite = np.reshape(_inner_domain(pair, fields), (2, 2))
    lengths = np.min([field.correlation_length for field in fields], axis=0)
    spans = (opposite - corner) / np.maximum(lengths, 1e-3 * (opposite - corner))
    counts = np.maximum(PROBES_PER_LENGTH * spans, LEAST_PROBES)
    counts *= min(1, math.sqrt(PROBES / counts.prod()))
    nx, ny = np.ceil(counts).astype(int).tolist()
    return corner + (np.indices((nx, ny)).reshape(2, -1).T + 0.5) / (nx, ny) * (opposite - corner)


def _inner_domain(pair: str, fields: list[Expansion]) -> Box:
    boxes = np.array([field.basis.domain for field in fields])
    common = np.concatenate([boxes[:, :2].max(axis=0), boxes[:, 2:].min(axis=0)])
    for field, box in zip(fields, boxes, strict=True):
        if np.allclose(box, common, rtol=0, atol=1e-9 * np.ptp(boxes)):
            return field.basis.domain
    raise InputError(
        f"{pair} are correlated point by point, so the domain of one must hold the other's. Give "
        "both fields one domain= that covers both."
    )
