"""Kill the daemon and restart the broker in mid-stream. `make soak` runs the year; the suite runs a week."""

import os
import random
import time

import numpy as np
import pytest

from feedercast.edge.record.reader import Record
from support.broker import Broker, Client
from support.daemon import DAY, FORECAST, START, STATUS, STEP, Process, from_origin, history, weather, write_config

DAYS, KILLS, RESTARTS = (365, 200, 20) if os.environ.get("SOAK") else (7, 4, 1)
CLOCK = 'clock = "readings"'
# Energy, because a reading that is lost or counted twice changes its slot's sum.
SITE = 'meter = { topic = "meter", kind = "energy", unit = "kWh" }\nweather = "weather"\ngate = "10:00"'


def messages_of(day):
    """Two readings a slot, and two weather forecasts that disagree."""
    for start in range(START + day * DAY, START + (day + 1) * DAY, STEP):
        if (start - START) % (DAY // 2) == 0:
            yield "weather", weather(start, error=random.Random(start).gauss(0, 2))
        for half, share in ((1, 0.2), (2, 0.3)):
            yield "meter", {"time": start + half * STEP // 2, "value": share * history().load[start]}


@pytest.mark.slow
def test_kills_and_restarts_lose_nothing_and_count_nothing_twice(tmp_path, bench):
    chance = random.Random(1)
    kills, restarts = chance.sample(range(DAYS), KILLS), chance.sample(range(DAYS), RESTARTS)
    unbroken = bench(top=CLOCK, site=SITE)
    with (
        Broker(tmp_path, "persistence true") as broker,
        Client(broker, FORECAST, STATUS) as client,
        Process(write_config(tmp_path, CLOCK, SITE, broker)) as daemon,
    ):
        client.wait(STATUS)
        for day in range(DAYS):
            client.forget()
            unbroken.published.clear()
            messages = list(messages_of(day))
            kill_at, restart_at = chance.randrange(len(messages)), chance.randrange(len(messages))
            for index, (topic, payload) in enumerate(messages):
                client.publish(topic, payload)  # once only: from here on it is the broker's and the daemon's to keep
                if day in kills and index == kill_at:
                    time.sleep(chance.uniform(0, 0.05))
                    daemon.kill()
                    daemon.start()
                if day in restarts and index == restart_at:
                    broker.restart()
            for topic, payload in messages:
                unbroken.send(topic, payload)
            last = client.wait_json(FORECAST, from_origin(START + (day + 1) * DAY))
            assert last == unbroken.forecast, f"day {day}"
    with Record(tmp_path / "site-state") as record, Record(unbroken.config.state) as reference:
        assert np.allclose(record.history("elm").load, history().load.loc[START : START + DAYS * DAY - 1], rtol=1e-12)
        rows = [[forecast.to_row() for forecast in each.forecasts("elm")] for each in (record, reference)]
    assert rows[0] == rows[1] and len(rows[0]) >= 2 * DAYS
    print(f"{DAYS} days, {KILLS} kills, {RESTARTS} broker restarts: all {len(rows[0])} kept forecasts are the same")
