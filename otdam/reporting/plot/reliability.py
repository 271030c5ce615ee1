"""Importance factors, and the surfaces of least index and least factor of safety."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from otdam.assessment.critical_reliability import CriticalReliabilityResult
from otdam.core import checks
from otdam.core.errors import InputError
from otdam.reporting.plot import style
from otdam.reporting.plot.sections import mark_earthquake, section


@runtime_checkable
class WithImportance(Protocol):
    """A result that ranks its inputs."""

    @property
    def importance_factors(self) -> pd.Series:
        """Each input's share."""


def importance(result: WithImportance, ax: Axes | None = None, *, top: int = 12) -> Axes:
    """The importance factors of a ``Form``, ``Sorm`` or ``CriticalReliability`` result.

    The inputs beyond the ``top`` largest share one bar, as do those that round to 0.
    """
    factors = result.importance_factors if isinstance(result, WithImportance) else None
    if factors is None or factors.isna().any():
        raise InputError(
            f"This {type(result).__name__} has no importance factors: give the result of a Form "
            "that found a design point."
        )
    factors = factors.sort_values(ascending=False, kind="stable")
    top = min(checks.count("top", top), int((factors >= 0.0005).sum()))
    labels = list(factors.index)
    shares = list(factors)
    if len(factors) > top + 1:
        labels[top:] = [f"{len(factors) - top} others"]
        shares[top:] = [sum(shares[top:])]
    ax = style.axes(ax, "Importance factor", height=1.2 + 0.3 * len(shares))
    bars = ax.barh(range(len(shares)), shares, color=style.COLOURS[0], height=0.65)
    ax.bar_label(bars, [f"{share:.1%}" for share in shares], padding=3, fontsize="small")
    ax.set_yticks(range(len(shares)), [style.text(label) for label in labels])
    ax.set(xlim=(0, 1.12 * max(shares)), ylim=(len(shares) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(False, axis="y")
    return ax


def critical_surfaces(
    result: CriticalReliabilityResult | Mapping[str, CriticalReliabilityResult],
    ax: Axes | None = None,
) -> Axes:
    """The surface of least index (solid) beside that of least factor of safety (dashed).

    ``result`` comes from ``CriticalReliability``. Given ``{label: result}`` for one section, the
    plot compares their surfaces of least index.
    """
    results = list(result.values()) if isinstance(result, Mapping) else [result]
    if not results or not all(isinstance(each, CriticalReliabilityResult) for each in results):
        raise InputError("critical_surfaces needs results of CriticalReliability.")
    ax = section(results[0].section, ax)
    if isinstance(result, Mapping):
        for k, (label, each) in enumerate(result.items()):
            name = style.text(f"{label}: β = {each.reliability_index:.2f}")
            ax.plot(*each.sketch()[-1].points.T, label=name)[0].set(**style.line(k))
    else:
        mark_earthquake(ax, result)
        for k, shape in enumerate(result.outlines):
            # Dashes go on top, so that both show where the two surfaces coincide.
            look = {"linewidth": 2.4} if k % 2 else {"linestyle": "--", "zorder": 2.5}
            colour = style.COLOURS[(6, 1, 2, 3)[k]]
            ax.plot(*shape.points.T, color=colour, label=style.text(shape.label), **look)
    style.section_legend(ax)
    return ax
