"""One run of the model, kept with its slices or forces so that a reviewer can repeat it."""

from collections.abc import Mapping
from dataclasses import dataclass

from otdam.core.errors import ModelError
from otdam.core.model import Model, Solution
from otdam.core.records import RECORDS, record

AT_MEANS = "at the inputs' means"
AT_DESIGN_POINT = "at the design point"


@record("solved_case")
@dataclass(frozen=True, eq=False)
class SolvedCase:
    """The model's solution at a point that matters to a result.

    Attributes
    ----------
    where
        The point in words, such as "at the design point".
    parameters
        All the model's numbers there. A random field has no single one.
    output
        The problem's output there.
    """

    where: str
    parameters: Mapping[str, float]
    solution: Solution
    output: float


def solved_case(model: Model, output: str, where: str) -> tuple[SolvedCase, ...]:
    """The case of a dam; none if it takes long, has no solution, or cannot be saved."""
    if model.dam_kind is None or model.batch_size == 1:
        return ()
    try:
        solution = model.behind(output).solve()
        value = model.output_in(solution, output)
    except ModelError:
        return ()
    if type(solution) not in RECORDS.values():
        return ()
    fields = model.realised_fields
    numbers = {name: number for name, number in model.parameters.items() if name not in fields}
    return (SolvedCase(where, numbers, solution, value),)
