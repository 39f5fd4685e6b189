"""Parse JSON within the limits, and follow paths into it."""

import json
import re
from collections.abc import Iterator
from typing import Any

from feedercast.edge.payloads.limits import MAX_DEPTH, PayloadError, check_items

KeyPath = tuple[str, ...]

ABSENT: Any = object()  # at a path that leads nowhere; null is None
# The closing quote is optional, so that a string left open is scanned once.
STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
BRACKET = re.compile(r"[\[\]{}]")
C_NOT_A_NUMBER = re.compile(STRING.pattern + r"|(-?\b(?:nan|inf)\b)", re.DOTALL)


def text_of(payload: bytes) -> str:
    """Decode the payload, without a byte order mark, a C string's closing NUL, or space around it."""
    try:
        return payload.decode("utf-8-sig").rstrip("\0").strip()
    except UnicodeDecodeError:
        raise PayloadError("the payload is not UTF-8 text: is the preset right?") from None


def parse_json(text: str) -> Any:
    skeleton = STRING.sub('""', text)
    check_items(skeleton.count(",") + (openings := skeleton.count("[") + skeleton.count("{")))
    depth = 0
    for bracket in BRACKET.finditer(skeleton) if openings > MAX_DEPTH else ():
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise PayloadError(f"the payload is nested over {MAX_DEPTH} deep")
        if depth < 0:
            break
    if "nan" in skeleton or "inf" in skeleton:  # as printf writes them
        text = C_NOT_A_NUMBER.sub(lambda found: "NaN" if found[1] else found[0], text)
    try:
        return json.loads(text)
    except ValueError as error:
        raise PayloadError(f"the payload is not JSON: {error!s:.80}") from None


def key_path(text: str) -> KeyPath:
    r"""Split a path at its dots. `\.` is a dot within a key, and an empty path is the whole document.

    >>> key_path(r"meters.0.1\.7\.0")
    ('meters', '0', '1.7.0')
    """
    return tuple(key.replace("\\.", ".") for key in re.split(r"(?<!\\)\.", text)) if text else ()


def at(node: Any, path: KeyPath) -> Any:
    """Return what stands at the path, or ABSENT."""
    for key in path:
        if isinstance(node, dict):
            node = node.get(key, ABSENT)
        elif isinstance(node, list) and key.isdecimal() and int(key) < len(node):
            node = node[int(key)]
        else:
            return ABSENT
    return node


def records_at(document: Any, path: KeyPath) -> list[Any]:
    """Return the items of the list at the path, or the one thing there."""
    found = at(document, path)
    return found if isinstance(found, list) else [] if found is ABSENT else [found]


def objects(items: list[Any]) -> Iterator[dict[str, Any]]:
    for item in items:
        if not isinstance(item, dict):
            raise PayloadError(f"found {shown(item)} where a JSON object belongs: is the preset right?")
        yield item


def shown(value: Any) -> str:
    """Quote a value briefly, on one line and in ASCII, so that it is safe in a log or a status."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = "nothing" if value is ABSENT else json.dumps(value[:40] if isinstance(value, str) else value)
    return text if len(text) <= 40 else text[:37] + "..."
