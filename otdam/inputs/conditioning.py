"""Expands a set of correlated fields of which some were measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from otdam.core.arrays import Array, Indices
from otdam.core.errors import InputError
from otdam.core.model import Support
from otdam.inputs.bases import Basis, lattice
from otdam.inputs.expansion import Expansion
from otdam.inputs.field import RandomField
from otdam.inputs.kriging import Conditioning, CovarianceKernel, sites
from otdam.inputs.observations import Observations

PROBES = 2048
# Where measurements leave less of the variance than this, the error is a share of this instead.
LEAST_VARIANCE = 0.05


def condition(
    fields: Mapping[str, RandomField],
    priors: Mapping[str, Expansion],
    correlation: Array,
    support: Support,
) -> dict[str, Expansion]:
    """The expansions of fields that share a basis, given all their measurements.

    Measurements remove mostly the variance of the first modes, so the truncated ones weigh more
    in what is left. Modes are added until ``variance_error`` holds for the conditioned fields.
    """
    name, first = next(iter(fields.items()))
    basis = priors[name].basis
    _check(fields, basis, correlation)
    measured = {
        position: scores
        for position, field in enumerate(fields.values())
        if (scores := field.measured_scores())
    }
    data = Observations.join(list(measured.values()))
    owners = np.repeat(list(measured), [len(part) for part in measured.values()])
    kernel = CovarianceKernel.of(first.kernel, first.lengths)
    fixed = any(field.modes for field in fields.values())
    target = min(field.variance_error for field in fields.values())
    asked = basis.variance_error
    while True:
        found = _krige(basis, kernel, correlation, data, owners)
        worst = max(part.variance_error for part in found)
        if fixed or worst <= target or basis.variance_error < 1e-9:
            break
        asked = min(asked, basis.variance_error) * max(0.95 * target / worst, 0.3)
        finer = replace(first, variance_error=asked, trend=None, measurements=None)
        try:
            basis = finer.expand(name, support).basis
        except InputError:
            raise InputError(
                f"The random field {name}: variance_error={target:g} is out of reach once it is "
                f"conditioned; {len(basis):,} modes leave {worst:.3g}. Accept a larger error, or "
                "give the field a smaller domain."
            ) from None
    pairs = zip(fields, found, strict=True)
    return {name: replace(priors[name], basis=basis, conditioning=part) for name, part in pairs}


def _check(fields: Mapping[str, RandomField], basis: Basis, correlation: Array) -> None:
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        raise InputError(
            f"Measured fields cannot be correlated at 1 or -1 ({', '.join(fields)}). "
            "Use a weaker correlation, such as 0.99."
        )
    for name, field in fields.items():
        data = field.measurements
        if data is not None and not (inside := basis.covers(data.points)).all():
            index = int(np.argmin(inside))
            x, y = data.points[index]
            raise InputError(
                f"Measurement {index + 1} of {name}, at ({x:g}, {y:g}), lies outside the field's "
                f"domain {basis.domain}. Give points in the section's coordinates (y is an "
                "elevation, not a depth), or a domain that holds them."
            )


def _krige(
    basis: Basis, kernel: CovarianceKernel, correlation: Array, data: Observations, owners: Indices
) -> list[Conditioning]:
    from scipy import linalg

    points = sites(basis, data.points)
    covariance = kernel.between(points, points) * correlation[np.ix_(owners, owners)]
    covariance += np.diag(data.errors**2)
    lower, failed = linalg.lapack.dpotrf(covariance, lower=True)
    # A pivot is the standard deviation of a measurement, given those before it.
    if failed or np.diag(lower).min() < 1e-4:
        x, y = data.points[failed - 1 if failed else np.argmin(np.diag(lower))]
        raise InputError(
            f"The measurement at ({x:g}, {y:g}) is too close to others for all to be exact. "
            "Give a measurement error, with std or cov, or merge them."
        )
    modes = basis.matrix(points)
    own = [modes * (owners == k)[:, None] for k in range(len(correlation))]
    simulated = np.hstack([*own, np.diag(data.errors)[:, data.errors > 0]])
    weights, response = (linalg.cho_solve((lower, True), b) for b in (data.values, simulated))
    parts = [
        Conditioning(kernel, correlation, position, points, owners, weights, response)
        for position in range(len(correlation))
    ]
    return [replace(part, variance_error=_missed(basis, part, lower)) for part in parts]


def _missed(basis: Basis, part: Conditioning, lower: Array) -> float:
    """The share of the kriging variance that the expansion misses, on average over the domain."""
    from scipy import linalg

    probes = lattice(basis.domain, PROBES)
    explained = linalg.solve_triangular(lower, part.covariance(basis, probes).T, lower=True)
    exact = 1 - np.square(explained).sum() / PROBES
    kept = np.square(part.decorrelated(basis, part.affine(basis, probes)[1])).sum() / PROBES
    return float(max(exact - kept, 0.0) / max(exact, LEAST_VARIANCE))
