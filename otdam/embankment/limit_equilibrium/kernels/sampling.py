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
from otdam.embankment.limit_equilibrium.kernels.intrinsics import pair_across
from otdam.embankment.limit_equilibrium.kernels.laws import tangents
from otdam.embankment.limit_equilibrium.kernels.layout import Section


@on_demand
def strengthen(section: Section, values: Array, slices: Array, n: int) -> bool:
    """Fill in the strength of each base. Returns whether any envelope is curved."""
    slices = fixed(slices)
    start = uintp(0)
    curved = False
    while intp(start) < n:
        material = index(slices[at.MATERIAL, start])
        stop = start
        while intp(stop) < n and index(slices[at.MATERIAL, stop]) == material:
            stop = index(slices[at.RUN_END, stop])
        law = section.laws[material, at.LAW]
        _numbers(section, values, material, slices, start, stop)
        curve = law if section.laws[material, at.CURVED] else at.MOHR_COULOMB
        curved |= curve != at.MOHR_COULOMB
        for i in range(start, stop):
            slices[at.CURVE, i] = curve
        if law != curve:
            for i in range(start, stop):
                slices[at.STRESS, i] = 0.0
                slices[at.MEMORY, i] = -1.0
            tangents(law, values[at.ELEVATION], slices, intp(start), intp(stop))
        start = stop
    return curved


@inner
def _numbers(
    section: Section, values: Array, material: int, slices: Array, start: int, stop: int
) -> None:
    """The numbers of the law of a run of bases. Mohr-Coulomb's are its envelope."""
    slices = fixed(slices)
    grids = section.grids
    first = at.COHESION if section.laws[material, at.LAW] == at.MOHR_COULOMB else at.NUMBERS
    located = -1
    outside = False
    for number in range(section.laws[material, at.COUNT]):
        slot = intp(material) * at.PROPERTIES + at.STRENGTH + number
        row = uintp(first + number)
        mean = values[uintp(at.MATERIALS + slot)]
        nodes = index(grids[uintp(slot), at.NODES])
        if nodes == 0:
            for i in range(start, stop):
                slices[row, i] = mean
            continue
        if located < 0 or not _same_cells(grids, slot, located):
            outside = _locate(_grid(grids, slot), slices, start, stop)
            located = slot
        stride = index(grids[slot, at.CELLS_Y]) + ONE
        for i in range(start, stop):
            node = nodes + index(slices[at.NODE, i])
            slices[row, i] = between(values, node, stride, slices[at.ACROSS, i], slices[at.UP, i])
        for i in range(start, stop if outside else start):
            slices[row, i] = mean if slices[at.OUTSIDE, i] else slices[row, i]


@inner
def _same_cells(grids: Array, slot: int, other: int) -> bool:
    differences = 0
    for column in range(at.CELLS_X, at.SCALE_Y + 1):
        differences += grids[slot, column] != grids[other, column]
    return differences == 0


@inner
def _locate(grid: tuple[float, ...], slices: Array, start: int, stop: int) -> bool:
    """Each base's cell, apart from the look-ups so as to vectorise; and whether any has none."""
    _, columns, rows, left, low, scale_x, scale_y = grid
    slices = fixed(slices)
    strays = 0
    for i in range(start, stop):
        across = (slices[at.X, i] - left) * scale_x
        up = (slices[at.Y, i] - low) * scale_y
        outside = min(min(across, columns - across), min(up, rows - up)) < -1e-6
        column = np.trunc(min(across, columns - 1.0))
        row = np.trunc(min(up, rows - 1.0))
        slices[at.NODE, i] = 0.0 if outside else column * (rows + 1.0) + row
        slices[at.OUTSIDE, i] = outside
        slices[at.ACROSS, i] = across - column
        slices[at.UP, i] = up - row
        strays += outside
    return strays > 0


@inner
def sample(grids: Array, values: Array, slot: int, x: float, y: float) -> float:
    """A property at a point: one number, or a field interpolated between its nodes."""
    nodes, columns, rows, left, low, scale_x, scale_y = _grid(grids, slot)
    across = (x - left) * scale_x
    up = (y - low) * scale_y
    if nodes == 0.0 or min(min(across, columns - across), min(up, rows - up)) < -1e-6:
        return values[at.MATERIALS + slot]
    column = intp(min(across, columns - 1.0))
    row = intp(min(up, rows - 1.0))
    stride = index(rows) + ONE
    node = index(nodes) + uintp(column) * stride + uintp(row)
    return between(values, node, stride, across - column, up - row)


@inner
def _grid(grids: Array, slot: int) -> tuple[float, ...]:
    row = grids[slot]
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6]


@inner
def between(table: Array, node: int, stride: int, across: float, up: float) -> float:
    """Interpolate in a grid's cell, from its lower left node."""
    low, high = pair_across(table, node, stride, across)
    return low + up * (high - low)
