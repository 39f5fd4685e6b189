"""Messages of sites with known figures, and `status --serve`."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.stats import norm

from feedercast.edge.amounts import Amount
from feedercast.edge.congestion.judge import Grounds, Terms, judge
from feedercast.edge.congestion.limits import LimitSchedule
from feedercast.edge.congestion.room import rooms
from feedercast.edge.forecasting.distribution import Distribution
from feedercast.edge.forecasting.forecast import LEVELS
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.messages.forecast import ForecastMessage
from feedercast.edge.messages.status import RunningStatus
from support.broker import PATIENCE
from support.daemon import STEP, bundle


@cache
def healthy_forecast(slots):
    forecast = Forecaster(bundle(days_ahead=7)).forecast(hours=slots / 2)
    return replace(forecast, fallback="none", unknown_weather=0 * forecast.unknown_weather)


def forecast(now, load=None, spread=5, side="import", limit=None, **more):
    """The load is 100 but for 200 in slot 10, and `spread` is its standard deviation."""
    load = np.array(load or [200 if slot == 10 else 100 for slot in range(100)], float)
    distribution = Distribution.from_quantiles(np.add.outer(load, spread * norm.ppf(LEVELS)), STEP)
    origin = now // STEP * STEP
    made = replace(
        healthy_forecast(len(load)), origin=origin, load=load, distribution=distribution, last_reading=origin - STEP
    )
    limits = LimitSchedule({} if limit is None else {side: Amount(limit)}, ())
    verdict = judge(bundle(), made, Terms(limits, 0.9, None), Grounds((), None), now)
    room = rooms(made.distribution, limits.by_slot(bundle(), made.times), None, 0.9)
    message = ForecastMessage(made, verdict, "", now - 600, room, None, (), False)
    return json.loads(message.encode()) | more


def status(now, daemon="north", **problems):
    state = "failed" if "start" in problems else "degraded" if problems else "ok"
    about = ("elm", state, problems, daemon, "0", "wall", True, "c", "", "auto", (), None, "none", (), (), False)
    return RunningStatus(*about, now // STEP * STEP - STEP, now - 600, "ok", (), {}).to_json()


def messages(site, **by_leaf):
    """Topics and payloads."""
    texts = {leaf: json.dumps(message).replace('"elm"', json.dumps(site)) for leaf, message in by_leaf.items()}
    return [(f"feedercast/{site}/{leaf}", text) for leaf, text in texts.items()]


def write_list(folder, sites, broker=None):
    address = f'[broker]\nhost = "{broker.host}"\nport = {broker.port}\n' if broker else ""
    (path := folder / "grid.toml").write_text(address + "".join(f"[[site]]\nid = '{site}'\n" for site in sites))
    return path


@contextmanager
def served(config):
    """The process, with the page's `address`."""
    command = [sys.executable, "-m", "feedercast", "status", str(config), "--serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            server.address = re.search(r"http://\S+", server.stdout.readline())[0]
            yield server
        finally:
            server.terminate()
        assert "Traceback" not in server.communicate(timeout=PATIENCE)[1] and server.returncode == 0
