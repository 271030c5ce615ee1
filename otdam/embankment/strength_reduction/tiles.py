"""The pieces in which dense blocks are worked: tiles of ``ROWS`` by ``LANES``, and pairs."""

from numba import uintp

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.compiling import inner
from otdam.embankment.strength_reduction.lanes import LANES, Lanes, load, store, zeros

ROWS = 4
PAIR = 2
"""The unknowns of a node."""

Tile = tuple[Lanes, Lanes, Lanes, Lanes]


@inner
def entry(array: Array, offset: int) -> float:
    """One number, with no test for an offset that counts from the end."""
    return array[uintp(offset)]


@inner
def clear(array: Array, start: int, count: int) -> None:
    """Write zeros, in whole vectors."""
    for offset in range(start, start + count, LANES):
        store(array, offset, zeros(LANES))


@inner
def add_pair(target: Array, offset: int, source: Array, start: int) -> None:
    """Add two numbers to two others."""
    store(target, offset, load(target, offset, PAIR) + load(source, start, PAIR))


@inner
def load_tile(array: Array, offset: int, stride: int) -> Tile:
    """The tile at an offset, in a block whose rows are ``stride`` apart."""
    return (
        load(array, offset, LANES),
        load(array, offset + stride, LANES),
        load(array, offset + 2 * stride, LANES),
        load(array, offset + 3 * stride, LANES),
    )


@inner
def store_tile(array: Array, offset: int, stride: int, tile: Tile) -> None:
    """The inverse of ``load_tile``."""
    store(array, offset, tile[0])
    store(array, offset + stride, tile[1])
    store(array, offset + 2 * stride, tile[2])
    store(array, offset + 3 * stride, tile[3])


@inner
def less(tile: Tile, rows: Array, left: int, right: int) -> Tile:
    """A tile less the product of two parts of a row of U."""
    vector = load(rows, right, LANES)
    return (
        tile[0] - entry(rows, left) * vector,
        tile[1] - entry(rows, left + 1) * vector,
        tile[2] - entry(rows, left + 2) * vector,
        tile[3] - entry(rows, left + 3) * vector,
    )
