"""The forecaster runs a site's bundle on an engine."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.saved_state import saved_state, state_from
from feedercast.edge.bundle.upgrades.convert import count_as_watched
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.forecasting.distribution import Distribution
from feedercast.edge.forecasting.engines import make_engine
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.plans import event_effects, stated_effects, untried_inputs
from feedercast.edge.forecasting.sparse import bridged, held
from feedercast.edge.forecasting.steps import Step, recent_steps
from feedercast.edge.forecasting.transfers import awaited_transfers, engine_events
from feedercast.edge.times import Time, seconds_of
from feedercast.kernels.codes import DAY, HOUR, LAST_TIME, NEVER, WEATHER_NAMES, Condition, Fallback
from feedercast.kernels.layout import CLOCK, EVENT, Integers, Reals
from feedercast.kernels.sizes import state_in

ENGINE_VERSION = 4  # rises when the same readings would lead to another state, so that old checkpoints are rebuilt
NEXT, GOOD_UNTIL, READINGS, CONDITION, STEP_SINCE = map(
    (CLOCK.names or ()).index, ("next", "good_until", "readings", "condition", "step_since")
)
OUTAGE = Condition.OUTAGE.value


class Forecaster:
    """Learn from each slot's mean load, and forecast from any origin.

    Times are Unix seconds or datetimes with a zone, and name the start of a slot. Not safe to share between threads.

        forecaster = Forecaster(load_bundle("site.fcb"))
        forecaster.set_weather(times, temperature=degrees)
        forecaster.observe(forecaster.next_time, 412.7)
        forecaster.forecast(hours=24).load
    """

    def __init__(self, bundle: Bundle, engine: str = "auto", state: bytes | None = None) -> None:
        """`engine` is "auto", "c" or "numba". `state` resumes from what `state()` gave, under either engine."""
        self.bundle = bundle
        buffer, events = (bundle.state, bundle.events) if state is None else state_from(bytes(state), bundle)
        self._buffer = bytearray(buffer)
        self._clock = memoryview(self._buffer)[: CLOCK.itemsize].cast("q")
        sections = state_in(bundle.model, self._buffer)
        self._steps, self._inputs = sections.steps, sections.inputs
        self._engine = make_engine(engine, bundle, self._buffer)
        self.engine = self._engine.name
        self.set_events(events)

    @property
    def next_time(self) -> int | None:
        """Return the first slot not yet observed, or None while a cold bundle has been given nothing."""
        return self.bundle.time_of(self._clock[NEXT])

    @property
    def condition(self) -> str:
        """Return the last slot's condition: ok, missing, spike, flat or outage. Only ok is learned from."""
        return CONDITION_NAMES[self._clock[CONDITION]]

    @property
    def events(self) -> tuple[Event, ...]:
        """Return the events. At first they are those of the training that had not ended by then."""
        return self._events

    @property
    def steps(self) -> tuple[Step, ...]:
        """Return the load's last few steps, however old they are. A forecast has those of the last week."""
        return recent_steps(self._steps, self.bundle, 0)

    @property
    def steps_mark(self) -> bytes:
        """Return bytes that change whenever `steps` does, and are much quicker to get."""
        return self._steps.tobytes()

    def observe(self, time: Time, load: float, learn: bool = True) -> None:
        """Take in one slot, at `next_time` or later. NaN, or `learn=False`, passes over it as missing."""
        slot = slot_of(self.bundle, time)
        self._require_ahead(slot)
        self._engine.observe(slot, float(load) if learn and load is not None else math.nan)

    def observe_many(self, times: ArrayLike, loads: ArrayLike, learn: bool | ArrayLike = True) -> None:
        """Take in many slots at rising times. `learn` is one flag, or one for each."""
        slots = slots_of(self.bundle, times)
        values = np.where(learn, one_for_each(slots, loads, "loads"), math.nan)
        if np.any(slots[1:] <= slots[:-1]):
            raise DataError("the times must rise: sort them, and drop repeats")
        if len(slots):
            self._require_ahead(slots[0])
            self._engine.observe_many(slots, values)

    def set_weather(self, times: ArrayLike, **weather: ArrayLike) -> None:
        """Give temperature (°C), radiation (W/m²), wind (m/s), humidity (%) or rain (mm/h) for slots not yet observed.

        Slots left out between times a few hours apart are interpolated. NaN and impossible values leave a slot as it
        was. Weather that the bundle was not trained on is ignored. Only a week from `next_time` is kept, or more for
        a longer horizon: after a longer gap, first observe the slot before the origin as NaN.
        """
        if unknown := [name for name in weather if name not in WEATHER_NAMES]:
            raise DataError(f"unknown weather {unknown[0]!r}: use {', '.join(WEATHER_NAMES)}")
        self._engine.set_inputs(*bridged(*self._table(times, weather), self.bundle.step))

    def set_known(self, times: ArrayLike, values: Mapping[str, ArrayLike] | None = None, /, **named: ArrayLike) -> None:
        """Give the inputs of `bundle.known`, by keyword or in a mapping such as a DataFrame; as for `set_weather`.

        A value holds until the next time, and the last one for the shortest distance between two times.
        """
        given = {**({} if values is None else values), **named}
        if unknown := [name for name in given if name not in self.bundle.known]:
            cure = f"use {', '.join(self.bundle.known)}" if self.bundle.known else "train with --known"
            raise DataError(f"the bundle has no known input {unknown[0]!r}: {cure}")
        ring = self.bundle.reach // self.bundle.step
        self._engine.set_inputs(*held(*self._table(times, given), self._clock[NEXT], ring))

    def set_events(self, events: Iterable[Event | Sequence[Any]]) -> None:
        """Make these the events, in place of `events`. They count for the slots that are not observed yet."""
        self._events = checked_events(events)
        self._to_come = [each for each in engine_events(self._events, self.bundle) if each.end > (self.next_time or 0)]
        rows = [(event.start, event.end, event.key, event.add, event.share, 0) for event in self._to_come]
        self._engine.set_events(np.array(rows, EVENT))

    def forecast(self, origin: Time | None = None, hours: float = 24) -> Forecast:
        """Forecast from `origin`, by default `next_time`. This changes nothing."""
        if not 0 < hours <= self.bundle.horizon_hours:
            cure = "for more, train with --days-ahead, up to 7"
            raise ConfigError(f"cannot forecast {hours} hours: the horizon ends at {self.bundle.horizon_hours}; {cure}")
        slots, first = math.ceil(round(hours * HOUR) / self.bundle.step) or 1, self._clock[NEXT]
        if origin is None and first == NEVER:
            raise DataError("this cold bundle has seen no reading yet, so its forecast needs an origin")
        reads_nothing = self._reads_nothing()
        if origin is None or (wanted := slot_of(self.bundle, origin)) == first:
            return self._forecast(slots, reads_nothing)
        self._require_ahead(wanted)
        before = bytes(self._buffer)
        try:
            self._engine.observe(wanted - 1, math.nan)
            return self._forecast(slots, reads_nothing)
        finally:
            self._buffer[:] = before

    def state(self) -> bytes:
        """Return all that has been learned and given since the bundle, with a checksum."""
        return saved_state(self.bundle, self._buffer, self._events)

    def recall_range(self, lowest: float, highest: float, days: int) -> None:
        """Give a state of format 1 the load's range from the daemon's record, which may go further back."""
        count_as_watched(self.bundle.model, self._buffer, lowest, highest, days)

    def _reads_nothing(self) -> bool:
        """An outage is an open step to nothing, which a missing reading does not end."""
        if self._clock[STEP_SINCE] == NEVER or self._clock[CONDITION] == OUTAGE:
            return self._clock[CONDITION] == OUTAGE
        return bool(state_in(self.bundle.model, self._buffer).step["share"] == -1)

    def _forecast(self, slots: int, reads_nothing: bool) -> Forecast:
        fallback, work = self._engine.forecast(slots)
        bundle, good_until = self.bundle, self._clock[GOOD_UNTIL]
        origin, events, known, unknown = self._clock[NEXT] * bundle.step + bundle.phase, self._events, {}, {}
        for number, name in enumerate(bundle.known):
            known[name] = work.known_parts[:slots, number].copy()
            unknown[name] = work.unknown_inputs[:slots] // 2**number % 2
        # A step's week does not run out during a transfer, since the step may have been its early start.
        first_given = min([origin, *(each.start for each in self._to_come if each.fed_from and each.end > origin)])
        forecast = Forecast(
            origin=origin,
            step=bundle.step,
            load=work.load[:slots].copy(),
            fallback=FALLBACK_NAMES[fallback],
            last_reading=None if good_until == NEVER else (good_until - 1) * bundle.step + bundle.phase,
            days_learned=self._clock[READINGS] * bundle.step / DAY,
            distribution=Distribution(work.knots[:slots].copy(), work.correlations.copy(), bundle.step),
            unknown_weather=work.unknown_weather[:slots].copy(),
            bank_names=bundle.bank_names,
            bank_parts=work.bank_parts[:slots].copy(),
            bank_weights=work.weights[:slots].copy(),
            blocks=work.block_parts[:slots].copy(),
            known_effects=known,
            unknown_inputs=unknown,
            event_effects={},
            steps=recent_steps(self._steps, bundle, first_given),
            reads_nothing=reads_nothing,
        )
        if known:
            forecast.untried_inputs = untried_inputs(bundle, forecast, self._inputs)
        if events:
            forecast.event_effects = event_effects(self._to_come, work.event_parts[:slots])
            forecast.planned_effects = stated_effects(self._to_come, forecast)
            forecast.transfer_doubts = awaited_transfers(events, origin, forecast.end)
        return forecast

    def _table(self, times: ArrayLike, given: Mapping[str, ArrayLike]) -> tuple[Integers, Reals]:
        """Return the slots, and their values in a column for each of the model's inputs."""
        slots, model = slots_of(self.bundle, times), self.bundle.model
        weather = model.inputs["kind"][: model.input_count - model.known_count]
        names = [*(WEATHER_NAMES[kind] for kind in weather), *self.bundle.known]
        values = np.full((len(slots), len(names)), math.nan)
        for name, series in given.items():
            column = one_for_each(slots, series, name)
            if name in names:
                values[:, names.index(name)] = column
        return slots, values

    def _require_ahead(self, slot: int) -> None:
        if slot < self._clock[NEXT]:
            raise DataError(f"the time {self.bundle.time_of(slot)} has been observed: the next is {self.next_time}")


CONDITION_NAMES = {each.value: each.name.lower() for each in Condition}
FALLBACK_NAMES = {step.value: step.name.lower().replace("_", "-") for step in Fallback}


def slot_of(bundle: Bundle, time: Time) -> int:
    seconds = seconds_of(time)
    if not bundle.step <= seconds < LAST_TIME:
        raise DataError(f"the time {time} is out of range: give Unix seconds, not milliseconds")
    slot, remainder = divmod(seconds - bundle.phase, bundle.step)
    if remainder:
        raise DataError(f"the time {time} is not the start of a {bundle.step // 60}-minute slot")
    return int(slot)


def slots_of(bundle: Bundle, times: ArrayLike) -> Integers:
    seconds = np.atleast_1d(times)
    if seconds.dtype.kind == "M":  # numpy's datetimes are UTC, but pandas' come this way only if they have no zone
        if hasattr(times, "to_numpy"):
            raise DataError("the times have no time zone: give them one with tz_localize")
        seconds = seconds.astype("datetime64[s]").astype(np.int64)
    elif seconds.dtype.kind == "O":
        seconds = np.array([seconds_of(time) for time in seconds])
    step, phase = bundle.step, bundle.phase
    with np.errstate(invalid="ignore"):
        wrong = ~((seconds >= step) & (seconds < LAST_TIME)) | ((seconds - phase) % step != 0)
    if wrong.any():
        slot_of(bundle, seconds[wrong][0])
    return np.asarray((seconds - phase) // step, np.int64).ravel()


def one_for_each(slots: Integers, values: ArrayLike, name: str) -> Any:
    array = np.atleast_1d(np.asarray(values, float))
    if array.shape != slots.shape:
        raise DataError(f"{len(slots)} times but {array.size} values of {name}: give one for each")
    return array
