"""Read events, `name,from,to[,change[,fed_from]]`. The daemon and the desk both use this reader."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from feedercast.edge.amounts import Amount
from feedercast.edge.config.moments import LocalClock, span_in
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.spelling.dates import DATE, iso_times
from feedercast.edge.spelling.numbers import values_by_mark
from feedercast.edge.spelling.separators import PADDING, separator_of
from feedercast.edge.spelling.words import BRACKETED, end_named, key_of
from feedercast.edge.tables import Table, text_of
from feedercast.edge.units import load_unit
from feedercast.kernels.codes import MOST_EVENTS

MAX_BYTES = 2**20
# The header's words for each column besides the times.
COLUMNS = {
    "name": "(event)?(name|title|type)|events?|subject|summary|ereignis|bezeichnung|naam|nom|nombre|nome|evento",
    "change": "(expected|load)*(change|effect|impact|delta)|expected|a?e?nderung|verandering|wijziging|variation"
    "|cambio|variazione",
    "fed_from": "(fed|supplied)(from|form|by)(site)?|(transfer(red)?|moved)to(site)?|to(site|substation)|taker|takenby"
    "|(receiving|taking)site|(gespeist|versorgt)(von|aus)|gevoed(door|vanuit)|alimentee?par|alimentadopor",
}
USUAL_PLACES = {"name": [0], "from": [1], "to": [2], "change": [3], "fed_from": []}
EMPTY = ("", "-", "–")
AMOUNT = re.compile(r"(.*?\d[-)]?)\s*([^\d\s.,()-]*)")
COMMENT = re.compile(r"#(?!\d)|//|```")  # "#2 boiler" is a name


class EventSite(LocalClock, Protocol):
    """This is what the reader needs of a bundle. The desk reads events before it has one, and has its own."""

    @property
    def unit(self) -> str: ...
    @property
    def timezone(self) -> str | None: ...
    @property
    def peak(self) -> float: ...


def read_event_file(path: Path, bundle: EventSite) -> tuple[Event, ...]:
    rows, mark = rows_in_text(str(path), text_of(path, _content_of(path)))
    return events_in_rows(str(path), rows, bundle, None, mark)


def cells_of(path: Path) -> set[str]:
    """Return the cells of a file, however broken, to tell which sites it may name. An unreadable one has none."""
    try:
        text = _content_of(path).replace(b"\0", b"").decode(errors="replace")
    except DataError:
        return set()
    return {cell.strip(PADDING).strip() for cell in re.split(r'[\t;|,"\r\n]', text)}


def _content_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise DataError(f"{path}: over {MAX_BYTES >> 20} MiB: give what recurs so often as a known input")
    return data


def rows_in_text(file: str, text: str) -> tuple[list[list[str]], str]:
    """Return the rows, and the decimal mark if the separator settles it."""
    lines = text.split("\n")
    separator = separator_of(filter(DATE.search, lines), "\t;|,") or separator_of(lines, "\t;|,") or ","
    try:
        rows = list(csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise DataError(f"{file}: not a list of events ({error}): write name,from,to") from None
    return rows, "." if separator == "," else ""


def events_in_rows(
    file: str, rows: Iterable[Sequence[str]], site: EventSite, date_order: str | None = None, mark: str = "."
) -> tuple[Event, ...]:
    """`mark` is the decimal mark of a number that holds it, such as 1.200, unless the other changes show another."""
    if len(lines := list(lines_in(file, rows))) > MOST_EVENTS:
        raise DataError(f"{file}: over {MOST_EVENTS:,} events: give what recurs so often as a known input")
    places = {line[key]: where for where, line in reversed(lines) for key in ("from", "to")}
    times = iso_times(places, site.timezone, date_order)
    amounts = (AMOUNT.fullmatch(line["change"]) for _, line in lines)
    shown = {"".join(values_by_mark(amount[1])) for amount in amounts if amount} & {".", ","}
    events, names = [], dict[str, str]()
    for where, line in lines:
        table = Table({**line, "from": times[line["from"]], "to": times[line["to"]]}, where)
        event = event_in(with_plain_change(table, shown or {mark} & set(line["change"])), site, site.peak, line["unit"])
        # "Shutdown" and "shutdown" are two times of one event.
        events.append(replace(event, name=names.setdefault(event.name.casefold(), event.name)))
    try:
        return checked_events(events)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None


def lines_in(file: str, rows: Iterable[Sequence[str]]) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each event's place in the file, and its cells by their meaning. What stands above a header is a title."""
    lines = {line: [" ".join(cell.strip(PADDING).split()) for cell in row] for line, row in enumerate(rows, 1)}
    headers = {line: places for line, row in lines.items() if (places := places_in(row))}
    start = next(iter(headers), None) or next((line for line, row in lines.items() if is_event(row)), None)
    if start is None:
        raise DataError(f"{file}: no events in it: write name,from,to; for no events, keep that header")
    places, unit, width = USUAL_PLACES, "", 4
    for line, row in lines.items():
        where = f"{file}: line {line}"
        if line in headers:
            places, width = headers[line], len(row)
            if re.search("(?i)utc|gmt", row[places["from"][0]]):
                raise DataError(f"{where}: the header names a time zone: end each time with Z, or write local times")
            unit = "".join(name_and_unit(row[place])[1] for place in places["change"])
            if width == 3:  # a change may follow without a name
                places, width = places | {"change": [3]}, 4
        elif line >= start and any(row) and not COMMENT.match(row[0]):
            cells = {key: " ".join(row[at] for at in own if at < len(row)).strip() for key, own in places.items()}
            if any(row[width:]):
                cure = "quote a name or a number that holds a comma, or name the column fed_from in a header"
                raise DataError(f"{where} has too many cells: {cure}")
            if not (cells["name"] and cells["from"]):
                raise DataError(f"{where} has no {'time' if cells['name'] else 'name'}: write name,from,to")
            taker = "" if cells["fed_from"] in EMPTY else cells["fed_from"]
            yield where, cells | {"to": cells["to"] or cells["from"], "unit": unit, "fed_from": taker}


def is_event(row: Sequence[str]) -> bool:
    return any(DATE.search(cell) or re.fullmatch(r"\d{5}[\d.,T]*", cell) for cell in row[1:3])


def places_in(header: Sequence[str]) -> dict[str, list[int]]:
    """Find the columns of each part of an event, or none if the row is no header. A time may take two columns."""
    sides = [None if re.fullmatch(COLUMNS["fed_from"], key_of(name)) else end_named(name) for name in header]
    starts, ends = ([at for at, side in enumerate(sides) if side == end][:2] for end in ("start", "end"))
    if not starts or not ends or is_event(header) or any(map(DATE.search, header)):
        return {}
    others = {at: name_and_unit(name)[0] for at, name in enumerate(header) if at not in (*starts, *ends)}
    places = {key: [at for at in others if re.fullmatch(words, others[at])][:1] for key, words in COLUMNS.items()}
    unnamed = [at for at in others if [at] not in places.values()]
    return places | {"name": places["name"] or unnamed[:1], "from": starts, "to": ends}


def name_and_unit(header: str) -> tuple[str, str]:
    """Split "Change (MW)", "change_kW" or "Change in %"."""
    parts = re.fullmatch(r"(.+?)(?: in)?[\s_(\[]+([^\s_()\[\]]+)[)\]]?", header)
    if parts and (parts[2] == "%" or load_unit(parts[2])):
        return key_of(parts[1]), parts[2]
    return key_of(BRACKETED.sub("", header)), ""


def with_plain_change(table: Table, marks: set[str]) -> Table:
    """Respell the change with a decimal point and no mark of thousands. `marks` are the file's decimal marks."""
    if not (amount := AMOUNT.fullmatch(table.text("change"))) or not (values := values_by_mark(amount[1])):
        return table
    found = {values[mark] for mark in marks & values.keys()} or set(values.values())
    if len(found) > 1:
        decimals, thousands = sorted(found, key=abs)
        cure = f"write {thousands:.0f} or {decimals:.4f}"
        raise table.error(f"the change {amount[0]!r} may have thousands or decimals: {cure}")
    return Table({**table.data, "change": f"{found.pop()!r} {amount[2]}".strip()}, table.where)


def event_in(table: Table, bundle: EventSite, peak: float, unit: str = "") -> Event:
    """Read a line of the file, or a command. `unit` is that of a change that names none, if it is not the site's."""
    written = str(table.data.get("change", ""))
    parts = AMOUNT.fullmatch("0" if written in EMPTY else written)
    values = values_by_mark(parts[1]) if parts else {}
    size = math.nan if len(values) > 1 and "," in written else values.get(".", values.get(",", math.nan))
    if math.isnan(size):
        raise table.error(f'change is {written!r:.40}: write a number in {bundle.unit}, or a share such as "-60%"')
    own = (parts and parts[2]) or unit or None
    site_unit = bundle.unit or own or ""  # it is empty where only the times are wanted
    try:
        add, share = (0.0, size / 100) if own == "%" else (Amount(size, own).at_site(site_unit, peak), 0.0)
    except ConfigError as error:
        raise table.error(f"change: {error}") from None
    fields = table.text("name"), *span_in(table, bundle), add, share, table.text("fed_from", "")
    try:
        return checked_events([fields])[0]
    except DataError as error:
        raise table.error(str(error)) from None


def change_of(event: Event) -> float | str:
    """Write the change as `event_in` reads it."""
    return f"{100 * event.share:.10g}%" if event.share else event.add
