"""Sobol indices, the surrogate against the model, and convergence."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.reporting.index_tables import TITLES, indices_of
from otdam.reporting.plot import style
from otdam.results.result import WithSobol
from otdam.study.active_learning import ActiveLearningResult
from otdam.study.spce_gsa import SpceGsaResult
from otdam.study.surrogate import SparseChaos

QUANTITIES = {
    "failure_probability": "Failure probability",
    "q2": "Q², cross-validated",
    "mean": "Mean",
    "std": "Standard deviation",
}


def sobol(indices: pd.DataFrame | WithSobol, ax: Axes | None = None, *, top: int = 15) -> Axes:
    """Bars of the ``top`` largest indices, with their 95 % intervals.

    ``indices`` is a result, or one of its tables, such as ``sobol_columns``, ``sobol_pairs``,
    ``shapley`` or ``failure_sobol``.
    """
    table = indices_of(indices)
    top = checks.count("top", top)
    kinds = [kind for kind in TITLES if kind in table]
    shown = table.sort_values(kinds[-1], ascending=False, kind="stable").head(top)
    label = "Share of the variance" + (
        f" ({top} largest of {len(table)})" if len(table) > top else ""
    )
    ax = style.axes(ax, label)
    height = 0.8 / len(kinds)
    places = np.arange(len(shown))
    for k, kind in enumerate(kinds):
        offsets = places + (k + 0.5) * height - 0.4
        ax.barh(offsets, shown[kind], height, color=style.COLOURS[k], label=TITLES[kind])
        if f"{kind}_low" in shown and f"{kind}_high" in shown:
            ends = shown[f"{kind}_low"], shown[f"{kind}_high"]
            ax.hlines(offsets, *ends, color="black", linewidth=1.2, label="95 % interval")
    names = (" × ".join(map(str, n)) if isinstance(n, tuple) else n for n in shown.index)
    ax.set_yticks(places, [style.text(name) for name in names])
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.grid(False, axis="y")
    if note := table.attrs.get("note"):
        ax.set_title(style.text(textwrap.fill(note, 90)), loc="left", fontsize="x-small")
    style.legend(ax)
    return ax


def surrogate(result: SpceGsaResult | SparseChaos, ax: Axes | None = None) -> Axes:
    """The expansion against the model, at runs that it was not fitted to."""
    fit = result.surrogate if isinstance(result, SpceGsaResult) else result
    if not isinstance(fit, SparseChaos):
        raise InputError("This plot needs a result of SpceGsa or SparseChaos.fit.")
    name = result.setting.output_name if result.setting else "Output"
    ax = style.axes(ax, f"{name} by the model", f"{name} by the expansion")
    dots: dict[str, Any] = {"s": 9, "alpha": 0.55, "linewidths": 0, "rasterized": True}
    label = f"design, cross-validated\n(Q² = {fit.q2:.4f})"
    ax.scatter(fit.y, fit.cross_validated, color=style.COLOURS[0], label=label, **dots)
    if isinstance(result, SpceGsaResult):
        runs = result.verified[np.isfinite(result.verified["output"])]
        if len(runs):
            dots |= {"color": style.COLOURS[1], "marker": "s", "s": 6, "label": "verifying runs"}
            ax.scatter(runs["output"], runs["predicted"], **dots)
    if isinstance(result, SpceGsaResult) and result.threshold is not None:
        for draw in ax.axvline, ax.axhline:
            draw(
                result.threshold,
                color=style.GREY,
                linewidth=1,
                linestyle="--",
                label="failure threshold",
            )
    ax.axline((fit.y[0], fit.y[0]), slope=1, color="black", linewidth=0.8, label="equal")
    style.legend(ax)
    return ax


def convergence(
    result: SpceGsaResult | ActiveLearningResult,
    ax: Axes | None = None,
    *,
    quantity: str = "failure_probability",
) -> Axes:
    """The failure probability against model calls; or ``"q2"``, ``"mean"`` or ``"std"``."""
    if not isinstance(result, SpceGsaResult | ActiveLearningResult):
        raise InputError("This plot needs a result of SpceGsa or ActiveLearning.")
    history: pd.DataFrame = result.convergence
    checks.choice("quantity", quantity, [name for name in QUANTITIES if name in history])
    ax = style.axes(ax, "Model calls", QUANTITIES[quantity])
    if quantity == "failure_probability":
        ends = history["lower"], history["upper"]
        ax.vlines(history.index, *ends, color="#b0b0b0", linewidth=3, label="95 % interval")
        drawn = history[["lower", quantity, "upper"]]
        if drawn.max(axis=None) > 10 * drawn.min(axis=None) > 0:
            ax.set_yscale("log")
    else:
        history = history[history["stage"] == "design"]
    ax.plot(history.index, history[quantity], color=style.GREY, linewidth=0.8)
    for k, (stage, rows) in enumerate(history.groupby("stage", sort=False)):
        ax.plot(rows.index, rows[quantity], "os"[k], color=style.COLOURS[k], label=str(stage))
    if quantity == "q2":
        ax.axhline(result.options["target_q2"], color=style.GREY, linestyle="--", label="target")
    style.legend(ax)
    return ax
