import numpy as np
import openturns as ot
import pytest

from otdam.inputs import karhunen_loeve as kl
from otdam.inputs.expansion import Expansion
from otdam.inputs.grid_product import GridProduct
from otdam.inputs.marginal import marginal_of


def grid(x, y):
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def basis(modes):
    return kl.separable_basis("exponential", (40, 3), (5, 0, 50, 16), kl.Truncation(0.1, modes))


@pytest.mark.parametrize("modes", [1, 70, 600])
@pytest.mark.parametrize(("columns", "rows"), [(17, 65), (90, 3)])
def test_it_is_the_matrix_of_the_modes_whatever_the_batch(modes, columns, rows):
    points = grid(np.linspace(50, 5, columns), np.linspace(0, 16, rows))
    coordinates = np.random.default_rng(0).standard_normal((200, modes))
    product = GridProduct.of(basis(modes), points)
    whole = product(coordinates)
    np.testing.assert_allclose(whole, basis(modes).matrix(points) @ coordinates.T, atol=1e-12)
    assert np.array_equal(product(coordinates[37:40]), whole[:, 37:40])


@pytest.mark.parametrize("modes", [13, 501])
def test_scattered_points_do_not_round_with_the_batch_either(modes):
    random = np.random.default_rng(0)
    points = random.uniform((5, 0), (50, 16), (1234, 2))
    coordinates = random.standard_normal((100, modes))
    field = Expansion(marginal_of("score", ot.Normal()), basis(modes), (40, 3), "exponential")
    whole = field.values(points, coordinates)
    np.testing.assert_allclose(whole, basis(modes).matrix(points) @ coordinates.T, atol=1e-12)
    for rows in (slice(0, 1), slice(45, 46), slice(5, 12), slice(3, 70), slice(0, 0)):
        assert np.array_equal(field.values(points, coordinates[rows]), whole[:, rows])


def test_other_points_are_not_taken_for_a_grid():
    points = grid([10.0, 20.0, 30.0], [1.0, 2.0])
    bent = points + np.eye(6, 2, -4)
    for others in (points[:0], points[:1], points[:5], points[[0, 2, 4, 1, 3, 5]], bent):
        assert GridProduct.of(basis(70), others) is None


@pytest.mark.parametrize("kernel", [ot.AbsoluteExponential([0.2]), ot.SquaredExponential([0.01])])
def test_many_modes_of_a_line_are_those_of_openturns(kernel):
    mesh = ot.IntervalMesher([200]).build(ot.Interval(0.0, 1.0))
    modes, shares = kl._solve_densely(kernel, 200, 50)
    expected_modes, expected_shares = kl._solve(mesh, kernel, 50, 1.0)
    np.testing.assert_allclose(shares, expected_shares, rtol=1e-7)
    np.testing.assert_allclose(modes, expected_modes, atol=1e-5)
