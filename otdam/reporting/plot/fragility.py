"""Fragility curves and their checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.reporting.plot import style
from otdam.study.fragility import FragilityResult

DRAWN_CURVES = 100
SMALLEST_SHOWN = 1e-10
SUMMARY_CURVES = {"p95": "95th percentile", "p50": "median", "p5": "5th percentile", "mean": "mean"}


def fragility(
    results: FragilityResult | Mapping[str, FragilityResult],
    ax: Axes | None = None,
    *,
    log: bool = True,
) -> Axes:
    """The reference curve with its family; or the mean curves of several results, by name.

    ``log`` puts the probability on a logarithmic scale, to show the tail.
    """
    named = results if isinstance(results, Mapping) else {"": results}
    checked = [checks.instance("result", result, FragilityResult) for result in named.values()]
    if len({result.parameter for result in checked}) != 1:
        raise InputError("Give one fragility result, or several for the same load.")
    ax = style.axes(ax, _load(checked[0]), "Conditional failure probability")
    highest = max(result.mean_curve.max() for result in checked)
    log = bool(log and highest > 0)
    if log:
        ax.set_yscale("log", nonpositive="mask")
    if isinstance(results, Mapping):
        for k, (name, result) in enumerate(results.items()):
            ax.plot(result.levels, result.mean_curve, label=style.text(name), **style.line(k))
    else:
        _family(ax, results, log)
    if log and ax.get_ylim()[0] < SMALLEST_SHOWN < highest:
        ax.set_ylim(SMALLEST_SHOWN, 3 * highest)
    style.legend(ax)
    return ax


def _family(ax: Axes, result: FragilityResult, log: bool) -> None:
    levels = result.levels
    table = result.table()
    if len(result.curves):
        lines = ax.plot(levels, result.curves[:DRAWN_CURVES].T, color="#b8b8b8", linewidth=0.5)
        lines[0].set_label(f"{len(lines)} of {len(result.curves):,} curves")
        for k, (column, label) in enumerate(SUMMARY_CURVES.items()):
            ax.plot(levels, table[column], label=label, zorder=3, **style.line(k + 1))
    elif table["upper"].notna().all():
        look: dict[str, Any] = {"color": style.COLOURS[0], "alpha": 0.2, "linewidth": 0}
        # With no failure the interval reaches 0: on a log scale, the bottom of the axes.
        least = min(0.1 / result.samples, table["upper"].min() / 10)
        floor = least if log else 0.0
        lower = table["lower"].clip(lower=floor)
        sampled = result.estimator in ("monte-carlo", "importance-sampling")
        label = "95 % interval" if sampled else "bounds"
        ax.fill_between(levels, lower, table["upper"], label=label, **look)
        if (table["lower"] < floor).any():
            ax.set_ylim(floor, 2 * table["upper"].max())
    ax.plot(levels, result.reference, ".-", color=style.COLOURS[0], label="reference")


def capacity(result: FragilityResult, ax: Axes | None = None, *, probability: float = 0.5) -> Axes:
    """The histogram of the level at which the family's curves reach a probability."""
    levels = checks.instance("result", result, FragilityResult).capacities(probability)
    known = levels[np.isfinite(levels)]
    ax = style.axes(ax, f"{_load(result)} at a probability of {probability:g}", "Curves")
    beyond = len(levels) - len(known)
    label = f"{len(known):,} curves" + (f"; {beyond:,} beyond the levels" if beyond else "")
    bins = int(np.clip(len(known) ** 0.5, 5, 50))
    ax.hist(known, bins, color=style.COLOURS[5], edgecolor="white", linewidth=0.4, label=label)
    if np.isfinite(median := np.sort(levels)[len(levels) // 2]):
        ax.axvline(median, color="black", linestyle="--", label=f"median {median:.5g}")
    style.legend(ax)
    return ax


def fragility_convergence(
    result: FragilityResult,
    ax: Axes | None = None,
    *,
    against: str = "samples",
    levels: Sequence[float] | None = None,
) -> Axes:
    """Whether the sample sizes suffice.

    Against ``"samples"``: the reference probability at some ``levels``, by default three across
    the curve. Against ``"curves"``: the spread of the family at probabilities 0.05, 0.5 and 0.95.
    """
    checks.instance("result", result, FragilityResult)
    if checks.choice("sample size", against, ("samples", "curves")) == "curves":
        table = result.curve_convergence()
        labels = [f"probability {probability:g}" for probability in table]
        spread = style.with_unit("Standard deviation of the capacity", result.unit)
        ax = style.axes(ax, "Curves", spread)
    elif result.sample_convergence.empty:
        raise InputError("Only a curve by Monte Carlo has a convergence against its samples.")
    else:
        shown = [_nearest(result, share) for share in (0.1, 0.5, 0.9)] if levels is None else levels
        table = result.sample_convergence.iloc[:, sorted({result.index(at) for at in shown})]
        labels = [_at(result, level) for level in table]
        ax = style.axes(ax, "Samples", "Reference failure probability")
    for k, label in enumerate(labels):
        look = style.line(k)
        look["marker"] = "o" if len(table) == 1 else ""
        ax.plot(table.index, table.iloc[:, k], label=style.text(label), **look)
    ax.set_xscale("log")
    style.legend(ax)
    return ax


def limit_curve(
    result: FragilityResult, ax: Axes | None = None, *, level: float | None = None
) -> Axes:
    """The samples in the plane of friction and cohesion, with the curve below which they fail.

    ``level`` is one of the result's; by default the one where about a tenth fail.
    """
    checks.instance("result", result, FragilityResult)
    level = _nearest(result, 0.1) if level is None else level
    curve = result.limit_curve(level)
    plane = result.plane
    index = result.index(level)
    assert plane is not None
    units = result.setting.units if result.setting else {}
    across, up = (style.with_unit(name, units.get(name)) for name in plane.names)
    ax = style.axes(ax, across, up)
    x, y = plane.points.T
    failed = plane.failed(index)
    ax.scatter(x[~failed], y[~failed], s=5, color=style.COLOURS[5], label="stands")
    ax.scatter(x[failed], y[failed], s=12, marker="x", color=style.COLOURS[1], label="fails")
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    label = "limit curve" if plane.alone else "limit curve, other inputs nominal"
    ax.plot(*curve.to_numpy().T, color="black", label=label if len(curve) else None)
    title = f"At {_at(result, level)}: failure probability {result.reference[index]:.3g}"
    ax.set_title(style.text(title), fontsize="medium")
    style.legend(ax)
    return ax


def _load(result: FragilityResult) -> str:
    return style.load_label(result.parameter, result.unit)


def _at(result: FragilityResult, level: object) -> str:
    name = "reservoir level" if result.parameter == "reservoir_level" else result.parameter
    return f"{name} {level:g} {result.unit}".strip()


def _nearest(result: FragilityResult, share: float) -> float:
    """The level at which the reference curve is nearest to a share of its highest value."""
    distance = np.abs(result.reference - share * result.reference.max())
    return float(result.levels[np.argmin(np.where(result.reference > 0, distance, 2))])
