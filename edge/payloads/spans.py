"""A message of prices, a plan or dispatched amounts becomes spans, each with a start, an end and a value.

Senders nest their lists in many ways, but name the parts of a span alike. So the lists are found by those names.
"""

import math
import re
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from feedercast.edge.amounts import Amount, amount_in
from feedercast.edge.errors import ConfigError
from feedercast.edge.payloads.document import ABSENT, KeyPath, at, parse_json, shown, text_of
from feedercast.edge.payloads.limits import PayloadError, check_size
from feedercast.edge.payloads.records import dotted, holds
from feedercast.edge.payloads.scalars import number_in, time_in
from feedercast.edge.payloads.span_spec import DISPATCH, SpanSpec
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_END, NO_SPANS, flattened, implied_ends, joined, values_at
from feedercast.edge.units import load_unit
from feedercast.kernels.codes import HOUR

# These include the keys of Octopus, Tibber, Tibber's action in Home Assistant, Nord Pool, evcc and EMHASS.
START_KEYS = (
    "start",
    "from",
    "valid_from",
    "startsAt",
    "start_time",
    "deliveryStart",
    "time",
    "timestamp",
    "ts",
    "date",
)
END_KEY = re.compile(
    r"(?i)(valid|delivery|period|time|date)?_?(ends?|stops?|until|till|to|finish)_?(at|time|date|ts|timestamp)?"
)
LENGTH_KEY = re.compile(
    r"(?i)(duration|length)(_?(in)?_?((?P<unit>s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?)|(?P<other>\w+)))?"
    r"|(?P<word>seconds|minutes|hours)"
)
UNIT_KEY = re.compile(r"(?i)units?|unit_?of_?measure(ment)?|uom")
LENGTH = re.compile(r"(?i)(?:PT)?(?:([\d.]+) ?h[a-z]* ?)?(?:([\d.]+) ?m(?:in[a-z]*)? ?)?(?:([\d.]+) ?s[a-z]*)?")
SECONDS = {"h": HOUR, "m": 60, "s": 1}
NO_END_KEY = re.compile(r"(?i).*(creat|updat|modif|issu|publish|sent|receiv|start|from).*|time|timestamp|ts|date")
VALUE_KEYS = ("value", "amount", "power", "price", "value_inc_vat", "total", "val")
SWITCHES = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}
STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")
MOST_LISTS = 50
EXAMPLE = '[{"start": "2025-03-24T17:00Z", "end": "2025-03-24T19:00Z", "value": 1}]'

Row = dict[str, Any]


def decode_spans(spec: SpanSpec, payload: bytes, received: float, step: int, unit: str = "", peak: float = 0) -> Spans:
    """Return ordered spans without overlaps. A lone value holds for one `step`. A dispatch is converted to `unit`."""
    check_size(payload)
    if not (text := text_of(payload)):  # a retained message has been cleared
        return NO_SPANS
    document = parse_json(text)
    roots = [(at(document, path), path) for path in spec.records or [()]]
    lists = [found for node, path in roots for found in lists_in(spec, node, path)]
    lists = lists or [(path, [node]) for node, path in roots if start_in(spec, node) is not ABSENT]
    if len(lists) > MOST_LISTS:
        raise PayloadError(f"the message has over {MOST_LISTS} lists of times: choose one with records")
    if not lists and not any(has_empty_list(node) for node, _ in roots):
        raise PayloadError(f"the message has no list of times: correct records and start, or send {EXAMPLE}")
    lists = [(path, chosen) for path, rows in lists if (chosen := [row for row in rows if holds(row, spec.where)])]
    spans = {}
    for path, rows in lists:
        if key := value_path(spec, rows):
            common = unit_above(document, path) or unit_in_key(str(key[-1]))
            cells = [(at(row, key), unit_above(row, key) or common) for row in rows]
            values = [amount_of(spec, *cell, unit, peak) for cell in cells]
            spans[path] = spans_of(spec, rows, values, key, received, step)
    if lists and not spans:
        keys = ", ".join(shown(dotted(path)) for path, _ in list(leaves(lists[0][1][0]))[:8])
        raise PayloadError(f"set value to the path of the number in a row, which has {keys}")
    for (path, one), (other_path, other) in combinations(spans.items(), 2):
        times = np.concatenate([one[0], other[0]])
        if np.any(np.abs(values_at(one, times) - values_at(other, times)) > 0):
            names = f"{shown(dotted(path))} and {shown(dotted(other_path))}"
            raise PayloadError(f"{names} give other values for the same time: choose one with records")
    return flattened(joined([NO_SPANS, *spans.values()]))


def lists_in(spec: SpanSpec, node: Any, path: KeyPath) -> Iterator[tuple[KeyPath, list[Row]]]:
    """Yield each list of rows, whether written as objects, as short lists, as columns or as values by their times."""
    if isinstance(node, list) and node:
        if is_short_row(node[0]):
            keys = {2: ("start", "value"), 3: ("start", "end", "value")}
            yield path, [dict(zip(keys[len(row)], row, strict=True)) for row in node if is_short_row(row)]
        elif start_in(spec, node[0]) is not ABSENT:
            yield path, [row for row in node if isinstance(row, dict)]
        else:
            for place, item in enumerate(node):
                yield from lists_in(spec, item, (*path, str(place)))
    elif isinstance(node, dict) and node:
        if isinstance(stamps := start_in(spec, node), list) and stamps:
            columns = {key: each for key, each in node.items() if isinstance(each, list) and len(each) == len(stamps)}
            yield path, [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        elif all(map(STAMP.fullmatch, node)):
            yield path, [{"start": stamp, "value": value} for stamp, value in node.items()]
        else:
            for key, item in node.items():
                yield from lists_in(spec, item, (*path, key))


def is_short_row(item: Any) -> bool:
    return isinstance(item, list) and len(item) in (2, 3) and not any(isinstance(each, list | dict) for each in item)


def has_empty_list(node: Any) -> bool:
    """Tell whether the message has an empty list, as a plan with nothing in it does."""
    return node == [] or (isinstance(node, dict) and any(map(has_empty_list, node.values())))


def start_in(spec: SpanSpec, row: Any) -> Any:
    if spec.start is not None or not isinstance(row, dict):
        return at(row, spec.start) if isinstance(row, dict) and spec.start else ABSENT
    return next((row[key] for key in START_KEYS if key in row), ABSENT)


def value_path(spec: SpanSpec, rows: list[Row]) -> KeyPath | None:
    """Find the value's path: the config's, the input's name, a usual key, or else that of the only number."""
    named = [spec.value] if spec.value else [(key,) for key in (spec.name or "dispatch", *VALUE_KEYS)]
    if found := next((path for path in named if any(at(row, path) is not ABSENT for row in rows)), None):
        return found
    timing = (key for key in rows[0] if key in START_KEYS or END_KEY.fullmatch(key) or LENGTH_KEY.fullmatch(key))
    times = {spec.start, spec.end, *((key,) for key in timing)}
    numbers = [path for path, value in leaves(rows[0]) if path not in times and not math.isnan(number_in(value))]
    return numbers[0] if len(numbers) == 1 and not spec.value else None


def leaves(row: Row, above: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for key, item in row.items():
        yield from leaves(item, (*above, key)) if isinstance(item, dict) else [((*above, key), item)]


def spans_of(spec: SpanSpec, rows: list[Row], values: list[float], key: KeyPath, received: float, step: int) -> Spans:
    # A known input that is missing is named in each forecast, but a dispatch that is missing would pass for none.
    is_dispatch, cells = spec.name == DISPATCH, [at(row, key) for row in rows]
    unread = [cell for cell, value in zip(cells, values, strict=True) if math.isnan(value) and cell is not None]
    if unread and (is_dispatch or all(map(math.isnan, values))):
        found = "lacking in a row" if unread[0] is ABSENT else f"{shown(unread[0])}, not a number"
        raise PayloadError(f"{dotted(key):.40} is {found}")
    table, expected = [], received
    for place, (row, value) in enumerate(zip(rows, values, strict=True)):
        start = time_in(start_in(spec, row), spec.timezone, expected)  # in autumn's repeated hour, that which goes on
        stop = end_of(spec, row, start)
        expected = stop if stop < NO_END else start + HOUR / 2 + 1
        table.append((start, stop, value, place))
    # To the minute: an end of 13:59:59 is one of 14:00, and no stream of messages can fill the record.
    starts, stops, sizes, places = np.array(sorted(table, key=lambda span: span[0])).T
    starts, stops = (np.round(np.minimum(times, NO_END) / 60) * 60 for times in (starts, stops))
    stops = np.where(np.isnan(stops), implied_ends(starts, sizes, step, spec.hold, sparse=is_dispatch), stops)
    if not is_dispatch:
        for first in np.flatnonzero((starts[1:] < stops[:-1]) & (np.abs(np.diff(sizes)) > 0)):
            refuse_mixed_series(spec, *(rows[int(place)] for place in places[first : first + 2]))
    return flattened((starts, stops, sizes), adding=is_dispatch)


def refuse_mixed_series(spec: SpanSpec, one: Row, other: Row) -> None:
    """Two rows overlap with different values. Allow one within a longer one, but not two mixed series."""
    labels = [key for key, label in one.items() if isinstance(label, str) and label != other.get(key)]
    labels = [key for key in labels if not STAMP.fullmatch(one[key]) and math.isnan(number_in(one[key]))]
    if labels or start_in(spec, one) == start_in(spec, other):
        cure = f'choose with where = {{ {labels[0]:.40} = "{one[labels[0]]:.40}" }}' if labels else "send one of them"
        raise PayloadError(f"two rows give other values for {shown(start_in(spec, other))}: {cure}")


def end_of(spec: SpanSpec, row: Row, start: float) -> float:
    """Return the row's end, or NaN if it states none."""
    named = (value for key, value in row.items() if END_KEY.fullmatch(key))
    end = next(named, ABSENT) if spec.end is None else at(row, spec.end) if spec.end else ABSENT
    if end is None:  # a tariff may hold until further notice, but no dispatch does
        return math.nan if spec.name == DISPATCH else NO_END
    if end is ABSENT:
        return start + length_of(spec, row, start) if spec.end is None else math.nan
    if (stop := time_in(end, spec.timezone, start)) <= start:
        stop = time_in(end, spec.timezone, start + 2 * HOUR)
    if stop < start:
        raise PayloadError(f"a span ends at {shown(end)}, before its start")
    return stop


def length_of(spec: SpanSpec, row: Row, start: float) -> float:
    """Return the row's length in seconds, or NaN. A later time under an unknown key is refused: it may be the end."""
    for key, value in row.items():
        if (name := LENGTH_KEY.fullmatch(key)) and (key,) != spec.value:
            unit = (name["unit"] or name["word"] or "")[:1].lower()
            if name["other"]:
                raise PayloadError(f"the unit of {key:.40} is not known: send seconds, minutes, hours or an end")
            parts = LENGTH.fullmatch(f"{value}{unit}"[:40])
            sizes = [number_in(part or 0) for part in parts.groups()] if parts else [math.nan] * 3
            if not (seconds := float(np.dot(sizes, list(SECONDS.values())))) >= 0:
                raise PayloadError(f'{key:.40} is {shown(value)}: give it a unit, as in "PT2H", or send an end')
            return seconds
        is_stamp = isinstance(value, str) and STAMP.fullmatch(value) and not NO_END_KEY.fullmatch(key)
        is_epoch = isinstance(value, int | float) and not NO_END_KEY.fullmatch(key) and (key,) != spec.value
        is_later = is_epoch and any(start < value / each < start + 400 * 24 * HOUR for each in (1, 1000))
        if not spec.hold and (is_later or (is_stamp and time_in(value, spec.timezone, start) > start)):
            raise PayloadError(f'a row has no end: set end = "{key:.40}" if that is it, and else set hold')
    return math.nan


def unit_in(node: Any) -> Any:
    return next((node[key] for key in node if UNIT_KEY.fullmatch(key)), None) if isinstance(node, dict) else None


def unit_in_key(key: str) -> str | None:
    """Find the unit in a key such as "power_mw" or "powerMW". The "a" of "line_a" is none."""
    words = re.findall(r"[kMG](?:W|VA)h?(?![a-z])|[A-Z]?[a-z]+|[A-Z]+", key[:100])
    return next((word for word in words if (len(word) > 1 or word in "wW") and load_unit(word)), None)


def unit_above(document: Any, path: tuple[Any, ...]) -> Any:
    """Return the unit that is named nearest to the end of that path."""
    return next(filter(None, (unit_in(at(document, path[:depth])) for depth in range(len(path), -1, -1))), None)


def amount_of(spec: SpanSpec, value: Any, named_unit: Any, unit: str, peak: float) -> float:
    """A plan may say on and off. A dispatch may name its unit, unless the config's `scale` converts it."""
    size = SWITCHES.get(str(value).lower(), number_in(value)) if isinstance(value, str | bool) else number_in(value)
    if spec.name != DISPATCH or not unit:
        return spec.scale * size
    amount = (amount_in(value) if math.isnan(size) else None) or Amount(size, None)
    own = (amount.unit or (named_unit if isinstance(named_unit, str) else None)) if abs(spec.scale) == 1 else None
    try:
        return Amount(spec.scale * amount.size, own or None).at_site(unit, peak)
    except ConfigError as error:
        raise PayloadError(str(error)) from None
