"""Correlation lengths from located samples."""

import math
from dataclasses import dataclass

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.inputs.kriging import POWERS
from otdam.inputs.marginal import marginal_of
from otdam.inputs.measurements.likelihood import NOISE_RANGE, Likelihood
from otdam.inputs.measurements.printing import Estimate
from otdam.inputs.observations import located, normal_scores

MIN_SAMPLES = 8
FEW_SAMPLES = 30
WIDEST_RATIO = 20.0
LAG_CLASSES = 14
FEWEST_PAIRS = 8
# A pair counts along an axis if its offset across is below this share, in correlation lengths.
CONE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class LengthEstimate(Estimate):
    """The correlation lengths of a property, as ``RandomField`` defines them.

    Attributes
    ----------
    table
        Along x and y: the length, its 95 % interval, and whether it is identified. A limit that
        the data do not set is 0 or infinity; without either, the length is NaN.
    nugget
        The share of the samples' variance that is noise, or variation too short to see.
    variogram
        By direction and lag: the semivariance as a share of the variance, and the pairs behind it.
    transform
        What was taken as Gaussian: "values", "logarithms" or "normal scores".
    """

    kernel: str
    nugget: float
    variogram: pd.DataFrame
    transform: str

    @property
    def correlation_length(self) -> tuple[float, float]:
        """(lx, ly) in m."""
        return float(self.table.at["x", "length"]), float(self.table.at["y", "length"])

    def semivariance(self, direction: str, lags: Array) -> Array:
        """The fitted variogram along "x" or "y", as a share of the variance."""
        scaled = np.asarray(lags) / self.table.at[direction, "length"]
        return np.asarray(1 - (1 - self.nugget) * np.exp(-(scaled ** POWERS[self.kernel])))


def estimate_correlation_length(
    points: ArrayLike,
    values: ArrayLike,
    kernel: str = "exponential",
    marginal: ot.Distribution | None = None,
    nugget: float | None = None,
) -> LengthEstimate:
    """Estimate (lx, ly) by restricted maximum likelihood, with 95 % profile intervals.

    Parameters
    ----------
    points, values
        The (x, y) of each sample, in m, and its value. At most 2,000.
    kernel
        "exponential" or "squared-exponential", as in ``RandomField``.
    marginal
        Maps the values to Gaussian ones. By default they are taken as normal or lognormal,
        whichever fits better.
    nugget
        The share of the variance that is measurement noise. By default it is estimated.
    """
    points, values = located(points, values, MIN_SAMPLES)
    kernel = checks.choice("kernel", str(kernel).replace("_", "-"), POWERS)
    scores, transform = _gaussian(values, marginal)
    likelihood, axes = _likelihood(points, scores, POWERS[kernel], nugget)
    best = likelihood.best()
    lengths = np.full(2, math.inf)
    limits = np.array([[0, math.inf]] * 2)
    for k, axis in enumerate(axes):
        lengths[axis] = math.exp(best[k])
        limits[axis] = likelihood.interval(best, k)
    lower, upper = limits.T
    table = pd.DataFrame(
        {
            "length": np.where((lower > 0) | (upper < math.inf), lengths, math.nan),
            "lower": lower,
            "upper": upper,
            "identified": upper < WIDEST_RATIO * lower,
        },
        index=pd.Index(["x", "y"], name="direction"),
    )
    noise = math.exp(best[-1])
    variance = likelihood.evaluate(best)[1] * (1 + noise)
    variogram = _variogram(points, scores / math.sqrt(variance), lengths, axes)
    share = noise / (1 + noise)
    notes = (*_length_warnings(table, points, axes), *_data_warnings(points, scores, share))
    return LengthEstimate(table, notes, kernel, share, variogram, transform)


def _gaussian(values: Array, marginal: ot.Distribution | None) -> tuple[Array, str]:
    if values.std() <= 1e-9 * abs(values.mean()):
        raise InputError("The values do not vary, so they have no correlation length.")
    scores = values
    transform = "values"
    if marginal is not None:
        scores = normal_scores(marginal_of("marginal", marginal), values)
        transform = "normal scores"
    elif values.min() > 0:
        logs = np.log(values)
        if math.log(logs.std()) + logs.mean() < math.log(values.std()):  # The likelihoods' order.
            scores = logs
            transform = "logarithms"
    return (scores - scores.mean()) / scores.std(), transform


def _likelihood(
    points: Array, scores: Array, power: int, nugget: float | None
) -> tuple[Likelihood, list[int]]:
    """The likelihood of the lengths along the axes that the samples span, and those axes."""
    extents = np.ptp(points, axis=0)
    axes = [axis for axis in range(2) if extents[axis] > 1e-9 * max(np.abs(points).max(), 1)]
    if not axes:
        raise InputError("All the samples are at one point, so they show no correlation length.")
    spacings = [np.median(np.diff(np.unique(points[:, axis]))) for axis in axes]
    bounds = [
        (math.log(spacing / 20), math.log(50 * extents[axis]))
        for axis, spacing in zip(axes, spacings, strict=True)
    ]
    noise = NOISE_RANGE
    if nugget is not None:
        if not 0 <= checks.number("nugget", nugget) < 1:
            raise InputError(f"nugget is a share of the variance, from 0 to below 1, not {nugget}.")
        fixed = math.log(max(nugget / (1 - nugget), math.exp(NOISE_RANGE[0])))
        noise = (fixed, fixed)
    if len(np.unique(np.column_stack([points, scores]), axis=0)) < 0.9 * len(points):
        raise InputError("Many samples repeat both a point and its value. Remove the duplicates.")
    if nugget == 0 and len(np.unique(points, axis=0)) < len(points):
        raise InputError("Some samples share a point, so they must have noise. Leave nugget out.")
    lags = [np.abs(points[:, [axis]] - points[:, axis]) ** power for axis in axes]
    return Likelihood(lags, power, scores, [*bounds, noise]), axes


def _variogram(points: Array, scores: Array, lengths: Array, axes: list[int]) -> pd.DataFrame:
    first, second = np.triu_indices(len(points), 1)
    offsets = np.abs(points[first] - points[second])
    halves = (scores[first] - scores[second]) ** 2 / 2
    scaled = offsets / lengths
    rows = []
    for axis in axes:
        along = (scaled[:, 1 - axis] <= CONE * scaled[:, axis]) & (offsets[:, axis] > 0)
        lags = offsets[along, axis]
        squares = halves[along]
        if len(lags) == 0:
            continue
        edges = np.geomspace(lags.min(), lags.max(), LAG_CLASSES + 1)[1:-1]
        classes = np.digitize(lags, np.sort(edges))
        for members in (classes == k for k in range(LAG_CLASSES)):
            if members.sum() >= FEWEST_PAIRS:
                rows.append(
                    ("xy"[axis], lags[members].mean(), squares[members].mean(), members.sum())
                )
    return pd.DataFrame(rows, columns=["direction", "lag", "semivariance", "pairs"])


def _length_warnings(table: pd.DataFrame, points: Array, axes: list[int]) -> list[str]:
    notes = []
    for axis, (name, _, lower, upper, identified) in enumerate(table.itertuples()):
        if identified:
            continue
        if axis not in axes:
            cause = f"all the samples have the same {name}"
        elif lower == 0 and upper == math.inf:
            cause = "the samples fit any length"
        elif lower == 0:
            cause = f"the samples are too far apart, and show only that it is below {upper:.3g} m"
        elif upper == math.inf:
            span = np.ptp(points[:, axis])
            cause = f"the samples span {span:.3g} m, and show only that it is above {lower:.3g} m"
        else:
            cause = f"anything from {lower:.3g} to {upper:.3g} m fits"
        notes.append(f"l{name} cannot be identified: {cause}. Try a range of lengths in the study.")
    return notes


def _data_warnings(points: Array, scores: Array, nugget: float) -> list[str]:
    notes = []
    if len(scores) < FEW_SAMPLES:
        notes.append(f"With only {len(scores)} samples, even the intervals are rough.")
    centred = points - points.mean(axis=0)
    trend = (centred @ np.linalg.lstsq(centred, scores)[0]).var()
    if trend > 0.4:
        notes.append(
            f"A linear trend explains {trend:.0%} of the variance. If it is real, it inflates the "
            "lengths: subtract it, or split the zone."
        )
    if nugget > 0.5:
        notes.append(f"{nugget:.0%} of the variance is noise, or varies faster than the sampling.")
    return notes
