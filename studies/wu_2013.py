"""Wu et al. 2013: Table 1, Figures 2 to 6, and the load cases of an illustrative Shuangjiangkou."""

import argparse
import dataclasses
import itertools
from pathlib import Path

import pandas as pd
from matplotlib import pyplot

import otdam
from otdam.usecases import shuangjiangkou, wu_rockfill
from otdam.usecases.wu import CORE, FOUNDATION, HEIGHT, LOWEST_LEVEL, RIVER_BED

# (mean of phi0, correlation): the printed indices by FORM and by Monte Carlo.
TABLE_1 = {
    (53, 0): (4.4699, 4.4526),
    (52, 0): (4.2466, 4.2051),
    (51, 0): (4.0154, 3.9759),
    (50, 0): (3.7758, 3.7399),
    (49, 0): (3.5273, 3.4972),
    (48, 0): (3.2694, 3.2484),
    (48, 0.2): (3.6029, 3.5682),
    (48, 0.4): (4.0447, 4.0600),
    (48, 0.6): (4.3712, 4.4048),
    (48, 0.8): (4.4941, 4.5318),
    (48, 1): (4.6939, 4.6828),
}
# The argument that each figure varies. The text does not give the ranges.
FIGURES = {
    3: ("phi0", [48, 49, 50, 51, 52, 53], "Mean of φ₀ (degrees)"),
    4: ("delta_phi", [7, 8, 9, 10, 11, 12], "Mean of Δφ (degrees)"),
    5: ("phi0_cov", [0.04, 0.05, 0.06, 0.08, 0.10], "CoV of φ₀"),
    6: ("delta_phi_cov", [0.05, 0.10, 0.15, 0.20, 0.25], "CoV of Δφ"),
}
FAMILIES = {"N": "normal", "LN": "lognormal"}


def save(ax, path):
    ax.figure.savefig(path, dpi=150)
    pyplot.close(ax.figure)


def table_1(out, quick):
    rows = {}
    surfaces = {}
    for (phi0, correlation), printed in list(TABLE_1.items())[:: 5 if quick else 1]:
        problem = wu_rockfill(phi0, correlation)
        least = otdam.CriticalReliability(problem).run()
        brief = {"samples": 300, "pilot": 0, "design_points": least} if quick else {}
        sampled = otdam.ImportanceSampling(problem, **brief).run()
        rows[phi0, correlation] = (*printed, least.reliability_index, sampled.reliability_index)
        if phi0 == 48:
            surfaces[f"correlation {correlation}"] = least
    columns = ["printed FORM", "printed Monte Carlo", "least index", "importance sampling"]
    index = pd.MultiIndex.from_tuples(rows, names=["phi0", "correlation"])
    table = pd.DataFrame(rows.values(), index, columns)
    table.to_csv(out / "table_1.csv")
    print(table.round(3).to_string())
    save(otdam.plot.critical_surfaces(surfaces), out / "figure_2.png")


def sensitivities(out, quick):
    def study(distributions, **changes):
        pair = tuple(FAMILIES[letters] for letters in distributions.split("-"))
        return otdam.CriticalReliability(wu_rockfill(distributions=pair, **changes))

    pairs = ["-".join(pair) for pair in itertools.product(FAMILIES, repeat=2)]
    for number, (name, values, label) in FIGURES.items():
        grid = {name: values[::4], "distributions": pairs[:1]} if quick else None
        result = otdam.Sweep(study, grid or {name: values, "distributions": pairs}).run()
        result.table.to_csv(out / f"figure_{number}.csv", index=False)
        ax = otdam.plot.sweep(result, y="reliability_index")
        ax.set_xlabel(label)
        save(ax, out / f"figure_{number}.png")


def load_cases(out, quick):
    if quick:
        problem = shuangjiangkou("end of construction")
        cases = {"end of construction": problem.model.load}
        study = otdam.LoadCases(problem, cases, faces=["downstream"])
    else:
        study = otdam.LoadCases.standard(
            shuangjiangkou(), LOWEST_LEVEL, undrained=[CORE], kh=0.2, foundation=FOUNDATION
        )
    result = study.run()
    result.table.to_csv(out / "load_cases.csv")
    print(result)
    for label, found in result.results.items():
        name = label.replace(",", "").replace(" ", "_")
        save(otdam.plot.critical_surfaces(found), out / f"{name}.png")


def earthquakes(out, quick):
    """The paper's 0.2 g read in four ways. The profile is assumed, not fitted."""
    profile = [(RIVER_BED, 1), (0.4 * RIVER_BED + 0.6 * HEIGHT, 4 / 3), (HEIGHT, 2)]
    rows = []
    for kh, shape in itertools.product([0.05] if quick else [0.2, 0.05], [None, profile]):
        model = shuangjiangkou("earthquake", "upstream", kh=kh).model
        model = model.with_load(dataclasses.replace(model.load, kh_profile=shape))
        for face in ["upstream"] if quick else ["upstream", "downstream"]:
            found = model.on_face(face).solve()
            levels = found.points[[0, -1], 1].round()
            rows.append((kh, shape is not None, face, round(found.factor_of_safety, 3), *levels))
    table = pd.DataFrame(rows, columns=["kh", "profile", "face", "factor", "entry", "exit"])
    table.to_csv(out / "earthquakes.csv", index=False)
    print(table.to_string(index=False))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few points of each")
    parser.add_argument("--out", type=Path, default=Path("studies/output/wu_2013"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for part in (table_1, sensitivities, load_cases, earthquakes):
        part(options.out, options.quick)


if __name__ == "__main__":
    main()
