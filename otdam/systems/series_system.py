"""Several problems as one, which fails if any of them does."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping

import openturns as ot

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.inputs.binding import Input, law_of
from otdam.inputs.copulas import correlated_pairs, same_law
from otdam.inputs.marginal import marginal_of
from otdam.problem import Problem
from otdam.systems.series_model import RELATIVE_MARGIN, Failure, Member, SeriesModel


def series_system(problems: Mapping[str, Problem] | Iterable[Problem]) -> Problem:
    """The problem that fails when any of the given ones does: both faces, or several modes.

    Inputs of the same name are the same variable, and must be defined alike. Each problem sees
    only its own inputs. Results count failures by the problems' names.

    If the outputs are of one kind and fail on one side, the system's is the worst of them, each
    shifted so that its threshold becomes that of the first. Otherwise it is ``relative_margin``:
    the least of the margins, each divided by its threshold unless that is 0. It fails below 0.

    Parameters
    ----------
    problems
        By name, or as a list. The inputs of a ``Problem.from_function`` are named by its
        distribution's description.
    """
    named = _named(problems)
    members = tuple(Member(n, p.model, _used(p), _failure(p)) for n, p in named.items())
    clips = {problem.clip for problem in named.values() if problem.limit_state is None}
    if len(clips) > 1:
        raise InputError("The problems of a series system must agree on clip.")
    failure = _common_failure(members)
    system = Problem(
        SeriesModel(members, failure, all(clips)),
        _shared_inputs(named),
        _correlation(named),
        failure.threshold,
        all(clips),
        fails=failure.fails,
        inclusive=failure.inclusive,
        copula=_copula(named),
        doubts=tuple(f"{name}: {doubt}" for name, p in named.items() for doubt in p.doubts),
        error_factors=_error_factors(named.values()),
    )
    return _grouped(system, next(iter(named.values())))


def branches_of(problem: Problem) -> list[Problem]:
    """Each member of a series system alone, on the system's columns; for other problems, none."""
    model = problem.model
    if not isinstance(model, SeriesModel) or model.only is not None or len(model.members) == 1:
        return []
    return [problem.with_model(dataclasses.replace(model, only=m.name)) for m in model.members]


def _named(problems: Mapping[str, Problem] | Iterable[Problem]) -> dict[str, Problem]:
    if isinstance(problems, Iterable) and not isinstance(problems, Mapping | str):
        problems = {f"problem {k}": problem for k, problem in enumerate(problems, 1)}
    if not isinstance(problems, Mapping) or not problems:
        raise InputError('series_system needs problems, as a list or as {"upstream": problem}.')
    return {str(name): checks.instance(str(name), p, Problem) for name, p in problems.items()}


def _error_factors(problems: Iterable[Problem]) -> tuple[float, float]:
    """No member is likelier to fail than the system, so at worst their errors add up."""
    errors = [[factor - 1 for factor in problem.error_factors] for problem in problems]
    down, up = map(sum, zip(*errors, strict=True))
    return max(1 + down, 0.0), 1 + up


def _used(problem: Problem) -> tuple[str, ...]:
    unused = problem.model.unused(problem.inputs)
    return tuple(name for name in problem.inputs if name not in unused)


def _failure(problem: Problem) -> Failure:
    threshold = problem.require_threshold("A series system")
    return Failure(problem.output, problem.output_unit, threshold, problem.fails, problem.inclusive)


def _common_failure(members: tuple[Member, ...]) -> Failure:
    failures = [member.failure for member in members]
    one_kind = len({failure.output for failure in failures}) == 1 or all(
        member.failure.output == member.model.outputs[0] for member in members
    )
    one_way = len({(failure.unit, failure.fails, failure.inclusive) for failure in failures}) == 1
    return failures[0] if one_kind and one_way else RELATIVE_MARGIN


def _grouped(system: Problem, first: Problem) -> Problem:
    """Functions of one distribution whose copula is not normal keep their groups of columns."""
    whole = first.limit_state is not None and first.space.columns == system.space.columns
    if first.space.normal_copula or not whole or first.groups == system.groups:
        return system
    return dataclasses.replace(
        first.with_function(system.evaluate),
        threshold=system.threshold,
        fails=system.fails,
        inclusive=system.inclusive,
        doubts=system.doubts,
        error_factors=system.error_factors,
    )


def _same_input(name: str, one: Problem, two: Problem) -> bool:
    if name in one.space.fields and name in two.space.fields:
        return one.space.fields[name].same_as(two.space.fields[name])
    if name in one.space.fields or name in two.space.fields:
        return False
    first, second = (marginal_of(name, law_of(problem.inputs[name])) for problem in (one, two))
    return first.same_as(second)


def _shared_inputs(problems: Mapping[str, Problem]) -> dict[str, Input]:
    inputs = {}
    owners: dict[str, str] = {}
    for label, problem in problems.items():
        for name, given in problem.inputs.items():
            owner = owners.setdefault(name, label)
            if owner == label:
                inputs[name] = given
            elif not _same_input(name, problem, problems[owner]):
                raise InputError(
                    f"{name} is defined differently in {owner!r} and {label!r}. Inputs of one name "
                    "are one variable: give it the same distribution, and a field the same domain "
                    "and measurements."
                )
    return inputs


def _correlation(problems: Mapping[str, Problem]) -> dict[tuple[str, str], float]:
    pairs: dict[tuple[str, str], float] = {}
    for label, problem in problems.items():
        for pair, value in _all_pairs(problem).items():
            if abs(pairs.setdefault(pair, value) - value) > 1e-12:
                raise InputError(
                    f"{pair[0]} and {pair[1]} are correlated at {value:g} in {label!r} but at "
                    f"{pairs[pair]:g} in another problem of the system. Make them agree."
                )
    return {pair: value for pair, value in pairs.items() if value}


def _all_pairs(problem: Problem) -> dict[tuple[str, str], float]:
    """The correlation of every pair of a problem's inputs, zeros included."""
    given = dict(problem.correlation or {})
    if problem.copula is not None:
        given |= correlated_pairs(problem.copula) or {}
    pairs = itertools.combinations(sorted(problem.inputs), 2)
    return {(a, b): float(given.get((a, b), given.get((b, a), 0))) for a, b in pairs}


def _copula(problems: Mapping[str, Problem]) -> ot.Distribution | None:
    """The problems' copulas that are not normal, as one."""
    joints: dict[str, ot.Distribution] = {}
    for label, problem in problems.items():
        if problem.space.normal_copula or problem.copula is None:
            continue
        if not any(same_law(problem.copula, joint) for joint in joints.values()):
            joints[label] = problem.copula
    for (owner, joint), (label, problem) in itertools.product(joints.items(), problems.items()):
        shared = set(joint.getDescription()) & set(problem.inputs)
        own = None if problem.space.normal_copula else problem.copula
        agrees = own is not None and same_law(own, joint)
        rival = own is not None and shared & set(own.getDescription())
        if not agrees and (len(shared) > 1 or rival):
            raise InputError(
                f"A copula joins {', '.join(joint.getDescription())} in {owner!r}, but not the "
                f"same one in {label!r}. Give both problems one distribution of them."
            )
    if len(joints) < 2:
        return next(iter(joints.values()), None)
    together = ot.BlockIndependentDistribution(list(joints.values()))
    together.setDescription([name for joint in joints.values() for name in joint.getDescription()])
    return together
