"""A value holds only while we know that we were listening. This keeps the times when we were not."""

import math

from feedercast.edge.daemon.intake.meters import Meters
from feedercast.edge.daemon.intake.timeliness import longest_pause
from feedercast.edge.record.journal import Journal
from feedercast.edge.times import CLOCK_TOLERANCE


class Listening:
    """Keep the lapses in listening, but only for a site that has a meter with `hold`."""

    def __init__(self, journal: Journal, meters: Meters) -> None:
        self._lapses = journal.lapses
        self._meters = meters
        self._longest_pause = longest_pause(journal.step)
        self._is_needed = any(meter.holds for meter in meters.each)
        self.heard = journal.lapses.heard() if self._is_needed else None
        self._lapse_until = journal.lapses.last_stop() or -math.inf

    def hear(self, now: float) -> None:
        """We come here at least once a slot, unless the daemon or its clock has stood still or leapt."""
        if self.heard is not None and now - self.heard > self._longest_pause:
            self.miss(now)
        self.heard = now if self._is_needed else None

    def miss(self, now: float, last_heard: float | None = None) -> None:
        if self.heard is not None:
            start = min(self.heard, last_heard or math.inf)
            self._lapses.add(start, stop := max(start, now))
            self._meters.reconsider(start, stop)
            self._lapse_until = max(self._lapse_until, stop)
        self.heard = now if self._is_needed else None

    def hear_live(self, time: float, now: float) -> None:
        """A sample that has just been sent lies after every lapse, even if its sender's clock is a little behind."""
        if now - CLOCK_TOLERANCE <= time <= self._lapse_until:
            self._lapse_until = time - 0.2
            self._lapses.end_by(self._lapse_until)

    def keep(self) -> None:
        if self.heard is not None:
            self._lapses.set_heard(self.heard)
