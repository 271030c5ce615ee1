"""The checks that an estimate must pass, and what else its reader should know."""

import math

import numpy as np

from otdam.study.active_learning.campaign import NEAR, Campaign
from otdam.study.active_learning.count import PooledCount

FEWEST_RARE = 5
WIDEST_COV = 0.2
# A smaller count measures its own scatter too poorly for that, and must be more precise.
FULL_COUNT = 50
HEAVIEST = 0.2
NEGLIGIBLE = 1e-3
MORE = "Raise the budget, or compare with ImportanceSampling."


def doubts(campaign: Campaign, count: PooledCount) -> list[str]:
    """A warning for each check that was not passed."""
    outcome = "failed" if campaign.runs.side > 0 else "was safe"
    if not count.rare.any():
        return [
            f"None of the {count.size:,} counted runs {outcome}, so the estimate says only that "
            "the limit state was not found. It may be out of the inputs' reach. Raise the budget, "
            "or try SubsetSimulation."
        ]
    return [*_of_the_count(count), *_of_the_search(campaign), *_of_errors(campaign, count)]


def notes(campaign: Campaign, count: PooledCount) -> list[str]:
    found = []
    if campaign.target < count.cov <= _widest_cov(count):
        found.append(
            f"The budget ran out at a CoV of {count.cov:.2g}, short of the target of "
            f"{campaign.target:g}. The interval allows for that."
        )
    if (errors := campaign.runs.limit.errors) and not _of_errors(campaign, count):
        found.append(
            f"The model gave no number in {len(errors):,} of its runs, which were too remote to be "
            f"counted. The first: {errors[0]}"
        )
    return found


def _widest_cov(count: PooledCount) -> float:
    return WIDEST_COV * min(count.size / FULL_COUNT, 1)


def _of_the_count(count: PooledCount) -> list[str]:
    if count.cov > _widest_cov(count):
        factor = math.exp(2 * min(count.cov, 2))
        return [
            f"The guide is too poor for so few runs: the CoV is {count.cov:.2g}, and the estimate "
            f"may be off by a factor of {factor:.2g} or more. {MORE}"
        ]
    if count.rare.sum() < FEWEST_RARE or count.heaviest > HEAVIEST:
        return [
            f"A few runs carry the estimate: {count.rare.sum()} crossed the limit state, and one "
            f"moves it by {count.heaviest:.0%}. The interval may be too narrow. {MORE}"
        ]
    return []


def _of_the_search(campaign: Campaign) -> list[str]:
    scouts = campaign.scouts
    runs = campaign.runs
    near = (np.linalg.norm(runs.u, axis=1) < campaign.index + NEAR) & (runs.margins < 0)
    overlooked = campaign.guide.plainly_safe(runs.u[near], campaign.index)
    if len(scouts.upsets) < scouts.enough:
        return [
            f"Only {len(scouts.upsets)} of the {scouts.enough} runs that look for other failure "
            f"modes were made. One that was missed could outweigh the rest. {MORE}"
        ]
    if not scouts.clear or overlooked.any():
        return [
            "Some runs crossed the limit state where the guide expects none to. A mode may be "
            f"missed, and could matter as much as those that were counted. {MORE}"
        ]
    return []


def _of_errors(campaign: Campaign, count: PooledCount) -> list[str]:
    share = count.share(np.isnan(count.run.outputs))
    if share <= NEGLIGIBLE:
        return []
    side = "failures" if campaign.runs.side > 0 else "survivals"
    return [
        f"Runs in which the model gave no number were counted as {side}, and make up {share:.1%} "
        f"of them. Make the model answer there. The first error: {campaign.runs.limit.errors[0]}"
    ]
