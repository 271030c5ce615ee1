"""Reads an OpenTURNS process, or a Karhunen-Loève result, as the makings of a random field."""

import math
from dataclasses import dataclass, replace

import numpy as np
import openturns as ot

from otdam.core import checks
from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.inputs.karhunen_loeve import MAX_MODES, grid_mesh
from otdam.inputs.marginal import REACH, is_process
from otdam.inputs.triangles import Drift, TriangleBasis, Triangles

# Along each side, for modes that come as functions without a mesh.
GRID_VERTICES = 81


@dataclass(frozen=True, eq=False)
class GivenProcess:
    """What a field keeps of a process: its mesh, any modes of its own, and any varying mean.

    ``bounded`` says that the user chose the domain, so that ground outside it is no surprise.
    """

    mesh: Triangles
    basis: TriangleBasis | None
    drift: Drift | None
    bounded: bool


@dataclass(frozen=True, eq=False)
class _Gaussian:
    """``transform`` of a Gaussian field with these means and variances at a mesh's vertices.

    It has either a stationary ``kernel`` or its own ``modes``, scaled for standard coordinates.
    """

    mesh: Triangles
    means: Array
    variances: Array
    kernel: ot.CovarianceModel | None = None
    modes: Array | None = None
    transform: ot.Function | None = None


@dataclass(frozen=True, eq=False)
class Makings:
    """The arguments of the ``RandomField`` that stands for a process."""

    marginal: ot.Distribution
    kernel: str | ot.CovarianceModel
    lengths: tuple[float, float] | None
    process: GivenProcess


def read_process(given: object, marginal: ot.Distribution | None, domain: Box | None) -> Makings:
    """A process as it is, or with ``marginal`` only its correlation."""
    if isinstance(given, ot.KarhunenLoeveResult):
        field = _of_result(given, domain)
    elif is_process(given):
        field = _of_process(ot.Process(given))
    else:
        raise InputError(
            f"from_process takes an ot.Process or an ot.KarhunenLoeveResult, not "
            f"{checks.shown(given)}. For a kernel write RandomField(marginal, kernel=...)."
        )
    mesh = field.mesh
    drift = None
    centre = float(mesh.average(field.means[:, None])[0])
    spread = math.sqrt(mesh.average(field.variances[:, None])[0])
    if spread == 0:
        raise InputError("The process has no variance. Set a fixed value with model.replace().")
    drifts = np.ptp(field.means) > 1e-9 * spread
    if marginal is None:
        scales = np.full(len(field.means), spread)
        pooled = math.sqrt(spread**2 + mesh.mean_square(field.means[:, None] - centre)[0])
        marginal, sign = _transformed(field.transform, centre, pooled)
        if drifts:
            drift = Drift(mesh, sign * (field.means - centre) / pooled, spread / pooled)
    elif drifts:
        raise InputError(
            "The process has a trend, which marginal= would replace. Leave marginal out, or take "
            "the trend out of the process and give it as trend=, a factor on the field."
        )
    else:
        scales = np.sqrt(np.maximum(field.variances, 1e-12 * spread**2))
        sign = 1
    if field.modes is None:
        process = GivenProcess(mesh, None, drift, domain is not None)
        return Makings(marginal, field.kernel, None, process)
    modes = sign * field.modes / scales[:, None]
    process = GivenProcess(mesh, _basis(mesh, modes), drift, domain is not None)
    return Makings(marginal, "exponential", _lengths(field, modes), process)


def _of_result(result: ot.KarhunenLoeveResult, domain: Box | None) -> _Gaussian:
    mesh = result.getMesh()
    kernel = result.getCovarianceModel()
    _check_shape(mesh.getDimension(), kernel.getOutputDimension())
    if mesh.getSimplicesNumber():
        sample = result.getScaledModesAsProcessSample()
        modes = np.hstack([np.array(sample[k]) for k in range(sample.getSize())])
    else:
        box = domain or (*mesh.getLowerBound(), *mesh.getUpperBound())
        mesh = grid_mesh(box, GRID_VERTICES, GRID_VERTICES)
        modes = _at_vertices(result.getScaledModes(), mesh)
    # A result from samples has no covariance but that of its modes.
    if kernel.getImplementation().getClassName() == "RankMCovarianceModel":
        return _Gaussian(Triangles.of(mesh), np.zeros(len(modes)), _variances(modes), None, modes)
    variances = np.array([kernel(point, point)[0, 0] for point in mesh.getVertices()])
    return _Gaussian(Triangles.of(mesh), np.zeros(len(modes)), variances, kernel, modes)


def _of_process(process: ot.Process) -> _Gaussian:
    own = process.getImplementation()
    mesh = process.getMesh()
    _check_shape(mesh.getDimension(), process.getOutputDimension())
    if not mesh.getSimplicesNumber():
        raise InputError("The process's mesh has no triangles: build it with ot.IntervalMesher.")
    # Exact classes: a conditioned process passes for a Gaussian one, but shows its prior kernel.
    if type(own) is ot.GaussianProcess:
        return _of_gaussian(own, mesh)
    if type(own) is ot.FunctionalBasisProcess and own.isNormal():
        functions = _at_vertices(own.getBasis(), mesh)
        law = own.getDistribution()
        modes = functions @ np.linalg.cholesky(np.array(law.getCovariance()))
        means = functions @ np.array(law.getMean())
        return _Gaussian(Triangles.of(mesh), means, _variances(modes), None, modes)
    if type(own) is ot.CompositeProcess:
        inner = _of_process(own.getAntecedent())
        step = own.getFunction().getImplementation()
        if type(step) is ot.TrendTransform and inner.transform is None:
            trend = _at_vertices([step.getTrendFunction()], mesh)[:, 0]
            return replace(inner, means=inner.means + trend)
        if type(step) is ot.ValueFunction:
            outer = step.getFunction()
            both = outer if inner.transform is None else ot.ComposedFunction(outer, inner.transform)
            return replace(inner, transform=both)
    raise InputError(
        f"This {type(own).__name__} cannot be expanded. Give a GaussianProcess or a normal "
        "FunctionalBasisProcess, with any TrendTransform and then any ValueFunction; or the "
        "result of ot.KarhunenLoeveSVDAlgorithm on its sample. For measurements use "
        "RandomField.conditioned."
    )


def _of_gaussian(process: ot.GaussianProcess, mesh: ot.Mesh) -> _Gaussian:
    kernel = process.getCovarianceModel()
    means = _at_vertices([process.getTrend().getTrendFunction()], mesh)[:, 0]
    if not kernel.isStationary():
        raise InputError(
            "The process's covariance is not stationary. Expand it with "
            "ot.KarhunenLoeveP1Algorithm, and give from_process the result."
        )
    origin = mesh.getVertex(0)
    variances = np.full(len(means), kernel(origin, origin)[0, 0])
    return _Gaussian(Triangles.of(mesh), means, variances, kernel)


def _check_shape(inputs: int, outputs: int) -> None:
    if (inputs, outputs) != (2, 1):
        raise InputError(
            f"A field needs one value on a mesh of (x, y); this has {outputs} on a mesh of "
            f"dimension {inputs}. For layers use RandomField(marginal, (inf, ly))."
        )


def _at_vertices(functions: list[ot.Function], mesh: ot.Mesh) -> Array:
    return np.hstack([np.array(function(mesh.getVertices())) for function in functions])


def _variances(modes: Array) -> Array:
    return np.square(modes).sum(axis=1)


def _transformed(
    transform: ot.Function | None, mean: float, std: float
) -> tuple[ot.Distribution, int]:
    """The law of a transformed normal variable, and whether the transform rises (1) or falls."""
    normal = ot.Normal(mean, std)
    if transform is None:
        return normal, 1
    span = normal.getRange()
    ends = [span.getLowerBound()[0], span.getUpperBound()[0]]
    values = np.ravel(transform(np.linspace(ends[0], ends[1], 401)[:, None]))
    steps = np.diff(values)
    if not np.isfinite(values).all() or (steps.min() < 0 < steps.max()):
        raise InputError(
            f"The process's ValueFunction must be finite, and only rise or only fall, within "
            f"{REACH:g} standard deviations of the mean."
        )
    law = ot.CompositeDistribution(transform, normal, ends, values[[0, -1]].tolist())
    return law, 1 if values[-1] > values[0] else -1


def _basis(mesh: Triangles, modes: Array) -> TriangleBasis:
    checks.count("The number of modes", modes.shape[1], 1, MAX_MODES)
    shares = mesh.mean_square(modes)
    used = shares > 0
    return TriangleBasis(mesh.box, shares[used], mesh, modes[:, used] / np.sqrt(shares[used]))


def _lengths(field: _Gaussian, modes: Array) -> tuple[float, float]:
    """The kernel's scale, or that of a squared exponential which is as rough as the modes."""
    if field.kernel is not None and field.kernel.isStationary():
        x, y = field.kernel.getScale()
        return x, y
    with np.errstate(divide="ignore"):
        x, y = np.sqrt(field.mesh.mean_square(modes).sum() / field.mesh.roughness(modes)).tolist()
    return x, y
