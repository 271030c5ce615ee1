"""Plots that show how well a marginal and correlation lengths fit their measurements."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy import special

from otdam.core import checks
from otdam.inputs.measurements import LengthEstimate, MarginalFit
from otdam.reporting.plot import style

PERCENTS = np.array([0.1, 1, 5, 20, 50, 80, 95, 99, 99.9])


def marginal_fit(fit: MarginalFit, ax: Axes | None = None, kind: str = "probability") -> Axes:
    """Test results against each fitted distribution.

    ``kind`` is "probability", on normal probability paper, which shows the tails; or "density",
    over a histogram.
    """
    checks.instance("fit", fit, MarginalFit)
    paper = checks.choice("kind", kind, ("probability", "density")) == "probability"
    ax = style.axes(ax, fit.name or "Value", "Probability below, %" if paper else "Density")
    values = np.sort(fit.values)
    n = len(fit.values)
    label = f"{n:,} tests"
    if paper:
        # Blom's plotting positions.
        scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
        ax.plot(values, scores, "o", color=style.GREY, markersize=3.5, label=label, zorder=3)
        ax.set_yticks(special.ndtri(PERCENTS / 100), [f"{p:g}" for p in PERCENTS])
    else:
        bins = min(math.ceil(2 * n ** (1 / 3)), 60)
        ax.hist(values, bins, density=True, color="#d9d9d9", edgecolor="white", label=label)
    scores = np.linspace(-3.2, 3.2, 200)
    for index, (family, distribution) in enumerate(fit.distributions.items()):
        x = np.ravel(distribution.computeQuantile(special.ndtr(scores)))
        y = scores if paper else np.ravel(distribution.computePDF(x[:, None]))
        excess = fit.table.at[family, "aic"] - fit.table["aic"].min()
        verdict = f"AIC +{excess:.1f}" if index else "best"
        verdict += ", rejected" if fit.table.at[family, "rejected"] else ""
        label = f"{family} ({verdict})"
        ax.plot(x, y, linewidth=1.2 if index else 2.2, label=label, **style.line(index))
    style.legend(ax)
    return ax


def variogram(estimate: LengthEstimate, ax: Axes | None = None) -> Axes:
    """The samples' variograms along x and y, the fitted ones, and each length's interval."""
    checks.instance("estimate", estimate, LengthEstimate)
    ax = style.axes(ax, "Lag, m", "Semivariance / variance")
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    for index, (name, length, lower, upper, identified) in enumerate(estimate.table.itertuples()):
        colour = style.COLOURS[index]
        rows = estimate.variogram.query("direction == @name")
        if len(rows):
            sizes = 10 + 50 * np.sqrt(rows["pairs"] / rows["pairs"].max())
            marker = "os"[index]
            label = f"samples along {name}"
            ax.scatter(rows["lag"], rows["semivariance"], sizes, colour, marker=marker, label=label)
        label = f"l{name} not identified"
        if identified:
            label = f"l{name} = {length:.3g} m ({lower:.3g} to {upper:.3g})"
            ax.axvspan(lower, upper, color=colour, alpha=0.1, linewidth=0)
        span = rows["lag"] if len(rows) else [length if math.isfinite(length) else 1.0]
        lags = np.geomspace(min(span) / 2, max(span) * 2, 200)
        ax.plot(lags, estimate.semivariance(name, lags), label=label, **style.line(index))
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax
