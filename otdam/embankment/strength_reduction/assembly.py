"""Kernels between displacements, strains, stresses and nodal forces.

Stresses are (3, points) arrays of (sxx + syy)/2, (sxx - syy)/2 and sxy, tension positive.
Strains are their conjugates exx + eyy, exx - eyy and 2 exy, times the weight of the point.
"""

from numba import uintp

from otdam.core.arrays import Array, Indices
from otdam.embankment.strength_reduction.compiling import inner, on_demand
from otdam.embankment.strength_reduction.lanes import Lanes, lane, load, zeros
from otdam.embankment.strength_reduction.ordering import NODES


@inner
def gradient(gradients: Array, point: int) -> tuple[Lanes, Lanes]:
    """The derivatives of an element's shape functions along x and y, at one of its points."""
    return load(gradients, 2 * NODES * point, NODES), load(
        gradients, (2 * point + 1) * NODES, NODES
    )


@on_demand
def strains(gradients: Array, unknowns: Indices, displacements: Array, out: Array) -> None:
    """Write the strains of some displacements to ``out``."""
    for element in range(len(unknowns)):
        for point in range(3 * element, 3 * element + 3):
            xx = yy = xy = yx = 0.0
            for node in range(NODES):
                u = displacements[uintp(unknowns[element, 2 * node])]
                v = displacements[uintp(unknowns[element, 2 * node + 1])]
                xx += gradients[point, 0, node] * u
                yy += gradients[point, 1, node] * v
                xy += gradients[point, 1, node] * u
                yx += gradients[point, 0, node] * v
            out[0, point] = xx + yy
            out[1, point] = xx - yy
            out[2, point] = xy + yx


def unbalanced(gradients: Array, unknowns: Indices, stress: Array, loads: Array) -> Array:
    """The part of the loads that the stresses do not carry."""
    forces = loads.copy()
    carry(gradients, unknowns, stress, forces)
    return forces


@on_demand
def carry(gradients: Array, unknowns: Indices, stress: Array, forces: Array) -> None:
    """Take from the forces what the stresses carry."""
    for element in range(len(unknowns)):
        along_x = along_y = zeros(NODES)
        for k in range(3):
            point = 3 * element + k
            gx, gy = gradient(gradients, point)
            mean = stress[0, point]
            half = stress[1, point]
            along_x += gx * (mean + half) + gy * stress[2, point]
            along_y += gy * (mean - half) + gx * stress[2, point]
        for node in range(NODES):
            forces[uintp(unknowns[element, 2 * node])] -= lane(along_x, node)
            forces[uintp(unknowns[element, 2 * node + 1])] -= lane(along_y, node)
    forces[-1] = 0.0
