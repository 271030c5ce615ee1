"""The studies behind ``otdam demo``. Each returns its results by name."""

from typing import Any

from otdam.assessment.approaches import ContactApproaches
from otdam.assessment.critical_reliability import CriticalReliability
from otdam.assessment.load_cases import INDEX, LoadCases
from otdam.results.result import Findings
from otdam.study.form import Form
from otdam.study.fosm import Fosm
from otdam.study.fragility import Fragility
from otdam.study.importance_sampling import ImportanceSampling
from otdam.study.monte_carlo import MonteCarlo
from otdam.study.risk import Risk
from otdam.study.spce_gsa import SpceGsa
from otdam.usecases import altarejos as spillway
from otdam.usecases import morales as family
from otdam.usecases import wu as rockfill
from otdam.usecases.guo import guo_embankment
from otdam.usecases.icold import icold_gravity

Results = dict[str, Findings]

CRITERIA: dict[str, dict[str, Any]] = {"wu": {"required_index": INDEX, "required_factor": 1.5}}


def guo(quick: bool) -> Results:
    """Both methods on one population, so that they differ by the surrogate's error alone."""
    problem = guo_embankment()
    # Compile first, so that the methods' times can be compared.
    problem.evaluate(problem.sample(1))
    design = 750 if quick else 1500
    samples = 60_000 if quick else 500_000
    return {
        "SPCE/GSA": SpceGsa(problem, design, samples).run(),
        "SPCE/GSA, verified": SpceGsa(problem, design, samples, verify=2 * design).run(),
        "direct Monte Carlo": MonteCarlo(problem, 5000 if quick else samples).run(),
    }


def wu(quick: bool) -> Results:
    """The surface of least index, confirmed by sampling with a search in every run."""
    problem = rockfill.wu_rockfill()
    least = CriticalReliability(problem).run()
    sampling = ImportanceSampling(problem, 500 if quick else None, design_points=least)
    return {"least index": least, "importance sampling": sampling.run()}


def shuangjiangkou(quick: bool) -> Results:
    """The four load cases, within the dam and through its foundation."""
    study = LoadCases.standard(
        rockfill.shuangjiangkou(),
        rockfill.LOWEST_LEVEL,
        [rockfill.CORE],
        faces=["downstream"] if quick else None,
        foundation=() if quick else rockfill.FOUNDATION,
    )
    return {"load cases": study.run()}


def icold(quick: bool) -> Results:
    """The paper's four approaches, with its two load combinations and its unclipped strengths."""
    problem = icold_gravity(clip=False)
    samples = 5000 if quick else 200_000
    combinations = {
        "drains work": (9e-5, {"uplift.drain_effectiveness": 0.67}),
        "drains fail": (1e-5, {"uplift.drain_effectiveness": 0.0}),
    }
    approaches = ContactApproaches(
        problem,
        combinations,
        field_scales=[0] if quick else [0, 10, 20],
        samples=samples,
        field_samples=samples // 20,
    )
    return {
        "four approaches": approaches.run(),
        "approach I, Monte Carlo": MonteCarlo(problem, samples).run(),
        "approach I, FORM": Form(problem).run(),
    }


def altarejos(quick: bool) -> Results:
    """Level 2 against level 3 in a flood, and the fragility curve."""
    problem = spillway.altarejos_spillway(86)
    samples = 5000 if quick else 500_000
    return {
        "Taylor series at 86 m": Fosm(problem).run(),
        "Monte Carlo at 86 m": MonteCarlo(problem, samples).run(),
        "fragility": Fragility(problem, spillway.LEVELS, samples=samples).run(),
    }


def morales(quick: bool) -> Results:
    """The family at the paper's size. The paper gives no hazard or loss: these show the step."""
    problem = family.morales_gravity()
    means = family.morales_epistemic()
    size = 200 if quick else 10_000
    curves = Fragility(problem, family.LEVELS, means, curves=size, samples=size).run()
    # Frequent floods fail too rarely for the paper's samples to bound what they add.
    levels = family.LEVELS[1 :: 3 if quick else 1]
    tails = Fragility(
        problem, levels, means, curves=size // 10, samples=1000, method="importance-sampling"
    ).run()
    hazard = {908.2: 0.3, 909: 1e-2, 911: 1e-3, 913: 1e-4, 915.4: 2e-6}
    risk = Risk(tails, hazard, consequences=50, consequence_unit="lives").run()
    return {"fragility": curves, "risk, for an invented hazard": risk}
