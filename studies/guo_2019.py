"""Guo, Dias and Pan 2019: Tables 5 to 7 and Figures 5 and 7 to 15."""

import argparse
import dataclasses
import functools
import math
from pathlib import Path

import pandas as pd
from matplotlib import pyplot

import otdam
from otdam.study.spce_gsa import SpceGsaResult
from otdam.usecases import guo_embankment

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a few runs of everything: rough figures")
parser.add_argument("--out", type=Path, default="studies/output/guo_2019")
parser.add_argument("--part", choices=["analyses", "gap", "sweeps"], help="by default, all")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

DESIGN, SAMPLES, DIRECT = (40, 5000, 500) if args.quick else (1500, 2_000_000, 210_000)
SMALL = {"modes": 4} if args.quick else {}
FIELD = (40, 3)
VARIABLES = (math.inf, math.inf)
BUDGET, SEEDS = (40, 1) if args.quick else (4000, 2)
# Sections 2.1 and 2.3: a random design, stepwise selection, and inputs screened out for good.
PAPER = {"selection": "stepwise", "degree": 5, "q": 0.7, "keep_linear": False, "transform": None}
PAPER |= {"design_sampling": "random", "folds": 2}
# By correlation lengths, cross-correlation, and whether kh is random.
PRINTED = {
    (FIELD, 0, True): 2.1e-3,
    ((40, 1.5), 0, False): 2.36e-5,
    ((25, 3), 0, False): 1.23e-5,
    (FIELD, 0, False): 2.05e-4,
    (FIELD, -0.6, False): 8e-6,
    (FIELD, 0.6, False): 1.09e-3,
}
PRINTED_MEAN = 1.463
PRINTED_STD = 0.175


def save(name, thing):
    if isinstance(thing, pd.DataFrame):
        print(f"\n{name}\n{thing.to_string(float_format='%.4g')}", flush=True)
        otdam.write_table(thing, args.out / f"{name}.csv", index=True)
    else:
        thing.figure.savefig(args.out / f"{name}.png", dpi=60 if args.quick else 140)
        pyplot.close(thing.figure)


def continuum(problem):
    model = problem.model
    elements = 200 if args.quick else 1800
    return problem.with_model(otdam.StrengthReduction(model.dam, model.load, elements))


def row(result):
    sobol = result.sobol["first_order"].to_dict() if isinstance(result, SpceGsaResult) else {}
    figures = {"Pf": result.failure_probability, "mean": result.mean, "std": result.std}
    lower, upper = result.confidence_interval
    return figures | {"lower": lower, "upper": upper} | sobol | {"calls": result.model_calls}


def true_row(study):
    """The failure probability from a study that counts runs of the model itself."""
    result = study.run()
    lower, upper = result.confidence_interval
    figures = {"true Pf": result.failure_probability, "true lower": lower, "true upper": upper}
    return figures | {"true trusted": float(result.trusted)}


def realisations():
    """Figure 5: both models on highly, moderately and slightly variable fill."""
    rows = {}
    for lengths in [(10, 1), (20, 2), (40, 3)]:
        problem = guo_embankment(lengths, random_kh=False, **SMALL)
        x = problem.sample(1, seed=5)[0]
        slices = problem.realise(x).solve()
        elements = continuum(problem).realise(x).solve()
        rows[str(lengths)] = [slices.factor_of_safety, elements.factor_of_safety]
        ax = otdam.plot.mechanism(elements)
        ax.plot(*slices.points.T, "k--", linewidth=1)
        save(f"figure_5_{lengths[0]}_{lengths[1]}", ax)
    save("figure_5", pd.DataFrame(rows, ["Morgenstern-Price", "strength reduction"]).T)


def analyses():
    """Table 5 and Figure 7."""
    partial = guo_embankment(**SMALL)
    full = guo_embankment(zone="full", **SMALL)
    studies = {
        "1 full, continuum": otdam.SpceGsa(continuum(full), 2 * DESIGN, SAMPLES // 2),
        "2 partial, continuum": otdam.SpceGsa(continuum(partial), DESIGN, SAMPLES // 2),
        "3 partial, slices": otdam.SpceGsa(partial, DESIGN, SAMPLES // 2),
        "4 partial, slices, direct": otdam.MonteCarlo(partial, DIRECT),
    }
    results = {name: study.run() for name, study in studies.items()}
    save("table_5", pd.DataFrame({name: row(result) for name, result in results.items()}).T)
    save("figure_7", otdam.plot.densities(results))


def gap():
    """Why the printed failure probabilities are higher: the method's settings, and the spread."""
    rows = {}
    for lengths, correlation, random_kh in some(list(PRINTED)):
        problem = guo_embankment(lengths, correlation, random_kh=random_kh, **SMALL)
        samples = SAMPLES // 2 if random_kh else SAMPLES
        figures = {"printed": PRINTED[lengths, correlation, random_kh]}
        for seed in range(SEEDS):
            result = otdam.SpceGsa(problem, DESIGN, SAMPLES // 2, seed=seed, **PAPER).run()
            figures[f"paper's settings, seed {seed}"] = result.failure_probability
        result = otdam.SpceGsa(problem, DESIGN, samples).run()
        figures["defaults"] = result.failure_probability
        if random_kh:
            save("table_5_sobol", result.sobol)
        name = f"{lengths}, {correlation}, kh {'random' if random_kh else 'fixed'}"
        rows[name] = figures | true_row(otdam.ActiveLearning(problem, BUDGET))
    save("gap", pd.DataFrame(rows).T)
    save("rescaled", pd.DataFrame([rescaled()]))


def rescaled():
    """Pf with random kh, were our factors of safety stretched to the printed mean and spread."""
    problem = guo_embankment(**SMALL)
    ours = otdam.MonteCarlo(problem, DIRECT // 10, sampling="sobol").run()
    threshold = ours.mean + (1 - PRINTED_MEAN) * ours.std / PRINTED_STD
    moments = {"mean": ours.mean, "std": ours.std, "threshold": threshold}
    stretched = dataclasses.replace(problem, threshold=threshold)
    return moments | true_row(otdam.ActiveLearning(stretched, BUDGET))


@functools.cache
def case(lengths, correlation, cohesion_cov, friction_cov):
    """SPCE/GSA without verification, and subset simulation on the true model as its check."""
    covs = {"cohesion_cov": cohesion_cov, "friction_cov": friction_cov}
    problem = guo_embankment(lengths, correlation, random_kh=False, **covs, **SMALL)
    result = otdam.SpceGsa(problem, DESIGN, SAMPLES).run()
    figures = row(result)
    if correlation:
        figures |= result.sobol["shapley"].to_dict()  # Sobol indices would depend on the order.
    if not args.quick:
        figures |= true_row(otdam.SubsetSimulation(problem, samples=5000))
    return result, figures


def solved(lengths=FIELD, correlation=0, cohesion_cov=0.3, friction_cov=0.15):
    """Passes every argument by position, so that the cache knows a case however it is asked for."""
    return case(lengths, correlation, cohesion_cov, friction_cov)


def some(values):
    return values[-1:] if args.quick else values


def lengths_sweep():
    """Table 6, Figures 8 and 9."""
    vertical = [*some([(40, 1.5), (40, 2), (40, 2.5), FIELD]), VARIABLES]
    horizontal = [*some([(25, 3), (30, 3), (35, 3), FIELD]), VARIABLES]
    for number, series in [(8, vertical), (9, horizontal)]:
        results = {f"lx, ly = {each}": solved(lengths=each)[0] for each in series}
        save(f"figure_{number}", otdam.plot.densities(results))
    rows = {str(each): solved(lengths=each)[1] for each in vertical + horizontal}
    save("table_6", pd.DataFrame(rows).T)


def sweep(name, values, table, densities, probability, indices=None):
    """Fields against variables over one argument: a table, and its two or three figures."""
    kinds = {"fields": FIELD, "variables": VARIABLES}
    runs = {(k, v): solved(lengths=kinds[k], **{name: v}) for k in kinds for v in some(values)}
    frame = pd.DataFrame({key: figures for key, (_, figures) in runs.items()}).T
    save(table, frame.rename_axis(["kind", name]))
    shown = {
        f"{k}, {v}": run[0] for (k, v), run in runs.items() if v in values[:: len(values) // 2]
    }
    save(densities, otdam.plot.densities(shown))
    pf = frame.filter(["Pf", "true Pf"])
    save(probability, curves(pf.where(pf > 0), name, "Failure probability", logy=not args.quick))
    if indices:
        shares = frame[["fill.cohesion", "fill.friction_angle"]]
        save(indices, curves(shares, name, "First-order Sobol index"))


def curves(frame, xlabel, ylabel, **options):
    wide = frame.unstack(0)
    wide.columns = [", ".join(names) for names in wide.columns]
    with pyplot.style.context("tableau-colorblind10"):
        ax = wide.plot(style=["o-", "s--", "^-.", "d:"], xlabel=xlabel, ylabel=ylabel, **options)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


if args.part in (None, "analyses"):
    realisations()
    analyses()
if args.part in (None, "gap"):
    gap()
if args.part in (None, "sweeps"):
    lengths_sweep()
    sweep("correlation", [-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6], "table_7", "figure_10", "figure_11")
    sweep("cohesion_cov", [0.1, 0.3, 0.5], "cov_c", "figure_12", "figure_14_c", "figure_15_c")
    sweep(
        "friction_cov", [0.05, 0.1, 0.15], "cov_phi", "figure_13", "figure_14_phi", "figure_15_phi"
    )
