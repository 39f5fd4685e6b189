"""Build a small fleet for the live page. Its sites are the demo's one load at other sizes, and from earlier weeks."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from rich.console import Console

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import load_config
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.demo.broker import HOST, LocalBroker
from feedercast.tools.demo.children import Child, start_command, start_daemon
from feedercast.tools.demo.tour import step, transformer_entry
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.replay import replay
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.train import train

GATE_HOUR = 10  # the replay ends there, as an operator's day begins
REPLAY_DAYS = 9  # the running error has its baseline after a week
TRAINING_DAYS = 120


class Role(NamedTuple):
    size: float  # times the demo's load
    weeks_back: int
    limit: float  # times the top of its forecast
    dead_hours: int = 0  # for which its meter has read 0 at the end
    has_transformer: bool = False  # the limit is then its rating


ROLES = {
    "ash": Role(0.06, 1, 1.2),
    "birch": Role(0.02, 2, 1.5, dead_hours=3),
    "elm": Role(0.1, 0, 0.98),
    "oak": Role(0.04, 3, 0.92, has_transformer=True),
}


@contextmanager
def live_page(
    console: Console, model: Bundle, series: Series, folder: Path, broker_kind: str | None, port: int
) -> Iterator[tuple[str, Child]]:
    """Yield the page's address and its server. `model` lends its place, calendar and unit. Port 0 is a free one."""
    folder.mkdir()
    measured = series.times[np.isfinite(series.load)]
    end = model.slot_from(model.day_start(model.local_day(int(measured[-1])) - 2, GATE_HOUR * HOUR))
    days = int(end - measured[0]) // DAY
    start = model.day_start(model.local_day(end) - min(REPLAY_DAYS, days // 3))
    with ExitStack() as running:
        broker = running.enter_context(LocalBroker(folder, broker_kind))
        with step(console, "Fleet") as done:
            text = f'name = "demo"\nclock = "readings"\n\n[broker]\nhost = "{HOST}"\nport = {broker.port}\n'
            tables = {site: _history(series, role, end, (days - 2 * REPLAY_DAYS) // 7) for site, role in ROLES.items()}
            for site, table in tables.items():
                bundle = _trained(model, site, table, start)
                bundle.save(folder / f"{site}.fcb")
                text += _entry(bundle, table, end)
            (config := folder / "fleet.toml").write_text(text)
            broker.wait()
            daemon = running.enter_context(start_daemon(config))
            daemon.wait_until(lambda: "connected" in daemon.log)
            for site, table in tables.items():
                replay(table, load_config(config), site, options=ReadOptions(unit=model.unit))
            serve = ("status", str(config), "--serve", "--port", str(port))
            page = running.enter_context(start_command("page", folder, *serve))
            page.wait_until(lambda: "connected" in page.log)
            done.append(f"{len(ROLES)} sites made from that load, replayed up to a morning's gate")
        yield re.findall(r"http://\S+", page.log)[0], page


def _history(series: Series, role: Role, end: int, spare_weeks: int) -> pd.DataFrame:
    """Return the load up to `end`, and the weather beyond it."""
    shift = 7 * DAY * max(min(role.weeks_back, spare_weeks), 0)
    part = series.between(end - shift - TRAINING_DAYS * DAY, end - shift + 3 * DAY)
    table, times = part.to_table().shift(freq=pd.Timedelta(seconds=shift)), part.times + shift
    load = np.where(times < end - role.dead_hours * HOUR, role.size * part.load, 0.0)
    return table.assign(load=np.where(times < end, load, np.nan))


def _trained(model: Bundle, site: str, table: pd.DataFrame, until: int) -> Bundle:
    like_model = {key: model.about[key] for key in ("timezone", "unit", "country", "subdivision")}
    place = {"latitude": model.latitude, "longitude": model.longitude}
    return train(table, until=pd.Timestamp(until, unit="s", tz="UTC"), site=site, **like_model, **place)


def _entry(bundle: Bundle, table: pd.DataFrame, end: int) -> str:
    forecaster = Forecaster(bundle)
    feed(forecaster, Series.from_table(table, bundle.step), end)
    load = forecaster.forecast(end).load
    side = "import" if load.max() >= -load.min() else "export"
    limit = float(f"{ROLES[bundle.site].limit * np.abs(load).max():.3g}")
    topics = 'meter = "meters/{id}"\nweather = "weather/{id}"'
    own = transformer_entry(limit) if ROLES[bundle.site].has_transformer else f"{side}_limit = {limit}\n"
    return f'\n[[site]]\nid = "{bundle.site}"\n{topics}\ngate = "{GATE_HOUR}:00"\n{own}'
