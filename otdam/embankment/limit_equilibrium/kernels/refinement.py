"""The critical circle of each realisation: the best starting circles, moved downhill.

A trial is ``(factor, entry, exit, depth, anchor)``. The factor of safety has creases where an end
passes a corner of the ground, and where the arc touches another material. Steps stop on a crease,
and an anchored arc stays in touch with its boundary while its ends move.
"""

import math
from typing import NamedTuple

from numba import float32

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium.kernels import circles as arcs
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import screening
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, intp, kernel
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily, Pool, Section

Trial = tuple[float, float, float, float, float]

# Columns of the result, after the arc.
FACTOR, SCALE, STATUS, ENTRY, EXIT, DEPTH, ANCHOR, TRIALS = range(5, 13)
RESULT_COLUMNS = 13

# CircleJob.state goes on after the solver's part. It ends with the last ends tried, and their
# ``bulge_range``.
TRIED, BEST_SCALE, LAST_ENTRY, LAST_EXIT, LEAST, WHOLE, MOST, STATE_SIZE = range(3, 11)

# Columns of a start, after its trial: the interslice scale, the next step, and the first.
START_SCALE, STEP, WIDEST, START_COLUMNS = range(5, 9)

FIRST_STEP = 0.5
LAST_STEP = 0.01
SHRINK = 0.3
"""In stations, or in the spacing of the starting depths."""

MARGIN = 0.06
FLAT = 0.01
"""How far above the lowest estimate a start may lie: a local minimum, and any other."""

PROBE_REACH = 1.5
SCATTER = (0.8191725133961645, 0.6710436067037893, 0.5497004779019703)
"""Their multiples fill a cube evenly: the inverse powers of the root of x^4 = x + 1."""


class CircleJob(NamedTuple):
    """What every trial needs: the problem, and scratch arrays. See ``_probe`` for ``probes``."""

    section: Section
    family: CircleFamily
    method: int
    chords: int
    handicap: float
    probes: int
    nodes: Array
    slices: Array
    state: Array
    model: Array


@kernel
def search(
    job: CircleJob,
    pool: Pool,
    pairs: Indices,
    table: Array,
    first: int,
    found: Array,
    starts: Array,
    results: Array,
) -> None:
    """Fill the results of one screened block of rows. ``starts`` has a row for each start."""
    for lane in range(min(len(found), len(table) - first)):
        values = table[first + lane]
        result = results[first + lane]
        job.state[TRIED] = 0.0
        job.state[LAST_ENTRY] = math.nan
        count = _choose(job, pool, pairs, values, found[lane], starts)
        result[STATUS] = at.UNSOLVED
        if count == 0:
            continue
        best = _probe(job, values, _race(job, values, starts, count))
        result[TRIALS] = job.state[TRIED]
        job.state[at.FACTOR] = 0.0
        if _attempt(job, values, best[1], best[2], best[3], best[4])[0] > best[0] * 1.001:
            # The method converges here only from a neighbour's solution.
            job.state[at.FACTOR], job.state[at.SCALE] = best[0], job.state[BEST_SCALE]
            _attempt(job, values, best[1], best[2], best[3], best[4])
        chord, _, whole, most = _arcs_between(job, values, best[1], best[2])
        for column in range(4):
            result[column] = chord[column]
            result[ENTRY + column] = best[1 + column]
        result[4] = arcs.bulge_of(best[3], whole, most)
        for column in range(3):
            result[FACTOR + column] = job.state[column]


@inner
def _attempt(
    job: CircleJob, values: Array, entry: float, leave: float, depth: float, anchor: float
) -> Trial:
    """Analyse the admissible circle nearest to the one asked for."""
    limits = job.family.limits
    state = job.state
    entry = min(max(entry, limits[arcs.FIRST_ENTRY]), limits[arcs.LAST_ENTRY])
    leave = min(max(leave, limits[arcs.FIRST_EXIT]), limits[arcs.LAST_EXIT])
    chord, least, whole, most = _arcs_between(job, values, entry, leave)
    if least > most:
        return math.inf, entry, leave, depth, anchor
    bulge = arcs.bulge_of(depth, whole, most)
    if anchor >= arcs.BASE:
        touching = arcs.touch(job.family, int(anchor), chord, 0.0)
        bulge, anchor = (touching, anchor) if 0.0 < touching < most else (bulge, -1.0)
    if anchor == arcs.GROUND or bulge <= least:
        bulge = least
        anchor = float(arcs.GROUND)
    bulge = min(bulge, most)
    _, axis, radius = arcs.trace(chord, bulge, job.chords, job.nodes)
    factor, n = analyse(
        job.section, values, job.method, job.nodes, job.chords + 1, axis, radius, job.slices, state
    )
    state[TRIED] += 1.0
    if bulge > whole and not _may_be_cut(job.slices, n, limits[arcs.LEAST_DEPTH]):
        state[at.STATUS] = at.UNSOLVED
    if state[at.STATUS] == at.BISHOP_INSTEAD:
        factor *= job.handicap
    elif state[at.STATUS] != at.SOLVED:
        factor = math.inf
    return factor, entry, leave, arcs.depth_of(bulge, whole, most), anchor


@inner
def _arcs_between(
    job: CircleJob, values: Array, entry: float, leave: float
) -> tuple[arcs.Chord, float, float, float]:
    """The chord and its ``bulge_range``, which is kept for trials that change only the depth."""
    state = job.state
    chord = arcs.chord_at(job.family, entry, leave)
    if entry != state[LAST_ENTRY] or leave != state[LAST_EXIT]:
        state[LAST_ENTRY] = entry
        state[LAST_EXIT] = leave
        bulges = arcs.bulge_range(job.family, chord, values[at.CRACK_DEPTH])
        state[LEAST], state[WHOLE], state[MOST] = bulges
    return chord, state[LEAST], state[WHOLE], state[MOST]


@inner
def _may_be_cut(slices: Array, n: int, least_depth: float) -> bool:
    """Whether what is left of a circle above the floor is thick enough."""
    thickest = 0.0
    for i in range(n):
        thickest = max(thickest, slices[at.TOP, i] - slices[at.Y, i])
    return thickest >= 0.95 * least_depth


@inner
def _choose(
    job: CircleJob, pool: Pool, pairs: Indices, values: Array, estimates: Array, starts: Array
) -> int:
    """Analyse the starts, and count them. An inadmissible circle must not hide its neighbours."""
    circles = pool.circles
    count = 0
    for _ in range(len(circles)):
        count = _shortlist(job.family, circles, pairs, estimates, starts)
        refused = False
        for place in range(count):
            k = int(starts[place, 1])
            job.state[at.FACTOR] = 0.0
            entry = circles[k, screening.ENTRY]
            leave = circles[k, screening.EXIT]
            depth = circles[k, screening.DEPTH]
            anchor = circles[k, screening.ANCHOR]
            trial = _attempt(job, values, entry, leave, depth, anchor)
            _keep(starts, place, trial, job.state[at.SCALE])
            wrong = trial[0] > estimates[k] * (1.0 + 0.5 * MARGIN) + 1e-3
            if wrong and (trial[0] == math.inf or job.state[TRIED] < 8.0 * len(starts)):
                estimates[k] = trial[0]
                refused = True
        if not refused:
            break
    return count


@inner
def _shortlist(
    family: CircleFamily, circles: Array, pairs: Indices, estimates: Array, starts: Array
) -> int:
    """List as (estimate, circle) the lowest local minima, then low circles far from all those.

    A long flat valley can hold a minimum that falls between the starting circles.
    """
    lowest = float32(math.inf)
    count = intp(0)
    last_flat = -1
    for k in range(len(circles)):
        lowest = min(lowest, estimates[k])
    if lowest == math.inf:
        return 0
    highest = float32(lowest * (1.0 + 4.0 * MARGIN))
    for k in range(len(circles)):
        estimate = estimates[k]
        if estimate > highest:
            continue
        if estimate < lowest * (1.0 + FLAT):
            last_flat = k
        if estimate > lowest * _margin(
            circles[k, screening.ENTRY], circles[k, screening.EXIT], 1.0
        ):
            continue
        room = count < len(starts) or estimate < starts[count - 1, 0]
        if room and _is_lowest(family, circles, pairs, estimates, k):
            count = min(count + 1, len(starts))
            place = count - 1
            while place > 0 and starts[place - 1, 0] > estimate:
                starts[place, 0], starts[place, 1] = starts[place - 1, 0], starts[place - 1, 1]
                place -= 1
            starts[place, 0] = estimate
            starts[place, 1] = k
    while count < len(starts):
        limit = lowest * (1.0 + FLAT)
        chosen = -1
        for k in range(last_flat + 1):
            if estimates[k] < limit and _is_remote(family, circles, starts, count, k):
                limit = estimates[k]
                chosen = k
        if chosen < 0:
            break
        starts[count, 0] = limit
        starts[count, 1] = chosen
        count += 1
    return count


@inner
def _margin(entry: float, leave: float, share: float) -> float:
    """One plus a share of the margin, which is wider where the stations are coarse for a slide."""
    return 1.0 + share * MARGIN * min(max(5.0 / (leave - entry), 1.0), 4.0)


@inner
def _is_remote(family: CircleFamily, circles: Array, starts: Array, count: int, k: int) -> bool:
    for place in range(count):
        other = int(starts[place, 1])
        apart = abs(circles[k, screening.DEPTH] - circles[other, screening.DEPTH])
        apart *= family.limits[arcs.DEPTHS]
        for end in (screening.ENTRY, screening.EXIT):
            apart = max(apart, abs(circles[k, end] - circles[other, end]))
        if apart < 1.5:
            return False
    return True


@inner
def _is_lowest(
    family: CircleFamily, circles: Array, pairs: Indices, estimates: Array, k: int
) -> bool:
    """Whether no circle at a neighbouring pair of stations and a similar depth is lower.

    A circle that touches a boundary is compared only with others that touch it.
    """
    entry = int(circles[k, screening.ENTRY])
    leave = math.ceil(circles[k, screening.EXIT])
    anchor = circles[k, screening.ANCHOR]
    reach = 1.01 / family.limits[arcs.DEPTHS]
    size = len(family.stations)
    for i in (entry, entry - 1, entry + 1):
        for j in (leave, leave - 1, leave + 1):
            if 0 <= i < size and 0 <= j < size:
                for listed in range(pairs[i * size + j], pairs[i * size + j + 1]):
                    other = int(circles[listed, screening.BY_ENDS])
                    gap = abs(circles[other, screening.DEPTH] - circles[k, screening.DEPTH])
                    lower = estimates[other] < estimates[k]
                    tied = estimates[other] == estimates[k] and other < k
                    rival = anchor <= arcs.BASE or circles[other, screening.ANCHOR] == anchor
                    if gap <= reach and rival and (lower or tied):
                        return False
    return True


@inner
def _lower(first: Trial, second: Trial) -> Trial:
    return second if second[0] < first[0] else first


@inner
def _keep(starts: Array, place: int, trial: Trial, scale: float) -> None:
    for column in range(5):
        starts[place, column] = trial[column]
    starts[place, START_SCALE] = scale


@inner
def _race(job: CircleJob, values: Array, starts: Array, count: int) -> Trial:
    """Improve the starts side by side, so that only those still in the race are polished."""
    for place in range(count):
        row = starts[place]
        row[STEP] = row[WIDEST] = min(FIRST_STEP, 0.3 * (row[2] - row[1]))
    for _ in range(40 * count):
        place = _next_start(job, starts, count)
        if place < 0:
            break
        row = starts[place]
        job.state[at.FACTOR] = row[0]
        job.state[at.SCALE] = row[START_SCALE]
        trial, row[STEP] = _improve(job, values, _trial(row), row[STEP])
        _keep(starts, place, trial, job.state[at.SCALE])
    row = starts[_leader(starts, count)]
    job.state[BEST_SCALE] = row[START_SCALE]
    return _trial(row)


@inner
def _trial(row: Array) -> Trial:
    return row[0], row[1], row[2], row[3], row[4]


@inner
def _leader(starts: Array, count: int) -> int:
    leader = 0
    for place in range(1, count):
        if starts[place, 0] < starts[leader, 0]:
            leader = place
    return leader


@inner
def _next_start(job: CircleJob, starts: Array, count: int) -> int:
    """The start with the longest step, or -1. Those out of reach, or beside the leader, stop."""
    leader = _leader(starts, count)
    best = starts[leader]
    chosen = -1
    longest = LAST_STEP / FIRST_STEP
    for place in range(count if best[0] > 0.0 else 0):
        row = starts[place]
        share = row[STEP] / row[WIDEST]
        apart = abs(row[1] - best[1]) + abs(row[2] - best[2])
        apart += abs(row[3] - best[3]) * job.family.limits[arcs.DEPTHS]
        hopeless = row[0] > best[0] * _margin(row[1], row[2], share)
        if hopeless or (place != leader and apart < row[WIDEST]):
            row[STEP] = 0.0
        elif share > longest or (share == longest and place == leader):
            chosen = place
            longest = share
    return chosen


@inner
def _probe(job: CircleJob, values: Array, best: Trial) -> Trial:
    """Try circles scattered about the best one, ever closer, for what the steps cannot reach.

    That is a nearby dip in a rough field, or a slope along the edge of a cliff: the factor jumps
    where a rigorous method loses its root.
    """
    depths = job.family.limits[arcs.DEPTHS]
    widest = min(PROBE_REACH, 0.3 * (best[2] - best[1]))
    for k in range(job.probes if 0.0 < best[0] < math.inf else 0):
        reach = 2.0 * widest * 0.1 ** (k / job.probes)
        # Every other probe keeps the exit, which often belongs on a corner.
        entry = best[1] + reach * (k * SCATTER[0] % 1.0 - 0.5)
        leave = best[2] + reach * (k * SCATTER[1] % 1.0 - 0.5) * (k % 2)
        depth = best[3] + reach * (k * SCATTER[2] % 1.0 - 0.5) / depths
        job.state[at.FACTOR], job.state[at.SCALE] = best[0], job.state[BEST_SCALE]
        trial = _attempt(job, values, entry, leave, depth, -1.0)
        if trial[0] < best[0]:
            best = trial
            job.state[BEST_SCALE] = job.state[at.SCALE]
    return best


@inner
def _improve(job: CircleJob, values: Array, here: Trial, step: float) -> tuple[Trial, float]:
    """Try a step each way along each axis, then the minimum of the quadratic through them.

    ``job.model`` holds the quadratic: three rows of second derivatives, each followed by the
    gradient, and a row with the better step along each axis (0 on a crease or a limit).
    """
    model = job.model
    best = here
    for axis in range(3):
        up, creased = _poll(job, values, here, axis, step)
        down, _ = _poll(job, values, here, axis, -step)
        if math.isnan(up[0]):
            up = _attempt(job, values, up[1], up[2], up[3], up[4])
        if math.isnan(down[0]):
            down = _attempt(job, values, down[1], down[2], down[3], down[4])
        best = _lower(_lower(best, up), down)
        ahead = up[1 + axis] - here[1 + axis]
        behind = down[1 + axis] - here[1 + axis]
        for column in range(4):
            model[axis, column] = 1.0 if column == axis else 0.0
        model[3, axis] = 0.0
        if not creased and ahead > 1e-9 and behind < -1e-9 and up[0] + down[0] < math.inf:
            rise = (up[0] - here[0]) / ahead
            fall = (down[0] - here[0]) / behind
            model[axis, axis] = 2.0 * (rise - fall) / (ahead - behind)
            model[axis, 3] = rise - 0.5 * model[axis, axis] * ahead
            model[3, axis] = ahead if up[0] < down[0] else behind
            model[4, axis] = min(up[0], down[0])
    anchor = here[4] if model[3, 2] == 0.0 else -1.0
    for i, j in ((0, 1), (0, 2), (1, 2)):
        if model[3, i] != 0.0 and model[3, j] != 0.0:
            entry = here[1] + (model[3, 0] if i == 0 else 0.0)
            leave = here[2] + (model[3, 1] if i == 1 or j == 1 else 0.0)
            depth = here[3] + (model[3, 2] if j == 2 else 0.0)
            corner = _attempt(job, values, entry, leave, depth, anchor)
            best = _lower(best, corner)
            if corner[0] < math.inf:
                twist = corner[0] - model[4, i] - model[4, j] + here[0]
                model[i, j] = model[j, i] = twist / (model[3, i] * model[3, j])
    depths = job.family.limits[arcs.DEPTHS]
    entry, leave, depth = _newton(model)
    size = max(abs(entry), abs(leave), abs(depth) * depths)
    if step / 8.0 < size < math.inf:
        # Rounded steps keep the circle still under small changes of the inputs, so that finite
        # differences of the factor of safety are those on a fixed surface.
        cut = min(1.0, 3.0 * step / size)
        grain = step / 4.0
        entry = here[1] + round(cut * entry / grain) * grain
        leave = here[2] + round(cut * leave / grain) * grain
        depth = here[3] + round(cut * depth * depths / grain) * grain / depths
        best = _lower(best, _attempt(job, values, entry, leave, depth, anchor))
    moved = max(abs(best[1] - here[1]), abs(best[2] - here[2]))
    moved = max(moved, abs(best[3] - here[3]) * depths if best[4] < 0.0 else 0.0)
    gain = 1.0 - best[0] / here[0]
    if (moved > 0.99 * step or best[4] != here[4]) and gain > 1e-4 * step:
        return best, min(2.0 * step, FIRST_STEP) if moved > 2.9 * step else step
    return best, step * SHRINK


@inner
def _poll(job: CircleJob, values: Array, here: Trial, axis: int, step: float) -> tuple[Trial, bool]:
    """A step along one axis, cut short at a crease; and whether it starts on one.

    The trial's factor is NaN until it is analysed; at a limit, the trial is ``here``.
    """
    family = job.family
    _, entry, leave, depth, anchor = here
    if axis < 2:
        start = here[1 + axis]
        corner = math.floor(start + 1.0) if step > 0.0 else math.ceil(start - 1.0)
        stop = start + step
        creased = start == int(start) and family.stations[int(start), 1] > 0.0
        if not family.limits[2 * axis] <= corner <= family.limits[2 * axis + 1]:
            return here, creased
        if abs(corner - start) < abs(step) and family.stations[int(corner), 1] > 0.0:
            stop = corner
        entry, leave = (stop, leave) if axis == 0 else (entry, stop)
        return (math.nan, entry, leave, depth, anchor), creased
    creased = anchor >= 0.0
    chord, _, whole, most = _arcs_between(job, values, entry, leave)
    deepest = depth >= arcs.depth_of(most, whole, most)
    if (step > 0.0 and deepest) or (step < 0.0 and anchor == arcs.GROUND):
        return here, creased
    stop = depth + step / family.limits[arcs.DEPTHS]
    reached = -1.0
    for group in range(arcs.BASE, len(family.groups) - 1):
        bulge = arcs.touch(family, group, chord, 0.0)
        touching = arcs.depth_of(bulge, whole, most)
        passed = (touching - depth) * (stop - touching) > 0.0 and abs(touching - depth) > 1e-7
        if passed and bulge < most:
            stop = touching
            reached = float(group)
    return (math.nan, entry, leave, stop, reached), creased


@inner
def _newton(model: Array) -> tuple[float, float, float]:
    """The step to the quadratic's minimum; along each axis alone if it has none."""
    a = model[0, 0]
    b = model[1, 1]
    c = model[2, 2]
    ab = model[0, 1]
    ac = model[0, 2]
    bc = model[1, 2]
    for _ in range(6):
        minor = a * b - ab * ab
        determinant = c * minor - a * bc * bc - b * ac * ac + 2.0 * ab * ac * bc
        if a > 0.0 and minor > 0.0 and determinant > 0.0:
            x = -model[0, 3]
            y = -model[1, 3]
            z = -model[2, 3]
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
