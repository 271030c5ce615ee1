"""Kernels between displacements, strains, stresses and nodal forces.

Stresses are (3, points) arrays of (sxx + syy)/2, (sxx - syy)/2 and sxy, tension positive.
Strains are their conjugates exx + eyy, exx - eyy and 2 exy, times the weight of the point.
"""

from numba import njit, uint64

from otdam.core.arrays import Array, Indices

kernel = njit(cache=True, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")


@kernel
def strains(gradients: Array, unknowns: Indices, displacements: Array, out: Array) -> None:
    """Write the strains of some displacements to ``out``."""
    for point in range(len(gradients)):
        xx = yy = xy = 0.0
        for node in range(6):
            gx = gradients[point, 0, node]
            gy = gradients[point, 1, node]
            u = displacements[uint64(unknowns[point // 3, 2 * node])]
            v = displacements[uint64(unknowns[point // 3, 2 * node + 1])]
            xx += gx * u
            yy += gy * v
            xy += gy * u + gx * v
        out[0, point] = xx + yy
        out[1, point] = xx - yy
        out[2, point] = xy


@kernel
def unbalanced(gradients: Array, unknowns: Indices, stress: Array, loads: Array) -> Array:
    """The part of the loads that the stresses do not carry."""
    forces = loads.copy()
    for point in range(len(gradients)):
        mean = stress[0, point]
        half = stress[1, point]
        xy = stress[2, point]
        for node in range(6):
            gx = gradients[point, 0, node]
            gy = gradients[point, 1, node]
            forces[uint64(unknowns[point // 3, 2 * node])] -= gx * (mean + half) + gy * xy
            forces[uint64(unknowns[point // 3, 2 * node + 1])] -= gy * (mean - half) + gx * xy
    forces[-1] = 0.0
    return forces
