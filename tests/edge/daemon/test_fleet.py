import signal

import pytest

from feedercast.edge.daemon.site.site import Site
from support.broker import Client
from support.daemon import START, STEP, Process, bundle, from_origin, reading, weather, write_config


def entry(site, more=""):
    return f'\n[[site]]\nid = "{site}"\nmeter = "meter/{site}"\n{more}\n'


def exchange(client, site, slot):
    client.publish(f"meter/{site}", reading(START + slot * STEP))
    client.wait_json(f"feedercast/{site}/forecast", from_origin(START + slot * STEP))


@pytest.mark.slow
def test_sites_come_and_go_without_a_restart_and_a_bad_one_stays_alone(tmp_path, broker):
    config = write_config(tmp_path, 'clock = "readings"', 'meter = "meter/elm"\nweather = "weather"', broker)
    one_site = config.read_text()
    bundle(site="oak").save(tmp_path / "oak.fcb")
    with Client(broker, "feedercast/#") as client, Process(config) as daemon:
        client.wait("feedercast/elm/status")
        client.publish("weather", weather(START), retain=True)
        client.wait_json("feedercast/elm/forecast", lambda forecast: forecast["fallback"] == "none")
        config.write_text(one_site + entry("ash") + entry("oak", 'weather = "weather"'))
        failed = client.wait_json("feedercast/ash/status")
        assert failed["state"] == "failed" and "ash.fcb" in failed["problems"]["start"]
        client.wait_json("feedercast/oak/forecast", lambda forecast: forecast["fallback"] == "none")
        exchange(client, "oak", 1)

        config.write_text(one_site + "[[site")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_log("going on as before")
        exchange(client, "oak", 2)

        config.write_text(one_site)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_log("sites running: 1")
        exchange(client, "elm", 1)


def test_two_daemons_share_a_broker_and_a_list(tmp_path, broker):
    sites = 'meter = "meter/elm"\npart = "north"' + entry("oak", 'part = "south"')
    config = write_config(tmp_path, 'clock = "readings"', sites, broker)
    bundle(site="oak").save(tmp_path / "oak.fcb")
    with (
        Client(broker, "feedercast/#") as client,
        Process(config, "--part", "north"),
        Process(config, "--part", "south"),
    ):
        for site, part in (("elm", "north"), ("oak", "south")):
            assert client.wait_json(f"feedercast/{site}/status")["daemon"] == f"test-{part}"
            exchange(client, site, 1)


def test_a_fault_in_one_site_does_not_touch_another(bench, tmp_path, monkeypatch):
    bundle(site="oak").save(tmp_path / "oak.fcb")
    both = bench(site='meter = "meter"\n[[site]]\nbundle = "../oak.fcb"\nmeter = "meter"')
    settle = Site.settle
    monkeypatch.setattr(Site, "settle", lambda site, now: settle(site, now) if site.settings.id == "elm" else 1 / 0)
    both.live(START, START + 2 * STEP)
    assert "ZeroDivisionError" in both.last("feedercast/oak/status")["problems"]["fault"]
    assert [status.state for status in both.daemon.statuses()] == ["ok", "degraded"]
    assert len(both.readings()) == 2


@pytest.mark.parametrize("name", ['id = "oak"', ""], ids=["with id", "without"])
def test_a_site_whose_bundle_has_failed_keeps_its_readings_and_stops_no_other(bench, tmp_path, name):
    bundle(site="oak").save(file := tmp_path / "second.fcb")
    both = bench(site=f'meter = "meter"\n[[site]]\nbundle = "../second.fcb"\nmeter = "meter/{{id}}"\n{name}')
    file.write_bytes(bundle(site="oak").data[:5000])
    for slot in range(START, START + 4 * STEP, STEP):
        both.now = slot + STEP
        both.restart()
        both.send("meter", reading(slot))
        both.send("meter/oak", reading(slot))
    assert [(status.site, status.state) for status in both.daemon.statuses()][1] == ("oak", "failed")
    assert "meter/oak" in both.daemon.fleet.filters

    bundle(until="2025-03-23").save(both.path.with_name("elm.fcb"))
    bundle(site="oak").save(file)
    both.daemon.site_list.retry_failed_sites()
    both.wait()
    assert both.readings("oak") == both.readings() and len(both.readings()) == 4
    assert both.last("feedercast/oak/status")["state"] == "ok" and both.sql("SELECT * FROM spool") == []
    assert both.status["bundle"] == bundle().digest


def test_a_new_site_whose_id_had_to_be_guessed_gets_its_messages_under_its_true_one(bench, tmp_path):
    (tmp_path / "new.fcb").write_bytes(b"")
    both = bench(site='meter = "meter"\n[[site]]\nbundle = "../new.fcb"\nmeter = "meter"')
    both.live(START, START + 2 * STEP)
    bundle(site="oak").save(tmp_path / "new.fcb")
    both.daemon.site_list.retry_failed_sites()
    assert len(both.readings("oak")) == 2 and both.published[-1][:3] == ("feedercast/new/status", b"", True)


def test_only_a_hangup_swaps_a_running_sites_bundle(bench):
    site, newer = bench(), bundle(until="2025-03-23")
    newer.save(site.path.with_name("elm.fcb"))
    site.path.write_text(f"{site.path.read_text()}hours = 30\n")
    for hangup, digest in ((False, bundle().digest), (True, newer.digest)):
        site.daemon.site_list.read(new_bundles=hangup)
        site.wait()
        assert (site.forecast["bundle"], len(site.forecast["load"])) == (digest, 60)
