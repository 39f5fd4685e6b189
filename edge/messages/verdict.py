"""A verdict says for each coming day whether a site will pass its limits. Only `congestion/judge.py` makes one.

Whoever shows a verdict may leave days out, or withdraw a "clear" that no longer holds. Nobody adds or changes a window.
Amounts are in the site's unit, and positive on either side.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

from feedercast.edge.messages.codec import Instant, Message
from feedercast.edge.messages.heat import DayHeat, HeatNow
from feedercast.edge.times import CLOCK_TOLERANCE, iso

Side: TypeAlias = Literal["import", "export"]

STATES = CONGESTED, WATCH, NOT_JUDGED, CLEAR, NO_LIMIT = "congested", "to watch", "not judged", "clear", "no limit"
OVERDUE_SECONDS = 120  # a verdict stays current this long after the next one was due


@dataclass
class Window(Message):
    """In this stretch of one day, the load may pass a limit. An expected amount counts 0 where the limit holds."""

    side: Side
    start: Instant
    end: Instant
    chance: float  # that the limit is passed in any of its slots
    peak_over: float  # the expected highest load beyond the limit
    energy_over: float  # the expected energy beyond it, in the unit times hours
    limit: float  # the lowest of its slots
    confidence: float
    # These have an item for each slot.
    need: tuple[float, ...]  # the relief that keeps the load inside the limit, with that confidence
    booked: tuple[float, ...]  # the relief that is dispatched already; negative where the dispatch adds to the load
    buy: tuple[float, ...]  # what is still to buy
    excess: tuple[tuple[float, ...], ...]  # the load less the limit, at each of KNOT_LEVELS
    cause: Literal["load", "heat"] = "load"  # "heat" if the transformer's temperature sets the limit in any slot


@dataclass
class DayRisk(Message):
    """This is the risk of passing the limit of one side on one day."""

    side: Side
    limit: float  # the lowest of the day
    chance: float  # of passing it at any time
    energy_over: float  # expected, in the unit times hours


@dataclass
class Peak(Message):
    """This is where the coming load is nearest to its limit."""

    side: Side
    time: Instant
    load: float  # the median; 0 if the load stays on the other side
    q10: float | None  # only for import under a level limit, or none
    q90: float | None
    limit: float | None

    @property
    def share(self) -> float | None:
        """Return the load as a share of the limit."""
        return round(self.load / self.limit, 4) if self.limit and abs(self.load) < 1e9 * self.limit else None


@dataclass
class DayVerdict(Message):
    day: str  # the local date
    state: str = field(init=False)
    risks: tuple[DayRisk, ...] = ()  # one for each side that has a limit
    windows: tuple[Window, ...] = ()
    overloaded: bool = False  # the latest reading is beyond its limit
    warnings: tuple[str, ...] = ()  # why it is to watch, even if it has no window
    not_judged: tuple[str, ...] = ()  # why it cannot be called clear
    doubts: tuple[str, ...] = ()  # what its forecast had to do without
    heat: DayHeat | None = None  # only with a transformer

    def __post_init__(self) -> None:
        if self.windows or self.overloaded:
            self.state = CONGESTED
        elif self.warnings:
            self.state = WATCH
        elif self.not_judged:
            self.state = NOT_JUDGED
        else:
            self.state = CLEAR if self.risks else NO_LIMIT


@dataclass
class Verdict(Message):
    site: str
    unit: str
    timezone: str
    step_minutes: int
    issued: Instant
    origin: Instant  # of its forecast
    confidence: float
    has_limits: bool  # at any time, also beyond these days
    listed_limits: str  # a digest of the limits in the site list that it was judged under
    days: tuple[DayVerdict, ...]
    peak: Peak | None = None  # of the likeliest day with a warning's chance, or else of the message's own slots
    headroom: dict[str, float] | None = None  # of the origin's slot, by each side that has a limit there
    heat: HeatNow | None = None  # only with a transformer

    @cached_property
    def payload(self) -> bytes:
        """Encode the verdict once, for both the message and the record."""
        return self.encode()

    @property
    def state(self) -> str:
        """Return the state of the worst day."""
        return min((day.state for day in self.days), key=STATES.index, default=NOT_JUDGED)

    @property
    def chance(self) -> float | None:
        """Return the highest chance of passing a limit on any one day, or None if there is no limit."""
        return max((risk.chance for day in self.days for risk in day.risks), default=None)

    def staleness(self, now: float) -> str | None:
        """Say why a daemon's verdict is not current at that time, if it is not."""
        if -CLOCK_TOLERANCE <= now - self.issued <= 60 * self.step_minutes + OVERDUE_SECONDS:
            return None
        return f"its last forecast is of {iso(self.issued)}: see its daemon's log, and both clocks"

    def withdrawn(self, reason: str) -> Self:
        """Return the same verdict with no day called clear, and no headroom. The windows stay."""
        days = tuple(replace(day, not_judged=(reason, *day.not_judged)) for day in self.days)
        return replace(self, days=days, headroom=None)

    def of_days(self, dates: Sequence[str], cure: str, past: str = "is over") -> Self:
        """Return the verdict on just those days. `cure` is said of a later day than it has, `past` of an earlier."""
        own = {day.day: day for day in self.days}
        if lacking := [date for date in dates if date not in own]:
            first = lacking[0]
            reason = f"{first} {past}" if own and first < min(own) else f"no forecast covers {first}: {cure}"
            own |= {date: DayVerdict(date, not_judged=(reason,) if self.has_limits else ()) for date in lacking}
        return replace(self, days=tuple(own[date] for date in dates))
