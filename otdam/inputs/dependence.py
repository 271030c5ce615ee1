"""Draws from a joint distribution whose copula is not normal, by Rosenblatt's transform."""

import numpy as np
import openturns as ot
from scipy import special

from otdam.core.arrays import Array
from otdam.core.errors import InputError
from otdam.core.openturns_state import random_generator
from otdam.inputs.marginal import family_of

# Nearer than this to 0 or 1, the conditional quantiles of some copulas round to beyond them.
EDGE = 1e-15
REACH = -float(special.ndtri(EDGE))
TRIAL_POINTS = 6
TRIAL_SAMPLE = 1000
# Two samples of 1,000 from one law differ by this much once in 10,000 times.
WIDEST_GAP = 0.1


def own_copula(joint: ot.Distribution) -> ot.Distribution | None:
    """The copula that a distribution was built from, if it was built from one."""
    if family_of(joint) != "JointDistribution":
        return None
    core = joint.getImplementation().getCore()
    return core if core.isCopula() else None


def dependent_values(joint: ot.Distribution, u: Array) -> Array:
    """Points of a distribution, from independent standard normals."""
    return _mapped(ot.InverseRosenblattEvaluation(joint), np.clip(u, -REACH, REACH))


def independent_scores(joint: ot.Distribution, x: Array) -> Array:
    """The inverse of ``dependent_values``."""
    return _mapped(ot.RosenblattEvaluation(joint), x)


def _mapped(transform: ot.EvaluationImplementation, points: Array) -> Array:
    """OpenTURNS takes an empty batch for a point of no dimension, and refuses it."""
    return np.array(ot.Function(transform)(points)) if len(points) else points


def dependent_scores(copula: ot.Distribution, u: Array) -> Array:
    """Standard normals that a copula joins, from independent ones."""
    return special.ndtri(np.clip(dependent_values(copula, u), EDGE, 1 - EDGE))


def require_transform(joint: ot.Distribution) -> None:
    """Refuse a distribution whose transform in OpenTURNS gives points of some other one."""
    from scipy import stats

    copula = own_copula(joint)
    law = joint if copula is None else copula
    u = np.random.default_rng(0).standard_normal((TRIAL_SAMPLE, law.getDimension()))
    try:
        trial = u[:TRIAL_POINTS]
        if np.allclose(independent_scores(law, dependent_values(law, trial)), trial, atol=1e-3):
            return
        # A law with atoms has no inverse, though its points may be right.
        with random_generator():
            samples = dependent_values(law, u), np.array(law.getSample(TRIAL_SAMPLE))
        gaps = stats.ks_2samp(*map(_views, samples), method="asymp").statistic
        if gaps.max() < WIDEST_GAP:
            return
    except (RuntimeError, TypeError, ValueError):
        pass
    raise InputError(
        f"OpenTURNS cannot map standard normals to this {family_of(law)}, as every study needs. "
        "Use a copula or a distribution that has a density; for inputs that move exactly "
        "together, give a correlation of 1 or -1."
    )


def _views(x: Array) -> Array:
    """Each column, and its difference from the next: these show marginals and dependence."""
    return np.hstack([x, np.diff(x, axis=1)]).round(6)
