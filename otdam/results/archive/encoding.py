"""From a result to JSON values, a list of records and a list of arrays."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from otdam.core.errors import InputError
from otdam.core.evaluation import Flag
from otdam.core.records import RECORDS

Json = bool | int | float | str | Sequence["Json"] | Mapping[str, "Json"] | None
Column: TypeAlias = pd.Series | pd.Index

ARRAY_KINDS = "biufU"
COLUMN_TYPES = ("object", "str", "string", "boolean", "Int64", "Float64")
COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}


def saved_fields(kind: type) -> list[dataclasses.Field[object]]:
    """The fields of a record class that go in the file."""
    return [field for field in dataclasses.fields(kind) if not field.metadata.get("live")]


class Encoder:
    """Gathers records and arrays, each once, in an order where none refers to a later one."""

    def __init__(self) -> None:
        self.records: list[Json] = []
        self.arrays: list[np.ndarray] = []
        self._tags = {kind: tag for tag, kind in RECORDS.items()}
        # Holding each object keeps its id from being reused.
        self._seen: dict[int, tuple[object, Json]] = {}

    def encode(self, value: object, place: str) -> Json:
        """A value as JSON. ``place`` names it if it cannot be saved."""
        if isinstance(value, np.generic) and value.dtype.kind in ARRAY_KINDS:
            value = value.item()
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": str(value)}
        if value is None or (isinstance(value, int | str) and type(value) in (bool, int, str)):
            return value
        if type(value) in self._tags or isinstance(value, np.ndarray):
            if id(value) not in self._seen:
                self._seen[id(value)] = value, self._shared(value, place)
            return self._seen[id(value)][1]
        if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
            return self._pandas(value, place)
        return self._builtin(value, place)

    def _each(self, values: Iterable[object], place: str) -> list[Json]:
        return [self.encode(value, place) for value in values]

    def _shared(self, value: object, place: str) -> Json:
        if isinstance(value, np.ndarray):
            return self._array(value, place)
        return self._record(value, place)

    def _builtin(self, value: object, place: str) -> Json:
        if type(value) is list:
            return self._each(value, place)
        if isinstance(value, tuple | set | frozenset) and type(value) in COLLECTIONS.values():
            items = value if isinstance(value, tuple) else sorted(value, key=repr)
            return {type(value).__name__: self._each(items, place)}
        if isinstance(value, Mapping):
            pairs = [self._each(pair, f"{place}[{pair[0]!r}]") for pair in value.items()]
            return {"counter" if isinstance(value, Counter) else "dict": pairs}
        if isinstance(value, Flag):
            return {"flag": list(value)}
        if isinstance(value, bytes):
            return {"bytes": value.hex()}
        raise _unsupported(place, type(value).__name__)

    def _record(self, value: object, place: str) -> Json:
        fields = {
            field.name: self.encode(getattr(value, field.name), f"{place}.{field.name}")
            for field in saved_fields(type(value))
        }
        self.records.append({"tag": self._tags[type(value)], "fields": fields})
        return {"record": len(self.records) - 1}

    def _array(self, value: np.ndarray, place: str) -> Json:
        if value.dtype.kind not in ARRAY_KINDS or isinstance(value, np.ma.MaskedArray):
            raise _unsupported(place, f"{type(value).__name__} of {value.dtype}")
        self.arrays.append(value)
        return {"array" if value.flags.writeable else "frozen_array": len(self.arrays) - 1}

    def _pandas(self, value: Column | pd.DataFrame, place: str) -> Json:
        if isinstance(value, pd.Index):
            levels = [self._column(value.get_level_values(k), place) for k in range(value.nlevels)]
            return {"index": [self._each(value.names, place), levels]}
        index = self.encode(value.index, place)
        attrs = self.encode(value.attrs, place)
        if isinstance(value, pd.Series):
            name = self.encode(value.name, place)
            return {"series": [index, name, self._column(value, place), attrs]}
        columns = [self._column(column, f"{place}[{name!r}]") for name, column in value.items()]
        return {"frame": [index, self.encode(value.columns, place), columns, attrs]}

    def _column(self, values: Column, place: str) -> Json:
        kind = values.dtype
        if isinstance(kind, np.dtype) and kind.kind in ARRAY_KINDS:
            return self.encode(values.to_numpy(), place)
        if isinstance(kind, pd.CategoricalDtype):
            parts = [values.array.codes, kind.categories, kind.ordered]
            return {"categories": self._each(parts, place)}
        if str(kind) not in COLUMN_TYPES:
            raise _unsupported(place, f"column of {kind}")
        items = (None if value is pd.NA else value for value in values)
        return {"column": [str(kind), self._each(items, place)]}


def _unsupported(place: str, kind: str) -> InputError:
    return InputError(
        f"Cannot save {place}: it holds a {kind}. A saved result holds only numbers, text, arrays, "
        "DataFrames, dataclasses marked with @otdam.record(tag), and tuples, lists and dicts of "
        "those."
    )
