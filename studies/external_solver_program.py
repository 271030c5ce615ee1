"""Stands in for a licensed solver: Bishop's method on one circle, from an input deck to a listing.

It knows nothing of otdam. Usage: external_solver_program.py DECK LISTING LOG
"""

import math
import sys

deck, listing, log = sys.argv[1:]
with open(deck) as lines:
    cards = [line.split() for line in lines if line.strip() and not line.startswith("*")]
given = {card[0]: [float(word) for word in card[1:]] for card in cards if card[0] != "SLICE"}
slices = [[float(word) for word in card[1:]] for card in cards if card[0] == "SLICE"]
height, length = given["SLOPE"]
xc, _, radius = given["CIRCLE"]
unit_weight = given["SOIL"][0]
friction = math.tan(math.radians(given["SOIL"][1]))
width = slices[1][0] - slices[0][0]

factor = 1.0
previous = 0.0
with open(listing, "w") as out:
    while abs(factor - previous) > 1e-9:
        resisting = driving = 0.0
        for x, y, cohesion in slices:
            weight = unit_weight * width * (height * min(max(1 - x / length, 0), 1) - y)
            sin = (xc - x) / radius
            m_alpha = math.sqrt(1 - sin**2) + sin * friction / factor
            resisting += (cohesion * width + weight * friction) / m_alpha
            driving += weight * sin
        previous = factor
        factor = resisting / driving
        print(f"ITERATION   FACTOR OF SAFETY = {factor:.9E}", file=out)
with open(log, "a") as out:
    print(factor, file=out)
