"""The sketch of a gravity dam with what stands against it."""

from collections.abc import Iterator

import numpy as np
import shapely

from otdam.core.arrays import Array
from otdam.core.load import LoadCase
from otdam.core.sketch import Role, Shape, Sketch
from otdam.gravity.dam import GravityDam
from otdam.gravity.loads import Gate, Sediment, Uplift
from otdam.gravity.profile import cut


def draw(
    dam: GravityDam, load: LoadCase, uplift: Uplift, sediment: Sediment | None, gate: Gate | None
) -> Sketch:
    """Water, sediment, concrete, gate, drains, and the rock against the toe."""
    corners = dam.corners
    crest = dam.crest_level
    top = np.flatnonzero(corners[:, 1] >= crest - 1e-9)
    upstream = corners[: top[0] + 1]
    downstream = corners[top[-1] :][::-1]
    shapes = list(dam.sketch())
    if gate is not None:
        x = upstream[-1, 0] + gate.setback
        upstream = np.vstack([upstream, [x, crest]])
        shapes.append(Shape("structure", np.array([[x, crest], [x, gate.top]]), "gate"))
    shapes += _drains(dam, uplift)
    reach = 0.4 * dam.base_length
    left = corners[:, 0].min() - reach
    right = corners[:, 0].max() + reach
    fills = [
        *_fill(upstream, left, load.reservoir_level, "water", "reservoir"),
        *_fill(downstream, right, load.tailwater_level, "water", "tailwater"),
        *_fill(upstream, left, sediment.level if sediment else None, "sediment", "sediment"),
        *_fill(downstream, right, dam.rock.level if dam.rock else None, "zone", "rock"),
    ]
    return (*fills, *shapes)


def _drains(dam: GravityDam, uplift: Uplift) -> Iterator[Shape]:
    """Those of the base, and of each lift joint."""
    corners = dam.corners
    if uplift.drain_distance is not None:
        x, y = corners[0] + (corners[-1] - corners[0]) * uplift.drain_distance / dam.base_length
        yield _drain(x, y, 0.06 * (dam.crest_level - y), uplift.gallery_level)
    for joint in dam.joints:
        ends = cut(corners, joint.level)
        if ends and joint.uplift and joint.uplift.drain_distance is not None:
            x = ends[0] + joint.uplift.drain_distance
            yield _drain(x, joint.level, 0.03 * np.ptp(corners[:, 1]), joint.uplift.gallery_level)


def _drain(x: float, y: float, shortest: float, gallery: float | None) -> Shape:
    outlet = y + shortest if gallery is None else max(gallery, y + shortest)
    return Shape("drain", np.array([[x, y], [x, outlet]]), "drains")


def _fill(face: Array, edge: float, level: float | None, role: Role, label: str) -> list[Shape]:
    """What lies below a level, between a face (listed upward) and the edge of the drawing."""
    if level is None or level <= face[0, 1]:
        return []
    sky = max(level, face[-1, 1]) + 1
    outside = shapely.Polygon([*face, (face[-1, 0], sky), (edge, sky), (edge, face[0, 1])])
    left, bottom, right, _ = outside.bounds
    wet = shapely.make_valid(outside).intersection(shapely.box(left, bottom, right, level))
    foot = shapely.Point(edge, face[0, 1])
    part = min(shapely.get_parts(wet), key=foot.distance)
    return [Shape(role, shapely.get_coordinates(part), label)]
