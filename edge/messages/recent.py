"""A site's `recent` message has its last day of readings, and the running error of its forecasts."""

from dataclasses import dataclass

from feedercast.edge.messages.codec import Instant, Json, Message


@dataclass
class MeanErrors(Message):
    slots: int
    forecast: float
    last_week: float | None  # of "same time last week"; None in a site's first week


@dataclass
class RecentReadings(Message):
    """This lacks the `readings` and their `forecast`, which the daemon keeps as text and only the live page draws."""

    site: str
    unit: str
    step_minutes: int
    timezone: str
    start: Instant
    error: MeanErrors | None
    dispatched: tuple[float, ...] = ()  # left out if there was no dispatch

    def to_json(self) -> Json:
        return {name: value for name, value in super().to_json().items() if name != "dispatched" or value}
