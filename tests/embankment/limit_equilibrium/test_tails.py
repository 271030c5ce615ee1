"""Runs far from the nominal values, in which another slide than the nominal one governs."""

import dataclasses

import numpy as np
import pytest

import otdam
from otdam import CircularSearch, LimitEquilibrium, LoadCase, Material, MohrCoulomb, Zone


def dam(shell, core, ground, height=40, slope=2.0):
    """A crest 8 m wide, from x = 100, over a core that is half as wide as it is high."""
    left = 100 - 2.5 * height
    right = 108 + slope * height
    low = (104 - height / 3, 0), (104 + height / 3, 0)
    outlines = {
        "shell": [
            [(left, 0), low[0], (102, height), (100, height)],
            [low[1], (right, 0), (108, height), (106, height)],
        ],
        "core": [[*low, (106, height), (102, height)]],
        "ground": [[(left - 50, -12), (right + 50, -12), (right + 50, 0), (left - 50, 0)]],
    }
    zones = []
    for (name, polygons), strength in zip(outlines.items(), (shell, core, ground), strict=True):
        soil = Material(name, 20, strength)
        zones += [Zone(soil, polygon) for polygon in polygons]
    return otdam.EmbankmentDam(zones)


def in_a_batch(model, run):
    return model.evaluate({name: np.array([value]) for name, value in run.items()}).outputs[0]


def between(model, run, **limits):
    """By a dense search of the run's own model, where its slide is known to lie."""
    own = dataclasses.replace(model.replace(run), surface=CircularSearch(density=2, **limits))
    return own.solve().factor_of_safety


@pytest.mark.parametrize(
    ("shell", "pressure"), [(otdam.Duncan(50, 8), 250.0), (MohrCoulomb(25, 32), 200.0)]
)
@pytest.mark.parametrize("method", ["bishop", "spencer"])
def test_a_brink_that_crumbles_under_a_heavy_load(shell, pressure, method):
    section = dam(shell, MohrCoulomb(200, 0), MohrCoulomb(40, 35), slope=2.7)
    load = LoadCase(loads=[otdam.Surcharge("road", (101, 107.2), 20)])
    model = LimitEquilibrium(section, load, method)
    run = {"road.pressure": pressure}
    expected = between(model, run, entry=(102, 107.9), exit=(108, 116))
    assert in_a_batch(model, run) == pytest.approx(expected, rel=0.01)


def test_a_wet_patch_between_two_stations():
    section = dam(MohrCoulomb(3.5, 36), MohrCoulomb(30, 28), MohrCoulomb(40, 35), 56, 1.8)
    line = otdam.PiezometricLine([(70, 44), (130, 13), (208.8, 5.4)])
    model = LimitEquilibrium(section, LoadCase(44, 5.4, line), "bishop")
    run = {"ground.cohesion": 5.0, "ground.friction_angle": 21.0}
    expected = between(model, run, entry=(190, 200), exit=(199, 208))
    assert in_a_batch(model, run) == pytest.approx(expected, rel=0.01)


def test_a_soft_core_behind_a_curved_shell():
    core = Material("core", 18, MohrCoulomb(100, 0))
    shell = Material("shell", 18, otdam.PowerLaw(2.9, 0.84))
    ground = Material("ground", 19, MohrCoulomb(1, 42))
    zones = [
        Zone(core, [(16, 0), (39, 0), (38.4, 14), (33.5, 14)]),
        Zone(shell, [(-4, 0), (16, 0), (33.5, 14), (31, 14), (17, 8), (13, 8)]),
        Zone(shell, [(38.4, 14), (39, 0), (77, 0), (41, 14)]),
        Zone(ground, [(98, -4), (98, 0), (-21, 0), (-21, -4)]),
    ]
    load = LoadCase(8, 3.5, otdam.PorePressureRatio(0.18), kh=0.08)
    model = LimitEquilibrium(otdam.EmbankmentDam(zones), load, face="upstream")
    run = {"core.cohesion": 15.0, "shell.a": 3.8, "shell.b": 0.81, "kh": 0.05}
    assert in_a_batch(model, run) == pytest.approx(between(model, run), rel=0.01)


def test_a_submerged_face_with_its_own_level_and_permeability():
    core = Material("core", 20, MohrCoulomb(300, 0), permeability=4e-8)
    shell = Material("shell", 20, otdam.PowerLaw(2.9, 0.84), permeability=7e-6)
    ground = Material("ground", 20, MohrCoulomb(1, 41), permeability=1e-6)
    zones = [
        Zone(core, [(108, 0), (126, 0), (119, 41), (115, 41)]),
        Zone(shell, [(-13, 0), (108, 0), (115, 41), (112, 41), (28, 10), (15, 10)]),
        Zone(shell, [(119, 41), (126, 0), (226, 0), (122, 41)]),
        Zone(ground, [(288, -10), (288, 0), (-62, 0), (-62, -10)]),
    ]
    load = LoadCase(31, 10, otdam.SteadySeepage(elements=1000))
    model = LimitEquilibrium(otdam.EmbankmentDam(zones), load, "spencer", "upstream")
    runs = {"reservoir_level": np.array([29.5, 33.6]), "shell.permeability": np.array([1e-7, 1e-5])}
    alone = [model.replace({name: runs[name][k] for name in runs}).solve() for k in range(2)]
    expected = [solution.factor_of_safety for solution in alone]
    assert model.evaluate(runs).outputs == pytest.approx(expected, rel=0.003)
