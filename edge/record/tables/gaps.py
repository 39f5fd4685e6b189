"""Keep a site's recent gaps: the closed slots that have no reading, and why."""

from collections.abc import Iterable
from typing import NamedTuple

from feedercast.edge.record.tables.rows import SiteRows


class Gap(NamedTuple):
    start: int
    stop: int
    cause: str
    noticed: int


class KeptGaps(SiteRows):
    def all(self) -> list[Gap]:
        query = "SELECT start, stop, cause, noticed FROM gaps WHERE site = ?1 ORDER BY start"
        return [Gap(*row) for row in self._run(query)]

    def replace(self, gaps: Iterable[Gap]) -> None:
        self._run("DELETE FROM gaps WHERE site = ?1")
        self._run_many("INSERT OR REPLACE INTO gaps (site, start, stop, cause, noticed) VALUES (?, ?, ?, ?, ?)", gaps)
