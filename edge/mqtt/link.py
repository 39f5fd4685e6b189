"""The link is the daemon's connection to the broker. paho's thread only fills the inbox, and reconnects for ever."""

import logging
import sys
import threading
import time
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from feedercast.edge.config import Config
from feedercast.edge.mqtt.client import FILTERS_A_PACKET, KEEPALIVE, new_client, why_unreachable
from feedercast.edge.mqtt.inbox import Inbox, Incoming
from feedercast.edge.mqtt.outbox import Outbox, Outgoing
from feedercast.edge.payloads import MAX_BYTES

log = logging.getLogger("feedercast")

SESSION_SECONDS = 30 * 86400  # an MQTT 5 broker holds our messages this long
RETRY_SECONDS = (1, 30)  # the pause before a new attempt doubles from the first to the second
BACKLOG_SECONDS = 10  # the wait for the end of the backlog, if the broker does not echo our greeting
BACKLOG_PACE, LONGEST_BACKLOG = 50, 300  # messages a second that show a backlog still coming, and for how many seconds
MAX_UNSENT = 500  # messages; beyond it forecasts wait


class Link:
    def __init__(self, config: Config) -> None:
        self.inbox = Inbox(spares_disk=config.clock == "wall")
        self.connected = False
        self.connections = self._greeted = 0
        self.refusals: dict[str, str] = {}  # by topic or filter; replaced whole, so that any thread may read it
        self._broker = config.broker
        self._availability = config.availability_topic
        self._ready_topic = config.ready_topic
        self._filters: set[str] = set()
        self._unqueued: set[str] = set()  # the filters that we take with QoS 0
        self._pending_filters: dict[int | None, list[str]] = {}  # by packet id, until the broker answers
        self._pending_lock = threading.Lock()
        self._connected_at = self._backlog_heard = 0.0
        self._backlog: int | None = None  # its messages so far; None once it is through
        self._resumed = False
        self._last_heard: float | None = None
        self._complaint: str | None = None
        self._thread: threading.Thread | None = None
        client = self._client = new_client(config.broker, session=f"feedercast-{config.name}")
        client.will_set(self._availability, "offline", qos=1, retain=True)
        client.reconnect_delay_set(*RETRY_SECONDS)
        self._outbox = Outbox(client, self._on_answer)
        client.on_pre_connect = self._on_attempt
        client.on_connect_fail = self._on_failure
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_publish = self._on_publish

    def start(self) -> None:
        persistent: dict[str, Any] = {}
        if self._broker.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = SESSION_SECONDS
            properties.ReceiveMaximum = 1000
            properties.MaximumPacketSize = 4 * MAX_BYTES
            persistent = {"clean_start": False, "properties": properties}
        self._client.connect_async(self._broker.host, self._broker.port, KEEPALIVE, **persistent)
        self._client.loop_start()

    def revive(self) -> None:
        """Restart paho's thread, which ends silently on a packet that it cannot parse."""
        if self._thread and not self._thread.is_alive():
            self._thread, self.connected = None, False
            self._outbox.shut()
            self._complain("the connection broke down")
            self._client.loop_stop()
            self.start()

    @property
    def ready(self) -> bool:
        """Tell whether a forecast would go out and be current: the link is connected, caught up and not congested."""
        return self.connected and not self.catching_up and len(self._outbox) < MAX_UNSENT

    @property
    def catching_up(self) -> bool:
        """This holds until the daemon has taken our own greeting, which comes back behind the broker's backlog.

        A broker may never send it back. Then it holds until the backlog has paused, and the daemon has taken it.
        """
        now = time.monotonic()
        flows = now - self._connected_at < BACKLOG_SECONDS or now - self._backlog_heard < 1
        return self._greeted != self.connections and (flows or self.inbox.holds_backlog)

    def subscribe(self, filters: set[str], again: set[str]) -> None:
        """Make `filters` the subscriptions. Asking `again` brings a topic's retained message again, for a new site."""
        before, self._filters = self._filters, set(filters)
        self._subscribe_to(self._filters - before | again)
        for gone in before - self._filters:
            self._client.unsubscribe(gone)

    def take_unqueued(self, filters: set[str]) -> None:
        """Take these, and no others, with QoS 0: their messages then need no place in the broker's queue for us."""
        before, self._unqueued = self._unqueued, set(filters)
        self._subscribe_to((before ^ filters) & self._filters)

    def publish(self, message: Outgoing) -> None:
        self._outbox.put(message)

    def acknowledge(self, message: Incoming) -> None:
        connection, packet, qos = message.receipt
        # On a later connection the packet's id may be another message's. The broker sends this one again.
        if connection == self.connections and self.connected:
            self._client.ack(packet, qos)
        if self._is_greeting(message):
            self._greeted = connection

    def stop(self) -> None:
        self.inbox.close()
        if self.connected:
            self._outbox.put(Outgoing(self._availability, "offline"))
            self._outbox.wait_until_empty(3)
        self._complaint = "stopping"
        self.connected = False
        self._client.disconnect()
        if self._thread:
            self._thread.join(2)

    def _subscribe_to(self, filters: set[str]) -> None:
        ordered = sorted(filters)
        for first in range(0, len(ordered), FILTERS_A_PACKET):
            some = ordered[first : first + FILTERS_A_PACKET]
            with self._pending_lock:
                requests = [(topic, int(topic not in self._unqueued)) for topic in some]
                self._pending_filters[self._client.subscribe(requests)[1]] = some

    def _complain(self, reason: str) -> None:
        if self._complaint not in (reason, "stopping"):
            self._complaint = reason
            log.warning("waiting for the broker at %s: %s", self._broker, reason)

    def _on_attempt(self, *_: object) -> None:
        self._thread = threading.current_thread()

    def _on_failure(self, *_: object) -> None:
        self._complain(why_unreachable(sys.exception()))  # paho calls from within its handler

    def _on_connect(
        self, _client: object, _data: object, flags: mqtt.ConnectFlags, reason: ReasonCode, granted: object
    ) -> None:
        if reason.is_failure:
            self._complain(f"it refused the connection ({reason}): check username, password and protocol")
            return
        log.info("connected to the broker at %s", self._broker)
        self._complaint, self._resumed = None, flags.session_present
        if (seconds := getattr(granted, "SessionExpiryInterval", SESSION_SECONDS)) < SESSION_SECONDS:
            log.warning("the broker keeps our messages for only %d seconds: raise its session expiry", seconds)
        self._connected_at, self._backlog, self.refusals = time.monotonic(), 0, {}
        with self._pending_lock:
            self._pending_filters.clear()
        self.inbox.put(Incoming.connected(time.time(), resumed=self._resumed, last_heard=self._last_heard))
        self.connections += 1
        self.connected = True
        self._subscribe_to(self._filters | {self._availability})
        greeting = [Outgoing(self._ready_topic, "false"), Outgoing(self._availability, "online")]
        self._outbox.open(
            getattr(granted, "ReceiveMaximum", 65535), getattr(granted, "MaximumPacketSize", None), greeting
        )

    def _on_disconnect(
        self, _client: object, _data: object, flags: mqtt.DisconnectFlags, reason: ReasonCode, _: object
    ) -> None:
        self._outbox.shut()
        if self.connected:
            self._complain(f"the connection was lost: {self._why_lost(flags, reason)}")
        elif self._complaint is None or "lost" in self._complaint:
            self._complain(f"it closed the connection ({reason}): check tls, cert_file and protocol")
        self.connected = False

    def _why_lost(self, flags: mqtt.DisconnectFlags, reason: ReasonCode) -> str:
        """Only MQTT 5 lets a broker say why, and not every broker does."""
        if reason == "Session taken over":
            return "another daemon has this `name`"
        if flags.is_disconnect_packet_from_server and reason.is_failure:
            return f"the broker ended it ({reason})"
        if self._pending_filters:
            return "it ended on subscribing: see the broker's access list, and its limit on subscriptions"
        return "if that repeats, see the broker's log: it may enforce a limit, or another daemon has this `name`"

    def _on_subscribe(self, _client: object, _data: object, packet: int, reasons: list[ReasonCode], _: object) -> None:
        with self._pending_lock:
            asked = self._pending_filters.pop(packet, [])
        for topic, reason in zip(asked, reasons, strict=False):
            self._on_answer(topic, str(reason) if reason.is_failure else None, "subscribe")

    def _on_publish(self, _client: object, _data: object, packet: int, reason: ReasonCode, _: object) -> None:
        self._last_heard = time.time()
        self._outbox.answered(packet, reason)

    def _on_answer(self, topic: str, refusal: str | None, verb: str = "publish") -> None:
        if refusal and topic not in self.refusals:
            why = f"the broker does not let us {verb} to {topic} ({refusal}): check its access list and limits"
            self.refusals = {**self.refusals, topic: why}
            log.error("%s", why)
        elif not refusal and topic in self.refusals:
            self.refusals = {other: why for other, why in self.refusals.items() if other != topic}

    def _is_backlog(self) -> bool:
        """Tell whether the message that has just come is backlog. A broker with a full queue drops our greeting too."""
        if self._backlog is not None:
            seconds, self._backlog = time.monotonic() - self._connected_at, self._backlog + 1
            if seconds >= max(BACKLOG_SECONDS, min(self._backlog / BACKLOG_PACE, LONGEST_BACKLOG)):
                self._backlog = None
            elif self._resumed:
                self._backlog_heard = time.monotonic()
        return self._backlog is not None and self._resumed

    def _on_message(self, _client: object, _data: object, message: mqtt.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        delayed, self._last_heard = self._is_backlog(), time.time()
        # One byte past the limit is enough for the decoders to refuse it.
        payload = bytes(message.payload[: MAX_BYTES + 1])
        receipt = (self.connections, message.mid, message.qos)
        self.inbox.put(incoming := Incoming(topic, payload, self._last_heard, bool(message.retain), delayed, receipt))
        if self._is_greeting(incoming):
            self._backlog = None

    def _is_greeting(self, message: Incoming) -> bool:
        return message.topic == self._availability and message.payload == b"online" and not message.retained
