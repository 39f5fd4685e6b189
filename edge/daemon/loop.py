"""This is the daemon's loop. One thread owns the store and the engines.

Each round is one transaction: take a batch of messages, close slots, make the forecasts that are due. Only after its
commit are the forecasts published and the messages acknowledged, so a round that is cut off has not happened.
"""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

from feedercast.edge.config import Config
from feedercast.edge.daemon.clock import CLOCKS, GRACE
from feedercast.edge.daemon.fleet import Fleet, isolated
from feedercast.edge.daemon.housekeeping import Housekeeping
from feedercast.edge.daemon.link_watch import LinkWatch
from feedercast.edge.daemon.publish.temperatures import warm_up_heat
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.daemon.site_list import ListFollower
from feedercast.edge.daemon.systemd import Notifier
from feedercast.edge.errors import DataError
from feedercast.edge.forecasting.warm_up import warm_up
from feedercast.edge.messages.status import Status
from feedercast.edge.mqtt.inbox import BATCH, CONNECTED, FULL_BATCH, Incoming
from feedercast.edge.mqtt.link import Link
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.database.store import Store
from feedercast.edge.times import iso

log = logging.getLogger("feedercast")

IDLE_SECONDS = 0.2
ROUND_SECONDS = 0.5  # forecasts may take this long before messages get their turn again
RUSH_SECONDS_A_SITE = 0.005  # about twice what one takes; a site forecast before its reading is forecast twice
CHORE_SECONDS = 0.1
REST_SECONDS = 30.0  # the loop remembers for this long that nothing is due


class Daemon:
    """`stop` and `reload` may be called from a signal handler or another thread."""

    def __init__(self, whole: Config, part: str | None = None, now: Callable[[], float] = time.time) -> None:
        config = whole.part(part)
        self.clock = CLOCKS[config.clock](now)
        self.turned = time.monotonic()  # when the loop last began a pass
        self.on_publish: Callable[[str, bytes | str], None] | None = None  # gets each topic and payload that goes out
        self._stopping = self._is_clock_unset = False
        self._connections = self._ready_on = 0  # the link's count: when we last looked, and when we said `ready`
        self._rush_until = 0.0
        self._is_behind = False  # forecasts may be waiting
        self._rest = (0.0, 0.0, 0)  # from when to when no site has work, while the count of commits is this
        self._notifier = Notifier()
        self.link = Link(config)
        self.store = Store(config.state)
        self.fleet = Fleet(config, self.store, self.clock, self._notifier.beat)
        self._link_watch = LinkWatch(self.fleet)
        try:
            self.site_list = ListFollower(whole, part, self.fleet, self._publish, self._subscribe)
            warm_up(next(iter(self.fleet.sites.values())).bundle, config.engine)
            if site := next((each for each in self.fleet.sites.values() if each.settings.transformer), None):
                warm_up_heat(site.bundle, config.engine)
        except BaseException:
            self.store.close()
            raise
        self.housekeeping = Housekeeping(self.fleet, self.site_list, self._link_watch)

    @property
    def config(self) -> Config:
        return self.site_list.config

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
        if not self.store.recover(last_try=True):
            first = self.store.first_unsaved_reading()
            cure = "" if first is None else f", then `backfill` from {iso(first)}"
            raise DataError(f"{self.store.fault}: what was in memory is lost: mend the disk{cure}")

    def stop(self) -> None:
        self._stopping = True

    def reload(self) -> None:
        self.site_list.is_reload_asked = True

    def statuses(self) -> list[Status]:
        """Return each site's state, problems and counters, as in its status message. Any thread may call this."""
        return [site.status for site in list(self.fleet.sites.values()) if site.status] + self.fleet.failures()

    def turn(self, timeout: float) -> bool:
        """Make one pass of the loop, and return whether work is waiting."""
        self.turned = time.monotonic()
        self._notifier.beat()
        if self._waits_for_clock():
            time.sleep(IDLE_SECONDS)
            return False
        self.watch_clock()
        self.housekeeping.do_what_is_due(self.link)
        if self.link.connections != self._connections:
            self._connections = self.link.connections
            self.fleet.for_each_site(Site.republish)
            self.site_list.publish_failures()
        self._tell_if_ready()
        batch = self.link.inbox.take(timeout, hurry=self.link.catching_up)
        if len(batch) >= FULL_BATCH:
            self._rush_until = time.monotonic() + ROUND_SECONDS + IDLE_SECONDS
        if not batch and not self._work_waits():
            return False
        self.round(batch or self.link.inbox.take(0, hurry=True))
        return True

    def round(self, batch: list[Incoming]) -> None:
        messages = self.fleet.commit(lambda: self._take(batch) + self._issue())
        self._publish(sorted(messages, key=lambda each: each.topic.endswith("/reply")))  # a reply follows its effect
        self._link_watch.follow_floods(self.link)
        for each in batch:
            self.link.acknowledge(each)
        self._do_chores()

    def watch_clock(self) -> None:
        if leap := self.clock.take_leap():
            now = self.clock.now()
            self._take_all_waiting()  # some of it is dated by the clock as it was
            self.fleet.for_each_site(lambda site: site.follow_leap(leap, now))

    def _tell_if_ready(self) -> None:
        """After each connection, the broker's verdicts may be older than the messages that it held for us."""
        if self._ready_on == self._connections or not self.link.ready:
            return
        if all(site.due for site in self.fleet.sites.values()):
            self._ready_on = self._connections
            self._publish([Outgoing(self.config.ready_topic, "true")])

    def _do_chores(self) -> None:
        """Do one chore, and more while nothing waits. Each has a transaction: a savepoint would hold all it drops."""
        deadline = time.monotonic() + CHORE_SECONDS
        for site in (site for site in self.fleet.sites.values() if site.has_chores):
            chore = partial(isolated, site, partial(site.do_chore, self.clock.now()), self.store.transaction)
            self._publish(self.fleet.with_disk_fallback(chore))
            if self._is_behind or len(self.link.inbox) or not self.link.ready or time.monotonic() > deadline:
                break

    def _take_all_waiting(self) -> None:
        for _ in range(math.ceil(len(self.link.inbox) / BATCH)):
            self.round(self.link.inbox.take(0, hurry=True))

    def _work_waits(self) -> bool:
        """Tell whether a site has work. A "no" is remembered, as asking would cost a fleet more than its forecasts."""
        now, sites, (since, until, commits) = self.clock.now(), self.fleet.sites.values(), self._rest
        if since <= now < until and commits == self.fleet.commits and not self._link_watch.take_news():
            return False
        waits = bool(self._due_sites()) or any(site.has_chores for site in sites)
        until = now if waits or not self.link.ready else min([now + REST_SECONDS, *(site.due for site in sites)])
        self._rest = (now, until, self.fleet.commits)
        return waits

    def _due_sites(self) -> list[Site]:
        """List the sites with something to publish, the longest overdue first, so that none keeps another waiting."""
        if not self.link.ready:
            return []
        now = self.clock.now()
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
                before = site.useful_messages
                messages += isolated(site, partial(take, message))
                self.fleet.follow_transfers()
                brought_news |= site.useful_messages != before
                if self.clock.name == "wall":
                    touched[site] = self.clock.now()
                    continue
                # In a replay time passes with each message, and no origin may be skipped.
                isolated(site, partial(site.settle, message.received))
                if site.is_due(self.clock.now()) and message.topic != CONNECTED:
                    messages += isolated(site, partial(site.issue, self.clock.now()))
            messages += self.site_list.clear_leftovers(message)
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
            now = self.clock.now()
            messages += isolated(site, partial(site.issue if site.is_due(now) else site.report, now))
            if time.monotonic() > deadline:
                break
        self._is_behind = time.monotonic() > deadline or time.monotonic() < self._rush_until
        return messages

    def _publish(self, messages: list[Outgoing]) -> None:
        for message in messages:
            if self.on_publish:
                self.on_publish(message.topic, message.payload)
            self.link.publish(message)

    def _subscribe(self, filters: set[str], again: set[str]) -> None:
        self.link.subscribe(filters, again=again)

    def _waits_for_clock(self) -> bool:
        """Without a clock no stamp can be judged. Unacknowledged, the messages wait at the broker."""
        was_unset, self._is_clock_unset = self._is_clock_unset, not self.clock.is_set()
        if self._is_clock_unset and not was_unset:
            log.error("the system clock is not set: waiting until it is")
        return self._is_clock_unset
