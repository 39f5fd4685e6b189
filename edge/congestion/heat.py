"""Follow a transformer's temperatures with the readings, and run them over a forecast's scenarios.

`kernels/heat` has the arithmetic.
"""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feedercast.edge.bundle import Bundle
from feedercast.edge.congestion.transformer import TransformerSpec, transformer_in
from feedercast.edge.congestion.windows import CONFIDENCE
from feedercast.edge.errors import DataError
from feedercast.edge.forecasting.distribution import SPAN_LEVELS, Distribution, checked_levels, places_of
from feedercast.edge.forecasting.engines import heat_arithmetic
from feedercast.edge.forecasting.forecast import SPAN_NAMES, Forecast, slots_between
from feedercast.edge.forecasting.forecaster import one_for_each, slots_of
from feedercast.edge.messages.heat import DayHeat, HeatCurves, HeatNow
from feedercast.edge.times import Time, iso
from feedercast.edge.units import WEATHER_RANGES
from feedercast.kernels.codes import DAY, HEAT_RESERVE, HOUR, KNOT_LEVELS, MEDIAN, STALE_HOURS
from feedercast.kernels.layout import HEAT, SCENARIO_ROWS, SCENARIOS, Reals

WARM_UP = 2 * DAY  # after this long, the temperatures no longer depend on where they began
FAR_COOLER = 25.0  # K; about half of a usual rise at the rated load
SAVED = np.dtype([("next_time", "<i8"), ("since", "<i8"), ("heat", HEAT)])
BY_SLOT = ("hot_spots", "top_oils", "ageing", "air", "lacks_air", "allowed_knots", "ceilings")


class Overheat(NamedTuple):
    """This past slot ended beyond a limit of temperature."""

    time: int
    hot_spot: float
    top_oil: float


@dataclass(frozen=True, eq=False)
class HeatForecast:
    """This describes each slot of a forecast if nothing is bought. Temperatures are in °C, at the slot's end."""

    origin: int
    step: int
    confidence: float
    now: HeatNow  # where the whole forecast began
    overheats: tuple[Overheat, ...]  # in the day before that
    lacks_oil: bool  # the sensor of the top oil has given no usable reading of late
    oil_offset: float  # K by which that sensor has run hotter than the model without its enclosure
    description: dict[str, Any] = field(repr=False)
    assumed: list[str] = field(repr=False)
    hot_spots: Reals = field(repr=False)  # [slots, SCENARIOS]
    top_oils: Reals = field(repr=False)
    ageing: Reals = field(repr=False)  # the hours of life that each slot is expected to use
    air: Reals = field(repr=False)
    lacks_air: NDArray[np.bool_] = field(repr=False)
    allowed_knots: Reals = field(repr=False)  # [slots, KNOT_LEVELS] the allowed load at each of those confidences
    ceilings: Reals = field(repr=False)  # the load that every slot may rise to, all at once, at this confidence
    over: Callable[[Forecast], "HeatForecast"] = field(repr=False)  # runs the transformer over another forecast

    def __getitem__(self, slots: slice) -> "HeatForecast":
        cut: dict[str, Any] = {name: getattr(self, name)[slots] for name in BY_SLOT}
        return replace(self, origin=self.origin + self.step * (slots.start or 0), **cut)

    def between(self, start: Time, end: Time) -> "HeatForecast":
        """Return the slots that start from `start` and before `end`."""
        return self[slots_between(self.origin, self.step, len(self.air), start, end)]

    def hot_spot(self, level: ArrayLike = 0.5) -> Reals:
        """Return each slot's hot spot at any level between 0 and 1."""
        return scenario_quantiles(self.hot_spots, level)

    def top_oil(self, level: ArrayLike = 0.5) -> Reals:
        return scenario_quantiles(self.top_oils, level)

    def hottest(self, levels: ArrayLike = SPAN_LEVELS) -> Reals:
        """Return quantiles of the highest hot spot that any of these slots will have."""
        return scenario_quantiles(self.hot_spots.max(axis=0), levels)

    @property
    def chance(self) -> float:
        """Return the chance that the hot spot passes its limit in any of these slots."""
        return float(np.mean(self.hot_spots.max(axis=0) > self.now.hot_spot_limit))

    @property
    def ageing_hours(self) -> float:
        return float(self.ageing.sum())

    @property
    def allowed(self) -> Reals:
        """Return the load that each slot may carry in either direction, if those before it keep to theirs."""
        return Distribution(self.allowed_knots, np.empty(0), self.step).quantile(self.confidence)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Say in words what the forecast had to do without."""
        doubts = []
        if count := np.count_nonzero(self.lacks_air):
            hot_day = f"a hot day of {self.description['hot_day']:g} °C is assumed"
            doubts.append(f"the air's temperature is missing for {count} of {len(self.air)} slots, so {hot_day}")
        if self.lacks_oil:
            doubts.append("the top oil's readings are missing, stuck or implausible, so the model stands in")
        if self.oil_offset < -FAR_COOLER:
            doubts.append("the top oil reads far cooler than this transformer should run: check its sensor and rating")
        return tuple(doubts)

    def summary(self) -> DayHeat:
        low, middle, high = self.hottest().round(2).tolist()
        return DayHeat(low, middle, high, round(self.chance, 3), float(f"{self.ageing_hours:.4g}"))

    def curves(self) -> HeatCurves:
        hot_spot, top_oil = (
            dict(zip(SPAN_NAMES, read(SPAN_LEVELS).T.round(2).tolist(), strict=True))
            for read in (self.hot_spot, self.top_oil)
        )
        chances = np.mean(self.hot_spots > self.now.hot_spot_limit, axis=1).round(3).tolist()
        return HeatCurves(hot_spot, top_oil, chances, self.air.round(2).tolist(), self.description, self.assumed)


class Transformer:
    """Follow a site's readings with its transformer's temperatures, and run them over a forecast.

    transformer = Transformer(bundle, rating="630 kVA", cooling="distribution")
    transformer.observe(times, loads, air=degrees)
    transformer.forecast(forecaster.forecast(), air=degrees_ahead).hottest()
    """

    def __init__(
        self, bundle: Bundle, spec: TransformerSpec | None = None, /, *, state: bytes | None = None, **keys: Any
    ) -> None:
        """`keys` are those of a site's `transformer`, and its `volts`, `phases` and `power_factor`."""
        self._spec = spec or transformer_in(keys)
        self._constants = self._spec.constants(bundle.unit)
        self._bundle = bundle
        self._heat = np.zeros(1, HEAT)
        self._overheats: list[Overheat] = []
        self._oil_until: int | None = None  # the end of the last slot whose top oil counted; None without a sensor
        self.next_time: int | None = None  # the first slot not yet observed
        self._since = 0
        if state is not None:
            if len(state) != SAVED.itemsize + 4 or state[-4:] != _checksum(state[:-4]):
                raise DataError("the transformer's saved state is damaged: start it again, and give it two days' load")
            saved = np.frombuffer(state, SAVED, 1)
            self.next_time, self._since = int(saved["next_time"][0]) or None, int(saved["since"][0])
            self._heat[:] = saved["heat"]

    @property
    def now(self) -> HeatNow:
        """Return the transformer's state after the last slot that it has observed."""
        heat, constants = self._heat[0], self._constants
        degrees = heat["hot_spot"], heat["top_oil"], constants["hot_spot_limit"], constants["top_oil_limit"]
        hot_spot, top_oil, hot_spot_limit, top_oil_limit = (round(float(each), 2) for each in degrees)
        return HeatNow(hot_spot, top_oil, hot_spot_limit, top_oil_limit, float(heat["aged_hours"]), self._since)

    def state(self) -> bytes:
        saved = np.array([(self.next_time or 0, self._since, self._heat[0])], SAVED).tobytes()
        return saved + _checksum(saved)

    def observe(
        self, times: ArrayLike, loads: ArrayLike, air: ArrayLike | None = None, top_oil: ArrayLike | None = None
    ) -> tuple[Reals, Reals]:
        """Take in what was measured in rising slots, and return their hot spots and top oils.

        NaN is missing, and so is a slot that is left out.
        """
        bundle, slots = self._bundle, slots_of(self._bundle, times)
        if not len(slots):
            return np.empty(0), np.empty(0)
        starts = slots * bundle.step + bundle.phase
        first = self.next_time or int(starts[0])
        if starts[0] < first or np.any(slots[1:] <= slots[:-1]):
            raise DataError(f"the transformer's times must rise, from {iso(first)} on: sort them, and drop repeats")
        every, places = np.arange(first, starts[-1] + 1, bundle.step), (starts - first) // bundle.step
        table = np.full((4, len(every)), np.nan)
        for row, (name, values) in enumerate({"loads": loads, "air": air, "top_oil": top_oil}.items()):
            if values is not None:
                table[row, places] = one_for_each(slots, values, name)
        (read, air, oils, spots), measured = table, table[2].copy()
        given = read, bundle.profile(every), _plausible(air), oils, spots
        heat_arithmetic().follow_readings(self._constants, self._heat[0], HOUR // bundle.step, *given)

        self.next_time, self._since = int(every[-1]) + bundle.step, self._since or first
        if top_oil is not None:
            self._oil_until = int(every[oils == measured].max(initial=self._oil_until or 0))
        is_hot = (spots > self._constants["hot_spot_limit"]) | (oils > self._constants["top_oil_limit"])
        is_hot &= np.isfinite(read) | (oils == measured)  # a guess is no overload
        hot = map(Overheat, *(column[is_hot].tolist() for column in (every, spots, oils)))
        self._overheats = [each for each in (*self._overheats, *hot) if each.time >= self.next_time - DAY]
        return spots[places], oils[places]

    def forecast(
        self,
        forecast: Forecast,
        air: ArrayLike | None = None,
        confidence: float = CONFIDENCE,
        dispatch: Reals | None = None,
    ) -> HeatForecast:
        """Run the temperatures over a whole forecast, with the air of each of its slots. This changes nothing.

        A dispatch counts where it adds to the transformer's load. Relief is left to the verdict, as for any limit.
        """
        bundle, kernels, constants = self._bundle, heat_arithmetic(), self._constants
        origin, slots, per_hour = forecast.origin, len(forecast.load), HOUR // bundle.step
        checked_levels(confidence)
        if origin < (self.next_time or 0):
            raise DataError(f"the transformer has observed {iso(origin)} already: forecast from a later origin")
        start = self
        if origin != self.next_time:
            start = Transformer(bundle, self._spec, state=self.state())
            start.observe([origin - bundle.step], [np.nan])
        degrees = np.full(slots, np.nan) if air is None else _plausible(one_for_each(forecast.times, air, "air"))
        knots = _with_added_load(forecast.distribution.knots, dispatch)
        (hot_spots, top_oils), ageing = np.empty((2, slots, SCENARIOS)), np.empty(slots)
        played = forecast.distribution.correlations, degrees, 0, np.empty((SCENARIO_ROWS, SCENARIOS))
        kernels.play_heat(constants, start._heat[0], per_hour, knots, *played, hot_spots, top_oils, ageing)

        allowed, margins = start._allowed(origin, knots, degrees, hot_spots, (*KNOT_LEVELS, confidence))
        kernels.fill_load_ceilings(
            constants, start._heat[0], per_hour, knots, confidence, allowed[-1], ceilings := margins[-1]
        )

        return HeatForecast(
            origin=origin,
            step=bundle.step,
            confidence=confidence,
            now=start.now,
            overheats=tuple(each for each in self._overheats if each.time >= origin - DAY),
            lacks_oil=self._oil_until is not None and self._oil_until < origin - STALE_HOURS * HOUR - bundle.step,
            oil_offset=float(start._heat[0]["offset"] + constants["enclosure"]),
            description=self._spec.described(bundle.unit),
            assumed=self._spec.assumed(bundle.unit),
            hot_spots=hot_spots,
            top_oils=top_oils,
            ageing=ageing,
            air=np.where(np.isnan(degrees), constants["hot_day"], degrees),
            lacks_air=np.isnan(degrees),
            allowed_knots=np.ascontiguousarray(allowed[:-1].T),
            ceilings=ceilings,
            over=partial(start.forecast, air=degrees, confidence=confidence, dispatch=dispatch),
        )

    def _allowed(
        self, origin: int, knots: Reals, air: Reals, hot_spots: Reals, levels: tuple[float, ...]
    ) -> tuple[Reals, Reals]:
        """Return the allowed loads and their margins, by level and slot. See `kernels/heat/allowed.py`."""
        fill = partial(heat_arithmetic().fill_allowed_loads, self._constants)
        limit, per_hour = float(self._constants["hot_spot_limit"]), HOUR // self._bundle.step
        paths, found = [self._heat.copy() for _ in levels], np.empty((3, len(levels), len(knots)))
        for day in _days(self._bundle, origin, len(knots)):
            for row, hottest in enumerate(scenario_quantiles(hot_spots[day].max(axis=0), levels).tolist()):
                given, filled = (per_hour, knots[day], air[day], levels[row]), found[:, row, day]
                if hottest > limit:
                    fill(paths[row].copy()[0], *given, hottest, *filled)
                    cooled = (hot_spots[day] - filled[2][:, None]).max(axis=0)
                    hottest += max(float(scenario_quantiles(cooled, levels[row])) - limit, 0.0) + HEAT_RESERVE
                fill(paths[row][0], *given, hottest, *filled)
        return found[0], found[1]


def scenario_quantiles(values: Reals, levels: ArrayLike) -> Reals:
    """Return quantiles along the last axis."""
    places = places_of(checked_levels(levels)).clip(0, SCENARIOS - 1)
    lower, ranked = np.minimum(places.astype(int), SCENARIOS - 2), np.sort(values)
    return np.asarray(ranked[..., lower] + (places - lower) * (ranked[..., lower + 1] - ranked[..., lower]))


def _days(bundle: Bundle, origin: int, slots: int) -> Iterator[slice]:
    first = 0
    while first < slots:
        stop = (bundle.next_day_start(origin + first * bundle.step) - origin) // bundle.step
        yield slice(first, stop)
        first = stop


def _with_added_load(knots: Reals, dispatch: Reals | None) -> Reals:
    if dispatch is None:
        return knots
    adds = np.abs(knots[:, MEDIAN] - dispatch) > np.abs(knots[:, MEDIAN])
    return np.asarray(knots - (adds * dispatch)[:, None])


def _plausible(air: Reals) -> Reals:
    lowest, highest = WEATHER_RANGES["temperature"]
    return np.where((air >= lowest) & (air <= highest), air, np.nan)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
