"""Seeded random sections."""

import pickle

import numpy as np
import pytest

from tests.gravity import twin


@pytest.mark.parametrize("earthquake", [None, "full", "after"])
def test_the_kernel_agrees_with_its_twin(earthquake):
    outcomes = set()
    for seed in range(80):
        model = twin.random_model(seed, earthquake=earthquake)
        if earthquake and not model.load.kh:
            continue
        solution = model.solve()
        for name, expected in vars(twin.solve(model)).items():
            assert getattr(solution, name) == pytest.approx(expected, rel=2e-3, abs=0.02), seed
        passed = np.digitize(solution.crack_length, [1e-9, model.uplift.drain_distance])
        outcomes.add((model.uplift.rule, passed, solution.equilibrium))
    assert {("usace", 0, True), ("usace", 2, True), ("usbr", 0, True)} <= outcomes
    assert earthquake or {("usace", 1, True), ("usbr", 2, False)} <= outcomes


def test_forces_and_moments_balance():
    for seed in range(150):
        choices = {"earthquake": [None, "after", "full", "none"][seed % 4], "cracking": "effective"}
        model = twin.random_model(seed, **choices)
        if seed % 3 == 0:
            model = model.replace({"reservoir_level": 0.3 * seed / 150 * model.dam.crest_level})
        solution, base = model.solve(), model.dam.base_length
        if not solution.equilibrium:
            continue
        cos, sin = np.diff(model.dam.corners[[0, -1]], axis=0)[0] / base
        total, (distance, stress, water) = solution.forces.sum(), solution.stresses.to_numpy().T
        reaction, moment = twin.force_and_moment(distance, stress)
        assert reaction == pytest.approx(total.vertical * cos + total.horizontal * sin)
        assert solution.shear_force == pytest.approx(total.horizontal * cos - total.vertical * sin)
        assert reaction * base - moment == pytest.approx(total.moment)
        assert moment / reaction == pytest.approx(solution.resultant_from_heel)
        assert twin.force_and_moment(distance, water)[0] == pytest.approx(solution.uplift_force)
        assert stress.min() >= -model.dam.contact.tensile_strength - 1e-6


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("contact.cohesion", np.linspace(0, 2000, 50)),
        ("contact.friction_angle", np.linspace(0, 80, 50)),
        ("contact.tensile_strength", np.linspace(0, 3000, 300)),
        ("contact.compressive_strength", np.linspace(100, 9000, 50)),
        ("uplift.drain_effectiveness", np.linspace(0, 1, 100)),
    ],
)
@pytest.mark.filterwarnings("ignore:The values of .contact.compressive_strength")
def test_more_strength_never_lowers_the_factor(name, values):
    for seed in range(100):
        # A crack that runs dry takes uplift away, so there a weaker contact can slide less easily.
        model = twin.random_model(seed, earthquake="unchanged")
        factors = model.evaluate({name: values}).outputs
        assert np.diff(factors).min() >= -1e-12, seed


def test_moving_the_datum_changes_nothing():
    for seed in range(40):
        here, there = (twin.random_model(seed, d).solve() for d in ((0, 0), (-4321.5, 1815.2)))
        for name in ("factor_of_safety", "crack_length", "normal_force", "uplift_force"):
            assert getattr(there, name) == pytest.approx(getattr(here, name), rel=1e-8, abs=1e-8)
        assert there.forces["moment"].to_numpy() == pytest.approx(here.forces["moment"].to_numpy())


@pytest.mark.parametrize("seed", range(6))
def test_every_number_may_vary_in_a_batch(seed):
    model, rng = pickle.loads(pickle.dumps(twin.random_model(seed))), np.random.default_rng(seed)
    values = {name: own * rng.uniform(0.99, 1, 8) for name, own in model.parameters.items()}
    singles = [model.with_values({n: v[k] for n, v in values.items()}).solve() for k in range(8)]
    assert model.evaluate(values).outputs == pytest.approx([s.factor_of_safety for s in singles])
