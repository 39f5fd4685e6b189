"""The options tell what a user knows about their files. Each is also a flag of the same name.

It imports none of its neighbours, so that a command can offer the flags where pandas is not installed.
"""
# ruff: noqa: RUF009 (`option` gives a field, not a default value)

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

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

FileOrTable: TypeAlias = "str | Path | pd.DataFrame | pd.Series"

STEP_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)
ENDS, DATE_ORDERS = ("start", "end"), ("dmy", "mdy", "ymd")


def option(text: str, metavar: str | None = None, choices: Sequence[object] | None = None) -> Any:
    """Declare a field of ReadOptions, with the help of its flag."""
    return field(default=None, metadata={"help": text, "metavar": metavar, "choices": choices})


@dataclass(frozen=True)
class ReadOptions:
    """Each field answers what a file leaves open. None leaves the answer to the file."""

    timezone: str | None = option("the site's time zone, such as Europe/London", "ZONE")
    unit: str | None = option("the unit of the load in the file, such as kW, MW, A or kWh", "UNIT")
    column: str | None = option(
        "the load's column, a sum such as 'T1 + T2 - Export', 'max(A, B, C)' or 'apparent(P, Q)'", "NAME"
    )
    time_column: str | None = option("the column that holds the time, or DATE,TIME for two", "NAME")
    select: str | None = option(
        "the rows of one series, or a sum such as 'Register=Day + Night' or 'file=north + south'", "[COLUMN=]VALUE"
    )
    kind: str | None = option(
        "whether a value is power, its interval's mean power or energy, a register that only rises, or a net one",
        choices=KINDS,
    )
    high_values: str | None = option(
        "whether values just below 65536, or the like, are load or export logged without a sign",
        choices=("load", "export"),
    )
    stamps: str | None = option("which end of its interval a time stamp marks", choices=ENDS)
    step: int | None = option("the length of a slot; finer data is averaged", "MINUTES", STEP_MINUTES)
    file_timezone: str | None = option(
        "the clock of stamps without an offset, if it is not the site's, such as UTC", "ZONE"
    )
    date_order: str | None = option("the order of day, month and year in a date such as 01/02/03", choices=DATE_ORDERS)
    decimal: str | None = option("the decimal mark in a number such as 1,234", choices=("point", "comma"))
    encoding: str | None = option("the text encoding, if it is not Unicode or Western European, such as cp1251", "NAME")
    sheet: str | None = option("the sheet of an Excel workbook", "NAME")
    weather: "FileOrTable | None" = option(
        "a file of weather, in place of the load file's; with a column `issued`, it holds past forecasts", "FILE"
    )
    weather_columns: str | None = option(
        "weather columns with unusual names, such as temperature=T2:F", "NAME=COLUMN[:UNIT],..."
    )
    weather_timezone: str | None = option("the clock of the weather file, if it is not that of the load file", "ZONE")
    weather_time_column: str | None = option(
        "the column of the weather file that holds the time, or DATE,TIME for two", "NAME"
    )
    weather_stamps: str | None = option("which end of its interval a stamp of the weather file marks", choices=ENDS)
    weather_date_order: str | None = option(
        "the order of the weather file's dates, if it is not that of the load file's", choices=DATE_ORDERS
    )
    known: str | Sequence[str] | None = option(
        "columns of the load or weather file that are known ahead, such as a price or a plan", "COLUMN,..."
    )
    dispatch: "FileOrTable | None" = option(
        "a CSV of from,to,amount by which curtailment or a battery lowered the load; it is added back", "FILE"
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            value, allowed = getattr(self, each.name), each.metadata["choices"]
            if allowed and value not in (None, *allowed):
                raise ConfigError(f"{flag(each.name)} is {value!r}: use {', '.join(map(str, allowed))}")
        for zone in (self.timezone, self.file_timezone, self.weather_timezone):
            if zone is not None:
                zone_named(zone)
        check_known_names(self.known_names)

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


def check_known_names(names: Sequence[str]) -> None:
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
OPTION_NAMES = tuple(each.name for each in fields(ReadOptions))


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
    for each in fields(ReadOptions):
        action = Repeated if each.name in ("column", "select", "weather", "weather_columns", "known") else "store"
        group.add_argument(flag(each.name), type=int if each.name == "step" else str, action=action, **each.metadata)


def options_from(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{name: getattr(args, name, None) for name in OPTION_NAMES})


def options_listed(site: SiteConfig) -> dict[str, Any]:
    """Check a site's `read` table, and add the names of its known inputs."""
    table = Table(site.read, f"site {site.id}: read").only(*OPTION_NAMES)
    for key in site.read.keys() - {"step", "weather", "dispatch"}:  # ReadOptions checks the step; the config, paths
        if key != "known" or not isinstance(site.read[key], list):
            table.text(key)
    return ({"known": site.known_names} if site.known_names else {}) | dict(site.read)
