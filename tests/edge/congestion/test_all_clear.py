"""A site that will pass its limit, or of which nobody knows, is never called clear. All goes through a real broker."""

import json

import numpy as np
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.daemon.intake.meter_check import meter_doubt
from feedercast.edge.record.database.losses import note_losses
from feedercast.edge.times import iso
from support import known
from support.daemon import DAY, HOUR, PLAIN, START, STEP, TOMORROW, ZONE, bundle, frame, history, reading, weather

NOON = START + 12 * HOUR  # of Monday 24 March, when tomorrow's peak is forecast at about 590 kW
TUESDAY = START + DAY
CALM = f"{PLAIN}\nimport_limit = 760"
GATED = f'{CALM}\ngate = "10:00"'


def lived(site, until=NOON, **more):
    site.live(START, until, **more)
    assert site.listing(status=0)["clear"] == ["elm"]
    return site


def windows(site, *flags):
    listing = site.listing(*flags)
    assert listing["verdicts"] == {"elm": "congested"} and not listing["clear"]
    return listing["windows"]


def why_not_judged(site, *flags):
    listing = site.listing(*flags, status=1)
    assert not listing["clear"]
    return listing["not_judged"]["elm"]


def evening(day, value):
    return {"start": iso(day + 17 * HOUR), "end": iso(day + 20 * HOUR), "value": value}


@pytest.mark.parametrize("news", ["event", "weather", "limit"])
def test_news_after_the_gate_changes_the_current_list_and_withdraws_the_gates_clear(wired, news):
    site = lived(wired(GATED))
    assert site.listing("--at-gate", status=0)["clear"] == ["elm"]
    if news == "event":
        site.command(
            command="add_event", name="match", change="30%", **{"from": "2025-03-25T17:00", "to": "2025-03-25"}
        )
    elif news == "weather":
        site.send("weather", weather(NOON, error=-22))
        site.wait()
    else:
        site.list_site(GATED.replace("760", "540"))
    assert all(iso(TUESDAY) <= each["start"] < iso(TUESDAY + DAY) for each in windows(site))
    at_gate = site.listing("--at-gate", status=1)
    assert (at_gate["list"], at_gate["clear"], at_gate["windows"]) == ("gate", [], [])
    assert ("a limit has changed" if news == "limit" else "is now congested") in at_gate["not_judged"]["elm"]


def test_the_gates_list_calls_no_site_clear_while_its_daemon_is_down(wired):
    site = lived(wired(GATED))
    site.kill()
    assert "is now not judged" in why_not_judged(site, "--at-gate")


def test_neither_list_says_that_a_site_has_no_limit_while_one_may_be_lost(wired):
    site = wired(f'{PLAIN}\ngate = "10:00"')
    site.live(START, NOON)
    assert site.listing("--at-gate", status=0)["verdicts"] == {"elm": "no limit"}
    note_losses(site.config.state, {"limits"})
    site.restart()
    assert "may have lost limits" in why_not_judged(site) and "is now not judged" in why_not_judged(site, "--at-gate")


def test_a_plan_after_the_gate_changes_the_list(wired):
    site = wired(f'{known.SITE}\nimport_limit = 540\ngate = "10:00"', model=known.model())
    site.send("price", [*known.prices(START, TUESDAY), {"start": iso(TUESDAY), "end": iso(TUESDAY + DAY), "value": 60}])
    lived(site, change=known.true_load)
    site.send("price", evening(TUESDAY, 5))
    site.wait()
    assert windows(site)[0]["start"] >= iso(TUESDAY + 17 * HOUR)


def test_a_gate_that_is_taken_out_leaves_no_list_behind(wired):
    site = lived(wired(GATED))
    site.list_site(CALM.replace("760", "540"))
    assert windows(site) and "give it a `gate`" in why_not_judged(site, "--at-gate")
    assert [each.payload for each in site.published if each.topic == TOMORROW][-1] == b""


def test_a_limit_by_command_for_tomorrow_evening_is_judged_without_a_gate(wired):
    site = wired(PLAIN)
    site.live(START, NOON)
    site.command(command="set_limit", name="works", **{"import": 500, "from": "2025-03-25T17:00", "to": "2025-03-25"})
    assert [(each["start"], each["limit"]) for each in windows(site)] == [(iso(TUESDAY + 17 * HOUR), 500)]


def test_a_stopped_daemon_leaves_its_windows_and_no_clear(wired):
    site = lived(wired(CALM))
    site.kill()
    assert "has stopped" in why_not_judged(site)
    site.list_site(CALM.replace("760", "540"))
    assert "has stopped" in why_not_judged(site)
    site.restart()
    before = windows(site)
    site.kill()
    assert windows(site) == before and "has stopped" in why_not_judged(site)


def test_a_list_with_other_limits_than_the_daemons_is_not_judged(wired):
    site = lived(wired(CALM))
    site.path.write_text(site.path.read_text().replace("760", "540"))
    assert "other limits" in why_not_judged(site)


def test_a_daemon_that_hangs_leaves_no_clear(wired):
    site = lived(wired(CALM))
    site.now += HOUR
    assert "its last forecast is of" in why_not_judged(site)


def test_a_finished_replay_answers_only_for_its_own_days(wired):
    site = wired(CALM, top='clock = "readings"')
    site.live(START, NOON)
    site.now += 40 * DAY
    assert "replay" in why_not_judged(site)
    assert site.listing("--day", "2025-03-25")["clear"] == ["elm"]


def test_a_cold_site_is_not_judged_until_it_has_learned_some_days(wired, tmp_path):
    assert main(["train", "--cold", "--timezone", ZONE, "--site", "elm", "--out", str(tmp_path / "cold.fcb")]) == 0
    site = wired(f"{PLAIN}\nimport_limit = 2000", model=feedercast.load_bundle(tmp_path / "cold.fcb"))
    assert "reading" in why_not_judged(site)
    site.live(START, START + 2 * HOUR)
    assert "under 3 days" in why_not_judged(site)
    site.live(START + 2 * HOUR, START + 3 * DAY + HOUR)
    assert site.listing(status=0)["clear"] == ["elm"]


def test_an_overload_under_an_exclusion_shows_and_the_meter_is_not_blamed(wired):
    site = lived(wired(CALM))
    site.command(command="exclude", **{"from": "2025-03-24T12:00", "to": "2025-03-30"})
    site.live(NOON, NOON + 3 * DAY, lambda time, load: 1.4 * load)
    listing = site.listing(status=1)
    assert listing["verdicts"] == {"elm": "to watch"} and "over its import limit" in listing["warnings"]["elm"]
    assert "`exclude`" in listing["not_judged"]["elm"] and list(site.status["problems"]) == ["excluded"]


@pytest.mark.slow
@pytest.mark.parametrize("peak", [250, 320])
def test_a_new_estate_is_load(wired, peak):
    """Ten days of training at 25 kW."""
    table, size = frame(START - 10 * DAY, START), history().load.loc[START - 10 * DAY : START + 3 * DAY].max()
    model = feedercast.train(table.assign(load=table.load * 25 / size), timezone=ZONE, unit="kW", site="elm")
    site = wired(f"{PLAIN}\nimport_limit = 200", model=model)
    for day in range(START, START + 3 * DAY, DAY):
        site.live(day, day + DAY, lambda time, load: load * peak / size)
        assert not site.listing()["clear"]
    assert windows(site) and not site.sql("SELECT 1 FROM readings WHERE suspect IS NOT NULL")


def test_a_measured_overload_shows_at_once_though_it_is_taken_for_a_spike(wired, capsys):
    site = lived(wired(CALM))
    site.live(NOON, NOON + STEP, lambda time, load: 3000)
    assert site.status["meter"] == "spike"
    listing = site.listing("--day", "today")
    assert listing["verdicts"] == {"elm": "congested"} and "it read 3,000 kW" in listing["warnings"]["elm"]
    assert main(["status", str(site.path)]) == 1 and "it read 3,000 kW" in capsys.readouterr().out
    site.now += STEP
    site.send("meter", reading(NOON + STEP))
    site.wait()
    assert site.listing("--day", "today")["verdicts"] == {"elm": "to watch"}
    assert site.listing()["clear"] == ["elm"]


def test_what_is_booked_is_taken_off_what_is_to_buy(wired):
    site = wired(f'{PLAIN}\nimport_limit = 540\ndispatch = "dispatch"')
    site.live(START, NOON)
    before = windows(site)[0]
    site.send("dispatch", evening(TUESDAY, 40))
    site.wait()
    after = windows(site)[0]
    assert after["need"] == before["need"] == before["buy"] and max(after["booked"]) == 40
    assert after["buy"] == pytest.approx(np.subtract(after["need"], after["booked"]).clip(0), abs=1e-3)
    assert 0 < after["buy_energy"] < before["buy_energy"]


def test_a_battery_that_will_charge_takes_up_room(wired):
    site = lived(wired(f'{CALM}\ndispatch = "dispatch"'))
    site.send("dispatch", evening(TUESDAY, -300))
    site.wait()
    assert windows(site)[0]["buy_peak"] > 100


def test_a_plan_that_could_not_be_read_keeps_the_site_from_clear_also_after_a_restart(wired):
    site = lived(wired(f'{CALM}\ndispatch = "dispatch/+"'))
    site.send("dispatch/battery", evening(TUESDAY, "lots"))
    site.send("dispatch/works", evening(TUESDAY, 10))
    site.restart()
    assert "dispatch/battery" in why_not_judged(site)
    site.send("dispatch/battery", evening(TUESDAY, -10))
    site.restart()
    assert site.listing(status=0)["clear"] == ["elm"]


def test_a_dispatch_that_was_refused_during_a_stop_counts_however_long_ago_that_was(wired):
    site = lived(wired(f'{CALM}\ndispatch = "dispatch"'))
    site.kill()
    site.now = back = NOON + 3 * DAY
    site.send("dispatch", evening(back + DAY, "-300 kVA"))
    site.restart()
    site.live(back, back + HOUR)
    assert "kVA" in why_not_judged(site)
    site.send("dispatch", [])
    site.wait()
    assert site.listing(status=0)["clear"] == ["elm"]


@pytest.mark.parametrize("change", [300, "50%"])
def test_an_event_whose_load_is_late_is_watched_though_the_engine_has_unlearned_it(wired, change):
    site = lived(wired(CALM))
    site.command(command="add_event", name="works", change=change, **{"from": "2025-03-25", "to": "2025-04-04"})
    assert windows(site)
    site.live(NOON, TUESDAY + 10 * HOUR)
    listing = site.listing()
    assert listing["verdicts"] == {"elm": "to watch"} and "'works' differs from its plan" in listing["warnings"]["elm"]


@pytest.mark.parametrize(("trained_on", "planned", "is_clear"), [(30, 60, True), (30, 400, False), (0, 400, False)])
def test_a_plan_beyond_what_was_trained_is_not_judged(wired, trained_on, planned, is_clear):
    table = frame(0, START).copy()
    table["pump"] = trained_on * (np.random.default_rng(0).random(len(table)).repeat(4)[: len(table)] < 0.2)
    model = feedercast.train(table.assign(load=table.load + table.pump), timezone=ZONE, site="elm", known="pump")
    site = wired(f'{CALM}\nknown.pump = {{ topic = "pump", otherwise = 0 }}', model=model)
    site.send("pump", [])
    lived(site)
    site.send("pump", [evening(TUESDAY, planned)])
    site.wait()
    assert site.listing()["clear"] == ["elm"] if is_clear else "pump is to go far beyond" in why_not_judged(site)


@pytest.mark.parametrize(("planned", "is_clear"), [(150, True), (1000, False)])
def test_a_plan_beyond_what_was_trained_is_not_judged_if_it_may_turn_the_load_round(wired, planned, is_clear):
    table = frame(0, START).copy()
    table["engine"] = 30 * (np.random.default_rng(0).random(len(table)).repeat(4)[: len(table)] < 0.2)
    model = feedercast.train(table.assign(load=table.load - table.engine), timezone=ZONE, site="elm", known="engine")
    site = wired(f'{CALM}\nexport_limit = 100\nknown.engine = {{ topic = "engine", otherwise = 0 }}', model=model)
    site.send("engine", [evening(TUESDAY, planned)])
    site.live(START, NOON)
    assert site.listing()["clear"] == ["elm"] if is_clear else "engine is to go far beyond" in why_not_judged(site)


def test_a_flat_tariff_that_is_raised_a_little_leaves_the_site_clear(wired):
    model = feedercast.train(frame(0, START).assign(price=30.0), timezone=ZONE, site="elm", known="price")
    site = wired(f'{CALM}\nknown.price = {{ topic = "price", otherwise = 33 }}', model=model)
    site.send("price", [])
    site.live(START, NOON)
    assert site.listing()["clear"] == ["elm"]


@pytest.mark.parametrize("unreadable", ["battery", "works"])
def test_a_message_that_one_of_its_sources_cannot_read_stays_refused(wired, unreadable):
    sources = '[{ topic = "plan", records = "battery" }, { topic = "plan", records = "works" }]'
    site, plans = lived(wired(f"{CALM}\ndispatch = {sources}")), {"battery": [evening(TUESDAY, 5)], "works": []}
    site.send("plan", plans | {unreadable: [evening(TUESDAY, "-300 kVA")]})
    site.wait()
    assert why_not_judged(site).startswith("plan: ")
    site.send("plan", plans)
    site.wait()
    assert site.listing()["clear"] == ["elm"]


def test_two_batteries_that_one_message_tells_apart_both_take_up_room(wired):
    sources = '[{ topic = "plan", where = { asset = "a" } }, { topic = "plan", where = { asset = "b" } }]'
    site = lived(wired(f"{CALM}\ndispatch = {sources}"))
    site.send("plan", [evening(TUESDAY, -130) | {"asset": asset} for asset in "ab"])
    site.wait()
    assert min(windows(site)[0]["booked"]) == -260


def test_the_gates_clear_is_withdrawn_at_the_confidence_that_is_asked_for(wired):
    site = lived(wired(GATED.replace("760", "700")))
    site.send("weather", weather(NOON, error=-9))
    site.wait()
    assert site.listing("--at-gate")["clear"] == ["elm"]
    assert "is now to watch" in why_not_judged(site, "--at-gate", "--confidence", "0.99")


def write_load(site, until, change=lambda time, load: load):
    """The file also has the weather of the next days."""
    table = frame(START, until + 4 * DAY)
    loads = [change(time, history().load[time]) for time in range(START, until, STEP)]
    table = table.assign(load=loads + [np.nan] * (len(table) - len(loads)))
    table.to_csv(site.path.with_name("load.csv"), index_label="time")


def at_the_desk(site, *flags):
    main(["congestion", str(site.path), "--out", str(out := site.path.with_name("desk.json")), *flags])
    return json.loads(out.read_text())


def test_a_meter_that_sticks_during_an_event_is_not_judged_live_or_in_files(wired, tmp_path):
    (tmp_path / "events.csv").write_text("name,from,to,change\nworks,2025-03-24,2025-04-10,5%\n")
    site = wired(f'{CALM}\ndata = "load.csv"\nevents = "../events.csv"')

    def stuck(time, load):
        return 400.0 if time >= NOON else load

    lived(site).live(NOON, TUESDAY, stuck)
    assert "the very same value" in why_not_judged(site) and list(site.status["problems"]) == ["meter"]
    site.restart()
    assert "the very same value" in why_not_judged(site)
    write_load(site, TUESDAY, stuck)
    site.path.write_text('state = "elsewhere"\n' + site.path.read_text())
    assert "the very same value" in at_the_desk(site)["not_judged"]["elm"]


def test_a_meter_that_stays_stuck_is_not_judged_when_the_engine_gives_way(wired):
    site = lived(wired(CALM))
    site.now = end = NOON + 9 * DAY
    site.send("meter", [reading(time, 400) for time in range(NOON, end, STEP)])
    site.wait()
    assert site.status["meter"] == "ok" and "the very same value" in why_not_judged(site)


def test_a_stuck_meter_is_found_though_its_stamps_jitter(wired):
    site = lived(wired(CALM))
    site.command(command="add_event", name="works", **{"from": "2025-03-24", "to": "2025-04-10"})
    jitter = np.random.default_rng(0).uniform
    for slot in range(NOON, TUESDAY + HOUR, STEP):
        site.now = slot + STEP
        site.send("meter", [{"time": time + jitter(0, 3), "value": 351.7} for time in range(slot, slot + STEP, 60)])
        site.wait()
    assert len(set(list(site.readings().values())[-20:])) > 1 and "the very same value" in why_not_judged(site)


def test_a_site_that_idles_at_its_trained_standby_load_is_not_called_stuck():
    table = frame(0, START)
    model = feedercast.train(table.assign(load=table.load.where(table.index.hour > 5, 2.5)), timezone=ZONE, site="elm")
    times = np.arange(START, START + 14 * HOUR, STEP)
    doubts = [meter_doubt(times, np.full(len(times), load), 0.0 * times, model) for load in (2.5, 4.0)]
    assert doubts[0] is None and "the very same value" in doubts[1]


def test_one_stuck_meter_of_two_is_named_if_it_sends_energy(wired):
    site = wired('meter = ["a", { topic = "b", kind = "energy", unit = "kWh" }]\nimport_limit = 760')
    site.now = TUESDAY
    site.send("a", [reading(time, history().load[time] - 120) for time in range(START, TUESDAY, STEP)])
    site.send("b", [{"time": time, "value": 10} for time in range(START, TUESDAY + 1, 300)])
    site.wait()
    assert "the meter on b has given" in why_not_judged(site)


def test_one_stuck_meter_of_two_is_named(wired):
    site = wired('meter = ["a", "b"]\nweather = "weather"\nimport_limit = 760')
    site.send("weather", weather(START, hours=90))
    for start, stop, problem in (
        (START, NOON, False),
        (NOON, TUESDAY + HOUR, True),
        (TUESDAY + HOUR, NOON + DAY, False),
    ):
        site.now, halves = stop, {time: history().load[time] / 2 for time in range(start, stop, STEP)}
        site.send("a", [reading(time, half) for time, half in halves.items()])
        site.send("b", [reading(time, 200 if problem else half) for time, half in halves.items()])
        site.wait()
        assert ("the meter on b has given" in site.listing()["not_judged"].get("elm", "")) == problem


@pytest.mark.parametrize(
    ("factor", "colder", "verdict"),
    [(1, 0, "clear"), (1.5, 0, "congested"), (0, 0, "not judged"), (1000, 0, "not judged"), (1, 22, "congested")],
)
def test_the_desk_takes_in_what_the_record_has_since_its_files_end(wired, factor, colder, verdict):
    site = lived(wired(f'{CALM}\ndata = "load.csv"'))
    write_load(site, NOON)
    site.live(NOON, NOON + 8 * HOUR, lambda time, load: factor * load)
    site.send("weather", weather(NOON + 8 * HOUR, error=-colder))
    site.wait()
    assert at_the_desk(site)["verdicts"] == {"elm": verdict} and bool(site.listing()["clear"]) == (verdict == "clear")


def test_the_desk_puts_the_weather_of_its_flag_before_the_records(wired):
    site = lived(wired(f'{CALM}\ndata = "load.csv"'))
    write_load(site, NOON)
    colder = frame(NOON, NOON + 4 * DAY).drop(columns="load").eval("temperature = temperature - 22")
    colder.to_csv(file := site.path.with_name("cold.csv"), index_label="time")
    assert at_the_desk(site, "--weather", str(file))["verdicts"] == {"elm": "congested"}


def test_the_desk_takes_no_weather_or_readings_from_the_record_after_its_origin(wired):
    site = lived(wired(f'{CALM}\ndata = "load.csv"'))
    write_load(site, NOON)
    then = at_the_desk(site, "--origin", iso(NOON))
    site.live(NOON, NOON + 8 * HOUR, lambda time, load: 1000 * load)
    site.send("weather", weather(NOON + 8 * HOUR, error=-22))
    site.wait()
    assert then["clear"] == at_the_desk(site, "--origin", iso(NOON))["clear"] == ["elm"]


def test_the_desk_heeds_a_refusal_only_while_its_topic_is_listed(wired):
    site = lived(wired(f'{CALM}\ndata = "load.csv"\ndispatch = "plan/+"'))
    write_load(site, NOON)
    site.send("plan/battery", evening(TUESDAY, "-300 kVA"))
    site.wait()
    site.kill()
    assert at_the_desk(site)["not_judged"]["elm"].startswith("plan/battery: ")
    site.path.write_text(site.path.read_text().replace('dispatch = "plan/+"', ""))
    assert at_the_desk(site)["clear"] == ["elm"]


def test_a_reversed_meter_is_at_no_time_clear_live_or_in_files(wired):
    site = wired(f'{PLAIN}\nimport_limit = 540\ndata = "load.csv"')
    site.live(START, NOON)
    for time in range(NOON, NOON + DAY, 2 * HOUR):
        site.live(time, time + 2 * HOUR, lambda time, load: -load)
        assert not site.listing("--day", "today")["clear"] and not site.listing()["clear"]
    write_load(site, NOON + DAY, lambda time, load: -load)
    assert main(["congestion", str(site.path)]) == 1


def test_a_limit_that_waits_for_a_stopped_daemon_is_not_passed_over(wired):
    site = wired(PLAIN)
    site.live(START, START + HOUR)
    site.kill()
    site.send("feedercast/elm/command", {"command": "set_limit", "name": "works", "import": 300})
    assert "has stopped" in why_not_judged(site)


def transformer(rating, more=""):
    """It is the site's only limit. At 500 kW it stays cool in this March."""
    return f'{PLAIN}\ngate = "10:00"\ntransformer = {{ rating = {rating}, cooling = "distribution"{more} }}'


@pytest.mark.parametrize("changed", [transformer(430), transformer(500, ", enclosure = 40")])
def test_a_transformer_that_is_described_anew_is_not_clear_on_the_old_word(wired, changed):
    site = lived(wired(transformer(500)))
    site.path.write_text(site.path.read_text().replace(transformer(500), changed))
    assert "other limits" in why_not_judged(site)
    site.list_site(changed)
    assert {window["cause"] for window in windows(site)} == {"heat"}
    assert site.status["tomorrow_outdated"] and "has changed since the gate" in why_not_judged(site, "--at-gate")


def test_a_site_whose_only_limit_is_its_transformer_is_not_judged_without_its_daemon(wired):
    site = lived(wired(transformer(500)))
    site.kill()
    assert "has stopped" in why_not_judged(site)


def test_a_heat_wave_changes_the_list_and_so_does_weather_that_never_comes(wired):
    site = lived(wired(transformer(520, ", hot_day = 45"), model=bundle(inputs="none")))
    site.send("weather", weather(NOON, error=16))
    site.wait()
    assert windows(site)
    site.now += 2 * DAY
    site.send("meter", [reading(time) for time in range(NOON, NOON + 2 * DAY, STEP)])
    site.wait()
    assert windows(site) and "a hot day of 45 °C is assumed" in site.listing()["doubts"]["elm"]


def test_a_transformer_that_is_too_hot_shows_though_the_engine_does_not_learn_from_the_readings(wired):
    site = lived(wired(transformer(500)))
    site.command(command="exclude", **{"from": "2025-03-24T12:00", "to": "2025-03-24T15:00"})
    site.live(NOON, NOON + 3 * HOUR, lambda time, load: 740)
    assert site.listing("--day", "today")["verdicts"] == {"elm": "congested"}
    site.live(NOON + 3 * HOUR, NOON + 11 * HOUR)
    listing = site.listing()
    assert listing["verdicts"] == {"elm": "to watch"} and "transformer's hot spot was" in listing["warnings"]["elm"]


def test_a_rating_in_the_wrong_unit_is_not_judged(wired):
    site = wired(transformer(500_000))
    site.live(START, START + HOUR)
    assert "transformer's rating" in why_not_judged(site)


def test_the_desk_lists_the_daemons_windows_of_heat(wired):
    site = wired(f'{transformer(430)}\ndata = "load.csv"')
    site.live(START, NOON + DAY)
    write_load(site, NOON + DAY)
    listing = at_the_desk(site)
    bought = [each["buy"] for each in listing["windows"]]
    assert bought == [pytest.approx(each["buy"], abs=0.1) for each in windows(site)] and not listing["not_judged"]
