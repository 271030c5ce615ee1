"""The critical polyline of each realisation: the best starts race downhill, and are subdivided."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.limit_equilibrium.kernels import moves
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, kernel, outlined
from otdam.embankment.limit_equilibrium.kernels.convex import (
    ENTRY,
    FACTOR,
    HEADER,
    X,
    Y,
    distance,
    last_of,
    level_at,
)
from otdam.embankment.limit_equilibrium.kernels.newton import NewtonRoom, improve
from otdam.embankment.limit_equilibrium.kernels.scoring import (
    ALIKE,
    KEPT,
    MARGIN,
    SIZE,
    STEP,
    STIFFNESS,
    SWEEPS,
    TOLERANCE,
    PolylineJob,
    assess,
)
from otdam.embankment.limit_equilibrium.kernels.vectors import copy

WALKS = 4
"""So many of the best starts on a bed have their neighbours tried."""

UNTRIED = -1.0
WALKED = -2.0

LEAST_SAG = 2e-4
LAST_STEP = 0.004
"""As shares of the chord: the sag that earns a vertex its place, and a sweep's finest step."""

PRUNING_LOSS = 0.003
NOTABLE = 10.0
"""A sweep that gains so many tolerances is followed by more quasi-Newton steps."""


class Starts(NamedTuple):
    """Shapes, of which ``first[bed]:first[bed + 1]`` follow one bed.

    ``spread`` marks those that every search tries, and ``near`` lists the neighbours of each.
    After the slides at outcrops, so many beds are the ``undersides`` of materials.
    """

    shapes: Array
    first: Indices
    spread: Mask
    near: Indices
    undersides: int


class Race(NamedTuple):
    """The rules of each round, a shape for each bed and the circle, and the starts' factors."""

    plan: Array
    racers: Array
    factors: Array


@kernel
def search(
    job: PolylineJob, room: NewtonRoom, starts: Starts, race: Race, table: Array, shapes: Array
) -> None:
    """Replace each run's critical circle, as a shape, by its critical polyline."""
    for run in range(len(table)):
        values = table[run]
        job.best[HEADER, FACTOR] = math.inf
        copy(race.plan[0], job.rules)
        circle = race.racers[len(race.racers) - 1]
        copy(shapes[run], circle)
        assess(job, values, circle, math.inf)
        for bed in range(len(starts.first) - 1):
            _choose(job, values, starts, bed, race.factors, race.racers[bed])
        for stage in range(1, len(race.plan)):
            copy(race.plan[stage], job.rules)
            # Finer slices can leave lambda a little short, which costs far less than the penalty.
            job.rules[STIFFNESS] = race.plan[0, STIFFNESS]
            _select(job, values, race.racers)
            job.rules[STIFFNESS] = race.plan[stage, STIFFNESS]
            for k in range(len(race.racers)):
                if 0.0 < race.racers[k, HEADER, FACTOR] < math.inf:
                    _descend(job, room, values, race.racers[k])
        copy(job.best, shapes[run])


@outlined
def _choose(
    job: PolylineJob, values: Array, starts: Starts, bed: int, factors: Array, racer: Array
) -> None:
    """Put a bed's best start in ``racer``: try a spread of them, then those around the best.

    Along a thin seam a good start need not have good neighbours, so there all are tried.
    """
    first = starts.first[bed]
    end = starts.first[bed + 1]
    racer[HEADER, FACTOR] = math.inf
    for k in range(first, end):
        factors[k] = _try(job, values, starts.shapes[k], racer) if starts.spread[k] else UNTRIED
    promising = racer[HEADER, FACTOR] < job.best[HEADER, FACTOR] * (1.0 + job.rules[MARGIN])
    if racer[HEADER, FACTOR] == math.inf or (promising and bed <= starts.undersides):
        for k in range(first, end):
            if factors[k] == UNTRIED:
                factors[k] = _try(job, values, starts.shapes[k], racer)
    for _ in range(WALKS):
        centre = -1
        least = job.best[HEADER, FACTOR] * (1.0 + 0.5 * job.rules[MARGIN])
        for k in range(first, end):
            if 0.0 <= factors[k] < least:
                centre = k
                least = factors[k]
        if centre < 0:
            return
        factors[centre] = WALKED
        for j in range(starts.near.shape[1]):
            k = starts.near[centre, j]
            if factors[k] == UNTRIED:
                factors[k] = _try(job, values, starts.shapes[k], racer)


@outlined
def _try(job: PolylineJob, values: Array, start: Array, racer: Array) -> float:
    copy(start, job.trial)
    factor = assess(job, values, job.trial, racer[HEADER, FACTOR])
    if factor < racer[HEADER, FACTOR]:
        copy(job.trial, racer)
    return factor


@outlined
def _select(job: PolylineJob, values: Array, racers: Array) -> None:
    """Rank the shapes by a new round's rules, and drop those far behind or like a better one."""
    if job.best[HEADER, FACTOR] < math.inf:
        copy(job.best, job.trial)
        job.best[HEADER, FACTOR] = math.inf
        assess(job, values, job.trial, math.inf)
    for k in range(len(racers)):
        if racers[k, HEADER, FACTOR] < math.inf:
            assess(job, values, racers[k], math.inf)
        while k > 0 and racers[k, HEADER, FACTOR] < racers[k - 1, HEADER, FACTOR]:
            copy(racers[k], job.trial)
            copy(racers[k - 1], racers[k])
            copy(job.trial, racers[k - 1])
            k -= 1
    # A leader with a negative lambda may not keep its factor, so it does not set the pace.
    pace = max(racers[0, HEADER, FACTOR], job.best[HEADER, FACTOR])
    kept = 0
    for k in range(len(racers)):
        close = racers[k, HEADER, FACTOR] < pace * (1.0 + job.rules[MARGIN])
        if close and kept < job.rules[KEPT] and _is_new(racers, k, job.rules[ALIKE]):
            kept += 1
        else:
            racers[k, HEADER, FACTOR] = math.inf


@outlined
def _is_new(racers: Array, k: int, alike: float) -> bool:
    shape = racers[k]
    near = alike * (shape[X, last_of(shape)] - shape[X, 0])
    for j in range(k):
        other = racers[j]
        running = other[HEADER, FACTOR] < math.inf
        if running and max(_departure(shape, other), _departure(other, shape)) < near:
            return False
    return True


@inner
def _departure(shape: Array, other: Array) -> float:
    """How far a shape's vertices lie from another shape. The ends count half."""
    most = 0.0
    for end in range(2):
        most = max(most, 0.5 * abs(shape[HEADER, ENTRY + end] - other[HEADER, ENTRY + end]))
    for i in range(1, last_of(shape)):
        most = max(most, abs(level_at(other, shape[X, i]) - shape[Y, i]))
    return most


@outlined
def _descend(job: PolylineJob, room: NewtonRoom, values: Array, shape: Array) -> None:
    """Take quasi-Newton steps and sweeps in turn. Where the steps stick, the sweeps grow finer."""
    rules = job.rules
    chord = distance(shape, 0, last_of(shape))
    _renew(job, values, shape, LEAST_SAG * chord)
    step = rules[STEP]
    for _ in range(int(rules[SWEEPS])):
        if not 0.0 < assess(job, values, shape, math.inf) < math.inf:
            return
        settled = improve(job, room, values, shape)
        before = shape[HEADER, FACTOR]
        moves.sweep(job, values, shape, step * chord, not settled)
        if shape[HEADER, FACTOR] > before * (1.0 - NOTABLE * rules[TOLERANCE]):
            if settled or step <= LAST_STEP:
                return
            step *= 0.4


@outlined
def _renew(job: PolylineJob, values: Array, shape: Array, least_sag: float) -> None:
    """Give a shape the round's number of vertices, its idle ones freed if that costs little."""
    bar = assess(job, values, shape, math.inf) * (1.0 + PRUNING_LOSS)
    copy(shape, job.trial)
    moves.prune(job.trial, least_sag)
    moves.split(job, job.trial, int(job.rules[SIZE]))
    if assess(job, values, job.trial, bar) < bar:
        copy(job.trial, shape)
    else:
        moves.split(job, shape, int(job.rules[SIZE]))
