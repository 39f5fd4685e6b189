"""Find the columns that say when a row was measured, and read them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.slots import Floats
from feedercast.edge.spelling.dates import ABBREVIATIONS, DATE
from feedercast.edge.spelling.words import end_named, key_of, words_of
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.reading.columns.cells import TEXT, Cells, is_text
from feedercast.tools.reading.columns.numbers import holds_numbers, numbers_in, sample_of
from feedercast.tools.reading.options import STEP_MINUTES, ReadOptions
from feedercast.tools.reading.time.clock import offset_named
from feedercast.tools.reading.time.stamps import Stamps, constant, ends_at_24, seconds_in, stamps_in, typed_stamps
from feedercast.tools.reading.vocabulary import BOOKKEEPING, DATE_PART_NAMES, MINUTE_NAME, PERIOD_NAME, TIME_NAME
from feedercast.tools.wording.notes import listed

ZONE_CELL = rf"\(?({'|'.join(ABBREVIATIONS)}|[ecmp][sd]t|bst)\)?|(utc|gmt)? ?[-+]\d\d:\d\d"
CLOCK_CELL = r"(1899-12-3\d |1900-01-01 )?\d{1,2}[:.]\d\d\b[^/]*"


def timeline_of(cells: Cells, options: ReadOptions, notes: list[str]) -> Stamps:
    dates, clocks = time_columns(cells, options)
    stamps = stamps_in(cells, dates[0], options, notes) if len(dates) == 1 else dates_of(cells, dates)
    if not clocks and not options.time_column and not has_times_of_day(stamps.wall):
        clocks = clock_columns(cells, dates)
    columns = (*dates, *clocks)
    notes.append(f"the time is in {listed(columns)}")
    stamps = replace(with_closing_midnights(with_clock(cells, stamps, clocks) if clocks else stamps), columns=columns)
    offset, local = stamps.offset, np.isnan(stamps.offset)
    if local.any():
        declared = offsets_beside(cells, stamps, clocks, options)
        offset = declared if local.all() else np.where(local, declared, offset)
    # A date may be called "Start date" where its clock time is called "End".
    marks = stamps.marks or next(filter(None, map(end_named, reversed(columns))), None)
    return replace(stamps, offset=offset, marks=marks)


def lengths_stated(cells: Cells, start: Stamps, options: ReadOptions) -> Floats | None:
    """Give each row's seconds, where a column says to what time it lasts. An end of 13:59 is one of 14:00."""
    ends = [name for name in cells.table.columns if end_named(name) == "end" and holds_dates(cells, name)]
    if not ends or len(start.columns) > 1:
        return None
    end = stamps_in(cells, ends[0], options, [])
    lengths = end.wall - start.wall - np.nan_to_num(end.offset - start.offset)
    return np.ceil(lengths / 300) * 300 if has_times_of_day(end.wall) else None


def has_times_of_day(wall: Floats) -> bool:
    return bool(np.any(wall[:100] % DAY > 0) or np.any(wall % DAY > 0))


def with_closing_midnights(stamps: Stamps) -> Stamps:
    """Some meters end a day with 00:00 under that same date, where others write 24:00."""
    back = np.flatnonzero(np.diff(stamps.wall) <= HOUR - DAY) + 1
    if not len(back):
        return stamps
    midnight, following = stamps.wall[back], np.append(stamps.wall, np.inf)[back + 1]
    begins_again = (following > midnight) & (following < midnight + DAY)  # the same day, of another site
    closing = back[(midnight % DAY == 0) & (stamps.wall[back - 1] < midnight + DAY) & ~begins_again]
    if not len(closing) or 2 * len(closing) <= np.sum(stamps.wall % DAY == 0):
        return stamps
    wall = stamps.wall.copy()
    wall[closing] += DAY
    return replace(stamps, wall=wall, marks="end")


def time_columns(cells: Cells, options: ReadOptions) -> tuple[list[str], list[str]]:
    """Find the date's columns (one, or year, month and day), and those of the time of day that the user named."""
    if options.time_column:
        names = [options.time_column] if options.time_column in cells.table else options.time_column.split(",")
        columns = [cells.column(name, "--time-column") for name in names]
        split = 3 if len(columns) > 2 and DATE_PART_NAMES["year"].fullmatch(key_of(columns[0])) else 1
        return columns[:split], columns[split:]
    if dated := [column for column in cells.table.columns if holds_dates(cells, column)]:
        return [best_of(cells, dated)], []
    parts = [named(cells, pattern) for pattern in DATE_PART_NAMES.values()]
    if all(parts):
        return [found[0] for found in parts], []
    if counting := [column for column in cells.table.columns[:8] if holds_unix_time(cells, column)]:
        return counting[:1], []
    raise DataError(f"{cells.name}: no column of dates: give --time-column one of {listed(cells.table.columns)}")


def named(cells: Cells, pattern: re.Pattern[str]) -> list[str]:
    return [column for column in cells.table.columns if pattern.fullmatch(key_of(re.sub(r"\(.*", "", column)))]


def holds_dates(cells: Cells, column: str) -> bool:
    found = cells.table[column]
    if found.dtype.kind == "M":
        return True
    has_name = bool(TIME_NAME.fullmatch(key_of(column)))
    if found.dtype.kind in "iuf":
        return has_name and bool(found.abs().median() >= 10**4)
    sample = list(sample_of(found, 20))
    dated = [DATE.search(cell) and not cell.startswith(("1899-", "1900-")) for cell in sample]
    numbered = [has_name and re.match(r"\d{5}|\d\.\d+[eE]\+?(09|1\d)", cell) for cell in sample]
    return 2 * sum(bool(one or other) for one, other in zip(dated, numbered, strict=True)) > len(sample)


def holds_unix_time(cells: Cells, column: str) -> bool:
    """Unix time is recognised under any name, or none."""
    sample = sample_of(cells.table[column]).astype(str)
    return sample.nunique() > 1 and bool(sample.str.fullmatch(r"1\d{9}(\d{3}){0,3}(\.\d+)?").all())


def best_of(cells: Cells, dated: Sequence[str]) -> str:
    """Choose among the columns of dates that tell the most rows apart."""
    first = cells.table.iloc[:500]
    variety = {column: first[column].nunique() for column in dated}
    most = max(dated, key=variety.__getitem__)
    # The ends of intervals have one date more than their starts, and differ from them only at midnight.
    agree = {column: np.mean(first[column].astype(str) == first[most].astype(str)) for column in dated}
    varied = [column for column in dated if variety[column] > 0.9 * variety[most] or agree[column] > 0.9]
    return max(varied or dated, key=lambda column: time_column_rank(cells, column))


def time_column_rank(cells: Cells, column: str) -> tuple[bool, ...]:
    """The best is the start of the reading's own interval, in UTC."""
    words = set(words_of(column))
    return (
        not words & BOOKKEEPING,
        end_named(column) != "end",
        bool(words & {"utc", "gmt"} or re.search(r"(Z|[-+]\d\d:\d\d)$", str(cells.table[column].iloc[0]))),
        key_of(column) in ("time", "timestamp", "datetime"),
    )


def dates_of(cells: Cells, columns: Sequence[str]) -> Stamps:
    parts = {part: numbers_in(cells, column) for part, column in zip(DATE_PART_NAMES, columns, strict=True)}
    return typed_stamps(pd.to_datetime(pd.DataFrame(parts).clip(0, 9999), errors="coerce"))


def clock_columns(cells: Cells, dates: Sequence[str]) -> list[str]:
    """Find the time of day that goes with bare dates: a clock time, or the number of an hour or period."""
    others = [column for column in cells.table.columns if column not in dates]
    clocks = [column for column in others if holds_clock_times(cells, column)]
    if clocks:
        wanted = end_named(dates[0]) == "end"  # of "from" and "to" in four columns, the date's own clock time
        return [min(clocks, key=lambda column: (end_named(column) == "end") != wanted)]
    counts = [column for column in named(cells, PERIOD_NAME) if column in others and holds_numbers(cells, column)]
    if len(counts) > 1:
        raise DataError(f"{cells.name}: {listed(counts)} may each hold the time of day: add --time-column DATE,TIME")
    return counts + named(cells, MINUTE_NAME)[:1] if counts else []


def holds_clock_times(cells: Cells, column: str) -> bool:
    sample = sample_of(cells.table[column]).astype(TEXT)
    spelling = CLOCK_CELL if re.search("time|zeit|aika|klo|tid", key_of(column)) else CLOCK_CELL.replace("[:.]", ":")
    matches = sample.str.fullmatch(spelling) & ~sample.str.fullmatch(r"0\.\d{3,}")
    return len(sample) > 0 and bool(matches.mean() > 0.8) and is_text(cells.table[column])


def with_clock(cells: Cells, dates: Stamps, clocks: Sequence[str]) -> Stamps:
    from_one, marks = False, None
    if holds_clock_times(cells, clocks[0]):
        text = cells.table[clocks[0]].str.replace(r"^(\d\d?)(?:\.|[AB]:)(\d\d)", r"\1:\2", regex=True)
        seconds = seconds_in(text.str.replace("1900-01-01 00:", "24:", regex=False))
        marks = "start" if sample_of(text).str.contains(r"\d\s*(?:-|–|to)\s*\d+[:.]\d\d").all() else None
    elif len(clocks) > 1:
        seconds = numbers_in(cells, clocks[0]) * HOUR + numbers_in(cells, clocks[1]) * 60
    else:
        seconds, from_one = counted_seconds(cells, clocks[0])
    marks = marks or ("end" if from_one or ends_at_24(seconds) else None)
    return Stamps(dates.wall + seconds, dates.offset, marks, dates.wall // DAY if from_one else None)


def counted_seconds(cells: Cells, column: str) -> tuple[Floats, bool]:
    """Read a number as the time of day, and tell whether the numbers count periods from 1."""
    if cells.table[column].dtype.kind not in "iuf":  # the repeated hour may be 2A and 2B, 02X or 2*
        plain = cells.table[column].str.replace(r"(?i)^(\d\d?) ?[abx*]$", r"\1", regex=True)
        cells = replace(cells, table=cells.table.assign(**{column: plain}))
    numbers = numbers_in(cells, column)
    known = numbers[np.isfinite(numbers)]
    first, last = np.quantile(known, [0.002, 0.998], method="nearest") if len(known) else (np.nan, np.nan)
    if np.any(known % 1):  # a spreadsheet's fraction of a day, or decimal hours
        return np.round(numbers * (DAY if last <= 1 else HOUR)), False
    if 2300 <= last <= 2400:
        return numbers // 100 * HOUR + numbers % 100 * 60, False
    for period in (60 * minutes for minutes in reversed(STEP_MINUTES)):
        # A day with a clock change has an hour's periods more or fewer.
        if first in (0, 1) and abs(last + 1 - first - DAY / period) <= HOUR / period:
            return numbers * period, bool(first == 1)
    raise DataError(f"{cells.name}: {column!r} does not count the hours or periods of whole days: see --time-column")


def offsets_beside(cells: Cells, stamps: Stamps, clocks: Sequence[str], options: ReadOptions) -> Floats:
    """Find each row's offset from UTC after its clock time, in a column of zones, or else in the table's names."""
    declared = declared_offset(cells, stamps.columns, options)
    texts = [name for name in cells.table.columns[:40] if is_text(cells.table[name])]
    zones = [name for name in texts if re.search("zon|^tz$|offset", key_of(name)) and name not in stamps.columns]
    for column in [] if options.file_timezone else [name for name in (*clocks[:1], *zones) if name in texts]:
        codes, spellings = pd.factorize(cells.table[column])
        found = (re.match(rf"(?i)(\d+:[\d:]+( ?[ap]m)? ?)?(?P<zone>{ZONE_CELL})(?=\s|$)", cell) for cell in spellings)
        marks = [mark["zone"] if mark else "" for mark in found]
        distinct = {mark.strip("()").upper() for mark in marks} - {""}
        # "CET" all year round is a name for the local clock, and "00:00-00:15" is a range.
        if len(distinct) == 2 or (len(distinct) == 1 and re.search(r"UTC|\d", min(distinct))):
            near = float(np.nanmax(stamps.wall, initial=0))
            offsets = np.array([offset_named(cells.name, mark, near, options) for mark in marks])
            return np.where(np.isnan(offsets), declared, offsets)[codes]
    return constant(declared, len(cells.table))


def declared_offset(cells: Cells, columns: Sequence[str], options: ReadOptions) -> float:
    """Take the offset from a name such as "Time (UTC)" or Open-Meteo's first lines, unless the user names a zone."""
    if options.file_timezone:
        return np.nan
    for column in columns:
        found = re.search(r"(?i:(?<![a-z])(utc|gmt)(?![a-z]))\s*([-+]\d\d?(:?\d\d)?)?|UTC$", column)
        if found and not re.search(r"(?i)(utc|gmt)[^)]*/|/(utc|gmt)", column):  # GMT/BST is local time
            return offset_named(cells.name, found[0], 0, options)
    if stated := re.search(r"(?m)^utc_offset_seconds,(-?\d{1,5})$", "\n".join(cells.title)):
        return int(stated[1])
    for names, values in zip(cells.title, cells.title[1:], strict=False):
        with_names = dict(zip(names.split(","), values.split(","), strict=False))
        if re.fullmatch(r"-?\d{1,5}", with_names.get("utc_offset_seconds", "")):
            return int(with_names["utc_offset_seconds"])
    return np.nan
