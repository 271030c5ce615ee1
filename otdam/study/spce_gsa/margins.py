"""How many points a surrogate puts on the wrong side of the threshold, without running them.

A margin is an output minus the threshold, so a negative one fails. A point is misjudged when the
surrogate's error exceeds its margin. Errors measured near the threshold give the shape of that
risk; runs that the surrogate had not seen set its scale, and how well it is known.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array, Indices

# Distances from the threshold, in units of the design's spread.
EDGES = np.geomspace(1e-9, 1e3, 1201)
DISTANCES = np.append(EDGES * (EDGES[0] / EDGES[1]) ** 0.5, EDGES[-1])
DRAWS = 4000
TAIL = 15
_STRETCH, _HEIGHT = (
    grid.ravel() for grid in np.meshgrid(np.arange(-5, 2.01, 0.05), np.arange(-3, 1.01, 0.2))
)


def histogram(margins: Array) -> Indices:
    """Counts by distance from the threshold: one row for safe points, one for failed."""
    logs = np.log(np.clip(np.abs(margins), EDGES[0] / 2, EDGES[-1] * 2) / EDGES[0])
    bins = np.clip(logs / np.log(EDGES[1] / EDGES[0]) + 1, 0, len(EDGES)).astype(np.int64)
    return np.bincount(bins + len(DISTANCES) * (margins < 0), minlength=2 * len(DISTANCES)).reshape(
        2, -1
    )


@dataclass(frozen=True, eq=False)
class Unseen:
    """Draws of the failures that a surrogate misses, and of those that it invents.

    ``reach`` is the typical distance from the threshold at which it errs.
    """

    missed: Array
    invented: Array
    reach: float

    @property
    def expected(self) -> float:
        """The number of misjudged points."""
        return float(np.mean(self.missed + self.invented))

    def correction(self) -> tuple[int, int, int]:
        """What to add to the surrogate's count of failures: 2.5 %, median and 97.5 %."""
        levels = np.quantile(self.missed - self.invented, [0.025, 0.5, 0.975], method="nearest")
        return int(levels[0]), int(levels[1]), int(levels[2])


def unseen(
    counts: Indices, errors: Array, predicted: Array, actual: Array, generator: np.random.Generator
) -> Unseen:
    """Estimate the misjudged points among those of a ``histogram``.

    ``errors`` are true minus predicted margins near the threshold. ``predicted`` and ``actual``
    are margins of runs, each predicted without its own outcome.
    """
    wrong = (predicted < 0) != (actual < 0)
    draws = []
    reach = []
    tried = histogram(predicted)
    erred = histogram(predicted[wrong])
    for side, sign in enumerate((-1, 1)):
        used = (counts[side] > 0) | (tried[side] > 0)
        stretches, which = np.unique(_STRETCH, return_inverse=True)
        shape = _exceedance(sign * errors)(DISTANCES[used] / np.exp(stretches)[:, None])
        rates = np.clip(np.exp(_HEIGHT)[:, None] * shape[which], 1e-15, 0.95)
        bad = erred[side, used]
        good = (tried - erred)[side, used]
        score = (
            np.log(rates[:, bad > 0]) @ bad[bad > 0]
            + np.log1p(-rates[:, good > 0]) @ good[good > 0]
        )
        score += _log_prior(_STRETCH) + _log_prior(_HEIGHT)
        belief = np.exp(score - score.max())
        picks = generator.choice(len(belief), DRAWS, p=belief / belief.sum())
        expected = (rates @ counts[side, used])[picks]
        draws.append(np.minimum(generator.poisson(expected), counts[side].sum()))
        reach.append(np.exp(np.median(_STRETCH[picks])) * np.sqrt(np.mean(errors**2)))
    return Unseen(draws[0], draws[1], max(*reach, EDGES[0]))


def errors_near_threshold(predicted: Array, actual: Array, nearest: int | None = None) -> Array:
    """Errors of the runs predicted nearest the threshold (a quarter by default), or misjudged."""
    wrong = (predicted < 0) != (actual < 0)
    used = wrong.copy()
    used[np.argsort(np.abs(predicted))[: max(nearest or len(predicted) // 4, 50)]] = True
    # A run with no finite output errs by as much as it took to cross the threshold.
    return np.where(np.isfinite(actual), actual - predicted, -predicted * wrong)[used]


def _exceedance(errors: Array) -> Callable[[Array], Array]:
    """The chance that an error exceeds a distance: as counted, then with an exponential tail."""
    ordered = np.sort(errors)
    tail = min(TAIL, max(len(ordered) // 4, 1))
    knee = ordered[-tail - 1]
    decay = max(ordered[-tail:].mean() - knee, 1e-14)
    shares = np.arange(len(ordered) - 1, -1, -1) / len(ordered)

    def chance(distance: Array) -> Array:
        beyond = np.exp(-np.maximum(distance - knee, 0) / decay)
        return np.asarray(np.interp(np.minimum(distance, knee), ordered, shares) * beyond)

    return chance


def _log_prior(log_factor: Array) -> Array:
    """A factor on the measured errors is most likely near 1, but runs can overrule that."""
    near, far = (np.exp(-((log_factor / width) ** 2) / 2) / width for width in (0.2, 1.5))
    return np.asarray(np.log(0.97 * near + 0.03 * far))
