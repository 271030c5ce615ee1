"""What steers verification between batches: an expansion, mended near its runs or at a jump."""

import numpy as np

from otdam.chaos.classifier import LOGISTIC_STD, classify, latent
from otdam.chaos.fitting import FEW_COLUMNS, Fit, Fitter
from otdam.chaos.neighbours import Neighbours
from otdam.chaos.polynomial import Polynomial
from otdam.chaos.selection import EXACT
from otdam.core.arrays import Array, Mask
from otdam.study.spce_gsa.margins import errors_near_threshold
from otdam.study.spce_gsa.survey import MarginScale

MENDED_POINTS = 50_000
TAME_DEGREE = 4
MOST_JUMP_COLUMNS = 50
# A run has jumped if it lies this far below the smooth part: in design spreads, and in errors.
SMALLEST_JUMP = 0.3
JUMP_ERRORS = 6


class ChaosGuide:
    """An expansion of all runs so far.

    ``blind`` holds each run's margin as predicted without it. A guide may ``stretch`` margins
    where it is surer, so that one scale of error serves everywhere. Errors of runs further than
    ``band`` from the threshold say nothing of its mistakes, unless they were misjudged.
    """

    def __init__(self, gauge: MarginScale, polynomial: Polynomial, blind: Array) -> None:
        self.gauge = gauge
        self.polynomial = polynomial
        self.blind = blind
        self.stretch = np.ones(len(blind))
        self.band = np.inf

    def rough(self, z: Array) -> Array:
        """Margins at points, quickly enough for a whole population."""
        return self.gauge.of_values(self.polynomial(z))

    def judge(self, z: Array, u: Array) -> tuple[Array, Array]:
        """Margins and their stretch at points, given as variables and as standard normal."""
        return self.rough(z), np.ones(len(z))

    def outcomes(self, predicted: Array, actual: Array, generator: np.random.Generator) -> Array:
        """True margins, on the scale of the predicted ones."""
        return actual


class Mended(ChaosGuide):
    """The expansion plus its errors at the nearest runs, which follows kinks."""

    def __init__(self, plain: ChaosGuide, z: Array, u: Array, actual: Array) -> None:
        fitted = plain.rough(z)
        self._local = Neighbours(u, actual - fitted)
        self._usual = _usual_error(plain.blind, actual)
        stretch = self._usual / self._local.spread
        blind = (fitted + self._local.left_out) * stretch
        super().__init__(plain.gauge, plain.polynomial, blind)
        self.stretch = stretch
        self.band = 3 * self._usual

    def judge(self, z: Array, u: Array) -> tuple[Array, Array]:
        margins, stretch = super().judge(z, u)
        close = np.argsort(np.abs(margins))[:MENDED_POINTS]
        errors, spread = self._local.predict(u[close])
        stretch[close] = self._usual / spread
        margins[close] = (margins[close] + errors) * stretch[close]
        return margins, stretch


class Stepped(ChaosGuide):
    """Two ways to fail: an expansion of the runs that did not jump, and a classifier of jumps."""

    def __init__(self, smooth: ChaosGuide, z: Array, actual: Array, jumped: Mask) -> None:
        fell = jumped & (actual < 0)
        self._odds, odds = classify(smooth.polynomial.families, z, fell)
        self._scale = _usual_error(smooth.blind[~jumped], actual[~jumped]) / LOGISTIC_STD
        super().__init__(
            smooth.gauge, smooth.polynomial, np.minimum(smooth.blind, self._scale * odds)
        )

    def rough(self, z: Array) -> Array:
        return np.minimum(super().rough(z), self._scale * self._odds(z))

    def outcomes(self, predicted: Array, actual: Array, generator: np.random.Generator) -> Array:
        return self._scale * latent(predicted / self._scale, actual < 0, generator)


def best_guide(gauge: MarginScale, fitter: Fitter, fit: Fit, u: Array) -> ChaosGuide:
    """The guide that misjudges fewest of a fitter's runs: the design's, then those of verification.

    ``fit`` is the best expansion of them all, and ``u`` holds them as standard normal points.
    """
    actual = gauge.of_values(fitter.y)

    def misjudged(guide: ChaosGuide) -> int:
        return int(np.count_nonzero((guide.blind < 0) != (actual < 0)))

    def guide_of(fit: Fit) -> ChaosGuide:
        return ChaosGuide(gauge, fit.polynomial, gauge.of_values(fitter.y - fit.left_out))

    guides = [guide_of(fit)]
    if fit.error <= EXACT or not misjudged(guides[0]):
        return guides[0]
    if len(fitter.columns) <= FEW_COLUMNS:
        # One of low degree is the one to mend: a high degree swings in the tails.
        tame = fitter.fit(fit.kept, min(fit.degree, TAME_DEGREE), 1.0)
        guides.append(Mended(guide_of(tame), fitter.z, u, actual))
    best = min(guides, key=misjudged)
    if len(fitter.columns) > MOST_JUMP_COLUMNS:
        return best
    smooth, jumped = _smooth_part(gauge, fitter, fit)
    if not (jumped & (actual < 0)).any():
        return best
    return min(best, Stepped(smooth, fitter.z, actual, jumped), key=misjudged)


def _smooth_part(gauge: MarginScale, fitter: Fitter, fit: Fit) -> tuple[ChaosGuide, Mask]:
    """An expansion that leaves out the runs far below it, and which those are.

    It starts from the design, of which few runs have jumped.
    """
    actual = gauge.of_values(fitter.y)
    used = np.arange(len(actual)) < len(gauge.surrogate.y)
    columns = fitter.columns if len(fitter.columns) <= FEW_COLUMNS else fit.kept
    for degree in (1, 2, TAME_DEGREE):
        part = Fitter(fitter.families, fitter.z[used], fitter.y[used], fitter.settings)
        own = part.fit(columns, min(degree, fitter.settings.degree or degree), 0.7)
        values = own.polynomial(fitter.z)
        values[used] = part.y - own.left_out
        blind = gauge.of_values(values)
        usual = 1.48 * np.median(np.abs(actual - blind)[used])
        jumped = actual - blind < -max(SMALLEST_JUMP, JUMP_ERRORS * usual)
        used = ~jumped
    return ChaosGuide(gauge, own.polynomial, blind), jumped


def _usual_error(predicted: Array, actual: Array) -> float:
    return max(float(np.sqrt(np.mean(errors_near_threshold(predicted, actual) ** 2))), 1e-6)
