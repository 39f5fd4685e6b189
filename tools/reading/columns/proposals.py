"""Propose the sum or the formula that gives a site's load, from the names of its columns or series."""

import re
from collections.abc import Sequence
from itertools import product

from feedercast.edge.spelling.words import key_of, words_of
from feedercast.tools.reading.columns.labels import is_current, is_other_quantity, label_of
from feedercast.tools.reading.columns.sums import SumTerm
from feedercast.tools.reading.vocabulary import (
    EXPORT,
    FEEDER_NUMBER,
    IMPORT,
    LOAD_WORD,
    NO_TERM,
    PHASE,
    TARIFF,
    THREE_PHASES,
)

MOST_PROPOSED = 16


def meter_terms(names: Sequence[str]) -> list[SumTerm]:
    """Give the terms of one meter's load, if the names are of its tariffs, phases or directions."""
    currents, names = phase_currents(names), list(filter(may_be_load, names))
    exports = [name for name in names if EXPORT.search(name.lower())]
    others = [name for name in names if name not in exports]
    imports = [name for name in others if IMPORT.search(name.lower())]
    imports = imports or [name for name in others if exports and re.search(LOAD_WORD, key_of(name))]
    imports = imports or [name for name in others if is_part(name) and not is_transformer(name)]
    terms = [SumTerm(1, name) for name in family_of(imports)] + [SumTerm(-1, name) for name in family_of(exports)]
    return terms if imports and 1 < len(terms) <= MOST_PROPOSED else currents


def phase_currents(names: Sequence[str]) -> list[SumTerm]:
    """Give the highest of three currents whose names differ only by phase. A cable is rated for that, not their sum."""
    currents = {name.lower(): name for name in names if is_current(name) and not NO_TERM.search(name.lower())}
    for name, phases in product(currents, THREE_PHASES):
        for mark in re.finditer(phases[0], name):
            three = [currents.get(name[: mark.start()] + phase + name[mark.end() :], "") for phase in phases]
            if all(three) and not FEEDER_NUMBER.search(name[: mark.start()]):
                return [SumTerm(1, one, function="max", argument=number) for number, one in enumerate(three)]
    return []


def likely_sum(names: Sequence[str]) -> list[SumTerm]:
    """Propose one meter's whole load, or else numbered feeders. Other names do not show whether one holds another."""
    feeders = family_of([name for name in names if may_be_load(name) and re.search(r"\d", name)])
    return meter_terms(names) or [SumTerm(1, name) for name in feeders if 1 < len(feeders) <= MOST_PROPOSED]


def may_be_load(name: str) -> bool:
    return not NO_TERM.search(name.lower()) and not is_other_quantity(name) and not is_current(name)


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
