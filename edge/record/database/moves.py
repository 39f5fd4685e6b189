"""A site that moves to another daemon takes its rows along.

The records of a site list's parts lie side by side: in its state directory, and in the folders just below. Those
of another gateway's parts lie one folder deeper. A daemon that starts a site looks there for a record that has served
it since, and copies the site's rows. The other record is only read.
"""

import logging
import sqlite3
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from feedercast.edge.record.database.salvage import copy_rows, open_for_salvage
from feedercast.edge.record.database.schema import FILE_NAME, TABLES
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.database.upgrades import show_as_upgraded

log = logging.getLogger("feedercast")


def take_over(store: Store, all_parts: Path, sites: Collection[str]) -> None:
    """Copy the sites' rows from other records, within a transaction. `all_parts` is the site list's state directory."""
    files = {file for folders in ("", "*/", "*/*/") for file in all_parts.glob(folders + FILE_NAME)} - {store.file}
    if not sites or not files or store.fault:
        return
    query = "SELECT site, moves, coalesce(closed_until, 0) FROM sites"
    ours = {site: (moves, served_until) for site, moves, served_until in store.database.execute(query)}
    listed = sorted(each for file in files for each in _sites_in(file))
    newest = {site: (moves, served_until, file) for moves, served_until, file, site in listed}
    for file in files:
        with open_for_salvage(file) as source:
            for site in sites:
                moves, served_until, holder = newest.get(site, (0, 0, None))
                our_moves, our_until = ours.get(site, (0, 0))
                if holder == file and moves >= our_moves:
                    _copy_site(source, store.database, site, is_newer=moves > our_moves and served_until >= our_until)
                    store.database.execute("UPDATE sites SET moves = ? WHERE site = ?", (moves + 1, site))
                    log.info("%s: took over its record from %s", site, file)


def _sites_in(file: Path) -> list[tuple[int, int, Path, str]]:
    """List a record's sites, each with how often it has moved, and how far it was served there."""
    with open_for_salvage(file) as source, suppress(sqlite3.DatabaseError):
        show_as_upgraded(source)
        rows = source.execute("SELECT moves, coalesce(closed_until, 0), site FROM sites").fetchall()
        return [(moves, closed_until, file, site) for moves, closed_until, site in rows]
    return []


def _copy_site(source: sqlite3.Connection, target: sqlite3.Connection, site: str, is_newer: bool) -> None:
    """A newer record knows all that ours does, except for a backfill. Two that began apart are merged."""
    if not source.in_transaction:
        source.execute("BEGIN")  # so that all tables are read as of one moment
    was_here = target.execute("SELECT 1 FROM sites WHERE site = ?", (site,)).fetchone()
    if is_newer:
        target.execute("DELETE FROM readings WHERE site = ? AND NOT sealed", (site,))
        for table in TABLES.keys() - {"readings"}:
            target.execute(f"DELETE FROM {table} WHERE site = ?", (site,))
    elif was_here:
        _put_ours_last(source, target, site)
    for table in TABLES:
        # Both records file their first weather at the end of the bundle's history, which is where theirs belongs.
        copy_rows(
            source, target, table, "site = ?", site, conflict="REPLACE" if is_newer or table == "weather" else "IGNORE"
        )
    if was_here:  # neither side's checkpoints have seen all of these readings
        target.execute("DELETE FROM checkpoints WHERE site = ?", (site,))
    last = "SELECT max(time) + sites.step FROM readings WHERE site = ?1"
    target.execute(f"UPDATE sites SET closed_until = max(closed_until, coalesce(({last}), 0)) WHERE site = ?1", (site,))


def _put_ours_last(source: sqlite3.Connection, target: sqlite3.Connection, site: str) -> None:
    """What this daemon has been told overrules what the other was told, which holds in all else."""

    def theirs(query: str) -> list[tuple[object, ...]]:
        with suppress(sqlite3.DatabaseError):  # it may be damaged, or too old to have the table
            return source.execute(f"{query} WHERE site = ?", (site,)).fetchall()
        return []

    for table in ("limits", "spans"):
        highest = theirs(f"SELECT max(number), site FROM {table}")
        target.executemany(f"UPDATE {table} SET number = number + ? + 1 WHERE site = ?", highest)
    unchosen = "site = ? AND configured = ? AND bundle = configured AND previous IS NULL"
    choice = theirs("SELECT bundle, previous, site, configured FROM sites")
    target.executemany(f"UPDATE sites SET bundle = ?, previous = ? WHERE {unchosen}", choice)
