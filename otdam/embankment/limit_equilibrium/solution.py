"""The outcome of one limit-equilibrium analysis."""

from dataclasses import dataclass, field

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
from otdam.embankment.limit_equilibrium.surfaces import Circle, Polyline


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
        The ``weight`` is the soil's. ``surcharge``, ``pond`` and ``earthquake`` each add a force
        ``_down`` and one ``_forward``, the way of the slide. ``moment`` is theirs about the middle
        of the base, positive where it drives. Below the level of water that stands against the
        face, ``pond_forward`` holds its pressure on the sides, and ``thrust`` is net of that.
    interslice_scale
        Lambda: the interslice shear is lambda times the interslice function times the thrust.
    """

    factor_of_safety: float
    method: str
    face: str
    surface: Circle | Polyline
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
            f"Surface from ({x0:z.2f}, {y0:z.2f}) to ({x1:z.2f}, {y1:z.2f}), {depth:.2f} m deep",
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


def further_loads(
    prepared: PreparedSection, values: Array, trace: Trace, slices: Array
) -> dict[str, Array]:
    """The loads besides the weight. The kernels keep only their sum, so each is taken off."""
    unshaken = np.array(values)
    unshaken[[at.KH, at.KV]] = 0.0
    bare = np.array(unshaken)
    bare[int(values[at.PATCHES]) + at.MAGNITUDE : int(values[at.PROFILE]) : at.PATCH_SIZE] = 0.0
    whole, calm, wet = (_loads(prepared, row, trace) for row in (values, unshaken, bare))
    # The kernels' loads are net of a hydrostatic pressure, whose part on the base is put back.
    lift = _hydrostatic(prepared, slices) * slices[at.LENGTH]
    pond = wet - [slices[at.WEIGHT] - lift * slices[at.COS], lift * slices[at.SIN]]
    rounding = 1e-9 * np.abs(whole).max()
    loads = {"surcharge": calm - wet, "pond": pond, "earthquake": whole - calm}
    columns = {
        f"{name}_{way}": np.where(np.abs(force) > rounding, force, 0.0)
        for name, forces in loads.items()
        for way, force in zip(("down", "forward"), forces, strict=True)
    }
    return columns | {"moment": slices[at.MOMENT]}


def _loads(prepared: PreparedSection, values: Array, trace: Trace) -> Array:
    """The net force on each slice, down and forward. Of a drawdown, that after the fall."""
    section = prepared.section
    after = section._replace(tables=section.tables[:1], water=section.water[:1])
    count = trace.nodes.shape[1]
    slices = prepared.scratch(count)[1]
    surface = (trace.nodes, count, trace.axis, trace.radius)
    _, n = analyse(after, values, at.BISHOP, *surface, slices, np.zeros(3))
    return slices[[at.VERTICAL, at.HORIZONTAL], :n]


def _hydrostatic(prepared: PreparedSection, slices: Array) -> Array:
    water = prepared.section.water[0]
    return np.asarray(water[at.WATER_WEIGHT] * np.maximum(water[at.DATUM] - slices[at.Y], 0.0))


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
    factor = state[at.FACTOR]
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
        "pore_pressure": np.maximum(net + _hydrostatic(prepared, slices), 0.0),
        "cohesion": slices[at.COHESION],
        "friction_angle": np.degrees(np.arctan(slices[at.TANGENT])),
        "normal_stress": slices[at.STRESS],
        "shear_stress": strength / factor if factor > 0 else np.zeros_like(strength),
    }
    if prepared.method != at.BISHOP and state[at.STATUS] != at.BISHOP_INSTEAD and factor > 0:
        table["thrust"] = slices[at.THRUST]
        table["interslice_shear"] = state[at.SCALE] * slices[at.SHAPE] * slices[at.THRUST]
    return pd.DataFrame(table).rename_axis("slice")
