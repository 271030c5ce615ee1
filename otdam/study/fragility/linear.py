"""The family of a model whose factor of safety is linear in its shear strengths.

A gravity dam's cracks do not depend on cohesion or friction. So where only the strengths' means
move, each sample is analysed once per level for all curves; and where only the strengths are
random, each curve is analysed once per level for all its samples.
"""

import functools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.errors import ModelError
from otdam.core.evaluation import Flag
from otdam.core.fields import Values
from otdam.core.strength_terms import StrengthTerms
from otdam.core.threads import map_threads
from otdam.execution.progress import Bar
from otdam.problem import Problem
from otdam.study.fragility import kernel
from otdam.study.fragility.epistemic import Means, gaussian_scores
from otdam.study.fragility.general import LevelModels
from otdam.study.fragility.quantiles import Block, MovedStrength, as_used, is_angle

# A block of terms and a block of strengths then stay in the processor's cache together.
SAMPLES_AT_ONCE = 512
CURVES_AT_ONCE = 64
MOST_TERMS = 20_000_000

Counts = tuple[Array, Counter[Flag]]


def factor_falls_short(problem: Problem) -> bool:
    """Whether failure is the model's first output falling below a positive threshold."""
    below = problem.fails == "below" and not problem.inclusive
    return below and problem.output == problem.model.outputs[0] and (problem.threshold or 0) > 0


def obstacle(ladder: LevelModels, means: Means) -> str | None:
    """Why this path would not give the counts of running every sample of every curve."""
    problem = ladder.problem
    mechanisms = [found for model in ladder.models for found in model.strength_terms({})]
    if not mechanisms:
        return "the model's factor is not linear in its strengths"
    strengths = set(_names(mechanisms))
    epistemic = ", ".join(sorted(means.drawn.keys() - strengths))
    natural = ", ".join(sorted(problem.inputs.keys() - strengths))
    reasons = {
        "there are random fields": problem.space.fields or problem.model.realised_fields,
        "a load is a shear strength": strengths & set(ladder.loads),
        f"the cracks vary from curve to curve ({epistemic}) and within each ({natural})": (
            epistemic and natural
        ),
        "a correlation is 1 or -1, or the copula is not normal": not means.in_columns,
        "failure is not a factor of safety below a threshold": not factor_falls_short(problem),
        "its terms would not fit in memory": len(mechanisms) * means.curves > MOST_TERMS,
        "negative strengths are kept": not problem.clip and any(m.rest.any() for m in mechanisms),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def family(ladder: LevelModels, means: Means, bar: Bar) -> Counts | None:
    """The failures of each curve at each level, and the moved strengths' range flags.

    None if the means move a strength too unevenly to interpolate.
    """
    problem = ladder.problem
    curves = means.curves
    reach = max(np.abs(gaussian_scores(problem, u)).max() for u in ladder.blocks())
    random = [name for name in means.drawn if name in problem.inputs]
    moved = [one for name in random if (one := MovedStrength.of(name, means, reach))]
    if len(moved) < len(random):
        return None
    # Neighbouring means share their nodes, which shortens the matrix products.
    finest = max(moved, key=lambda strength: len(strength.nodes), default=None)
    order = np.argsort(means.drawn[finest.name]) if finest else np.arange(curves)
    groups = [order[start : start + CURVES_AT_ONCE] for start in range(0, curves, CURVES_AT_ONCE)]
    shared = None
    if problem.inputs.keys() <= set(_names(problem.model.strength_terms({}))):
        fixed = {name: drawn for name, drawn in means.drawn.items() if name not in random}
        shared = LinearTerms.of(ladder, fixed, curves)
    failures = np.zeros((curves, len(ladder.models)))
    flags = Counter[Flag]()
    for u in ladder.blocks(problem.batch_size):
        count = _counter(ladder, means, moved, shared, u)
        for group, (found, raised) in zip(groups, map_threads(count, groups), strict=True):
            failures[group] += found
            flags += raised
            bar.update(found.size * len(u))
    return failures, flags


@dataclass(frozen=True, eq=False)
class LinearTerms:
    """The kernel's ``table`` and ``pairs``, and the ``names`` of the strengths in their order."""

    table: Array
    pairs: Indices
    names: list[str]

    @classmethod
    def of(cls, ladder: LevelModels, values: Values, size: int) -> "LinearTerms":
        """For a batch at every level, scaled so that a factor below 1 is a failure."""
        by_level = list(map_threads(lambda model: model.strength_terms(values), ladder.models))
        # An earthquake adds mechanisms. At a level without one, the others stand in for them.
        most = max(by_level, key=len)
        names = _names(most)
        table = np.empty((len(most), 2, len(by_level), size))
        for level, mechanisms in enumerate(by_level):
            for k in range(len(most)):
                found = mechanisms[k * len(mechanisms) // len(most)]
                if found[:2] != most[k][:2]:
                    raise ModelError("The model's mechanisms change from level to level.")
                table[k, 0, level], table[k, 1, level] = _scaled(found, ladder.problem)
        pairs = [(names.index(found.friction), names.index(found.cohesion)) for found in most]
        return cls(table, np.array(pairs), names)


def _names(mechanisms: Iterable[StrengthTerms]) -> list[str]:
    return list(dict.fromkeys(name for one in mechanisms for name in (one.friction, one.cohesion)))


def _scaled(found: StrengthTerms, problem: Problem) -> tuple[Array, Array]:
    """Both terms: 0 where any strength fails, and NaN, which is below nothing, where none does."""
    if np.isnan(found.per_tangent + found.per_kpa + found.rest + found.ceiling).any():
        raise ModelError("The model gave no number for a sample of the family.")
    lacking = problem.require_threshold("Fragility") - found.rest
    scale = np.where(problem.failed(found.ceiling), 0, 1 / np.where(lacking > 0, lacking, np.nan))
    return found.per_tangent * scale, found.per_kpa * scale


def _counter(
    ladder: LevelModels,
    means: Means,
    moved: list[MovedStrength],
    shared: LinearTerms | None,
    u: Array,
) -> Callable[[Indices], Counts]:
    """A function that counts, on these samples, the failures of a block of curves."""
    problem = ladder.problem
    values = problem.values(problem.from_standard(u))
    weights = ladder.weights(u)
    terms = shared or LinearTerms.of(ladder, values, len(u))
    pieces = [slice(i, i + SAMPLES_AT_ONCE) for i in range(0, len(u), SAMPLES_AT_ONCE)]
    tables = [terms.table if shared else terms.table[..., piece].copy() for piece in pieces]
    scores = gaussian_scores(problem, u)
    sources = {one.name: one.at(scores[:, problem.groups[one.name][0]]) for one in moved}
    for name in set(terms.names) - set(sources):
        own = np.asarray({**problem.model.parameters, **values}[name])
        own = means.drawn[name][:, None] if name in means.drawn else own
        used = as_used(is_angle(problem.model, name), own)
        sources[name] = functools.partial(_unmoved, np.broadcast_to(used, (means.curves, len(u))))

    def count(curves: Indices) -> Counts:
        failures = np.zeros((len(curves), len(ladder.models)))
        flags = Counter[Flag]()
        draws = [sources[name](curves) for name in terms.names]
        columns = curves if shared else None
        for piece, table in zip(pieces, tables, strict=True):
            strengths = np.empty((len(draws), len(curves), len(weights[piece])))
            for row, name in enumerate(terms.names):
                strengths[row], beyond = draws[row](piece)
                flags[Flag("range", name)] += beyond * len(ladder.models)
            failures += kernel.failures(table, terms.pairs, strengths, weights[piece], columns)
        return failures, flags

    return count


def _unmoved(table: Array, curves: Indices) -> Block:
    """A strength that differs only from curve to curve, or only from sample to sample."""
    return lambda samples: (table[curves, samples], 0)
