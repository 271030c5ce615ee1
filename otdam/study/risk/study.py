"""Fragility and hazard together."""

import dataclasses
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import pandas as pd

from otdam.core import checks
from otdam.core.arrays import frozen
from otdam.core.errors import InputError
from otdam.results.solved_case import SolvedCase
from otdam.study.base import DerivedStudy
from otdam.study.risk import curves, doubts
from otdam.study.risk.alternatives import Consequences, Hazard, hazards_of, losses_of
from otdam.study.risk.annual import unit_note
from otdam.study.risk.assembly import Assembly
from otdam.study.risk.result import RiskResult
from otdam.study.risk.scenarios import Fragilities, Scenario, pairing_warnings, scenarios_of
from otdam.study.risk.tolerability import Tolerability
from otdam.tables import Column


@dataclass(frozen=True, eq=False)
class Risk(DerivedStudy[RiskResult]):
    """The annual probability of failure and the risk, from fragility curves and a hazard.

    Between rows the hazard is log-linear, and fragility and consequences are linear. Loads above
    the range that both tables cover count with the probability at its top; loads below it are
    left out. The result bounds what that misses, and gives a verdict.

    A table is a CSV, TSV or xlsx file, a DataFrame, ``{level: value}`` or (level, value) rows.

    Parameters
    ----------
    fragility
        The result of ``Fragility``; a table of ``level`` and ``probability``; or scenarios, as
        ``{name: (weight, either of those)}`` with weights that add up to 1.
    hazard
        A table of ``level`` and annual ``exceedance`` probability, or ``return period``. If it is
        epistemically uncertain, ``{name: (weight, table)}``.
    consequences
        Of a failure: one number, or a table of ``level`` and ``consequence``. If they are
        epistemically uncertain, a distribution, or ``{name: (weight, number or table)}``.
    consequence_unit
        Any text. If there is none, the verdict takes the consequences to be in its limits' unit.
    limits
        For the verdict; by default ``Tolerability.usace()``.
    seed
        Of the epistemic draws of hazard and consequences. The means do not depend on it.
    sheet, decimal, encoding
        For the hazard's file, as in ``read_table``.

    Examples
    --------
    >>> result = Risk({80: 0, 82: 1}, hazard={80: 1e-2, 82: 1e-4}, consequences=50).run()
    >>> f"{result.annual_probability:.2e} {result.annual_risk:.3f} {result.outcome}"
    '2.15e-03 0.107 not met'
    """

    fragility: Fragilities
    hazard: Hazard
    consequences: Consequences | None = None
    _: KW_ONLY
    consequence_unit: str | None = None
    limits: Tolerability = field(default_factory=Tolerability.usace)
    seed: int = 0
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    executor: None = field(default=None, init=False, repr=False)
    store: None = field(default=None, init=False, repr=False)
    check_other_face: bool = field(default=True, init=False, repr=False)
    _terms: Assembly = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.instance("limits", self.limits, Tolerability)
        if self.consequence_unit is not None:
            checks.instance("consequence_unit", self.consequence_unit, str)
        if self.limits.probability is None and not self.limits.covers(self.consequence_unit):
            raise InputError(
                f"The limits are on {self.limits.unit}, but the risk is in {self.consequence_unit}."
            )
        scenarios = scenarios_of(self.fragility)
        source = next((s.source for s in scenarios if s.source), None)
        names = (source.parameter, *curves.LEVEL_NAMES) if source else curves.LEVEL_NAMES
        level = Column(source.unit or None if source else None, names)
        options = {"sheet": self.sheet, "decimal": self.decimal, "encoding": self.encoding}
        hazards = hazards_of(self.hazard, level, options)
        losses = None
        if self.consequences is not None:
            losses = losses_of(self.consequences, hazards.span, level, options)
        seed = checks.count("seed", self.seed, 0)
        checks.set_fields(self, seed=seed, _terms=Assembly.of(scenarios, hazards, losses, seed))

    def _options(self) -> dict[str, object]:
        terms = self._terms
        sources = {s.name: dict(s.source.options) for s, _ in terms.parts if s.source}
        # One curve's options stand alone, and those of scenarios under their names.
        fragility = sources if len(terms.parts) > 1 else next(iter(sources.values()), None)
        return {
            "fragility": fragility or None,
            "hazard": terms.hazards.plain(),
            "consequences": terms.losses and terms.losses.plain(),
            "seed": self.seed,
        }

    def _carry_out(self) -> RiskResult:
        result = self._figures()
        total = result.annual_probability
        warnings, notes = self._remarks(total)
        warnings = [*pairing_warnings(list(result.means), "scenarios"), *warnings]
        # Wide bounds cost the trust, but still hold.
        wide = doubts.width(total, result.probability_bounds, result.unseen)
        result = dataclasses.replace(
            result,
            trusted=result.trusted and not wide,
            warnings=(*warnings, *wide),
            notes=(*notes, *unit_note(result)),
        )
        return result.resting_on(
            {self._label(s): s.source for s, _ in self._terms.parts if s.source}
        )

    def _figures(self) -> RiskResult:
        terms = self._terms
        events = terms.events()
        sources = [scenario.source for scenario, _ in terms.parts if scenario.source]
        parameter, unit = (sources[0].parameter, sources[0].unit) if sources else ("level", "")
        total = terms.annual(reference=False, risk=False)
        draws = slice(terms.size if terms.size > 1 else 0)
        rising = not any(scenario.falls for scenario, _ in terms.parts)
        settings = {
            s.name: s.source.setting for s, _ in terms.parts if s.source and s.source.setting
        }
        costly = terms.losses is not None
        return RiskResult(
            annual_probability=total,
            reference_probability=terms.annual(reference=True, risk=False),
            probabilities=frozen(events.draws.sum(axis=1)[draws]),
            annual_risk=terms.annual(reference=False, risk=True) if costly else None,
            reference_risk=terms.annual(reference=True, risk=True) if costly else None,
            risks=frozen(terms.risk_draws()[draws]) if costly else None,
            left_out=sum(s.weight * sum(rule.left_out(s.mean)) for s, rule in terms.parts),
            unseen=sum(doubts.unseen(scenario, rule) for scenario, rule in terms.parts),
            events=(events,),
            contributions=terms.contributions(f"{parameter} ({unit})" if unit else parameter),
            scenarios=self._scenario_table(total),
            by_level=terms.by_level(),
            parameter=parameter,
            unit=unit,
            means=tuple(source.means for source in sources if len(source.curves)),
            limits=self.limits,
            consequence_unit=self.consequence_unit,
            trusted=rising,
            bounded=rising and all(source.trusted for source in sources),
            model_calls=sum(source.model_calls for source in sources),
            setting=sources[0].setting if len(sources) == 1 else None,
            settings=settings if len(sources) > 1 else {},
            solved_cases=self._critical_case(),
        )

    def _critical_case(self) -> tuple[SolvedCase, ...]:
        """The solved level that contributes most, each standing for the loads nearest to it."""
        found: list[tuple[float, SolvedCase]] = []
        for scenario, rule in self._terms.parts:
            if not (source := scenario.source) or not source.solved_cases:
                continue
            levels = np.array([case.parameters[source.parameter] for case in source.solved_cases])
            nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, rule.nodes)
            shares = scenario.weight * rule.masses * rule.linear(scenario.mean)
            within = f" ({label})" if (label := self._label(scenario)) else ""
            for place, case in enumerate(source.solved_cases):
                where = f"{case.where}, under the load that contributes most{within}"
                found.append(
                    (shares[nearest == place].sum(), dataclasses.replace(case, where=where))
                )
        return (max(found, key=lambda pair: pair[0])[1],) if found else ()

    def _scenario_table(self, total: float) -> pd.DataFrame:
        rows = {s.name: (s.weight, s.mean @ rule.weights()) for s, rule in self._terms.parts}
        table = pd.DataFrame.from_dict(rows, "index", columns=["weight", "annual_probability"])
        table["share"] = table.prod(axis=1) / (total or np.nan)
        return table.rename_axis("scenario")

    def _label(self, scenario: Scenario) -> str:
        return scenario.name if len(self._terms.parts) > 1 else ""

    def _remarks(self, total: float) -> tuple[list[str], list[str]]:
        """The warnings and the notes on the tables."""
        terms = self._terms
        warnings = []
        notes = []
        if not all(table.was_sorted for table in terms.hazards.tables.values()):
            warnings.append(
                "The hazard table was not sorted by rising level; it was sorted for use."
            )
        low, high = terms.losses.span if terms.losses else (-np.inf, np.inf)
        if low > terms.edges[0] or high < terms.edges[-1]:
            warnings.append(
                "The consequences table is narrower than the loads: its end values hold."
            )
        for scenario, rule in terms.parts:
            start = f"{label}: " if (label := self._label(scenario)) else ""
            ends = list(doubts.coverage(scenario, rule, total))
            warnings += [start + text for text, matters in ends if matters]
            notes += [start + text for text, matters in ends if not matters]
            warnings += [start + text for text in doubts.accuracy(scenario, rule, total)]
        return warnings, notes
