"""An event is a named span of time in which the load is not the usual one, such as a shutdown or a transfer.

The engine starts from the change that an event states, and learns each name and stated change apart. So a change that
is stated anew wins over the name's past, and one that is repeated is learned. An event that states nothing takes the
effect of its name's latest time.

A planned transfer is an event of the site that gives the load, with `fed_from`. The site that takes it gets the same
span as an event with `taken_from`. `forecasting/transfers.py` works out both forecasts.
"""

import math
import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import pairwise
from pathlib import PurePath
from typing import Any

from feedercast.edge.errors import DataError
from feedercast.edge.times import iso, seconds_of
from feedercast.kernels.codes import EVENT_KEYS, LARGEST_LOAD, LARGEST_SHARE, MOST_EVENTS

LAST_EVENT_TIME = 2**38  # beyond the year 9999, which people write for "no end"; short of any time in milliseconds
WHOLE_LOAD = 1.000001  # as a share, with room for rounding


@dataclass(frozen=True)
class Event:
    """This is one occasion of an event. `add` and `share` are the change that is stated for it."""

    name: str
    start: int  # Unix seconds
    end: int  # the first second after it
    add: float = 0.0  # in the load's unit
    share: float = 0.0  # of the usual load: -0.6 for -60%
    fed_from: str = ""  # the site that feeds the load which this one loses
    taken_from: str = ""  # the site whose load this one takes; it is derived from that site's event

    @property
    def key(self) -> int:
        """Return the engines' key for the name, whatever its case, as `fc_event_name` does.

        A load that is taken has another key each time, since nothing says that it is the same feeder.
        """
        name = f"{self.name} {self.start}" if self.taken_from else self.name
        return zlib.crc32(name.strip().lower().encode()) % EVENT_KEYS + 1

    def overlaps(self, other: "Event") -> bool:
        return self.start < other.end and other.start < self.end

    def as_taken(self, giver: str) -> "Event":
        """Return the taker's side of a transfer."""
        return Event(f"{self.name} (from {giver})", self.start, self.end, taken_from=giver)

    def to_json(self) -> dict[str, str]:
        """Describe the event, without its change."""
        sites = {key: site for key in ("fed_from", "taken_from") if (site := getattr(self, key))}
        return {"name": self.name, "from": iso(self.start), "to": iso(self.end), **sites}


def checked_events(events: Iterable[Event | Sequence[Any]]) -> tuple[Event, ...]:
    """Check and sort the events, and drop repeats. Each is an Event or a tuple of fields; times may be datetimes."""
    if isinstance(events, str | PurePath) or hasattr(events, "columns"):
        raise DataError("give the events as a list of (name, start, end): only `train` and `backtest` read a table")
    checked = set()
    for given in events:
        try:
            name, start, end, *more = astuple(given) if isinstance(given, Event) else given
            name = unicodedata.normalize("NFC", name.strip())  # macOS may store an accent apart from its letter
            span = math.floor(seconds_of(start)), math.ceil(seconds_of(end))
            fields: list[Any] = [*map(float, more[:2]), *(site.strip() for site in more[2:])]
            event = Event(name, *span, *fields)
        except (TypeError, ValueError, AttributeError, OverflowError):
            raise DataError(
                f"{given!r:.80} is no event: give (name, start, end), with Unix seconds or datetimes, "
                "and perhaps the numbers add and share"
            ) from None
        if not event.name or not 0 <= event.start < event.end <= LAST_EVENT_TIME:
            raise DataError(f"the event {event.name!r:.60} needs a name, and an end after its start, in Unix seconds")
        if not (abs(event.add) < LARGEST_LOAD and abs(event.share) < LARGEST_SHARE):
            raise DataError(f"the change of the event {event.name!r:.60} is not a number that a load can have")
        if event.fed_from and not (event.add or event.share):
            raise DataError(f'the transfer {event.name!r:.60} needs a change: say how much moves, such as "40%"')
        checked.add(replace(event, add=0 - abs(event.add), share=0 - abs(event.share)) if event.fed_from else event)
        if len(checked) > MOST_EVENTS:
            raise DataError(f"there are over {MOST_EVENTS:,} events: give what recurs so often as a known input")
    ordered = tuple(sorted(checked, key=lambda event: (event.start, -event.end, *vars(event).values())))
    if names := {event.key for event in ordered if event.fed_from}:
        _check_transfers([event for event in ordered if event.key in names])
    return ordered


def _check_transfers(events: list[Event]) -> None:
    """Check a giver's transfers against each other, and against the other events of the same names."""
    for start, _, together in stretches(events):
        transfers, keys = [event for event in together if event.fed_from], [event.key for event in together]
        if twice := [event.name for event in transfers if keys.count(event.key) > 1]:
            raise DataError(f"two events at {iso(start)} are named {twice[0]!r:.60}: give each transfer its own name")
        if (share := -sum(event.share for event in transfers)) > WHOLE_LOAD:
            raise DataError(f"{share:.0%} of the load is transferred at {iso(start)}: move at most 100%")


def stretches(events: Iterable[Event]) -> Iterator[tuple[int, int, list[Event]]]:
    """Yield each span in which the same events are under way, with those events."""
    waiting, under_way = sorted(events, key=lambda event: event.start)[::-1], list[Event]()
    for start, end in pairwise(sorted({time for event in waiting for time in (event.start, event.end)})):
        under_way = [event for event in under_way if event.end > start]
        while waiting and waiting[-1].start == start:
            under_way.append(waiting.pop())
        if under_way:
            yield start, end, under_way


def taken_by(taker: str, giver: str, events: Iterable[Event]) -> list[Event]:
    """Return the taker's side of those of the giver's events that are fed from it."""
    return [event.as_taken(giver) for event in events if event.fed_from == taker != giver]


def events_as_rows(events: Iterable[Event]) -> list[tuple[Any, ...]]:
    """Return the events as rows for JSON, which `checked_events` reads back."""
    return [astuple(event)[: 7 if event.fed_from or event.taken_from else 5] for event in events]
