import numpy as np
import pytest
import skfem

from otdam.embankment.strength_reduction.elements import AREA_COORDINATES, graded
from tests.embankment.cases import CASES


@pytest.fixture(scope="module")
def elements():
    return graded(CASES["acads_1c"].dam.geometry, 70, -1)


@pytest.fixture(scope="module")
def strain_matrix(elements):
    """(3, points, unknowns) weighted strains, from scikit-fem's shape functions."""
    mesh = skfem.MeshTri(
        elements.mesh.nodes.T.copy(), elements.mesh.triangles.T.copy(), sort_t=False
    )
    rule = (AREA_COORDINATES[:, 1:].T, np.full(3, 1 / 6))
    basis = skfem.Basis(mesh, skfem.ElementTriP2(), quadrature=rule)
    points = np.arange(len(elements.weights))
    matrix = np.zeros((3, len(points), elements.size + 1))
    for node, (function,) in enumerate(basis.basis):
        gx, gy = (function.grad * basis.dx).reshape(2, -1)
        u, v = np.repeat(elements.numbers[elements.cells[:, node]], 3, axis=0).T
        matrix[:, points, u] = gx, gx, gy
        matrix[:, points, v] = gy, -gy, gx
    return matrix[..., :-1]
