"""The properties of the soil at points, and on the bases of slices."""

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import (
    ONE,
    fixed,
    index,
    inner,
    intp,
    on_demand,
    uintp,
)
from otdam.embankment.limit_equilibrium.kernels.laws import envelope
from otdam.embankment.limit_equilibrium.kernels.layout import Section
from otdam.embankment.section.strength.law import Line, Point


@inner
def strengthen(section: Section, values: Array, slices: Array, n: int) -> bool:
    """Fill in the strength of each base. Returns whether any envelope is curved."""
    slices = fixed(slices)
    start = uintp(0)
    curved = False
    while intp(start) < n:
        stop = index(slices[at.RUN_END, start])
        material = intp(slices[at.MATERIAL, start])
        law = section.laws[material, at.LAW]
        first = at.COHESION if law == at.MOHR_COULOMB else at.NUMBERS
        located = _grid(section.grids, material * at.PROPERTIES + at.STRENGTH)
        known = False
        for number in range(section.laws[material, at.COUNT]):
            slot = material * at.PROPERTIES + at.STRENGTH + number
            row = uintp(first + number)
            grid = _grid(section.grids, slot)
            mean = values[at.MATERIALS + slot]
            if grid[at.NODES] == 0.0:
                for i in range(start, stop):
                    slices[row, i] = mean
                continue
            if not (known and _same_cells(grid, located)):
                _locate(grid, slices, start, stop)
                located = grid
                known = True
            nodes = index(grid[at.NODES])
            stride = index(grid[at.CELLS_Y]) + ONE
            for i in range(start, stop):
                slices[row, i] = mean
                if slices[at.NODE, i] >= 0.0:
                    node = nodes + index(slices[at.NODE, i])
                    across = slices[at.ACROSS, i]
                    up = slices[at.UP, i]
                    slices[row, i] = between(values, node, stride, across, up)
        curve = law if section.laws[material, at.CURVED] else at.MOHR_COULOMB
        curved |= curve != at.MOHR_COULOMB
        for i in range(start, stop):
            slices[at.CURVE, i] = curve
        if law != curve:
            _straighten(law, values, slices, intp(start), intp(stop))
        start = stop
    return curved


@inner
def _same_cells(grid: tuple[float, ...], other: tuple[float, ...]) -> bool:
    differences = 0
    for column in range(at.CELLS_X, len(grid)):
        differences += grid[column] != other[column]
    return differences == 0


@inner
def _locate(grid: tuple[float, ...], slices: Array, start: int, stop: int) -> None:
    """Each base's cell, or -1 outside the grid. Apart from the look-ups, this vectorises."""
    _, columns, rows, left, low, scale_x, scale_y = grid
    slices = fixed(slices)
    for i in range(start, stop):
        across = (slices[at.X, i] - left) * scale_x
        up = (slices[at.Y, i] - low) * scale_y
        outside = min(min(across, columns - across), min(up, rows - up)) < -1e-6
        column = np.trunc(min(across, columns - 1.0))
        row = np.trunc(min(up, rows - 1.0))
        slices[at.NODE, i] = -1.0 if outside else column * (rows + 1.0) + row
        slices[at.ACROSS, i] = across - column
        slices[at.UP, i] = up - row


@on_demand
def _straighten(law: int, values: Array, slices: Array, start: int, stop: int) -> None:
    """The envelopes of a law that is straight at any one point."""
    for i in range(start, stop):
        line = tangent(law, values, slices, i, 0.0, -1.0)
        slices[at.COHESION, i] = line[0]
        slices[at.TANGENT, i] = line[1]


@inner
def tangent(law: int, values: Array, slices: Array, i: int, stress: float, memory: float) -> Line:
    """The tangent to the law whose numbers a base holds, at a normal stress."""
    level = slices[at.Y, i] + values[at.ELEVATION]
    point = Point(level, slices[at.OVERBURDEN, i], stress, memory)
    return envelope(law, slices, intp(at.NUMBERS), i, point)


@inner
def sample(grids: Array, values: Array, slot: int, x: float, y: float) -> float:
    """A property at a point: one number, or a field interpolated between its nodes."""
    return _sample(_grid(grids, slot), values, values[at.MATERIALS + slot], x, y)


@inner
def _grid(grids: Array, slot: int) -> tuple[float, ...]:
    row = grids[slot]
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6]


@inner
def _sample(grid: tuple[float, ...], values: Array, outside: float, x: float, y: float) -> float:
    nodes, columns, rows, left, low, scale_x, scale_y = grid
    across = (x - left) * scale_x
    up = (y - low) * scale_y
    if nodes == 0.0 or min(min(across, columns - across), min(up, rows - up)) < -1e-6:
        return outside
    column = intp(min(across, columns - 1.0))
    row = intp(min(up, rows - 1.0))
    stride = index(rows) + ONE
    node = index(nodes) + uintp(column) * stride + uintp(row)
    return between(values, node, stride, across - column, up - row)


@inner
def between(table: Array, node: int, stride: int, across: float, up: float) -> float:
    left = table[node] + up * (table[node + ONE] - table[node])
    node += stride
    return left + across * (table[node] + up * (table[node + ONE] - table[node]) - left)
