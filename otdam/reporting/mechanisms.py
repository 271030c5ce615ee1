"""What a report shows of the mechanics behind any result: its checks, and where it fails."""

import numpy as np
import pandas as pd

from otdam.core.arrays import Array
from otdam.execution.population import Population
from otdam.reporting.blocks import noted
from otdam.results.result import Findings, Plot
from otdam.results.setting import Setting
from otdam.study.monte_carlo import MonteCarloResult

SHARES = "Mechanisms of the failed runs"
"""The title of a table that the plot's legend repeats."""
FEWEST_FAILURES = 10
MOST_NUMBERS = 30_000_000
"""Of a population that is drawn again to find its failures."""
NUMBERS_AT_ONCE = 2**16


def plots(result: Findings) -> list[Plot]:
    """The surfaces of the failed runs, if there are any."""
    return [Plot("where it fails", "failed_surfaces")] if result.failed_surfaces else []


def tables(result: Findings) -> dict[str, pd.DataFrame]:
    """The second opinions, the share of each mechanism, and the inputs at failure."""
    found = {}
    if result.second_opinions:
        rows = [(o.subject, o.where, o.own, o.other, o.verdict) for o in result.second_opinions]
        columns = ["against", "where", "factor in use", "other factor", "verdict"]
        found["Checks of the mechanism"] = pd.DataFrame(rows, columns=columns).set_index("against")
    if result.failed_surfaces:
        found[SHARES] = result.failed_surfaces.table()
    if isinstance(result, MonteCarloResult) and (failures := _failures(result)) is not None:
        found["Inputs of the failed runs"] = failures
    return found


def _failures(result: MonteCarloResult) -> pd.DataFrame | None:
    """Where the failures lie among the inputs that are single numbers."""
    setting = result.setting
    if setting is None or setting.threshold is None or "seed" not in result.options:
        return None
    space = setting.space
    names = [name for name in space.inputs if name not in space.fields]
    # A saved result does not hold a copula that is not normal.
    u = _failed_points(result, setting, setting.threshold) if names and space.normal_copula else ()
    if len(u) < FEWEST_FAILURES:
        return None
    x = space.from_standard(u)
    likeliest = np.linalg.norm(u, axis=1).argmin()
    rows = {}
    for name in names:
        values = space.drawn(name, x)
        low, median, high = np.percentile(values, [5, 50, 95])
        rows[name] = {"mean": space.inputs[name].mean, "p5": low, "p50": median, "p95": high}
        if not space.fields:
            rows[name]["likeliest failure"] = values[likeliest]
    which = "the" if len(u) == result.failures else "the first"
    note = f"Each input's own mean, beside its percentiles among {which} {len(u):,} failed runs."
    if not space.fields:
        note += " The likeliest of those runs is near the design point."
    return noted(pd.DataFrame.from_dict(rows, orient="index").rename_axis("input"), note)


def _failed_points(result: MonteCarloResult, setting: Setting, threshold: float) -> Array:
    """The failed runs in standard space, drawn again from the study's seed."""
    dimension = setting.space.dimension
    outputs = result.outputs[: MOST_NUMBERS // dimension]
    margins = (threshold - outputs) if setting.fails == "above" else (outputs - threshold)
    failed = margins <= 0 if setting.inclusive else margins < 0
    size, seed, sampling = (result.options[name] for name in ("samples", "seed", "sampling"))
    population = Population(dimension, size, seed, sampling)
    step = NUMBERS_AT_ONCE // dimension + 1
    parts = [(start, failed[start : start + step]) for start in range(0, len(failed), step)]
    found = [population.rows(start, start + len(own))[own] for start, own in parts if own.any()]
    return np.concatenate([np.empty((0, dimension)), *found])
