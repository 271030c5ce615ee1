"""Scenarios, hazards and consequences multiplied out: by load, by mode and by epistemic draw."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, Indices
from otdam.study.risk.alternatives import DRAWS, Alternatives
from otdam.study.risk.annual import with_shares
from otdam.study.risk.curves import exceedance
from otdam.study.risk.events import Events
from otdam.study.risk.integral import Quadrature
from otdam.study.risk.scenarios import Scenario

# Consequences that follow the load take so many steps, at least, on the F-N curve.
STEPS = 64


@dataclass(frozen=True, eq=False)
class Assembly:
    """The terms of one hazard's risk. ``losses`` is None without consequences."""

    parts: list[tuple[Scenario, Quadrature]]
    hazards: Alternatives
    losses: Alternatives | None
    seed: int

    @classmethod
    def of(
        cls,
        scenarios: list[Scenario],
        hazards: Alternatives,
        losses: Alternatives | None,
        seed: int,
    ) -> "Assembly":
        """With one integration rule for each scenario, all cut at the same loads."""
        breaks = [hazards.levels, *(scenario.levels for scenario in scenarios)]
        if losses is not None:
            breaks.append(losses.levels)
            if any(np.ptp(table.values) for table in losses.tables.values()):
                low = max(hazards.span[0], min(s.levels[0] for s in scenarios))
                high = min(hazards.span[1], max(s.levels[-1] for s in scenarios))
                breaks.append(np.linspace(low, high, STEPS + 1))
        cuts = np.concatenate(breaks)
        parts = [(s, Quadrature.of(hazards, s.levels, cuts)) for s in scenarios]
        return cls(parts, hazards, losses, seed)

    @cached_property
    def size(self) -> int:
        """The number of epistemic draws: whole rounds of the family's curves."""
        curves = max(len(scenario.curves) for scenario, _ in self.parts)
        unknown = [self.hazards, *([self.losses] if self.losses else [])]
        if all(len(each.chances) == 1 for each in unknown):
            return curves
        return curves * math.ceil(DRAWS / curves)

    @cached_property
    def edges(self) -> Array:
        """The loads at which any rule is cut."""
        return np.unique(np.concatenate([rule.edges for _, rule in self.parts]))

    def mean_loss(self, levels: Array) -> Array:
        """The consequences at some loads, averaged over their alternatives; 0 if there are none."""
        if self.losses is None:
            return np.zeros(len(levels))
        return self.losses.weights @ self.losses.at(levels) * self.losses.factors.mean()

    def annual(self, reference: bool, risk: bool) -> float:
        """The mean annual probability or risk, or that of the reference curves."""
        total = 0.0
        for scenario, rule in self.parts:
            weights = rule.weights(self.mean_loss(rule.nodes) if risk else 1.0)
            curve = scenario.reference if reference else scenario.mean
            total += scenario.weight * float(curve @ weights)
        return total

    def risk_draws(self) -> Array:
        """The annual risk of each draw."""
        assert self.losses is not None
        tables, factors = np.divmod(self._loss_choices, len(self.losses.factors))
        risks = np.zeros(self.size)
        for scenario, rule in self.parts:
            for table, losses in enumerate(self.losses.at(rule.nodes)):
                by_range = self._by_draw(scenario, rule, losses)
                risks[tables == table] += by_range[tables == table].sum(axis=1)
        return risks * self.losses.factors[factors]

    def events(self) -> Events:
        """The failures by range of loads."""
        nodes = np.concatenate([rule.nodes for _, rule in self.parts])
        shares = np.concatenate([s.weight * r.masses * r.linear(s.mean) for s, r in self.parts])
        mean = self._binned(nodes, shares)
        lower = np.zeros(len(mean))
        upper = np.zeros(len(mean))
        for scenario, rule in self.parts:
            masses = scenario.weight * rule.masses
            tabled = scenario.source is None
            lower += self._binned(rule.nodes, masses * rule.sagging(scenario.lower, tabled))
            upper += self._binned(rule.nodes, masses * rule.bulging(scenario.upper, tabled))
            ends = np.searchsorted(self.edges, rule.edges[[0, -1]]) + np.array([0, 1])
            upper[ends] += scenario.weight * np.array(rule.left_out(scenario.upper))
        return Events(
            edges=self.edges,
            mean=mean,
            lower=np.minimum(lower, mean),
            upper=np.maximum(upper, mean),
            draws=np.sum([self._by_draw(s, rule, 1.0) for s, rule in self.parts], axis=0),
            losses=self._losses_by_range(nodes, shares),
            chances=self.losses.chances if self.losses else np.ones(1),
            choices=self._loss_choices,
            nodes=nodes,
            shares=shares,
        )

    def contributions(self, load: str) -> pd.DataFrame:
        """By failure mode: its annual probability and risk, and the loads that bring most of it."""
        terms: dict[str, list[Array]] = {}
        for scenario, rule in self.parts:
            for mode, curve in scenario.by_mode().items():
                shares = scenario.weight * rule.masses * rule.linear(curve)
                terms.setdefault(mode, []).append(np.array([rule.nodes, shares]))
        rows = {}
        for mode, found in terms.items():
            nodes, shares = np.hstack(found)
            row: dict[str, object] = {"annual_probability": shares.sum()}
            if self.losses is not None:
                row["annual_risk"] = shares @ self.mean_loss(nodes)
            low, high = _central_loads(nodes, shares)
            rows[mode] = row | {"load": load, "from": low, "to": high}
        return with_shares(pd.DataFrame.from_dict(rows, "index").rename_axis("mode"))

    def by_level(self) -> pd.DataFrame:
        """The hazard, the fragility and their running integral, at the tables' own levels."""
        every = np.concatenate([self.hazards.levels, *(s.levels for s, _ in self.parts)])
        levels = np.unique(np.clip(every, self.edges[0], self.edges[-1]))
        fragility = np.zeros(len(levels))
        cumulative = np.zeros(len(levels))
        for scenario, rule in self.parts:
            sums = np.concatenate([[0], np.cumsum(rule.masses * rule.linear(scenario.mean))])
            cumulative += scenario.weight * sums[np.searchsorted(rule.nodes, levels)]
            fragility += scenario.weight * np.interp(levels, scenario.levels, scenario.mean)
        hazards = [exceedance(table, levels)[0] for table in self.hazards.tables.values()]
        columns = {
            "exceedance": self.hazards.weights @ np.array(hazards),
            "fragility": fragility,
            "cumulative": cumulative,
        }
        return pd.DataFrame(columns, index=pd.Index(levels, name="level"))

    @cached_property
    def _hazard_choices(self) -> Indices:
        # Risks under one hazard draw the same tables, and those under another draw their own.
        own = zlib.crc32(repr(self.hazards.plain()).encode())
        return self.hazards.draw(self.size, [self.seed, 1, own])

    @cached_property
    def _loss_choices(self) -> Indices:
        if self.losses is None:
            return np.zeros(self.size, int)
        return self.losses.draw(self.size, [self.seed, 2])

    def _binned(self, nodes: Array, values: Array) -> Array:
        ranges = np.searchsorted(self.edges, nodes, "right")
        return np.bincount(ranges, values, len(self.edges) + 1).astype(float)

    def _by_draw(self, scenario: Scenario, rule: Quadrature, factor: Array | float) -> Array:
        """A scenario's integral, with a factor at the nodes, as (draws, ranges)."""
        curves = scenario.curves[np.arange(self.size) % len(scenario.curves)]
        ranges = np.searchsorted(self.edges, rule.nodes, "right")
        found = np.zeros((self.size, len(self.edges) + 1))
        for index, masses in enumerate(rule.alternatives):
            rows = self._hazard_choices == index
            found[rows] = curves[rows] @ rule.matrix(masses * factor, ranges, found.shape[1])
        return scenario.weight * found

    def _losses_by_range(self, nodes: Array, shares: Array) -> Array:
        """Each alternative's mean consequences over a range's failures, which keeps the risk."""
        if self.losses is None:
            return np.zeros((1, len(self.edges) + 1))
        mean = self._binned(nodes, shares)
        tables = self.losses.at(np.append(self.edges, self.edges[-1]))
        for row, losses in zip(tables, self.losses.at(nodes), strict=True):
            np.divide(self._binned(nodes, shares * losses), mean, out=row, where=mean > 1e-280)
        return (tables[:, None] * self.losses.factors[:, None]).reshape(-1, len(mean))


def _central_loads(nodes: Array, shares: Array) -> tuple[float, float]:
    if not shares.any():
        return math.nan, math.nan
    low, high = np.quantile(nodes, [0.1, 0.9], weights=shares, method="inverted_cdf")
    return float(low), float(high)
