"""The kernels and the collapse search, against plain NumPy, SciPy and scikit-fem."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from otdam.core.errors import ModelError
from otdam.embankment.strength_reduction import assembly, cholesky, collapse, cones, triples
from otdam.embankment.strength_reduction.elements import graded
from otdam.embankment.strength_reduction.newton import elastic
from otdam.embankment.strength_reduction.soil import Soil
from otdam.embankment.strength_reduction.substitution import solved
from otdam.embankment.strength_reduction.triples import FLOW, LACK, SLACK, STEP, STRAIN, UNIT
from tests.embankment.cases import CASES
from tests.embankment.strength_reduction.cases import gravity, random_soil

MIRROR = np.diag([1.0, -1.0, -1.0])


def full(tangent):
    return tangent[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]].transpose(2, 0, 1)


def inside_cone(rng, count):
    x = rng.normal(size=(3, count))
    x[0] = np.hypot(x[1], x[2]) + 10 ** rng.uniform(-3, 0, count)
    return x


def random_tangent(rng, elements):
    identity = np.array([1, 0, 0, 1, 0, 1])[:, None]
    return rng.uniform(-1, 1, (6, len(elements.weights))) + 3 * identity


def random_forces(rng, elements):
    forces = np.zeros(elements.size + 1)
    forces[elements.numbers] = rng.normal(size=elements.numbers.shape)
    forces[-1] = 0
    return forces


def respond(elements, tangent, forces):
    """The displacements, strains and stresses of a linear body."""
    moved = solved(cholesky.factorised(elements.plan, elements.gradients, tangent), forces)
    strain = np.empty((3, len(elements.weights)))
    assembly.strains(elements.gradients, elements.unknowns, moved, strain)
    return moved, strain, np.einsum("pij,jp->ip", full(tangent), strain, order="C")


def test_assembly_and_cholesky_match_dense_algebra(elements, strain_matrix):
    rng = np.random.default_rng(0)
    forces = random_forces(rng, elements)
    moved, strain, stress = respond(elements, random_tangent(rng, elements), forces)
    assert strain == pytest.approx(strain_matrix @ moved[:-1], abs=1e-9)
    assert np.einsum("ipu,ip->u", strain_matrix, stress) == pytest.approx(forces[:-1], abs=1e-8)
    lacking = assembly.unbalanced(elements.gradients, elements.unknowns, stress, 2 * forces)
    assert lacking == pytest.approx(forces, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "count"), [("acads_1a", 50), ("acads_3a_weak_layer", 333), ("griffiths_lane_1", 900)]
)
def test_fronts_of_any_shape_balance_their_loads(name, count):
    rng = np.random.default_rng(count)
    elements = graded(CASES[name].dam.geometry, count, 1)
    tangent = random_tangent(rng, elements) * 10 ** rng.uniform(-2, 2, len(elements.weights))
    forces = random_forces(rng, elements)
    stress = respond(elements, tangent, forces)[2]
    lacking = assembly.unbalanced(elements.gradients, elements.unknowns, stress, forces)
    assert np.abs(lacking).max() < 1e-8


@pytest.fixture
def work():
    """A random iterate of 50 points. The rest of the last vector must never count."""
    rng = np.random.default_rng(1)
    work = triples.table(50)
    work[:] = np.nan
    own = work[..., :50]
    own[:] = rng.normal(size=own.shape)
    own[SLACK] = inside_cone(rng, 50)
    own[FLOW] = inside_cone(rng, 50)
    own[triples.SOIL] = np.sort(rng.uniform(0, 1.5, (3, 50)), axis=0)[::-1]
    own[triples.COMPLIANCE] = rng.uniform(0.1, 1, (2, 50))[[0, 1, 1]]
    cones.weaken(work, 1.3, False)
    return work


def test_an_iterate_is_measured_as_numpy_would(work):
    errors = cones.measure(work, 50)
    own = work[..., :50]
    strain, stress, slack, flow = own[: triples.PARTS]
    intercept, sine, rate = Soil(*own[triples.SOIL]).reduced(1.3)
    incompatible = strain - own[triples.COMPLIANCE] * stress + [-sine * flow[0], *flow[1:]]
    excess = intercept - sine * stress[0] - slack[0]
    assert own[LACK + STRAIN] == pytest.approx(incompatible)
    assert own[LACK + SLACK] == pytest.approx(np.array([excess, *(stress - slack)[1:]]))
    assert errors == pytest.approx(
        (
            np.vdot(slack, flow),
            np.abs(excess) @ flow[0],
            np.abs(incompatible * stress).sum(),
            (-excess / (slack[0] + 1e-3 * np.abs(stress[1]).mean())).max(),
            1 - rate * slack[0] @ flow[0],
        )
    )


def test_cone_kernels_match_their_definitions(work):
    tangent = np.empty((6, work.shape[2]))
    cones.linearise(work, tangent)
    for step in (STEP, UNIT):
        cones.complete(work, 50, step)
    for i, point in enumerate(work[..., :50].transpose(2, 0, 1)):
        sine, _, weakening = point[triples.STRENGTH]
        w = point[triples.SCALING]
        a = np.diag([-sine, 1, 1])
        c = np.diag(point[triples.COMPLIANCE])
        h = point[triples.SCALING + 1, 0] * (2 * np.outer(w, w) - MIRROR)
        assert h @ point[SLACK] == pytest.approx(point[FLOW], abs=1e-7)
        assert full(tangent)[i] == pytest.approx(np.linalg.inv(c + a @ h @ a), abs=1e-7)
        of_unit = np.zeros((4, 3))
        of_unit[SLACK, 0] = -weakening
        for step, lacks in ((STEP, point[LACK:]), (UNIT, of_unit)):
            strain, stress, slack, flow = point[step : step + triples.PARTS]
            assert strain + lacks[STRAIN] == pytest.approx(c @ stress - a @ flow, abs=1e-7)
            assert slack == pytest.approx(a @ stress + lacks[SLACK])
            assert flow + h @ slack == pytest.approx(lacks[FLOW], abs=1e-7)

    cones.recentre(work, 0.2, 0.3, 0.0)
    own = work[..., :50]
    inverse = MIRROR @ own[SLACK] / (own[SLACK] * (MIRROR @ own[SLACK])).sum(axis=0)
    assert own[FLOW] + own[LACK + FLOW] == pytest.approx(0.3 * inverse)


def test_a_step_reaches_the_nearest_cone(work):
    length, gain = cones.reach(work, 50, 0.2, 1.0)
    own = work[..., :50]
    x, z = (own[k] + length * (own[STEP + k] + 0.2 * own[UNIT + k]) for k in (SLACK, FLOW))
    assert min((v[0] - np.hypot(*v[1:])).min() for v in (x, z)) == pytest.approx(0, abs=1e-9)
    assert gain == pytest.approx(np.vdot(x, z) - np.vdot(own[SLACK], own[FLOW]))
    own[STEP + FLOW, 1, 7] = np.nan
    assert np.isnan(cones.reach(work, 50, 0.2, 1.0)[0])


@pytest.mark.parametrize("dilation", [None, 0.4])
def test_a_linear_programme_brackets_the_factor(elements, strain_matrix, dilation):
    """With the cone as a polygon, an inner one must stand below F and an outer one fail above."""
    cohesion, friction, _ = soil = random_soil(elements, 2)
    if dilation is not None:
        soil = Soil(cohesion, friction, dilation * friction)
    forces = gravity(elements)
    factor = collapse.collapse(elements, soil, forces).factor
    sides, count = 48, len(cohesion)
    turn = 2 * np.pi * np.arange(sides) / sides
    balance = sparse.csr_array(strain_matrix.reshape(3 * count, -1).T)

    def stands(trial, radius):
        phi = np.arctan(friction / trial)
        psi = phi if dilation is None else np.arctan(dilation * friction / trial)
        davis = np.cos(phi) * np.cos(psi) / (1 - np.sin(phi) * np.sin(psi)) / trial
        phi = np.arctan(davis * friction)
        unit, mean = sparse.eye_array(count), sparse.diags_array(radius * np.sin(phi))
        faces = sparse.block_array([[mean, np.cos(a) * unit, np.sin(a) * unit] for a in turn])
        limits = np.tile(radius * davis * cohesion * np.cos(phi), sides)
        found = linprog(
            np.append(np.zeros(3 * count), -1),
            sparse.hstack([faces, np.zeros((len(limits), 1))]),
            limits,
            sparse.hstack([balance, -forces[:-1, None]]),
            np.zeros(elements.size),
            bounds=[(None, None)] * (3 * count) + [(0, 2)],
            method="highs-ipm",
        )
        return -found.fun > 1

    assert stands(factor * 0.9995, radius=1)
    assert not stands(factor * 1.0005, radius=np.cos(np.pi / sides))


def test_the_state_before_collapse_obeys_a_return_mapping(elements, strain_matrix):
    soil, forces = random_soil(elements, 3), gravity(elements)
    limit = collapse.collapse(elements, soil, forces)
    state = collapse.approach(elements, soil, forces, elastic(elements, 5e4, 0.25), limit.factor)
    assert 0.97 * limit.factor < state.factor < limit.factor

    moved = np.zeros(elements.size + 1)
    moved[elements.numbers] = state.displacements
    volume, *deviator = strain_matrix @ moved[:-1] / elements.weights
    shear, bulk = 2e4, 4e4
    phi = np.arctan(soil.friction / state.factor)
    radius = shear * np.hypot(*deviator)
    excess = radius + bulk * volume * np.sin(phi) - soil.cohesion / state.factor * np.cos(phi)
    plastic = np.maximum(excess, 0) / (shear + bulk * np.sin(phi) ** 2)
    plastic = np.minimum(plastic, radius / shear)  # at the apex
    assert state.plastic_strain == pytest.approx(plastic, abs=2e-3 * plastic.max())


def test_the_factor_is_resolved_far_below_two_thousandths(monkeypatch):
    elements = graded(CASES["acads_1c"].dam.geometry, 400, -1)
    runs = [(elements, random_soil(elements, seed), gravity(elements)) for seed in range(8)]
    usual = [collapse.collapse(*run).factor for run in runs]
    monkeypatch.setattr(collapse, "TOLERANCE", 2e-5)
    monkeypatch.setattr(collapse, "_RIGID", 1e-4)
    assert usual == pytest.approx([collapse.collapse(*run).factor for run in runs], abs=3e-4)


@pytest.mark.parametrize("scale", [0.01, 0.2, 7, 300])
def test_the_factor_scales_with_the_strength_however_far_from_one(elements, scale):
    soil, forces = random_soil(elements, 4, spread=1.2), gravity(elements)
    scaled = Soil(scale * soil.cohesion, scale * soil.friction)
    expected = scale * collapse.collapse(elements, soil, forces).factor
    assert collapse.collapse(elements, scaled, forces).factor == pytest.approx(expected, rel=4e-4)


@pytest.mark.parametrize("start", [0.01, 100.0])
def test_a_bad_first_guess_costs_only_steps(elements, monkeypatch, start):
    run = (elements, random_soil(elements, 5), gravity(elements))
    expected = collapse.collapse(*run).factor
    monkeypatch.setattr(collapse.Iteration, "first_guess", lambda self: start)
    assert collapse.collapse(*run).factor == pytest.approx(expected, rel=4e-4)


@pytest.mark.parametrize("spread", [0.2, 1.2])
def test_bisection_finds_the_same_collapse(elements, monkeypatch, spread):
    run = (elements, random_soil(elements, 6, spread), gravity(elements))
    direct = collapse.collapse(*run)
    monkeypatch.setattr(collapse, "_converge", lambda *_: None)
    bisected = collapse.collapse(*run)
    assert bisected.factor == pytest.approx(direct.factor, abs=4e-4)
    assert np.corrcoef(bisected.displacements[:, 0], direct.displacements[:, 0])[0, 1] > 0.95


def test_an_unfinished_search_raises(elements, monkeypatch):
    monkeypatch.setattr(collapse, "MOST_STEPS", 5)
    with pytest.raises(ModelError, match="neither converged nor clearly failed"):
        collapse.collapse(elements, random_soil(elements, 0), gravity(elements))
