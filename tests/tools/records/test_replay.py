import json
import threading
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.tools.records.replay import replay
from support import known
from support.broker import Broker, Client
from support.daemon import DAY, FORECAST, PLAIN, START, STATUS, TOMORROW, Process, from_origin, history, write_config
from support.shared import SHARED, needs_shared

READINGS = 'clock = "readings"'
REPLY = "feedercast/elm/reply"


def frame():
    table = history().loc[: START + 20 * DAY]
    return table.set_axis(pd.to_datetime(table.index, unit="s", utc=True)).rename_axis("time")


def assert_published(client, topic, backtest, mean):
    by_origin = {forecast["origin"]: forecast for forecast in map(json.loads, client.payloads(topic))}
    for origin, day in backtest.table.groupby("origin"):
        forecast = by_origin[iso(origin.timestamp())]
        published = np.column_stack([forecast["load"], *forecast["quantiles"].values()])[: len(day)]
        assert np.abs(published - day[["forecast", *forecast["quantiles"]]].to_numpy()).max() <= 1e-6 * mean, origin


@pytest.mark.slow
@needs_shared
def test_sixty_real_days_through_the_broker_equal_the_backtest_despite_kills(tmp_path):
    data = SHARED / "data/sites/stentaway.csv.gz"
    place = {"timezone": "Europe/London", "country": "GB", "subdivision": "ENG", "latitude": 50.36, "longitude": -4.07}
    backtest = feedercast.backtest(data, **place, unit="MW", site="elm", test_start="2019-10-01", test_end="2019-11-29")
    backtest.bundle.save(tmp_path / "elm.fcb")
    with Broker(tmp_path) as broker, Client(broker, FORECAST) as client:
        config = write_config(tmp_path, READINGS, broker=broker)
        with Process(config) as daemon:

            def kill_now_and_then(progress):
                if progress.done // 48 in (13, 41):
                    threading.Timer(0.03, lambda: (daemon.kill(), daemon.start())).start()

            end = replay(data, load_config(config), last_day=date(2019, 11, 29), on_progress=kill_now_and_then)
            assert end.done == end.total == 60 * 48 + 2
            assert daemon.log.count("connected") == 3
        assert_published(client, FORECAST, backtest, backtest.table["actual"].mean())


@pytest.mark.slow
def test_a_price_topic_an_event_and_a_dispatch_give_the_backtests_forecasts_despite_kills(tmp_path):
    table = known.priced_frame()
    table["dispatch"] = 80.0 * (table.index.hour == 17)
    table.assign(load=table.load - table.dispatch).to_csv(data := tmp_path / "load.csv")
    known.model().save(tmp_path / "elm.fcb")
    site = f'{known.SITE}\ndispatch = "dispatch"\nread = {{ dispatch = "load.csv" }}'
    event = {"command": "add_event", "name": "shutdown", "from": "2025-03-26", "to": "2025-03-26"}
    with Broker(tmp_path, "persistence true") as broker, Client(broker, FORECAST, STATUS, REPLY) as client:
        config = write_config(tmp_path, f"{READINGS}\ncommands = true", site, broker)
        with Process(config) as daemon:
            client.wait(STATUS)
            client.publish("feedercast/elm/command", event)
            assert client.wait_json(REPLY)["ok"]

            def trouble(progress):
                if progress.done // 48 in (2, 9):
                    threading.Timer(0.03, lambda: (daemon.kill(), daemon.start())).start()
                if progress.done // 48 == 4:
                    broker.restart()

            replay(data, load_config(config), last_day=date(2025, 4, 13), on_progress=trouble)
            assert daemon.log.count("connected to") == 4
        assert_published(client, FORECAST, known.backtest(), table.load.mean())
    with Record(tmp_path / "site-state") as record:
        assert record.history("elm").dispatch.max() == 80


@pytest.mark.slow
def test_the_command_goes_on_where_it_stopped_and_the_gate_equals_the_backtest(tmp_path, capsys):
    table = frame()
    table.loc["2025-03-26 03:00":"2025-03-26 11:00", "load"] = np.nan
    table.to_csv(data := tmp_path / "load.csv")
    run = {"method": "cerne", "test_start": "2025-03-24", "test_end": "2025-04-01"}
    backtest = feedercast.backtest(data, timezone="Europe/Berlin", unit="kW", site="elm", gate="10:00", **run)
    backtest.bundle.save(tmp_path / "elm.fcb")
    with Broker(tmp_path) as broker, Client(broker, TOMORROW) as client:
        config = write_config(tmp_path, READINGS, f'{PLAIN}\ngate = "10:00"', broker)
        with Process(config):
            assert main(["replay", str(data), "--config", str(config), "--to", "2025-03-25"]) == 0
            assert (
                main(["replay", str(data), "--config", str(config), "--from", "2025-03-26", "--to", "2025-03-31"]) == 0
            )
            assert_published(client, TOMORROW, backtest, table.load.mean())
    assert "last forecast is from 2025-03-31T22:00:00Z" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("top", "site", "complaint"),
    [("", PLAIN, "is a live config"), (READINGS, 'meter = { topic = "m", preset = "shelly" }', "needs plain topics")],
)
def test_a_config_that_is_not_for_replay_is_refused(tmp_path, top, site, complaint):
    with pytest.raises(ConfigError, match=complaint):
        replay(frame(), load_config(write_config(tmp_path, top, site)))


def test_an_absent_broker_an_absent_daemon_and_a_live_one_are_named(tmp_path):
    broker = Broker(tmp_path)
    live = write_config(tmp_path, broker=broker)
    config = replace(load_config(live), clock="readings")
    with pytest.raises(FeedercastError, match="no broker at 127"):
        replay(frame(), config)
    with broker:
        with pytest.raises(FeedercastError, match="feedercast run"):
            replay(frame(), config, patience=0.2)
        with Process(live), pytest.raises(ConfigError, match="a live daemon"):
            replay(frame(), config)


def test_a_clean_replay_ends_as_ok_and_a_files_gap_is_listed(tmp_path):
    table = frame().loc[:"2025-03-26 22:59"].copy()
    table.loc["2025-03-25 03:00":"2025-03-25 03:30", "load"] = np.nan
    with Broker(tmp_path) as broker, Client(broker, STATUS) as client:
        config = write_config(tmp_path, READINGS, broker=broker)
        with Process(config):
            replay(table, load_config(config))
            status = client.wait_json(STATUS, from_origin(START + 3 * DAY))
    assert (status["state"], status["problems"]) == ("ok", {})
    assert status["gaps"] == [{"from": "2025-03-25T03:00:00Z", "to": "2025-03-25T04:00:00Z", "cause": "meter"}]
