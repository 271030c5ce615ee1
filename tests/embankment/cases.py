"""Published embankment cases, and a builder for their dam and load.

Inputs and published values are quoted from the xslope documentation and repository (Cho's from
the neopz repository); the originals were not opened. Imperial cases are converted to m and kPa.
``expected`` holds the values of an independent program run on these very inputs, which the tests
compare with: 0.5 % on a given surface, 1 % on a search, 2 % with computed seepage.
"""

from dataclasses import dataclass, field
from typing import Any

from otdam import (
    EmbankmentDam,
    LoadCase,
    Material,
    MohrCoulomb,
    PiezometricLine,
    PorePressureRatio,
    PowerLaw,
    RapidDrawdown,
    SteadySeepage,
    Zone,
)


@dataclass(frozen=True)
class Case:
    """``zones`` pairs a material's name with "x y, x y, ..."; methods are named as in otdam."""

    source: str
    materials: list[Material]
    zones: list[tuple[str, str]]
    face: str | None
    expected: dict[str, float]
    published: dict[str, dict[str, float]]
    load: LoadCase = field(default_factory=LoadCase)
    circle: tuple[float, float, float] | None = None
    polyline: list[tuple[float, float]] | None = None
    water_unit_weight: float = 9.81

    @property
    def dam(self) -> EmbankmentDam:
        named = {material.name: material for material in self.materials}
        zones = [Zone(named[name], points(corners)) for name, corners in self.zones]
        return EmbankmentDam(zones, self.water_unit_weight)


def points(text: str) -> list[Any]:
    """The points written as "x y, x y, ..."."""
    return [tuple(map(float, pair.split())) for pair in text.split(",")]


def build(name: str) -> tuple[EmbankmentDam, LoadCase]:
    """The dam and the load of a case."""
    return CASES[name].dam, CASES[name].load


# fmt: off
CASES = {
    "acads_1a": Case(
        "ACADS 1(a), Giam & Donald 1989; Slide2 problem 1; SLOPE/W manual 2.1.",
        materials=[Material("soil", 20.0, MohrCoulomb(3.0, 19.6))],
        zones=[("soil", "20 20, 70 20, 70 35, 50 35, 30 25, 20 25")],
        face="upstream",
        expected={"bishop": 0.985, "spencer": 0.984, "morgenstern-price": 0.984},
        published={"Slide2": {"bishop": 0.987},
                   "SLOPE/W": {"bishop": 0.963},
                   "ACADS referee": {"unspecified": 1.0},
                   "xslope docs": {"bishop": 0.985, "spencer": 0.984, "morgenstern-price": 0.984}},
    ),
    "acads_1c": Case(
        "ACADS 1(c), Giam & Donald 1989; Slide2 verification manual problem 3.",
        materials=[Material("soil1", 19.5, MohrCoulomb(0.0, 38)),
                   Material("soil2", 19.5, MohrCoulomb(5.3, 23)),
                   Material("soil3", 19.5, MohrCoulomb(7.2, 20))],
        zones=[("soil1", "30 25, 40 27, 50 29, 54 31, 90 31, 90 35, 50 35"),
               ("soil2", "40 27, 52 24, 90 24, 90 31, 54 31, 50 29"),
               ("soil3", "0 20, 90 20, 90 24, 52 24, 40 27, 30 25, 0 25")],
        face="upstream",
        expected={"bishop": 1.4005, "spencer": 1.373, "morgenstern-price": 1.374},
        published={"Slide2": {"bishop": 1.405, "spencer": 1.375, "morgenstern-price": 1.374},
                   "SLOPE/W": {"bishop": 1.414, "morgenstern-price": 1.382},
                   "ACADS referee": {"unspecified": 1.39}},
    ),
    "acads_1d": Case(
        "ACADS 1(d), Giam & Donald 1989; Slide2 verification manual problem 4.",
        materials=[Material("soil1", 19.5, MohrCoulomb(0.0, 38)),
                   Material("soil2", 19.5, MohrCoulomb(5.3, 23)),
                   Material("soil3", 19.5, MohrCoulomb(7.2, 20))],
        zones=[("soil1", "30 25, 40 27, 50 29, 54 31, 90 31, 90 35, 50 35"),
               ("soil2", "40 27, 52 24, 90 24, 90 31, 54 31, 50 29"),
               ("soil3", "0 20, 90 20, 90 24, 52 24, 40 27, 30 25, 0 25")],
        load=LoadCase(kh=0.15),
        face="upstream",
        expected={"bishop": 1.0114, "spencer": 0.99, "morgenstern-price": 0.988},
        published={"Slide2": {"bishop": 1.016, "spencer": 0.991, "morgenstern-price": 0.989},
                   "SLOPE/W": {"bishop": 1.02, "morgenstern-price": 0.989},
                   "ACADS referee": {"unspecified": 1.0}},
    ),
    "acads_2a_talbingo": Case(
        "ACADS 2(a), Talbingo dam; Slide2 verification manual problem 5.",
        materials=[Material("rockfill", 20.4, MohrCoulomb(0.0, 45)),
                   Material("transition", 20.4, MohrCoulomb(0.0, 45)),
                   Material("filter", 20.4, MohrCoulomb(0.0, 45)),
                   Material("core", 18.1, MohrCoulomb(85.0, 23))],
        zones=[("rockfill", "0 0, 315.5 162, 302.2 130.6, 168.1 0"),
               ("transition", "315.5 162, 319.5 162, 311.9 130.6, 200.7 0, 168.1 0, 302.2 130.6"),
               ("core", "319.5 162, 321.6 162, 328.8 146.1, 331.3 130.6, 307.1 0, 200.7 0, 311.9 "
                        "130.6"),
               ("filter", "321.6 162, 327.6 162, 331.3 146.1, 333.7 130.6, 310.7 0, 307.1 0, "
                          "331.3 130.6, 328.8 146.1"),
               ("transition", "327.6 162, 347 130.6, 372.4 0, 310.7 0, 333.7 130.6, 331.3 146.1"),
               ("rockfill", "327.6 162, 386.9 130.6, 394.1 130.6, 453.4 97.9, 460.6 97.9, 515 "
                            "65.3, 521.1 65.3, 577.9 31.4, 585.1 31.4, 648 0, 372.4 0, 347 130.6")],
        face="upstream",
        expected={"bishop": 1.9476, "spencer": 1.949},
        published={"Slide2": {"bishop": 1.948, "spencer": 1.948, "morgenstern-price": 1.948},
                   "SLOPE/W": {"bishop": 1.951},
                   "ACADS referee": {"unspecified": 1.95}},
    ),
    "acads_3a_weak_layer": Case(
        "ACADS 3(a); Slide2 problem 7; SLOPE/W manual 2.7.",
        materials=[Material("soil", 18.84, MohrCoulomb(28.5, 20)),
                   Material("weak", 18.84, MohrCoulomb(0.0, 10))],
        zones=[("soil", "20 27, 84 27, 84 40, 67.5 40, 43 27.75, 20 27.75"),
               ("weak", "20 26.5, 84 26.5, 84 27, 20 27"),
               ("soil", "20 20, 84 20, 84 26.5, 20 26.5")],
        load=LoadCase(pore_pressure=PiezometricLine(
                          points("20 26.5, 84 26.5"))),
        face="upstream",
        expected={"spencer": 1.258},
        published={"Slide2": {"spencer": 1.246, "morgenstern-price": 1.275},
                   "SLOPE/W": {"bishop": 1.269, "morgenstern-price": 1.261},
                   "ACADS referee": {"unspecified": 1.26},
                   "xslope docs": {"spencer": 1.258, "morgenstern-price": 1.248}},
    ),
    "acads_3b_weak_layer": Case(
        "ACADS 3(b); Slide2 verification manual problem 8.",
        materials=[Material("soil", 18.84, MohrCoulomb(28.5, 20)),
                   Material("weak", 18.84, MohrCoulomb(0.0, 10))],
        zones=[("soil", "20 27, 84 27, 84 40, 67.5 40, 43 27.75, 20 27.75"),
               ("weak", "20 26.5, 84 26.5, 84 27, 20 27"),
               ("soil", "20 20, 84 20, 84 26.5, 20 26.5")],
        load=LoadCase(pore_pressure=PiezometricLine(
                          points("20 26.5, 84 26.5"))),
        face="upstream",
        polyline=points("41.85 27.75, 44 26.5, 63.5 27, 73.31 40"),
        expected={"spencer": 1.276, "morgenstern-price": 1.26},
        published={"Slide2": {"spencer": 1.277, "morgenstern-price": 1.262},
                   "SLOPE/W": {"bishop": 1.259, "morgenstern-price": 1.261},
                   "ACADS referee": {"unspecified": 1.34}},
    ),
    "arai_tagyo_1": Case(
        "Arai & Tagyo 1985 example 1; Slide2 problem 14; SLOPE/W manual 2.11.",
        materials=[Material("soil", 18.82, MohrCoulomb(41.65, 15))],
        zones=[("soil", "0 0, 66 0, 66 35, 48 35, 18 15, 0 15")],
        face="upstream",
        expected={"bishop": 1.404, "spencer": 1.402, "morgenstern-price": 1.401},
        published={"SLOPE/W": {"bishop": 1.417, "morgenstern-price": 1.414},
                   "Arai & Tagyo": {"unspecified": 1.451},
                   "xslope docs": {"bishop": 1.404, "spencer": 1.402, "morgenstern-price": 1.401}},
    ),
    "charles_soares_power": Case(
        "Jiang, Baker & Yamagami 2003 / Charles & Soares 1984; Slide2 verification manual problem"
        " 41.",
        materials=[Material("soil", 20.0, PowerLaw(1.4, 0.8))],
        zones=[("soil", "0 0, 93 0, 93 10, 85 10, 5 30, 0 30")],
        load=LoadCase(pore_pressure=PorePressureRatio(0.3)),
        face="downstream",
        expected={"bishop": 1.668, "spencer": 1.67, "morgenstern-price": 1.669},
        published={"Charles & Soares": {"bishop": 1.66},
                   "Slide2": {"bishop": 1.656},
                   "Perry": {"unspecified": 1.67},
                   "xslope docs": {"bishop": 1.668, "spencer": 1.67}},
    ),
    "cho_2010_1_undrained": Case(
        "Cho 2010 (JGGE 136(7) 975-984) example 1.",
        materials=[Material("soil", 20.0, MohrCoulomb(23.0, 0))],
        zones=[("soil", "0 0, 30 0, 30 5, 20 5, 10 10, 0 10")],
        face="downstream",
        expected={"bishop": 1.354,
                  "spencer": 1.354,
                  "morgenstern-price": 1.354,
                  "pf": 0.081,
                  "mean_fs": 1.263,
                  "std_fs": 0.201},
        published={"Cho": {"bishop": 1.356, "pf": 0.079},
                   "Vargas Ceron et al. (limit analysis)": {"pf": 0.065}},
    ),
    "duncan_wright_core_dam_seepage": Case(
        "Duncan & Wright 2005 Fig. 7.24, thick-core dam; Slide2 verification manual problem 77.",
        materials=[Material("shell", 21.9922449, MohrCoulomb(0.0, 38), permeability=5.09016e-06),
                   Material("core", 18.8504957, MohrCoulomb(0.0, 20), permeability=5.09016e-08)],
        zones=[("shell", "0 38.7096, 89.535 38.7096, 181.4322 99.9744, 196.6722 99.9744, 288.5694"
                         " 38.7096, 378.1044 38.7096, 201.2442 103.0224, 176.8602 103.0224"),
               ("core", "89.535 38.7096, 288.5694 38.7096, 196.6722 99.9744, 181.4322 99.9744")],
        load=LoadCase(reservoir_level=96.012, pore_pressure=SteadySeepage()),
        face="downstream",
        circle=(309.193082, 206.611423, 167.901823),
        water_unit_weight=9.80225774,
        expected={"bishop": 1.653, "spencer": 1.724, "morgenstern-price": 1.734},
        published={"Slide2": {"bishop": 1.658, "spencer": 1.724},
                   "Duncan & Wright": {"bishop": 1.62, "spencer": 1.69}},
    ),
    "duncan_wright_submerged": Case(
        "Duncan & Wright 2005 Fig. 6.27; Slide2 verification manual problem 70.",
        materials=[Material("soil", 20.1071954, MohrCoulomb(4.7880259, 20))],
        zones=[("soil", "0 0, 42.672 0, 42.672 13.716, 32.004 13.716, 9.144 4.572, 0 4.572")],
        load=LoadCase(reservoir_level=22.86,
                      pore_pressure=PiezometricLine(
                          points("0 22.86, 42.672 22.86"))),
        face="upstream",
        water_unit_weight=9.80225774,
        expected={"bishop": 1.5966, "spencer": 1.594, "morgenstern-price": 1.594},
        published={"Slide2": {"bishop": 1.603, "spencer": 1.599},
                   "Duncan & Wright": {"unspecified": 1.6}},
    ),
    "fredlund_krahn_dry": Case(
        "Fredlund & Krahn 1977; Slide2 verification manual problem 21.",
        materials=[Material("soil", 18.8504957, MohrCoulomb(28.7281554, 20))],
        zones=[("soil", "0 0, 54.864 0, 54.864 6.096, 42.672 6.096, 18.288 18.288, 0 18.288")],
        face="downstream",
        circle=(36.576, 27.432, 24.384),
        water_unit_weight=9.80225774,
        expected={"bishop": 2.0756, "spencer": 2.072, "morgenstern-price": 2.071},
        published={"Fredlund & Krahn": {"bishop": 2.08, "spencer": 2.073,
                                        "morgenstern-price": 2.076},
                   "Slide2": {"bishop": 2.079, "spencer": 2.075, "morgenstern-price": 2.075}},
    ),
    "fredlund_krahn_piezo": Case(
        "Fredlund & Krahn 1977; Slide2 verification manual problem 21.",
        materials=[Material("soil", 18.8504957, MohrCoulomb(28.7281554, 20))],
        zones=[("soil", "0 0, 54.864 0, 54.864 6.096, 42.672 6.096, 18.288 18.288, 0 18.288")],
        load=LoadCase(pore_pressure=PiezometricLine(
                          points("0 12.192, 42.672 6.096, 54.864 6.096"))),
        face="downstream",
        circle=(36.576, 27.432, 24.384),
        water_unit_weight=9.80225774,
        expected={"bishop": 1.829, "spencer": 1.828, "morgenstern-price": 1.827},
        published={"Fredlund & Krahn": {"bishop": 1.834, "spencer": 1.83,
                                        "morgenstern-price": 1.832},
                   "Slide2": {"bishop": 1.833, "spencer": 1.831, "morgenstern-price": 1.831}},
    ),
    "fredlund_krahn_ru": Case(
        "Fredlund & Krahn 1977; Slide2 verification manual problem 21.",
        materials=[Material("soil", 18.8504957, MohrCoulomb(28.7281554, 20))],
        zones=[("soil", "0 0, 54.864 0, 54.864 6.096, 42.672 6.096, 18.288 18.288, 0 18.288")],
        load=LoadCase(pore_pressure=PorePressureRatio(0.25)),
        face="downstream",
        circle=(36.576, 27.432, 24.384),
        water_unit_weight=9.80225774,
        expected={"bishop": 1.7592, "spencer": 1.757, "morgenstern-price": 1.757},
        published={"Fredlund & Krahn": {"bishop": 1.766, "spencer": 1.761,
                                        "morgenstern-price": 1.764},
                   "Slide2": {"bishop": 1.763, "spencer": 1.76, "morgenstern-price": 1.76}},
    ),
    "griffiths_lane_1": Case(
        "Griffiths & Lane 1999 (Geotechnique 49(3)) example 1.",
        materials=[Material("soil", 20.0, MohrCoulomb(10.0, 20),
                            young_modulus=1e5, poisson_ratio=0.3)],
        zones=[("soil", "0 0, 32 0, 12 10, 0 10")],
        face="downstream",
        expected={"bishop": 1.3781, "spencer": 1.376, "morgenstern-price": 1.376},
        published={"Griffiths & Lane": {"strength_reduction": 1.4},
                   "Bishop & Morgenstern chart": {"bishop": 1.38},
                   "xslope docs": {"strength_reduction": 1.37}},
    ),
    "griffiths_lane_6_dam_full": Case(
        "Griffiths & Lane 1999 (Geotechnique 49(3)) example 6.",
        materials=[Material("soil", 18.2, MohrCoulomb(13.8, 37),
                            young_modulus=1e5, poisson_ratio=0.3)],
        zones=[("soil", "0 0, 191.4 0, 191.4 7.3, 157.9 7.3, 107.13 28.6, 99.83 28.6, 33.5 7.3, 0"
                        " 7.3")],
        load=LoadCase(reservoir_level=24.4,
                      pore_pressure=PiezometricLine(
                          points("0 24.4, 86.751 24.4, 157.9 7.3, 191.4 7.3"))),
        face="downstream",
        expected={"bishop": 1.9077, "spencer": 1.916, "morgenstern-price": 1.916},
        published={"Griffiths & Lane": {"strength_reduction": 1.9, "limit_equilibrium": 1.9},
                   "xslope docs": {"strength_reduction": 1.87, "spencer": 1.916}},
    ),
    "li_lumb_reliability": Case(
        "Li & Lumb 1987 / Hassan & Wolff 1999; Slide2 verification manual problem 36.",
        materials=[Material("soil", 18.0, MohrCoulomb(18.0, 30))],
        zones=[("soil", "0 0, 20 0, 20 15, 15 15, 5 5, 0 5")],
        load=LoadCase(pore_pressure=PorePressureRatio(0.2)),
        face="upstream",
        expected={"bishop": 1.3335,
                  "spencer": 1.331,
                  "morgenstern-price": 1.329,
                  "beta_lognormal": 2.246},
        published={"Hassan & Wolff": {"bishop": 1.334, "beta_lognormal": 2.336},
                   "Slide2": {"bishop": 1.34, "beta_lognormal": 2.482}},
    ),
    "morgenstern_drawdown_half": Case(
        "Morgenstern 1963 drawdown chart; Slide2 verification manual problem 101.",
        materials=[Material("soil", 19.6045155, MohrCoulomb(14.9386408, 30))],
        zones=[("soil", "0 0, 113.6904 0, 113.6904 30.48, 91.44 30.48")],
        load=LoadCase(reservoir_level=15.24,
                      pore_pressure=PiezometricLine(
                          points("0 15.24, 45.72 15.24, 91.44 30.48, 113.6904 30.48"))),
        face="upstream",
        water_unit_weight=9.80225774,
        expected={"bishop": 1.4158, "spencer": 1.422, "morgenstern-price": 1.422},
        published={"Slide2": {"bishop": 1.417}, "Morgenstern chart": {"bishop": 1.41}},
    ),
    "seepage_clement_square": Case(
        "Clement, Wise, Molz & Wen 1996; Slide2 groundwater manual problem 10.",
        materials=[Material("soil", 20, MohrCoulomb(0, 30), permeability=1.1574e-05)],
        zones=[("soil", "0 0, 10 0, 10 2, 10 10, 0 10")],
        load=LoadCase(reservoir_level=10.0,
                      tailwater_level=2.0,
                      pore_pressure=SteadySeepage()),
        face=None,
        expected={"discharge": 6.071e-05, "exit_elevation": 4.75},
        published={"Clement et al.": {"discharge": 6.076e-05, "exit_elevation": 4.8},
                   "Slide2": {"discharge": 6.066e-05, "exit_elevation": 5.0}},
    ),
    "usace_g_rapid_drawdown": Case(
        "USACE EM 1110-2-1902 appendix G; Slide2 verification manual problem 96.",
        materials=[Material("soil", 21.2068076, MohrCoulomb(0.0, 30),
                            undrained_strength=MohrCoulomb(66.0268771, 18.2))],
        zones=[("soil", "0 0, 115.824 0, 115.824 33.528, 95.0976 33.528, 67.6656 22.5552")],
        load=LoadCase(reservoir_level=7.3152,
                      pore_pressure=RapidDrawdown(31.3944, method="three-stage")),
        face="upstream",
        circle=(51.6636, 64.008, 64.008),
        water_unit_weight=9.80225774,
        expected={"three_stage_bishop": 1.432, "three_stage_spencer": 1.435},
        published={"Slide2": {"three_stage": 1.443}, "USACE": {"three_stage": 1.44}},
    ),
}
# fmt: on


def guo(kh: float = 0.15) -> tuple[EmbankmentDam, LoadCase]:
    """The fill of Guo, Dias and Pan (2019) on a rigid base, with its drain."""
    fill = Material("fill", 20, MohrCoulomb(8.9, 34.8), permeability=5e-5)
    dam = EmbankmentDam([Zone(fill, points("0 0, 93.2 0, 57.2 16, 47.2 16"))])
    seepage = SteadySeepage(drains=[points("65.2 0, 93.2 0")])
    return dam, LoadCase(reservoir_level=11.88, pore_pressure=seepage, kh=kh)
