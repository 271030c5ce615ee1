"""The description of a random field, and its expansion over a model's ground."""

import functools
import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import openturns as ot
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, Box
from otdam.core.errors import InputError
from otdam.core.model import Support
from otdam.inputs import karhunen_loeve as kl
from otdam.inputs.bases import Basis
from otdam.inputs.display import as_html
from otdam.inputs.expansion import Expansion
from otdam.inputs.field_arguments import box_of, kernel_and_lengths, lengths_of
from otdam.inputs.given_process import GivenProcess, read_process
from otdam.inputs.marginal import as_distribution, marginal_of
from otdam.inputs.observations import Observations
from otdam.inputs.trend import Trend, TrendFunction, factors_at


@dataclass(frozen=True, eq=False, repr=False)
class RandomField:
    """A property that varies at random in space: a Gaussian field mapped to a marginal.

    Parameters
    ----------
    marginal
        The distribution at any one point.
    correlation_length
        (lx, ly) in m, or one length for both: where the correlation of the underlying Gaussian
        field falls to 1/e. An exponential kernel's scale of fluctuation is twice this. Infinite
        lengths give a random variable; 0 gives independent cells, in a model that has cells.
    kernel
        ``"exponential"``, ``exp(-|dx|/lx - |dy|/ly)``; ``"squared-exponential"``,
        exp(-(dx/lx)² - (dy/ly)²); or a two-dimensional ``ot.CovarianceModel``, for which
        ``correlation_length`` is OpenTURNS' scale and may be left out.
    variance_error
        The share of the point variance that the truncated expansion may miss.
    modes
        A fixed number of modes instead.
    domain
        (xmin, ymin, xmax, ymax). Outside it the property takes the marginal's mean. By default,
        the bounding box of the material.
    trend
        A function of x and y, in m, that multiplies the field, so that its mean and its standard
        deviation follow it: ``lambda x, y: 1 + 0.05 * (12 - y)``. It acts outside ``domain`` too.
    measurements
        Set by :meth:`conditioned`.
    process
        Set by :meth:`from_process`.
    """

    marginal: ot.Distribution
    correlation_length: float | tuple[float, float] | None = None
    kernel: str | ot.CovarianceModel = "exponential"
    variance_error: float = 0.05
    modes: int | None = None
    domain: Box | None = None
    _: KW_ONLY
    trend: TrendFunction | None = None
    measurements: Observations | None = None
    process: GivenProcess | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.measurements, Observations | None):
            raise InputError("Give measurements with RandomField(...).conditioned(points, values).")
        if isinstance(self.trend, ot.Function):
            checks.set_fields(self, trend=functools.partial(_of_coordinates, self.trend))
        if self.trend is not None and not callable(self.trend):
            raise InputError(
                f"trend must be a function of x and y, not {checks.shown(self.trend)}."
            )
        if not isinstance(self.process, GivenProcess | None):
            raise InputError("Give a process with RandomField.from_process(process).")
        if self.measurements and self.process and (self.process.basis or self.process.drift):
            raise InputError(
                "A field with given modes, or with the trend of a process, cannot be conditioned. "
                "Use RandomField(marginal, kernel=...)."
            )
        marginal = as_distribution("The marginal of a random field", self.marginal)
        kernel, lengths = kernel_and_lengths(self.kernel, self.correlation_length)
        modes = None if self.modes is None else checks.count("modes", self.modes, 1, kl.MAX_MODES)
        checks.set_fields(
            self,
            marginal=marginal,
            kernel=kernel,
            correlation_length=lengths,
            variance_error=checks.fraction("variance_error", self.variance_error),
            modes=modes,
            domain=None if self.domain is None else box_of(self.domain),
        )
        self.measured_scores()  # Impossible measurements are refused now.

    @classmethod
    def from_process(
        cls,
        process: ot.Process | ot.KarhunenLoeveResult,
        marginal: ot.Distribution | None = None,
        *,
        variance_error: float = 0.05,
        modes: int | None = None,
        domain: Box | None = None,
        trend: TrendFunction | None = None,
    ) -> "RandomField":
        """A field from an OpenTURNS process, or Karhunen-Loève result, on a mesh of (x, y).

        Parameters
        ----------
        process
            An ``ot.GaussianProcess`` or a normal ``ot.FunctionalBasisProcess``, alone or under
            a trend and a monotone ``ot.ValueFunction``; or an ``ot.KarhunenLoeveResult``, whose
            modes are kept as they are, with standard normal coordinates and a mean of 0.
        marginal
            The distribution at any one point. The process then gives only the correlation.
        variance_error, modes, domain, trend
            As for any field. The domain is by default the mesh's bounding box. Modes that a
            process brings with it are cut only by ``modes``, not by ``variance_error``.
        """
        box = None if domain is None else box_of(domain)
        made = read_process(process, marginal, box)
        box = box or made.process.mesh.box
        options = made.lengths, made.kernel, variance_error, modes, box
        return cls(made.marginal, *options, trend=trend, process=made.process)

    def conditioned(
        self,
        points: ArrayLike,
        values: ArrayLike,
        std: ArrayLike | None = None,
        cov: ArrayLike | None = None,
    ) -> "RandomField":
        """The field given measurements, in addition to any that it already has.

        Fields that are correlated with it in a ``Problem`` learn from them too.

        Parameters
        ----------
        points, values
            The (x, y) of each measurement, inside the field's domain, and its value.
        std, cov
            The measurement error, one number or one for each: a standard deviation in the
            property's units, or a fraction of the value. Errors are independent. The rule is
            exact for ``std`` on a normal marginal and ``cov`` on a lognormal one; otherwise the
            error is linearised at the measured value. Without either, measurements are exact.
        """
        new = Observations.of(points, values, std, cov)
        earlier = [self.measurements] if self.measurements else []
        return replace(self, measurements=Observations.join([*earlier, new]))

    def measured_scores(self) -> Observations | None:
        """The measurements, as those of the underlying standard Gaussian field."""
        data = self.measurements
        if data is not None and self.trend is not None:
            factors = factors_at(self.trend, data.points[:, 0], data.points[:, 1])
            if not (factors > 0).all():
                raise InputError(
                    f"The trend is not above 0 at measurement {np.argmin(factors > 0) + 1}."
                )
            data = Observations(data.points, data.values / factors, data.errors / factors)
        return data and data.standardised(marginal_of("The marginal", self.marginal))

    @property
    def lengths(self) -> tuple[float, float]:
        """The correlation lengths along x and y."""
        return lengths_of(self.correlation_length)

    @property
    def is_variable(self) -> bool:
        """Whether the field is the same everywhere: a plain random variable."""
        uniform = min(self.lengths) == math.inf
        return uniform and self.domain is None and not (self.measurements or self.trend)

    def expand(self, name: str, support: Support) -> Expansion:
        """The field's Karhunen-Loève expansion where ``name`` lives, before any conditioning."""
        try:
            basis = self._basis(support)
            trend = self._trend(support)
        except InputError as error:
            raise InputError(f"The random field {name}: {error}") from None
        marginal = marginal_of(name, self.marginal)
        expansion = Expansion(marginal, basis, self.lengths, self._label(), trend=trend)
        if self.process is None:
            return expansion
        uncovered = 0.0 if self.process.bounded else _uncovered(self.process, support)
        return replace(expansion, drift=self.process.drift, uncovered=uncovered)

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {fact}" for name, fact in self._facts().items())
        return f"RandomField({facts})"

    def _repr_html_(self) -> str:
        return as_html("RandomField", pd.Series(self._facts(), name="").to_frame(), ())

    def _facts(self) -> dict[str, str]:
        one = marginal_of("The marginal", self.marginal)
        given = self.process.basis if self.process else None
        modes = self.modes or (given and len(given))
        facts = {
            "marginal": f"{one.description} of mean {one.mean:.4g} and std {one.std:.4g}",
            "kernel": self._label(),
            "lengths": "{:.4g} m by {:.4g} m".format(*self.lengths),
            "modes": f"{modes}" if modes else f"to a variance error of {self.variance_error:g}",
        }
        if self.domain is not None:
            facts["domain"] = "x {0:g} to {2:g} m and y {1:g} to {3:g} m".format(*self.domain)
        if self.trend is not None:
            facts["trend"] = "a factor on the field"
        if self.measurements:
            facts["measurements"] = str(len(self.measurements))
        return facts

    def _label(self) -> str:
        if self.process and self.process.basis:
            return "given modes"
        kernel = self.kernel
        return kernel if isinstance(kernel, str) else kernel.getImplementation().getClassName()

    def _trend(self, support: Support) -> Trend | None:
        if self.trend is None:
            return None
        return Trend.of(self.trend, box_of(support.box), ground_of(support))

    def _basis(self, support: Support) -> Basis:
        domain = self.domain or box_of(support.box)
        if self.domain is not None:
            _require_overlap(domain, support)
        truncation = kl.Truncation(self.variance_error, self.modes)
        if self.process and self.process.basis:
            return self.process.basis.within(domain, self.modes)
        kernel = self.kernel
        lengths = self.lengths
        if support.cells is not None:
            domain, cells = _cells_within(domain, support.box, support.cells)
            return kl.cell_basis(kernel, lengths, domain, cells, truncation)
        if isinstance(kernel, str):
            return kl.separable_basis(kernel, lengths, domain, truncation)
        for name, (family, factor) in kl.KERNELS.items():
            if kernel.getImplementation().getClassName() == family.__name__:
                lengths = (lengths[0] / factor, lengths[1] / factor)
                return kl.separable_basis(name, lengths, domain, truncation)
        return kl.mesh_basis(kernel, domain, truncation)


def ground_of(support: Support) -> shapely.Geometry:
    """The material of a support, as one shape."""
    rings = [shapely.make_valid(shapely.Polygon(ring)) for ring in support.polygons]
    return shapely.union_all(rings or [shapely.box(*support.box)])


def _of_coordinates(function: ot.Function, x: ArrayLike, y: ArrayLike) -> Array:
    return np.ravel(function(np.column_stack([x, y])))


def _uncovered(process: GivenProcess, support: Support) -> float:
    """The share of the material outside a process's mesh."""
    ground = ground_of(support)
    return float(ground.difference(shapely.union_all(process.mesh.polygons)).area / ground.area)


def _require_overlap(domain: Box, support: Support) -> None:
    if ground_of(support).intersection(shapely.box(*domain)).area == 0:
        extent = ", ".join(f"{v:.10g}" for v in support.box)
        raise InputError(
            f"its domain {domain} lies outside its material, which spans ({extent}). "
            "Give the domain as (xmin, ymin, xmax, ymax), or leave it out."
        )


def _cells_within(domain: Box, box: Box, cells: tuple[int, int]) -> tuple[Box, tuple[int, int]]:
    """The block of a model's cells whose centres lie in the domain."""
    corner, opposite = np.reshape(box, (2, 2))
    size = (opposite - corner) / cells
    first, last = np.clip(np.round((np.reshape(domain, (2, 2)) - corner) / size), 0, cells)
    nx, ny = (last - first).astype(int).tolist()
    if nx * ny == 0:
        raise InputError(f"its domain {domain} holds no cell centre: enlarge it.")
    return box_of([*(corner + first * size), *(corner + last * size)]), (nx, ny)
