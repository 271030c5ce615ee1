"""Properties that vary in space, and the batches of values that a model receives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.core.records import record


@runtime_checkable
class Field(Protocol):
    """Realisations of a property that varies in space."""

    @property
    def mean(self) -> float:
        """The nominal value, which also holds outside ``domain``."""

    @property
    def domain(self) -> Box:
        """Where the property varies. It jumps to ``mean`` at the edge."""

    @property
    def correlation_length(self) -> tuple[float, float]:
        """Along x and y, in m; possibly infinite. It sets how finely to sample the field."""

    def __len__(self) -> int:
        """The number of realisations."""

    def __getitem__(self, rows: slice) -> "Field":
        """Some of the realisations."""

    def at(self, points: Array) -> Array:
        """Values at (m, 2) points as a new (m, realisations) array, within the physical range.

        Pass the same read-only array for every batch: its basis matrix is then built once.
        """


Values = Mapping[str, Array | Field]
"""A batch: for each varying parameter, an (n,) array or a Field of n realisations."""


def run_count(values: Values) -> int:
    """The number of runs in a batch; 1 if nothing varies."""
    return max(map(len, values.values()), default=1)


def split_fields(
    values: Mapping[str, float | Field], held: Mapping[str, Field]
) -> tuple[dict[str, float], dict[str, Field]]:
    """A number for each value, a field's being its mean, and the fields that a model then holds."""
    fields = {name: old for name, old in held.items() if name not in values}
    numbers = {}
    for name, value in values.items():
        # Testing for a protocol is slow, so the usual case goes first.
        if isinstance(value, float | int | np.number) or not isinstance(value, Field):
            numbers[name] = float(value)
        elif len(value) == 1:
            fields[name] = value
            numbers[name] = float(value.mean)
        else:
            raise InputError(f"{name}: a model holds one realisation, not {len(value)}.")
    return numbers, fields


@record("support")
@dataclass(frozen=True, eq=False)
class Support:
    """Where a parameter may vary in space.

    ``polygons`` outline the material inside ``box``, if it does not fill it. A model that works
    cell by cell gives ``cells``, the counts along x and y of a regular grid over the box.
    """

    box: Box
    polygons: tuple[Array, ...] = ()
    cells: tuple[int, int] | None = None

    def same_grid(self, other: "Support | None") -> bool:
        """Whether a field has the same modes on both."""
        return other is not None and (self.box, self.cells) == (other.box, other.cells)
