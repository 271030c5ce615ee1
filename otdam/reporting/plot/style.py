"""The one look of every plot. Nothing here changes matplotlib's global state."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":")
GREY = "#555555"
COLOUR_MAP = "viridis"
FIGURE_SIZE = (7.5, 4.2)
TALL = 0.6
"""The height over the width of a section that leaves room for a legend at its side."""
# In inches.
TALLEST_SECTION = 4.0
AXIS_ROOM = 0.45
TITLE_ROOM = 0.3
COLOUR_BAR_ROOM = 0.55
COMPACT: dict[str, Any] = {
    "frameon": False,
    "fontsize": 7.5,
    "labelspacing": 0.25,
    "columnspacing": 1.0,
    "handletextpad": 0.5,
}
MOST_COLUMNS = 6
UPPER_LEGEND = "_upper legend"
OWN_FIGURE = "otdam"
"""The label of axes whose figure holds nothing else, and may be resized."""


def axes(
    ax: Axes | None, xlabel: str = "", ylabel: str = "", height: float = FIGURE_SIZE[1]
) -> Axes:
    """The given axes, or those of a new figure, labelled and with a light grid."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(FIGURE_SIZE[0], height), layout="constrained").add_subplot()
        ax.set_label(OWN_FIGURE)
    elif ax.get_label() == OWN_FIGURE and (figure := ax.get_figure(root=True)):
        figure.set_figheight(height)
    ax.set(xlabel=text(xlabel), ylabel=text(ylabel), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    return ax


def line(index: int) -> dict[str, Any]:
    """Colour and dashes of the n-th curve, so that curves also differ in a grey print."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": LINE_STYLES[index % len(LINE_STYLES)],
    }


def text(label: object) -> str:
    """A user's text as a label that matplotlib neither reads as mathematics nor hides."""
    escaped = str(label).replace("$", r"\$")
    return "\u200b" + escaped if escaped.startswith("_") else escaped


def with_unit(name: str, unit: str | None) -> str:
    """The label of an axis."""
    return f"{name} ({unit})" if unit else name


def load_label(parameter: str, unit: str) -> str:
    """The label of a fragility curve's load."""
    return with_unit("Reservoir level" if parameter == "reservoir_level" else parameter, unit)


def legend(ax: Axes) -> None:
    """A legend to the right of the axes; inside them if the figure would not make room."""
    entries = _entries(ax)
    if not entries:
        return
    place: Any = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    if (figure := ax.get_figure(root=True)) and figure.get_layout_engine() is None:
        place = {"loc": "best"}
    ax.legend(entries.values(), entries, fontsize="small", **place)


def section_legend(ax: Axes) -> None:
    """A legend under a flat section, which then has the whole width; beside a tall one."""
    ax.autoscale_view()
    if ax.get_label() == OWN_FIGURE and ax.get_data_ratio() > TALL and _entries(ax):
        _legend_beside(ax)
    else:
        _legend_below(ax)


def _legend_beside(ax: Axes) -> None:
    legend(ax)
    figure = ax.get_figure(root=True)
    key = ax.get_legend()
    assert figure is not None and key is not None
    box = key.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
    drawing = min((FIGURE_SIZE[0] - 1 - box.width) * ax.get_data_ratio(), TALLEST_SECTION)
    ax.set_anchor("NW")
    above = TITLE_ROOM + COLOUR_BAR_ROOM * len(ax.child_axes)
    figure.set_figheight(max(drawing + AXIS_ROOM, box.height) + above + 0.1)


def _legend_below(ax: Axes) -> None:
    figure = ax.get_figure(root=True)
    assert figure is not None
    ax.set_anchor("N")
    own = ax.get_label() == OWN_FIGURE
    room = (0.9 if own else ax.get_position(original=True).width) * figure.bbox.width
    for earlier in [artist for artist in ax.artists if artist.get_label() == UPPER_LEGEND]:
        earlier.remove()
    entries = _entries(ax)
    needed = AXIS_ROOM
    # Among many short labels, a few of two lines would make one column as tall as the dam.
    long = {label.replace("\n", ": "): entries[label] for label in entries if "\n" in label}
    if long and len(entries) > MOST_COLUMNS:
        short = {label: handle for label, handle in entries.items() if "\n" not in label}
        upper = _legend_at(ax, short, needed, room)
        ax.add_artist(upper).set(label=UPPER_LEGEND, clip_on=False)
        needed += upper.get_window_extent().height / figure.dpi
        entries = long
    needed += _legend_at(ax, entries, needed, room).get_window_extent().height / figure.dpi + 0.12
    if own:
        drawing = min((FIGURE_SIZE[0] - 0.8) * ax.get_data_ratio(), TALLEST_SECTION)
        colour_bars = len(ax.child_axes)
        figure.set_figheight(drawing + needed + TITLE_ROOM + COLOUR_BAR_ROOM * colour_bars)
    elif figure.get_layout_engine() is None:
        _make_room_below(ax, needed / figure.get_figheight())


def _legend_at(ax: Axes, entries: dict[str, Artist], inches: float, room: float) -> Legend:
    """A legend so far below the axes, in as many columns as fit ``room`` pixels."""
    below = ax.transAxes + ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    for columns in range(min(max(len(entries), 1), MOST_COLUMNS), 0, -1):
        key = ax.legend(entries.values(), entries, ncols=columns, **COMPACT, **place)
        if key.get_window_extent().width <= room:
            break
    return key


def colour_bar(ax: Axes, picture: ScalarMappable, label: str, extend: str = "neither") -> Colorbar:
    """A colour scale above a section, where it takes none of its width."""
    figure = ax.figure
    inches = ScaledTranslation(0, 1, ax.transAxes)  # type: ignore[arg-type]
    above = blended_transform_factory(ax.transAxes, figure.dpi_scale_trans + inches)
    strip = ax.inset_axes((0.2, 0.12, 0.6, 0.1), transform=above)
    bar = figure.colorbar(picture, cax=strip, location="top", extend=extend)
    bar.set_label(text(label), fontsize="small")
    strip.tick_params(labelsize="small")
    return bar


def _make_room_below(ax: Axes, share: float) -> None:
    """Raise the foot of a user's axes until so much of the figure's height is free under it."""
    box = ax.get_position(original=True)
    if box.y0 < share < box.y1 - 0.2:
        ax.set_position((box.x0, share, box.width, box.y1 - share))


def _entries(ax: Axes) -> dict[str, Artist]:
    """The legend's handles, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))
