"""Making a few stored runs again, to learn whether the model still gives them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Indices
from otdam.execution.protocols import Runnable

ROUNDING = 1e-9
REPEATS = 3
MOST_REPEATS = 8
SLIGHT = 0.01
FALSE_ALARMS = 0.001
"""How often the runs of a noisy solver that has not changed may be set aside."""

Rerun = Callable[[Array], Array]
"""The outputs at some points, made now; NaN if the model stops."""


@dataclass(frozen=True, eq=False)
class OrderedRuns:
    """Points and their outputs, in the order in which they were run."""

    points: Array
    outputs: Array

    def __len__(self) -> int:
        return len(self.outputs)

    def __getitem__(self, rows: Indices) -> "OrderedRuns":
        return OrderedRuns(self.points[rows], self.outputs[rows])


@dataclass(frozen=True)
class Agreement:
    """``mismatch`` says how a run differed, if one did. ``noise`` is the solver's own scatter.

    ``finite_only`` means that the runs with no finite number must not be used.
    """

    mismatch: str = ""
    noise: float = 0.0
    finite_only: bool = False


def extremity(problem: Runnable, runs: OrderedRuns) -> Array:
    """Four scores for each run: how unsafe, how remote, whether without a number, how safe."""
    finite = np.isfinite(runs.outputs)
    safety = problem.sign * runs.outputs
    return np.array(
        [
            np.where(finite, -safety, -np.inf),
            np.where(finite, _remoteness(problem, runs.points), -np.inf),
            np.where(finite, -np.inf, 0.0),
            np.where(finite, safety, -np.inf),
        ]
    )


def telling(problem: Runnable, runs: OrderedRuns, count: int) -> OrderedRuns:
    """The runs most likely to show a change.

    The extremes show an edit that acts in a tail. The first and the last show a model that
    changed while they were being made. Any others are spread over the range of the outputs.
    """
    if len(runs) <= count:
        return runs
    extremes = [int(row.argmax()) for row in extremity(problem, runs) if row.max() > -np.inf]
    ranked = np.argsort(runs.outputs, kind="stable")
    spread = ranked[np.linspace(0, len(runs) - 1, count + 2).astype(int)[1:-1]]
    rows = dict.fromkeys([*extremes, 0, len(runs) - 1, *spread.tolist()])
    return runs[np.sort(list(rows)[:count]).astype(np.intp)]


def differs(stored: Array, fresh: Array, tolerance: float) -> np.ndarray:
    """Which finite outputs are not given again, beyond rounding and the user's tolerance."""
    return ~(np.abs(fresh - stored) <= ROUNDING * _size(stored) + tolerance)


def _size(stored: Array) -> Array:
    """A margin near zero is a difference of numbers of the usual size, and rounds as they do."""
    return np.asarray(np.maximum(np.abs(stored), np.median(np.abs(stored))))


def compare(runs: OrderedRuns, fresh: Array, again: Rerun, tolerance: float) -> Agreement:
    """Judge stored runs by their ``fresh`` outputs. Noise is measured only if one differs."""
    finite = np.isfinite(runs.outputs)
    # A run that timed out or lost its licence once says nothing about the others.
    finite_only = not np.array_equal(runs.outputs[~finite], fresh[~finite], equal_nan=True)
    stored = runs.outputs[finite]
    if not finite.any() or not differs(stored, fresh[finite], tolerance).any():
        return Agreement(finite_only=finite_only)
    repeats = [fresh[finite]]
    while len(repeats) < _rounds(stored, repeats, tolerance):
        repeats.append(again(runs.points[finite]))
        table = np.ma.masked_invalid(repeats)
        if len(repeats) >= REPEATS and _agree(stored, table, tolerance):
            return Agreement(noise=_noise(table), finite_only=finite_only)
    return Agreement(mismatch=_worst(stored, table.mean(axis=0).filled(np.nan)))


def _rounds(stored: Array, repeats: list[Array], tolerance: float) -> int:
    """How often to repeat the runs before they are set aside.

    A solver's last printed digit may flicker too seldom to show in a few repeats.
    """
    first = repeats[0]
    slight = (np.abs(first - stored) <= SLIGHT * _size(stored)).all()
    if slight and differs(stored, first, tolerance).mean() <= 0.5:
        return MOST_REPEATS
    return 2 if np.array_equal(first, repeats[-1], equal_nan=True) else REPEATS


def _agree(stored: Array, table: np.ma.MaskedArray, tolerance: float) -> bool:
    """Noise may be the same everywhere, or grow with the output."""
    if not differs(stored, table.mean(axis=0).filled(np.nan), tolerance).any():
        return True
    size = _size(stored)
    relative = bool(size.all()) and _within_noise(stored / size, table / size)
    return relative or _within_noise(stored, table)


def _noise(table: np.ma.MaskedArray) -> float:
    """The standard deviation of repeated runs at one point, pooled over the points."""
    freedom = _freedom(table)
    # The mean of equal numbers may differ from them in its last bit, which is no noise.
    shifted = table - table.min(axis=0)
    squares = ((shifted - shifted.mean(axis=0)) ** 2).filled(0).sum()
    return float(np.sqrt(squares / freedom)) if freedom else 0.0


def _freedom(table: np.ma.MaskedArray) -> int:
    return int(np.maximum(table.count(axis=0) - 1, 0).sum())


def _within_noise(stored: Array, table: np.ma.MaskedArray) -> bool:
    """Fisher's test: do the stored outputs scatter about the new ones as those do themselves?"""
    means = table.mean(axis=0).filled(np.nan)
    noise = _noise(table)
    if not noise or np.isnan(means).any():
        return False
    variances = noise**2 * (1 + 1 / table.count(axis=0))
    ratio = np.mean((stored - means) ** 2 / variances)
    return bool(ratio <= special.fdtri(len(stored), _freedom(table), 1 - FALSE_ALARMS))


def _worst(stored: Array, fresh: Array) -> str:
    row = int(np.argmax(np.nan_to_num(np.abs(fresh - stored), nan=np.inf)))
    now = f"{fresh[row]:.10g}" if np.isfinite(fresh[row]) else "no number"
    return f"a run that gave {stored[row]:.10g} now gives {now}"


def _remoteness(problem: Runnable, points: Array) -> Array:
    """How many standard deviations from its mean the furthest input of each point lies."""
    means = np.nan_to_num([marginal.mean for marginal in problem.space.marginals], posinf=0)
    spreads = np.array([marginal.std for marginal in problem.space.marginals])
    spreads[~(np.isfinite(spreads) & (spreads > 0))] = 1.0
    return np.asarray(np.abs((points - means) / spreads).max(axis=1))
