"""Fill a board from the broker: first with all that it retains, then with each message as it comes."""

import time
from collections.abc import Callable, Collection

from feedercast.edge.errors import FeedercastError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.sites import LEAVES
from feedercast.edge.mqtt.listener import Listener

QUIET_SECONDS = 0.3  # after this long without a retained message, the broker has no more
PROBE_SECONDS = 4  # after this long a silence, we ask the broker something
SILENT_SECONDS = 10  # then it is lost. MQTT's own keep-alive, if this short, would end a slow first reading.
TOPICS_AT_ONCE = 40  # AWS IoT Core allows a connection 50 subscriptions


class Subscriber:
    """Once it is made, the board is complete. FeedercastError says why the broker is not heard, then or later."""

    def __init__(self, board: Board, leaves: Collection[str] = LEAVES) -> None:
        """`leaves` are the last levels of the sites' topics that are wanted."""
        self._board = board
        self._leaves = leaves
        self._config = config = board.config
        self._of_daemons = [f"{config.prefix}/daemon/+/{leaf}" for leaf in ("availability", "ready")]
        self._listener = Listener(config.broker)
        self._heard_at = time.monotonic()
        try:
            board.renew(self._retained().items())
        except BaseException:
            self.close()
            raise

    def follow(self) -> None:
        """Take what comes within a moment."""
        if time.monotonic() - self._heard_at > PROBE_SECONDS and not self._listener.awaits_answer:
            self._listener.ask(self._of_daemons)
        self._hear(self._board.take)

    def close(self) -> None:
        self._listener.close()

    def _retained(self) -> dict[str, bytes]:
        """A wildcard may not bring them all: Mosquitto drops what overflows its queue. So the rest is named."""
        config, found = self._config, dict[str, bytes]()
        for leaves in (["status"], {*self._leaves} - {"status"}):
            self._fetch([*self._of_daemons, *(config.topic("+", leaf) for leaf in leaves)], found, QUIET_SECONDS)
        if refused := self._listener.refused:
            raise FeedercastError(f"{config.broker}: it does not let us read {min(refused)}: check its access list")
        heard = {topic.split("/")[-2] for topic in found if not topic.endswith(("/availability", "/ready"))}
        topics = (
            config.topic(site, leaf) for site in heard | {site.id for site in config.sites} for leaf in self._leaves
        )
        lacking = [topic for topic in topics if topic not in found]
        for first in range(0, len(lacking), TOPICS_AT_ONCE):
            self._fetch(some := lacking[first : first + TOPICS_AT_ONCE], found, 0)
            self._listener.forget(some)
        self._fetch(self._of_daemons, found, QUIET_SECONDS)
        return found

    def _fetch(self, filters: list[str], found: dict[str, bytes], quiet_seconds: float) -> None:
        self._listener.ask(filters)
        busy_at = time.monotonic()
        while self._listener.awaits_answer or time.monotonic() - busy_at < quiet_seconds:
            if self._hear(found.__setitem__):
                busy_at = time.monotonic()

    def _hear(self, take: Callable[[str, bytes], None]) -> bool:
        """Pass on what comes, and return whether that was a retained message or the last answer that was awaited."""
        awaited = self._listener.awaits_answer
        messages = self._listener.hear()
        answered = awaited and not self._listener.awaits_answer
        if messages or answered:
            self._heard_at = time.monotonic()
        elif awaited and time.monotonic() - self._heard_at > SILENT_SECONDS:
            raise FeedercastError(f"{self._config.broker}: it has stopped answering: see the network, and its log")
        for message in messages:
            take(message.topic, message.payload)
        return answered or any(message.retained for message in messages)
