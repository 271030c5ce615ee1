"""The outcome of a seepage analysis."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from otdam.core.arrays import Array, frozen
from otdam.core.console import Printable
from otdam.core.sketch import Shape, Sketch
from otdam.embankment.water.seepage.heads import Heads
from otdam.embankment.water.seepage.lookup import zero_contour
from otdam.embankment.water.seepage.steady import Flow


@dataclass(frozen=True, eq=False, repr=False)
class SeepageSolution(Heads, Printable):
    """The flow through a section, steady or at one time.

    Attributes
    ----------
    discharge
        What leaves through the drains, the downstream side and any given boundaries, in m³/s per
        metre of dam. In steady flow with no other source, it is what the reservoir loses.
    drain_discharge
        The part of the outflow that the drains take.
    exit_point
        The highest point (x, y) at which water seeps into the open air downstream, or None.
    mesh, head
        The triangles, and the total head in m at their nodes. Above the phreatic line of a soil
        without a ``retention`` curve, the head only says that it is not saturated.
    iterations
        Newton iterations taken.
    time
        In seconds; None for steady flow.
    """

    discharge: float
    drain_discharge: float
    exit_point: tuple[float, float] | None
    iterations: int
    warnings: tuple[str, ...]
    flow: Flow = field(kw_only=True)
    time: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        text = f"Seepage of {self.discharge:.4g} m³/s per m"
        if self.time is not None:
            text += f" after {self.time:g} s"
        if self.drains:
            text += f", {self.drain_discharge:.4g} into drains"
        if self.exit_point:
            text += "; the face is wet up to ({:.2f}, {:.2f})".format(*self.exit_point)
        return "\nWarning: ".join([text, *self.warnings])

    def pressure_head(self, points: ArrayLike) -> Array:
        """In m at (..., 2) points. It is negative under suction, in soil with a retention curve."""
        given = np.asarray(points, dtype=float)
        head = self.total_head(given) - given[..., 1]
        sucks = np.array([material.retention is not None for material in self.dam.materials])
        return np.where(sucks[self.dam.material_at(given)], head, np.maximum(head, 0.0))

    @cached_property
    def phreatic_line(self) -> Array:
        """(n, 2) points along the top of the saturated soil, left to right, between the ponds."""
        contour = zero_contour(self.mesh, self.head - self.mesh.nodes[:, 1])
        shores = [x for pond in self.ponds for x in (pond.start, pond.stop)]
        breaks = self.dam.geometry.breaks
        regular = np.linspace(breaks[0], breaks[-1], 200)
        x = np.unique(np.concatenate([contour[..., 0].ravel(), breaks, shores, regular]))
        x = x[np.diff(x, prepend=-np.inf) > 1e-8]
        level = self.phreatic_level(x)
        wet = level > self.dam.columns(x).levels[:, 0]
        for pond in self.ponds:
            wet &= (x >= pond.stop) if pond.label == "reservoir" else (x <= pond.start)
        rows = np.flatnonzero(wet)
        line = np.column_stack([x, level])
        return frozen(line[rows[0] : rows[-1] + 1] if len(rows) else line[:0])

    def sketch(self) -> Sketch:
        """The section with its ponds, phreatic line and drains."""
        line = self.phreatic_line
        return (
            *self.dam.sketch(),
            *(pond.shape(self.dam.ground) for pond in self.ponds),
            *([Shape("phreatic", line, "phreatic line")] if len(line) else []),
            *(Shape("drain", drain, "drain") for drain in self.drains),
        )
