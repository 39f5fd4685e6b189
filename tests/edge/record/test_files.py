import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import pytest

from feedercast.edge.errors import ConfigError
from feedercast.edge.record.database import files
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.reader import Record
from feedercast.edge.record.tables.spans import total_of
from support.daemon import DAY, START, Bench


def test_a_copy_without_a_place_for_the_logs_index_has_its_newest_rows(tmp_path):
    site = Bench(tmp_path / "site")
    site.live(START, START + DAY)
    copy = shutil.copytree(site.config.state, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    site.kill()
    (copy / "record.sqlite-shm").symlink_to(tmp_path / "nowhere/index")  # a mode would not stop the superuser
    before = [(copy / name).read_bytes() for name in ("record.sqlite", "record.sqlite-wal")]
    with Record(copy) as record:
        assert len(record.history("elm").load) == 48
    assert [(copy / name).read_bytes() for name in ("record.sqlite", "record.sqlite-wal")] == before


def test_a_guest_does_not_begin_while_the_daemon_commits_or_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "BUSY_SECONDS", 0.05)
    with closing(Store(tmp_path)), closing(Store(tmp_path, guest=True)) as guest:
        with (
            files.write_lock(tmp_path),
            pytest.raises(sqlite3.OperationalError, match="another process"),
            guest.transaction(),
        ):
            pass
        with guest.transaction(), pytest.raises(sqlite3.OperationalError), files.write_lock(tmp_path):
            pass


def test_other_users_cannot_read_a_new_record_or_an_old_one(tmp_path):
    for _ in range(2):
        with closing(Store(state := tmp_path / "state")):
            kept = list(state.glob("record*"))
            assert len(kept) == 3 and not any(each.stat().st_mode & 0o007 for each in (state, *kept))
        (state / "record.sqlite").chmod(0o644)


def test_an_old_sqlite_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    with pytest.raises(ConfigError, match=r"needs SQLite 3\.25"):
        Store(tmp_path)


def test_many_sources_take_no_more_memory_than_one():
    def peak(sources):
        rows = [(f"topic {row % sources}", 60 * row, 60 * row + 60, 1.0 + row % 7, 0) for row in range(9000)]
        tracemalloc.start()
        assert total_of(rows)[2].tolist() == [row[3] for row in rows]
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(300) < 1.5 * peak(1)
