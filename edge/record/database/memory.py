"""While the disk does not work, the record's recent part stands in for it in memory, and is merged back later."""

import sqlite3
from collections import defaultdict
from dataclasses import dataclass, field

from feedercast.edge.record.database.files import open_in_memory
from feedercast.edge.record.database.salvage import copy_rows, insert, seal_all
from feedercast.edge.record.database.schema import TABLES
from feedercast.edge.record.database.upgrades import column_names
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY

MEMORY_DAYS = 14  # days of history


@dataclass
class Unsaved:
    """This has happened to one site in memory, and its rows do not show it."""

    first_reading: int = FAR  # the earliest that was written
    rewound_to: int = FAR  # the disk's checkpoints after this are out of date
    withdrawn: set[int] = field(default_factory=set)  # readings
    overflowed: bool = False  # readings were let go that never reached the disk


class StandIn:
    def __init__(self, disk: sqlite3.Connection) -> None:
        """Copy the recent part of whatever `disk` still gives."""
        self.unsaved: defaultdict[str, Unsaved] = defaultdict(Unsaved)
        self.database = memory = open_in_memory()
        self.broken: set[str] = set()  # the tables of which some rows could not be read
        for table, layout in TABLES.items():
            if layout.in_memory and not layout.aged_by and not copy_rows(disk, memory, table):
                self.broken.add(table)
        self.had_record = memory.execute("SELECT 1 FROM sites").fetchone() is not None  # there was a record on disk
        sites = memory.execute("SELECT site, configured, bundle, closed_until FROM sites").fetchall()
        for site, configured, bundle, closed_until in sites:
            copy_rows(disk, memory, "bundles", "site = ? AND digest IS NOT ?", site, configured)  # that is at hand
            since = (closed_until or 0) - MEMORY_DAYS * DAY
            for table, layout in TABLES.items():
                recent = f"site = ? AND {layout.aged_by} >= ?"
                if layout.in_memory and layout.aged_by and not copy_rows(disk, memory, table, recent, site, since):
                    self.broken.add(table)
            # The history here is too short to start from the bundle again, so the older checkpoint is the base.
            copy_rows(disk, memory, "checkpoints", "site = ? AND bundle = ? ORDER BY time LIMIT 1", site, bundle)
            names = column_names("base_states")
            memory.execute(f"INSERT INTO base_states ({names}) SELECT {names} FROM checkpoints")
            if not memory.execute("DELETE FROM checkpoints").rowcount:
                copy_rows(disk, memory, "base_states", "site = ? AND bundle = ?", site, bundle)
        if "samples" in self.broken:
            seal_all(memory)

    def merge_into(self, disk: sqlite3.Connection, *, disk_lost_readings: bool) -> None:
        """Write all that memory holds to `disk`, within a transaction of that."""
        for (site,) in self.database.execute("SELECT site FROM sites").fetchall():
            self._merge_states(disk, site, disk_lost_readings)
            withdrawn = ((site, time) for time in self.unsaved[site].withdrawn)
            disk.executemany("DELETE FROM readings WHERE site = ? AND time = ? AND NOT sealed", withdrawn)
        for table in TABLES.keys() - {"readings", "checkpoints", "base_states"}:
            insert(disk, table, self.database.execute(f"SELECT {column_names(table)} FROM {table}"), "REPLACE")
        # Memory may have taken a late repeat for news, as it lacks the older readings. Sealed ones are final.
        query = """INSERT INTO readings (site, time, load, suspect, sealed) VALUES (?1, ?2, ?3, ?4, ?5)
                   ON CONFLICT (site, time) DO UPDATE SET load = ?3, suspect = ?4, sealed = max(sealed, ?5)
                   WHERE NOT sealed OR load = ?3"""
        disk.executemany(query, self.database.execute("SELECT site, time, load, suspect, sealed FROM readings"))

    def _merge_states(self, disk: sqlite3.Connection, site: str, disk_lost_readings: bool) -> None:
        """The disk's own states know the whole history, so they go on, unless memory's know what the disk cannot."""
        unsaved, query = self.unsaved[site], f"SELECT {column_names('base_states')} FROM base_states WHERE site = ?"
        base = self.database.execute(query, (site,)).fetchall()
        had_none = not disk.execute("SELECT 1 FROM checkpoints WHERE site = ?", (site,)).fetchone()
        out_of_date = -FAR if unsaved.overflowed else unsaved.rewound_to
        disk.execute("DELETE FROM checkpoints WHERE site = ? AND time > ?", (site, out_of_date))
        if unsaved.overflowed:
            insert(disk, "base_states", base, "REPLACE")
        elif had_none and disk_lost_readings:
            insert(disk, "checkpoints", (row for row in base if row[1] <= out_of_date))
