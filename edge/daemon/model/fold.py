"""Keep a site's engine equal to a fold of its journal: the result of feeding it all the journal's rows in order.

A restart, a new bundle, an upgrade, a damaged checkpoint, a late reading, an exclusion and a past event are one
operation: go back to a state that still holds, and fold the journal from there. That state is the newest checkpoint of
this engine; or else the base state, of any engine, which stands in for readings that the record no longer has; or else
the bundle.
"""

import math
from collections.abc import Iterator

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.saved_state import saved_state, state_from
from feedercast.edge.daemon.health import Health
from feedercast.edge.daemon.model.handover import with_bands_of
from feedercast.edge.daemon.model.rewind import REWIND_DAYS, with_late_dispatch
from feedercast.edge.daemon.publish.recent import Recent
from feedercast.edge.errors import BundleError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecaster import ENGINE_VERSION, Forecaster
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.tables.states import SavedState
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY, WEATHER_NAMES
from feedercast.kernels.layout import LISTED_STEPS, Integers, Reals

FEWEST_DAYS = 14  # neither `keep_days` nor the budget cuts the record shorter than this


class Fold:
    def __init__(
        self,
        journal: Journal,
        bundle: Bundle,
        engine: str,
        health: Health,
        events: tuple[Event, ...],
        recent: Recent | None,
    ) -> None:
        self._recent = recent
        self._health = health
        self.bundle = bundle
        self._journal = journal
        self._engine = engine
        self._events = events
        self._forecaster: Forecaster | None = None
        self._weather_from = -FAR
        self._kept_steps = b""  # the engine's mark of the steps that the record has

    def current(self) -> Forecaster:
        """Return the engine, once it has seen every closed slot."""
        changed, closed = self._journal.take_change(), self._journal.closed_until
        forecaster, self._forecaster = self._forecaster, None  # so that a fold that fails is not built upon
        if forecaster is None or (changed is not None and changed < _position(forecaster)):
            forecaster, self._kept_steps = self._resume(), b""
            self._keep_steps(forecaster)
            self._weather_from = _position(forecaster) - self.bundle.reach
            if changed is not None and closed is not None and _position(forecaster) + 7 * DAY < changed < closed:
                # More of a backlog may follow, and a checkpoint here saves folding this stretch again.
                until = self.bundle.slot_start(changed)
                self._weather_from = self._advance(forecaster, self._weather_from, until, is_live=True)
                self._journal.states.add_checkpoint(self._saved(forecaster))
        elif changed is not None:
            self._weather_from = min(self._weather_from, changed)
        if closed is not None:
            self._weather_from = self._advance(forecaster, self._weather_from, closed, is_live=True)
        self._forecaster = forecaster
        return forecaster

    def set_events(self, events: tuple[Event, ...]) -> None:
        self._events = events
        if self._forecaster and not self._take_events(self._forecaster):
            self._forecaster = None

    def checkpoint(self) -> int | None:
        """Save the state if a day has passed since the last time; return the time of the oldest one kept."""
        forecaster, states, mine = self.current(), self._journal.states, (self.bundle.digest, ENGINE_VERSION)
        if _position(forecaster) >= max(states.checkpoint_times(*mine), default=self.bundle.history_end or 0) + DAY:
            states.add_checkpoint(self._saved(forecaster))
        return min(states.checkpoint_times(*mine), default=None)

    def move_base_to(self, horizon: int) -> None:
        """Before the history up to `horizon` is dropped, keep what it taught."""
        if horizon > (self._journal.states.base_time(self.bundle.digest) or self.bundle.history_end or 0):
            forecaster = self._base()
            self._advance(forecaster, _position(forecaster) - self.bundle.reach, horizon)
            self._journal.states.set_base(self._saved(forecaster))

    def rehearse(self, stops: list[int], most_slots: int) -> Iterator[tuple[Forecaster, int]]:
        """Run another engine from the base state. Yield it at each stop and on the way, with a count of new slots."""
        if not stops:
            return
        forecaster = self._base()
        weather_from = _position(forecaster) - self.bundle.reach
        for stop in stops:
            while True:
                start = min(stop, forecaster.next_time or self._journal.first_reading() or stop)
                end = min(stop, start + most_slots * self.bundle.step)
                weather_from = self._advance(forecaster, weather_from, end)
                yield forecaster, (end - start) // self.bundle.step
                if end == stop:
                    break

    def _saved(self, forecaster: Forecaster) -> SavedState:
        return SavedState.of(_position(forecaster), self.bundle.digest, ENGINE_VERSION, forecaster.state())

    def _resume(self) -> Forecaster:
        self._journal.dispatch.forget_cached()
        states, digest = self._journal.states, self.bundle.digest
        base_time = states.base_time(digest) or -FAR
        while (saved := states.newest_checkpoint(digest, ENGINE_VERSION)) and saved.time >= base_time:
            if (forecaster := self._restored(saved)) and self._take_events(forecaster):
                return forecaster
            states.drop_checkpoint(saved.time)
        return self._base()

    def _take_events(self, forecaster: Forecaster) -> bool:
        """Give a state the present events, and return whether those that it has already passed were right."""
        changed = set(forecaster.events).symmetric_difference(self._events)
        if changed:
            forecaster.set_events(self._events)
        return all(event.start >= _position(forecaster) for event in changed)

    def _base(self) -> Forecaster:
        forecaster = self._base_state()
        if _position(forecaster) == self.bundle.history_end:
            forecaster = self._with_late_dispatch(forecaster, _position(forecaster))
        self._take_events(forecaster)
        if self.bundle.format_version == 1:  # its 16 days of load show no floor, but a year of the record does
            times, loads = self._journal.load_before_dispatch(-FAR, _position(forecaster), suspects=False)
            if len(times):
                forecaster.recall_range(loads.min(), loads.max(), len(np.unique(times // DAY)))
        return forecaster

    def _with_late_dispatch(self, trained: Forecaster, end: int) -> Forecaster:
        """A dispatch may be reported after its days have gone into the training."""
        bundle, journal, start = self.bundle, self._journal, end - (REWIND_DAYS + 1) * DAY
        if not len((dispatch := journal.dispatch.between(start, end))[0]):
            return trained
        if (again := with_late_dispatch(bundle, *journal.readings(start, end, suspects=False), dispatch)) is bundle:
            return trained
        state = again.state
        if journal.states.base_time(bundle.digest):  # it has been handed the bands of the bundle before
            state = with_bands_of(again, bundle.model, state_from(trained.state(), bundle)[0])
        return Forecaster(bundle, self._engine, state=saved_state(bundle, state, bundle.events))

    def _base_state(self) -> Forecaster:
        """If the base state is damaged, a checkpoint takes its place."""
        states, digest = self._journal.states, self.bundle.digest
        while saved := states.base(digest):
            if forecaster := self._restored(saved):
                return forecaster
            states.drop_base(digest)
            states.drop_checkpoint(saved.time)
            states.promote_checkpoint_to_base(-FAR, saved.time)
        return Forecaster(self.bundle, self._engine)

    def _restored(self, saved: SavedState) -> Forecaster | None:
        try:
            if not saved.is_sound:
                raise BundleError("its checksum is wrong")
            return Forecaster(self.bundle, self._engine, state=saved.state)
        except BundleError as error:
            name = f"{self._journal.site}.checkpoint"
            self._health.event("checkpoint", f"a checkpoint was damaged ({error}): kept it as {name}.damaged")
            self._journal.store.keep_damaged(name, saved.state)
            return None

    def _keep_steps(self, forecaster: Forecaster) -> None:
        """Make the record's steps the engine's, as far back as the engine would remember any."""
        if (mark := forecaster.steps_mark) != self._kept_steps:
            steps, self._kept_steps = forecaster.steps, mark
            since = steps[0].time if steps else FAR
            if len(steps) < LISTED_STEPS:
                since = min(since, self.bundle.history_end or 0)
            self._journal.steps.replace_from(max(since, self._journal.first_reading() or 0), steps)

    def _advance(self, forecaster: Forecaster, weather_from: int, stop: int, *, is_live: bool = False) -> int:
        """Inputs go in at the point where they came, so the engine never learns with more than it had.

        Only the live engine's steps go into the record.
        """
        for known, run in self._journal.weather.runs(weather_from, stop, _position(forecaster), self.bundle.reach):
            self._observe(forecaster, known, is_live)
            if weather := run.only(*WEATHER_NAMES).columns:
                forecaster.set_weather(run.times, **weather)
            if inputs := run.only(*self.bundle.known).columns:
                forecaster.set_known(run.times, inputs)
        self._observe(forecaster, stop, is_live)
        return stop

    def _observe(self, forecaster: Forecaster, stop: int, is_live: bool) -> None:
        if (start := _position(forecaster)) >= stop:
            return
        journal = self._journal
        if stop - start == self.bundle.step and start >= journal.dispatch.until():
            load, learn = journal.reading_to_learn(start)  # as nearly always; arrays would cost more than the engine
            if self._recent:
                self._recent.follow(start, stop, [(start, load)])
            forecaster.observe(start, load, learn)
            if is_live:
                self._keep_steps(forecaster)
            return
        times, loads = journal.readings(start, stop, suspects=False)
        amounts, learned, per_day = journal.dispatched(times), journal.not_excluded(times), DAY // self.bundle.step
        if self._recent:
            self._recent.follow(start, stop, zip(times.tolist(), (loads + amounts).tolist(), strict=True))
        for day in (slice(first, first + per_day) for first in range(0, len(times), per_day)):
            _observe_with_dispatch(forecaster, times[day], np.where(learned[day], loads[day], np.nan), amounts[day])
            if is_live:
                self._keep_steps(forecaster)
        if _position(forecaster) < stop:
            forecaster.observe(stop - self.bundle.step, math.nan)


def _observe_with_dispatch(forecaster: Forecaster, times: Integers, loads: Reals, amounts: Reals) -> None:
    """Add the dispatch to the readings, except while the meter is dead or stuck. It would then seem to move again."""
    if not amounts.any():
        forecaster.observe_many(times, loads)
        return
    for time, load, amount in zip(times.tolist(), loads.tolist(), amounts.tolist(), strict=True):
        is_dead = time == forecaster.next_time and forecaster.condition in ("outage", "flat")
        forecaster.observe(time, load if is_dead else load + amount)


def keep_inherited_state(journal: Journal, bundle: Bundle, keep_days: int) -> None:
    """Make the checkpoint of a format-1 record its base state, if the record is too short to rebuild it.

    That format does not say whether readings have expired, or the daemon started late. We take them for expired if the
    record is as long as it may be, or lacks more than it has.
    """
    if journal.store.fault or not journal.states.take_inherited() or (closed := journal.closed_until) is None:
        return
    first, trained_until = journal.first_reading(), bundle.history_end
    held = closed - (first or 0)
    lacking = 0 if trained_until is None else (first or closed) - trained_until
    expired = held >= (keep_days - 1) * DAY or lacking > held >= FEWEST_DAYS * DAY
    if expired and (trained_until is None or lacking > 0):
        journal.states.promote_checkpoint_to_base(trained_until or 0, first or closed)


def _position(forecaster: Forecaster) -> int:
    return -FAR if forecaster.next_time is None else forecaster.next_time
