"""One result, several, or a dict of them, as a dict by name."""

import re
from collections.abc import Mapping, Sequence

from otdam.core.errors import InputError
from otdam.results.result import Findings
from otdam.study.several_studies import AnyStudy

Results = Findings | Sequence[Findings] | Mapping[str, Findings]


def by_name(results: Results) -> dict[str, Findings]:
    """Results without a name take their method's, numbered if it repeats."""
    given: object = results
    if isinstance(given, Mapping):
        pairs = [(str(name), result) for name, result in given.items()]
    else:
        listed = given if isinstance(given, list | tuple) else [given]
        pairs = [(_default_name(result), result) for result in listed]
    if not pairs:
        raise InputError("Give at least one result.")
    named: dict[str, Findings] = {}
    for name, result in pairs:
        if not isinstance(result, Findings):
            hint = " Call its run() first." if isinstance(result, AnyStudy) else ""
            raise InputError(f"Expected a study's result, not a {type(result).__name__}.{hint}")
        label = name
        copies = 1
        while label in named:
            copies += 1
            label = f"{name} ({copies})"
        named[label] = result
    return named


def _default_name(result: object) -> str:
    method = result.method if isinstance(result, Findings) else ""
    return method or type(result).__name__


def file_stem(name: str) -> str:
    """A name as part of a file's name. Users' text must not choose the folder."""
    return re.sub(r"\W+", "-", name.lower())[:50].strip("-")
