"""Lay out a problem's columns from named inputs, or from a joint distribution."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import openturns as ot
import shapely

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.model import Model, Support
from otdam.inputs.conditioning import condition
from otdam.inputs.copulas import copula_matrix, marginals_of, named_columns
from otdam.inputs.correlation import Pairs, correlation_matrix, leaders, linked_sets
from otdam.inputs.cross_correlation import coordinate_factor, one_basis
from otdam.inputs.dependence import require_transform
from otdam.inputs.expansion import Expansion
from otdam.inputs.field import RandomField, ground_of
from otdam.inputs.marginal import STANDARD, Marginal, marginal_of
from otdam.inputs.space import Block, InputSpace
from otdam.inputs.unit_mistakes import check_mean

Input: TypeAlias = ot.Distribution | RandomField
Inputs = Mapping[str, Input]


def law_of(given: Input) -> ot.Distribution:
    """The distribution of a variable, or of a field at any one point."""
    return given.marginal if isinstance(given, RandomField) else given


def space_of_inputs(model: Model, inputs: Inputs, pairs: Pairs | None) -> InputSpace:
    """One column for each variable and one for each mode of a field, in the order given."""
    names = list(inputs)
    marginals = {name: _marginal(model, name, given) for name, given in inputs.items()}
    matrix = correlation_matrix(names, pairs)
    measured = _measured_sets(inputs, matrix)
    fields = _expansions(model, inputs, matrix, measured)
    for name, expansion in fields.items():
        if expansion.trend is not None:
            marginals[name] = marginals[name].scaled(expansion.trend.mean)
            check_mean(name, marginals[name], model.quantity(name), model.parameters[name])
    columns: list[str] = []
    column_marginals: list[Marginal] = []
    groups: dict[str, list[int]] = {}
    followers = {}
    for i, (name, leader) in enumerate(zip(names, leaders(matrix), strict=True)):
        if leader != i:
            followers[name] = names[leader], float(np.sign(matrix[i, leader]))
            groups[name] = list(groups[names[leader]])
            continue
        labels = _labels(name, inputs[name], fields[name]) if name in fields else [name]
        groups[name] = list(range(len(columns), len(columns) + len(labels)))
        columns += labels
        column_marginals += [STANDARD if name in fields else marginals[name]] * len(labels)
    free = [i for i, name in enumerate(names) if name not in followers]
    modes = {n: own[: fields[n].modes] if n in fields else own for n, own in groups.items()}
    leading = {names[i]: modes[names[i]] for i in free}
    grounds = {name: ground_of(_support(model, name)) for name in fields}
    blocks = _blocks(matrix[np.ix_(free, free)], leading, fields, grounds)
    sources = {name: _sources(tied, groups, modes) for tied in measured for name in tied}
    return InputSpace(
        columns=tuple(columns),
        marginals=tuple(column_marginals),
        groups=groups,
        inputs=marginals,
        fields=fields,
        blocks=blocks,
        followers=followers,
        sources=sources,
    )


def space_of_joint(joint: ot.Distribution, groups: Mapping[str, list[int]]) -> InputSpace:
    """The columns of a joint distribution; those in no group are inputs of their own."""
    columns = named_columns(joint)
    marginals = tuple(marginal_of(name, given) for name, given in marginals_of(joint).items())
    grouped = column_groups(columns, groups)
    inputs = {name: marginals[own[0]] for name, own in grouped.items() if len(own) == 1}
    matrix = copula_matrix(joint)
    if matrix is None:
        require_transform(joint)
    each = {name: [k] for k, name in enumerate(columns)}
    blocks = () if matrix is None else _blocks(matrix, each, {}, {})
    normal = matrix is not None
    return InputSpace(
        columns, marginals, grouped, inputs, blocks=blocks, normal_copula=normal, joint=joint
    )


def joint_of(space: InputSpace, inputs: Inputs) -> ot.Distribution:
    """The OpenTURNS distribution of all the columns."""
    if space.joint is not None and space.joint.getDimension() == space.dimension:
        return space.joint
    marginals = [ot.Distribution(ot.Normal())] * space.dimension
    for name, given in inputs.items():
        if name not in space.fields and name not in space.followers:
            marginals[space.groups[name][0]] = ot.Distribution(law_of(given))
    tied = space.copula_columns
    rest = [column for column in range(space.dimension) if column not in tied]
    copula = ot.IndependentCopula(len(rest))
    if space.blocks:
        matrix = space.block_correlation()[np.ix_(rest, rest)]
        copula = ot.NormalCopula(ot.CorrelationMatrix(matrix))
    joint = ot.JointDistribution([marginals[column] for column in rest], copula)
    if tied:
        joint = ot.BlockIndependentDistribution([space.joint, joint])
        if tied + rest != sorted(tied + rest):
            joint = ot.MarginalDistribution(joint, np.argsort(tied + rest).tolist())
    joint.setDescription(space.columns)
    return ot.Distribution(joint)


def _marginal(model: Model, name: str, given: Input) -> Marginal:
    model.check_name(name)
    marginal = marginal_of(name, law_of(given))
    if not isinstance(given, RandomField) or given.trend is None:
        check_mean(name, marginal, model.quantity(name), model.parameters[name])
    return marginal


def _measured_sets(inputs: Inputs, matrix: Array) -> list[list[str]]:
    """Each measured field, together with all that correlations tie to it."""
    names = list(inputs)
    linked = [[names[i] for i in tied] for tied in linked_sets(matrix)]
    alone = [[name] for name in names if not any(name in tied for tied in linked)]
    measured = {n for n, v in inputs.items() if isinstance(v, RandomField) and v.measurements}
    return [tied for tied in linked + alone if measured.intersection(tied)]


def _expansions(
    model: Model, inputs: Inputs, matrix: Array, measured: list[list[str]]
) -> dict[str, Expansion]:
    names = list(inputs)
    conditioned = {name for tied in measured for name in tied}
    fields = {
        name: given.expand(name, _support(model, name))
        for name, given in inputs.items()
        if isinstance(given, RandomField) and (not given.is_variable or name in conditioned)
    }
    for name, leader in zip(names, leaders(matrix), strict=True):
        if name != names[leader]:
            _require_one_basis([names[leader], name], fields, "correlated at 1 or -1")
    for tied in measured:
        _require_one_basis(tied, fields, "correlated with a measured field")
        rows = [names.index(name) for name in tied]
        given = {name: inputs[name] for name in tied}
        fields |= condition(given, fields, matrix[np.ix_(rows, rows)], _support(model, tied[0]))
    return fields


def _labels(name: str, field: RandomField, expansion: Expansion) -> list[str]:
    """A field's columns: its modes, then the error of each measurement that has one."""
    errors = np.count_nonzero(field.measurements.errors) if field.measurements else 0
    return [f"{name}[{k}]" for k in range(expansion.modes + errors)]


def _sources(
    tied: list[str], groups: Mapping[str, list[int]], modes: Mapping[str, list[int]]
) -> list[int]:
    """The columns of a conditioned set, in the order that ``Conditioning`` takes them."""
    errors = [column for name in tied for column in groups[name][len(modes[name]) :]]
    return [column for name in tied for column in modes[name]] + errors


def _support(model: Model, name: str) -> Support:
    support = model.support(name)
    if support is None:
        raise InputError(
            f"{name} cannot vary in space in this model: give it a distribution. A solver of your "
            f"own takes a field if it has points={{{name!r}: xy}}."
        )
    return support


def _require_one_basis(names: Sequence[str], fields: Mapping[str, Expansion], which: str) -> None:
    first, *others = names
    for name in others:
        if not one_basis(fields.get(first), fields.get(name)):
            raise InputError(
                f"{first} and {name} must share one basis, as inputs {which} do: make both fields, "
                "with the same correlation_length, kernel, domain, and modes or variance_error."
            )


def _blocks(
    matrix: Array,
    columns: Mapping[str, list[int]],
    fields: Mapping[str, Expansion],
    grounds: Mapping[str, shapely.Geometry],
) -> tuple[Block, ...]:
    """A block for each set of correlated inputs. ``matrix`` is in the order of ``columns``."""
    blocks = []
    every = list(columns)
    for tied in linked_sets(matrix):
        names = [every[i] for i in tied]
        correlation = matrix[np.ix_(tied, tied)]
        own = [fields.get(name) for name in names]
        if all(one_basis(own[0], field) for field in own[1:]):
            layout = np.array([columns[name] for name in names])
            blocks.append(Block(layout, np.linalg.cholesky(correlation).astype(float)))
        else:
            layout = np.concatenate([columns[name] for name in names])[:, None]
            blocks.append(Block(layout, coordinate_factor(names, own, correlation, grounds)))
    return tuple(blocks)


def column_groups(columns: tuple[str, ...], given: Mapping[str, object]) -> dict[str, list[int]]:
    """The columns of each group, given by name or number. Any other is a group of its own."""
    if not isinstance(given, Mapping):
        raise InputError('groups must be a dict such as {"strength": [0, 1]}.')
    groups: dict[str, list[int]] = {}
    owner: dict[int, str] = {}
    for name, members in given.items():
        groups[name] = [_column(name, member, columns) for member in np.array(members, object).flat]
        if not groups[name]:
            raise InputError(f"The group {name!r} has no column.")
        for column in groups[name]:
            if column in owner:
                raise InputError(f"Column {column} is in both {owner[column]!r} and {name!r}.")
            owner[column] = name
    for column, name in enumerate(columns):
        if column not in owner:
            if name in groups:
                raise InputError(f"The group {name!r} has the name of a column outside it.")
            groups[name] = [column]
    return groups


def _column(group: str, member: object, columns: tuple[str, ...]) -> int:
    if isinstance(member, str):
        return columns.index(checks.choice("column", member, columns))
    return checks.count(f"A column of the group {group!r}", member, 0, len(columns) - 1)
