"""The 3.8 billion checks of Morales-Torres et al. 2016, against a NumPy double loop."""

import argparse
import resource
import sys
import time

import numpy as np
from scipy.special import ndtr, ndtri

import otdam
from otdam.execution.population import Population
from otdam.usecases import altarejos_spillway
from otdam.usecases.morales import LEVELS, morales_epistemic, morales_gravity


def timed(work):
    """CPU time, wall time, and what the work returned."""
    cpu, wall = time.process_time(), time.perf_counter()
    outcome = work()
    return time.process_time() - cpu, time.perf_counter() - wall, outcome


def truncated_normal(shares, mean, std, lower, upper):
    low, high = ndtr((lower - mean) / std), ndtr((upper - mean) / std)
    return mean + std * ndtri(low + shares * (high - low))


def double_loop(means, samples):
    """Curves by levels, each a vector over the samples; one crack per level serves them all."""
    solutions = [morales_gravity().model.replace({"reservoir_level": h}).solve() for h in LEVELS]
    forces = [(s.normal_force, s.contact_length, s.shear_force) for s in solutions]
    first, second = ndtr(Population(2, samples, 0, "lhs").rows()).T.copy()
    curves = np.empty((len(means), len(LEVELS)))
    for k, (angle, cohesion) in enumerate(means):
        tangents = np.tan(np.radians(truncated_normal(first, angle, 5, 35, 65)))
        variance = np.log1p((200 / cohesion) ** 2)
        centre, bounds = np.log(cohesion) - variance / 2, np.log([100, 1500])
        cohesions = np.exp(truncated_normal(second, centre, variance**0.5, *bounds))
        for j, (normal, length, shear) in enumerate(forces):
            curves[k, j] = np.count_nonzero(normal * tangents + length * cohesions < shear)
    return curves / samples


def family(size, further=None):
    epistemic = morales_epistemic() | (further or {})
    return otdam.Fragility(morales_gravity(), LEVELS, epistemic, size, size).run()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small family: no measurement")
    size = 100 if parser.parse_args().quick else 10_000
    family(20)
    cpu, wall, result = timed(lambda: family(size))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    plain, _, curves = timed(lambda: double_loop(result.means.to_numpy(), size))
    differing = round(np.abs(curves - result.curves).sum() * size)
    weighed = timed(lambda: family(size, {"dam.unit_weight": otdam.normal(22.63, 0.2)}))[0]
    spillway = altarejos_spillway(86)
    x = spillway.sample(100 * size)
    batch = timed(lambda: spillway.evaluate(x))[0] / len(x)

    work = f"Fragility family, {len(LEVELS) * size**2:,} checks"
    print("| work | measured |\n|---|---|")
    times = f"{cpu:.1f} s against {plain:.1f} s of CPU; {differing} checks differ"
    print(f"| {work}, against a NumPy double loop | {plain / cpu:.1f}× ({times}) |")
    print(f"| The same, wall time | {wall:.1f} s |")
    print(f"| The same, peak memory of the process | {peak:.0f} MB |")
    print(f"| The same, with an epistemic unit weight too | {weighed:.1f} s of CPU |")
    print(f"| BaseSliding with ten random inputs | {1e6 * batch:.2f} µs of CPU per run |")


if __name__ == "__main__":
    main()
