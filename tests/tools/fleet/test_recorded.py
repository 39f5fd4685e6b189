import io
import json

import numpy as np
import pandas as pd
import pytest

from feedercast import Event, load_bundle, train
from feedercast.cli import main
from feedercast.kernels.sizes import state_in
from support.daemon import DAY, HOUR, PLAIN, START, STEP, ZONE, Bench, frame
from support.runs import runs_of

FIRST, STOP = START - 20 * DAY, START + 4 * DAY
KEYS = f'id = "elm"\n{PLAIN}\ndispatch = "dispatch"\ntimezone = "{ZONE}"\nunit = "kW"\n'
SITE = {"timezone": ZONE, "unit": "kW", "site": "elm"}


@pytest.fixture
def site(tmp_path, capfd):
    """Start a daemon on a list that `train` has been run on. `site.train()` runs that again, and gives its words."""
    started = []

    def run(*flags, status=0):
        assert main(["train", str(started[0].path), *flags]) == status
        return capfd.readouterr()[status]

    def start(keys='data = "elm.csv"', model=None):
        frame(FIRST, START).rename_axis("time").to_csv(tmp_path / "elm.csv")
        model = model or train(frame(FIRST, START), **SITE)
        started.append(Bench(tmp_path, "commands = true", KEYS + keys, model=model))
        started[0].train, started[0].file = run, tmp_path / "elm.fcb"
        return started[0]

    yield start
    started[0].kill()


def same_state(file, expected):
    found = load_bundle(file)
    return found.history_end == expected.history_end and bytes(found.state) == bytes(expected.state)


def test_retraining_takes_in_the_record_with_its_weather_dispatch_events_and_exclusions(site):
    elm, curtailed = site(), range(START + DAY, START + DAY + 4 * STEP, STEP)
    assert "unchanged" in elm.train()
    assert elm.command(command="add_event", name="fair", **{"from": "2025-03-26", "to": "2025-03-26"})["ok"]
    elm.send("dispatch", [[curtailed.start, curtailed.stop, 64]])
    elm.live(START, STOP, lambda time, load: load - 64 * (time in curtailed))
    assert elm.command(command="exclude", **{"from": "2025-03-20", "to": "2025-03-20"})["ok"]
    assert elm.command(command="exclude", **{"from": "2025-03-27T06:00", "to": "2025-03-27T09:00"})["ok"]
    assert "with the record" in elm.train()
    lessons = {"events": [Event("fair", START + 2 * DAY, START + 3 * DAY)]}
    lessons["exclude"] = ["2025-03-20/2025-03-20", "2025-03-27T06:00/2025-03-27T09:00"]
    expected = train(frame(FIRST, STOP), **SITE, **lessons)
    found = np.frombuffer(load_bundle(elm.file).state)
    np.testing.assert_allclose(found, np.frombuffer(expected.state), rtol=1e-6, atol=1e-9)
    assert "nothing new in its files or its record" in elm.train()
    assert elm.command(command="load_bundle")["ok"] and elm.forecast["bundle"] == load_bundle(elm.file).digest
    elm.train("--until", "2025-03-25")
    assert load_bundle(elm.file).history_end == START + DAY


@pytest.mark.slow
def test_a_site_without_data_is_retrained_on_its_record_alone_from_two_weeks_on(site):
    elm = site("read = { step = 30 }", train(step=30, **SITE))
    elm.live(START, STOP)
    assert "unchanged" in elm.train()
    elm.live(STOP, START + 14 * DAY)
    assert "unchanged" in elm.train("--until", "2025-04-01")
    elm.train()
    assert same_state(elm.file, train(frame(START, START + 14 * DAY), **SITE))
    assert "unchanged" in elm.train()


def test_a_few_days_of_recorded_weather_do_not_make_a_site_depend_on_it(site, tmp_path):
    elm = site()
    frame(FIRST, START)[["load"]].rename_axis("time").to_csv(tmp_path / "elm.csv")
    elm.live(START, START + 2 * DAY)
    assert "with the record" in elm.train() and not load_bundle(elm.file).weather


def test_a_short_record_does_not_replace_a_history_that_the_list_does_not_name(site):
    elm = site("")
    elm.live(START, START + 2 * DAY)
    assert "a history that the list does not name" in elm.train(status=1)
    assert load_bundle(elm.file).history_end == START


def test_files_in_other_slots_than_the_record_are_refused(site):
    elm = site('data = "elm.csv"\nread = { step = 60 }')
    elm.live(START, START + DAY)
    assert "do not match those in" in elm.train(status=1)


def test_the_record_s_weather_serves_where_an_archive_has_ended(site, tmp_path):
    runs_of(frame(FIRST, STOP), "2025-03-10", "2025-03-20").to_csv(tmp_path / "runs.csv", index=False)
    elm = site('data = "elm.csv"\nread = { weather = "runs.csv" }')
    elm.live(START, STOP)
    elm.train()
    smoothed = [
        state_in(each.model, each.state).smoothed for each in (load_bundle(elm.file), train(frame(FIRST, STOP), **SITE))
    ]
    assert smoothed[0] == pytest.approx(smoothed[1], abs=0.1)


def test_an_event_that_is_removed_after_retraining_does_not_return_with_the_bundle(site):
    elm = site()
    elm.live(START, START + 2 * STEP)
    elm.command(command="add_event", name="shutdown", change="-60%", **{"from": "2025-03-25", "to": "2025-03-25"})
    elm.train()
    assert load_bundle(elm.file).events and elm.command(command="remove_event", name="shutdown")["ok"]
    assert elm.command(command="load_bundle")["ok"] and not elm.command(command="list_events")["events"]


def test_the_desk_judges_with_the_dispatch_and_the_plans_that_the_daemon_was_sent(site, tmp_path, capfd, monkeypatch):
    table, now = frame(FIRST, STOP + DAY), START + DAY + 10 * HOUR
    pump = np.random.default_rng(0).random(len(table)).repeat(4)[: len(table)] < 0.05
    pump[table.index >= pd.Timestamp(START, unit="s", tz="UTC")] = False
    table = table.assign(pump=1.0 * pump, load=table.load + 200 * pump)
    (tmp_path / "past.csv").write_text("from,to,amount\n2025-03-10 17:00,2025-03-10 18:00,10\n")
    keys = 'data = "elm.csv"\nimport_limit = 660\nread = { dispatch = "past.csv" }\nknown.pump = "plan"'
    elm = site(keys, train(table, known="pump", until=START, **SITE))
    shaved, booked = range(START + 17 * HOUR, START + 21 * HOUR, STEP), now + 31 * HOUR
    elm.send("plan", [[START, STOP, 0], [booked, booked + 2 * HOUR, 1]])
    elm.send("dispatch", [[shaved.start, shaved.stop, 64], [booked, booked + HOUR, 30]])
    elm.live(START, now, lambda time, load: load - 64 * (time in shaved))
    times = table.index.as_unit("s").asi8
    table["load"] = np.where(times < now, table.load - 64 * np.isin(times, shaved), np.nan)
    table.assign(pump=table.pump.where(times < START)).rename_axis("time").to_csv(tmp_path / "elm.csv")
    monkeypatch.setattr("time.time", lambda: elm.now)
    main(["congestion", str(elm.path), "--json"])
    [ours], [theirs] = json.loads(capfd.readouterr().out)["windows"], elm.forecast["verdict"]["days"][1]["windows"]
    assert max(ours["booked"]) == 30 and ours["buy"] == pytest.approx(theirs["buy"], abs=0.01)


def test_after_retraining_the_desk_still_sees_an_overload_that_only_the_record_has(site, capfd, monkeypatch):
    elm, spike = site('data = "elm.csv"\nimport_limit = 750'), START + DAY + 6 * HOUR
    elm.live(START, spike + 4 * HOUR, lambda time, load: 800 if spike <= time < spike + HOUR else load)
    elm.train()
    monkeypatch.setattr("time.time", lambda: elm.now)
    main(["congestion", str(elm.path), "--json"])
    listing = json.loads(capfd.readouterr().out)
    assert listing["verdicts"] == {"elm": "to watch"} and "it read 800 kW" in listing["warnings"]["elm"]
    assert not listing["doubts"]


def test_the_desk_heeds_a_refused_dispatch_and_a_commanded_event(site, capfd, monkeypatch):
    elm = site('data = "elm.csv"\nimport_limit = 2000')
    elm.live(START, START + HOUR)
    elm.send("dispatch", [[START + DAY, START + DAY + HOUR, "lots"]])
    elm.command(command="add_event", name="fair", change=600, **{"from": "2025-03-24T08:00", "to": "2025-03-24"})
    monkeypatch.setattr("time.time", lambda: elm.now)
    assert main(["congestion", str(elm.path)]) == 1 and "not a number" in capfd.readouterr().out
    assert main(["forecast", str(elm.path)]) == 0
    assert pd.read_csv(io.StringIO(capfd.readouterr().out))["forecast"].max() > 1100
