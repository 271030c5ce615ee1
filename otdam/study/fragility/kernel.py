"""The compiled inner loop of a family whose factor of safety is linear in its strengths."""

import numpy as np
from numba import njit

from otdam.core.arrays import Array, Indices
from otdam.core.compiler import cached


# The order of a sum is left to the compiler, which can then use vector lanes. Counts stay exact.
@cached
@njit(nogil=True, fastmath={"reassoc"})
def failures(
    terms: Array, pairs: Indices, strengths: Array, weights: Array, columns: Indices | None
) -> Array:
    """By curve and level, the weight of the samples that fail by any mechanism.

    One fails where ``a * tangent + b * cohesion`` is below 1. ``terms`` holds a and b as
    (mechanisms, 2, levels, samples); or, if all samples of a curve share them, in that curve's
    entry of ``columns``. ``strengths`` is (strengths, curves, samples), and ``pairs`` holds each
    mechanism's two rows of it.
    """
    found = np.empty((strengths.shape[1], terms.shape[2]))
    failed = np.zeros(len(weights))
    for curve in range(found.shape[0]):
        own = 0 if columns is None else columns[curve]
        for level in range(found.shape[1]):
            for k in range(len(pairs)):
                a = terms[k, 0, level]
                b = terms[k, 1, level]
                tangent = strengths[pairs[k, 0], curve]
                cohesion = strengths[pairs[k, 1], curve]
                total = 0.0
                for i in range(len(weights)):
                    j = i if columns is None else own
                    weight = weights[i]
                    weight = weight if a[j] * tangent[i] + b[j] * cohesion[i] < 1 else 0.0
                    if len(pairs) > 1:
                        weight = failed[i] = max(weight, failed[i] * (k > 0))
                    total += weight
                found[curve, level] = total
    return found
