"""The options tell what a user knows about their files. Each is also a flag of the same name.

It imports none of its neighbours, so that a command can offer the flags where pandas is not installed.
"""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from feedercast.edge.config import SiteConfig
from feedercast.edge.config.sites import MAX_KNOWN
from feedercast.edge.errors import ConfigError
from feedercast.edge.slots import KINDS
from feedercast.edge.tables import Table
from feedercast.edge.times import zone_named
from feedercast.edge.units import LoadUnit, load_unit
from feedercast.kernels.codes import WEATHER_NAMES

if TYPE_CHECKING:
    import pandas as pd

STEP_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)
CHOICES: dict[str, tuple[object, ...]] = {
    "kind": KINDS,
    "stamps": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "step": STEP_MINUTES,
    "high_values": ("load", "export"),
}
CHOICES |= {f"weather_{name}": CHOICES[name] for name in ("stamps", "date_order")}


@dataclass(frozen=True)
class ReadOptions:
    """Each field answers what a file leaves open. None leaves the answer to the file."""

    timezone: str | None = None
    unit: str | None = None
    column: str | None = None
    time_column: str | None = None
    select: str | None = None
    kind: str | None = None
    stamps: str | None = None
    step: int | None = None  # minutes
    file_timezone: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    weather: "str | Path | pd.DataFrame | pd.Series | None" = None
    weather_columns: str | None = None
    weather_timezone: str | None = None
    known: str | Sequence[str] | None = None
    dispatch: "str | Path | pd.DataFrame | pd.Series | None" = None
    weather_time_column: str | None = None
    weather_stamps: str | None = None
    weather_date_order: str | None = None
    high_values: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise ConfigError(f"{flag(name)} is {getattr(self, name)!r}: use {', '.join(map(str, allowed))}")
        for zone in (self.timezone, self.file_timezone, self.weather_timezone):
            if zone is not None:
                zone_named(zone)
        check_known(self.known_names)

    @property
    def known_names(self) -> tuple[str, ...]:
        """Split `known` into names. A comma in brackets is part of a name."""
        names = re.split(r",(?![^(\[]*[)\]])", self.known) if isinstance(self.known, str) else self.known
        return tuple(filter(None, (str(name).strip() for name in (() if names is None else names))))

    @property
    def load_unit(self) -> LoadUnit | None:
        """Look `unit` up among the known units."""
        return load_unit((self.unit or "").removesuffix(" per interval"))

    def without_weather_file(self) -> "ReadOptions":
        """Give the load file's options where a weather file is read apart, to which `weather_columns` then belongs."""
        return replace(self, weather=None, weather_columns=None) if self.weather is not None else self


def check_known(names: Sequence[str]) -> None:
    if len(names) > MAX_KNOWN:
        raise ConfigError(f"--known names {len(names)} columns: keep the {MAX_KNOWN} that matter most")
    lowered = [name.casefold() for name in names]
    for name, plain in zip(names, lowered, strict=True):
        if lowered.count(plain) > 1:
            raise ConfigError(f"--known names {name!r} twice: name it once")
        if plain == "load":
            raise ConfigError(f"--known {name}: that is what is forecast: leave it out, or rename the column")
        if plain in WEATHER_NAMES:
            raise ConfigError(f"--known {name}: weather is used without that flag: leave it out, or rename the column")


DEFAULTS = ReadOptions()
HELP = {
    "timezone": ("ZONE", "the site's time zone, such as Europe/London"),
    "unit": ("UNIT", "the unit of the load in the file, such as kW, MW, A or kWh"),
    "column": ("NAME", "the load's column, a sum such as 'T1 + T2 - Export', 'max(A, B, C)' or 'apparent(P, Q)'"),
    "time_column": ("NAME", "the column that holds the time, or DATE,TIME for two"),
    "select": (
        "[COLUMN=]VALUE",
        "the rows of one series, or a sum such as 'Register=Day + Night' or 'file=north + south'",
    ),
    "kind": (
        None,
        "whether a value is power, its interval's energy, a register that only rises, or one that also falls",
    ),
    "high_values": (None, "whether values just below 65536, or the like, are load or export logged without a sign"),
    "stamps": (None, "which end of its interval a time stamp marks"),
    "step": ("MINUTES", "the length of a slot; finer data is averaged"),
    "file_timezone": ("ZONE", "the clock of stamps without an offset, if it is not the site's, such as UTC"),
    "date_order": (None, "the order of day, month and year in a date such as 01/02/03"),
    "decimal": (None, "the decimal mark in a number such as 1,234"),
    "encoding": ("NAME", "the text encoding, if it is not Unicode or Western European, such as cp1251"),
    "sheet": ("NAME", "the sheet of an Excel workbook"),
    "weather": (
        "FILE",
        "a file of weather, in place of the load file's; with a column `issued`, it holds past forecasts",
    ),
    "weather_columns": ("NAME=COLUMN[:UNIT],...", "weather columns with unusual names, such as temperature=T2:F"),
    "weather_timezone": ("ZONE", "the clock of the weather file, if it is not that of the load file"),
    "weather_time_column": ("NAME", "the column of the weather file that holds the time, or DATE,TIME for two"),
    "weather_stamps": (None, "which end of its interval a stamp of the weather file marks"),
    "weather_date_order": (None, "the order of the weather file's dates, if it is not that of the load file's"),
    "known": ("COLUMN,...", "columns of the load or weather file that are known ahead, such as a price or a plan"),
    "dispatch": (
        "FILE",
        "a CSV of from,to,amount by which curtailment or a battery lowered the load; it is added back",
    ),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class Repeated(argparse.Action):
    """A flag that is given twice never drops the first in silence: lists are joined, and the rest refused."""

    def __call__(self, _: argparse.ArgumentParser, args: argparse.Namespace, value: Any, *__: Any) -> None:
        first = getattr(args, self.dest)
        if first not in (None, value):
            column, _equals, series = value.rpartition("=")
            if self.dest == "weather":
                raise ConfigError("--weather is given twice: put all the weather and known columns into one file")
            if self.dest == "column" or (
                self.dest == "select" and first.rpartition("=")[0].rpartition(",")[2] == column
            ):
                total = f"{first} + {value if self.dest == 'column' else series}"
                raise ConfigError(f"{flag(self.dest)} is given twice: for their sum, write {flag(self.dest)} {total!r}")
            value = f"{first},{value}"
        setattr(args, self.dest, value)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Give a command a flag for each field of ReadOptions."""
    group = parser.add_argument_group("reading files", "If a file needs one of these, a message names it.")
    for name, (metavar, text) in HELP.items():
        group.add_argument(
            flag(name),
            metavar=metavar,
            help=text,
            choices=CHOICES.get(name),
            type=int if name == "step" else str,
            action=Repeated if name in ("column", "select", "weather", "weather_columns", "known") else "store",
        )


def options_from(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name, None) for field in fields(ReadOptions)})


def options_listed(site: SiteConfig) -> dict[str, Any]:
    """Check a site's `read` table, and add the names of its known inputs."""
    table = Table(site.read, f"site {site.id}: read").only(*HELP)
    for key in site.read.keys() - {"step", "weather", "dispatch"}:  # the step is among CHOICES; the config checks paths
        if key != "known" or not isinstance(site.read[key], list):
            table.text(key)
    return ({"known": site.known_names} if site.known_names else {}) | dict(site.read)
