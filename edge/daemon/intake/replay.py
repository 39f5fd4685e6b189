"""In a replay, time passes only with the stamps of the readings."""

from feedercast.edge.daemon.intake.intake import Intake
from feedercast.edge.daemon.intake.meter import Meter
from feedercast.edge.daemon.intake.meters import Closing
from feedercast.edge.daemon.intake.timeliness import stamp_problem
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.payloads import Sample
from feedercast.edge.times import CLOCK_TOLERANCE, YEAR_2000


class ReplayIntake(Intake):
    def close_for_forecast(self, now: float) -> int | None:
        return self._journal.closed_until

    def miss_messages(self, cause: str, now: float, last_heard: float | None = None) -> None:
        self.blame(cause, (self._journal.closed_until or 0) + self._journal.step)

    def follow_leap(self, leap: float, now: float) -> None:
        pass

    def is_in_a_rush(self, now: float) -> bool:
        return False

    def _start(self) -> None:
        pass

    def _take_samples(self, meter: Meter, samples: list[Sample], message: Incoming) -> None:
        oldest = (self._journal.closed_until or YEAR_2000) - self._keep_seconds
        for sample in samples:
            if not sample.stamped:
                self._take_undated(meter, message)
            elif problem := stamp_problem(sample.time, oldest, message.received):
                self._health.event("clock", f"{message.topic}: {problem}", "refused")
            else:
                self._take_sample(meter, sample, message)

    def _close_meters(self, now: float) -> Closing:
        return self._meters.close_slots(now + CLOCK_TOLERANCE, None)

    def _time_sent(self, message: Incoming, earliest: float = 0) -> float:
        return min(max(self._journal.closed_until or YEAR_2000, earliest), message.received)
