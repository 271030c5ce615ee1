"""Users' names within otdam's sentences, kept from whatever rewrites those sentences.

A name may look like code ("soft_clay"), like the end of a sentence ("St. Mary") or like advice
("raise"). While a sentence is rewritten, the characters of each name stand in a private plane of
Unicode, where no pattern matches them.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from contextvars import ContextVar

from otdam.assessment.load_result import LoadCasesResult
from otdam.core.load import LoadCase
from otdam.results.result import Findings
from otdam.study.risk import RiskResult, TotalRiskResult

PRIVATE_PLANE = 0xF0000
HIDDEN = {code: PRIVATE_PLANE + code for code in range(128)}
SHOWN = {private: code for code, private in HIDDEN.items()}
CAPITALS: str = "A-Z" + "-".join(letter.translate(HIDDEN) for letter in "AZ")
"""For a pattern's class: the capital letters, hidden or not."""
_NAMES: ContextVar[re.Pattern[str] | None] = ContextVar("names", default=None)


@contextlib.contextmanager
def keeping_names(results: Mapping[str, Findings]) -> Iterator[None]:
    """Within this, ``hidden`` hides the names that the user gave to or within these results."""
    # A bare number would hide the figures of a sentence.
    names = {name for name in _names(results) if re.search(r"[^\W\d]", name)}
    longest_first = sorted(names - set(LoadCase.QUANTITIES), key=len, reverse=True)
    any_name = "|".join(map(re.escape, longest_first))
    token = _NAMES.set(re.compile(rf"(?<!\w)({any_name})(?!\w)"))
    try:
        yield
    finally:
        _NAMES.reset(token)


def hidden(text: str) -> str:
    """The text with the user's names out of the reach of patterns."""
    names = _NAMES.get()
    return names.sub(lambda found: found[0].translate(HIDDEN), text) if names else text


def revealed(text: str) -> str:
    """The text with its names as the user wrote them."""
    return text.translate(SHOWN)


def _names(results: Mapping[str, Findings]) -> Iterator[str]:
    for name, result in results.items():
        yield name
        if result.setting:
            yield from result.setting.space.inputs
            yield from (parameter.rpartition(".")[0] for parameter in result.setting.parameters)
        if isinstance(result, LoadCasesResult):
            yield from map(str, result.table.index.get_level_values(0))
            yield from _names(result.results)
        if isinstance(result, RiskResult):
            yield from map(str, result.scenarios.index)
        if isinstance(result, TotalRiskResult):
            yield from _names(result.parts)
