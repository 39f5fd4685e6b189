"""A site's `recent` message has its last day of readings, and its running error against "same time last week".

All of it follows from the record. That is read once a day, and when the past has changed; any other slot adds only its
own reading.
"""

import math
from array import array
from collections.abc import Iterable

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.messages.codec import encoded
from feedercast.edge.messages.recent import MeanErrors, RecentReadings
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.journal import Journal
from feedercast.kernels.codes import DAY

WEEK = 7 * DAY
SCORED_DAYS = 7  # before today
SPIKE = 8  # times the highest quantile that was forecast on those days


class RunningError:
    """Sum the errors of the forecast and of last week's load on the same slots. The first week has only the first."""

    def __init__(self, largest: float) -> None:
        """A load beyond `largest` is a spike, which would swamp both errors."""
        self._largest = largest
        self._slots, self._forecast, self._last_week = 0, 0.0, 0.0
        self._has_last_week = False

    def add(self, load: float, forecast: float, last_week: float) -> None:
        if math.isnan(load + forecast) or abs(load) > self._largest:
            return
        has_last_week = abs(last_week) <= self._largest
        if has_last_week and not self._has_last_week:
            self._slots, self._forecast, self._last_week, self._has_last_week = 0, 0.0, 0.0, True
        if has_last_week == self._has_last_week:
            self._slots += 1
            self._forecast += abs(forecast - load)
            self._last_week += abs(last_week - load)

    def means(self) -> MeanErrors | None:
        if not (slots := self._slots):
            return None
        last_week = _rounded(self._last_week / slots) if self._has_last_week else None
        return MeanErrors(slots, _rounded(self._forecast / slots), last_week)


class Recent:
    def __init__(self, topic: str, journal: Journal, bundle: Bundle) -> None:
        self.owed: tuple[int, int] | None = None  # what to call `messages` with
        self._topic = topic
        self._journal = journal
        self._bundle = bundle
        self._until: int | None = None  # the end of the slots that are taken in; None: read the record
        self._readings = ""  # as in the message, since writing them all at each slot would be slow
        self._forecasts = ""  # likewise, what was forecast for them at midnight
        self._dispatched: dict[int, float] = {}  # by slot, where it is not 0
        self._error = RunningError(0.0)
        self._to_come = array("d")  # the forecast and last week's load of the day's other slots, the next one last
        self._sent_until = self._sent_in = 0

    def follow(self, start: int, stop: int, needs: Iterable[tuple[int, float]]) -> None:
        """The engine has been shown the slots from `start` to `stop`, and `needs` are their readings by time."""
        slots = range(start, stop, self._bundle.step)
        if start != self._until or 2 * len(slots) > len(self._to_come):
            self._until = None
            return
        by_slot = dict(needs)
        self._note_dispatch(start, stop)
        for slot in slots:
            need = by_slot.get(slot, math.nan)
            self._readings = f"{self._readings.partition(',')[2]},{self._reading(slot, need)}"
            forecast, last_week = self._to_come.pop(), self._to_come.pop()
            self._forecasts = f"{self._forecasts.partition(',')[2]},{_written(forecast)}"
            self._error.add(need, forecast, last_week)
        self._until = stop

    def republish(self) -> None:
        self._sent_until = self._sent_in = 0

    def messages(self, closed: int, now: int, *, in_a_hurry: bool = False) -> list[Outgoing]:
        """Return a message when a slot has closed, but not one for each step through a backlog.

        Reading the record costs more than a forecast, so in a hurry that is left `owed`.
        """
        self.owed = None
        slot = self._bundle.slot_start(now)
        if closed == self._sent_until or closed < slot == self._sent_in:
            return []
        if self._until != closed:
            if in_a_hurry:
                self.owed = closed, now
                return []
            self._read_record(closed)
        self._sent_until, self._sent_in = closed, slot
        bundle, day = self._bundle, range(closed - DAY, closed, self._bundle.step)
        message = RecentReadings(
            *(bundle.site, bundle.unit, bundle.step // 60, bundle.timezone),
            start=day.start,
            error=self._error.means(),
            dispatched=tuple(_rounded(self._dispatched.get(slot, 0.0)) for slot in day) if self._dispatched else (),
        )
        payload = encoded(message.to_json(), readings=f"[{self._readings}]", forecast=f"[{self._forecasts}]")
        return [Outgoing(self._topic, payload, qos=0)]  # the next makes up for a loss

    def _read_record(self, closed: int) -> None:
        bundle, step = self._bundle, self._bundle.step
        today = bundle.local_day(closed - step)
        start, stop = (bundle.slot_from(bundle.day_start(day)) for day in (today - SCORED_DAYS, today + 1))
        stop, week = max(stop, closed), WEEK // step
        loads = np.full(week + (stop - start) // step, np.nan)
        times, values = self._journal.load_before_dispatch(start - WEEK, closed, suspects=False)
        loads[(times - start) // step + week] = values
        forecast, top = np.full(len(loads) - week, np.nan), 0.0
        for kept in self._journal.forecasts.from_midnight(start, closed, step):
            inside = kept.times < stop
            forecast[(kept.times[inside] - start) // step] = kept.load[inside]
            top = max(top, float(np.abs(kept.quantiles).max()))
        done = (closed - start) // step
        self._error = RunningError(SPIKE * top or math.inf)
        for row in np.column_stack([loads[week:], forecast, loads[:-week]])[:done].tolist():
            self._error.add(*row)
        self._to_come = array("d", np.column_stack([forecast, loads[:-week]])[done:].ravel()[::-1].tolist())
        self._dispatched = {}
        self._note_dispatch(closed - DAY, closed)
        last_day = loads[: week + done][-DAY // step :].tolist()
        self._readings = ",".join(map(self._reading, range(closed - DAY, closed, step), last_day))
        self._forecasts = ",".join(map(_written, forecast[:done][-DAY // step :].tolist()))
        self._until = closed

    def _note_dispatch(self, start: int, stop: int) -> None:
        if start < self._journal.dispatch.until():
            slots = np.arange(start, stop, self._bundle.step)
            self._dispatched.update(zip(slots.tolist(), self._journal.dispatched(slots).tolist(), strict=True))
        self._dispatched = {slot: amount for slot, amount in self._dispatched.items() if amount and slot >= stop - DAY}

    def _reading(self, slot: int, need: float) -> str:
        return _written(need - self._dispatched.get(slot, 0.0))


def _written(load: float) -> str:
    return f"{load:.6g}" if math.isfinite(load) else "null"


def _rounded(load: float) -> float:
    return float(f"{load:.6g}")
