"""Distributions of the output, method over method."""

import dataclasses

import numpy as np
from matplotlib.axes import Axes

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.reporting.named import Results, by_name
from otdam.reporting.plot import style
from otdam.results.sampled import SampledResult


def densities(results: Results, ax: Axes | None = None, *, log: bool = False) -> Axes:
    """Overlaid densities of the output, with the threshold. ``log`` shows the failure tail."""
    sampled = {name: r for name, r in by_name(results).items() if isinstance(r, SampledResult)}
    if not sampled:
        raise InputError("A density needs a result of MonteCarlo or SpceGsa.")
    settings = [result.setting for result in sampled.values() if result.setting]
    thresholds = sorted({s.threshold for s in settings if s.threshold is not None})
    labels = dict.fromkeys(setting.output_label for setting in settings)
    ax = style.axes(ax, "; ".join(labels) or "Output", "Probability density")
    peak = 0.0
    floor = np.inf
    for index, (name, result) in enumerate(sampled.items()):
        finite = result.outputs[np.isfinite(result.outputs)]
        if len(finite) < 2:
            raise InputError(f"{name} has too few finite outputs for a density.")
        # Beyond the last few samples a kernel estimate shows single points, not a density.
        tail = min(5 / len(finite), 0.01) if log else 2e-4
        above = result.setting is not None and result.setting.fails == "above"
        other = max(tail, 2e-4)
        low, high = np.quantile(finite, [other, 1 - tail] if above else [tail, 1 - other])
        label = style.text(name)
        # Such as a factor of 0, or a crack of no length or of the whole base: no density there.
        for atom in _atoms(finite):
            label += f"\n(also {np.mean(finite == atom):.2g} at exactly {atom:g})"
            outputs = np.where(result.outputs == atom, -np.inf, result.outputs)
            result = dataclasses.replace(result, outputs=outputs)
        rest = result.outputs[np.isfinite(result.outputs)]
        low = np.clip(low, rest.min(), rest.max())
        high = np.clip(high, rest.min(), rest.max())
        if low == high:
            low = rest.min()
            high = rest.max()
        points = np.linspace(low, high, 400)
        density = result.density(points)
        ax.plot(points, density, label=label, **style.line(index))
        peak = max(peak, density.max())
        floor = min(floor, 2 / (len(finite) * (high - low)))
    for threshold in thresholds:
        ax.axvline(threshold, color=style.GREY, linewidth=1, label="failure threshold")
        ax.update_datalim([(threshold, peak)])
    ax.autoscale_view()
    if log:
        ax.set(yscale="log", ylim=(floor, 2 * peak))
    else:
        ax.set_ylim(bottom=0)
    style.legend(ax)
    return ax


def _atoms(outputs: Array) -> list[float]:
    """The ends of the range at which several outputs lie, if others lie elsewhere."""
    ends = [end for end in (outputs.min(), outputs.max()) if np.count_nonzero(outputs == end) > 1]
    return ends if not np.isin(outputs, ends).all() else []
