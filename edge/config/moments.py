"""Read `from` and `to` in the config and in commands. They are ISO 8601, and local unless they have an offset."""

from datetime import datetime, timedelta
from typing import Protocol

from feedercast.edge.tables import Table
from feedercast.edge.times import EPOCH

LAST_MOMENT = datetime(2200, 1, 1)  # people write 9999-12-31 for "no end"


class LocalClock(Protocol):
    def seconds_at(self, moment: datetime) -> int: ...


def moment_in(table: Table, key: str) -> datetime:
    """A bare date as `to` takes in that whole day. TOML's own dates and times need no quotes."""
    text = str(table.data[key]).strip() if key in table else table.text(key)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.year <= EPOCH.year or (moment.year > LAST_MOMENT.year and key != "to"):
        raise table.error(f"{key} is {text!r:.60}: use a date such as 2025-03-01, or a time such as 2025-03-01T08:00Z")
    if moment.year > LAST_MOMENT.year:
        return LAST_MOMENT
    return moment + timedelta(days=key == "to" and len(text) <= len("2025-03-01"))


def span_in(table: Table, clock: LocalClock) -> tuple[int, int]:
    start, stop = (clock.seconds_at(moment_in(table, key)) for key in ("from", "to"))
    if start >= stop:
        raise table.error("`from` must be before `to`")
    return start, stop
