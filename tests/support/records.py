"""State directories with known contents, written through the daemon's own schema."""

import sqlite3
from contextlib import closing

import numpy as np

from feedercast.edge.record.database import schema
from feedercast.edge.record.database.upgrades import upgrade
from feedercast.edge.record.tables.forecasts import FORECAST_COLUMNS, KeptForecast
from feedercast.edge.record.tables.weather_runs import WeatherRun
from support.synthetic import synthetic_history

ZONE, STEP, DAY = "Europe/Berlin", 1800, 86400
SPREAD = np.array([-30, -20, -10, 0, 10, 20, 30.0])
START = 1_672_614_000  # 2023-01-02 00:00 in Berlin


def write_site(directory, site="elm", unit="kW", days=16, error=15.0, bank="hourly", limit=None):
    """`days` of readings. Each midnight forecast is too high by `error`, and each from the 10:00 gate by twice that.

    The last of these is for the day after the readings end.
    """
    table = synthetic_history(days=days + 1, timezone=ZONE)
    times, load = table.index.as_unit("s").asi8, table["load"].to_numpy()
    directory.mkdir(exist_ok=True)
    with closing(sqlite3.connect(directory / schema.FILE_NAME)) as database, database:
        upgrade(database)
        insert(database, "sites", site=site, unit=unit, step=STEP, timezone=ZONE, import_limit=limit)
        for time, value in zip(times[: 48 * days].tolist(), load, strict=False):
            insert(database, "readings", site=site, time=time, load=value)
        run = WeatherRun(START, STEP, {"temperature": table["temperature"].to_numpy()})
        names, array = run.packed()
        insert(database, "weather", site=site, known=0, settled=1, start=START, stop=run.stop, names=names, array=array)
        made = [("midnight", day, 0, error) for day in range(days)]
        made += [("gate", day, 14 * 3600, 2 * error) for day in range(1, days + 1)]
        for kind, day, lead, miss in made:
            slots, origin = slice(48 * day, 48 * day + 48), START + day * DAY - lead
            forecast = load[slots] + miss
            about = ("ab" * 32, "1.2.3", "none", (), {bank: 0.75, "other": 0.25})
            kept = KeptForecast(kind, origin, origin + 5, times[slots], forecast, forecast[:, None] + SPREAD, *about)
            insert(
                database, "forecasts", site=site, **dict(zip(FORECAST_COLUMNS.split(", "), kept.to_row(), strict=True))
            )
    return table.iloc[: 48 * days]


def insert(database, table, **row):
    database.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", list(row.values()))


def alter(directory, *statements):
    with closing(sqlite3.connect(directory / schema.FILE_NAME)) as database, database:
        for statement in statements:
            database.execute(statement)
