"""What meters and weather services send, and what ends up in the record."""

import gc
import json
import random
import sys

import numpy as np
import pytest

from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.slots import slot_means
from feedercast.edge.times import iso
from support.daemon import (
    DAY,
    FORECAST,
    HOUR,
    START,
    STEP,
    agree,
    encoded,
    expected,
    history,
    reading,
    weather,
    write_config,
)
from support.shared import SHARED, needs_shared


def test_bare_numbers_are_weighed_by_time(bench):
    site = bench()
    for seconds, value in ((0, "100"), (450, "-20,0"), (STEP, "0")):
        site.now = START + seconds
        site.send("meter", value)
    assert site.readings() == {START: 10.0}


def test_readings_once_a_second(bench):
    site = bench(now=START + STEP)
    site.send("meter", *(reading(START + second, 100 + second % 2) for second in range(STEP)))
    assert site.readings() == {START: pytest.approx(100.5)}


def test_readings_once_an_hour_fill_both_slots(bench):
    site = bench()
    for hour in range(5):
        site.now = START + hour * HOUR
        site.send("meter", str(100 + hour))
    assert list(site.readings().values()) == [100, 100, 101, 101, 102, 102, 103, 103]


def test_a_counter_that_resets_and_strays_gives_no_spike(bench):
    site = bench(site='meter = { topic = "meter", kind = "counter", unit = "kWh" }')
    counts = [5000 + 10 * tick for tick in range(20)] + [10 * tick for tick in range(1, 12)]
    counts[6] = 0
    for tick, count in enumerate(counts):
        site.now = START + tick * 300
        site.send("meter", str(count))
    assert site.readings() == {START + slot * STEP: pytest.approx(120) for slot in range(5)}


def test_meters_are_added_and_subtracted_and_a_slot_waits_for_all(bench):
    meters = 'meter = ["l1", { topic = "l2", unit = "W" }, { topic = "battery", scale = -1 }]'
    site = bench(site=meters, now=START + STEP)
    site.send("l1", reading(START, 100))
    site.send("l2", reading(START, 50_000))
    assert site.readings() == {}
    site.send("battery", reading(START, 180))
    assert site.readings() == {START: pytest.approx(-30)}


@pytest.mark.parametrize("payload", ["NaN", "null", "true", '"unavailable"', "unavailable", ""])
def test_what_is_not_a_number_is_missing_and_counted(bench, payload):
    site = bench()
    site.send("meter", payload)
    site.wait(HOUR)
    assert site.readings() == {}
    assert site.status["counts"]["missing"] + site.status["counts"]["refused"] == 1
    assert site.status["state"] == "degraded"


def test_a_bad_stamp_in_a_list_costs_no_other_reading(bench):
    site = bench(now=START + 60)
    site.send("meter", [reading(START, 100.0), {"time": "never", "value": 5}])
    site.now = START + STEP
    site.send("meter", reading(START + STEP, 90.0))
    assert site.readings()[START] == 100.0
    assert site.status["counts"]["refused"] == 1


def test_zero_and_export_are_readings(bench):
    site = bench()
    site.live(START, START + 2 * STEP, lambda time, _: 0.0 if time == START else -35.0)
    assert site.readings() == {START: 0.0, START + STEP: -35.0}


@pytest.mark.parametrize("mark", ["retained", "delayed"])
def test_a_reading_of_unknown_age_is_not_new(bench, mark):
    site = bench()
    site.send("meter", "412.7", **{mark: True})
    site.wait(HOUR)
    assert (site.readings(), site.status["counts"]["undated"]) == ({}, 1)


@pytest.mark.parametrize("stamp", ["1970-01-01T00:05:00Z", "2099-01-01T00:00:00Z", iso(START + DAY + HOUR)])
def test_a_wrong_stamp_is_refused_and_time_does_not_jump(bench, stamp):
    site = bench()
    site.live(START, START + DAY)
    site.send("meter", {"time": stamp, "value": 400})
    assert stamp in site.status["problems"]["clock"]
    site.live(START + DAY, START + DAY + HOUR)
    assert agree(site.forecast["load"], expected(START + DAY + HOUR))


def test_our_own_clock_may_leap_ahead_and_come_back(bench):
    site = bench()
    site.live(START, START + DAY)
    site.now += 5000 * DAY
    site.send("meter", "400")
    site.wait(HOUR)
    site.now = START + DAY + 5
    site.wait(0)
    site.live(START + DAY, START + 2 * DAY)
    assert site.forecast["origin"] == iso(START + 2 * DAY)
    assert site.forecast["reading_age_s"] < STEP and site.forecast["fallback"] == "none"


def test_late_repeated_and_shuffled_readings_give_the_same_forecast(bench):
    site, stop, shuffler = bench(), START + 3 * DAY, random.Random(1)
    late = shuffler.sample(range(START + DAY + 9 * STEP, stop, STEP), 30)
    site.live(START, stop, lambda time, load: None if time in late else load)
    assert not agree(site.forecast["load"], expected(stop))
    for time in late + late[:10]:
        site.send("meter", reading(time))
    site.wait()
    assert agree(site.forecast["load"], expected(stop))
    assert site.status["counts"]["repeated"] == 10


def test_a_backlog_of_ten_days_is_learned_from(bench):
    site, stop = bench(), START + 12 * DAY
    site.live(START, stop, lambda time, load: load if time < START + 2 * DAY else None)
    assert site.forecast["fallback"] != "none" and site.forecast["reading_age_s"] >= 9 * DAY
    for day in range(START + 2 * DAY, stop, DAY):
        site.send("meter", [reading(time) for time in range(day, day + DAY, STEP)])
        site.wait()
    assert list(site.readings()) == list(range(START, stop, STEP))
    assert agree(site.forecast["load"], expected(stop))


def test_a_repeat_long_after_its_samples_are_gone_changes_nothing(bench):
    site = bench()
    site.live(START, START + 6 * DAY)
    before = site.readings()
    site.send("meter", reading(START + HOUR, 1.0))
    assert site.readings() == before


@needs_shared
def test_sparkplug_data_stays_readable_across_a_restart(bench):
    meter = 'meter = { topic = "spBv1.0/grid/DDATA/gw/tx1", preset = "sparkplug", value = "Meter/ActivePower" }'
    site = bench(site=meter, now=1_761_041_760)
    for kind, topic in (("nbirth", "NBIRTH/gw"), ("dbirth", "DBIRTH/gw/tx1")):
        site.send(f"spBv1.0/grid/{topic}", (SHARED / f"payloads/meters/sparkplug-{kind}.bin").read_bytes())
    site.restart()
    site.send("spBv1.0/grid/DDATA/gw/tx1", (SHARED / "payloads/meters/sparkplug-ddata.bin").read_bytes())
    site.wait(STEP)
    assert site.status["problems"].keys() == {"lost"}  # the months since the bundle's history
    assert site.status["counts"]["samples"] + site.status["counts"]["repeated"] == 1


def test_new_weather_brings_a_new_forecast_and_its_age_is_told(bench):
    site = bench()
    assert (site.forecast["fallback"], site.forecast["weather_age_s"]) == ("no-weather", None)
    site.wait()
    site.send("weather", weather(START))
    assert (site.forecast["fallback"], site.forecast["weather_age_s"]) == ("none", 0)
    site.wait(HOUR)
    site.restart()
    site.send("weather", weather(START), retained=True)
    site.wait(0)
    assert site.forecast["weather_age_s"] == HOUR
    site.wait()
    site.send("weather", weather(START))
    assert site.forecast["weather_age_s"] == HOUR + 5


def test_weather_in_kelvin_every_three_hours_is_converted_and_filled(bench):
    site, true = bench(), weather(START)
    site.send("weather", {name: values[::6] for name, values in weather(START, error=273.15).items()})
    site.wait()
    assert site.forecast["fallback"] == "none" and "kelvin" in site.status["problems"]["weather"]
    coarse = np.array(site.forecast["load"])
    site.send("weather", true)
    site.wait()
    assert np.abs(coarse - site.forecast["load"]).mean() < 0.05 * history().load.mean()


def test_weather_that_is_stale_or_short_is_named(bench):
    site = bench()
    site.send("weather", weather(START - 10 * DAY))
    assert "not of these days" in site.status["problems"]["weather"]
    site.send("weather", weather(START, hours=6))
    site.wait()
    assert "weather" in " ".join([site.forecast["fallback"], *site.forecast["reasons"]])


def malformed(count, seed):
    """Valid messages of each kind, mangled."""
    chance = random.Random(seed)
    valid = [reading(START), [reading(START + STEP)] * 3, weather(START, hours=2), {"command": "rollback"}, 412.7]
    valid = [json.dumps(message).encode() for message in valid]
    pieces = [b"1e999", b"-1e17", b"NaN", b"null", b"[" * 5000, b'"\\ud800"', b"\xff\x00", b"9" * 400, b"{}", b","]
    for _ in range(count):
        payload = bytearray(chance.choice(valid))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(payload) + 1)
            payload[at : at + chance.randint(0, 6)] = chance.choice([chance.randbytes(2), chance.choice(pieces)])
        yield bytes(payload)


@pytest.mark.slow
def test_100_000_malformed_payloads_leave_forecasts_finite_and_memory_flat(bench):
    site, payloads, blocks = bench(top="commands = true"), malformed(100_000, seed=1), []
    for batch in range(200):
        topic = "feedercast/elm/command" if batch % 20 == 19 else "weather" if batch % 5 == 4 else "meter"
        site.send(topic, *(next(payloads) for _ in range(500)))
        site.published.clear()
        site.wait(STEP + 5)
        assert np.isfinite(site.last(FORECAST)["load"]).all() and "fault" not in site.status["problems"]
        if batch in (50, 199):
            gc.collect()  # or the count depends on when the collector last ran
            blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 2000


@pytest.mark.parametrize(
    ("payload", "complaint"), [(b" " * 300_000, "the limit is"), (b"[" * 99 + b"]" * 99, "32")], ids=["size", "depth"]
)
def test_a_payload_past_a_limit_is_refused(bench, payload, complaint):
    site = bench()
    site.send("meter", payload)
    assert complaint in site.status["problems"]["payload"]


def test_without_a_clock_messages_wait_unacknowledged(bench, caplog):
    site = bench()
    site.now, inbox = 300, site.daemon.link.inbox
    inbox.put(Incoming("meter", encoded(reading(START)), START + STEP))
    site.daemon.turn(0)
    assert len(inbox) == 1 and "clock is not set" in caplog.text
    site.now = START + STEP
    site.daemon.turn(0)
    assert list(site.readings()) == [START]


@pytest.mark.parametrize("samples_a_slot", [1, 30])
@pytest.mark.parametrize("hours", [12, 80])
def test_a_register_that_reads_zero_for_hours_gives_what_a_file_of_it_gives(bench, samples_a_slot, hours):
    site = bench(site='meter = { topic = "meter", kind = "counter", unit = "kWh" }')
    times = np.arange(START, START + (hours + 8) * HOUR + 1, STEP // samples_a_slot)
    counts = np.where(
        (times > START + 4.1 * HOUR) & (times < START + (hours + 4.1) * HOUR), 0, (times - START) / 9 + 9e4
    )
    for slot in np.array_split(np.arange(len(times)), len(times) // min(samples_a_slot, 10)):
        site.now = int(times[slot[-1]])
        site.send("meter", [reading(time, count) for time, count in zip(times[slot], counts[slot], strict=True)])
    site.send("meter", reading(START + 9 * HOUR + 1, 0))  # a straggler
    slots = np.arange(START, times[-1], STEP)
    from_a_file = dict(zip(slots.tolist(), slot_means(times, counts, "counter", slots, STEP), strict=True))
    assert site.readings() == {slot: pytest.approx(400) for slot, load in from_a_file.items() if np.isfinite(load)}
    site.wait()
    assert site.gaps() == {slot: "meter" for slot, load in from_a_file.items() if np.isnan(load)} != {}


def test_every_other_reading_lost_is_not_taken_for_a_slower_meter(bench):
    site, stop = bench(), START + DAY
    site.live(START, stop, lambda time, load: load if time < START + 6 * HOUR or time % HOUR else None)
    assert not [
        time for time in site.readings() if time >= START + 6 * HOUR and time < START + 12 * HOUR and not time % HOUR
    ]


@pytest.mark.parametrize("days", [7, 30])
def test_one_meters_backlog_waits_for_the_others_across_a_restart(bench, days):
    site, stop = bench(site='meter = ["a", "b"]'), START + days * DAY
    site.now = stop
    for topic in "ab":
        site.send(topic, reading(stop - STEP, history().load[stop - STEP] / 2))
    for topic in "ab":
        site.send(topic, [reading(time, history().load[time] / 2) for time in range(START, stop, STEP)])
        site.restart()
    assert site.readings() == history().load.loc[START : stop - 1].to_dict()


def test_another_topic_for_the_meter_costs_no_reading(bench):
    site = bench()
    site.live(START, START + 2 * HOUR)
    write_config(site.path.parent, site='meter = "new"')
    site.restart()
    site.now += STEP
    site.send("new", reading(START + 2 * HOUR))
    assert len(site.readings()) == 5
