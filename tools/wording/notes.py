"""Word the names, counts and times in notes and messages."""

from collections.abc import Iterable
from datetime import UTC, datetime

from feedercast.kernels.codes import DAY, HOUR

LISTED = 12
QUOTED = 60  # characters


def quoted(text: object) -> str:
    """Quote a user's text, cut short and with control characters escaped."""
    words = str(text)
    return repr(words if len(words) <= QUOTED else words[:QUOTED] + "...")


def listed(names: Iterable[object]) -> str:
    items = list(names)
    more = f" and {len(items) - LISTED} more" if len(items) > LISTED else ""
    return ", ".join(map(quoted, items[:LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC"


def lasting(seconds: float) -> str:
    for unit, length in (("day", DAY), ("hour", HOUR), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return "1 minute" if seconds == 60 else counted(round(seconds), "second")
