"""Annual risk: where it arises, its epistemic spread, and its place against the limits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.reporting.plot import style
from otdam.study.risk import RiskResult, Tolerability, TotalRiskResult
from otdam.study.risk.annual import AnnualResult

LIMIT_COLOUR = "#B03A00"
BANDS = (
    ("p5", "p95", "#CFE6F5", "epistemic 5 to 95 %"),
    ("lower", "upper", "#55555550", "bounds on the mean"),
)
MARKERS = "os^vP"
USUAL_SIZES = (1, 1000)
DRAWN_DRAWS = 300
# So many decades below the highest figure, nothing is drawn.
DECADES = 5


def risk(result: AnnualResult, ax: Axes | None = None, *, show: str | None = None) -> Axes:
    """Where the annual probability arises, or its epistemic distribution.

    ``show`` is ``"levels"`` (hazard, fragility and their running integral), ``"modes"`` (each
    part's and mode's share), ``"probability"`` or ``"risk"`` (the epistemic distribution). The
    default is the first for a ``Risk``, and the second for a total.
    """
    _check(result)
    show = show or ("levels" if isinstance(result, RiskResult) else "modes")
    checks.choice("value of show", show, ("levels", "modes", "probability", "risk"))
    if show == "levels":
        return _levels(checks.instance("With show='levels', result", result, RiskResult), ax)
    return _modes(result, ax) if show == "modes" else _spread(result, ax, show)


def fn_curve(
    result: AnnualResult, ax: Axes | None = None, *, limits: Tolerability | None = None
) -> Axes:
    """The F-N curve: the annual probability of N or more consequences, against the societal line.

    ``limits`` are by default the result's own.
    """
    limits = _check(result, limits)
    curve = result.fn_curve()
    lined = bool(limits.societal) and limits.covers(result.consequence_unit)
    span = _decades(np.append(curve.index, USUAL_SIZES if lined else curve.index[0] / 10))
    xlabel = _consequences("Consequences N", result, limits)
    ax = style.axes(ax, xlabel, "Annual probability of N or more")
    steps = _steps(curve, span[0])
    for low, high, colour, label in BANDS:
        if low in steps and (steps[low] < steps[high]).any():
            band = steps.index, steps[low], steps[high]
            ax.fill_between(*band, step="pre", color=colour, linewidth=0, label=label)
    ax.step(steps.index, steps["mean"], where="pre", color="black", linewidth=1.8, label="mean")
    for index, (name, part) in enumerate(_parts(result).items()):
        if part.annual_risk:
            own = _steps(part.fn_curve(), span[0])["mean"]
            ax.step(own.index, own, where="pre", lw=1, label=style.text(name), **style.line(index))
    heights = curve.to_numpy().ravel()
    heights = heights[heights > heights.max() / 10**DECADES]
    if lined:
        sizes = np.unique(np.clip([*span, *dict(limits.societal)], *span))
        line = limits.line(sizes)
        ax.plot(sizes, line, color=LIMIT_COLOUR, linewidth=2, label=_limit_label(limits))
        heights = np.append(heights, line)
    _finish(ax, result, limits, span, _decades(heights))
    return ax


def fn_chart(
    result: AnnualResult, ax: Axes | None = None, *, limits: Tolerability | None = None
) -> Axes:
    """The f-N chart: each mode's annual probability against its mean consequences, and the total.

    The total has its bounds and its epistemic draws. ``limits`` are by default the result's own.
    """
    limits = _check(result, limits)
    if not result.annual_risk or result.risks is None:
        raise InputError("An f-N chart needs consequences, and a probability of failure above 0.")
    xlabel = _consequences("Mean consequences of a failure N", result, limits)
    ax = style.axes(ax, xlabel, "Annual failure probability f")
    seen = np.flatnonzero(result.risks > 0)[:DRAWN_DRAWS]
    chances = result.probabilities[seen]
    draws = np.column_stack([result.risks[seen] / chances, chances])
    if len(seen):
        ax.plot(*draws.T, ".", markersize=3, color="#9CC9E6", label="epistemic draws")
    modes = _mode_points(result)
    for index, (name, point) in enumerate(modes.items()):
        colour = style.COLOURS[index % len(style.COLOURS)]
        ax.plot(*point, MARKERS[index % len(MARKERS)], color=colour, label=name)
    size = result.annual_risk / result.annual_probability
    total = size, result.annual_probability
    lower, upper = result.probability_bounds
    ax.vlines(size, lower, upper, color="black", zorder=3)
    ax.plot(*total, "kD", markersize=9, fillstyle="none", label="total, with its bounds")
    points = np.vstack([total, (size, upper), *modes.values(), draws])
    points = points[points[:, 1] > result.annual_probability / 10**DECADES]
    judged = limits.risk is not None and limits.covers(result.consequence_unit)
    span = _decades(np.append(points[:, 0], USUAL_SIZES if judged else [size / 2, size * 2]))
    line = _fn_limit(limits, span, judged)
    if len(line):
        ax.plot(*line.T, color=LIMIT_COLOUR, linewidth=2, label=_limit_label(limits))
    _finish(ax, result, limits, span, _decades(np.append(points[:, 1], line[:, 1])))
    return ax


def _steps(curve: pd.DataFrame, left: float) -> pd.DataFrame:
    """An F-N curve from the chart's left edge, down to 0 after its largest consequences."""
    rows = [curve.iloc[:1].set_axis([left]), curve, 0 * curve.iloc[-1:]]
    return pd.concat(rows)


def _check(result: AnnualResult, limits: Tolerability | None = None) -> Tolerability:
    if not isinstance(result, AnnualResult):
        raise InputError(f"Give a result of Risk or total_risk, not a {type(result).__name__}.")
    return checks.instance("limits", result.limits if limits is None else limits, Tolerability)


def _parts(result: AnnualResult) -> dict[str, RiskResult]:
    return result.parts if isinstance(result, TotalRiskResult) and len(result.parts) > 1 else {}


def _mode_name(key: object) -> str:
    names = [name for name in (key if isinstance(key, tuple) else [key]) if name != "any"]
    return style.text(", ".join(map(str, names)) or "any mode")


def _mode_points(result: AnnualResult) -> dict[str, tuple[float, float]]:
    table = result.contributions
    if table is None or len(table) < 2:
        return {}
    table = table[table["annual_risk"] > result.annual_risk / 10**DECADES]
    sizes = table["annual_risk"] / table["annual_probability"]
    points = zip(sizes, table["annual_probability"], strict=True)
    return dict(zip(map(_mode_name, table.index), points, strict=True))


def _fn_limit(limits: Tolerability, span: tuple[float, float], judged: bool) -> Array:
    """The corners of the limit on an f-N chart: level for probability, falling for risk."""
    most = np.inf if limits.probability is None else limits.probability
    if not judged or limits.risk is None:
        return np.array([(size, most) for size in span if most < np.inf]).reshape(-1, 2)
    sizes = np.unique(np.clip([*span, limits.risk / most], *span))
    return np.column_stack([sizes, np.minimum(most, limits.risk / sizes)])


def _limit_label(limits: Tolerability) -> str:
    return style.text(f"limit, {limits.name}" if limits.name else "limit")


def _consequences(label: str, result: AnnualResult, limits: Tolerability) -> str:
    return style.with_unit(label, result.consequence_unit or limits.unit)


def _decades(values: Array) -> tuple[float, float]:
    """The whole powers of ten that enclose some positive values."""
    low, high = np.log10([values.min(), values.max()])
    return 10 ** np.floor(low + 1e-9), 10 ** np.floor(high + 1.0 - 1e-9 * (high > low + 1))


def _finish(
    ax: Axes,
    result: AnnualResult,
    limits: Tolerability,
    across: tuple[float, float],
    up: tuple[float, float],
) -> None:
    ax.set(xscale="log", yscale="log", xlim=across, ylim=(up[0] / 2, up[1] * 2))
    doubt = "" if result.trusted else "; the result is not trusted"
    ax.set_title(f"Limits {result.outcome_against(limits)}{doubt}", fontsize="medium")
    style.legend(ax)


def _levels(result: RiskResult, ax: Axes | None) -> Axes:
    ax = style.axes(ax, style.load_label(result.parameter, result.unit), "Probability")
    labels = ("annual exceedance", "failure, given the load", "annual failure, up to the load")
    for k, (label, column) in enumerate(zip(labels, result.by_level, strict=True)):
        ax.plot(result.by_level.index, result.by_level[column], label=label, **style.line(k))
    ax.set_yscale("log", nonpositive="mask")
    style.legend(ax)
    return ax


def _modes(result: AnnualResult, ax: Axes | None) -> Axes:
    if result.contributions is None or result.contributions["share"].isna().all():
        raise InputError("This result has no failures to share out.")
    shares = result.contributions["share"]
    figure = "failure probability" if result.annual_risk is None else "risk"
    ax = style.axes(ax, f"Share of the annual {figure} (%)", height=1.2 + 0.3 * len(shares))
    bars = ax.barh(range(len(shares)), 100 * shares, color=style.COLOURS[0], height=0.65)
    ax.bar_label(bars, [f"{100 * share:.3g}" for share in shares], padding=3, fontsize="small")
    ax.set_yticks(range(len(shares)), list(map(_mode_name, shares.index)))
    ax.set(xlim=(0, 112 * shares.max()), ylim=(len(shares) - 0.5, -0.5))
    ax.grid(False, axis="y")
    return ax


def _spread(result: AnnualResult, ax: Axes | None, show: str) -> Axes:
    values = result.probabilities if show == "probability" else result.risks
    if values is None or not values.any() or not np.ptp(values):
        raise InputError(f"The annual {show} has no epistemic distribution to draw.")
    ax = style.axes(ax, f"Annual {show}".replace("prob", "failure prob"), "Share of draws below")
    ax.ecdf(values, color=style.COLOURS[0], label="epistemic draws")
    marks = result.distribution()[f"annual_{show}"]
    for k, name in enumerate(("mean", "reference")):
        ax.axvline(marks[name], label=f"{name} {marks[name]:.2g}", **style.line(k + 1))
    # Within two decades the labels of a log axis run into one another.
    if values.max() > 100 * values[values > 0].min():
        ax.set_xscale("log", nonpositive="mask")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        ax.ticklabel_format(axis="x", scilimits=(-2, 4), useOffset=False)
    style.legend(ax)
    return ax
