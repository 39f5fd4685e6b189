"""Check what a user says of a site and its files, and read the history by that."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.config.sites import MOST_DAYS_AHEAD, topic_level
from feedercast.edge.errors import ConfigError
from feedercast.edge.events import Event, checked_events
from feedercast.edge.tables import Table
from feedercast.edge.times import zone_named
from feedercast.tools.reading.history import DEFAULT_UNIT, read_history, regular_table
from feedercast.tools.reading.inputs.events import read_events
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.training.material.series import Series

File: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = File | Sequence[File] | pd.DataFrame | pd.Series
When: TypeAlias = str | date | datetime | float

ONLINE_METHODS = ("auto", "hourly")  # these learn slot by slot; the papers' are fitted to the whole history at once
LAST_DAY = datetime(9999, 12, 30)  # people write 9999-12-31 for "no end", and no zone can tell when that day ends


@dataclass(frozen=True)
class SiteOptions:
    """`train` and `backtest` take these, and the fields of ReadOptions, as keyword arguments."""

    timezone: str
    site: str | None = None
    country: str | None = None
    subdivision: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    method: str = "auto"
    inputs: str | Sequence[str] | None = None
    exclude: Sequence[str | tuple[When, When]] = ()
    events: Any = None  # a file, a DataFrame, or a list: of Events, or of tuples of name, from, to and perhaps change
    days_ahead: int | None = None
    like: Bundle | None = None  # the neighbour to start from; the keyword may also be its file

    def __post_init__(self) -> None:
        if not self.timezone:
            raise ConfigError("the site's time zone is needed: give --timezone, such as Europe/London")
        zone_named(self.timezone)
        if self.site is not None:
            topic_level(Table({}, "--site"), "the name", str(self.site))
        if self.days_ahead is not None and self.days_ahead not in range(1, MOST_DAYS_AHEAD + 1):
            raise ConfigError(f"--days-ahead {self.days_ahead}: give a whole number from 1 to {MOST_DAYS_AHEAD}")
        if (self.latitude is None) != (self.longitude is None):
            raise ConfigError("--latitude and --longitude go together: give both or neither")
        if self.place and not (abs(self.place[0]) <= 90 and abs(self.place[1]) <= 180):
            raise ConfigError(f"{self.place} is no place: --latitude runs to ±90 and --longitude to ±180")

    @property
    def place(self) -> tuple[float, float] | None:
        return None if self.latitude is None or self.longitude is None else (self.latitude, self.longitude)

    def time(self, when: When, flag: str, whole_day: bool = False) -> int:
        return unix_time(when, self.timezone, flag, whole_day)

    def chosen_weather(self, at_hand: Sequence[str]) -> list[str]:
        if self.inputs is None:
            return list(at_hand)
        names = ",".join([self.inputs] if isinstance(self.inputs, str) else self.inputs).replace(",", " ").split()
        for name in names:
            if name not in (*at_hand, "none"):
                raise ConfigError(f"--inputs: there is no {name!r}: choose from {', '.join([*at_hand, 'none'])}")
        return [name for name in at_hand if name in names]

    def excluded(self) -> list[tuple[int, int]]:
        """Return the periods not to learn from. One that ends on a date includes that day."""
        periods = []
        for period in [self.exclude] if isinstance(self.exclude, str) else self.exclude:
            ends = period.split("/") if isinstance(period, str) else period
            if len(ends) > 2:
                raise ConfigError(f"--exclude {period}: write FROM/TO, such as 2024-03-01/2024-03-09")
            start, end = self.time(ends[0], "--exclude"), self.time(ends[-1], "--exclude", whole_day=True)
            if end <= start:
                raise ConfigError(f"--exclude {period}: the period must end after it starts")
            periods.append((start, end))
        return periods


@dataclass(frozen=True)
class History:
    series: Series
    unit: str
    name: str  # of the file, for messages
    site: str  # the site's id unless the user gives one
    notes: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    unit_assumed: bool = False


def unix_time(when: When, timezone: str, flag: str, whole_day: bool = False) -> int:
    """Parse Unix seconds, or a date or time that is local unless it has an offset. `whole_day` gives a date's end."""
    try:
        if isinstance(when, str):
            text = when.strip()
            moment = date.fromisoformat(text) if len(text) <= len("2024-03-01") else datetime.fromisoformat(text)
        elif isinstance(when, date | np.datetime64):
            moment = when
        else:
            moment = datetime.fromtimestamp(when, UTC)
        stamp = pd.Timestamp(moment)
        if whole_day and not isinstance(moment, datetime):
            stamp += pd.Timedelta(days=1)
        if stamp.tzinfo is None:
            stamp = min(stamp, pd.Timestamp(LAST_DAY))
            stamp = stamp.tz_localize(zone_named(timezone), ambiguous=True, nonexistent="shift_forward")
        return int(stamp.timestamp())
    except (ValueError, OverflowError):
        raise ConfigError(f"{flag} {when}: write a date as 2024-03-01, or a time as 2024-03-01T14:00") from None


def split_options(options: dict[str, Any]) -> tuple[SiteOptions, ReadOptions]:
    of_site, of_reading = ({field.name for field in fields(kind)} for kind in (SiteOptions, ReadOptions))
    if unknown := set(options) - of_site - of_reading:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    given = {key: value for key, value in options.items() if value is not None}
    if "like" in given:
        given = with_neighbour(given)
    site = SiteOptions(**{"timezone": "", **{key: value for key, value in given.items() if key in of_site}})
    return site, ReadOptions(**{key: value for key, value in given.items() if key in of_reading})


def with_neighbour(given: dict[str, Any]) -> dict[str, Any]:
    """Load the bundle of `like`. In its own time zone, it also tells the holidays and place that are not given."""
    neighbour = given["like"] if isinstance(given["like"], Bundle) else load_bundle(given["like"])
    if neighbour.cold:
        raise ConfigError(f"--like: the bundle of {neighbour.site} has seen no load: name one that has a history")
    if not {neighbour.method, given.get("method", "auto")} <= set(ONLINE_METHODS):
        raise ConfigError(f"--like: both sites must use the method {' or '.join(ONLINE_METHODS)}: else leave it out")
    facts: dict[str, Any] = {"timezone": neighbour.timezone}
    if given.get("timezone", neighbour.timezone) == neighbour.timezone:
        if "country" not in given:
            facts |= {key: neighbour.about.get(key) for key in ("country", "subdivision")}
        if not given.keys() & {"latitude", "longitude"}:
            facts |= {"latitude": neighbour.latitude, "longitude": neighbour.longitude}
    return facts | given | {"like": neighbour}


def site_named_after(path: Path) -> str:
    """Return the file's name, without what a topic cannot hold."""
    stem = "".join(filter(str.isprintable, path.name.lstrip(".$").partition(".")[0]))
    return re.sub(r"[\\+#]", "_", stem)[:100] or "site"


def history_from(data: Data, options: ReadOptions, events: Any = None) -> History:
    if isinstance(data, pd.DataFrame | pd.Series):
        reading, name, site = regular_table(data, options), "the table", "site"
    else:
        paths = [Path(data)] if isinstance(data, str | os.PathLike) else [Path(file) for file in data]
        reading, name, site = read_history(paths, options), str(paths[0]), site_named_after(paths[0])
    series = Series.from_table(reading.table, reading.step, reading.known, reading.archive)
    unit = reading.unit or DEFAULT_UNIT
    notes = reading.notes_assuming(DEFAULT_UNIT)
    peak = max(map(abs, series.load_range or [0.0]))
    return History(series, unit, name, site, notes, events_from(events, options, unit, peak), reading.unit is None)


def events_from(source: Any, options: ReadOptions, unit: str, peak: float = 0.0) -> tuple[Event, ...]:
    ready: list[Event] = []
    if isinstance(source, list | tuple):
        ready = [event for event in source if isinstance(event, Event)]
        source = [event for event in source if not isinstance(event, Event)]
    return () if source is None else checked_events([*ready, *read_events(source, options, unit, peak)])
