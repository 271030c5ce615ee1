"""Altarejos-García et al. 2015: Tables 3 to 20 and Figures 1 to 5, the four approaches."""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy import special

import otdam
from otdam.usecases.icold import COHESION_TESTS, FRICTION_TESTS, icold_gravity

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="fewer cases and samples: rough figures")
parser.add_argument("--out", type=Path, default="studies/output/altarejos_2015")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

COMBINATIONS = {
    "drains work": (9e-5, {"uplift.drain_effectiveness": 0.67}),
    "drains fail": (1e-5, {"uplift.drain_effectiveness": 0.0}),
}
# The paper's Table 20: the factor at the fractiles and the probability, with drains that work and
# then with drains that fail. A probability printed as below 1e-5, or as about 0, is NaN.
PRINTED = {
    "I: local scatter": ((1.15, 5.17e-2), (0.69, 0.320)),
    "II: 5 tests": ((1.84, 3.0e-4), (1.10, 0.158)),
    "II: 10 tests": ((2.04, np.nan), (1.21, 6.93e-2)),
    "II: 15 tests": ((2.12, np.nan), (1.27, 3.85e-2)),
    "III: scale 10 m": ((2.14, np.nan), (1.28, 4.48e-2)),
    "III: scale 20 m": ((1.81, 7.0e-4), (1.08, 0.164)),
    "IV: scale 0 m": ((2.59, np.nan), (2.04, np.nan)),
    "IV: scale 10 m": ((2.27, np.nan), (1.71, 3.10e-5)),
    "IV: scale 20 m": ((1.60, 1.66e-3), (1.05, 4.06e-2)),
}
PRINTED_MEANS = {"drains work": 2.53, "drains fail": 1.51}
FIELD_SCALES = [0] if args.quick else [0, 10, 20]
SIZES = {"tests": [5], "scales": [20], "samples": 5000, "field_samples": 200} if args.quick else {}


def save(name, ax):
    ax.figure.savefig(args.out / f"{name}.png", dpi=60 if args.quick else 150, bbox_inches="tight")
    pyplot.close(ax.figure)


def table(name, frame):
    frame.to_csv(args.out / f"{name}.csv")
    print(f"\n{name}\n{frame.to_string(float_format='{:.3g}'.format)}")


problem = icold_gravity(clip=False)  # the paper keeps the negative tail of the cohesion
models = {name: problem.model.replace(changes) for name, (_, changes) in COMBINATIONS.items()}

levels = np.linspace(60, 82, 12 if args.quick else 89)
strength = {}
for name, model in models.items():
    solutions = [model.replace({"reservoir_level": level}).solve() for level in levels]
    strength[name] = [s.sliding_factor * s.shear_force / 1000 for s in solutions]
labels = {"xlabel": "Reservoir level (m)", "ylabel": "Sliding strength (MN/m)"}
save("figure_1", pd.DataFrame(strength, index=levels).plot(**labels))
save("figure_2", otdam.plot.free_body(models["drains fail"]))

table("table_3", otdam.local_statistics({"friction": FRICTION_TESTS, "cohesion": COHESION_TESTS}))
extents = {"along": 60, "across": 15, "both": (60, 15)}
reductions = {n: {s: otdam.variance_reduction(s, e) for s in (10, 20)} for n, e in extents.items()}
table("table_11", pd.DataFrame(reductions).rename_axis("scale"))

realisations = {}
for scale in FIELD_SCALES:
    fields = icold_gravity(scale_of_fluctuation=scale, clip=False)
    save(f"figure_3_scale_{scale}", otdam.plot.field(fields))
    for name, model in models.items():
        realisations[scale, name] = fields.with_model(model).evaluate(fields.sample(10))
table("tables_17_to_19", pd.DataFrame(realisations).T)

result = otdam.ContactApproaches(problem, COMBINATIONS, field_scales=FIELD_SCALES, **SIZES).run()
table("tables_4_6_7_13_14", result.strengths.assign(cov=lambda t: t["std"] / t["mean"]))
table("table_20", result.table)
print(result)
averages = result.table[~result.table.index.get_level_values("approach").str.startswith("IV")]
figure = otdam.plot.safety_against_probability(dataclasses.replace(result, table=averages))
save("figure_5", otdam.plot.safety_against_probability(result))


def compared(approach, name):
    """A row beside the paper's, with the two figures that locate the difference."""
    own = result.table.loc[approach, name]
    factor, probability = PRINTED[approach][list(COMBINATIONS).index(name)]
    row = {
        "printed factor": factor,
        "factor": own["factor_at_fractiles"],
        "excess (%)": 100 * (own["factor_at_fractiles"] / factor - 1),
        "printed Pf": probability,
        "Pf": own["conditional_probability"],
    }
    if approach.startswith("IV"):
        return row
    (terms,) = models[name].strength_terms({})
    fractiles = result.strengths.loc[approach, "fractile"]
    friction = terms.per_tangent[0] * fractiles[terms.friction]
    cohesion = terms.per_kpa[0] * fractiles[terms.cohesion]
    # A factor that is linear in two normal strengths has its fractiles 1.64 to 2.33 deviations
    # below its mean, unless the cohesion's is raised to 0.
    deviation = (PRINTED_MEANS[name] - 1) / -special.ndtri(probability)
    return row | {
        "share of cohesion": (factor - friction) / cohesion if cohesion else np.nan,
        "deviations": (PRINTED_MEANS[name] - factor) / deviation,
    }


comparison = pd.DataFrame([compared(*row) for row in result.table.index], result.table.index)
table("comparison", comparison)
printed = comparison.loc[averages.index]
figure.plot(printed["printed factor"], printed["printed Pf"], "kx", label="printed")
figure.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
save("figure_4", figure)

# A tensile strength keeps the base from cracking.
whole = [model.replace({"contact.tensile_strength": 1000}).solve() for model in models.values()]
gap = whole[0].factor_of_safety - whole[1].factor_of_safety
print(f"\nWithout a crack the drains change the mean factor by {gap:.3f}; Table 17 has 0.57.")
