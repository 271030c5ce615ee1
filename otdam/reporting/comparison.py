"""Methods side by side."""

import math
from collections.abc import Mapping

import pandas as pd
from scipy import stats

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.reporting.named import Results, by_name
from otdam.results.result import Result, warnings_of
from otdam.results.sampled import SampledResult
from otdam.study.monte_carlo import MonteCarloResult


def compare(results: Results, reference: str | None = None) -> pd.DataFrame:
    """One row for each result, measured against a reference.

    Parameters
    ----------
    results
        ``{name: result}``, or a list of results.
    reference
        A name; by default the largest direct Monte Carlo, or else the first result.

    Returns
    -------
    pandas.DataFrame
        ``failure_probability`` with its 95 % interval (``lower``, ``upper``),
        ``reliability_index``, ``mean``, ``std``, ``model_calls``, ``trusted``, ``seconds`` and the
        number of ``warnings``. If a result saw no failure, a column ``bound`` marks it: its
        answer is ``upper``, not 0.

        Against the reference: ``pf_ratio``; ``intervals_overlap``, where a method with no interval
        counts as a point; ``ks_distance``, the largest gap between the outputs' distribution
        functions; and, if any result is of another problem, ``same_problem``.

        ``attrs`` has the ``"reference"``, whether all are ``"trusted"``, and their ``"warnings"``.
    """
    named: dict[str, Result] = {}
    for name, result in by_name(results).items():
        if not isinstance(result, Result):
            raise InputError(f"{name} has no single failure probability to compare.")
        named[name] = result
    reference = checks.choice("reference", reference or _best_reference(named), named)
    rows = {
        name: result.figures()
        | _against(result, named[reference])
        | {"seconds": result.elapsed, "warnings": len(result.warnings)}
        for name, result in named.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").astype({"intervals_overlap": "boolean"})
    bounds = [result.bound is not None for result in named.values()]
    if any(bounds):
        table["bound"] = bounds
    same = [_same_problem(result, named[reference]) for result in named.values()]
    if not all(same):
        table["same_problem"] = same
    table.attrs.update(
        reference=reference,
        trusted=bool(table["trusted"].all()),
        warnings=tuple(f"{name}: {w}" for name, r in named.items() for w in warnings_of(r)),
    )
    return table


def _same_problem(one: Result, two: Result) -> bool:
    return one.setting is None or two.setting is None or one.setting.same_problem(two.setting)


def _best_reference(named: Mapping[str, Result]) -> str:
    sizes = {n: r.samples if isinstance(r, MonteCarloResult) else 0 for n, r in named.items()}
    return max(sizes, key=sizes.__getitem__)


def _against(result: Result, reference: Result) -> dict[str, object]:
    pf = result.failure_probability
    pf_reference = reference.failure_probability
    one = result.confidence_interval
    two = reference.confidence_interval
    overlap = None
    if one or two:
        one = one or (pf, pf)
        two = two or (pf_reference, pf_reference)
        overlap = bool(one[0] <= two[1] and two[0] <= one[1])
    distance = math.nan
    if isinstance(result, SampledResult) and isinstance(reference, SampledResult):
        distance = 0.0 if result is reference else _ks_distance(result.outputs, reference.outputs)
    return {
        "pf_ratio": pf / pf_reference if pf_reference > 0 and result.bound is None else math.nan,
        "intervals_overlap": overlap,
        "ks_distance": distance,
    }


def _ks_distance(first: Array, second: Array) -> float:
    return float(stats.ks_2samp(first, second, method="asymp").statistic)
