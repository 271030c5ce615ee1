"""On a new installation, a search is compiled on a second core while the first prepares for it."""

import numpy as np

from otdam.core.compiler import Kernel, compile_ahead
from otdam.embankment.limit_equilibrium.kernels import (
    circles,
    equilibrium,
    pooling,
    refinement,
    screening,
    shortlist,
    tides,
    trials,
)
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.compiling import aligned


def compile_search() -> None:
    """Begin, unless it is done. This core is left the seepage and the analysis of one surface."""
    if refinement.search.is_new:
        compile_ahead(example_calls())


def example_calls() -> dict[Kernel, tuple[object, ...]]:
    """The kernels in the order in which they are needed, with arguments of the right types."""
    row = np.zeros(0)
    table = np.zeros((0, 0))
    singles = aligned(0, 0, np.float32)
    places = row.astype(np.intp)
    section = at.Section(table, table, table, table, table.astype(np.int64), table)
    family = at.CircleFamily(table, table, table, places, row)
    pool = at.Pool(table, singles, table.astype(np.int32), table, singles, singles)
    job = trials.CircleJob(section, family, 0, 0, 0.0, 0, table, table, row, table)
    lists = shortlist.Shortlist(places, row.astype(np.float32), places, places, places)
    room = refinement.Workspace(pool, lists, singles, singles, table)
    return {
        pooling.prepare: (section, row, 0, 0, pool, table, table, row),
        screening.screen: (pool, table, 0, singles, singles),
        refinement.search: (job, room, tides.Tide(section, section, row), table, 0, 0, table),
        circles.flag_shallow: (family, table, table, row.astype(bool)),
        circles.trace: ((0.0,) * 4, 0.0, 0, table),
        equilibrium.stresses: (table, 0, 0.0, 0.0),
    }
