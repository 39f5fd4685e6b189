"""Turn a load history into the events that the C replays read, and their forecasts into a table. See replay/event.h."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.forecasting.forecast import QUANTILE_NAMES
from feedercast.edge.forecasting.forecaster import FALLBACK_NAMES
from feedercast.kernels.codes import DAY, HOUR, WEATHER_NAMES
from feedercast.tools.training.material.series import Series

WEATHER, FORECAST, LOAD, AIR = range(4)
WEATHER_LEAD = 71 * HOUR  # the whole of each day that a forecast touches, and less than the smallest export keeps


@dataclass(frozen=True, eq=False)
class Tape:
    series: Series  # from the bundle's next slot on
    spans: list[tuple[int, int]]  # each forecast's origin and end, in order

    @classmethod
    def every(cls, series: Series, seconds: int, length: int = DAY) -> "Tape":
        """Make a tape with a forecast of that length every so many seconds."""
        origins: Iterable[int] = series.times[:: seconds // series.step].tolist()
        return cls(series, [(origin, origin + length) for origin in origins])

    def events(self, real: np.dtype[Any], with_air: bool = False) -> bytes:
        """Encode the events. For a transformer, `with_air` puts the air temperatures before each forecast."""
        series = self.series
        kind = np.dtype(
            [("time", "<i8"), ("verb", "<i4"), ("slots", "<i4"), ("load", real), ("weather", real, len(WEATHER_NAMES))]
        )
        weather, loads = np.zeros(len(series.times), kind), np.zeros(len(series.times), kind)
        weather["verb"], weather["time"] = WEATHER, series.times
        loads["verb"], loads["time"], loads["load"] = LOAD, series.times, series.load
        for column, name in enumerate(WEATHER_NAMES):
            weather["weather"][:, column] = series.weather.get(name, np.nan)
        forecasts = np.zeros(len(self.spans), kind)
        forecasts["verb"], (forecasts["time"], forecasts["slots"]) = FORECAST, self._origins_and_slots()

        loads["weather"], air = weather["weather"], []
        for origin, end in self.spans if with_air else ():
            air.append(rows := weather[(series.times >= origin) & (series.times < end)])
            rows["slots"], rows["verb"] = (rows["time"] - origin) // series.step, AIR
            rows["time"] = origin

        events = np.concatenate([weather, *air, forecasts, loads])
        due = events["time"] - WEATHER_LEAD * (events["verb"] == WEATHER)
        return events[np.argsort(due, kind="stable")].tobytes()

    def table(self, rows: bytes, real: np.dtype[Any]) -> pd.DataFrame:
        """Tabulate a replay's output: origin and time in Unix seconds, fallback, forecast, quantiles and actual."""
        columns = ["fallback", "forecast", *QUANTILE_NAMES]
        table = pd.DataFrame(np.frombuffer(rows, real).reshape(-1, len(columns)).astype(float), columns=columns)
        times = np.concatenate([np.arange(origin, end, self.series.step) for origin, end in self.spans])
        return table.assign(
            origin=np.repeat(*self._origins_and_slots()),
            time=times,
            fallback=table["fallback"].map(FALLBACK_NAMES),
            actual=pd.Series(self.series.load, self.series.times).reindex(times).to_numpy(),
        )

    def _origins_and_slots(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        origins, ends = np.array(self.spans).T
        return origins, (ends - origins) // self.series.step
