"""Moves one start of a circular search downhill, a step at a time.

The factor of safety has creases where an end passes a corner of the ground, and where the arc
touches another material. Steps stop on a crease, and an anchored arc stays in touch with its
boundary while its ends move.
"""

import math

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import circles as arcs
from otdam.embankment.limit_equilibrium.kernels.compiling import inner
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily
from otdam.embankment.limit_equilibrium.kernels.trials import (
    FREE,
    PIVOTED,
    CircleJob,
    Trial,
    arcs_between,
    attempt,
    is_smooth,
    pivot_on,
)

# Columns of a start: its best trial so far, and whether that ``is_smooth``; its next step and its
# first; the share that it may gain at first, and what it may after its last step; and for each pair
# of axes their mixed derivative over the root of their own two, or NaN.
ENTRY, EXIT, DEPTH, ANCHOR, FACTOR, SCALE, SMOOTH, STEP, WIDEST, MARGIN, HOPE, TWIST = range(12)
START_COLUMNS = TWIST + 3

# Rows of CircleJob.model, which has a column for each axis: the quadratic's second and first
# derivatives, the mixed one of the other two axes, the better of the two steps (0 on a crease or a
# limit), and what that step adds to the factor and to the interslice scale.
CURVATURE, SLOPE, MIXED, OFFSET, RISE, DRIFT, MODEL_ROWS = range(7)

FIRST_STEP = 0.5
"""In stations, or in the spacing of the starting depths."""

SHRINK = 0.3
SMOOTH_SHRINK = 0.12
"""The second holds in one uniform soil, once the quadratic has predicted the factor well."""

SMALL_SLIDE = 5.0
"""In stations. In one uniform soil, a shorter slide grows and shrinks in the same shape."""

FINE_STEP = 0.1
"""Shorter steps look for the crease just under a boundary."""

GRAIN = 1 / 4
SMOOTH_GRAIN = 1 / 16
"""A leap is a whole multiple of this share of the step. That keeps the circle still under small
changes of the inputs, so that finite differences of the factor are those on a fixed surface."""

WORTHWHILE = 1.5e-3
STEEP = 0.015
"""A step keeps its length if it gains this share of the factor for each station: the first if it
went all the way, and the second in one uniform soil, where a narrow valley may stop it short."""


@inner
def best_of(start: Array) -> Trial:
    return Trial(
        start[ENTRY], start[EXIT], start[DEPTH], start[ANCHOR], start[FACTOR], start[SCALE]
    )


@inner
def begin(job: CircleJob, values: Array, start: Array, circle: Trial) -> None:
    """Make a start of a circle."""
    _keep(start, attempt(job, values, circle))
    start[SMOOTH] = is_smooth(job, values)
    start[STEP] = start[WIDEST] = min(FIRST_STEP, 0.3 * (start[EXIT] - start[ENTRY]))
    start[HOPE] = math.inf
    _forget_twists(start)


@inner
def _forget_twists(start: Array) -> None:
    for axis in range(3):
        start[TWIST + axis] = math.nan


@inner
def _keep(start: Array, trial: Trial) -> None:
    start[ENTRY], start[EXIT], start[DEPTH], start[ANCHOR], start[FACTOR], start[SCALE] = trial


@inner
def offer(job: CircleJob, values: Array, start: Array, asked: Trial) -> Trial:
    """Analyse a circle, and move the start there if it is lower."""
    trial = attempt(job, values, asked)
    if trial.factor < start[FACTOR]:
        _keep(start, trial)
        start[SMOOTH] = is_smooth(job, values)
    return trial


@inner
def improve(job: CircleJob, values: Array, start: Array, rival: float) -> None:
    """Try a step each way along each axis, then the minimum of the quadratic through them.

    A start stops, with a step of 0, if the first of these leave it far above its ``rival``.
    """
    here = best_of(start)
    step = start[STEP]
    smooth = start[SMOOTH] > 0.0
    pivot_on(job, values, here, smooth and here.leave - here.entry < SMALL_SLIDE)
    bowl = 0.0
    for axis in range(3):
        bowl += _fit_axis(job, values, start, here, axis)
    # The shares in both hopes are tuned on Guo's dam and on three zoned ones.
    hope = 0.25 * bowl + 0.5 * (here.factor - start[FACTOR]) + 0.01 * step * here.factor
    if start[FACTOR] - hope > rival:
        start[STEP] = 0.0
        return
    for axis in range(3):
        _fit_pair(job, values, start, here, axis)
    miss = _leap(job, values, start, here, step * (SMOOTH_GRAIN if smooth else GRAIN))
    start[HOPE] = bowl + 0.005 * step * here.factor
    moved = _distance(job.family, here, best_of(start))
    descent = (1.0 - start[FACTOR] / here.factor) / step
    landed = start[ANCHOR] != here.anchor
    steep = smooth and descent > STEEP
    if landed or steep or start[SMOOTH] != smooth or 0.3 * bowl < miss < math.inf:
        _forget_twists(start)
    if steep or (descent > WORTHWHILE and (moved > 0.99 * step or landed)):
        start[STEP] = min(2.0 * step, FIRST_STEP) if moved > 2.9 * step else step
    else:
        start[STEP] *= SMOOTH_SHRINK if smooth and miss < 0.05 * bowl else SHRINK


@inner
def _distance(family: CircleFamily, first: Trial, second: Trial) -> float:
    """The longest step along an axis between two circles. An anchored depth merely follows."""
    along = max(abs(second.entry - first.entry), abs(second.leave - first.leave))
    down = abs(second.depth - first.depth) * family.limits[arcs.DEPTHS]
    return max(along, down) if second.anchor == FREE else along


@inner
def _leap(job: CircleJob, values: Array, start: Array, here: Trial, grain: float) -> float:
    """Try the quadratic's minimum, at most three steps away; returns the error of its forecast."""
    depths = job.family.limits[arcs.DEPTHS]
    entry, leave, depth = _newton(job.model)
    size = max(max(abs(entry), abs(leave)), abs(depth) * depths)
    if not 0.5 * grain < size < math.inf:
        return math.inf
    grains = min(1.0, 3.0 * start[STEP] / size) / grain
    entry = math.floor(entry * grains + 0.5) * grain
    leave = math.floor(leave * grains + 0.5) * grain
    depth = math.floor(depth * grains * depths + 0.5) * grain / depths
    asked = _moved(job.model, here, entry, leave, depth)
    return abs(offer(job, values, start, asked).factor - asked.factor)


@inner
def _fit_axis(job: CircleJob, values: Array, start: Array, here: Trial, axis: int) -> float:
    """Fit a parabola through a step each way; returns its rise over a step, slope aside."""
    model = job.model
    up = _poll(job, values, start, here, axis, start[STEP], here.scale)
    mirrored = 2.0 * here.scale - up.scale if up.factor < math.inf else here.scale
    down = _poll(job, values, start, here, axis, -start[STEP], mirrored)
    ahead = up[axis] - here[axis]
    behind = down[axis] - here[axis]
    for row in range(MODEL_ROWS):
        model[row, axis] = row == CURVATURE
    smooth = ahead > 1e-9 and behind < -1e-9 and not _on_crease(job.family, here, axis)
    if not smooth or up.factor + down.factor == math.inf:
        return 0.0
    rise = (up.factor - here.factor) / ahead
    fall = (down.factor - here.factor) / behind
    better = up if up.factor < down.factor else down
    model[CURVATURE, axis] = 2.0 * (rise - fall) / (ahead - behind)
    model[SLOPE, axis] = rise - 0.5 * model[CURVATURE, axis] * ahead
    model[OFFSET, axis] = better[axis] - here[axis]
    model[RISE, axis] = better.factor - here.factor
    model[DRIFT, axis] = (up.scale - down.scale) / (ahead - behind)
    return 0.25 * abs(rise - fall) * (ahead - behind)


@inner
def _on_crease(family: CircleFamily, here: Trial, axis: int) -> bool:
    if axis == 2:
        return here.anchor != FREE
    station = int(here[axis])
    return here[axis] == station and family.stations[station, 1] > 0.0


@inner
def _poll(
    job: CircleJob, values: Array, start: Array, here: Trial, axis: int, step: float, scale: float
) -> Trial:
    """A step along one axis, cut short at a crease. At a limit, it stays ``here``."""
    entry = _slid(job.family, here.entry, axis, step) if axis == 0 else here.entry
    leave = _slid(job.family, here.leave, axis, step) if axis == 1 else here.leave
    depth, anchor = _deepened(job, values, here, step) if axis == 2 else _following(here, 0.0)
    asked = Trial(entry, leave, depth, anchor, here.factor, scale)
    return here if asked[axis] == here[axis] else offer(job, values, start, asked)


@inner
def _following(here: Trial, deeper: float) -> tuple[float, float]:
    """The depth and the anchor to ask for when the ends move."""
    return (deeper, PIVOTED) if here.anchor == FREE else (here.depth, here.anchor)


@inner
def _slid(family: CircleFamily, end: float, axis: int, step: float) -> float:
    """An end after a step along the ground."""
    station = math.floor(end + 1.0) if step > 0.0 else math.ceil(end - 1.0)
    if not family.limits[2 * axis] <= station <= family.limits[2 * axis + 1]:
        return end
    if abs(station - end) < abs(step) and family.stations[station, 1] > 0.0:
        return station
    return end + step


@inner
def _deepened(job: CircleJob, values: Array, here: Trial, step: float) -> tuple[float, float]:
    """The depth and the anchor after a step down, or up."""
    family = job.family
    depth = here.depth
    if here.anchor == (arcs.FLOOR if step > 0.0 else arcs.GROUND):
        return depth, here.anchor
    chord, _, whole, most = arcs_between(job, values, here.entry, here.leave)
    if 0.0 < step < FINE_STEP and here.anchor > arcs.BASE:
        # The chords reach a boundary a little after their arc does, and the crease is there.
        step *= 0.25
    stop = depth + step / family.limits[arcs.DEPTHS]
    anchor = FREE
    for group in range(arcs.BASE, len(family.groups) - 1):
        bulge = arcs.touch(family, group, chord, 0.0)
        touching = arcs.depth_of(bulge, whole, most)
        passed = (touching - depth) * (stop - touching) > 0.0 and abs(touching - depth) > 1e-7
        if passed and bulge < most:
            stop = touching
            anchor = float(group)
    return stop, anchor


@inner
def _fit_pair(job: CircleJob, values: Array, start: Array, here: Trial, fixed: int) -> None:
    """The mixed derivative of the two other axes: as last time, or from a step along both."""
    model = job.model
    first = 1 if fixed == 0 else 0
    second = 3 - fixed - first
    area = model[OFFSET, first] * model[OFFSET, second]
    if area == 0.0:
        return
    usual = math.sqrt(abs(model[CURVATURE, first] * model[CURVATURE, second]))
    if abs(start[TWIST + fixed]) < 1.0:
        model[MIXED, fixed] = start[TWIST + fixed] * usual
        return
    entry = model[OFFSET, 0] * (fixed != 0)
    leave = model[OFFSET, 1] * (fixed != 1)
    depth = model[OFFSET, 2] * (fixed != 2)
    factor = offer(job, values, start, _moved(model, here, entry, leave, depth)).factor
    if factor < math.inf:
        untwisted = here.factor + model[RISE, first] + model[RISE, second]
        model[MIXED, fixed] = (factor - untwisted) / area
        start[TWIST + fixed] = model[MIXED, fixed] / usual


@inner
def _moved(model: Array, here: Trial, entry: float, leave: float, depth: float) -> Trial:
    """The circle so far from ``here``, with the factor and scale that the model expects."""
    factor = here.factor + model[MIXED, 0] * leave * depth
    factor += (model[MIXED, 1] * depth + model[MIXED, 2] * leave) * entry
    scale = here.scale
    move = entry, leave, depth
    for axis in range(3):
        factor += (model[SLOPE, axis] + 0.5 * model[CURVATURE, axis] * move[axis]) * move[axis]
        scale += model[DRIFT, axis] * move[axis]
    factor = min(max(factor, 0.9 * here.factor), 1.1 * here.factor)
    depth, anchor = _following(here, depth)
    return Trial(here.entry + entry, here.leave + leave, depth, anchor, factor, scale)


@inner
def _newton(model: Array) -> tuple[float, float, float]:
    """The step to the quadratic's minimum. If it has none, it is made steeper until it has."""
    a = model[CURVATURE, 0]
    b = model[CURVATURE, 1]
    c = model[CURVATURE, 2]
    bc = model[MIXED, 0]
    ac = model[MIXED, 1]
    ab = model[MIXED, 2]
    for _ in range(6):
        minor = a * b - ab * ab
        determinant = c * minor - a * bc * bc - b * ac * ac + 2.0 * ab * ac * bc
        if a > 0.0 and minor > 0.0 and determinant > 0.0:
            x = -model[SLOPE, 0]
            y = -model[SLOPE, 1]
            z = -model[SLOPE, 2]
            xy = ac * bc - ab * c
            xz = ab * bc - ac * b
            yz = ab * ac - a * bc
            return (
                ((b * c - bc * bc) * x + xy * y + xz * z) / determinant,
                (xy * x + (a * c - ac * ac) * y + yz * z) / determinant,
                (xz * x + yz * y + minor * z) / determinant,
            )
        a = 1.4 * abs(a) + 1e-12
        b = 1.4 * abs(b) + 1e-12
        c = 1.4 * abs(c) + 1e-12
    return 0.0, 0.0, 0.0
