"""Watch how fast messages come. A broker has one queue for all our topics, and silently drops what does not fit."""

import math
from collections import Counter

from feedercast.edge.mqtt.inbox import Incoming

WINDOW_SECONDS = 10
CROWD = 500  # messages in a window; brokers by default queue 1,000, so one that drops some has sent us more
CROWD_SECONDS = 3 * 3600  # a dropped reading shows only when the next comes
RUSH_SECONDS = 60  # for this long after a crowd of messages, a fleet's forecasts go before all else
FLOOD, FLOOD_SECONDS = 200, 2  # messages of one topic that bring nothing new, and within how long
CALM_SECONDS = 60  # a flood is over after this long


class Traffic:
    def __init__(self) -> None:
        self.floods: dict[str, float] = {}  # by topic, when it was last seen
        self._crowded_at = self._window = self._idle_window = -math.inf
        self._count = 0
        self._asked: dict[str, float] = {}  # by topic
        self._idle: Counter[str] = Counter()

    def count(self, message: Incoming, *, brought_news: bool) -> None:
        """A backlog is fast too, but each of its messages brings news, and must keep its place in the queue."""
        now = message.received
        if abs(now - self._window) > WINDOW_SECONDS:
            self._window, self._count = now, 0
        self._count += 1
        if self._count >= CROWD:
            self._crowded_at = now
        if not brought_news and not message.delayed:
            if abs(now - self._idle_window) > FLOOD_SECONDS:
                self._idle_window, self._idle = now, Counter()
            self._idle[message.topic] += 1
            if self._idle[message.topic] >= FLOOD:
                self.floods[message.topic] = now

    def may_ask(self, topic: str, now: float, pause: float) -> bool:
        """Tell whether the last request on that topic is more than `pause` seconds old. The caller then sends one."""
        if may := abs(now - self._asked.get(topic, -math.inf)) > pause:
            self._asked[topic] = now
        return may

    def is_rush(self, now: float) -> bool:
        return abs(now - self._crowded_at) < RUSH_SECONDS

    def was_crowded(self, now: float) -> bool:
        return abs(now - self._crowded_at) < CROWD_SECONDS

    def forget_calm_topics(self, now: float) -> None:
        self.floods = {topic: seen for topic, seen in self.floods.items() if abs(now - seen) < CALM_SECONDS}
