"""On the wall clock, a sample without a stamp is dated by its arrival, and a held value lasts until now."""

import math

from feedercast.edge.daemon.intake.intake import MOST_BEHIND, Intake
from feedercast.edge.daemon.intake.listening import Listening
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meters import Closing
from feedercast.edge.daemon.intake.timeliness import Timeliness, longest_pause
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.payloads import Sample
from feedercast.edge.times import CLOCK_TOLERANCE, iso


class LiveIntake(Intake):
    def _start(self) -> None:
        self._gaps.expected_from = self._bundle.history_end
        self._timeliness = Timeliness(self._keep_seconds, self._journal, self._bundle, self._meters, self._health)
        self._listening = Listening(self._journal, self._meters)
        self._is_starting = True

    def close_for_forecast(self, now: float) -> int:
        """Close the past slots, and reopen any that lie in the future, since the clock is wrong or has been."""
        self.close_slots(now)
        closed = self._close_far_past(now)
        if closed > now + CLOCK_TOLERANCE:
            self._health.event("clock", f"the history goes to {iso(closed)}, and our clock says {iso(now)}: set it")
            if closed > (back := max(self._bundle.slot_start(math.floor(now)), self._bundle.history_end or 0)):
                self._timeliness.clock_was_behind = True
                self._journal.seal(back)  # a clock that is behind must not cost those readings
                self._journal.reopen_from(closed := back)
                self._gaps.reopen_from(back)
        return closed

    def miss_messages(self, cause: str, now: float, last_heard: float | None = None) -> None:
        self.blame(cause, now)
        self._listening.miss(now, last_heard)

    def follow_leap(self, leap: float, now: float) -> None:
        self._timeliness.follow_leap(leap, now)
        if leap > longest_pause(self._journal.step):
            self.blame("clock", now)

    def is_in_a_rush(self, now: float) -> bool:
        return self._traffic.is_rush(now)

    def _take_samples(self, meter: Meter, samples: list[Sample], message: Incoming) -> None:
        is_fresh = not (message.retained or message.delayed)
        self._listening.hear(message.received)
        for sample in samples:
            if not (sample.stamped or is_fresh):
                self._take_undated(meter, message)
            elif self._timeliness.admits(meter, sample, message):
                is_new_value = self._take_sample(meter, sample, message)
                if is_new_value and meter.holds and is_fresh:
                    self._listening.hear_live(sample.time, message.received)
        if self._check and is_fresh:
            self._timeliness.watch_age(meter, samples, message)

    def _close_meters(self, now: float) -> Closing:
        if self._is_starting:
            self._timeliness.follow_start(now)
            self._is_starting = False
        self._listening.hear(now)
        self._listening.keep()
        closing = self._meters.close_slots(now + CLOCK_TOLERANCE, now)
        self._timeliness.newest_reading = max([self._timeliness.newest_reading, *closing.written[-1:]])
        return closing

    def _time_sent(self, message: Incoming, earliest: float = 0) -> float:
        if not message.delayed:
            return message.received
        return min(max(self._journal.closed_until or message.received - MOST_BEHIND, earliest), message.received)
