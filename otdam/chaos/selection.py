"""Ways to pick a few rows of a (terms, n) basis matrix whose row 0 is the constant.

The LARS path is written here, not taken from scikit-learn, because one QR factorisation then
serves the path and its leave-one-out errors, and the path stops once they no longer fall.
"""

from collections.abc import Callable, Iterator

import numpy as np

from otdam.core.arrays import Array, Indices

MAX_SELECTED = 2000
EXACT = 1e-20
STEPWISE_CUT_OFF = 5e-5  # of R², both ways (Guo et al. 2019, section 2.1)
BLOCK = 48
MAX_PREPARED = 1000


class GrowingFit:
    """A least-squares fit that takes one more term at a time, starting from the constant."""

    def __init__(self, matrix: Array, y: Array) -> None:
        terms, n = matrix.shape
        self.matrix = matrix
        self.capacity = max(min(terms, n - 2, MAX_SELECTED), 1)
        self.active: list[int] = []
        self.residual = y - y.mean()
        self.leverage = np.zeros(n)
        self.total = float(self.residual @ self.residual)
        self.squares = np.einsum("ij,ij->i", matrix, matrix)
        # For each candidate: its product with the residual, and its square outside the fit's span.
        self.products = matrix @ self.residual
        self.outside = self.squares.copy()
        self.projections = np.empty((self.capacity, terms))
        self._basis = np.empty((self.capacity, n))
        self._inverse = np.zeros((self.capacity, self.capacity))
        self._trace = 0.0
        # By candidate: the terms it is already orthogonal to, that part, and its products with all.
        self._prepared = {0: (0, matrix[0], matrix.sum(axis=1))}
        self.add(0, self.squares)

    @property
    def open(self) -> Array:
        """Which candidates would add something new."""
        return self.outside > 1e-9 * self.squares

    def add(self, term: int, promise: Array) -> None:
        """Take a term into the fit. ``promise`` ranks the candidates that may follow it."""
        k = len(self.active)
        length = np.sqrt(self.outside[term])
        if term not in self._prepared:
            self._prepare(term, promise)
        done, vector, row = self._prepared.pop(term)
        along = self.projections[:k, term].copy()
        vector = self._basis[k] = (vector - along[done:] @ self._basis[done:k]) / length
        self.projections[k] = (row - along[done:] @ self.projections[done:k]) / length
        self._inverse[k, :k] = along @ self._inverse[:k, :k] / -length
        self._inverse[k, k] = 1 / length
        self._trace += self._inverse[k] @ self._inverse[k]
        amount = vector @ self.residual
        self.residual -= amount * vector
        self.products -= amount * self.projections[k]
        self.leverage += vector**2
        self.outside -= self.projections[k] ** 2
        self.outside[term] = 0.0
        self.active.append(term)

    def error(self) -> float:
        """The corrected leave-one-out error, as a share of the variance."""
        left_out = self.residual / np.maximum(1 - self.leverage, 1e-12)
        factor = correction(len(left_out), len(self.active), self._trace)
        return float(left_out @ left_out) / self.total * factor

    def _prepare(self, term: int, promise: Array) -> None:
        """Orthogonalise a term and its likely successors together, in one pass over the matrix."""
        if len(self._prepared) > MAX_PREPARED:
            self._prepared.clear()
        promise = np.where(self.open, promise, -np.inf)
        k = len(self.active)
        promise[list(self._prepared)] = -np.inf
        promise[term] = np.inf
        likely = np.argsort(-promise)[:BLOCK]
        vectors = self.matrix[likely] - self.projections[:k, likely].T @ self._basis[:k]
        rows = (self.matrix @ vectors.T).T.copy()
        for candidate, vector, row in zip(likely.tolist(), vectors, rows, strict=True):
            self._prepared[candidate] = k, vector, row


def correction(n: int, terms: int, trace: float) -> float:
    """The factor of Chapelle et al. 2002; ``trace`` is that of the inverse Gram matrix."""
    return n / max(n - terms, 1e-9) * (1 + trace)


def lars_path(fit: GrowingFit) -> Iterator[int]:
    """Add terms to a fit in the order of least angle regression (Efron et al. 2004)."""
    norms = np.sqrt(np.where(fit.open, fit.outside, np.inf))
    correlation = fit.products / norms
    # The equiangular direction in the fit's orthonormal basis, and each candidate's slope on it.
    direction = np.zeros(fit.capacity)
    slope = np.zeros(len(norms))
    term = int(np.argmax(np.abs(correlation)))
    level = abs(correlation[term])
    while len(fit.active) < fit.capacity and fit.open[term]:
        k = len(fit.active)
        fit.add(term, np.abs(correlation))
        yield term
        column = fit.projections[: k + 1, term]
        wanted = np.copysign(norms[term], correlation[term])
        direction[k] = (wanted - column[:k] @ direction[:k]) / column[k]
        slope += direction[k] * fit.projections[k] / norms
        rising = np.maximum(level - correlation, 1e-300) / np.maximum(1 - slope, 1e-100)
        falling = np.maximum(level + correlation, 1e-300) / np.maximum(1 + slope, 1e-100)
        steps = np.where(fit.open, np.minimum(rising, falling), np.inf)
        term = int(np.argmin(steps))
        step = min(steps[term], level)
        correlation -= step * slope
        level -= step


def lars(matrix: Array, y: Array) -> Indices:
    """The start of the LARS path with the least corrected leave-one-out error."""
    fit = GrowingFit(matrix, y)
    best = fit.error()
    size = 1
    for _ in lars_path(fit):
        if (error := fit.error()) < best:
            best = error
            size = len(fit.active)
        if best < EXACT or len(fit.active) > 40 + 1.2 * size:
            break
    return np.array(fit.active[:size])


def stepwise(matrix: Array, y: Array) -> Indices:
    """Add terms while one raises R² by the cut-off, then drop those that do not hold as much."""
    fit = GrowingFit(matrix, y)
    cut_off = STEPWISE_CUT_OFF * fit.total
    while len(fit.active) < min(fit.capacity, len(y) // 2):
        gains = fit.products**2 / np.where(fit.open, fit.outside, np.inf)
        if gains.max() <= cut_off:
            break
        fit.add(int(np.argmax(gains)), gains)
    active = np.array(fit.active)
    inverse = np.linalg.inv(matrix[active] @ matrix[active].T)
    products = matrix[active] @ (y - y.mean())
    while len(active) > 1:
        losses = (inverse @ products) ** 2 / inverse.diagonal()
        weakest = 1 + int(np.argmin(losses[1:]))
        if losses[weakest] >= cut_off:
            break
        inverse -= np.outer(inverse[weakest], inverse[weakest]) / inverse[weakest, weakest]
        stay = np.arange(len(active)) != weakest
        active = active[stay]
        products = products[stay]
        inverse = inverse[np.ix_(stay, stay)]
    return active


def openturns_lars(matrix: Array, y: Array) -> Indices:
    """OpenTURNS' LARS with its corrected leave-one-out, at its defaults."""
    import openturns as ot

    def term(values: Array) -> ot.Function:
        return ot.PythonFunction(1, 1, func_sample=lambda rows: values[np.array(rows, dtype=int)])

    # The basis is already evaluated, so the "points" are its column numbers.
    rows = np.arange(len(y), dtype=float)[:, None]
    everything = list(range(len(matrix)))
    factory = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = factory.build(rows, y[:, None], [1.0] * len(y), list(map(term, matrix)), everything)
    algorithm.run()
    return np.union1d([0], np.flatnonzero(algorithm.getCoefficients()))


SELECTIONS: dict[str, Callable[[Array, Array], Indices]] = {
    "lars": lars,
    "stepwise": stepwise,
    "openturns": openturns_lars,
}
