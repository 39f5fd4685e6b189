"""The gateway's clock is wrong, and is set."""

import pytest

from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, START, STEP, agree, expected, history, reading

BOOT = START + DAY + 6 * HOUR


@pytest.mark.slow
@pytest.mark.parametrize("set_by", ["a step", "a restart"])
def test_a_backlog_that_meets_a_clock_that_is_behind_is_taken_once_the_clock_is_set(bench, set_by):
    site = bench()
    site.live(START, START + DAY)
    site.restart()  # its clock goes on from where it stopped
    site.send("meter", *(reading(time) for time in range(START + DAY, BOOT, STEP)), delayed=True)
    assert "in the future" in site.status["problems"]["clock"]
    if set_by == "a step":
        site.leap(6 * HOUR)
    else:
        site.now += 6 * HOUR
        site.restart()
    assert list(site.readings()) == list(range(START, BOOT, STEP))
    assert agree(site.forecast["load"], expected(BOOT))


def test_a_meter_whose_own_clock_is_ahead_is_not_believed_after_a_restart(bench):
    site = bench()
    for time in range(START, START + 6 * HOUR, STEP):
        site.now = time
        site.send("meter", reading(time + 2 * HOUR))
    site.restart()
    site.wait(HOUR)
    assert site.readings() == {}


def send_unstamped(site, start, stop, wrong_by=0):
    for time in range(start, stop, STEP):
        site.now = time + wrong_by
        site.send("meter", str(history().load[time]))
    site.now = stop + wrong_by


@pytest.mark.parametrize("leap", [-6 * HOUR, 400 * DAY])
def test_samples_without_stamps_end_in_their_true_slots_when_a_leap_is_taken_back(bench, leap):
    site = bench()
    send_unstamped(site, START, START + DAY)
    site.leap(leap)
    send_unstamped(site, START + DAY, START + DAY + 2 * HOUR, wrong_by=leap)
    site.leap(-leap)
    send_unstamped(site, START + DAY + 2 * HOUR, BOOT)
    site.wait()
    assert site.readings() == pytest.approx(history().load.loc[START : BOOT - 1].to_dict())


def test_a_leap_casts_doubt_on_what_the_clock_had_dated(bench):
    site = bench()
    send_unstamped(site, START, START + HOUR)
    site.leap(6 * HOUR)
    assert f"--replace` the readings from {iso(START)} to {iso(START + HOUR)}" in site.status["problems"]["clock"]


def test_a_clock_that_is_years_ahead_costs_no_history(bench):
    site = bench(top="[record]\nkeep_days = 14")
    site.live(START, START + 2 * DAY)
    site.leap(5000 * DAY)
    for _ in range(3):
        site.wait(DAY)
    site.leap(-5003 * DAY)
    assert len(site.readings()) == 96 and site.status["gaps"] == []
