"""What the models of stability share: their factor of safety while a reservoir moves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from otdam.core.arrays import Array, Mask
from otdam.core.errors import InputError, ModelError
from otdam.core.evaluation import Evaluation, Flag
from otdam.core.fields import run_count
from otdam.core.model import Values
from otdam.embankment.model import EmbankmentModel
from otdam.embankment.water.seepage.history import History
from otdam.embankment.water.seepage.rules import TIME, TransientSeepage
from otdam.embankment.water.state import SeepageState

if TYPE_CHECKING:
    import pandas as pd

LEAST = "least_factor_of_safety"
STILL_FALLING = Flag(
    "caution",
    "The factor of safety is still falling at the last time looked at, after a rise of the "
    "reservoir: give TransientSeepage a later time.",
)


@dataclass(frozen=True, eq=False)
class StabilityModel(EmbankmentModel):
    """A model whose output is a factor of safety."""

    @property
    def outputs(self) -> tuple[str, ...]:
        """The factor of safety; under ``TransientSeepage`` also its least value in time."""
        return (*super().outputs, LEAST) if self._is_transient else super().outputs

    def is_factor(self, output: str) -> bool:
        return output == LEAST or super().is_factor(output)

    @property
    def input_notes(self) -> tuple[str, ...]:
        if not self._is_transient:
            return ()
        return (
            f"The output factor_of_safety is taken at {self._rule.instant:g} s, and {LEAST} at the "
            "worst time of the history.",
        )

    def evaluate_output(self, name: str, values: Values) -> Evaluation:
        if name != LEAST or name not in self.outputs:
            return super().evaluate_output(name, values)
        moving = self.moving_water(values)
        others = {key: value for key, value in values.items() if key not in moving}
        if not moving:
            return _least_of((m.evaluate(others) for m in self._moments), self._rule.reservoir)
        runs = []
        for row in range(run_count(values)):
            own = {key: value[row : row + 1] for key, value in others.items()}
            try:
                runs.append(self.with_water(values, row, moving).evaluate_output(name, own))
            except ModelError as error:
                raise ModelError(str(error), row=row) from None
        return Evaluation.join(runs)

    def behind(self, output: str) -> Self:
        if output != LEAST:
            return self
        factors = [model.evaluate({}).outputs[0] for model in self._moments]
        return self._moments[int(np.argmin(factors))]

    def factor_against_time(self, times: ArrayLike | None = None) -> "pd.Series":
        """The factor of safety under ``TransientSeepage``, indexed by the time in seconds.

        By default at the times among which the output ``"least_factor_of_safety"`` is the least:
        from the start of the history to its end, or to the rule's ``time`` if that is later.
        """
        import pandas as pd

        telling = self._times  # refuses water that does not move
        given = telling if times is None else np.ravel(np.asarray(times, dtype=object))
        seconds = np.unique([TIME.check("A time", time) for time in given])
        if not len(seconds):
            raise InputError("times is empty: give at least one, in seconds.")
        factors = [model.evaluate({}).outputs[0] for model in self._at_times(seconds)]
        return pd.Series(factors, pd.Index(seconds, name="seconds"), name="factor_of_safety")

    @property
    def _rule(self) -> TransientSeepage:
        if not isinstance(self.load.pore_pressure, TransientSeepage):
            raise InputError("The factor varies in time only under pore_pressure=TransientSeepage.")
        return self.load.pore_pressure

    @property
    def _times(self) -> Array:
        return self._rule.reservoir.telling_times(self._rule.instant)

    @cached_property
    def _moments(self) -> list[Self]:
        return list(self._at_times(self._times))

    def _at_times(self, times: Array) -> Iterator[Self]:
        """The model at each time, all from one march."""
        assert isinstance(self.water, SeepageState)
        for time, water in zip(times.tolist(), self.water.at_times(times), strict=True):
            model = self.with_values({"time": time})
            vars(model)["water"] = water
            yield model


def _least_of(runs: Iterable[Evaluation], history: History) -> Evaluation:
    """From one evaluation for each time, in order. A run takes the flags of its worst time.

    A run that has no factor at some time has no least one.
    """
    evaluations = list(runs)
    factors = np.array([each.outputs for each in evaluations])
    worst = factors.argmin(axis=0)
    flags: dict[Flag, Mask] = {}
    for index, each in enumerate(evaluations):
        for flag, raised in each.flags.items():
            flags[flag] = flags.get(flag, False) | raised & (worst == index)
    if history.ends_rising and len(factors) > 1:
        flags[STILL_FALLING] = factors[-1] < 0.999 * factors[:-1].min(axis=0)
    flags = {flag: raised for flag, raised in flags.items() if raised.any()}
    return Evaluation(factors.min(axis=0), flags)
