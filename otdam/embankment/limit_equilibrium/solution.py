"""The outcome of one limit-equilibrium analysis."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.core.console import printable
from otdam.core.records import record
from otdam.core.sketch import Shape, Sketch
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.limit_equilibrium.kernels.analysis import analyse
from otdam.embankment.limit_equilibrium.kernels.equilibrium import stresses
from otdam.embankment.limit_equilibrium.prepared_section import PreparedSection, Trace


@record("limit_equilibrium_solution")
@dataclass(frozen=True, eq=False)
class LimitEquilibriumSolution:
    """The factor of safety, with the surface and the forces behind it.

    Attributes
    ----------
    surface
        The ``Circle`` or ``Polyline`` that was given, or the critical one of a search.
    points
        The surface as sliced, from its top down, with the tension crack if there is one.
    slices
        A row for each slice, from the top of the slide down, per metre of dam, in m, kN, kPa and
        degrees. ``x`` and ``y`` are the middle of the base, and ``inclination`` is positive where
        it descends. ``cohesion`` and ``friction_angle`` are those in use: for a curved envelope,
        its tangent. ``normal_stress`` is effective, and ``shear_stress`` is the mobilised one.
        ``thrust`` and ``interslice_shear`` act on the lower side (not in Bishop's method).
    interslice_scale
        Lambda: the interslice shear is lambda times the interslice function times the thrust.
    """

    factor_of_safety: float
    method: str
    face: str
    surface: Any
    interslice_scale: float
    warnings: tuple[str, ...]
    points: Array = field(repr=False)
    slices: pd.DataFrame = field(repr=False)
    section: Sketch = field(repr=False)

    def sketch(self) -> Sketch:
        """The section with its water and the slip surface."""
        return (*self.section, Shape("surface", self.points, f"FS = {self.factor_of_safety:.3f}"))

    def __str__(self) -> str:
        (x0, y0), (x1, y1) = self.points[[0, -1]]
        depth = self.slices["height"].max()
        lines = [
            f"Factor of safety {self.factor_of_safety:.3f} ({self.method}, {self.face} face)",
            f"Surface from ({x0:.2f}, {y0:.2f}) to ({x1:.2f}, {y1:.2f}), {depth:.2f} m deep",
        ]
        return printable("\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)]))


def solved_slices(prepared: PreparedSection, values: Array, trace: Trace, state: Array) -> Array:
    """The kernels' slice table of a surface whose solver state is known."""
    nodes = trace.nodes
    slices = prepared.scratch(trace.nodes.shape[1])[1]
    method = at.BISHOP if state[at.STATUS] == at.BISHOP_INSTEAD else prepared.method
    state = np.array(state)
    count = nodes.shape[1]
    arguments = (prepared.section, values, method, nodes, count, trace.axis, trace.radius)
    factor, n = analyse(*arguments, slices, state)
    stresses(slices, n, factor, state[at.SCALE])
    slices[[at.SHAPE, at.THRUST], :n] = slices[[at.SHAPE, at.THRUST], 1 : n + 1]  # the lower sides
    return slices[:, :n].copy()


def outline(prepared: PreparedSection, trace: Trace, slices: Array, crack: float) -> Array:
    """The sliced surface in the section's coordinates, from the ground at its upper end."""
    half = slices[at.LENGTH] / 2 * np.array([slices[at.COS], -slices[at.SIN]])
    start = slices[[at.X, at.Y], 0] - half[:, 0]
    points = [start, *(slices[[at.X, at.Y]] + half).T]
    ground = np.interp(start[0], *prepared.frame.ground.T)
    if crack > 0 or ground - start[1] > 0.01 * prepared.frame.drop:
        points.insert(0, (start[0], ground))
    return prepared.frame.world(points)


def slice_table(
    prepared: PreparedSection, slices: Array, state: Array, materials: list[str]
) -> pd.DataFrame:
    """The slices in users' terms."""
    x, y = prepared.frame.world(slices[[at.X, at.Y]].T).T
    water = prepared.section.water[0]
    factor = state[at.FACTOR]
    depths = np.maximum(water[at.DATUM] - slices[at.Y], 0.0)
    net = np.minimum(slices[at.PORE], slices[at.VERTICAL] / slices[at.WIDTH])
    strength = slices[at.COHESION] + slices[at.STRESS] * slices[at.TANGENT]
    table = {
        "x": x,
        "y": y,
        "width": slices[at.WIDTH],
        "height": slices[at.TOP] - slices[at.Y],
        "inclination": np.degrees(np.arctan2(slices[at.SIN], slices[at.COS])),
        "material": [materials[int(k)] for k in slices[at.MATERIAL]],
        "weight": slices[at.WEIGHT],
        "pore_pressure": np.maximum(net + water[at.WATER_WEIGHT] * depths, 0.0),
        "cohesion": slices[at.COHESION],
        "friction_angle": np.degrees(np.arctan(slices[at.TANGENT])),
        "normal_stress": slices[at.STRESS],
        "shear_stress": strength / factor if factor > 0 else np.zeros_like(strength),
    }
    if prepared.method != at.BISHOP and state[at.STATUS] != at.BISHOP_INSTEAD and factor > 0:
        table["thrust"] = slices[at.THRUST]
        table["interslice_shear"] = state[at.SCALE] * slices[at.SHAPE] * slices[at.THRUST]
    return pd.DataFrame(table).rename_axis("slice")
