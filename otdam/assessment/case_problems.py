"""One problem under each of several loads, and on each face."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.load import LoadCase
from otdam.core.model import Model
from otdam.embankment.limit_equilibrium import CircularSearch, LimitEquilibrium
from otdam.embankment.stability import LEAST
from otdam.problem import Problem

ANY_FACE = "any"


def listed(given: object) -> tuple[object, ...]:
    """None, one thing or several, as a tuple."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(given)
    return () if given is None else (given,)


def load_of(problem: Problem) -> LoadCase:
    """The load that each case replaces."""
    load = checks.instance("problem", problem, Problem).model.load_case
    if load is None:
        raise InputError("LoadCases needs a problem on a dam's model, which has a load to replace.")
    return load


def faces_of(model: Model, given: object) -> tuple[str, ...] | None:
    """The faces to study: those given, or all that the dam has. None if the model has no faces."""
    if not model.faces:
        if given is not None:
            raise InputError(f"A {type(model).__name__} has no choice of face: omit faces.")
        return None
    every = model.faces
    if isinstance(model, LimitEquilibrium):
        every = dataclasses.replace(model, surface=CircularSearch()).faces
    wanted = every if given is None else listed(given)
    faces = tuple(dict.fromkeys(checks.choice("face", face, every) for face in wanted))
    if not faces or not set(faces) <= set(model.faces):
        raise InputError(
            f"Give faces=[{model.face!r}]: at least one is needed, and a given surface, or a "
            "search with an entry, an exit or centres, belongs to the model's own face."
        )
    return faces


def problem_under(problem: Problem, load: LoadCase, face: str) -> Problem:
    """The problem under a load, less the inputs that the load fixes or leaves idle."""
    model = problem.model.with_load(load)
    if face != ANY_FACE:
        model = model.on_face(face)
    own = problem.model.parameters
    loaded = model.parameters
    fixed = {name for name in problem.inputs if name not in own or loaded.get(name) != own[name]}
    uncertain = problem.inputs.keys() - fixed
    idle = fixed | (model.dormant(uncertain).keys() & uncertain)
    # If nothing else is uncertain the idle inputs stay, and the row says that it has no index.
    dropped = idle if len(idle) < len(problem.inputs) else fixed
    under = (problem.without(dropped) if dropped else problem).with_model(model)
    # A history of the reservoir is as safe as its worst moment.
    return dataclasses.replace(under, output=LEAST) if LEAST in model.outputs else under


def input_warnings(problems: Mapping[str, Problem], original: Problem) -> Iterator[str]:
    """Where the rule for an uncertain number of the load may not do what the user meant."""
    unused = original.model.unused(original.inputs)
    for name, marginal in original.space.inputs.items():
        if name in unused:
            yield f"{name} has no effect on this result: {unused[name]}."
            continue
        own = original.model.parameters[name]
        using = [case for case, problem in problems.items() if name in problem.inputs]
        if any(name in each.model.dormant(each.inputs) for each in problems.values()):
            if not using:
                yield f"{name} has no effect, since no case makes use of it."
        elif not using:
            yield (
                f"{name} is fixed in every case, since none gives it the value that it has in "
                f"the problem's model, {own:g}."
            )
        elif len(using) < len(problems) and abs(marginal.mean - own) > marginal.std:
            yield (
                f"{name} is uncertain, with a mean of {marginal.mean:g}, in the cases that set "
                f"it to {own:g} ({', '.join(using)}), and fixed in the others. If that is not "
                f"meant, set {name} to its mean in the problem's load."
            )
