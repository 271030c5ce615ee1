"""What a report shows after its answer, and in which order."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Mapping

from otdam.assessment.load_result import LoadCasesResult
from otdam.core.errors import InputError
from otdam.gravity.solution import SlidingSolution
from otdam.reporting import dam_tables, plot, ranking, words
from otdam.reporting.answer import parted_remarks
from otdam.reporting.appendix import appendix
from otdam.reporting.blocks import (
    WHOLE,
    Block,
    Chapter,
    Facts,
    Picture,
    Remarks,
    TableBlock,
    noted,
    picture,
    picture_of,
)
from otdam.reporting.comparison import compare
from otdam.reporting.critical_case import analysis, critical_cases, critical_levels, under_loads
from otdam.reporting.details import SECTION_PLOTS, details
from otdam.results.result import Findings, Result
from otdam.results.sampled import SampledResult
from otdam.results.setting import Setting
from otdam.study.risk import RiskResult, TotalRiskResult

DAM = "The dam and its loads"
INPUTS = "Inputs"
CRITICAL = "The critical case"
COMPARED = "Methods compared"
TAIL = 0.05
"""Below this probability, failure cannot be seen on a linear scale."""
Problems = list[tuple[Setting, dict[str, Findings]]]


def chapters(results: Mapping[str, Findings], lead: str | None = None) -> list[Chapter]:
    """Every chapter that these results have something for. ``lead`` has given the answer."""
    every = _with_parts(results)
    parts = _of_problems(every)
    for name in sorted(every, key=lambda name: (name != lead, len(ranking.better(name, every)))):
        parts.setdefault(every[name].topic, []).extend(details(name, every, lead))
    shown: list[Block] = [parted_remarks(results[lead])[0]] if lead else []
    contents = [Chapter(title, list(_new(blocks, shown))) for title, blocks in parts.items()]
    return [chapter for chapter in contents if chapter.blocks] + [appendix(results, every)]


def _of_problems(results: Mapping[str, Findings]) -> dict[str, list[Block]]:
    """The chapters that the results of one problem share."""
    problems = _by_problem(_with_scenarios(results))
    drawn = [(_drawn(setting, own), own) for setting, own in problems]
    parts: dict[str, list[Block]] = {DAM: [], INPUTS: [], CRITICAL: [], COMPARED: []}
    for setting, own in drawn:
        parts[DAM] += _drawings(setting, own, _suffix(own, problems), named=len(results) > 1)
    for setting, own in problems:
        # Problems may share their inputs, as the two faces of a dam do.
        sharing = [group for other, group in problems if setting.same_inputs(other)]
        if sharing[0] is own:
            users = {name: result for group in sharing for name, result in group.items()}
            parts[INPUTS] += _inputs(setting, users, _suffix(users, problems))
        parts[CRITICAL] += _critical_cases(setting, own, _suffix(own, problems))
        parts[COMPARED] += _comparison(own, _suffix(own, problems))
    for name, result in results.items():
        # A risk over several scenarios has no one setting.
        for case in () if result.setting else result.solved_cases:
            parts[CRITICAL] += analysis(case, f": {name}", {})
    parts[DAM].append(dam_tables.coordinates(_cases(drawn)))
    has_dam = any(setting.sketch for setting, _ in problems)
    parts[DAM if has_dam else INPUTS].append(dam_tables.choices(_cases(problems)))
    return parts


def _with_parts(results: Mapping[str, Findings]) -> dict[str, Findings]:
    """The results, and the risks that a total was made of, with their dams and hazards."""
    every = dict(results)
    for total, result in results.items():
        for name, part in result.parts.items() if isinstance(result, TotalRiskResult) else ():
            # Another result may have the part's name, as its fragility curve often does.
            given = name in results and total in ranking.better(name, results)
            if len(part.by_level) and not given:
                every[f"{total}, {name}" if name in every else name] = part
    return every


def _with_scenarios(results: Mapping[str, Findings]) -> dict[str, Findings]:
    """The results, and a stand-in for each scenario of a risk, to bring its dam and inputs."""
    every = dict(results)
    for name, result in results.items():
        for scenario, setting in result.settings.items() if isinstance(result, RiskResult) else ():
            stand_in = dataclasses.replace(result, setting=setting, solved_cases=())
            every[f"{name}, {scenario}"] = stand_in
    return every


def _by_problem(results: Mapping[str, Findings]) -> Problems:
    """Results of one problem share a section and may be compared; others may not."""
    problems: Problems = []
    for name, result in results.items():
        if (setting := result.setting) is None:
            continue
        own = next((group for known, group in problems if known.same_problem(setting)), None)
        if own is None:
            problems.append((setting, own := {}))
        own[name] = result
    return problems


def _suffix(some: Mapping[str, Findings], problems: Problems) -> str:
    """The end of a caption that names its results, unless it holds for all."""
    return f": {', '.join(some)}" if len(some) < sum(len(own) for _, own in problems) else ""


def _cases(problems: Problems) -> dict[str, Setting]:
    """All that was analysed: each load case under its own loads, and each other problem."""
    cases = {}
    for setting, own in problems:
        if plain := [name for name, r in own.items() if not isinstance(r, LoadCasesResult)]:
            cases[", ".join(plain)] = setting
        for name, result in own.items():
            studies = result.results if isinstance(result, LoadCasesResult) else {}
            for label, study in studies.items():
                cases[f"{name}: {label}" if label in cases else label] = study.setting or setting
    return cases


def _drawn(setting: Setting, results: Mapping[str, Findings]) -> Setting:
    """The setting; at the critical level, if no result was found under the problem's own load."""
    level = next(iter(critical_levels(list(results.values())).values()), None)
    if level is None or not all(result.varied() for result in results.values()):
        return setting
    return dataclasses.replace(
        setting,
        parameters=setting.parameters | dict(level.parameters),
        sketch=level.solution.sketch(),
        solution=level.solution,
        nominal_output=level.output,
    )


def _drawings(
    setting: Setting, results: Mapping[str, Findings], suffix: str, *, named: bool
) -> Iterator[Picture]:
    """The section under each load: as the results draw it, or else as the problem has it."""
    covered = True
    for name, result in results.items():
        for offered in (each for each in result.plots() if each.draw in SECTION_PLOTS):
            covered = covered and not isinstance(result, Result)
            cases = result.results if isinstance(result, LoadCasesResult) else {}
            own = cases.get(offered.title, result).setting or setting
            title = f"{name}: {offered.title}" if named or cases else offered.title
            with contextlib.suppress(InputError):
                yield picture_of(f"{title}{under_loads(own.nominal_parameters)}", offered, result)
    only_cases = all(isinstance(result, LoadCasesResult) for result in results.values())
    if not setting.sketch or only_cases or not covered:
        return
    title = f"Section{suffix}{under_loads(setting.nominal_parameters)}"
    if setting.nominal_output is not None:
        figure = f"{setting.nominal_output:.4g} {setting.output_unit}".strip()
        title += f". {setting.output_name} at the inputs' means: {figure}"
    if isinstance(setting.solution, SlidingSolution):
        yield picture(title, plot.free_body, setting.solution)
    else:
        yield picture(title, plot.section, Findings(setting=setting))


def _inputs(setting: Setting, results: Mapping[str, Findings], suffix: str) -> Iterator[Block]:
    yield from dam_tables.uncertain_inputs(setting, suffix)
    varied = {name: result.varied() for name, result in results.items()}
    yield from dam_tables.fixed_parameters(setting, varied, suffix)
    for name in list(setting.space.fields)[:1]:
        result = next(iter(results.values()))
        # A saved result cannot be sampled if its copula is not normal.
        with contextlib.suppress(InputError):
            yield picture(f"One realisation of {name}{suffix}", plot.field, result, name)


def _critical_cases(
    setting: Setting, results: Mapping[str, Findings], suffix: str
) -> Iterator[Block]:
    for result in results.values():
        if isinstance(result, LoadCasesResult) and (label := result.critical):
            study = result.results[label]
            yield from critical_cases(study.setting or setting, [study], f": {label}")
            yield from details(label, {label: study}, tables_only=True)
    plain = [name for name, result in results.items() if not isinstance(result, LoadCasesResult)]
    plain.sort(key=lambda name: len(ranking.better(name, results)))
    if plain:
        yield from critical_cases(setting, [results[name] for name in plain], suffix)


def _comparison(results: Mapping[str, Findings], suffix: str) -> Iterator[Block]:
    estimates = {name: r for name, r in results.items() if isinstance(r, Result)}
    if len(estimates) < 2:
        return
    table = compare(ranking.rivals(next(iter(estimates)), estimates))
    reference = table.attrs["reference"]
    doubt = "" if table["trusted"][reference] else ", which is not trusted"
    note = (
        f"Lower and upper bound the probability at 95 %. Each is held against {reference}{doubt}."
    )
    sampled = {name: r for name, r in estimates.items() if isinstance(r, SampledResult)}
    idle = ["warnings", "bound", "seconds", *["ks_distance"] * (len(sampled) < 2)]
    if len(sampled) > 1:
        note += " The largest gap is that between the outputs' distribution functions."
    table = table.drop(columns=idle, errors="ignore")
    yield TableBlock(f"Comparison{suffix}", noted(table.rename_axis("method"), note))
    # There is no density if the output does not vary.
    with contextlib.suppress(InputError):
        if len(sampled) > 1:
            yield picture(f"Densities{suffix}", plot.densities, sampled)
        if len(sampled) > 1 and estimates[reference].failure_probability < TAIL:
            yield picture(f"The failure tail{suffix}", plot.densities, sampled, log=True)


def _new(blocks: Iterable[Block], shown: list[Block]) -> Iterator[Block]:
    """The blocks that say something, and that have not been shown under another name."""
    for block in blocks:
        if isinstance(block, Remarks):
            block = _unsaid(block, shown)
        if isinstance(block, TableBlock) and (first := _repeated(block, shown)):
            if block.limit == WHOLE and block.title != first.title:
                # A reviewer looks for this table here, and must be told where it stands.
                yield Remarks("", [], [f"{block.title}: as in “{words.capitalised(first.title)}”."])
        elif not _is_idle(block, shown):
            shown.append(block)
            yield block


def _repeated(table: TableBlock, shown: list[Block]) -> TableBlock | None:
    """The table on an earlier page that says all that this one does."""
    for other in shown:
        if not isinstance(other, TableBlock) or not other.limit or table.says_nothing:
            continue
        if table.limit != WHOLE and table.frame.equals(other.frame):
            return other
        alike = table.limit == other.limit == WHOLE and table.frame.shape == other.frame.shape
        if alike and (table.note, table.page()) == (other.note, other.page()):
            return other
    return None


def _is_idle(block: Block, shown: list[Block]) -> bool:
    match block:
        case Picture():
            return any(isinstance(other, Picture) and other.png == block.png for other in shown)
        case TableBlock():
            return block.says_nothing
        case Facts():
            earlier = [(other.figures, other.loads) for other in shown if isinstance(other, Facts)]
            repeats = not block.heading and (block.figures, block.loads) in earlier
            return repeats or not block.figures
    return not block.doubts and not block.notes


def _unsaid(remarks: Remarks, shown: list[Block]) -> Remarks:
    """A risk repeats the warnings of its curves, and one method those of another."""
    earlier = [other for other in shown if isinstance(other, Remarks)]
    said = {words.labelled(text)[1] for each in earlier for text in (*each.doubts, *each.notes)}
    doubts, notes = (
        [text for text in texts if words.labelled(text)[1] not in said]
        for texts in (remarks.doubts, remarks.notes)
    )
    if len(doubts) < len(remarks.doubts):
        doubts.append("It shares a doubt that is given above.")
    return dataclasses.replace(remarks, doubts=doubts, notes=notes)
