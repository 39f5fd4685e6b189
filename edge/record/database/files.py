"""Open the record's file, and tell what is wrong with it."""

import fcntl
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from feedercast.edge.record.database.upgrades import format_of, upgrade

BUSY_SECONDS = 20  # the longest wait for `backfill`
PAGE_BYTES = 4096
DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}
DISK_FAULTS = {
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_NOLFS, sqlite3.SQLITE_CANTOPEN),
    *(sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL),
}


class DamageError(sqlite3.DatabaseError):
    """We found this damage before SQLite ran into it."""


class BusyError(sqlite3.OperationalError):
    sqlite_errorcode = sqlite3.SQLITE_BUSY


def is_damage(error: BaseException) -> bool:
    # SQLite has no code for a garbled version in the header, nor Python for garbled text.
    garbled = isinstance(error, sqlite3.Error) and str(error).startswith(("unsupported file", "Could not decode"))
    return isinstance(error, DamageError) or _code_of(error) in DAMAGE or garbled


def is_storage_fault(error: BaseException) -> bool:
    """Tell whether the disk or the file is at fault, and not a statement of ours."""
    return _code_of(error) in DISK_FAULTS or is_damage(error)


def _code_of(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # the higher bits give details


def check_length(file: Path) -> None:
    """SQLite takes an empty file for a new database, and reads zeros for what is cut from the last page."""
    if file.stat().st_size == 0 or ends_within_a_page(file):
        raise DamageError("the file has been cut short")


def ends_within_a_page(file: Path) -> bool:
    """Tell whether the file ends within a page and has no log. After a full disk, the log holds the page's rest."""
    log = Path(f"{file}-wal")
    return file.stat().st_size % PAGE_BYTES != 0 and not (log.exists() and log.stat().st_size)


def create(file: Path) -> None:
    """Create the file under another name first, so that an empty record is always a damaged one."""
    draft = file.with_name(f"new-{os.getpid()}.sqlite")
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as database:
            database.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            upgrade(database)
        if not file.exists():
            remove(file)  # the log of a former one would be read as part of it
            draft.rename(file)
    finally:
        remove(draft)


def keep_private(file: Path) -> None:
    """Load tells when people are at home, so only its owner and group may read it. The logs take the file's mode."""
    for each in file.parent.glob(f"{file.name}*"):
        with suppress(OSError):  # a user of the group may not change it
            each.chmod(each.stat().st_mode & 0o770)


@contextmanager
def write_lock(directory: Path) -> Iterator[None]:
    """Only one process at a time may be within a transaction or the checkpoint that follows its commit.

    SQLite before 3.51.3 can lose pages if one connection commits while another starts a checkpoint:
    https://sqlite.org/wal.html#walresetbug
    """
    deadline = time.monotonic() + BUSY_SECONDS
    with ExitStack() as stack:
        with suppress(OSError):  # then the disk has failed, and SQLite will say so
            stack.callback(os.close, lock := os.open(directory / "writing.lock", os.O_RDONLY | os.O_CREAT, 0o640))
            while not _could_lock(lock):
                if time.monotonic() > deadline:
                    raise BusyError("another process has been writing to it for too long")
                time.sleep(0.005)
        yield


def _could_lock(lock: int) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def remove(file: Path) -> None:
    for suffix in ("-journal", "-shm", "-wal", ""):
        Path(f"{file}{suffix}").unlink(missing_ok=True)


def open_for_writing(file: Path) -> sqlite3.Connection:
    if not file.exists():
        create(file)
    check_length(file)
    keep_private(file)
    database = sqlite3.connect(file, isolation_level=None, timeout=BUSY_SECONDS)
    try:
        format_of(database, file)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA temp_store = MEMORY")  # what a savepoint must be able to undo
        database.execute("PRAGMA cache_size = -256")  # KiB; the system caches the file too, and can give that back
        database.execute(f"PRAGMA journal_size_limit = {8 << 20}")
        upgrade(database)
    except BaseException:
        database.close()
        raise
    return database


def open_in_memory() -> sqlite3.Connection:
    database = sqlite3.connect(":memory:", isolation_level=None)
    upgrade(database)
    return database


def open_read_only(file: Path, *, damaged: bool = False) -> sqlite3.Connection:
    """Open a record without changing it, also on a read-only disk, where SQLite cannot make its index of the log."""

    def connect(mode: str) -> sqlite3.Connection:
        database = sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True, isolation_level=None)
        try:
            if "vfs" in mode:
                database.execute("PRAGMA locking_mode = EXCLUSIVE")
            if damaged:  # else SQLite refuses the whole of a file that is shorter than its header says
                database.execute("PRAGMA writable_schema = ON")
            format_of(database, file)
        except BaseException:
            database.close()
            raise
        return database

    try:
        return connect("mode=ro")
    except sqlite3.OperationalError:
        # Without locks and in exclusive mode, SQLite indexes the log in memory. `immutable` would pass the log over.
        return connect("mode=ro&vfs=unix-none" if Path(f"{file}-wal").exists() else "immutable=1")


class Inspection:
    """Read the whole file in a thread of its own. The daemon touches few pages, so damage could lie unseen."""

    def __init__(self, file: Path) -> None:
        self.damage: DamageError | None = None
        self._database: sqlite3.Connection | None = None
        self._thread = threading.Thread(target=self._inspect, args=(file,), name="inspection", daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def cancel(self) -> None:
        while self._thread.is_alive():
            if self._database:
                with suppress(sqlite3.ProgrammingError):  # it has just ended
                    self._database.interrupt()
            self._thread.join(0.05)

    def _inspect(self, file: Path) -> None:
        try:
            with closing(open_read_only(file)) as self._database:
                if self._database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    raise DamageError
        except sqlite3.Error as error:
            if is_damage(error):
                self.damage = DamageError("some of its pages are damaged")
