"""Read Sparkplug B (Eclipse Sparkplug 3.0). Data may name a metric only by an alias, which its last birth gave it."""

import math
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from feedercast.edge.payloads.limits import PayloadError
from feedercast.edge.payloads.meter_spec import MeterSpec
from feedercast.edge.payloads.metric import Metric
from feedercast.edge.payloads.protobuf import MALFORMED, ProtobufMessage, encoded
from feedercast.edge.tables import suggestion

# Field numbers in sparkplug_b.proto: of a payload, a metric, and a property set.
PAYLOAD_TIME, METRICS, SEQ, UUID = 1, 2, 3, 4
NAME, ALIAS, TIME, DATATYPE, IS_NULL, PROPERTIES, METRIC_VALUES, BOOLEAN_VALUE = 1, 2, 3, 4, 7, 9, 10, 14
KEYS, VALUES, PROPERTY_TYPE, PROPERTY_VALUES = 1, 2, 1, 3

SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type: Int8 to Int64, which travel in unsigned fields
BOOLEAN_TYPE = 11
GOOD_QUALITY = 192
MOST_OVERTAKEN = 16  # a cluster of brokers keeps order only within a topic, so a few that are lacking may yet come
NEVER_COMING = -1  # in place of a message's number
MISSED = "some of the node's messages were missed"


class Birth(NamedTuple):
    """This is what the last birth said of our metric."""

    alias: int | None
    datatype: int | None
    unit: Any
    stamp: int


@dataclass
class MessageCount:
    """Follow `seq`, by which a node numbers its messages from 0 to 255 and round again."""

    last: int | None = None
    stamp: int = 0  # of that message, in milliseconds
    lacking: list[int] = field(default_factory=list)  # since our metric's birth; any of them may have been another

    def follows_a_gap(self, number: int | None, stamp: int) -> bool:
        if number is None:
            return False
        skipped = 0 if self.last is None else (number - self.last - 1) % 256
        is_overtaken_or_repeated = 0 < stamp < self.stamp or (0 < stamp == self.stamp and skipped >= 128)
        if skipped and is_overtaken_or_repeated:
            self.lacking = [each for each in self.lacking if each != number]
            return False
        if self.last is not None and skipped:
            self.lacking += [(self.last + 1 + each) % 256 for each in range(skipped)]
            if len(self.lacking) > MOST_OVERTAKEN:
                self.lacking = [NEVER_COMING]
        self.last, self.stamp = number, stamp
        return skipped > 0


class SparkplugSession:
    """Follow one metric of one node or device through births, data and deaths."""

    def __init__(self, spec: MeterSpec) -> None:
        self.request: tuple[str, bytes] | None = None
        self.count = MessageCount()
        self._spec = spec
        self._name = spec.value or ""
        namespace, group, _, node, *self._device = spec.topic.split("/")
        self._node = [namespace, group, node]
        self._birth: Birth | None = None
        self._misnamed: str | None = None  # the complaint about a birth without our metric; another would not help
        self._node_session: Any = None

    def is_birth_or_death(self, topic: str) -> bool:
        """Tell whether a message bears on how later ones are read."""
        kind, *rest = topic.split("/")[2:]
        return not kind.endswith("DATA") and rest[1:] in ([], self._device)

    def metrics(self, topic: str, payload: bytes, received: float) -> list[Metric]:
        levels = topic.split("/")
        if levels[:2] + levels[3:4] != self._node or levels[2].endswith("CMD"):
            return []
        kind, ours = levels[2], levels[4:] == self._device
        if kind == "NBIRTH" or (ours and kind == "DBIRTH"):
            self._birth = self._misnamed = None  # first, so that an unreadable birth leaves no old alias in force
        message = ProtobufMessage(payload)
        if message.text(UUID) == "SPBV1.0_COMPRESSED":
            raise PayloadError("the Sparkplug payload is compressed: turn that off at the edge node")
        if kind == "NDEATH":
            return self._node_death(message)
        # What was missed may have changed our metric, so its value ends with the last message that we had.
        last_heard = self.count.stamp
        missed = self._node_birth(message) if kind == "NBIRTH" else self._follow(message)
        if ours and kind.endswith("BIRTH"):
            self._birth, self.count.lacking = self._birth_in(message), []
        ending = []
        if missed:
            cure = f"; {self._ask_for_birth(received)}" if self.count.lacking else ""
            ending = [Metric(None, last_heard + 100 if last_heard else None, fault=f"{MISSED}{cure}")]
        return ending + (self._own_metrics(kind, message, received) if ours else [])

    def miss_messages(self, births_too: bool) -> None:
        """Note that we were away. A broker that kept our session has kept any death, which precedes every new start."""
        if births_too and self._birth:
            self.count.lacking = [NEVER_COMING]

    def request_birth(self, now: float) -> None:
        if self._spec.rebirth:
            namespace, group, node = self._node
            self.request = (f"{namespace}/{group}/NCMD/{node}", rebirth_command(now))

    def _follow(self, message: ProtobufMessage) -> bool:
        return self.count.follows_a_gap(message.integer(SEQ), message.integer(PAYLOAD_TIME) or 0)

    def _own_metrics(self, kind: str, message: ProtobufMessage, received: float) -> list[Metric]:
        stamp = message.integer(PAYLOAD_TIME)
        if kind == "DDEATH":
            self._birth = None
            return [Metric(None, stamp or None, fault="the sender is offline (DDEATH)")]
        birth = self._birth
        if birth is None:
            unborn = "no Sparkplug birth has named the metric yet"
            raise PayloadError(self._misnamed or f"{unborn}; {self._ask_for_birth(received)}")
        entries = message.messages(METRICS)
        repeat_from_before_the_birth = stamp and stamp < min(birth.stamp, self.count.stamp)
        alias = None if self.count.lacking or repeat_from_before_the_birth else birth.alias
        found = [metric_of(entry, birth, message) for entry in entries if self._is_ours(entry, alias)]
        if not found and self.count.lacking and not all(entry.text(NAME) for entry in entries):
            return [Metric(None, stamp or None, fault=f"{MISSED}; {self._ask_for_birth(received)}")]
        if kind.endswith("BIRTH"):  # it vouches for the value now, though a steady one has the stamp of its last change
            return [
                each if (each.stamp or 0) > (stamp or math.inf) - 1000 else each._replace(stamp=stamp) for each in found
            ]
        return found

    def _birth_in(self, message: ProtobufMessage) -> Birth:
        entries = message.messages(METRICS)
        for entry in entries:
            if entry.text(NAME) == self._name:
                unit, stamp = properties_of(entry).get("engUnit"), message.integer(PAYLOAD_TIME) or 0
                return Birth(entry.integer(ALIAS), entry.integer(DATATYPE), unit, stamp)
        names = [ascii(entry.text(NAME))[1:-1][:80] for entry in entries[:200]]
        self._misnamed = f"the birth has no metric {self._name!r}: {suggestion(self._name, names):.200}"
        raise PayloadError(self._misnamed)

    def _is_ours(self, entry: ProtobufMessage, alias: int | None) -> bool:
        name = entry.text(NAME)
        return name == self._name if name else alias is not None and entry.integer(ALIAS) == alias

    def _node_birth(self, message: ProtobufMessage) -> bool:
        """Start the node's session, and return whether the one before it ended without our hearing of that."""
        before, self._node_session = self._node_session, session_number(message.messages(METRICS))
        self.count = MessageCount(message.integer(SEQ), message.integer(PAYLOAD_TIME) or 0)
        return before is not None and before != self._node_session

    def _node_death(self, message: ProtobufMessage) -> list[Metric]:
        """A death is the node's last will: it has no useful time, and may come after the node is back."""
        sessions = (session_number(message.messages(METRICS)), self._node_session)
        if None not in sessions and sessions[0] != sessions[1]:
            return []
        self._birth = self._node_session = None
        return [Metric(None, fault="the sender is offline (NDEATH)")]

    def _ask_for_birth(self, now: float) -> str:
        """Ask for a birth if the config allows it, and return what the status should say."""
        if not self._spec.rebirth:
            return "set rebirth = true to ask the node for a birth"
        self.request_birth(now)
        return "the node was asked for a birth"


def metric_of(entry: ProtobufMessage, birth: Birth, message: ProtobufMessage) -> Metric:
    milliseconds = entry.integer(TIME) or message.integer(PAYLOAD_TIME)
    quality = properties_of(entry).get("Quality", GOOD_QUALITY)
    fault = None
    if entry.integer(IS_NULL):
        fault = "the metric is null"
    elif quality != GOOD_QUALITY:
        fault = f"Quality is {quality!a:.20}"
    value = value_of(entry, METRIC_VALUES, entry.integer(DATATYPE) or birth.datatype)
    return Metric(value, milliseconds or None, birth.unit, fault)


def value_of(holder: ProtobufMessage, first_field: int, datatype: int | None) -> Any:
    """Metrics and properties both have, in a row, fields for int, long, float, double, boolean and string."""
    for number in (first_field, first_field + 1):
        if (whole := holder.integer(number)) is not None:
            half = 1 << (SIGNED_BITS.get(datatype or 0, 128) - 1)
            return (whole + half) % (2 * half) - half
    for number, layout in ((first_field + 2, "<f"), (first_field + 3, "<d")):
        if blobs := holder.blobs(number):
            if len(blobs[-1]) != struct.calcsize(layout):
                raise PayloadError(MALFORMED)
            return struct.unpack(layout, blobs[-1])[0]
    truth = holder.integer(first_field + 4)
    return holder.text(first_field + 5) if truth is None else bool(truth)


def properties_of(entry: ProtobufMessage) -> dict[str, Any]:
    return {
        key.decode(errors="replace"): value_of(value, PROPERTY_VALUES, value.integer(PROPERTY_TYPE))
        for properties in entry.messages(PROPERTIES)
        for key, value in zip(properties.blobs(KEYS), properties.messages(VALUES), strict=False)
    }


def session_number(entries: list[ProtobufMessage]) -> Any:
    """Return bdSeq, which pairs a node's death with its birth."""
    return next((value_of(entry, METRIC_VALUES, None) for entry in entries if entry.text(NAME) == "bdSeq"), None)


def rebirth_command(now: float) -> bytes:
    milliseconds = max(0, int(now * 1000))
    fields: dict[int, int | bytes] = {
        NAME: b"Node Control/Rebirth",
        TIME: milliseconds,
        DATATYPE: BOOLEAN_TYPE,
        BOOLEAN_VALUE: 1,
    }
    return encoded(PAYLOAD_TIME, milliseconds) + encoded(METRICS, b"".join(encoded(*each) for each in fields.items()))
