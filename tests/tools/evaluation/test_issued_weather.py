import io
import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from feedercast import FeedercastError, backtest
from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.times import iso
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.replay import replay
from support.broker import Broker, Client
from support.daemon import DAY, FORECAST, PLAIN, START, TOMORROW, ZONE, Process, frame, from_origin, write_config
from support.runs import runs_of

SITE = {"timezone": ZONE, "unit": "kW", "site": "elm"}
TEST = {"test_start": "2025-03-24", "test_end": "2025-03-30"}
NUMBERS = ["forecast", "q05", "q10", "q30", "q50", "q70", "q90", "q95"]


@cache
def table():
    return frame(START - 30 * DAY, START + 11 * DAY).rename_axis("time")


@cache
def runs(late="0min"):
    """Some are issued at the very origin of a forecast, unless they are late."""
    return runs_of(table(), "2025-03-14 05:00", "2025-03-31", late=late)


def by_lead():
    hourly = table()["2025-03-14":].drop(columns="load").asfreq("h").reset_index()
    ahead = (
        hourly.assign(issued=hourly.time - pd.Timedelta(days=n), temperature=hourly.temperature + n) for n in range(4)
    )
    return pd.concat(ahead)


def assert_same(published, tested):
    by_origin = {forecast["origin"]: forecast for forecast in published}
    for origin, day in tested.groupby("origin"):
        forecast = by_origin[iso(origin.timestamp())]
        numbers = np.column_stack([forecast["load"], *forecast["quantiles"].values()])[: len(day)]
        assert np.abs(numbers - day[NUMBERS].to_numpy()).max() <= 1e-6 * table().load.mean(), origin


@pytest.mark.slow
@pytest.mark.parametrize("late", ["0min", "100min"])
def test_a_daemon_that_is_sent_the_runs_gives_the_backtest_s_forecasts(late, tmp_path):
    """The messages are the file's own hourly rows, in order of time with the readings."""
    result = backtest(table(), weather=runs(late), **SITE, **TEST)
    result.bundle.save(tmp_path / "elm.fcb")
    news = [
        (issued.timestamp(), "weather", run.drop(columns="issued").astype({"time": str}).to_dict("list"))
        for issued, run in runs(late).groupby("issued")
    ]
    news += [(at.timestamp(), "meter", {"time": str(at), "value": load}) for at, load in table().load.items()]
    with Broker(tmp_path) as broker, Client(broker, FORECAST) as client:
        with Process(write_config(tmp_path, 'clock = "readings"', broker=broker)):
            client.wait(FORECAST)
            for time, topic, payload in sorted(news, key=lambda each: each[0]):
                if START <= time <= max(result.forecasts):
                    client.publish(topic, payload)
                if topic == "meter" and time in result.forecasts:
                    client.wait_json(FORECAST, from_origin(time))
        # The daemon's first forecast went out as it started, before any run.
        assert_same(map(json.loads, client.payloads(FORECAST)), result.table[48:])


@pytest.mark.slow
@pytest.mark.parametrize("archive", [runs, by_lead])
def test_a_replay_with_an_archive_gives_the_backtest_s_forecasts_at_the_gate(archive, tmp_path):
    result = backtest(table(), weather=archive(), gate="12:00", **SITE, **TEST)
    result.bundle.save(tmp_path / "elm.fcb")
    with Broker(tmp_path) as broker, Client(broker, TOMORROW) as client:
        config = write_config(tmp_path, 'clock = "readings"', f'{PLAIN}\ngate = "12:00"', broker)
        with Process(config):
            for last in ("2025-03-26", "2025-03-30"):  # the second goes on where the first stopped
                replay(
                    table(),
                    load_config(config),
                    last_day=pd.Timestamp(last).date(),
                    options=ReadOptions(weather=archive()),
                )
        assert_same(map(json.loads, client.payloads(TOMORROW)), result.table)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gate": "12:00"},
        {"delay": "1d"},
        {"method": "cerne"},
        {"rating": 700, "cooling": "ONAN", "power_factor": 1},
    ],
)
@pytest.mark.parametrize("issued", ["2025-03-23T23:00Z", "2025-03-26T11:00Z", "2025-03-26T23:00Z"])
def test_changing_a_run_alters_the_forecasts_from_its_issue_on_and_none_before(issued, options):
    changed = runs().assign(temperature=runs().temperature - 6 * (runs().issued == issued))
    first, second = (
        backtest(table()["2025-03-03":], weather=each, **SITE, **TEST | {"test_end": "2025-03-28"}, **options)
        for each in (runs(), changed)
    )
    differs = (first.table.fillna(0) != second.table.fillna(0)).filter(regex="^(forecast|hot_spot)").any(axis=1)
    assert first.bundle.data == second.bundle.data
    assert first.table.origin[differs].min() == first.table.origin[first.table.origin >= issued].min()


def test_observed_weather_is_not_seen_once_the_archive_has_begun():
    def errors(own):
        return backtest(own, weather=runs(), **SITE, **TEST).table.forecast

    warmer = [
        table().assign(temperature=table().temperature + 5 * side)
        for side in (table().index >= "2025-03-14T05:00Z", table().index < "2025-03-14T05:00Z")
    ]
    assert [errors(each).equals(errors(table())) for each in warmer] == [True, False]


def test_a_backtest_says_when_its_weather_flatters_or_is_lacking():
    def notes(**options):
        return " ".join(backtest(table(), **SITE, **TEST | options).notes)

    assert "this backtest flatters" in notes() and "`issued`" in notes()
    assert notes(inputs="none") == notes(weather=runs()) == ""
    assert "Until the archive begins, at 2025-03-14T05" in notes(weather=runs(), test_start="2025-03-10")
    assert "For 100% of the days" in notes(weather=runs(), days_ahead=4)


def test_a_backtest_says_when_no_weather_precedes_it():
    def tested(start="2025-03-14", **options):
        return backtest(table()[["load"]], **SITE, **TEST | {"test_start": start}, weather=runs(), **options)

    cause = "no temperature.* precedes the test, so none is used: give a later --test-start, such as 2025-03-23"
    assert re.search(cause, " ".join(tested().notes))
    with pytest.raises(FeedercastError, match=cause):
        tested(inputs="temperature")
    later = tested("2025-03-23")
    assert "temperature" in later.bundle.weather and later.notes == tested(inputs="none").notes == ()


def test_the_commands_take_an_archive_for_a_site_and_for_a_list(tmp_path, monkeypatch, capfd):
    def run(line):
        assert main(line.split()) == 0
        return capfd.readouterr().out

    monkeypatch.chdir(tmp_path)
    table().to_csv("elm.csv")
    runs().to_csv("runs.csv", index=False)
    site = f'[[site]]\nid = "elm"\ntimezone = "{ZONE}"\nunit = "kW"\ndata = "elm.csv"\n'
    (tmp_path / "plain.toml").write_text(site)
    (tmp_path / "grid.toml").write_text(site + 'read = { weather = "runs.csv" }')
    assert "flatters" in run(f"backtest elm.csv --timezone {ZONE}") and "flatters" in run("backtest plain.toml")
    assert "flatters" not in run("backtest grid.toml --test-start 2025-03-24 --test-end 2025-03-27 --out tests")
    run("train grid.toml --until 2025-03-24")
    tested = pd.read_csv("tests/elm.csv").forecast[-48:].tolist()
    for files in ("grid.toml", "elm.fcb elm.csv --weather runs.csv"):
        assert pd.read_csv(io.StringIO(run(f"forecast {files} --origin 2025-03-27"))).forecast.tolist() == tested


def test_a_list_for_days_to_come_heeds_the_runs_issued_since_the_last_reading(tmp_path, monkeypatch, capfd):
    def run(line):
        main(line.split())
        return capfd.readouterr().out

    monkeypatch.chdir(tmp_path)
    table()[:"2025-03-25 22:30"].to_csv("elm.csv")
    frost = runs().temperature - 25 * (runs().issued > "2025-03-26T00:00Z")
    runs().assign(temperature=frost).to_csv("runs.csv", index=False)
    site = f'id = "elm"\ntimezone = "{ZONE}"\nunit = "kW"\ndata = "elm.csv"\nimport_limit = {table().load.max()}'
    (tmp_path / "grid.toml").write_text(f'[[site]]\n{site}\nread = {{ weather = "runs.csv" }}')
    run("train grid.toml")
    seen = {}
    for hours in (0.5, 14, 100):
        monkeypatch.setattr("time.time", lambda hours=hours: START + 2 * DAY + hours * 3600)
        listing = json.loads(run("congestion grid.toml --day 2025-03-27 --json"))
        seen[hours] = listing["verdicts"]["elm"], run("forecast grid.toml")
    assert seen[0.5] == seen[100] and seen[0.5][0] == "clear"
    assert seen[14][0] == "congested" and seen[14][1] != seen[0.5][1]
