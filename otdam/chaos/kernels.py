"""The compiled evaluation of an expansion."""

import numpy as np
from numba import njit

from otdam.core.arrays import Array, Indices
from otdam.core.compiler import cached

# Points are taken in blocks whose table of polynomials stays in the processor's cache.
BLOCK = 64


@cached
@njit(nogil=True)
def evaluate(
    z: Array, highest: Indices, centres: Array, scales: Array, rows: Indices, coefficients: Array
) -> Array:
    """The sum of the terms at (n, dimension) points.

    Row 0 of the table is the constant; degrees 1 to ``highest`` of each column follow in turn,
    with their recurrence in ``centres`` and ``scales``. Term t multiplies the table's ``rows[t]``.
    """
    outputs = np.empty(len(z))
    table = np.ones((len(centres), BLOCK))
    variable = np.zeros(BLOCK)
    product = np.empty(BLOCK)
    total = np.empty(BLOCK)
    for start in range(0, len(z), BLOCK):
        size = min(BLOCK, len(z) - start)
        row = 1
        for column in range(len(highest)):
            if highest[column] == 0:
                continue
            for i in range(size):
                variable[i] = z[start + i, column]
            for k in range(highest[column]):
                centre = centres[row]
                inverse = 1 / scales[row]
                weight = scales[row - 1] if k > 0 else 0.0
                new = table[row]
                last = table[row - 1 if k > 0 else 0]
                before = table[row - 2 if k > 1 else 0]
                for i in range(BLOCK):
                    new[i] = ((variable[i] - centre) * last[i] - weight * before[i]) * inverse
                row += 1
        for i in range(BLOCK):
            total[i] = 0.0
        for term in range(len(coefficients)):
            factor = table[rows[term, 0]]
            coefficient = coefficients[term]
            for i in range(BLOCK):
                product[i] = coefficient * factor[i]
            for slot in range(1, rows.shape[1]):
                if rows[term, slot] == 0:
                    break
                factor = table[rows[term, slot]]
                for i in range(BLOCK):
                    product[i] *= factor[i]
            for i in range(BLOCK):
                total[i] += product[i]
        for i in range(size):
            outputs[start + i] = total[i]
    return outputs
