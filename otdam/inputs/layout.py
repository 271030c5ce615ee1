"""Sorts the ways of giving inputs and their dependence into one form, with its columns."""

from collections.abc import Mapping
from typing import NamedTuple

import openturns as ot

from otdam.core.errors import InputError
from otdam.core.model import Model
from otdam.inputs import copulas
from otdam.inputs.binding import Input, Inputs, space_of_inputs, space_of_joint
from otdam.inputs.correlation import Pairs
from otdam.inputs.marginal import as_distribution, is_distribution
from otdam.inputs.space import InputSpace

Groups = Mapping[str, list[int]]


class Layout(NamedTuple):
    """A problem's inputs by name, their dependence, and their columns."""

    inputs: dict[str, Input]
    correlation: Pairs
    copula: ot.Distribution | None
    space: InputSpace


def lay_out(
    model: Model,
    inputs: Inputs,
    pairs: Pairs | None,
    copula: ot.Distribution | None,
    groups: Groups | None,
) -> Layout:
    """``groups`` is given only if the model is a function of one vector."""
    if is_distribution(inputs):
        _refuse_second_dependence(pairs, copula)
        copula = _named_joint(inputs, model, is_function=groups is not None)
        inputs = copulas.marginals_of(copula)
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError(
            "Problem needs at least one uncertain input, as {name: distribution}, with names "
            f"from: {', '.join(model.parameters)}. For a single run use model.solve()."
        )
    joint = None if copula is None else copulas.joined(copula, inputs, pairs, model)
    if joint is None:
        space = space_of_inputs(model, inputs, pairs)
    elif groups is not None and list(joint.getDescription()) == list(model.parameters):
        space = space_of_joint(joint, groups)
    elif (normal := copulas.correlated_pairs(joint)) is not None:
        return lay_out(model, inputs, {**(pairs or {}), **normal}, None, groups)
    else:
        space = copulas.with_copula(space_of_inputs(model, inputs, pairs), joint)
    return Layout(dict(inputs), dict(pairs or {}), joint, space)


def _refuse_second_dependence(pairs: Pairs | None, copula: ot.Distribution | None) -> None:
    if pairs:
        raise InputError("A joint distribution has its own dependence: pass correlation=None.")
    # A problem keeps its last joint distribution as its copula, and a new one may replace that.
    if copula is not None and as_distribution("copula", copula, dimension=None).isCopula():
        raise InputError("A joint distribution has its own dependence: pass copula=None.")


def _named_joint(given: object, model: Model, is_function: bool) -> ot.Distribution:
    """A copy of a joint distribution, whose description names the model's parameters."""
    joint = as_distribution("inputs", given, dimension=None)
    names = list(model.parameters)
    if not is_function:
        copulas.require_parameter_names(joint, names)
    elif joint.getDimension() == len(names):
        joint.setDescription(names)
    else:
        raise InputError(f"The function needs a distribution of {len(names)} columns.")
    return joint
