"""What a slip surface or a search needs to know, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.circles import analyse_arcs, trace
from otdam.embankment.limit_equilibrium.kernels.compiling import CAPACITY, aligned


@dataclass(frozen=True, eq=False)
class PreparedSection:
    """A dam under one state of water, ready for the kernels.

    ``nominal`` is the row of values at the model's own numbers, with each field at its mean.
    ``count`` is the number of slices before they are split at corners and boundaries.
    """

    frame: Frame
    section: at.Section
    nominal: Array
    method: int
    count: int

    def scratch(self, nodes: int) -> tuple[Array, Array]:
        """Room for a surface of so many nodes, and for its slices."""
        if nodes + len(self.section.strips) > CAPACITY // 2:
            raise InputError(
                f"The section and the slip surface have more than {CAPACITY // 2:,} corners "
                "between them: simplify their outlines, or the piezometric line."
            )
        return np.zeros((2, nodes)), aligned(at.SLICE_ROWS, CAPACITY)

    def analyse_arcs(self, arcs: Array, table: Array) -> Array:
        """The solver's state for each row of ``table``; the rows are shared among the arcs."""
        states = np.zeros((len(table), 3))
        if len(table):
            arcs = np.ascontiguousarray(arcs)
            room = self.scratch(self.count + 1)
            analyse_arcs(self.section, table, self.method, arcs, self.count, *room, states)
        return states


@dataclass(frozen=True, eq=False)
class Found:
    """The critical surface of each run.

    ``states`` has the solver's (factor, scale, status) in rows, ``shapes`` whatever the finder
    needs to draw the surface, and ``cautions`` the runs to which each sentence applies.
    """

    states: Array
    shapes: Array
    cautions: dict[str, Mask] = field(default_factory=dict)

    @property
    def factors(self) -> Array:
        """NaN where there is none."""
        return np.where(self.states[:, at.STATUS] == at.UNSOLVED, np.nan, self.states[:, at.FACTOR])


class Trace(NamedTuple):
    """One surface: as users see it, and as local nodes (2, n) with the arguments of ``analyse``."""

    surface: "SlipSurface"
    nodes: Array
    axis: float
    radius: float


def arc_nodes(arc: Array, count: int) -> tuple[Array, float, float]:
    """The nodes of an arc, the level of its centre, and its radius."""
    nodes = np.zeros((2, count + 1))
    _, axis, radius = trace(tuple(arc[:4]), arc[4], count, nodes)
    return nodes, axis, radius


class Finder(ABC):
    """A surface or a search, prepared for one section. ``find`` may run on several threads."""

    @abstractmethod
    def find(self, table: Array) -> Found:
        """The critical surface for each row of values."""

    @abstractmethod
    def trace(self, shape: Array) -> Trace:
        """The surface that one row of ``Found.shapes`` stands for."""


class SlipSurface(ABC):
    """What ``LimitEquilibrium`` takes as its ``surface``: one surface, or a search."""

    BATCH_SIZE: ClassVar[int] = 1024

    @abstractmethod
    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        """Raise InputError if it does not suit the section or the method."""

    @abstractmethod
    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        """Prepare it for a section; ``materials`` are the dam's, by name."""
