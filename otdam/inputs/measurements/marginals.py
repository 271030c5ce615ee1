"""Fits distributions to test results and ranks them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import openturns as ot
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from otdam.core import checks
from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.inputs.measurements.printing import Estimate
from otdam.inputs.observations import finite_values

MIN_VALUES = 3
FEW_VALUES = 30
MAX_VALUES = 1_000_000
# Burnham and Anderson's rule: models within 2 of the least AIC all have substantial support.
RIVAL_AIC = 2.0
TAIL = 0.001
LARGEST_SHAPE = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class MarginalFit(Estimate):
    """Distributions fitted to one property.

    Attributes
    ----------
    table
        One row for each family, best first: moments, the 0.1 % and 5 % quantiles, AIC, and the
        Anderson-Darling statistic with its verdict at the 5 % level.
    distributions
        The ``ot.Distribution`` of each family, in the same order.
    values, name
        The test results, and the name of their column.
    """

    distributions: dict[str, ot.Distribution]
    values: Array
    name: str

    @property
    def best(self) -> ot.Distribution:
        """The distribution of least AIC."""
        return ot.Distribution(next(iter(self.distributions.values())))


def _gumbel(x: Array) -> ot.Distribution:
    # On standardised values, since SciPy's tolerances are absolute.
    location, scale = stats.gumbel_r.fit((x - x.mean()) / x.std())
    return ot.Gumbel(scale * x.std(), x.mean() + location * x.std())


def _weibull(x: Array) -> ot.Distribution:
    # Minus the logarithm of a Weibull variable is a Gumbel one, which SciPy fits more exactly.
    scale, location = _gumbel(-np.log(x)).getParameter()
    return ot.WeibullMin(math.exp(-location), 1 / scale, 0.0)


def _gamma(x: Array) -> ot.Distribution:
    # For large shapes the likelihood's equation cancels, and the moments give the same.
    shape = x.mean() ** 2 / x.var()
    if shape < LARGEST_SHAPE:
        shape = stats.gamma.fit(x / x.mean(), floc=0)[0]
    return ot.Gamma(shape, shape / x.mean(), 0.0)


_FITS: dict[str, Callable[[Array], ot.Distribution]] = {
    "normal": lambda x: ot.Normal(x.mean(), x.std()),
    "lognormal": lambda x: ot.LogNormal(np.log(x).mean(), np.log(x).std()),
    "gamma": _gamma,
    "weibull": _weibull,
    "gumbel": _gumbel,
}
_POSITIVE = ("lognormal", "gamma", "weibull")


def fit_marginal(values: ArrayLike, families: Iterable[str] = tuple(_FITS)) -> MarginalFit:
    """Fit distributions to independent test results, and rank them by AIC.

    Parameters
    ----------
    values
        Numbers, such as a column from ``read_table``.
    families
        Among "normal", "lognormal", "gamma", "weibull" and "gumbel". Each has two parameters,
        of greatest likelihood; the normal and lognormal variances divide by n - 1.

    Examples
    --------
    >>> fit = fit_marginal([8.1, 9.4, 6.2, 12.9, 7.7, 10.3], families=["normal"])
    >>> round(fit.best.getMean()[0], 2)
    9.1
    """
    x = finite_values("values", values)
    checks.count("The number of test results", len(x), MIN_VALUES, MAX_VALUES)
    if x.std() <= 1e-6 * abs(x.mean()):
        raise InputError("The values do not vary, so no distribution fits them.")
    given = [families] if isinstance(families, str) else families
    asked = [checks.choice("family", str(name).lower(), _FITS) for name in given]
    skipped = [name for name in asked if name in _POSITIVE and x.min() <= 0]
    fits = {name: _fit(name, x) for name in asked if name not in skipped}
    if not fits:
        raise InputError(f"None of {asked} can hold a value of {x.min():g}. Add 'normal'.")
    table = pd.DataFrame.from_dict({name: row for name, (_, row) in fits.items()}, orient="index")
    table = table.sort_values("aic", kind="stable").rename_axis("family")
    distributions = {name: fits[name][0] for name in table.index}
    notes = _warnings(table, distributions, x, skipped)
    name = values.name if isinstance(values, pd.Series) else None
    return MarginalFit(table, notes, distributions, x, str(name or ""))


def _fit(family: str, x: Array) -> tuple[ot.Distribution, dict[str, float]]:
    n = len(x)
    sample = ot.Sample(np.sort(x)[:, None])
    fitted = _FITS[family](x)
    likelihood = float(np.sum(fitted.computeLogPDF(sample)))
    if family in ("normal", "lognormal"):
        location, scale = list(fitted.getParameter())[:2]
        fitted = type(fitted)(location, scale * (n / (n - 1)) ** 0.5)
    tails = fitted.computeCDF(sample), fitted.computeComplementaryCDF(sample)
    below, above = (np.log(np.maximum(np.ravel(tail), 1e-300)) for tail in tails)
    statistic = -n - np.arange(1, 2 * n, 2) @ (below + above[::-1]) / n
    mean = fitted.getMean()[0]
    std = fitted.getStandardDeviation()[0]
    return ot.Distribution(fitted), {
        "mean": mean,
        "std": std,
        "cov": std / abs(mean) if mean else math.inf,
        "quantile_0.001": fitted.computeQuantile(TAIL)[0],
        "quantile_0.05": fitted.computeQuantile(0.05)[0],
        "aic": 4 - 2 * likelihood,
        "anderson_darling": statistic,
        "rejected": bool(statistic > _critical_value(family, n)),
    }


def _critical_value(family: str, n: int) -> float:
    """Stephens' 5 % points when both parameters are estimated. The gamma's is for shapes over 2."""
    if family in ("normal", "lognormal"):
        return 0.752 / (1 + 0.75 / n + 2.25 / n**2)
    return 0.757 / (1 + 0.2 / math.sqrt(n))


def _warnings(
    table: pd.DataFrame, distributions: dict[str, ot.Distribution], x: Array, skipped: list[str]
) -> tuple[str, ...]:
    best = table.index[0]
    n = len(x)
    notes = []
    if n < FEW_VALUES:
        notes.append(
            f"With {n} values the mean has a standard error of {x.std(ddof=1) / n**0.5:.2g} and "
            f"the standard deviation one of about {(2 * n - 2) ** -0.5:.0%}. The fitted "
            "distributions leave that uncertainty out."
        )
    rivals = table.loc[table["aic"] <= table["aic"].min() + RIVAL_AIC, "quantile_0.001"]
    if len(rivals) > 1:
        notes.append(
            f"The data do not decide among {', '.join(rivals.index)}, whose 0.1 % quantiles run "
            f"from {rivals.min():.3g} to {rivals.max():.3g}. Try more than one in the study."
        )
    if table.at[best, "rejected"]:
        notes.append(
            f"Even the best family, {best}, is rejected at the 5 % level. Look at the plot for "
            "outliers or for more than one material."
        )
    if skipped:
        notes.append(f"Left out, since they cannot hold {x.min():g}: {', '.join(skipped)}.")
    if x.min() >= 0 and (negative := distributions[best].computeCDF(0.0)) > TAIL:
        notes.append(f"No value is negative, but {negative:.1%} of the {best} fit is.")
    return tuple(notes)
