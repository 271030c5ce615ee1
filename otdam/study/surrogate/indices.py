"""Tables of sensitivity indices from an expansion's coefficients."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from otdam.chaos.regressed import RegressedShares
from otdam.chaos.validation import REPLICATES
from otdam.chaos.variance import VarianceShares, dependent_groups
from otdam.core.arrays import Array, Mask

Groups = Mapping[str, Sequence[int]]
Estimate = tuple[Array, Array, Array]
"""Values with the lower and upper ends of their 95 % intervals."""

ALL_PAIRS = 20


def index_table(index: pd.Index, note: str = "", **estimates: Estimate) -> pd.DataFrame:
    """Each estimate, then each one's ``_low`` and ``_high``; ``attrs["note"]`` qualifies them."""
    columns = {name: value for name, (value, _, _) in estimates.items()}
    for name, (_, low, high) in estimates.items():
        columns |= {f"{name}_low": low, f"{name}_high": high}
    table = pd.DataFrame(columns, index=index, dtype=float)
    if note:
        table.attrs["note"] = note
    return table


class IndexTables:
    """Indices with intervals. The shares' rows are the fit, its bootstrap, and any folds' fits.

    ``unexplained`` is the share of the variance that the expansion misses. All of it, or none,
    may belong to any one input, and the intervals allow for both. ``invented`` is the share that
    is fitted noise, which may have been credited to any one input. ``unseen`` is the share
    beyond the runs: it may be missing too, or half as much may be invented.
    """

    def __init__(
        self,
        shares: VarianceShares | RegressedShares,
        unexplained: float,
        note: str,
        invented: float = 0.0,
        unseen: float = 0.0,
    ) -> None:
        self.shares = shares
        self.note = note
        self.unexplained = min(unexplained + unseen, 1.0)
        self.invented = invented
        self.overstated = unseen / 2

    def sobol(self, groups: Groups, label: str, shapley: bool = False) -> pd.DataFrame:
        """First-order and total indices."""
        masks = [self.shares.dependence.mask(columns) for columns in groups.values()]
        found = {
            "first_order": self._estimate([self.shares.explained(mask) for mask in masks]),
            "total": self._estimate([self.shares.total(mask) for mask in masks]),
        }
        # An input that shares its columns with another adds nothing once that one is known.
        owners = np.sum(masks, axis=0)
        for end in found["total"]:
            end[[(owners[mask] > 1).all() for mask in masks]] = 0.0
        if shapley:
            found["shapley"] = self._estimate(self.shares.shapley(masks))
        return index_table(pd.Index(list(groups), name=label), self.note, **found)

    def pairs(self, groups: Groups, label: str) -> pd.DataFrame:
        """What two inputs explain together beyond their first-order indices."""
        names = list(groups)
        shares = self.shares
        masks = np.array([shares.dependence.mask(columns) for columns in groups.values()])
        alone = [shares.explained(mask) for mask in masks]
        pairs = self._worth_listing(masks)
        gains = [shares.explained(masks[i] | masks[j]) - alone[i] - alone[j] for i, j in pairs]
        tied = dependent_groups(masks, shares.dependence).any()
        floor = -1.0 if tied or isinstance(shares, RegressedShares) else 0.0
        sides = [[names[pair[side]] for pair in pairs] for side in (0, 1)]
        index = pd.MultiIndex.from_arrays(sides, names=[label, "with"])
        return index_table(index, self.note, second_order=self._estimate(gains, floor))

    def _worth_listing(self, masks: Mask) -> list[tuple[int, int]]:
        """Every pair of a few inputs; of many, those that share a term or are correlated."""
        if len(masks) <= ALL_PAIRS or isinstance(self.shares, RegressedShares):
            return list(itertools.combinations(range(len(masks)), 2))
        involved = np.array([~self.shares.terms.within(~mask) for mask in masks], dtype=float)
        linked = involved @ involved.T > 0
        for columns, _ in self.shares.dependence.blocks:
            touched = masks[:, columns].any(axis=1).astype(float)
            linked |= touched @ touched.T > 0
        return [(i, j) for i, j in np.argwhere(np.triu(linked, 1)).tolist()]

    def _estimate(self, rows: Sequence[Array] | Array, floor: float = 0.0) -> Estimate:
        if len(rows) == 0:
            return np.empty(0), np.empty(0), np.empty(0)
        sets = np.array(rows)
        missed = self.unexplained
        value = np.clip(sets[:, 0], floor, 1)
        resampled, folded = np.split(sets[:, 1:] - sets[:, :1], [REPLICATES], axis=1)
        spread = np.quantile(np.abs(resampled), 0.95, axis=1) + 1e-12
        if folds := folded.shape[1]:
            # The bootstrap keeps the terms fixed. A jackknife also shows the scatter and the bias
            # that come from choosing them.
            scatter = 1.96 * np.sqrt(folds - 1) * folded.std(axis=1)
            spread = np.maximum(spread, scatter) + (folds - 1) * np.abs(folded.mean(axis=1))
        least = (value - self.overstated) / (1 - self.overstated)
        low = np.minimum(value * (1 - missed) + floor * missed, least) - self.invented - spread
        high = value * (1 - missed) + missed + spread
        return value, np.clip(low, floor, 1), np.clip(high, floor, 1)
