"""This file saves an engine's state as bytes, and reads it back.

A saved state starts with a container that a device can resume from. A second one follows if the events are not the
bundle's.
"""

import json

from feedercast.edge.bundle.bundle import Bundle
from feedercast.edge.bundle.checks import check_state, require
from feedercast.edge.bundle.container import first_container, pack, unpack, version_of
from feedercast.edge.bundle.upgrades.convert import current_state
from feedercast.edge.errors import BundleError, DataError
from feedercast.edge.events import Event, checked_events, events_as_rows
from feedercast.kernels.codes import FORMAT_VERSION, STATE_MAGIC
from feedercast.kernels.sizes import Buffer


def saved_state(bundle: Bundle, buffer: Buffer, events: tuple[Event, ...]) -> bytes:
    saved = pack(STATE_MAGIC, {"bundle": bundle.tag, "state": buffer})
    if events == bundle.events:
        return saved
    return saved + pack(STATE_MAGIC, {"events": json.dumps(events_as_rows(events)).encode()})


def state_from(saved: bytes, bundle: Bundle) -> tuple[Buffer, tuple[Event, ...]]:
    """Return the checked state, in today's layout, and its events."""
    try:
        start = first_container(saved)
        first, second = unpack(STATE_MAGIC, start), unpack(STATE_MAGIC, rest) if (rest := saved[len(start) :]) else {}
        if bytes(first.get("bundle", b"")) != bundle.tag:
            raise BundleError("it belongs to another bundle")
        buffer: Buffer = first.get("state", b"")
        if version_of(start) < FORMAT_VERSION:
            require(version_of(start) == bundle.format_version, "format of the state")
            buffer = current_state(bundle.data, first | second)
        check_state(bundle.model, buffer)
        return buffer, checked_events(json.loads(bytes(second["events"]))) if "events" in second else bundle.events
    except (BundleError, DataError, ValueError, TypeError) as error:
        raise BundleError(f"the saved state of {bundle.site!r}: {error}; start again from the bundle") from None
