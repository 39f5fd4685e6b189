"""Track the planned transfers between a daemon's sites: who takes what from whom, and which cannot work here."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from feedercast.edge.bundle import load_bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.event_file import cells_of, read_event_file
from feedercast.edge.config.transfers import transfer_refusal, unread_transfers
from feedercast.edge.daemon.model.events import TakenLoads
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.daemon.watch import FileWatch
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.events import taken_by
from feedercast.edge.forecasting.transfers import Giver, transfer_factor
from feedercast.edge.times import FAR


class Transfers:
    def __init__(self, sites: Mapping[str, Site]) -> None:
        """`sites` are the running ones, as they come and go."""
        self.is_stale = False  # a site, its events or a file has changed since `updates`
        self._sites = sites
        self._listed: Mapping[str, SiteConfig] = {}
        self._troubled: set[str] = set()  # the sites that were last told of a problem
        # A site of another part, or one that could not start, may have a transfer to ours in its events file.
        self._watches: dict[str, FileWatch] = {}
        self._named: dict[str, list[str]] = {}  # by such a site, those of ours that its file names

    def follow(self, listed: Mapping[str, SiteConfig]) -> None:
        """`listed` has the sites of all parts."""
        self._listed, self._named, self.is_stale = listed, {}, True
        absent = (site for site in listed.values() if site.id not in self._sites)
        self._watches = {site.id: FileWatch(site.events) for site in absent if site.events}

    def watch_files(self) -> None:
        for giver in [giver for giver, watch in self._watches.items() if watch.has_changed()]:
            self._named.pop(giver, None)
            self.is_stale = True

    def updates(self) -> Iterator[tuple[Site, Callable[[], None]]]:
        """Yield each site that has or had a load to take or a problem with a transfer, and the call that tells it."""
        self.is_stale = False
        taken: defaultdict[str, TakenLoads] = defaultdict(lambda: TakenLoads([], []))
        problems: dict[str, tuple[str, int]] = {}  # by site: the text, and until when it holds
        for name, giver in self._sites.items():
            for event, is_commanded in giver.events.given.items():
                of_taker = taken[event.fed_from]
                (of_taker.commanded if is_commanded else of_taker.listed).extend(
                    taken_by(event.fed_from, name, [event])
                )
                if refusal := self.refusal(giver, event.fed_from, in_file=not is_commanded):
                    problems[name] = f"{event.name!r}: {refusal}", max(event.end, problems.get(name, ("", 0))[1])
        for name, giver in self._sites.items():
            if error := giver.events.file_error:
                problems |= dict.fromkeys(self._named_by(giver.settings), (unread_transfers(name, error), FAR))
        for name in self._watches:
            self._read_absent(self._listed[name], taken, problems)
        concerned, self._troubled = {*taken, *problems, *self._troubled}, set(problems)
        for name, site in self._sites.items():
            if name in concerned or site.events.has_taken:
                yield site, partial(site.take_transfers, taken[name], self._sites, *problems.get(name, (None, 0)))

    def refusal(self, giver: Site, taker: str, *, in_file: bool) -> str | None:
        """Say why that transfer cannot work and what the cure is, if it cannot."""
        if refusal := transfer_refusal(giver.settings, taker, self._listed, in_file=in_file):
            return refusal
        if (site := self._sites.get(taker)) is None:
            is_apart = self._listed[taker].part != giver.settings.part
            return f"another daemon serves {taker}: give both sites the same `part`" if is_apart else None
        try:
            transfer_factor(giver.bundle, giver.settings.circuit, site.bundle, site.settings.circuit)
        except ConfigError as error:
            return str(error)
        return None

    def is_served(self, site: str) -> bool:
        return site in self._sites

    def takers_of(self, giver: Site) -> list[Site]:
        return [self._sites[name] for name in {event.fed_from for event in giver.events.given} if name in self._sites]

    def giver(self, name: str, taker: Site, start: int, end: int) -> Giver:
        if site := self._sites.get(name):
            return site.as_giver(start, end)
        if name not in self._listed:
            raise ConfigError(f"{name} has left the site list: put it back, or send `remove_event` to this site")
        if self._listed[name].part != taker.settings.part:
            raise ConfigError(f"another daemon serves {name}: give both sites the same `part`")
        raise ConfigError(f"{name} could not start: see its status")

    def _named_by(self, giver: SiteConfig) -> list[str]:
        return sorted(cells_of(giver.events) & self._sites.keys() - {giver.id}) if giver.events else []

    def _read_absent(
        self, giver: SiteConfig, taken: Mapping[str, TakenLoads], problems: dict[str, tuple[str, int]]
    ) -> None:
        if giver.id not in self._named:
            self._named[giver.id] = self._named_by(giver)
        if giver.events and (takers := self._named[giver.id]):
            try:
                events = read_event_file(giver.events, load_bundle(giver.bundle))
            except FeedercastError as error:
                problems |= dict.fromkeys(takers, (unread_transfers(giver.id, error), FAR))
                return
            for taker in takers:
                taken[taker].listed.extend(taken_by(taker, giver.id, events))
