"""Limits on annual risk, and how an uncertain estimate is held against them."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.results.result import shown
from otdam.results.verdict import IN_DOUBT, MET, NOT_MET, UNDECIDED

LIVES = "lives"


@record("tolerability")
@dataclass(frozen=True)
class Tolerability:
    """The most annual risk that is tolerated. A limit that is left out is not checked.

    Parameters
    ----------
    probability
        Of a failure in a year.
    risk
        The mean consequences in a year.
    societal
        A line on the F-N chart, as (N, F) points: consequences of N or more may have an annual
        probability of F. It is straight between the points on log scales, level before the first,
        and keeps its slope after the last.
    confidence
        The share of the epistemic draws that must meet a limit, as well as the mean. With None the
        mean alone decides.
    unit
        Of the consequences. If it is given, a risk in another unit is judged by ``probability``.
    """

    probability: float | None = None
    risk: float | None = None
    societal: Sequence[tuple[float, float]] = ()
    _: KW_ONLY
    confidence: float | None = 0.95
    unit: str | None = None
    name: str = ""

    def __post_init__(self) -> None:
        if self.probability is not None:
            checks.set_fields(self, probability=checks.fraction("probability", self.probability))
        if self.risk is not None:
            checks.set_fields(self, risk=checks.positive("risk", self.risk))
        if self.confidence is not None:
            checks.set_fields(self, confidence=checks.fraction("confidence", self.confidence))
        checks.set_fields(self, societal=_line(self.societal))
        if self.probability is None and self.risk is None and not self.societal:
            raise InputError("Give Tolerability a probability, a risk or a societal line.")

    @classmethod
    def usace(cls, confidence: float | None = 0.95) -> "Tolerability":
        """USACE's guidelines: 1e-4 a year, 1e-3 lives a year, and F = 1e-3 / N."""
        line = ((0.1, 1e-2), (1000, 1e-6))
        return cls(1e-4, 1e-3, line, confidence=confidence, unit=LIVES, name="USACE")

    def covers(self, unit: str | None) -> bool:
        """Whether the limits on consequences apply to a unit. One not stated is taken to."""
        return not unit or not self.unit or unit.casefold() == self.unit.casefold()

    def line(self, sizes: Array) -> Array:
        """The societal limit at some sizes of consequences."""
        x, y = np.log(self.societal).T
        beyond = np.maximum(np.log(sizes) - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
        return np.exp(np.interp(np.log(sizes), x, y) + beyond)


def _line(given: Sequence[tuple[float, float]] | None) -> tuple[tuple[float, float], ...]:
    if given is None or (isinstance(given, Sequence) and not given):
        return ()
    sizes, chances = checks.points("societal", given, minimum=2).T
    valid = sizes[0] > 0 and chances[-1] > 0 and chances[0] <= 1
    if not (valid and (np.diff(sizes) > 0).all() and (np.diff(chances) <= 0).all()):
        raise InputError(
            "societal must be (N, F) points with N above 0 and rising, and F a probability above 0 "
            "that does not rise, such as [(1, 1e-3), (1000, 1e-6)]."
        )
    return tuple(zip(sizes.tolist(), chances.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class AnnualFigure:
    """An annual figure: its mean, the bounds on that mean, and its epistemic draws."""

    mean: float
    lower: float
    upper: float
    draws: Array


@dataclass(frozen=True)
class Judge:
    """Holds estimates against limits. ``bounded`` says that their bounds can be relied on."""

    confidence: float | None
    trusted: bool
    bounded: bool

    def row(self, estimate: AnnualFigure, limit: float) -> dict[str, object]:
        """One row of a verdict."""
        above = float(np.mean(estimate.draws > limit)) if len(estimate.draws) > 1 else np.nan
        outcome, cause = self._outcome(estimate, limit, above)
        figures = _times(estimate.mean / limit)
        if estimate.mean == 0 and estimate.upper > 0:
            figures = f"no failure seen, so below {_times(estimate.upper / limit)}"
        if not np.isnan(above):
            figures += f"; above it in {100 * above:.3g} % of the epistemic draws"
        return {
            "estimate": estimate.mean,
            "lower": estimate.lower,
            "upper": estimate.upper,
            "limit": limit,
            "ratio": estimate.mean / limit,
            "share_above": above,
            "outcome": outcome,
            "reason": f"{figures}; {cause}" if cause else figures,
        }

    def societal_row(
        self, curve: pd.DataFrame, draws: Array, limits: Tolerability
    ) -> dict[str, object]:
        """The row of an F-N curve, where it is highest against the line."""
        sizes = curve.index.to_numpy()
        line = limits.line(sizes)
        ratios = curve.div(line, axis=0)
        worst = int(ratios["mean" if ratios["mean"].any() else "upper"].argmax())
        # Each bound and each draw counts where it is itself highest.
        mean, lower, upper = ratios.max() * line[worst]
        highest = (draws / line).max(axis=1) * line[worst]
        row = self.row(AnnualFigure(mean, lower, upper, highest), line[worst])
        return row | {"reason": f"at N = {shown(float(sizes[worst]))}, {row['reason']}"}

    def _outcome(self, estimate: AnnualFigure, limit: float, above: float) -> tuple[str, str]:
        if not self.bounded:
            return UNDECIDED, IN_DOUBT
        if estimate.lower > limit:
            return NOT_MET, ""
        if estimate.upper > limit:
            ends = f"{estimate.lower:.2g} to {estimate.upper:.2g}"
            return UNDECIDED, f"its bounds, {ends}, lie on both sides"
        if not self.trusted:
            return UNDECIDED, IN_DOUBT
        if self.confidence is not None and above > 1 - self.confidence + 1e-12:
            percent = 100 * self.confidence
            return UNDECIDED, f"the mean meets it, but not with {percent:g} % confidence"
        return MET, ""


def _times(ratio: float) -> str:
    """Two digits, as the estimate has; three if two would hide on which side of the limit it is."""
    digits = 3 if 0.99 < ratio < 1.1 else 2
    return f"{float(f'{ratio:.{digits}g}'):g} times the limit"
