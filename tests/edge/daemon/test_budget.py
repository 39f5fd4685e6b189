"""What gives way when the record is over its budget, and what the status says of it."""

from dataclasses import replace

import pytest

from feedercast.edge.daemon.budget import keep_within
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, START, STEP, agree, bundle, expected, history, reading

STOP = START + 25 * DAY
BUDGET = "[record]\nmegabytes_per_site = 5"


def send_ten_a_second(site, topic, start, stop):
    for first in range(start, stop, 600):
        site.now = first + 600
        load = history().load[first // STEP * STEP]
        site.send(topic, [{"time": first + tenth / 10, "value": load} for tenth in range(6000)])


def keep_within_budget(site):
    while site.daemon.housekeeping.keep_within_budget():
        pass
    site.wait()
    assert site.daemon.store.used_bytes() <= 5e6 * len(site.config.sites)


def test_a_fast_meter_costs_its_samples_and_no_history(bench):
    topic = "a/topic/of/a/hundred/letters/" * 4
    site = bench(top=BUDGET, site=f'meter = "{topic}"', now=STOP)
    site.send(topic, [{"time": time, "value": load} for time, load in history().load.loc[START : STOP - 1].items()])
    send_ten_a_second(site, topic, STOP, STOP + HOUR)
    assert site.daemon.store.used_bytes() > 5e6
    keep_within_budget(site)
    assert list(site.readings()) == list(range(START, STOP + HOUR, STEP))
    assert "whose readings stay" in site.status["problems"]["budget"]


def test_samples_that_wait_in_vain_for_another_meter_go_with_their_span_named(bench):
    topic = "a/topic/of/a/hundred/letters/" * 4
    site = bench(top=BUDGET, site=f'meter = ["{topic}", "dead"]')
    for time in range(START, START + 5 * HOUR, STEP):
        site.now = time + STEP
        site.send(topic, [{"time": time + half / 2, "value": 400} for half in range(2 * STEP)])
    keep_within_budget(site)
    assert f"from {iso(START)} to " in site.status["problems"]["lost"] and set(site.gaps().values()) == {"budget"}


def test_a_failed_sites_messages_are_bounded_and_the_span_is_named_when_it_starts(bench):
    site = bench(top=BUDGET, site='meter = "meter"\n[[site]]\nid = "oak"\nmeter = "oak"')
    for time in range(START, START + 60 * STEP, STEP):
        site.now = time + STEP
        site.send("oak", reading(time) | {"padding": " " * 200_000})
    keep_within_budget(site)
    bundle(site="oak").save(site.path.with_name("oak.fcb"))
    site.daemon.site_list.retry_failed_sites()
    site.wait()
    assert list(site.readings("oak")) == list(range(START + 30 * STEP, START + 60 * STEP, STEP))
    assert site.gaps("oak") == dict.fromkeys(range(START, START + 30 * STEP, STEP), "budget")


@pytest.mark.slow
def test_history_goes_last_with_its_span_named_and_what_it_taught_kept(bench):
    site = bench(top="commands = true")
    site.live(START, STOP)
    store, sites = site.daemon.store, site.daemon.fleet.sites
    assert not keep_within(store, sites, replace(site.config, megabytes_per_site=5), site.now)
    while keep_within(store, sites, replace(site.config, megabytes_per_site=0.5), site.now):
        pass
    site.command(command="include", **{"from": iso(STOP - 5 * DAY), "to": iso(STOP)})
    site.sql("DELETE FROM checkpoints")
    site.restart()
    assert min(site.readings()) == STOP - 14 * DAY and agree(site.forecast["load"], expected(STOP))
    assert f"from {iso(START)} to {iso(STOP - 14 * DAY)}: the record was over" in site.status["problems"]["lost"]
