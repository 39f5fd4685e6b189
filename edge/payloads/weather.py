"""A weather service's message becomes series in standard units, and those become a value for each slot."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feedercast.edge.climate import Climate, is_fahrenheit
from feedercast.edge.payloads.document import ABSENT, KeyPath, at, objects, parse_json, records_at, shown, text_of
from feedercast.edge.payloads.limits import MAX_WEATHER_DAYS, PayloadError, check_size
from feedercast.edge.payloads.scalars import number_in, time_in
from feedercast.edge.payloads.weather_spec import Layout, QuantitySpec, WeatherSpec, layout_for
from feedercast.edge.slots import Floats, in_order, usual_spacing
from feedercast.edge.times import LONGEST_BRIDGE
from feedercast.edge.units import WEATHER_RANGES, WEATHER_UNITS, standard_weather, weather_unit
from feedercast.kernels.codes import DAY, HOUR, WEATHER_NAMES

LONGEST_PERIOD = 3 * HOUR  # the longest time that one value may average


@dataclass(frozen=True)
class WeatherSeries:
    issued: float  # Unix seconds; the time of arrival if the message does not say
    times: Floats  # the stamps as sent, rising
    values: Mapping[str, Floats]  # by weather name, in standard units; NaN is missing
    periods: Mapping[str, float]  # seconds that a value averages: before its stamp if negative, 0 for an instant
    notes: tuple[str, ...] = ()  # what was assumed or dropped, for the status
    fills_nulls: bool = True

    def refusal_in(self, climate: Climate, was_refused: bool = False) -> str | None:
        """Say why this cannot be the weather of a place with that climate, if so."""
        temperature = self.values.get("temperature", np.empty(0))
        if is_fahrenheit(self.times, temperature, climate, was_refused):
            mean = f"a mean temperature of {np.nanmean(temperature):.0f} °C cannot be, there and in this season"
            return f'{mean}: set units = {{ temperature = "F" }}, or "C" if it is true'
        return None

    def on_grid(self, step: int, phase: int = 0) -> tuple[NDArray[np.int64], dict[str, Floats]]:
        """Return the starts of the slots that it covers, and the weather in them. `phase` is any slot's start."""
        first = int(self.times[0] - LONGEST_PERIOD)
        slots = np.arange(first - (first - phase) % step, int(self.times[-1] + LONGEST_PERIOD), step, dtype=np.int64)
        values = {name: column for name, column in self.at(slots, step).items() if name in WEATHER_NAMES}
        known = np.any([~np.isnan(column) for column in values.values()], axis=0)
        return slots[known], {name: column[known] for name, column in values.items()}

    def at(self, slot_starts: ArrayLike, step: int) -> dict[str, Floats]:
        """Return each quantity in those slots, with NaN where the series does not reach."""
        starts = np.asarray(slot_starts, dtype=np.float64)
        return {name: self._in_slots(name, starts, step) for name in self.values}

    def _in_slots(self, name: str, starts: Floats, step: int) -> Floats:
        known = ~np.isnan(self.values[name]) | (not self.fills_nulls)
        if not known.any():
            return np.full(len(starts), np.nan)
        period = self.periods[name]
        times, values = self.times[known] + period / 2, self.values[name][known]
        # A mean belongs to the middle of its period, and is read at the slot's. An instant is read at the slot's
        # start, as a history's row is.
        wanted = starts + step / 2 if period else starts
        before = np.searchsorted(times, wanted, side="right") - 1
        since = wanted - np.append(times, -np.inf)[before]
        until = np.append(times, np.inf)[before + 1] - wanted
        reach = abs(period) / 2
        bridged = since + until <= LONGEST_BRIDGE
        nearest = values[np.clip(np.where(since <= until, before, before + 1), 0, len(times) - 1)]
        # A lone instant is an observation of the present: it stands for the slot that it falls in.
        alone = (until < step) & (len(self.times) == 1) & (period == 0)
        beside = np.where((np.minimum(since, until) <= reach) | alone, nearest, np.nan)
        return np.where(bridged, np.interp(wanted, times, values), beside)


def decode_weather(spec: WeatherSpec, payload: bytes, received: float) -> WeatherSeries:
    check_size(payload)
    series = weather_in(spec, parse_json(text_of(payload)), received)
    if series.times[-1] - series.times[0] > MAX_WEATHER_DAYS * DAY:
        raise PayloadError(f"the times in the message lie over {MAX_WEATHER_DAYS} days apart")
    return series


def weather_in(spec: WeatherSpec, document: Any, received: float) -> WeatherSeries:
    """Read the series in a parsed message."""
    layout = layout_for(spec, document)
    rows = rows_in(document, layout)
    zone = zone_in(document, layout) or spec.timezone
    stamps = stamps_in(rows, layout.time, zone, received)
    times = np.unique(np.asarray(stamps, dtype=np.float64))
    spacing = min(usual_spacing(times, HOUR), LONGEST_PERIOD)
    notes: list[str] = []
    values, periods = {}, {}
    for name, quantity in layout.quantities.items():
        _, sent = in_order(stamps, [number_in(found_at(row, quantity)) for row in rows])
        if not np.isnan(sent).all():
            values[name] = plausible(name, sent, unit_of(name, quantity, document, sent, notes), notes)
            periods[name] = quantity.side * (quantity.period or spacing)
    if all(np.isnan(column).all() for name, column in values.items() if name in WEATHER_NAMES):
        raise PayloadError("; ".join(notes) or "the message holds no weather: set preset, or the paths of its values")
    issued = at(document, layout.issued) if layout.issued else ABSENT
    issued = received if issued in (ABSENT, None) else time_in(issued, zone, received)
    return WeatherSeries(issued, times, values, periods, tuple(notes), layout.fills_nulls)


def rows_in(document: Any, layout: Layout) -> list[dict[str, Any]]:
    """Return one object for each step, whether the message has that or one list for each quantity."""
    table = at(document, layout.records)
    stamps = at(table, layout.time) if isinstance(table, dict) else None
    if not isinstance(stamps, list):
        return list(objects(records_at(document, layout.records)))
    rows: list[dict[str, Any]] = [{} for _ in stamps]
    for path in (layout.time, *(path for quantity in layout.quantities.values() for path in quantity.paths)):
        column = at(table, path)
        if column is ABSENT or column is None:
            continue
        if not isinstance(column, list) or len(column) != len(stamps):
            raise PayloadError(f"{'.'.join(path)} is not a list of {len(stamps)} values, one for each time")
        for row, value in zip(rows, column, strict=True):
            row[".".join(path)] = value
    return rows


def cell(row: dict[str, Any], path: KeyPath) -> Any:
    return row.get(".".join(path), at(row, path))


def found_at(row: dict[str, Any], quantity: QuantitySpec) -> Any:
    if quantity.sums:
        return sum_in(row, quantity.sums)
    return next((found for path in quantity.paths if (found := cell(row, path)) is not ABSENT), None)


def sum_in(row: dict[str, Any], terms: tuple[Mapping[KeyPath, float], ...]) -> float:
    """Each term is at the first of its paths that is there, times that path's factor; or else it is 0."""
    return sum(
        next((factor * number_in(at(row, path)) for path, factor in term.items() if at(row, path) is not ABSENT), 0.0)
        for term in terms
    )


def zone_in(document: Any, layout: Layout) -> tzinfo | None:
    """Open-Meteo's stamps look local, but all have one offset, even across a change of the clocks."""
    offset = at(document, layout.utc_offset) if layout.utc_offset else ABSENT
    if offset is ABSENT:
        return None
    if not abs(seconds := number_in(offset)) <= 18 * HOUR:
        raise PayloadError(f"the UTC offset is {shown(offset)}, not a number of seconds")
    return timezone(timedelta(seconds=seconds))


def stamps_in(rows: list[dict[str, Any]], path: KeyPath, zone: tzinfo | None, received: float) -> list[float]:
    if len(rows) == 1 and cell(rows[0], path) is ABSENT:
        return [received]
    times: list[float] = []
    for row in rows:
        # A local time that autumn repeats is read so that it continues the series.
        expected = 2 * times[-1] - times[-2] if len(times) > 1 else times[0] + HOUR if times else received
        times.append(time_in(cell(row, path), zone, expected))
    return times


def unit_of(name: str, quantity: QuantitySpec, document: Any, sent: Floats, notes: list[str]) -> str:
    declared = [unit for path in quantity.unit_paths if (unit := at(document, path)) is not ABSENT]
    if declared:
        unit = weather_unit(name, declared[0]) if isinstance(declared[0], str) else None
        if unit is None:
            raise PayloadError(f"unknown unit {shown(declared[0])} of {name}: set it under units")
        return unit
    if quantity.unit is None and name == "temperature" and np.nanmin(sent) > 170:
        notes.append("temperature was read as kelvin")
        return "K"
    return quantity.unit or next(iter(WEATHER_UNITS[name]))


def plausible(name: str, sent: Floats, unit: str, notes: list[str]) -> Floats:
    """Convert to the standard unit. A few impossible values are marks for "missing"; many mean a wrong unit."""
    values = standard_weather(name, sent, unit)
    low, high = WEATHER_RANGES[name]
    impossible = (values < low) | (values > high)
    if impossible.any():
        notes.append(f"{name} cannot be {sent[impossible][0]:g} {unit}: if the unit is another, set it under units")
    wrong_unit = np.sum(impossible & (sent > -99) & (sent != 9999)) > max(1, 0.1 * len(sent))
    return np.where(impossible | wrong_unit, np.nan, values)
