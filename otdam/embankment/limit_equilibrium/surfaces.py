"""Given slip surfaces, and the tension crack."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.load import Named, altered
from otdam.core.quantities import LENGTH, SHARE, Quantity
from otdam.core.records import record
from otdam.embankment.limit_equilibrium.arcs import arcs_of, circles_of
from otdam.embankment.limit_equilibrium.frame import FACES, Frame
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse_rows
from otdam.embankment.limit_equilibrium.polylines import check_cut_off, divide, moment_axis, trimmed
from otdam.embankment.limit_equilibrium.prepared_section import (
    Finder,
    Found,
    PreparedSection,
    SlipSurface,
    Trace,
    arc_nodes,
)

SLACK = 2e-3
"""A given surface may miss the ground or the base by this share of the face's height."""


@dataclass(frozen=True)
class TensionCrack(Named):
    """A vertical crack that cuts off the top of every slip surface.

    Parameters
    ----------
    depth
        In m below the ground. It is the model's parameter ``"tension_crack.depth"``.
    water
        The share of the depth that is filled with water: 0 is dry, 1 is full. It is the parameter
        ``"tension_crack.water"``. A crack that opens under a pond is always full.
    """

    depth: float
    water: float = 0.0

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {"depth": LENGTH, "water": SHARE}

    def __post_init__(self) -> None:
        if isinstance(self.water, bool):
            checks.set_fields(self, water=float(self.water))
        for name in self.QUANTITIES:
            checks.number(f"tension_crack.{name}", getattr(self, name))
        self.check_numbers("tension_crack.")


@record("circle")
@dataclass(frozen=True)
class Circle(SlipSurface):
    """A circular slip surface. It is cut off at bedrock or the bottom, and runs along it.

    Parameters
    ----------
    xc, yc, radius
        In m.
    x
        If the circle cuts several masses out of the section, any x within the one that slides. By
        default it is the one that falls farthest.
    """

    xc: float
    yc: float
    radius: float
    x: float | None = None

    def __post_init__(self) -> None:
        xc = checks.number("xc", self.xc)
        yc = checks.number("yc", self.yc)
        checks.set_fields(self, xc=xc, yc=yc, radius=checks.positive("radius", self.radius))
        if self.x is not None:
            checks.set_fields(self, x=checks.number("x", self.x))

    def __repr__(self) -> str:
        given = [f"{k}={v!r}" for k, v in vars(self).items() if v is not None]
        return f"Circle({', '.join(given)})"

    def arc(self, frame: Frame) -> Array:
        """The local arc, as one row."""
        return arcs_of(frame, np.array([[self.xc, self.yc, self.radius]]), self.x)

    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        arc = self.arc(frame)
        if np.isnan(arc).any():
            other = FACES[frame.sign > 0]
            if not np.isnan(self.arc(dataclasses.replace(frame, face=other))).any():
                raise InputError(f"{self} slides {other}: give face={other!r}.")
            raise InputError(
                f"{self} cuts no sliding mass: it must enter the ground and leave it lower down, "
                "both inside the section. Move it, or extend the section."
            )
        check_cut_off(frame, arc[0], SLACK * frame.drop, repr(self))

    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        return _OnCircle(site, self)


@dataclass(frozen=True, eq=False)
class _OnCircle(Finder):
    prepared: PreparedSection
    circle: Circle

    def find(self, table: Array) -> Found:
        arc = self.circle.arc(self.prepared.frame)
        return Found(self.prepared.analyse_arcs(arc, table), np.broadcast_to(arc, (len(table), 5)))

    def trace(self, shape: Array) -> Trace:
        return trace_arc(self.prepared, shape)._replace(surface=self.circle)


def trace_arc(prepared: PreparedSection, arc: Array) -> Trace:
    """The trace of a local arc."""
    nodes, axis, radius = arc_nodes(arc, prepared.count)
    circle = Circle(*circles_of(prepared.frame, arc[None])[0])
    if not np.allclose(circle.arc(prepared.frame)[0], arc, atol=1e-5):
        circle = altered(circle, x=float(prepared.frame.world_x((arc[0] + arc[2]) / 2)))
    return Trace(circle, nodes, axis, radius)


@record("polyline")
@dataclass(frozen=True, eq=False, init=False)
class Polyline(SlipSurface):
    """A slip surface of straight parts.

    Parameters
    ----------
    points
        (x, y) in m, in order, from either end. The ends lie on or above the ground; what is above
        is cut off. Only the part at the upper end may be vertical: it is then a dry crack.
    axis
        The point (x, y) about which Bishop's method takes moments. By default it is the centre of
        the circle that best fits the surface. The other methods do not depend on it.
    """

    points: Array
    axis: tuple[float, float] | None

    def __init__(self, points: ArrayLike, axis: tuple[float, float] | None = None) -> None:
        line = checks.points("Polyline", points, minimum=2)
        runs = np.diff(line[:, 0])
        if (runs > 0).any() == (runs < 0).any():
            raise InputError("A Polyline must run one way along x: list its points in order.")
        centre = None if axis is None else tuple(checks.points("axis", [axis])[0].tolist())
        checks.set_fields(self, points=line, axis=centre)

    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        line = trimmed(frame, self.points, SLACK * frame.drop)
        if self.axis is not None and frame.local(self.axis)[1] <= line[:, 1].mean():
            raise InputError(f"The axis {self.axis} must lie above the Polyline.")

    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        line = trimmed(site.frame, self.points, SLACK * site.frame.drop)
        axis = moment_axis(line) if self.axis is None else site.frame.local(self.axis)[1]
        return _OnPolyline(site, Trace(self, divide(line, site.count), float(axis), 0.0))


@dataclass(frozen=True, eq=False)
class _OnPolyline(Finder):
    prepared: PreparedSection
    line: Trace

    def find(self, table: Array) -> Found:
        prepared = self.prepared
        nodes = self.line.nodes
        axis = self.line.axis
        states = np.zeros((len(table), 3))
        slices = prepared.scratch(nodes.shape[1])[1]
        analyse_rows(prepared.section, table, prepared.method, nodes, axis, 0.0, slices, states)
        return Found(states, np.empty((len(table), 0)))

    def trace(self, shape: Array) -> Trace:
        return self.line
