"""The variance of an expansion that some inputs explain, exactly, with or without correlation."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import sparse, special

from otdam.chaos.dependence import Dependence
from otdam.chaos.terms import Terms
from otdam.core.arrays import Array, Indices, Mask

EXACT_PLAYERS = 10
SAMPLED_STEPS = 4000


class VarianceShares:
    """Shares of the variance, for each row of a (sets, terms) array of coefficients."""

    def __init__(self, terms: Terms, coefficients: Array, dependence: Dependence) -> None:
        varying = coefficients * (np.arange(len(terms)) > 0)
        varying /= np.maximum(np.abs(varying).max(), 1e-300)
        self.terms = terms
        self.dependence = dependence
        self._unit = varying / np.maximum(np.linalg.norm(varying, axis=1, keepdims=True), 1e-300)
        self._squares = self._unit**2

    def explained(self, known: Mask) -> Array:
        """Var E[Y | known inputs] / Var Y."""
        if self.dependence.splits(known):
            return np.asarray(self._by_term(known).sum(axis=1))
        return self._squares @ self.terms.within(known)

    def total(self, columns: Mask) -> Array:
        """The share that stays unexplained when all other inputs are known."""
        if self.dependence.splits(columns):
            return np.asarray(self._squares.sum(axis=1) - self.explained(~columns))
        return self._squares @ ~self.terms.within(~columns)

    def shapley(self, groups: Sequence[Mask]) -> Array:
        """The Shapley effect of each group of columns, as a (groups, sets) array.

        Only orders of the dependent groups need listing. An independent group matters to a term
        by being present or not, so the others in a term share equally what the dependent leave.
        """
        masks = np.array(groups)
        tied = dependent_groups(masks, self.dependence)
        players = np.flatnonzero(tied)
        free = np.any(masks[~tied], axis=0)
        involved = np.array([~self.terms.within(~mask) for mask in masks]) & ~tied[:, None]
        others = involved.sum(axis=0)

        @functools.lru_cache(maxsize=2)
        def worth(coalition: frozenset[int]) -> Array:
            return self._by_term(free | np.any(masks[players[sorted(coalition)]], axis=0))

        effects = np.zeros((len(masks), len(self._unit)))
        left = self._squares.copy()
        for coalition, weights in shapley_weights(len(players)):
            for size, (members, weight) in weights.items():
                # The chance that a term's independent groups all come before the newcomer.
                ready = special.poch(size + 1, others) / special.poch(len(players) + 1, others)
                gain = weight * ready * worth(coalition)
                effects[players[members]] += gain.sum(axis=1)
                left -= len(members) * gain
        return np.asarray(effects + involved / np.maximum(others, 1) @ left.T)

    def _by_term(self, known: Mask) -> Array:
        """``explained``, as a (sets, terms) array of each term's part in it."""
        if not self.dependence.splits(known):
            return self._squares * self.terms.within(known)
        projector = self.dependence.projector(known)
        parts = np.zeros_like(self._unit)
        for rows, overlap in self._overlaps:
            parts[:, rows] = self._unit[:, rows] * (self._unit[:, rows] @ overlap(projector))
        return parts

    @functools.cached_property
    def _overlaps(self) -> list[tuple[Indices, Callable[[Array], Array]]]:
        # Conditioning a Hermite polynomial on Gaussian variables keeps its total degree.
        totals = self.terms.degrees.sum(axis=1)
        levels = [np.flatnonzero(totals == degree) for degree in np.unique(totals[1:])]
        return [(rows, _overlap(self.terms[rows])) for rows in levels]


def dependent_groups(masks: Mask, dependence: Dependence) -> Mask:
    """Which groups are correlated with another group, or share columns with one."""
    shared = masks.sum(axis=0) > 1
    return np.array([dependence.splits(mask) or (mask & shared).any() for mask in masks])


def shapley_weights(
    players: int,
) -> Iterator[tuple[frozenset[int], dict[int, tuple[list[int], float]]]]:
    """Coalitions, and how their worth counts towards players' effects.

    Each maps the size of the coalition that a player joins to those players and their weight.
    Beyond ``EXACT_PLAYERS`` the orders of arrival are sampled, each with its reverse.
    """
    if players <= EXACT_PLAYERS:
        for size in range(players + 1):
            for inside in itertools.combinations(range(players), size):
                outside = [k for k in range(players) if k not in inside]
                sides = (size - 1, list(inside), 1), (size, outside, -1)
                yield (
                    frozenset(inside),
                    {
                        joined: (members, sign / players / math.comb(players - 1, joined))
                        for joined, members, sign in sides
                        if members
                    },
                )
        return
    generator = np.random.default_rng(0)
    pairs = max(SAMPLED_STEPS // (2 * players), 4)
    for drawn in (generator.permutation(players).tolist() for _ in range(pairs)):
        for order in drawn, drawn[::-1]:
            for size in range(players + 1):
                ends = ((size - 1, 1), (size, -1))
                yield (
                    frozenset(order[:size]),
                    {k: ([order[k]], sign / (2 * pairs)) for k, sign in ends if 0 <= k < players},
                )


def _overlap(terms: Terms) -> Callable[[Array], Array]:
    """For terms of one degree, the map from a projector P to Cov(E[a | uP], E[b | uP]).

    That covariance is the derivative of (P t)^a of order b, over sqrt(a! b!). The power is a
    polynomial of the same degree as the derivative, so a central difference gives it exactly.
    """
    used, local = np.unique(terms.columns, return_inverse=True)
    points = []
    weights = []
    owners = []
    for term, (columns, degrees) in enumerate(zip(local, terms.degrees, strict=True)):
        for steps in itertools.product(*(range(degree + 1) for degree in degrees)):
            points.append(np.bincount(columns, degrees / 2 - steps, len(used)))
            weights.append((-1.0) ** sum(steps) * math.prod(map(math.comb, degrees, steps)))
            owners.append(term)
    stencil = sparse.csr_array(np.array(points))
    difference = sparse.csr_array((weights, (owners, range(len(owners)))))
    norms = np.sqrt(special.factorial(terms.degrees).prod(axis=1))
    factors = np.array([np.repeat(*pair) for pair in zip(local, terms.degrees, strict=True)])

    def overlap(projector: Array) -> Array:
        projected = stencil @ projector[np.ix_(used, used)]
        powers = functools.reduce(np.multiply, (projected[:, factor] for factor in factors.T))
        return np.asarray(difference @ powers / np.outer(norms, norms))

    return overlap
