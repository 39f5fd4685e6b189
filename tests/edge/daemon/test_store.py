"""Restarts, damage, a disk that fails, and the record's bounds."""

import os
import resource
import shutil
from contextlib import closing

import numpy as np
import pytest

from feedercast.edge.daemon.model import fold
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.record.database.memory import MEMORY_DAYS
from feedercast.edge.record.database.store import Store
from feedercast.edge.record.journal import Journal
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.broker import Client
from support.daemon import (
    DAY,
    FORECAST,
    HOUR,
    START,
    STATUS,
    STEP,
    Bench,
    Process,
    agree,
    bundle,
    expected,
    from_origin,
    history,
    reading,
    weather,
    write_config,
)

STOP = START + 4 * DAY


def test_a_restart_gives_the_same_forecast_although_the_weather_was_revised(bench):
    site = bench()
    for index, start in enumerate(range(START, STOP + 6 * HOUR, 6 * HOUR)):
        site.live(start, start + 3 * HOUR)
        site.send("weather", weather(start + 3 * HOUR, error=(-1) ** index * 4))
        site.now = start + 6 * HOUR
        site.send("meter", [reading(time) for time in range(start + 3 * HOUR, site.now, STEP)])
    site.wait()
    before = site.forecast["quantiles"]
    site.restart()
    assert site.forecast["quantiles"] == before


def test_a_damaged_checkpoint_is_kept_and_passed_over(bench):
    site = bench()
    site.live(START, STOP)
    assert len(site.sql("SELECT time FROM checkpoints")) == 2
    site.sql("UPDATE checkpoints SET state = zeroblob(999)")
    site.restart()
    assert agree(site.forecast["load"], expected(STOP))
    assert (site.config.state / "elm.checkpoint.damaged").read_bytes() == bytes(999)
    assert "checkpoint" in site.status["problems"]


def test_a_new_engine_folds_the_history_again(bench, monkeypatch):
    site = bench()
    site.live(START, STOP)
    monkeypatch.setattr(fold, "ENGINE_VERSION", 999)
    site.restart()
    assert agree(site.forecast["load"], expected(STOP))
    assert site.sql("SELECT DISTINCT engine FROM checkpoints") == [(999,)]


@pytest.mark.slow
def test_a_state_directory_that_is_removed_is_made_again_whole(bench):
    site, stop = bench(top="[record]\nkeep_days = 16"), START + 20 * DAY
    site.live(START, stop)
    before, forecast = site.readings(), site.forecast["quantiles"]
    shutil.rmtree(site.config.state)
    site.config.state.touch()  # so that it cannot be made again at once
    site.daemon.housekeeping.mend_store()
    site.wait(0)
    assert not site.status["durable"]
    site.config.state.unlink()
    site.daemon.housekeeping.mend_store()
    site.restart()
    assert (site.readings(), site.forecast["quantiles"]) == (before, forecast) and len(before) > MEMORY_DAYS * 48


@pytest.mark.parametrize("fate", ["removed", "replaced"])
def test_a_file_that_is_removed_or_replaced_by_an_older_copy_loses_nothing(bench, fate):
    site = bench()
    site.live(START, START + HOUR)
    site.sql(f"VACUUM INTO '{site.path.with_name('copy')}'")
    site.live(START + HOUR, START + 2 * HOUR)
    site.daemon.store.file.unlink()
    if fate == "replaced":
        site.path.with_name("copy").rename(site.daemon.store.file)
    site.daemon.housekeeping.mend_store()
    site.wait(0)
    assert site.status["durable"] and fate in site.status["problems"]["storage"] and len(site.readings()) == 4


@pytest.mark.slow
def test_a_state_that_memory_built_on_its_short_history_stays_off_the_disk(bench):
    site, stop = bench(top="[record]\nkeep_days = 18"), START + 19 * DAY
    site.live(START, stop)
    site.sql("DELETE FROM checkpoints")  # as a command on older days does
    site.break_disk()
    site.live(stop, stop + DAY)
    site.daemon.housekeeping.mend_store()
    site.wait()
    assert agree(site.forecast["load"], expected(stop + DAY))


def test_a_stop_gives_the_disk_a_last_try(bench):
    site = bench()
    site.break_disk()
    site.live(START, START + 2 * HOUR)
    assert not site.status["durable"]
    site.daemon.finish()
    assert len(site.readings()) == 4


def test_what_a_stop_cannot_save_is_named_then_and_at_the_next_start(tmp_path, broker):
    config = write_config(tmp_path, 'clock = "readings"', broker=broker)
    with Client(broker, "feedercast/#") as client, Process(config) as daemon:
        client.wait(STATUS)
        lead(client, START, START + 3 * HOUR, durable=True)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
        lead(client, START + 3 * HOUR, START + 6 * HOUR, durable=False)
        assert daemon.stop() == 1 and f"`backfill` from {iso(START + 3 * HOUR)}" in daemon.log
        daemon.start()
        lead(client, START + 6 * HOUR, START + 7 * HOUR, durable=True)
        lost = client.wait_json(STATUS, from_origin(START + 7 * HOUR))["problems"]["lost"]
        assert f"from {iso(START + 3.5 * HOUR)} to {iso(START + 6 * HOUR)}" in lost


@pytest.mark.slow
def test_without_a_disk_memory_is_bounded(bench):
    site = bench()
    site.daemon.store.database.execute("PRAGMA max_page_count = 1")  # as many as there are
    sizes = []
    for start in range(START, START + 30 * DAY, 10 * DAY):
        site.live(start, start + 10 * DAY)
        sizes.append(site.daemon.store.used_bytes())
    assert "full" in site.status["problems"]["storage"] and sizes[2] < 1.02 * sizes[1]
    assert agree(site.forecast["load"], expected(START + 30 * DAY))
    site.daemon.housekeeping.mend_store()
    site.restart()
    assert set(range(START + (30 - MEMORY_DAYS) * DAY, START + 30 * DAY, STEP)) <= set(site.readings())
    assert agree(site.forecast["load"], expected(START + 30 * DAY))
    kept = site.readings()
    assert site.gaps() == {time: "disk" for time in range(START, START + 30 * DAY, STEP) if time not in kept}
    assert "disk failed" in site.status["problems"]["lost"]


def lead(client, start, stop, durable):
    client.forget()
    client.publish("weather", weather(start))
    for time in range(start, stop + STEP, STEP):
        client.publish("meter", reading(time))
    assert client.wait_json(STATUS, from_origin(stop))["durable"] == durable


def assert_nothing_was_lost(client, config, stop):
    client.wait_json(STATUS, lambda status: status["durable"])
    lead(client, stop, stop + HOUR, durable=True)
    assert agree(client.wait_json(FORECAST, from_origin(stop + HOUR))["load"], expected(stop + HOUR))
    with Record(config.with_name("site-state")) as record:
        assert record.history("elm").load.tolist() == history().load.loc[START : stop + STEP].tolist()


@pytest.mark.slow
def test_a_full_disk_is_named_and_outlived(tmp_path, broker):
    config = write_config(tmp_path, 'clock = "readings"', broker=broker)
    with Client(broker, "feedercast/#") as client, Process(config) as daemon:
        client.wait(STATUS)
        lead(client, START, START + 3 * HOUR, durable=True)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
        lead(client, START + 3 * HOUR, START + 12 * HOUR, durable=False)
        daemon.wait_log("not durable")
        client.forget()
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert_nothing_was_lost(client, config, START + 12 * HOUR)


@pytest.mark.slow
def test_a_read_only_state_directory_is_named_and_outlived(tmp_path, broker):
    config = write_config(tmp_path, 'clock = "readings"', broker=broker)
    state = tmp_path / "site-state"
    as_a_user = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []  # root ignores modes
    with Client(broker, "feedercast/#") as client:
        with Process(config) as daemon:
            client.wait(STATUS)
            lead(client, START, START + 3 * HOUR, durable=True)
            daemon.stop()
        for path in (*state.iterdir(), state):
            path.chmod(0o555)
        with Process(config, before=as_a_user):
            lead(client, START + 3 * HOUR, START + 12 * HOUR, durable=False)
            client.forget()
            for path in (*state.iterdir(), state):
                path.chmod(0o755)
            assert_nothing_was_lost(client, config, START + 12 * HOUR)


def test_one_daemon_a_state_directory(tmp_path):
    with closing(Store(tmp_path)), pytest.raises(ConfigError, match="another daemon uses"):
        Store(tmp_path)


def test_the_record_of_a_later_release_is_left_alone(bench):
    site = bench()
    site.kill()
    site.sql("PRAGMA user_version = 99")
    for opener in (Record, Store, lambda state: Store(state, guest=True)):
        with pytest.raises(DataError, match="format 99"):
            opener(site.config.state)


@pytest.mark.parametrize(
    ("other", "complaint"), [({"site": "oak"}, "site 'oak'"), ({"step": 60}, "60 minutes"), ({"unit": "MW"}, "in MW")]
)
def test_a_bundle_of_another_site_step_or_unit_is_refused_at_start(bench, other, complaint):
    site = bench(site='id = "elm"\nmeter = "meter"')
    bundle(**other).save(site.path.with_name("elm.fcb"))
    with pytest.raises(ConfigError, match=complaint):
        site.restart()


@pytest.mark.slow
def test_the_record_keeps_to_its_days(bench):
    site, stop = bench(top="[record]\nkeep_days = 20"), START + 25 * DAY
    site.live(START, stop)
    with Record(site.config.state) as record:
        kept, forecasts = record.history("elm"), record.forecasts("elm")
    assert stop - 21 * DAY <= kept.times[0] <= stop - 20 * DAY and len(forecasts) in (20, 21)
    assert np.allclose(kept.weather["temperature"], history().temperature[kept.times])
    assert site.sql("SELECT count(*) FROM samples")[0][0] < 4 * 48


def test_a_mistake_in_our_sql_is_no_disk_fault_and_leaves_no_half_of_a_sites_work(tmp_path, monkeypatch):
    site = Bench(tmp_path, "commands = true")
    site.live(START, START + DAY)
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "rewind", lambda journal, _: journal.store.database.execute("SELECT no_such_column"))
        site.send("feedercast/elm/command", {"command": "exclude", "from": "2025-03-24", "to": "2025-03-24"})
        site.now = START + DAY + STEP
        site.send("meter", reading(START + DAY))
    assert site.status["durable"] and "no_such_column" in site.status["problems"]["fault"]
    assert site.sql("SELECT * FROM exclusions") == [] and START + DAY not in site.readings()
    site.live(START + DAY + STEP, START + DAY + HOUR)
    assert agree(site.forecast["load"], expected(START + DAY + HOUR))
