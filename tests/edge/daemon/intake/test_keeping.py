"""Weather, plans, dispatch, events and limits are recorded as they were sent, through a real broker."""

import numpy as np
import pytest
from paho.mqtt import publish

import feedercast
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support import known
from support.broker import eventually
from support.daemon import (
    DAY,
    HOUR,
    PLAIN,
    START,
    STEP,
    ZONE,
    agree,
    bundle,
    expected,
    frame,
    history,
    reading,
    weather,
)
from support.synthetic import synthetic_history

DISPATCHED = f'{PLAIN}\ndispatch = "dispatch/works"'
PLANNED = f'{PLAIN}\nknown.pump = {{ topic = "plan", otherwise = 0 }}'


def span(day, value, **more):
    start = START + day * DAY + 17 * HOUR
    return {"start": iso(start), "end": iso(start + 2 * HOUR), "value": value, **more}


def recorded(site):
    with Record(site.config.state) as record:
        return record.history("elm"), record.weather("elm").columns, record.dispatch("elm", 0, START + 99 * DAY)


def booked(site):
    return recorded(site)[2][2].tolist()


def test_the_backlog_of_a_ten_day_stop_gives_all_that_was_sent(wired):
    site = wired(f'{PLAIN}\nknown = {{ price = "price", pump = {{ topic = "plan", otherwise = 0 }} }}')
    site.send("plan", [span(1, 1), span(3, 1)])
    site.kill()
    for day in range(10):
        site.send("price", known.prices(START + day * DAY, START + (day + 1) * DAY))
        site.send("plan", *{2: [[]], 5: [[span(6, 1)]]}.get(day, []))
        site.live(START + day * DAY, START + (day + 1) * DAY)
    site.restart()
    kept, true = recorded(site)[0], known.priced().loc[START : START + 10 * DAY - 1]
    assert len(site.readings()) == 480 and kept.weather["price"].tolist() == true.price.tolist()
    assert kept.weather["temperature"] == pytest.approx(true.temperature.to_numpy())
    assert set((kept.times[kept.weather["pump"] != 0] - START) // DAY) == {1, 6}
    assert agree(site.forecast["load"], expected(START + 10 * DAY))


def test_what_was_retained_and_then_withdrawn_stays_withdrawn(wired):
    site = wired(f'{DISPATCHED}\nknown.pump = {{ topic = "plan", otherwise = 0 }}')
    site.now += STEP
    for topic, first, then in (
        ("dispatch/works", span(0, 200), span(0, 0)),
        ("plan", [span(0, 1)], "[]"),
        ("meter", reading(START, 400), reading(START, 450)),
        ("weather", weather(START, error=9), weather(START)),
    ):
        site.send(topic, first, retain=True)
        site.send(topic, then)
    site.restart()
    kept, inputs, _ = recorded(site)
    assert not any(booked(site)) and not np.nansum(inputs["pump"]) and kept.load.tolist() == [450]
    assert inputs["temperature"][5] == pytest.approx(history().temperature[START + 6 * STEP])

    site.kill()
    site.send("dispatch/works", span(0, 120), retain=True)
    site.restart()
    assert booked(site) == [120]


def test_a_renamed_topic_counts_once_and_a_further_one_adds(wired):
    site = wired(DISPATCHED)
    site.send("dispatch/works", [span(0, 200), span(1, 150)], retain=True)
    site.list_site(f'{PLAIN}\ndispatch = "flex/+"')
    site.send("flex/works", span(0, 200), retain=True)
    site.restart()
    assert booked(site) == [200, 150]
    site.send("flex/battery", span(0, 30))
    site.send("flex/works", span(1, 0))
    assert booked(site) == [230, 0]


@pytest.fixture
def four_megawatts(wired):
    table = frame(START - 28 * DAY, START)
    model = feedercast.train(table.assign(load=table.load / 170), timezone=ZONE, unit="MW", site="elm")
    site = wired(f'{DISPATCHED}\nimport_limit = "3300 kW"', model=model)
    site.live(START, START + HOUR, lambda time, load: load / 170)
    return site


def test_a_dispatch_is_converted_from_its_unit_and_refused_without_one(four_megawatts):
    site = four_megawatts
    site.send("dispatch/works", span(0, 250, unit="kW"), {"unit": "W", "spans": [span(1, 3e5)]}, span(2, "0.1 MW"))
    assert booked(site) == pytest.approx([0.25, 0.3, 0.1])
    for wrong, cure in ((span(3, 250), "name its unit"), (span(3, 250, unit="kWh"), "give it in MW")):
        site.send("dispatch/works", wrong)
        site.wait(STEP)
        assert len(booked(site)) == 3 and cure in site.status["problems"]["dispatch"]


def test_a_bare_amount_far_beyond_the_load_is_refused_and_one_with_a_unit_is_converted(four_megawatts):
    site, tomorrow = four_megawatts, {"from": "2025-03-25", "to": "2025-03-25"}
    assert site.listing()["windows"][0]["limit"] == 3.3
    assert 'as in "3500 kW"' in site.command(command="set_limit", name="works", **{"import": 3500})["message"]
    assert "give it in MW" in site.command(command="set_limit", name="works", **{"import": "3500 kVA"})["message"]
    assert "name its unit" in site.command(command="add_event", name="fair", change=-300, **tomorrow)["message"]
    assert site.command(command="set_limit", name="works", export=0, **{"import": "3100 kW"})["ok"]
    before = site.listing()["windows"][0]
    assert site.command(command="add_event", name="fair", change="300 kW", **tomorrow)["ok"]
    after = max(site.listing()["windows"], key=lambda window: window["buy_peak"])
    assert before["limit"] == 3.1 and after["buy_peak"] == pytest.approx(before["buy_peak"] + 0.3, abs=0.15)


def test_such_a_limit_in_the_site_list_leaves_the_site_forecast_but_not_judged(four_megawatts):
    site = four_megawatts
    site.list_site(f"{DISPATCHED}\nimport_limit = 3500")
    assert "name its unit" in site.listing(status=1)["not_judged"]["elm"] and "limits" in site.status["problems"]


def test_a_bundle_of_another_time_zone_is_loaded_only_if_the_list_names_that_zone(wired):
    site, table = wired(), frame(START - 28 * DAY, START)
    for zone in ("UTC", "Europe/Paris"):
        feedercast.train(table, timezone=zone, unit="kW", site="elm").save(site.path.with_name(f"{zone[-3:]}.fcb"))
    assert "trained in UTC" in site.command(command="load_bundle", file="UTC.fcb")["message"]
    assert site.command(command="load_bundle", file="ris.fcb")["ok"]
    site.list_site(f'{PLAIN}\ntimezone = "UTC"')
    assert site.command(command="load_bundle", file="UTC.fcb")["ok"]


@pytest.mark.slow
def test_a_rollback_frees_what_the_wrong_bundle_set_aside_and_no_more(wired):
    site, table = wired(), frame(START - 28 * DAY, START)
    wrong = feedercast.train(table.assign(load=-table.load), column="+load", timezone=ZONE, unit="kW", site="elm")
    wrong.save(site.path.with_name("wrong.fcb"))
    watts = range(START + 6 * HOUR, START + 9 * HOUR, STEP)
    site.live(START, START + DAY, lambda time, load: load * (1000 if time in watts else 1))
    assert site.command(command="load_bundle", file="wrong.fcb")["ok"]
    site.live(START + DAY, START + 5 * DAY)
    assert site.status["meter"] == "sign"
    site.command(command="rollback")
    kept = recorded(site)[0]
    assert kept.times[kept.suspect != ""].tolist() == list(watts)
    assert agree(site.forecast["load"], expected(START + 5 * DAY, dict.fromkeys(watts, np.nan)))


def test_an_edit_of_the_events_file_does_not_undo_a_command(wired, tmp_path):
    def listed(match, fair):
        (tmp_path / "events.csv").write_text(f"name,from,to,change\nmatch,{match},100\nfair,{fair},50\n")

    listed("2025-03-25T16:00,2025-03-25T20:00", "2025-03-27,2025-03-28")
    site = wired(f'{PLAIN}\nevents = "../events.csv"')
    site.command(command="add_event", name="match", change=120, **{"from": "2025-03-25T17:00", "to": "2025-03-25"})
    site.command(command="remove_event", name="fair")
    listed("2025-03-25T15:00,2025-03-25T21:00", "2025-03-27,2025-03-29")
    site.restart()
    assert [(each["name"], each["change"]) for each in site.command(command="list_events")["events"]] == [
        ("match", 120)
    ]


def test_weather_in_fahrenheit_is_refused_and_a_heat_wave_is_not(wired):
    year = synthetic_history(days=420, start="2024-01-29")
    site = wired(model=feedercast.train(year, timezone=ZONE, unit="kW", site="elm", until="2025-03-24"))

    def problem(change):
        message = weather(START)
        site.send("weather", message | {"temperature": [change(each) for each in message["temperature"]]})
        site.wait()
        return site.status["problems"].get("weather", "")

    assert not problem(lambda celsius: celsius + 18)
    assert 'temperature = "F"' in problem(lambda celsius: 1.8 * (celsius - 7) + 32)
    assert 'temperature = "F"' in problem(lambda celsius: 1.8 * (celsius - 15) + 32)  # a frost, or a warm day in °C
    assert np.nanmax(recorded(site)[1]["temperature"]) < 36
    site.list_site('meter = "meter"\nweather = { topic = "weather", units = { temperature = "F" } }')
    assert not problem(lambda celsius: 1.8 * celsius + 32)


def test_a_season_that_was_never_seen_is_not_refused(wired):
    site = wired()
    site.now = START + 120 * DAY
    site.send("weather", weather(site.now, error=20))
    site.wait()
    assert site.status["counts"]["weather"] == 1


@pytest.mark.parametrize(("age", "is_named"), [(0, False), (STEP, False), (HOUR, True), (HOUR + STEP, True)])
def test_stamps_that_are_always_an_hour_old_are_named(wired, age, is_named):
    site = wired()
    for time in range(START, START + 6 * STEP, STEP):
        site.now = time + age
        site.send("meter", reading(time))
    site.wait()
    assert ("minutes old" in site.status["problems"].get("clock", "")) == is_named


def test_a_record_that_begins_after_the_bundles_history_names_the_span(wired):
    site = wired()
    site.now = START + 5 * DAY
    site.restart()
    site.live(START + 5 * DAY, START + 5 * DAY + HOUR)
    assert f"`backfill` the readings from {iso(START)} to {iso(START + 5 * DAY)}" in site.status["problems"]["lost"]


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_message_too_large_for_the_broker_is_named_and_cuts_nothing_off(wired, protocol):
    listed = f'{PLAIN}\nimport_limit = 900\nhours = 168\noutputs = ["telegraf"]'
    options = {"model": bundle(days_ahead=7), "link": f'protocol = "{protocol}"'}
    site = wired(listed, ["max_packet_size 70000"], **options)
    eventually(lambda: site.wait(0) or "maximum packet size" in site.status["problems"].get("broker", ""))
    connections = site.daemon.link.connections
    site.live(START, START + 3 * HOUR)
    assert site.daemon.link.connections == connections <= (3 if protocol == "3.1.1" else 1)
    assert "elm/telegraf" in site.status["problems"]["broker"] and site.listing()["clear"] == ["elm"]


def test_emhass_gets_a_net_meters_export_as_solar_power(wired):
    table = frame(START - 28 * DAY, START)
    model = feedercast.train(table.assign(load=table.load - 2 * table.radiation), timezone=ZONE, unit="kW", site="elm")
    site = wired(f'{PLAIN}\noutputs = "emhass"', model=model)
    site.send("weather", weather(START))
    site.wait()
    body = site.last("feedercast/elm/emhass")
    load, solar = (np.array(list(body[f"{name}_power_forecast"].values())) for name in ("load", "pv"))
    assert min(load) == 0 == min(solar) and load - solar == pytest.approx(1000 * np.array(site.forecast["mean"]), abs=1)


def test_two_stale_values_of_a_live_register_make_no_spike(wired):
    site = wired('meter = { topic = "meter", kind = "counter", unit = "kWh" }')
    for slot in range(24):
        site.now = START + slot * STEP
        site.send("meter", reading(site.now, 50_000 + 250 * (slot - 4 * (slot in (10, 11)))))
    assert set(site.readings().values()) == {500} and len(site.readings()) == 20


def test_a_plan_is_cancelled_during_a_stop_though_an_earlier_one_was_cancelled_alike(wired):
    site = wired(PLANNED)
    site.send("plan", "[]", retain=True)
    site.send("plan", [span(0, 1)], retain=True)
    site.kill()
    publish.single("plan", "[]", qos=0, retain=True, hostname=site.broker.host, port=site.broker.port)
    site.restart()
    site.live(START, START + DAY)
    assert np.nansum(recorded(site)[0].weather["pump"]) == 0


@pytest.mark.parametrize("had_file", [True, False])
def test_an_event_that_was_added_and_removed_does_not_hide_one_that_is_listed_later(wired, tmp_path, had_file):
    (tmp_path / "events.csv").write_text("name,from,to,change\n")
    listed = f'{PLAIN}\nevents = "../events.csv"'
    site = wired(listed if had_file else PLAIN)
    site.command(command="add_event", name="fair", change=120, **{"from": "2025-03-25", "to": "2025-03-25"})
    site.command(command="remove_event", name="fair")
    (tmp_path / "events.csv").write_text("name,from,to,change\nfair,2025-03-25,2025-03-28,300\n")
    site.list_site(listed)
    site.restart()
    assert [event["name"] for event in site.command(command="list_events")["events"]] == ["fair"]


def test_a_dispatch_may_name_its_unit_beside_or_above_its_rows(wired):
    site = wired(DISPATCHED)
    site.send("dispatch/works", span(0, 0.25, units="MW"), {"data": {"Unit": "MW", "spans": [span(1, 0.25)]}})
    site.wait(STEP)
    assert booked(site) == [250, 250]


def test_a_dispatch_may_name_its_unit_beside_its_amount_or_in_its_key(bench):
    site, times = bench(site=DISPATCHED), [{key: span(day, 0)[key] for key in ("start", "end")} for day in (0, 1)]
    site.send("dispatch/works", times[0] | {"quantity": {"value": 0.25, "unit": "MW"}}, times[1] | {"power_mw": 0.25})
    assert booked(site) == [250, 250]
    for key, size, kilowatts in (("power [MW]", 0.1, 100), ("activePowerMW", 0.2, 200), ("power_w", 5000, 5)):
        site.send("dispatch/works", times[1] | {key: size})
        assert booked(site) == [250, kilowatts]
    site.send("dispatch/works", times[1] | {"energy_mwh": 0.3})
    assert booked(site) == [250, 5]


@pytest.mark.parametrize("row", [span(1, "400,5 kW"), span(1, "1,200"), {"start": iso(START + DAY), "power": 400}])
def test_a_dispatch_with_one_unreadable_amount_is_refused(bench, row):
    site = bench(site=DISPATCHED)
    site.send("dispatch/works", [span(0, 20), row])
    site.wait()
    assert not booked(site) and "value is" in site.status["problems"]["dispatch"]


def test_a_stated_duration_counts_before_the_configs_hold(bench):
    site = bench(site=f'{PLAIN}\ndispatch = {{ topic = "flex", hold = 900 }}')
    site.send("flex", {"start": iso(START), "duration": "PT5H", "value": 20})
    assert site.sql("SELECT stop - start FROM spans") == [(5 * HOUR,)]


@pytest.mark.parametrize("is_last_refused", [True, False])
def test_a_retained_message_neither_ends_a_later_refusal_nor_revives_its_own(wired, is_last_refused):
    site, messages = wired(DISPATCHED), [span(0, 20), span(0, 20, unit="kVA")][:: 1 if is_last_refused else -1]
    site.send("dispatch/works", messages[0], retain=True)
    site.send("dispatch/works", messages[1])
    site.restart()
    assert ("dispatch" in site.status["problems"]) == is_last_refused
    site.list_site(PLAIN)
    assert "dispatch" not in site.status["problems"]


def test_a_site_that_started_cold_refuses_bare_amounts_by_its_recorded_peak(bench):
    cold = feedercast.train(timezone=ZONE, site="elm", unit="MW", step=30)
    site = bench(top="commands = true", site=DISPATCHED, model=cold)
    site.live(START, START + 6 * HOUR, lambda time, load: load / 1000)
    site.send("dispatch/works", span(0, 250))
    limit = site.command(command="set_limit", name="works", **{"import": 550})
    event = site.command(command="add_event", name="fair", change=-300, **{"from": "2025-03-25", "to": "2025-03-25"})
    assert not booked(site) and "name its unit" in limit["message"] and "name its unit" in event["message"]


def test_a_listed_limit_is_checked_against_the_peak_that_the_site_has_had_since_training(bench):
    cold = feedercast.train(timezone=ZONE, site="elm", unit="MW", step=30)
    site = bench(site=f"{PLAIN}\nimport_limit = 550", model=cold)
    site.live(START, START + DAY + STEP, lambda time, load: load / 1000)
    assert "name its unit" in " ".join(site.forecast["verdict"]["days"][1]["not_judged"])
    grown = bench(site=f"{PLAIN}\nimport_limit = 20000")
    grown.live(START, START + 6 * HOUR, lambda time, load: 10 * load)
    assert grown.forecast["verdict"]["days"][1]["state"] == "clear"
