"""The replay's client sends to a daemon, and follows how far that has come."""

import json
import threading
import time
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt

from feedercast.edge.config import Config
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.mqtt.client import new_client, why_unreachable
from feedercast.edge.times import iso

RESEND_SECONDS = 5.0

Message = tuple[str, bytes]


class ReplayClient:
    def __init__(self, config: Config, site: str, patience: float) -> None:
        self.has_sent = False
        self._config = config
        self._site = site
        self._patience = patience
        self._latest: dict[str, bytes] = {}  # by topic
        self._fresh = False  # whether the latest forecast is known to be the running daemon's, and not a leftover
        self._changed = threading.Condition()
        self._trouble = f"the broker at {config.broker} does not answer"
        self._client = client = new_client(config.broker)
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.reconnect_delay_set(1, 2)
        try:
            client.connect(config.broker.host, config.broker.port)
        except OSError as error:
            raise FeedercastError(
                f"no broker at {config.broker}: {why_unreachable(error)}: start it, or correct [broker]"
            ) from None
        client.loop_start()

    @property
    def forecast(self) -> dict[str, Any]:
        return self._latest_json("forecast")

    def wait_for_daemon(self) -> None:
        def online() -> bool:
            name = self._latest_json("status").get("daemon")
            return self._latest.get(f"{self._config.prefix}/daemon/{name}/availability") == b"online"

        if not self._wait(online, self._patience):
            raise FeedercastError(f"{self._trouble}: is `feedercast run {self._config.path}` running?")
        status = self._latest_json("status")
        if status.get("clock") != "readings":
            raise ConfigError(f"a live daemon, {status['daemon']}, serves {self._site}: replay under another `prefix`")
        if status.get("state") == "failed":
            raise ConfigError(f"the daemon could not start {self._site}: {status['problems'].get('start')}")

    def has_passed(self, origin: int) -> bool:
        return self._fresh and str(self.forecast.get("origin", "")) >= iso(origin)

    def send_until(self, origin: int, messages: list[Message]) -> None:
        """Resend until the forecast from `origin` is out. A broker may lose messages, and repeats do no harm."""
        deadline = time.monotonic() + self._patience
        self.has_sent = True
        while time.monotonic() < deadline:
            for topic, payload in messages:
                self._client.publish(topic, payload, qos=1)
            if self._wait(lambda: self.has_passed(origin), RESEND_SECONDS):
                return
            self._fresh = True  # a daemon with a newer forecast would have sent it by now
            if self.has_passed(origin):
                return
        problems = "; ".join(self._latest_json("status").get("problems", {}).values())
        raise FeedercastError(f"the daemon gave no forecast from {iso(origin)}: {problems or 'see its log'}")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _latest_json(self, leaf: str) -> dict[str, Any]:
        try:
            document = json.loads(self._latest.get(self._config.topic(self._site, leaf), b"{}"))
        except ValueError:
            return {}
        return document if isinstance(document, dict) else {}

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(condition, seconds)

    def _on_connect(self, client: mqtt.Client, _data: object, _flags: object, reason: Any, _: object) -> None:
        broker = f"the broker at {self._config.broker}"
        self._trouble = (
            f"{broker} refused us ({reason})" if reason.is_failure else f"no daemon serves {self._site} on {broker}"
        )
        own = [self._config.topic(self._site, leaf) for leaf in ("forecast", "status")]
        client.subscribe([(topic, 0) for topic in (*own, f"{self._config.prefix}/daemon/+/availability")])

    def _on_message(self, _client: object, _data: object, message: mqtt.MQTTMessage) -> None:
        with self._changed:
            self._latest[message.topic] = bytes(message.payload)
            self._fresh |= message.topic.endswith("/forecast") and not message.retain
            self._changed.notify_all()
