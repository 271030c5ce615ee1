"""The critical circle of each realisation: the best starting circles race downhill."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import circles as arcs
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import screening, shortlist, stepping
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel
from otdam.embankment.limit_equilibrium.kernels.layout import Pool
from otdam.embankment.limit_equilibrium.kernels.shortlist import MARGIN, Neighbourhood
from otdam.embankment.limit_equilibrium.kernels.tides import Tide, follow
from otdam.embankment.limit_equilibrium.kernels.trials import (
    FREE,
    LAST_ENTRY,
    TRIED,
    CircleJob,
    Trial,
    arcs_between,
    attempt,
)

# Columns of the result, after the arc.
FACTOR, SCALE, STATUS, ENTRY, EXIT, DEPTH, ANCHOR, TRIALS = range(5, 13)
RESULT_COLUMNS = 13

LAST_STEP = 0.02
"""As a share of a start's first."""

PROBE_REACH = 1.5
SCATTER = (0.8191725133961645, 0.6710436067037893, 0.5497004779019703)
"""Their multiples fill a cube evenly: the inverse powers of the root of x^4 = x + 1."""


class Workspace(NamedTuple):
    """The sliced starting circles, the two arrays of ``screen``, and a row for each start."""

    pool: Pool
    lists: Neighbourhood
    block: Array
    estimates: Array
    starts: Array


@kernel
def search(
    job: CircleJob, room: Workspace, tide: Tide, table: Array, first: int, stop: int, results: Array
) -> None:
    """Fill the results of some rows. Calls must take the rows in order, to share their screening.

    If the ``tide`` has shares, they are those of these rows, and ``job.section`` is scratch.
    """
    for row in range(first, stop):
        lane = row % screening.LANES
        if lane == 0:
            screening.screen(room.pool, table, row, room.block, room.estimates)
        if len(tide.shares):
            follow(tide, row - first, job.section)
        values = table[row]
        job.state[TRIED] = 0.0
        job.state[LAST_ENTRY] = math.nan
        results[row, STATUS] = at.UNSOLVED
        count = _line_up(job, values, room, room.estimates[lane])
        if count > 0:
            winner = room.starts[_race(job, values, room.starts, count)]
            _probe(job, values, winner)
            _report(job, values, stepping.best_of(winner), results[row])


@inner
def _line_up(job: CircleJob, values: Array, room: Workspace, estimates: Array) -> int:
    """Analyse the starts, and count them.

    An estimate that proves too low is corrected, and the choice made again: it would hide others.
    """
    circles = room.pool.circles
    starts = room.starts
    count = 0
    for _ in range(len(circles)):
        count = shortlist.choose(job.family, circles, room.lists, estimates)
        refused = False
        for place in range(count):
            k = room.lists.chosen[place]
            entry = circles[k, screening.ENTRY]
            leave = circles[k, screening.EXIT]
            depth = circles[k, screening.DEPTH]
            circle = Trial(entry, leave, depth, circles[k, screening.ANCHOR], 0.0, 0.0)
            stepping.begin(job, values, starts[place], circle)
            starts[place, stepping.MARGIN] = room.lists.margins[k] - 1.0
            factor = starts[place, stepping.FACTOR]
            allowed = 0.5 * MARGIN if job.state[TRIED] < 8.0 * len(starts) else MARGIN
            if factor > estimates[k] * (1.0 + allowed) + 1e-3:
                estimates[k] = factor
                refused = True
        if not refused:
            break
    return count


@inner
def _race(job: CircleJob, values: Array, starts: Array, count: int) -> int:
    """Improve the starts side by side, so that only those still in the race are polished."""
    for _ in range(40 * count):
        leader = _leader(starts, count)
        place = _next_start(job, starts, count, leader)
        if place < 0:
            break
        stepping.improve(job, values, starts[place], starts[leader, stepping.FACTOR])
    return _leader(starts, count)


@inner
def _leader(starts: Array, count: int) -> int:
    leader = 0
    for place in range(1, count):
        if starts[place, stepping.FACTOR] < starts[leader, stepping.FACTOR]:
            leader = place
    return leader


@inner
def _next_start(job: CircleJob, starts: Array, count: int, leader: int) -> int:
    """The start with the longest step, or -1. Those out of reach, or beside the leader, stop."""
    best = stepping.best_of(starts[leader])
    chosen = -1
    longest = LAST_STEP
    for place in range(count if best.factor > 0.0 else 0):
        start = starts[place]
        own = stepping.best_of(start)
        share = start[stepping.STEP] / start[stepping.WIDEST]
        apart = abs(own.entry - best.entry) + abs(own.leave - best.leave)
        apart += abs(own.depth - best.depth) * job.family.limits[arcs.DEPTHS]
        hope = best.factor * share * 0.75 * start[stepping.MARGIN]
        hopeless = own.factor - min(hope, start[stepping.HOPE]) > best.factor
        if hopeless or (place != leader and apart < 1.6 * start[stepping.WIDEST]):
            start[stepping.STEP] = 0.0
        elif share > longest or (share == longest and place == leader):
            chosen = place
            longest = share
    return chosen


@inner
def _probe(job: CircleJob, values: Array, start: Array) -> None:
    """Try circles scattered about the best one, ever closer, for what the steps cannot reach.

    That is a nearby dip in a rough field, or a slope along the edge of a cliff: the factor jumps
    where a rigorous method loses its root.
    """
    depths = job.family.limits[arcs.DEPTHS]
    widest = min(PROBE_REACH, 0.3 * (start[stepping.EXIT] - start[stepping.ENTRY]))
    for k in range(job.probes if 0.0 < start[stepping.FACTOR] < math.inf else 0):
        best = stepping.best_of(start)
        reach = 2.0 * widest * 0.1 ** (k / job.probes)
        # Every other probe keeps the exit, which often belongs on a corner.
        entry = best.entry + reach * _scattered(k, SCATTER[0])
        leave = best.leave + reach * _scattered(k, SCATTER[1]) * (k & 1)
        depth = best.depth + reach * _scattered(k, SCATTER[2]) / depths
        stepping.offer(
            job, values, start, Trial(entry, leave, depth, FREE, best.factor, best.scale)
        )


@inner
def _scattered(k: int, step: float) -> float:
    return k * step - math.floor(k * step) - 0.5


@inner
def _report(job: CircleJob, values: Array, best: Trial, result: Array) -> None:
    """Solve the best circle from scratch, as it would be if it were given."""
    result[TRIALS] = job.state[TRIED]
    afresh = Trial(best.entry, best.leave, best.depth, best.anchor, 0.0, 0.0)
    if attempt(job, values, afresh).factor > best.factor * 1.001:
        # The method converges here only from a neighbour's solution.
        attempt(job, values, best)
    chord, _, whole, most = arcs_between(job, values, best.entry, best.leave)
    for column in range(4):
        result[column] = chord[column]
        result[ENTRY + column] = best[column]
    result[4] = arcs.bulge_of(best.depth, whole, most)
    for column in range(3):
        result[FACTOR + column] = job.state[column]
