"""Hold a load history as plain arrays, and feed it to a forecaster."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.kernels.codes import DAY, HOUR, WEATHER_NAMES
from feedercast.kernels.layout import Integers, Reals
from feedercast.tools.reading.inputs.archive import Archive


@dataclass(frozen=True, eq=False)
class Series:
    """A series has its slots in order of time, with NaN for what is missing."""

    step: int
    phase: int
    times: Integers
    load: Reals
    weather: dict[str, Reals]
    known: dict[str, Reals] = field(default_factory=dict)  # the other inputs that are known ahead
    # Where it has runs, `weather` and `known` hold the last that was said of each slot, which is not known ahead.
    archive: Archive | None = None

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, step: int, known: Iterable[str] = (), archive: Archive | None = None
    ) -> "Series":
        times = unix_seconds(table.index)
        weather = {name: table[name].to_numpy(float) for name in WEATHER_NAMES if name in table}
        ahead = {name: table[name].to_numpy(float) for name in known if name in table}
        return cls(step, int(times[0] % step), times, table["load"].to_numpy(float), weather, ahead, archive)

    @property
    def load_range(self) -> list[float] | None:
        """Return the lowest and the highest load without the rarest readings, or None if there is no reading."""
        loads = self.load[np.isfinite(self.load)]
        return np.quantile(loads, (0.002, 0.998)).tolist() if len(loads) else None

    @property
    def read_until(self) -> int:
        """Return the end of the last slot that has a reading, or 0 if none has."""
        return int((self.times[np.isfinite(self.load)] + self.step).max(initial=0))

    def between(self, start: float, end: float) -> "Series":
        part = slice(*np.searchsorted(self.times, (start, end)))
        weather, known = ({name: values[part] for name, values in each.items()} for each in (self.weather, self.known))
        return replace(self, times=self.times[part], load=self.load[part], weather=weather, known=known)

    def without(self, periods: Iterable[tuple[int, int]]) -> "Series":
        """Return the series with the load of those periods missing."""
        load = self.load.copy()
        for start, end in periods:
            load[(self.times + self.step > start) & (self.times < end)] = np.nan
        return replace(self, load=load)

    def to_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"load": self.load, **self.weather, **self.known}, pd.to_datetime(self.times, unit="s", utc=True)
        )


def unix_seconds(times: "pd.Series[pd.Timestamp] | pd.Index") -> Integers:
    return pd.DatetimeIndex(times).as_unit("s").astype("int64").to_numpy()


def feed(forecaster: Forecaster, series: Series, end: int) -> None:
    """Observe the slots up to `end`, and leave the inputs after it set.

    Those of an archive go in as they were issued. All others are known days ahead.
    """
    time, bundle, archive = forecaster.next_time or 0, forecaster.bundle, series.archive
    # Each practice forecast on the way must find its inputs, and those of the hours after it.
    stride = max(bundle.reach - (bundle.horizon_hours // 24 + 1) * DAY, 12 * HOUR)
    furthest, runs_until = furthest_ahead(bundle.reach), None
    while True:
        # Where the series has nothing, move the engine's days of inputs on to where it has.
        resume = min([end, *series.between(time, end).times[:1]])
        if resume > time:
            time = int(resume)
            forecaster.observe(time - series.step, np.nan)
        ahead = series.between(time, time + bundle.reach)
        inputs = ahead.weather | ahead.known
        set_inputs(forecaster, ahead.times, archive.withheld_from(inputs, ahead.times) if archive else inputs)
        if archive and runs_until != time:
            set_inputs(forecaster, (run := archive.as_of(time, furthest)).times, run.columns)
        if time >= end:
            return
        stretch = ahead.between(time, min(time + stride, end))
        seen, runs_until = 0, int(stretch.times[-1]) + series.step
        for _, run in archive.runs(time, runs_until, furthest) if archive else ():
            due = int(stretch.times.searchsorted(run.start))
            forecaster.observe_many(stretch.times[seen:due], stretch.load[seen:due])
            set_inputs(forecaster, run.times, run.columns)
            seen = due
        forecaster.observe_many(stretch.times[seen:], stretch.load[seen:])
        time = runs_until


def set_inputs(forecaster: Forecaster, times: Integers, inputs: Mapping[str, Reals]) -> None:
    forecaster.set_weather(times, **{name: inputs[name] for name in WEATHER_NAMES if name in inputs})
    if known := {name: inputs[name] for name in forecaster.bundle.known if name in inputs}:
        forecaster.set_known(times, known)
