import json
import re
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from feedercast.cli import main
from feedercast.edge.commissioning.checkup import probes_for
from feedercast.edge.config import load_config
from feedercast.edge.mqtt.inbox import Incoming
from support import known
from support.broker import HOST, Broker, Client, free_port
from support.daemon import HOUR, PLAIN, START, bundle, encoded, weather, write_config

NOON = START + 12 * HOUR


def weather_from_now(**values):
    now = int(time.time())
    return [{"time": now + hour * HOUR, **values} for hour in range(-1, 40)]


def checked(capsys, config, *flags):
    return main(["check", str(config), *flags]), capsys.readouterr().out


def test_live_messages_are_shown_decoded_and_lacking_inputs_named(tmp_path, capsys):
    site = 'meter = { topic = "meter", unit = "W" }\nweather = "weather"'
    with Broker(tmp_path) as broker, Client(broker, "#") as client:
        client.publish("meter", {"time": int(time.time()), "value": 412700}, retain=True)
        client.publish("weather", weather_from_now(temperature=5), retain=True)
        status, output = checked(capsys, write_config(tmp_path, site=site, broker=broker), "--listen", "600")
        client.publish("end", "")
        client.wait("end")
    assert (
        status == 0 and "412700} -> 412.7 kW at " in output and re.search(r"-> temperature for (39|40) hours", output)
    )
    assert "trained on radiation, wind, which the live weather lacks" in output and "--inputs temperature" in output
    assert [message.topic for message in client.messages] == ["meter", "weather", "end"]
    assert not (tmp_path / "site-state").exists()


def test_one_bad_site_of_a_list_does_not_hide_the_others(tmp_path, capsys):
    others = "".join(f'\n[[site]]\nid = "oak{number}"\nmeter = "m"\npart = "south"' for number in range(10))
    with Broker(tmp_path) as broker, Client(broker) as client:
        client.publish("meter", b"\x1b[2Jhello", retain=True)
        config = write_config(tmp_path, site=PLAIN + others, broker=broker)
        status, output = checked(capsys, config, "--listen", "1")
        assert status == 1 and output.count("FAIL  oak") == 10 and "\nok" not in output
        assert "elm meter: meter: ?[2Jhello ->" in output and "elm weather: weather: nothing came" in output
        assert checked(capsys, config, "--site", "elm", "--listen", "0")[0] == 0
        assert "elm" not in checked(capsys, config, "--part", "south")[1]


def test_a_limit_in_another_unit_is_named(tmp_path, capsys):
    with Broker(tmp_path) as broker:
        config = write_config(tmp_path, site=f"{PLAIN}\nimport_limit = 800000\nexport_limit = 800", broker=broker)
        output = checked(capsys, config, "--listen", "0")[1]
    assert "FAIL  elm" in output and "800000 kW is over 20 times" in output and "export_limit" not in output


def test_known_inputs_dispatch_and_events_are_checked(tmp_path, capsys):
    known.model().save(tmp_path / "elm.fcb")
    (tmp_path / "events.csv").write_text("name,from,to\nfair,2099-05-01,2099-05-02")
    site = 'meter = "m"\nknown = { price = "price", plan = "plan" }\ndispatch = "d"\nevents = "events.csv"'
    now = int(time.time())
    with Broker(tmp_path) as broker, Client(broker) as client:
        client.publish("m", {"time": now, "value": 400}, retain=True)
        client.publish("price", [[now, now + HOUR, 0.2]], retain=True)  # in pounds, where it was trained on pence
        client.publish("plan", [[now, now + HOUR, "on"]], retain=True)
        output = checked(capsys, write_config(tmp_path, site=site, broker=broker), "--listen", "600")[1]
        assert re.search("warn  elm price: .* 0.2 to 0.2, .* set scale", output) and "ok    elm dispatch" in output
        assert "'plan' is only recorded" in output and "next is 'fair'" in output
        output = checked(capsys, write_config(tmp_path, site='meter = "m"', broker=broker), "--listen", "0")[1]
        assert "trained on 'price', which has no topic" in output
        (tmp_path / "events.csv").write_text("name,from,to,change,fed_from\nworks,2099-05-01,2099-05-02,40%,oak")
        output = checked(capsys, write_config(tmp_path, site=site, broker=broker), "--listen", "0")[1]
        assert "FAIL  elm events: fed_from 'oak' is not in the site list" in output


def test_a_broker_that_refuses(tmp_path, capsys):
    with Broker(tmp_path, anonymous=False) as broker:
        status, output = checked(capsys, write_config(tmp_path, broker=broker))
    assert status == 1 and "it refused us (Not authorized)" in output


def test_a_port_that_is_not_a_brokers(tmp_path, capsys):
    def answer():
        with server.accept()[0] as link:
            link.recv(1000)
            link.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 10)

    with socket.create_server((HOST, 0)) as server:
        threading.Thread(target=answer, daemon=True).start()
        status, output = checked(
            capsys, write_config(tmp_path, broker=SimpleNamespace(host=HOST, port=server.getsockname()[1]))
        )
    assert status == 1 and "it did not answer in MQTT" in output


def test_an_absent_broker_and_a_state_that_is_a_file_without_the_desks_libraries(tmp_path):
    config = write_config(tmp_path, 'state = "elm.fcb/state"', broker=SimpleNamespace(host=HOST, port=free_port()))
    code = f"""
import sys
sys.modules.update(dict.fromkeys(["pandas", "rich", "holidays"]))
from feedercast.cli import main
main(["init", "elm.fcb"])
main(["check", {json.dumps(str(config))}])"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "Wrote" in output and "Connection refused: start the broker" in output and "cannot be written" in output


@pytest.mark.parametrize(
    ("source", "payload", "retained", "level", "words"),
    [
        (0, "512", False, "ok", "512 kW on arrival; usual then"),
        (0, "512", True, "warn", "retained and has no time"),
        (0, "512000", False, "warn", "unit and scale"),
        (0, "0.512", False, "warn", "unit and scale"),
        (0, "-512", False, "warn", "scale = -1"),
        (0, "unavailable", False, "warn", "missing"),
        (0, {"time": NOON + HOUR, "value": 512}, False, "FAIL", "60 minutes in the future"),
        (0, {"time": NOON - 3 * HOUR, "value": 512}, False, "warn", "3 hours old"),
        (0, "{", False, "FAIL", "JSON"),
        (1, {"time": [NOON, NOON + 5 * HOUR], "temperature": [4, 5]}, True, "warn", "short of 24 hours"),
        (1, weather(START, hours=6), True, "warn", "of no use now"),
    ],
)
def test_the_verdict_on_a_message(tmp_path, source, payload, retained, level, words):
    probe = probes_for(load_config(write_config(tmp_path)).site(), bundle())[source]
    probe.receive(Incoming("topic", encoded(payload), NOON, retained))
    assert probe.finding.level == level and words in probe.finding.text
