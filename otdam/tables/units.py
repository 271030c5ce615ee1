"""The units that a table may name, and their size in otdam's own."""

import functools
import math
import re
import unicodedata
from decimal import Context, Decimal
from typing import NamedTuple

# Decimal arithmetic makes 0.0089 MPa exactly the float 8.9, as if it had been typed in kPa.
_EXACT = Context(prec=40)
_POUND = 4.4482216152605e-3
_FOOT = 0.3048
_GRAVITY = 9.80665

# A force over a length, an area or a volume, and a length over a time, need no entry here.
_SIZES: dict[str, dict[str, float]] = {
    "": {"- – 1 fraction ratio dimensionless unitless": 1, "% percent pct": 0.01, "‰": 0.001},
    "kPa": {
        "kpa kilopascal kilopascals": 1,
        "pa pascal pascals": 1e-3,
        "mpa megapascal megapascals": 1e3,
        "gpa": 1e6,
        "bar": 100,
        "atm": 101.325,
        "kg/cm2 ksc": 98.0665,
        "t/m2": _GRAVITY,
        "psf": _POUND / _FOOT**2,
        "tsf ton/ft2 tons/ft2 t/ft2": 2e3 * _POUND / _FOOT**2,
        "ksf": 1e3 * _POUND / _FOOT**2,
        "psi": _POUND / 0.0254**2,
        "ksi": 1e3 * _POUND / 0.0254**2,
    },
    "m": {
        "m metre metres meter meters masl mamsl maod msnm": 1,
        "mm millimetres millimeters": 1e-3,
        "cm centimetres centimeters": 1e-2,
        "km": 1e3,
        "ft feet foot": _FOOT,
        "in inch inches": 0.0254,
    },
    "kN/m³": {"kcf": 1e3 * _POUND / _FOOT**3, "pcf": _POUND / _FOOT**3},
    "kg/m³": {"kg/m3": 1, "t/m3 g/cm3 g/cc": 1e3},
    "degrees": {"degrees degree deg °": 1, "rad radian radians": 180 / math.pi, "gon": 0.9},
    "g": {"g": 1, "%g": 0.01, "m/s2": 1 / _GRAVITY, "cm/s2 gal": 0.01 / _GRAVITY},
    "kN": {"kn": 1, "mn": 1e3, "kip kips": 1e3 * _POUND, "lbf": _POUND},
    "years": {"years year yr yrs": 1},
    "1/year": {
        "1/year 1/yr 1/a 1/y /year /yr peryear peryr year-1 yr-1": 1,
        "%/year %/yr %peryear": 0.01,
    },
}


class Unit(NamedTuple):
    """A unit as a multiple of ``base``, the one that otdam works in."""

    base: str
    size: float = 1.0


_KNOWN = {
    spelling: Unit(base, size)
    for base, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_KNOWN[""] = Unit("")
# In a sentence these are ordinary words or letters far more often than units.
_WORDS = {"in", "bar", "foot", "gal", "kip", "mn", "pa", "km"}
# A word, after any digit, "in", "units:" or bracket that would lead up to a unit.
_LED_WORD = re.compile(r"(?i)(\d\s*|\bin\s+|\bunits?:\s*|[(\[])?([^\W\d](?:[\w/^]|(?<=sq)[. ])*)")
# Units spelt out, and systems of units whose force is not the kN.
_IN_WORDS = re.compile(
    r"(?i)\b(?!kilonewton|kn )\w+ per (square|cubic) \w+|\b(imperial|us customary)\b(?= units|$)"
    r"|\bunits?:[\w ,;-]*\b(tf?|tonnes?|m?n|kgf)\b(?!/)"
)
# "x 1000", "x10^-3" or "in thousands", but not "3 x 1000" or "50 mm x 100 mm".
_ALONE = r"(?<![\w.])(?<!\d )(?<!\d[cm]m )(?<!\d [cm]m )"
_SCALE = re.compile(
    rf"(?i){_ALONE}(x|\u00d7|\*|/|÷|(multiplied|divided) by|units of)"
    r" ?(1[,' ]?000(,?000)?|1e[-+]?\d+|10(\^|\*\*|e|[-\u2212])[-\u2212+(]*\d+|10[⁻¹²³⁴-⁹]+)"
    r"(?![\w.,]?\d|[ -]?(mm|y|runs|tests|samples))"
    rf"|{_ALONE}[x\u00d7] ?100?(?=\s*([),;]|$))"
    r"|\b(in|of) (hundred|thousand|million)(s|ths)\b|\('?000s?\)|\bin 1,?000'?s\b"
)
# The parts of any other quotient, in kN and in seconds. A mass per volume is a density instead.
_FORCES = {"n": 1e-3, "dan": 1e-2, "kn": 1, "mn": 1e3, "gn": 1e6, "tf": _GRAVITY}
_FORCES |= dict.fromkeys(("kgf", "kp"), _GRAVITY / 1e3)
_FORCES |= {"lb": _POUND, "lbs": _POUND, "lbf": _POUND, "kip": 1e3 * _POUND, "kips": 1e3 * _POUND}
_TIMES: dict[str, float] = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}
_TIMES |= {"d": 86400, "day": 86400} | dict.fromkeys(("yr", "year"), 365.25 * 86400)


def _spelling(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).casefold()
    plain = re.sub(r"[\s^.·*()\[\]]", "", plain.replace("\N{MINUS SIGN}", "-"))
    plain = re.sub(r"/sq(ft|in|[cm]?m)$", r"/\g<1>2", plain)
    plain = re.sub(r"^([cm]?m|ft)s-1$", r"\1/s", plain)
    return re.sub(r"^([a-z]+?)([cm]?m|s)-([23])$", r"\1/\2\3", plain)


def _quotient(spelling: str) -> Unit | None:
    """A force over a length, an area or a volume; or a length over a time."""
    over, _, under = spelling.partition("/")
    power = int(under[-1]) if under[-1:] in ("2", "3") else 1
    length = _KNOWN.get(under[:-1] if power > 1 else under, Unit(""))
    if over in _FORCES and length.base == "m":
        return Unit(("kN/m", "kPa", "kN/m³")[power - 1], _FORCES[over] / length.size**power)
    if under in _TIMES and _KNOWN.get(over, Unit("")).base == "m":
        return Unit("m/s", _KNOWN[over].size / _TIMES[under])
    return None


@functools.lru_cache(maxsize=1024)
def known(text: str) -> Unit | None:
    """The unit that a text names, in any letter case, or None."""
    spelling = _spelling(text)
    unit = _KNOWN.get(spelling) or _quotient(spelling)
    if unit is None:
        return None
    # Rounding would otherwise tell N/mm² from MPa.
    short = float(f"{unit.size:.10g}")
    return Unit(unit.base, short) if math.isclose(short, unit.size, rel_tol=1e-15) else unit


def without_datum(text: str) -> str:
    """The "ft" of "ft NAVD88" or the "m" of "m above sea level"; any other text as it is."""
    words = re.split(r"[\s,]+", text)
    lengths = [word for word in words if word != "in" and parse(word).base == "m"]
    rest = [word for word in words if word not in lengths]
    plain = all(re.fullmatch(r"[^\W\d][\w.\-]*|\d{2}|\d{4}", word) for word in rest)
    scaled = any(
        known(w) or w in ("per", *_TIMES) or re.fullmatch(r"x\d*|10+|s-\d", w) for w in rest
    )
    return lengths[0] if len(lengths) == 1 and plain and not scaled and not known(text) else text


def is_plainly_one(text: str) -> bool:
    """Whether a text has the form of a unit and of no word, be it known or not."""
    form = re.fullmatch(r"[a-z]{1,4}/[a-z]{1,4}[23]|[hkmg]pa|[kpt][sc]f", _spelling(text))
    return bool(form) or ("/" in text and known(text) is not None)


def is_imperial(text: str) -> bool:
    """Whether a known unit is one of feet and pounds."""
    found = re.search(r"f(ee|oo)?t|inch|lb|kip|^([pkt]s[fi]|[pk]cf|in)$", _spelling(text))
    return bool(found and known(text))


def parse(text: str) -> Unit:
    """Like ``known``, but an unknown unit stands for itself and converts to nothing else."""
    return known(text) or Unit(_spelling(text))


def compatible(given: Unit, wanted: Unit) -> bool:
    """Whether one converts to the other. Annual probabilities and g are also pure numbers."""
    return given.base == wanted.base or {given.base, wanted.base} in ({"", "1/year"}, {"", "g"})


def convert(value: float, given: Unit, wanted: Unit) -> float:
    """A value in another, compatible unit."""
    if given.size == wanted.size or not math.isfinite(value):
        return value
    product = _EXACT.multiply(Decimal(repr(float(value))), Decimal(repr(given.size)))
    return float(_EXACT.divide(product, Decimal(repr(wanted.size))))


def mentioned(sentence: str) -> list[str]:
    """The units that a title or note names on their own: "in MPa", but not "a 60 mm box"."""
    found = ["%"] if re.search(r"(?i)(\bin |[(\[]|unit: )(%|percent)", sentence) else []
    sentence = unicodedata.normalize("NFKC", sentence)
    for before, word in _LED_WORD.findall(sentence):
        unit = known(word) or (parse(word) if before and is_plainly_one(word) else None)
        loose = not before and word != "Pa" and (word.casefold() in _WORDS or word == "Ft")
        # One measure in pounds tells of the whole table; one in mm or inches does not.
        measure = before[:1].isdigit() and not (is_imperial(word) and parse(word).base != "m")
        if unit and unit.base and not measure and not loose:
            found.append(word)
    if phrase := _IN_WORDS.search(sentence):
        found.append(phrase[0])
    return found


def scale_in(sentence: str) -> str | None:
    """The words by which a title or note says that numbers are scaled."""
    found = _SCALE.search(sentence)
    return found[0] if found else None


def casts_doubt(word: str, wanted: str | None) -> bool:
    """Whether a unit that is named nearby makes it unsafe to take bare numbers as ``wanted``."""
    unit = parse(word)
    if wanted is None:
        return unit.size != 1 or not known(word)
    target = parse(wanted)
    if unit.base == target.base:
        return unit.size != target.size
    if target.base not in ("kPa", "kN/m³", "m", "m/s", "kN", "kN/m"):
        return False
    unknown = not known(word) and target.base in ("kPa", "kN/m³")
    density = (unit.base, target.base) == ("kg/m³", "kN/m³")
    return unknown or density or (is_imperial(word) and not is_imperial(wanted))
