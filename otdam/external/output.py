"""Reads one number from a solver's output, or refuses. It never guesses."""

import math
import numbers
import re
from collections import deque
from collections.abc import Sized
from pathlib import Path

import numpy as np

from otdam.core.errors import InputError, ModelError
from otdam.external.base import RunFailed
from otdam.external.code_pages import readings

MAX_BYTES = 2**28
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
# What would make a match only part of a number: 1.5E-03, 1,32, 1.2.3, 1.0-100, 1.#INF, 95 %.
CONTINUES = re.compile(r"\w|[.,/:+-]\d|\.?#|\.[eEdD][-+]?\d|[ \t]*%")
QUALIFIER = re.compile(r"([^\W\d]+\.?)[ \t]+\Z")
BEGUN = re.compile(r"(?:[-−\d]|\d[.,]|\d\.?[eEdD]\+?|(?<![\w.])\.)\Z")  # noqa: RUF001


def as_pattern(reader: str | re.Pattern[str]) -> re.Pattern[str]:
    """A label that the number follows, or a regular expression with one group around it."""
    if isinstance(reader, str):
        if not reader.strip():
            raise InputError('reader must not be blank: give the text before the number, "FS =".')
        if re.search(r"\(.*(\\[dSsw]|\[|\.[*+]).*\)", reader) is None:
            label = r"[ \t]*".join(map(re.escape, reader.split()))
            start = r"(?<!\w)" if re.match(r"\w", reader.strip()) else ""
            end = r"(?!\w)" if re.search(r"\w\Z", reader.strip()) else ""
            return re.compile(rf"{start}{label}{end}[ \t]*[=:]?[ \t]*")
    try:
        pattern = re.compile(reader, re.MULTILINE) if isinstance(reader, str) else reader
    except re.error as error:
        raise InputError(f"reader is not a valid regular expression: {error}.") from None
    if pattern.groups != 1:
        raise InputError("As a regular expression, reader needs one group, around the number.")
    return pattern


def read_number(path: Path, pattern: re.Pattern[str] | None) -> float:
    """The number at a pattern's last match, or the only thing in the file."""
    text = _text(path, pattern)
    if pattern is None:
        if NUMBER.fullmatch(text.strip()) is None:
            hint = '; say where the number is with reader="FS ="' if len(text.split()) > 1 else ""
            raise RunFailed(f"{path.name} holds {text.strip()[-60:]!r}, not one number{hint}")
        return as_number(_float(text.strip()), "the program")
    match = _last(pattern, text)
    if match is None or match.start(pattern.groups) < 0:
        raise RunFailed(f"the reader found no match in {path.name}")
    if pattern.groups:
        _require_last(pattern, match, text)
        found = NUMBER.fullmatch(text, *_stripped(match))
    else:
        found = NUMBER.match(text, match.end())
    if (
        found is None
        or CONTINUES.match(text, found.end())
        or (pattern.groups and BEGUN.search(text[max(found.start() - 4, 0) : found.start()]))
    ):
        shown = text[match.start() : match.end() + 30].splitlines() or [""]
        raise RunFailed(f"no whole number can be read from {shown[0][-90:]!r} in {path.name}")
    if not pattern.groups:
        _require_one_meaning(pattern, match, text)
    return as_number(_float(found[0]), "the program")


def as_number(value: object, source: str) -> float:
    """What a user's function returned, as a finite float."""
    if type(value) is not float:
        if isinstance(value, Sized) and not isinstance(value, str | bytes | dict):
            items = np.ravel(np.array(value, dtype=object))
            value = items[0] if len(items) == 1 and not np.ma.is_masked(value) else value
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise RunFailed(f"{source} returned {repr(value)[:60]}, not a number")
    if not math.isfinite(value):
        raise RunFailed(f"{source} returned {value}")
    return float(value)


def _text(path: Path, pattern: re.Pattern[str] | None) -> str:
    """A file's text, in the first encoding that shows the reader's label."""
    if not path.is_file():
        raise RunFailed(f"the program wrote no {path.name}")
    if path.stat().st_size > MAX_BYTES:
        raise RunFailed(f"{path.name} is over {MAX_BYTES >> 20} MB; read it with a function")
    texts = readings(path.read_bytes())
    likeliest = next(texts)
    if pattern is None or pattern.pattern.isascii() or pattern.search(likeliest):
        return likeliest
    return next(filter(pattern.search, texts), likeliest)


def _last(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    return next(iter(deque(pattern.finditer(text), maxlen=1)), None)


def _stripped(match: re.Match[str]) -> tuple[int, int]:
    start = match.end(1) - len(match[1].lstrip())
    return start, start + len(match[1].strip())


def _require_last(pattern: re.Pattern[str], match: re.Match[str], text: str) -> None:
    """A solver that prints "FS = 1.2" as it iterates and "FS = NaN" at the end has failed."""
    lead = re.split(r"(?<!\\)\((?!\?[:aiLmsux])", pattern.pattern)[0]
    try:
        later = re.compile(lead, pattern.flags).search(text, match.end())
    except re.error:
        return
    if later and re.search(r"[^\W\d]", later[0]):
        raise RunFailed(f"the last result is {text[later.start() :][:60].splitlines()[0]!r}")


def _require_one_meaning(label: re.Pattern[str], last: re.Match[str], text: str) -> None:
    """In "FS = 0.9", then "Required FS = 1.5", the last is not the result."""

    def parts(match: re.Match[str]) -> tuple[str, float | None]:
        word = QUALIFIER.search(text[max(match.start() - 80, 0) : match.start()])
        number = NUMBER.match(text, match.end())
        return word[1] if word else "", number and _float(number[0])

    word, value = parts(last)
    for match in label.finditer(text) if word else ():
        other, given = parts(match)
        if other != word and given not in (None, value):
            first = f"{other} {match[0]}".strip()
            second = f"{word} {last[0]}".strip()
            # The reader is at fault, so this may not be counted as a failure of the dam.
            raise ModelError(
                f"The output has both '{first} {given:g}' and '{second} {value:g}'. Say which is "
                f"the result, with a longer label such as reader={second!r}, or with a regular "
                'expression such as r"^FS = (\\S+)".'
            )


def _float(text: str) -> float:
    """Fortran writes its exponent with a D."""
    return float(text.lower().replace("d", "e"))
