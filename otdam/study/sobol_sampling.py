"""Sobol indices straight from the model, to check those of an expansion."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from otdam.chaos.variance import EXACT_PLAYERS, dependent_groups, shapley_weights
from otdam.core import checks
from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError, ModelError
from otdam.core.records import record
from otdam.execution.population import Population
from otdam.execution.runner import Runner
from otdam.results.result import Findings, Plot
from otdam.results.sampled import FEW_FAILURES
from otdam.study.base import Study
from otdam.study.rare.mixture import effective_size
from otdam.study.surrogate import advice, beyond
from otdam.study.surrogate.indices import Estimate, index_table
from otdam.study.surrogate.variables import dependence_of, redrawn

STREAM = 2
BLOCK_NUMBERS = 2**22
MAX_OUTPUTS = 50_000_000
WIDE_INTERVAL = 0.2
# Above this kurtosis the tails are heavy, and the variance needs this many effective runs.
HEAVY_KURTOSIS = 10
FEWEST_EFFECTIVE = 300

Coalition = frozenset[int]
"""The inputs, by position, that a sample shares with the base sample."""


@record("sobol_sampling")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SobolSamplingResult(Findings):
    """The outcome of :class:`SobolSampling`. Tables are laid out as those of ``SpceGsa``.

    ``sobol_pairs`` and ``shapley`` are None unless asked for, and ``failure_sobol`` is None if
    too few runs failed or there is no threshold. It is trusted if the intervals are narrow,
    and the variance does not rest on a few runs.
    """

    method: ClassVar[str] = "Sobol sampling"
    topic: ClassVar[str] = "Surrogates and sensitivity"

    mean: float
    std: float
    sobol: pd.DataFrame
    sobol_pairs: pd.DataFrame | None
    shapley: pd.DataFrame | None
    failure_sobol: pd.DataFrame | None

    def summary(self) -> dict[str, object]:
        leading = self.sobol.nlargest(10, "total")
        rows = {
            f"{name}: first order, total": f"{first:.3f}, {total:.3f}"
            for name, first, total, *_ in leading.itertuples()
        }
        return {"mean": self.mean, "standard deviation": self.std} | rows | super().summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Sobol indices": self.sobol,
            "Pairwise indices": self.sobol_pairs,
            "Shapley effects": self.shapley,
            "Sobol indices of the failure event": self.failure_sobol,
        }
        return {title: table for title, table in tables.items() if table is not None}

    def plots(self) -> list[Plot]:
        return [Plot("Sobol indices", "sobol")]


@dataclass(frozen=True, eq=False)
class SobolSampling(Study[SobolSamplingResult]):
    """Pick-freeze estimates: Saltelli et al. 2010 for first order, and Jansen 1999 for totals.

    It takes ``samples`` runs for each input, twice that for a correlated one, and two sets more.
    Estimates are not clipped, so that of a small index may be below 0.

    Parameters
    ----------
    sampling
        ``"sobol"``, ``"lhs"`` or ``"random"``. The intervals assume the last, so they err on the
        wide side for the others.
    by
        ``"input"``, where a field is one input, or ``"column"``.
    pairs, shapley
        Also estimate these: one more set of runs for each pair, or for each subset of the inputs.
    """

    samples: int = 8192
    seed: int = 0
    _: KW_ONLY
    sampling: str = "sobol"
    by: str = "input"
    pairs: bool = False
    shapley: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("by", self.by, ("input", "column"))
        checks.instance("pairs", self.pairs, bool)
        checks.instance("shapley", self.shapley, bool)
        checks.set_fields(self, samples=checks.count("samples", self.samples, 16))
        checks.set_fields(self, seed=self._population().seed)
        if self.shapley and len(self._groups) > EXACT_PLAYERS:
            raise InputError(
                f"Shapley effects by sampling are limited to {EXACT_PLAYERS} inputs, not "
                f"{len(self._groups)}. Group the inputs, or use SpceGsa."
            )
        if (calls := self._planned_calls()) > MAX_OUTPUTS:
            raise InputError(
                f"This takes {calls:,} runs; the limit is {MAX_OUTPUTS:,}. Use fewer samples."
            )

    @property
    def _groups(self) -> Mapping[str, list[int]]:
        space = self.problem.space
        return space.groups if self.by == "input" else {c: [k] for k, c in enumerate(space.columns)}

    def _population(self) -> Population:
        return Population(
            2 * self.problem.dimension, self.samples, self.seed, self.sampling, STREAM
        )

    def _masks(self) -> Mask:
        dependence = dependence_of(self.problem.space)
        return np.array([dependence.mask(columns) for columns in self._groups.values()])

    def _tied(self) -> Mask:
        """Which inputs depend on another."""
        space = self.problem.space
        masks = self._masks()
        joined = masks[:, space.copula_columns].any(axis=1)
        return np.asarray(dependent_groups(masks, dependence_of(space)) | joined)

    def _coalitions(self) -> list[Coalition]:
        inputs = range(len(self._groups))
        tied = np.flatnonzero(self._tied())
        sizes = inputs if self.shapley else range(3 if self.pairs else 2)
        wanted = [frozenset(own) for size in sizes for own in itertools.combinations(inputs, size)]
        others = [frozenset(inputs) - {k} for k in tied.tolist()]
        return list(dict.fromkeys([frozenset(inputs), *wanted, *others]))

    def _planned_calls(self) -> int:
        return self.samples * len(self._coalitions())

    def _run(self, runner: Runner) -> SobolSamplingResult:
        outputs, extremes = self._outputs(runner)
        names = list(self._groups)
        tied = self._tied()
        space = self.problem.space
        note = " ".join(advice.dependence(space)) if space.normal_copula else advice.CORRELATED
        runs = PickFreeze(outputs, tied)
        index = pd.Index(names, name=self.by)
        failed = self._failure_event(outputs, tied)
        pairs = None
        if self.pairs:
            couples = itertools.combinations(names, 2)
            both = pd.MultiIndex.from_tuples(couples, names=[self.by, "with"])
            pairs = index_table(both, note, second_order=runs.pairs())
        sobol = index_table(index, note, **runs.sobol())
        doubts = _roughness(sobol, runs) + _heavy_tails(runs)
        doubts += advice.unrun(beyond.unrun_causes(self.problem.space, extremes))
        return SobolSamplingResult(
            mean=runs.mean,
            std=float(np.sqrt(runs.squares.mean())),
            sobol=sobol,
            sobol_pairs=pairs,
            shapley=index_table(index, note, shapley=runs.shapley()) if self.shapley else None,
            failure_sobol=index_table(index, note, **failed.sobol()) if failed else None,
            trusted=not doubts,
            warnings=tuple(doubts),
            notes=(note,) if note else (),
        )

    def _failure_event(self, outputs: Mapping[Coalition, Array], tied: Mask) -> "PickFreeze | None":
        """The same runs as failed or not, if there are enough of each."""
        if self.problem.threshold is None:
            return None
        failed = PickFreeze(
            {own: self.problem.failed(y).astype(float) for own, y in outputs.items()}, tied
        )
        return failed if min(failed.base.sum(), (1 - failed.base).sum()) >= FEW_FAILURES else None

    def _outputs(self, runner: Runner) -> tuple[dict[Coalition, Array], Array]:
        """For each coalition, the outputs of the base sample with all other inputs redrawn.

        Also some rows that hold the least and the greatest value of each column.
        """
        problem = self.problem
        masks = self._masks()
        population = self._population()
        runner.watch.keep_finite()
        length = max(BLOCK_NUMBERS // masks.shape[1], 1)
        extremes = []
        parts: dict[Coalition, list[Array]] = {own: [] for own in self._coalitions()}
        for start in range(0, self.samples, length):
            # Interleaved, so that both samples get the well-spread first Sobol' coordinates.
            u = population.rows(start, start + length)
            for coalition, found in parts.items():
                known = np.any(masks[sorted(coalition)], axis=0)
                x = redrawn(problem.space, u[:, ::2], u[:, 1::2], known)
                extremes += [x.min(axis=0), x.max(axis=0)]
                found.append(y := runner.evaluate(x))
                if np.isinf(y).any():
                    raise ModelError(
                        "An output is infinite, so it has no variance to share out.",
                        problem.space.named(x[np.argmax(np.isinf(y))]),
                    )
        return {own: np.concatenate(found) for own, found in parts.items()}, np.array(extremes)


class PickFreeze:
    """Indices as ratios of two sample means, with intervals by the delta method."""

    def __init__(self, outputs: Mapping[Coalition, Array], tied: Mask) -> None:
        self.outputs = outputs
        self.tied = tied
        self.inputs = range(len(tied))
        self.base = outputs[frozenset(self.inputs)]
        self.fresh = outputs[frozenset()]
        self.mean = float(self.base.mean() + self.fresh.mean()) / 2
        self.squares = ((self.base - self.mean) ** 2 + (self.fresh - self.mean) ** 2) / 2

    def sobol(self) -> dict[str, Estimate]:
        """First-order and total indices."""
        return {
            "first_order": self._ratios(self._explained(k) for k in self.inputs),
            "total": self._ratios(map(self._total, self.inputs)),
        }

    def pairs(self) -> Estimate:
        """Second-order indices."""
        return self._ratios(
            self._explained(i, j) - self._explained(i) - self._explained(j)
            for i, j in itertools.combinations(self.inputs, 2)
        )

    def shapley(self) -> Estimate:
        """Shapley effects."""
        effects = np.zeros((len(self.inputs), len(self.base)))
        for coalition, weights in shapley_weights(len(self.inputs)):
            for members, weight in weights.values():
                effects[members] += weight * self._explained(*coalition)
        return self._ratios(effects)

    def _explained(self, *known: int) -> Array:
        if len(known) == len(self.inputs):
            return self.squares
        return (self.base - self.mean) * (self.outputs[frozenset(known)] - self.fresh)

    def _total(self, k: int) -> Array:
        if self.tied[k]:
            return (self.base - self.outputs[frozenset(self.inputs) - {k}]) ** 2 / 2
        # The sample that shares this input with the base shares all others with the fresh one.
        return (self.fresh - self.outputs[frozenset([k])]) ** 2 / 2

    def _ratios(self, numerators: Iterable[Array]) -> Estimate:
        variance = self.squares.mean() or np.inf
        rows = []
        for terms in numerators:
            ratio = terms.mean() / variance
            error = (terms - ratio * self.squares).std(ddof=1) / variance / np.sqrt(len(terms))
            rows.append((ratio, ratio - 1.96 * error - 1e-12, ratio + 1.96 * error + 1e-12))
        value, low, high = np.reshape(rows, (-1, 3)).T
        return value, low, high


def _heavy_tails(runs: PickFreeze) -> list[str]:
    """The intervals assume that many runs share the variance."""
    squares = (np.concatenate([runs.base, runs.fresh]) - runs.mean) ** 2
    effective = effective_size(squares)
    if not 0 < effective < min(FEWEST_EFFECTIVE, len(squares) / HEAVY_KURTOSIS):
        return []
    return [
        f"The output has a heavy tail: about {effective:.0f} runs carry its variance, so the "
        "indices may lie outside their intervals. Use more samples, or study its logarithm."
    ]


def _roughness(sobol: pd.DataFrame, runs: PickFreeze) -> list[str]:
    if not runs.squares.any():
        return ["The output does not vary, so it has no indices."]
    width = max((sobol[f"{k}_high"] - sobol[f"{k}_low"]).max() for k in ("first_order", "total"))
    rough = f"The intervals of the indices are up to {width:.2f} wide. Use more samples."
    return [rough] if width > WIDE_INTERVAL else []
