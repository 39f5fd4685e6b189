"""Between its rounds the daemon looks after its link, its files, its record and its budget."""

from functools import partial

from feedercast.edge.daemon.budget import keep_within
from feedercast.edge.daemon.fleet import Fleet, isolated
from feedercast.edge.daemon.link_watch import LinkWatch
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.daemon.site_list import ListFollower
from feedercast.edge.daemon.watch import Timer
from feedercast.edge.mqtt.link import Link
from feedercast.kernels.codes import DAY

UPKEEP_SECONDS = 1.0
RETRY_SECONDS = 5.0  # for a failed disk, and for sites that could not start
BUDGET_SECONDS = 60.0
INSPECTION_SECONDS = 7 * DAY


class Housekeeping:
    def __init__(self, fleet: Fleet, site_list: ListFollower, link_watch: LinkWatch) -> None:
        self._fleet = fleet
        self._store = fleet.store
        self._site_list = site_list
        self._link_watch = link_watch
        self._upkeep, self._retry = Timer(UPKEEP_SECONDS), Timer(RETRY_SECONDS)
        self._budget, self._inspection = Timer(BUDGET_SECONDS), Timer(INSPECTION_SECONDS)
        self._is_over_budget = False

    def do_what_is_due(self, link: Link) -> None:
        if not self._upkeep.has_elapsed():
            return
        self.watch_link(link)
        self.watch_event_files()
        is_retrying = self._retry.has_elapsed()
        if is_retrying or not self._store.fault:
            self.mend_store()
        if not self._store.fault and self._inspection.has_elapsed():
            self._fleet.with_disk_fallback(self._store.inspect)
        if not self._site_list.read_if_changed() and is_retrying:
            self._site_list.retry_failed_sites()
        if self._budget.has_elapsed() or self._is_over_budget:
            self._is_over_budget = self.keep_within_budget()

    def watch_link(self, link: Link) -> None:
        link.revive()
        now = self._fleet.clock.now()
        for site in self._link_watch.follow(link, now):
            self._fleet.commit(partial(isolated, site, partial(site.miss_messages, "flood", now)))

    def watch_event_files(self) -> None:
        for site in [site for site in self._fleet.with_event_files if site.events.file_has_changed()]:
            self._fleet.commit(partial(isolated, site, site.read_event_file))
        self._fleet.transfers.watch_files()
        if self._fleet.transfers.is_stale:
            self._fleet.commit(self._fleet.follow_transfers)

    def mend_store(self) -> None:
        """Catch up with what has happened to the record from outside."""
        fleet, store = self._fleet, self._store
        if store.recover() if store.fault else not store.check_file():
            fleet.commit(fleet.reopen)
        elif not store.fault and fleet.with_disk_fallback(store.written_by_another):
            fleet.for_each_site(Site.notice_backfill)

    def keep_within_budget(self) -> bool:
        """Drop some of a record that is over its budget, and return whether there is more to drop."""
        fleet = self._fleet
        return fleet.commit(lambda: keep_within(self._store, fleet.sites, self._site_list.config, fleet.clock.now()))
