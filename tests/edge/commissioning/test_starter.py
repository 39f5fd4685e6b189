import re

import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.config import load_config
from support import known
from support.daemon import bundle
from support.synthetic import synthetic_history


@pytest.fixture(autouse=True)
def bundles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bundle().save("elm.fcb")
    facts = {"timezone": "Europe/London", "country": "GB", "latitude": 51.5, "longitude": -0.1, "inputs": "none"}
    feedercast.train(site='Süd "2"', **facts).save("süd.fcb")


def test_the_config_names_the_bundle_from_where_it_lies(tmp_path):
    (tmp_path / "etc").mkdir()
    assert main(["init", "elm.fcb", "--out", "etc/site.toml", "--host", "broker.example", "--port", "1884"]) == 0
    config = load_config("etc/site.toml")
    site = config.site()
    assert site.bundle.samefile("elm.fcb") and str(config.broker) == "broker.example:1884"
    assert (site.meters[0].topic, site.weather[0].topic, site.timezone) == (
        "meters/elm",
        "weather/elm",
        "Europe/Berlin",
    )


def test_the_forecast_s_topic_is_named_since_it_follows_the_site_and_not_the_file(capsys):
    bundle().save("new.fcb")
    assert main(["init", "new.fcb"]) == 0
    assert "feedercast/elm/forecast" in capsys.readouterr().out


def test_training_again_from_the_config_takes_the_same_weather(tmp_path):
    history = synthetic_history(days=14)
    history.to_csv("oak.csv")
    feedercast.train(history, timezone="UTC", site="oak", inputs="wind").save("oak.fcb")
    assert main(["init", "oak.fcb"]) == 0
    file = tmp_path / "feedercast.toml"
    file.write_text(re.sub(r"(?m)^# ", "", file.read_text()))
    assert main(["train", str(file)]) == 0
    assert feedercast.load_bundle("oak.fcb").weather == ("wind",)


def test_the_config_keeps_the_known_inputs_and_the_horizon_for_the_next_training(tmp_path):
    name = "Price (p/kWh, net)"
    known.priced_frame().tail(20 * 48).rename(columns={"price": name}).to_csv("oak.csv")
    feedercast.train("oak.csv", timezone="UTC", known=name, days_ahead=5).save("oak.fcb")
    assert main(["init", "oak.fcb"]) == 0
    file = tmp_path / "feedercast.toml"
    (tmp_path / "events.csv").write_text("fair,2099-05-01,2099-05-02")
    file.write_text(re.sub(r"(?m)^# ", "", file.read_text()) + 'events = "events.csv"')
    assert main(["train", str(file)]) == 0
    again = feedercast.load_bundle("oak.fcb")
    assert (again.known, again.horizon_hours, again.events[0].name) == ((name,), 121, "fair")
    assert load_config(file).site().known[0].topic == "known/oak/Price_p_kWh_net_"


def test_a_site_without_weather_gets_no_topic_for_it():
    assert main(["init", "süd.fcb"]) == 0
    assert load_config("feedercast.toml").site().weather == ()


def test_a_site_list_whose_every_suggestion_works(tmp_path):
    assert main(["init", "elm.fcb", "süd.fcb", "--meter", "scada/{id}/p"]) == 0
    file = tmp_path / "feedercast.toml"
    file.write_text(re.sub(r"(?m)^# ", "", file.read_text()))
    elm, south = load_config(file).sites
    assert (south.meters[0].topic, south.country, south.latitude) == ('scada/Süd "2"/p', "GB", 51.5)
    assert elm.gate == 36000 and 700 < elm.limits["import"].size < 1400


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["elm.fcb", "--out", "elm.fcb"], "elm.fcb exists already"),
        (["oak.fcb"], "oak.fcb: No such file"),
        (["elm.fcb", "--host", "mqtt://x:1883"], "host must be a name"),
        (["elm.fcb", "--host", "gateway:1884"], "the port goes in --port"),
        (["elm.fcb", "süd.fcb", "--meter", "m"], "each site needs its own meter"),
        (["elm.fcb", "../{here}/elm.fcb"], "both for the site 'elm'"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, capsys, words, complaint):
    assert main(["init", *(word.format(here=tmp_path.name) for word in words)]) == 1
    assert complaint in capsys.readouterr().err
    assert not list(tmp_path.glob("*.toml")) and (tmp_path / "elm.fcb").read_bytes() == bundle().data


@pytest.mark.parametrize(("column", "assumed"), [("load", True), ("load (kW)", False)])
def test_it_says_when_the_unit_was_assumed(column, assumed, tmp_path, capsys):
    history = synthetic_history(days=14).rename(columns={"load": column})
    feedercast.train(history, timezone="UTC", inputs="none").save("oak.fcb")
    assert main(["init", "oak.fcb"]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "feedercast.toml").read_text()):
        assert ("kW was assumed" in text) == assumed
