"""A gravity dam's free body, and its factor of safety against its failure probability."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from otdam.assessment.approaches import ApproachesResult
from otdam.core import checks
from otdam.core.arrays import Array
from otdam.gravity.sliding import BaseSliding
from otdam.gravity.solution import SlidingSolution
from otdam.problem import Problem
from otdam.reporting.plot import style
from otdam.reporting.plot.sections import section

MARKERS = "osD^"


def free_body(thing: BaseSliding | SlidingSolution | Problem, ax: Axes | None = None) -> Axes:
    """The loads as arrows on their lines of action, with uplift and contact stress below the plane.

    ``thing`` is a ``BaseSliding`` model, its solution, or a problem made from it.
    """
    model = thing.model if isinstance(thing, Problem) else thing
    solved = model.solve() if isinstance(model, BaseSliding) else thing
    solution = checks.instance("The subject of a free-body plot", solved, SlidingSolution)
    ax = section(solution, ax)
    size = float(np.ptp(solution.corners, axis=0).max())
    _diagrams(ax, solution, 0.2 * size)
    forces = _with_wedge(solution)
    largest = forces[["horizontal", "vertical"]].abs().to_numpy().max()
    for k, (name, load) in enumerate(forces.iterrows()):
        force = np.array([load["horizontal"], -load["vertical"]])
        head = _point_on_line(solution, str(name), load)
        # Lengths grow with the square root of the force, so that small loads stay visible.
        length = 0.3 * size * max(np.sqrt(np.hypot(*force) / largest), 0.2)
        tail = head - length * force / (np.hypot(*force) or 1)
        look: dict[str, Any] = {"color": style.COLOURS[k % len(style.COLOURS)], "linewidth": 1.8}
        look["linestyle"] = style.LINE_STYLES[k // len(style.COLOURS) % len(style.LINE_STYLES)]
        label = f"{style.text(name)}: {np.hypot(*force):,.0f} kN/m"
        ax.plot(*np.array([tail, (head + tail) / 2]).T, label=label, zorder=5, **look)
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, **look}
        ax.annotate("", tuple(head), tuple(tail), arrowprops=arrow, zorder=5)
    verdict = f" ({solution.failure_mode})" if solution.failure_mode else ""
    place = f" on {solution.plane}" if len(solution.planes) > 1 else ""
    title = f"Factor of safety {solution.factor_of_safety:.3g}{place}{verdict}"
    ax.set_title(style.text(title), fontsize="medium")
    ax.autoscale()
    style.section_legend(ax)
    return ax


def _with_wedge(solution: SlidingSolution) -> pd.DataFrame:
    """The loads, and any passive resistance, which is drawn at the toe."""
    forces = solution.forces.copy()
    if solution.passive_force:
        forces.loc["passive wedge"] = [-solution.passive_force, 0, *solution.corners[-1], 0]
    return forces


def _point_on_line(solution: SlidingSolution, name: str, load: pd.Series) -> Array:
    """Where to draw a load: the table gives only the coordinate that sets its moment."""
    corners = solution.corners
    x = load["x"]
    y = load["y"]
    if np.isnan(y):
        heights = _crossings(corners, 0, x) if np.isfinite(x) else corners[:, 1]
        low = heights.min()
        high = heights.max()
        y = {"uplift": low, "rock above the plane": low, "weight": low + (high - low) / 4}.get(
            name, high
        )
    if np.isnan(x):
        sides = _crossings(corners, 1, y)
        facing = sides.min() if load["horizontal"] > 0 else sides.max()
        x = sides.mean() if name == "inertia" else facing
    return np.array([x, y])


def _crossings(corners: Array, axis: int, at: float) -> Array:
    """The other coordinate of the points where the outline crosses a vertical or level line."""
    at = np.clip(at, corners[:, axis].min(), corners[:, axis].max())
    one = corners
    two = np.roll(corners, -1, axis=0)
    meets = ((one[:, axis] - at) * (two[:, axis] - at) <= 0) & (one[:, axis] != two[:, axis])
    step = (two - one)[meets]
    one = one[meets]
    return one[:, 1 - axis] + step[:, 1 - axis] * (at - one[:, axis]) / step[:, axis]


def _diagrams(ax: Axes, solution: SlidingSolution, depth: float) -> None:
    """Uplift and effective stress, hanging from the plane at one scale."""
    heel, toe = solution.corners[[0, -1]]
    along = (toe - heel) / np.hypot(*(toe - heel))
    stresses = solution.stresses
    down = np.array([along[1], -along[0]])
    peak = stresses[["effective_stress", "uplift_pressure"]].abs().to_numpy().max() or 1.0
    feet = heel + stresses["distance"].to_numpy()[:, None] * along
    for column, colour, hatch in (
        ("uplift_pressure", style.COLOURS[5], None),
        ("effective_stress", style.GREY, "|||"),
    ):
        values = stresses[column].to_numpy()
        if values.any():
            outline = np.vstack([heel, feet + (depth * values / peak)[:, None] * down, toe])
            label = f"{column.replace('_', ' ')}, up to {values.max():,.0f} kPa"
            fill = "none" if hatch else colour
            ax.fill(*outline.T, fc=fill, ec=colour, hatch=hatch, alpha=0.6, label=label, zorder=3)


def safety_against_probability(result: ApproachesResult, ax: Axes | None = None) -> Axes:
    """The cautious factor of safety against the conditional failure probability, by approach.

    Rows with no failure at all are left out.
    """
    table = checks.instance("result", result, ApproachesResult).table.reset_index()
    fractile = 100 * result.options["fractile"]
    ax = style.axes(
        ax, f"Factor of safety at the {fractile:g} % fractile", "Conditional failure probability"
    )
    table["kind"] = table["approach"].str.partition(":")[0]
    shown = table[table["conditional_probability"] > 0]
    for k, (combination, rows) in enumerate(shown.groupby("combination", sort=False)):
        for kind, points in rows.groupby("kind", sort=False):
            ax.scatter(
                points["factor_at_fractiles"],
                points["conditional_probability"],
                marker=MARKERS[("I", "II", "III", "IV").index(str(kind))],
                color=style.COLOURS[k % len(style.COLOURS)],
                facecolor="none" if k % 2 else None,
                label=style.text(f"{combination}, approach {kind}"),
            )
    for row in shown[shown["kind"] != "I"].to_dict("records"):
        place = row["factor_at_fractiles"], row["conditional_probability"]
        # Approach II lies close to III, so their labels take opposite sides.
        align = "right" if row["kind"] == "III" else "left"
        side = -6 if align == "right" else 6
        look: dict[str, Any] = {"ha": align, "va": "center", "fontsize": "x-small"}
        variant = row["approach"].partition(": ")[2].removeprefix("scale ")
        ax.annotate(variant, place, (side, 0), textcoords="offset points", **look)
    ax.margins(x=0.12)
    ax.scatter([1], [0.5], marker="+", color="black", label="factor 1, even odds")
    ax.set_yscale("log")
    style.legend(ax)
    return ax
