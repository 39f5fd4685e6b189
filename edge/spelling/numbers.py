"""Read numbers as people write them, with a decimal point or a decimal comma."""

import re
import unicodedata

# Thousands come in threes, or in India in twos above the first three.
SPELLING = (
    "[-+]?("
    "[0-9]+({decimal}[0-9]*)?|{decimal}[0-9]+"
    "|[1-9][0-9]{{0,2}}({group}[0-9]{{2,3}})*{group}[0-9]{{3}}({decimal}[0-9]*)?"
    ")([eE][-+]?[0-9]+)?"
)
WITH_POINT = SPELLING.format(decimal=r"\.", group="[, ']")
WITH_COMMA = SPELLING.format(decimal=",", group="[. ']")
NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d)\s*([a-zA-Z°%][a-zA-Z/²]*2?)")
NEGATIVE = r"^\(([\d., ]+)\)$|^([\d., ]+)-$"  # (5) and 5-, as accountants write -5
ASCII_SIGNS = str.maketrans("−–’", "--'")


def in_ascii(number: str) -> str:
    """Replace full-width digits, typographic signs and narrow spaces."""
    return unicodedata.normalize("NFKC", number).translate(ASCII_SIGNS)


def values_by_mark(number: str) -> dict[str, float]:
    """Read a number with each decimal mark that fits it.

    >>> values_by_mark("-1.200"), values_by_mark("(1 204,5)")
    ({'.': -1.2, ',': -1200.0}, {',': -1204.5})
    """
    number = re.sub(NEGATIVE, r"-\1\2", in_ascii(number))
    marks = [mark for mark, spelling in ((".", WITH_POINT), (",", WITH_COMMA)) if re.fullmatch(spelling, number)]
    return {mark: float(re.sub(rf"[^-+\deE{mark}]", "", number).replace(",", ".")) for mark in marks}
