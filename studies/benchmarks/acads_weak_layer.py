"""Why the least factor of ACADS 3(a) is below the referees' band: the validation page's evidence.

It prints otdam's minima, the factors on the continuum's shear band, and xslope's own minima if
that is installed. ``--picture`` names a file for the figure.
"""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xslope_peer
from scipy.optimize import minimize

import otdam

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.embankment import shear_band
from tests.embankment.cases import CASES
from tests.embankment.strength_reduction.cases import model_of

CASE = CASES["acads_3a_weak_layer"]
METHODS = ("spencer", "morgenstern-price")
PEER_METHODS = ("spencer", "mprice")
GROUND = [(20, 27.75), (43, 27.75), (67.5, 40), (84, 40)]
BASE = 26.501
"""Just inside the seam."""


def solve(surface, method="spencer"):
    return otdam.LimitEquilibrium(CASE.dam, CASE.load, method, CASE.face, surface).solve()


def row(name, cells):
    print(f"| {name} |", " | ".join(cells), "|", flush=True)


def block(level):
    """The start of xslope's own sample, which has the level 26.55."""
    return [(38, 27.75), (44, level), (66, level), (75, 40)]


def chain():
    """The same block with even steps along its base and scarp: nothing hints at the answer."""
    toe, front, back, crest = block(BASE)
    return [toe, *np.linspace(front, back, 6)[:-1], *np.linspace(back, crest, 4)]


def optimised(slope, method):
    """SciPy's least value of xslope's factor, from the block with its scarp cut at fixed levels."""
    levels = [27.75, BASE, BASE, 26.999, 31, 35.5, 40]

    def factor(x):
        # xslope can spend many seconds on a surface that bends the wrong way.
        if (np.diff(x) < 0.1).any() or (np.diff(np.diff(levels) / np.diff(x)) < -1e-6).any():
            return np.inf
        return xslope_peer.polyline_factor(slope, method, np.column_stack([x, levels]))

    toe, front, back, crest = block(BASE)
    x = np.r_[toe[0], front[0], np.interp(levels[2:], (BASE, 40), (back[0], crest[0]))]
    # Each step of the first simplex moves the vertices up to one, which keeps their order.
    simplex = x - np.tri(len(x) + 1, len(x), -1)
    options = {"initial_simplex": simplex, "maxfev": 500}
    return minimize(factor, x, method="Nelder-Mead", options=options).fun


def xslope_minima():
    # The water table lies at the base of the seam, so it loads no surface that stays above it.
    zones = [
        ([(84, 27), (20, 27), *GROUND], 18.84, 28.5, 20),
        ([(20, 26.5), (84, 26.5), (84, 27), (20, 27)], 18.84, 0, 10),
        ([(20, 20), (84, 20), (84, 26.5), (20, 26.5)], 18.84, 28.5, 20),
    ]
    slope = xslope_peer.slope(GROUND, zones)
    starts = {f"4 vertices, held at y = {y}": (block(y), "Horiz") for y in (26.75, 26.55, BASE)}
    starts[f"{len(chain())} free vertices"] = chain(), "Free"
    for name, start in starts.items():
        found = [xslope_peer.least_polyline(slope, m, *start) for m in PEER_METHODS]
        row(f"xslope, {name}", (f"{factor:.3f}" for factor in found))
    row("SciPy around xslope, 7 vertices", (f"{optimised(slope, m):.3f}" for m in PEER_METHODS))
    line = solve(otdam.NonCircularSearch()).surface.points[::-1]
    given = [xslope_peer.polyline_factor(slope, m, line) for m in PEER_METHODS]
    row("xslope, on otdam's Spencer polyline", (f"{factor:.3f}" for factor in given))


def traced_factors(ridges, method):
    surfaces = [otdam.Polyline(shear_band.to_the_ground(ridge)) for ridge in ridges]
    factors = [solve(surface, method).factor_of_safety for surface in surfaces]
    return f"{min(factors):.3f} to {max(factors):.3f}"


def draw(continuum, found, path):
    figure, axes = plt.subplots(figsize=(8, 3.4), layout="constrained")
    strain = continuum.plastic_strain.reshape(-1, 3).mean(axis=1)
    top = np.quantile(strain, 0.9)
    triangles = (*continuum.nodes.T, continuum.elements[:, :3])
    axes.tripcolor(*triangles, strain, cmap="Greys", norm="log", vmin=top / 200, vmax=top / 2)
    axes.axhspan(26.5, 27, color="gold", alpha=0.3, lw=0, label="weak seam")
    axes.fill([], [], "0.6", label=f"strength reduction, {continuum.factor_of_safety:.3f}")
    axes.plot(*np.transpose(GROUND), "k", lw=1)
    for (name, solution), style in zip(found.items(), ("r-", "b--"), strict=True):
        axes.plot(*solution.points.T, style, lw=1, label=f"{name}, {solution.factor_of_safety:.3f}")
    axes.set(xlim=(38, 78), ylim=(25, 41), aspect=1, xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)


def main(picture):
    searches = {
        "default": otdam.NonCircularSearch(),
        "vertices=4": otdam.NonCircularSearch(vertices=4),
    }
    print("| surfaces | Spencer | Morgenstern-Price |\n|---|---|---|")
    for name, search in searches.items():
        row(f"otdam, {name}", (f"{solve(search, m).factor_of_safety:.3f}" for m in METHODS))
    continuum = model_of("acads_3a_weak_layer", 8000, 3).solve()
    ridges = [shear_band.ridge(continuum, CASE.dam, shift) for shift in shear_band.SHIFTS]
    row("otdam, on the shear band", (traced_factors(ridges, m) for m in METHODS))
    try:
        xslope_minima()
    except ImportError:
        print("xslope is not installed.")
    print(continuum)
    found = {name: solve(search) for name, search in searches.items()}
    for name, solution in found.items():
        gaps = shear_band.distances(np.vstack(ridges), solution.points)
        print(f"From the band to {name}: mean {gaps.mean():.2f} m, at most {gaps.max():.2f} m")
    if picture:
        draw(continuum, found, picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path)
    main(parser.parse_args().picture)
