"""A table of input definitions, one input a row."""

import difflib
import math
import re
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.core.model import Model
from otdam.inputs.atomic import FilePath
from otdam.tables import units
from otdam.tables.grid import Row, letter, shown
from otdam.tables.header import Column, key, split_unit
from otdam.tables.numerals import is_missing
from otdam.tables.options import Options, Reading
from otdam.tables.reader import conversion, explain, open_table
from otdam.tables.table import Table

if TYPE_CHECKING:
    from otdam.inputs.binding import Input


def _optional(unit: str | None, *aliases: str, **options: bool) -> Column:
    return Column(unit, aliases, required=False, blank=True, **options)


COLUMNS = {
    "name": Column(aliases=("parameter", "input", "variable"), text=True),
    "distribution": Column(aliases=("type", "law", "family", "marginal", "dist"), text=True),
    "unit": _optional(None, "units", "uom", text=True),
    "mean": _optional(None, "average", "mean value"),
    "std": _optional(None, "standard deviation", "sd", "stdev", "std dev"),
    "lower": _optional(None, "min", "minimum", "lower bound", infinite=True),
    "upper": _optional(None, "max", "maximum", "upper bound", infinite=True),
    "mode": _optional(None, "most likely"),
    "cov": _optional("", "cv", "coefficient of variation"),
    "moments": _optional(None, text=True),
    "correlation_length": _optional("m", infinite=True),
    "lx": _optional("m", "correlation length x", "horizontal correlation length", infinite=True),
    "ly": _optional(
        "m", "lz", "correlation length y", "vertical correlation length", infinite=True
    ),
    "kernel": _optional(None, text=True),
    "variance_error": _optional(""),
    "modes": _optional(""),
}
_IN_OWN_UNIT = ("mean", "std", "lower", "upper", "mode")
_REMARK = re.compile(r"(note|comment|remark|source|ref|description).*|id|no|nr|number|index|row|")


def read_inputs(
    path: FilePath, model: Model | None = None, **options: Unpack[Options]
) -> dict[str, "Input"]:
    """Read input definitions, as the ``inputs`` of a ``Problem``.

    Parameters
    ----------
    path
        A table with the columns name and distribution, and any of unit, mean, std, cov, lower,
        upper, mode and moments. A row with lx and ly, or correlation_length, is a random field,
        and may give kernel, variance_error or modes.
    model
        Checks each name, unit and mean against this model, so that an error names its row.
        Without it, values are converted to otdam's own units.
    **options
        Those of ``read_table``. ``units`` may also give the unit of an input, by its name.
    """
    if model is not None:
        checks.instance("model", model, Model)  # type: ignore[type-abstract]
    reading = Reading.of(options)
    stated = {name: unit for name, unit in reading.units.items() if name not in COLUMNS}
    reading = replace(reading, units={n: u for n, u in reading.units.items() if n in COLUMNS})
    table = open_table(path, COLUMNS, reading)
    _refuse_unknown_columns(table)
    fixed = [n for n, column in table.columns.items() if column.unit is not None]
    shared = {name: table.numbers(name) for name in fixed}
    changes = {name: conversion(given, unit) for name, (_, unit, given) in shared.items() if given}
    inputs: dict[str, Input] = {}
    for index, row in enumerate(table.rows):
        name, unit = _name_and_unit(table, row, model)
        if name in inputs:
            raise table.error(row, "name", f"{name} is defined twice. Delete one row.")
        wanted = model.quantity(name).unit if model else None
        if name in stated:
            unit = stated[name] or "-"
        numbers, change = _own_numbers(table, row, unit, wanted)
        if name not in stated:
            _check_other_cells(table, row, name, unit, wanted)
        if change:
            changes[name] = change
        numbers |= {n: float(v[index]) for n, (v, *_) in shared.items() if not math.isnan(v[index])}
        inputs[name] = _input(table, row, name, numbers, model)
    for name in stated:
        checks.choice("input or column", name, [*inputs, *table.places])
    explain(table, changes, reading)
    return inputs


def _refuse_unknown_columns(table: Table) -> None:
    """Skipping a misspelt column would drop a bound or a correlation length without a word."""
    for position, heading in table.unread().items():
        cells = [shown(r.cell(position)) for r in table.rows if not is_missing(r.cell(position))]
        if not cells or _REMARK.fullmatch(key(heading)):
            continue
        close = difflib.get_close_matches(heading.lower(), COLUMNS, 1, 0.75)
        if close or any(re.match(r"[\[(<>=≤≥±\s+-]*[.,]?\d", text) for text in cells):
            raise InputError(
                f"{table.grid.source}, row {table.header.number}, column {letter(position)}: "
                f"{heading!r} is not a column of input definitions. Use "
                f"{', '.join(close or COLUMNS)}; or start its name with 'note' to have it skipped."
            )


def _name_and_unit(table: Table, row: Row, model: Model | None) -> tuple[str, str]:
    name, unit = split_unit(table.text(row, "name"))
    listed = table.text(row, "unit")
    if unit and listed and units.parse(unit) != units.parse(listed):
        raise table.error(row, "unit", f"{listed!r} contradicts {unit!r} in the name.")
    if model is not None and name not in model.parameters:
        alike = [known for known in model.parameters if key(known) == key(name)]
        meant = alike[0] if len(alike) == 1 else name
        try:
            name = checks.choice("parameter", meant, model.parameters)
        except InputError as error:
            raise table.error(row, "name", error) from None
    return name, unit or listed


def _check_other_cells(table: Table, row: Row, name: str, unit: str, wanted: str | None) -> None:
    """A unit may stand in a column that is not read, or beside another row as if merged with it."""
    read = {position for position, _ in table.places.values()}
    others = [shown(cell) for position, cell in enumerate(row.cells) if position not in read]
    said = [text if units.known(text) else split_unit(text)[1] for text in others]
    unit = unit or next(filter(None, (table.number(row, n).unit for n in _IN_OWN_UNIT)), "")
    if unit:
        said = [word for word in said if units.parse(word).base == units.parse(unit).base]
    elif wanted:
        said += [table.text(other, "unit") for other in table.rows]
    for word in filter(None, said):
        named = units.known(word) or units.is_plainly_one(word)
        if named and units.casts_doubt(word, unit or wanted):
            remedy = f"Give its unit, as in units={{{name!r}: {unit or wanted or word!r}}}."
            raise table.error(
                row, "", f"the table mentions {word}, which {name} may be in. {remedy}"
            )


def _own_numbers(
    table: Table, row: Row, unit: str, wanted: str | None
) -> tuple[dict[str, float], str]:
    """The mean, spread and bounds of a row, in the model's unit or otdam's, and any conversion."""
    cells = {name: table.number(row, name) for name in _IN_OWN_UNIT}
    cells = {name: cell for name, cell in cells.items() if not math.isnan(cell.value)}
    spelt = unit or next((cell.unit for cell in cells.values() if cell.unit), "")
    given = units.parse(spelt)
    target = units.Unit(given.base) if wanted is None else units.parse(wanted)
    if not spelt:
        table.check_notes("mean", wanted)
        return {name: cell.value for name, cell in cells.items()}, ""
    if wanted is None and given.base == "kg/m³":
        raise table.error(row, "", f"{spelt!r} is a density. Give a unit weight, in kN/m³.")
    if not units.compatible(given, target) or (wanted is None and not units.known(spelt)):
        advice = f"Give the values in {wanted}." if wanted else "Convert the values and remove it."
        raise table.error(row, "unit" if unit else "", f"cannot convert {spelt!r}. {advice}")
    for name, cell in cells.items():
        bare = not cell.unit and not unit and 0 < abs(cell.value) < math.inf
        if (cell.unit and units.parse(cell.unit) != given) or (bare and given.size != target.size):
            cause = f"this row mixes {spelt} with {cell.unit or 'no unit'}. Use one unit in a row"
            raise table.error(row, name, f"{cause}; a relative spread belongs under cov.")
    numbers = {name: units.convert(cell.value, given, target) for name, cell in cells.items()}
    return numbers, "" if given.size == target.size else conversion([spelt], wanted or given.base)


def _announce_truncation(
    table: Table, row: Row, name: str, numbers: dict[str, float], std: float
) -> None:
    """Min and Max are as often the extremes of the tests as they are bounds."""
    labels = [table.column_label(bound) for bound in ("lower", "upper") if bound in numbers]
    if vague := [label for label in labels if not re.search("lower|upper", label.lower())]:
        warnings.warn(
            f"{table.grid.source}, row {row.number}: {name} is truncated at {' and '.join(vague)}, "
            f"which leaves a standard deviation of {std:.3g} and no tail beyond. If that is meant, "
            "name the columns lower and upper. If they are only the range of the tests, drop them, "
            "as in rename={'Min': None, 'Max': None}.",
            stacklevel=4,
        )


def _input(
    table: Table, row: Row, name: str, numbers: dict[str, float], model: Model | None
) -> "Input":
    from otdam.tables import families  # Plain tables do not need OpenTURNS.

    family, moments, kernel = (table.text(row, n) for n in ("distribution", "moments", "kernel"))
    moments, kernel = ("" if is_missing(text) else text.lower() for text in (moments, kernel))
    try:
        marginal = families.distribution(family, numbers, moments or "before")
        if families.truncates_unasked(family, numbers):
            _announce_truncation(table, row, name, numbers, marginal.getStandardDeviation()[0])
        if model is not None:
            model.quantity(name).check("The mean", marginal.getMean()[0])
        return families.with_lengths(marginal, numbers, kernel)
    except InputError as error:
        raise table.error(row, "", f"{name}: {error}") from None
