"""The listener connects to the broker briefly. It publishes nothing, and leaves a running daemon's session alone."""

import struct
import time
from collections.abc import Iterable, Iterator
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

from feedercast.edge.config import BrokerConfig
from feedercast.edge.errors import FeedercastError
from feedercast.edge.mqtt.client import FILTERS_A_PACKET, KEEPALIVE, new_client, why_unreachable
from feedercast.edge.mqtt.inbox import Incoming

ANSWER_SECONDS = 10


class Listener:
    """A listener connects when it is made, or raises FeedercastError with the reason."""

    def __init__(self, broker: BrokerConfig) -> None:
        self.refused: set[str] = set()  # filters
        self._broker = broker
        self._verdict: ReasonCode | None = None
        self._asked: dict[int | None, list[str]] = {}
        self._heard: list[Incoming] = []
        self._client = client = new_client(broker)
        client.on_connect = lambda _, __, ___, reason, ____: setattr(self, "_verdict", reason)
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        try:
            client.connect(broker.host, broker.port, KEEPALIVE)
        except OSError as error:
            raise FeedercastError(
                f"{broker}: {why_unreachable(error)}: start the broker, or correct [broker]"
            ) from None
        deadline = time.monotonic() + ANSWER_SECONDS
        while self._verdict is None and time.monotonic() < deadline and self._poll():
            pass
        if self._verdict is None or self._verdict.is_failure:
            self.close()
            refusal = f"it refused us ({self._verdict}): check username, password and protocol"
            silence = "it did not answer in MQTT: check port, tls and cert_file"
            raise FeedercastError(f"{broker}: {silence if self._verdict is None else refusal}")

    @property
    def awaits_answer(self) -> bool:
        return bool(self._asked)

    def ask(self, filters: Iterable[str]) -> None:
        ordered = sorted(filters)
        for first in range(0, len(ordered), FILTERS_A_PACKET):
            some = ordered[first : first + FILTERS_A_PACKET]
            self._asked[self._client.subscribe([(topic, 0) for topic in some])[1]] = some

    def forget(self, filters: list[str]) -> None:
        for first in range(0, len(filters), FILTERS_A_PACKET):
            self._client.unsubscribe(filters[first : first + FILTERS_A_PACKET])

    def hear(self) -> list[Incoming]:
        """Return the messages that come within a moment."""
        if not self._poll():
            raise FeedercastError(f"{self._broker}: the connection was lost: see the broker's log")
        heard, self._heard = self._heard, []
        return heard

    def listen(self, filters: Iterable[str], seconds: float) -> Iterator[Incoming]:
        self.ask(filters)
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            yield from self.hear()

    def close(self) -> None:
        self._client.disconnect()

    def _poll(self) -> bool:
        try:
            return self._client.loop(0.1) == mqtt.MQTT_ERR_SUCCESS
        except (ValueError, KeyError, struct.error):  # paho's, for what is not MQTT
            return False

    def _on_subscribe(self, _client: object, _data: object, packet: int, reasons: list[ReasonCode], _: Any) -> None:
        answers = zip(self._asked.pop(packet, []), reasons, strict=False)
        self.refused |= {topic for topic, reason in answers if reason.is_failure}

    def _on_message(self, _client: object, _data: object, message: mqtt.MQTTMessage) -> None:
        self._heard.append(Incoming(message.topic, bytes(message.payload), time.time(), bool(message.retain)))
