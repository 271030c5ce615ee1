"""The slices of many circles as arrays, for closed forms of Bishop's method."""

from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Indices, Mask
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.circles import load_arcs
from otdam.embankment.limit_equilibrium.prepared_section import PreparedSection


class SlicedCircles(NamedTuple):
    """Arrays of (circles, slices), padded with level slices of no width.

    ``sin`` is positive where a base descends. ``vertical`` is the load in kN and ``pore`` the
    pressure in kPa, both net of the water at the foot of the face, so that Bishop's equation is
    ``driving = sum((c width + (vertical - pore width) tan) / (F cos + tan sin))``. Where a
    circle is cut off, ``width`` and ``vertical`` are scaled by the lever arm over the radius.
    """

    width: Array
    sin: Array
    cos: Array
    vertical: Array
    pore: Array
    material: Indices
    points: Array
    driving: Array
    admissible: Mask


def slice_arcs(prepared: PreparedSection, values: Array, arcs: Array) -> SlicedCircles:
    """Slice arcs under one row of values; an arc with a NaN bulge gets no slices."""
    nodes, slices = prepared.scratch(prepared.count + 1)
    counts = np.zeros(len(arcs), dtype=np.int64)
    room = prepared.count + 8
    while True:
        loaded = np.zeros((at.PORE + 1, len(arcs), room))
        load_arcs(prepared.section, values, arcs, prepared.count, nodes, slices, loaded, counts)
        if counts.max(initial=0) <= room:
            break
        room = int(counts.max())
    loaded = loaded[..., : counts.max(initial=1)]
    width = loaded[at.WIDTH]
    sin = loaded[at.SIN]
    vertical = loaded[at.VERTICAL]
    cos = np.where(width > 0, loaded[at.COS], 1.0)
    driving = (vertical * sin + loaded[at.HORIZONTAL] * cos + loaded[at.MOMENT]).sum(axis=1)
    return SlicedCircles(
        width,
        sin,
        cos,
        vertical,
        np.minimum(loaded[at.PORE], vertical / np.where(width > 0, width, 1.0)),
        loaded[at.MATERIAL].astype(np.int64),
        prepared.frame.world(np.stack([loaded[at.X], loaded[at.Y]], axis=-1)),
        driving,
        driving > 0,
    )
