"""One trial of a circular search: a circle by its two ends and its depth, and its factor."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import circles as arcs
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.compiling import inner
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily, Section

FREE = -1.0
"""The anchor of an arc that follows no boundary."""

PIVOTED = -2.0
"""As an anchor, asks for a free arc whose depth is counted from the one through the pivot."""

# CircleJob.state goes on after the solver's part: the number of trials; the last ends tried, their
# chord, and its ``bulge_range``; what ``pivot_on`` chose; and the last trial's number of slices.
TRIED, LAST_ENTRY, LAST_EXIT, CHORD = range(3, 7)
LEAST, WHOLE, MOST, PIVOT_X, PIVOT_Y, KEPT_DEPTH, SLICES, STATE_SIZE = range(CHORD + 4, CHORD + 12)


class Trial(NamedTuple):
    """The ends are station numbers. An arc stays in touch with the group of segments ``anchor``:
    at GROUND it stays as shallow as it may be, and at FLOOR as deep.

    Until it is analysed, ``factor`` and the interslice ``scale`` are the solver's first guess: a
    factor of 0 is none.
    """

    entry: float
    leave: float
    depth: float
    anchor: float
    factor: float
    scale: float


class CircleJob(NamedTuple):
    """What every trial needs: the problem, and scratch arrays.

    A circle that only Bishop's method solves has its factor multiplied by ``handicap``.
    """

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


@inner
def attempt(job: CircleJob, values: Array, asked: Trial) -> Trial:
    """Analyse the admissible circle nearest to the one asked for."""
    limits = job.family.limits
    state = job.state
    entry = min(max(asked.entry, limits[arcs.FIRST_ENTRY]), limits[arcs.LAST_ENTRY])
    leave = min(max(asked.leave, limits[arcs.FIRST_EXIT]), limits[arcs.LAST_EXIT])
    anchor = asked.anchor
    chord, least, whole, most = arcs_between(job, values, entry, leave)
    depth = asked.depth
    if least > most:
        return Trial(entry, leave, depth, anchor, math.inf, asked.scale)
    if anchor == PIVOTED:
        depth += _pivoted_depth(state, chord, whole, most)
        anchor = FREE
    bulge = arcs.bulge_of(depth, whole, most)
    if anchor >= arcs.BASE:
        touching = arcs.touch(job.family, int(anchor), chord, 0.0)
        if 0.0 < touching < most:
            bulge = touching
        else:
            anchor = FREE
    if anchor == arcs.GROUND or bulge <= least:
        bulge = least
        anchor = float(arcs.GROUND)
    if anchor == arcs.FLOOR or bulge >= most:
        bulge = most
        anchor = float(arcs.FLOOR)
    _, axis, radius = arcs.trace(chord, bulge, job.chords, job.nodes)
    state[at.FACTOR] = asked.factor
    state[at.SCALE] = asked.scale
    state[TRIED] += 1.0
    factor, n = analyse(
        job.section, values, job.method, job.nodes, job.chords + 1, axis, radius, job.slices, state
    )
    state[SLICES] = n
    if bulge > whole and not _may_be_cut(job.slices, n, limits[arcs.LEAST_DEPTH]):
        state[at.STATUS] = at.UNSOLVED
    if state[at.STATUS] == at.BISHOP_INSTEAD:
        factor *= job.handicap
    elif state[at.STATUS] != at.SOLVED:
        factor = math.inf
    return Trial(entry, leave, arcs.depth_of(bulge, whole, most), anchor, factor, state[at.SCALE])


@inner
def arcs_between(
    job: CircleJob, values: Array, entry: float, leave: float
) -> tuple[arcs.Chord, float, float, float]:
    """The chord and its ``bulge_range``, which are kept for trials that change only the depth."""
    state = job.state
    if entry != state[LAST_ENTRY] or leave != state[LAST_EXIT]:
        state[LAST_ENTRY] = entry
        state[LAST_EXIT] = leave
        chord = arcs.chord_at(job.family, entry, leave)
        state[CHORD], state[CHORD + 1], state[CHORD + 2], state[CHORD + 3] = chord
        bulges = arcs.bulge_range(job.family, chord, values[at.CRACK_DEPTH])
        state[LEAST], state[WHOLE], state[MOST] = bulges
    chord = state[CHORD], state[CHORD + 1], state[CHORD + 2], state[CHORD + 3]
    return chord, state[LEAST], state[WHOLE], state[MOST]


@inner
def _pivoted_depth(state: Array, chord: arcs.Chord, whole: float, most: float) -> float:
    if state[KEPT_DEPTH] >= 0.0:
        return state[KEPT_DEPTH]
    through = arcs.bulge_through(chord, state[PIVOT_X], state[PIVOT_Y])
    return arcs.depth_of(min(through, most), whole, most)


@inner
def pivot_on(job: CircleJob, values: Array, circle: Trial, shape: bool) -> None:
    """Choose what stays put while a circle's ends move, so that valleys run along the axes.

    That is its ``shape``, or else a point near its middle, which keeps the base in the same soil.
    """
    job.state[KEPT_DEPTH] = circle.depth if shape else -1.0
    chord, _, whole, most = arcs_between(job, values, circle.entry, circle.leave)
    bulge = arcs.bulge_of(circle.depth, whole, most)
    job.state[PIVOT_X], job.state[PIVOT_Y] = arcs.point_on(chord, bulge, 0.1 * bulge)


@inner
def is_smooth(job: CircleJob, values: Array) -> bool:
    """Whether the last trial lay in one uniform soil. Others ripple as their nodes shift."""
    changes = len(values) - int(values[at.FIELDS])
    for i in range(1, int(job.state[SLICES])):
        changes += job.slices[at.MATERIAL, i] != job.slices[at.MATERIAL, 0]
    return changes == 0


@inner
def _may_be_cut(slices: Array, n: int, least_depth: float) -> bool:
    """Whether what is left of a circle above the floor is thick enough."""
    thickest = 0.0
    for i in range(n):
        thickest = max(thickest, slices[at.TOP, i] - slices[at.Y, i])
    return thickest >= 0.95 * least_depth
