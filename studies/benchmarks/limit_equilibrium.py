"""Limit equilibrium against pyslope and xslope, in CPU time, and two threads against one.

The slope is ACADS 1(a). The peers are optional: pip install "otdam[benchmarks]".
"""

import argparse
import contextlib
import dataclasses
import io
import os
import subprocess
import sys
import time

import xslope_peer

import otdam

GROUND = [(20, 25), (30, 25), (50, 35), (70, 35)]
OUTLINE = [(70, 20), (20, 20), *GROUND]


def timed(work, repeats=3, clock=time.process_time):
    """The outcome of some work, and its least time."""
    seconds = []
    for _ in range(repeats):
        started = clock()
        outcome = work()
        seconds.append(clock() - started)
    return outcome, min(seconds)


def acads(method, shift=0.0):
    soil = otdam.Material("soil", 20, otdam.MohrCoulomb(3, 19.6))
    dam = otdam.EmbankmentDam([otdam.Zone(soil, [(x + shift, y) for x, y in OUTLINE])])
    return otdam.LimitEquilibrium(dam, method=method, face="upstream")


def per_run(problem, runs):
    """The CPU time of one realisation in a batch, its own search included."""
    x = problem.sample(runs, seed=1)
    problem.evaluate(x[:2])
    return timed(lambda: problem.evaluate(x))[1] / runs


def random_acads(method):
    strengths = {
        "soil.cohesion": otdam.lognormal(3, cov=0.3),
        "soil.friction_angle": otdam.lognormal(19.6, cov=0.1),
    }
    return otdam.Problem(acads(method), strengths)


def rockfill(strength):
    """The 200 m dam of Wu et al. 2013, with both numbers of its strength law random."""
    zone = otdam.Zone(
        otdam.Material("fill", 22, strength), [(0, 0), (280, 200), (290, 200), (570, 0)]
    )
    inputs = {f"fill.{k}": otdam.lognormal(v, cov=0.03) for k, v in strength.parameters.items()}
    return otdam.Problem(otdam.LimitEquilibrium(otdam.EmbankmentDam([zone])), inputs)


def pyslope_search():
    from pyslope import Material, Slope

    slope = Slope(height=10, angle=None, length=20)
    slope.set_materials(Material(20, friction_angle=19.6, cohesion=3, depth_to_bottom=15))
    slope.update_analysis_options(slices=30, iterations=2500)
    with contextlib.redirect_stderr(io.StringIO()):
        slope.analyse_slope()
    return slope.get_min_FOS()


def xslope_search():
    slope = xslope_peer.slope(GROUND, [(OUTLINE, 20, 3, 19.6)])
    return xslope_peer.least_circle(slope, "mprice", (35, 50), 26)


def peer(search, repeats):
    try:
        return timed(search, repeats)
    except ImportError:
        return None


def against(work, target, ours, theirs):
    measured = f"{ours * 1e3:.3g} ms; the peer is not installed"
    if theirs:
        factor, seconds = theirs
        measured = (
            f"{seconds / ours:,.0f} x ({ours * 1e3:.3g} ms; {seconds:.2f} s, FS {factor:.3f})"
        )
    print(f"| {work} | {target} | {measured} |", flush=True)


def wall_time(runs):
    """Print the elapsed time of a batch of Guo's dam, on the threads that this process has."""
    problem = otdam.usecases.guo_embankment()
    x = problem.sample(runs, seed=1)
    problem.evaluate(x[:2])
    print(timed(lambda: problem.evaluate(x), clock=time.perf_counter)[1])


def on_threads(threads, runs):
    command = [sys.executable, __file__, "--wall-time", str(runs)]
    settings = os.environ | {"NUMBA_NUM_THREADS": str(threads)}
    return float(subprocess.run(command, env=settings, capture_output=True, check=True).stdout)


def main(runs):
    print("| work | target | measured |\n|---|---|---|")
    pyslope, xslope = peer(pyslope_search, 3), peer(xslope_search, 1)
    work = "One realisation of ACADS 1(a) with its search"
    bishop, rigorous = (per_run(random_acads(m), runs) for m in ("bishop", "morgenstern-price"))
    against(f"{work}, Bishop", "2,000 x pyslope", bishop, pyslope)
    against(f"{work}, Morgenstern-Price", "20,000 x xslope", rigorous, xslope)
    # Each repeat gets a section of its own, so that nothing but compiled code is reused.
    shifts = iter(range(1, 100))
    _, seconds = timed(lambda: acads("bishop", next(shifts)).solve(), 5)
    against("One deterministic search, from the polygon on", "10 x pyslope", seconds, pyslope)
    laws = otdam.Duncan(53, 10), otdam.PowerLaw(2.5, 0.85), otdam.MohrCoulomb(110, 42.5)
    *curved, straight = (per_run(rockfill(law), runs // 2) for law in laws)
    for name, seconds in zip(("Duncan's criterion", "The power law"), curved, strict=True):
        ratio = f"{seconds / straight:.1f} x ({seconds * 1e3:.3g} ms)"
        print(f"| {name} over Mohr-Coulomb, in a batch | at most 10 x | {ratio} |")
    guo = otdam.usecases.guo_embankment()
    for method in ("morgenstern-price", "bishop"):
        seconds = per_run(guo.with_model(dataclasses.replace(guo.model, method=method)), runs // 2)
        print(f"| One realisation of Guo's dam, 141 inputs, {method} | | {seconds * 1e3:.3g} ms |")
    ratio = on_threads(1, 3 * runs) / on_threads(2, 3 * runs)
    print(f"| Two threads against one, in elapsed time, Guo's dam | 1.7 x | {ratio:.2f} x |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small batches")
    parser.add_argument("--wall-time", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.wall_time:
        wall_time(arguments.wall_time)
    else:
        main(512 if arguments.quick else 8192)
