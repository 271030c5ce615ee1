"""The strength-reduction model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from otdam.core import checks
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.mechanisms import SecondOpinion, Slide
from otdam.core.model import Values
from otdam.core.threads import single_threaded
from otdam.embankment import loading
from otdam.embankment.other_face import of_other_face
from otdam.embankment.section.materials import Material
from otdam.embankment.section.strength import Strength
from otdam.embankment.slides import slide_along
from otdam.embankment.stability import StabilityModel
from otdam.embankment.strength_reduction import opinions, sliding
from otdam.embankment.strength_reduction.analysis import Analysis, Run
from otdam.embankment.strength_reduction.band import shear_band
from otdam.embankment.strength_reduction.collapse import Equilibrium, approach, collapse
from otdam.embankment.strength_reduction.diagnosis import DIRECTIONS, cautions, failing_face
from otdam.embankment.strength_reduction.elements import discretise, graded
from otdam.embankment.strength_reduction.grading import along_shear_bands
from otdam.embankment.strength_reduction.newton import elastic
from otdam.embankment.strength_reduction.solution import ReductionSolution
from otdam.embankment.water.rules import RapidDrawdown

FEWEST_ELEMENTS = 50
MOST_ELEMENTS = 50_000
MOST_REFINEMENTS = 10
FLOW_RULES = ("non-associated", "davis")
ROCK = {"young_modulus": 1e7, "poisson_ratio": 0.25}
"""The elastic constants, with those of bedrock that has none."""


@dataclass(frozen=True, eq=False)
class StrengthReduction(StabilityModel):
    """The factor of safety from an elastoplastic continuum, with no assumed slip surface.

    Cohesion and tan(friction angle) are divided by the largest factor at which the section can
    still carry its loads. The underside is fixed, and the two ends are on rollers.

    Parameters
    ----------
    dam
        Every material but ``Bedrock`` needs a ``young_modulus`` and a ``poisson_ratio``, and
        none may have a curved envelope. Flow is associated unless it has a ``dilation_angle``.
    load
        Water and earthquake.
    elements
        About how many six-node triangles to use. The factor falls as they are refined.
    face
        The face toward which ``kh`` pushes, and where the mesh is finest. The weaker face
        collapses whichever is named: see the solution's ``face``.
    refinements
        How many times each run is meshed anew, with as many elements gathered along its shear
        bands. One or two remove most of the mesh's error, but cost a mesh each and make the
        factor less smooth in the inputs: keep 0 for surrogates and gradients.
    flow_rule
        What a dilation angle below the friction angle does. ``"non-associated"`` follows the true
        flow rule through a long slide, which takes five to ten times as long, depends more
        on the mesh, and can fail in soil without cohesion. ``"davis"`` lowers the strengths by
        Davis's rule instead: a lower estimate, fast and smooth in the inputs.

    Examples
    --------
    >>> from otdam.embankment.section.dam import EmbankmentDam, Zone
    >>> from otdam.embankment.section.strength import MohrCoulomb
    >>> soil = Material("soil", 20, MohrCoulomb(10, 20), young_modulus=1e5, poisson_ratio=0.3)
    >>> dam = EmbankmentDam([Zone(soil, [(0, 0), (32, 0), (12, 10), (0, 10)])])
    >>> round(StrengthReduction(dam, elements=400).solve().factor_of_safety, 1)
    1.4
    """

    elements: int = 1800
    face: str = "downstream"
    refinements: int = 0
    flow_rule: str = "non-associated"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("face", self.face, DIRECTIONS)
        checks.choice("flow_rule", self.flow_rule, FLOW_RULES)
        checks.set_fields(
            self,
            elements=checks.count("elements", self.elements, FEWEST_ELEMENTS, MOST_ELEMENTS),
            refinements=checks.count("refinements", self.refinements, 0, MOST_REFINEMENTS),
        )
        for material in self.dam.materials:
            _check_material(material, loading.law_of(material, self.load).strength)
        rule = self.load.pore_pressure
        if isinstance(rule, RapidDrawdown) and rule.three_stage:
            raise InputError(
                "Three-stage drawdown is defined on a slip surface: use LimitEquilibrium, or "
                "RapidDrawdown(method='effective-stress')."
            )

    @property
    def batch_size(self) -> int:
        """The most runs that ``evaluate`` gets at once."""
        return 1 if self.refinements else max(1, 8000 // max(self.elements, 500))

    @property
    def cost(self) -> float:
        return self.elements * (1 + self.refinements) / 2000

    def solve(self) -> ReductionSolution:
        """Find the collapse at this model's own parameters, and the state just before it."""
        with single_threaded():
            analysis, run, limit = self._collapse({})
            before = self._before(analysis, run, limit)
            error = self._mesh_error(run, limit)
            doubts = [each.sentence for each in self._opinions(limit, error) if each.text]
        return ReductionSolution(
            factor_of_safety=limit.factor,
            face=failing_face(run.elements, limit),
            nodes=run.elements.nodes,
            elements=run.elements.cells.copy(),
            mechanism=limit.displacements / np.hypot(*limit.displacements.T).max(),
            reduction=min(before.factor, limit.factor),
            displacements=before.displacements,
            plastic_strain=before.plastic_strain,
            points=run.elements.points,
            iterations=limit.steps,
            warnings=(*self.input_warnings, *self._cautions(analysis, run, limit, {}), *doubts),
            section=self.sketch(),
            mesh_error=error,
        )

    def evaluate(self, values: Values) -> Evaluation:
        """The factor of safety of each run of a batch."""
        self._warn_of_unknown(values)
        count = run_count(values)
        outputs = np.empty(count)
        flags = self.water_flags(values)
        for row, own in enumerate(_each_run(values)):
            try:
                analysis, run, limit = self._collapse(own)
            except ModelError as error:
                raise ModelError(str(error), row=row) from None
            outputs[row] = limit.factor
            for text in self._cautions(analysis, run, limit, own):
                flags.setdefault(Flag("caution", text), np.zeros(count, dtype=bool))[row] = True
        return Evaluation(outputs, flags)

    def second_opinions(self, other_face: bool = True) -> tuple[SecondOpinion, ...]:
        """Those of a finer mesh, of the flow rule and, in an earthquake, of the other face."""
        _, run, limit = self._collapse({})
        found = self._opinions(limit, self._mesh_error(run, limit))
        # Without kh the weaker face collapses, whichever is named.
        if other_face and self.load.kh:
            found += of_other_face(self, limit.factor)
        return tuple(found)

    def slides(self, values: Values) -> list[Slide | None]:
        slides: list[Slide | None] = []
        for own in _each_run(values):
            _, run, limit = self._collapse(own)
            band = shear_band(run.elements, limit)
            face = failing_face(run.elements, limit)
            slides.append(slide_along(self.dam, band, face) if len(band) > 1 else None)
        return slides

    @property
    def has_mechanisms(self) -> bool:
        return True

    @cached_property
    def _analysis(self) -> Analysis:
        direction = DIRECTIONS[self.face]
        return Analysis(self, graded(self.dam.geometry, self.elements, direction), direction)

    def _collapse(self, values: Values) -> tuple[Analysis, Run, Equilibrium]:
        """The collapse of one run, whose ``values`` are read again on each refined mesh."""
        analysis = self._analysis
        run = analysis.run(values)
        limit = self._associated(run)
        for _ in range(self.refinements):
            if limit.factor == 0:
                break
            analysis, run = self._refined(run, limit, values)
            limit = self._associated(run)
        if self._slides(run, limit):
            limit = sliding.weakest(run.elements, run.soil, run.forces, limit)
        return analysis, run, limit

    def _refined(self, run: Run, limit: Equilibrium, values: Values) -> tuple[Analysis, Run]:
        size = along_shear_bands(run.elements.mesh, limit.plastic_strain)
        elements = discretise(self.dam.geometry, self.elements, size)
        analysis = Analysis(self, elements, self._analysis.direction)
        return analysis, analysis.run(values)

    def _mesh_error(self, run: Run, limit: Equilibrium) -> float:
        """Measured in associated flow, since a slide's factor is too noisy for it."""
        if limit.factor == 0:
            return 0.0
        try:
            coarse = self._associated(run) if self._slides(run, limit) else limit
            refined = self._associated(self._refined(run, coarse, {})[1])
        except ModelError:
            return np.nan
        return opinions.mesh_error(coarse.factor, refined.factor)

    def _opinions(self, limit: Equilibrium, error: float) -> list[SecondOpinion]:
        return [opinions.of_mesh(limit.factor, error), *opinions.of_flow_rule(self, limit.factor)]

    def _cautions(
        self, analysis: Analysis, run: Run, limit: Equilibrium, values: Values
    ) -> list[str]:
        return list(cautions(analysis, run, limit, values, self.flow_rule, self.refinements > 0))

    def _associated(self, run: Run) -> Equilibrium:
        """The collapse of an associated soil: Davis's, or the one with the full strength."""
        soil = run.soil if self.flow_rule == "davis" else run.soil._replace(dilation=None)
        return collapse(run.elements, soil, run.forces)

    def _slides(self, run: Run, limit: Equilibrium) -> bool:
        return self.flow_rule != "davis" and run.soil.dilation is not None and limit.factor > 0

    def _before(self, analysis: Analysis, run: Run, limit: Equilibrium) -> Equilibrium:
        """The state just short of a collapse, under the true elastic constants."""
        constants = (analysis.at_points(name, {}, rock) for name, rock in ROCK.items())
        body = elastic(run.elements, *constants)
        near = sliding.approach if self._slides(run, limit) else approach
        return near(run.elements, run.soil, run.forces, body, limit.factor) or limit._replace(
            factor=np.nan,
            displacements=limit.displacements * np.nan,
            plastic_strain=limit.plastic_strain * np.nan,
        )


def _each_run(values: Values) -> Iterator[Values]:
    for row in range(run_count(values)):
        yield {name: value[row : row + 1] for name, value in values.items()}


def _check_material(material: Material, strength: Strength) -> None:
    if strength.CURVED:
        raise InputError(
            f"Strength reduction needs a straight envelope such as MohrCoulomb, but "
            f"{material.name!r} has a {type(strength).__name__} one. Use LimitEquilibrium, or fit "
            "a straight envelope over the stresses that matter."
        )
    missing = [name for name in ROCK if name not in material.parameters]
    if missing and not strength.IMPENETRABLE:
        raise InputError(
            f"Strength reduction needs the {' and '.join(missing)} of {material.name!r}. The "
            "elastic constants set only the displacements: if they are unknown, give "
            "young_modulus=1e5 (kPa) and poisson_ratio=0.3."
        )
