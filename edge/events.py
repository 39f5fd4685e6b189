"""Events: named spans of time in which the load is not the usual one, such as a shutdown or a match."""

import math
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from pathlib import PurePath
from typing import Any

from feedercast.edge.errors import DataError
from feedercast.edge.times import seconds_of
from feedercast.kernels.codes import EVENT_KEYS, LARGEST_LOAD, LARGEST_SHARE, MOST_EVENTS

LAST_EVENT_TIME = 2**38  # beyond the year 9999, which people write for "no end"; short of any time in milliseconds


@dataclass(frozen=True)
class Event:
    """One time of an event. `add` and `share` are the change expected of an event that has never happened."""

    name: str
    start: int  # Unix seconds
    end: int  # the first second after it
    add: float = 0.0  # in the load's unit
    share: float = 0.0  # of the usual load: -0.6 for -60%

    @property
    def key(self) -> int:
        """What the engines know the name by, whatever its case; as `fc_event_name` gives it."""
        return zlib.crc32(self.name.strip().lower().encode()) % EVENT_KEYS + 1

    def overlaps(self, other: "Event") -> bool:
        return self.start < other.end and other.start < self.end


def checked_events(events: Iterable[Event | Sequence[Any]]) -> tuple[Event, ...]:
    """By their starts, without repeats. Each is an Event or a tuple of its fields; times may be datetimes."""
    if isinstance(events, str | PurePath) or hasattr(events, "columns"):
        raise DataError("give the events as a list of (name, start, end): only `train` and `backtest` read a table")
    checked = set()
    for given in events:
        try:
            name, start, end, *change = astuple(given) if isinstance(given, Event) else given
            name = unicodedata.normalize("NFC", name.strip())  # macOS may store an accent apart from its letter
            event = Event(name, math.floor(seconds_of(start)), math.ceil(seconds_of(end)), *map(float, change))
        except (TypeError, ValueError, AttributeError, OverflowError):
            raise DataError(
                f"{given!r:.80} is no event: give (name, start, end), with Unix seconds or datetimes, "
                "and perhaps the numbers add and share"
            ) from None
        if not event.name or not 0 <= event.start < event.end <= LAST_EVENT_TIME:
            raise DataError(f"the event {event.name!r:.60} needs a name, and an end after its start, in Unix seconds")
        if not (abs(event.add) < LARGEST_LOAD and abs(event.share) < LARGEST_SHARE):
            raise DataError(f"the change of the event {event.name!r:.60} is not a number that a load can have")
        checked.add(event)
        if len(checked) > MOST_EVENTS:
            raise DataError(f"there are over {MOST_EVENTS:,} events: give what recurs so often as a known input")
    return tuple(sorted(checked, key=lambda event: (event.start, -event.end, event.name, event.add, event.share)))


def events_as_rows(events: Iterable[Event]) -> list[tuple[Any, ...]]:
    """For JSON; `checked_events` reads them."""
    return [astuple(event) for event in events]
