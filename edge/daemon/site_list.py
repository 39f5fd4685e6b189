"""The daemon follows its site list while it runs: sites start, change, move to another part, and leave."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from feedercast.edge.config import Config, load_config
from feedercast.edge.daemon.fleet import Fleet
from feedercast.edge.daemon.leftovers import Leftovers, clearing
from feedercast.edge.daemon.watch import FileWatch, Timer
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.tables.spool import Spool

log = logging.getLogger("feedercast")

HAND_OVER_SECONDS = 4.0  # a site that has moved is still served here this long, so that no message falls between


class ListFollower:
    def __init__(
        self,
        whole: Config,
        part: str | None,
        fleet: Fleet,
        publish: Callable[[list[Outgoing]], None],
        subscribe: Callable[[set[str], set[str]], None],
    ) -> None:
        """`subscribe` is given all filters, and those whose retained messages must come again."""
        self.config = fleet.config  # with the sites that this daemon serves now
        self.is_reload_asked = False
        self._part = part
        self._listed = {site.id: site for site in whole.sites}  # in any part
        self._fleet = fleet
        self._publish = publish
        self._subscribe = subscribe
        self._file = FileWatch(whole.path)
        self._hand_over: Timer | None = None
        if any(site.id_is_assumed for site in self.config.sites):
            self.config = replace(self.config, sites=self._load().sites)
        self._follow(new_bundles=True, starting=True)

    def read_if_changed(self) -> bool:
        """Read the site list if it has changed or a reload is due, and return whether it was read."""
        hand_over = self._hand_over
        if not (self._file.has_changed() or self.is_reload_asked or (hand_over and hand_over.has_elapsed())):
            return False
        new_bundles, self.is_reload_asked = self.is_reload_asked, False
        self.read(new_bundles=new_bundles)
        return True

    def read(self, *, new_bundles: bool) -> None:
        try:
            fresh = self._load()
        except FeedercastError as error:
            log.error("going on as before, since %s", error)
            self._tell_sites(f"going on as before, since {error}")
            return
        self._tell_sites(None)
        if replace(fresh, sites=self.config.sites) != self.config:
            log.warning("%s: changes outside the site list need a restart", self.config.path)
        for site in self.config.sites:
            if site.id not in self._listed:
                self._publish(clearing(self.config, site.id, site.outputs))
        moved_out = self._listed.keys() - {site.id for site in fresh.sites}
        leaving = () if self._hand_over else tuple(site for site in self.config.sites if site.id in moved_out)
        self._hand_over = Timer(HAND_OVER_SECONDS) if leaving else None
        self.config = replace(self.config, sites=fresh.sites + leaving)
        self._follow(new_bundles=new_bundles)
        log.info("read %s again; sites running: %d", self.config.path, len(self._fleet.sites))

    def retry_failed_sites(self) -> None:
        changed = self._fleet.changed_failures()
        if any(settings.id_is_assumed for settings in changed):
            self.read(new_bundles=False)
        elif changed:
            self._follow(new_bundles=False)

    def clear_leftovers(self, message: Incoming) -> list[Outgoing]:
        return self._leftovers.take(message)

    def publish_failures(self) -> None:
        failures = self._fleet.failures()
        self._publish([Outgoing(self.config.topic(status.site, "status"), status.encode()) for status in failures])

    def _tell_sites(self, problem: str | None) -> None:
        self._fleet.for_each_site(lambda site: site.health.state("config", problem))

    def _load(self) -> Config:
        whole = load_config(self.config.path, self._fleet.with_disk_fallback(self._fleet.store.ids_by_bundle_file))
        config, self._listed = whole.part(self._part, may_be_empty=True), {site.id: site for site in whole.sites}
        return config

    def _follow(self, *, new_bundles: bool, starting: bool = False) -> None:
        fleet, store, known = self._fleet, self._fleet.store, dict(self._fleet.failed)
        started = fleet.commit(partial(fleet.follow, self.config.sites, self._listed, new_bundles=new_bundles))
        if starting and not fleet.sites:
            raise ConfigError(next(iter(fleet.failed.values())))
        served = fleet.with_disk_fallback(lambda: {*store.steps(), *Spool(store).owners()[0]})
        self._leftovers = Leftovers(self.config, served - self._listed.keys())
        self._subscribe(fleet.filters | self._leftovers.filters, started)
        if fleet.failed != known:
            for site, why in fleet.failed.items() - known.items():
                log.error("%s cannot start: %s", site, why)
            if not starting:
                self.publish_failures()
