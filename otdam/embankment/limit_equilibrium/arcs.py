"""Circles by centre and radius, to and from the arcs of the kernels."""

import numpy as np

from otdam.core.arrays import Array
from otdam.embankment.limit_equilibrium.frame import Frame


def arcs_of(frame: Frame, circles: Array, x: float | None = None) -> Array:
    """The arc of each (xc, yc, radius); NaN if it cuts no mass that slides down the face.

    Of several masses, the one at ``x`` is taken, or else the one that falls farthest. An arc
    that would overhang starts under the ground instead, level with its centre.
    """
    centres = frame.local(circles[:, :2])
    radii = circles[:, 2]
    ground = _past_the_toe(frame)
    rows = np.arange(len(circles))
    places = np.sort(_crossings(ground, centres, radii), axis=1)

    def point(place: Array) -> Array:
        return np.stack([np.interp(place, np.arange(len(ground)), z) for z in ground.T], axis=-1)

    ends = point(places)
    middles = point((places[:, 1:] + places[:, :-1]) / 2)
    buried = np.linalg.norm(middles - centres[:, None], axis=-1) < radii[:, None] * (1 - 1e-12)
    falls = np.where(buried, -np.diff(ends[..., 1], axis=1), -1.0)
    if x is not None:
        falls[np.diff(ends[..., 0] > frame.local_x(x), axis=1) == 0] = -1.0
    piece = falls.argmax(axis=1)
    entry = ends[rows, piece]
    leave = ends[rows, piece + 1]
    steep = entry[:, 1] > centres[:, 1]
    entry[steep] = np.column_stack([centres[:, 0] - radii, centres[:, 1]])[steep]
    half = np.linalg.norm(leave - entry, axis=1) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        bulge = half / (radii + np.linalg.norm(centres - (entry + leave) / 2, axis=1))
    slides = (falls[rows, piece] > 1e-9) & (leave[:, 1] < centres[:, 1])
    return np.where(slides[:, None], np.column_stack([entry, leave, bulge]), np.nan)


def _past_the_toe(frame: Frame) -> Array:
    """The ground, going on level where the soil tapers out: a cut-off circle may surface there."""
    toe = frame.ground[-1]
    if toe[1] - frame.floor[-1, 1] > 1e-6:
        return frame.ground
    return np.vstack([frame.ground, (10 * toe[0], toe[1])])


def _crossings(ground: Array, centres: Array, radii: Array) -> Array:
    """Where circles meet the ground, as fractional vertex numbers; NaN pads the rows."""
    steps = np.diff(ground, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    offsets = centres[:, None] - ground[:-1]
    along = (offsets * steps).sum(axis=-1) / lengths
    away = (offsets[..., 0] * steps[:, 1] - offsets[..., 1] * steps[:, 0]) / lengths
    with np.errstate(invalid="ignore"):
        reach = np.sqrt((radii[:, None] - away) * (radii[:, None] + away))
    distances = np.stack([along - reach, along + reach])
    # A circle through a corner must meet both of its sides, despite rounding.
    met = (distances > -1e-6) & (distances < lengths + 1e-6)
    places = np.where(met, np.clip(distances / lengths, 0, 1) + np.arange(len(steps)), np.nan)
    return np.concatenate(list(places), axis=1)


def circles_of(frame: Frame, arcs: Array) -> Array:
    """The (xc, yc, radius) of each arc."""
    half = (arcs[:, 2:4] - arcs[:, :2]) / 2
    bulge = arcs[:, 4]
    upward = np.column_stack([-half[:, 1], half[:, 0]]) * ((1 - bulge**2) / (2 * bulge))[:, None]
    radii = np.linalg.norm(half, axis=1) * (1 + bulge**2) / (2 * bulge)
    return np.column_stack([frame.world(arcs[:, :2] + half + upward), radii])
