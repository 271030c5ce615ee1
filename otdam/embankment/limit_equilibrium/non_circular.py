"""The search for the critical polyline."""

from dataclasses import dataclass, fields
from typing import ClassVar

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.limits import Search
from otdam.embankment.limit_equilibrium.polyline_finder import PolylineFinder
from otdam.embankment.limit_equilibrium.prepared_section import Finder, PreparedSection
from otdam.embankment.limit_equilibrium.search import CircularSearch

MOST_VERTICES = 40


@dataclass(frozen=True)
class NonCircularSearch(Search):
    """A search for the polyline of least factor of safety, repeated for every realisation.

    It starts from the critical circle and from wedges along the base of every material, so it
    needs no starting surface, and it draws no random numbers. Polylines are concave upward. The
    factor is never above that of a ``CircularSearch`` with the same limits. The method must be
    Spencer's or Morgenstern and Price's.

    Parameters
    ----------
    entry, exit, min_depth, lowest_level, avoid, through, cut_off
        As in ``CircularSearch``.
    density
        Multiplies the number of starts, and tightens the convergence. At 1 the search costs half
        as much, but can miss the minimum along a thin seam by 4 %.
    vertices
        Of the final polyline, from 4 to 40.
    """

    density: float = 1.5
    vertices: int = 14

    BATCH_SIZE: ClassVar[int] = 32

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.set_fields(self, vertices=checks.count("vertices", self.vertices, 4, MOST_VERTICES))

    @property
    def circular(self) -> CircularSearch:
        """The circular search with the same limits."""
        return CircularSearch(**{f.name: getattr(self, f.name) for f in fields(Search)})

    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        if method == "bishop":
            raise InputError(
                "Bishop's method holds for circles only: with NonCircularSearch give "
                "method='spencer' or 'morgenstern-price'."
            )
        self.circular.check(frame, materials, method)

    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        return PolylineFinder(site, self.circular, self.vertices, tuple(materials))
