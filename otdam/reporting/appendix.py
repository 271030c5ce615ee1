"""The end of a report, for whoever runs the study again."""

from collections.abc import Mapping

import pandas as pd

from otdam.assessment.load_result import LoadCasesResult
from otdam.reporting import words
from otdam.reporting.blocks import WHOLE, Block, Chapter, Remarks, TableBlock
from otdam.results.result import Findings

TITLE = "Appendix for the analyst"
MOST_TEXT = 600


def appendix(results: Mapping[str, Findings], with_parts: Mapping[str, Findings]) -> Chapter:
    """The advice on arguments, the options and seeds, and the versions.

    A total repeats its parts' warnings, but not their options: ``with_parts`` has those too.
    """
    blocks: list[Block] = [_options(with_parts), _versions(with_parts)]
    advice = words.merged(
        f"{name}: {remark}" if len(results) > 1 and not words.labelled(remark)[0] else remark
        for name, result in results.items()
        for remark in (*result.warnings, *result.notes)
        if words.finding(remark).lower() != words.in_words(remark.strip()).lower()
    )
    if advice:
        blocks.insert(0, Remarks("Warnings and notes in full, with their advice", [], advice))
    return Chapter(TITLE, blocks)


def _options(results: Mapping[str, Findings]) -> TableBlock:
    rows = {
        name: {
            "method": result.method,
            "model": result.setting.model if result.setting else None,
            "options": _arguments(result),
            "copula": result.setting.copula[:MOST_TEXT] if result.setting else None,
            "seconds": round(result.elapsed, 1),
        }
        for name, result in results.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("result")
    return TableBlock("Options and seeds", table, WHOLE)


def _arguments(result: Findings) -> str:
    """Load cases are left to their own table."""
    given = {name: value for name, value in result.options.items() if value is not None}
    if isinstance(result, LoadCasesResult) and isinstance(given.get("cases"), dict):
        given["cases"] = list(given["cases"])
    return ", ".join(f"{name}={value!r}" for name, value in given.items())


def _versions(results: Mapping[str, Findings]) -> TableBlock:
    users: dict[str, list[str]] = {}
    for name, result in results.items():
        listed = ", ".join(f"{package} {version}" for package, version in result.versions.items())
        users.setdefault(listed, []).append(name)
    versions = [
        ("; ".join(names) if len(users) > 1 else "all", listed) for listed, names in users.items()
    ]
    return TableBlock("Versions", pd.DataFrame(versions, columns=["results", "versions"]))
