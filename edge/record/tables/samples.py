"""Keep what a site's meters sent, and what is needed of each to read on after a restart."""

import math
from bisect import bisect_left
from typing import NamedTuple

from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.rows import SiteRows

StoredSample = tuple[float, float | None]  # time and value

OF_THE_METER = "FROM samples WHERE site = ?1 AND meter = ?2"
NEWEST = 12  # a sample, the three slots that it bears on, and their neighbours
MOST_UNTIMELY = 200_000  # per site; two days of one a second


class UntimelySample(NamedTuple):
    meter: str
    time: float
    value: float | None
    received: float
    stamped: bool


class MeterSamples(SiteRows):
    """Keep one meter's samples. They are keyed by their stamp to a tenth of a second, so a repeat changes nothing."""

    def __init__(self, store: Store, site: str, meter: str) -> None:
        super().__init__(store, site)
        self.meter = meter
        self._newest: list[StoredSample] = []
        self._newest_from = math.inf  # they are all that there are from this time on

    def cache_newest(self) -> None:
        """Cache the newest samples until `drop_cache`. No sample may be written in between."""
        query = f"SELECT time, value {OF_THE_METER} ORDER BY time DESC LIMIT {NEWEST}"
        self._newest = self._run(query, self.meter).fetchall()[::-1]
        self._newest_from = self._newest[0][0] if len(self._newest) == NEWEST else -math.inf

    def drop_cache(self) -> None:
        self._newest, self._newest_from = [], math.inf

    def write(self, time: float, value: float, corrects: bool = True) -> bool:
        """Store a sample, and return whether it is news. Another value corrects a stamp's; a missing one does not."""
        query = """INSERT INTO samples (site, meter, time, value) VALUES (?1, ?2, ?3, ?4)
                   ON CONFLICT (site, meter, time) DO UPDATE SET value = ?4
                   WHERE ?4 IS NOT NULL AND value IS NOT ?4 AND (?5 OR value IS NULL)"""
        return self._run(query, self.meter, round(time, 1), None if math.isnan(value) else value, corrects).rowcount > 0

    def before(self, time: float, count: int) -> list[StoredSample]:
        if (place := bisect_left(self._newest, (time,))) >= count:
            return self._newest[place - count : place]
        query = f"SELECT time, value {OF_THE_METER} AND time < ?3 ORDER BY time DESC LIMIT ?4"
        return self._run(query, self.meter, time, count).fetchall()[::-1]

    def starting_at(self, time: float, count: int) -> list[StoredSample]:
        if time >= self._newest_from:
            return self._newest[bisect_left(self._newest, (time,)) :][:count]
        query = f"SELECT time, value {OF_THE_METER} AND time >= ?3 ORDER BY time LIMIT ?4"
        return self._run(query, self.meter, time, count).fetchall()

    def between(self, start: float, stop: float) -> list[StoredSample]:
        if start >= self._newest_from:
            return self._newest[bisect_left(self._newest, (start,)) : bisect_left(self._newest, (stop,))]
        query = f"SELECT time, value {OF_THE_METER} AND time >= ?3 AND time < ?4 ORDER BY time"
        return self._run(query, self.meter, start, stop).fetchall()

    def other_values(self, sample: StoredSample, count: int, *, later: bool = False) -> list[StoredSample]:
        """Going away from `sample`, return the first at each change of the value, for up to `count` changes."""
        side = "> ?3 ORDER BY time" if later else "< ?3 ORDER BY time DESC"
        query = f"SELECT time, value {OF_THE_METER} AND value NOT NULL AND value IS NOT ?4 AND time {side} LIMIT 1"
        found = [sample]
        while len(found) <= count and (row := self._run(query, self.meter, *found[-1]).fetchone()):
            found.append(row)
        return found[1:]

    def any_missing(self, start: float, stop: float) -> bool:
        query = f"SELECT 1 {OF_THE_METER} AND time >= ?3 AND time < ?4 AND value IS NULL"
        return bool(self._value(query, self.meter, start, stop))

    def drop(self, start: float, stop: float) -> int:
        return self._run(f"DELETE {OF_THE_METER} AND time >= ?3 AND time < ?4", self.meter, start, stop).rowcount

    def message_count(self) -> str | None:
        count: str | None = self._value("SELECT count FROM message_counts WHERE site = ?1 AND meter = ?2", self.meter)
        return count

    def keep_message_count(self, count: str) -> None:
        self._run("INSERT OR REPLACE INTO message_counts (site, meter, count) VALUES (?, ?, ?)", self.meter, count)


class SiteSamples(SiteRows):
    def of(self, meter: str) -> MeterSamples:
        return MeterSamples(self.store, self.site, meter)

    def meters(self) -> list[str]:
        """List the meters that have samples. This takes a seek for each, where DISTINCT would read every row."""
        found = [""]
        while meter := self._value("SELECT min(meter) FROM samples WHERE site = ?1 AND meter > ?2", found[-1]):
            found.append(meter)
        return found[1:]

    def size(self) -> int:
        """Estimate the bytes that the samples take, with the untimely ones."""
        query = "SELECT total(length(site) + length(meter) + 22) FROM {} WHERE site = ?1"
        return int(sum(self._value(query.format(table)) for table in ("samples", "untimely")))

    def median_time(self) -> float | None:
        half = "SELECT count(*) / 2 FROM samples WHERE site = ?1"
        time: float | None = self._value(
            f"SELECT time FROM samples WHERE site = ?1 ORDER BY time LIMIT 1 OFFSET ({half})"
        )
        return time

    def births(self) -> list[tuple[str, bytes, float]]:
        """Return the topic, payload and arrival of Sparkplug's last births and deaths, in order."""
        query = "SELECT topic, payload, received FROM births WHERE site = ?1 ORDER BY received, rowid"
        return self._run(query).fetchall()

    def keep_birth(self, topic: str, payload: bytes, received: float) -> None:
        query = "INSERT OR REPLACE INTO births (site, topic, payload, received) VALUES (?1, ?2, ?3, ?4)"
        self._run(query, topic, payload, received)

    def untimely(self) -> list[UntimelySample]:
        query = f"SELECT {', '.join(UntimelySample._fields)} FROM untimely WHERE site = ?1 ORDER BY time"
        return [UntimelySample(*row) for row in self._run(query)]

    def keep_untimely(self, sample: UntimelySample) -> None:
        query = f"INSERT OR REPLACE INTO untimely (site, {', '.join(sample._fields)}) VALUES (?, ?, ?, ?, ?, ?)"
        self._run(query, *sample)

    def drop_untimely(self, samples: list[UntimelySample]) -> None:
        query = "DELETE FROM untimely WHERE site = ?1 AND meter = ?2 AND time = ?3"
        self._run_many(query, (sample[:2] for sample in samples))

    def expire_untimely(self, received_before: float) -> int:
        """Drop the old ones, and all but the first MOST_UNTIMELY, since a backlog comes first. Return how many went."""
        beyond = "SELECT received FROM untimely WHERE site = ?1 ORDER BY received LIMIT 1 OFFSET ?3"
        query = f"DELETE FROM untimely WHERE site = ?1 AND (received < ?2 OR received > ({beyond}))"
        return self._run(query, received_before, MOST_UNTIMELY).rowcount


class Lapses(SiteRows):
    """Keep the times in which a site's messages may have been missed."""

    def heard(self) -> float | None:
        """Return until when we were listening. Format 1 did not keep that, but closed slots only while it listened."""
        time: float | None = self._value("SELECT coalesce(heard, closed_until) FROM sites WHERE site = ?1")
        return time

    def set_heard(self, time: float) -> None:
        self._run("UPDATE sites SET heard = ?2 WHERE site = ?1", time)

    def add(self, start: float, stop: float) -> None:
        query = """INSERT INTO lapses (site, start, stop) VALUES (?1, ?2, ?3)
                   ON CONFLICT (site, start) DO UPDATE SET stop = max(stop, ?3)"""
        self._run(query, start, stop)

    def touching(self, start: float, stop: float) -> list[tuple[float, float]]:
        return self._run(
            "SELECT start, stop FROM lapses WHERE site = ?1 AND stop >= ?2 AND start < ?3", start, stop
        ).fetchall()

    def last_stop(self) -> float | None:
        time: float | None = self._value("SELECT max(stop) FROM lapses WHERE site = ?1")
        return time

    def end_by(self, time: float) -> None:
        self._run("UPDATE lapses SET stop = ?2 WHERE site = ?1 AND stop > ?2", time)
