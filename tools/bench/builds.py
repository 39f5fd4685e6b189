"""Compare the builds on the development sites: C with numba, compact with full, and the Cortex-M4."""

from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import gmean

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY, HOUR
from feedercast.kernels.layout import Reals
from feedercast.tools.evaluation.backtesting import AT_MIDNIGHT, schedule
from feedercast.tools.firmware.compact import compact, kib_needed
from feedercast.tools.firmware.tape import Tape
from feedercast.tools.firmware.targets import build_hosted, play, play_on_cortex_m4
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.methods import METHODS
from feedercast.tools.training.train import train
from feedercast.tools.trials.sites import TrialSite

FIRST_DAYS = 42  # the papers' methods need some weeks to fit; the rest of the record is replayed
CORTEX_DAYS = 14
SMALL_KIB = 96


def forecasts_of(forecaster: Forecaster, tape: Tape) -> Reals:
    """Play a tape in Python, and return a row for each slot with the load and its quantiles."""
    rows = []
    for origin, end in tape.spans:
        feed(forecaster, tape.series, origin)
        forecast = forecaster.forecast(origin, (end - origin) / HOUR)
        rows.append(np.column_stack([forecast.load, forecast.quantiles]))
    return np.concatenate(rows)


def series_after(bundle: Bundle, table: pd.DataFrame) -> Series:
    return Series.from_table(table, bundle.step).between(bundle.history_end or 0, np.inf)


def disagreement(bundle: Bundle, table: pd.DataFrame) -> float:
    """Return the largest gap between the engines, in mean loads, over 48-hour forecasts every 13 hours."""
    tape = Tape.every(series_after(bundle, table), 13 * HOUR, 2 * DAY)
    c, numba = (forecasts_of(Forecaster(bundle, engine), tape) for engine in ("c", "numba"))
    return float(np.abs(c - numba).max() / table["load"].abs().mean())


def parity(sites: list[TrialSite]) -> pd.DataFrame:
    """the largest gap between C and numba, in mean loads"""

    def gap(site: TrialSite, method: str) -> float:
        until = site.table["load"].dropna().index[0] + pd.Timedelta(days=FIRST_DAYS)
        return disagreement(train(site.table, until=until, method=method, **site.options), site.table)

    return pd.DataFrame({method: {site.name: gap(site, method) for site in sites} for method in METHODS})


def compact_error(sites: list[TrialSite], budget_kib: int | None = None) -> pd.DataFrame:
    """the compact profile's MAE over the test period, as a multiple of the full one's, by the forecasts' origins"""
    rows = {}
    with TemporaryDirectory() as folder:
        replay = build_hosted(Path(folder), ["-DFC_FLOAT32"])
        for site in sites:
            bundle = site.plain.bundle
            image = compact(bundle, budget_kib)
            start, end = (int(time.timestamp()) for time in site.plain.table["time"].iloc[[0, -1]])
            series = series_after(bundle, site.table).between(0, end + 2 * DAY)
            days = [(origin, last) for origin, _, last in schedule(bundle, start, end, AT_MIDNIGHT)]
            any_hour = [(origin, origin + 2 * DAY) for origin in range(start, end - 2 * DAY, 13 * HOUR)]
            row = {"KiB": float(kib_needed(image))}
            for name, tape in (("midnight, a day", Tape(series, days)), ("any hour, 48 h", Tape(series, any_hour))):
                small = play([replay], image, tape, Path(folder)).table
                full = forecasts_of(Forecaster(bundle), tape)[:, 0]
                row[name] = (small["forecast"] - small["actual"]).abs().mean() / (full - small["actual"]).abs().mean()
            rows[site.name] = row
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = gmean(table, nan_policy="omit")
    return table


def small_error(sites: list[TrialSite]) -> pd.DataFrame:
    """the same with --ram 96, on the large and rough sites; the large half-hour ones are tested for a year"""
    return pd.concat({f"{step} min": compact_error(with_step(sites, step), SMALL_KIB) for step in (15, 30)})


def cortex_m4(sites: list[TrialSite]) -> pd.DataFrame:
    """bytes and instructions on the quarter-hour site with most weather, over two weeks with a forecast every hour"""
    site, rows = max(with_step(sites, 15), key=lambda site: site.table.shape[1]), {}
    series = series_after(site.plain.bundle, site.table)
    tape = Tape.every(series.between(0, series.times[0] + CORTEX_DAYS * DAY), HOUR)
    for flags, budget_kib in (("--compact", None), (f"--ram {SMALL_KIB}", SMALL_KIB)):
        with TemporaryDirectory() as folder:
            rows[flags] = asdict(play_on_cortex_m4(compact(site.plain.bundle, budget_kib), tape, Path(folder))[1])
    return pd.DataFrame(rows)


def with_step(sites: list[TrialSite], minutes: int) -> list[TrialSite]:
    return [site for site in sites if site.step == 60 * minutes]
