"""The starting circles of a search, sliced once and laid out for screening."""

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels import pooling, screening
from otdam.embankment.limit_equilibrium.kernels.compiling import aligned
from otdam.embankment.limit_equilibrium.prepared_section import PreparedSection


def lane_arrays(pool: at.Pool, table: Array) -> tuple[Array, Array]:
    """The single-precision arrays of ``screen``: the values, and the estimates."""
    block = aligned(table.shape[1], screening.LANES, np.float32)
    return block, aligned(screening.LANES, len(pool.circles), np.float32)


def _empty_pool(prepared: PreparedSection, shapes: Array, slices: int) -> at.Pool:
    """Room for the circles ``shapes``, with so many slices in all."""
    patches = int(prepared.nominal[at.PROFILE] - prepared.nominal[at.PATCHES]) // at.PATCH_SIZE
    loads = np.zeros((slices, screening.LOAD_COLUMNS), np.float32)
    sources = np.zeros((slices, screening.SOURCE_COLUMNS), np.int32)
    shares = np.zeros((len(shapes), len(prepared.section.laws) + patches))
    details = np.zeros((slices, screening.DETAIL_COLUMNS), np.float32)
    places = np.zeros((slices, 2), np.float32)
    return at.Pool(shapes, loads, sources, shares, details, places)  # type: ignore[arg-type]


def sliced_pool(prepared: PreparedSection, shapes: Array) -> at.Pool:
    """Slice the starting circles, which are given in the order of their ends."""
    shapes = shapes.copy()
    count = prepared.count
    room = (*prepared.scratch(count + 1), np.zeros(3))
    used = len(shapes) * (count * 5 // 4 + 12) + 4 * count
    while True:
        pool = _empty_pool(prepared, shapes, used)
        used = pooling.prepare(
            prepared.section, prepared.nominal, prepared.method, count, pool, *room
        )
        if used <= len(pool.loads):
            break
    if not pool.sources[:, [screening.LAW, screening.VARIES]].any():
        pool = pool._replace(details=pool.details[:0].copy())
    return _calibrated(_weakest_first(pool), prepared.nominal)


def _weakest_first(pool: at.Pool) -> at.Pool:
    """Store everything in the order in which it is read: all coarse slices, then all fine ones."""
    order = np.argsort(pool.circles[:, screening.CORRECTION], kind="stable")
    circles = pool.circles[order]
    circles[:, screening.BY_ENDS] = np.argsort(order)
    firsts = [screening.COARSE, screening.FINE]
    ends = [screening.COARSE_STOP, screening.STOP]
    starts = circles[:, firsts].T.ravel().astype(int)
    counts = circles[:, ends].T.ravel().astype(int) - starts
    stops = np.cumsum(counts)
    circles[:, firsts] = (stops - counts).reshape(2, -1).T
    circles[:, ends] = stops.reshape(2, -1).T
    rows = np.arange(stops[-1]) + np.repeat(starts - stops + counts, counts)
    return at.Pool(
        circles,
        pool.loads.take(rows, axis=0),
        pool.sources.take(rows, axis=0),
        pool.shares[order],
        pool.details.take(rows, axis=0) if len(pool.details) else pool.details,
        pool.places.take(rows, axis=0),
    )


def _calibrated(pool: at.Pool, nominal: Array) -> at.Pool:
    """Scale each circle's two estimates to the model's own method."""
    circles = pool.circles
    exact = circles[:, screening.CORRECTION].copy()
    known = np.isfinite(exact) & (exact > 0.05)
    circles[:, screening.NOMINAL] = np.where(known, exact, 1.0)
    circles[:, [screening.COARSE_CORRECTION, screening.CORRECTION]] = 1.0
    coarse = _estimates(pool, nominal, screening.COARSE)
    fine = _estimates(pool, nominal, screening.FINE)
    for column, estimates in ((screening.COARSE_CORRECTION, coarse), (screening.CORRECTION, fine)):
        scaled = known & np.isfinite(estimates) & (estimates > 0.05)
        circles[scaled, column] = exact[scaled] / estimates[scaled]
    circles[:, screening.NOMINAL] /= circles[:, screening.CORRECTION]
    return pool


def _estimates(pool: at.Pool, nominal: Array, column: int) -> Array:
    """Those of every circle on one of its two sets of slices."""
    # From the strongest to the weakest, each circle passes the gate and gets two steps.
    circles = pool.circles[::-1].copy()
    circles[:, screening.COARSE : screening.STOP + 1] = circles[:, [column, column + 1] * 2]
    backwards = pool._replace(circles=circles, shares=pool.shares[::-1].copy())
    block, found = lane_arrays(pool, nominal[None])
    screening.screen(backwards, nominal[None], 0, block, found)
    return found[0, ::-1]
