"""Checks, trims and divides a given surface."""

from itertools import pairwise

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.arcs import circles_of
from otdam.embankment.limit_equilibrium.frame import FACES, Frame
from otdam.embankment.limit_equilibrium.kernels.slicing import STEP
from otdam.embankment.section.outlines import place


def trimmed(frame: Frame, points: Array, slack: float) -> Array:
    """The part of a polyline that is under the ground, in the local frame, from the top down."""
    line = frame.local(points)
    line = line[::-1] if line[0, 0] > line[-1, 0] else line
    line = line[np.append(True, np.abs(np.diff(line, axis=0)).max(axis=1) > 1e-9)]
    path, depths, heights = _sounded(frame, line)
    buried = np.flatnonzero(depths.max(axis=1) > slack)
    if len(buried) == 0:
        raise InputError("The Polyline does not pass under the ground: check its coordinates.")
    # The mass reaches, on each side, to where the surface comes out of the ground.
    out = np.flatnonzero(depths.min(axis=1) <= 1e-9)
    first = max(out[out <= buried[0]], default=0)
    last = min(out[out >= buried[-1]], default=len(path) - 1)
    for k in (first, last):
        if depths[k].min() > slack:
            raise InputError(
                f"The Polyline ends {depths[k].min():.3g} m under the ground, at "
                f"{place(frame.world(path[k]))}. Extend it to the ground, inside the section."
            )
    inner = slice(first + 1, last)
    under = "into bedrock or below the section" if frame.rock else "below the section"
    for gaps, where in ((depths.min(axis=1), "above the ground"), (heights, under)):
        if gaps[inner].min(initial=0.0) < -slack:
            point = frame.world(path[inner][gaps[inner].argmin()])
            raise InputError(f"The Polyline passes {where} at {place(point)}: move it.")
    _refuse_rock(frame, path[first : last + 1], slack, "The Polyline")
    return _descending(frame, path[first : last + 1])


def check_cut_off(frame: Frame, arc: Array, slack: float, label: str) -> None:
    """Refuse a circle that cannot be cut off at the floor to leave one mass that slides."""
    xc, yc, radius = circles_of(frame, arc[None])[0]
    xc, yc = frame.local((xc, yc))
    x = np.concatenate([np.linspace(arc[0], arc[2], 400), *(frame.floor[:, 0] + [[-1e-6], [1e-6]])])
    x = np.unique(x[(x >= arc[0]) & (x <= min(arc[2], frame.floor[-1, 0]))])
    y = yc - np.sqrt(np.maximum(radius**2 - (x - xc) ** 2, 0.0))
    floor = np.interp(x, *frame.floor.T)
    soil = np.flatnonzero(np.interp(x, *frame.ground.T) - floor > 1e-9)
    if len(soil) == 0:
        raise InputError(f"{label} lies wholly in bedrock: move it.")
    path = np.column_stack([x, np.maximum(y, floor)])[soil]
    run, rise = np.diff(path, axis=0).T
    for k in np.flatnonzero((np.diff(soil) > 1) | ((run < 3e-6) & (np.abs(rise) > STEP))):
        if (floor > y)[soil[k] : soil[k + 1] + 1].any():
            raise InputError(
                f"{label} is cut off at bedrock or the bottom, which has a step or an outcrop at "
                f"{place(frame.world(path[k]))}. Raise the circle, or give a Polyline."
            )
    _refuse_rock(frame, path, slack, label)


def _refuse_rock(frame: Frame, path: Array, slack: float, label: str) -> None:
    for rock in frame.rock if len(path) > 1 else ():
        inside = frame.region(rock).buffer(-slack) & shapely.LineString(path)
        if inside.length > 0:
            where = place(frame.world(inside.representative_point().coords[0]))
            raise InputError(f"{label} passes through bedrock at {where}: move it.")


def _descending(frame: Frame, path: Array) -> Array:
    if path[0, 1] < path[-1, 1] - 1e-9:
        other = FACES[frame.sign > 0]
        raise InputError(f"The Polyline slides {other}: give face={other!r}.")
    upright = np.flatnonzero((np.diff(path[:, 0]) <= 1e-9) & (path[1:, 0] > path[0, 0] + 1e-9))
    if len(upright):
        raise InputError(
            f"The Polyline is vertical at {place(frame.world(path[upright[0]]))}. Only its upper "
            "end may be: incline that part."
        )
    return path


def _sounded(frame: Frame, line: Array) -> tuple[Array, Array, Array]:
    """The line with a point at each corner of the section and each crossing of the ground.

    Also its depth under the ground to the left and right of each point, and its height over the
    floor. What lies beyond the section's sides is dropped.
    """
    corners = np.union1d(frame.ground[:, 0], frame.floor[:, 0])
    parts = [line[:1]]
    for start, stop in pairwise(line):
        x = corners[(corners > start[0] + 1e-9) & (corners < stop[0] - 1e-9)]
        parts += [np.column_stack([x, np.interp(x, *np.transpose([start, stop]))]), stop[None]]
    path = np.concatenate(parts)
    path = path[(path[:, 0] >= corners[0] - 1e-6) & (path[:, 0] <= corners[-1] + 1e-6)]
    depths = _levels(frame, path)[1] - path[:, 1:]
    before = depths[:-1, 1]
    after = depths[1:, 0]
    crossed = np.flatnonzero((before * after < 0) & (np.minimum(abs(before), abs(after)) > 1e-9))
    shares = (before[crossed] / (before - after)[crossed])[:, None]
    path = np.insert(path, crossed + 1, path[crossed] + shares * np.diff(path, axis=0)[crossed], 0)
    depths = np.insert(depths, crossed + 1, 0.0, axis=0)
    return path, depths, path[:, 1] - _levels(frame, path)[0].max(axis=1)


def _levels(frame: Frame, path: Array) -> tuple[Array, Array]:
    """The floor and the ground just left and right of each point."""
    levels, zones = frame.geometry.columns(frame.world_x(path[:, :1] + [-1e-9, 1e-9]))
    floor = np.take_along_axis(levels, frame.floor_of(zones)[..., None], axis=-1)[..., 0]
    return floor - frame.origin[1], levels[..., -1] - frame.origin[1]


def divide(line: Array, count: int) -> Array:
    """The nodes (2, n) of about ``count`` slices that keep the line's corners."""
    lengths = np.linalg.norm(np.diff(line, axis=0), axis=1)
    counts = np.ceil(count * lengths / lengths.sum() - 1e-6).astype(int)
    parts = [np.linspace(a, b, n + 1)[1:] for (a, b), n in zip(pairwise(line), counts, strict=True)]
    return np.ascontiguousarray(np.concatenate([line[:1], *parts]).T)


def moment_axis(line: Array) -> float:
    """The level of the centre of the circle that best fits a line; far above a straight one."""
    points = divide(line, 100).T
    middle = points.mean(axis=0)
    size = float(np.ptp(points[:, 0]))
    offsets = points - middle
    matrix = np.column_stack([2 * offsets, np.ones(len(points))])
    rise = np.linalg.lstsq(matrix, (offsets**2).sum(axis=1), rcond=1e-8)[0][1]
    bent = np.linalg.svd(offsets, compute_uv=False)[1] > 1e-6 * size
    return float(max(middle[1] + rise, line[0, 1]) if bent and rise > 0 else middle[1] + 1e6 * size)
