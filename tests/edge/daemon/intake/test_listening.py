"""A value holds only while we know that we were listening, and what we lose is named."""

import pytest

from feedercast.edge.mqtt.inbox import MAX_WAITING_A_TOPIC, Incoming
from feedercast.edge.times import iso
from feedercast.tools.records.backfill import backfill
from support.daemon import DAY, HOUR, START, STEP, bundle, frame, reading
from support.meters import FLOAT, sparkplug_metric, sparkplug_payload

NODE = "spBv1.0/grid/%s/gw"
SPARKPLUG = f'meter = {{ topic = "{NODE % "NDATA"}", preset = "sparkplug", value = "P", rebirth = true }}'
ON_CHANGE = {
    "home-assistant": ('meter = { topic = "meter", preset = "home-assistant" }', "meter", lambda time: "400"),
    "victron": ('meter = { topic = "meter", preset = "victron" }', "meter", lambda time: {"value": 400_000}),
    "sparkplug": (SPARKPLUG, NODE % "NBIRTH", lambda time: birth(time)),
}


def birth(time, session=1):
    metrics = sparkplug_metric(session, name="bdSeq"), sparkplug_metric(400.0, name="P", alias=7, datatype=FLOAT)
    return sparkplug_payload(*metrics, time=time, seq=0)


def listen(site, slots):
    for _ in range(slots):
        site.wait(STEP)


def slots(start, stop):
    return list(range(START + start * STEP, START + stop * STEP, STEP))


@pytest.mark.parametrize("absence", ["stop", "broker", "standstill"])
@pytest.mark.parametrize("sender", ON_CHANGE)
def test_a_steady_value_holds_while_we_listen_and_no_longer(bench, sender, absence):
    config, topic, message_at = ON_CHANGE[sender]
    site = bench(site=config, now=START + 5)
    site.send(topic, message_at(site.now))
    listen(site, 3)
    if absence == "stop":
        site.now += 8 * STEP
        site.restart()
    elif absence == "broker":
        site.now += 8 * STEP
        site.daemon.round([Incoming.connected(site.now, resumed=True, last_heard=START + 3 * STEP + 5)])
    else:
        site.leap(8 * STEP)
    site.send(topic, message_at(site.now))
    listen(site, 2)
    assert site.readings() == dict.fromkeys(slots(0, 3) + slots(11, 13), pytest.approx(400))
    assert list(site.gaps()) == slots(3, 11)
    assert f"from {iso(START + 3 * STEP)} to {iso(START + 11 * STEP)}" in site.status["problems"]["lost"]


def test_a_death_in_the_brokers_queue_ends_the_value_and_a_birth_is_asked_for(bench):
    site = bench(site=SPARKPLUG, now=START + 5)
    site.send(NODE % "NBIRTH", birth(site.now))
    listen(site, 2)
    site.now += 4 * HOUR
    site.restart()
    site.send(NODE % "NDEATH", sparkplug_payload(sparkplug_metric(1, name="bdSeq")), delayed=True)
    listen(site, 48)
    assert list(site.readings()) == slots(0, 2)
    assert [message.qos for message in site.published if message.topic == NODE % "NCMD"] == [0]


@pytest.mark.parametrize(("seq", "resumed", "readable"), [(2, True, True), (9, True, False), (2, False, False)])
def test_aliases_outlast_a_restart_unless_a_birth_may_have_been_missed(bench, seq, resumed, readable):
    site = bench(site=SPARKPLUG, now=START + 5)
    site.send(NODE % "NBIRTH", birth(site.now))
    site.send(NODE % "NDATA", sparkplug_payload(time=site.now + 1, seq=1))
    site.now += STEP
    site.restart(resumed)
    site.send(NODE % "NDATA", sparkplug_payload(sparkplug_metric(230.0, alias=7), time=site.now - 2, seq=seq))
    listen(site, 3)
    assert (site.readings().get(START + 3 * STEP) == 230) == readable
    assert ("messages were missed" in site.status["problems"].get("value", "")) != readable


def test_a_regular_meter_with_a_hold_loses_nothing_that_the_broker_kept(bench):
    site = bench(site='meter = { topic = "meter", hold = 7200 }')
    for hour in range(12):
        site.now = START + hour * HOUR
        if hour < 4:
            site.send("meter", reading(site.now, 400))
    site.restart()
    site.send("meter", *(reading(START + hour * HOUR, 400) for hour in range(4, 12)), delayed=True)
    site.wait()
    assert list(site.readings()) == slots(0, 22) and site.status["gaps"] == []


def test_a_loss_is_a_problem_until_it_is_backfilled_or_a_day_old(bench):
    site = bench()
    site.live(START, START + HOUR)
    for start in (START + 3 * HOUR, START + 6 * HOUR):
        site.now = start
        site.restart()
        site.live(start, start + HOUR)
    assert f"from {iso(START + HOUR)} to {iso(START + 6 * HOUR)}: the daemon was" in site.status["problems"]["lost"]
    backfill(frame(START, START + 3 * HOUR), site.config)
    site.daemon.housekeeping.mend_store()
    site.restart()
    assert site.gaps() == dict.fromkeys(slots(8, 12), "absence") and site.status["state"] == "degraded"
    site.live(START + 7 * HOUR, START + 8 * HOUR + DAY)
    assert site.gaps() and site.status["state"] == "ok"


def test_a_gap_in_a_crowd_of_messages_is_blamed_on_the_brokers_queue(bench):
    site = bench()
    site.live(START, START + HOUR)
    site.send("another/site", *["1"] * 1000)
    site.live(START + HOUR, START + 4 * HOUR, lambda time, load: None if time == START + 2 * HOUR else load)
    assert site.gaps() == {START + 2 * HOUR: "flood"} and "queue" in site.status["problems"]["lost"]


def test_messages_that_we_drop_are_named_and_end_a_held_value(bench):
    site = bench(site=ON_CHANGE["home-assistant"][0], now=START + 5)
    for _ in range(MAX_WAITING_A_TOPIC + 7):
        site.daemon.link.inbox.put(Incoming("meter", b"400", site.now))
    site.daemon.finish()
    site.now += 1
    site.daemon.housekeeping.watch_link(site.daemon.link)
    listen(site, 2)
    assert "dropped 7 " in site.status["problems"]["dropped"] and site.readings() == {}


def test_a_birth_ends_the_gap_though_its_steady_value_has_an_old_stamp(bench):
    site = bench(site=SPARKPLUG, now=START + 5)
    site.send(NODE % "NBIRTH", birth(site.now))
    listen(site, 2)
    site.now += 4 * HOUR
    site.restart(resumed=False)
    site.now += 1
    steady = sparkplug_metric(400.0, name="P", alias=7, time=START + 5)
    site.send(NODE % "NBIRTH", sparkplug_payload(sparkplug_metric(1, name="bdSeq"), steady, time=site.now, seq=0))
    listen(site, 3)
    assert list(site.readings()) == slots(0, 2) + slots(10, 13)


def test_a_node_is_asked_for_one_birth_however_many_sites_it_meters(bench, tmp_path):
    bundle(site="oak").save(tmp_path / "oak.fcb")
    site = bench(site=f'{SPARKPLUG}\n[[site]]\nbundle = "../oak.fcb"\n{SPARKPLUG}', now=START + 5)
    for seconds, asked in ((0, 1), (30, 1), (40, 2)):
        site.now += seconds
        site.send(NODE % "NDATA", sparkplug_payload(sparkplug_metric(230.0, alias=7), time=site.now))
        assert sum(message.topic == NODE % "NCMD" for message in site.published) == asked
