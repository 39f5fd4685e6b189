"""A site's events in the daemon: those of its file, or else of its bundle, and those that are added by command."""

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.event_file import read_event_file
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.watch import FileWatch
from feedercast.edge.errors import FeedercastError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.events import in_force, listed_in


class SiteEvents:
    def __init__(self, settings: SiteConfig, journal: Journal, health: Health) -> None:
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
            listed = read_event_file(self._file, bundle) if self._file else bundle.events
            checked_events(in_force(listed, rows))
        except FeedercastError as error:
            self._health.state("events", f"going on with the events as they were, since {error}")
            return
        self._health.state("events", None)
        before = set(listed_in(rows))
        self._kept.set(before - set(listed), commanded=False, active=False)
        self._kept.set(set(listed) - before, commanded=False, active=True)

    def all(self, bundle: Bundle) -> list[Event]:
        rows = self._kept.rows()
        return in_force(listed_in(rows) if self._file else bundle.events, rows)

    def to_come(self, bundle: Bundle) -> tuple[Event, ...]:
        """Those that reach past the bundle's training."""
        return checked_events(event for event in self.all(bundle) if event.end > (bundle.history_end or 0))

    def add(self, event: Event, bundle: Bundle) -> None:
        """It takes the place of any of its name that it overlaps, so an event can be cut short or made longer."""
        events = self.all(bundle)
        checked_events([*events, event])
        self.remove([other for other in events if other.key == event.key and other.overlaps(event)])
        self._kept.set([event], commanded=True, active=True)

    def remove(self, events: list[Event]) -> None:
        self._kept.set(events, commanded=True, active=False)
