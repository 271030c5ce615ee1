"""Kernels of the interior-point method at the integration points.

Mohr-Coulomb's criterion says that the ``slack``, the radius that the strength allows followed by
the two deviatoric stresses, lies in the cone x0 >= hypot(x1, x2). The plastic multipliers,
``flow``, lie in the same cone, and at the solution the two are orthogonal.
"""

from typing import NamedTuple

from otdam.core.arrays import Array
from otdam.embankment.strength_reduction.compiling import inner, kernel
from otdam.embankment.strength_reduction.lanes import (
    LANES,
    Lanes,
    largest,
    leading,
    maximum,
    sqrt,
    store,
    total,
    zeros,
)
from otdam.embankment.strength_reduction.soil import davis, reduction
from otdam.embankment.strength_reduction.triples import (
    COMPLIANCE,
    FLOW,
    LACK,
    PARTS,
    SCALING,
    SINE,
    SLACK,
    SOIL,
    STEP,
    STRAIN,
    STRENGTH,
    STRESS,
    UNIT,
    WEAKENING,
    Vector,
    at,
    dot,
    plus,
    put,
)

Lacks = tuple[Vector, Vector, Vector]

_davis = inner(davis)
_reduction = inner(reduction)


class Scaling(NamedTuple):
    """Nesterov and Todd's scaling of a slack and its flow, and the factors of the tangent.

    ``w`` is a unit vector of the cone, such that H = η (2 w wᵀ - diag(1, -1, -1)) takes the slack
    to the flow. The tangent is (C + A H A)⁻¹, with A = diag(-sine, 1, 1).
    """

    w: Vector
    eta: Lanes
    mean: Lanes
    coupling: Lanes
    across: Lanes
    softening: Lanes
    sine: Lanes


@inner
def _determinant(v: Vector) -> Lanes:
    return v[0] * v[0] - v[1] * v[1] - v[2] * v[2]


@inner
def _boost(w: Vector, v: Vector, factor: Lanes) -> Vector:
    """The hyperbolic rotation that takes the cone's axis to w, times a factor."""
    along = w[1] * v[1] + w[2] * v[2]
    shift = v[0] + along / (1.0 + w[0])
    return (
        factor * (w[0] * v[0] + along),
        factor * (v[1] + shift * w[1]),
        factor * (v[2] + shift * w[2]),
    )


@inner
def _hessian(scaling: Scaling, v: Vector) -> Vector:
    w = scaling.w
    eta = scaling.eta
    twice = 2.0 * dot(w, v)
    return eta * (twice * w[0] - v[0]), eta * (twice * w[1] + v[1]), eta * (twice * w[2] + v[2])


@inner
def _stress(scaling: Scaling, v: Vector) -> Vector:
    """The tangent times a strain. Multiplied out first, it would lose all its digits at yield."""
    w = scaling.w
    along = w[1] * v[1] + w[2] * v[2]
    mean = scaling.mean * (v[0] + scaling.coupling * along)
    radial = scaling.coupling * mean - scaling.softening * along
    return mean, scaling.across * v[1] + radial * w[1], scaling.across * v[2] + radial * w[2]


@kernel
def weaken(work: Array, factor: float, associated: bool) -> None:
    """Write the ``STRENGTH`` at a factor, as ``Soil.reduced`` gives it."""
    for i in range(0, work.shape[2], LANES):
        cohesion, friction, dilation = at(work, SOIL, i)
        divisor = growth = zeros(LANES) + factor
        if not associated:
            divisor, growth = _davis(friction, dilation, factor)
        intercept, sine, rate = _reduction(cohesion, friction, divisor, growth)
        put(work, STRENGTH, i, (sine, intercept, rate * at(work, SLACK, i)[0]))


@kernel
def measure(work: Array, count: int) -> tuple[float, float, float, float, float]:
    """Write what the equations of strain and slack lack, and return the parts of ``Errors``."""
    shear = zeros(LANES)
    for i in range(0, count, LANES):
        shear += leading(abs(at(work, STRESS, i)[1]), count - i)
    slight = 1e-3 * total(shear) / count
    gap = strength = incompatibility = overstress = released = zeros(LANES)
    for i in range(0, count, LANES):
        strain = at(work, STRAIN, i)
        stress = at(work, STRESS, i)
        slack = at(work, SLACK, i)
        flow = at(work, FLOW, i)
        compliance = at(work, COMPLIANCE, i)
        sine, intercept, weakening = at(work, STRENGTH, i)
        lack = (
            strain[0] - compliance[0] * stress[0] - sine * flow[0],
            strain[1] - compliance[1] * stress[1] + flow[1],
            strain[2] - compliance[2] * stress[2] + flow[2],
        )
        excess = intercept - sine * stress[0] - slack[0]
        put(work, LACK + STRAIN, i, lack)
        put(work, LACK + SLACK, i, (excess, stress[1] - slack[1], stress[2] - slack[2]))
        wrong = abs(lack[0] * stress[0]) + abs(lack[1] * stress[1]) + abs(lack[2] * stress[2])
        gap += leading(dot(slack, flow), count - i)
        strength += leading(abs(excess) * flow[0], count - i)
        incompatibility += leading(wrong, count - i)
        overstress = maximum(overstress, leading(-excess / (slack[0] + slight), count - i))
        released += leading(weakening * flow[0], count - i)
    control = 1.0 - total(released)
    return total(gap), total(strength), total(incompatibility), largest(overstress), control


@inner
def _scaling_of(x: Vector, z: Vector, compliance: Vector, sine: Lanes) -> Scaling:
    p = 1.0 / sqrt(_determinant(x))
    q = 1.0 / sqrt(_determinant(z))
    norm = 1.0 / sqrt(2.0 + 2.0 * p * q * dot(x, z))
    w = norm * (q * z[0] + p * x[0]), norm * (q * z[1] - p * x[1]), norm * (q * z[2] - p * x[2])
    eta = p / q
    # Inverted along and across w, where no term cancels another however near yield is.
    bulk = compliance[0]
    shear = compliance[1]
    radial = eta * (1.0 + 2.0 * (w[1] * w[1] + w[2] * w[2]))
    both = shear + radial
    mean = both / (bulk * both + sine * sine * (shear * radial + eta * eta))
    across = 1.0 / (shear + eta)
    give = 2.0 * eta / both
    return Scaling(w, eta, mean, give * w[0] * sine, across, give * across, sine)


@inner
def _scaling(work: Array, i: int) -> Scaling:
    eta, mean, coupling = at(work, SCALING + 1, i)
    across, softening, sine = at(work, SCALING + 2, i)
    return Scaling(at(work, SCALING, i), eta, mean, coupling, across, softening, sine)


@inner
def _lacks(work: Array, i: int) -> Lacks:
    return at(work, LACK + STRAIN, i), at(work, LACK + SLACK, i), at(work, LACK + FLOW, i)


@inner
def _unit_lacks(work: Array, i: int) -> Lacks:
    nil = zeros(LANES)
    return (nil, nil, nil), (-at(work, STRENGTH, i)[WEAKENING], nil, nil), (nil, nil, nil)


@inner
def _relaxed(scaling: Scaling, lacks: Lacks) -> Vector:
    """The change of stress that a step would bring if nothing moved."""
    strain, slack, flow = lacks
    z = plus(flow, -1.0, _hessian(scaling, slack))
    return _stress(scaling, (strain[0] - scaling.sine * z[0], strain[1] + z[1], strain[2] + z[2]))


@inner
def _aim(work: Array, i: int, scaling: Scaling, flow: Vector) -> None:
    """Ask for a change of flow. The step's stress is left as the whole stress before any move."""
    put(work, LACK + FLOW, i, flow)
    stress = plus(at(work, STRESS, i), 1.0, _relaxed(scaling, _lacks(work, i)))
    put(work, STEP + STRESS, i, stress)


@kernel
def linearise(work: Array, tangent: Array) -> None:
    """Write the scaling and the (6, points) tangent, and begin the predictor and the unit step."""
    width = work.shape[2]
    for i in range(0, width, LANES):
        flow = at(work, FLOW, i)
        sine = at(work, STRENGTH, i)[SINE]
        scaling = _scaling_of(at(work, SLACK, i), flow, at(work, COMPLIANCE, i), sine)
        w, eta, mean, coupling, across, softening, _ = scaling
        put(work, SCALING, i, w)
        put(work, SCALING + 1, i, (eta, mean, coupling))
        put(work, SCALING + 2, i, (across, softening, sine))
        along = mean * coupling * coupling - softening
        store(tangent, i, mean)
        store(tangent, width + i, mean * coupling * w[1])
        store(tangent, 2 * width + i, mean * coupling * w[2])
        store(tangent, 3 * width + i, across + along * w[1] * w[1])
        store(tangent, 4 * width + i, along * w[1] * w[2])
        store(tangent, 5 * width + i, across + along * w[2] * w[2])
        put(work, UNIT + STRESS, i, _relaxed(scaling, _unit_lacks(work, i)))
        _aim(work, i, scaling, (-flow[0], -flow[1], -flow[2]))


@kernel
def complete(work: Array, count: int, step: int) -> float:
    """Finish ``STEP`` or ``UNIT`` from its strain. Returns what it adds to the work released."""
    released = zeros(LANES)
    for i in range(0, count, LANES):
        scaling = _scaling(work, i)
        lacks = _unit_lacks(work, i) if step == UNIT else _lacks(work, i)
        _, slack, flow = lacks
        s = plus(_relaxed(scaling, lacks), 1.0, _stress(scaling, at(work, step + STRAIN, i)))
        x = slack[0] - scaling.sine * s[0], slack[1] + s[1], slack[2] + s[2]
        z = plus(flow, -1.0, _hessian(scaling, x))
        put(work, step + STRESS, i, s)
        put(work, step + SLACK, i, x)
        put(work, step + FLOW, i, z)
        released += leading(at(work, STRENGTH, i)[WEAKENING] * z[0], count - i)
    return total(released)


@inner
def _whole(work: Array, part: int, i: int, change: float) -> Vector:
    """A part of the step that also changes ln F by so much."""
    return plus(at(work, STEP + part, i), change, at(work, UNIT + part, i))


@inner
def _exit(v: Vector, change: Vector) -> Lanes:
    """One over the multiple of a change that reaches the cone's surface; negative if none does."""
    inverse = 1.0 / sqrt(_determinant(v))
    d = _boost((v[0] * inverse, -v[1] * inverse, -v[2] * inverse), change, inverse)
    return sqrt(d[1] * d[1] + d[2] * d[2]) - d[0]


@kernel
def reach(work: Array, count: int, change: float, share: float) -> tuple[float, float]:
    """A share of the length at which a step leaves a cone, 1 at most, and what the gap gains."""
    exits = linear = square = zeros(LANES)
    for i in range(0, count, LANES):
        x = at(work, SLACK, i)
        z = at(work, FLOW, i)
        dx = _whole(work, SLACK, i, change)
        dz = _whole(work, FLOW, i, change)
        exits = maximum(exits, leading(maximum(_exit(x, dx), _exit(z, dz)), count - i))
        linear += leading(dot(x, dz) + dot(dx, z), count - i)
        square += leading(dot(dx, dz), count - i)
    length = 1.0 / max(largest(exits) / share, 1.0)
    return length, length * (total(linear) + length * total(square))


@kernel
def recentre(work: Array, change: float, target: float, trust: float) -> None:
    """Begin the corrector, which brings the product of each slack and flow to ``target``.

    It allows for a share, ``trust``, of the predictor's second-order term (Mehrotra).
    """
    for i in range(0, work.shape[2], LANES):
        scaling = _scaling(work, i)
        w = scaling.w
        root = sqrt(scaling.eta)
        v = _boost(w, at(work, SLACK, i), root)
        p = _boost(w, _whole(work, SLACK, i, change), trust * root)
        q = _boost((w[0], -w[1], -w[2]), _whole(work, FLOW, i, change), 1.0 / root)
        c0 = target - dot(p, q)
        c1 = -p[0] * q[1] - p[1] * q[0]
        c2 = -p[0] * q[2] - p[2] * q[0]
        y = (v[0] * c0 - v[1] * c1 - v[2] * c2) / _determinant(v)
        z = _boost(w, (y, (c1 - y * v[1]) / v[0], (c2 - y * v[2]) / v[0]), root)
        _aim(work, i, scaling, plus(z, -1.0, at(work, FLOW, i)))


@inner
def take(work: Array, change: float, length: float) -> None:
    """Add a multiple of the step to the state."""
    for part in range(PARTS):
        for i in range(0, work.shape[2], LANES):
            put(work, part, i, plus(at(work, part, i), length, _whole(work, part, i, change)))
