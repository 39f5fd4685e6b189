"""Copy rows out of a record that may be damaged, or of an older format."""

import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from feedercast.edge.record.database.files import PAGE_BYTES, ends_within_a_page, open_read_only
from feedercast.edge.record.database.schema import TABLES
from feedercast.edge.record.database.upgrades import column_names, columns_of, upgraded_values

LAST_KEY = 1 << 33  # beyond any time or row number
STRIDE_GROWTH = 1.1  # each further step over damaged pages grows by this: some 200 steps reach LAST_KEY

Row = tuple[Any, ...]


@contextmanager
def open_for_salvage(file: Path) -> Iterator[sqlite3.Connection]:
    """Open a file read-only, however damaged. If nothing of it can be read, yield a database without tables."""
    with ExitStack() as stack:
        database = stack.enter_context(closing(sqlite3.connect(":memory:")))
        with suppress(OSError, sqlite3.Error):
            size = file.stat().st_size
            if ends_within_a_page(file):  # the rest of that page would read as zeros, and so as other numbers
                file = Path(shutil.copyfile(file, Path(stack.enter_context(TemporaryDirectory())) / file.name))
                os.truncate(file, size - size % PAGE_BYTES)
            if size >= PAGE_BYTES:
                database = stack.enter_context(closing(open_read_only(file, damaged=True)))
        yield database


def salvage(source: sqlite3.Connection, target: sqlite3.Connection) -> set[str]:
    """Copy every readable row that `target` lacks. Return the tables of which some could not be read."""
    broken = {table for table in TABLES if not copy_rows(source, target, table)}
    for table in (table for table in TABLES if table in broken):
        with suppress(sqlite3.DatabaseError):
            insert(target, table, _rows_past_damage(source, target, table))
    if "samples" in broken:
        seal_all(target)
    return broken


def copy_rows(
    source: sqlite3.Connection,
    target: sqlite3.Connection,
    table: str,
    condition: str = "1",
    *values: object,
    conflict: str = "IGNORE",
) -> bool:
    """Copy rows up to the first damaged page, and return whether that was all. A fault of `target` is raised."""
    whole = False

    def readable() -> Iterator[Row]:
        nonlocal whole
        with suppress(sqlite3.DatabaseError):
            if selected := upgraded_values(source, table):
                yield from source.execute(f"SELECT {selected} FROM {table} WHERE {condition}", values)
            whole = selected is not None or upgraded_values(source, "sites") is not None

    insert(target, table, readable(), conflict)
    return whole


def insert(target: sqlite3.Connection, table: str, rows: Iterable[Row], conflict: str = "IGNORE") -> None:
    marks = ", ".join("?" for _ in columns_of(table))
    target.executemany(f"INSERT OR {conflict} INTO {table} ({column_names(table)}) VALUES ({marks})", rows)


def seal_all(database: sqlite3.Connection) -> None:
    """Readings must not be worked out again from what is left of their samples."""
    database.execute("UPDATE readings SET sealed = 1 WHERE NOT sealed")


def _rows_past_damage(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> Iterator[Row]:
    selected = None
    with suppress(sqlite3.DatabaseError):
        selected = upgraded_values(source, table)
    if selected is None:
        return
    if "WITHOUT ROWID" not in TABLES[table].definition:
        yield from _walk(source, f"SELECT rowid, {selected} FROM {table} WHERE 1", "rowid")
        return
    with suppress(sqlite3.DatabaseError):
        yield from source.execute(f"SELECT {selected} FROM {table} ORDER BY 1 DESC, 2 DESC")
    if table == "readings":
        for (site,) in target.execute("SELECT site FROM sites UNION SELECT site FROM readings").fetchall():
            try:
                yield from source.execute(f"SELECT {selected} FROM readings WHERE site = ?", (site,))
            except sqlite3.DatabaseError:
                yield from _walk(source, f"SELECT time, {selected} FROM readings WHERE site = ?", "time", site)


def _walk(source: sqlite3.Connection, query: str, key: str, *values: object) -> Iterator[Row]:
    """Seek each row by its key, which `query` selects first. Step over damaged pages, and look back from beyond."""

    def neighbour(position: int, upward: bool) -> Row | None:
        side = f"> ? ORDER BY {key}" if upward else f"< ? ORDER BY {key} DESC"
        row: Row | None = source.execute(f"{query} AND {key} {side} LIMIT 1", (*values, position)).fetchone()
        if row and not (isinstance(row[0], int) and row[0] != position and (row[0] > position) == upward):
            raise sqlite3.DatabaseError("a key is garbled")
        return row

    def rows_from(position: int, limit: int) -> Iterator[Row]:
        upward, last_read, stride = limit > position, position, 1.0
        while (limit > position) == upward and position != limit:
            try:
                row = neighbour(position, upward)
            except sqlite3.DatabaseError:
                position, stride = position + int(stride if upward else -stride), stride * STRIDE_GROWTH
                continue
            at_the_end = row is None or row[0] == limit or (row[0] > limit) == upward
            if position != last_read and (not at_the_end or limit == LAST_KEY):
                yield from rows_from(position + (1 if upward else -1), last_read)
            if row is None or at_the_end:
                return
            yield row[1:]
            position, last_read, stride = row[0], row[0], 1.0

    return rows_from(0, LAST_KEY)
