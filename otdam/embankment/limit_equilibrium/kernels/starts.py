"""Lays out the starting circles of a search."""

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels.circles import (
    BASE,
    DEPTHS,
    GROUND,
    NEVER,
    TARGET,
    Chord,
    bulge_of,
    bulge_range,
    chord_at,
    depth_of,
    touch,
)
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily


@kernel
def lay_out(family: CircleFamily, crack: float, ends: Array, circles: Array) -> int:
    """List the starting circles as rows (arc, entry, exit, depth, anchor), and count them.

    Each pair of ``ends`` gets its shallowest arc, arcs at even depths, and the arcs that touch the
    base or a boundary between materials: the critical circle of a weak layer follows its base.
    A grazing pair gets only the first that touches. The anchor is the group that is
    touched, or -1.
    """
    count = 0
    depths = int(family.limits[DEPTHS])
    groups = len(family.groups) - 1
    for pair in range(len(ends)):
        entry = ends[pair, 0]
        leave = ends[pair, 1]
        chord = chord_at(family, entry, leave)
        least, whole, most = bulge_range(family, chord, crack)
        first = int(TARGET)
        stop = groups + 2 * depths
        if ends[pair, 2]:
            first = _first_touched(family, chord, least)
            stop = first + 1
        for k in range(first, stop if least <= most else 0):
            if k == TARGET:
                anchor = int(GROUND)
                bulge = least
            elif k < groups:
                anchor = k
                bulge = touch(family, k, chord, 0.0)
            else:
                step = k - groups + 1
                anchor = -1
                bulge = bulge_of(step / depths, whole, most)
                if (step > depths and bulge == most) or (step == depths and whole < most):
                    continue
                if step < depths and _is_taken(family, chord, bulge, 0.1 * whole / depths):
                    continue
            if anchor == GROUND or least < bulge <= most:
                if count < len(circles):
                    row = (*chord, bulge, entry, leave, depth_of(bulge, whole, most), float(anchor))
                    for column in range(9):
                        circles[count, column] = row[column]
                count += 1
    return count


@inner
def _first_touched(family: CircleFamily, chord: Chord, least: float) -> int:
    """The base or the boundary that a deepening arc meets first."""
    first = int(BASE)
    lowest = NEVER
    for group in range(BASE, len(family.groups) - 1):
        bulge = touch(family, group, chord, 0.0)
        if least < bulge < lowest:
            first = group
            lowest = bulge
    return first


@inner
def _is_taken(family: CircleFamily, chord: Chord, bulge: float, reach: float) -> bool:
    """Whether a touching arc is almost this one: rounding would then decide which is lower."""
    for group in range(BASE + 1, len(family.groups) - 1):
        if abs(touch(family, group, chord, 0.0) - bulge) < reach:
            return True
    return False
