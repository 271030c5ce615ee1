"""What may make a seepage analysis mislead."""

import functools
from collections.abc import Mapping

import numpy as np

from otdam.core.arrays import Array
from otdam.core.model import Field
from otdam.embankment.water.seepage.boundary import Forcing
from otdam.embankment.water.seepage.network import Network
from otdam.embankment.water.seepage.rules import FixedFlux
from otdam.embankment.water.seepage.steady import Flow

_SLACK = 0.02
"""Levels closer than this share of the section's height are taken as equal."""
BEFORE_JUMP = (
    "The state is that just before a sudden change of the reservoir: to see its effect, give "
    "TransientSeepage a later time."
)
COARSE = (
    "The seepage mesh is coarser than the correlation length of a permeability field, so the "
    "effect of the field is poorly resolved: raise the rule's number of elements."
)


def of_flow(flow: Flow, forcing: Forcing) -> tuple[str, ...]:
    """The sentences that apply to one flow."""
    network = flow.medium.network
    boundary = flow.boundary
    y = network.y
    reservoir = forcing.highest - network.datum
    cautions = {
        "The reservoir is above the crest: the whole section is taken as submerged.": (
            reservoir > network.height
        ),
        "The reservoir is below the upstream ground, so no water enters the section.": (
            -np.inf < reservoir <= y[network.left].min()
        ),
        "A drain touches the reservoir and draws on it directly.": (
            (network.drained & boundary.fed).any()
        ),
        "A drain lies below all the downstream ground and is taken as pumped dry, which overstates "
        "the safety of one that fills: give the level of its outlet as tailwater_level.": (
            forcing.tailwater == -np.inf and _is_pumped(flow)
        ),
        "The foundation drains through the right end of the section, which reaches the reservoir's "
        "level and so is taken as an open face. If the ground goes on, that overstates the safety: "
        "give the level of the water table there as tailwater_level.": (
            forcing.tailwater == -np.inf and _leaks_at_the_end(flow)
        ),
    }
    for each, marked in zip(forcing.boundaries, network.marked, strict=True):
        if not isinstance(each, FixedFlux):
            continue
        dried = marked & (flow.head <= flow.medium.floor) & (flow.inflow > boundary.source)
        cautions[f"The soil runs dry at {each.name!r}, and gives less than the flux asked for."] = (
            each.flux < 0 and dried.any()
        )
        ground = network.ground[marked[network.ground]]
        ponded = flow.head[ground] > np.maximum(y[ground], reservoir) + _SLACK * network.height
        cautions[
            f"The flux {each.name!r} is forced into the ground under pressure. For water that may "
            "run off, give rain instead."
        ] = each.flux > 0 and ponded.sum() > 1
    return tuple(text for text, applies in cautions.items() if applies)


def _is_pumped(flow: Flow) -> bool:
    network = flow.medium.network
    boundary = flow.boundary
    y = network.y
    outlets = boundary.exposed.copy()
    outlets[network.ground] = True
    if len(network.right) == 1 and network.drained[network.right[0]]:
        # The section tapers to a toe, along which the drain meets the air.
        outlets[network.rim[network.drained[network.rim].all(axis=1)]] = True
    lowest = y[outlets & ~boundary.upstream].min(initial=y[network.ground[-1]])
    return bool(
        (network.drained & (flow.inflow < 0) & (y < lowest - _SLACK * network.height)).any()
    )


def _leaks_at_the_end(flow: Flow) -> bool:
    """Whether water seeps from the right end, below the top of a foundation cut at the left."""
    network = flow.medium.network
    slack = _SLACK * network.height
    foundation = network.y[network.left[0]], network.y[network.left[-1]]
    if not foundation[0] < foundation[1] < network.height - slack:
        return False
    cut = network.right[network.y[network.right] < foundation[1] - slack]
    seeping = -flow.inflow[cut[flow.boundary.exposed[cut]]].sum()
    return bool(seeping > _SLACK * np.abs(flow.inflow).sum())


def is_coarse(network: Network, fields: Mapping[int, Field]) -> bool:
    """Whether most triangles of a material span more than its field's correlation length."""
    for material, field in fields.items():
        if (_extent(network, material) > field.correlation_length).any():
            return True
    return False


@functools.lru_cache(maxsize=64)
def _extent(network: Network, material: int) -> Array:
    corners = network.mesh.nodes[network.mesh.triangles[network.materials == material]]
    return np.asarray(np.median(np.ptp(corners, axis=1), axis=0))
