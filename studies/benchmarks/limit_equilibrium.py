"""ACADS 1(a) against xslope and pyslope, and the cost of a curved envelope, in CPU time.

It needs the peers: pip install "otdam[benchmarks]".
"""

import xslope_peer
from workloads import ACADS, acads, cost, pyslope, timed, with_options

import otdam


def search_from_nothing(shift):
    """A section of its own, so that nothing but compiled code is reused."""
    soil = otdam.Material("soil", 20, otdam.MohrCoulomb(3, 19.6))
    dam = otdam.EmbankmentDam([otdam.Zone(soil, [(x + shift, y) for x, y in ACADS])])
    otdam.LimitEquilibrium(dam, method="bishop", face="upstream").solve()


def rockfill(strength):
    """The 200 m dam of Wu et al. 2013, with both numbers of its strength law random."""
    zone = otdam.Zone(
        otdam.Material("fill", 22, strength), [(0, 0), (280, 200), (290, 200), (570, 0)]
    )
    inputs = {f"fill.{k}": otdam.lognormal(v, cov=0.03) for k, v in strength.parameters.items()}
    return otdam.Problem(otdam.LimitEquilibrium(otdam.EmbankmentDam([zone])), inputs)


def row(work, ratio, seconds):
    print(f"| {work} | {ratio} ({1e3 * seconds:.3g} ms) |", flush=True)


def against_the_peers():
    slope = xslope_peer.slope(ACADS[2:], [(ACADS, 20, 3, 19.6)])
    theirs = timed(xslope_peer.least_circle, slope, "mprice", (35, 50), 26)
    ours = cost(with_options(acads(), method="morgenstern-price"))
    row("a realisation, Morgenstern-Price", f"{theirs / ours:,.0f} x xslope", ours)
    ours = min(timed(search_from_nothing, shift) for shift in range(1, 6))
    row("one search, from the polygon on", f"{pyslope() / ours:.0f} x pyslope", ours)


def curved_envelopes():
    straight = cost(rockfill(otdam.MohrCoulomb(110, 42.5)))
    for law in (otdam.Duncan(53, 10), otdam.PowerLaw(2.5, 0.85)):
        curved = cost(rockfill(law))
        row(type(law).__name__, f"{curved / straight:.1f} x the cost of Mohr-Coulomb", curved)


if __name__ == "__main__":
    print("| work | measured |\n|---|---|")
    against_the_peers()
    curved_envelopes()
