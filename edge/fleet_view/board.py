"""The board holds the last messages of every site and daemon, and builds the view of the fleet from them."""

from collections import Counter
from collections.abc import Iterable

from feedercast.edge.config import Config
from feedercast.edge.congestion.listing import Question, Verdicts, severity
from feedercast.edge.fleet_view.curves import curves_in, window_curves
from feedercast.edge.fleet_view.sites import LEAVES, STATES, SiteMessages, SiteView, ViewContext, urgency
from feedercast.edge.messages.codec import Json
from feedercast.edge.messages.verdict import NOT_JUDGED
from feedercast.edge.times import iso


class Board:
    """One thread feeds it, and any may read it: a reader works on copies, so that it never holds the feeder up."""

    def __init__(self, config: Config) -> None:
        self.changes = 0  # a count, by which a reader knows that there is news
        self.trouble: str | None = None  # why we do not hear the broker
        self._troubled_since: float | None = None
        self._sites: dict[str, SiteMessages] = {}
        self._daemons: dict[tuple[str, str], bytes] = {}  # by name and leaf
        self.follow(config)

    def follow(self, config: Config) -> None:
        self.config = config
        self._listed = {site.id: site for site in config.sites}
        self.changes += 1

    def take(self, topic: str, payload: bytes | str) -> None:
        """Take in any message. An empty one clears its topic."""
        body = payload.encode() if isinstance(payload, str) else payload
        match topic.removeprefix(f"{self.config.prefix}/").split("/"):
            case ["daemon", name, leaf] if self._daemons.get((name, leaf)) != body:
                self._daemons[name, leaf] = body
            case [site, leaf] if leaf in LEAVES and body:
                self._sites.setdefault(site, SiteMessages()).payloads[leaf] = body
            case [site, leaf] if site in self._sites:
                self._sites[site].payloads.pop(leaf, None)
                if not self._sites[site].payloads:
                    del self._sites[site]
            case _:
                return
        self.changes += 1

    def renew(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Replace all messages with those that the broker retains, now that it is heard."""
        fresh = Board(self.config)
        for message in messages:
            fresh.take(*message)
        self._sites, self._daemons = fresh._sites, fresh._daemons
        self.set_trouble(None, 0)
        self.changes += 1

    def set_trouble(self, trouble: str | None, now: float) -> None:
        if trouble != self.trouble:
            self._troubled_since = None if trouble is None else self._troubled_since or now
            self.trouble = trouble
            self.changes += 1

    def rows(self, now: float) -> list[Json]:
        """Return the rows, worst first. A site whose id had to be guessed is not expected at the broker."""
        expected = {site.id for site in self._listed.values() if not site.id_is_assumed}
        context = self._context(now)
        return sorted((self._site(site, context).row() for site in {*expected, *self._sites.copy()}), key=urgency)

    def view(self, now: float) -> Json:
        rows, offline, since = self.rows(now), self._context(now).offline, self._troubled_since
        states, daemons = Counter(row["state"] for row in rows), Counter(row["daemon"] for row in rows if row["daemon"])
        windows = [window for row in rows for window in row["windows"]]
        counts = {"congested": sum(row["congested"] for row in rows)}
        counts["not_judged"] = sum(row["verdict"] == NOT_JUDGED for row in rows)
        return {
            "time": iso(now),
            "name": self.config.path.stem,
            "broker": {"address": str(self.config.broker), "trouble": self.trouble, "since": since and iso(since)},
            "daemons": [
                {"name": name, "online": name not in offline, "sites": daemons[name]} for name in sorted(daemons)
            ],
            "counts": {state: states[state] for state in STATES} | counts,
            "congestion": sorted(windows, key=severity),
            "sites": rows,
        }

    def verdicts(self, question: Question, now: float) -> Verdicts:
        """Return the verdicts for the congestion list. A listed site is never left out, even if its id was guessed."""
        context = self._context(now)
        return {site: self._site(site, context).verdict(question) for site in {*self._listed, *self._sites.copy()}}

    def site(self, site: str, now: float) -> Json | None:
        """Return a site's row, with its `messages` by the last level of their topics, and its windows' curves."""
        if site not in self._sites and site not in self._listed:
            return None
        view = self._site(site, self._context(now))
        return view.row() | {"messages": view.messages.documents(), "window_curves": window_curves(view.messages)}

    def curves(self, sites: Iterable[str]) -> Json:
        return {site: curves_in(messages) for site in sites if (messages := self._sites.get(site))}

    def _site(self, site: str, context: ViewContext) -> SiteView:
        return SiteView(site, self._sites.get(site) or SiteMessages(), self._listed.get(site), context)

    def _context(self, now: float) -> ViewContext:
        said = self._daemons.copy().items()
        offline, catching_up = (
            {name for (name, leaf), payload in said if (leaf, payload) == word}
            for word in (("availability", b"offline"), ("ready", b"false"))
        )
        return ViewContext(int(now), offline, catching_up, self.trouble, self.config.commands)
