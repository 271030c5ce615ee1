"""The derivatives of a polyline's factor and lambda by its vertices, from its equilibrium.

At a given factor and lambda, the thrust under a segment and the segment's moment are linear in the
thrust above it. So what a change in one segment does to the last thrust and to the total moment is
known without solving again, and every other vertex can be nudged at once: four slicings give all
the derivatives, whatever the loads.

Vertex ``i`` has the variables ``2 i`` and ``2 i + 1``: its x and y. An end has only the first, its
distance along the ground.
"""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import equilibrium
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import ONE, fixed, inner, outlined, uintp
from otdam.embankment.limit_equilibrium.kernels.convex import (
    ENTRY,
    FACTOR,
    HEADER,
    SCALE,
    X,
    last_of,
)
from otdam.embankment.limit_equilibrium.kernels.creases import place_end
from otdam.embankment.limit_equilibrium.kernels.loading import weigh
from otdam.embankment.limit_equilibrium.kernels.sampling import strengthen
from otdam.embankment.limit_equilibrium.kernels.scoring import (
    SLICED,
    PolylineJob,
    divide,
    penalty,
    solve,
)
from otdam.embankment.limit_equilibrium.kernels.slicing import cut
from otdam.embankment.limit_equilibrium.kernels.vectors import clear, copy

NUDGE = 0.05
"""In gaps, so that no vertex crosses a boundary."""

TINY = 1e-7

# Columns of the table of segments. The thrust under one is CARRIED times that above it plus ADDED,
# and its moment is TURNED times the same plus MOMENT. The four follow again from NUDGED on. Then
# come the thrust above it, and the effects of that under it on the last thrust and the moment.
CARRIED, ADDED, TURNED, MOMENT, NUDGED = range(5)
THRUST, ON_FORCE, ON_MOMENT, SEGMENT_COLUMNS = range(2 * NUDGED, 2 * NUDGED + 4)

# Rows of the derivatives: of the logarithm of the factor, and of lambda.
OF_FACTOR, OF_SCALE = range(2)

Setting = tuple[float, float, float, float]
"""The inverse of the factor, lambda, and the x at the two ends of the interslice function."""


@outlined
def differentiate(
    job: PolylineJob, values: Array, shape: Array, segments: Array, slopes: Array
) -> bool:
    """Fill in the derivatives of the shape that was solved last. False if there are none."""
    last = last_of(shape)
    trial = job.trial
    scale = shape[HEADER, SCALE]
    k = penalty(job, scale) / shape[HEADER, FACTOR]
    nudge = NUDGE * job.gap
    n = int(job.state[SLICED]) if _is_plain(job) else _load(job, values, shape)
    if n == 0:
        return False
    start, end = equilibrium.span(job.slices, n)
    _march(job, shape, n, (k, scale, start, end), segments, CARRIED)
    _link(segments, last)
    by_k = _respond(job, shape, n, (k * (1.0 + TINY), scale, start, end), segments)
    by_scale = _respond(job, shape, n, (k, scale + TINY, start, end), segments)
    by_start = _respond(job, shape, n, (k, scale, start + nudge, end), segments)
    by_end = _respond(job, shape, n, (k, scale, start, end + nudge), segments)
    inverse = TINY / ((by_k[0] * by_scale[1] - by_scale[0] * by_k[1]) * nudge)
    clear(slopes)
    for probe in range(4):
        parity = probe % 2
        axis = probe // 2
        _nudge(job, shape, parity, axis)
        n = _load(job, values, trial)
        if n == 0:
            return False
        _march(job, trial, n, (k, scale, start, end), segments, NUDGED)
        first, final = equilibrium.span(job.slices, n)
        for j in range(last):
            # The ends of the slices stretch the interslice function over all the segments.
            tops = trial[X, j] < job.slices[at.X, 0] <= trial[X, j + 1]
            early = (first - start) / nudge if tops else 0.0
            late = (final - end) / nudge if j == last - 1 else 0.0
            force, moment = _effect(segments[j])
            force += early * by_start[0] + late * by_end[0]
            moment += early * by_start[1] + late * by_end[1]
            v = 2 * (j + (j + parity) % 2) + axis
            slopes[OF_FACTOR, v] += (by_scale[1] * force - by_scale[0] * moment) * inverse
            slopes[OF_SCALE, v] += (by_k[1] * force - by_k[0] * moment) * inverse
    return abs(inverse) < math.inf


@outlined
def _nudge(job: PolylineJob, shape: Array, parity: int, axis: int) -> None:
    trial = job.trial
    copy(shape, trial)
    for i in range(parity, last_of(shape) + 1, 2):
        if 0 < i < last_of(shape):
            trial[axis, i] += NUDGE * job.gap
        elif axis == X:
            place_end(job, trial, min(i, 1), shape[HEADER, ENTRY + min(i, 1)] + NUDGE * job.gap)


@inner
def _is_plain(job: PolylineJob) -> bool:
    """Whether the strengths are known before the equilibrium."""
    laws = job.section.laws
    for material in range(len(laws)):
        if laws[material, at.CURVED]:
            return False
    return len(job.section.water) == 1


@outlined
def _load(job: PolylineJob, values: Array, shape: Array) -> int:
    """Slice and load a shape. Returns the number of slices, or 0."""
    if not _is_plain(job):
        solved = solve(job, values, shape, shape[HEADER, FACTOR]) < math.inf
        return int(job.state[SLICED]) if solved else 0
    count = divide(shape, job.nodes)
    n = cut(job.section, job.nodes, count, values[at.CRACK_DEPTH], job.slices)
    if n > 0:
        weigh(job.section, values, 0, job.slices, n)
        strengthen(job.section, values, job.slices, n)
        equilibrium.resolve(job.slices, n)
    return n


@outlined
def _march(
    job: PolylineJob, shape: Array, n: int, setting: Setting, segments: Array, column: int
) -> None:
    """Fill in four columns of the segments. Moments are about the origin."""
    slices = fixed(job.slices)
    k, scale, start, end = setting
    equilibrium.interslice_shape(job.method, slices, n, start, end)
    equilibrium.recurrence(slices, n, k, scale)
    i = uintp(0)
    for j in range(last_of(shape)):
        carried = 1.0
        added = 0.0
        turned = 0.0
        moment = 0.0
        while i < uintp(n) and slices[at.X, i] <= shape[X, j + 1]:
            lean = scale * slices[at.X, i]
            upper = slices[at.Y, i] + lean * slices[at.SHAPE, i]
            lower = slices[at.Y, i] + lean * slices[at.SHAPE, i + ONE]
            arm = upper - lower * slices[at.CARRIED, i]
            turned += arm * carried
            moment += arm * added + slices[at.MOMENT, i] - lower * slices[at.SPARE, i]
            carried *= slices[at.CARRIED, i]
            added = slices[at.CARRIED, i] * added + slices[at.SPARE, i]
            i += ONE
        segments[j, column + CARRIED] = carried
        segments[j, column + ADDED] = added
        segments[j, column + TURNED] = turned
        segments[j, column + MOMENT] = moment


@inner
def _link(segments: Array, last: int) -> None:
    """Down the segments go the thrusts, and up go their effects."""
    thrust = 0.0
    on_force = 1.0
    on_moment = 0.0
    for j in range(last):
        segments[j, THRUST] = thrust
        thrust = segments[j, CARRIED] * thrust + segments[j, ADDED]
        back = segments[last - 1 - j]
        back[ON_FORCE] = on_force
        back[ON_MOMENT] = on_moment
        on_force *= back[CARRIED]
        on_moment = on_moment * back[CARRIED] + back[TURNED]


@inner
def _effect(segment: Array) -> tuple[float, float]:
    """That of a segment's nudge on the last thrust, and on the total moment."""
    passed = (segment[NUDGED + CARRIED] - segment[CARRIED]) * segment[THRUST]
    passed += segment[NUDGED + ADDED] - segment[ADDED]
    turned = (segment[NUDGED + TURNED] - segment[TURNED]) * segment[THRUST]
    turned += segment[NUDGED + MOMENT] - segment[MOMENT]
    return passed * segment[ON_FORCE], passed * segment[ON_MOMENT] + turned


@outlined
def _respond(
    job: PolylineJob, shape: Array, n: int, setting: Setting, segments: Array
) -> tuple[float, float]:
    """The same of another setting, on all the segments."""
    _march(job, shape, n, setting, segments, NUDGED)
    force = 0.0
    moment = 0.0
    for j in range(last_of(shape)):
        effect = _effect(segments[j])
        force += effect[0]
        moment += effect[1]
    return force, moment
