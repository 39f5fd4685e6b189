"""A transformer in the daemon."""

import json
from importlib.resources import files

import numpy as np
import pytest
from jsonschema import Draft202012Validator
from line_protocol_parser import parse_line

import feedercast
from feedercast.cli import main
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.outputs.prometheus import fleet_metrics
from feedercast.edge.times import iso
from support.broker import Broker, Client
from support.daemon import (
    DAY,
    FORECAST,
    HOUR,
    PLAIN,
    START,
    STEP,
    TOMORROW,
    ZONE,
    Bench,
    Process,
    bundle,
    frame,
    from_origin,
    history,
    reading,
    weather,
    write_config,
)


def with_transformer(rating=450, more=""):
    return f'{PLAIN}\ntransformer = {{ rating = {rating}, cooling = "distribution"{more} }}'


def followed(stop, rating=450):
    """A transformer that has seen every reading in order, after a day of the usual load."""
    transformer = feedercast.Transformer(bundle(), rating=rating, cooling="distribution")
    rows = history().loc[START - DAY : stop - 1]
    air = rows.temperature.where(rows.index >= START).bfill()
    transformer.observe(rows.index.to_numpy(), rows.load.where(rows.index >= START), air)
    return transformer.now


@pytest.mark.slow
def test_three_phases_give_the_backtests_temperatures_through_a_broker_and_a_kill(tmp_path):
    table = frame(START - 77 * DAY, START + 5 * DAY)
    swing = 0.1 * np.sin(np.arange(len(table)) / 3)
    phases = table.drop(columns="load").assign(a=table.load * (1 + swing), b=table.load * (1 - swing), c=table.load)
    described = {"rating": "330 kVA", "cooling": "distribution", "volts": 400}
    options = {"timezone": ZONE, "site": "elm", "unit": "A", "column": "max(a, b, c)", "gate": "10:00"}
    tested = feedercast.backtest(phases, test_start="2025-03-24", **options, **described)

    keys = 'meter = { max = ["a", "b", "c"] }\nweather = "weather"\ngate = "10:00"\nvolts = 400'
    keys += '\ntransformer = { rating = "330 kVA", cooling = "distribution" }'
    tested.bundle.save(tmp_path / "elm.fcb")
    origin, killed_at = tested.days["origin"][2], START + DAY + 18 * HOUR
    with (
        Broker(tmp_path) as broker,
        Client(broker, FORECAST, TOMORROW) as client,
        Process(write_config(tmp_path, 'clock = "readings"', keys, broker)) as daemon,
    ):
        client.wait(FORECAST)
        for time in range(START, int(origin.timestamp()) + 1, STEP):
            if (time - START) % DAY == 0:
                client.publish("weather", weather(time, hours=90))
            for phase in "abc":
                client.publish(phase, reading(time, phases[phase].iloc[(time - START + 77 * DAY) // STEP]))
                if (time, phase) == (killed_at, "a"):
                    client.wait_json(FORECAST, from_origin(time - 2 * HOUR))
                    daemon.kill()
            if time == killed_at + 2 * HOUR:
                daemon.start()
        message = client.wait_json(TOMORROW, from_origin(origin.timestamp()))

    slots, (day,) = tested.table[tested.table["origin"] == origin], message["verdict"]["days"]
    for level in ("q10", "q50", "q90"):
        assert message["heat"]["hot_spot"][level] == pytest.approx(slots[f"hot_spot_{level}"].to_numpy(), abs=0.01)
        assert day["heat"][level] == pytest.approx(tested.days[f"hot_spot_{level}"][2], abs=0.01)
    buy = sum(sum(window["buy"]) for window in day["windows"]) / 2
    assert buy > 0 and buy == pytest.approx(tested.days["buy_energy"][2], rel=1e-3)


@pytest.mark.slow
def test_the_life_used_outlasts_restarts_and_expiry_and_follows_a_corrected_rating(tmp_path):
    site, stop = Bench(tmp_path, "[record]\nkeep_days = 14", with_transformer(300)), START + 18 * DAY
    site.live(START, START + 3 * DAY)
    site.path.write_text(site.path.read_text().replace("rating = 300", "rating = 450"))
    site.restart()
    for day in range(START + 3 * DAY, stop, DAY):
        site.now = day
        site.send("weather", weather(day, hours=90))
        site.now = day + DAY
        site.send("meter", [reading(time) for time in range(day, day + DAY, STEP)])
        site.wait()
    site.restart()
    now, expected = site.forecast["verdict"]["heat"], followed(stop)
    assert min(site.readings()) > START + 2 * DAY and now["aged_since"] <= iso(START)
    assert now["hot_spot"] == pytest.approx(expected.hot_spot, abs=0.02)
    assert now["aged_hours"] == pytest.approx(expected.aged_hours, abs=0.1)


@pytest.mark.slow
def test_readings_that_come_late_heat_it_and_age_it(tmp_path):
    site, lost = Bench(tmp_path, site=with_transformer()), range(START + 12 * HOUR, START + DAY, STEP)
    site.live(START, START + 3 * DAY, lambda time, load: None if time in lost else load)
    before = site.forecast["verdict"]["heat"]["aged_hours"]
    site.send("meter", [reading(time) for time in lost])
    site.wait()
    after = site.forecast["verdict"]["heat"]["aged_hours"]
    assert after > 1.2 * before and after == pytest.approx(followed(START + 3 * DAY).aged_hours, abs=0.1)


def test_a_limit_by_command_in_kva_outlasts_the_power_factor(tmp_path):
    site = Bench(tmp_path, "commands = true", f"{PLAIN}\npower_factor = 0.9")
    assert site.command(command="set_limit", name="works", **{"import": "500 kVA"})["ok"]
    site.path.write_text(site.path.read_text().replace("power_factor = 0.9", ""))
    site.restart()
    assert site.forecast["limits"]["import"]["limit"] == 450
    assert "power_factor" in site.command(command="set_limit", name="works", **{"import": "500 kVA"})["message"]


def test_a_measured_top_oil_corrects_it_and_a_silent_sensor_is_named(tmp_path):
    site = Bench(tmp_path, site=with_transformer(540, ', top_oil = "oil"'))
    site.live(START, START + 4 * HOUR)
    today = site.forecast["verdict"]["days"][0]
    assert today["state"] == "clear" and "top oil's readings are missing" in today["doubts"][0]
    for time in range(START + 4 * HOUR, START + 16 * HOUR, STEP):
        site.now = time + STEP
        site.send("oil", degrees := round(followed(time + STEP, 540).top_oil + 30, 1))
        site.send("meter", reading(time))
    site.restart()
    verdict = site.forecast["verdict"]
    assert verdict["heat"]["top_oil"] == degrees and not verdict["days"][0]["doubts"]
    assert [day["state"] for day in verdict["days"]] == ["congested", "congested"]

    table = frame(START, START + 3 * DAY)
    table.assign(load=table.load[:32]).to_csv(tmp_path / "load.csv", index_label="time")
    site.path.write_text(site.path.read_text() + 'data = "load.csv"\n')
    desk = ["congestion", str(site.path), "--origin", "2025-03-24T16:00", "--out", str(tmp_path / "list.json")]
    assert main(desk) == 0 and json.loads((tmp_path / "list.json").read_text())["verdicts"] == {"elm": "congested"}


def test_the_heat_reaches_the_schema_telegraf_and_the_metrics(tmp_path):
    site = Bench(tmp_path, site=f'{with_transformer()}\ngate = "10:00"\noutputs = ["telegraf"]')
    site.live(START, START + 11 * HOUR)
    schema = json.loads((files("feedercast.edge.messages") / "schemas/forecast.json").read_text())
    for message in (site.forecast, site.last(TOMORROW)):
        Draft202012Validator(schema).validate(message)
        assert len(message["heat"]["chance"]) == len(message["limits"]["export"]["headroom"]) == len(message["times"])
    forecast, last = site.forecast, {each.topic: each.payload for each in site.published}
    assert forecast["heat"]["transformer"]["enclosure"] == 14 and "enclosure" in forecast["heat"]["assumed"]
    assert forecast["windows"][0]["cause"] == "heat" and not site.status["tomorrow_outdated"]

    fields = parse_line(last["feedercast/elm/telegraf"].splitlines()[0])["fields"]
    now, headroom = forecast["verdict"]["heat"], forecast["limits"]["import"]["headroom"][0]
    assert (fields["hot_spot"], fields["import_headroom"]) == (now["hot_spot"], headroom)
    assert fields["hot_spot_q90"] == forecast["heat"]["hot_spot"]["q90"][0]
    board = Board(site.config)
    board.renew(last.items())
    metrics = dict(line.split() for line in fleet_metrics(board.view(site.now)).splitlines() if line[0] != "#")
    assert float(metrics['feedercast_site_hot_spot_celsius{site="elm"}']) == now["hot_spot"]
    assert float(metrics['feedercast_site_headroom{site="elm",side="import"}']) == pytest.approx(headroom, abs=0.01)
    site.restart()
    assert not site.status["tomorrow_outdated"]
