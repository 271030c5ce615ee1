"""SPCE/GSA on runs that are made elsewhere: export a design, and read its outputs back."""

import dataclasses
import functools
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, Mask, frozen
from otdam.core.errors import InputError
from otdam.core.evaluation import Flag
from otdam.inputs.atomic import FilePath, as_path
from otdam.problem import Problem
from otdam.study.base import counted, flag_warnings
from otdam.study.returned_runs import RUN, Outputs, ReturnedRuns, load_outputs
from otdam.study.spce_gsa import SpceGsa, SpceGsaResult
from otdam.study.surrogate.data import MIN_RUNS
from otdam.tables import Column, write_table
from otdam.tables.grid import check_size
from otdam.tables.options import Options

# No vowels, so that a label spells nothing and a spreadsheet takes it for no date or number.
LETTERS = "bcdfghjklmnpqrstvwxz"
CHUNK = 64
Returned: TypeAlias = Outputs | Sequence[Outputs] | Sequence[float]


@dataclass(frozen=True, eq=False)
class OfflineDesign:
    """The design of ``SpceGsa``, to be run on another machine or by someone else.

    It keeps no state: the same problem and seed give the same design in any later session. Each
    run's label, such as ``r0007-kqzt``, ends in a check of its inputs, so that the outputs of
    another design are refused.

    Parameters
    ----------
    design_size, seed, design_sampling
        As for ``SpceGsa``. A larger design starts with the runs of a smaller one.
    points
        ``{name: (m, 2) coordinates}`` at which to give each random field; by default the model's
        own ``points``.
    """

    problem: Problem
    design_size: int = 1500
    seed: int = 0
    _: KW_ONLY
    design_sampling: str = "sobol"
    points: Mapping[str, ArrayLike] | None = None

    def __post_init__(self) -> None:
        checks.instance("problem", self.problem, Problem)
        study = self._study()
        fields = self.problem.space.fields
        given = checks.instance("points", {} if self.points is None else self.points, Mapping)  # type: ignore[type-abstract]
        own = {name: self.problem.model.field_points(name) for name in fields}
        points = {name: at for name, at in own.items() if at is not None} | {
            checks.choice("random field", name, fields): checks.points(f"The points of {name}", at)
            for name, at in given.items()
        }
        if lacking := [name for name in fields if name not in points]:
            raise InputError(
                f"Say where the solver needs the field: points={{{lacking[0]!r}: xy}}."
            )
        if RUN in self._scalars:
            raise InputError(f"An input may not be called {RUN!r}, which labels the runs.")
        checks.set_fields(self, design_size=study.design_size, seed=study.seed, points=points)

    @functools.cached_property
    def x(self) -> Array:
        """The (design_size, dimension) input points."""
        return frozen(self._study().design())

    @functools.cached_property
    def labels(self) -> tuple[str, ...]:
        """The label of each run."""
        probes = {name: at[:: math.ceil(len(at) / 8)] for name, at in self._points.items()}
        rows = np.column_stack(list(self._values(self.x, probes).values()))
        return tuple(f"r{k:04d}-{_check(row)}" for k, row in enumerate(rows.tolist(), 1))

    def table(self) -> pd.DataFrame:
        """One row for each run: its label, each input, and ``name@k`` for a field at point k."""
        columns = list(self._scalars)
        columns += [f"{n}@{k + 1}" for n, at in self._points.items() for k in range(len(at))]
        try:
            check_size("The design", len(self.x) + 1, len(columns) + 1)
        except InputError as error:
            raise InputError(f"{error} write_runs gives each run files of its own.") from None
        values = np.column_stack(list(self._values(self.x, self._points).values()))
        table = pd.DataFrame(values, columns=columns)
        table.insert(0, RUN, self.labels)
        return table

    def export(self, path: FilePath) -> Path:
        """Write ``table()`` as CSV, TSV or xlsx, and the fields' points in ``<name>_points``."""
        table = self.table()
        file = as_path(path)
        units = {column: self._unit(column.rpartition("@")[0]) for column in table}
        write_table(table, file, units=units | {name: self._unit(name) for name in self._scalars})
        if self._points:
            places = [_located(at).assign(field=name) for name, at in self._points.items()]
            write_table(pd.concat(places), file.with_stem(f"{file.stem}_points"))
        return file

    def write_runs(self, folder: FilePath) -> Path:
        """Make a folder for each run, named by its label.

        It holds the input files of an ``ExternalModel``; for any other model, ``inputs.csv`` and
        a table for each field.
        """
        root = as_path(folder)
        model = self.problem.model
        for label, point in zip(self.labels, self.x, strict=True):
            (root / label).mkdir(parents=True, exist_ok=True)
            if self.problem.inputs and model.write_run(self.problem.values(point), root / label):
                continue
            values = self._values(point[None], self._points)
            scalars = {RUN: [label]} | {name: values[name] for name in self._scalars}
            units = {name: self._unit(name) for name in self._scalars}
            write_table(scalars, root / label / "inputs.csv", units=units)
            for number, (name, at) in enumerate(self._points.items(), 1):
                field = _located(at).assign(**{name: values[name][0]})
                file = root / label / f"field_{number}.csv"
                write_table(field, file, units={name: self._unit(name)})
        return root

    def read(
        self, outputs: Returned, output: str = "output", **options: Unpack[Options]
    ) -> pd.Series:
        """The output of each run by its label, NaN where there is none yet.

        ``outputs`` is a file or DataFrame with the columns ``run`` and ``output``, a list of
        those, a mapping from labels to numbers, or all the numbers in the design's order.
        ``options`` go to ``read_table``.
        """
        returned = self._returned(outputs, output, options)
        return pd.Series(returned.outputs, pd.Index(self.labels, name=RUN), name=output)

    def analyse(self, outputs: Returned, output: str = "output", **options: Any) -> SpceGsaResult:
        """Run SPCE/GSA on the runs that have come back, in any order.

        ``options`` go to ``SpceGsa``, such as ``samples``, or to ``read_table``.
        """
        returned = self._returned(outputs, output, _reader_options(options))
        done = ~np.isnan(returned.outputs)
        if done.sum() < MIN_RUNS:
            raise InputError(f"Only {done.sum()} runs have an output; a fit needs {MIN_RUNS}.")
        result = self._study(data=(self.x[done], returned.outputs[done]), **options).run()
        result = dataclasses.replace(result, warnings=(*returned.warnings, *result.warnings))
        if not done.all():
            result = _with_missing(result, self.problem, self.x, done)
        ranges = self._out_of_range(self.x[done])
        return dataclasses.replace(
            result,
            out_of_range=counted(ranges, "range") | result.out_of_range,
            warnings=(
                *result.warnings,
                *flag_warnings(ranges, done.sum(), self.problem.clip),
            ),
        )

    @staticmethod
    def fit_table(
        problem: Problem, table: FilePath | pd.DataFrame, output: str = "output", **options: Any
    ) -> SpceGsaResult:
        """Run SPCE/GSA on an existing file or DataFrame of runs, which need not be a design.

        It needs a column for each of ``problem.space.columns``, and ``output``. Rows with a blank
        output are left out, with a warning. ``options`` are as for ``analyse``.
        """
        names = checks.instance("problem", problem, Problem).space.columns
        if output in names:
            raise InputError(f"{output!r} is an input. Name the column of results with output=.")
        columns = {name: Column(_unit(problem, name) or None) for name in names}
        frame = load_outputs(table, columns, output, problem.output_unit, _reader_options(options))
        x = frame[list(names)].to_numpy(float)
        y = frame[output].to_numpy(float)
        done = ~np.isnan(y)
        result = SpceGsa(problem, data=(x[done], y[done]), **options).run()
        if done.all():
            return result
        return _with_missing(result, problem, x, done)

    @functools.cached_property
    def _points(self) -> Mapping[str, Array]:
        return {name: np.asarray(at, float) for name, at in (self.points or {}).items()}

    @property
    def _scalars(self) -> list[str]:
        if self.problem.limit_state is not None:
            return list(self.problem.space.columns)
        return [name for name in self.problem.inputs if name not in self.problem.space.fields]

    def _study(self, **options: Any) -> SpceGsa:
        own = {name: vars(self)[name] for name in ("design_size", "design_sampling", "seed")}
        return SpceGsa(self.problem, **own | options)

    def _unit(self, name: str) -> str:
        return _unit(self.problem, name)

    def _values(self, x: Array, points: Mapping[str, Array]) -> dict[str, Array]:
        """What the model gets: (n,) for each number, then (n, m) for each field at its points."""
        if self.problem.limit_state is not None:
            return dict(zip(self._scalars, x.T, strict=True))
        values: Any = self.problem.values(x)
        fields = {name: values[name].at(at).T for name, at in points.items()}
        return {name: values[name] for name in self._scalars} | fields

    def _returned(self, outputs: Returned, output: str, options: Options) -> ReturnedRuns:
        units = {name: self._unit(name) for name in self._scalars}
        returned = ReturnedRuns(
            self.labels, self._values(self.x, {}), units, self.problem.output_unit
        )
        if isinstance(outputs, list | tuple) and all(isinstance(y, Real) for y in outputs):
            outputs = np.array(outputs)
        for table in outputs if isinstance(outputs, list | tuple) else [outputs]:
            returned.add(table, output, options)
        return returned

    def _out_of_range(self, x: Array) -> dict[Flag, int]:
        counts = dict.fromkeys((Flag("range", name) for name in self.problem.inputs), 0)
        for start in range(0, len(x) if counts else 0, CHUNK):
            for name, values in self._values(x[start : start + CHUNK], self._points).items():
                limits = self.problem.model.quantity(name)
                beyond = (values <= limits.lower) | (values >= limits.upper)
                counts[Flag("range", name)] += int(beyond.reshape(len(values), -1).any(1).sum())
        return counts


def _unit(problem: Problem, name: str) -> str:
    return problem.model.quantity(name).unit if name in problem.inputs else ""


def _reader_options(options: dict[str, object]) -> Options:
    return cast(Options, {n: options.pop(n) for n in Options.__annotations__ if n in options})


def _located(points: Array) -> pd.DataFrame:
    numbers = np.arange(1, len(points) + 1)
    return pd.DataFrame({"point": numbers, "x (m)": points[:, 0], "y (m)": points[:, 1]})


def _check(values: list[float]) -> str:
    # Five digits: another machine's last bits must give the same label.
    digest = hashlib.sha256(" ".join(f"{value:.5g}" for value in values).encode()).digest()
    return "".join(LETTERS[byte % len(LETTERS)] for byte in digest[:4])


def _with_missing(result: SpceGsaResult, problem: Problem, x: Array, done: Mask) -> SpceGsaResult:
    """Warn of runs with no output, and doubt the result if they crowd on the side of failure.

    With no threshold, either end of the outputs counts.
    """
    size = len(done)
    missing = int((~done).sum())
    ranks = np.argsort(np.argsort(problem.sign * result.predict(x)))[~done]
    spread = math.sqrt((size + 1) * (size - missing) / (12 * missing))
    shift = float(ranks.mean()) - (size - 1) / 2
    biased = (abs(shift) if problem.threshold is None else -shift) > 3 * spread
    end = "lowest" if problem.sign * shift < 0 else "highest"
    crowding = f"They are mostly where the surrogate is {end}, so"
    if problem.threshold is None:
        verdict = f"{crowding} the moments and indices are in doubt." if biased else ""
    elif biased:
        verdict = (
            f"{crowding} the solver may give up as the dam fails. The failure probability is not "
            "to be trusted until they are run."
        )
    else:
        verdict = "If the solver gave up because the dam fails, the failure probability is too low."
    warning = f"{missing:,} of {size:,} runs have no output and were left out. {verdict}".rstrip()
    trusted = result.trusted and not biased
    return dataclasses.replace(result, warnings=(warning, *result.warnings), trusted=trusted)
