"""The dam in numbers: all that a reviewer needs to build it again in another program."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
import shapely

from otdam.core.arrays import Box
from otdam.core.definition import Plain
from otdam.core.sketch import Shape
from otdam.reporting.blocks import WHOLE, TableBlock, noted
from otdam.reporting.digits import cell
from otdam.reporting.words import in_words, name_in_words
from otdam.results.setting import Setting

Rows = list[tuple[str, str]]

TOLERANCE = 0.05
"""In m: how far a computed water line may lie from its listed corners. More on a high dam."""
TOLERANCE_PER_METRE = 0.002
COMPUTED = ("phreatic", "head")
LISTED = ("zone", *COMPUTED, "drain", "joint", "structure")
# The table of coordinates has these.
OUTLINES = ("polygon", "profile")
MOST_TEXT = 1500
COORDINATES_NOTE = "As (x, elevation) in m, with upstream on the left."
FIELD_NOTE = (
    "A random field has two correlation lengths, and one variable for each of its modes. The "
    "variance error is the share of its variance that they miss."
)


def coordinates(settings: Mapping[str, Setting]) -> TableBlock:
    """The corners of every zone and water line."""
    heights = (np.ptp(shape.points[:, 1]) for each in settings.values() for shape in each.sketch)
    tolerance = max(TOLERANCE, round(TOLERANCE_PER_METRE * max(heights, default=0), 1))
    rows = {
        label: [
            (shape.label or shape.role, _corners(shape, tolerance))
            for shape in setting.sketch
            if shape.role in LISTED and not _is_symbol(shape, setting)
        ]
        for label, setting in settings.items()
    }
    note = COORDINATES_NOTE
    if any(shape.role in COMPUTED for each in settings.values() for shape in each.sketch):
        note += f" Water lines are those at the inputs' means, to within {tolerance:g} m."
    return TableBlock("Coordinates", noted(_joined(rows, "corners"), note), WHOLE)


def choices(settings: Mapping[str, Setting]) -> TableBlock:
    """The methods, rules and laws of the analysis: whatever is not a parameter or a corner."""
    rows = {}
    for label, setting in settings.items():
        parts: dict[str, dict[str, None]] = {}
        # A user's own model is made of code and paths, of which its one line says enough.
        made_of = setting.definition if setting.sketch else {}
        for part, text in _described("analysis", made_of, setting.parameters):
            parts.setdefault(text, {})[part] = None
        rows[label] = [(", ".join(names), text) for text, names in parts.items()]
        rows[label] = rows[label] or [("analysis", in_words(setting.model))]
    return TableBlock("Methods and rules of the analysis", _joined(rows, "as analysed"), WHOLE)


def uncertain_inputs(setting: Setting, suffix: str) -> Iterator[TableBlock]:
    """The distributions, and their dependence."""
    inputs = setting.inputs()
    if not setting.space.fields:
        inputs = inputs.drop(columns="columns")
    if "distribution" in inputs:
        inputs["distribution"] = inputs["distribution"].map(name_in_words, na_action="ignore")
    ends = [end for end in ("lower", "upper") if end in inputs]
    inputs[ends] = inputs[ends].replace([-np.inf, np.inf], np.nan)
    inputs = inputs.rename(columns={end: f"{end} bound" for end in ends})
    notes = [f"Failure: {setting.failure}."]
    if setting.clip is False and setting.parameters:
        notes.append("Draws outside their physical range are used as drawn.")
    if setting.copula and (setting.space.blocks or not setting.space.normal_copula):
        notes.append("A copula joins the inputs: the appendix gives it.")
    if setting.space.fields:
        notes += [FIELD_NOTE, *_domains(setting)]
    yield TableBlock(f"Uncertain inputs{suffix}", noted(inputs, " ".join(notes)), WHOLE)
    pairs = pd.DataFrame(setting.correlation, columns=["input", "with", "correlation"])
    title = f"Correlations of the underlying Gaussian variables{suffix}"
    yield TableBlock(title, pairs, WHOLE, exact=True)


def _domains(setting: Setting) -> Iterator[str]:
    """Where the fields vary, unless that is all over their material."""
    names: dict[Box, list[str]] = {}
    for name, support in setting.supports.items():
        domain = setting.space.fields[name].basis.domain
        if not shapely.box(*domain).buffer(TOLERANCE).contains(shapely.box(*support.box)):
            names.setdefault(domain, []).append(name)
    for (left, low, right, high), own in names.items():
        corners = f"({left:g}, {low:g}) to ({right:g}, {high:g})"
        yield f"Outside the box from {corners}, the mean holds for {' and '.join(own)}."


def fixed_parameters(
    setting: Setting, varied: Mapping[str, Iterable[str]], suffix: str
) -> Iterator[TableBlock]:
    """Every other number. ``varied`` has, by result, those that its study set itself."""
    own = {label: set(names) for label, names in varied.items()}
    left_out = set(setting.space.groups) | set.intersection(*own.values())
    fixed = {
        name: value
        for name, value in setting.parameters.items()
        if name not in left_out and not name.startswith("profile.")
    }
    materials = _materials(setting)
    if len(materials) > 1:
        yield _material_table(setting, materials, fixed, suffix)
        fixed = {n: v for n, v in fixed.items() if n.partition(".")[0] not in materials}
    table = pd.DataFrame({"value": fixed, "unit": {name: setting.units[name] for name in fixed}})
    table["varied in"] = [", ".join(k for k in own if name in own[k]) or None for name in fixed]
    zero = (table["value"] == 0) & table["varied in"].isna()
    note = f"Zero: {', '.join(table.index[zero])}." if zero.any() else ""
    table = noted(table[~zero].rename_axis("parameter"), note)
    yield TableBlock(f"Fixed parameters{suffix}", table, WHOLE, exact=True)


def _materials(setting: Setting) -> list[str]:
    zones = dict.fromkeys(shape.label for shape in setting.sketch if shape.role == "zone")
    owners = {name.partition(".")[0] for name in setting.parameters}
    return [name for name in zones if name in owners]


def _material_table(
    setting: Setting, materials: list[str], fixed: Mapping[str, float], suffix: str
) -> TableBlock:
    rows: dict[str, dict[str, object]] = {name: {} for name in materials}
    for name in setting.parameters:
        owner, _, own = name.partition(".")
        if owner in rows:
            unit = f" ({setting.units[name]})" if setting.units[name] else ""
            other = "uncertain" if name in setting.space.groups else "varied"
            rows[owner][own.replace(".", " ") + unit] = fixed.get(name, other)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("material")
    return TableBlock(f"Materials{suffix}", table, WHOLE, exact=True)


def _joined(rows: Mapping[str, Rows], heading: str) -> pd.DataFrame:
    """The rows of several cases, each once, saying where it holds unless that is everywhere."""
    cases: dict[tuple[str, str], dict[str, None]] = {}
    for label, own in rows.items():
        for row in own:
            cases.setdefault(row, {})[label] = None
    listed = [
        (*row, None if len(labels) == len(rows) else "; ".join(labels))
        for row, labels in cases.items()
    ]
    return pd.DataFrame(listed, columns=["part", heading, "only in"])


def _is_symbol(shape: Shape, setting: Setting) -> bool:
    """A gravity dam's drains are drawn to any height. Their distance is among its parameters."""
    return shape.role == "drain" and any(n.endswith("drain_distance") for n in setting.parameters)


def _corners(shape: Shape, tolerance: float) -> str:
    points = shape.points
    if shape.role == "structure":
        # A load on the ground is drawn as a bracket, of which only the feet are real.
        points = points[[0, -1]]
    if shape.role in COMPUTED and len(points) > 2:
        line = shapely.LineString(points).simplify(tolerance - 0.01)
        points = shapely.get_coordinates(line).round(2)
    return " ".join(f"({x:z.10g},\u00a0{y:z.10g})" for x, y in points.round(3))


def _described(
    part: str, made_of: Mapping[str, Plain], parameters: Mapping[str, float]
) -> Iterator[tuple[str, str]]:
    """A row for this part of a model, and for each part within it that has something to say."""
    part = str(made_of.get("name", part))
    said = []
    within: Rows = []
    for key, value in made_of.items():
        name = key.replace("_", " ")
        if key in ("type", "name", *OUTLINES) or value in (None, (), {}):
            continue
        if made_of.get("type") == "Material" and _is_unused(key, value, parameters):
            continue
        if isinstance(value, dict):
            inner = f"{part}, {name}" if "name" in made_of else name
            rows = list(_described(inner, value, parameters))
            within += rows
            has_a_row = "name" in value or any(owner == inner for owner, _ in rows)
            if not has_a_row and name not in _kind(value).lower() and _kind(value):
                said.append(f"{name}: {_kind(value)}")
        elif isinstance(value, tuple) and isinstance(value[0], dict):
            for each in value:
                within += _described(name, each, parameters) if isinstance(each, dict) else []
        elif not _is_parameter(key, value, parameters):
            said.append(f"{name}: {_value(value)}")
    if said:
        kind = [] if _kind(made_of).lower() in (part, "material", "") else [_kind(made_of)]
        yield part, "; ".join(kind + said)[:MOST_TEXT]
    yield from within


def _kind(made_of: Mapping[str, Plain]) -> str:
    return in_words(str(made_of.get("type", "")))


def _is_unused(key: str, value: Plain, parameters: Mapping[str, float]) -> bool:
    """A material's number that the model uses is a parameter, and so is part of its strength."""
    if not key.endswith("strength") or not isinstance(value, dict):
        return isinstance(value, float)
    numbers = [name for name, own in value.items() if isinstance(own, float)]
    return bool(numbers) and not any(n.endswith(tuple(numbers)) for n in parameters)


def _is_parameter(key: str, value: Plain, parameters: Mapping[str, float]) -> bool:
    # Those of a material's second strength start with "undrained_".
    names = key, f"undrained_{key}"
    return isinstance(value, float) and any(
        own == value and name.rpartition(".")[2] in names for name, own in parameters.items()
    )


def _value(value: Plain) -> str:
    if isinstance(value, tuple) and len(value) == 1:
        return _value(value[0])
    if isinstance(value, tuple):
        return f"({', '.join(map(_value, value))})"
    return f"{value:.8g}" if isinstance(value, float) else cell(value)
