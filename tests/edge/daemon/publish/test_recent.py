import numpy as np
import pytest

from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, PLAIN, START, STEP, Bench, history, reading

RECENT = "feedercast/elm/recent"
NOW = START + 9 * DAY + 7 * HOUR  # the clocks have changed on the way
SILENT, SPIKE = NOW - 5 * HOUR, NOW - 3 * HOUR


def disturbed(time, load):
    return None if SILENT <= time < SILENT + HOUR else 50 * load if time == SPIKE else load


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    site = Bench(tmp_path_factory.mktemp("recent"))
    site.live(START, NOW, disturbed)
    yield site
    site.kill()


def errors_in_the_record(site):
    """Worked out apart from the daemon."""
    loads = site.readings()
    with Record(site.config.state) as record:
        days = record.forecasts("elm", "midnight")[-8:]
    rows = [
        (abs(forecast - loads[time]), abs(loads[time - 7 * DAY] - loads[time]))
        for day in days
        for time, forecast in zip(day.times.tolist(), day.load, strict=True)
        if time in loads and time - 7 * DAY in loads and time != SPIKE
    ]
    ours, last_week = np.mean(rows, axis=0)
    return pytest.approx({"slots": len(rows), "forecast": ours, "last_week": last_week}, rel=1e-5)


def test_it_holds_the_last_day_and_the_errors_without_the_spike(lived):
    recent, loads = lived.last(RECENT), lived.readings()
    assert (recent["start"], recent["timezone"]) == (iso(NOW - DAY), "Europe/Berlin")
    expected = [loads.get(time, np.nan) for time in range(NOW - DAY, NOW, STEP)]
    np.testing.assert_allclose(np.array(recent["readings"], float), expected, rtol=1e-5)
    assert None in recent["readings"]
    assert recent["error"] == errors_in_the_record(lived)
    assert recent["error"]["forecast"] < recent["error"]["last_week"]


def test_it_holds_what_was_forecast_for_those_slots_at_midnight(lived):
    with Record(lived.config.state) as record:
        days = record.forecasts("elm", "midnight")
    made = {time: load for day in days for time, load in zip(day.times.tolist(), day.load, strict=True)}
    assert lived.last(RECENT)["forecast"] == pytest.approx([made[time] for time in range(NOW - DAY, NOW, STEP)], 1e-5)


def test_it_goes_out_once_for_a_slot_and_has_no_baseline_in_the_first_week(lived):
    messages = {recent["start"]: recent for recent in lived.all(RECENT)}
    assert len(messages) > 9 * DAY // STEP - 5
    assert len([each for each in lived.all(RECENT) if each["start"] < iso(NOW - DAY)]) < len(messages)
    third_day = messages[iso(START + 2 * DAY)]["error"]
    assert (third_day["slots"], third_day["last_week"]) == (3 * DAY // STEP, None) and third_day["forecast"] > 0


def test_a_restart_gives_the_same_message_and_a_correction_is_in_the_next(lived):
    before, count = lived.last(RECENT), len(lived.all(RECENT))
    lived.restart()
    assert lived.all(RECENT)[count:] == [before]

    lived.send("meter", reading(NOW - 2 * STEP, 123.0))
    lived.wait()
    assert len(lived.all(RECENT)) == count + 1
    lived.live(NOW, NOW + STEP)
    assert lived.last(RECENT)["readings"][-3] == 123.0
    assert lived.last(RECENT)["error"] == errors_in_the_record(lived)


def test_an_ordinary_slot_does_not_read_the_record(bench, monkeypatch):
    site = bench()
    site.live(START, START + 2 * STEP)
    monkeypatch.setattr("feedercast.edge.daemon.publish.recent.Recent._read_record", lambda *_: 1 / 0)
    site.live(START + 2 * STEP, START + DAY)
    assert site.last(RECENT)["readings"] == pytest.approx(
        history().load.loc[START : START + DAY - 1].tolist(), rel=1e-5
    )


def test_a_backlog_gives_one_message_when_it_is_through(bench):
    site = bench(now=START + 10 * STEP)
    count = len(site.all(RECENT))
    for time in range(START, START + 10 * STEP, STEP):
        site.send("meter", reading(time))
        site.wait()
    assert [recent["start"] for recent in site.all(RECENT)[count:]] == [iso(START + 10 * STEP - DAY)]


def test_a_dispatch_stands_beside_the_readings_for_a_day(bench):
    site = bench(site=f'{PLAIN}\ndispatch = "dispatch"')
    site.send("dispatch", {"start": iso(START + 2 * STEP), "end": iso(START + 3 * STEP), "value": 200})
    site.live(START, START + 4 * STEP, lambda time, load: load - 200 * (time == START + 2 * STEP))
    recent = site.last(RECENT)
    assert recent["dispatched"] == [0] * 46 + [200, 0]
    assert recent["readings"][-4:] == pytest.approx(list(site.readings().values()), rel=1e-5)
    assert recent["error"]["forecast"] < 200 / 4
    site.restart()
    assert site.last(RECENT) == recent
    site.live(START + 4 * STEP, START + DAY + 3 * STEP)
    assert "dispatched" not in site.last(RECENT)


def test_in_a_fleets_rush_the_forecasts_go_out_before_a_new_days_record_is_read(bench, monkeypatch):
    calm, rushed = bench(), bench()
    calm.live(START, START + DAY + STEP)
    monkeypatch.setattr("feedercast.edge.daemon.traffic.CROWD", 1)
    rushed.live(START, START + DAY + STEP)
    assert rushed.last(RECENT) == calm.last(RECENT)
    leaves = [[message.topic.rpartition("/")[2] for message in site.published[-3:]] for site in (calm, rushed)]
    assert leaves == [["forecast", "recent", "status"], ["forecast", "status", "recent"]]
