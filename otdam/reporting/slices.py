"""The slices of a surface, under symbols short enough for all their columns to fit a page."""

from otdam.embankment.limit_equilibrium.solution import LimitEquilibriumSolution
from otdam.reporting.blocks import WHOLE, TableBlock, noted

# In the order of the page: each column's symbol, and its meaning.
COLUMNS = {
    "x": ("x", ""),
    "y": ("y", ""),
    "width": ("b", "width"),
    "inclination": (
        "\N{GREEK SMALL LETTER ALPHA}",
        "the base's inclination, positive down the slide",
    ),
    "material": ("material", ""),
    "weight": ("W", "weight of the soil"),
    "surcharge_down": ("Qv", "load on the ground, down"),
    "surcharge_forward": ("Qh", "load on the ground, forward"),
    "pond_down": ("Pv", "weight of standing water"),
    "pond_forward": ("Ph", "its push forward, on the top and on the sides below its level"),
    "earthquake_down": ("Kv", "earthquake, down"),
    "earthquake_forward": ("Kh", "earthquake, forward"),
    "moment": ("M", "moment of the loads about (x, y), positive where it drives"),
    "pore_pressure": ("u", "pore pressure"),
    "cohesion": ("c", "cohesion in use"),
    "friction_angle": ("φ", "friction angle in use"),
    "normal_stress": ("\N{GREEK SMALL LETTER SIGMA}\N{PRIME}", "effective normal stress"),
    "shear_stress": ("τ", "strength over the factor of safety"),
    "thrust": ("E", "thrust on the lower side"),
    "interslice_shear": ("X", "shear on that side, which holds the slice up"),
}
ADDED_LOADS = ("surcharge", "pond", "earthquake", "moment")
OPENING = (
    "From the top of the slide down, in m, degrees, kN/m and kPa. Forward is the way of the slide, "
    "and (x, y) the middle of the base."
)
SHEAR = {
    "spencer": "X = λ E.",
    "morgenstern-price": "X = λ f E, where f is half a sine wave over the width of the slide.",
}
EARLY = "Any standing water, load on the ground or earthquake acts in addition."


def slice_block(title: str, solution: LimitEquilibriumSolution) -> TableBlock:
    """Every force on every slice. A load that no slice carries has no column."""
    slices = solution.slices
    absent = [name for name in slices if name.startswith(ADDED_LOADS) and not slices[name].any()]
    shown = {name: said for name, said in COLUMNS.items() if name in slices and name not in absent}
    key = "; ".join(f"{symbol}: {meaning}" for symbol, meaning in shown.values() if meaning)
    notes = [OPENING, f"{key}."]
    if "thrust" in shown:
        notes.append(SHEAR[solution.method])
    if "moment" not in slices:  # The result was saved before slices held their loads.
        notes.append(EARLY)
    symbols = {name: symbol for name, (symbol, _) in shown.items()}
    return TableBlock(title, noted(slices[list(shown)], " ".join(notes)), WHOLE, symbols=symbols)
