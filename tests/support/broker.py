"""A real Mosquitto on loopback, and a client that listens to it.

with Broker(tmp_path) as broker, Client(broker, "feedercast/#") as client:
    client.publish("meters/elm", "412.7")
    forecast = client.wait_json("feedercast/elm/forecast", lambda payload: payload["fallback"] == "none")
"""

import getpass
import json
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import paho.mqtt.client as mqtt
import pytest

HOST = "127.0.0.1"
PATIENCE = 120  # seconds; only a failing test waits this long
MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin")

needs_mosquitto = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def eventually(check, patience=PATIENCE, pause=0.02):
    """Poll until `check()` gives something true, and return that."""
    deadline = time.monotonic() + patience
    while not (result := check()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


class Broker:
    """`settings` are further lines of mosquitto.conf, after the listener. It can be stopped and started again."""

    def __init__(self, folder, *settings, anonymous=True):
        if MOSQUITTO is None:
            pytest.skip("Mosquitto is not installed")
        self.host = HOST
        self.port = free_port()
        self.folder = Path(folder) / f"mosquitto-{self.port}"
        self.folder.mkdir(parents=True)
        self.process = None
        lines = [
            f"user {getpass.getuser()}",
            f"persistence_location {self.folder}/",
            "set_tcp_nodelay true",
            f"listener {self.port} {HOST}",
            f"allow_anonymous {str(anonymous).lower()}",
            *settings,
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([MOSQUITTO, "-c", self.folder / "mosquitto.conf"], stdout=log, stderr=log)
        eventually(self._listens)
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()
            self.process = None

    def restart(self):
        """Sessions and retained messages survive only with the setting "persistence true"."""
        self.stop()
        self.start()

    def _listens(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Client:
    """Keeps every message on `filters` in `messages`, and publishes. `prepare(paho_client)` may set up TLS."""

    def __init__(self, broker, *filters, prepare=None):
        self.messages = []
        self._changed = threading.Condition()
        self._filters = filters or ("nothing",)
        self._ready = threading.Event()
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe([(topic, 1) for topic in self._filters])
        self._client.on_subscribe = lambda *_: self._ready.set()
        self._client.on_disconnect = lambda *_: self._ready.clear()
        self._client.on_message = self._keep
        self._client.on_socket_open = lambda _, __, link: link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.reconnect_delay_set(0.1, 0.5)
        if prepare:
            prepare(self._client)
        self._client.connect(broker.host, broker.port)
        self._client.loop_start()
        assert self._ready.wait(PATIENCE)

    def publish(self, topic, payload, retain=False, wait=True):
        """Send bytes or text as they are, and anything else as JSON."""
        body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
        assert self._ready.wait(PATIENCE)
        sent = self._client.publish(topic, body, qos=1, retain=retain)
        if wait:
            sent.wait_for_publish(PATIENCE)

    def payloads(self, topic):
        with self._changed:
            return [message.payload for message in self.messages if message.topic == topic]

    def wait(self, topic, accept=lambda payload: True, patience=PATIENCE):
        """The first payload on `topic`, past or coming, that `accept` likes."""
        deadline = time.monotonic() + patience
        seen = 0
        with self._changed:
            while True:
                for message in self.messages[seen:]:
                    if message.topic == topic and accept(message.payload):
                        return message.payload
                seen = len(self.messages)
                arrived = self._changed.wait(deadline - time.monotonic())
                assert arrived and time.monotonic() < deadline, f"no fit on {topic}: {self.payloads(topic)[-1:]}"

    def wait_json(self, topic, accept=lambda payload: True, patience=PATIENCE):
        return json.loads(self.wait(topic, lambda payload: payload and accept(json.loads(payload)), patience))

    def forget(self):
        with self._changed:
            self.messages.clear()

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _keep(self, _client, _userdata, message):
        with self._changed:
            self.messages.append(message)
            self._changed.notify_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
