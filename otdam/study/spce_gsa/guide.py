"""What steers verification between batches: an expansion, mended at kinks or at a jump."""

import numpy as np

from otdam.chaos.fitting import FEW_COLUMNS, Fit, Fitter
from otdam.chaos.polynomial import Polynomial
from otdam.chaos.selection import EXACT
from otdam.core.arrays import Array, Mask
from otdam.study.guides.logistic import LOGISTIC_STD, classify, latent
from otdam.study.guides.process import MOST_RUNS, Process
from otdam.study.spce_gsa.margins import errors_near_threshold
from otdam.study.spce_gsa.survey import MarginScale

FEWEST_MENDED = 10_000
# The expansion is left to judge points beyond all its mistakes, and beyond so many usual errors.
SURE_ERRORS = 4
TAME_DEGREE = 4
MOST_JUMP_COLUMNS = 50
# A run has jumped if it lies this far below the smooth part: in design spreads, and in errors.
SMALLEST_JUMP = 0.3
JUMP_ERRORS = 6
CLEAR_LEAD = 3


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

    def judge(self, z: Array, u: Array) -> tuple[Array, Array]:
        """Margins and their stretch at points, given as variables and as standard normal."""
        return self.gauge.of_values(self.polynomial(z)), np.ones(len(z))

    def outcomes(self, predicted: Array, actual: Array, generator: np.random.Generator) -> Array:
        """True margins, on the scale of the predicted ones."""
        return actual


class Mended(ChaosGuide):
    """A Gaussian process, which follows kinks, wherever the expansion may be wrong."""

    def __init__(
        self,
        plain: ChaosGuide,
        u: Array,
        actual: Array,
        tuning: Array | None,
        generator: np.random.Generator,
    ) -> None:
        # A process holds few runs: mostly those near the threshold, and those that were misjudged.
        keys = np.abs(actual) * generator.random(len(u))
        wrong = (plain.blind < 0) != (actual < 0)
        keys[wrong] /= 10
        kept = np.sort(np.argsort(keys, kind="stable")[:MOST_RUNS])
        self.process = Process(u[kept], actual[kept], tuning)
        mean, std = self.process.predict(u)
        mean[kept], std[kept] = self.process.left_out()
        blind, spread = self.process.margins(mean, std)
        self._usual = _usual_error(plain.blind, actual)
        super().__init__(plain.gauge, plain.polynomial, blind * self._usual / spread)
        self.stretch = self._usual / spread
        self.band = 3 * self._usual
        self._reach = np.abs(plain.blind[wrong]).max(initial=SURE_ERRORS * self._usual)

    def judge(self, z: Array, u: Array) -> tuple[Array, Array]:
        margins, stretch = super().judge(z, u)
        close = (np.abs(margins) <= self._reach) | _least(np.abs(margins))
        # A polynomial errs most far from the centre, where few runs have tested it.
        close |= _least(-np.einsum("ij,ij->i", u, u))
        mended, spread = self.process.margins(*self.process.predict(u[close]))
        stretch[close] = self._usual / spread
        margins[close] = mended * stretch[close]
        return margins, stretch


class Stepped(ChaosGuide):
    """Two ways to fail: an expansion of the runs that did not jump, and a classifier of jumps."""

    def __init__(self, smooth: ChaosGuide, z: Array, actual: Array, jumped: Mask) -> None:
        fell = jumped & (actual < 0)
        self._odds, odds = classify(smooth.polynomial.families, z, fell)
        self._scale = _usual_error(smooth.blind[~jumped], actual[~jumped]) / LOGISTIC_STD
        blind = np.minimum(smooth.blind, self._scale * odds)
        super().__init__(smooth.gauge, smooth.polynomial, blind)

    def judge(self, z: Array, u: Array) -> tuple[Array, Array]:
        margins, stretch = super().judge(z, u)
        return np.minimum(margins, self._scale * self._odds(z)), stretch

    def outcomes(self, predicted: Array, actual: Array, generator: np.random.Generator) -> Array:
        return self._scale * latent(predicted / self._scale, actual < 0, generator)


class Contest:
    """Finds the guide that misjudges fewest runs, when each is left out."""

    def __init__(self, gauge: MarginScale, generator: np.random.Generator) -> None:
        self._gauge = gauge
        self._generator = generator
        self._tuning: Array | None = None

    def winner(self, fitter: Fitter, fit: Fit, u: Array) -> ChaosGuide:
        """For a fitter's runs: the design's, then those of verification.

        ``fit`` is the best expansion of them all, and ``u`` holds them as standard normal points.
        """
        actual = self._gauge.of_values(fitter.y)

        def misjudged(guide: ChaosGuide) -> int:
            return int(np.count_nonzero((guide.blind < 0) != (actual < 0)))

        plain = self._plain(fitter, fit)
        if fit.error <= EXACT or not misjudged(plain):
            return plain
        mended = self._mended(fitter, fit, u, actual)
        stepped = self._stepped(fitter, fit, actual)
        # At a jump a process errs in few runs but is far too sure, so it must be clearly better.
        if mended and stepped and misjudged(stepped[0]) <= 2 * misjudged(mended[0]) + CLEAR_LEAD:
            mended = []
        return min([plain, *mended, *stepped], key=misjudged)

    def _plain(self, fitter: Fitter, fit: Fit) -> ChaosGuide:
        blind = self._gauge.of_values(fitter.y - fit.left_out)
        return ChaosGuide(self._gauge, fit.polynomial, blind)

    def _mended(self, fitter: Fitter, fit: Fit, u: Array, actual: Array) -> list[ChaosGuide]:
        if len(fitter.columns) > FEW_COLUMNS:
            return []
        # One of low degree is the one to mend: a high degree swings in the tails.
        tame = fitter.fit(fit.kept, min(fit.degree, TAME_DEGREE), 1.0)
        mended = Mended(self._plain(fitter, tame), u, actual, self._tuning, self._generator)
        self._tuning = mended.process.tuning
        return [mended]

    def _stepped(self, fitter: Fitter, fit: Fit, actual: Array) -> list[ChaosGuide]:
        if len(fitter.columns) > MOST_JUMP_COLUMNS:
            return []
        smooth, jumped = _smooth_part(self._gauge, fitter, fit)
        if not (jumped & (actual < 0)).any():
            return []
        return [Stepped(smooth, fitter.z, actual, jumped)]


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


def _least(values: Array) -> Mask:
    """Which values are among the ``FEWEST_MENDED`` least."""
    last = min(FEWEST_MENDED, len(values)) - 1
    return np.asarray(values <= np.partition(values, last)[last])


def _usual_error(predicted: Array, actual: Array) -> float:
    return max(float(np.sqrt(np.mean(errors_near_threshold(predicted, actual) ** 2))), 1e-6)
