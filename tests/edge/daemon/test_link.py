"""The real process and a real broker."""

import os
import re
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from itertools import accumulate

import pandas as pd
import pytest

import feedercast
from feedercast.edge.config import load_config
from feedercast.edge.errors import FeedercastError
from feedercast.edge.mqtt.link import Link
from feedercast.edge.mqtt.listener import Listener
from feedercast.edge.mqtt.outbox import Outgoing
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.broker import HOST, Broker, Client, eventually, free_port
from support.daemon import FORECAST, START, STATUS, STEP, Process, bundle, from_origin, history, reading, write_config

AVAILABILITY = "feedercast/daemon/test/availability"
READINGS = 'clock = "readings"'


def exchange(client, slot):
    client.publish("meter", reading(START + slot * STEP))
    client.wait_json(FORECAST, from_origin(START + slot * STEP))


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_it_waits_for_the_broker_and_outlives_its_restart_and_its_own(tmp_path, protocol):
    broker = Broker(tmp_path)
    config = write_config(tmp_path, READINGS, broker=broker, link=f'protocol = "{protocol}"')
    with Process(config) as daemon:
        daemon.wait_log(f"waiting for the broker at 127.0.0.1:{broker.port}: Connection refused")
        for slot in (1, 2):  # the second time, the broker has forgotten the subscriptions and the retained forecast
            with broker, Client(broker, "feedercast/#") as client:
                client.wait(FORECAST)
                exchange(client, slot)
                if slot == 2:
                    daemon.kill()
                    client.wait(AVAILABILITY, lambda payload: payload == b"offline")
                    client.publish("meter", reading(START + 3 * STEP))
                    client.forget()
                    daemon.start()
                    client.wait_json(FORECAST, from_origin(START + 3 * STEP))
                    assert daemon.stop() == 0
                    client.wait(AVAILABILITY, lambda payload: payload == b"offline")
                    with Client(broker, "feedercast/#") as latecomer:
                        latecomer.wait_json(STATUS, from_origin(START + 3 * STEP))


@pytest.mark.slow
def test_on_the_wall_clock_under_systemd(tmp_path, broker, monkeypatch):
    now = int(time.time()) // STEP * STEP
    table = history().iloc[: 60 * 48]
    table = table.set_axis(pd.to_datetime(table.index - table.index[-1] + now - 3 * 86400, unit="s", utc=True))
    feedercast.train(table, timezone="UTC", site="elm", unit="kW").save(tmp_path / "elm.fcb")
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    env = {**os.environ, "NOTIFY_SOCKET": "notify", "WATCHDOG_USEC": "400000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, Client(broker, "feedercast/#") as client:
        systemd.bind("notify")
        systemd.settimeout(120)
        client.publish("meter", "412.7", retain=True)
        with Process(write_config(tmp_path, broker=broker), env=env):
            while not systemd.recv(100).startswith(b"READY=1"):
                pass
            assert [systemd.recv(100) for _ in range(3)] == [b"WATCHDOG=1"] * 3
            first = client.wait_json(FORECAST)
            assert first["reading_age_s"] > 2.9 * 86400 and first["fallback"] != "none"
            assert client.wait_json(STATUS)["counts"]["undated"] == 1

            client.publish("meter", [reading(now - slot * STEP, table.load.iloc[-slot]) for slot in range(1, 49)])
            client.wait_json(FORECAST, lambda forecast: forecast["reading_age_s"] < 2 * STEP)
    with Record(tmp_path / "site-state") as record:
        assert record.history("elm").times[0] == now - 48 * STEP


def certify(folder, name, *more):
    command = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}".split()
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    subprocess.run([*command, *files, *more], cwd=folder, check=True, capture_output=True)


@pytest.mark.slow
def test_tls_with_a_client_certificate_and_a_password(tmp_path):
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for authority in ("ca", "stranger"):
        certify(tmp_path, authority, "-addext", "keyUsage=keyCertSign")
    certify(tmp_path, "broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify(tmp_path, "daemon", *signed)
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "elm", "right-horse"], check=True)
    files = {"cafile": "ca.pem", "certfile": "broker.pem", "keyfile": "broker.key", "password_file": "users"}
    settings = [f"{key} {tmp_path / file}" for key, file in files.items()]
    link = (
        'ca_file = "%s.pem"\ncert_file = "daemon.pem"\nkey_file = "daemon.key"\nusername = "elm"\npassword_env = "WORD"'
    )
    attempts = [
        ("stranger", "right-horse", "certificate"),
        ("ca", "wrong-horse", "refused the connection"),
        ("ca", "right-horse", "connected to the broker"),
    ]
    with Broker(tmp_path, *settings, "require_certificate true", anonymous=False) as broker:
        for authority, password, outcome in attempts:
            config = write_config(tmp_path, READINGS, broker=broker, link=link % authority)
            with Process(config, env={**os.environ, "WORD": password}) as daemon:
                daemon.wait_log(outcome)
                assert "horse" not in daemon.log and daemon.log.count("\n") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda config: config.unlink(), "site.toml: No such file"),
        (lambda config: config.write_text(config.read_text() + "wether = 'x'"), "did you mean 'weather'"),
        (lambda config: os.truncate(config.with_name("elm.fcb"), 5000), "elm.fcb"),
        (lambda config: write_config(config.parent, site=""), "has no meter"),
        (lambda config: write_config(config.parent, link="ca_file = 'elm.fcb'"), "PEM"),
    ],
)
def test_a_mistake_at_start_is_one_line(tmp_path, spoil, complaint):
    spoil(config := write_config(tmp_path))
    run = subprocess.run(
        [sys.executable, "-m", "feedercast", "run", config], capture_output=True, text=True, timeout=120
    )
    assert (run.returncode, run.stderr.count("\n")) == (1, 1) and complaint in run.stderr


def test_run_imports_none_of_the_desks_libraries():
    code = "import sys, feedercast.edge.commands.run; print({'pandas', 'rich', 'holidays', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_ca_from_mosquittos_recipe_is_named_with_its_cure_under_strict_checks(tmp_path, monkeypatch):
    def strict(**files):  # as in Python 3.13
        context = usual(**files)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", strict)
    certify(tmp_path, "ca", "-extensions", "v3_ca")
    certify(
        tmp_path,
        "broker",
        "-CA",
        "ca.pem",
        "-CAkey",
        "ca.key",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-addext",
        "basicConstraints=CA:FALSE",
    )
    with Broker(tmp_path, f"certfile {tmp_path}/broker.pem", f"keyfile {tmp_path}/broker.key") as broker:
        settings = load_config(write_config(tmp_path, broker=broker, link='ca_file = "ca.pem"')).broker
        with pytest.raises(FeedercastError, match=r"key usage extension \(Python 3.13") as refusal:
            Listener(settings)
        cure = re.search(r"`(-addext \S+)`", str(refusal.value))[1]
        subprocess.run(
            f"openssl req -new -x509 -key ca.key -subj /CN=ca -out ca.pem {cure}".split(), cwd=tmp_path, check=True
        )
        Listener(settings).close()


def test_forecasts_that_the_broker_refuses_are_named_and_fail_the_health_check(tmp_path):
    (tmp_path / "acl").write_text("topic readwrite feedercast/daemon/#\ntopic readwrite feedercast/+/status\n")
    port = free_port()
    with Broker(tmp_path, f"acl_file {tmp_path}/acl") as broker, Client(broker, STATUS) as client:
        config = write_config(tmp_path, f"{READINGS}\n[monitor]\nport = {port}", broker=broker, link='protocol = "5"')
        with Process(config) as daemon, closing(HTTPConnection(HOST, port)) as monitor:
            problems = client.wait_json(STATUS, lambda status: "broker" in status["problems"])["problems"]
            assert f"publish to {FORECAST} (Not authorized)" in problems["broker"] and problems["broker"] in daemon.log
            monitor.request("GET", "/health")
            assert monitor.getresponse().status == 503


def test_it_keeps_to_a_brokers_limits_on_filters_and_messages_in_flight(tmp_path):
    meters = f"meter = {[f'meter/{number}' for number in range(30)]}"
    with Broker(tmp_path, "max_inflight_messages 3") as broker, Client(broker, "out") as client:
        link = Link(load_config(write_config(tmp_path, site=meters, broker=broker, link='protocol = "5"')))
        packets = []
        link._client.on_log = lambda _, __, ___, line: packets.append(line)
        link.subscribe({f"meter/{number}" for number in range(30)}, set())
        for number in range(200):
            link.publish(Outgoing("out", str(number)))
        link.start()
        client.wait("out", lambda payload: payload == b"199")
        link.stop()
    assert client.payloads("out") == [b"%d" % number for number in range(200)]
    in_flight = accumulate(line.startswith("Sending PUBLISH") - line.startswith("Received PUBACK") for line in packets)
    assert max(in_flight) <= 3
    assert max(line.count("(b'") for line in packets if line.startswith("Sending SUBSCRIBE")) == 8


def test_a_session_that_the_broker_has_forgotten_is_blamed_for_the_gap(tmp_path, broker):
    with Process(write_config(tmp_path, READINGS, broker=broker)) as daemon:
        with Client(broker, "feedercast/#") as client:
            client.wait(STATUS)
            for slot in range(3):
                exchange(client, slot)
        broker.restart()
        with Client(broker, "feedercast/#") as client:
            client.wait(STATUS)
            exchange(client, 9)
            status = client.wait_json(STATUS, from_origin(START + 9 * STEP))
        assert status["gaps"] == [{"from": iso(START + 3 * STEP), "to": iso(START + 9 * STEP), "cause": "session"}]
        assert "session expiry" in status["problems"]["lost"] and "`backfill`" in daemon.log


@pytest.mark.slow
def test_a_topic_that_floods_gives_up_its_place_in_the_brokers_queue(tmp_path):
    """The daemon is held still while the flood goes on, as by a slow disk."""
    bundle(site="oak").save(tmp_path / "oak.fcb")
    sites = 'meter = "meter"\n[[site]]\nid = "oak"\nmeter = "noisy"'
    with (
        Broker(tmp_path, "log_type subscribe") as broker,
        Client(broker, "feedercast/#") as client,
        Process(write_config(tmp_path, READINGS, sites, broker)) as daemon,
    ):
        client.wait(STATUS)

        def flood_is_seen():
            for _ in range(100):
                client.publish("noisy", reading(START), wait=False)
            return "feedercast-test 0 noisy" in (broker.folder / "log").read_text()

        eventually(flood_is_seen)
        client.publish("noisy", reading(START))
        exchange(client, 0)
        daemon.process.send_signal(signal.SIGSTOP)
        for slot in range(1, 46):
            for _ in range(60):
                client.publish("noisy", reading(START), wait=False)
            client.publish("meter", reading(START + slot * STEP))
        daemon.process.send_signal(signal.SIGCONT)
        status = client.wait_json(STATUS, from_origin(START + 45 * STEP))
        assert (status["counts"]["samples"], status["gaps"]) == (46, [])
        client.wait_json("feedercast/oak/status", lambda status: "flood" in status["problems"])
