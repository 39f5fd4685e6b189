"""A site's file of events, `name,from,to[,change]`, as the daemon reads it.

The desk's reader takes more layouts, but needs libraries that a site lacks. This one refuses what it is not sure of.
"""

import csv
import math
import re
from pathlib import Path

from feedercast.edge.amounts import Amount
from feedercast.edge.bundle import Bundle
from feedercast.edge.config.moments import span_in
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.payloads.scalars import number_in
from feedercast.edge.tables import Table, text_of

MAX_BYTES = 2**20
COLUMNS = {
    "name": ("name", "event", "title"),
    "from": ("from", "start", "begin"),
    "to": ("to", "end", "until"),
    "change": ("change", "expected", "expected change", "effect"),
}
HOLDS_A_DATE = re.compile(r"\d+[-./]\d+[-./]\d+")
PADDING = " \t\xa0\"'\ufeff"


def read_event_file(path: Path, bundle: Bundle) -> tuple[Event, ...]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise DataError(f"{path}: over {MAX_BYTES >> 20} MiB: give what recurs so often as a known input")
        lines = text_of(data).rstrip("\x1a").splitlines()
        ways = [list(csv.reader(lines, delimiter=mark, skipinitialspace=True)) for mark in "\t;|,"]
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error):
        raise DataError(f"{path}: not text: save it as CSV, with name,from,to") from None
    # The separator is that which gives the most rows of a name and two times.
    rows = max(ways, key=lambda way: sum(len(row) >= 3 for row in way))
    keys, unit, has_header, events = list(COLUMNS), "", False, list[Event]()
    for line, written in enumerate(rows, 1):
        cells = [" ".join(cell.strip(PADDING).split()) for cell in written]
        has_date = any(map(HOLDS_A_DATE.match, cells))
        if not has_date and {"name", "from", "to"} <= set(header := [column_named(cell) for cell in cells]):
            keys, has_header = header, True
            if re.search("(?i)utc|gmt", cells[keys.index("from")]):
                raise DataError(f"{path}: its header names a time zone: end each time with Z, or write local times")
            unit = "".join(re.findall(r"[(\[](.*)[)\]]", cells[keys.index("change")])) if "change" in keys else ""
        elif any(cells) and not re.match(r"#(?!\d)|//|```", cells[0]) and (has_date or has_header or events):
            row = Table({key: cell for key, cell in zip(keys, cells, strict=False) if cell}, f"{path}: line {line}")
            if any(cells[len(keys) :]) or len(set(keys) - {""}) < len(keys) - keys.count(""):
                raise row.error("it has too many cells: write name,from,to,change, and quote a cell with a comma")
            if not {"name", "from"} <= row.data.keys():
                raise row.error("it lacks a name or a time: write name,from,to")
            events.append(event_in(with_iso_times(row), bundle, unit))
    if not events and not has_header:
        raise DataError(f"{path}: no events in it: write name,from,to; for no events, keep that header")
    return checked_events(events)


def column_named(cell: str) -> str:
    plain = re.sub(r"[(\[].*|#", "", cell).strip().lower()
    return next((key for key, names in COLUMNS.items() if plain in names), "")


def with_iso_times(row: Table) -> Table:
    """As spreadsheets write them where the order is plain. Without `to`, the first day is the last."""
    times = {key: row.text(key, row.text("from")) for key in ("from", "to")}
    for key, text in times.items():
        text = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1", re.sub(r"^(\d{4})/(\d+)/", r"\1-\2-", text))
        times[key] = re.sub(r"(?<=[- T])\d(?=[- :T]|$)", r"0\g<0>", text)
    return Table({**row.data, **times}, row.where)


def event_in(table: Table, bundle: Bundle, unit: str = "") -> Event:
    """From a line of the file, or a command. `unit` is that of a change that names none, if not the site's."""
    written = str(table.data.get("change", 0))
    parts = re.fullmatch(r"(.*\d)\s*([^\d\s.,]*)", "0" if written in ("-", "–") else written)
    size, own = (number_in(parts[1]), parts[2] or unit or None) if parts else (math.nan, "%")
    try:
        add, share = (0.0, size / 100) if own == "%" else (Amount(size, own).at_site(bundle.unit, bundle.peak), 0.0)
    except ConfigError as error:
        raise table.error(f"change: {error}") from None
    if math.isnan(add + share):
        raise table.error(f'change is {written!r:.40}: write a number in {bundle.unit}, or a share such as "-60%"')
    return checked_events([(table.text("name"), *span_in(table, bundle), add, share)])[0]


def change_of(event: Event) -> float | str:
    """As `event_in` reads it."""
    return f"{100 * event.share:.10g}%" if event.share else event.add
