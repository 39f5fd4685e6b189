"""The daemon's loop. One thread owns the store and the engines.

Each round is one transaction: take a batch of messages, close slots, make the forecasts that are due. Only after its
commit are the forecasts published and the messages acknowledged, so a round that is cut off has not happened.
"""

import logging
import math
import sqlite3
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from feedercast.edge.config import Config, load_config
from feedercast.edge.daemon.budget import keep_within
from feedercast.edge.daemon.fleet import Fleet, isolated
from feedercast.edge.daemon.leftovers import Leftovers, clearing
from feedercast.edge.daemon.link_watch import LinkWatch
from feedercast.edge.daemon.site.site import GRACE, Site
from feedercast.edge.daemon.systemd import Notifier
from feedercast.edge.daemon.watch import FileWatch, Timer
from feedercast.edge.errors import ConfigError, DataError, FeedercastError
from feedercast.edge.forecasting.warm_up import warm_up
from feedercast.edge.messages.status import Status
from feedercast.edge.mqtt.inbox import BATCH, COMPANY, CONNECTED, Incoming
from feedercast.edge.mqtt.link import Link
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.database.files import is_storage_fault
from feedercast.edge.record.database.memory import FAR
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.spool import Spool
from feedercast.edge.times import CLOCK_TOLERANCE, iso
from feedercast.kernels.codes import DAY

log = logging.getLogger("feedercast")

T = TypeVar("T")

IDLE_SECONDS = 0.2
ROUND_SECONDS = 0.5  # of forecasts, before messages get their turn again
RUSH_SECONDS_A_SITE = 0.005  # about twice what one takes; a site forecast before its reading is forecast twice
CHORE_SECONDS = 0.1
CALM_SECONDS, NO_CALM = 30.0, (0.0, 0.0)
UPKEEP_SECONDS = 1.0
RETRY_SECONDS = 5.0  # for a failed disk, and for sites that could not start
HAND_OVER_SECONDS = 4.0
BUDGET_SECONDS = 60.0
INSPECTION_SECONDS = 7 * DAY
CLOCK_IS_SET = 1_735_689_600  # 2025: a clock that says less was never set


class Daemon:
    """`stop` and `reload` may be called from a signal handler or another thread."""

    def __init__(self, config: Config, part: str | None = None, now: Callable[[], float] = time.time) -> None:
        self._now = now
        self._part = part
        self._listed = {site.id for site in config.sites}  # in any part
        self.config = config = config.part(part)
        self._config_file = FileWatch(config.path)
        self._stopping = self._reloading = self._over_budget = self._clock_unset = False
        self._connections = self._ready_on = 0  # the link's count: when we last looked, and when we said `ready`
        self._rush_until = 0.0
        self._is_behind = False  # forecasts may be waiting
        self._calm = NO_CALM  # from when to when no site has work, unless something is committed
        self._clock_read = now()
        self.turned = time.monotonic()  # when the loop last began a pass
        self._upkeep, self._retry = Timer(UPKEEP_SECONDS), Timer(RETRY_SECONDS)
        self._budget, self._inspection = Timer(BUDGET_SECONDS), Timer(INSPECTION_SECONDS)
        self._hand_over: Timer | None = None
        self._notifier = Notifier()
        self.link = Link(config)
        self.overhear: Callable[[str, bytes | str], None] | None = None  # is told each topic and payload that goes out
        self.store = Store(config.state)
        self.fleet = Fleet(config, self.store, now, self._notifier.beat)
        self._link_watch = LinkWatch(self.fleet)
        try:
            if any(site.id_is_assumed for site in config.sites):
                self.config = replace(config, sites=self._loaded_config().sites)
            self._follow_config(new_bundles=True, starting=True)
            warm_up(next(iter(self.fleet.sites.values())).bundle, config.engine)
        except BaseException:
            self.store.close()
            raise

    def run(self) -> None:
        self.link.start()
        self._notifier.send(f"READY=1\nSTATUS={len(self.fleet.sites)} sites")
        try:
            busy = False
            while not self._stopping:
                busy = self.turn(0 if busy else IDLE_SECONDS)
            self._notifier.send("STOPPING=1")
            self.finish()
        finally:
            self.link.stop()
            self.store.close()

    def finish(self) -> None:
        """Take what has come, and give a failed disk a last try. DataError says what is lost if that is in vain."""
        if not self._waits_for_clock():
            self._take_all_waiting()
        if (stand_in := self.store.stand_in) and not self.store.recover(last_try=True):
            first = min((each.first_reading for each in stand_in.unsaved.values()), default=FAR)
            cure = f", then `backfill` from {iso(first)}" if first < FAR else ""
            raise DataError(f"{self.store.fault}: what was in memory is lost: mend the disk{cure}")

    def stop(self) -> None:
        self._stopping = True

    def reload(self) -> None:
        self._reloading = True

    def statuses(self) -> list[Status]:
        """Each site's state, problems and counters, as in its status message. Any thread may call it."""
        return [site.status for site in list(self.fleet.sites.values()) if site.status] + self.fleet.failures()

    def turn(self, timeout: float) -> bool:
        """One pass of the loop; returns whether work is waiting."""
        self.turned = time.monotonic()
        self._notifier.beat()
        if self._waits_for_clock():
            time.sleep(IDLE_SECONDS)
            return False
        self.watch_clock()
        if self._upkeep.rings():
            self._keep_house()
        if self.link.connections != self._connections:
            self._connections, self._calm = self.link.connections, NO_CALM
            for site in self.fleet.sites.values():
                site.republish()
            self._publish_failures()
        self._tell_if_ready()
        batch = self.link.inbox.take(timeout, hurry=self.link.catching_up)
        if len(batch) >= COMPANY:
            self._rush_until = time.monotonic() + ROUND_SECONDS + IDLE_SECONDS
        if not batch and not self._work_waits():
            return False
        self.round(batch or self.link.inbox.take(0, hurry=True))
        return True

    def round(self, batch: list[Incoming]) -> None:
        messages = self._commit(lambda: self._take(batch) + self._issue())
        self._publish(sorted(messages, key=lambda each: each.topic.endswith("/reply")))  # a reply follows its effect
        self._link_watch.follow_floods(self.link)
        for each in batch:
            self.link.acknowledge(each)
        self._do_chores()

    def watch_clock(self) -> None:
        """The loop turns several times a second, so a longer step of the clock is a leap."""
        before, now = self._clock_read, self._now()
        self._clock_read = now
        if abs(leap := now - before) > CLOCK_TOLERANCE and self.config.clock == "wall":
            self._take_all_waiting()  # some of it is dated by the clock as it was
            self._for_each_site(lambda site: site.follow_leap(leap, now))

    def watch_link(self) -> None:
        self.link.revive()
        for site in self._link_watch.follow(self.link, self._now()):
            self._commit(partial(isolated, site, partial(site.intake.miss_messages, "flood", self._now())))

    def watch_event_files(self) -> None:
        for site in [site for site in self.fleet.with_event_files if site.events.file_has_changed()]:
            self._commit(partial(isolated, site, site.read_events))

    def mend_store(self) -> None:
        """Catch up with what has happened to the record from outside."""
        if self.store.recover() if self.store.fault else not self.store.check_file():
            self._commit(self.fleet.reopen)
        elif not self.store.fault and self._despite_the_disk(self.store.written_by_another):
            self._for_each_site(Site.notice_backfill)

    def keep_within_budget(self) -> bool:
        """Returns whether there is more to drop."""
        return self._commit(lambda: keep_within(self.store, self.fleet.sites, self.config, self._now()))

    def retry_failed_sites(self) -> None:
        changed = self.fleet.changed_failures()
        if any(settings.id_is_assumed for settings in changed):
            self.read_config(new_bundles=False)
        elif changed:
            self._follow_config(new_bundles=False)

    def read_config(self, *, new_bundles: bool) -> None:
        try:
            fresh = self._loaded_config()
        except FeedercastError as error:
            log.error("going on as before, since %s", error)
            self._tell_sites("config", f"going on as before, since {error}")
            return
        self._tell_sites("config", None)
        if replace(fresh, sites=self.config.sites) != self.config:
            log.warning("%s: changes outside the site list need a restart", self.config.path)
        for site in self.config.sites:
            if site.id not in self._listed:
                self._publish(clearing(self.config, site.id, site.outputs))
        # A site that has moved to another part is served here for a moment longer, so that no message falls between.
        moved_out = self._listed - {site.id for site in fresh.sites}
        leaving = () if self._hand_over else tuple(site for site in self.config.sites if site.id in moved_out)
        self._hand_over = Timer(HAND_OVER_SECONDS) if leaving else None
        self.config = replace(self.config, sites=fresh.sites + leaving)
        self._follow_config(new_bundles=new_bundles)
        log.info("read %s again; sites running: %d", self.config.path, len(self.fleet.sites))

    def _tell_if_ready(self) -> None:
        """After each connection, the broker's verdicts may be older than the messages that it held for us."""
        if self._ready_on == self._connections or not self.link.ready:
            return
        if all(site.due for site in self.fleet.sites.values()):
            self._ready_on = self._connections
            self._publish([Outgoing(self.config.ready_topic, "true")])

    def _do_chores(self) -> None:
        """One, and more while nothing else waits. Each has a transaction: a savepoint would hold all that it drops."""
        deadline = time.monotonic() + CHORE_SECONDS
        for site in (site for site in self.fleet.sites.values() if site.has_chores):
            chore = partial(isolated, site, partial(site.do_chore, self._now()), self.store.transaction)
            self._publish(self._despite_the_disk(chore))
            if self._is_behind or len(self.link.inbox) or not self.link.ready or time.monotonic() > deadline:
                break

    def _take_all_waiting(self) -> None:
        for _ in range(math.ceil(len(self.link.inbox) / BATCH)):
            self.round(self.link.inbox.take(0, hurry=True))

    def _work_waits(self) -> bool:
        """Asking each site five times a second would cost a fleet more than its forecasts, so a no stands a while."""
        now, sites = self._now(), self.fleet.sites.values()
        if self._calm[0] <= now < self._calm[1] and not self._link_watch.take_news():
            return False
        waits = bool(self._due_sites()) or any(site.has_chores for site in sites)
        until = min(now + CALM_SECONDS, *(site.due for site in sites), math.inf)
        self._calm = NO_CALM if waits or not self.link.ready else (now, until)
        return waits

    def _due_sites(self) -> list[Site]:
        """Those with something to publish; the longest overdue first, so that no site can keep another waiting."""
        if not self.link.ready:
            return []
        now = self._now()
        # While a fleet's readings pour in, those that are still on their way are worth a little more patience.
        sites = self.fleet.sites.values()
        patience = GRACE + RUSH_SECONDS_A_SITE * len(sites)
        overdue = now - patience if time.monotonic() < self._rush_until else now
        due = (site for site in sites if site.health.changed or (site.is_due(now) and not overdue < site.due <= now))
        return sorted(due, key=lambda site: site.due)

    def _take(self, batch: list[Incoming]) -> list[Outgoing]:
        messages: list[Outgoing] = []
        touched: dict[Site, float] = {}
        for message in batch:
            brought_news = False
            for site, take in self.fleet.router.targets(message.topic):
                news = site.intake.news
                messages += isolated(site, partial(take, message))
                brought_news |= site.intake.news != news
                if self.config.clock == "wall":
                    touched[site] = self._now()
                    continue
                # Time passes with each message, and no origin may be skipped.
                isolated(site, partial(site.settle, message.received))
                if site.is_due(self._now()) and message.topic != CONNECTED:
                    messages += isolated(site, partial(site.issue, self._now()))
            messages += self._leftovers.take(message)
            if self.fleet.failed:
                brought_news |= self.fleet.spool(message)
            self.fleet.traffic.count(message, brought_news=brought_news)
        for site, now in touched.items():
            isolated(site, partial(site.settle, now))
        return messages

    def _issue(self) -> list[Outgoing]:
        messages: list[Outgoing] = []
        deadline = time.monotonic() + ROUND_SECONDS
        for site in self._due_sites():
            now = self._now()
            messages += isolated(site, partial(site.issue if site.is_due(now) else site.report, now))
            if time.monotonic() > deadline:
                break
        self._is_behind = time.monotonic() > deadline or time.monotonic() < self._rush_until
        return messages

    def _tell_sites(self, kind: str, problem: str | None) -> None:
        self._for_each_site(lambda site: site.health.state(kind, problem))

    def _for_each_site(self, work: Callable[[Site], None]) -> None:
        self._commit(lambda: [isolated(site, partial(work, site)) for site in self.fleet.sites.values()])

    def _commit(self, work: Callable[[], T]) -> T:
        self._calm = NO_CALM

        def in_a_transaction() -> T:
            with self.store.transaction():
                return work()

        return self._despite_the_disk(in_a_transaction)

    def _despite_the_disk(self, work: Callable[[], T]) -> T:
        """If the disk fails, do `work` once more: in memory, or on the file that has replaced a damaged one."""
        try:
            return work()
        except sqlite3.Error as error:
            if self.store.fault or not is_storage_fault(error):
                raise
            self.store.fall_back(error)
        self._commit(self.fleet.reopen)
        return self._despite_the_disk(work)

    def _publish(self, messages: list[Outgoing]) -> None:
        for message in messages:
            if self.overhear:
                self.overhear(message.topic, message.payload)
            self.link.publish(message)

    def _publish_failures(self) -> None:
        for status in self.fleet.failures():
            self._publish([Outgoing(self.config.topic(status.site, "status"), status.encode())])

    def _keep_house(self) -> None:
        self.watch_link()
        self.watch_event_files()
        retrying = self._retry.rings()
        if retrying or not self.store.fault:
            self.mend_store()
        if not self.store.fault and self._inspection.rings():
            self._despite_the_disk(self.store.inspect)
        if self._config_file.has_changed() or self._reloading or (self._hand_over and self._hand_over.rings()):
            new_bundles, self._reloading = self._reloading, False
            self.read_config(new_bundles=new_bundles)
        elif retrying:
            self.retry_failed_sites()
        if self._budget.rings() or self._over_budget:
            self._over_budget = self.keep_within_budget()

    def _loaded_config(self) -> Config:
        known_ids = self._despite_the_disk(self.store.ids_by_bundle_file)
        whole = load_config(self.config.path, known_ids)
        config, self._listed = whole.part(self._part, may_be_empty=True), {site.id for site in whole.sites}
        return config

    def _follow_config(self, *, new_bundles: bool, starting: bool = False) -> None:
        known = dict(self.fleet.failed)
        started = self._commit(partial(self.fleet.follow, self.config.sites, new_bundles=new_bundles))
        if starting and not self.fleet.sites:
            raise ConfigError(next(iter(self.fleet.failed.values())))
        served = self._despite_the_disk(lambda: {*self.store.steps(), *Spool(self.store).owners()[0]})
        self._leftovers = Leftovers(self.config, served - self._listed)
        self.link.subscribe(self.fleet.filters | self._leftovers.filters, again=started)
        if self.fleet.failed != known:
            for site, why in self.fleet.failed.items() - known.items():
                log.error("%s cannot start: %s", site, why)
            if not starting:
                self._publish_failures()

    def _waits_for_clock(self) -> bool:
        """Without a clock no stamp can be judged. Unacknowledged, the messages wait at the broker."""
        unset = self.config.clock == "wall" and self._now() < CLOCK_IS_SET
        if unset and not self._clock_unset:
            log.error("the system clock is not set: waiting until it is")
        self._clock_unset = unset
        return unset
