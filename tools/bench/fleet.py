"""Time one daemon with many quarter-hour sites on Mosquitto: `python -m feedercast.tools.bench.fleet [SITES ...]`.

Each site has a bundle file of its own, and has run for three days. Then, as each slot begins, every meter sends the
mean of the slot before; the time runs until a subscriber holds every site's forecast that uses that reading.
With --baseline, another install's daemon does the same beside it.
"""

import argparse
import json
import math
import re
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np
import pandas as pd
import psutil

from feedercast.edge.bundle import Bundle, load_bundle
from feedercast.edge.bundle.container import pack, unpack
from feedercast.edge.config import BrokerConfig
from feedercast.edge.mqtt.client import new_client
from feedercast.edge.times import CLOCK_TOLERANCE, iso
from feedercast.kernels.codes import BUNDLE_MAGIC, DAY
from feedercast.tools.bench.baseline import add_baseline_flag, installs
from feedercast.tools.demo import victoria
from feedercast.tools.demo.broker import HOST, LocalBroker
from feedercast.tools.demo.children import Child, orderly_exit
from feedercast.tools.training.material.series import unix_seconds

STEP = 900
TRAINED_UNTIL = "2025-11-03T23:00"
WARM_DAYS = 3
SLOTS = 5  # from 23:15, so one is midnight, when the day's forecast is recorded too
SITES_PER_WEATHER_TOPIC = 50
TIMEOUT = 1800  # seconds
REST_SECONDS, IDLE_SECONDS = 1.0, 10.0  # how long it takes to see that a daemon is idle, and to measure that
TARGET_SECONDS = 10  # for the worst slot
CONFIG = """
[broker]
host = "{host}"
port = {port}
[defaults]
meter = {{ topic = "meters/{{id}}", kind = "mean" }}
import_limit = 6000
"""


def quarter_hours() -> pd.DataFrame:
    """Return Victoria's load, moved on by whole weeks to a year that the daemon believes, with made-up sun and wind."""
    table = victoria.victoria_table().rename(columns={"load (MW)": "load"})
    table = table.shift(freq=pd.Timedelta(weeks=574)).resample(f"{STEP}s").interpolate()
    days = np.arange(len(table)) * STEP / DAY
    return table.assign(radiation=np.maximum(-700 * np.cos(2 * np.pi * days), 0), wind=5 + 3 * np.sin(days)).round(2)


def write_fleet(folder: Path, bundle: Bundle, sites: int, port: int) -> Path:
    text = CONFIG.format(host=HOST, port=port)
    arrays = unpack(BUNDLE_MAGIC, bundle.data)
    for site in range(sites):
        about = json.dumps({**bundle.about, "site": str(site)}).encode()
        (folder / f"{site}.fcb").write_bytes(pack(BUNDLE_MAGIC, {**arrays, "about": about}, bundle.format_version))
        text += f'[[site]]\nid = "{site}"\nweather = "weather/{site // SITES_PER_WEATHER_TOPIC}"\n'
    (folder / "fleet.toml").write_text(text)
    return folder / "fleet.toml"


class FieldDevices:
    """This plays the meters, the weather service and the subscriber."""

    def __init__(self, table: pd.DataFrame, sites: int, port: int) -> None:
        self._table = table.set_axis(unix_seconds(table.index))
        self._sites = sites
        self._origin = b"none yet"
        self._served: set[str] = set()
        self._client = client = new_client(BrokerConfig())
        client.max_inflight_messages_set(0)  # the meters do not wait for each other
        client.on_message = lambda _, __, message: self._note(message.topic, message.payload)
        client.connect(HOST, port)
        client.subscribe("feedercast/+/forecast")
        client.loop_start()

    def send_weather(self, start: int) -> None:
        rows = self._table.loc[start : start + 4 * DAY : 4].drop(columns="load")
        payload = json.dumps({"time": rows.index.tolist(), **rows.to_dict("list")})
        for region in range(math.ceil(self._sites / SITES_PER_WEATHER_TOPIC)):
            self._client.publish(f"weather/{region}", payload, qos=1, retain=True)

    def send_readings(self, start: int, stop: int) -> None:
        self._origin, self._served = f'"origin":"{iso(stop)}"'.encode(), set()
        loads = self._table["load"]
        payload = json.dumps([{"time": slot + STEP, "value": loads[slot]} for slot in range(start, stop, STEP)])
        for site in range(self._sites):
            self._client.publish(f"meters/{site}", payload, qos=1)

    def all_served(self) -> bool:
        return len(self._served) == self._sites

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _note(self, topic: str, payload: bytes | bytearray) -> None:
        """Note a site's forecast by a search of its bytes. Parsing it all would take a core from the daemon."""
        age = re.search(rb'"reading_age_s":(\d+)', payload)
        if self._origin in payload and b'"fallback":"none"' in payload and age and int(age[1]) < STEP:
            self._served.add(topic)


class Trial(ExitStack):
    """A trial runs one install's daemon, with a broker of its own and a bundle that it has trained itself."""

    def __init__(self) -> None:
        super().__init__()
        self._seconds: list[float] = []
        self._processor: list[float] = []
        self._memory: list[float] = []

    def start(self, python: Path, table: pd.DataFrame, sites: int) -> Self:
        """Start the daemon, and return when every site has WARM_DAYS of readings."""
        folder = Path(self.enter_context(TemporaryDirectory(prefix="feedercast-")))
        broker = self.enter_context(LocalBroker(folder, "mosquitto"))
        bundle = trained_by(python, table, folder)
        config = write_fleet(folder, bundle, sites, broker.port)
        broker.wait()
        self._sites, self._field = sites, self.enter_context(closing(FieldDevices(table, sites, broker.port)))
        self._offset = np.memmap(folder / "clock", np.float64, "w+", shape=1)
        first = bundle.history_end or 0
        self._origin = first + WARM_DAYS * DAY
        self._offset[0] = self._origin - time.time()
        began = time.monotonic()
        command = [str(python), "-P", "-m", "feedercast.tools.bench.set_clock", str(folder / "clock")]
        self._daemon = daemon = self.enter_context(Child("daemon", [*command, "run", str(config)], folder))
        daemon.wait_until(lambda: "connected" in daemon.log, TIMEOUT)
        self._start_up, self._process = time.monotonic() - began, psutil.Process(daemon.process.pid)
        self._wait_until_idle()
        self._field.send_weather(self._origin - STEP)
        self._field.send_readings(first, self._origin)
        daemon.wait_until(self._field.all_served, TIMEOUT)
        self._wait_until_idle()
        return self

    def run_slot(self) -> None:
        """Time one slot. Processor time is counted until the daemon is idle, so that deferred work counts too."""
        self._origin += STEP
        # Move the clock in small steps, since the daemon would forecast at once after a jump.
        for now in np.arange(time.time() + self._offset[0], self._origin - 1, CLOCK_TOLERANCE / 2)[1:]:
            self._offset[0] = min(now, self._origin - 10 * REST_SECONDS) - time.time()
            time.sleep(REST_SECONDS / 2)
        began, used = time.monotonic(), self._processor_seconds()
        self._offset[0] = self._origin - time.time()
        self._field.send_readings(self._origin - STEP, self._origin)
        self._daemon.wait_until(self._field.all_served, TIMEOUT)
        self._seconds.append(time.monotonic() - began)
        self._wait_until_idle()
        self._processor.append(self._processor_seconds() - used)
        self._memory.append(self._process.memory_info().rss / 2**20)

    def figures(self) -> dict[str, float]:
        used = self._processor_seconds()
        time.sleep(IDLE_SECONDS)
        idle = (self._processor_seconds() - used) / IDLE_SECONDS
        return {
            "start s": self._start_up,
            "median slot s": float(np.median(self._seconds)),
            "worst slot s": max(self._seconds),
            "CPU ms a site": 1000 * float(np.median(self._processor)) / self._sites,
            "the same, worst slot": 1000 * max(self._processor) / self._sites,
            "% of a core between slots": 100 * idle,
            "MiB": max(self._memory),
            "MiB a site": max(self._memory) / self._sites,
        }

    def _processor_seconds(self) -> float:
        return float(sum(self._process.cpu_times()[:2]))

    def _wait_until_idle(self) -> None:
        """Wait until the daemon is idle. In service it has a quarter of an hour for its checkpoints."""
        while self._process.cpu_percent(REST_SECONDS) > 5:
            pass


def trained_by(python: Path, table: pd.DataFrame, folder: Path) -> Bundle:
    history, bundle = folder / "history.csv", folder / "trained.fcb"
    table.rename_axis("time").to_csv(history)
    site = ["--timezone", "Australia/Melbourne", "--country", "AU", "--subdivision", "VIC", "--unit", "MW"]
    command = [str(python), "-P", "-m", "feedercast", "train", str(history), "--out", str(bundle)]
    subprocess.run([*command, *site, "--until", TRAINED_UNTIL], check=True, stdout=subprocess.DEVNULL)
    return load_bundle(bundle)


def measure(pythons: dict[str, Path], sites: int, slots: int) -> pd.DataFrame:
    """Return a column for each install. They take their slots in turn, so that other work slows them alike."""
    table = quarter_hours()
    with ExitStack() as running:
        trials = {name: running.enter_context(Trial()).start(python, table, sites) for name, python in pythons.items()}
        for _ in range(slots):
            for trial in trials.values():
                trial.run_slot()
        return pd.DataFrame({name: trial.figures() for name, trial in trials.items()})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=int, nargs="*", default=[5000], help="the targets are for the largest count")
    parser.add_argument("--slots", type=int, default=SLOTS, help="more give a steadier median; at most 96")
    add_baseline_flag(parser)
    args = parser.parse_args()
    pythons = installs(args.baseline)
    for sites in sorted(args.sites):
        with orderly_exit():
            figures = measure(pythons, sites, args.slots).rename_axis(columns=f"{sites:,} sites")
        if args.baseline:
            figures["ratio"] = figures["now"] / figures["baseline"]
        print(figures.round(3), flush=True)
    is_met = figures["now"]["worst slot s"] <= TARGET_SECONDS
    print(f"worst slot s, now: at most {TARGET_SECONDS}: {'met' if is_met else 'MISSED'}")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
