"""A site that leaves the list takes its retained messages with it."""

import json
from collections.abc import Collection, Iterable

from feedercast.edge.config import Config
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.outputs import LAYOUTS, home_assistant


class Leftovers:
    """Clear up after sites that the list lacks. They may be another list's now, so their status must say whose."""

    def __init__(self, config: Config, sites: Iterable[str]) -> None:
        self._config = config
        self._sites = {config.topic(site, "status"): site for site in sites}

    @property
    def filters(self) -> set[str]:
        return set(self._sites)

    def take(self, message: Incoming) -> list[Outgoing]:
        if message.topic not in self._sites:
            return []
        try:
            status = json.loads(message.payload)
            ours, outputs = status["daemon"] == self._config.name, set(status.get("outputs", ()))
        except (ValueError, KeyError, TypeError, RecursionError):  # cleared already, or not a status
            return []
        return clearing(self._config, self._sites[message.topic], outputs) if ours else []


def clearing(config: Config, site: str, outputs: Collection[str]) -> list[Outgoing]:
    """The status goes last: while it stands, the next start knows that there is more to clear."""
    leaves = ("forecast", "tomorrow", "recent", *(name for name in LAYOUTS if name in outputs), "status")
    topics = [config.topic(site, leaf) for leaf in leaves]
    if "home-assistant" in outputs:
        topics[:0] = home_assistant.discovery_topics(site, config.topic(site, "home-assistant"))
    return [Outgoing(topic, b"") for topic in topics]
