"""Find the header among a file's first rows: below any title, above any row of units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from feedercast.edge.spelling.dates import DATE
from feedercast.edge.spelling.numbers import NUMBER
from feedercast.tools.reading.columns.labels import is_unit_cell

SAMPLE_ROWS = 200
UNIT_FILLER = re.compile(
    r"[-–]*|(?i:units?|k?v|hz|ts|rn|utc|local( time)?|[dmyhs]{2,4}([-/.: T]+[dmyhs]{2,4})+"
    r"|[$€£¥₹°]|\D{1,5}/[km]wh|deg(rees)?|on/off|0/1)"  # of what is known ahead
)
SENTENCE = re.compile(r"\W*([^\W\d]+:? ){3}[^,;\t|]*,*")  # it may name a date, but is no row
STATISTIC = re.compile("(?i)|smp|avg|tot|min|max|std|mean|average|sum")  # a logger's row below that of the units

TextRows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    names: list[str]  # distinct; empty if the rows hold no table
    title: tuple[str, ...]  # the lines above it
    first_row: int  # where the data begins, counted from 0


def find_header(rows: TextRows) -> Header:
    """Name the columns from the rows that begin a file. A column without a name is called "column N"."""
    filled = [(number, row) for number, row in enumerate(rows) if any(row)]
    start = first_data_row([row for _, row in filled])
    if start is None:
        return Header([], (), len(rows))
    above = [row for _, row in filled[:start] if not row[0].startswith("#") or any(row[1:])]
    title = [",".join(filter(None, row)) for _, row in filled[:start]]
    statistics = above.pop() if len(above) > 2 and all(map(STATISTIC.fullmatch, above[-1])) else []
    units = above.pop() if len(above) > 1 and is_row_of_units(above[-1]) else []
    names = above[-1] if above and any(above[-1][1:]) else []
    if not units and len(above) > 1 and sum(map(is_unit_cell, above[-2])) > 1 and len(above[-2]) == len(names):
        units = above[-2]
    width = len(names or filled[start][1])
    labels = [full_name(names, units, column) for column in range(width)]
    header_lines = sum(map(bool, (names, units, statistics)))
    return Header(distinct(labels), tuple(title[: start - header_lines]), filled[start][0])


def first_data_row(rows: TextRows) -> int | None:
    """Follow the column of dates, or else of numbers, to the first value that no label comes soon after."""
    tail = rows[len(rows) // 2 :]
    for looks_like_data in (DATE.search, NUMBER.fullmatch):
        for column in range(max(map(len, tail), default=0)):
            cells = [row[column] if column < len(row) else "" for row in rows]
            is_data = [bool(looks_like_data(cell)) and not cell.startswith("#") for cell in cells]
            if 2 * sum(is_data[-len(tail) :]) < len(tail):
                continue
            is_label = [
                bool(cell) and not data and not any(map(NUMBER.fullmatch, row))
                for row, cell, data in zip(rows, cells, is_data, strict=True)
            ]
            starts = [number for number, data in enumerate(is_data) if data and len(rows[number]) > 1]
            clear = [number for number in starts if not any(is_label[number : min(number + 4, len(rows) - 1)])]
            return above_invalid_stamps(rows, (clear or starts)[0]) if starts else None
    return None


def above_invalid_stamps(rows: TextRows, start: int) -> int:
    """Rows of numbers between a full header and the first sound stamp are data too, unless they number the hours."""
    for above in reversed(range(start)):
        if {"1", "2", "23"} <= set(rows[above]):
            break
        if not any(map(NUMBER.fullmatch, rows[above][1:])):
            return above + 1 if sum(map(bool, rows[above])) >= sum(map(bool, rows[start])) else start
    return start


def is_row_of_units(row: Sequence[str]) -> bool:
    cells = [cell.strip("()[] ") for cell in row]
    return all(UNIT_FILLER.fullmatch(cell) for cell in cells) or (
        2 * sum(is_unit_cell(cell) or bool(UNIT_FILLER.fullmatch(cell)) for cell in cells) > len(cells)
        and any(map(is_unit_cell, cells))
    )


def full_name(names: Sequence[str], units: Sequence[str], column: int) -> str:
    name = " ".join(names[column].lstrip("#").split()) if column < len(names) else ""
    unit = units[column].strip("()[] ") if column < len(units) else ""
    name = name or f"column {column + 1}"
    return f"{name} ({unit})" if is_unit_cell(unit) or unit.upper() == "UTC" else name


def distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return numbered


def legend_length(lines: Sequence[str]) -> int:
    """Count the lines of a legend below the last dated rows, which could otherwise be taken for the table."""
    dated = [(DATE.search(line) or re.search(r"\d{5}", line)) and not SENTENCE.fullmatch(line) for line in lines]
    end = next((end for end in range(len(lines), 1, -1) if dated[end - 1] and dated[end - 2]), len(lines))
    words = sum(
        bool(re.search(r"[^\W\d]{3}", line)) and not re.search(r'[,;\t|][ "]*-?\d', line) for line in lines[end:]
    )
    filled = sum(bool(re.search(r"\w", line)) for line in lines[end:])
    return len(lines) - end if 2 * words > filled > 2 else 0
