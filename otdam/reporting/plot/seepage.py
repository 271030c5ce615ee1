"""The flow through a section, and the factor of safety while it changes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.stability import StabilityModel
from otdam.embankment.water.seepage.flow_lines import flow_lines
from otdam.embankment.water.seepage.result import SeepageSolution
from otdam.embankment.water.seepage.rules import TransientSeepage
from otdam.embankment.water.state import SeepageState
from otdam.reporting.plot import sections, style

FLOW_COLOUR = style.COLOURS[1]
UNITS = {"days": 86_400.0, "hours": 3600.0, "s": 1.0}


def flow_net(
    thing: SeepageSolution | EmbankmentModel,
    ax: Axes | None = None,
    *,
    equipotentials: int = 10,
    flow_lines: int = 5,
) -> Axes:
    """The section with about so many equipotentials, labelled in m, and so many flow lines.

    ``thing`` is what ``solve_seepage`` returns, or a model under a seepage rule. Either number may
    be 0. In steady flow, the flow lines part the inflow in equal shares.
    """
    solution = _solution(thing)
    ax = sections.section(solution, ax)
    if checks.count("equipotentials", equipotentials, 0, 200):
        _equipotentials(ax, solution, equipotentials)
    if checks.count("flow_lines", flow_lines, 0, 200):
        _flow_lines(ax, solution, flow_lines)
    style.section_legend(ax)
    return ax


def pore_pressure(thing: SeepageSolution | EmbankmentModel, ax: Axes | None = None) -> Axes:
    """Contours of the pore pressure in kPa, for the same things as ``flow_net``."""
    solution = _solution(thing)
    ax = sections.section(solution, ax)
    pressure = solution.dam.water_unit_weight * (solution.head - solution.mesh.nodes[:, 1])
    if pressure.max() > 0:
        levels = MaxNLocator(10).tick_values(0, pressure.max())
        filled = ax.tricontourf(_grid(solution), pressure, levels, cmap="Blues", zorder=1.5)
        filled.sticky_edges.x[:] = filled.sticky_edges.y[:] = []
        for outline in solution.dam.outlines:
            ax.fill(*outline.T, fill=False, ec=style.GREY, lw=0.7, zorder=1.6)
        ax.autoscale()
        style.colour_bar(ax, filled, "Pore pressure (kPa)")
    style.section_legend(ax)
    return ax


def factor_against_time(
    model: StabilityModel, ax: Axes | None = None, *, times: ArrayLike | None = None
) -> Axes:
    """The factor of safety of a model under ``TransientSeepage``, with the reservoir's level."""
    if not isinstance(model, StabilityModel):
        raise InputError("model must be a LimitEquilibrium or a StrengthReduction.")
    factors = model.factor_against_time(times)
    assert isinstance(model.load.pore_pressure, TransientSeepage)
    history = model.load.pore_pressure.reservoir
    seconds = factors.index.to_numpy()
    unit = next((name for name, length in UNITS.items() if seconds[-1] >= 3 * length), "s")
    ax = style.axes(ax, f"Time ({unit})", "Factor of safety")
    ax.plot(seconds / UNITS[unit], factors, marker="o", markersize=3, color=FLOW_COLOUR)
    ax.yaxis.label.set_color(FLOW_COLOUR)
    ax.set_title(f"Least factor {factors.min():.3f}", fontsize="medium")
    corners = [(t, level) for t, level in history.pairs if seconds[0] <= t < seconds[-1]]
    ends = [(t, history.level_at(t)) for t in seconds[[0, -1]]]
    when, levels = np.transpose([ends[0], *corners, ends[1]])
    water = ax.twinx()
    water.plot(when / UNITS[unit], levels, color=style.COLOURS[0], linestyle="--")
    water.set_ylabel("Reservoir level (m)", color=style.COLOURS[0])
    water.spines["top"].set_visible(False)
    return ax


def _solution(thing: object) -> SeepageSolution:
    if isinstance(thing, SeepageSolution):
        return thing
    water = thing.water if isinstance(thing, EmbankmentModel) else None
    if not isinstance(water, SeepageState):
        raise InputError(
            f"This {type(thing).__name__} has no flow to draw: give what solve_seepage returns, or "
            "a model whose pore_pressure is a SteadySeepage or a TransientSeepage."
        )
    return water.seepage


def _grid(solution: SeepageSolution) -> Triangulation:
    x, y = solution.mesh.nodes.T
    return Triangulation(x, y, solution.mesh.triangles)


def _equipotentials(ax: Axes, solution: SeepageSolution, count: int) -> None:
    """Only where the head means something: in saturated soil, or under a retention curve."""
    mesh = solution.mesh
    wet = (solution.head >= mesh.nodes[:, 1])[mesh.triangles].sum(axis=1) >= 2
    shown = wet | solution.flow.medium.sucking[mesh.triangles].all(axis=1)
    saturated: Array = solution.head[solution.head >= mesh.nodes[:, 1]]
    if not shown.any() or not len(saturated) or np.ptp(saturated) < 1e-6:
        return
    grid = _grid(solution)
    grid.set_mask(~shown)
    low = saturated.min()
    high = saturated.max()
    levels = np.asarray(MaxNLocator(count + 1).tick_values(low, high))
    margin = 0.01 * (high - low)
    levels = levels[(levels > low + margin) & (levels < high - margin)]
    limits = ax.get_xlim(), ax.get_ylim()
    lines = ax.tricontour(
        grid, solution.head, levels, colors="black", linewidths=0.6, linestyles="-"
    )
    ax.clabel(lines, fontsize="x-small", fmt="%g")
    ax.plot([], [], color="black", linewidth=0.6, label="total head (m)")
    ax.set(xlim=limits[0], ylim=limits[1])


def _flow_lines(ax: Axes, solution: SeepageSolution, count: int) -> None:
    for path in flow_lines(solution, count):
        ax.plot(*path.T, color=FLOW_COLOUR, linewidth=1.0, label="flow line")
