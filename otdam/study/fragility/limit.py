"""The boundary between sliding and standing in the plane of friction and cohesion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError
from otdam.core.records import record
from otdam.study.fragility.general import LevelModels
from otdam.study.fragility.linear import factor_falls_short


@record("strength_plane")
@dataclass(frozen=True, eq=False)
class StrengthPlane:
    """The first samples of one friction and one cohesion, with their output at each level.

    ``terms`` holds, for a gravity dam, the factor of safety per unit of tan(phi) and per kPa at
    each level. ``alone`` says that nothing else is random.
    """

    names: tuple[str, str]
    points: Array
    outputs: Array
    threshold: float
    alone: bool
    terms: Array | None = None
    sign: int = 1

    def failed(self, level: int) -> Mask:
        """Which points fail at the level with this index."""
        return np.asarray(self.sign * (self.outputs[level] - self.threshold) < 0)

    def boundary(self, level: int) -> pd.DataFrame:
        """Points of the limit curve at the level with this index; none if there is no curve."""
        points = self._contour(level) if self.terms is None else self._line(*self.terms[level])
        return pd.DataFrame(points, columns=list(self.names))

    def _line(self, per_tangent: float, per_kpa: float) -> Array:
        if per_tangent <= 0 or per_kpa <= 0:
            return np.empty((0, 2))
        last = self.threshold / per_tangent
        if self.names[0].endswith("_angle"):
            friction = np.linspace(0, np.degrees(np.arctan(last)), 200)
            tangent = np.tan(np.radians(friction))
        else:
            friction = tangent = np.linspace(0, last, 200)
        cohesion = (self.threshold - per_tangent * tangent) / per_kpa
        return np.column_stack([friction, np.maximum(cohesion, 0)])

    def _contour(self, level: int) -> Array:
        """Where the output crosses the threshold between neighbouring samples."""
        from scipy.spatial import Delaunay

        if not self.alone or len(self.points) < 10:
            raise InputError(
                "The limit curve of this model is read off the samples: it needs at least 10, "
                "and friction and cohesion as the only random inputs."
            )
        triangles = Delaunay(self.points / self.points.std(axis=0)).simplices
        edges = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
        margin = self.sign * (self.outputs[level][edges] - self.threshold)
        crossing = (margin[:, 0] < 0) != (margin[:, 1] < 0)
        crossing &= np.isfinite(margin).all(axis=1)
        one, two = margin[crossing].T
        ends = self.points[edges[crossing]]
        points = ends[:, 0] + (one / (one - two))[:, None] * (ends[:, 1] - ends[:, 0])
        # Long edges, at the rim of the cloud, cut across the curve's bends.
        lengths = np.hypot(*((ends[:, 1] - ends[:, 0]) / self.points.std(axis=0)).T)
        points = points[lengths <= 4 * np.median(lengths)] if len(points) else points
        return points[np.argsort(points[:, 0])]


def strength_plane(ladder: LevelModels, outputs: Array) -> StrengthPlane | None:
    """The plane, if the problem has exactly one random friction and one random cohesion."""
    problem = ladder.problem
    frictions = [n for n in problem.inputs if n.endswith(("_angle", "_coefficient"))]
    frictions = [name for name in frictions if "friction" in name]
    cohesions = [name for name in problem.inputs if name.endswith("cohesion")]
    names = (*frictions, *cohesions)
    if (len(frictions), len(cohesions)) != (1, 1) or problem.space.fields.keys() & set(names):
        return None
    values = problem.values(problem.from_standard(ladder.population.rows(0, outputs.shape[1])))
    return StrengthPlane(
        names=(names[0], names[1]),
        points=np.array([values[name] for name in names]).T,
        outputs=outputs,
        threshold=problem.require_threshold("Fragility"),
        alone=len(problem.inputs) == problem.dimension == 2,
        terms=_exact_terms(ladder, names),
        sign=problem.sign,
    )


def _exact_terms(ladder: LevelModels, names: tuple[str, ...]) -> Array | None:
    """The two terms at each level, if the model's factor is linear in these strengths."""
    terms = []
    threshold = ladder.problem.require_threshold("Fragility")
    for model in ladder.models:
        found = model.strength_terms({}) if factor_falls_short(ladder.problem) else ()
        own = [one for one in found if one[:2] == names]
        if not own or any(one.rest.any() for one in own):
            return None
        pairs = np.array([np.hstack([one.per_tangent, one.per_kpa]) for one in own])
        # One line bounds the failures only if one mechanism is the weakest at every strength.
        least = pairs.min(axis=0)
        if not np.isclose(pairs, least).all(axis=1).any():
            return None
        terms.append(least * all(one.ceiling[0] >= threshold for one in own))
    return np.array(terms)
