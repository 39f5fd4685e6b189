"""The fleet starts the daemon's sites, routes each topic to its site, and keeps one site's fault from the others."""

import sqlite3
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Generic, TypeVar

from paho.mqtt.matcher import MQTTMatcher

from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.clock import Clock
from feedercast.edge.daemon.model.bundles import checked, configured_bundle
from feedercast.edge.daemon.site.site import Handler, Site, status_of
from feedercast.edge.daemon.traffic import Traffic
from feedercast.edge.daemon.transfers import Transfers
from feedercast.edge.daemon.watch import Stamp, stamp_of
from feedercast.edge.errors import ConfigError, explained
from feedercast.edge.messages.status import Status
from feedercast.edge.mqtt.inbox import CONNECTED, Incoming
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.database.files import is_storage_fault
from feedercast.edge.record.database.moves import take_over
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.spool import DROPPED, PAGE, Spool

T = TypeVar("T")


class Router(Generic[T]):
    def __init__(self, routes: Iterable[tuple[str, T]]) -> None:
        self.by_filter: dict[str, list[T]] = {}
        self._matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic, target in routes:
            self.by_filter.setdefault(topic, []).append(target)
            self._matcher[topic] = topic

    def filters_of(self, topic: str) -> list[str]:
        return [CONNECTED] if topic == CONNECTED else list(self._matcher.iter_match(topic))  # type: ignore[no-untyped-call]

    def targets(self, topic: str) -> list[T]:
        return [target for each in self.filters_of(topic) for target in self.by_filter.get(each, ())]


class Fleet:
    def __init__(self, config: Config, store: Store, clock: Clock, beat: Callable[[], None]) -> None:
        self.config = config
        self.store = store
        self.clock = clock
        self.commits = 0
        self.traffic = Traffic()
        self.sites: dict[str, Site] = {}
        self.transfers = Transfers(self.sites)
        self.failed: dict[str, str] = {}  # why each of the other sites could not start
        self.filters: set[str] = set()
        self.with_event_files: list[Site] = []
        self.router: Router[tuple[Site, Handler]] = Router(())
        self._spooled: Router[SiteConfig] = Router(())
        self._beat = beat
        self._opened: dict[str, tuple[SiteConfig, Stamp]] = {}

    def commit(self, work: Callable[[], T]) -> T:
        """Do `work` in a transaction of its own."""

        def in_a_transaction() -> T:
            with self.store.transaction():
                return work()

        self.commits += 1
        return self.with_disk_fallback(in_a_transaction)

    def for_each_site(self, work: Callable[[Site], None]) -> None:
        self.commit(lambda: [isolated(site, partial(work, site)) for site in self.sites.values()])

    def with_disk_fallback(self, work: Callable[[], T]) -> T:
        """If the disk fails, do `work` once more: in memory, or on the file that has replaced a damaged one."""
        try:
            return work()
        except sqlite3.Error as error:
            if self.store.fault or not is_storage_fault(error):
                raise
            self.store.fall_back(error)
        self.commit(self.reopen)
        return self.with_disk_fallback(work)

    def follow(
        self, wanted: tuple[SiteConfig, ...], listed: Mapping[str, SiteConfig], *, new_bundles: bool
    ) -> set[str]:
        """Start the sites that are new, changed or mended, and stop those that are gone.

        `listed` has the sites of all parts. A running site takes a changed file only with `new_bundles`. Returns the
        topics of those that started.
        """
        before, known = set(self.sites.values()), set(self._opened)
        ids = {settings.id for settings in wanted}
        for listing in (self.sites, self.failed, self._opened):
            for gone in listing.keys() - ids:
                del listing[gone]
        take_over(self.store, self.config.state_of_all_parts, ids - self.sites.keys())
        for settings in wanted:
            last, last_stamp = self._opened.get(settings.id, (None, None))
            keeps_bundle = not new_bundles and settings.id in self.sites and last and last.bundle == settings.bundle
            version = (settings, last_stamp if keeps_bundle else stamp_of(settings.bundle))
            if (last, last_stamp) != version:
                self._open(settings, bool(keeps_bundle))
                self._opened[settings.id] = version
                self._beat()
        self._route()
        self.transfers.follow(listed)
        self._catch_up()
        started = set(self.sites.values()) - before
        for site in started:
            if known and site.settings.id not in known:  # until now, nobody took its messages
                isolated(site, partial(site.take_connection, Incoming.connected(self.clock.now(), resumed=False)))
        return {topic for site in started for topic, _ in site.routes()} - {CONNECTED}

    def reopen(self) -> None:
        """Reopen every site, after the store has gone to memory or come back."""
        for site in self.sites.values():
            isolated(site, site.reopen)
            site.republish()
            self._beat()
        self._catch_up()

    def follow_transfers(self) -> None:
        """Within a transaction, tell each site of any change in the load that it is to take from another."""
        for site, update in self.transfers.updates() if self.transfers.is_stale else ():
            isolated(site, update)

    def changed_failures(self) -> list[SiteConfig]:
        """List the sites that could not start, and whose bundle's file has changed since."""
        tried = (self._opened[site] for site in self.failed)
        return [settings for settings, stamp in tried if stamp != stamp_of(settings.bundle)]

    def spool(self, message: Incoming) -> bool:
        """Keep a message for the sites that could not start; return whether it is for any."""
        sites = {each.id: each for each in self._spooled.targets(message.topic)}
        for settings in sites.values():
            Spool(self.store).add(settings.id, settings.bundle.absolute(), message)
        return bool(sites)

    def failures(self) -> list[Status]:
        """Return the status of each site that could not start."""
        return [
            status_of(self.config, self.clock, site, "failed", {"start": why})
            for site, why in list(self.failed.items())
        ]

    def _open(self, settings: SiteConfig, keeps_bundle: bool) -> None:
        running = self.sites.get(settings.id)
        try:
            if not settings.meters:
                raise ConfigError(f'{self.config.path}: site {settings.id} has no meter: add meter = "its/topic"')
            if running and keeps_bundle:
                bundle = checked(running.configured, settings, str(settings.bundle))
            else:
                bundle = self.store.shelf.take(configured_bundle(settings))
            with self.store.all_or_nothing():
                site = Site(
                    self.config, settings, bundle, self.store, self.clock, self.traffic, self.transfers, running
                )
            site.health.state("start", None)
            self.sites[settings.id] = site
            self.failed.pop(settings.id, None)
        except Exception as error:
            if is_storage_fault(error):
                raise
            if running:
                running.health.state("start", f"going on as before, since {explained(error)}")
            else:
                self.failed[settings.id] = explained(error)

    def _route(self) -> None:
        self.router = Router((topic, (site, take)) for site in self.sites.values() for topic, take in site.routes())
        self.with_event_files = [site for site in self.sites.values() if site.settings.events]
        failed = [self._opened[site][0] for site in self.failed]
        self._spooled = Router((topic, settings) for settings in failed for topic in (*settings.filters, CONNECTED))
        self.filters = {*self.router.by_filter, *self._spooled.by_filter} - {CONNECTED}

    def _catch_up(self) -> None:
        """Tell the sites what has happened without them."""
        self.follow_transfers()
        rebuild, self.store.rebuild = self.store.rebuild, None
        spool = Spool(self.store)
        ids, files = spool.owners()
        for site in self.sites.values():
            if rebuild:
                isolated(site, partial(site.notice_rebuild, rebuild, self.clock.now()))
            if site.settings.id in ids or (files and site.settings.bundle.absolute() in files):
                self._read_spool(site, spool)

    def _read_spool(self, site: Site, spool: Spool) -> None:
        router, last, dropped = Router(site.routes()), None, []
        for count, last in enumerate(spool.take(site.settings.id, site.settings.bundle.absolute()), 1):
            if last.topic == DROPPED:
                dropped.append(site.bundle.slot_start(last.received))
                continue
            for take in router.targets(last.topic):
                isolated(site, partial(take, last))
            if count % PAGE == 0:
                isolated(site, partial(site.settle, last.received))
                self._beat()
        if last:
            isolated(site, partial(site.settle, last.received))
        if dropped:  # the first may have told of the slot before it
            start = max(min(dropped) - site.bundle.step, site.bundle.history_end or 0)
            site.note_loss(start, max(dropped), "budget", self.clock.now())


def isolated(
    site: Site,
    work: Callable[[], list[Outgoing] | None],
    boundary: Callable[[], AbstractContextManager[None]] | None = None,
) -> list[Outgoing]:
    """Do a site's work whole or not at all. A fault goes into its status, but one of the store is everyone's.

    `boundary` undoes the work; by default it is a part of the running transaction.
    """
    boundary = boundary or site.journal.all_or_nothing
    for attempt in (work, site.reopen):  # after a fault, the site may remember what has been undone
        try:
            with boundary():
                return attempt() or []
        except Exception as error:
            if is_storage_fault(error):
                raise
            site.health.event("fault", explained(error), "faults")
    return []
