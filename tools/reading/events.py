"""A list of events: `name,from,to` in local time, and perhaps the `change` that is expected."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event
from feedercast.edge.times import iso, zone_named
from feedercast.edge.units import load_factor
from feedercast.kernels.codes import DAY
from feedercast.tools.reading import files
from feedercast.tools.reading.cells import PADDING, TEXT, Cells
from feedercast.tools.reading.header import DATE
from feedercast.tools.reading.labels import key_of, label_of
from feedercast.tools.reading.numbers import numbers_in
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.reading.stamps import ORDERS, Stamps, stamps_in
from feedercast.tools.reading.timeline import end_named
from feedercast.tools.reading.workbook import sheets_of
from feedercast.tools.wording.notes import quoted

Events: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[Sequence[Any]]
Lines = dict[int, list[str]]  # the cells of each line, by its number

MAX_EVENTS = 10_000
LAST_WALL = 253_402_128_000  # 9999-12-30: people write 9999-12-31 for "no end", and no zone can tell when that day ends
NAME = re.compile("(event)?(name|title|type)|events?|subject|summary|ereignis|bezeichnung|naam|nom|nombre|nome|evento")
CHANGE = re.compile(
    "(expected|load)*(change|effect|impact|delta)|expected|a?e?nderung|verandering|wijziging|variation|cambio|variazione"
)
AMOUNT = r"^(.*?\d\)?)\s*([^\d\s.,()-]*)$"


def read_events(source: Events, options: ReadOptions, unit: str | None = None) -> list[Event]:
    """The events of a file, a DataFrame or a list of tuples, in order of time. A tuple's times may be Unix seconds.

    Times are local to `options.timezone`. `unit` is the load's, for a change that is written with a unit of its own.
    """
    name, lines, separator = lines_of(source, options)
    if len(lines) > MAX_EVENTS:
        raise DataError(f"{name}: over {MAX_EVENTS:,} events: give what recurs so often as a column, with --known")
    cells = Cells(name, table_of(name, lines), "events", separator)
    if cells.table.empty:
        return []
    spellings: dict[str, str] = {}
    events = []
    rows = zip(cells.table["name"].items(), spans_of(cells, options), changes_of(cells, options, unit), strict=True)
    for (line, written), (start, end), (add, share) in rows:
        if not written:
            raise DataError(f"{name}: line {line} has no name: write name,from,to")
        if end <= start:
            raise DataError(f"{name}: {quoted(written)} in line {line} must end after it starts")
        # "Shutdown" and "shutdown" are two times of one event.
        events.append(Event(spellings.setdefault(written.casefold(), written), start, end, add, share))
    return sorted(dict.fromkeys(events), key=lambda event: (event.start, event.end))


def lines_of(source: Events, options: ReadOptions) -> tuple[str, Lines, str | None]:
    """The name for messages, the lines that are not empty, and their separator."""
    name, separator, first = "the events", None, 1
    rows: Iterable[Sequence[str]]
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if source.index.name or source.index.dtype.kind == "O" else source
        # As pandas prints and saves it, a column of midnights is one of dates.
        rows, first = csv.reader(io.StringIO(frame.to_csv(index=False))), 0
        if all(isinstance(column, int) for column in frame.columns):
            rows, first = list(rows)[1:], 1
    elif not isinstance(source, str | os.PathLike):
        rows, first = [["name", "from", "to", "change"], *map(written_out, source)], 0
    elif (data := files.content_of(path := Path(source))).startswith(files.ZIP):
        name, rows = str(path), next(filter(None, sheets_of(path, data, None, as_shown=True).values()), [])
    else:
        name, (rows, separator) = str(path), split_text(path, data, options.encoding)
    lines = {line: [" ".join(cell.strip(PADDING).split()) for cell in row] for line, row in enumerate(rows, first)}
    return name, {line: row for line, row in lines.items() if any(row) and not is_comment(row)}, separator


def written_out(event: Sequence[Any]) -> list[str]:
    if not isinstance(event, tuple | list) or len(event) not in (3, 4):
        raise ConfigError(f"events: {quoted(event)} is no event: give a list of (name, from, to) or with a change too")
    ends = [iso(float(end)) if isinstance(end, Real) and np.isfinite(float(end)) else end for end in event[1:3]]
    return ["" if pd.isna(cell) else str(cell) for cell in (event[0], *ends, *event[3:])]


def split_text(path: Path, data: bytes, encoding: str | None) -> tuple[list[list[str]], str]:
    """The rows, by the separator that sets the most dates apart from the names."""
    try:
        encoding = files.encoding_of(path, data, encoding)
    except DataError:  # --encoding is the load file's
        encoding = files.encoding_of(path, data, None)
    text = "".join(files.text_blocks(data, encoding))
    if not text.strip():
        raise DataError(f"{path}: the file is empty: for no events, keep the header name,from,to")
    lines = text.splitlines(keepends=True)[: 4 * MAX_EVENTS]
    try:
        ways = {mark: list(csv.reader(lines, delimiter=mark, skipinitialspace=True)) for mark in "\t;|,"}
    except csv.Error as error:
        raise DataError(f"{path}: not a list of events ({error}): write name,from,to") from None
    separator = max(ways, key=lambda mark: sum(min(2, sum(map(is_time, row))) * (len(row) > 1) for row in ways[mark]))
    if not any(len(row) > 1 and any(map(is_time, row)) for row in ways[separator]):
        separator = max(ways, key=lambda mark: text.count(mark))
    return ways[separator], separator


def is_time(cell: str) -> bool:
    return bool(DATE.search(cell) or re.fullmatch(r"\d{5}[\d.,T]*", cell))


def is_comment(row: Sequence[str]) -> bool:
    """ "#2 boiler" is a name, and "# name,from,to" a header."""
    return bool(re.match(r"#(?!\d)|//|```", row[0])) and not roles_in(row)


def roles_in(header: Sequence[str]) -> dict[str, list[int]]:
    """The places of each part of an event; none if the row is no header. A time may be a date and a clock time."""
    places = range(len(header))
    starts, ends = ([place for place in places if end_named(header[place]) == end][:2] for end in ("start", "end"))
    if not starts or not ends or any(map(is_time, header)):
        return {}
    changes = [place for place in places if CHANGE.fullmatch(label_of(header[place]).key)]
    others = [place for place in places if place not in (*starts, *ends, *changes)]
    names = [place for place in others if NAME.fullmatch(key_of(header[place]))] or others
    return {"name": names[:1], "from": starts, "to": ends, "change": changes[:1]}


def table_of(name: str, lines: Lines) -> pd.DataFrame:
    """The columns name, from, to, change and its unit, by the header's words or else in that order."""
    roles = {"name": [0], "from": [1], "to": [2], "change": [3]}
    header: list[str] = []
    rows: Lines = {}
    for line, row in lines.items():
        if found := roles_in(row):
            rows = rows if header else {}  # what stands above the header is a title
            header, roles = row, found
        elif rows or header or any(map(is_time, row[1:3])):
            if any(row[max(len(header), 4) :]) or (header and any(row[len(header) :]) and len(header) != 3):
                raise DataError(f"{name}: line {line} has too many cells: quote a name or a number that holds a comma")
            places = {**roles, "change": [3]} if len(header) == 3 else roles
            rows[line] = [" ".join(row[at] for at in part if at < len(row)).strip() for part in places.values()]
    if not rows and not header and lines:
        raise DataError(f"{name}: no events in it: write name,from,to, such as shutdown,2024-08-05,2024-08-16")
    table = pd.DataFrame(list(rows.values()), list(rows), list(roles), TEXT)
    return table.assign(unit=next((label_of(header[at]).unit or "" for at in roles["change"] if header), ""))


def spans_of(cells: Cells, options: ReadOptions) -> list[tuple[int, int]]:
    """Each event's start and end. A bare date as `to` takes in that day, and with no `to` the first day is the last."""
    table = cells.table
    text = pd.concat([table["from"], table["to"].where(table["to"] != "", table["from"])])
    if (text == "").any():
        raise DataError(f"{cells.name}: line {text.index[text == ''][0]} has no time: write name,from,to")
    options = replace(options, file_timezone=None)
    stamps = stamps_of(cells.name, text, options)
    is_bare = ~text.str.contains(r"(?i):|\d{9}|\d\s?[ap]m|(?:\d+\D+){3}\d").to_numpy(dtype=bool)
    wall = stamps.wall + DAY * (is_bare & (stamps.wall % DAY == 0) & (np.arange(len(text)) >= len(table)))
    if options.timezone is None and np.isnan(stamps.offset).any():
        raise DataError(f"{cells.name}: its times name no time zone: add --timezone")
    midnight = datetime(1970, 1, 1, tzinfo=zone_named(options.timezone or "UTC"))
    times = [
        int((midnight + timedelta(seconds=time)).timestamp() if np.isnan(offset) else time - offset)
        for time, offset in zip(np.minimum(wall, LAST_WALL), stamps.offset, strict=True)
    ]
    return list(zip(times[: len(table)], times[len(table) :], strict=True))


def stamps_of(name: str, text: pd.Series, options: ReadOptions) -> Stamps:
    """Events lie far apart, so only a date that fits one order alone, or dots, can show the order."""
    cells = Cells(name, pd.DataFrame({"time": text.array}), "events")
    dotted = text.str.contains(r"\d\.\s?\d+\.\s?\d{4}").any()
    orders = [options.date_order] if options.date_order else ["dmy"] if dotted else list(ORDERS)
    readings = {order: stamps_in(cells, "time", replace(options, date_order=order), []) for order in orders}
    best = min(readings.values(), key=lambda stamps: np.isnan(stamps.wall).sum())
    if (unread := np.isnan(best.wall)).any():
        raise DataError(
            f"{name}: {quoted(text[unread].iloc[0])} in line {text.index[unread][0]} is no time: "
            "write a date as 2024-08-05, or a time as 2024-08-05 14:00"
        )
    orders = [order for order in orders if not np.isnan(readings[order].wall).any()]
    if (doubtful := np.ptp([readings[order].wall for order in orders], axis=0) > 0).any():
        raise DataError(
            f"{name}: the date {quoted(text[doubtful].iloc[0])} can be read in several ways: "
            f"add --date-order {' or '.join(orders)}, or write it as 2024-08-05"
        )
    return best


def changes_of(cells: Cells, options: ReadOptions, unit: str | None) -> list[tuple[float, float]]:
    """Each event's expected change, as an amount and a share."""
    written = cells.table["change"].replace(["-", "–"], "")
    parts = written.str.extract(AMOUNT).fillna("")
    amounts = numbers_in(replace(cells, table=parts[[0]].set_axis(["change"], axis=1)), "change", options)
    units = parts[1].where(parts[1] != "", cells.table["unit"])
    changes = []
    for (line, cell), amount, own in zip(written.items(), amounts, units, strict=True):
        try:
            if cell and np.isnan(amount):
                raise ConfigError(cell)
            size = 0.0 if not cell else float(amount) * (load_factor(own, unit or own) if own not in ("", "%") else 1)
        except ConfigError:
            raise DataError(
                f"{cells.name}: the change {quoted(cell)} in line {line} cannot be read: "
                f"write a number in {unit or 'the unit of the load'}, such as -30, or a share such as -60%"
            ) from None
        changes.append((0.0, size / 100) if own == "%" else (size, 0.0))
    return changes
