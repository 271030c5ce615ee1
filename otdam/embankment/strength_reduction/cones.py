"""Kernels of the interior-point method at the integration points.

Mohr-Coulomb's criterion says that the ``slack``, the radius that the strength allows followed by
the two deviatoric stresses, lies in the cone x0 >= hypot(x1, x2). The plastic multipliers,
``flow``, lie in the same cone, and at the solution the two are orthogonal. ``scaling`` holds
Nesterov and Todd's scaling of each pair: a unit vector w of the cone and a factor η, such that
H = η (2 w wᵀ - diag(1, -1, -1)) takes the slack to the flow. Its last four rows are the factors
of the elastoplastic tangent.

A state or a step is a (4, 3, points) array of strain, stress, slack and flow. ``sine`` is that
of the reduced friction angle.
"""

import math

import numpy as np
from numba import njit

from otdam.core.arrays import Array

STRAIN, STRESS, SLACK, FLOW = range(4)
Vector = tuple[float, float, float]

kernel = njit(cache=True, nogil=True, fastmath={"contract", "arcp"}, error_model="numpy")


@kernel
def _at(array: Array, i: int) -> Vector:
    return array[0, i], array[1, i], array[2, i]


@kernel
def _put(array: Array, i: int, v: Vector) -> None:
    array[0, i], array[1, i], array[2, i] = v


@kernel
def _determinant(v: Vector) -> float:
    return v[0] * v[0] - v[1] * v[1] - v[2] * v[2]


@kernel
def _mirror(v: Vector) -> Vector:
    return v[0], -v[1], -v[2]


@kernel
def _boost(w: Vector, v: Vector, factor: float) -> Vector:
    """The hyperbolic rotation that takes the cone's axis to w, times a factor."""
    along = w[1] * v[1] + w[2] * v[2]
    shift = v[0] + along / (1 + w[0])
    return (
        factor * (w[0] * v[0] + along),
        factor * (v[1] + shift * w[1]),
        factor * (v[2] + shift * w[2]),
    )


@kernel
def _hessian(w: Vector, eta: float, v: Vector) -> Vector:
    twice = 2 * (w[0] * v[0] + w[1] * v[1] + w[2] * v[2])
    return eta * (twice * w[0] - v[0]), eta * (twice * w[1] + v[1]), eta * (twice * w[2] + v[2])


@kernel
def _stress(scaling: Array, i: int, v: Vector) -> Vector:
    """The tangent times a strain. Multiplied out first, it would lose all its digits at yield."""
    w1 = scaling[1, i]
    w2 = scaling[2, i]
    across = scaling[6, i]
    along = w1 * v[1] + w2 * v[2]
    mean = scaling[4, i] * (v[0] + scaling[5, i] * along)
    radial = scaling[5, i] * mean - scaling[7, i] * along
    return mean, across * v[1] + radial * w1, across * v[2] + radial * w2


@kernel
def linearise(state: Array, sine: Array, compliance: Array, scaling: Array, tangent: Array) -> None:
    """Write the scaling and the elastoplastic tangent, (C + A H A)⁻¹ with A = diag(-sine, 1, 1)."""
    slack = state[SLACK]
    flow = state[FLOW]
    for i in range(len(sine)):
        x = _at(slack, i)
        z = _at(flow, i)
        p = 1 / math.sqrt(_determinant(x))
        q = 1 / math.sqrt(_determinant(z))
        norm = 1 / math.sqrt(2 + 2 * p * q * (x[0] * z[0] + x[1] * z[1] + x[2] * z[2]))
        w = norm * (q * z[0] + p * x[0]), norm * (q * z[1] - p * x[1]), norm * (q * z[2] - p * x[2])
        eta = p / q
        _put(scaling, i, w)
        scaling[3, i] = eta
        # Inverted along and across w, where no term cancels another however near yield is.
        bulk = compliance[0, i]
        shear = compliance[1, i]
        s = sine[i]
        radial = eta * (1 + 2 * (w[1] * w[1] + w[2] * w[2]))
        mean = (shear + radial) / (bulk * (shear + radial) + s * s * (shear * radial + eta * eta))
        across = 1 / (shear + eta)
        give = 2 * eta / (shear + radial)
        coupling = give * w[0] * s
        softening = give * across
        scaling[4, i] = mean
        scaling[5, i] = coupling
        scaling[6, i] = across
        scaling[7, i] = softening
        along = mean * coupling * coupling - softening
        tangent[0, i] = mean
        tangent[1, i] = mean * coupling * w[1]
        tangent[2, i] = mean * coupling * w[2]
        tangent[3, i] = across + along * w[1] * w[1]
        tangent[4, i] = along * w[1] * w[2]
        tangent[5, i] = across + along * w[2] * w[2]


@kernel
def relax(step: Array, sine: Array, scaling: Array) -> None:
    """Start a step: write the change of stress that it would bring if nothing moved.

    On entry the strain, slack and flow of ``step`` hold what their equations lack.
    """
    strain = step[STRAIN]
    stress = step[STRESS]
    slack = step[SLACK]
    flow = step[FLOW]
    for i in range(len(sine)):
        h = _hessian(_at(scaling, i), scaling[3, i], _at(slack, i))
        e = _at(strain, i)
        z = _at(flow, i)
        elastic = e[0] - sine[i] * (z[0] - h[0]), e[1] + z[1] - h[1], e[2] + z[2] - h[2]
        _put(stress, i, _stress(scaling, i, elastic))


@kernel
def complete(step: Array, sine: Array, scaling: Array) -> None:
    """Finish a step that ``relax`` started, once its strain is known."""
    strain = step[STRAIN]
    stress = step[STRESS]
    slack = step[SLACK]
    flow = step[FLOW]
    for i in range(len(sine)):
        s = _at(stress, i)
        d = _stress(scaling, i, _at(strain, i))
        s = s[0] + d[0], s[1] + d[1], s[2] + d[2]
        x = slack[0, i] - sine[i] * s[0], slack[1, i] + s[1], slack[2, i] + s[2]
        h = _hessian(_at(scaling, i), scaling[3, i], x)
        _put(stress, i, s)
        _put(slack, i, x)
        _put(flow, i, (flow[0, i] - h[0], flow[1, i] - h[1], flow[2, i] - h[2]))


@kernel
def exits(start: Array, change: Array, out: Array) -> None:
    """Write one over the multiple of each change that reaches the cone's surface; < 0 if none."""
    for i in range(len(out)):
        v = _at(start, i)
        inverse = 1 / math.sqrt(_determinant(v))
        d = _boost((v[0] * inverse, -v[1] * inverse, -v[2] * inverse), _at(change, i), inverse)
        out[i] = math.sqrt(d[1] * d[1] + d[2] * d[2]) - d[0]


@kernel
def recentre(
    state: Array, predictor: Array, scaling: Array, target: float, trust: float, out: Array
) -> None:
    """Write the change of flow that brings the product of each slack and flow to ``target``.

    It allows for a share, ``trust``, of the predictor's second-order term (Mehrotra).
    """
    slack = state[SLACK]
    flow = state[FLOW]
    slack_step = predictor[SLACK]
    flow_step = predictor[FLOW]
    for i in range(out.shape[1]):
        w = _at(scaling, i)
        root = math.sqrt(scaling[3, i])
        v = _boost(w, _at(slack, i), root)
        p = _boost(w, _at(slack_step, i), trust * root)
        q = _boost(_mirror(w), _at(flow_step, i), 1 / root)
        c0 = target - p[0] * q[0] - p[1] * q[1] - p[2] * q[2]
        c1 = -p[0] * q[1] - p[1] * q[0]
        c2 = -p[0] * q[2] - p[2] * q[0]
        y = (v[0] * c0 - v[1] * c1 - v[2] * c2) / _determinant(v)
        z = _boost(w, (y, (c1 - y * v[1]) / v[0], (c2 - y * v[2]) / v[0]), root)
        _put(out, i, (z[0] - flow[0, i], z[1] - flow[1, i], z[2] - flow[2, i]))


@kernel
def add(state: Array, length: float, step: Array) -> None:
    """Add a multiple of a step, in place."""
    entries = state.reshape(-1)
    changes = step.reshape(-1)
    for i in range(len(entries)):
        entries[i] += length * changes[i]


def gap_after(state: Array, length: float, step: Array) -> float:
    """The sum of the products of slack and flow, if a multiple of a step were taken."""
    linear = np.vdot(state[SLACK], step[FLOW]) + np.vdot(step[SLACK], state[FLOW])
    square = np.vdot(step[SLACK], step[FLOW])
    return float(np.vdot(state[SLACK], state[FLOW]) + length * (linear + length * square))
