"""Keep a site's events: a copy of those in its file or bundle, and what commands have made of them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple

from feedercast.edge.events import Event
from feedercast.edge.record.tables.rows import SiteRows

EventRow = tuple[str, int, int, float, float, str, str, int, int]  # an event's fields, `commanded` and `active`

VOID = -1  # as `active`: withdrawn, and there was no listed event for it to overrule
EVENT_ROWS = (
    "SELECT name, start, stop, amount, share, fed_from, taken_from, commanded, active FROM events WHERE site = ?1"
)


class KeptEvents(SiteRows):
    def rows(self) -> list[EventRow]:
        return self._run(EVENT_ROWS).fetchall()

    def set(self, events: Iterable[Event], *, commanded: bool, active: int) -> None:
        query = """INSERT OR REPLACE INTO events
                   (site, name, start, stop, amount, share, fed_from, taken_from, commanded, active)
                   VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"""
        self._run_many(query, ((*astuple(event), commanded, active) for event in events))


def listed_in(rows: list[EventRow]) -> list[Event]:
    return [Event(*row[:7]) for row in rows if not row[7] and row[8] == 1]


def commanded_in(rows: list[EventRow]) -> list[Event]:
    return [Event(*row[:7]) for row in rows if row[7] and row[8] == 1]


def not_withdrawn(of_bundle: Iterable[Event], rows: list[EventRow]) -> list[Event]:
    """Training takes in the commanded events, so a bundle may have some that a command has withdrawn since."""
    withdrawn = {Event(*row[:7]) for row in rows if row[8] == VOID}
    return [event for event in of_bundle if event not in withdrawn]


def in_force(listed: Iterable[Event], rows: list[EventRow]) -> list[Event]:
    """Return the events that commands have added, and the listed ones that no command has withdrawn or replaced.

    A command's event overrules any listed one of its name that it overlaps, so no edit of the file undoes it.
    """
    commanded = [(Event(*row[:7]), row[8]) for row in rows if row[7] and row[8] != VOID]
    by_name = defaultdict(list)
    for event, _ in commanded:
        by_name[event.key].append(event)
    kept = [event for event in listed if not any(map(event.overlaps, by_name[event.key]))]
    return sorted(kept + [event for event, active in commanded if active], key=lambda event: event.start)
