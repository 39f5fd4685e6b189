"""Read bare numbers, JSON and line protocol. A message is a list of records, and the config's paths lead into each."""

import math
from collections.abc import Iterator
from typing import Any

from feedercast.edge.payloads.document import ABSENT, KeyPath, at, key_path, objects, parse_json, records_at, shown
from feedercast.edge.payloads.limits import PayloadError
from feedercast.edge.payloads.meter_spec import Conditions, MeterSpec
from feedercast.edge.payloads.metric import Metric
from feedercast.edge.payloads.scalars import number_in

# Where a config names no path, the first of these keys that a record has is read.
VALUE_KEYS = ("value", "load", "power")
TIME_KEYS = ("time", "timestamp", "ts")
STAMP_OPTIONAL = ("iec104", "line-protocol", "thingsboard", "zigbee2mqtt")


def record_metrics(spec: MeterSpec, text: str) -> Iterator[Metric]:
    for record in records_in(spec, text):
        if holds(record, spec.where):
            value, fault = value_in(spec, record), fault_in(record, spec.quality)
            # When it loses a station, FledgePower sends each point's new quality without a value.
            if value is not ABSENT or (fault and spec.preset == "iec104"):
                yield Metric(value, stamp_in(spec, record), fault=fault)


def records_in(spec: MeterSpec, text: str) -> list[Any]:
    if spec.preset == "line-protocol":
        from feedercast.edge.payloads.line_protocol import parse_lines

        return parse_lines(text)
    if not text.startswith(("{", "[", '"')):
        return [text]
    document = parse_json(text)
    if spec.preset == "thingsboard":  # an entry without a stamp holds its values directly
        entries = objects(records_at(document, spec.records or ()))
        return [entry if "values" in entry else {"values": entry} for entry in entries]
    if spec.records is not None:
        return records_at(document, spec.records)
    if spec.preset == "telegraf" and at(document, ("metrics",)) is not ABSENT:
        return records_at(document, ("metrics",))
    return records_at(document, ())


def value_in(spec: MeterSpec, record: Any) -> Any:
    """Return the record's value, or ABSENT if it is about something else. A sum that lacks a term is missing."""
    if spec.value is None:
        value = usual_value(record)
    else:
        value = at(record, key_path(spec.value))
        if value is ABSENT and not isinstance(record, dict | list):
            return word_in_place_of(record, spec.value)
    if value is ABSENT:
        return value
    terms = [
        (1, value),
        *((1, at(record, path)) for path in spec.plus),
        *((-1, at(record, path)) for path in spec.minus),
    ]
    if spec.preset == "tasmota":  # a device with several phases or channels sends a list of them
        terms = [(sign, part) for sign, term in terms for part in (term if isinstance(term, list) and term else [term])]
    if len(terms) == 1:
        return terms[0][1]
    total = 0.0
    for sign, term in terms:
        total += sign * number_in(term, spec.decimal_comma)
        if math.isnan(total):
            return None if term is ABSENT else term
    return total


def usual_value(record: Any) -> Any:
    if not isinstance(record, dict):
        return record
    for key in VALUE_KEYS:
        if key in record:
            return record[key]
    keys = ", ".join(shown(key) for key in list(record)[:8])
    raise PayloadError(f"set value to the path of the reading; the message has {keys or 'no keys'}")


def word_in_place_of(record: Any, path: str) -> Any:
    """A bridge may send `unavailable` for the whole object. A bare number there is another layout, in another unit."""
    if math.isnan(number_in(record)):
        return record
    raise PayloadError(f"the payload is a bare number, without {path!r}: remove value or preset")


def stamp_in(spec: MeterSpec, record: Any) -> Any:
    """Return the record's time stamp, or None where the time of arrival must serve."""
    if spec.time == () or not isinstance(record, dict | list):
        return None
    if spec.time is None:
        return next((record[key] for key in TIME_KEYS if key in record), None) if isinstance(record, dict) else None
    if spec.preset == "iec104" and at(record, ("do_ts_iv",)) == 1:
        return None
    stamp = at(record, spec.time)
    if stamp is not ABSENT and stamp is not None:
        return stamp
    if spec.preset in STAMP_OPTIONAL:
        return None
    raise PayloadError(f'the message has no time at {dotted(spec.time)!r}: correct time, or set it to "" for arrival')


def holds(record: Any, conditions: Conditions) -> bool:
    return all(is_among(at(record, path), allowed) for path, allowed in conditions)


def fault_in(record: Any, quality: Conditions) -> str | None:
    """Senders leave out a quality that is good."""
    for path, good in quality:
        found = at(record, path)
        if found is not ABSENT and not is_among(found, good):
            return f"{dotted(path)} is {shown(found)}"
    return None


def is_among(found: Any, allowed: tuple[Any, ...]) -> bool:
    """17 matches "17": tags and ids are text with one sender and numbers with the next."""
    return found in allowed or (isinstance(found, str | int) and str(found) in map(str, allowed))


def dotted(path: KeyPath) -> str:
    return ".".join(path)
