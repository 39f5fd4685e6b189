"""A trained site, and two ways to run the daemon on it: as a real process, or in the test's hands with a set clock."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from functools import cache

import numpy as np
import pandas as pd

import feedercast
from feedercast.edge.config import load_config
from feedercast.edge.daemon.loop import Daemon
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.mqtt.inbox import Incoming
from feedercast.edge.mqtt.link import Link
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.broker import PATIENCE, eventually
from support.synthetic import synthetic_history

ZONE = "Europe/Berlin"
STEP, HOUR, DAY = 1800, 3600, 86400
START = 1_742_770_800  # 2025-03-24 00:00 in Berlin, where the bundle's history ends; the clocks change six days on
FORECAST, STATUS, TOMORROW = (f"feedercast/elm/{leaf}" for leaf in ("forecast", "status", "tomorrow"))
PLAIN = 'meter = "meter"\nweather = "weather"'


@cache
def history():
    """Indexed by Unix seconds."""
    table = synthetic_history(days=560, start="2025-01-06", timezone=ZONE)
    return table.set_axis(table.index.as_unit("s").asi8)


def frame(start, stop):
    """Part of the history, as a user's table."""
    table = history().loc[start : stop - 1]
    return table.set_axis(pd.to_datetime(table.index, unit="s", utc=True))


@cache
def bundle(site="elm", until="2025-03-24", step=30, unit="kW", **options):
    table = synthetic_history(days=560, step_minutes=step, start="2025-01-06", timezone=ZONE)
    return feedercast.train(table, timezone=ZONE, unit=unit, until=until, site=site, **options)


def write_config(folder, top="", site=PLAIN, broker=None, link=""):
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "elm.fcb").exists():
        bundle().save(folder / "elm.fcb")
    address = f'host = "{broker.host}"\nport = {broker.port}' if broker else ""
    path = folder / "site.toml"
    path.write_text(f'name = "test"\n{top}\n[broker]\n{address}\n{link}\n[[site]]\nbundle = "elm.fcb"\n{site}\n')
    return path


def reading(time, value=None):
    """The meter's message for a slot, by default with its true load."""
    return {"time": int(time), "value": history().load[time] if value is None else value}


def weather(start, hours=78, error=0.0):
    rows = history().loc[start : start + hours * HOUR - 1]
    columns = {name: rows[name].tolist() for name in ("radiation", "wind")}
    return {"time": rows.index.tolist(), "temperature": (rows.temperature + error).tolist(), **columns}


def encoded(payload):
    return (
        payload
        if isinstance(payload, bytes)
        else (payload if isinstance(payload, str) else json.dumps(payload)).encode()
    )


def expected(origin, loads=None, learn=lambda time: True, model=None):
    """The forecast of an engine that has had the true weather, and `loads` by slot, in order and without a daemon."""
    forecaster = Forecaster(model or bundle())
    for time in range(forecaster.next_time, origin, STEP):
        ahead = history().loc[time : time + 60 * HOUR].drop(columns="load")
        forecaster.set_weather(ahead.index.to_numpy(), **{name: ahead[name].to_numpy() for name in ahead})
        forecaster.observe(time, (loads or {}).get(time, history().load[time]), learn=learn(time))
    return forecaster.forecast(origin).load


def agree(ours, theirs):
    return np.abs(np.asarray(ours) - np.asarray(theirs)).max() <= 1e-6 * history().load.mean()


class Process:
    """`feedercast run`, with its log in a pipe's place. `before` are words in front of the command."""

    def __init__(self, config, *flags, before=(), env=None):
        self._command = [*before, sys.executable, "-m", "feedercast", "run", str(config), *flags]
        self._env = env
        self._log = config.with_name(f"daemon-{id(self)}.log")
        self.start()

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stderr=log, env=self._env)

    @property
    def log(self):
        return self._log.read_text()

    def wait_log(self, text):
        eventually(lambda: text in self.log or self.process.poll() is not None)
        assert text in self.log, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        print(self.log)
        assert "Traceback" not in self.log and "unexpected" not in self.log


class Tap(Link):
    """Keeps what the daemon would publish."""

    ready = True

    def publish(self, message):
        self.published.append(message)


class Bench:
    """The daemon's own rounds and store, without a network. `now` is its wall clock."""

    def __init__(self, folder, top="", site=PLAIN, now=START, model=None):
        self.path, self.part = write_config(folder, top, site), None
        if model:
            model.save(folder / "elm.fcb")
        self.now = now if "readings" not in top else START + 600 * DAY
        self.published = []
        self.daemon = None
        self.restart()

    def kill(self):
        if self.daemon:
            self.daemon.store.close()
        self.daemon = None

    def restart(self, resumed=True, connected=True):
        """`resumed`: the broker has kept the session."""
        self.kill()
        self.daemon = Daemon(load_config(self.path), self.part, now=lambda: self.now)
        self.config = self.daemon.config
        self.daemon.link = Tap(self.config)
        self.daemon.link.published = self.published
        if connected:
            self.connect(resumed=resumed)

    def connect(self, backlog=(), resumed=True):
        """Each message of the backlog is a topic, a payload, and whether it is retained."""
        held = (Incoming(topic, encoded(payload), self.now, retained, True) for topic, payload, retained in backlog)
        self.daemon.round([Incoming.connected(self.now, resumed=resumed), *held])

    def leap(self, seconds):
        """The clock is set, where `wait` lets time pass."""
        self.daemon.clock.last_read = self.now
        self.now += seconds
        self.daemon.watch_clock()
        self.wait(0)

    def send(self, topic, *payloads, **marks):
        self.daemon.round([Incoming(topic, encoded(payload), self.now, **marks) for payload in payloads])

    def wait(self, seconds=5):
        self.now += seconds
        self.daemon.round([])

    def live(self, start, stop, change=lambda time, load: load):
        """Each slot's mean arrives as the slot ends, with the weather daily. `change` may give None for silence."""
        for time in range(start, stop, STEP):
            self.now = time + 10
            if (time - start) % DAY == 0:
                self.send("weather", weather(time, hours=90))
            self.now = time + STEP
            if (load := change(time, history().load[time])) is not None:
                self.send("meter", reading(time, load))
        self.wait()

    def sql(self, statement):
        with closing(sqlite3.connect(self.config.state / "record.sqlite")) as database, database:
            return database.execute(statement).fetchall()

    def break_disk(self):
        """Until `mend_store` or a restart, SQLite refuses each write."""
        self.daemon.store.database.execute("PRAGMA query_only = ON")

    def gaps(self, site="elm"):
        """The cause for each slot that the status lists."""
        listed = self.last(f"feedercast/{site}/status")["gaps"]
        spans = ([int(datetime.fromisoformat(gap[end]).timestamp()) for end in ("from", "to")] for gap in listed)
        return {time: gap["cause"] for gap, span in zip(listed, spans, strict=True) for time in range(*span, STEP)}

    def command(self, **command):
        self.send("feedercast/elm/command", command)
        self.wait()
        return self.last("feedercast/elm/reply")

    def all(self, topic):
        return [json.loads(message.payload) for message in self.published if message.topic == topic]

    def last(self, topic):
        return json.loads(next(message.payload for message in reversed(self.published) if message.topic == topic))

    @property
    def forecast(self):
        return self.last(FORECAST)

    @property
    def status(self):
        return self.last(STATUS)

    def readings(self, site="elm"):
        with Record(self.config.state) as record:
            kept = record.history(site)
        return {time: load for time, load in zip(kept.times.tolist(), kept.load.tolist(), strict=True) if load == load}


def from_origin(origin):
    return lambda payload: payload["origin"] == iso(origin)
