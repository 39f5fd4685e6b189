"""Read a site's bundle and its files, and forecast from them without a daemon."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.sites import with_id
from feedercast.edge.errors import ConfigError
from feedercast.edge.events import Event
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.slots import Spans
from feedercast.edge.spans import NO_SPANS, amounts_in_slots
from feedercast.edge.times import iso
from feedercast.tools.reading.inputs.table import weather_in_slots
from feedercast.tools.reading.options import ReadOptions, options_listed
from feedercast.tools.records.site_history import site_history
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.site import SiteOptions, events_from, unix_time


@dataclass(frozen=True)
class SiteFiles:
    bundle: Bundle
    series: Series  # what the engine learns from: the load without any dispatch, and without the excluded periods
    measured: Series  # the readings as they are
    dispatch: Spans | None  # None if no file was named
    events: tuple[Event, ...]
    faults: tuple[str, ...] = ()  # that may keep a transfer from its forecast

    def without(self, excluded: Iterable[tuple[int, int]]) -> "SiteFiles":
        return replace(self, series=self.series.without(excluded))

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
        archive = self.series.archive and self.series.archive.moved_back(now, origin)
        series, measured = (replace(each, archive=archive) for each in (self.series, self.measured))
        return replace(self, series=series, measured=measured)

    def forecast(self, origin: int, hours: float) -> Forecast:
        if origin < (seen := self.bundle.history_end or 0):
            raise ConfigError(f"the bundle has seen the load up to {iso(seen)}: train with --until, or start later")
        forecaster = Forecaster(self.bundle)
        forecaster.set_events(self.events)
        feed(forecaster, self.series, origin)
        return forecaster.forecast(origin, hours)


def time_of_asking(origin: int, end: float, now: float) -> float:
    """A forecast of a span that is over is made as it would have been at its origin."""
    return now if origin < now < end else origin


def read_files(path: Path, files: Sequence[Path], options: ReadOptions, events: Path | None) -> SiteFiles:
    """`path` is the bundle's."""
    bundle = load_bundle(path)
    options = replace(
        options, timezone=options.timezone or bundle.timezone, known=options.known or bundle.known or None
    )
    series, dispatch = known_series(bundle, files, options)
    measured = replace(series, load=series.load - amounts_in_slots(dispatch or NO_SPANS, series.times, bundle.step))
    return SiteFiles(bundle, series, measured, dispatch, events_in_files(bundle, events, options))


def events_in_files(bundle: Bundle, file: Path | None, options: ReadOptions) -> tuple[Event, ...]:
    """Return the events of the file, or else those of the bundle."""
    options = replace(options, timezone=options.timezone or bundle.timezone)
    return events_from(file, options, bundle.unit, bundle.peak) if file else bundle.events


def listed_options(site: SiteConfig, flags: ReadOptions) -> ReadOptions:
    """A flag wins over the list, and `{id}` in it stands for the site's id."""
    given = {name: with_id(value, site.id) for name, value in vars(flags).items() if value is not None}
    return ReadOptions(**{"unit": site.unit, **options_listed(site), **given})


def read_listed(site: SiteConfig, flags: ReadOptions) -> SiteFiles:
    read = read_files(site.bundle, site.data, listed_options(site, flags), site.events)
    if read.bundle.site != site.id:
        raise ConfigError(f"{site.bundle} was trained for the site {read.bundle.site!r}: train it from this list")
    return read.without(SiteOptions(read.bundle.timezone, exclude=site.exclude).excluded())


def known_series(bundle: Bundle, files: Sequence[Path], options: ReadOptions) -> tuple[Series, Spans | None]:
    """Return the files' load and inputs, and any dispatch. A weather file may reach further ahead than the load."""
    if strange := [name for name in options.known_names if name not in bundle.known]:
        raise ConfigError(f"--known {strange[0]}: the bundle was not trained with it: train it with that flag")
    site = SiteConfig(bundle.site, Path(f"{bundle.site}'s bundle"))
    history = site_history(files or None, site, bundle, options.without_weather_file())
    series = Series(bundle.step, bundle.phase, history.times, history.load, history.weather.columns, history.known)
    if options.weather is not None:
        weather, archive = weather_in_slots(options.weather, options, bundle.step, bundle.phase)
        series = Series.from_table(weather.combine_first(series.to_table()), bundle.step, bundle.known, archive)
    return series, history.dispatch
