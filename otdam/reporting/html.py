"""The report: one HTML file that needs nothing else."""

import base64
import datetime
import os
import re
from collections import Counter
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import jinja2

from otdam.core import checks
from otdam.core.errors import InputError
from otdam.inputs.atomic import replacing
from otdam.reporting.answer import opening
from otdam.reporting.blocks import Chapter, Picture, TableBlock
from otdam.reporting.chapters import chapters
from otdam.reporting.named import Results, by_name, file_stem
from otdam.reporting.own_names import keeping_names
from otdam.reporting.ranking import governing
from otdam.reporting.words import capitalised
from otdam.results.result import Findings
from otdam.results.verdict import Criteria
from otdam.tables import write_table

Required = float | Mapping[str, float] | None
POWER_OF_TEN = re.compile(r"(\de-\d)")
"""A browser would break a line at its minus sign."""


def report(
    results: Results,
    path: str | os.PathLike[str],
    *,
    title: str = "Probabilistic stability of a dam",
    required_index: Required = None,
    required_factor: Required = None,
    attachments: str | os.PathLike[str] | None = None,
    answer: str | None = None,
    author: str = "",
    date: datetime.date | str | None = None,
    text: str | Mapping[str, str] = "",
) -> Path:
    """Write a self-contained HTML report that opens with one answer, and return its path.

    Parameters
    ----------
    results
        One result of any kind, a list, or ``{name: result}``; loaded ones too.
    required_index, required_factor
        Criteria: one number for all results, or ``{name: number}``. The index must reach its value
        over the whole 95 % interval; the factor of safety is that at the inputs' means.
    attachments
        A folder that also gets each figure as a PNG file and each table, whole, as a CSV file.
    answer
        The name of the result to open with. By default: of the best estimate of each problem, the
        one with the worst verdict.
    author, date
        For the heading and the signatures. The date is today's by default.
    text
        Your own words, to follow the answer: plain text, or ``{heading: text}``. A blank line
        starts a paragraph.
    """
    target = Path(path)
    named = by_name(results)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report's name must end in .html: {target.name!r} does not.")
    indices = _by_result("required_index", required_index, named)
    factors = _by_result("required_factor", required_factor, named)
    criteria = {name: Criteria(indices.get(name), factors.get(name)) for name in named}
    lead = governing(named, criteria) if answer is None else checks.choice("answer", answer, named)
    own_words = _paragraphs(text)
    with keeping_names(named):
        top = opening(lead, named, criteria)
        contents = chapters(named, lead)
        page = _template().render(
            title=title,
            author=author,
            date=datetime.date.today() if date is None else date,
            own_words=own_words,
            answer=top,
            chapters=contents,
        )
    with replacing(target) as stream:
        stream.write(page.encode("utf-8", "replace"))
    if attachments is not None:
        _attach([Chapter("The answer", [*top.tables]), *contents], Path(attachments))
    return target


def _by_result(
    argument: str, required: Required, results: Mapping[str, Findings]
) -> Mapping[str, float | None]:
    if not isinstance(required, Mapping):
        return dict.fromkeys(results, required)
    return {checks.choice(f"result in {argument}", n, results): v for n, v in required.items()}


def _paragraphs(text: str | Mapping[str, str]) -> dict[str, list[str]]:
    sections = text if isinstance(text, Mapping) else {"Remarks": text}
    if not all(isinstance(words, str) for words in sections.values()):
        raise InputError("text must be a string, or a dict of strings by heading.")
    return {
        heading: re.split(r"\n\s*\n", words.strip())
        for heading, words in sections.items()
        if words.strip()
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode("ascii")
    environment.filters["capitalised"] = capitalised
    environment.filters["around_powers"] = POWER_OF_TEN.split
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return environment.from_string(source)


def _attach(contents: list[Chapter], folder: Path) -> None:
    blocks = [block for chapter in contents for block in chapter.blocks]
    used: Counter[tuple[str, str]] = Counter()
    for block in blocks:
        if not isinstance(block, TableBlock | Picture):
            continue
        stem = file_stem(block.title.split(". ")[0])
        used[stem, block.kind] += 1
        if used[stem, block.kind] > 1:
            stem += f"--{used[stem, block.kind]}"
        if isinstance(block, TableBlock):
            write_table(block.labelled, folder / f"{stem}.csv")
        else:
            with replacing(folder / f"{stem}.png") as stream:
                stream.write(block.png)
