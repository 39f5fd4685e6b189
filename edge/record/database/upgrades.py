"""Only this file brings an older record to the present format, or shows it so without changing it."""

import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

from feedercast.edge.errors import DataError
from feedercast.edge.record.database.schema import TABLES, VERSION

FORMER_NAMES = {("sites", "closed_until"): "frontier"}  # of columns, in format 1


class StoredColumn(NamedTuple):
    name: str
    kind: str
    required: bool
    default: str | None  # as SQL


def format_of(database: sqlite3.Connection, file: Path) -> int:
    """Return the record's format, which is 0 if it is new. One of a later release is refused."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise DataError(f"{file} has format {version}, and this release reads up to {VERSION}: upgrade feedercast")
    return version


def upgrade(database: sqlite3.Connection) -> None:
    """Add whatever the record lacks. It is one transaction, so a kill leaves the old record or the new, and no mix."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        for table, layout in TABLES.items():
            database.execute(f"CREATE TABLE IF NOT EXISTS {table} {layout.definition}")
            stored = {column.name for column in _columns_in(database, table)}
            for name, kind, required, default in (each for each in columns_of(table) if each.name not in stored):
                if (former := FORMER_NAMES.get((table, name))) in stored:
                    database.execute(f"ALTER TABLE {table} RENAME COLUMN {former} TO {name}")
                else:
                    declared = f"{kind} {'NOT NULL' if required else ''} DEFAULT {default or 'NULL'}"
                    database.execute(f"ALTER TABLE {table} ADD COLUMN {name} {declared}")
        database.execute(f"PRAGMA user_version = {VERSION}")


def show_as_upgraded(database: sqlite3.Connection) -> None:
    """Show a reader the present format. Temporary views belong to the connection, and hide tables of their names."""
    database.execute("PRAGMA temp_store = MEMORY")
    for table in TABLES:
        names, values = column_names(table), upgraded_values(database, table)
        if values != names:
            rows = (
                f"{values} FROM main.{table}" if values else f"{', '.join('NULL' for _ in columns_of(table))} LIMIT 0"
            )
            database.execute(f"CREATE TEMP VIEW {table} ({names}) AS SELECT {rows}")


def upgraded_values(database: sqlite3.Connection, table: str) -> str | None:
    """Return what to select from a table of any format for the present columns, or None if there is no such table."""
    stored = {column.name for column in _columns_in(database, table)}
    values = (
        next((name for name in (each.name, FORMER_NAMES.get((table, each.name))) if name in stored), each.default)
        for each in columns_of(table)
    )
    return ", ".join(value or "NULL" for value in values) if stored else None


def column_names(table: str) -> str:
    return ", ".join(column.name for column in columns_of(table))


def columns_of(table: str) -> list[StoredColumn]:
    return _parsed(TABLES[table].definition)


@cache
def _parsed(definition: str) -> list[StoredColumn]:
    with closing(sqlite3.connect(":memory:")) as model:
        model.execute(f"CREATE TABLE model {definition}")
        return _columns_in(model, "model")


def _columns_in(database: sqlite3.Connection, table: str) -> list[StoredColumn]:
    return [StoredColumn(*row[1:5]) for row in database.execute(f"PRAGMA main.table_info({table})")]
