"""The critical polyline of each realisation: the best starts, moved downhill and subdivided."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.limit_equilibrium.kernels import moves
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel
from otdam.embankment.limit_equilibrium.kernels.convex import (
    COUNT,
    ENTRY,
    FACTOR,
    HEADER,
    PolylineJob,
    X,
    Y,
    assess,
    copy,
    place_end,
)

FIRST_STEP = 0.06
LAST_STEP = 0.004
"""As shares of the chord."""

MOST_SWEEPS = 40

SIZE, KEPT, MARGIN, TOLERANCE, EDGE, STIFFNESS, FINEST = range(7)
"""A round: its vertices, how many shapes run and how far above the best, the gain and the wall
that ``_descend`` heeds, and the step at which it may stop."""

WALKS = 4
"""So many of the best starts on a bed have their neighbours tried."""

UNTRIED = -1.0
WALKED = -2.0


class Starts(NamedTuple):
    """Shapes, of which ``first[bed]:first[bed + 1]`` follow one bed.

    ``spread`` marks those that every search tries, and ``near`` lists the neighbours of each.
    """

    shapes: Array
    first: Indices
    spread: Mask
    near: Indices


# Every kernel that leads to ``analyse`` compiles it anew, so those in between are inlined.


@kernel
def search(
    job: PolylineJob, values: Array, starts: Starts, plan: Array, racers: Array, factors: Array
) -> None:
    """Put in ``job.best`` the critical shape for one row of values.

    ``racers`` has a shape for each bed, and comes with those of the critical circle in place.
    Each row of ``plan`` is a round, and ``factors`` is room for a number for each start.
    """
    job.best[HEADER, FACTOR] = math.inf
    job.wall[0] = plan[0, EDGE]
    job.wall[1] = plan[0, STIFFNESS]
    for k in range(len(racers)):
        if racers[k, HEADER, COUNT] > 0:
            assess(job, values, racers[k])
    for k in range(len(factors)):
        factors[k] = UNTRIED
    for bed in range(len(starts.first) - 1):
        _choose(job, values, starts, bed, factors, racers[bed])
    for stage in range(len(plan)):
        _sort(racers, job.trial)
        # A leader with a negative lambda may not keep its factor, so it does not set the pace.
        pace = max(racers[0, HEADER, FACTOR], job.best[HEADER, FACTOR])
        limit = pace * (1.0 + plan[stage, MARGIN])
        job.wall[0] = plan[stage, EDGE]
        job.wall[1] = plan[stage, STIFFNESS]
        for k in range(len(racers)):
            shape = racers[k]
            step = max(FIRST_STEP * 0.4**stage, 2.0 * LAST_STEP)
            if k >= plan[stage, KEPT] or not shape[HEADER, FACTOR] < limit:
                shape[HEADER, FACTOR] = math.inf
            elif assess(job, values, shape) < math.inf:
                _descend(job, values, shape, step, plan[stage])


@inner
def _choose(
    job: PolylineJob, values: Array, starts: Starts, bed: int, factors: Array, racer: Array
) -> None:
    """Put a bed's best start in ``racer``: try a spread of them, then those around the best."""
    first = starts.first[bed]
    end = starts.first[bed + 1]
    for k in range(first, end):
        if starts.spread[k]:
            _try(job, values, starts, k, factors, racer)
    if racer[HEADER, FACTOR] == math.inf:
        for k in range(first, end):
            _try(job, values, starts, k, factors, racer)
    for _ in range(WALKS):
        centre = -1
        least = math.inf
        for k in range(first, end):
            if 0.0 <= factors[k] < least:
                centre = k
                least = factors[k]
        if centre < 0:
            return
        factors[centre] = WALKED
        for j in range(starts.near.shape[1]):
            _try(job, values, starts, starts.near[centre, j], factors, racer)


@inner
def _try(
    job: PolylineJob, values: Array, starts: Starts, k: int, factors: Array, racer: Array
) -> None:
    if factors[k] == UNTRIED:
        copy(starts.shapes[k], job.trial)
        factors[k] = assess(job, values, job.trial)
        if factors[k] < racer[HEADER, FACTOR]:
            copy(job.trial, racer)


@inner
def _sort(racers: Array, spare: Array) -> None:
    for k in range(1, len(racers)):
        while k > 0 and racers[k, HEADER, FACTOR] < racers[k - 1, HEADER, FACTOR]:
            copy(racers[k], spare)
            copy(racers[k - 1], racers[k])
            copy(spare, racers[k - 1])
            k -= 1


@inner
def _descend(job: PolylineJob, values: Array, shape: Array, step: float, rules: Array) -> None:
    """Try every move in turn, with shorter steps once a sweep gains little."""
    moves.split(shape, int(rules[SIZE]))
    tolerance = rules[TOLERANCE]
    finest = max(rules[FINEST], LAST_STEP)
    last = int(shape[HEADER, COUNT]) - 1
    for _ in range(MOST_SWEEPS):
        copy(shape, job.origin)
        size = step * math.hypot(shape[X, last] - shape[X, 0], shape[Y, last] - shape[Y, 0])
        for i in range(last + 1):
            for kind in range(moves.KINDS):
                if moves.applies(job, shape, i, kind):
                    # A lone vertex of a smooth curve has little room before it kinks.
                    short = kind == moves.ALONE and last > 4
                    _line_search(job, values, shape, i, kind, size * (0.3 if short else 1.0))
        _extrapolate(job, values, shape)
        gain = job.origin[HEADER, FACTOR] - shape[HEADER, FACTOR]
        if gain <= tolerance * shape[HEADER, FACTOR] * step / LAST_STEP:
            if step <= finest or (gain <= tolerance * shape[HEADER, FACTOR] and step < 0.01):
                return
            step *= 0.4


@inner
def _line_search(
    job: PolylineJob, values: Array, shape: Array, i: int, kind: int, step: float
) -> None:
    """Go on for as long as the factor falls; if it rises both ways, try the parabola's vertex."""
    here = shape[HEADER, FACTOR]
    trial = job.trial
    ahead = 0.0
    rise = 0.0
    turns = 0
    moved = False
    for _ in range(8):
        copy(shape, trial)
        went = moves.move(job, shape, i, kind, step)
        factor = assess(job, values, trial) if abs(went) > job.gap else math.inf
        if factor < shape[HEADER, FACTOR]:
            copy(trial, shape)
            step = 2.0 * step
            moved = True
            if turns == 2:
                return
        elif moved or turns == 2:
            return
        elif turns == 0:
            ahead = went
            rise = factor - here
            step = -step
            turns = 1
        else:
            if max(rise, factor) == math.inf:
                return
            first = rise / ahead
            second = (factor - here) / went
            step = 0.5 * (first * went - second * ahead) / (first - second)
            turns = 2
            if not abs(step) > 0.03 * (ahead - went):
                return


@inner
def _extrapolate(job: PolylineJob, values: Array, shape: Array) -> None:
    """Repeat what the last sweep did as a whole, which follows a narrow valley."""
    origin = job.origin
    trial = job.trial
    for _ in range(6):
        copy(shape, trial)
        for i in range(int(shape[HEADER, COUNT])):
            trial[X, i] += shape[X, i] - origin[X, i]
            trial[Y, i] += shape[Y, i] - origin[Y, i]
        for end in range(2):
            along = 2.0 * shape[HEADER, ENTRY + end] - origin[HEADER, ENTRY + end]
            place_end(job.family.ground, job.ranges, trial, end, along)
        moves.keep_in_layers(job.section, job.gap, shape, trial, 0)
        if not assess(job, values, trial) < shape[HEADER, FACTOR]:
            return
        copy(trial, shape)
