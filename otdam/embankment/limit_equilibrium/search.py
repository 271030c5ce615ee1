"""The options of the search for the critical circle."""

from dataclasses import dataclass

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.embankment.limit_equilibrium.circle_finder import CircleFinder
from otdam.embankment.limit_equilibrium.frame import Frame
from otdam.embankment.limit_equilibrium.grid_finder import GridFinder
from otdam.embankment.limit_equilibrium.limits import CircleOptions
from otdam.embankment.limit_equilibrium.prepared_section import Finder, PreparedSection
from otdam.embankment.limit_equilibrium.starting import starting_circles


@dataclass(frozen=True)
class CircularSearch(CircleOptions):
    """A search for the circle of least factor of safety, repeated for every realisation.

    Circles are laid out by entry, exit and depth, and the best are then moved continuously. They
    do not overhang, and do not leave the ground too steeply.

    Parameters
    ----------
    entry, exit
        The ranges (x from, x to) in which the circle enters the ground, at the top of the slide,
        and leaves it. By default anywhere. Give the same x twice to fix an end.
    min_depth
        The least vertical thickness of the sliding mass at its thickest, in m. By default 2 % of
        the height of the face.
    lowest_level
        No circle passes below this elevation.
    avoid, through
        Materials, or their names. The sliding mass holds none of ``avoid``, and reaches into at
        least one of ``through``: use them for slides within the dam, and through its foundation.
    density
        Multiplies the number of starting entries, exits and depths, and of starts that are moved.
        From 0.5 to 4; 3 gives over 20 times as many circles.
    centres, grid
        For a grid-and-radius search instead: the box (xmin, ymin, xmax, ymax) of the centres, and
        the number of centres along x and y and of radii for each. Only those circles are tried.
    cut_off
        Whether circles that dip into bedrock, or under the bottom of the section, are tried too.
        They are cut off there and run along it.

    Examples
    --------
    >>> CircularSearch(entry=(40, 57), min_depth=2, avoid=["foundation"]).avoid
    ('foundation',)
    """

    def check(self, frame: Frame, materials: list[str], method: str) -> None:
        for name in (*self.avoid, *self.through):
            checks.choice("material", name, materials)
        for name in (materials[k] for k in frame.rock if materials[k] in self.through):
            raise InputError(f"No surface can pass through {name!r}, which is Bedrock.")
        left, _, right, _ = frame.geometry.bounds
        for name, limits in (("entry", self.entry), ("exit", self.exit)):
            if limits is not None and (limits[1] < left or limits[0] > right):
                raise InputError(
                    f"{name} = {limits} is outside the section, x = {left:g} to {right:g}."
                )
        # The defaults always leave circles, and making a model should not compile anything.
        if self != CircularSearch():
            starting_circles(frame, self, tuple(materials), 0.0)

    def finder(self, site: PreparedSection, materials: list[str]) -> Finder:
        kind = CircleFinder if self.centres is None else GridFinder
        return kind(site, self, tuple(materials))
