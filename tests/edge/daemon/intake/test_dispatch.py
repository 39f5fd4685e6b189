import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.cli import main
from feedercast.edge.record.reader import Record
from feedercast.edge.tables import read_toml
from feedercast.edge.times import iso
from feedercast.tools.fleet.in_force import ListReader
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.export import export_site
from support.daemon import DAY, HOUR, PLAIN, START, STEP, ZONE, agree, bundle, expected, frame, history
from support.shared import SHARED, needs_shared

STOP = START + 3 * DAY
SITE = f'{PLAIN}\ndispatch = "dispatch/+"'


def evening(day, amount=200):
    """Its first slot is dispatched for a third."""
    return {
        "start": iso(START + day * DAY + 17 * HOUR + 1200),
        "end": iso(START + day * DAY + 20 * HOUR),
        "value": amount,
    }


def curtailed(time, load):
    into = (time - START) % DAY - 17 * HOUR
    return load - 200 * (1 / 3 if into == 0 else 0 < into < 3 * HOUR)


def test_the_engine_learns_the_need_whenever_the_amounts_come(bench):
    site = bench(site=SITE)
    site.send("dispatch/works", evening(0))
    site.live(START, STOP, curtailed)
    assert not agree(site.forecast["load"], expected(STOP))
    site.send("dispatch/works", [evening(1, 999), evening(2, 150)])  # late, and wrong
    site.send("dispatch/battery", evening(2, 50))
    site.send("dispatch/works", evening(1))
    site.wait()
    assert agree(site.forecast["load"], expected(STOP))
    site.restart()
    assert agree(site.forecast["load"], expected(STOP))


def test_the_messages_the_record_and_its_export_show_both(bench, tmp_path):
    site = bench(site=SITE)
    site.send("dispatch/works", [evening(day) for day in range(4)])
    site.live(START, STOP, curtailed)
    forecast, true = site.forecast, history().load.loc[START : STOP - 1]
    shown = forecast["dispatch"]
    assert shown["per_slot"] == pytest.approx([0] * 34 + [200 / 3] + [200] * 5 + [0] * 8, abs=1e-3)
    assert np.add(shown["load"], shown["per_slot"]) == pytest.approx(forecast["load"], abs=1e-3)
    assert shown["last_day"]["times"][0] == iso(STOP - 7 * HOUR)
    assert shown["last_day"]["need"] == pytest.approx(true.iloc[-14:-8].tolist())
    assert shown["last_day"]["measured"][1:] == pytest.approx((true.iloc[-13:-8] - 200).tolist())

    with Record(site.config.state) as record:
        files = export_site(record, "elm", tmp_path)
    readings, forecasts = map(pd.read_csv, files)
    assert readings["measured (kW)"].tolist() == pytest.approx([curtailed(*each) for each in true.items()])
    assert (readings["measured (kW)"] + readings["dispatch (kW)"]).tolist() == pytest.approx(true.tolist())
    assert forecasts.actual.dropna().tolist() == pytest.approx(true.tolist())
    again = feedercast.train(files[0], timezone=ZONE)
    assert again.model.profile.max() > true.max() - 50  # it reads the need


def test_a_backfill_overrules_the_topics_and_a_retained_message_does_not_undo_it(bench, tmp_path, capsys):
    site = bench(site=SITE)
    site.send("dispatch/works", wrong := [evening(day, 120) for day in range(3)] + [evening(0.5, 70)])
    site.live(START, STOP, curtailed)
    file = tmp_path / "elm-settled.csv"
    file.write_text(
        "from;to;Dispatch (MW)\n" + "".join(f"{day}.03.2025 17:20;{day}.03.2025 20:00;0,2\n" for day in (24, 25, 26))
    )
    command = ["backfill", "--config", str(site.path), "--dispatch", str(tmp_path / "{id}-settled.csv")]
    assert main(command) == 0 and "elm: the dispatch changed in 18 slots" in capsys.readouterr().out
    assert main([*command, "--replace"]) == 0 and "in 6 slots" in capsys.readouterr().out
    site.daemon.housekeeping.mend_store()
    site.send("dispatch/works", wrong, retained=True)
    site.wait()
    assert agree(site.forecast["load"], expected(STOP))


@pytest.mark.slow
def test_a_correction_made_while_the_disk_fails_reaches_it(bench):
    site = bench(site=SITE)
    site.send("dispatch/works", {"start": iso(START), "end": iso(STOP), "value": 200})
    site.live(START, STOP, lambda time, load: load - 200 * (time < START + DAY))
    site.break_disk()
    site.send("dispatch/works", {"start": iso(START + DAY), "end": iso(STOP), "value": 0})
    site.daemon.housekeeping.mend_store()
    site.restart()
    assert site.status["durable"] and agree(site.forecast["load"], expected(STOP))


def test_a_load_that_was_curtailed_to_nearly_nothing_is_no_fault_of_the_meter(bench):
    site, day = bench(site=SITE), range(START + DAY, START + 2 * DAY, STEP)
    site.live(START, STOP, lambda time, load: load / 1000 if time in day else load)
    assert len(site.sql("SELECT 1 FROM readings WHERE suspect = 'scale'")) == 48
    site.send("dispatch/works", [[time, 0.999 * history().load[time]] for time in day])
    site.wait()
    assert site.sql("SELECT 1 FROM readings WHERE suspect NOT NULL") == [] and agree(
        site.forecast["load"], expected(STOP)
    )


def test_repeats_take_no_room_and_a_wrong_unit_is_refused(bench):
    site = bench(site=SITE)
    site.send("dispatch/works", *[[evening(0), evening(1, 0)]] * 5, evening(2, 200_000))
    assert site.sql("SELECT count(*) FROM spans") == [(2,)]  # the amount, and the zero
    assert "name its unit" in site.status["problems"]["dispatch"]


def test_a_site_without_dispatch_pays_no_query_for_it(bench):
    site, statements = bench(), []
    site.live(START, START + HOUR)
    site.daemon.store.database.set_trace_callback(statements.append)
    site.live(START + HOUR, START + 3 * HOUR)
    assert statements and not [
        text for text in statements if any(f"FROM {table}" in text for table in ("spans", "limits", "events"))
    ]


def month_of_need(bench, name, days=30):
    """The energy that is forecast beyond a limit: undisturbed; and clipped to it daily, with the amounts and without.

    The amounts come each night, after the readings, and are off by up to 15%, as what is delivered is.
    """
    folder = SHARED / ("data" if (SHARED / f"data/sites/{name}.csv.gz").exists() else "data/edge")
    facts = read_toml(folder / "sites.toml").data[name]
    table = read_history(folder / f"sites/{name}.csv.gz").table[["load"]]
    model = feedercast.train(table, timezone=facts["timezone"], until=facts["test_start"], site="elm")
    start, load = model.history_end, table.load.set_axis(table.index.as_unit("s").asi8).dropna()
    month = load.loc[start : start + days * DAY]
    side, sign = ("import", 1) if month.quantile(0.8) > -month.quantile(0.2) else ("export", -1)
    limit, energies = (sign * month).quantile(0.8), []
    for dispatches, tells in ((False, False), (True, True), (True, False)):
        settings = f'meter = "meter"\ndispatch = "d"\n{side}_limit = {limit}'
        site, chance = bench(site=settings, now=start, model=model), np.random.default_rng(0)
        energies.append(0.0)
        for day in range(start, start + days * DAY, DAY):
            true, site.now = month.loc[day : day + DAY - 1], day + DAY
            amounts = sign * (sign * true - limit).clip(lower=0) * dispatches
            site.send("meter", [{"time": time, "value": value} for time, value in (true - amounts).items()])
            told = amounts * chance.uniform(0.85, 1.15) * tells
            site.send("d", [[time, time + model.step, amount] for time, amount in told.items()])
            site.wait()
            energies[-1] += site.forecast["limits"][side]["energy_over"]
    return energies


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", ["stentaway", "liander-287", "london-street", "gefcom14-solar-1"])
def test_after_a_month_of_daily_dispatch_the_need_is_still_forecast(bench, name):
    undisturbed, told, untold = month_of_need(bench, name)
    print(f"{name}: {told / undisturbed:.3f} of the undisturbed site's; {untold / undisturbed:.3f} without the amounts")
    assert told == pytest.approx(undisturbed, rel=0.1) and untold < 0.7 * undisturbed


@pytest.mark.parametrize("stuck_at", [0, 300])
def test_a_dead_meter_does_not_come_to_life_by_a_daily_dispatch(bench, stuck_at):
    site, dies = bench(site=f"{SITE}\nimport_limit = 540"), START + 6 * HOUR
    site.send("dispatch/a", [evening(day, 100) for day in range(7)])
    site.live(START, START + 4 * DAY + 19 * HOUR, lambda time, load: load if time < dies else stuck_at)
    live = site.forecast
    assert live["verdict"]["days"][1]["not_judged"]
    site.sql("DELETE FROM checkpoints")
    site.restart()
    assert agree(site.forecast["load"], live["load"])


@pytest.mark.parametrize("comes", ["before the loading", "after it"])
def test_a_dispatch_for_hours_that_a_new_bundle_was_trained_on_is_learned(bench, comes):
    site, as_read = bench(site=f'{SITE}\ndata = "load.csv"'), frame(0, STOP)
    as_read["load"] = [
        load if time < START else curtailed(time, load) for time, load in history().load.loc[: STOP - 1].items()
    ]
    as_read.to_csv(site.path.with_name("load.csv"), index_label="time")
    site.live(START, STOP, curtailed)
    feedercast.train(as_read, timezone=ZONE, unit="kW", site="elm").save(site.path.with_name("elm.fcb"))
    right = bench(now=STOP, model=bundle(until="2025-03-27"))
    wrong = bench(now=STOP, model=feedercast.load_bundle(site.path.with_name("elm.fcb")))
    if comes == "after it":
        site.restart()
    site.send("dispatch/a", [evening(day) for day in range(3)])
    if comes != "after it":
        site.restart()
    for each in (site, right, wrong):
        each.live(STOP, STOP + HOUR)

    def error(load):
        return np.abs(np.subtract(load, right.forecast["load"])).max()

    assert error(wrong.forecast["load"]) > 50 and error(site.forecast["load"]) < 10
    at_the_desk = ListReader(ReadOptions(), site.config.state).files(site.config.site("elm")).forecast(STOP + HOUR, 24)
    assert np.abs(at_the_desk.load - site.forecast["load"][:48]).max() < 1
    site.send("dispatch/a", [evening(day, 0) for day in range(3)])
    site.wait()
    assert agree(site.forecast["load"], wrong.forecast["load"])


def test_a_charging_battery_counts_in_the_message_as_in_the_verdict(bench):
    site = bench(site=f"{SITE}\nimport_limit = 850")
    site.send("dispatch/a", evening(0, -400))
    site.live(START, START + HOUR)
    risk, [window] = site.forecast["limits"]["import"], site.forecast["windows"]
    assert (risk["limit"], risk["warning"], risk["any_time"]) == (850, True, window["chance"])


def test_a_meter_that_is_stuck_under_a_schedule_round_the_clock_is_not_judged_after_12_hours(bench):
    site = bench(site=f"{SITE}\nimport_limit = 900")
    site.send(
        "dispatch/a", [[START + hour * HOUR, START + (hour + 1) * HOUR, 50 + hour % 5 * 40] for hour in range(48)]
    )
    site.live(START, START + 12 * HOUR, lambda time, load: 300)
    assert "the very same value" in " ".join(site.forecast["verdict"]["days"][1]["not_judged"])
