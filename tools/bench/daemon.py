"""Measure the real daemon's memory, and its time from the command to the first forecast at a subscriber."""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import BrokerConfig
from feedercast.edge.mqtt.client import new_client
from feedercast.tools.demo.broker import HOST, LocalBroker
from feedercast.tools.demo.children import start_daemon

STARTS = 7  # the fastest counts; all but the first are restarts
BARE_IMPORTS = [sys.executable, "-c", "import numpy, paho.mqtt.client"]


def write_config(folder: Path, bundle: Bundle, engine: str, port: int) -> Path:
    bundle.save(folder / f"{bundle.site}.fcb")
    text = f'engine = "{engine}"\n[broker]\nhost = "{HOST}"\nport = {port}\n'
    (folder / "sites.toml").write_text(f'{text}[[site]]\nid = "{bundle.site}"\nmeter = "meter"\n')
    return folder / "sites.toml"


def daemon_costs(bundle: Bundle, engine: str) -> dict[str, float]:
    """Start the daemon several times, and return its memory and its wall-clock time to start."""
    arrivals: list[float] = []
    starts, imports, memory = [], [], []
    with ExitStack() as running:
        folder = Path(running.enter_context(TemporaryDirectory()))
        broker = running.enter_context(LocalBroker(folder))
        config = write_config(folder, bundle, engine, broker.port)
        broker.wait()
        client = new_client(BrokerConfig())
        client.on_message = lambda *_: arrivals.append(time.monotonic())
        client.connect(HOST, broker.port)
        client.subscribe("feedercast/+/forecast")
        client.loop_start()
        running.callback(client.loop_stop)
        for _ in range(STARTS):
            began = time.monotonic()
            subprocess.run(BARE_IMPORTS, check=True, start_new_session=True)  # as the daemon is, for a fair share
            imports.append(time.monotonic() - began)
            arrivals.clear()
            began = time.monotonic()
            with start_daemon(config) as daemon:
                daemon.wait_until(lambda: bool(arrivals))
                starts.append(arrivals[-1] - began)
                memory.append(psutil.Process(daemon.process.pid).memory_info().rss)
    return {
        "daemon MiB": max(memory) / 2**20,
        "daemon start s": min(starts),
        "daemon start in imports": min(starts) / min(imports),
    }
