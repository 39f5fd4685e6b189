import ast
import multiprocessing
import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

from feedercast.cli import main
from feedercast.edge.daemon.model import fold
from feedercast.edge.errors import ConfigError
from feedercast.edge.record.database import schema
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.reader import Record
from support.daemon import DAY, START, Bench, agree, expected
from support.shared import ROOT

SQL = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|DROP|PRAGMA|SAVEPOINT|BEGIN|WHERE) ")


def test_all_sql_is_in_the_records_folder():
    def has_sql(path):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
        members = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        return any(map(SQL.search, texts)) or members & {"execute", "executemany", "executescript", "database"}

    folders = {path.parent for top in ("api", "edge", "tools") for path in (ROOT / top).rglob("*.py") if has_sql(path)}
    assert folders == {ROOT / "edge/record" / folder for folder in ("", "database", "tables")}


def contents(state):
    """Of every table, with its columns in the order of their names."""
    with closing(sqlite3.connect(state / schema.FILE_NAME)) as database:
        database.row_factory = lambda cursor, row: sorted(
            zip((each[0] for each in cursor.description), row, strict=True)
        )
        tables = [row[0][1] for row in database.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")]
        found = {table: database.execute(f"SELECT * FROM {table}").fetchall() for table in tables}
        return database.execute("PRAGMA user_version").fetchone()[0][1], found


def test_format_1_is_upgraded_with_every_row(format_1):
    state = format_1 / "site-state"
    _, before = contents(state)
    Store(state).close()
    version, after = contents(state)
    assert version == schema.VERSION and after.keys() == schema.TABLES.keys()
    old, new = dict(*before.pop("sites")), dict(*after["sites"])
    assert old.pop("frontier") == new["closed_until"] and old.items() <= new.items()
    for row in after["forecasts"]:
        row.remove(("names", "")), row.remove(("verdict", None))
    assert all(after[table] == rows for table, rows in before.items())


def test_readers_leave_format_1_as_it_is(format_1):
    file = format_1 / "site-state" / schema.FILE_NAME
    before = file.read_bytes()
    assert main(["export", str(file.parent), "--csv", str(format_1 / "out")]) == 0
    assert main(["report", str(file.parent), "--out", str(format_1 / "report.html")]) == 0
    assert (format_1 / "out/history/elm.csv").read_text().count("\n") == 97 and file.read_bytes() == before


def test_a_new_table_or_column_is_one_edit(format_1, monkeypatch):
    readings = schema.TABLES["readings"]
    wider = readings.definition.replace("load REAL", "revision INTEGER NOT NULL DEFAULT 7, load REAL")
    monkeypatch.setitem(schema.TABLES, "readings", readings._replace(definition=wider))
    monkeypatch.setitem(schema.TABLES, "notes", schema.TableLayout("(site TEXT, name TEXT)"))
    with Record(format_1 / "site-state") as record:
        assert record._rows("SELECT DISTINCT revision, (SELECT count(*) FROM notes) FROM readings") == [(7, 0)]
    site = Bench(format_1, now=START + 2 * DAY)
    site.break_disk()
    site.live(START + 2 * DAY, START + 3 * DAY)
    site.daemon.housekeeping.mend_store()
    assert site.sql("SELECT count(*), revision, (SELECT count(*) FROM events) FROM readings") == [(144, 7, 0)]


def upgrade_until_killed(state, moment):
    """SQLite calls back every few of its own steps, so the kill falls within statements as well as between them."""
    connect, calls = sqlite3.connect, iter(range(moment, -1, -1))

    def doomed(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA cache_size = 1")  # so that unfinished work reaches the disk
        if "uri" not in options and arguments[0] != ":memory:":
            database.set_progress_handler(lambda: not next(calls) and os.kill(os.getpid(), signal.SIGKILL), 10)
        return database

    sqlite3.connect = doomed
    Store(state)
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.slow
def test_an_upgrade_that_is_killed_at_any_moment_leaves_the_old_record_or_the_new(format_1):
    original = format_1 / "site-state"
    Store(whole := shutil.copytree(original, format_1 / "whole")).close()
    old, new, versions = contents(original), contents(whole), []
    while versions[-1:] != [schema.VERSION]:
        state = shutil.copytree(original, format_1 / f"killed-{len(versions)}")
        child = multiprocessing.get_context("fork").Process(
            target=upgrade_until_killed, args=(state, 4 * len(versions))
        )
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL
        with Record(state) as record:
            assert len(record.history("elm").load) == 96
        left = contents(state)
        assert left in (old, new)
        versions.append(left[0])
        with closing(Store(state)) as store:
            assert store.fault is None
        assert contents(state) == new
    assert len(versions) > 15


def test_backfill_does_not_upgrade_a_record_under_an_older_daemon(format_1):
    with closing(Store(format_1 / "site-state")) as running:
        running.database.execute("PRAGMA user_version = 1")
        with pytest.raises(ConfigError, match="restart it with this release first"):
            Store(running.directory, guest=True)


@pytest.mark.slow
@pytest.mark.parametrize("inherited", [False, True], ids=["format 2", "format 1"])
def test_an_older_engines_state_goes_on_where_the_record_is_too_short_to_rebuild_it(tmp_path, monkeypatch, inherited):
    site, stop = Bench(tmp_path, "[record]\nkeep_days = 14"), START + 20 * DAY
    site.live(START, stop)
    site.kill()
    if inherited:
        site.sql("DROP TABLE base_states")
        site.sql("ALTER TABLE sites DROP COLUMN inherited")
    monkeypatch.setattr(fold, "ENGINE_VERSION", 999)
    site.restart()
    assert min(site.readings()) > START and agree(site.forecast["load"], expected(stop))


def test_an_inherited_record_that_has_everything_is_learned_from_anew(format_1):
    assert Bench(format_1, now=START + 2 * DAY).sql("SELECT * FROM base_states") == []
