"""Circles by their two ends on the ground and their bulge.

An arc is ``(entry x, entry y, exit x, exit y, bulge)``, the bulge being its rise over half its
chord. Arcs with the same ends are nested, so every rule on depth is a bound on the bulge. An arc
that dips under the BASE is cut off there when it is sliced.

In a ``CircleFamily``, ``ground`` has rows (distance along the ground, x, y) and ``stations`` rows
(distance, 1 at a corner). An end is placed by a fractional station number. ``segments`` has rows
(x0, y0, x1, y1), which ``groups`` divides into the lines that arcs may touch.
"""

import math

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, intp, kernel
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily, Section
from otdam.embankment.limit_equilibrium.kernels.loading import weigh
from otdam.embankment.limit_equilibrium.kernels.slicing import cut

Chord = tuple[float, float, float, float]

# Groups of segments: what no arc may cross, the ground, what every arc must reach, the floor at
# which arcs are cut off, and then the boundaries between materials. Numba would compile a kernel
# anew for each int literal.
FLOOR, GROUND, TARGET, BASE = np.arange(4)

# CircleFamily.limits: station numbers, the least depth, and the depths between two stations.
FIRST_ENTRY, LAST_ENTRY, FIRST_EXIT, LAST_EXIT, LEAST_DEPTH, DEPTHS = range(6)

LEAST_BULGE = 1e-3
STEEPEST = math.radians(89.5)
NEVER = 2.0
"""A bulge beyond any arc's."""

CLEARANCE = 1e-5
"""In half chords. A circle right through a corner of the ground would cut out two masses."""

SPAN = 1.5
"""Past a depth of 1, the bulge grows by this many times the greatest for each unit of depth."""


@kernel
def chord_at(family: CircleFamily, entry: float, leave: float) -> Chord:
    """The two ends of a circle, from their station numbers."""
    return _point(family, entry) + _point(family, leave)


@inner
def _point(family: CircleFamily, number: float) -> tuple[float, float]:
    stations = family.stations
    ground = family.ground
    k = min(int(number), len(stations) - 2)
    along = stations[k, 0] + (number - k) * (stations[k + 1, 0] - stations[k, 0])
    k = 0
    while k < len(ground) - 2 and ground[k + 1, 0] <= along:
        k += 1
    share = (along - ground[k, 0]) / (ground[k + 1, 0] - ground[k, 0])
    return (
        ground[k, 1] + share * (ground[k + 1, 1] - ground[k, 1]),
        ground[k, 2] + share * (ground[k + 1, 2] - ground[k, 2]),
    )


@inner
def _from_chord(chord: Chord, x: float, y: float) -> tuple[float, float]:
    """A point along the chord from its middle, and below it, in half chords."""
    run = chord[2] - chord[0]
    rise = chord[3] - chord[1]
    x = x - 0.5 * (chord[0] + chord[2])
    y = y - 0.5 * (chord[1] + chord[3])
    scale = 2.0 / (run * run + rise * rise)
    return (x * run + y * rise) * scale, (x * rise - y * run) * scale


@inner
def _bulge(height: float) -> float:
    """From the height of the centre over the chord, in half chords."""
    return 1.0 / (height + math.sqrt(height * height + 1.0)) if height >= 0.0 else NEVER


@inner
def bulge_through(chord: Chord, x: float, y: float) -> float:
    """The bulge of the arc through a point; 0 if that is not below the chord."""
    along, below = _from_chord(chord, x, y)
    return _bulge((1.0 - along * along - below * below) / (2.0 * below)) if below > 1e-9 else 0.0


@kernel
def touch(family: CircleFamily, group: int, chord: Chord, drop: float) -> float:
    """The bulge at which an arc first meets a group of segments, lowered by ``drop``."""
    segments = family.segments
    height = -1.0
    for k in range(family.groups[group], family.groups[group + 1]):
        x0 = segments[k, 0]
        x1 = segments[k, 2]
        if max(x0, x1) < chord[0] or min(x0, x1) > chord[2]:
            continue
        p, q = _from_chord(chord, x0, segments[k, 1] - drop)
        dp, dq = _from_chord(chord, x1, segments[k, 3] - drop)
        if q <= 1e-12 and dq <= 1e-12:
            continue
        crossing = q <= 1e-12 or dq <= 1e-12
        dp = dp - p
        dq = dq - q
        if crossing and abs(p - q * dp / dq) < 1.0 - 1e-9:
            return 0.0
        # The highest centre belongs to an end of the segment, or to where an arc is tangent.
        square = dp * dp + dq * dq
        constant = (2.0 * (p * dp + q * dq) * q + (1.0 - p * p - q * q) * dq) / square
        root = math.sqrt(max(q * q - dq * constant, 0.0))
        tangent = -constant / (q + root) if q > 0.0 else (root - q) / dq
        for share in (0.0, 1.0, min(max(tangent, 0.0), 1.0)):
            along = p + share * dp
            below = q + share * dq
            if below > 1e-12:
                height = max(height, (1.0 - along * along - below * below) / (2.0 * below))
    return _bulge(height)


@kernel
def bulge_range(family: CircleFamily, chord: Chord, crack: float) -> tuple[float, float, float]:
    """The least admissible bulge, the greatest of a whole arc, and the greatest of all.

    There is none if the first is above the last.
    """
    run = chord[2] - chord[0]
    fall = chord[1] - chord[3]
    if run <= 1e-6 or fall <= 1e-6 * run:
        return NEVER, 0.0, 0.0
    # The arc may not overhang at its entry: tan((STEEPEST - dip of the chord) / 2).
    half = fall / (run + math.sqrt(run * run + fall * fall))
    steepest = math.tan(STEEPEST / 2.0)
    most = min((steepest - half) / (1.0 + steepest * half), touch(family, FLOOR, chord, 0.0))
    least = touch(family, GROUND, chord, family.limits[LEAST_DEPTH] + 1.05 * crack)
    if family.groups[TARGET] < family.groups[TARGET + 1]:
        least = max(least, touch(family, TARGET, chord, 0.0))
    ground = family.ground
    for k in range(len(ground)):
        # The arc must pass under every corner of the ground between its ends.
        if chord[0] + 1e-9 < ground[k, 1] < chord[2] - 1e-9:
            p, q = _from_chord(chord, ground[k, 1], ground[k, 2])
            if q > 1e-9:
                q += CLEARANCE
                least = max(least, _bulge((1.0 - p * p - q * q) / (2.0 * q)))
    return max(least, LEAST_BULGE), min(most, touch(family, BASE, chord, 0.0)), most


@inner
def depth_of(bulge: float, whole: float, most: float) -> float:
    """An arc's depth: 0 on its chord, 1 for the deepest whole arc, and more if it is cut off."""
    if bulge < whole:
        return bulge / whole
    return 1.0 + (bulge - whole) / (SPAN * most)


@inner
def bulge_of(depth: float, whole: float, most: float) -> float:
    """The inverse of ``depth_of``, up to the greatest bulge."""
    return depth * whole if depth <= 1.0 else min(whole + (depth - 1.0) * SPAN * most, most)


@kernel
def trace(chord: Chord, bulge: float, count: int, nodes: Array) -> tuple[float, float, float]:
    """Divide an arc into ``count`` chords of nearly equal length; return its centre and radius."""
    step = 2.0 * bulge / count
    for i in range(count + 1):
        nodes[0, i], nodes[1, i] = point_on(chord, bulge, i * step - bulge)
    run = 0.5 * (chord[2] - chord[0])
    rise = 0.5 * (chord[3] - chord[1])
    radius = (1.0 + bulge * bulge) / (2.0 * bulge)
    height = radius - bulge
    x = chord[0] + run - height * rise
    y = chord[1] + rise + height * run
    return x, y, radius * math.sqrt(run * run + rise * rise)


@inner
def point_on(chord: Chord, bulge: float, half: float) -> tuple[float, float]:
    """A point of an arc by the tangent of half its angle from the middle: -bulge to bulge."""
    run = 0.5 * (chord[2] - chord[0])
    rise = 0.5 * (chord[3] - chord[1])
    along = half * (bulge + 1.0 / bulge) / (1.0 + half * half)
    below = bulge - half * along
    return chord[0] + run + along * run + below * rise, chord[1] + rise + along * rise - below * run


@kernel
def analyse_arcs(
    section: Section,
    table: Array,
    method: int,
    arcs: Array,
    count: int,
    nodes: Array,
    slices: Array,
    states: Array,
) -> None:
    """Share the rows of ``table`` evenly among the arcs, and fill a solver's state for each."""
    each = len(table) // len(arcs)
    for k in range(len(arcs)):
        chord = (arcs[k, 0], arcs[k, 1], arcs[k, 2], arcs[k, 3])
        _, axis, radius = trace(chord, arcs[k, 4], count, nodes)
        for row in range(k * each, (k + 1) * each):
            state = states[row]
            state[at.FACTOR] = 0.0
            state[at.STATUS] = at.UNSOLVED
            if radius > 0.0:
                analyse(section, table[row], method, nodes, count + 1, axis, radius, slices, state)


@kernel
def admit(family: CircleFamily, arcs: Array, crack: float) -> None:
    """Turn to NaN the bulge of each arc that is too shallow or too deep."""
    for k in range(len(arcs)):
        chord = (arcs[k, 0], arcs[k, 1], arcs[k, 2], arcs[k, 3])
        least, _, most = bulge_range(family, chord, crack)
        if not least * (1.0 - 1e-6) <= arcs[k, 4] <= most * (1.0 + 1e-6):
            arcs[k, 4] = math.nan


@kernel
def flag_shallow(family: CircleFamily, arcs: Array, table: Array, shallow: Mask) -> None:
    """Mark the arcs that are barely deeper than the least depth."""
    for k in range(len(arcs)):
        chord = (arcs[k, 0], arcs[k, 1], arcs[k, 2], arcs[k, 3])
        depth = 1.01 * family.limits[LEAST_DEPTH] + 1.05 * table[k, at.CRACK_DEPTH]
        shallow[k] = arcs[k, 4] <= touch(family, GROUND, chord, depth)


@kernel
def load_arcs(
    section: Section,
    values: Array,
    arcs: Array,
    count: int,
    nodes: Array,
    slices: Array,
    loaded: Array,
    counts: Indices,
) -> None:
    """Fill ``loaded[row, arc, slice]`` from the slice tables, with moments over the radius.

    The width and the loads of a cut-off base are scaled by its lever arm over the radius.
    """
    for k in range(len(arcs)):
        chord = (arcs[k, 0], arcs[k, 1], arcs[k, 2], arcs[k, 3])
        _, axis, radius = trace(chord, arcs[k, 4], count, nodes)
        n = cut(section, nodes, count + 1, values[at.CRACK_DEPTH], slices) if radius > 0.0 else 0
        counts[k] = n
        if not 0 < n <= loaded.shape[2]:
            continue
        weigh(section, values, intp(0), slices, n)
        for i in range(n):
            for row in range(len(loaded)):
                loaded[row, k, i] = slices[row, i]
            loaded[at.MOMENT, k, i] /= radius
            if slices[at.LIFTED, i]:
                for row in (at.WIDTH, at.VERTICAL, at.HORIZONTAL):
                    loaded[row, k, i] *= (axis - slices[at.Y, i]) / (slices[at.COS, i] * radius)
