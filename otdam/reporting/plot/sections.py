"""The dam at true scale: zones, water, slip surface, and a random field."""

from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.model import Model, Support
from otdam.core.sketch import Shape, Sketch
from otdam.execution.population import Population
from otdam.problem import Problem
from otdam.reporting.plot import style
from otdam.results.result import Findings
from otdam.results.setting import Setting

# Light and dark alternate, so that neighbouring materials also differ in a grey print.
EARTHS = ("#EEDD88", "#BBBBBB", "#FFD8B8", "#9DB89A", "#F3F0E3", "#C9A27E", "#DDCCE8", "#8F9BB3")
# Once the colours run out, they come again with a pattern.
HATCHES = ("", "////", "....", "xxxx")
AREAS = {"water": "#BFE1F5", "sediment": "#A89070"}
LINES: dict[str, dict[str, Any]] = {
    "phreatic": {"color": style.COLOURS[0], "linestyle": "--", "linewidth": 1.3},
    "head": {"color": style.COLOURS[0], "linestyle": ":", "linewidth": 1.5},
    "drain": {"color": style.COLOURS[2], "linewidth": 3.0},
    "surface": {"color": style.COLOURS[1], "linewidth": 2.0},
    "crack": {"color": style.COLOURS[1], "linewidth": 4.0},
    "joint": {"color": style.GREY, "linestyle": "--", "linewidth": 1.0},
    "structure": {"color": "black", "linewidth": 2.0},
}
SHAKING = {"kh": "↔", "kv": "↕"}
PIXELS = (480, 240)


@runtime_checkable
class Drawable(Protocol):
    """A dam, a model or a solution."""

    def sketch(self) -> Sketch:
        """Its drawing."""


def section(thing: Drawable | Problem | Findings | Sketch, ax: Axes | None = None) -> Axes:
    """The section with its water, and the slip surface or crack of a solution.

    ``thing`` is a dam, a model, a solution, a problem or a result.
    """
    sketch = _sketch(thing)
    if not sketch:
        raise InputError(f"This {type(thing).__name__} has no section to draw.")
    ax = _true_scale(ax)
    materials = list(dict.fromkeys(shape.label for shape in sketch if shape.role == "zone"))
    for shape in sketch:
        if shape.role == "zone":
            turn, colour = divmod(materials.index(shape.label), len(EARTHS))
            look: dict[str, Any] = {"fc": EARTHS[colour], "hatch": HATCHES[turn % len(HATCHES)]}
            ax.fill(*shape.points.T, ec=style.GREY, lw=0.7, label=style.text(shape.label), **look)
        else:
            _draw(ax, shape)
    mark_earthquake(ax, thing)
    style.section_legend(ax)
    return ax


def mark_earthquake(ax: Axes, thing: object) -> None:
    """Write the accelerations of a model, a problem or a result above its section."""
    model = thing.model if isinstance(thing, Problem) else thing
    setting = _setting(thing)
    numbers = setting.nominal_parameters if setting else {}
    if isinstance(model, Model):
        numbers = dict(model.parameters)
    if isinstance(thing, Problem):
        numbers |= {name: marginal.mean for name, marginal in thing.space.inputs.items()}
    marks = [f"{arrow} {n} = {numbers[n]:.3g} g" for n, arrow in SHAKING.items() if numbers.get(n)]
    if marks:
        ax.set_title("   ".join(marks), loc="right", fontsize="medium", color=style.COLOURS[1])


def field(
    thing: Model | Problem | Findings,
    name: str | None = None,
    ax: Axes | None = None,
    *,
    seed: int = 0,
    point: ArrayLike | None = None,
) -> Axes:
    """One realisation of a random field.

    ``thing`` is a problem or a result, of which the first sample of ``seed`` is drawn, or the
    model that ``problem.realise(x)`` returns. ``name`` is the input; by default the first field.
    ``point`` is a row of inputs to draw in place of the sample, such as a design point.
    """
    if not isinstance(thing, Model):
        label, support, values_at = _sampled(thing, name, seed, point)
    elif point is None:
        label, support, values_at = _realised(thing, name)
    else:
        raise InputError("A point needs a problem or a result: a model has its own values.")
    xmin, ymin, xmax, ymax = support.box
    x = np.linspace(xmin, xmax, 2 * PIXELS[0] + 1)[1::2]
    y = np.linspace(ymin, ymax, 2 * PIXELS[1] + 1)[1::2]
    image = np.array([values_at(np.column_stack([x, np.full_like(x, row)]))[:, 0] for row in y])
    if support.polygons:
        sketch = _own_sketch(thing)
        ground = _ground(support, sketch)
        # Pixels outside the material must not stretch the colour scale.
        pixel = np.hypot(x[1] - x[0], y[1] - y[0])
        image[~shapely.contains_xy(ground.buffer(pixel), x, y[:, None])] = np.nan
        ax = _true_scale(ax)
    else:
        sketch = ()
        labels = ("Along the base (m)", "Across (m)") if support.cells else ("x (m)", "y (m)")
        ax = _true_scale(ax, *labels)
    picture = ax.imshow(
        image, extent=(xmin, xmax, ymin, ymax), origin="lower", cmap=style.COLOUR_MAP, zorder=1.5
    )
    if support.polygons:
        rings = shapely.get_rings(shapely.get_parts(ground))
        paths = (Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        picture.set_clip_path(PathPatch(Path.make_compound_path(*paths), transform=ax.transData))
        picture.sticky_edges.x[:] = picture.sticky_edges.y[:] = []
    for shape in sketch:
        if shape.role == "zone":
            ax.fill(*shape.points.T, fc="#EEEEEE", ec=style.GREY, linewidth=0.7)
        else:
            _draw(ax, shape)
    for line in ax.lines:  # Lines must show on the colour map's dark end too.
        line.set_path_effects([withStroke(linewidth=line.get_linewidth() + 1.2, foreground="w")])
    ax.autoscale()
    style.colour_bar(ax, picture, label)
    style.section_legend(ax)
    return ax


Drawn = tuple[str, Support, Callable[[Array], Array]]


def _realised(model: Model, name: str | None) -> Drawn:
    fields = model.realised_fields
    name = _pick(name, list(fields))
    support = model.support(name) or Support(fields[name].domain)
    return style.with_unit(name, model.quantity(name).unit), support, fields[name].at


def _sampled(thing: object, name: str | None, seed: int, point: ArrayLike | None) -> Drawn:
    source = thing if isinstance(thing, Problem) else _setting(thing)
    name = _pick(name, list(source.space.fields) if source else [])
    assert source is not None
    space = source.space
    expansion = source.space.fields[name]
    if point is None:
        point = space.from_standard(Population(space.dimension, 1, seed).rows())
    x = space.checked(point)
    if len(x) != 1:
        raise InputError(f"A field is drawn at one point, not {len(x)}: pass one row.")
    coordinates = space.drawn(name, x)
    if isinstance(source, Setting):
        support = source.supports[name]
        unit = source.units[name]
    else:
        support = source.model.support(name) or Support(expansion.basis.domain)
        unit = source.model.quantity(name).unit
    return (
        style.with_unit(name, unit),
        support,
        lambda points: expansion.values(points, coordinates),
    )


def _pick(name: str | None, names: list[str]) -> str:
    if not names:
        raise InputError("There is no random field here: give a problem with one, or its result.")
    return checks.choice("random field", names[0] if name is None else name, names)


def _ground(support: Support, sketch: Sketch) -> shapely.Geometry:
    """Where the field holds. A zone inside another comes later in a sketch, and replaces it."""
    ground = shapely.union_all([shapely.Polygon(ring).buffer(0) for ring in support.polygons])
    for points in (shape.points for shape in sketch if shape.role == "zone"):
        zone = shapely.Polygon(points).buffer(0)
        own = any(np.array_equal(points, ring) for ring in support.polygons)
        ground = ground | zone if own else ground - zone
    return ground


def _own_sketch(thing: object) -> Sketch:
    """The section, with a slip surface only if it belongs to the realisation that is drawn."""
    if isinstance(thing, Model) and thing.batch_size > 1 and thing.sketch():
        return thing.solve().sketch()
    return tuple(shape for shape in _sketch(thing) if shape.role != "surface")


def _sketch(thing: object) -> Sketch:
    if isinstance(thing, tuple | list) and all(isinstance(shape, Shape) for shape in thing):
        return tuple(thing)
    source = thing.model if isinstance(thing, Problem) else thing
    if isinstance(source, Drawable):
        return tuple(source.sketch())
    setting = _setting(thing)
    return setting.sketch if setting else ()


def _setting(thing: object) -> Setting | None:
    return thing.setting if isinstance(thing, Findings) else None


def _true_scale(ax: Axes | None, xlabel: str = "x (m)", ylabel: str = "Elevation (m)") -> Axes:
    ax = style.axes(ax, xlabel, ylabel)
    ax.set_xmargin(0.01)
    ax.set_aspect("equal")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.grid(False)
    return ax


def _draw(ax: Axes, shape: Shape) -> None:
    label = style.text(shape.label or shape.role)
    if shape.role in AREAS:
        ax.fill(*shape.points.T, fc=AREAS[shape.role], linewidth=0, label=label, zorder=0.9)
    else:
        ax.plot(*shape.points.T, **LINES[shape.role], label=label, solid_capstyle="butt")
