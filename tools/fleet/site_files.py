"""Read a site's bundle and its files, and forecast from them without a daemon."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.climate import is_fahrenheit
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.sites import with_id
from feedercast.edge.daemon.model.rewind import with_late_dispatch
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_SPANS, amounts_in_slots
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY
from feedercast.tools.reading.inputs.table import weather_in_slots
from feedercast.tools.reading.options import ReadOptions, options_listed
from feedercast.tools.records.site_history import site_history
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.site import SiteOptions, events_from, unix_time


@dataclass(frozen=True)
class SiteFiles:
    bundle: Bundle
    measured: Series  # the readings as they are
    dispatch: Spans
    events: tuple[Event, ...]
    excluded: tuple[tuple[int, int], ...] = ()
    faults: tuple[str, ...] = ()  # that may keep readings, plans or transfers from its forecast
    may_lack_limits: bool = False  # since the record was damaged

    @cached_property
    def series(self) -> Series:
        """Return what the engine learns from: the load without any dispatch, and without the excluded periods."""
        dispatched = amounts_in_slots(self.dispatch, self.measured.times, self.bundle.step)
        return replace(self.measured, load=self.measured.load + dispatched).without(self.excluded)

    def without(self, excluded: Iterable[tuple[int, int]]) -> "SiteFiles":
        return replace(self, excluded=(*self.excluded, *excluded))

    def origin(self, wanted: str | None = None) -> int:
        """Return the slot of the wanted local time, or by default the slot after the last reading."""
        bundle = self.bundle
        if wanted is None:
            origin = max(bundle.history_end or 0, self.measured.read_until)
        else:
            origin = bundle.slot_start(unix_time(wanted, bundle.timezone, "--origin"))
        if origin <= 0:
            raise ConfigError("a cold bundle has no history: give a load file, or --origin")
        return origin

    def known_at(self, now: float, origin: int) -> "SiteFiles":
        """Let a forecast from `origin` also have the weather that has been issued since, up to `now`."""
        archive = self.measured.archive and self.measured.archive.moved_back(now, origin)
        return replace(self, measured=replace(self.measured, archive=archive))

    def forecast(self, origin: int, hours: float) -> Forecast:
        if origin < (seen := self.bundle.history_end or 0):
            raise ConfigError(f"the bundle has seen the load up to {iso(seen)}: train with --until, or start later")
        forecaster = Forecaster(with_late_dispatch(self.bundle, self.measured.times, self.measured.load, self.dispatch))
        forecaster.set_events(self.events)
        feed(forecaster, self.series, origin)
        return forecaster.forecast(origin, hours)


def time_of_asking(origin: int, end: float, now: float) -> float:
    """A forecast of a span that is over is made as it would have been at its origin."""
    return now if origin < now < end else origin


def read_files(site: SiteConfig, options: ReadOptions) -> SiteFiles:
    bundle = load_bundle(site.bundle)
    options = replace(
        options, timezone=options.timezone or bundle.timezone, known=options.known or bundle.known or None
    )
    return SiteFiles(bundle, *readings_of(site, bundle, options), events_in_files(bundle, site.events, options))


def events_in_files(bundle: Bundle, file: Path | None, options: ReadOptions) -> tuple[Event, ...]:
    """Return the events of the file, or else those of the bundle."""
    options = replace(options, timezone=options.timezone or bundle.timezone)
    return events_from(file, options, bundle.unit, bundle.peak) if file else bundle.events


def listed_options(site: SiteConfig, flags: ReadOptions) -> ReadOptions:
    """A flag wins over the list, and `{id}` in it stands for the site's id."""
    given = {name: with_id(value, site.id) for name, value in vars(flags).items() if value is not None}
    return ReadOptions(**{"unit": site.unit, **options_listed(site), **given})


def read_listed(site: SiteConfig, flags: ReadOptions) -> SiteFiles:
    read = read_files(site, listed_options(site, flags))
    if read.bundle.site != site.id:
        raise ConfigError(f"{site.bundle} was trained for the site {read.bundle.site!r}: train it from this list")
    return read.without(SiteOptions(read.bundle.timezone, exclude=site.exclude).excluded())


def readings_of(site: SiteConfig, bundle: Bundle, options: ReadOptions) -> tuple[Series, Spans]:
    """Return the files' load and inputs, and any dispatch. A weather file may reach further ahead than the load."""
    if strange := [name for name in options.known_names if name not in bundle.known]:
        raise ConfigError(f"--known {strange[0]}: the bundle was not trained with it: train it with that flag")
    only_circuit = SiteConfig(bundle.site, site.bundle, circuit=site.circuit)  # its other keys are in the options
    history = site_history(site.data or None, only_circuit, bundle, options.without_weather_file())
    series = Series(bundle.step, bundle.phase, history.times, history.measured, history.weather.columns, history.known)
    if options.weather is not None:
        weather, archive = weather_in_slots(options.weather, options, bundle.step, bundle.phase)
        series = Series.from_table(weather.combine_first(series.to_table()), bundle.step, bundle.known, archive)
    is_unit_stated = re.search(r"temperature\s*=[^=]*:", options.weather_columns or "")
    if not is_unit_stated and (day := first_day_in_fahrenheit(series, bundle)):
        files = site.data if options.weather is None else [options.weather]
        name = ", ".join(str(file) for file in files if isinstance(file, str | Path)) or "the weather"
        raise DataError(
            f"{name}: the temperature in the day from {iso(day)} looks like Fahrenheit: convert such rows, or state "
            "the unit of all rows with --weather-columns temperature=COLUMN:F, or :C if it is true"
        )
    return series, history.dispatch or NO_SPANS


def first_day_in_fahrenheit(series: Series, bundle: Bundle) -> int | None:
    """Check each day after the last reading as the daemon checks a weather forecast."""
    if "temperature" not in bundle.weather or "temperature" not in series.weather:
        return None
    origin = max(bundle.history_end or 0, series.read_until)
    for start in range(origin, origin + bundle.reach, DAY):
        day = series.between(start, start + DAY)
        if is_fahrenheit(day.times.astype(float), day.weather["temperature"], bundle.climate):
            return start
    return None
