"""Verified SPCE/GSA against direct Monte Carlo, over many seeds.

Each seed's two methods share one population. The true probability is that of all the direct
runs pooled. Direct outputs are kept in the output folder, so a second run repeats only SPCE/GSA.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import otdam
from otdam.execution.population import Population
from studies.battery.dams import snapping_dam
from studies.battery.formulas import VARIANTS


def cho_slope():
    """Example 1 of Cho 2010: an undrained clay slope."""
    clay = otdam.Material("clay", 20, otdam.MohrCoulomb(23, 0))
    outline = [(0, 0), (30, 0), (30, 5), (20, 5), (10, 10), (0, 10)]
    model = otdam.LimitEquilibrium(
        otdam.EmbankmentDam([otdam.Zone(clay, outline)]), method="bishop"
    )
    strength = otdam.RandomField(otdam.lognormal(23, cov=0.3), correlation_length=(20, 2))
    return otdam.Problem(model, {"clay.cohesion": strength})


four_branches = VARIANTS["four-branch-6"].make
# The problem, its population, and the (design, verify) budgets to try.
SMALLER = [(1500, 0), (1000, 1000), (500, 1000), (300, 700), (250, 450)]
CASES = {
    "guo": (otdam.usecases.guo_embankment, 500_000, [(1500, 3000), *SMALLER]),
    "cho": (cho_slope, 50_000, [(1500, 3000), (1500, 0)]),
    "snap": (snapping_dam, 500_000, [(1500, 3000), (1500, 0)]),
    "rare-snap": (lambda: snapping_dam(330), 500_000, [(1500, 3000), (1500, 0)]),
    "four-branch": (four_branches, 500_000, [(1500, 3000), (1500, 0)]),
}


def direct_outputs(problem, samples, seed, file):
    """Direct Monte Carlo, from the file if the model still gives the outputs that it holds."""
    if file.exists():
        kept = np.load(file)
        if np.allclose(kept[:200], problem.evaluate(problem.sample(200, seed)), 1e-9, 0):
            return kept
    outputs = otdam.MonteCarlo(problem, samples, seed=seed).run().outputs
    np.save(file, outputs)
    return outputs


def lowest_outputs(problem, samples, seed, lowest, ranking):
    """A cheap stand-in for direct Monte Carlo: the model on the points ranked lowest only."""
    population = Population(problem.dimension, samples, seed)
    chosen = np.isin(np.arange(samples), np.argsort(ranking)[:lowest])
    outputs = ranking.copy()
    for start in range(0, samples, 2**14):
        block = np.s_[start : start + 2**14]
        u = population.rows(block.start, block.stop)[chosen[block]]
        outputs[block][chosen[block]] = problem.evaluate(problem.from_standard(u))
    return outputs


def experiment(name, problem, samples, budgets, seeds, out, lowest):
    """One row for each seed and budget."""
    rows = []
    for seed in range(seeds):
        results = [otdam.SpceGsa(problem, n, samples, more, seed).run() for n, more in budgets]
        file = out / f"{name}-{samples}-{seed}.npy"
        if lowest and not file.exists():
            outputs = lowest_outputs(problem, samples, seed, lowest, results[0].outputs)
        else:
            outputs = direct_outputs(problem, samples, seed, file)
        direct = {"seed": seed, "direct": np.mean(outputs < problem.threshold)}
        for (design, verify), found in zip(budgets, results, strict=True):
            low, high = found.confidence_interval
            rows.append(
                direct
                | {"design": design, "verify": verify, "calls": found.model_calls}
                | {"pf": found.failure_probability, "low": low, "high": high, "q2": found.q2}
                | {"trusted": found.trusted, "std_error": found.std / outputs.std() - 1}
                | {"mean_error": found.mean / outputs.mean() - 1}
                | {"alone": found.surrogate_failure_probability}
            )
            pd.DataFrame(rows).to_csv(out / f"{name}.csv", index=False)
    return pd.DataFrame(rows)


def summary(name, runs):
    """Markdown rows: how many seeds meet each test."""
    truth = runs["direct"].mean()
    runs = runs.assign(ratio=runs["pf"] / runs["direct"])
    for (design, verify), own in runs.groupby(["design", "verify"], sort=False):
        error = (own["ratio"] - 1).abs()
        covered = (own["low"] <= truth) & (truth <= own["high"])
        cells = [name, f"{truth:.3g}", f"{design} + {verify}", f"{own['calls'].mean():.0f}"]
        cells += [f"{own['ratio'].min():.3f} to {own['ratio'].max():.3f}", len(own)]
        cells += [(error <= 0.03).sum(), (error <= 0.05).sum(), covered.sum()]
        cells += [(~own["trusted"]).sum(), (own["trusted"] & ~covered).sum()]
        yield "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--budgets", nargs="+", metavar="DESIGN+VERIFY", help="such as 1500+3000")
    parser.add_argument("--lowest", type=int, help="unless kept, run only this many directly")
    parser.add_argument("--quick", action="store_true", help="one seed, at small sizes")
    parser.add_argument("--out", type=Path, default=Path("studies/output/verified_pf"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    lines = [
        "| case | true Pf | budget | mean calls | Pf / direct | seeds | within 3 % | within 5 % "
        "| covered | distrusted | trusted, not covered |",
        "|---" * 11 + "|",
    ]
    for name in options.cases:
        build, samples, budgets = CASES[name]
        seeds = options.seeds
        if options.budgets:
            budgets = [tuple(map(int, budget.split("+"))) for budget in options.budgets]
        if options.quick:
            samples = 2000
            budgets = [(150, 30)]
            seeds = 1
        runs = experiment(name, build(), samples, budgets, seeds, options.out, options.lowest)
        lines += summary(name, runs)
        (options.out / "summary.md").write_text("\n".join(lines) + "\n")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
