"""The shape of a section, cut into vertical strips for fast look-ups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely

from otdam.core.arrays import Array, Box, Indices, frozen
from otdam.embankment.section.nesting import cut_out
from otdam.embankment.section.outlines import fit_together, gap_error

Side = Literal["left", "right"]


class Columns(NamedTuple):
    """The zones met by vertical lines, from the bottom up.

    Layer ``j`` of line ``i`` is zone ``zones[i, j]``, from ``levels[i, j]`` to
    ``levels[i, j + 1]``. Short columns are padded with empty layers of their top zone, so
    ``levels[:, 0]`` is the bottom and ``levels[:, -1]`` the ground.
    """

    levels: Array
    zones: Indices


@dataclass(frozen=True, eq=False)
class Geometry:
    """Zone outlines that fit together. Geometries with the same outlines are equal.

    An outline inside another is cut out of it: ``regions`` holds what is left of each.
    Between two successive ``breaks`` every boundary is straight. ``left`` and ``right`` hold the
    levels of the boundaries at the sides of each such strip, and ``zones`` what lies between.
    """

    outlines: tuple[Array, ...]
    breaks: Array
    left: Array
    right: Array
    zones: Indices

    @classmethod
    def of(cls, rings: Sequence[Array], labels: Sequence[str]) -> "Geometry":
        """Check and index anticlockwise polygons; ``labels`` name them in errors."""
        outlines = fit_together(rings, labels)
        breaks = np.unique(np.concatenate(outlines)[:, 0])
        left, right, zones = _layers(_regions(outlines), labels, breaks)
        return cls(outlines, frozen(breaks), frozen(left), frozen(right), zones)

    @property
    def regions(self) -> list[shapely.Polygon]:
        """The area of each zone."""
        return _regions(self.outlines)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Geometry) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[bytes, ...]:
        return tuple(outline.tobytes() for outline in self.outlines)

    @property
    def bounds(self) -> Box:
        """The smallest rectangle around the section."""
        low = min(self.left.min(), self.right.min())
        high = max(self.left.max(), self.right.max())
        return float(self.breaks[0]), float(low), float(self.breaks[-1]), float(high)

    @cached_property
    def ground(self) -> Array:
        """The top, from left to right; a vertical step repeats its x."""
        return self.profile(-1)

    @cached_property
    def bottom(self) -> Array:
        """The underside, likewise."""
        return self.profile(0)

    def profile(self, boundary: int | Indices) -> Array:
        """The line of one boundary, counted from the bottom, or of one for each strip."""
        chosen = np.arange(len(self.zones)), boundary
        x = np.column_stack([self.breaks[:-1], self.breaks[1:]]).ravel()
        y = np.column_stack([self.left[chosen], self.right[chosen]]).ravel()
        line = np.column_stack([x, y])
        kept = shapely.simplify(shapely.LineString(line - line[0]), 1e-8, preserve_topology=False)
        # Pick the corners out of the line itself: adding the origin back would round them.
        return frozen(line[rows_of(np.array(kept.coords), line - line[0])])

    def columns(self, x: Array, side: Side = "right") -> Columns:
        """The layers at each x; at a vertical boundary, those on the given side of it."""
        x = np.clip(x, self.breaks[0], self.breaks[-1])
        strip = np.clip(np.searchsorted(self.breaks, x, side) - 1, 0, len(self.zones) - 1)
        share = (x - self.breaks[strip]) / (self.breaks[strip + 1] - self.breaks[strip])
        left = self.left[strip]
        return Columns(left + share[..., None] * (self.right[strip] - left), self.zones[strip])

    def zone_at(self, points: Array, nearest: bool = False) -> Indices:
        """The zone at each point: the upper one on a boundary, and -1 outside."""
        x = points[..., 0]
        y = points[..., 1]
        levels, zones = self.columns(x)
        layer = (y[..., None] >= levels[..., 1:-1] - 1e-9).sum(axis=-1)
        found = np.take_along_axis(zones, layer[..., None], axis=-1)[..., 0]
        if nearest:
            return found
        inside = (y >= levels[..., 0] - 1e-9) & (y <= levels[..., -1] + 1e-9)
        return np.where(inside & (x >= self.breaks[0]) & (x <= self.breaks[-1]), found, -1)


def rows_of(points: Array, line: Array) -> Indices:
    """The first row of a line at which each of some of its points stands."""
    known, first = np.unique(line @ (1, 1j), return_index=True)
    return first[np.searchsorted(known, points @ (1, 1j))]


def _regions(outlines: Sequence[Array]) -> list[shapely.Polygon]:
    return cut_out([shapely.Polygon(ring) for ring in outlines])


def _layers(
    regions: Sequence[shapely.Polygon], labels: Sequence[str], breaks: Array
) -> tuple[Array, Array, Indices]:
    """The levels of the boundaries at the left and right of each strip, and the zones between."""
    edges, owners = _edges(regions)
    run = edges[:, 1, 0] - edges[:, 0, 0]
    # An edge has its zone on its left, so a base runs to the right and a top to the left.
    strip, bases, zones = _pieces(edges[run > 0], owners[run > 0], breaks)
    _, tops, _ = _pieces(edges[run < 0, ::-1], owners[run < 0], breaks)
    stacked = (strip[1:] == strip[:-1]) & (np.diff(breaks)[strip[1:]] > 1e-6)
    for k in np.flatnonzero(stacked & ((bases[1:] - tops[:-1]).max(axis=1) > 1e-6)):
        point = (breaks[strip[k] : strip[k] + 2].mean(), (bases[k + 1] + tops[k]).mean() / 2)
        raise gap_error(point, regions, labels)
    counts = np.bincount(strip)
    first = np.cumsum(counts) - counts
    layers = first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    levels = np.concatenate([bases[first, None], tops[layers]], axis=1)
    return levels[..., 0], levels[..., 1], zones[layers]


def _edges(regions: Sequence[shapely.Polygon]) -> tuple[Array, Indices]:
    """The (start, end) of every edge, and its zone."""
    parts, zones = shapely.get_parts(shapely.orient_polygons(regions), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    start = np.flatnonzero(ring[1:] == ring[:-1])
    return np.stack([points[start], points[start + 1]], axis=1), zones[part[ring[start]]]


def _pieces(edges: Array, zones: Indices, breaks: Array) -> tuple[Indices, Array, Indices]:
    """Edges cut at the breaks, strip by strip from the bottom up: strip, two levels and zone."""
    first, last = np.searchsorted(breaks, edges[..., 0].T)
    counts = last - first
    edge = np.repeat(np.arange(len(edges)), counts)
    strip = np.arange(len(edge)) - (np.cumsum(counts) - last)[edge]
    x = breaks[strip[:, None] + (0, 1)]
    (x0, y0), (x1, y1) = edges[edge].transpose(1, 2, 0)[..., None]
    levels = np.where(x == x1, y1, (y1 - y0) / (x1 - x0) * (x - x0) + y0)
    order = np.lexsort((levels.sum(axis=1), strip))
    return strip[order], levels[order], zones[edge[order]]
