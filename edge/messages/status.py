"""Encode and decode a site's `status` message. docs/daemon.md describes each field."""

from dataclasses import dataclass
from typing import Literal

from feedercast.edge.messages.codec import Instant, Message


@dataclass
class Status(Message):
    """This is all that a site has if it could not start."""

    site: str
    state: Literal["ok", "degraded", "failed"]
    problems: dict[str, str]
    daemon: str
    version: str
    clock: Literal["wall", "readings"]


@dataclass
class NamedStep(Message):
    time: Instant
    change: float
    until: Instant | None


@dataclass
class RunningStatus(Status):
    durable: bool
    engine: str | None
    bundle: str
    method: str
    outputs: tuple[str, ...]
    origin: Instant | None
    fallback: str | None
    reasons: tuple[str, ...]
    missing_inputs: tuple[str, ...]
    tomorrow_outdated: bool
    last_reading: Instant | None
    last_weather: Instant | None
    meter: str | None
    gaps: tuple[dict[str, str], ...]
    counts: dict[str, int]
    steps: tuple[NamedStep, ...] = ()
    events: tuple[dict[str, str], ...] = ()


def decode_status(payload: bytes) -> Status:
    status = Status.decode(payload)
    return status if status.state == "failed" else RunningStatus.decode(payload)
