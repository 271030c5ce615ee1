"""Cuts a dam and its water into the strips that the kernels slice."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.core.load import LoadCase
from otdam.embankment import loading
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.properties import Grids
from otdam.embankment.section.ground_loads import FOOTPRINT
from otdam.embankment.section.materials import Material
from otdam.embankment.section.pore_pressure import PiezometricLine
from otdam.embankment.section.strength import LAWS
from otdam.embankment.water.by_material import water_in, without_offset
from otdam.embankment.water.seepage.heads import Heads
from otdam.embankment.water.state import DrawdownState, WaterState

PRESSURE_CELLS = 50
"""Computed pore pressures are tabulated in cells of the face's height over this."""

MOST_PRESSURE_CELLS = 15_000
INSIDE = 1e-6
"""Tables are sampled this far inside a layer, in m: pressure may jump between materials."""


@dataclass(frozen=True, eq=False)
class Strips:
    """A section without its water, and where that is tabulated.

    The entries ``on_top`` hold the phreatic level at ``stations``, and the others the pore pressure
    at ``points``.
    """

    frame: Frame
    edges: Array
    strips: Array
    lines: Array
    laws: Indices
    grids: Array
    on_top: Mask
    stations: Array
    points: Array

    def under(self, water: WaterState) -> at.Section:
        """The arrays of the dam under a state of water of the same rule."""
        stages = _stages(water)
        tables = np.empty((len(stages), len(self.on_top)))
        for table, stage in zip(tables, stages, strict=True):
            level = stage.phreatic_level(self.stations) - self.frame.origin[1]
            table[self.on_top] = np.where(np.isfinite(level), level, -1.0)
            if len(self.points):
                table[~self.on_top] = stage.pore_pressure(self.points)
        datums = [float(_datum(self.frame, stage, stage.pore_pressure)) for stage in stages]
        ponds = np.array(list(map(self._free_water, stages, datums)))
        return at.Section(self.strips, self.lines, tables, ponds, self.laws, self.grids)

    def under_each(self, water: WaterState, heads: Heads) -> list[at.Section]:
        """``under`` for several flows of seepage, which share the ponds of ``water``."""
        runs = len(heads.head)
        # The entries on top take any pressure, and then their levels.
        nearby = np.maximum(np.cumsum(~self.on_top) - 1, 0)
        tables = heads.pore_pressure(self.points).take(nearby, axis=1)
        tables[:, self.on_top] = heads.phreatic_level(self.stations) - self.frame.origin[1]
        datums = np.broadcast_to(_datum(self.frame, water, heads.pore_pressure), runs).tolist()
        ponds = {datum: np.array([self._free_water(water, datum)]) for datum in set(datums)}
        return [
            at.Section(self.strips, self.lines, table[None], ponds[datum], self.laws, self.grids)
            for table, datum in zip(tables, datums, strict=True)
        ]

    def _free_water(self, water: WaterState, datum: float) -> list[float]:
        """A row of ``Section.water``."""
        frame = self.frame
        ponds = _ponds(frame, water)
        edges = np.union1d(self.edges, [x for _, *ends in ponds for x in ends])
        middles = (edges[1:] + edges[:-1]) / 2
        level = water.pond_level(frame.world_x(middles)) - frame.origin[1]
        ground = np.minimum(*np.interp([edges[:-1] + 1e-10, edges[1:] - 1e-10], *frame.ground.T))
        loaded = np.abs(np.maximum(level, ground) - np.maximum(datum, ground)) > 1e-9
        clear = edges[1:][loaded].max() + INSIDE if loaded.any() else -1.0
        ponds += [(0.0, -2.0, -2.0)] * (2 - len(ponds))
        return [water.unit_weight, datum, clear, *ponds[0], *ponds[1]]


def lay_out(frame: Frame, water: WaterState, grids: Grids, at_shores: bool = True) -> Strips:
    """Cut a dam into strips. Unless they end ``at_shores``, they suit any level of the ponds."""
    stages = _stages(water)
    water = stages[0]
    edges = _edges(frame, stages, grids, at_shores)
    layers = _layers(frame, edges, grids.edges_y)
    computed = not all(stage.hydrostatic for stage in stages)
    strips, lines, samples, on_top = _index(frame, edges, layers, computed)
    _add_own_lines(frame, water, strips, lines)
    points = frame.world(samples)
    laws = np.array([_laws(soil, water.load) for soil in water.dam.materials], dtype=np.int64)
    stations = points[on_top, 0]
    return Strips(frame, edges, strips, lines, laws, grids.table, on_top, stations, points[~on_top])


def _stages(water: WaterState) -> list[WaterState]:
    water = without_offset(water)
    if isinstance(water, DrawdownState) and water.rule.three_stage:
        return [water, water.before]
    return [water]


def _shores(water: WaterState) -> list[float]:
    before = _shores(water.before) if isinstance(water, DrawdownState) else []
    return [*before, *(x for pond in water.ponds for x in (pond.start, pond.stop))]


def _laws(material: Material, load: LoadCase) -> list[int]:
    """A row of ``Section.laws``."""
    law = type(loading.law_of(material, load).strength)
    row = [LAWS.index(law), len(law.QUANTITIES), law.CURVED, -1, 0]
    if later := loading.drawdown_law(material, load):
        row[at.UNDRAINED_LAW] = LAWS.index(type(later.strength))
        row[at.UNDRAINED_COUNT] = len(later.strength.QUANTITIES)
    own = water_in(material, load)
    return [*row, bool(own.ratio), own.line is not None]


def _add_own_lines(frame: Frame, water: WaterState, strips: Array, lines: Array) -> None:
    """Give each layer its material's piezometric line, which is straight across the strip."""
    for soil, material in enumerate(water.dam.materials):
        if (own := water_in(material, water.load).line) is None:
            continue
        rows = np.flatnonzero(lines[:, at.SOIL] == soil)
        strip = np.searchsorted(strips[:-1, at.GROUND_LINE], rows)
        third = np.diff(strips[:, at.LEFT])[strip] / 3
        x = frame.world_x(strips[strip, at.LEFT] + third * [[1], [2]])
        near, far = own.level(x) - frame.origin[1]
        lines[rows, at.HEAD] = 2 * near - far
        lines[rows, at.HEAD_SLOPE] = (far - near) / third
        lines[rows, at.HEAD_SHARE] = own.share(x[0])


def _edges(frame: Frame, stages: Sequence[WaterState], grids: Grids, at_shores: bool) -> Array:
    """Where a boundary or a water table bends, a shore lies, or a load or a field ends."""
    geometry = frame.geometry
    breaks = np.concatenate([stage.breaks for stage in stages])
    extra = [
        grids.edges_x,
        frame.local_x(np.setdiff1d(breaks, [] if at_shores else _shores(stages[0]))),
    ]
    own_lines = {material.pore_pressure for material in stages[0].dam.materials}
    extra += [frame.local_x(k.corners) for k in own_lines if isinstance(k, PiezometricLine)]
    # A slice as thin as a line load would bear an absurd stress.
    wide = [p for p in stages[0].load.patches if abs(p.end - p.start) > 2 * FOOTPRINT]
    extra += [frame.local_x([patch.start, patch.end]) for patch in wide]
    for level in grids.edges_y + frame.origin[1]:
        strip, line = np.nonzero((geometry.left - level) * (geometry.right - level) < 0)
        left = geometry.left[strip, line]
        right = geometry.right[strip, line]
        shares = (level - left) / (right - left)
        extra.append(
            frame.local_x(geometry.breaks[strip] + shares * np.diff(geometry.breaks)[strip])
        )
    own = np.sort(frame.local_x(geometry.breaks))
    edges = np.union1d(own, np.clip(np.concatenate(extra), own[0], own[-1]))
    return edges[np.append(True, np.diff(edges) > 10 * INSIDE)]


def _layers(frame: Frame, edges: Array, levels: Array) -> list[Array]:
    """For each strip, its boundaries from the bottom up: (left level, right level, material)."""
    # Two interior points give each line, whatever happens at the strip's sides.
    thirds = edges[:-1, None] + np.diff(edges)[:, None] * [1 / 3, 2 / 3]
    columns = frame.geometry.columns(frame.world_x(thirds))
    near, far = np.moveaxis(columns.levels - frame.origin[1], 1, 0)
    materials = np.array(frame.zone_materials)[columns.zones[:, 0]]
    found = []
    for left, right, soils in zip(2 * near - far, 2 * far - near, materials, strict=True):
        middle = (left + right) / 2
        rows = list[tuple[float, float, int]]()
        for k, soil in enumerate(soils):
            if middle[k + 1] - middle[k] > 1e-9 or (not rows and k == len(soils) - 1):
                if not rows or rows[-1][2] != soil:
                    rows.append((left[k], right[k], soil))
                rows += [
                    (y, y, soil) for y in levels if middle[k] + 1e-9 < y < middle[k + 1] - 1e-9
                ]
        found.append(np.array([*rows, (left[-1], right[-1], rows[-1][2])]))
    return found


def _index(
    frame: Frame, edges: Array, layers: list[Array], computed: bool
) -> tuple[Array, Array, Array, Mask]:
    """The strips, the lines, the points of the water tables, and which give a phreatic level."""
    widths = np.diff(edges)
    area = sum(
        w * np.ptp(rows[:, :2], axis=0).mean() for w, rows in zip(widths, layers, strict=True)
    )
    cell = max(frame.drop / PRESSURE_CELLS, math.sqrt(area / MOST_PRESSURE_CELLS))
    strips = []
    samples = []
    lines = list[list[float]]()
    on_top = list[bool]()
    for left, width, rows in zip(edges, widths, layers, strict=False):
        columns = math.ceil(width / cell - 1e-6) if computed else 1
        across = np.linspace(INSIDE / width, 1 - INSIDE / width, columns + 1)
        x = left + width * across
        levels = rows[:, :1] + (rows[:, 1:2] - rows[:, :1]) * across
        first = len(lines)
        floor = first + sum(1 for _ in takewhile(frame.rock.__contains__, rows[:-1, 2]))
        strips.append((left, floor, first + len(rows) - 1, len(on_top), columns, columns / width))
        samples.append(np.column_stack([x, levels[-1]]))
        on_top += [True] * len(x)
        for k, (start, stop, soil) in enumerate(rows):
            lines.append([start, (stop - start) / width, soil, len(on_top), 0, 0, 0, 0])
            if computed and k < len(rows) - 1:
                count = max(math.ceil((levels[k + 1] - levels[k]).max() / cell - 1e-6), 1)
                inset = np.minimum(INSIDE, (levels[k + 1] - levels[k]) / 2)
                y = np.linspace(levels[k] + inset, levels[k + 1] - inset, count + 1, axis=1)
                samples.append(np.column_stack([x.repeat(count + 1), y.ravel()]))
                on_top += [False] * y.size
                lines[-1][at.ROWS] = count
    strips.append((edges[-1], 0, 0, 0, 0, 0))
    return np.array(strips), np.array(lines), np.concatenate(samples), np.array(on_top)


def _ponds(frame: Frame, water: WaterState) -> list[tuple[float, ...]]:
    """Each as its local (level, start, stop)."""
    return [
        (pond.level - frame.origin[1], *np.sort(frame.local_x([pond.start, pond.stop])))
        for pond in water.ponds
    ]


def _datum(frame: Frame, water: WaterState, pressure_at: Callable[[Array], Array]) -> Array:
    """The level of the water at the foot of the face, if it also stands in the soil.

    Its hydrostatic pressure is in equilibrium by itself. Leaving it out (buoyant weights and
    excess pore pressures) makes the factor of safety independent of the depth of submergence.
    """
    for level, start, stop in _ponds(frame, water):
        if stop >= frame.ground[-1, 0] - INSIDE:
            bed = frame.ground[frame.ground[:, 0] >= start]
            foot = bed[bed[:, 1].argmin()]
            head = pressure_at(frame.world(foot)[None])[..., 0] / water.unit_weight
            standing = np.where(foot[1] + head > level - 1e-3, level, foot[1] + head)
            return np.where(head > 0, standing, -1.0)
    return np.array(-1.0)
