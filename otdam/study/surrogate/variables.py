"""The independent variables in which a problem's output is expanded."""

import functools

import numpy as np
import openturns as ot
from scipy import special

from otdam.chaos.dependence import Dependence
from otdam.chaos.families import HERMITE, PolynomialFamily, legendre, stieltjes
from otdam.chaos.polynomial import Polynomial
from otdam.chaos.regressed import MAX_COLUMNS, POINTS
from otdam.core.arrays import Array, Mask, frozen
from otdam.core.errors import InputError
from otdam.execution.population import Population
from otdam.inputs.marginal import Marginal
from otdam.inputs.space import InputSpace

COPULA_STREAM = 3


class Variables:
    """An independent bounded or discrete column stays as it is, with polynomials of its own.

    Mapping it to a normal variable would flatten its ends, which polynomials follow badly. Every
    other column is its standard normal coordinate, with Hermite polynomials. ``are_points`` says
    that the variables are the input points themselves.
    """

    def __init__(self, space: InputSpace) -> None:
        self.space = space
        self.dependence = dependence_of(space)
        free = ~self.dependence.correlated & ~self.dependence.mask(space.copula_columns)
        discrete = np.array([m.kind == "discrete" for m in space.marginals])
        bounded = np.array([np.isfinite([m.lower, m.upper]).all() for m in space.marginals])
        self._own = free & (bounded | discrete)
        standard = np.array([m.is_standard for m in space.marginals])
        self.are_points = bool((self._own | (free & standard)).all())
        # Many standard points then give one input point, and must give one prediction.
        self._lumped = bool((discrete & ~free).any())

    @functools.cached_property
    def families(self) -> tuple[PolynomialFamily, ...]:
        """The polynomials of each column."""
        pairs = zip(self.space.marginals, self._own, strict=True)
        return tuple(_family(marginal) if own else HERMITE for marginal, own in pairs)

    def from_standard(self, u: Array) -> Array:
        """The variables at independent standard normal points; u itself if nothing differs."""
        if self._lumped:
            return self.from_points(self.space.from_standard(u))
        z = u.copy() if self._own.any() else u
        for column in np.flatnonzero(self._own):
            z[:, column] = self.space.marginals[column].from_standard(u[:, column])
        return z

    def from_points(self, x: Array) -> Array:
        """The variables at input points."""
        z = self.space.to_standard(x)
        if self._own.any():
            z[:, self._own] = self.space.checked(x)[:, self._own]
        return z

    def to_points(self, z: Array) -> Array:
        """The inverse of ``from_points``."""
        return np.where(self._own, z, self.space.from_standard(np.where(self._own, 0.0, z)))


def dependence_of(space: InputSpace) -> Dependence:
    """The correlation of a problem's columns, for conditioning on some of them."""
    return Dependence(space.dimension, [(block.columns, block.factor) for block in space.blocks])


def redrawn(space: InputSpace, u: Array, fresh: Array, known: Mask) -> Array:
    """Input points that share their known columns with those of u, under any copula."""
    x = space.from_standard(dependence_of(space).redraw(u, fresh, known))
    tied = np.array(space.copula_columns, dtype=np.int64)
    order = np.argsort(~known[tied], kind="stable")
    if space.joint is None or (order == np.arange(len(tied))).all():
        return x
    # Rosenblatt's transform conditions each column on those before it, so the known go first.
    joint = space.joint.getMarginal(order.tolist())
    columns = tied[order]
    scores = ot.Function(ot.RosenblattEvaluation(joint))(space.from_standard(u)[:, columns])
    scores = np.where(known[columns], scores, fresh[:, columns])
    x[:, columns] = ot.Function(ot.InverseRosenblattEvaluation(joint))(scores)
    return x


def copula_sample(variables: Variables, polynomial: Polynomial, seed: int) -> Array | None:
    """Under a copula that is not normal: a sample's normal scores, then the polynomial's value."""
    space = variables.space
    if space.normal_copula or space.dimension > MAX_COLUMNS:
        return None
    u = Population(space.dimension, POINTS, seed, "sobol", COPULA_STREAM).rows()
    pairs = zip(space.marginals, space.from_standard(u).T, strict=True)
    scores = [marginal.to_standard(column) for marginal, column in pairs]
    return frozen(np.column_stack([*scores, polynomial(variables.from_standard(u))]))


def rebuilt_joint(space: InputSpace) -> ot.Distribution:
    """The joint distribution of a space whose OpenTURNS objects were not saved."""
    if not space.normal_copula:
        raise InputError("A copula that is not normal is not saved: use the original result.")
    copula = (
        ot.IndependentCopula(space.dimension)
        if space.independent
        else ot.NormalCopula(ot.CorrelationMatrix(space.correlation_matrix()))
    )
    joint = ot.JointDistribution([_distribution(m) for m in space.marginals], copula)
    joint.setDescription(space.columns)
    return ot.Distribution(joint)


def _family(marginal: Marginal) -> PolynomialFamily:
    if marginal.kind == "uniform":
        return legendre(marginal.lower, marginal.upper)
    if marginal.kind == "discrete":
        return stieltjes(marginal.numbers, marginal.masses)
    scores = np.linspace(-8, 8, 4001)
    return stieltjes(marginal.from_standard(scores), np.exp(-(scores**2) / 2))


def _distribution(marginal: Marginal) -> ot.Distribution:
    exact = {"normal": ot.Normal, "lognormal": ot.LogNormal, "uniform": ot.Uniform}
    if marginal.kind in exact:
        return exact[marginal.kind](*marginal.numbers.tolist())
    if marginal.kind == "discrete":
        return ot.FiniteDiscreteDistribution(marginal.numbers[:, None], marginal.masses)
    ticks, first = np.unique(marginal.numbers, return_index=True)
    return ot.Histogram(ticks, np.diff(special.ndtr(marginal.scores[first])))
