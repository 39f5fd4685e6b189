"""Work out a site's transformer from the record for each forecast.

Its temperatures forget their past within hours, so the last days' readings give them anew. A restart, a late reading
and a changed description then need no care. Only the life that it has used is kept, day by day.
"""

import zlib
from dataclasses import replace

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.congestion.heat import HeatForecast, Transformer
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.record.journal import Journal
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Reals


def heat_from_record(
    site: SiteConfig, journal: Journal, bundle: Bundle, forecast: Forecast, dispatch: Reals | None
) -> HeatForecast:
    origin, step, description = forecast.origin, bundle.step, f"{zlib.crc32(repr(site.transformer).encode()):08x}"
    aged, since, counted_until = journal.ageing.total(description)
    # Days before this are counted for good, unless a change of their readings rewinds the journal.
    settled = min(origin - DAY, journal.closed_until or origin) // DAY * DAY
    first_reading = journal.first_reading() or origin
    uncounted = max(counted_until or 0, first_reading // DAY * DAY)
    start = bundle.slot_from(min(uncounted, settled) - DAY)

    times = np.arange(start, origin + len(forecast.load) * step, step)
    air, past = journal.weather.latest("temperature", times, bundle.reach), times[times < origin]
    if len(known := air[np.isfinite(air)]):  # The time before the record began was no hot day, if today is none.
        air[np.isnan(air) & (times < first_reading)] = known[0]
    loads, oil = np.full(len(past), np.nan), journal.top_oil.at(past) if site.top_oil else None
    read, values = journal.readings(start, origin, suspects=False)
    loads[(read - start) // step] = values

    transformer, done, counted = Transformer(bundle, site.transformer), 0, 0.0
    for end in (*range(uncounted, max(settled, uncounted) + 1, DAY), None):
        part = slice(done, done := len(past) if end is None else int(np.searchsorted(past, end)))
        transformer.observe(past[part], loads[part], air[part], None if oil is None else oil[part])
        hours, counted = transformer.now.aged_hours - counted, transformer.now.aged_hours
        aged += hours if end != uncounted else 0.0  # what comes before is only to warm up
        if end not in (uncounted, None):
            journal.ageing.add(end - DAY, hours, description)

    heat = transformer.forecast(forecast, air[len(past) :], site.confidence, dispatch)
    now = replace(heat.now, aged_hours=float(f"{aged:.7g}"), aged_since=since or uncounted)
    return replace(heat, now=now)


def warm_up_heat(bundle: Bundle, engine: str) -> None:
    """Call the kernels of heat once, for the reason that `forecasting/warm_up.py` gives."""
    forecast = Forecaster(bundle, engine).forecast(bundle.history_end or bundle.slot_start(365 * DAY), hours=1)
    Transformer(bundle, rating=1, cooling="distribution").forecast(forecast)
