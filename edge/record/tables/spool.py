"""The spool keeps the messages of sites that could not start, as they came, until the site can read them."""

from collections.abc import Iterator
from pathlib import Path

from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.record.database.store import Store

PAGE = 1000  # messages in memory at a time
DROPPED = "#"  # no message has this topic


class Spool:
    def __init__(self, store: Store) -> None:
        self._store = store

    def add(self, site: str, file: Path, message: Incoming) -> None:
        query = """INSERT INTO spool (site, file, topic, payload, received, retained, delayed, qos)
                   VALUES (?, ?, ?, ?, ?, ?, ?, ?)"""
        self._store.database.execute(query, (site, str(file), *message[:5], message.qos))

    def take(self, site: str, file: Path) -> Iterator[Incoming]:
        """Yield a site's messages in order, and remove them from the spool."""
        database, whose = self._store.database, (site, str(file))
        query = """SELECT rowid, topic, payload, received, retained, delayed, qos FROM spool
                   WHERE (site = ? OR file = ?) AND rowid > ? ORDER BY rowid LIMIT ?"""
        last = 0
        while rows := database.execute(query, (*whose, last, PAGE)).fetchall():
            for _, topic, payload, received, retained, delayed, qos in rows:
                yield Incoming(topic, payload, received, bool(retained), bool(delayed), (0, 0, qos))
            last = rows[-1][0]
        if last:
            database.execute("DELETE FROM spool WHERE site = ? OR file = ?", whose)

    def owners(self) -> tuple[set[str], set[Path]]:
        """Return the ids and the bundles' files of the sites that have messages here."""
        rows = self._store.database.execute("SELECT DISTINCT site, file FROM spool").fetchall()
        return {site for site, _ in rows}, {Path(file) for _, file in rows}

    def sizes(self) -> dict[str, int]:
        """Estimate the bytes that each site's messages take."""
        query = "SELECT site, sum(length(site || file || topic) + length(payload) + 25) FROM spool GROUP BY site"
        return dict(self._store.database.execute(query))

    def drop_older_half(self, site: str) -> None:
        """The first and the last of them stay as marks, with the topic DROPPED."""
        count = "SELECT (count(*) + 1) / 2 FROM spool WHERE site = ?1"
        half = f"SELECT rowid FROM spool WHERE site = ?1 ORDER BY rowid LIMIT ({count})"
        database = self._store.database
        ends = database.execute(f"SELECT min(rowid), max(rowid) FROM ({half})", (site,)).fetchone()
        database.execute("DELETE FROM spool WHERE site = ? AND rowid > ? AND rowid < ?", (site, *ends))
        database.execute("UPDATE spool SET topic = ?, payload = x'' WHERE rowid IN (?, ?)", (DROPPED, *ends))
