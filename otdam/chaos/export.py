"""An expansion as OpenTURNS' own result."""

import math
from collections.abc import Callable

import numpy as np
import openturns as ot

from otdam.chaos.families import PolynomialFamily
from otdam.chaos.polynomial import Polynomial
from otdam.core.arrays import Array
from otdam.core.errors import InputError

Map = Callable[[Array], Array]
# OpenTURNS 1.28 renames it.
FACTORY = vars(ot).get(
    "UniVariateDistributionPolynomialFactory", ot.StandardDistributionPolynomialFactory
)


def chaos_result(
    polynomial: Polynomial,
    x: Array,
    y: Array,
    distribution: ot.Distribution,
    to_variables: Map,
    from_variables: Map,
) -> ot.FunctionalChaosResult:
    """A result whose metamodel takes the points x; the two maps lead to the basis and back."""
    size = polynomial.dimension
    enumeration = ot.LinearEnumerateFunction(size)
    factories = [_factory(f, distribution, k) for k, f in enumerate(polynomial.families)]
    if any(factory.getMeasure().isDiscrete() for factory in factories):
        # The polynomial factory would bound the enumeration, which the linear one does not allow.
        functions = [ot.OrthogonalUniVariatePolynomialFunctionFactory(f) for f in factories]
        basis = ot.OrthogonalProductFunctionFactory(functions, enumeration)
    else:
        basis = ot.OrthogonalProductPolynomialFactory(factories, enumeration)
    indices = polynomial.terms.dense(size).tolist()
    ranks = [_rank(index) for index in indices]
    for rank, index in zip(ranks, indices, strict=True):
        if rank >= 2**63 or list(enumeration(rank)) != index:
            raise InputError(
                f"OpenTURNS cannot number terms of degree {sum(index)} in {size} inputs. Fit with "
                "a lower degree, or use predict() and the Sobol tables, which do not need it."
            )
    order = np.argsort(ranks)
    inputs = ot.Sample(np.array(x))
    inputs.setDescription(distribution.getDescription())
    result = ot.FunctionalChaosResult(
        inputs,
        ot.Sample(np.array(y)[:, None]),
        distribution,
        _function(to_variables, distribution),
        _function(from_variables, distribution),
        basis,
        [ranks[k] for k in order],
        polynomial.coefficients[order, None],
        [basis.build(ranks[k]) for k in order],
    )
    result.setIsLeastSquares(True)
    result.setInvolvesModelSelection(True)
    return result


def _rank(index: list[int]) -> int:
    """The place of a multi-index in ``ot.LinearEnumerateFunction``, whose inverse rounds."""
    rank = 0
    left = sum(index)
    for position, degree in enumerate(index):
        if left == 0:
            break
        rank += math.comb(left - 1 + len(index) - position, left - 1)
        left -= degree
    return rank


def _factory(
    family: PolynomialFamily, distribution: ot.Distribution, column: int
) -> ot.OrthogonalUniVariatePolynomialFactory:
    if family.name == "Hermite":
        return ot.HermiteFactory()
    marginal = distribution.getMarginal(column)
    if marginal.getImplementation().getClassName() == "Histogram":
        # OpenTURNS 1.28 gives a histogram the polynomials of its standard form, unscaled.
        marginal = ot.Mixture([marginal])
    return FACTORY(ot.AdaptiveStieltjesAlgorithm(marginal))


def _function(transform: Map, distribution: ot.Distribution) -> ot.Function:
    size = distribution.getDimension()
    function = ot.PythonFunction(size, size, func_sample=lambda x: transform(np.array(x)))
    function.setInputDescription(distribution.getDescription())
    return function
