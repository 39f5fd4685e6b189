"""The demo's steps are the commands `train`, `run` and `replay`, as a user would give them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import date, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.padding import Padding
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.text import Text

from feedercast.edge.bundle import Bundle
from feedercast.edge.commissioning.starter import starter_config
from feedercast.edge.config import load_config
from feedercast.edge.errors import DataError
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.tools.demo.broker import HOST, LocalBroker
from feedercast.tools.demo.children import start_daemon
from feedercast.tools.evaluation.scores import actual_and_naive
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records import replay
from feedercast.tools.training.material.series import Series
from feedercast.tools.training.site import history_from, split_options
from feedercast.tools.training.train import train_on

REPLAY_DAYS = 14
FEWEST_DAYS = 10  # a week for the baseline, and something to replay
RATING_SHARE = 0.95  # the made-up transformer's rating, as a share of a usual day's peak


def tour(
    console: Console, files: Sequence[Path], options: dict[str, Any], folder: Path, broker_kind: str | None
) -> tuple[Bundle, Series, pd.DataFrame, dict[str, Any]]:
    """Return the bundle, the history, the daemon's midnight forecasts beside the load, and its last message."""
    site, reading = split_options(options)
    with ExitStack() as running:
        broker = running.enter_context(LocalBroker(folder, broker_kind))
        with step(console, "Read") as done:
            history = history_from(files, reading, site.events)
            load = history.series.to_table()["load"].dropna().tz_convert(site.timezone)
            first_day, last_day = replay_days(load, history.name)
            weather = ", ".join(history.series.weather) or "no weather"
            done.append(f"{Path(history.name).name}: {len(load):,} readings in {history.unit}, with {weather}")
        for note in history.notes if files[0].parent != folder else ():  # the demo's own file needs none
            console.print(Padding(Text(note, "dim"), (0, 0, 0, 9), expand=False))
        if find_spec("feedercast.firmware_bridge._engine") is None:
            console.print(
                "  The C engine is not built, so numba stands in. Its first run takes a few minutes.", style="dim"
            )
        with step(console, "Train") as done:
            bundle = train_on(history, site, first_day)
            Forecaster(bundle).forecast()  # numba compiles now, and not while the replay waits for the daemon
            bundle.save(bundle_file := folder / "demo.fcb")
            done.append(f"on all before {first_day}: a bundle of {len(bundle.data) / 1000:,.0f} kB")
        with step(console, "Start") as done:
            peaks = load[: str(first_day - timedelta(days=1))].abs().resample("D").max().dropna()
            config = write_config(bundle_file, bundle, broker.port, RATING_SHARE * peaks[-REPLAY_DAYS:].median())
            broker.wait()
            daemon = running.enter_context(start_daemon(config))
            daemon.wait_until(lambda: "connected" in daemon.log)
            done.append(f"{broker.kind} on {HOST}:{broker.port}, and the daemon")
        with step(console, "Replay", spinner=False) as done:
            forecasts = replay_with_bar(console, files, config, reading, last_day - timedelta(days=1))
            done.append(f"{(last_day - first_day).days} days through MQTT, learning from each reading")
    return bundle, history.series, table_of(forecasts, load), forecasts[-1]


@contextmanager
def step(console: Console, verb: str, spinner: bool = True) -> Iterator[Text]:
    """Time one step of the demo. What the caller appends to the yielded text is printed when the step is done."""
    done, start = Text(), time.monotonic()
    with console.status(verb) if spinner else nullcontext():
        yield done
    console.print(
        Text.assemble(("✓ ", "green"), (f"{verb:<7}", "bold"), done, (f"  {time.monotonic() - start:.1f} s", "dim"))
    )


def replay_days(load: "pd.Series[float]", name: str) -> tuple[date, date]:
    """Return the first day to replay, and the day after the last: the latest whole one, which the daemon never sees."""
    counts = load.groupby(pd.DatetimeIndex(load.index).date).size()
    days = list(counts.index[counts >= 0.9 * counts.median()])
    if len(days) < FEWEST_DAYS:
        raise DataError(f"{name}: the demo needs {FEWEST_DAYS} days of load, and this has {len(days)}: give more")
    return days[-1 - min(REPLAY_DAYS, len(days) // 4)], days[-1]


def write_config(bundle_file: Path, bundle: Bundle, port: int, rating: float) -> Path:
    config = bundle_file.with_suffix(".toml")
    text = starter_config({bundle_file: bundle}, config.parent, host=HOST, port=port, meter="meters/{id}", weather=None)
    text += transformer_entry(rating)
    config.write_text(f'## For replay: time follows the readings.\nclock = "readings"\n\n{text}', encoding="utf-8")
    return config


def transformer_entry(rating: float) -> str:
    return f'transformer = {{ rating = {float(f"{rating:.2g}") or 1.0}, cooling = "distribution" }}\n'


def replay_with_bar(
    console: Console, files: Sequence[Path], config: Path, reading: ReadOptions, last_day: date
) -> list[dict[str, Any]]:
    forecasts = []
    columns = (TextColumn("  [bold]Replay[/]"), BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def advance(progress: replay.Progress) -> None:
            forecasts.append(progress.forecast)
            day = progress.forecast["origin"][:10]
            bar.update(task, completed=progress.done, total=progress.total, description=day)

        replay.replay(files, load_config(config), last_day=last_day, options=reading, on_progress=advance)
    return forecasts


def table_of(forecasts: list[dict[str, Any]], load: "pd.Series[float]") -> pd.DataFrame:
    table = pd.concat(
        pd.DataFrame({"origin": each["origin"], "time": each["times"], "forecast": each["load"], **each["quantiles"]})
        for each in forecasts
    )
    times = pd.DatetimeIndex(table["time"])
    return table.assign(time=times, **actual_and_naive(load.tz_convert("UTC"), times)).reset_index(drop=True)
