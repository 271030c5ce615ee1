"""On a new installation, a search is compiled on a second core while the first prepares for it."""

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.compiler import Kernel, compile_ahead
from otdam.embankment.limit_equilibrium.kernels import (
    circles,
    convex,
    descent,
    equilibrium,
    pooling,
    refinement,
    scoring,
    screening,
    shortlist,
    tides,
    trials,
)
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import aligned
from otdam.embankment.limit_equilibrium.polyline_finder import workspace


def compile_search() -> None:
    """Begin, unless it is done. This core is left the seepage and the analysis of one surface."""
    if refinement.search.is_new:
        compile_ahead(example_calls())


def compile_both_searches() -> None:
    """Likewise, and then the search for polylines."""
    if descent.search.is_new:
        compile_ahead(example_calls() | polyline_calls())


def example_calls() -> dict[Kernel, tuple[object, ...]]:
    """The kernels in the order in which they are needed, with arguments of the right types."""
    row, table, places, section, family = _blanks()
    singles = aligned(0, 0, np.float32)
    pool = at.Pool(table, singles, table.astype(np.int32), table, singles, singles)
    job = trials.CircleJob(section, family, 0, 0, 0.0, 0, table, table, row, table)
    lists = shortlist.Neighbourhood(places, row.astype(np.float32), places, places, places)
    room = refinement.Workspace(pool, lists, singles, singles, table)
    return {
        pooling.prepare: (section, row, 0, 0, pool, table, table, row),
        screening.screen: (pool, table, 0, singles, singles),
        refinement.search: (job, room, tides.Tide(section, section, row), table, 0, 0, table),
        circles.flag_shallow: (family, table, table, row.astype(bool)),
        circles.trace: ((0.0,) * 4, 0.0, 0, table),
        equilibrium.stresses: (table, 0, 0.0, 0.0),
    }


def polyline_calls() -> dict[Kernel, tuple[object, ...]]:
    """Likewise, those of a non-circular search."""
    row, table, places, section, family = _blanks()
    shapes = np.zeros((0, 0, 0))
    marks = row.astype(bool)
    job = scoring.PolylineJob(
        section, family, row, 0, 0.0, 0.0, row, table, table, row, table, table
    )
    starts = descent.Starts(shapes, places, marks, table.astype(np.intp), 0)
    race = descent.Race(table, shapes, row)
    return {
        convex.admit: (family, shapes, 0.0, marks),
        convex.make_convex: (table, 0.0),
        convex.is_admissible: (family, table, 0.0),
        convex.clearance: (family, 0, table),
        descent.search: (job, workspace(0), starts, race, table, shapes),
    }


def _blanks() -> tuple[Array, Array, Indices, at.Section, at.CircleFamily]:
    row = np.zeros(0)
    table = np.zeros((0, 0))
    places = row.astype(np.intp)
    section = at.Section(table, table, table, table, table.astype(np.int64), table)
    family = at.CircleFamily(table, table, table, places, row)
    return row, table, places, section, family
