"""The tables of the non-circular search's validation page, but for that of ACADS 3(a)."""

import sys
from pathlib import Path

import numpy as np

import otdam

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.embankment.cases import CASES
from tests.embankment.non_circular_cases import (
    BOUNDED,
    CRACKS,
    NON_CIRCULAR,
    clay_slope,
    seamed_slope,
)
from tests.embankment.strength_reduction.cases import ELASTIC, with_properties

PUBLISHED = NON_CIRCULAR | BOUNDED


def slices(dam, load, face="downstream", crack=None):
    """The least factors: of circles by Spencer's method, and of polylines by both methods."""
    circles, polylines = otdam.CircularSearch(), otdam.NonCircularSearch()
    runs = ("spencer", circles), ("spencer", polylines), ("morgenstern-price", polylines)
    models = [otdam.LimitEquilibrium(dam, load, m, face, search, crack) for m, search in runs]
    return np.array([model.solve().factor_of_safety for model in models])


def continuum(dam, load):
    model = otdam.StrengthReduction(with_properties(dam, **ELASTIC), load, 1800, "downstream", 2)
    return model.solve().factor_of_safety


def row(name, cells):
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def published():
    print("| case | circles | polylines, Spencer | Morgenstern-Price |\n|---|---|---|---|")
    for name, case in PUBLISHED.items():
        row(name, (f"{f:.3f}" for f in slices(case.dam, case.load, case.face, CRACKS.get(name))))


def against_the_continuum():
    print("\n| slope | continuum | circles | polylines, Spencer | Morgenstern-Price |")
    print("|---|---|---|---|---|")
    dams = {"cho_2010_1": CASES["cho_2010_1_undrained"].dam}
    dams |= {f"{r}:1, base {d} m down": clay_slope(r, d) for r, d in ((3, 2), (1, 3), (0.5, 10))}
    dams |= {n: PUBLISHED[n].dam for n in ("guo_griffiths_84", "james_bay", "griffiths_lane_3")}
    slopes = {name: (dam, otdam.LoadCase()) for name, dam in dams.items()}
    slopes |= {f"random seams {seed}": seamed_slope(seed) for seed in range(8)}
    for name, slope in slopes.items():
        reference = continuum(*slope)
        row(name, [f"{reference:.3f}", *(f"{f / reference - 1:+.1%}" for f in slices(*slope))])


if __name__ == "__main__":
    published()
    against_the_continuum()
