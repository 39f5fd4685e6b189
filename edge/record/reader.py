"""Read a daemon's state directory, while it runs or not, without changing it.

with Record("state") as record:
    for site in record.sites():
        history, forecasts = record.history(site.id), record.forecasts(site.id)
"""

import json
import logging
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.errors import DataError
from feedercast.edge.events import Event
from feedercast.edge.messages.verdict import Verdict
from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.record.database import schema
from feedercast.edge.record.database.files import check_length, is_damage, open_read_only
from feedercast.edge.record.database.losses import SENT, noted_losses
from feedercast.edge.record.database.salvage import open_for_salvage, salvage
from feedercast.edge.record.database.upgrades import show_as_upgraded, upgrade
from feedercast.edge.record.tables.events import EVENT_ROWS, in_force, listed_in, not_withdrawn
from feedercast.edge.record.tables.forecasts import FORECAST_COLUMNS, KeptForecast
from feedercast.edge.record.tables.limits import COMMANDED_LIMITS
from feedercast.edge.record.tables.spans import SPANS_WITHIN, total_of
from feedercast.edge.record.tables.steps import StepRow
from feedercast.edge.record.tables.weather_runs import WeatherRun, overlay
from feedercast.edge.slots import Spans
from feedercast.edge.spans import amounts_in_slots
from feedercast.edge.times import FAR

log = logging.getLogger("feedercast")


@dataclass(frozen=True)
class RecordedSite:
    id: str
    unit: str
    step: int  # seconds
    timezone: str
    import_limit: float | None
    export_limit: float | None


@dataclass(frozen=True)
class RecordedHistory:
    """This has every slot from a site's first reading to its last."""

    times: NDArray[np.int64]
    load: NDArray[np.float64]  # NaN where there is no reading
    weather: dict[str, NDArray[np.float64]]  # and the known inputs: the last that was known of each slot
    suspect: NDArray[np.str_]  # "sign", "scale" or "clock" where the meter disagreed with the bundle, else ""
    excluded: NDArray[np.bool_]  # an operator said not to learn from it
    dispatch: NDArray[np.float64]  # by which an operator lowered the reading

    @property
    def need(self) -> NDArray[np.float64]:
        """Return the load as it would have been without the dispatch. This is what is forecast."""
        return self.load + self.dispatch


def is_state_directory(path: str | Path) -> bool:
    return (Path(path) / schema.FILE_NAME).is_file()


class Record:
    """Read what a daemon measured and published."""

    def __init__(self, directory: str | Path) -> None:
        self.file = Path(directory) / schema.FILE_NAME
        self._broken: set[str] = set()
        if not is_state_directory(directory):
            raise DataError(f"{directory} holds no {schema.FILE_NAME}: give the state directory of a daemon")
        try:
            check_length(self.file)
            self._database = open_read_only(self.file)
            show_as_upgraded(self._database)
        except sqlite3.Error as error:
            self._database = self._salvaged(error)

    def sites(self) -> list[RecordedSite]:
        rows = self._rows("SELECT site, unit, step, timezone, import_limit, export_limit FROM sites ORDER BY site")
        return [RecordedSite(*row) for row in rows]

    def has_site(self, site: str) -> bool:
        return bool(self._rows("SELECT 1 FROM sites WHERE site = ?", site))

    def site(self, site: str) -> RecordedSite:
        rows = self._rows("SELECT unit, step, timezone, import_limit, export_limit FROM sites WHERE site = ?", site)
        if not rows:
            some = ", ".join(known.id for known in self.sites()[:10])
            raise DataError(f"{self.file} has no site {site!r}: it has {some or 'none'}")
        return RecordedSite(site, *rows[0])

    def first_reading(self, site: str) -> int | None:
        time: int | None = self._rows("SELECT min(time) FROM readings WHERE site = ?", site)[0][0]
        return time

    def history(self, site: str) -> RecordedHistory:
        step = self.site(site).step
        rows = self._rows("SELECT time, load, coalesce(suspect, '') FROM readings WHERE site = ? ORDER BY time", site)
        start, stop = (rows[0][0], rows[-1][0] + step) if rows else (0, 0)
        times = np.arange(start, stop, step, dtype=np.int64)
        load, suspect = np.full(len(times), np.nan), np.full(len(times), "", dtype="U8")
        if rows:
            read_times, loads, verdicts = zip(*rows, strict=True)
            slots = np.searchsorted(times, read_times)
            load[slots], suspect[slots] = loads, verdicts
        excluded = np.zeros(len(times), dtype=bool)
        for first, last in self.exclusions(site):
            excluded |= (times + step > first) & (times < last)
        known = self.weather(site).between(start, stop)
        blank = WeatherRun(start, step, {name: np.full(len(times), np.nan) for name in known.columns})
        dispatch = amounts_in_slots(self.dispatch(site, start, stop), times, step)
        return RecordedHistory(times, load, overlay([blank, known], step).columns, suspect, excluded, dispatch)

    def dispatch(self, site: str, start: int, stop: int) -> Spans:
        return total_of(self._rows(SPANS_WITHIN, site, DISPATCH, start, stop))

    def weather(self, site: str, known_by: int = FAR) -> WeatherRun:
        """Return the last weather that was known of each slot by that time, the days ahead included."""
        query = "SELECT start, names, array FROM weather WHERE site = ? AND known <= ? ORDER BY known, settled DESC"
        step, rows = self.site(site).step, self._rows(query, site, known_by)
        return overlay((WeatherRun.unpacked(start, step, names, array) for start, names, array in rows), step)

    def top_oil(self, site: str, times: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the sensor's last reading in each of those slots, or NaN where it gave none."""
        found = dict(self._rows("SELECT slot, degrees FROM top_oil WHERE site = ?", site))
        return np.array([found.get(time, np.nan) for time in times.tolist()])

    def exclusions(self, site: str) -> list[tuple[int, int]]:
        """Return the periods [start, stop) that an operator said not to learn from."""
        return self._rows("SELECT start, stop FROM exclusions WHERE site = ? AND active ORDER BY start", site)

    def events(self, site: str, listed: Iterable[Event] | None = None, *, of_bundle: bool = False) -> list[Event]:
        """Return what commands have made of the `listed` events, by default of those that the daemon last read."""
        rows = self._rows(EVENT_ROWS, site)
        listed = listed_in(rows) if listed is None else not_withdrawn(listed, rows) if of_bundle else listed
        return in_force(listed, rows)

    def refusals(self, site: str) -> dict[str, str]:
        """Say why the last message of a dispatch or a known input was refused, for each topic where it was."""
        return dict(self._rows("SELECT topic, text FROM refusals WHERE site = ? AND text NOT NULL", site))

    def lost(self, site: str) -> set[str]:
        """Return the tables that may lack some of what the site was sent, through damage now or lately."""
        for table in SENT:
            self._rows(f"SELECT * FROM {table} WHERE site = ?", site)  # damage shows only when it is read
        return self._broken | noted_losses(self.file.parent)

    def commanded_transfers(self) -> list[tuple[str, str]]:
        """Return the giver and the taker of each transfer that a command added."""
        query = "SELECT DISTINCT site, fed_from FROM events WHERE commanded AND active = 1 AND fed_from != ''"
        return self._rows(query)

    def steps(self, site: str) -> list[StepRow]:
        """Return each step of the load: its time, when it came back if it did, and its size."""
        return self._rows("SELECT time, until, change FROM steps WHERE site = ? ORDER BY time", site)

    def commanded_limits(self, site: str) -> list[dict[str, Any]]:
        """Return the limits that commands have set, in that order, each with the keys of a limit in the config."""
        return [json.loads(rule) for (rule,) in self._rows(COMMANDED_LIMITS, site)]

    def forecasts(self, site: str, kind: str | None = None) -> list[KeptForecast]:
        """Return the forecasts as first issued, by their origins. `kind` picks "midnight", "gate" or "revision"."""
        step = self.site(site).step
        kinds = "kind IN ('midnight', 'gate')" if kind is None else "kind LIKE ? || '%'"
        query = f"SELECT {FORECAST_COLUMNS} FROM forecasts WHERE site = ? AND {kinds} ORDER BY origin"
        return [KeptForecast.from_row(row, step) for row in self._rows(query, site, *filter(None, [kind]))]

    def verdict(self, site: str) -> Verdict | None:
        """Return the last verdict that the daemon published."""
        rows = self._rows("SELECT verdict FROM verdicts WHERE site = ?", site)
        return Verdict.decode(rows[0][0]) if rows else None

    def close(self) -> None:
        self._database.close()

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._database.execute(query, values).fetchall()
        except sqlite3.Error as error:
            self._database.close()
            self._database = self._salvaged(error)
            return self._database.execute(query, values).fetchall()

    def _salvaged(self, error: sqlite3.Error) -> sqlite3.Connection:
        """Make a temporary copy of what can be read of a damaged record."""
        if is_damage(error):
            copy = sqlite3.connect("")
            upgrade(copy)
            with open_for_salvage(self.file) as source, copy:
                broken = self._broken = salvage(source, copy)
            if copy.execute("SELECT 1 FROM sites").fetchone():
                lacking = ", ".join(sorted(broken & {"readings", "weather", "forecasts", "exclusions", "spans"}))
                log.warning(
                    "%s is damaged: %s", self.file, f"some of its {lacking} are lost" if lacking else "reading on"
                )
                return copy
            copy.close()
        raise DataError(f"{self.file} cannot be read: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
