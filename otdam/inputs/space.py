"""The columns of a problem, and the map between them and independent standard normals."""

from dataclasses import dataclass, field

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike
from scipy import special

from otdam.core.arrays import Array, Indices, Mask
from otdam.core.errors import InputError
from otdam.core.quantities import Quantity
from otdam.core.records import live, record
from otdam.inputs.dependence import (
    dependent_scores,
    dependent_values,
    independent_scores,
    own_copula,
)
from otdam.inputs.expansion import Expansion, Realisations
from otdam.inputs.marginal import Marginal


@record("correlated_block")
@dataclass(frozen=True, eq=False)
class Block:
    """Inputs that are correlated with one another.

    ``columns`` is (inputs, modes): fields are correlated mode by mode, which is Eqs 11 and 12 of
    Guo et al. 2019. ``factor`` is the lower Cholesky factor of the inputs' correlation matrix.
    Where the inputs' modes differ, each of their coordinates counts as an input with one mode.
    """

    columns: Indices
    factor: Array


@record("input_space")
@dataclass(frozen=True, eq=False)
class InputSpace:
    """The joint distribution of a problem's columns, as plain data.

    Attributes
    ----------
    columns, marginals
        The label and distribution of each column.
    groups
        The columns of each input. Inputs correlated at 1 or -1 share theirs.
    inputs
        The marginal of each input that is one number or a field, times the mean of any trend.
    fields
        The expansion of each random field.
    followers
        For an input that follows another exactly: that input's name and the sign.
    normal_copula
        False if the dependence is of another kind, which only ``joint`` then knows.
    tied
        The columns of ``joint``, if it does not have them all.
    sources
        For a conditioned field, the columns that it depends on: its own, and those of the fields
        that are correlated with it.
    """

    columns: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    groups: dict[str, list[int]]
    inputs: dict[str, Marginal]
    fields: dict[str, Expansion] = field(default_factory=dict)
    blocks: tuple[Block, ...] = ()
    followers: dict[str, tuple[str, float]] = field(default_factory=dict)
    normal_copula: bool = True
    joint: ot.Distribution | None = live()
    sources: dict[str, list[int]] = field(default_factory=dict)
    tied: tuple[int, ...] = ()

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return len(self.columns)

    @property
    def independent(self) -> bool:
        """Whether the columns are independent. Inputs may still share columns."""
        return self.normal_copula and not self.blocks

    @property
    def copula_columns(self) -> list[int]:
        """The columns that a copula other than the normal one joins."""
        return [] if self.normal_copula else list(self.tied or range(self.dimension))

    def correlation_matrix(self) -> Array:
        """The correlation of the columns' underlying Gaussian variables."""
        if not self.normal_copula:
            raise InputError("The inputs' copula is not normal, so no matrix describes it.")
        return self.block_correlation()

    def block_correlation(self) -> Array:
        """``correlation_matrix``, in which the ``copula_columns`` count as independent."""
        matrix = np.eye(self.dimension)
        for block in self.blocks:
            rows = block.columns[:, None]
            columns = block.columns[None, :]
            matrix[rows, columns] = (block.factor @ block.factor.T)[:, :, None]
        np.fill_diagonal(matrix, 1)
        return matrix

    def from_standard(self, u: ArrayLike) -> Array:
        """Input points from (n, dimension) independent standard normals."""
        x = self.checked(u).copy()
        tied = self.copula_columns
        mapped = self._mapped_by_joint()
        if mapped:
            x[:, tied] = dependent_values(self._joint(), x[:, tied])
        elif tied:
            x[:, tied] = dependent_scores(own_copula(self._joint()), x[:, tied])
        for block in self.blocks:
            x[:, block.columns] = _mix(block.factor, x[:, block.columns])
        for column, marginal in enumerate(self.marginals):
            if not marginal.is_standard and column not in mapped:
                x[:, column] = marginal.from_standard(x[:, column])
        return x

    def to_standard(self, x: ArrayLike) -> Array:
        """The inverse of ``from_standard``."""
        u = self.checked(x).copy()
        tied = self.copula_columns
        mapped = self._mapped_by_joint()
        for column, marginal in enumerate(self.marginals):
            if not marginal.is_standard and column not in mapped:
                u[:, column] = marginal.to_standard(u[:, column])
        if mapped:
            u[:, tied] = independent_scores(self._joint(), u[:, tied])
        elif tied:
            u[:, tied] = independent_scores(own_copula(self._joint()), special.ndtr(u[:, tied]))
        for block in self.blocks:
            inverse = np.linalg.inv(block.factor).astype(float)
            u[:, block.columns] = _mix(inverse, u[:, block.columns])
        return u

    def drawn(self, name: str, x: Array) -> Array:
        """An input at the points x: (n,) values, or (n, columns) for a field or a group."""
        leader, sign = self.followers.get(name, (name, 1.0))
        own = x[:, self.sources.get(name, self.groups[name])]
        if name in self.fields or name not in self.inputs:
            return own if sign > 0 else -own
        if leader == name:
            return own[:, 0]
        return self.inputs[name].from_standard(sign * self.inputs[leader].to_standard(own[:, 0]))

    def received(
        self, name: str, x: Array, quantity: Quantity, clip: bool
    ) -> tuple[Array | Realisations, Mask]:
        """An input at the points x as a model gets it, and which draws leave its range.

        A field fills in that mask as the model reads it.
        """
        drawn = self.drawn(name, x)
        limits = quantity.lower, quantity.upper
        if name in self.fields:
            beyond = np.zeros(len(x), bool)
            return Realisations(self.fields[name], drawn, beyond, limits, clip), beyond
        beyond = (drawn < quantity.lower) | (drawn > quantity.upper)
        return np.clip(drawn, *limits) if clip else drawn, beyond

    def named(self, point: Array) -> dict[str, float | Array]:
        """One input point by name: a number, or the coordinates of a field."""
        values = {name: self.drawn(name, point[None])[0] for name in self.groups}
        return {name: value if value.ndim else float(value) for name, value in values.items()}

    def checked(self, x: ArrayLike) -> Array:
        """Points as an (n, dimension) array of finite numbers; one point becomes one row."""
        try:
            points = np.atleast_2d(np.asarray(x, dtype=float))
        except (TypeError, ValueError):
            raise InputError("Input points must be an array of numbers.") from None
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise InputError(f"Input points need shape (n, {self.dimension}), not {np.shape(x)}.")
        if not np.isfinite(points).all():
            row, column = np.argwhere(~np.isfinite(points))[0]
            raise InputError(f"Input point {row}: {self.columns[column]} is {points[row, column]}.")
        return points

    def _mapped_by_joint(self) -> list[int]:
        """The columns of a joint distribution that is not marginals and a copula: a mixture."""
        tied = self.copula_columns
        return tied if tied and own_copula(self._joint()) is None else []

    def _joint(self) -> ot.Distribution:
        if self.joint is None:
            raise InputError("A copula that is not normal is not saved: use the original problem.")
        return self.joint


def _mix(factor: Array, values: Array) -> Array:
    """Multiply (n, inputs, modes) values by a matrix over the inputs."""
    # Not BLAS, whose rounding depends on the number of rows.
    return np.einsum("ij,njk->nik", factor, values)
