"""Read the sums of `--column` and `--select`, such as `Import T1 + Import T2 - Export`, and propose one."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from feedercast.edge.errors import ConfigError
from feedercast.edge.spelling.words import key_of, words_of
from feedercast.tools.reading.columns.labels import is_other_quantity, label_of
from feedercast.tools.reading.vocabulary import EXPORT, IMPORT, LOAD_WORD, NO_TERM, PHASE, SUPPLY_WORD, TARIFF

MOST_TERMS = 200
MOST_PROPOSED = 16
OPERATOR = re.compile("[-+−–]")


class SumTerm(NamedTuple):
    sign: int
    name: str  # as the file has it
    text: str = ""  # the whole sum
    span: tuple[int, int] = (0, 0)  # where the name stands in it


def terms_in(text: str, find: Callable[[str], str | None]) -> list[SumTerm]:
    """Give the terms that `find` knows. A name may hold + and - itself, so the reading with the longest names wins.

    >>> [term[:2] for term in terms_in("A+ - A- - Feeder-2", {"A+": "in", "A-": "out", "Feeder-2": "F2"}.get)]
    [(1, 'in'), (-1, 'out'), (-1, 'F2')]
    """
    cuts = [-1, *(found.start() for found in OPERATOR.finditer(text)), len(text)]
    if len(cuts) > 3 * MOST_TERMS:
        raise ConfigError(f"a sum of over {MOST_TERMS} terms: add some of them up beforehand")
    # For each cut, the best reading of the text after it: how many characters it leaves unread, and its terms.
    best: dict[int, tuple[int, list[SumTerm]]] = {len(text): (0, [])}
    for place, cut in reversed(list(enumerate(cuts[:-1]))):
        readings = []
        for end in (end for end in [*cuts[place + 1 : place + 12], len(text)] if end in best):
            written, (unread, later) = text[cut + 1 : end].strip(), best[end]
            if written and (name := find(written)) is not None:
                sign = 1 if cut < 0 or text[cut] == "+" else -1
                readings.append((unread, [SumTerm(sign, name, text, (cut + 1, end)), *later]))
            elif (cut < 0 and not written) or (is_between_terms(text, cut) and is_between_terms(text, end)):
                readings.append((unread + len(written) + (cut >= 0), later))  # perhaps another file has it
        if readings:
            best[cut] = min(readings, key=lambda reading: (reading[0], len(reading[1])))
    return best[-1][1]


def is_between_terms(text: str, cut: int) -> bool:
    return cut in (-1, len(text)) or text[cut] == "+" or text[cut - 1 : cut] == " "


def unread_in(text: str, terms: Iterable[SumTerm]) -> str:
    """Give the first name in a sum that is none of those terms, or an empty text."""
    for start, end in (term.span for term in terms):
        text = text[:start] + "\0" * (end - start) + text[end:]
    return next(filter(None, (piece.strip(" -+−–") for piece in text.split("\0"))), "")


def written_sum(terms: Iterable[SumTerm]) -> str:
    return " ".join(f"{'+' if term.sign > 0 else '-'} {term.name}" for term in terms).removeprefix("+ ")


def meter_terms(names: Sequence[str]) -> list[SumTerm]:
    """Give the terms of one meter's load, if the names are of its tariffs, phases or directions."""
    names = list(filter(may_be_load, names))
    exports = [name for name in names if EXPORT.search(name.lower())]
    others = [name for name in names if name not in exports]
    imports = [name for name in others if IMPORT.search(name.lower())]
    imports = imports or [name for name in others if exports and re.search(LOAD_WORD, key_of(name))]
    if not imports and not (
        imports := family_of([name for name in others if is_part(name) and not is_transformer(name)])
    ):
        return []
    terms = [SumTerm(1, name) for name in family_of(imports)] + [SumTerm(-1, name) for name in family_of(exports)]
    return terms if 1 < len(terms) <= MOST_PROPOSED else []


def likely_sum(names: Sequence[str]) -> list[SumTerm]:
    """Propose one meter's whole load, or else a station's feeders: the names in the commonest unit."""
    if terms := meter_terms(names):
        return terms
    names = [name for name in names if may_be_load(name) and "total" not in words_of(name)]
    names = [name for name in names if not any(map(SUPPLY_WORD.fullmatch, words_of(name)))] or names
    units = Counter(label_of(name).unit for name in names).most_common(1)
    feeders = [SumTerm(1, name) for name in names if label_of(name).unit == units[0][0]]
    return feeders if 1 < len(feeders) <= MOST_PROPOSED else []


def may_be_load(name: str) -> bool:
    return not NO_TERM.search(name.lower()) and not is_other_quantity(name)


def is_part(name: str) -> bool:
    words = words_of(name)
    return any(map(TARIFF.fullmatch, words)) or bool({"l", "phase", "fase", "ph"} & set(words))


def is_transformer(name: str) -> bool:
    """T1 is a tariff only of energy."""
    return "t" in words_of(name) and not (label_of(name).unit or "").lower().endswith("h")


def family_of(names: Sequence[str]) -> list[str]:
    """Find the most names that differ only by tariff, phase or number. Their total, if there, stands for them all."""
    families: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        stem = [word for word in words_of(name) if not (TARIFF.fullmatch(word) or PHASE.fullmatch(word))]
        families.setdefault(tuple(word for word in stem if word != "total"), []).append(name)
    family = max(families.values(), key=len, default=[])
    totals = [
        name for name in family if re.search(r"(?i)total|\.0\b", name) or not (is_part(name) or re.search(r"\d", name))
    ]
    return totals if len(totals) == 1 else family
