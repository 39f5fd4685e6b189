"""Between slots the loop leaves the sites alone, and still misses nothing."""

from feedercast.edge.daemon import housekeeping
from feedercast.edge.daemon.clock import GRACE
from feedercast.edge.daemon.site.site import Site
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.times import iso
from support.daemon import FORECAST, START, STATUS, STEP, encoded, reading


def turn(site, seconds):
    site.now += seconds
    while site.daemon.turn(0):
        pass


def test_an_idle_turn_asks_no_site_yet_a_slot_and_a_reading_are_served_at_once(bench, monkeypatch):
    site, asked, is_due = bench(now=START + STEP - 20), [], Site.is_due
    turn(site, 0)
    monkeypatch.setattr(Site, "is_due", lambda *words: asked.append(1) or is_due(*words))
    for _ in range(20 + GRACE - 1):
        turn(site, 1)
    assert not asked and len(site.all(FORECAST)) == 1
    turn(site, 1)
    assert site.forecast["origin"] == iso(START + STEP)
    site.daemon.link.inbox.put(Incoming("meter", encoded(reading(START)), site.now))
    turn(site, 0.5)
    turn(site, 0.5)
    assert site.forecast["reading_age_s"] == GRACE + 1


def test_a_refusal_of_the_brokers_ends_the_rest(bench, monkeypatch):
    monkeypatch.setattr(housekeeping, "UPKEEP_SECONDS", 0)
    site = bench()
    turn(site, 0)
    site.daemon.link.refusals = {FORECAST: "refused"}
    turn(site, 0)
    assert site.last(STATUS)["problems"] == {"broker": "refused"}
