"""Published minima over non-circular surfaces.

Sections and values are quoted from the verification cases of xslope and cSlope, which take them
from the Slide2 verification manual; the originals were not opened. ``expected`` is Slide2's
optimised Spencer factor, or for ACADS 3(a) and Arai and Tagyo's slope the middle of the published
range. The cases of ``BOUNDED`` have no one figure to match.
"""

from dataclasses import replace

import numpy as np
import shapely

from otdam import (
    EmbankmentDam,
    LoadCase,
    Material,
    MohrCoulomb,
    PiezometricLine,
    PorePressureRatio,
    TensionCrack,
    Zone,
)
from tests.embankment.cases import CASES, Case, points


def soils(*rows):
    """Materials "a", "b", ... from (unit weight, cohesion, friction angle)."""
    return [Material("abcd"[i], row[0], MohrCoulomb(*row[1:])) for i, row in enumerate(rows)]


def guo_griffiths(foundation, spencer):
    """Undrained clay of 60 kPa on a stronger one. The slide turns shallow above 90 kPa."""
    return Case(
        "Guo & Griffiths 2020; Slide2 problem 103",
        soils((20, 60, 0), (20, foundation, 0)),
        [("a", "0 18, 72 18, 36 36, 0 36"), ("b", "0 0, 90 0, 90 18, 0 18")],
        "downstream",
        {"spencer": spencer},
        {},
    )


NON_CIRCULAR = {
    "acads_3a_weak_layer": replace(CASES["acads_3a_weak_layer"], expected={"spencer": 1.255}),
    "arai_tagyo_2": Case(
        "Arai & Tagyo 1985 example 2; Slide2 problem 15",
        soils((18.82, 29.4, 12), (18.82, 9.8, 5), (18.82, 294, 40)),
        [
            ("a", "24 19, 72 35, 48 35"),
            ("b", "0 3, 96 35, 72 35, 24 19, 18 15, 0 15"),
            ("c", "0 3, 96 3, 96 35"),
        ],
        "upstream",
        {"spencer": 0.41},
        {"Greco, Kim et al.": {"least": 0.39, "most": 0.43}},
    ),
    "yamagami_ueta": Case(
        "Yamagami & Ueta 1988; Slide2 problem 17",
        soils((17.64, 9.8, 10)),
        [("a", "0 0, 25 0, 25 10, 15 10, 5 5, 0 5")],
        "upstream",
        {"spencer": 1.325},
        {"Yamagami & Ueta": {"spencer": 1.339}, "Greco": {"spencer": 1.33}},
    ),
    "baker_ru": Case(
        "Baker 1980; Slide2 problem 18",
        soils((18, 10.8, 40)),
        [("a", "0 0, 80 0, 80 10, 70 10, 10 40, 0 40")],
        "downstream",
        {"spencer": 1.010},
        {"Baker": {"spencer": 1.02}},
        LoadCase(pore_pressure=PorePressureRatio(0.5)),
    ),
    "greco_4": Case(
        "Greco 1996 example 4; Slide2 problem 19",
        soils((20.38, 49, 29), (17.64, 0, 30), (20.38, 7.84, 20), (17.64, 0, 30)),
        [
            ("a", "60 40, 260 40, 260 70, 200 100, 180 100"),
            ("b", "0 35, 260 35, 260 40, 0 40"),
            ("c", "0 26, 260 26, 260 35, 0 35"),
            ("d", "0 0, 260 0, 260 26, 0 26"),
        ],
        "upstream",
        {"spencer": 1.398},
        {"Greco": {"least": 1.40, "most": 1.42}},
    ),
    "chen_shao_seam": Case(
        "Chen & Shao 1988; Greco 1996 example 5; Slide2 problem 20",
        soils((20, 9.8, 35), (19, 58.8, 25), (21.5, 19.8, 30), (21.5, 9.8, 16)),
        [
            ("a", "100 40, 145 70, 240 70, 240 55, 190 55"),
            ("b", "75 30, 95 40, 100 40, 190 55, 240 55, 240 30"),
            ("c", "0 20, 55 20, 75 30, 240 30, 240 16.5, 150 15.5, 0 0.5"),
            ("d", "0 0.5, 150 15.5, 240 16.5, 240 16, 150 15, 0 0"),
        ],
        "upstream",
        {"spencer": 1.010},
        {"Chen & Shao": {"least": 1.01, "most": 1.03}, "Greco": {"least": 0.973, "most": 1.1}},
        LoadCase(pore_pressure=PiezometricLine(points("55 20, 95 40, 100 40, 190 55"))),
    ),
    "guo_griffiths_84": guo_griffiths(84, 1.215),
    "guo_griffiths_90": guo_griffiths(90, 1.290),
    "guo_griffiths_96": guo_griffiths(96, 1.315),
    "loukidis_2": Case(
        "Loukidis, Bandini & Salgado 2003 example 2; Slide2 problem 63",
        soils((17, 4, 30), (19, 25, 15), (19, 15, 45)),
        [
            ("a", "74.7 41.08, 150 44.5, 150 55, 109.5 55"),
            ("b", "35.8 27.9, 150 33.09, 150 44.5, 74.7 41.08, 72 40, 60 40"),
            ("c", "-30 -25, 150 -25, 150 33.09, 35.8 27.9, 20 20, -30 20"),
        ],
        "upstream",
        {"spencer": 0.991},
        {"Loukidis et al.": {"limit analysis": 1.0}},
        LoadCase(kh=0.155),
    ),
}

BOUNDED = {
    "james_bay": Case(
        "James Bay dyke, Duncan & Wright 2005; Slide2 problem 75",
        soils((20, 0, 30), (20, 41, 0), (18.8, 34.5, 0), (20.3, 31.2, 0)),
        [
            ("a", "-17 19, 132 19, 114 25, 58 25, 40 31, -17 31"),
            ("b", "-17 15, 168 15, 168 19, -17 19"),
            ("c", "-17 7, 168 7, 168 15, -17 15"),
            ("d", "-17 0, 168 0, 168 7, -17 7"),
        ],
        "downstream",
        {},
        {"Slide2": {"least": 1.11, "most": 1.16}, "Duncan & Wright": {"spencer": 1.17}},
    ),
    "griffiths_lane_3": Case(
        "Griffiths & Lane 1999 example 3, the layer at a fifth of the clay's strength",
        soils((20, 50, 0), (20, 10, 0)),
        [
            ("a", "8 20, 36 6, 48 6, 52 10, 40 10, 20 20"),
            ("b", "6 20, 38 4, 48 4, 54 10, 52 10, 48 6, 36 6, 8 20"),
            ("a", "0 0, 60 0, 60 10, 54 10, 48 4, 38 4, 6 20, 0 20"),
        ],
        "downstream",
        {},
        {"Griffiths & Lane, wedges": {"least": 0.45, "most": 0.50}, "xslope": {"spencer": 0.462}},
    ),
    "pockoski_duncan_3": Case(
        "Pockoski & Duncan 2000 slope 3, converted from feet; Slide2 problem 57",
        soils((20.421, 14.364, 35), (20.421, 0, 25)),
        [
            ("a", "0 1.524, 82.296 1.524, 82.296 19.812, 59.436 19.812, 21.336 4.572, 0 4.572"),
            ("b", "0 0, 82.296 0, 82.296 1.524, 0 1.524"),
        ],
        "upstream",
        {},
        {"Slide2": {"circles": 1.422, "circles cut off at the base": 1.400}},
        LoadCase(pore_pressure=PiezometricLine(points("21.336 4.572, 59.436 16.764"))),
    ),
    "baker_leshchinsky": Case(
        "Baker & Leshchinsky 2001; Slide2 problem 42",
        soils((21.5, 0, 40), (20, 20, 20), (24, 200, 45)),
        [
            ("a", "0 0, 110 0, 88 16, 110 49, 130 49, 152 18, 130 0, 265 0, 130 54, 110 54"),
            ("b", "110 0, 130 0, 152 18, 130 49, 110 49, 88 16"),
            ("c", "0 -10, 265 -10, 265 0, 0 0"),
        ],
        "downstream",
        {},
        {"Baker & Leshchinsky": {"spencer": 1.91}, "Slide2": {"spencer": 1.877}},
        LoadCase(
            tailwater_level=30,
            pore_pressure=PiezometricLine(
                points("0 0, 15.82 2.04, 86.72 6.05, 88 16, 110 22.3, 130 25.8, 145 30, 265 30")
            ),
        ),
    ),
}

CRACKS = {"pockoski_duncan_3": TensionCrack(1.829), "baker_leshchinsky": TensionCrack(5)}
"""The dry cracks of the published analyses."""


def seamed_slope(seed):
    """A random slope, perhaps wet or shaken, cut by two dipping seams of random strength."""
    random = np.random.default_rng(seed)
    toe = 40 + 20 * random.uniform(1, 3)
    outline = shapely.Polygon(
        [(0, -15), (toe + 50, -15), (toe + 50, 0), (toe, 0), (40, 20), (0, 20)]
    )
    strengths = [(random.uniform(5, 40), random.uniform(20, 38))]
    strengths += [(random.uniform(0, 10), random.uniform(8, 22)) for _ in range(2)]
    materials, zones = soils(*((20, *strength) for strength in strengths)), []
    for weak in materials[1:]:
        x = np.array([-10, toe + 60])
        y = random.uniform(-10, 5) - random.uniform(-0.05, 0.35) * (x - toe)
        band = shapely.LineString(np.column_stack([x, y])).buffer(random.uniform(0.05, 0.6))
        zones += [(weak, part) for part in shapely.get_parts(outline & band)]
        outline -= band
    zones += [(materials[0], part) for part in shapely.get_parts(outline)]
    dam = EmbankmentDam([Zone(m, part.exterior.coords) for m, part in zones if part.area > 0])
    line = PiezometricLine([(30, 12), (toe, 0)]) if seed % 2 else None
    return dam, LoadCase(pore_pressure=line, kh=0.15 * (seed % 3 == 0))


def clay_slope(run, depth):
    """An undrained slope 10 m high, at ``run`` to 1, on a rigid base ``depth`` below its toe."""
    toe = 30 + 10 * run
    outline = [(0, -depth), (toe + 30, -depth), (toe + 30, 0), (toe, 0), (30, 10), (0, 10)]
    return EmbankmentDam([Zone(soils((20, 30, 0))[0], outline)])
