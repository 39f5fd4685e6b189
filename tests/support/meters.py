"""A meter's decoder from the keys of its table, and Sparkplug messages for it."""

import json
import struct

from feedercast.edge.payloads import MeterDecoder, meter_spec
from feedercast.edge.payloads.protobuf import encoded
from feedercast.edge.tables import Table

NOW = 1761041700  # 2025-10-21T10:15:00Z
INT16, INT32, INT64, UINT32, FLOAT, STRING = 2, 3, 4, 7, 9, 12


def decoder(site_unit="kW", **keys):
    return MeterDecoder(meter_spec(Table({"topic": "meter", **keys}, "site.toml: meter"), "Europe/Berlin"), site_unit)


def body(message):
    if isinstance(message, bytes):
        return message
    return (message if isinstance(message, str) else json.dumps(message)).encode()


def decode(message, received=NOW, **keys):
    return decoder(**keys).decode("meter", body(message), received)


def sparkplug_metric(value, *, name=None, alias=None, datatype=None, unit=None, time=None):
    fields = {1: name and name.encode(), 2: alias, 3: time and time * 1000, 4: datatype}
    if unit:
        fields[9] = encoded(1, b"engUnit") + encoded(2, encoded(1, STRING) + encoded(8, unit.encode()))
    head = b"".join(encoded(field, content) for field, content in fields.items() if content is not None)
    if isinstance(value, float):
        return head + bytes([12 << 3 | 5]) + struct.pack("<f", value)
    return head + encoded(14 if isinstance(value, bool) else 10 if value < 2**32 else 11, int(value))


def sparkplug_payload(*metrics, time=NOW, seq=None):
    number = b"" if seq is None else encoded(3, seq)
    return encoded(1, time * 1000) + b"".join(encoded(2, metric) for metric in metrics) + number
