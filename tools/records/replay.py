"""Publish a history to the broker, as the site's meter and its other senders would have.

A broker drops what a slow client leaves waiting, so the replay keeps in step with the daemon: it sends up to the next
midnight or gate, and goes on once the forecast from there is out.
"""

import json
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.daemon.model.bundles import configured_bundle
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.messages.codec import encoded
from feedercast.edge.payloads import MeterDecoder, PayloadError, SpanSpec
from feedercast.edge.payloads.meter import GAP
from feedercast.edge.record.tables.weather import furthest_ahead
from feedercast.edge.record.tables.weather_runs import WeatherRun
from feedercast.edge.slots import Spans
from feedercast.edge.spans import clipped, flattened
from feedercast.edge.times import EPOCH, FAR, iso
from feedercast.kernels.codes import DAY, WEATHER_NAMES
from feedercast.tools.reading.options import ReadOptions
from feedercast.tools.records.replay_client import Message, ReplayClient
from feedercast.tools.records.site_history import Data, SiteHistory, site_history


@dataclass(frozen=True)
class Progress:
    done: int  # slots
    total: int
    forecast: dict[str, Any]  # the daemon's latest, as it published it


def replay(
    data: Data,
    config: Config,
    site: str | None = None,
    *,
    first_day: date | None = None,
    last_day: date | None = None,
    options: ReadOptions | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    patience: float = 60.0,
) -> Progress:
    """Replay whole local days; by default all that follows the bundle's history.

    `on_progress` is called at each midnight and gate. `patience` is the seconds to wait for broker and daemon at each.
    """
    if config.clock != "readings":
        raise ConfigError(f'{config.path} is a live config: replay needs one of its own, with clock = "readings"')
    settings = config.site(site)
    bundle = configured_bundle(settings)
    _check_topics(config, settings, bundle)
    history = site_history(data, settings, bundle, options)
    stops = _stops(history, bundle, settings.gate, first_day, last_day)
    total = (stops[-1] - stops[0]) // bundle.step
    with closing(ReplayClient(config, settings.id, patience)) as daemon:
        daemon.wait_for_daemon()
        for start, stop in pairwise(stops):
            if not daemon.has_passed(stop):
                messages = _messages(history, settings, bundle, start, stop, not daemon.has_sent)
                daemon.send_until(stop, messages)
            progress = Progress((stop - stops[0]) // bundle.step, total, daemon.forecast)
            on_progress(progress)
    return progress


def _check_topics(config: Config, site: SiteConfig, bundle: Bundle) -> None:
    """Check that the config reads feedercast's plain layouts, in which the replay sends its messages."""
    moment = 1_700_000_000
    try:
        (meter,) = site.meters
        (sample,) = MeterDecoder(meter, bundle.unit).decode(meter.topic, _reading(moment, 1.0), 0.0)
        plain = sample[:2] == (moment, 1.0) and meter.kind == "power" and not any(each.preset for each in site.weather)
    except (ValueError, PayloadError):
        plain = False
    plain = plain and all(replace(spec, timezone=None) == SpanSpec(spec.name, spec.topic) for spec in site.spans)
    if not plain or {"+", "#"} & set("".join(site.filters)):
        raise ConfigError(
            f'{config.path}: site {site.id}: replay needs plain topics, such as meter = "replay/{site.id}"'
        )


def _stops(history: SiteHistory, bundle: Bundle, gate: int | None, first: date | None, last: date | None) -> list[int]:
    """Return the slots at which the replay starts, waits and ends."""
    step = bundle.step

    def slot_from(day: int, seconds: int = 0) -> int:
        return bundle.slot_from(bundle.day_start(day, seconds))

    held = history.times[np.isfinite(history.load)]
    start = max(int(held[0]), slot_from((first - EPOCH).days) if first else bundle.history_end or 0)
    stop = min(int(held[-1]) + step, slot_from((last - EPOCH).days + 1) if last else FAR)
    if start >= stop:
        after = "in those days" if first or last else f"after the bundle's history, which ends at {iso(start)}"
        raise DataError(f"the data, {iso(held[0])} to {iso(held[-1])}, has no reading {after}")
    days = range(bundle.local_day(start), bundle.local_day(stop) + 1)
    origins = {slot_from(day, seconds) for day in days for seconds in (0, gate or 0)}
    return [start, *sorted(origin for origin in origins if start < origin < stop), stop]


def _messages(
    history: SiteHistory, site: SiteConfig, bundle: Bundle, start: int, stop: int, is_first: bool
) -> list[Message]:
    """List a span's messages. They end with the reading at `stop`, so only a first span needs that at `start`."""
    archive, step, furthest = history.archive, bundle.step, furthest_ahead(bundle.reach)
    inputs = history.weather.columns | history.known
    own = WeatherRun(history.weather.start, step, archive.withheld_from(inputs, history.times) if archive else inputs)
    messages = _inputs(site, start, own.between(start, start + furthest))
    if archive:  # also what the daemon has had, since a replay that starts again has sent older runs over it
        messages += _inputs(site, start, archive.as_of(start, furthest))
    runs = {run.start: (issued, run) for issued, run in archive.runs(start, stop, furthest)} if archive else {}
    load = np.append(history.measured if site.dispatch else history.load, math.nan)
    if site.dispatch and history.dispatch:
        messages += _spans(site.dispatch[0], clipped(history.dispatch, start, stop + DAY))
    for slot in range(start, stop + step, step):
        if is_first or slot > start:
            messages.append((site.meters[0].topic, _reading(slot, float(load[(slot - history.times[0]) // step]))))
        if slot in runs:
            messages += _inputs(site, *runs[slot])
    return messages


def _inputs(site: SiteConfig, issued: int, run: WeatherRun) -> list[Message]:
    messages: list[Message] = []
    if site.weather and (weather := run.only(*WEATHER_NAMES).columns):
        columns = {name: [_or_null(value) for value in column.tolist()] for name, column in weather.items()}
        messages.append((site.weather[0].topic, encoded({"issued": issued, "time": run.times.tolist(), **columns})))
    for name, spec in {spec.name: spec for spec in site.known[::-1] if spec.name in run.columns}.items():
        times = run.times.astype(float)
        messages += _spans(spec, flattened((times, times + run.step, run.columns[name])))
    return messages


def _spans(spec: SpanSpec, spans: Spans) -> list[Message]:
    rows = [[int(start), int(stop), value] for start, stop, value in np.column_stack(spans).tolist()]
    return [(spec.topic, json.dumps(rows).encode())] if rows else []


def _reading(slot: int, load: float) -> bytes:
    return encoded({"time": iso(slot), "value": GAP if math.isnan(load) else load})


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value
