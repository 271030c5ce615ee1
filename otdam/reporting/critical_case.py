"""The analysis behind a factor of safety, force by force or slice by slice."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution
from otdam.embankment.limit_equilibrium.surfaces import Circle
from otdam.embankment.strength_reduction.solution import ReductionSolution
from otdam.gravity.solution import SlidingSolution
from otdam.reporting import plot
from otdam.reporting.blocks import WHOLE, Block, Facts, TableBlock, noted, picture
from otdam.reporting.digits import cell
from otdam.reporting.slices import slice_block
from otdam.reporting.words import in_words
from otdam.results.result import Findings
from otdam.results.setting import Setting
from otdam.results.solved_case import AT_DESIGN_POINT, AT_MEANS, SolvedCase
from otdam.study.fragility import FragilityResult
from otdam.study.risk import RiskResult

LOADS = {
    "reservoir_level": "reservoir at",
    "tailwater_level": "tailwater at",
    "kh": "kh",
    "kv": "kv",
}
FREE_BODY_NOTES = {
    "Planes": "Lengths in m, stresses in kPa. Where an earthquake is tried both ways, or a base on "
    "several lines, each figure is the worst of those; the forces are those of the least factor.",
    "Forces": "Forces in kN/m, positive downstream and downward; x and y in m. Moments in kN·m/m "
    "about the toe, stabilising when positive.",
    "Stresses": "Distances in m from the heel; stresses and pressures in kPa.",
}
MOST_INPUTS = 12
"""More than these are left to the table of the design point."""


def critical_cases(setting: Setting, results: Sequence[Findings], suffix: str) -> Iterator[Block]:
    """One problem at its means, at its critical level and at failure. The best result is first."""
    levels = critical_levels(results)
    fixed = [result for result in results if not isinstance(result, FragilityResult | RiskResult)]
    if setting.solution and (fixed or not levels):
        nominal = SolvedCase(AT_MEANS, setting.nominal_parameters, setting.solution, np.nan)
        yield from analysis(nominal, suffix, {})
    for load, case in levels.items():
        which = f", {in_words(load)} varied" if len(levels) > 1 else ""
        # The heading has the usual loads.
        given = _values(case, [] if load in LOADS else [load], setting)
        yield from analysis(case, which + suffix, given)
    failures = [case for result in fixed for case in result.solved_cases]
    for case in sorted(failures, key=lambda case: case.where != AT_DESIGN_POINT)[:1]:
        yield from analysis(case, suffix, _values(case, list(setting.space.inputs), setting))


def critical_levels(results: Sequence[Findings]) -> dict[str, SolvedCase]:
    """For each load that was varied, the case of its greatest risk, or else of its curve."""
    solved = [result for result in results if result.solved_cases]
    risks = [result for result in solved if isinstance(result, RiskResult)]
    cases: dict[str, SolvedCase] = {}
    for risk in sorted(risks, key=lambda risk: -risk.annual_probability):
        cases.setdefault(risk.parameter, risk.solved_cases[0])
    for curve in (result for result in solved if isinstance(result, FragilityResult)):
        cases.setdefault(curve.parameter, _nearest_to_even_odds(curve))
    return cases


def _nearest_to_even_odds(curve: FragilityResult) -> SolvedCase:
    places = [curve.index(case.parameters[curve.parameter]) for case in curve.solved_cases]
    case = curve.solved_cases[int(np.argmin(np.abs(curve.mean_curve[places] - 0.5)))]
    place = "nearest to even odds" if curve.mean_curve.max() > 0.5 else "highest"
    return dataclasses.replace(case, where=f"{case.where}, where the curve is {place}")


def under_loads(numbers: Mapping[str, float]) -> str:
    """The levels and the earthquake, for a caption."""
    said = [
        f"{words} {numbers[name]:.6g} m" if "level" in name else f"{words} {numbers[name]:.4g} g"
        for name, words in LOADS.items()
        if name in numbers and (numbers[name] or "level" in name)
    ]
    return f". With {', '.join(said)}" if said else ""


def analysis(case: SolvedCase, suffix: str, given: dict[str, str]) -> Iterator[Block]:
    """One case's figures and tables. ``given`` are further figures for its heading."""
    solution = case.solution
    where = case.where + suffix
    loads = under_loads(case.parameters)
    heading = where + loads
    if isinstance(solution, SlidingSolution):
        yield Facts(f"Equilibrium {heading}", _equilibrium(solution) | given, loads=loads)
        for title, frame in solution.tables().items():
            table = _with_sum(frame) if title == "Forces" else frame
            yield TableBlock(f"{title} {where}", noted(table, FREE_BODY_NOTES[title]), WHOLE)
    if isinstance(solution, LimitEquilibriumSolution):
        yield Facts(f"Critical surface {heading}", _surface(solution) | given, loads=loads)
        yield slice_block(f"Slices {where}", solution)
    if isinstance(solution, ReductionSolution):
        yield picture(f"Mechanism {heading}", plot.mechanism, solution)


def _values(case: SolvedCase, names: Sequence[str], setting: Setting) -> dict[str, str]:
    known = [name for name in names if name in case.parameters]
    if len(known) > MOST_INPUTS:
        return {}
    return {n: f"{cell(float(case.parameters[n]))} {setting.units[n]}".strip() for n in known}


def _with_sum(forces: pd.DataFrame) -> pd.DataFrame:
    table = forces.copy()
    table.loc["sum"] = forces[["horizontal", "vertical", "moment"]].sum()
    return table


def _equilibrium(solution: SlidingSolution) -> dict[str, str]:
    figures = {"factor of safety": f"{solution.factor_of_safety:.3f}", "plane": solution.plane}
    if solution.failure_mode:
        figures["fails by"] = solution.failure_mode
    if not solution.equilibrium:
        return figures
    figures |= {
        "effective normal force": f"{solution.normal_force:,.1f} kN/m",
        "shear force": f"{solution.shear_force:,.1f} kN/m",
        "length in contact": f"{solution.contact_length:.2f} m",
        "crack from the heel": f"{solution.crack_length:.2f} m",
        "resultant from the heel": f"{solution.resultant_from_heel:.2f} m",
    }
    if solution.passive_force:
        figures["passive resistance"] = f"{solution.passive_force:,.1f} kN/m"
    return figures


def _surface(solution: LimitEquilibriumSolution) -> dict[str, str]:
    figures = {
        "factor of safety": f"{solution.factor_of_safety:.3f}",
        "method": solution.method.title(),
        "face": solution.face,
        "upper end": _point(*solution.points[0]),
        "lower end": _point(*solution.points[-1]),
    }
    if isinstance(circle := solution.surface, Circle):
        figures["centre"] = _point(circle.xc, circle.yc)
        figures["radius"] = f"{circle.radius:.2f} m"
        reach = np.hypot(solution.slices["x"] - circle.xc, solution.slices["y"] - circle.yc)
        if circle.radius - reach.min() > 0.01 * solution.slices["height"].max():
            figures["shape"] = "a circle, cut off where the slices leave it"
    if "thrust" in solution.slices:
        figures["interslice factor λ"] = cell(float(solution.interslice_scale))
    return figures


def _point(x: float, y: float) -> str:
    return f"({x:z.2f}, {y:z.2f}) m"
