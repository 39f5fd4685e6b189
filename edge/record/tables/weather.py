"""Keep a site's weather and known inputs as they came, and later only the last that was known of each slot."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.rows import SiteRows
from feedercast.edge.record.tables.weather_runs import WeatherRun, overlay
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY, HOUR

WEEK = 7 * DAY  # the `reach` of a bundle that forecasts two days: its engine holds no input further ahead
# Past weather is filed in runs of this length, each as if it had been known this long before it begins. A forecast
# needs 73 hours: the daily models take the mean weather of each day that its 49 hours touch.
SETTLED_SPAN = 74 * HOUR


def furthest_ahead(reach: int) -> int:
    """Return how far past the clock an engine gets inputs. The rest of its reach allows for a silent meter."""
    return reach - WEEK + 100 * HOUR


def settled_lead(reach: int) -> int:
    """Return how long before a settled run begins an engine is given it."""
    return reach - WEEK + SETTLED_SPAN


class KeptWeather(SiteRows):
    def __init__(self, store: Store, site: str, step: int) -> None:
        super().__init__(store, site)
        self._step = step
        self._issued: list[int | None] = []  # what `last_issued` has found, until `forget_cached`

    def write(
        self, run: WeatherRun, known: int, received: int | None = None, digest: int | None = None, settled: bool = False
    ) -> None:
        """What comes within one slot shares a row, so no flood of messages can fill the disk.

        `received` and `digest` are those of a weather message.
        """
        self.forget_cached()
        query = """SELECT start, names, array, received, digest FROM weather
                   WHERE site = ?1 AND known = ?2 AND settled = ?3"""
        if row := self._run(query, known, settled).fetchone():
            run = overlay([WeatherRun.unpacked(row[0], self._step, *row[1:3]), run], self._step)
            received, digest = row[3:] if digest is None else (received, digest)
        query = """INSERT OR REPLACE INTO weather (site, known, settled, start, stop, received, digest, names, array)
                   VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"""
        self._run(query, known, settled, run.start, run.stop, received, digest, *run.packed())

    def write_past(self, run: WeatherRun) -> None:
        for start in range(run.start, run.stop, SETTLED_SPAN):
            if part := run.between(start, start + SETTLED_SPAN):
                self.write(part, known=start - SETTLED_SPAN, settled=True)

    def correct(self, run: WeatherRun, known: int | None) -> None:
        """Write values that no later row overrules: as known from that time on, or as settled."""
        if known is None:
            self.write_past(run)
        else:
            self.write(run, known)
        query = """SELECT known, settled, start, stop, names FROM weather
                   WHERE site = ?1 AND known > ?2 AND start < ?3 AND stop > ?4"""
        for later, settled, start, stop, names in self._run(query, known or -FAR, run.stop, run.start).fetchall():
            if not run.columns.keys().isdisjoint(WeatherRun.names_in(names)) and (part := run.between(start, stop)):
                self.write(part, later, settled=settled)

    def runs(
        self, known_from: int, known_to: int, reaching: int, reach: int = WEEK
    ) -> Iterator[tuple[int, WeatherRun]]:
        """Yield the runs that go past `reaching` in order, each with when an engine of that reach knew of it."""
        told = "known" if reach == WEEK else f"known - settled * {reach - WEEK:d}"
        query = f"""SELECT {told}, start, names, array FROM weather
                    WHERE site = ?1 AND known >= ?2 AND {told} BETWEEN ?2 AND ?3 AND stop > ?4
                    ORDER BY {told}, settled DESC"""
        for known, start, names, array in self._run(query, known_from, known_to, reaching):
            yield known, WeatherRun.unpacked(start, self._step, names, array)

    def latest(self, name: str, times: NDArray[np.int64], reach: int) -> NDArray[np.float64]:
        """Return one input in those consecutive slots, as an engine of that reach is last given it."""
        start, stop = int(times[0]), int(times[-1]) + self._step
        layers = [WeatherRun(start, self._step, {name: np.full(len(times), np.nan)})]
        for known, run in self.runs(start - reach, stop, start, reach):
            if name in run.columns:
                layers.append(run.only(name).between(start, min(stop, known + reach)))
        return overlay(layers, self._step).columns[name]

    def last_issued(self) -> int | None:
        query = "SELECT received FROM weather WHERE site = ?1 AND received IS NOT NULL ORDER BY known DESC LIMIT 1"
        self._issued = self._issued or [self._value(query)]
        return self._issued[0]

    def forget_cached(self) -> None:
        """Drop the cache, since rows have been changed from outside this class."""
        self._issued = []

    def first_issued(self, digest: int) -> int | None:
        """Return when a message was first issued, if it has come before."""
        received: int | None = self._value("SELECT min(received) FROM weather WHERE site = ?1 AND digest = ?2", digest)
        return received

    def settle(self, horizon: int) -> None:
        """Of the forecasts that came before `horizon`, keep each slot's last value. Later states come out the same."""
        as_they_came = "FROM weather WHERE site = ?1 AND known < ?2 AND NOT settled"
        first = self._value(f"SELECT min(start) {as_they_came}", horizon)
        if first is None or first >= horizon:
            return
        query = f"SELECT received, digest {as_they_came} ORDER BY received IS NULL, known DESC LIMIT 1"
        origin = self._run(query, horizon).fetchone()
        merged = overlay((run for _, run in self.runs(-FAR, horizon - 1, first)), self._step)
        self._run(f"DELETE {as_they_came}", horizon)
        self.forget_cached()
        self.write_past(merged.between(first, horizon))
        if ahead := merged.between(horizon, FAR):
            self.write(ahead, horizon - SETTLED_SPAN, *origin)
        if beyond_reach := merged.between(horizon - SETTLED_SPAN + WEEK, FAR):
            self.write(beyond_reach, horizon - self._step)
