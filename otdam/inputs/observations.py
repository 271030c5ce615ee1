"""Located measurements of a field, and their normal scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from otdam.core import checks
from otdam.core.arrays import Array, frozen
from otdam.core.errors import InputError
from otdam.inputs.marginal import Marginal

MAX_MEASUREMENTS = 2000
# In standard deviations. A value further out is a slip of units, or the marginal is wrong.
FARTHEST = 5.5


def finite_values(name: str, values: ArrayLike) -> Array:
    """A read-only row of finite numbers, from a list, an array or a table's column."""
    try:
        array = frozen(values)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be numbers, such as a column that otdam.read_table returned."
        ) from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} must be one column of numbers, not of shape {array.shape}.")
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name}: number {index + 1} is {array[index]}. Correct or remove it.")
    return array


def located(points: ArrayLike, values: ArrayLike, minimum: int) -> tuple[Array, Array]:
    """Checked points, and one value for each."""
    points = checks.points("points", points)
    values = finite_values("values", values)
    if len(points) != len(values):
        raise InputError(f"There are {len(points)} points but {len(values)} values.")
    checks.count("The number of measurements", len(values), minimum, MAX_MEASUREMENTS)
    return points, values


def normal_scores(marginal: Marginal, values: Array) -> Array:
    """Measured values as standard normal ones."""
    if marginal.kind == "discrete":
        raise InputError("Measurements need a continuous marginal, not a discrete one.")
    outside = (values <= marginal.lower) | (values >= marginal.upper)
    if outside.any():
        index = int(np.argmax(outside))
        raise InputError(
            f"Measurement {index + 1}, {values[index]:g}, is not strictly between the marginal's "
            f"bounds, {marginal.lower:g} and {marginal.upper:g}. Check its unit, or widen them."
        )
    return marginal.to_standard(values)


@dataclass(frozen=True, eq=False)
class Observations:
    """Measurements as they were made, so that they still hold if a field's marginal changes.

    ``errors`` are standard deviations, in the units of ``values``.
    """

    points: Array
    values: Array
    errors: Array

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{len(self)} measurements>"

    @staticmethod
    def of(
        points: ArrayLike, values: ArrayLike, std: ArrayLike | None, cov: ArrayLike | None
    ) -> "Observations":
        """A user's measurements, checked."""
        points, values = located(points, values, minimum=1)
        return Observations(points, values, _spread(values, std, cov))

    @staticmethod
    def join(parts: list["Observations"]) -> "Observations":
        """Several sets as one, in order."""
        checks.count("The number of measurements", sum(map(len, parts)), 1, MAX_MEASUREMENTS)
        columns = zip(*((part.points, part.values, part.errors) for part in parts), strict=True)
        return Observations(*(np.concatenate(column) for column in columns))

    def standardised(self, marginal: Marginal) -> "Observations":
        """The same measurements, of the underlying standard Gaussian field."""
        scores = normal_scores(marginal, self.values)
        if marginal.kind == "normal":
            errors = self.errors / marginal.std
        elif marginal.kind == "lognormal":
            _, sigma, shift = marginal.numbers
            errors = np.sqrt(np.log1p((self.errors / (self.values - shift)) ** 2)) / sigma
        else:
            rise = marginal.from_standard(scores + 0.005) - marginal.from_standard(scores - 0.005)
            errors = self.errors * 0.01 / np.maximum(rise, 1e-12 * np.ptp(marginal.numbers))
        # The error of a wild value is wild too, and must not excuse it.
        distance = np.abs(scores) / np.sqrt(1 + np.minimum(errors, 1) ** 2)
        if distance.max() > FARTHEST:
            index = int(np.argmax(distance))
            raise InputError(
                f"Measurement {index + 1}, {self.values[index]:g}, is all but impossible for a "
                f"marginal of mean {marginal.mean:g} and standard deviation {marginal.std:g}. "
                "Check its unit."
            )
        return Observations(self.points, scores, errors)


def _spread(values: Array, std: ArrayLike | None, cov: ArrayLike | None) -> Array:
    if std is not None and cov is not None:
        raise InputError("Give the measurement error as std or as cov, not both.")
    name = "std" if cov is None else "cov"
    given = std if cov is None else cov
    spread = finite_values(name, np.atleast_1d(0.0 if given is None else given))
    if len(spread) not in (1, len(values)) or spread.min() < 0:
        raise InputError(f"{name} must be 0 or more: one number, or one for each measurement.")
    if cov is not None and spread.max() >= 1:
        raise InputError(f"cov must be below 1 (write 5 % as 0.05), not {spread.max():g}.")
    return spread * (np.ones(len(values)) if cov is None else np.abs(values))
