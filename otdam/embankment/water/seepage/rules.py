"""The rules that take the pore pressure from a seepage analysis, and their boundaries."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
import shapely

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase, PorePressure
from otdam.core.parameters import Named
from otdam.core.quantities import LEVEL, Quantity
from otdam.embankment.section.dam import EmbankmentDam
from otdam.embankment.section.outlines import ROUNDING, place
from otdam.embankment.section.pore_pressure import Points, pairs
from otdam.embankment.water.seepage.history import History

RAIN = Quantity("m/s", 0.0, 1e-3, "Give it in m/s: 10 mm a day is 1.16e-7.")
TIME = Quantity("s", 0.0, advice="Give the time in seconds.")
RATE = Quantity("m/s", 1e-12, advice="Give the fall in m/s: a metre a day is 1.16e-5.")


def _line(label: str, line: object) -> Points:
    points = checks.points(label, line, minimum=2)
    if not np.ptp(points, axis=0).any():
        raise InputError(f"{label} has no length: give two different points.")
    return pairs(points)


@dataclass(frozen=True)
class Stretch(Named):
    """A named line whose condition replaces the one that it would have had."""

    name: str
    points: Points

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(
                f"A boundary's name must be text, such as 'aquifer', not {self.name!r}."
            )
        checks.set_fields(self, points=_line(f"Boundary {self.name!r}", self.points))
        for number in self.QUANTITIES:
            checks.number(f"{self.name}.{number}", vars(self)[number])
        self.check_numbers(f"{self.name}.")


@dataclass(frozen=True)
class FixedHead(Stretch):
    """A line along which the total head is known, such as where an aquifer is cut.

    Parameters
    ----------
    name
        The head is the model's parameter ``"<name>.head"``.
    points
        (x, y) in m, on the boundary of the section or inside it.
    head
        The level to which water would rise in a standpipe, in m.
    """

    head: float

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {"head": LEVEL}


@dataclass(frozen=True)
class FixedFlux(Stretch):
    """A part of the boundary through which the flow is known. A flux of 0 seals it.

    Parameters
    ----------
    name
        The flux is the model's parameter ``"<name>.flux"``.
    points
        (x, y) in m, on the boundary of the section.
    flux
        Into the section, in m³/s for each m² of the boundary.
    """

    flux: float

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {
        "flux": Quantity("m/s", -1.0, 1.0, "Give it in m/s, positive into the section.")
    }


class SeepageRule(PorePressure):
    """What steady and transient seepage share."""

    drains: Sequence[Points]
    elements: int
    boundaries: Sequence[FixedHead | FixedFlux]
    rain: float | None

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {"rain": RAIN}

    def __post_init__(self) -> None:
        if isinstance(self.drains, str) or not isinstance(self.drains, Iterable):
            raise InputError("drains must be a list of lines, such as [[(65, 0), (93, 0)]].")
        label = "Drain {} (drains is a list of lines, such as [[(65, 0), (93, 0)]])"
        drains = [_line(label.format(i + 1), line) for i, line in enumerate(self.drains)]
        given = tuple(self.boundaries) if isinstance(self.boundaries, Iterable) else (None,)
        names = [each.name for each in given if isinstance(each, FixedHead | FixedFlux)]
        if len(set(names)) < len(given):
            raise InputError(
                "boundaries must be a list of FixedHead and FixedFlux, each with its own name."
            )
        elements = checks.count("elements", self.elements, 100, 50_000)
        checks.set_fields(self, drains=tuple(drains), boundaries=given, elements=elements)
        self.check_numbers()

    @property
    def hydraulic_numbers(self) -> tuple[str, ...]:
        return ("permeability", "anisotropy", "retention")

    @property
    def is_scale_free(self) -> bool:
        """Whether the heads depend only on the ratios of the permeabilities."""
        return False

    def check(self, dam: EmbankmentDam, load: LoadCase) -> None:
        """Refuse an analysis that lacks an input, or whose lines miss the section."""
        missing = [repr(m.name) for m in dam.materials if m.permeability is None]
        if missing:
            raise InputError(f"Seepage needs a permeability for {', '.join(missing)}.")
        if not (self.drains or self.boundaries):
            return
        section = shapely.union_all([shapely.Polygon(ring) for ring in dam.outlines])
        inside = section.buffer(ROUNDING)
        for index, drain in enumerate(map(shapely.LineString, self.drains)):
            if (drain & inside).length < min(drain.length / 2, 5 * ROUNDING):
                raise InputError(
                    f"Drain {index + 1}, from {place(drain.coords[0])}, lies outside the section: "
                    "put it inside or on the boundary."
                )
        for each in self.boundaries:
            is_head = isinstance(each, FixedHead)
            room = inside if is_head else section.boundary.buffer(ROUNDING)
            stray = shapely.LineString(each.points) - room
            if stray.length > 5 * ROUNDING:
                where = "section" if is_head else "boundary of the section"
                raise InputError(
                    f"Boundary {each.name!r} leaves the {where} near "
                    f"{place(stray.representative_point().coords[0])}: follow its corners."
                )


@dataclass(frozen=True)
class SteadySeepage(SeepageRule):
    """Pore pressure comes from steady flow, solved by finite elements.

    Every material needs a ``permeability``, and the load a ``reservoir_level``, unless the water
    comes from ``boundaries`` or ``rain``.

    Parameters
    ----------
    drains
        Lines of (x, y) points, inside the section or on its boundary, that take in any water
        reaching them. Their pressure is atmospheric, or the tailwater's where they lie below it.
    elements
        About how many triangles to use.
    boundaries
        Any number of ``FixedHead`` and ``FixedFlux``.
    rain
        On the open ground, in m/s. What the soil cannot take runs off. It is the model's parameter
        ``"rain"``.
    """

    drains: Sequence[Points] = ()
    elements: int = 4000
    _: KW_ONLY
    boundaries: Sequence[FixedHead | FixedFlux] = ()
    rain: float | None = None

    @property
    def is_scale_free(self) -> bool:
        return self.rain is None and all(isinstance(each, FixedHead) for each in self.boundaries)

    def check(self, dam: EmbankmentDam, load: LoadCase) -> None:
        if load.reservoir_level is None and not self.boundaries and self.rain is None:
            raise InputError("Steady seepage needs a reservoir_level in the LoadCase.")
        super().check(dam, load)


@dataclass(frozen=True)
class TransientSeepage(SeepageRule):
    """Pore pressure comes from the flow under a moving reservoir, which starts from steady flow.

    Every material needs a ``permeability``, a ``specific_storage`` and a ``specific_yield``. The
    history gives the reservoir's level, so the load needs none.

    Parameters
    ----------
    history
        (seconds, level) pairs in order of time. The level is linear between them and constant
        beyond. Two levels at one time are a sudden change, which comes just after that time.
        The first level is the model's parameter ``"initial_level"``. The fastest fall, in m/s, is
        ``"drawdown_rate"``: changing it changes the duration of every fall in proportion.
    time
        When the state is taken, in seconds; by default at the end of the history. If given, it is
        the model's parameter ``"time"``.
    drains, elements, boundaries, rain
        As in ``SteadySeepage``. They do not change with time.
    """

    history: Points
    time: float | None = None
    drains: Sequence[Points] = ()
    elements: int = 4000
    _: KW_ONLY
    boundaries: Sequence[FixedHead | FixedFlux] = ()
    rain: float | None = None

    QUANTITIES: ClassVar[Mapping[str, Quantity]] = {"time": TIME, "rain": RAIN}

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(self, history=History.checked(self.history).pairs)
        if self.time is None and self.reservoir.jumps_at(self.instant):
            raise InputError(
                "The history ends with a sudden change: give the time, in seconds, at which to "
                "look at the dam."
            )

    @property
    def reservoir(self) -> History:
        """The level against time."""
        return History.of(self.history)

    @property
    def instant(self) -> float:
        """When the state is taken, in seconds."""
        return self.history[-1][0] if self.time is None else self.time

    @property
    def hydraulic_numbers(self) -> tuple[str, ...]:
        return (*super().hydraulic_numbers, "specific_storage", "specific_yield")

    def own_numbers(self) -> dict[str, tuple[float, Quantity]]:
        numbers = {**super().own_numbers(), "initial_level": (self.history[0][1], LEVEL)}
        if rate := self.reservoir.drawdown_rate:
            numbers["drawdown_rate"] = (rate, RATE)
        return numbers

    def with_own(self, values: Mapping[str, float], prefix: str) -> dict[str, object]:
        changes = super().with_own(values, prefix)
        level = values.get(f"{prefix}initial_level")
        rate = values.get(f"{prefix}drawdown_rate")
        if level is not None or rate is not None:
            history = self.reservoir if level is None else self.reservoir.starting_at(level)
            changes["history"] = history.falling_at(rate or self.reservoir.drawdown_rate).pairs
        return changes

    def check(self, dam: EmbankmentDam, load: LoadCase) -> None:
        super().check(dam, load)
        for material in dam.materials:
            if material.specific_storage is None or material.specific_yield is None:
                raise InputError(
                    "Transient seepage needs the specific_storage and the specific_yield of "
                    f"{material.name!r}. Either may be 0."
                )
        levels = self.reservoir.levels
        if load.reservoir_level is not None and not (
            levels.min() - ROUNDING <= load.reservoir_level <= levels.max() + ROUNDING
        ):
            raise InputError(
                f"reservoir_level = {load.reservoir_level:g} is never reached in the history, "
                "which gives the level under TransientSeepage: leave it out."
            )
