"""Trouble on the link to the broker goes into the status of the sites that it concerns."""

from feedercast.edge.daemon.fleet import Fleet
from feedercast.edge.daemon.site.problems import PUBLICATIONS
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.mqtt.link import Link


class LinkWatch:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._floods: set[str] = set()
        self._refusals: dict[str, str] = {}
        self._news = False

    def take_news(self) -> bool:
        """Tell whether a flood or a refusal has begun or ended since the last call."""
        news, self._news = self._news, False
        return news

    def follow(self, link: Link, now: float) -> set[Site]:
        """Report the link's troubles, and return the sites that have missed messages since the last call."""
        self._fleet.traffic.forget_calm_topics(now)
        self.follow_floods(link)
        self._follow_refusals(link.refusals)
        missed = set()
        for topic, count in link.inbox.take_dropped().items():
            for site, _ in self._fleet.router.targets(topic):
                site.health.event("dropped", f"{topic}: messages came too fast: dropped {count:,} of QoS 0")
                missed.add(site)
        return missed

    def follow_floods(self, link: Link) -> None:
        """A topic that floods is taken with QoS 0, so that it is its own messages that are dropped, if any are."""
        floods, router = self._fleet.traffic.floods, self._fleet.router
        if floods.keys() != self._floods:
            link.take_unqueued({each for topic in floods for each in router.filters_of(topic)})
            for topic in self._floods ^ floods.keys():
                text = f"{topic} sends over 100 messages a second that bring nothing new: taking it with QoS 0"
                for site, _ in router.targets(topic):
                    site.health.state("flood", text if topic in floods else None)
            self._floods, self._news = set(floods), True

    def _follow_refusals(self, refusals: dict[str, str]) -> None:
        if refusals is not self._refusals:
            self._refusals, self._news = refusals, True
            for site in self._fleet.sites.values():
                own, filters = self._fleet.config.topic(site.settings.id, ""), site.settings.filters
                unheard = (why for topic, why in refusals.items() if topic in filters or topic == f"{own}command")
                site.health.state("broker", next(unheard, None))
                site.health.state(
                    "broker",
                    next((why for topic, why in refusals.items() if topic.startswith(own)), None),
                    PUBLICATIONS,
                )
