"""Speed and accuracy of strength reduction.

Without arguments it prints the speed rows, against xslope if that is installed. ``--accuracy``
prints the tables of the validation page, and ``--peer`` the one that needs xslope.
"""

import argparse
import contextlib
import dataclasses
import io
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

import otdam
from otdam.embankment.strength_reduction import sliding
from otdam.embankment.strength_reduction.elements import graded

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.embankment.cases import CASES
from tests.embankment.strength_reduction.cases import COMPARED, dam_of, model_of, with_properties

NO_DILATION = {"dilation_angle": 0}


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def xslope_factor(model, **options):
    """A dry slope on our very mesh. xslope's flow rule has no dilation."""
    from xslope.fem import build_fem_data, solve_ssrm

    elements = model._analysis.elements
    mesh = {
        "nodes": np.array(elements.nodes),
        "elements": np.pad(elements.cells, ((0, 0), (0, 3))),
        "element_types": np.full(len(elements.cells), 6),
        "element_materials": model._analysis.materials[::3] + 1,
    }
    common = {"option": "mc", "E": 1e5, "nu": 0.3, "u": "none"}
    soils = [
        {"name": m.name, "c": m.strength.cohesion, "phi": m.strength.friction_angle}
        | {"gamma": m.unit_weight, **common}
        for m in model.dam.materials
    ]
    slope = {"materials": soils, "gamma_water": 9.81, "max_depth": model.dam.bounds[1]}
    with contextlib.redirect_stdout(io.StringIO()):
        return solve_ssrm(build_fem_data(slope, mesh), capture_failure_state=False, **options)["FS"]


def guo(**properties):
    problem = otdam.usecases.guo_embankment(model="strength-reduction")
    dam = with_properties(problem.model.dam, **properties)
    return problem.with_model(dataclasses.replace(problem.model, dam=dam))


def speed():
    print("| work | measured |\n|---|---|")
    for properties in ({}, NO_DILATION):
        model_of("acads_1a", 100, **properties).solve()  # loads the compiled kernels
    try:
        peer, theirs = timed(lambda: xslope_factor(model_of("griffiths_lane_1", 248)))
    except ImportError:
        print("| xslope is not installed, so its figures are nan | |")
        peer = theirs = np.nan
    for flow, properties in (("associated", {}), ("no dilation", NO_DILATION)):
        graded.cache_clear()
        model = model_of("griffiths_lane_1", 248, **properties)
        solution, first = timed(model.solve)
        again = min(timed(lambda model=model: model.evaluate({}))[1] for _ in range(5))
        work = f"Griffiths and Lane 1, {len(solution.elements)} six-node triangles, {flow}"
        print(
            f"| {work}: meshing, factor, displacements and checks | {theirs / first:.0f} x xslope "
            f"({first:.3f} s, FS {solution.factor_of_safety:.3f}; "
            f"xslope {theirs:.1f} s, FS {peer:.3f}) |"
        )
        print(f"| {work}: each further run | {theirs / again:.0f} x xslope ({again:.4f} s) |")
        problem = guo(**properties)
        x = problem.sample(21, seed=0)
        problem.evaluate(x[:1])
        each = timed(lambda problem=problem, x=x: problem.evaluate(x[1:]))[1] / 20
        print(f"| A run of Guo's dam, 1,800 elements, {flow} | {each:.3f} s |")


def row(*cells):
    print("|", " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells), "|")


def factor(name, *arguments, flow_rule="non-associated", **options):
    model = dataclasses.replace(model_of(name, *arguments, **options), flow_rule=flow_rule)
    try:
        return float(model.evaluate({}).outputs[0])
    except otdam.ModelError:
        return "ModelError"


def flow_rules(name, *arguments):
    """Associated flow, no dilation, and Davis's rule for no dilation."""
    variants = ({}, NO_DILATION, NO_DILATION | {"flow_rule": "davis"})
    return [factor(name, *arguments, **variant) for variant in variants]


def longer_slides():
    return mock.patch.object(sliding, "STEPS", 5 * sliding.STEPS)


def published_slopes():
    print("\nElements; example 1 by three flow rules; example 6")
    for count in (250, 500, 1000, 1800, 4000, 8000):
        examples = ("griffiths_lane_1", "griffiths_lane_6_dam_full")
        row(count, *(value for name in examples for value in flow_rules(name, count)))
    print("\nCase; Spencer; two refinements; three flow rules; a slide five times as long")
    for name in COMPARED:
        with longer_slides():
            longer = factor(name, **NO_DILATION)
        spencer = CASES[name].expected["spencer"]
        row(name, spencer, factor(name, refinements=2), *flow_rules(name), longer)
    print("\nElements; ACADS 3(a) with three refinements, by three flow rules")
    for count in (1800, 4000, 8000):
        row(count, *flow_rules("acads_3a_weak_layer", count, 3))
    print("\nElements; refinements; Guo's dam at its means, by three flow rules")
    rules = [
        (guo(), "davis"),
        (guo(**NO_DILATION), "non-associated"),
        (guo(**NO_DILATION), "davis"),
    ]
    for mesh in ((600, 0), (1800, 0), (1800, 2)):
        changes = dict(zip(("elements", "refinements"), mesh, strict=True))
        models = (dataclasses.replace(p.model, flow_rule=rule, **changes) for p, rule in rules)
        row(*mesh, *(float(model.evaluate({}).outputs[0]) for model in models))
    print("\nTalbingo's downstream face, with 0 to 3 refinements")
    models = (otdam.StrengthReduction(dam_of("acads_2a_talbingo"), refinements=n) for n in range(4))
    row(*(model.solve().factor_of_safety for model in models))


def compare(label, ours, theirs):
    excess = ours / theirs - 1
    spread = f"{excess.mean():+.2%} | {abs(excess).mean():.2%}"
    limits = f"{excess.min():+.1%} to {excess.max():+.1%}"
    moments = (ours.mean(), theirs.mean(), ours.std(ddof=1), theirs.std(ddof=1))
    row(label, spread, limits, f"{np.corrcoef(ours, theirs)[0, 1]:.4f}", *moments)


def guo_realisations(count):
    print("\nModel; mean, mean absolute and extreme differences; correlation; means; stds")
    problem = guo()
    isochoric = guo(**NO_DILATION)
    x = problem.sample(count, seed=0)
    slices = otdam.usecases.guo_embankment().evaluate(x)
    for elements in (900, 1800, 3600):
        model = dataclasses.replace(problem.model, elements=elements)
        compare(elements, problem.with_model(model).evaluate(x), slices)
    davis = dataclasses.replace(isochoric.model, flow_rule="davis")
    compare("Davis", isochoric.with_model(davis).evaluate(x), slices)
    usual = isochoric.evaluate(x)
    compare("no dilation", usual, slices)
    few = max(2, count // 3)
    with longer_slides(), mock.patch.object(sliding, "MOST_WANDER", np.inf):
        compare("no dilation, against longer slides", usual[:few], isochoric.evaluate(x[:few]))
    print("\nWithout dilation: departure from a parabola as kh goes from 0.9 to 1.1 of its value")
    shares = np.linspace(0.9, 1.1, 7)
    models = (isochoric.realise(point) for point in x[: max(2, count // 5)])
    curves = np.array([m.evaluate({"kh": m.load.kh * shares}).outputs for m in models])
    noise = [np.abs(np.polyval(np.polyfit(shares, y, 2), shares) - y).max() for y in curves]
    print(f"median {np.median(noise):.5f}, largest {np.sort(noise)[-3:].round(5)}")


def peer():
    print("\nCase; three flow rules; xslope, to 0.005")
    for name in ("griffiths_lane_1", "acads_1a", "acads_1c", "arai_tagyo_1"):
        ours = flow_rules(name, 248)
        bracket = {"F_min": 0.9 * ours[0], "F_max": 1.02 * ours[0], "tolerance": 0.005}
        row(name, *ours, xslope_factor(model_of(name, 248), **bracket))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true")
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--realisations", type=int, default=100)
    options = parser.parse_args()
    if options.accuracy:
        published_slopes()
        guo_realisations(options.realisations)
    elif options.peer:
        peer()
    else:
        speed()
