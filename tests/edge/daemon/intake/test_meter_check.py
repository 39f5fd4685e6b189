import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.edge.daemon.intake.meter_check import CURES
from feedercast.edge.errors import DataError
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.tools.reading.history import read_history
from feedercast.tools.records.backfill import backfill
from support.daemon import DAY, HOUR, PLAIN, START, STEP, agree, bundle, expected, history, reading
from support.shared import SHARED, needs_shared

FAULT = START + DAY
MISTAKES = {
    "watts": ("scale", 1, lambda time, load: load * 1000),
    "megawatts": ("scale", 1, lambda time, load: load / 1000),
    "reversed": ("sign", 2, lambda time, load: -load),
    "clock": ("clock", 4, lambda time, load: history().load[time - 6 * HOUR]),
}


@pytest.mark.slow
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_meter_that_disagrees_is_named_and_not_learned_from(bench, mistake):
    (suspect, days, change), site = MISTAKES[mistake], bench()
    stop = FAULT + days * DAY
    site.live(START, stop, lambda time, load: change(time, load) if time >= FAULT else load)
    assert site.status["meter"] == suspect and site.status["problems"]["meter"]
    with Record(site.config.state) as record:
        kept = record.history("elm")
    marked = kept.times[kept.suspect == suspect].tolist()
    assert set(range(FAULT, stop, STEP)) <= set(marked) and np.isfinite(kept.load).all()
    assert agree(site.forecast["load"], expected(stop, dict.fromkeys(marked, np.nan)))

    site.live(stop, stop + DAY)
    assert (site.status["meter"], site.status["problems"]) == ("ok", {})


@pytest.mark.parametrize("factor", [0, 0.3, 0.6, 2.5, 20])
def test_a_lasting_shift_is_no_mistake(bench, factor):
    site = bench()
    site.live(START, START + 4 * DAY, lambda time, load: load * factor)
    with Record(site.config.state) as record:
        assert set(record.history("elm").suspect) == {""}


def test_the_check_can_be_turned_off(bench):
    site = bench(site=f"{PLAIN}\ncheck_meter = false")
    site.live(START, START + 3 * HOUR, lambda time, load: -load)
    assert site.status["meter"] != "sign"


def test_a_dead_meter_is_named(bench):
    site = bench()
    site.live(START, START + DAY, lambda time, load: history().load[START])
    assert site.status["meter"] == "flat" and "same value" in site.status["problems"]["meter"]


def hours_of(times):
    """Since a Monday's midnight."""
    return (np.asarray(times) - START) / HOUR


BLOCKS = {
    "nightly": lambda hours: hours % 24 < 4,
    "weekdays": lambda hours: (hours % 24 < 4) & (hours % 168 < 120),
    "weekly": lambda hours: (hours % 168 >= 33) & (hours % 168 < 47),
    "weekends": lambda hours: hours % 168 >= 120,
}


def small_site(bench, tmp_path, load_at):
    """A daemon whose bundle was trained on `load_at(hours)`, in UTC, where no clock changes."""
    times = np.arange(START - 28 * DAY, START, STEP)
    table = pd.DataFrame({"load": load_at(hours_of(times))}, pd.to_datetime(times, unit="s", utc=True))
    (tmp_path / "bench-0").mkdir()
    feedercast.train(table, timezone="UTC", site="elm", unit="kW").save(tmp_path / "bench-0/elm.fcb")
    return bench(site='meter = "meter"')


def base(hours):
    return 0.3 + 0.1 * np.sin(hours * np.pi / 12) + 0.03 * np.sin(hours * 7.7)


def verdicts_while(site, load_at, start, stop):
    """The daemon's own verdict on each slot as it comes. Plain slots come in batches, for speed."""
    found, waiting = {}, []
    for time in range(start, stop, STEP):
        waiting.append(reading(time, float(load_at(hours_of(time)))))
        if time % (2 * HOUR) == 0 or abs(waiting[-1]["value"] - waiting[0]["value"]) > 1 or time == stop - STEP:
            site.now = time + STEP
            site.send("meter", waiting)
            found[time], waiting = site.status["meter"] in CURES, []
    return found


def suspects(site):
    return site.sql("SELECT count(*) FROM readings WHERE suspect IS NOT NULL")[0][0]


@pytest.mark.slow
@pytest.mark.parametrize(("block", "size"), [*((name, 90) for name in BLOCKS), ("nightly", 2), ("nightly", 37)])
def test_a_new_block_reaches_the_engine_whole_and_is_no_fault(bench, tmp_path, block, size):
    def load_at(hours):
        return base(hours) + 0.3 * size * BLOCKS[block](hours)

    site, period = small_site(bench, tmp_path, base), 7 if block in ("weekly", "weekends") else 1
    stop = START + max(2 * period, 4) * DAY
    verdicts = verdicts_while(site, load_at, START, stop)
    assert not any(verdicts.values()) and not suspects(site)
    assert "suspect" not in site.status["problems"]
    forecaster, times = feedercast.Forecaster(site.daemon.fleet.sites["elm"].bundle), np.arange(START, stop, STEP)
    forecaster.observe_many(times, load_at(hours_of(times)))
    assert site.forecast["load"] == pytest.approx(forecaster.forecast().load, rel=1e-5, abs=1e-4)
    assert backfill(
        pd.DataFrame({"load": load_at(hours_of(times))}, pd.to_datetime(times, unit="s", utc=True)), site.config
    ).known


def depot(hours):
    return 500.0 * BLOCKS["weekdays"](hours)


def works(hours):
    return base(hours) * np.where(BLOCKS["weekends"](hours), 1, 1000)


CHANGES = {
    "a depot as trained": (depot, depot),
    "a depot's timer is reset": (depot, lambda hours: depot(hours - 3)),
    "a works is shut": (works, base),
    "a works begins to idle at night": (
        lambda hours: 1000 * base(hours),
        lambda hours: base(hours) * np.where(hours % 24 < 8, 1, 1000),
    ),
    "a block turns a solar site's noon around": (
        lambda hours: base(hours) - 5 * np.maximum(-np.cos(hours * np.pi / 12), 0),
        lambda hours: base(hours) + 4 * np.maximum(-np.cos(hours * np.pi / 12), 0),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_what_a_site_does_day_after_day_is_no_mistake(bench, tmp_path, change):
    site = small_site(bench, tmp_path, CHANGES[change][0])
    verdicts = verdicts_while(site, CHANGES[change][1], START, START + 5 * DAY)
    assert not any(found for time, found in verdicts.items() if time >= START + 1.5 * DAY) and not suspects(site)


@pytest.mark.slow
@pytest.mark.parametrize("trained", [depot, works])
def test_watts_are_found_at_a_site_of_blocks_and_stay_found(bench, tmp_path, trained):
    site, times = small_site(bench, tmp_path, trained), np.arange(START, START + 4 * DAY, STEP)
    verdicts_while(site, lambda hours: 1000 * trained(hours), START, START + 4 * DAY)
    assert suspects(site) == np.count_nonzero(trained(hours_of(times)))
    with pytest.raises(DataError, match="--unit"):
        backfill(
            pd.DataFrame({"load": 1000 * trained(hours_of(times))}, pd.to_datetime(times, unit="s", utc=True)),
            site.config,
        )


def test_a_new_bundle_does_not_bring_up_a_fault_that_was_mended(bench):
    site = bench(top="commands = true")
    site.live(START, START + 3 * DAY, lambda time, load: -load if time < START + 2 * DAY else load)
    set_aside = site.sql("SELECT count(*) FROM readings WHERE suspect = 'sign'")
    bundle(until="2025-03-23").save(site.path.with_name("new.fcb"))
    assert site.command(command="load_bundle", file="new.fcb")["ok"] and site.status["problems"] == {}
    assert site.sql("SELECT count(*) FROM readings WHERE suspect = 'sign'") == set_aside != [(0,)]


def test_a_backlog_that_is_set_aside_is_named(bench):
    site = bench(now=START + DAY)
    site.send(
        "meter",
        [
            reading(time, history().load[time] * (1000 if time < START + 6 * HOUR else 1))
            for time in range(START, START + DAY, STEP)
        ],
    )
    site.wait()
    assert f"from {iso(START)} to {iso(START + 6 * HOUR)}" in site.status["problems"]["suspect"]


@pytest.mark.slow
@needs_shared
def test_a_day_of_wind_against_the_profile_is_no_wrong_sign(bench):
    table = read_history(SHARED / "data/edge/sites/rye-net.csv.gz").table[["load"]]
    model = feedercast.train(table, timezone="Europe/Oslo", until="2020-11-08", site="elm")
    days = table.load.loc["2020-12-21":"2020-12-23"]
    times = days.index.as_unit("s").asi8
    site = bench(now=int(times[0]), model=model)
    for time, load in zip(times.tolist(), days, strict=True):
        site.now = time + HOUR
        site.send("meter", reading(time, load))
    assert len(site.readings()) == 72 and site.sql("SELECT 1 FROM readings WHERE suspect NOT NULL") == []
