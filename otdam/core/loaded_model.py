"""What the models of dams share: a load case, and parameters that may vary in space."""

import dataclasses
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Self

from otdam.core.errors import InputError
from otdam.core.fields import Field, split_fields
from otdam.core.load import LoadCase
from otdam.core.model import Model, Values
from otdam.core.parameters import Parameter, altered, changes_of, tree_of


class LoadedModel(Model):
    """A subclass is a dataclass with these two fields, in the places that its signature needs."""

    load: LoadCase
    fields: Mapping[str, Field]

    @cached_property
    def tree(self) -> Mapping[str, Parameter]:
        """Every number of the dam and its loads. Each batch reads it, hence the cache."""
        return tree_of(self)

    @property
    def load_case(self) -> LoadCase:
        return self.load

    def with_load(self, load: LoadCase) -> Self:
        return dataclasses.replace(self, load=load)  # type: ignore[type-var]

    @property
    def realised_fields(self) -> Mapping[str, Field]:
        return self.fields

    def with_values(self, values: Mapping[str, float | Field]) -> Self:
        numbers, fields = split_fields(values, self.fields)
        return altered(self, **changes_of(self, numbers), fields=fields)

    def _warn_of_unknown(self, values: Values) -> None:
        """A misspelt name would leave its parameter at the model's own value, unnoticed."""
        for name in sorted(values.keys() - self.tree.keys()):
            try:
                self.check_name(name)
            except InputError as error:
                warnings.warn(f"The values of {name!r} may be ignored. {error}", stacklevel=3)
