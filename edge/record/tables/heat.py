"""Keep a transformer's measured top oil, and the life that each day has used."""

import numpy as np

from feedercast.edge.record.tables.rows import SiteRows
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Integers, Reals


class KeptOil(SiteRows):
    def write(self, slot: int, time: float, degrees: float) -> None:
        """Of a slot's samples, the latest stays."""
        query = """INSERT INTO top_oil (site, slot, time, degrees) VALUES (?1, ?2, ?3, ?4)
                   ON CONFLICT (site, slot) DO UPDATE SET time = ?3, degrees = ?4 WHERE time <= ?3"""
        self._run(query, slot, time, degrees)

    def at(self, slots: Integers) -> Reals:
        """Return the top oil in those rising slots, or NaN where there is none."""
        query = "SELECT slot, degrees FROM top_oil WHERE site = ?1 AND slot BETWEEN ?2 AND ?3"
        found = dict(self._run(query, int(slots[0]), int(slots[-1])))
        return np.array([found.get(slot, np.nan) for slot in slots.tolist()])


class KeptAgeing(SiteRows):
    """Keep a row for each day in UTC. While the record has that day's readings, the row is only a cache."""

    def total(self, description: str) -> tuple[float, int | None, int | None]:
        """Return the hours, and the period that they cover. Rows of another description are dropped first."""
        self._run("DELETE FROM ageing WHERE site = ?1 AND description != ?2", description)
        query = f"SELECT total(hours), min(day), max(day) + {DAY} FROM ageing WHERE site = ?1"
        row: tuple[float, int | None, int | None] = self._run(query).fetchone()
        return row

    def add(self, day: int, hours: float, description: str) -> None:
        query = "INSERT INTO ageing (site, day, hours, description) VALUES (?, ?, ?, ?)"
        self._run(query, day, hours, description)

    def drop_from(self, time: int) -> None:
        """Drop the cached days from that time on, since their readings have changed."""
        self._run("DELETE FROM ageing WHERE site = ?1 AND day > ?2 AND description NOT NULL", time - DAY)

    def make_final(self, horizon: int) -> None:
        """Make the days before that time final, since their readings are about to go."""
        self._run("UPDATE ageing SET description = NULL WHERE site = ?1 AND day < ?2 AND description NOT NULL", horizon)
