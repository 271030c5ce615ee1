"""The starting circles from which a realisation's search sets out, by their estimates."""

import math
from typing import NamedTuple

from otdam.core.arrays import Array, Indices
from otdam.embankment.limit_equilibrium.kernels import circles as arcs
from otdam.embankment.limit_equilibrium.kernels.compiling import inner, intp, uintp
from otdam.embankment.limit_equilibrium.kernels.intrinsics import lesser
from otdam.embankment.limit_equilibrium.kernels.layout import CircleFamily
from otdam.embankment.limit_equilibrium.kernels.screening import ANCHOR, BY_ENDS, DEPTH, ENTRY, EXIT
from otdam.embankment.section.strength.law import single

MARGIN = 0.06
FLAT = 0.025
"""How far above the lowest estimate a start may lie: a local minimum, and any other."""

REMOTE = 1.5
"""In stations or depths: how far a start that is no local minimum lies from the others.

An exit on a corner of the ground is a minimum of its own, so there the next station is far enough.
"""


class Neighbourhood(NamedTuple):
    """How the starting circles neighbour each other, and room to list them.

    Those at each pair of stations begin at ``pairs`` in the column BY_ENDS. A circle may start if
    its estimate is within ``margins`` times the lowest. ``beaten_by`` is the neighbour that was
    lower last time, which is asked first; it changes no result.
    """

    pairs: Indices
    margins: Array
    beaten_by: Indices
    low: Indices
    chosen: Indices


@inner
def choose(family: CircleFamily, circles: Array, lists: Neighbourhood, estimates: Array) -> int:
    """List the lowest local minima, then low circles far from all those, and count them."""
    lowest = single(math.inf)
    for k in range(len(estimates)):
        lowest = lesser(lowest, estimates[k])
    if lowest == math.inf:
        return 0
    flat = lowest * (1.0 + FLAT)
    chosen = lists.chosen
    count = intp(0)
    flats = intp(0)
    for listed in range(_within_margin(lists, estimates, lowest)):
        k = uintp(lists.low[listed])
        estimate = estimates[k]
        lists.low[uintp(flats)] = k
        flats += estimate < flat
        if estimates[uintp(lists.beaten_by[k])] < estimate:
            continue
        room = count < len(chosen) or estimate < estimates[chosen[count - 1]]
        if room and _is_lowest(family, circles, lists, estimates, intp(k)):
            count = min(count + 1, len(chosen))
            _insert(chosen, count - 1, estimates, intp(k))
    # A long flat valley can hold a minimum that falls between the starting circles.
    while 0 < count < len(chosen):
        flats = _keep_remote(family, circles, lists.low, flats, chosen, count)
        if flats == 0:
            break
        chosen[count] = lists.low[0]
        for listed in range(1, flats):
            if estimates[lists.low[listed]] < estimates[chosen[count]]:
                chosen[count] = lists.low[listed]
        count += 1
    return count


@inner
def _within_margin(lists: Neighbourhood, estimates: Array, lowest: float) -> int:
    """Fill ``low``, and count it. The first loop vectorises, and mostly spares half the second."""
    stop = 0
    for k in range(len(estimates)):
        stop = max(stop, (k + 1) * (estimates[k] <= lowest * lists.margins[k]))
    count = intp(0)
    for k in range(stop):
        lists.low[uintp(count)] = k
        count += estimates[k] <= lowest * lists.margins[k]
    return count


@inner
def _insert(chosen: Indices, place: int, estimates: Array, k: int) -> None:
    while place > 0 and estimates[chosen[place - 1]] > estimates[k]:
        chosen[place] = chosen[place - 1]
        place -= 1
    chosen[place] = k


@inner
def _keep_remote(
    family: CircleFamily, circles: Array, low: Indices, size: int, chosen: Indices, count: int
) -> int:
    """Strike from ``low`` the circles near a chosen one, and count the rest."""
    kept = intp(0)
    for listed in range(size):
        k = uintp(low[listed])
        nearest = math.inf
        for place in range(count):
            other = uintp(chosen[place])
            apart = abs(circles[k, DEPTH] - circles[other, DEPTH]) * family.limits[arcs.DEPTHS]
            apart = max(apart, abs(circles[k, ENTRY] - circles[other, ENTRY]))
            cornered = family.stations[math.ceil(circles[other, EXIT]), 1]
            apart = max(
                apart, abs(circles[k, EXIT] - circles[other, EXIT]) * (1.0 + 0.6 * cornered)
            )
            nearest = min(nearest, apart)
        low[uintp(kept)] = k
        kept += nearest >= REMOTE
    return kept


@inner
def _is_lowest(
    family: CircleFamily, circles: Array, lists: Neighbourhood, estimates: Array, k: int
) -> bool:
    """Whether no circle at a neighbouring pair of stations and a similar depth is lower.

    A circle that touches a boundary is compared only with others that touch it.
    """
    entry = int(circles[k, ENTRY])
    leave = math.ceil(circles[k, EXIT])
    anchor = circles[k, ANCHOR]
    reach = 1.01 / family.limits[arcs.DEPTHS]
    size = len(family.stations)
    winner = k
    for i in range(max(entry - 1, 0), min(entry + 2, size)):
        first = lists.pairs[i * size + max(leave - 1, 0)]
        for listed in range(first, lists.pairs[i * size + min(leave + 2, size)]):
            other = int(circles[listed, BY_ENDS])
            tied = estimates[other] == estimates[winner] and other < winner
            if estimates[other] < estimates[winner] or tied:
                near = abs(circles[other, DEPTH] - circles[k, DEPTH]) <= reach
                if near and (anchor <= arcs.BASE or circles[other, ANCHOR] == anchor):
                    winner = other
    if winner != k:
        lists.beaten_by[k] = winner
    return winner == k
