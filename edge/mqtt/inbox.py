"""The inbox is a bounded queue from the network's thread to the daemon's. It hands messages over in batches."""

import threading
import time
from collections import Counter, deque
from typing import NamedTuple

MAX_WAITING = 10_000
MAX_WAITING_BYTES = 8 << 20
MAX_WAITING_A_TOPIC = 1_000
BATCH = 200
# Each batch is a write to the disk. After a burst of them, messages wait for a fuller batch, to spare an SD card.
# That batch is half of what Mosquitto sends before it wants an acknowledgement.
BURST, PAUSE_SECONDS, FULL_BATCH = 50, 5.0, 10
CONNECTED = "\0"  # in place of a topic, which cannot hold this character


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    received: float
    retained: bool = False
    delayed: bool = False  # the broker held it for us, so it was sent at some unknown time before
    receipt: tuple[int, int, int] = (0, 0, 0)  # connection, packet id, QoS
    last_heard: float | None = None  # only with CONNECTED

    @classmethod
    def connected(cls, now: float, *, resumed: bool, last_heard: float | None = None) -> "Incoming":
        """Make the marker of a new connection among the messages. It is `delayed` if the broker kept our session."""
        return cls(CONNECTED, b"", now, delayed=resumed, receipt=(0, 0, 1), last_heard=last_heard)

    @property
    def qos(self) -> int:
        return self.receipt[2]


class Inbox:
    def __init__(self, spares_disk: bool) -> None:
        self._dropped: Counter[str] = Counter()
        self._spares_disk = spares_disk
        self._waiting: deque[Incoming] = deque()
        self._bytes = 0
        self._by_topic: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._closed = False
        self._credit, self._credited = float(BURST), time.monotonic()

    def put(self, message: Incoming) -> None:
        """Add a message. If the inbox is full, drop one that the sender allowed to be lost (QoS 0), and else wait."""
        with self._changed:
            while not self._closed and self._is_full(message.topic):
                if message.qos == 0:
                    self._dropped[message.topic if len(self._dropped) < MAX_WAITING else ""] += 1
                    return
                self._changed.wait()
            self._waiting.append(message)
            self._bytes += len(message.payload)
            self._by_topic[message.topic] += 1
            self._changed.notify_all()

    def take(self, timeout: float, hurry: bool = False) -> list[Incoming]:
        """Return the next batch in order, or none after `timeout` seconds. `hurry` skips the wait for a fuller one."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._is_ready(hurry), timeout):
                return []
            batch = [self._waiting.popleft() for _ in range(min(BATCH, len(self._waiting)))]
            self._bytes -= sum(len(message.payload) for message in batch)
            self._by_topic -= Counter(message.topic for message in batch)
            # If a pause brought no more messages, the broker may be sending one message at a time.
            self._credit = BURST if len(batch) == 1 and self._has_waited(batch[0]) else max(0, self._credit - 1)
            self._changed.notify_all()
            return batch

    def take_dropped(self) -> Counter[str]:
        """Return how many messages of each topic were dropped since the last call."""
        with self._changed:
            dropped, self._dropped = self._dropped, Counter()
        return dropped

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    @property
    def holds_backlog(self) -> bool:
        with self._changed:
            return bool(self._waiting) and self._waiting[0].delayed

    def __len__(self) -> int:
        return len(self._waiting)

    def _is_full(self, topic: str) -> bool:
        return (
            len(self) >= MAX_WAITING or self._bytes >= MAX_WAITING_BYTES or self._by_topic[topic] >= MAX_WAITING_A_TOPIC
        )

    def _is_ready(self, hurry: bool) -> bool:
        now = time.monotonic()
        self._credit, self._credited = min(BURST, self._credit + (now - self._credited) / PAUSE_SECONDS), now
        if not self._waiting or hurry or not self._spares_disk:
            return bool(self._waiting)
        return self._credit >= 1 or len(self) >= FULL_BATCH

    @staticmethod
    def _has_waited(message: Incoming) -> bool:
        return time.time() - message.received > PAUSE_SECONDS / 2
