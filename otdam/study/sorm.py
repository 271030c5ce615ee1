"""The second-order reliability method."""

import functools
import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import openturns as ot
import pandas as pd
from scipy import special

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.execution.runner import Runner
from otdam.results.result import index_of
from otdam.study.form import Form, FormResult, unconfirmed
from otdam.study.rare.design_points import DesignPoint, union_probability
from otdam.study.rare.findings import SAMPLE_INSTEAD, failure_side
from otdam.study.rare.limit_state import LimitState, across

FORMULAS = ("tvedt", "hohenbichler", "breitung")
MAX_COLUMNS = 500
ROUNDING = 1e-13


@record("sorm")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SormResult(FormResult):
    """The outcome of :class:`Sorm`: that of :class:`Form`, corrected for curvature.

    Attributes
    ----------
    reliability_index
        The generalised index, from the second-order probability. FORM's is ``indices[0]``.
    probabilities
        The failure probability by FORM and by each formula; NaN where one does not apply.
    curvatures, principal_directions
        At the design point, ascending and positive where the limit state bends away from the
        origin; and their directions in standard space, in rows.
    """

    method: ClassVar[str] = "SORM"

    probabilities: dict[str, float] = field(default_factory=dict)
    curvatures: Array = field(default_factory=lambda: np.empty(0))
    principal_directions: Array = field(default_factory=lambda: np.empty((0, 0)))

    @functools.cached_property
    def ot_result(self) -> ot.SORMResult:
        """An ``ot.SORMResult`` on the fitted paraboloid, so that it needs no more model runs."""
        distribution = self._live_problem().distribution
        point = self.standard_design_point
        if not len(self.curvatures) or not point.any():
            raise InputError("There are no curvatures, so no ot.SORMResult: see the warnings.")
        hessian = self.principal_directions.T * self.curvatures @ self.principal_directions
        transform = distribution.getIsoProbabilisticTransformation()
        margin = ot.ComposedFunction(_paraboloid(point, hessian), transform)
        fails_at_origin = bool(self.indices[0] < 0)
        output = ot.CompositeRandomVector(margin, ot.RandomVector(distribution))
        event = ot.ThresholdEvent(output, ot.Greater() if fails_at_origin else ot.Less(), 0.0)
        return ot.SORMResult(point, event, fails_at_origin)

    def tables(self) -> dict[str, pd.DataFrame]:
        table = pd.DataFrame({"failure_probability": self.probabilities}).rename_axis("formula")
        return super().tables() | ({"Approximations": table} if len(table) else {})


@dataclass(frozen=True, eq=False)
class Sorm(Form):
    """FORM, with the limit state taken as a paraboloid at the design point.

    The curvatures cost about ``dimension ** 2`` runs. The other arguments are those of
    :class:`Form`.

    Parameters
    ----------
    formula
        ``"tvedt"``, ``"hohenbichler"`` or ``"breitung"``.
    """

    formula: str = "tvedt"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("formula", self.formula, FORMULAS)
        if self.problem.dimension > MAX_COLUMNS:
            raise InputError(
                f"Sorm is limited to {MAX_COLUMNS} columns, not {self.problem.dimension}: its "
                "cost grows with their square. Use ImportanceSampling."
            )

    def _run(self, runner: Runner) -> SormResult:
        search, check, fields = self._first_order(runner)
        if not search.found:
            return SormResult(**fields, trusted=False)
        limit = search.limit
        nearest = search.found[0]
        first = float(special.ndtr(-nearest.distance))
        far = {"form": first} | dict.fromkeys(FORMULAS, math.nan)
        if (bending := _curvatures(limit, nearest)) is not None:
            fields["curvatures"], fields["principal_directions"] = bending
            far |= _second_order(nearest.distance, bending[0])
        used = next(f for f in (self.formula, *FORMULAS, "form") if not math.isnan(far[f]))
        if used != self.formula:
            fields["warnings"] += (
                f"The {self.formula} formula does not apply: the limit state has no curvature "
                f"here, or bends too far towards the origin. This is the {used} value. "
                + SAMPLE_INSTEAD,
            )
        if used != "form":
            fields["failure_probability"] = failure_side(far[used], limit.side)
            fields["reliability_index"] = limit.side * index_of(far[used])
        others = union_probability(search.points) / first
        fields["warnings"] += unconfirmed(check, far[used] * others, limit)
        probabilities = {name: failure_side(value, limit.side) for name, value in far.items()}
        return SormResult(**fields, probabilities=probabilities, trusted=not fields["warnings"])


def _curvatures(limit: LimitState, design: DesignPoint) -> tuple[Array, Array] | None:
    """Principal curvatures and directions, from second differences in the tangent plane."""
    if design.slope is None:
        return None
    basis = across(design.normal)
    point = design.point
    size = len(basis)
    step = _curvature_step(limit)
    centre = limit(point[None])[0]

    def second(moves: Array) -> Array:
        ends = limit(np.vstack([point + step * moves, point - step * moves])).reshape(2, -1)
        return np.asarray((ends.sum(axis=0) - 2 * centre) / step**2)

    hessian = np.zeros((size, size))
    with np.errstate(invalid="ignore"):
        diagonal = second(basis)
        for i in range(1, size):
            hessian[i, :i] = (second(basis[i] + basis[:i]) - diagonal[i] - diagonal[:i]) / 2
        hessian += np.diag(diagonal)
    if not np.isfinite(hessian).all():
        return None
    values, vectors = np.linalg.eigh(hessian / design.slope, UPLO="L")
    return values, vectors.T @ basis


def _curvature_step(limit: LimitState) -> float:
    # A model that iterates or searches is smooth over a short step, but has small creases beyond
    # it. A chord of one standard deviation spans them, and is what the probability depends on.
    if limit.problem.limit_state is None and limit.noise > ROUNDING:
        return 1.0
    # Second differences magnify noise by 1 / step², and eigenvalues gather it from every entry.
    return float(np.clip(math.sqrt(2000 * limit.noise * math.sqrt(limit.dimension)), 0.05, 1.0))


def _paraboloid(point: Array, hessian: Array) -> ot.Function:
    """The margin, of unit slope, that vanishes at a design point."""
    # ot.QuadraticFunction takes its slope transposed from OpenTURNS 1.28 on.
    bending = (hessian + hessian.T) / 2
    slope = -point / np.linalg.norm(point)

    def margin(u: ot.Point) -> list[float]:
        step = np.array(u) - point
        return [step @ (slope + bending @ step / 2)]

    return ot.PythonFunction(
        len(point),
        1,
        margin,
        gradient=lambda u: (slope + bending @ (np.array(u) - point))[:, None].tolist(),
        hessian=lambda u: bending[:, :, None].tolist(),
    )


def _second_order(distance: float, curvatures: Array) -> dict[str, float]:
    """OpenTURNS' three formulas, for the side away from the origin."""
    if not len(curvatures):
        return dict.fromkeys(FORMULAS, float(special.ndtr(-distance)))
    size = len(curvatures) + 1
    point = np.eye(size)[-1] * max(distance, 1e-12)
    margin = _paraboloid(point, np.diag([*curvatures, 0.0]))
    output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(size)))
    result = ot.SORMResult(point, ot.ThresholdEvent(output, ot.Less(), 0.0), False)
    formulas = {
        "tvedt": result.getEventProbabilityTvedt,
        "hohenbichler": result.getEventProbabilityHohenbichler,
        "breitung": result.getEventProbabilityBreitung,
    }
    found = {}
    for formula, probability in formulas.items():
        try:
            value = probability()
        except (RuntimeError, TypeError):
            value = math.nan
        found[formula] = value if 0 < value < 1 else math.nan
    return found
