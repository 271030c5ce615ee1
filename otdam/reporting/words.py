"""Text that was written for people who script, as an engineer with no Python reads it.

A warning states its finding first, and then what to do. The finding always stays. A later clause
goes if it is advice for a script: the appendix of a report keeps the whole text.
"""

import re
from collections.abc import Iterable

import otdam
from otdam.reporting.own_names import CAPITALS, hidden, revealed

PROPER_NAMES = {
    "Form": "FORM",
    "Fosm": "FOSM",
    "Sorm": "SORM",
    "SpceGsa": "SPCE/GSA",
    "MonteCarlo": "Monte Carlo",
    "MohrCoulomb": "Mohr-Coulomb",
    "VanGenuchten": "van Genuchten",
    "SobolSampling": "Sobol sampling",
    "CallableModel": "the user's function",
}
SYMBOLS = ("kh", "kv", "ru", "x", "y")
CLASSES = {name for name in dir(otdam) if name[0].isupper()}
# A class of one word, such as Rock, cannot be told from a word that a user wrote.
CLASS_NAME = re.compile(
    r"\b({})\b".format("|".join(n for n in CLASSES if n in PROPER_NAMES or not n[1:].islower()))
)
ARGUMENT = re.compile(r"\b[a-z_]+=")
CALL = re.compile(r"\w\((\.\.\.)?\)")
SNAKE_CASE = re.compile(r"(?<![\w./\\])[a-z]+(_[A-Za-z]+)+(?![\w/\\]|\.\w)")
# An order to set something, perhaps after its condition: "If it is rarer, say so with ...".
ORDER = re.compile(
    r"((if|to|for|or)\b.*?, |or )?(use|give|raise|set|say so|choose)\b", re.IGNORECASE
)
FIGURE = re.compile(r"(?<![\w=])\d")
SENTENCE_END = re.compile(r"(?<=[^.]\.) +")
CLAUSE_START = re.compile(r"(?=[:;] [a-z])")
LABELLED = re.compile(rf"([^.]{{1,80}}?): (?=[{CAPITALS}])(.*)", re.DOTALL)


def in_words(text: str) -> str:
    """The text with the names of classes and arguments spelt as words."""
    text = CLASS_NAME.sub(lambda found: name_in_words(found[0]), hidden(text))
    text = ARGUMENT.sub(lambda found: f"{found[0][:-1]} set to ", text)
    return revealed(SNAKE_CASE.sub(lambda found: found[0].replace("_", " "), text))


def capitalised(text: str) -> str:
    """The text as the start of a sentence. A parameter's name or a symbol stays as it is."""
    text = shortened(text)
    first = text.partition(" ")[0].rstrip(",:;.")
    return text[0].upper() + text[1:] if first.isalpha() and first not in SYMBOLS else text


def shortened(text: str) -> str:
    """Without the face in a load case's label, where the dam has no faces to tell apart."""
    return re.sub(r", any(?=[:.;]|$)", "", text)


def finding(warning: str) -> str:
    """A warning or a note in words, without its advice for a script."""
    kept: list[str] = []
    for sentence in SENTENCE_END.split(hidden(warning.strip())):
        clauses: list[str] = []
        for clause in CLAUSE_START.split(sentence):
            # The first sentence may open with a label, and its finding must not pass for advice.
            ordered = (kept or clauses) and ORDER.match(clause.lstrip(":; "))
            if ordered or (kept and _is_about_code(clause)):
                break
            clauses.append(clause)
        if clauses:
            stop = "." if "".join(clauses) != sentence else ""
            kept.append(in_words("".join(clauses)) + stop)
    return " ".join([*kept[:1], *map(capitalised, kept[1:])])


def merged(remarks: Iterable[str]) -> list[str]:
    """Each remark once, after the labels of all that it was said of."""
    labels: dict[str, dict[str, None]] = {}
    for remark in remarks:
        label, said = labelled(remark)
        labels.setdefault(said, {})[label] = None
    return [said if "" in own else f"{'; '.join(own)}: {said}" for said, own in labels.items()]


def labelled(remark: str) -> tuple[str, str]:
    """What a remark is about, if it starts by saying so, and the rest."""
    found = LABELLED.fullmatch(hidden(remark))
    return (revealed(found[1]), revealed(found[2])) if found else ("", remark)


def subjects(remark: str) -> set[str]:
    """The labels that stand before a remark's first colon."""
    return set(map(revealed, hidden(remark).partition(": ")[0].split("; ")))


def _is_about_code(clause: str) -> bool:
    # A clause with a figure in it says how much the doubt matters, whatever it names.
    code = ARGUMENT.search(clause) or CALL.search(clause) or CLASS_NAME.search(clause)
    return bool(code) and not FIGURE.search(clause)


def name_in_words(name: str) -> str:
    """A class's name, spelt as words."""
    name = name.replace("LogNormal", "Lognormal")
    return PROPER_NAMES.get(name) or re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
