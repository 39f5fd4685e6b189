"""The parts of a site's journal share this base class."""

import sqlite3
from collections.abc import Iterable
from typing import Any

from feedercast.edge.record.database.store import Store


class SiteRows:
    """Read and write one site's rows. In a query `?1` is the site, and the values follow it."""

    def __init__(self, store: Store, site: str) -> None:
        self.store = store
        self.site = site

    def _run(self, query: str, *values: object) -> sqlite3.Cursor:
        return self.store.database.execute(query, (self.site, *values))

    def _run_many(self, query: str, rows: Iterable[tuple[Any, ...]]) -> None:
        self.store.database.executemany(query, ((self.site, *row) for row in rows))

    def _value(self, query: str, *values: object) -> Any:
        row = self._run(query, *values).fetchone()
        return row[0] if row else None
