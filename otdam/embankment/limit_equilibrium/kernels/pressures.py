"""The pore pressure on the base of each slice."""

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
from otdam.embankment.limit_equilibrium.kernels.layout import TOUCH, Section
from otdam.embankment.limit_equilibrium.kernels.sampling import between, sample


@inner
def pressurise(section: Section, stage: int, slices: Array, n: int) -> None:
    """Fill in the pore pressure of the section's water, and in SPARE the phreatic level."""
    slices = fixed(slices)
    tabulated = section.lines[0, at.ROWS] > 0.0
    start = uintp(0)
    while intp(start) < n:
        stop = index(slices[at.RUN_END, start])
        if tabulated:
            _locate(section, slices, start, stop)
        else:
            _hydrostatic(section, stage, slices, start, stop)
        start = stop
    # The look-ups do not vectorise. They come last so as not to wait for the loops that do.
    table = section.tables[stage]
    for i in range(n if tabulated else 0):
        across = slices[at.ACROSS, i]
        entry = index(slices[at.COLUMN, i])
        node = index(slices[at.NODE, i])
        stride = index(slices[at.PORE, i])
        slices[at.SPARE, i] = table[entry] + across * (table[entry + ONE] - table[entry])
        slices[at.PORE, i] = between(table, node, stride, across, slices[at.UP, i])


@inner
def _hydrostatic(section: Section, stage: int, slices: Array, start: int, stop: int) -> None:
    slices = fixed(slices)
    strip = index(slices[at.STRIP, start])
    left = section.strips[strip, at.LEFT]
    width = section.strips[strip + ONE, at.LEFT] - left
    entry = index(section.strips[strip, at.TABLE])
    level = section.tables[stage, entry]
    slope = (section.tables[stage, entry + ONE] - level) / width
    water = section.water[stage, at.WATER_WEIGHT]
    for i in range(start, stop):
        slices[at.SPARE, i] = level + slope * (slices[at.X, i] - left)
        slices[at.PORE, i] = water * max(slices[at.SPARE, i] - slices[at.Y, i], 0.0)


@inner
def _locate(section: Section, slices: Array, start: int, stop: int) -> None:
    """Where a run of bases lies in its layer's table. PORE gets the length of a column there."""
    slices = fixed(slices)
    strip = section.strips[index(slices[at.STRIP, start])]
    left = strip[at.LEFT]
    scale = strip[at.COLUMNS_PER_METRE]
    last = strip[at.COLUMNS] - 1.0
    levels = strip[at.TABLE]
    lines = section.lines
    line = index(slices[at.LINE, start])
    low = lines[line, at.LEVEL]
    fall = lines[line, at.SLOPE]
    high = lines[line + ONE, at.LEVEL]
    rise = lines[line + ONE, at.SLOPE]
    pressures = lines[line, at.PRESSURES]
    rows = lines[line, at.ROWS]
    for i in range(start, stop):
        offset = slices[at.X, i] - left
        column = np.trunc(min(offset * scale, last))
        base = low + fall * offset
        up = (slices[at.Y, i] - base) / max(high + rise * offset - base, TOUCH) * rows
        up = min(max(up, 0.0), rows)
        row = np.trunc(min(up, rows - 1.0))
        slices[at.COLUMN, i] = levels + column
        slices[at.NODE, i] = pressures + column * (rows + 1.0) + row
        slices[at.PORE, i] = rows + 1.0
        slices[at.ACROSS, i] = offset * scale - column
        slices[at.UP, i] = up - row


@on_demand
def own_pressures(section: Section, values: Array, slices: Array, start: int, stop: int) -> None:
    """Those of a material's ratio or line, once WEIGHT is that over each unit of width."""
    material = intp(slices[at.MATERIAL, start])
    first = material * at.PROPERTIES
    if section.laws[material, at.HAS_RATIO]:
        for i in range(start, stop):
            ru = sample(section.grids, values, first + at.RATIO, slices[at.X, i], slices[at.Y, i])
            slices[at.PORE, i] = ru * slices[at.WEIGHT, i]
        return
    offset = values[at.MATERIALS + first + at.OFFSET]
    for i in range(start, stop):
        depth, share = own_head(section, slices, intp(i))
        slices[at.PORE, i] = section.water[0, at.WATER_WEIGHT] * share * max(depth + offset, 0.0)


@inner
def own_head(section: Section, slices: Array, i: int) -> tuple[float, float]:
    """The depth of a base below its material's line, before any offset; and HEAD_SHARE."""
    line = section.lines[index(slices[at.LINE, i])]
    along = slices[at.X, i] - section.strips[index(slices[at.STRIP, i]), at.LEFT]
    return line[at.HEAD] + line[at.HEAD_SLOPE] * along - slices[at.Y, i], line[at.HEAD_SHARE]
