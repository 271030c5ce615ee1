"""The collapse mechanism that strength reduction finds."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from otdam.core.arrays import Indices
from otdam.core.errors import InputError
from otdam.embankment.meshing.mesh import cross
from otdam.embankment.strength_reduction.model import StrengthReduction
from otdam.embankment.strength_reduction.solution import ReductionSolution
from otdam.problem import Problem
from otdam.reporting.plot import style
from otdam.reporting.plot.sections import section

# Each six-node triangle as four: one at each corner, by its integration point, and the middle.
_QUARTERS = [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]]
_STRAIN_SHARES = np.vstack([np.eye(3), np.full(3, 1 / 3)])
_ARROWS_ACROSS = 14
_SMALL = 0.04
"""A sliding mass below this share of the section's width is ringed, or it would not be seen."""


def mechanism(
    thing: ReductionSolution | StrengthReduction | Problem,
    ax: Axes | None = None,
    *,
    mesh: bool = True,
) -> Axes:
    """Plastic strain just before collapse, with arrows for the motion of the sliding mass.

    ``thing`` is the solution of a ``StrengthReduction``, or the model or its problem, which is
    then solved. ``mesh=False`` hides the elements.
    """
    solution = _solution(thing)
    ax = section(solution, ax)
    x, y = solution.nodes.T
    if mesh:
        ax.triplot(x, y, solution.elements[:, :3], color=style.GREY, linewidth=0.15, zorder=1.6)
    if np.isfinite(solution.reduction):
        _strain(ax, solution)
    shown = _spread(solution)
    extent = np.hypot(*np.ptp(solution.nodes[shown], axis=0))
    if extent < _SMALL * np.ptp(x):
        ax.plot(x[shown].mean(), y[shown].mean(), "o", color="crimson", ms=20, fillstyle="none")
    arrows = (0.1 * extent + 0.02 * np.ptp(y)) * solution.mechanism[shown]
    ax.quiver(x[shown], y[shown], *arrows.T, scale_units="xy", scale=1, width=0.002, zorder=3)
    title = f"Factor of safety {solution.factor_of_safety:.3f}, {solution.face} face"
    ax.set_title(title, fontsize="medium")
    style.section_legend(ax)
    return ax


def _solution(thing: object) -> ReductionSolution:
    found = thing.model if isinstance(thing, Problem) else thing
    if isinstance(found, StrengthReduction):
        return found.solve()
    if not isinstance(found, ReductionSolution):
        raise InputError(
            "plot.mechanism needs a StrengthReduction or its solution, not a "
            f"{type(found).__name__}. For a slip surface, use plot.section."
        )
    return found


def _strain(ax: Axes, solution: ReductionSolution) -> None:
    strain = (solution.plastic_strain.reshape(-1, 3) @ _STRAIN_SHARES.T).ravel()
    # The largest strains, at a toe or in a thin layer, would otherwise take the whole scale.
    a, b, c = solution.nodes[solution.elements[:, :3].T]
    areas = cross(b - a, c - a)
    top = np.quantile(strain, 0.7, weights=strain * np.repeat(areas, 4), method="inverted_cdf")
    colours = colormaps["magma_r"](np.linspace(0.1, 0.9, 256))
    colours[:, 3] = np.clip(np.linspace(-0.5, 5, 256), 0, 1)
    x, y = solution.nodes.T
    picture = ax.tripcolor(
        Triangulation(x, y, solution.elements[:, _QUARTERS].reshape(-1, 3)),
        facecolors=strain,
        cmap=ListedColormap(colours),
        norm=PowerNorm(0.7, 0, top),
        antialiased=False,
        zorder=1.5,
    )
    picture.set_alpha(None)  # lets the zones show through where the strain is small
    label = f"Plastic shear strain, with the strength divided by {solution.reduction:.3f}"
    bar = style.colour_bar(ax, picture, label, extend="max")
    bar.locator = MaxNLocator(4)  # more would collide where the scale is compressed


def _spread(solution: ReductionSolution) -> Indices:
    """Nodes of the sliding mass, one in each square of a grid."""
    moving = np.flatnonzero(np.hypot(*solution.mechanism.T) > 0.15)
    points = solution.nodes[moving] - solution.nodes[moving].min(axis=0)
    squares = np.floor(_ARROWS_ACROSS * points / max(points.max(), 1e-9))
    return moving[np.unique(squares, axis=0, return_index=True)[1]]
