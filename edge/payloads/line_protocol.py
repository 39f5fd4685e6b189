"""Read InfluxDB's line protocol into the records that Telegraf's JSON has: name, tags, fields and timestamp."""

import re
from typing import Any

from feedercast.edge.payloads.document import shown
from feedercast.edge.payloads.limits import PayloadError, check_items

NAME = r"(?:[^\\, \n]|\\.)++"
KEY = r"(?:[^\\,= \n]|\\.)++"
VALUE = r'"(?:[^"\\]|\\.)*+"|[^", \r\n]++'  # a quoted text may hold commas, spaces and line ends
LINE = re.compile(
    rf"(?P<name>{NAME})(?P<tags>(?:,{KEY}={NAME})*+) +"
    rf"(?P<fields>{KEY}=(?:{VALUE})(?:,{KEY}=(?:{VALUE}))*+)(?: +(?P<timestamp>-?[0-9]{{1,19}}))?[ \r]*+(?:\n|\Z)"
)
TAG = re.compile(rf",({KEY})=({NAME})")
FIELD = re.compile(rf",?({KEY})=({VALUE})")
BETWEEN_LINES = re.compile(r"(?:\s++|#[^\n]*+)*+")
TRUTHS = {"t": True, "true": True, "f": False, "false": False}


def parse_lines(text: str) -> list[dict[str, Any]]:
    check_items(text.count("="))
    records, place = [], 0
    while (gap := BETWEEN_LINES.match(text, place)) and gap.end() < len(text):
        line = LINE.match(text, gap.end())
        if line is None:
            raise PayloadError(f"not line protocol: {shown(text[gap.end() :])}")
        records.append(
            {
                "name": unescaped(line["name"]),
                "tags": {unescaped(key): unescaped(value) for key, value in TAG.findall(line["tags"])},
                "fields": {unescaped(key): field_value(value) for key, value in FIELD.findall(line["fields"])},
                "timestamp": int(line["timestamp"]) if line["timestamp"] else None,
            }
        )
        place = line.end()
    return records


def unescaped(text: str) -> str:
    return re.sub(r'\\([,= "\\])', r"\1", text)


def field_value(text: str) -> str | float | bool:
    if text.startswith('"'):
        return unescaped(text[1:-1])
    try:
        return float(text[:-1] if text.endswith(("i", "u")) else text)
    except ValueError:
        return TRUTHS.get(text.lower(), text)
