import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from feedercast.cli import main
from feedercast.edge.payloads import WeatherSpec, decode_weather
from feedercast.tools.commands import weather as command
from feedercast.tools.reading.inputs.table import read_weather, weather_in_slots
from feedercast.tools.reading.options import ReadOptions
from support.broker import Broker, Client
from support.open_meteo import DAILY, MockOpenMeteo, midnight, refusal, sunshine

SITES = """
[defaults]
weather = "weather/{id}"
longitude = 11.62
[[site]]
id = "elm"
latitude = 50.001
[[site]]
id = "oak"
latitude = 50.002
[[site]]
id = "fir"
latitude = 60
[[site]]
id = "yew"
latitude = 60
weather = { topic = "weather/yew", preset = "met-norway" }
"""
MAY = ("--from", "2024-05-01", "--to", "2024-05-03")


@pytest.fixture
def mock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    (tmp_path / "sites.toml").write_text(SITES)
    with MockOpenMeteo() as server:
        yield server


@pytest.fixture
def broker(mock, tmp_path, request):
    with Broker(tmp_path, anonymous=getattr(request, "param", True)) as running:
        (tmp_path / "sites.toml").write_text(f'[broker]\nhost = "{running.host}"\nport = {running.port}\n{SITES}')
        yield running


def weather(mock, *words):
    return main(["weather", "--url", mock.url, *words])


def temperature(client, site):
    return decode_weather(WeatherSpec("w"), client.wait(f"weather/{site}"), 0).values["temperature"][0]


def test_each_site_gets_its_forecast_retained_and_neighbours_share_a_call(mock, broker):
    assert weather(mock, "sites.toml") == 0
    with Client(broker, "weather/#") as late:
        assert [temperature(late, site) for site in ("elm", "oak", "fir")] == [10, 10, 12]
        assert late.payloads("weather/yew") == []
    assert len(mock.queries) == 2


@pytest.mark.parametrize(("key", "days"), [("", 7), ("hours = 168", 12)])
def test_it_fetches_as_far_as_the_sites_look(mock, broker, tmp_path, key, days):
    (tmp_path / "sites.toml").write_text((tmp_path / "sites.toml").read_text() + key)
    assert weather(mock, "sites.toml") == 0
    with Client(broker, "weather/elm") as client:
        assert len(decode_weather(WeatherSpec("w"), client.wait("weather/elm"), 0).times) == 24 * (1 + days)


def test_one_refused_place_does_not_stop_the_rest(mock, broker, capsys):
    mock.script = [refusal(400, "No data is available for this location")]
    assert weather(mock, "sites.toml") == 1
    printed = capsys.readouterr()
    assert "weather/elm" in printed.err and "1 of 3 topics" in printed.out
    with Client(broker, "weather/#") as late:
        assert temperature(late, "fir") == 12


def test_a_site_without_a_place_does_not_stop_the_rest(mock, broker, capsys):
    Path("sites.toml").write_text(Path("sites.toml").read_text().replace("latitude = 50.001", ""))
    assert weather(mock, "sites.toml") == 1
    printed = capsys.readouterr()
    assert "site elm has no place" in printed.err and "2 of 3 topics" in printed.out


def test_rounds_outlast_a_spent_quota_and_a_broken_config_and_take_new_sites(mock, broker, monkeypatch, capsys):
    edits = ["[[site", Path("sites.toml").read_text() + '[[site]]\nid = "ash"\nlatitude = 60\n']

    def sleep(seconds):
        assert seconds == 3600
        if not edits:
            raise KeyboardInterrupt
        Path("sites.toml").write_text(edits.pop(0))

    monkeypatch.setattr(command, "time", SimpleNamespace(sleep=sleep, monotonic=lambda: 0))
    mock.script = [DAILY]
    assert weather(mock, "sites.toml", "--every", "60") == 130
    printed = capsys.readouterr()
    assert re.findall(r"\d of \d", printed.out) == ["0 of 3", "3 of 3", "4 of 4"]
    assert (printed.err.count("Daily"), printed.err.count("not valid TOML"), len(mock.queries)) == (1, 1, 5)


@pytest.mark.parametrize("broker", [False], indirect=True, ids=["needs a password"])
def test_a_broker_that_refuses_or_is_down_costs_no_calls(mock, broker, capsys):
    assert weather(mock, "sites.toml") == 1
    assert "Not authorized" in capsys.readouterr().err
    broker.stop()
    assert weather(mock, "sites.toml") == 1
    assert "Connection refused" in capsys.readouterr().err
    assert mock.queries == []


def test_history_is_a_file_that_training_reads(mock, capsys):
    assert weather(mock, *MAY, "--latitude", "50", "--longitude", "-3.5", "--step", "60", "--out", "past.csv") == 0
    assert "100% forecasts as issued" in capsys.readouterr().out
    table = read_weather("past.csv").loc["2024-05-01":"2024-05-03"]
    assert table["radiation"].tolist() == [sunshine(moment.timestamp()) for moment in table.index]
    assert len(table) == 72
    assert table.drop(columns="radiation").iloc[0].to_dict() == {
        "temperature": 12,
        "wind": 5,
        "humidity": 70,
        "rain": 0.2,
    }


def test_history_for_each_site_of_a_list(mock):
    assert weather(mock, "sites.toml", *MAY, "--out", "past/{id}.csv") == 0
    assert [read_weather(f"past/{site}.csv")["temperature"].max() for site in ("elm", "oak", "fir")] == [12, 12, 14]
    assert len(mock.queries) == 2 * 4


def test_history_across_the_start_of_the_archive_gives_each_forecast_the_lead_that_it_had(mock):
    Path("sites.toml").write_text(SITES.replace("[defaults]", "[defaults]\ndays_ahead = 4"))
    days = ("--from", "2024-01-15", "--to", "2024-01-30")
    assert weather(mock, "sites.toml", "--site", "elm", *days, "--out", "past.csv") == 0
    table, archive = weather_in_slots("past.csv", ReadOptions(), 300, 0)
    assert table.loc["2024-01-15":"2024-01-30"].asfreq("15min").notna().all(axis=None)
    known = archive.as_of(midnight("2024-01-22"), 6 * 86400).columns["temperature"]
    assert known[144::288].tolist() == [11, 11.1, 11.2, 11.3, 11.4]


def test_history_never_replaces_a_site_s_load(mock, capsys):
    Path("sites.toml").write_text(SITES.replace("[defaults]", '[defaults]\ndata = "{id}.csv"'))
    Path("fir.csv").write_text("years of load")
    assert weather(mock, "sites.toml", *MAY, "--out", "{id}.csv") == 1
    assert "fir.csv would overwrite" in capsys.readouterr().err
    assert Path("fir.csv").read_text() == "years of load"


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ((), "name a config"),
        (("sites.toml", "--out", "x.csv"), "add --from"),
        (("sites.toml", "--every", "0"), "from 5 to"),
        (("sites.toml", "--site", "elms"), "did you mean 'elm'"),
        (("sites.toml", "--site", "yew"), "takes Open-Meteo"),
        (("sites.toml", *MAY), "give --out"),
        (("sites.toml", *MAY, "--out", "x.csv"), "put {id} in --out"),
        ((*MAY, "--out", "x.csv", "--latitude", "50"), "both --latitude and --longitude"),
        ((*MAY, "--out", "x.csv", "--latitude", "nan", "--longitude", "0"), "from -90 to 90"),
        (("--from", "1.5.2024", "--out", "x.csv"), "as 2024-01-31"),
        (("--from", "2024-05-02", "--to", "2024-05-01", "--out", "x.csv"), "in order"),
    ],
)
def test_a_slip_gets_one_line_and_makes_no_call(mock, capsys, words, cure):
    assert weather(mock, *words) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cure in line
    assert mock.queries == []
