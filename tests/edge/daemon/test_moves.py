"""Edits of the site list cost no site its history."""

import shutil
import time

import pytest

from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.broker import Client, eventually
from support.daemon import (
    DAY,
    FORECAST,
    HOUR,
    PLAIN,
    START,
    STATUS,
    STEP,
    Process,
    agree,
    bundle,
    expected,
    reading,
    write_config,
)

WORKS = {"command": "set_limit", "name": "works", "import": 300}
OAK = '[[site]]\nid = "oak"\nbundle = "../oak.fcb"\nmeter = "meter"'


@pytest.mark.slow
def test_running_daemons_hand_a_site_over_with_all_that_it_had(broker, tmp_path):
    def listed(part):
        return write_config(
            tmp_path / "grid", "commands = true", f'{PLAIN}\npart = "{part}"\n{OAK}\npart = "south"', broker
        )

    bundle(site="oak").save(tmp_path / "oak.fcb")
    config, now = listed("north"), bundle().slot_start(time.time())
    with (
        Client(broker, "feedercast/#") as client,
        Process(config, "--part", "north") as north,
        Process(config, "--part", "south"),
    ):
        client.wait(STATUS), client.wait("feedercast/oak/status")
        client.publish("meter", [reading(slot, 500) for slot in range(now - DAY, now, STEP)])
        client.publish("feedercast/elm/command", WORKS)
        client.publish(
            "feedercast/elm/command", {"command": "add_event", "name": "fair", "from": iso(now), "to": iso(now + DAY)}
        )
        eventually(lambda: len(client.payloads("feedercast/elm/reply")) == 2)
        client.forget()
        listed("south")
        north.wait_log("sites running: 0")
        client.wait_json(STATUS, lambda status: status["daemon"] == "test-south")
        assert client.wait_json(FORECAST)["limits"]["import"]["limit"] == 300
        with Record(config.with_name("site-state") / "south") as record:
            assert len(record.history("elm").load) >= 47 and [each.name for each in record.events("elm")] == ["fair"]


@pytest.mark.slow
def test_a_site_that_moves_there_and_back_keeps_what_each_daemon_had(bench):
    site = bench(top="commands = true")
    for day, part in enumerate(("north", None, "north")):
        site.live(START + day * DAY, START + (day + 1) * DAY)
        site.command(**WORKS | {"import": 300 + day})
        site.part = part
        write_config(site.path.parent, "commands = true", f'{PLAIN}\npart = "{part}"' if part else PLAIN)
        site.restart()
        assert len(site.readings()) == 48 * (day + 1) and site.forecast["limits"]["import"]["limit"] == 300 + day
        assert agree(site.forecast["load"], expected(START + (day + 1) * DAY))


@pytest.mark.parametrize(("has_run", "earlier_moves"), [(False, 0), (True, 0), (True, 1)])
def test_a_new_gateway_takes_over_a_record_that_is_put_in_its_state_directory(bench, has_run, earlier_moves):
    old, new = bench(top="commands = true"), bench(now=START + DAY)
    old.live(START, START + DAY)
    old.command(**WORKS)
    old.kill()
    old.sql(f"UPDATE sites SET moves = {earlier_moves}")
    new.live(START + DAY, stop := START + DAY * (1 + has_run))
    shutil.copytree(old.config.state, new.config.state / "old")
    new.restart()
    assert len(new.readings()) == (stop - START) // STEP and new.forecast["limits"]["import"]["limit"] == 300
    assert agree(new.forecast["load"], expected(stop)) and "lost" not in new.status["problems"]


def test_a_new_gateway_finds_the_records_of_the_old_ones_parts(bench):
    old, new = bench(top="commands = true"), bench(now=START + DAY)
    old.live(START, START + DAY)
    old.command(**WORKS)
    old.kill()
    shutil.copytree(old.config.state, new.config.state / "old" / "north")
    new.restart()
    assert len(new.readings()) == 48 and new.forecast["limits"]["import"]["limit"] == 300


def test_in_a_merge_the_new_gateways_word_overrules_the_old_ones_and_the_rest_holds(bench):
    def booking(hour, amount):
        return {"start": iso(START + DAY + hour * HOUR), "end": iso(START + DAY + (hour + 2) * HOUR), "value": amount}

    settings = {"top": "commands = true", "site": f'{PLAIN}\ndispatch = "flex"'}
    old, new = bench(**settings), bench(now=START + DAY, **settings)
    (other := bundle(until="2025-03-17")).save(old.path.with_name("other.fcb"))
    old.live(START, START + DAY)
    old.command(command="load_bundle", file="other.fcb")
    old.send("flex", booking(4, 10), booking(8, 20), booking(12, 30))
    for name in ("first", "second"):
        old.command(**WORKS | {"name": name})
    old.kill()
    new.send("flex", booking(9, 50), booking(12, 0))
    new.command(**WORKS)
    new.live(START + DAY, START + 2 * DAY)
    shutil.copytree(old.config.state, new.config.state / "old")
    new.restart()
    with Record(new.config.state) as record:
        assert record.history("elm").dispatch[48::2][4:14].tolist() == [10, 10, 0, 0, 20, 50, 50, 0, 0, 0]
        assert [rule["name"] for rule in record.commanded_limits("elm")] == ["first", "second", "works"]
    assert new.forecast["bundle"] == other.digest


def test_a_listed_site_never_pays_for_one_that_has_left_the_list(bench, tmp_path):
    bundle(site="oak").save(tmp_path / "oak.fcb")
    site = bench(top=(top := "[record]\nmegabytes_per_site = 5"), site=f"{PLAIN}\n{OAK}", now=START + 60 * DAY)
    for day in range(60):
        site.send("meter", [reading(slot) for slot in range(START + day * DAY, START + (day + 1) * DAY, STEP)])
    site.sql("INSERT INTO tomorrow VALUES ('oak', 'bulk', zeroblob(4500000))")
    site.sql(f"INSERT INTO weather VALUES ('oak', 1, 1, {START}, {START + STEP}, 0, 0, 'x', zeroblob(6000000))")
    write_config(site.path.parent, top)
    site.daemon.site_list.read(new_bundles=False)
    while site.daemon.housekeeping.keep_within_budget():
        pass
    assert len(site.readings()) == 60 * 48 and site.daemon.store.used_bytes() < 10e6
