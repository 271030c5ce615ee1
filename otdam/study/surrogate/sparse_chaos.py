"""The sparse expansion, usable alone on any table of runs."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike

from otdam.chaos.export import chaos_result
from otdam.chaos.fitting import Fit, Fitter
from otdam.chaos.polynomial import Polynomial, aligned
from otdam.chaos.regressed import RegressedShares
from otdam.chaos.settings import ChaosSettings
from otdam.chaos.validation import bootstrap, cross_validate
from otdam.chaos.variance import VarianceShares
from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.core.records import live, record
from otdam.core.threads import single_threaded
from otdam.execution.events import Side
from otdam.inputs.space import InputSpace
from otdam.problem import Problem
from otdam.results.result import Findings, Plot
from otdam.study.base import options_of, versions
from otdam.study.samples import described
from otdam.study.surrogate import advice, beyond
from otdam.study.surrogate.data import MIN_RUNS, checked_runs, in_column_order, space_of_table
from otdam.study.surrogate.indices import IndexTables
from otdam.study.surrogate.stand_in import standing_in
from otdam.study.surrogate.variables import Variables, copula_sample, rebuilt_joint

EXACT_SHARE = 1e-16
PREDICTED_NUMBERS = 2**17


@record("sparse_chaos")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SparseChaos(Findings):
    """A sparse polynomial chaos expansion. Make one with :meth:`fit`.

    Attributes
    ----------
    trusted
        Whether cross-validation reaches ``target_q2``, on enough runs that cover the inputs.
    q2
        1 - error / variance, cross-validated with screening and selection repeated in each fold.
    loo_q2
        The same by corrected leave-one-out on the chosen terms, which is optimistic.
    x, y, cross_validated
        The runs, and each output as predicted without it.
    kept, degree, q
        The columns that took high degrees, most important first, and the basis that won.
    trials
        Every basis that was tried.
    transform, untransformed
        ``"log"`` if the polynomial is of the logarithm. If that was chosen automatically, the
        expansion of the output itself is kept too, and gives the indices and ``chaos``.
    unseen
        The share of the variance that may lie beyond the runs. Intervals allow for it.
    copula_sample
        Only under a copula that is not normal: normal scores, then the polynomial's value.

    Examples
    --------
    >>> x = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    >>> fit = SparseChaos.fit(x, x[:, 0] + 2 * x[:, 1], ot.JointDistribution([ot.Uniform()] * 2))
    >>> fit.sobol["total"].round(3).tolist(), fit.predict([[0.5, 1]]).round(6).tolist()
    ([0.2, 0.8], [2.5])
    """

    method: ClassVar[str] = "Sparse polynomial chaos"
    topic: ClassVar[str] = "Surrogates and sensitivity"

    space: InputSpace
    polynomial: Polynomial
    replicates: Array
    fold_polynomials: tuple[Polynomial, ...]
    x: Array
    y: Array
    cross_validated: Array
    loo_q2: float
    kept: tuple[str, ...]
    degree: int
    q: float
    transform: str | None
    trials: pd.DataFrame
    copula_sample: Array | None = None
    untransformed: "SparseChaos | None" = None
    unseen: float = 0.0
    source: Problem | None = live()

    @classmethod
    def fit(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        distribution: ot.Distribution | None = None,
        groups: Mapping[str, list[int]] | None = None,
        *,
        seed: int = 0,
        **settings: Any,
    ) -> "SparseChaos":
        """Fit an expansion to (n, dimension) points and their n outputs.

        Parameters
        ----------
        distribution
            That of the inputs. Without it, columns are taken as independent, each following its
            own values.
        groups
            Names for sets of columns that count as one input.
        seed
            For the folds and the bootstrap.
        **settings
            ``degree``, ``q``, ``selection`` and the other arguments of ``ChaosSettings``.
        """
        for name in settings:
            checks.choice("setting", name, ChaosSettings.__dataclass_fields__)
        chosen = ChaosSettings(**settings)
        seed = checks.count("seed", seed, 0)
        space = space_of_table(x, distribution, groups)
        points, outputs = checked_runs(space, x, y)
        surrogate, _ = expand(space, points, outputs, chosen, seed)
        return surrogate.doubted(*(advice.correlated_table(points) if distribution is None else []))

    def predict(self, x: ArrayLike) -> Array:
        """The expansion at (n, dimension) input points, or at a table that names the columns."""
        points = in_column_order(self.space, x)
        if not self.variables.are_points:
            # In blocks, which stay in the cache while they are copied and mapped.
            blocks = np.array_split(points, points.size // PREDICTED_NUMBERS + 1)
            values = [self.polynomial(self.variables.from_points(block)) for block in blocks]
            return self.restored(np.concatenate(values))
        return self.restored(self.polynomial(points))

    def at_standard(self, u: Array) -> Array:
        """The expansion at independent standard normal points."""
        return self.restored(self.polynomial(self.variables.from_standard(u)))

    def transformed(self, outputs: ArrayLike) -> Array:
        """Outputs on the scale of the polynomial; a logarithm of 0 or less is minus infinity."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(outputs, 0)) if self.transform else np.asarray(outputs)

    def restored(self, values: Array) -> Array:
        """The inverse of ``transformed``."""
        return np.exp(np.minimum(values, 300)) if self.transform else values

    @property
    def q2(self) -> float:
        """The cross-validated share of the output's variance that the expansion predicts."""
        return 1 - _error_share(self.y, self.cross_validated)

    @functools.cached_property
    def variables(self) -> Variables:
        """The map from input points to the polynomial's independent variables."""
        return Variables(self.space)

    @property
    def sobol(self) -> pd.DataFrame:
        """``first_order`` and ``total`` by input name, with 95 % intervals.

        Dependent inputs also get ``shapley``, the one index that then adds up to 1.
        """
        tied = bool(advice.dependence(self.space)) and self.space.normal_copula
        shown = tied or self.copula_sample is not None
        return self._sobol_and_shapley.copy() if shown else self._sobol.copy()

    @property
    def shapley(self) -> pd.DataFrame:
        """Shapley effects by input name, with 95 % intervals."""
        return self._sobol_and_shapley.filter(like="shapley")

    @property
    def sobol_columns(self) -> pd.DataFrame:
        """First-order and total indices of each column, such as each mode of a field."""
        return self._indices.sobol(self._columns, "column")

    @property
    def sobol_pairs(self) -> pd.DataFrame:
        """``second_order`` indices of pairs of inputs."""
        return self._indices.pairs(self.space.groups, "input")

    @property
    def sobol_column_pairs(self) -> pd.DataFrame:
        """``second_order`` indices of pairs of columns; of many, those that can differ from 0."""
        return self._indices.pairs(self._columns, "column")

    @functools.cached_property
    def chaos(self) -> ot.FunctionalChaosResult:
        """The expansion for OpenTURNS. With ``transform="log"`` it is that of the logarithm."""
        if self.untransformed is not None:
            return self.untransformed.chaos
        return chaos_result(
            self.polynomial,
            self.x,
            self.transformed(self.y),
            self._joint,
            self.variables.from_points,
            self.variables.to_points,
        )

    def as_problem(self, threshold: float | None = None, fails: Side = "below") -> Problem:
        """The expansion as a problem, for any study. Its results inherit this fit's doubts."""
        groups = {n: own for n, own in self.space.groups.items() if n not in self.space.followers}
        problem = Problem.from_function(self.predict, self._joint, threshold, groups, fails=fails)
        doubts = advice.inherited(self.warnings)
        if threshold is not None:
            doubts += advice.extrapolation(problem.failed(self.y))
        return standing_in(problem, self.y, doubts)

    @property
    def _joint(self) -> ot.Distribution:
        if self.source is not None:
            return self.source.distribution
        whole = self.space.joint is not None and not self.space.tied
        return self.space.joint if whole else rebuilt_joint(self.space)

    def to_samples(self) -> tuple[ot.Sample, ot.Sample]:
        """The runs' input points and outputs, as two ``ot.Sample`` that carry their names."""
        name = self.setting.output_name if self.setting else "output"
        return described(self.x, self.space.columns), described(self.y, [name])

    def to_validation(
        self, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> ot.MetaModelValidation:
        """The expansion against the model: on test runs, or else on its own, cross-validated."""
        if x is None and y is None:
            outputs = self.y
            predicted = self.cross_validated
        elif x is None or y is None:
            raise InputError("Give both the test points x and their outputs y, or neither.")
        else:
            points, outputs = checked_runs(self.space, x, y)
            predicted = self.predict(points)
        names = self.to_samples()[1].getDescription()
        return ot.MetaModelValidation(described(outputs, names), described(predicted, names))

    def summary(self) -> dict[str, object]:
        basis = f"{len(self.polynomial.terms)} terms, degree {self.degree}, q {self.q:g}"
        return {
            "design size": len(self.y),
            "Q², cross-validated": self.q2,
            "Q², leave-one-out": self.loo_q2,
            "columns kept": f"{len(self.kept)} of {self.space.dimension}",
            "expansion": basis + (", of the logarithm" if self.transform else ""),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Sobol indices": self.sobol}
        if len(self.space.groups) > 1:
            tables["Largest pairwise indices"] = self.sobol_pairs.nlargest(10, "second_order")
        if len(self.space.groups) < self.space.dimension:
            tables["Leading columns"] = self.sobol_columns.nlargest(15, "first_order")
        return tables

    def plots(self) -> list[Plot]:
        return [Plot("surrogate against model", "surrogate"), Plot("Sobol indices", "sobol")]

    @property
    def _columns(self) -> dict[str, list[int]]:
        return {name: [column] for column, name in enumerate(self.space.columns)}

    @functools.cached_property
    def _sobol(self) -> pd.DataFrame:
        return self._indices.sobol(self.space.groups, "input")

    @functools.cached_property
    def _sobol_and_shapley(self) -> pd.DataFrame:
        return self._indices.sobol(self.space.groups, "input", shapley=True)

    @functools.cached_property
    def _indices(self) -> IndexTables:
        if self.untransformed is not None:
            return replace(self.untransformed, unseen=self.unseen)._indices
        missed = _error_share(self.transformed(self.y), self.transformed(self.cross_validated))
        invented = missed * len(self.polynomial.terms) / len(self.y)
        sample = self.copula_sample
        note = advice.dependence(self.space, sample is not None) + advice.logarithm(self.transform)
        if sample is not None:
            regressed = RegressedShares(sample[:, :-1], sample[:, -1])
            missed += regressed.roughness()
            return IndexTables(regressed, missed, " ".join(note), unseen=self.unseen)
        terms, fits = aligned([self.polynomial, *self.fold_polynomials])
        replicates = np.pad(self.replicates, ((0, 0), (0, len(terms) - len(self.polynomial.terms))))
        sets = np.vstack([fits[0], replicates, fits[1:]])
        shares = VarianceShares(terms, sets, self.variables.dependence)
        return IndexTables(shares, missed, " ".join(note), invented, self.unseen)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: vars(self)[field.name] for field in fields(self)} | {"source": None}


def expand(
    space: InputSpace,
    x: Array,
    y: Array,
    settings: ChaosSettings,
    seed: int,
    source: Problem | None = None,
) -> tuple[SparseChaos, Fit]:
    """Fit and validate an expansion of checked runs. ``source`` is the problem, if any."""
    plain, fit = _expand(space, x, y, settings, seed, source)
    if settings.transform != "auto" or plain.q2 >= settings.target_q2 or plain.y.min() <= 0:
        return _with_tails(plain), fit
    logged, log_fit = _expand(space, x, y, replace(settings, transform="log"), seed, source)
    if _misfit(logged) >= _misfit(plain):
        return _with_tails(plain), fit
    own = [note for note in logged.notes if note not in advice.logarithm("log")]
    notes = tuple(dict.fromkeys(own + advice.trimming(plain.trials) + [advice.two_fits(plain.q2)]))
    both = replace(logged, untransformed=plain, notes=notes, options=plain.options)
    return _with_tails(both), log_fit


def _with_tails(surrogate: SparseChaos) -> SparseChaos:
    """An expansion that allows for the variance beyond its runs."""
    own = surrogate.untransformed or surrogate
    if causes := beyond.unrun_causes(own.space, own.x):
        return replace(surrogate, unseen=1.0).doubted(*advice.unrun(causes))
    # A fit that is exact has found the function itself, which holds in the tails too.
    if 1 - own.q2 <= EXACT_SHARE:
        return surrogate
    shares = beyond.tail_shares(own.space, own.polynomial, own.variables.from_points(own.x))
    unseen = min(sum(shares.values()), 1.0)
    return replace(surrogate, unseen=unseen).doubted(*advice.heavy_tails(shares))


def _misfit(surrogate: SparseChaos) -> float:
    """The cross-validated error, made comparable between transforms as by Box and Cox 1964."""
    errors = surrogate.transformed(surrogate.y) - surrogate.transformed(surrogate.cross_validated)
    typical = 1.0 if surrogate.transform else np.exp(np.log(surrogate.y).mean())
    return float(np.mean((errors / typical) ** 2))


def _expand(
    space: InputSpace,
    x: Array,
    y: Array,
    settings: ChaosSettings,
    seed: int,
    source: Problem | None,
) -> tuple[SparseChaos, Fit]:
    usable = np.isfinite(y)
    variables = Variables(space)
    if usable.sum() < MIN_RUNS:
        raise InputError(f"An expansion needs {MIN_RUNS} finite outputs, not {usable.sum()}.")
    transform = "log" if settings.transform == "log" and y[usable].min() > 0 else None
    doubts = advice.unusable(y)
    x = x[usable]
    y = y[usable]
    generator = np.random.default_rng([seed, 1])
    z = variables.from_points(x)
    values = np.log(y) if transform else y
    # With one BLAS thread the rounding, and so the selection, is the same on every machine size.
    with single_threaded():
        fitter = Fitter(variables.families, z, values, settings)
        fit = fitter.search()
        predicted, folds = cross_validate(fitter, fit, generator)
        replicates = bootstrap(fit.polynomial, z, values - predicted, generator)
    surrogate = SparseChaos(
        space=space,
        polynomial=fit.polynomial,
        replicates=frozen(replicates),
        fold_polynomials=folds,
        x=frozen(x),
        y=frozen(y),
        cross_validated=frozen(np.exp(np.minimum(predicted, 300)) if transform else predicted),
        loo_q2=1 - fit.error,
        kept=tuple(space.columns[column] for column in fit.kept),
        degree=fit.degree,
        q=float(fit.q),
        transform=transform,
        trials=pd.DataFrame(fitter.trials),
        copula_sample=copula_sample(variables, fit.polynomial, seed),
        source=source,
        options=options_of(settings) | {"seed": seed},
        versions=dict(versions()),
    )
    doubts += advice.accuracy(y, surrogate.q2, fit, settings) + advice.coverage(space, x)
    notes = [advice.NO_LOGARITHM] if settings.transform == "log" and not transform else []
    notes += advice.trimming(surrogate.trials) + advice.logarithm(transform)
    notes += advice.dependence(space, surrogate.copula_sample is not None)
    checks.set_fields(surrogate, trusted=not doubts, warnings=tuple(doubts), notes=tuple(notes))
    return surrogate, fit


def _error_share(y: Array, predicted: Array) -> float:
    scale = np.ptp(y)
    return float(np.mean(((y - predicted) / scale) ** 2) / np.var(y / scale)) if scale else 0.0
