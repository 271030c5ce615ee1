"""From named parameters and fields to the rows of numbers that the kernels read."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from otdam.core.arrays import Array, Box, frozen
from otdam.core.load import LoadCase, Patch
from otdam.core.model import Values
from otdam.embankment import loading
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.kernels import layout as at
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.materials import Material
from otdam.embankment.water.by_material import water_in

CELLS_PER_LENGTH = 12
"""A field is evaluated on a grid this fine, per correlation length, and interpolated."""

LEAST_CELLS = 16
MOST_CELLS = 400
SLICES_PER_LENGTH = 5

FieldShape = tuple[int, Box, tuple[float, float]]
"""A field's place among the properties, its domain and its correlation lengths."""


class Source(NamedTuple):
    """What fills one place of the row: a parameter if the model has it, or else ``value``."""

    name: str = ""
    value: float = 0.0
    coded: Callable[[Array], Array] = np.asarray


@dataclass(frozen=True, eq=False)
class PropertyRow:
    """A row up to the nodes of the fields: each place's source, and its own value."""

    sources: tuple[Source, ...]
    nominal: Array
    places: Mapping[str, list[int]]

    @classmethod
    def of(
        cls, frame: Frame, dam: EmbankmentDam, load: LoadCase, numbers: Mapping[str, float]
    ) -> "PropertyRow":
        """The row of a model whose parameters are ``numbers``."""
        soils = [s for k, m in enumerate(dam.materials) for s in _of_material(dam, k, m, load)]
        patches = [source for patch in load.patches for source in _of_patch(frame, patch)]
        profile = list(_of_profile(frame, load))
        starts = np.cumsum([at.MATERIALS + len(soils), len(patches), len(profile)])
        head = [Source(n) for n in ("kh", "kv", "tension_crack.depth", "tension_crack.water")]
        head += [Source(value=value) for value in (frame.origin[1], *starts)]
        sources = (*head, *soils, *patches, *profile)
        places: dict[str, list[int]] = {}
        for place, source in enumerate(sources):
            places.setdefault(source.name, []).append(place)
        nominal = [s.coded(np.float64(numbers.get(s.name, s.value))) for s in sources]  # type: ignore[arg-type]
        return cls(sources, np.array(nominal, dtype=float), places)


def _of_material(
    dam: EmbankmentDam, place: int, material: Material, load: LoadCase
) -> list[Source]:
    wet = "unit_weight" if material.saturated_unit_weight is None else "saturated_unit_weight"
    water = water_in(material, load)
    names = f"{material.name}.unit_weight", f"{material.name}.{wet}", water.ratio, water.offset
    sources = [Source(name) for name in names]
    for law in (loading.law_of(material, load), loading.drawdown_law(material, load)):
        numbers = list(_of_law(dam, place, law)) if law else []
        sources += numbers + [Source()] * (at.MOST_NUMBERS - len(numbers))
    return sources


def _of_law(dam: EmbankmentDam, material: int, law: loading.Law) -> Iterator[Source]:
    for name in law.strength.QUANTITIES:
        top = dam.top_of(material) if name in law.strength.OPTIONAL else 0.0
        yield Source(law.prefix + name, top, functools.partial(law.strength.coded, name))


def _of_patch(frame: Frame, patch: Patch) -> list[Source]:
    ends = zip(frame.local_x([patch.start, patch.end]), patch[3:5], strict=True)
    (start, down), (end, down_at_end) = sorted(ends)
    shape = start, end, down, (down_at_end - down) / (end - start), frame.sign * patch.rightward
    share = patch.consolidation
    consolidation = Source(share, 1.0) if isinstance(share, str) else Source(value=share)
    return [Source(patch.parameter), consolidation, *(Source(value=value) for value in shape)]


def _of_profile(frame: Frame, load: LoadCase) -> Iterator[Source]:
    if load.profile is not None:
        for level, name in zip(load.profile.levels, load.profile.names, strict=True):
            yield Source(value=level - frame.origin[1])
            yield Source(name)


@dataclass(frozen=True, eq=False)
class Grids:
    """Where the fields are evaluated: ``Section.grids``, and each field's points in the section.

    ``edges_x`` and ``edges_y`` are the local sides of the domains, where a property jumps.
    """

    table: Array
    points: dict[int, Array]
    size: int
    edges_x: Array
    edges_y: Array
    slices: int


@functools.lru_cache(maxsize=32)
def grids_for(frame: Frame, size: int, shapes: tuple[FieldShape, ...]) -> Grids:
    """The grids that follow ``size`` numbers in a row.

    Cached, so that a field meets the same array of points again and keeps its basis.
    """
    slots = (max(frame.zone_materials) + 1) * at.PROPERTIES
    table = np.zeros((slots, 7))
    points = {}
    corners = [np.empty((0, 2))]
    slices = 0.0
    for slot, domain, lengths in shapes:
        outline = np.concatenate(frame.outlines(slot // at.PROPERTIES))
        box = frame.local(np.reshape(domain, (2, 2)))
        low = np.maximum(box.min(axis=0), outline.min(axis=0))
        high = np.minimum(box.max(axis=0), outline.max(axis=0))
        if (high - low).min() <= 1e-9:
            continue
        spans = (high - low) / lengths
        cells = np.clip(np.ceil(CELLS_PER_LENGTH * spans - 1e-6), LEAST_CELLS, MOST_CELLS)
        cells = np.where(spans < 1e-4, 1, cells).astype(int)
        axes = [np.linspace(a, b, n + 1) for a, b, n in zip(low, high, cells, strict=True)]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        # Rounding must not push a node out of the domain, where the field is its mean.
        points[slot] = frozen(np.clip(frame.world(nodes), domain[:2], domain[2:]))
        table[slot] = size, *cells, *low, *(cells / (high - low))
        size += len(nodes)
        inner = np.array([low > outline.min(axis=0) + 1e-6, high < outline.max(axis=0) - 1e-6])
        corners.append(np.where(inner, [low, high], np.nan))
        slices = max(slices, SLICES_PER_LENGTH * spans.max())
    x, y = (np.unique(edges[np.isfinite(edges)]) for edges in np.concatenate(corners).T)
    return Grids(table, points, size, x, y, math.ceil(slices))


def field_shapes(row: PropertyRow, values: Values) -> tuple[FieldShape, ...]:
    """The shapes of the fields among ``values``."""
    shapes = []
    for name, field in values.items():
        if not isinstance(field, np.ndarray):
            left, low, right, high = map(float, field.domain)
            across, up = map(float, field.correlation_length)
            for place in row.places.get(name, ()):
                shapes.append((place - at.MATERIALS, (left, low, right, high), (across, up)))
    return tuple(sorted(shapes))


def tabulate(row: PropertyRow, values: Values, grids: Grids, runs: int) -> Array:
    """A row for each run. What ``values`` does not give keeps its own value."""
    table = np.empty((runs, grids.size))
    table[:, : len(row.nominal)] = row.nominal
    for name, value in values.items():
        number = value if isinstance(value, np.ndarray) else np.array(value.mean)
        for place in row.places.get(name, ()):
            table[:, place] = row.sources[place].coded(number)
    for slot, points in grids.points.items():
        start = int(grids.table[slot, at.NODES])
        source = row.sources[at.MATERIALS + slot]
        field = values.get(source.name)
        if field is None or isinstance(field, np.ndarray):
            nodes = table[:, [at.MATERIALS + slot]]
        else:
            nodes = source.coded(field.at(points)).T
        table[:, start : start + len(points)] = nodes
    return table
