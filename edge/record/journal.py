"""A journal is one site's part of the record. The engine's state follows from what it holds."""

import math
from collections.abc import Container
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.payloads.span_spec import DISPATCH
from feedercast.edge.record.database.schema import TABLES
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.events import KeptEvents
from feedercast.edge.record.tables.forecasts import KeptForecasts
from feedercast.edge.record.tables.gaps import KeptGaps
from feedercast.edge.record.tables.heard import HeardMessages
from feedercast.edge.record.tables.heat import KeptAgeing, KeptOil
from feedercast.edge.record.tables.limits import KeptLimits
from feedercast.edge.record.tables.rows import SiteRows
from feedercast.edge.record.tables.samples import Lapses, SiteSamples
from feedercast.edge.record.tables.spans import KeptSpans
from feedercast.edge.record.tables.states import KeptBundles, SavedStates
from feedercast.edge.record.tables.steps import KeptSteps
from feedercast.edge.record.tables.weather import KeptWeather
from feedercast.edge.spans import NO_SPANS, amounts_in_slots
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY

Span = tuple[int, int]  # start and stop


class Journal(SiteRows):
    """Every write that changes the past goes through `rewind`, which is how the engine hears of it."""

    def __init__(self, store: Store, site: str, step: int) -> None:
        super().__init__(store, site)
        self.step = step
        self.samples = SiteSamples(store, site)
        self.lapses = Lapses(store, site)
        self.gaps = KeptGaps(store, site)
        self.weather = KeptWeather(store, site, step)
        self.dispatch = KeptSpans(store, site, DISPATCH)
        self.heard = HeardMessages(store, site)
        self.forecasts = KeptForecasts(store, site)
        self.events = KeptEvents(store, site)
        self.limits = KeptLimits(store, site)
        self.bundles = KeptBundles(store, site)
        self.states = SavedStates(store, site)

    @property
    def top_oil(self) -> KeptOil:
        return KeptOil(self.store, self.site)

    @property
    def ageing(self) -> KeptAgeing:
        return KeptAgeing(self.store, self.site)

    @property
    def steps(self) -> KeptSteps:
        return KeptSteps(self.store, self.site)

    def all_or_nothing(self) -> AbstractContextManager[None]:
        return self.store.all_or_nothing()

    def forget_cached(self) -> None:
        """Drop the caches, since another process has written, or a write has been undone."""
        self.dispatch.forget_cached()
        self.weather.forget_cached()

    def slots(self) -> tuple[str, int, str] | None:
        """Return the unit, step and time zone of the readings, or None for a site that is new to the record."""
        row: tuple[str, int, str] | None = self._run(
            "SELECT unit, step, timezone FROM sites WHERE site = ?1"
        ).fetchone()
        return row

    def register(self, unit: str, timezone: str, limits: dict[str, float], file: Path) -> None:
        """Damage may have taken the site's row and left its readings."""
        query = """INSERT INTO sites
                   (site, unit, step, timezone, import_limit, export_limit, file, inherited, closed_until)
                   VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, 0, (SELECT max(time) + ?3 FROM readings WHERE site = ?1))
                   ON CONFLICT (site) DO UPDATE SET timezone = ?4, import_limit = ?5, export_limit = ?6, file = ?7"""
        self._run(query, unit, self.step, timezone, limits.get("import"), limits.get("export"), str(file))

    @property
    def closed_until(self) -> int | None:
        """The slots before this time are closed, and the engine sees them, with a reading or without."""
        time: int | None = self._value("SELECT closed_until FROM sites WHERE site = ?1")
        return time

    def close_until(self, time: int) -> None:
        self._run("UPDATE sites SET closed_until = ?2 WHERE site = ?1 AND coalesce(closed_until < ?2, 1)", time)

    def reopen_from(self, time: int) -> None:
        self._run("UPDATE sites SET closed_until = ?2 WHERE site = ?1", time)
        self.rewind(time)

    def rewind(self, time: int) -> None:
        """Say that any state that has seen the slot at `time` is out of date."""
        self._run("UPDATE sites SET changed = ?2 WHERE site = ?1 AND coalesce(changed > ?2, 1)", time)
        self.states.drop_checkpoints_after(time)
        self.ageing.drop_from(time)
        if unsaved := self.store.unsaved(self.site):
            unsaved.rewound_to = min(time, unsaved.rewound_to)

    def earliest_change(self) -> int | None:
        """Return the earliest time given to `rewind` since the last `take_change`, by this process or another."""
        changed: int | None = self._value("SELECT changed FROM sites WHERE site = ?1")
        return changed

    def take_change(self) -> int | None:
        if (changed := self.earliest_change()) is not None:
            self._run("UPDATE sites SET changed = NULL WHERE site = ?1")
        return changed

    def write_readings(self, times: list[int], loads: list[float]) -> list[int]:
        """Store the means of closed slots; return the times of those that are new or different."""
        query = """INSERT INTO readings (site, time, load) VALUES (?1, ?2, ?3)
                   ON CONFLICT (site, time) DO UPDATE SET load = ?3, suspect = NULL WHERE load != ?3 AND NOT sealed"""
        written = [time for time, load in zip(times, loads, strict=True) if self._run(query, time, load).rowcount]
        if written and (unsaved := self.store.unsaved(self.site)):
            unsaved.first_reading = min(written[0], unsaved.first_reading)
        return written

    def withdraw_readings(self, start: int, stop: int, *, sealed_too: bool = False) -> list[int]:
        """Take back those of a period that later samples have shown to be unfounded; return their times."""
        condition = "FROM readings WHERE site = ?1 AND time >= ?2 AND time < ?3 AND (?4 OR NOT sealed)"
        if times := [time for (time,) in self._run(f"SELECT time {condition} ORDER BY time", start, stop, sealed_too)]:
            self._run(f"DELETE {condition}", start, stop, sealed_too)
            if unsaved := self.store.unsaved(self.site):
                unsaved.withdrawn.update(times)
        return times

    def fill_readings(self, times: list[int], loads: list[float], replace: bool) -> list[int]:
        """Store a file's readings over missing or suspect ones, or with `replace` over any. Return their times."""
        query = """INSERT INTO readings (site, time, load, sealed) VALUES (?1, ?2, ?3, 1)
                   ON CONFLICT (site, time) DO UPDATE SET load = ?3, suspect = NULL, sealed = 1
                   WHERE suspect IS NOT NULL OR (?4 AND load != ?3)"""
        return [time for time, load in zip(times, loads, strict=True) if self._run(query, time, load, replace).rowcount]

    def seal(self, start: int = -FAR, stop: int = FAR) -> None:
        """Make these readings final, before their samples go."""
        self._run(
            "UPDATE readings SET sealed = 1 WHERE site = ?1 AND time >= ?2 AND time < ?3 AND NOT sealed", start, stop
        )

    def readings(self, start: int, stop: int, *, suspects: bool) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        query = """SELECT time, load FROM readings
                   WHERE site = ?1 AND time >= ?2 AND time < ?3 AND (?4 OR suspect IS NULL) ORDER BY time"""
        rows = np.fromiter(chain.from_iterable(self._run(query, start, stop, suspects)), np.float64).reshape(-1, 2)
        return rows[:, 0].astype(np.int64), rows[:, 1].copy()

    def readings_outside(self, start: int, low: float, high: float) -> list[tuple[int, float]]:
        """Return the readings from `start` on that are below `low` or above `high`, suspect or not."""
        query = "SELECT time, load FROM readings WHERE site = ?1 AND time >= ?2 AND load NOT BETWEEN ?3 AND ?4"
        return self._run(f"{query} ORDER BY time", start, low, high).fetchall()

    def load_before_dispatch(
        self, start: int, stop: int, *, suspects: bool
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the readings as they would have been without any dispatch."""
        times, loads = self.readings(start, stop, suspects=suspects)
        return times, loads + self.dispatched(times) if start < self.dispatch.until() else loads

    def reading_to_learn(self, time: int) -> tuple[float, bool]:
        """Return a slot's reading (NaN if it is missing or suspect), and whether it is `not_excluded`."""
        query = """SELECT load, NOT EXISTS
                       (SELECT 1 FROM exclusions WHERE site = ?1 AND active AND start < ?3 AND stop > ?2)
                   FROM readings WHERE site = ?1 AND time = ?2 AND suspect IS NULL"""
        load, learn = self._run(query, time, time + self.step).fetchone() or (math.nan, False)
        return load, bool(learn)

    def dispatched(self, times: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the mean dispatch in those slots, which must rise."""
        spans = self.dispatch.between(int(times[0]), int(times[-1]) + self.step) if len(times) else NO_SPANS
        return amounts_in_slots(spans, times, self.step)

    def unread_spans(self, start: int, stop: int) -> list[Span]:
        """Return the runs of slots without a reading, between two slots' starts."""
        times, _ = self.readings(start, stop, suspects=True)
        starts, stops = np.append(start, times + self.step), np.append(times, stop)
        return list(zip(starts[starts < stops].tolist(), stops[starts < stops].tolist(), strict=True))

    def peak(self) -> float:
        """Return the size of the largest reading that is not suspect, or 0 if there is none."""
        return self._value("SELECT max(abs(load)) FROM readings WHERE site = ?1 AND suspect IS NULL") or 0.0

    def first_reading(self) -> int | None:
        time: int | None = self._value("SELECT min(time) FROM readings WHERE site = ?1")
        return time

    def last_reading(self, before: int | None = None) -> tuple[int | None, str | None]:
        """Return the last reading's slot and what it is suspected of. By default, look only at the closed slots."""
        query = """SELECT time, suspect FROM readings
                   WHERE site = ?1 AND time < coalesce(?2, (SELECT closed_until FROM sites WHERE site = ?1))
                   ORDER BY time DESC LIMIT 1"""
        return self._run(query, before).fetchone() or (None, None)

    def lasting_suspicion(self) -> str | None:
        """Return what the meter is suspected of now. A zero is right in any unit and sign, so it ends no suspicion."""
        query = """SELECT suspect FROM sites CROSS JOIN readings USING (site)
                   WHERE site = ?1 AND time < closed_until AND time >= closed_until - ?2
                   AND (load != 0 OR suspect NOT NULL) ORDER BY time DESC LIMIT 1"""
        suspect: str | None = self._value(query, 7 * DAY)
        return suspect

    def last_trusted_reading(self, before: int) -> int | None:
        query = """SELECT time FROM readings WHERE site = ?1 AND time < ?2 AND suspect IS NULL AND load != 0
                   ORDER BY time DESC LIMIT 1"""
        time: int | None = self._value(query, before)
        return time

    def suspects(self, start: int, stop: int, suspect: str) -> list[int]:
        query = "SELECT time FROM readings WHERE site = ?1 AND time >= ?2 AND time < ?3 AND suspect = ?4"
        return [time for (time,) in self._run(query, start, stop, suspect)]

    def mark(self, times: list[int], suspect: str, sealed_too: Container[int] = ()) -> list[int]:
        """Hide readings from the engine; return those that it had."""
        query = """UPDATE readings SET suspect = ?3
                   WHERE site = ?1 AND time = ?2 AND suspect IS NULL AND (?4 OR NOT sealed)"""
        if marked := [time for time in times if self._run(query, time, suspect, time in sealed_too).rowcount]:
            self.rewind(min(marked))
        return marked

    def unmark(self, start: int, stop: int) -> list[int]:
        """Show readings to the engine after all; return those that were hidden."""
        hidden = "site = ?1 AND time >= ?2 AND time < ?3 AND suspect NOT NULL"
        if times := [
            time for (time,) in self._run(f"SELECT time FROM readings WHERE {hidden} ORDER BY 1", start, stop)
        ]:
            self._run(f"UPDATE readings SET suspect = NULL WHERE {hidden}", start, stop)
            self.rewind(times[0])
        return times

    def exclusions(self) -> list[Span]:
        return self._run("SELECT start, stop FROM exclusions WHERE site = ?1 AND active ORDER BY start").fetchall()

    def not_excluded(self, times: NDArray[np.int64]) -> NDArray[np.bool_]:
        """A slot that an exclusion covers in part is excluded."""
        learn = np.ones(len(times), dtype=bool)
        for first, last in self.exclusions():
            learn[slice(*np.searchsorted(times, (first - self.step + 1, last)))] = False
        return learn

    def set_exclusion(self, start: int, stop: int, active: bool) -> None:
        self._run(
            "INSERT OR REPLACE INTO exclusions (site, start, stop, active) VALUES (?, ?, ?, ?)", start, stop, active
        )
        self.rewind(start)

    def start_of_last_days(self, days: int) -> int | None:
        """Return where the last `days` days that have readings begin, or None if that is all of the history.

        Days without any do not count, so neither a long stop nor a clock that leaps ahead costs the history.
        """
        newest, oldest = self.last_reading()[0], self.oldest_row()
        if newest is None or oldest is None or oldest >= newest + self.step - days * DAY:
            return None
        query = """SELECT DISTINCT (?2 - time) / 86400 FROM readings WHERE site = ?1 AND time <= ?2
                   ORDER BY time DESC LIMIT 1 OFFSET ?3"""
        age = self._value(query, newest, days - 1)
        return None if age is None else int(newest + self.step - (age + 1) * DAY)

    def oldest_row(self) -> int | None:
        times = (self._value(f"SELECT min({time}) FROM {table} WHERE site = ?1") for table, time in _history_tables())
        return min((int(time) for time in times if time is not None), default=None)

    def drop_history(self, horizon: int) -> int:
        """Delete all that lies before `horizon`, and return a count of rows."""
        self.weather.forget_cached()
        self.ageing.make_final(horizon)
        queries = (f"DELETE FROM {table} WHERE site = ?1 AND {time} < ?2" for table, time in _history_tables())
        return sum(self._run(query, horizon).rowcount for query in queries)


def _history_tables() -> list[tuple[str, str]]:
    """List the tables that expire, each with its column of time. Samples have their own rules, in `retention.py`."""
    return [(table, layout.aged_by) for table, layout in TABLES.items() if layout.aged_by and table != "samples"]
