"""Read a table's weather in standard units, and put it into the history's slots."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.payloads.weather import WeatherSeries
from feedercast.edge.slots import Floats, in_order, slot_means, usual_spacing
from feedercast.edge.units import WEATHER_RANGES, WEATHER_UNITS, standard_weather, weather_unit
from feedercast.kernels.codes import HOUR, WEATHER_NAMES
from feedercast.tools.reading.columns.cells import Cells
from feedercast.tools.reading.columns.labels import label_of, weather_named
from feedercast.tools.reading.columns.numbers import numbers_in
from feedercast.tools.reading.inputs.climate import doubt_about
from feedercast.tools.reading.load.grid import blockwise
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.wording.notes import counted, listed, quoted

SUMS = ("mm", "in", "Wh/m2", "kWh/m2", "J/m2", "kJ/m2", "MJ/m2", "J/cm2")  # of a row's interval, however long
SCALED = re.compile(r"(?i)(?:(0[.,]0*1)|(tenths?)(?: of)?)?\s*(.*)")  # "0.1 C" or "tenths of C"


@dataclass(frozen=True)
class WeatherColumn:
    """These are the known values of one weather quantity, in its standard unit and in order of time."""

    name: str
    times: Floats
    values: Floats
    is_mean: bool = False  # of the interval that starts at its time; else the value at that time

    def in_slots(self, slots: Floats, step: int) -> Floats:
        """Finer values are averaged, and coarser ones interpolated as the daemon does with a forecast."""
        spacing = usual_spacing(self.times, step)
        if spacing < step or (spacing == step and not np.any((self.times - slots[0]) % step)):
            return blockwise(
                self.times,
                slots,
                lambda rows, own: slot_means(self.times[rows], self.values[rows], "power", own, step, step),
            )
        series = WeatherSeries(0, self.times, {self.name: self.values}, {self.name: spacing if self.is_mean else 0})
        return series.at(slots, step)[self.name]


Weather = dict[str, WeatherColumn]
ColumnsOfWeather = dict[str, tuple[str, tuple[float, str] | None]]


def weather_on_slots(weather: Weather, slots: Floats, step: int) -> dict[str, Floats]:
    return {name: quantity.in_slots(slots, step) for name, quantity in weather.items()}


def by_time(times: Floats, by_row: Mapping[str, Floats]) -> Weather:
    """Sort each quantity's known values by time. Of several for one time, the last counts."""
    weather = {}
    for name, values in by_row.items():
        known = ~np.isnan(values)
        rows = times[known], values[known]
        weather[name] = WeatherColumn(name, *in_order(*rows) if np.any(np.diff(rows[0]) <= 0) else rows)
    return weather


def weather_in(
    cells: Cells, times: Floats, columns: ColumnsOfWeather, options: ReadOptions, notes: list[str]
) -> dict[str, Floats]:
    """Give each quantity in its standard unit, row for row. NaN is missing."""
    weather, in_fahrenheit = {}, False
    for name, (column, given) in columns.items():
        values = numbers_in(cells, column, options, notes)
        known = np.isfinite(values) & np.isfinite(times)
        if not known.any():
            notes.append(f"{quoted(column)} is empty")
            continue
        stamps, values = times[known], values[known]
        if name == "humidity" and np.median(values) == 0:
            cure = "name the right column with --weather-columns humidity=COLUMN, or leave it out with humidity="
            raise DataError(f"{cells.name}: {quoted(column)} is mostly 0, which no humidity is: {cure}")
        factor, unit = given or weather_unit_of(cells, name, column, values, in_fahrenheit)
        in_fahrenheit |= unit == "F"
        notes.append(f"{name} is in {quoted(column)}, in {'' if factor == 1 else f'{factor:g} '}{unit}")
        factor *= HOUR / usual_spacing(np.sort(stamps), HOUR) if unit in SUMS else 1
        valid = within_range(cells, name, column, values := standard_weather(name, values * factor, unit), notes)
        weather[name] = np.full(len(times), np.nan)
        weather[name][known] = np.where(valid, values, np.nan)
        if not given and (doubt := doubt_about(name, stamps[valid], values[valid], options.timezone)):
            partly = "if only some rows are in another unit, convert them, and else "
            raise unit_error(cells, name, column, f"is hardly in {unit}, since {doubt}", partly)
    return weather


def weather_columns(cells: Cells, used: Collection[str], given: str | None) -> ColumnsOfWeather:
    """Find each quantity's column, and its unit if the user gave one."""
    chosen = {}
    for item in re.split(r",(?=[^,=]+=)", given) if given else ():
        name, _, column = (part.strip() for part in item.partition("="))
        if name not in WEATHER_NAMES:
            raise ConfigError(f"--weather-columns names {quoted(name)}: use {', '.join(WEATHER_NAMES)}")
        start, colon, spelled = column.rpartition(":")
        unit = unit_spelled(name, spelled) if colon else None
        if colon and unit is None and column not in cells.table:
            raise ConfigError(
                f"--weather-columns gives {name} in {quoted(spelled)}: use {', '.join(WEATHER_UNITS[name])}"
            )
        chosen[name] = (column and cells.column(start if unit else column, "--weather-columns"), unit)
    taken = {*used, *(column for column, _ in chosen.values())}
    quantities = {column: weather_named(column) for column in cells.table.columns if column not in taken}
    for name in (name for name in WEATHER_NAMES if name not in chosen):
        found = [column for column, quantity in quantities.items() if quantity == name]
        found = [column for column in found if label_of(column).key == name] or found
        if len(found) > 1:
            raise DataError(
                f"{cells.name}: {listed(found)} may each be the {name}: add --weather-columns {name}=COLUMN"
            )
        chosen[name] = (found[0] if found else "", None)
    return {name: chosen[name] for name in WEATHER_NAMES if chosen[name][0]}


def unit_spelled(name: str, text: str) -> tuple[float, str] | None:
    """Read a unit, and the part of it that a value of 1 stands for."""
    (part, tenths, rest), *_ = SCALED.findall(text)
    unit = weather_unit(name, rest)
    return (0.1 if tenths else float(part.replace(",", ".") or 1), unit) if unit else None


def weather_unit_of(cells: Cells, name: str, column: str, values: Floats, in_fahrenheit: bool) -> tuple[float, str]:
    """Take the unit in the column's name, or the only one in which such values occur, or else the standard one."""
    label = label_of(column)
    if unit := unit_spelled(name, label.unit or label.remark or ""):
        return unit
    if label.unit or (label.remark and re.search(r"/|°|deg|bft|0[.,]1", label.remark.lower())):
        raise unit_error(cells, name, column, "has an unknown unit")
    if any(re.search(rf"(?<![\w/]){re.escape(column)}(?![\w/])[^;]*?\b(0\.1|tenths)\b", line) for line in cells.title):
        raise unit_error(cells, name, column, "is in tenths, says the title")
    if in_fahrenheit and name in ("wind", "rain") and values.any():
        raise unit_error(cells, name, column, "names no unit, and beside Fahrenheit it is seldom metric")
    if name == "temperature":
        middle, high = np.quantile(values[:: 1 + len(values) // 5000], [0.5, 0.98])
        if 200 < middle < 330 and high < 335:
            return 1, "K"
        if WEATHER_RANGES[name][1] < high < 135 and np.mean(values > WEATHER_RANGES[name][1]) > 0.02:
            return 1, "F"
    return 1, "fraction" if name == "humidity" and 0 < values.max() <= 1.05 else next(iter(WEATHER_UNITS[name]))


def unit_error(cells: Cells, name: str, column: str, cause: str, first_cure: str = "") -> DataError:
    units = list(WEATHER_UNITS[name])
    return DataError(
        f"{cells.name}: in {quoted(column)}, the {name} {cause}: {first_cure}"
        f"add --weather-columns {quoted(f'{name}={column}:UNIT')} "
        f"with one of {', '.join(units)}, or 0.1{units[0]} for tenths; or {name}= to leave it out"
    )


def within_range(cells: Cells, name: str, column: str, values: Floats, notes: list[str]) -> NDArray[np.bool_]:
    """One impossible value, however often, is a mark for "missing". Many different ones mean another unit."""
    low, high = WEATHER_RANGES[name]
    valid = (values >= low) & (values <= high)
    if valid.all():
        return valid
    odd = values[~valid]
    if not valid.any() or (len(odd) > 0.1 * len(values) and len(np.unique(odd)) > 3):
        raise unit_error(cells, name, column, f"cannot be {odd[0]:g}")
    notes.append(f"{counted(len(odd), 'value')} of {name} cannot be, such as {odd[0]:g}: taken as missing")
    return valid


def joined_weather(parts: Sequence[Weather]) -> Weather:
    """Join each quantity from all files that have it. Where they overlap, the later in the list counts."""
    weather: Weather = {}
    for name in WEATHER_NAMES:
        if found := [(part[name].times, part[name].values) for part in parts if name in part]:
            times, values = np.hstack(found) if len(found) > 1 else found[0]
            weather |= by_time(times, {name: values})
    return weather
