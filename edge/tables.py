"""Read TOML files and their tables strictly. The error for a wrong key or value says where it is, and the cure."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, overload

import tomli

from feedercast.edge.errors import ConfigError
from feedercast.kernels.codes import BUNDLE_MAGIC

T = TypeVar("T")

MAX_FILE_BYTES = 64 * 2**20  # a list of 100,000 sites fits
REQUIRED: Any = object()


class Table:
    """This wraps one TOML table. `where` starts every message, and a getter without a default requires its key.

    >>> Table({"prot": 1883}, "site.toml: broker").only("host", "port")
    Traceback (most recent call last):
    feedercast.edge.errors.ConfigError: site.toml: broker: unknown key 'prot': did you mean 'port'?
    """

    def __init__(self, data: Mapping[str, Any], where: str = "config") -> None:
        self.data = data
        self.where = where

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, message: str) -> ConfigError:
        return ConfigError(f"{self.where}: {message}")

    def only(self, *keys: str) -> "Table":
        """Refuse any other key. Call it first, so that a mistyped key is not reported as a missing one."""
        for key in self.data:
            if key not in keys:
                raise self.error(f"unknown key {key!r}: {suggestion(key, keys)}")
        return self

    def without(self, *keys: str) -> "Table":
        return Table({key: value for key, value in self.data.items() if key not in keys}, self.where)

    def over(self, defaults: Mapping[str, Any]) -> "Table":
        """Return this table with `defaults` for the keys that it lacks."""
        return Table({**defaults, **self.data}, self.where)

    @overload
    def text(self, key: str) -> str: ...
    @overload
    def text(self, key: str, default: T) -> str | T: ...
    def text(self, key: str, default: Any = REQUIRED) -> Any:
        return self._get(key, default, str, "text in quotes")

    @overload
    def choice(self, key: str, choices: Iterable[str]) -> str: ...
    @overload
    def choice(self, key: str, choices: Iterable[str], default: T) -> str | T: ...
    def choice(self, key: str, choices: Iterable[str], default: Any = REQUIRED) -> Any:
        value, allowed = self.text(key, default), tuple(choices)
        if key in self and value not in allowed:
            raise self.error(f"{key} cannot be {value!r}: {suggestion(value, allowed)}")
        return value

    @overload
    def number(self, key: str, *, low: float = ..., high: float = ...) -> float: ...
    @overload
    def number(self, key: str, default: T, *, low: float = ..., high: float = ...) -> float | T: ...
    def number(self, key: str, default: Any = REQUIRED, *, low: float = -math.inf, high: float = math.inf) -> Any:
        value = self._get(key, default, (int, float), "a number without quotes")
        return float(self._within(key, low, high)) if key in self else value

    @overload
    def integer(self, key: str, *, low: float = ..., high: float = ...) -> int: ...
    @overload
    def integer(self, key: str, default: T, *, low: float = ..., high: float = ...) -> int | T: ...
    def integer(self, key: str, default: Any = REQUIRED, *, low: float = -math.inf, high: float = math.inf) -> Any:
        value = self._get(key, default, int, "a whole number without quotes")
        return self._within(key, low, high) if key in self else value

    def flag(self, key: str, default: bool = False) -> bool:
        return bool(self._get(key, default, bool, "true or false, without quotes"))

    def texts(self, key: str) -> tuple[str, ...]:
        """Read one text or a list of them. An absent key gives none."""
        return tuple(self._several(key, str, "text in quotes, or a list of such"))

    def table(self, key: str) -> "Table":
        """Read a table. An absent key gives an empty one."""
        return Table(self._get(key, {}, dict, "a table"), f"{self.where}: {key}")

    def tables(self, key: str) -> list["Table"]:
        """Read one [table] or several [[tables]]. An absent key gives none."""
        found = self._several(key, dict, "a table, or a list of tables")
        return [
            Table(data, f"{self.where}: {key} {place}" if len(found) > 1 else f"{self.where}: {key}")
            for place, data in enumerate(found, 1)
        ]

    def _get(self, key: str, default: Any, kind: type | tuple[type, ...], wanted: str) -> Any:
        if key not in self:
            if default is REQUIRED:
                raise self.error(f"the key {key!r} is missing: add it, as {wanted}")
            return default
        value = self.data[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise self.error(f"{key} is {value!r:.60}: it must be {wanted}")
        return value

    def _several(self, key: str, kind: type, wanted: str) -> list[Any]:
        value = self._get(key, [], (kind, list), wanted)
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, kind) for item in items):
            raise self.error(f"{key} is {value!r:.60}: it must be {wanted}")
        return items

    def _within(self, key: str, low: float, high: float) -> Any:
        value = self.data[key]
        if not (low <= value <= high and abs(value) < 1e300):
            bounds = [
                f"{word} {bound:g}" for word, bound in (("at least", low), ("at most", high)) if abs(bound) < 1e300
            ]
            raise self.error(f"{key} is {value!r:.60}: it must be {' and '.join(bounds) or 'finite'}")
        return value


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest what to write in place of a word that is not among the known ones."""
    from difflib import get_close_matches

    spellings = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), spellings, n=1, cutoff=0.7)
    return f"did you mean {spellings[near[0]]!r}?" if near else f"use {', '.join(spellings.values())}"


def read_toml(path: str | Path) -> Table:
    """Read the top table of a file, however an editor saved it."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path}: over {MAX_FILE_BYTES >> 20} MiB, too large for a config")
    if data.startswith(BUNDLE_MAGIC):
        raise ConfigError(f"{path}: a bundle, not a config: `feedercast init` writes a config for it")
    text = text_of(path, data)
    try:
        return Table(tomli.loads(text), str(path))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}{syntax_cure(text, str(error))}") from None


def text_of(path: str | Path, data: bytes) -> str:
    """Decode a file's UTF-8. Unmarked UTF-16 would pass for it, but for its zeros."""
    with suppress(UnicodeDecodeError):
        if 0 not in data[:2]:
            return plain_lines(data.decode())
    raise ConfigError(f"{path}: not text in UTF-8: save it as UTF-8")


def plain_lines(text: str) -> str:
    """Drop the marks at a file's ends and the zeros that a power cut leaves, and end each line with a line feed."""
    text = text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def syntax_cure(text: str, complaint: str) -> str:
    """Hint at the usual slips. The line is never quoted, since it could hold a password."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    cures = {
        r"^```": "remove the lines of backticks that came with a pasted example",
        r"[“”„‘’]": 'use straight quotes (")',
        r"[\xa0\u200b\u202f]": "the line holds a no-break or invisible space: type it again",
        r'"[^"]*\\': "put a path with backslashes in 'single quotes'",
        r"=\s*-?\d+,\d": "write decimals with a point",
        r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
        r"=\s*[^\s\"'\[{\d+-]": "put text in quotes",
    }
    return next((f": {cure}" for slip, cure in cures.items() if re.search(slip, line)), "")


def as_text(name: str) -> str:
    """Escape a name, so that no spreadsheet takes it for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
