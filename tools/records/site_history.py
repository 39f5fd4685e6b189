"""Read a load file as one site of a config needs it: on its bundle's slots, and in its unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.errors import DataError
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_SPANS, amounts_in_slots
from feedercast.edge.units import load_factor
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.inputs.archive import Archive
from feedercast.tools.reading.inputs.dispatch import read_dispatch
from feedercast.tools.reading.load.doubts import TrainedLoad
from feedercast.tools.reading.options import ReadOptions, options_listed
from feedercast.tools.training.material.series import Series

Data = str | Path | Sequence[str | Path] | pd.DataFrame


@dataclass(frozen=True)
class SiteHistory:
    times: NDArray[np.int64]  # consecutive slots
    measured: NDArray[np.float64]
    dispatch: Spans | None  # None if no file was named
    weather: WeatherRun
    notes: tuple[str, ...]
    known: dict[str, NDArray[np.float64]]  # those of the bundle's known inputs that the files have
    archive: Archive | None = None  # the weather file's runs, if it has times of issue

    @property
    def load(self) -> NDArray[np.float64]:
        """Give the load as it would have been without the dispatch."""
        return self.measured + amounts_in_slots(self.dispatch or NO_SPANS, self.times, self.weather.step)


def site_history(
    data: Data | None, site: SiteConfig, bundle: Bundle, flags: ReadOptions | None = None, any_sign: bool = False
) -> SiteHistory:
    """Read the data, with `flags` over the site's own keys. With `any_sign`, the caller checks the load's sign."""
    given = {name: value for name, value in vars(flags or ReadOptions()).items() if value is not None}
    defaults: dict[str, Any] = {"timezone": bundle.timezone, "unit": site.unit, "known": bundle.known or None}
    options = ReadOptions(**{**defaults, **options_listed(site), **given, "step": bundle.step // 60})
    notes: list[str] = []
    dispatch = None if options.dispatch is None else read_dispatch(options, bundle.unit, bundle.step, notes)
    options = replace(options, dispatch=None)
    if data is None:
        no_weather = WeatherRun(0, bundle.step, {})
        return SiteHistory(np.empty(0, np.int64), np.empty(0), dispatch, no_weather, tuple(notes), {})
    trained = TrainedLoad(bundle.unit, -np.inf if any_sign else bundle.load_range[0])
    if isinstance(data, pd.DataFrame):
        reading = regular_table(data, options, trained)
    else:
        reading = read_history(data, options, trained)
    series = Series.from_table(reading.table, reading.step, reading.known)
    if (series.step, series.phase) != (bundle.step, bundle.phase):
        raise DataError(f"the data's slots are not those of {site.bundle}: check --stamps and --file-timezone")
    load = series.load * load_factor(reading.unit or bundle.unit, bundle.unit, **site.circuit._asdict())
    weather = WeatherRun(int(series.times[0]), bundle.step, series.weather)
    all_notes = (*reading.notes_assuming(bundle.unit), *notes)
    return SiteHistory(series.times, load, dispatch, weather, all_notes, series.known, reading.archive)
