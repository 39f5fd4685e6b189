"""At the desk, events may also come as a workbook, a DataFrame or a list. Those become rows for the one reader."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from feedercast.edge.config import SiteConfig
from feedercast.edge.config.event_file import events_in_rows, rows_in_text
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.events import Event, taken_by
from feedercast.edge.times import iso, zone_named
from feedercast.tools.reading.formats import files
from feedercast.tools.reading.formats.workbook import sheets_of
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.wording.notes import quoted

Events: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[Sequence[Any]]


class UntrainedSite(NamedTuple):
    """This stands in for a bundle where events are read before training."""

    timezone: str | None
    unit: str
    file: str
    peak: float = 0.0  # 0 if it is not known

    def seconds_at(self, moment: datetime) -> int:
        if moment.tzinfo:
            return int(moment.timestamp())
        if not self.timezone:
            raise DataError(f"{self.file}: its times name no time zone: add --timezone")
        return int(pd.Timestamp(moment).tz_localize(zone_named(self.timezone), True, "shift_forward").timestamp())


@dataclass(frozen=True)
class TakerEvents:
    """This stands for a listed site's own events, and the transfers to it in its givers' files."""

    site: SiteConfig


def read_events(source: Events | TakerEvents, options: ReadOptions, unit: str, peak: float = 0.0) -> list[Event]:
    """Read a file, a DataFrame, or tuples whose times may be Unix seconds. `unit` and `peak` are the load's."""
    if isinstance(source, TakerEvents):
        events = read_events(source.site.events or (), options, unit, peak)
        for giver in source.site.givers:
            order = giver.read.get("date_order", options.date_order)
            its_options = ReadOptions(timezone=giver.timezone or options.timezone, date_order=order)
            given = read_events(giver.events or (), its_options, unit="")
            events += taken_by(source.site.id, giver.id, given)
        return events
    name = str(source) if isinstance(source, str | os.PathLike) else "the events"
    rows, mark = rows_of(source)
    return list(events_in_rows(name, rows, UntrainedSite(options.timezone, unit, name, peak), options.date_order, mark))


def rows_of(source: Events) -> tuple[Sequence[Sequence[str]], str]:
    """Give the rows of text, and the decimal mark if that is settled."""
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if source.index.name or source.index.dtype.kind == "O" else source
        # As pandas prints and saves it, a column of midnights is one of dates.
        return list(csv.reader(io.StringIO(frame.to_csv(index=False)))), "."
    if not isinstance(source, str | os.PathLike):
        return [["name", "from", "to", "change"], *map(row_of, source)], "."
    if (data := files.content_of(path := Path(source))).startswith(files.ZIP):
        return next(filter(None, sheets_of(path, data, None, as_shown=True).values()), []), "."
    # `--encoding` is not heeded, since the daemon could not read such a file.
    return rows_in_text(str(source), files.decoded(path, data, None, "save it as UTF-8")[0])


def row_of(event: Sequence[Any]) -> list[str]:
    if not isinstance(event, tuple | list) or len(event) not in (3, 4):
        raise ConfigError(f"events: {quoted(event)} is no event: give a list of (name, from, to) or with a change too")
    ends = [iso(float(end)) if isinstance(end, Real) and np.isfinite(float(end)) else end for end in event[1:3]]
    return ["" if pd.isna(cell) else str(cell) for cell in (event[0], *ends, *event[3:])]
