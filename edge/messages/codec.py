"""A message is a dataclass. Its annotations say how it is written as JSON, and what a reader accepts."""

import json
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, Self, TypeAlias, cast, get_args, get_origin, get_type_hints

from feedercast.edge.errors import DataError
from feedercast.edge.times import iso
from feedercast.kernels.codes import LAST_TIME

Json: TypeAlias = dict[str, Any]
Instant: TypeAlias = Annotated[int, "Unix seconds, which JSON has as ISO 8601"]

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)


def encoded(document: Json, **written: str) -> bytes:
    """`written` are further fields, as JSON already. Raises ValueError for a number that is not finite."""
    further = "".join([f',"{name}":{text}' for name, text in written.items()])
    return f"{_ENCODER.encode(document)[:-1]}{further}}}".encode()


class Message:
    """Every message, and every part of one, derives from this. A reader ignores the fields that it does not know."""

    def to_json(self) -> Json:
        kind, values = cast(type, type(self)), vars(self)
        document = {name: values[name] for name in _hints(kind)}
        for name, write in _writers(kind):
            if document[name] is not None:
                document[name] = write(document[name])
        return document

    def encode(self) -> bytes:
        return encoded(self.to_json())

    @classmethod
    def decode(cls, payload: bytes | str, field: str | None = None) -> Self:
        """Read the whole payload, or one `field` of it. DataError says what is wrong with it."""
        try:
            document = json.loads(payload)
            if field is not None:
                document = _checked(document, dict, "it").get(field)
            message: Self = _read(cls, document, field or "it")
        except (ValueError, OverflowError, RecursionError) as error:
            raise DataError(f"{error!s:.200}") from None
        return message


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


@cache
def _writers(kind: type) -> list[tuple[str, Callable[[Any], Any]]]:
    """List the fields that `json` cannot write as they are, each with its conversion."""
    return [(name, write) for name, hint in _hints(kind).items() if (write := _writer(hint))]


def _writer(hint: Any) -> Callable[[Any], Any] | None:
    parts = get_args(hint)
    if hint == Instant:
        return iso
    if is_dataclass(hint):
        return Message.to_json
    if NoneType in parts:
        return _writer(parts[0])
    if get_origin(hint) is tuple and (write := _writer(parts[0])):
        return lambda items: [write(item) for item in items]
    return None


def _read(hint: Any, value: Any, name: str) -> Any:
    origin, parts = get_origin(hint), get_args(hint)
    if NoneType in parts:
        return None if value is None else _read(parts[0], value, name)
    if isinstance(hint, type) and is_dataclass(hint):
        given = _checked(value, dict, name)
        wanted = (each.name for each in fields(hint) if each.init and (each.name in given or each.default is MISSING))
        return hint(**{key: _read(_hints(hint)[key], given.get(key), key) for key in wanted})
    if origin is tuple:
        return tuple([_read(parts[0], item, name) for item in _checked(value, list, name)])
    if origin is dict:
        return {key: _read(parts[1], item, name) for key, item in _checked(value, dict, name).items()}
    if hint == Instant:
        value = int(datetime.fromisoformat(_checked(value, str, name)).timestamp())
        is_sound = 0 <= value < LAST_TIME
    elif hint is float:
        is_sound = type(value) in (int, float) and abs(value) < 1e300
    else:
        is_sound = value in parts if origin is Literal else type(value) is hint
    if not is_sound:
        raise ValueError(f"{name} cannot be {value!r:.40}")
    return value


def _checked(value: Any, kind: type, name: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{name} is missing" if value is None else f"{name} cannot be {value!r:.40}")
    return value
