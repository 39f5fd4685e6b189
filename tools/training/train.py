"""Training designs the banks, makes a blank bundle of them, and lets the engine learn its way through the history."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from feedercast import __version__
from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.container import first_container, unpack
from feedercast.edge.climate import climate_of
from feedercast.edge.daemon.model.rewind import REWIND, REWIND_DAYS, Rewind, packed_rewind
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import events_as_rows
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY, MOST_CORRECTION, STATE_MAGIC, WEATHER_NAMES
from feedercast.kernels.layout import EFFECT_SIZE
from feedercast.kernels.sizes import state_in
from feedercast.tools.reading.history import DEFAULT_UNIT
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.freeze import freeze, with_fitted_banks_frozen
from feedercast.tools.training.material.calendar import calendar_for
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.methods import method_named
from feedercast.tools.training.methods.design import Material
from feedercast.tools.training.neighbour import start_like
from feedercast.tools.training.site import Data, History, SiteOptions, When, events_from, history_from, split_options

COLD_STEP_MINUTES = 15
FORECAST_ERROR = 0.15  # A weather forecast misses about this share of the weather's effect, which observations hide.
SETTLING_DAYS = 28  # in which the bands learn that by themselves
LARGE_EFFECT = 0.2  # of the known inputs, in scales; the history is then run a second time


def train(data: Data | None = None, *, until: When | None = None, **options: Any) -> Bundle:
    """Train on a file, several files or a DataFrame; with no data, make a cold bundle that learns on the spot.

    The options are the flags of `feedercast train`, with underscores; only `timezone` or `like` is needed.

        train("elm.csv", timezone="Europe/London", country="GB", until="2024-01-01").save("elm.fcb")
    """
    site, reading = split_options(options)
    if data is None:
        return fit(cold_history(site, reading), site)
    return train_on(history_from(data, reading, site.events), site, until)


def train_on(history: History, site: SiteOptions, until: When | None, more_days: int = 0) -> Bundle:
    """Train on the history before `until`, and on all its events. Add `more_days` to the site's horizon."""
    end = None if until is None else site.time(until, "--until")
    series = history.series.between(-np.inf, np.inf if end is None else end - history.series.step + 1)
    series = series.without(site.excluded())
    measured = np.flatnonzero(np.isfinite(series.load))
    if len(measured) * series.step < DAY:
        before = "" if end is None else f" before {iso(end)}"
        raise DataError(f"{history.name}: less than a day of load{before}: give more, or use `train --cold`")
    series = series.between(series.times[measured[0]], series.times[measured[-1]] + 1)
    series = replace(series, archive=series.archive and series.archive.before(series.times[-1] + series.step))
    at_hand = [name for name, values in series.weather.items() if np.isfinite(values).any()]
    weather = {name: series.weather[name] for name in site.chosen_weather(at_hand)}
    return fit(replace(history, series=replace(series, weather=weather)), site, more_days)


def fit(history: History, site: SiteOptions, more_days: int = 0) -> Bundle:
    series, design_for = history.series, method_named(site.method)
    material = Material(series, calendar_for(site.timezone, site.country, site.subdivision, series.times))
    design = design_for(material)
    if series.known and design.is_fitted:
        raise ConfigError(
            f"--method {site.method} is a paper's, and takes no known inputs: use auto, or leave --known out"
        )
    blank = freeze(design, material, describe(history, site), site.place, (site.days_ahead or 1) + more_days)
    if not len(series.times):
        return start_like(blank, site.like) if site.like else blank
    end = int(series.times[-1]) + series.step
    # A rewind leaves at least half of the history.
    rewind_day = blank.local_day(max(end - REWIND_DAYS * DAY, (series.times[0] + end) // 2))
    rewind_to = blank.slot_from(blank.day_start(rewind_day))
    if site.like:  # A trial of the rewound bundle must not profit from what its neighbour learned on those days.
        rewind = Rewind.of(site.like) if (site.like.history_end or 0) > rewind_to else None
        blank = start_like(blank, rewind.bundle_at(rewind_to) if rewind else site.like)
    earlier, learned = states_at(blank, history, rewind_to, end)
    first = state_in(blank.model, learned)
    if first.known_merits[:, EFFECT_SIZE].sum() > LARGE_EFFECT * first.level["scale"]:
        # Until it had been learned it passed for base load, and the rules would remember that for a year.
        again = state_in(blank.model, start := bytearray(blank.state))
        again.known[:], again.known_merits[:] = first.known, first.known_merits
        learned = state_after(blank.with_arrays({"state": start}), history)
        state_in(blank.model, learned).known_merits[:] = first.known_merits  # a second look is no evidence
    if series.weather and not ends_with_issued_weather(series, end):
        level = state_in(blank.model, learned).level
        widening = np.hypot(1.0, FORECAST_ERROR * level["weather_effect"] / level["error_month"])  # variances add
        level["band_correction"] = min((1.0 + level["band_correction"]) * widening - 1.0, MOST_CORRECTION)
    if design.is_fitted or rewind_to <= series.times[0]:  # a fit has seen it all, so no earlier state is fair to try
        return blank.with_arrays({"state": learned})
    since, events = series.between(rewind_to, end), (event for event in history.events if event.end > rewind_to)
    packed = packed_rewind(blank, earlier, {"load": since.load, **since.weather, **since.known}, events)
    return blank.with_arrays({"state": learned, REWIND: packed})


def state_after(blank: Bundle, history: History) -> bytearray:
    return next(states_at(blank, history, int(history.series.times[-1]) + history.series.step))


def states_at(blank: Bundle, history: History, *times: int) -> Iterator[bytearray]:
    forecaster = Forecaster(with_fitted_banks_frozen(blank))
    forecaster.set_events(history.events)
    for time in times:
        feed(forecaster, history.series, time)
        yield bytearray(unpack(STATE_MAGIC, first_container(forecaster.state()))["state"])


def ends_with_issued_weather(series: Series, end: int) -> bool:
    """Tell whether the last weeks of the history had their weather as it was issued."""
    archive = series.archive
    if not archive or not archive.columns.keys() & series.weather.keys():
        return False
    return max(archive.start, series.times[0]) + SETTLING_DAYS * DAY <= end <= archive.stop + SETTLING_DAYS * DAY


def cold_history(site: SiteOptions, reading: ReadOptions) -> History:
    """Make an empty history. It has the step, the weather and the unit of the neighbour, unless others are given."""
    if reading.weather is not None:
        raise ConfigError("a cold bundle has no history: leave out --weather, or give a load file")
    like, nothing = site.like, np.empty(0)
    step = 60 * reading.step if reading.step else like.step if like else 60 * COLD_STEP_MINUTES
    # Slots start on the local hour, also where that is half past in UTC.
    phase = site.time("2025-01-01", "") % step
    kinds = like.weather if like and site.inputs is None else site.chosen_weather(WEATHER_NAMES)
    weather = dict.fromkeys(kinds, nothing)
    series = Series(
        step, phase, nothing.astype(np.int64), nothing, weather, dict.fromkeys(reading.known_names, nothing)
    )
    load_unit = reading.load_unit
    unit = load_unit.power if load_unit else reading.unit or (like.unit if like else DEFAULT_UNIT)
    return History(
        series, unit, "--cold", "site", events=events_from(site.events, reading, unit), unit_assumed=not reading.unit
    )


def describe(history: History, site: SiteOptions) -> dict[str, Any]:
    times = history.series.times
    end = int(times[-1]) + history.series.step if len(times) else 0
    temperature = history.series.weather.get("temperature")
    return {
        "site": site.site or history.site,
        "unit": history.unit,
        **({"unit_assumed": True} if history.unit_assumed else {}),
        "timezone": site.timezone,
        "method": site.method,
        "country": site.country and site.country.upper(),
        "subdivision": site.subdivision or None,
        **({"like": site.like.site} if site.like else {}),
        "software": __version__,
        "history_start": iso(int(times[0])) if len(times) else None,
        "readings": int(np.isfinite(history.series.load).sum()),
        "range": history.series.load_range,
        "climate": climate_of(times, temperature, history.series.step) if temperature is not None else {},
        "known": list(history.series.known),
        "events": events_as_rows(event for event in history.events if event.end > end),
        "excluded": [f"{iso(start)}/{iso(end)}" for start, end in site.excluded()],
    }
