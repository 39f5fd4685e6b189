"""The daemon runs by the wall clock, or in a replay by the stamps of the readings. That is chosen once, here."""

import math
from collections.abc import Callable
from typing import Literal, Protocol

from feedercast.edge.bundle import Bundle
from feedercast.edge.times import CLOCK_TOLERANCE

GRACE = 3  # seconds for which a slot's forecast waits for the reading that closes the slot before
LEAST_PAUSE = 1  # seconds between two forecasts of a site
YEAR_2025 = 1_735_689_600  # a clock that says less was never set


class Clock(Protocol):
    name: Literal["wall", "readings"]
    now: Callable[[], float]  # the computer's time, which dates the arrival of messages

    def is_set(self) -> bool:
        """Tell whether stamps can be judged by this clock."""

    def take_leap(self) -> float:
        """Return by how many seconds the clock has been moved since the last call, or 0 if time has only passed."""

    def site_time(self, now: float, closed_until: int | None) -> int:
        """Return the present time of a site whose slots are closed until `closed_until`."""

    def next_forecast(self, now: float, bundle: Bundle) -> float:
        """Return when a site must forecast again, even if no message comes."""

    def soonest_forecast(self, last: float) -> float:
        """Return when a site that has news may forecast again, after its forecast at `last`."""


class WallClock:
    name: Literal["wall", "readings"] = "wall"

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.last_read = now()

    def is_set(self) -> bool:
        return self.now() >= YEAR_2025

    def take_leap(self) -> float:
        """The loop turns several times a second, so a longer step is a leap."""
        before, self.last_read = self.last_read, self.now()
        leap = self.last_read - before
        return leap if abs(leap) > CLOCK_TOLERANCE else 0.0

    def site_time(self, now: float, closed_until: int | None) -> int:
        return int(now)

    def next_forecast(self, now: float, bundle: Bundle) -> float:
        return bundle.slot_start(int(now)) + bundle.step + GRACE

    def soonest_forecast(self, last: float) -> float:
        return last + LEAST_PAUSE


class ReplayClock:
    name: Literal["wall", "readings"] = "readings"

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now

    def is_set(self) -> bool:
        return True

    def take_leap(self) -> float:
        return 0.0

    def site_time(self, now: float, closed_until: int | None) -> int:
        return closed_until or 0

    def next_forecast(self, now: float, bundle: Bundle) -> float:
        return math.inf

    def soonest_forecast(self, last: float) -> float:
        return 0.0


CLOCKS: dict[str, Callable[[Callable[[], float]], Clock]] = {"wall": WallClock, "readings": ReplayClock}
