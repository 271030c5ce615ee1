"""Screening and the adaptive expansion: steps 1 to 3 of SPCE/GSA (Guo et al. 2019, Table 1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from otdam.chaos.families import MAX_DEGREE, PolynomialFamily
from otdam.chaos.polynomial import Polynomial, basis_matrix
from otdam.chaos.selection import EXACT, SELECTIONS, correction
from otdam.chaos.settings import ChaosSettings
from otdam.chaos.terms import Shape, Terms, candidates, count, shapes
from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError

PAPER_DEGREE = 5
PAPER_Q = 0.7
MAX_NUMBERS = 60_000_000  # in one basis matrix: 480 MB
USUAL_TERMS = 10_000
USUAL_NUMBERS = 20_000_000
FEW_COLUMNS = 12
# Selection flatters a larger basis, so it must beat a smaller one by this factor.
CLEARLY_BETTER = 0.95
# The least mean square, on the design, of a product of discrete inputs; its true one is 1.
LEAST_SEEN = 0.25


@dataclass(frozen=True, eq=False)
class Fit:
    """An expansion, with its leave-one-out residuals and the basis it was chosen from."""

    polynomial: Polynomial
    left_out: Array
    error: float
    kept: Indices
    degree: int
    q: float
    readmitted: bool = False


def term_limit(runs: int, dimension: int) -> int:
    """The most candidates that fit in memory; refuses a size whose linear terms do not."""
    if runs * (dimension + 1) > MAX_NUMBERS:
        raise InputError(
            f"A linear basis of {dimension + 1:,} terms at {runs:,} runs needs "
            f"{runs * (dimension + 1) * 8e-9:.1f} GB; the limit is {MAX_NUMBERS * 8e-9:.1f} GB. "
            "Use fewer runs, or fewer modes in the random fields."
        )
    return MAX_NUMBERS // runs


def solver(matrix: Array) -> Array:
    """The (terms, n) matrix that turns outputs into least-squares coefficients."""
    try:
        factor = linalg.cholesky(matrix @ matrix.T, lower=True, check_finite=False)
    except linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(matrix.T))
    inverse, _ = linalg.lapack.dtrtri(factor, lower=True)
    return np.asarray(inverse.T @ inverse @ matrix)


class Fitter:
    """Fits expansions to one design of (n, dimension) independent variables."""

    def __init__(
        self, families: Sequence[PolynomialFamily], z: Array, y: Array, settings: ChaosSettings
    ) -> None:
        self.families = tuple(families)
        self.settings = settings
        self.z = np.asfortranarray(z)
        self.y = y
        self.columns = np.arange(len(families))
        usual = max(min(USUAL_TERMS, USUAL_NUMBERS // len(y)), 3 * len(families))
        self.limit = min(settings.max_terms or usual, term_limit(len(y), len(families)))
        self.trials: list[dict[str, object]] = []
        automatic = settings.degree is None
        self._caps = np.array(
            [min(f.max_degree, f.safe_degree) if automatic else f.max_degree for f in families]
        )
        self._fits: dict[tuple[frozenset[int], tuple[Shape, ...]], Fit] = {}

    def search(self) -> Fit:
        """Screen the columns, then find the best degree and q."""
        settings = self.settings
        first, *others = settings.norms
        top = settings.degree or PAPER_DEGREE
        usual = range(min(2, top), top + 1)
        kept = self.screen()
        best = self._climb(self.fit(kept, usual[0], first), kept, first, usual)
        if settings.keep_linear and len(wider := self._readmit(best)) > len(kept):
            best = self._climb(best, wider, first, usual)
            kept = wider if len(wider) <= FEW_COLUMNS else best.kept
        # Symmetric functions gain only at every other degree, so the higher ones go in twos.
        higher = range(0) if settings.degree else range(top + 1, self._caps[kept].max() + 5, 2)
        best = self._climb(best, kept, first, higher, optional=True)
        for q in others:
            degrees = [p for p in (*usual, *higher) if q > best.q or p > best.degree]
            best = self._climb(best, kept, q, degrees, optional=settings.q is None)
        return replace(best, readmitted=len(best.kept) > len(self.screen()))

    def repeat(self, model: Fit) -> Fit:
        """Screen and select afresh, at the degree and q that a search found on other data."""
        kept = self.screen()
        if model.readmitted:
            kept = self._readmit(self.fit(kept, min(model.degree, PAPER_DEGREE), model.q))
        return self.fit(kept, model.degree, model.q)

    def screen(self) -> Indices:
        """The columns that take high degrees, most important first."""
        degree = min(2, self.settings.degree or 2)
        shares = self.fit(self.columns, degree, PAPER_Q, "screening").polynomial.importance()
        ranked = np.argsort(-shares, kind="stable")
        if self.settings.screening == "none" or not shares.any():
            return ranked
        if self.settings.screening == "individual":
            return ranked[shares[ranked] >= self.settings.cut * shares.max()]
        covered = np.cumsum(shares[ranked]) / shares.sum()
        return ranked[: np.searchsorted(covered, self.settings.cut) + 1]

    def fit(self, kept: Indices, degree: int, q: float, stage: str = "expansion") -> Fit:
        """Select terms from one candidate basis."""
        forms = shapes(degree, q, len(kept))
        key = frozenset(kept.tolist()), forms
        if key not in self._fits:
            linear = self.columns if self.settings.keep_linear else np.sort(kept)
            terms, size = candidates(kept, linear, forms, self._caps, self.limit)
            polynomial, left_out, error = self._select(self._seen(terms))
            self._fits[key] = Fit(polynomial, left_out, error, kept, degree, q)
            self.trials.append(
                {"stage": stage, "columns": len(kept), "degree": degree, "q": q, "basis": size}
                | {"candidates": len(terms), "trimmed": size > max(self.limit, len(terms))}
                | {"terms": len(polynomial.terms), "loo_error": error}
            )
        return replace(self._fits[key], kept=kept)

    def _seen(self, terms: Terms) -> Terms:
        """Without the products of rare discrete values that no run holds together.

        On the design such a product mimics its factors, but it has far more variance.
        """
        discrete = np.array([family.max_degree < MAX_DEGREE for family in self.families])
        degrees = terms.degrees * discrete[terms.columns]
        joint = np.count_nonzero(degrees, axis=1) > 1
        if not joint.any():
            return terms
        factors = basis_matrix(self.families, Terms(terms.columns[joint], degrees[joint]), self.z)
        seen = ~joint
        seen[joint] = np.einsum("ij,ij->i", factors, factors) >= LEAST_SEEN * len(self.z)
        return terms[seen]

    def _select(self, terms: Terms) -> tuple[Polynomial, Array, float]:
        y = self.y
        n = len(self.y)
        if np.ptp(y) == 0:
            return Polynomial(self.families, terms[np.array([0])], y[:1].copy()), np.zeros(n), 0.0
        # Scaling keeps the squares of very small or very large outputs in range.
        mean = y.mean()
        scale = np.ptp(y)
        y = (y - mean) / scale
        matrix = basis_matrix(self.families, terms, self.z)
        chosen = np.sort(SELECTIONS[self.settings.selection](matrix, y))
        matrix = matrix[chosen]
        solve = solver(matrix)
        coefficients = solve @ y
        # A second step repairs the normal equations' rounding.
        coefficients += solve @ (y - coefficients @ matrix)
        leverage = np.einsum("ij,ij->j", solve, matrix)
        left_out = (y - coefficients @ matrix) / np.maximum(1 - leverage, 1e-12)
        error = np.mean(left_out**2) / y.var() * correction(n, len(chosen), np.sum(solve**2))
        real = (np.abs(coefficients) > 1e-13) | (chosen == 0)
        coefficients *= scale
        coefficients[0] += mean
        polynomial = Polynomial(self.families, terms[chosen[real]], coefficients[real])
        return polynomial, left_out * scale, float(error)

    def _climb(
        self, best: Fit, kept: Indices, q: float, degrees: Sequence[int], optional: bool = False
    ) -> Fit:
        """Raise the degree at one q until the error stops falling.

        An optional climb is not worth its time once the error is a tenth of the target's,
        nor a basis that must be trimmed unless the step before was a gain.
        """
        enough = 1 - self.settings.target_q2
        if self.settings.selection == "lars":
            enough = enough / 10 if optional else EXACT
        record = best.error if degrees and degrees[0] > best.degree else np.inf
        stalls = 0
        patience = 3 if len(kept) <= FEW_COLUMNS and not optional else 2
        for degree in degrees:
            if best.error <= enough or stalls >= patience:
                break
            size = sum(count(shape, len(kept)) for shape in shapes(degree, q, len(kept)))
            step = 1 if degree <= PAPER_DEGREE + 1 else 2
            gaining = best.q == q and best.degree >= degree - step
            if optional and size + len(self.columns) > self.limit and not gaining:
                break
            order = np.argsort(-best.polynomial.importance()[kept], kind="stable")
            trial = self.fit(kept[order], degree, q)
            stalls = 0 if trial.error < CLEARLY_BETTER * record else stalls + 1
            record = min(record, trial.error)
            if trial.error < CLEARLY_BETTER * best.error:
                best = trial
        return best

    def _readmit(self, fit: Fit) -> Indices:
        """The kept columns, and dropped ones that degree 2 cannot see, such as Ishigami's third.

        Such a column still shapes the residuals, or their size.
        """
        if fit.error <= EXACT:
            return fit.kept
        dropped = np.setdiff1d(self.columns, fit.kept)
        if len(self.columns) <= FEW_COLUMNS:
            return np.concatenate([fit.kept, dropped])
        signals = np.array([fit.left_out, np.abs(fit.left_out)])
        signals -= signals.mean(axis=1, keepdims=True)
        suspects = []
        for column in dropped:
            values = self.families[column].values(self.z[:, column], min(4, self._caps[column]))[1:]
            noise = np.sqrt(signals**2 @ values.T**2)
            if (np.abs(signals @ values.T) > 4 * noise).any():
                suspects.append(column)
        return np.concatenate([fit.kept, np.array(suspects, dtype=np.int64)])
