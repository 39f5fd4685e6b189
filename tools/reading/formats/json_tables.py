"""Read JSON and JSON Lines as a table of the records that have times, wherever they lie in the document.

What stands around the records, such as a unit or a meter's name, becomes a column if it varies, and else the title.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from feedercast.edge.errors import DataError
from feedercast.edge.spelling.dates import DATE
from feedercast.edge.spelling.numbers import NUMBER
from feedercast.edge.spelling.words import key_of
from feedercast.tools.reading.columns.cells import TEXT, Cells, with_units_in_names
from feedercast.tools.reading.columns.labels import is_unit

Record = dict[str, str]  # by the path of each value

REMARK = re.compile(r"(?m)^[ \t]*(//|#|```).*")
MAX_CELLS = 20_000_000
UNIX_TIME = re.compile(r"[1-3]\d{9}(\d{3}){0,3}(\.\d+)?")
ZONED = re.compile(r"\d{4}-[-\d]+T[\d:.]+(Z|[-+][\d:]+)")
NAMES_OF_COLUMNS = ("columns", "fields", "header", "headers", "columnnames")
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


@dataclass(frozen=True)
class RecordGroup:
    """These records have the same values around them."""

    context: Record
    records: list[Record]

    def has_times(self) -> bool:
        return any(is_time(value) for record in (self.context, *self.records[:3]) for value in record.values())


def json_cells(path: Path, text: str) -> Cells:
    try:
        document, form = document_in(path, text)
        groups = groups_in(document)
    except RecursionError:
        raise DataError(f"{path}: the JSON is nested too deeply: export a list of times and values") from None
    if not any(group.has_times() for group in groups):
        raise DataError(f"{path}: JSON without a list of times and values: export one, or save it as CSV")
    counts = Counter(item for group in groups for item in group.context.items())
    fixed = {key: value for (key, value), count in counts.items() if count == len(groups)}
    names = {key: None for group in groups for key in group.context if key not in fixed}
    names |= {key: None for group in groups for record in group.records for key in record}
    if len(names) * sum(len(group.records) for group in groups) > MAX_CELLS or len(names) > 5000:
        raise DataError(f"{path}: too many different fields: export only the time and the load")
    columns = {
        name: pd.array(
            [record.get(key, group.context.get(key, "")) for group in groups for record in group.records], TEXT
        )
        for key, name in column_names(list(names), fixed).items()
    }
    table = pd.DataFrame(columns)
    title = tuple(f"{key},{value}" for key, value in fixed.items())
    return Cells(str(path), with_units_in_names(table.set_axis(table.index + 1)), form, ",", title)


def document_in(path: Path, text: str) -> tuple[Any, str]:
    """JSON Lines are a list. A line that a power cut spoilt becomes a row without a time, which is counted."""
    try:
        return DECODER.decode(text), "JSON"
    except json.JSONDecodeError:
        text = re.sub(r",(?=\s*[}\]])", "", REMARK.sub("", text))  # what an editor's hand leaves
    try:
        return DECODER.decode(text), "JSON"
    except json.JSONDecodeError as error:
        complaint = f"{path}: the JSON is cut off or damaged in line {error.lineno} ({error.msg}): export it again"
    lines = [line.strip().rstrip(",") for line in text.split("\n") if line.strip()]
    documents: list[Any] = []
    for line in lines:
        try:
            documents.append(DECODER.decode(line))
        except json.JSONDecodeError:
            documents.append({})
    whole = sum(bool(document) and isinstance(document, dict | list) for document in documents)
    if whole < 0.8 * len(lines) or not documents[0]:
        raise DataError(complaint)
    return documents, "JSON Lines"


def is_time(value: str) -> bool:
    return len(value) < 60 and bool(DATE.search(value) or UNIX_TIME.fullmatch(value))


def is_plain(node: Any) -> bool:
    return not isinstance(node, dict | list)


def text_of(value: Any) -> str:
    return "" if value is None else str(value).strip()


def groups_in(node: Any, names: list[str] | None = None) -> list[RecordGroup]:
    """`names` are those of the columns, if the node turns out to be rows without any."""
    if isinstance(node, dict):
        return groups_in_object(node)
    groups = [RecordGroup({}, [])]
    for item in node if isinstance(node, list) else ():
        if isinstance(item, list) and all(map(is_plain, item)):
            heads = names or [f"column {number + 1}" for number in range(len(item))]
            groups[0].records.append(dict(zip(heads, map(text_of, item), strict=False)))
        elif isinstance(item, dict) and all(map(is_plain, item.values())):
            groups[0].records.append({key: text_of(value) for key, value in item.items()})
        elif not is_plain(item):
            inner = groups_in(item, names)
            groups += inner
            if not inner and isinstance(item, dict):
                groups[0].records.append(dict(values_in(item)))
    if len(rows := groups[0].records) > 1 and not names and "column 1" in rows[0] and is_header(rows[0]):
        rows[:] = [dict(zip(rows[0].values(), row.values(), strict=False)) for row in rows[1:]]
    return [group for group in groups if group.records]


def is_header(row: Record) -> bool:
    return not any(is_time(cell) or NUMBER.fullmatch(cell) for cell in row.values())


def groups_in_object(node: dict[str, Any]) -> list[RecordGroup]:
    """An object that is one record has no groups."""
    if len(node) > 1 and all(map(is_time, node)):  # a value, a record or a day's records under each stamp
        return groups_in(
            [{"time": key, **(item if isinstance(item, dict) else {"value": item})} for key, item in node.items()]
        )
    if records := records_of_columns(node) or records_from_start(node):
        around = {key: item for key, item in node.items() if key not in records[0]}
        return [RecordGroup(dict(values_in(around)), records)]
    names = next((item for key, item in node.items() if key_of(key) in NAMES_OF_COLUMNS and isinstance(item, list)), [])
    heads = [text_of(name.get("name", name.get("text")) if isinstance(name, dict) else name) for name in names]
    inner = {key: groups_in(item, heads) for key, item in node.items() if item is not names}
    if isinstance(node.get("index"), list) and inner.get("data"):  # as pandas splits a table
        for record, time in zip(inner["data"][0].records, node["index"], strict=False):
            record["index"] = text_of(time)
    timed = {key: groups for key, groups in inner.items() if any(group.has_times() for group in groups)}
    context = dict(values_in({key: item for key, item in node.items() if key not in timed and not inner.get(key)}))
    if not timed and any(map(is_time, context.values())):  # the channels of one time, or the hours of one date
        timed = {key: groups for key, groups in inner.items() if groups and not is_header(groups[0].records[0])}
    sizes = {key: sum(len(group.records) for group in groups) for key, groups in timed.items()}
    series = [key for key in timed if 10 * sizes[key] >= max(sizes.values())]  # the others are totals or remarks
    groups = []
    for key in series:
        for group in timed[key]:
            named = {"series": f"{key} {group.context.get('series', '')}".strip()} if len(series) > 1 else {}
            groups.append(RecordGroup(context | group.context | named, group.records))
    return groups


def records_of_columns(node: dict[str, Any]) -> list[Record]:
    """Read a list for each column, or an object for each that is keyed by time or by row, as pandas writes it."""
    lists = lists_in(node)
    times = next((item for item in lists.values() if is_time(text_of(item[0]))), [])
    columns = {key: dict(enumerate(item)) for key, item in lists.items() if len(item) == len(times)}
    if len(columns) > 1:
        return [{key: text_of(column[row]) for key, column in columns.items()} for row in range(len(times))]
    keyed = {
        key: item
        for key, item in node.items()
        if isinstance(item, dict)
        and len(item) > 2
        and all(row.isdigit() or is_time(row) for row in item)
        and all(map(is_plain, item.values()))
    }
    rows = dict.fromkeys(row for column in keyed.values() for row in column)
    if len(rows) * len(keyed) > MAX_CELLS:
        return []
    return [{"index": row} | {key: text_of(column.get(row)) for key, column in keyed.items()} for row in rows]


def records_from_start(node: dict[str, Any]) -> list[Record]:
    """Read bare lists of values, with the time of the first and a step such as PT15M."""
    plain = {key: text_of(item) for key, item in node.items() if is_plain(item)}
    starts = [item for key, item in plain.items() if re.search("(?i)start|from|first", key) and ZONED.fullmatch(item)]
    steps = [item for item in plain.values() if re.fullmatch(r"PT[1-9]\d{0,3}[HMS]", item)]
    lists = lists_in(node)
    if not (lists and starts and steps):
        return []
    try:
        times = pd.date_range(starts[0], periods=max(map(len, lists.values())), freq=pd.Timedelta(steps[0]))
    except ValueError:
        return []
    return [
        {"start": time.isoformat()} | {key: text_of(item[row]) for key, item in lists.items() if row < len(item)}
        for row, time in enumerate(times)
    ]


def lists_in(node: dict[str, Any]) -> dict[str, list[Any]]:
    return {
        key: item for key, item in node.items() if isinstance(item, list) and len(item) > 2 and all(map(is_plain, item))
    }


def values_in(node: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield the plain values with their paths. A short list, such as of three phases, is numbered."""
    if isinstance(node, dict) or (isinstance(node, list) and len(node) <= 4):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node, 1):
            yield from values_in(item, f"{path}{'.' if isinstance(node, dict) else ' '}{key}".lstrip("."))
    elif is_plain(node):
        yield path, text_of(node)


def column_names(paths: list[str], fixed: Record) -> dict[str, str]:
    """Use the last part of each path where that is enough, and add any unit that the document lists for it."""
    lasts = {path: path if re.search(r"\d\.\d", path) else path.rpartition(".")[2] for path in paths}
    counts = Counter(lasts.values())
    units = {key.rpartition(".")[2]: unit for key, unit in fixed.items() if "unit" in key.lower() and is_unit(unit)}
    return {
        path: (last if counts[last] == 1 else path) + (f" ({units[last]})" if last in units else "")
        for path, last in lasts.items()
    }
