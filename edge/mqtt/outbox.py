"""What waits to go to the broker. paho neither heeds a broker's Receive Maximum, nor its own limit on reconnecting."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

MOST_IN_FLIGHT = 20
MOST_WAITING = 10_000


class Outgoing(NamedTuple):
    topic: str
    payload: bytes | str
    retain: bool = True
    qos: int = 1


class Outbox:
    """`on_verdict` hears what the broker said to each topic. Any thread may call any method."""

    def __init__(self, client: mqtt.Client, on_verdict: Callable[[str, ReasonCode], None]) -> None:
        self._client = client
        self._on_verdict = on_verdict
        self._waiting: deque[Outgoing] = deque(maxlen=MOST_WAITING)
        self._in_flight: dict[int, Outgoing] = {}  # by packet id
        self._early: dict[int, ReasonCode] = {}  # answers that came before `publish` had returned the id
        self._window = 0
        self._sending = False  # one thread at a time, which keeps the order
        self._changed = threading.Condition()
        client.max_inflight_messages_set(0)

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight) + self._sending

    def open(self, receive_maximum: int, first: list[Outgoing]) -> None:
        """On each connection. paho sends again what was in flight with QoS 1, and forgets the rest."""
        with self._changed:
            self._window = min(receive_maximum, MOST_IN_FLIGHT)
            self._in_flight = {packet: message for packet, message in self._in_flight.items() if message.qos}
            self._waiting.extendleft(reversed(first))
        self._send()

    def shut(self) -> None:
        self._window = 0

    def put(self, message: Outgoing) -> None:
        self._waiting.append(message)
        self._send()

    def answered(self, packet: int, reason: ReasonCode) -> None:
        with self._changed:
            if message := self._in_flight.pop(packet, None):
                self._on_verdict(message.topic, reason)
            else:
                self._early[packet] = reason
        self._send()

    def wait_until_empty(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not len(self), seconds)

    def _send(self) -> None:
        """No lock of ours is held while paho is called, as it holds its own while it calls us."""
        with self._changed:
            message = None if self._sending else self._next()
        while message:
            sent = self._client.publish(message.topic, message.payload, message.qos, message.retain)
            with self._changed:
                if (reason := self._early.pop(sent.mid, None)) is not None:
                    self._on_verdict(message.topic, reason)
                elif sent.rc != mqtt.MQTT_ERR_QUEUE_SIZE:
                    self._in_flight[sent.mid] = message
                message = self._next()

    def _next(self) -> Outgoing | None:
        self._sending = bool(self._waiting) and len(self._in_flight) < self._window
        self._changed.notify_all()
        return self._waiting.popleft() if self._sending else None
