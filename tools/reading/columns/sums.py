"""Read the sums and formulas of `--column` and `--select`, such as `T1 + T2 - Export` or `max(L1, L2, L3)`."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from feedercast.edge.errors import ConfigError

MOST_TERMS = 200
OPERATOR = re.compile("[-+−–]")
ARGUMENT = re.compile(r"(?:[^,()]|\([^()]*\))+")
FORMULA = re.compile(rf"(?i)\s*[-+]?\s*(max|apparent)\s*\(({ARGUMENT.pattern}(?:,{ARGUMENT.pattern})+)\)\s*")


class SumTerm(NamedTuple):
    sign: int
    name: str  # as the file has it
    text: str = ""  # the whole sum or formula
    span: tuple[int, int] = (0, 0)  # where the name stands in it
    function: str = ""  # "max" or "apparent", in a formula
    argument: int = 0  # which of the function's arguments the term adds to


def terms_in(text: str, find: Callable[[str], str | None]) -> list[SumTerm]:
    """Give the terms that `find` knows. Each argument of a formula is a sum."""
    if not (formula := FORMULA.fullmatch(text)):
        return terms_of_sum(text, find)
    arguments: list[tuple[int, list[SumTerm]]] = []  # where each begins, and its terms
    for written in ARGUMENT.finditer(text, *formula.span(2)):
        start = arguments[-1][0] if arguments else written.start()
        terms = terms_of_sum(text[start : written.end()], find)
        # The comma may be part of a name, as in "Current L1, A".
        if any("," in term.name and term.span[0] < written.start() - start <= term.span[1] for term in terms):
            arguments[-1:] = [(start, terms)]
        else:
            arguments.append((written.start(), terms_of_sum(written[0], find)))
    return [
        SumTerm(sign, name, text, (offset + first, offset + last), formula[1].lower(), number)
        for number, (offset, terms) in enumerate(arguments)
        for sign, name, _, (first, last), *_ in terms
    ]


def terms_of_sum(text: str, find: Callable[[str], str | None]) -> list[SumTerm]:
    """A name may hold + and - itself, so the reading with the longest names wins.

    >>> [term[:2] for term in terms_of_sum("A+ - A- - Feeder-2", {"A+": "in", "A-": "out", "Feeder-2": "F2"}.get)]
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
    """Give the first name in a sum or a formula that is none of those terms, or an empty text."""
    inner = slice(*formula.span(2)) if (formula := FORMULA.fullmatch(text)) else slice(None)
    for start, end in (term.span for term in terms):
        text = text[:start] + "\0" * (end - start) + text[end:]
    return next(filter(None, (piece.strip(" ,-+−–") for piece in text[inner].split("\0"))), "")


def written_sum(terms: Sequence[SumTerm]) -> str:
    """Write the terms as `terms_in` reads them."""
    arguments = (own for _, own in groupby(terms, lambda term: term.argument))
    sums = (" ".join(f"{'+' if term.sign > 0 else '-'} {term.name}" for term in own) for own in arguments)
    text = ", ".join(one[0].strip("+") + one[2:] for one in sums)
    return f"{terms[0].function}({text})" if terms and terms[0].function else text
