"""A sweep's figures against one of its arguments."""

import pandas as pd
from matplotlib.axes import Axes

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.reporting.plot import style
from otdam.study.sweep import SweepResult


def sweep(
    result: SweepResult, ax: Axes | None = None, *, x: str | None = None, y: str | None = None
) -> Axes:
    """One column of a sweep against one argument, with a curve for each value of the others.

    ``x`` defaults to the first argument, ``y`` to the failure probability with its interval.
    """
    table = checks.instance("result", result, SweepResult).table
    figures = [name for name in table.columns if name not in (*result.arguments, "trusted")]
    if not figures:
        raise InputError("No point of this sweep gave a result: see its warnings.")
    setting = next((r.setting for r in result.results if r and r.setting), None)
    # With no threshold there is no failure probability, and the mean comes first.
    figures.sort(key=lambda name: bool(table[name].isna().all()))
    x = checks.choice("argument", x or result.arguments[0], result.arguments)
    y = checks.choice("column", y or figures[0], figures)
    others = [name for name in result.arguments if name != x]
    units = setting.units if setting else {}
    xlabel = style.with_unit(x, units.get(x))
    ylabel = y.replace("_", " ").capitalize() if y.isidentifier() else y
    if setting and y in ("mean", "std"):
        ylabel = f"{setting.output_label}: {y}"
    ax = style.axes(ax, xlabel, ylabel)
    probability = y == "failure_probability"
    curves = table.groupby(others, sort=False, dropna=False) if others else [((), table)]
    for index, (values, rows) in enumerate(curves):
        label = ", ".join(f"{name} = {v}" for name, v in zip(others, values, strict=True))
        numeric = pd.api.types.is_numeric_dtype(rows[x]) and rows[x].abs().max() < float("inf")
        ordered = rows.sort_values(x) if numeric else rows
        across = ordered[x] if numeric else ordered[x].map(style.text)
        height = ordered[y].where(ordered[y] > 0) if probability else ordered[y]
        look = style.line(index)
        ax.plot(across, height, marker="o", markersize=4, label=style.text(label), **look)
        if probability:
            ax.vlines(across, ordered["lower"], ordered["upper"], color=look["color"], alpha=0.6)
            if (unseen := ordered[y] == 0).any():
                bounds = across[unseen], ordered["upper"][unseen]
                ax.scatter(*bounds, marker="v", color=look["color"], label="bound: no failure seen")
    if probability and (table[[y, "upper"]] > 0).any(axis=None):
        ax.set_yscale("log")
    style.legend(ax)
    return ax
