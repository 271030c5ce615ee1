"""What each load case must reach: the user's criteria, or those of its own kind of dam."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from otdam.assessment import gravity_criteria
from otdam.assessment.gravity_criteria import Condition, GravityCriteria
from otdam.assessment.standard_cases import usual_factor
from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase
from otdam.core.model import DamKind

T = TypeVar("T")

# The index that Wu et al. 2013 quote.
INDEX = 4.2
ByCase = float | Mapping[str, float]
Conditions = Condition | Mapping[str, Condition]


@dataclass(frozen=True)
class Requirement:
    """The least factor and index (NaN for none); a gravity dam's limits, and if assumed."""

    factor: float
    index: float
    gravity: GravityCriteria | None = None
    assumed: bool = False


def requirements(
    kind: DamKind | None,
    cases: Mapping[str, LoadCase],
    factor: ByCase | None,
    index: ByCase | None,
    conditions: Conditions | None,
) -> dict[str, Requirement]:
    """By case, from the arguments of ``LoadCases``."""
    factors = {c: checks.positive("required_factor", v) for c, v in _by_case(factor, cases).items()}
    indices = {c: checks.positive("required_index", v) for c, v in _by_case(index, cases).items()}
    stated: dict[str, Condition] = _by_case(conditions, cases)
    if stated and kind != "gravity":
        raise InputError("conditions are those of a gravity dam. Give this one required_factor.")
    found = {}
    for case, load in cases.items():
        least_factor = factors.get(case)
        least_index = indices.get(case)
        if kind == "gravity":
            found[case] = _of_gravity(case, load, least_factor, least_index, stated.get(case))
        elif kind == "embankment" or case in factors:
            found[case] = Requirement(least_factor or usual_factor(load), least_index or INDEX)
        else:
            raise InputError(
                f"The model does not say what kind of dam it is, so {case!r} has no default "
                "criterion. Give required_factor."
            )
    return found


def _of_gravity(
    case: str, load: LoadCase, factor: float | None, index: float | None, stated: Condition | None
) -> Requirement:
    condition = gravity_criteria.named_condition(case) if stated is None else stated
    assumed = condition is None
    if condition is None:
        condition = gravity_criteria.assumed_condition(case, load)
    criteria = gravity_criteria.criteria_of(condition)
    criteria = dataclasses.replace(criteria, sliding=factor or criteria.sliding)
    return Requirement(criteria.sliding, index or criteria.index or math.nan, criteria, assumed)


def _by_case(given: T | Mapping[str, T] | None, cases: Mapping[str, LoadCase]) -> dict[str, T]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return dict.fromkeys(cases, given)
    return {checks.choice("case", case, cases): value for case, value in given.items()}
