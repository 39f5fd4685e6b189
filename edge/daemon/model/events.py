"""A site's events come from its file or else its bundle, from commands, and from the transfers of other sites."""

from collections.abc import Collection
from typing import NamedTuple

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.event_file import read_event_file
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.watch import FileWatch
from feedercast.edge.errors import FeedercastError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.events import VOID, EventRow, commanded_in, in_force, listed_in, not_withdrawn


class TakenLoads(NamedTuple):
    """These are the transfers that other sites have to this one."""

    listed: list[Event]  # in their files or bundles, from which they can always be read again
    commanded: list[Event]  # the record keeps a copy of these, which outlasts a move of either site


class SiteEvents:
    def __init__(self, settings: SiteConfig, journal: Journal, health: Health) -> None:
        self.file_error: str | None = None
        self.given: dict[Event, bool] = {}  # its own transfers, each with whether a command has added it
        self.has_taken = False
        self._taken: tuple[Event, ...] = ()  # the listed ones
        self._file = settings.events
        self._watch = FileWatch(self._file) if self._file else None
        self._kept = journal.events
        self._health = health

    def file_has_changed(self) -> bool:
        return self._watch is not None and self._watch.has_changed()

    def read(self, bundle: Bundle) -> None:
        """Bring the record's copy up to date. It serves while the file cannot be read."""
        rows = self._kept.rows()
        try:
            listed = read_event_file(self._file, bundle) if self._file else _own_events(bundle, rows)
            checked_events(in_force(listed, rows))
        except FeedercastError as error:
            self.file_error = str(error)
            self._health.state("events", f"going on with the events as they were, since {error}")
            return
        self.file_error = None
        self._health.state("events", None)
        before = set(listed_in(rows))
        self._kept.set(before - set(listed), commanded=False, active=False)
        self._kept.set(set(listed) - before, commanded=False, active=True)

    def all(self, bundle: Bundle) -> list[Event]:
        rows = self._kept.rows()
        own = in_force(listed_in(rows) if self._file else _own_events(bundle, rows), rows)
        return sorted([*own, *self._taken], key=lambda event: event.start)

    def review_transfers(self, bundle: Bundle) -> None:
        """After any change, bring `given` and `has_taken` up to date."""
        events = self.all(bundle)
        given = [event for event in events if event.fed_from]
        commanded = set(commanded_in(self._kept.rows())) if given else set()
        self.given = {event: event in commanded for event in given}
        self.has_taken = any(event.taken_from for event in events)

    def is_commanded(self, event: Event) -> bool:
        return event in commanded_in(self._kept.rows())

    def take(self, taken: TakenLoads, served: Collection[str]) -> bool:
        """Store the transfers, and return whether they changed. Copies from a giver that is not `served` here stay."""
        copies = {event for event in commanded_in(self._kept.rows()) if event.taken_from in served}
        before, self._taken = self._taken, tuple(taken.listed)
        self._kept.set(copies - set(taken.commanded), commanded=True, active=False)
        self._kept.set(set(taken.commanded) - copies, commanded=True, active=True)
        return before != self._taken or copies != set(taken.commanded)

    def to_come(self, bundle: Bundle) -> tuple[Event, ...]:
        """Return the events that reach past the bundle's training."""
        return checked_events(event for event in self.all(bundle) if event.end > (bundle.history_end or 0))

    def add(self, event: Event, bundle: Bundle) -> None:
        """Add an event in place of any of its name that it overlaps, so that one can be cut short or made longer."""
        events = self.all(bundle)
        replaced = [other for other in events if other.key == event.key and other.overlaps(event)]
        checked_events({*events} - {*replaced} | {event})
        self.remove(replaced)
        self._kept.set([event], commanded=True, active=True)

    def remove(self, events: list[Event]) -> None:
        """An event that was only ever a command's must not overrule what the file may list later."""
        listed = listed_in(self._kept.rows())
        for event in events:
            overrules = any(other.key == event.key and other.overlaps(event) for other in listed)
            self._kept.set([event], commanded=True, active=0 if overrules else VOID)


def _own_events(bundle: Bundle, rows: list[EventRow]) -> list[Event]:
    """List the bundle's events without the loads that it was to take, which only the givers may state."""
    return [event for event in not_withdrawn(bundle.events, rows) if not event.taken_from]
