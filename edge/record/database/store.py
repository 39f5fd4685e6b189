"""The store is the daemon's database. It is on disk while the disk works, and in memory while it does not."""

import fcntl
import logging
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from feedercast.edge.errors import ConfigError
from feedercast.edge.record.database import files, schema
from feedercast.edge.record.database.files import (
    DamageError,
    Inspection,
    is_damage,
    is_storage_fault,
    open_for_writing,
    write_lock,
)
from feedercast.edge.record.database.losses import note_losses, noted_losses
from feedercast.edge.record.database.memory import StandIn, Unsaved
from feedercast.edge.record.database.salvage import open_for_salvage, salvage
from feedercast.edge.record.database.shelf import Shelf
from feedercast.edge.record.database.upgrades import format_of
from feedercast.edge.times import FAR

log = logging.getLogger("feedercast")

DIRECTORY_MODE = 0o750
SPARE_BYTES = 2 << 20  # a disk that takes less than this would fail again at the next checkpoint
INSPECTION_SECONDS = 2  # a start waits this long for the inspection; that of a larger record goes on beside it


class Rebuild(NamedTuple):
    """Every site must be told this once a new file has taken the record's place."""

    story: str
    broken: set[str]  # the tables of which some rows could not be read


class Store:
    """`database` always works. `fault` says why it is not on disk, and is None when it is.

    A `guest` writes beside the daemon: it takes no lock, and has no use for memory, so a failing disk raises.
    """

    def __init__(self, directory: Path, *, guest: bool = False) -> None:
        self.directory = directory
        self.file = directory / schema.FILE_NAME
        self.shelf = Shelf(directory)
        self.fault: str | None = None
        self._stand_in: StandIn | None = None
        self.rebuild: Rebuild | None = None  # until the daemon takes it
        self._noted = noted_losses(directory)  # as `check_file` last found them
        self._damaged = False
        self._removed: sqlite3.Connection | None = None  # all of a removed file can still be read through it
        self._inspection: Inspection | None = None
        self._lock: int | None = None
        self._status: os.stat_result  # of the file that `database` is on, when it was last looked at
        self._data_version = 0
        if sqlite3.sqlite_version_info < schema.LEAST_SQLITE:
            least = ".".join(map(str, schema.LEAST_SQLITE))
            raise ConfigError(
                f"the record needs SQLite {least}, and this Python has {sqlite3.sqlite_version}: upgrade it"
            )
        try:
            directory.mkdir(DIRECTORY_MODE, parents=True, exist_ok=True)
            if not guest:
                self._claim_directory()
                self.inspect(INSPECTION_SECONDS)
            elif self._is_of_an_older_format():  # it must not be upgraded under the daemon of an older release
                self._claim_directory("restart it with this release first")
            self.database = self._open()
        except (OSError, sqlite3.Error) as error:
            if guest or not (isinstance(error, OSError) or is_storage_fault(error)):
                self._release_directory()
                raise
            with open_for_salvage(self.file) as self.database:
                self.fall_back(error)

    @property
    def lost(self) -> set[str]:
        """Return the tables that may lack some of what was sent, since a rebuild or because the disk withholds it."""
        return self._noted | self._stand_in.broken if self._stand_in else self._noted

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with nullcontext() if self._stand_in else write_lock(self.directory), _transaction(self.database):
            yield

    def all_or_nothing(self) -> "_Savepoint":
        """Open a part of a transaction that an error undoes by itself. A storage fault ends the whole."""
        return _Savepoint(self)

    def unsaved(self, site: str) -> Unsaved | None:
        """Return what has happened to a site in memory, or None while the record is on disk."""
        return self._stand_in.unsaved[site] if self._stand_in else None

    def first_unsaved_reading(self) -> int | None:
        times = (each.first_reading for each in self._stand_in.unsaved.values()) if self._stand_in else ()
        return min((time for time in times if time < FAR), default=None)

    def drop_unsaved(self, site: str, horizon: int) -> int | None:
        """Note that the history before `horizon` is dropped. Return its first reading that never reached the disk."""
        if not (unsaved := self.unsaved(site)) or (first := unsaved.first_reading) >= horizon:
            return None
        unsaved.first_reading, unsaved.overflowed = horizon, True
        return first

    def fall_back(self, error: OSError | sqlite3.Error, *, removed: bool = False) -> None:
        """Go on in memory. A file that is damaged or removed is made anew at once, if the disk allows."""
        self._end_inspection()
        self._damaged = is_damage(error)
        self.fault = f"{self.file}: {getattr(error, 'strerror', None) or error}"
        log.error("not durable, going on in memory: %s", self.fault)
        disk, self._stand_in = self.database, StandIn(self.database)
        self.database = self._stand_in.database
        with suppress(OSError):
            if not (removed or self.file.exists()):  # a record that was never made has lost nothing
                self._stand_in.broken.clear()
        if removed:
            self._removed = disk
        else:
            disk.close()
        if removed or self._damaged:
            self.recover()

    def recover(self, *, last_try: bool = False) -> bool:
        """Try to put what memory holds on disk, and to go on there."""
        if self._stand_in is None:
            return True
        try:
            self._claim_directory()
            if not last_try:
                self._probe_space()
            if self._damaged or self._removed or (self._stand_in.had_record and not self.file.exists()):
                self._make_anew()
            with ExitStack() as on_failure:
                disk = on_failure.enter_context(closing(self._open()))
                with write_lock(self.directory), _transaction(disk):
                    broken = self.rebuild.broken if self.rebuild else ()
                    self._stand_in.merge_into(disk, disk_lost_readings="readings" in broken)
                on_failure.pop_all()
        except (OSError, sqlite3.Error) as error:
            if not (isinstance(error, OSError) or is_storage_fault(error)):
                raise
            self._damaged |= is_damage(error)
            return False
        self.database.close()
        self.database, self.fault, self._stand_in = disk, None, None
        log.warning("durable again: %s", self.file)
        return True

    def check_file(self) -> bool:
        """Tell whether the file is as it was. SQLite would go on writing to one that is removed, replaced or cut."""
        self._noted = noted_losses(self.directory)
        try:
            status = self.file.stat()
            if not os.path.samestat(status, self._status):
                raise OSError("the file was replaced")
        except OSError as error:
            self.fall_back(error, removed=True)
            return False
        cut, self._status = status.st_size < self._status.st_size, status
        damage = DamageError("the file has been cut short") if cut else self._inspection and self._inspection.damage
        if damage:
            self.fall_back(damage)
        return not damage

    def inspect(self, wait_seconds: float = 0) -> None:
        """Have the whole file read for damage, of which `check_file` then hears."""
        self._end_inspection()
        if self.file.exists():
            files.check_length(self.file)
            with closing(files.open_read_only(self.file)):  # a later release's is refused here, not in the thread
                self._inspection = Inspection(self.file)
                self._inspection.wait(wait_seconds)
            if self._inspection.damage:
                raise self._inspection.damage

    def written_by_another(self) -> bool:
        """Tell whether another process, such as `backfill`, has written since the last call."""
        before, self._data_version = self._data_version, self.database.execute("PRAGMA data_version").fetchone()[0]
        return bool(before != self._data_version)

    def used_bytes(self) -> int:
        query = "SELECT (page_count - freelist_count) * page_size"
        query += " FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        return int(self.database.execute(query).fetchone()[0])

    def steps(self) -> dict[str, int]:
        """Return the step of every site in the record, by its id."""
        return dict(self.database.execute("SELECT site, step FROM sites"))

    def ids_by_bundle_file(self) -> dict[Path, str]:
        query = "SELECT file, site FROM sites WHERE file IS NOT NULL"
        return {Path(file): site for file, site in self.database.execute(query)}

    def keep_damaged(self, name: str, data: bytes) -> None:
        """Save the evidence; a later one of the same name takes its place, which bounds the space."""
        with suppress(OSError):
            (kept := self.directory / f"{name}.damaged").write_bytes(data)
            files.keep_private(kept)

    def close(self) -> None:
        self._end_inspection()
        self.database.close()
        if self._removed:
            self._removed.close()
        self._release_directory()

    def _open(self) -> sqlite3.Connection:
        with write_lock(self.directory):
            database = open_for_writing(self.file)
        self._status = self.file.stat()
        return database

    def _is_of_an_older_format(self) -> bool:
        if not self.file.exists():
            return False
        files.check_length(self.file)
        with closing(files.open_read_only(self.file)) as database:
            return format_of(database, self.file) < schema.VERSION

    def _end_inspection(self) -> None:
        if self._inspection:
            self._inspection.cancel()
        self._inspection = None

    def _claim_directory(self, cure: str = "stop it, or set another `state`") -> None:
        """The lock is on the directory itself, so that it needs no write and dies with the process."""
        self.directory.mkdir(DIRECTORY_MODE, parents=True, exist_ok=True)
        if self._lock is not None and os.path.samestat(os.fstat(self._lock), self.directory.stat()):
            return
        lock = os.open(self.directory, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise ConfigError(f"another daemon uses {self.directory}: {cure}") from None
        self._release_directory()  # one that has been replaced
        self._lock = lock

    def _release_directory(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None

    def _probe_space(self) -> None:
        probe = self.directory / "probe"
        try:
            probe.write_bytes(bytes(SPARE_BYTES))
        finally:
            probe.unlink(missing_ok=True)

    def _make_anew(self) -> None:
        """Copy every readable row to a new file. One that stands in its place is kept beside it."""
        fresh, exists = self.directory / "rebuilt.sqlite", self.file.exists()
        files.remove(fresh)
        try:
            with closing(open_for_writing(fresh)) as target, _transaction(target):
                broken = [salvage(self._removed, target)] if self._removed else []
                if exists or not self._removed:
                    with open_for_salvage(self.file) as source:
                        broken.append(salvage(source, target))
            note_losses(self.directory, broken[0])
            self._noted = noted_losses(self.directory)
        except BaseException:
            files.remove(fresh)
            raise
        if self._removed:
            self._removed.close()
        story = "the record was removed, and has been written again"
        if exists:
            fate = "damaged" if self._damaged else "replaced"
            kept = self._set_aside(fate)
            story = f"the record was {fate}: kept it as {kept}, and took over what could be read"
        for suffix in ("-shm", "-wal"):
            Path(f"{self.file}{suffix}").unlink(missing_ok=True)
        fresh.replace(self.file)
        self._removed, self._damaged, self.rebuild = None, False, Rebuild(story, broken[0])
        log.error("%s", story)

    def _set_aside(self, fate: str) -> str:
        kept = f"{self.file.name}.{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.{fate}"
        for suffix in ("-wal", ""):
            old, new = Path(f"{self.file}{suffix}"), self.directory / f"{kept}{suffix}"
            with suppress(FileNotFoundError):
                try:
                    os.link(old, new)  # so that a kill never leaves the directory without a record
                except OSError:
                    old.replace(new)
        return kept


class _Savepoint:
    def __init__(self, store: Store) -> None:
        self._store = store

    def __enter__(self) -> None:
        self._store.database.execute("SAVEPOINT part")

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            self._store.database.execute("RELEASE part")
        elif isinstance(error, Exception) and not is_storage_fault(error):
            self._store.database.execute("ROLLBACK TO part")
            self._store.database.execute("RELEASE part")


@contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield
