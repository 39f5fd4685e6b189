import signal

import pytest

from support.broker import Client, eventually
from support.daemon import PLAIN, START, STATUS, Process, bundle, reading, write_config

OAK = '[[site]]\nid = "oak"\nmeter = "meter"\ngate = "00:00"\noutputs = ["home-assistant", "telegraf"]\n'


def retained(broker, word):
    """The retained topics that hold it."""
    with Client(broker, "#") as client:
        client.publish("end", "of the retained messages")
        client.wait("end")
        return {message.topic for message in client.messages if message.retain and word in message.topic}


def with_oak(folder, broker):
    config = write_config(folder, 'clock = "readings"', f"{PLAIN}\n{OAK}", broker)
    bundle(site="oak").save(folder / "oak.fcb")
    return config


def serve_oak(client, broker):
    client.wait("feedercast/oak/status")
    client.publish("meter", reading(START))
    client.wait_json("feedercast/oak/status", lambda status: status["origin"])
    assert len(retained(broker, "oak")) == 13


@pytest.mark.slow
def test_a_removed_site_is_cleared_and_a_moved_one_is_not(tmp_path, broker):
    config = with_oak(tmp_path, broker)
    both = config.read_text()
    with Client(broker, "feedercast/#") as client, Process(config) as daemon:
        serve_oak(client, broker)
        config.write_text(f'{both}part = "south"\n')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_log("sites running: 1")
        assert len(retained(broker, "oak")) == 13

        config.write_text(both.replace(OAK, ""))
        client.wait("feedercast/oak/status", lambda payload: not payload)
        assert not retained(broker, "oak") and len(retained(broker, "elm")) == 3


@pytest.mark.slow
def test_so_is_one_that_left_while_the_daemon_was_down_unless_it_is_anothers_now(tmp_path, broker):
    config = with_oak(tmp_path, broker)
    config.write_text(f'{config.read_text()}[[site]]\nid = "ash"\nmeter = "meter"\n')  # which cannot start
    with Client(broker, "feedercast/#") as client:
        with Process(config):
            serve_oak(client, broker)
        status = client.wait_json("feedercast/oak/status")
        client.publish("feedercast/oak/status", status | {"daemon": "another"}, retain=True)
        client.forget()
        with Process(write_config(tmp_path, 'clock = "readings"', PLAIN, broker)):
            client.wait(STATUS)
            eventually(lambda: not retained(broker, "ash"))
            assert len(retained(broker, "oak")) == 13
            client.publish("feedercast/oak/status", status, retain=True)
            eventually(lambda: not retained(broker, "oak"))
