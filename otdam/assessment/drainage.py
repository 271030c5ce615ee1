"""Whether an embankment's short-term load cases respect what is known of its drainage."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping

from otdam.core.definition import definition_of
from otdam.core.errors import ModelError
from otdam.core.fields import Field
from otdam.core.load import LoadCase
from otdam.embankment.loading import law_of
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.section.strength import Shansep
from otdam.embankment.water.rules import (
    PiezometricLine,
    PorePressureRatio,
    RapidDrawdown,
    SteadySeepage,
)
from otdam.problem import Problem
from otdam.results.setting import at_means

LASTING_WATER = SteadySeepage | PiezometricLine | PorePressureRatio | None


def is_short_term(load: LoadCase) -> bool:
    """Whether a load may come faster than a clay drains: all but a steady reservoir."""
    steady = load.reservoir_level is not None and isinstance(load.pore_pressure, LASTING_WATER)
    return bool(load.kh or load.kv or not steady)


def ignored_strengths(case: str, problems: Mapping[str, Problem]) -> list[str]:
    """The materials whose undrained strength no case uses under this case's short-term load."""
    model = problems[case].model
    if not isinstance(model, EmbankmentModel) or not is_short_term(model.load):
        return []
    models = [problem.model for problem in problems.values()]
    twins = [m for m in models if isinstance(m, EmbankmentModel) and _same_load(m.load, model.load)]
    return [
        material.name
        for material in model.dam.materials
        if material.undrained_strength is not None
        and not any(twin.is_undrained(material) for twin in twins)
    ]


def ignoring_warning(case: str, problem: Problem, original: Problem, names: list[str]) -> str:
    """Why a row cannot pass, what the undrained strength would give, and what to do."""
    load = problem.model.load_case
    assert load is not None
    undrained = dataclasses.replace(load, undrained=(*load.undrained, *names))
    # The case's problem has dropped the inputs that it leaves idle, so their means come back here.
    nominal = at_means(original)
    means: dict[str, float | Field] = {**nominal.parameters, **nominal.realised_fields}
    model = at_means(problem).with_load(undrained)
    idle = problem.model.dormant().keys() & means
    model = model.with_values({name: means[name] for name in idle})
    effect = ""
    with contextlib.suppress(ModelError):
        effect = f" With it the factor of safety is {model.solve().factor_of_safety:.3g}."
    remedy = f"Give the load undrained={names}"
    if isinstance(load.pore_pressure, RapidDrawdown):
        remedy = 'Use the "three-stage" drawdown with these among its undrained materials'
    elif load.kh or load.kv:
        remedy += ' (in the standard cases, earthquake="undrained")'
    return (
        f"This load ignores the undrained strength of {', '.join(names)}, so the row cannot pass."
        f"{effect} {remedy}; or, if the soil has time to drain, give LoadCases drained={[case]}."
    )


def consolidation_doubts(problem: Problem) -> Iterator[str]:
    """Why an end of construction cannot pass on strength that the clay has yet to gain."""
    model = problem.model
    if not isinstance(model, EmbankmentModel) or model.load.pore_pressure is not None:
        return
    for material in model.dam.materials:
        strength = law_of(material, model.load).strength
        if material.pore_pressure is None and isinstance(strength, Shansep):
            yield (
                f"The Shansep strength of {material.name} is here that of dry soil, consolidated "
                "under the new dam, so the row cannot pass. Give the case its pore pressure "
                "(construction=), or the material an Undrained strength."
            )


def earthquake_note(load: LoadCase) -> str:
    """What a pseudo-static case assumes of the soil."""
    if not load.undrained:
        return "The earthquake changes no strength and adds no pore pressure."
    names = ", ".join(map(str, load.undrained))
    return f"The earthquake adds no pore pressure. Undrained strengths, unreduced, hold in {names}."


def drainage_warnings(problems: Mapping[str, Problem], original: Problem) -> Iterator[str]:
    """Where a case leaves out a pore pressure or a scatter that the user's data suggest."""
    rules = [load.pore_pressure for each in problems.values() if (load := each.model.load_case)]
    drawdowns = [rule for rule in rules if isinstance(rule, RapidDrawdown)]
    uncertain = set(original.inputs)
    for case, problem in problems.items():
        model = problem.model
        if not isinstance(model, EmbankmentModel):
            continue
        dry = model.load.reservoir_level is None and model.load.pore_pressure is None
        for material in model.dam.materials:
            name = material.name
            given = material.undrained_strength or material.pore_pressure
            slow = any(rule.is_undrained(material) for rule in drawdowns)
            frictionless = material.strength.parameters.get("friction_angle") == 0
            if dry and slow and not (given or frictionless or material.strength.UNDRAINED):
                yield (
                    f"{case}: {name} does not drain in the drawdown, but here it has its drained "
                    "strength and no pore pressure, which overstates the safety of new fill. Give "
                    "it an undrained_strength, or the case a pore pressure (construction=)."
                )
            idle = {n for n in model.dormant() if n.startswith(f"{name}.")} & uncertain
            scattered = any(n.startswith(f"{name}.undrained_") for n in uncertain)
            if name in model.load.undrained and idle and not scattered:
                yield (
                    f"{case}: The drained strength of {name} is uncertain, but the undrained one "
                    "that this case uses is fixed, which overstates the index. Make it an input."
                )


def _same_load(one: LoadCase, two: LoadCase) -> bool:
    """Alike but for the strengths that they call for."""
    return _without_drainage(one) == _without_drainage(two)


def _without_drainage(load: LoadCase) -> object:
    made_of = definition_of(dataclasses.replace(load, undrained=()))
    water = made_of["pore_pressure"]
    if isinstance(load.pore_pressure, RapidDrawdown) and isinstance(water, dict):
        water.pop("method")
    return made_of
