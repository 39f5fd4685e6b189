"""The outbox holds what waits to be sent. paho heeds neither a Receive Maximum, nor its own limit on reconnecting."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import paho.mqtt.client as mqtt
from paho.mqtt.reasoncodes import ReasonCode

MOST_IN_FLIGHT = 20
MOST_WAITING = 10_000
HEADER_BYTES, SURELY_TAKEN = 10, 1024
FIRST_PAUSE, LONGEST_PAUSE = 120, 86_400  # seconds for which a size that seems too large is not sent


class Outgoing(NamedTuple):
    topic: str
    payload: bytes | str
    retain: bool = True
    qos: int = 1

    @property
    def size(self) -> int:
        """Return an upper bound on the packet's size in bytes."""
        payload = self.payload.encode() if isinstance(self.payload, str) else self.payload
        return len(payload) + len(self.topic.encode()) + HEADER_BYTES


class SizeLimit:
    """Track the largest packet that the broker takes. MQTT 5 states it; under 3.1.1 a larger one disconnects us."""

    def __init__(self) -> None:
        self.stated: int | None = None
        self.accepted = SURELY_TAKEN  # the largest that it has acknowledged
        self._suspect = 0  # the largest message that was unanswered when the last connection ended
        self._guess, self._guessed_until, self._pause = math.inf, 0.0, FIRST_PAUSE

    def allows(self, size: int) -> bool:
        return size <= (self.stated or (self._guess if time.monotonic() < self._guessed_until else math.inf))

    def follow_loss(self, largest_unanswered: int) -> None:
        """Guess a limit if the same size was lost twice. That may be chance, so retest it, ever more seldom."""
        if self.accepted < largest_unanswered == self._suspect:
            self._guess = max(self.accepted, 0.9 * largest_unanswered)
            self._guessed_until, self._pause = time.monotonic() + self._pause, min(4 * self._pause, LONGEST_PAUSE)
        self._suspect = largest_unanswered


class Outbox:
    """`on_answer` hears each topic, and why it was refused if it was. Any thread may call any method."""

    def __init__(self, client: mqtt.Client, on_answer: Callable[[str, str | None], None]) -> None:
        self._client = client
        self._on_answer = on_answer
        self._limit = SizeLimit()
        self._waiting: deque[Outgoing] = deque(maxlen=MOST_WAITING)
        self._in_flight: dict[int, Outgoing] = {}  # by packet id
        self._early: dict[int, ReasonCode] = {}  # answers that came before `publish` had returned the id
        self._window = 0
        self._is_answered = False  # whether the broker has answered a message on this connection
        self._sending = False  # one thread at a time, which keeps the order
        self._changed = threading.Condition()
        client.max_inflight_messages_set(0)

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight) + self._sending

    def open(self, receive_maximum: int, largest_packet: int | None, first: list[Outgoing]) -> None:
        """Start sending on a new connection. paho sends again what was in flight with QoS 1, and forgets the rest."""
        with self._changed:
            self._window, self._is_answered = min(receive_maximum, MOST_IN_FLIGHT), False
            self._limit.stated = largest_packet
            too_large = [packet for packet, each in self._in_flight.items() if not self._is_allowed(each)]
            self._in_flight = {key: each for key, each in self._in_flight.items() if each.qos and key not in too_large}
            self._waiting.extendleft(reversed(first))
        with self._client._out_message_mutex:  # paho has no call that takes a message back
            for packet in too_large:
                self._client._out_messages.pop(packet, None)
        self._send()

    def shut(self) -> None:
        with self._changed:
            if self._window:
                self._limit.follow_loss(max((each.size for each in self._in_flight.values()), default=0))
            self._window = 0

    def put(self, message: Outgoing) -> None:
        self._waiting.append(message)
        self._send()

    def answered(self, packet: int, reason: ReasonCode) -> None:
        with self._changed:
            self._is_answered = True
            if message := self._in_flight.pop(packet, None):
                self._take_answer(message, reason)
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
                    self._take_answer(message, reason)
                elif sent.rc != mqtt.MQTT_ERR_QUEUE_SIZE:
                    self._in_flight[sent.mid] = message
                message = self._next()

    def _take_answer(self, message: Outgoing, reason: ReasonCode) -> None:
        self._limit.accepted = max(self._limit.accepted, message.size if message.qos else 0)
        self._on_answer(message.topic, str(reason) if reason.is_failure else None)

    def _is_allowed(self, message: Outgoing) -> bool:
        if not (allowed := self._limit.allows(message.size)):
            self._on_answer(message.topic, f"{message.size:,} bytes are over its maximum packet size")
        return allowed

    def _next(self) -> Outgoing | None:
        while self._window and self._waiting and not self._is_allowed(self._waiting[0]):
            self._waiting.popleft()
        # paho reports a message of QoS 0 as it writes it, and fails if we publish then while it is still reconnecting.
        may_go = bool(self._waiting) and (self._is_answered or self._waiting[0].qos > 0)
        self._sending = may_go and len(self._in_flight) < self._window
        self._changed.notify_all()
        return self._waiting.popleft() if self._sending else None
