"""Choose the separator between the cells of a text file."""

import re
from collections.abc import Iterable

from feedercast.edge.spelling.numbers import NUMBER, WITH_UNIT

# In order of precedence: a comma may also be a decimal mark, and a space may lie inside a stamp.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
PADDING = " \t\u00a0\"'"
MAX_LINES_IN_CELL = 5
QUOTED = re.compile(rf'(?<![^\s;|,])("[^"\n]*(\n[^"\n]*){{0,{MAX_LINES_IN_CELL}}}")+(?![^\s;|,])')
PLAIN_DATE = re.compile(r"\d+[-./]\d+[-./]\d+[\d :T]*")


def separator_of(lines: Iterable[str], marks: Iterable[str] = SEPARATORS) -> str | None:
    """Choose the first mark that splits most lines outside their quotes, unless only a later one sets a value apart."""
    filled = "\n".join(line.strip(" ") for line in lines if line.strip())
    unquoted = QUOTED.sub(lambda cell: re.sub(r"[\s;|,]", "", cell[0]), filled).split("\n")
    tail = unquoted[len(unquoted) // 2 :]
    splitting = [mark for mark in marks if 2 * sum(mark in line for line in tail) >= len(tail)]
    for mark in (mark for mark in splitting if mark != " "):
        cells = (cell.strip(PADDING) for line in tail for cell in line.split(mark, 100) if len(cell) < 40)
        if any(pattern.fullmatch(cell) for cell in cells for pattern in (NUMBER, WITH_UNIT, PLAIN_DATE)):
            return mark
    return next(iter(splitting), None)
