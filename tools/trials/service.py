"""These trials imitate service: any origin, late readings, poor or no weather, little history, and warnings."""

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.evaluation.backtesting import walk
from feedercast.tools.evaluation.scoreboard import bank_scores, count_warnings
from feedercast.tools.evaluation.scores import score
from feedercast.tools.training.material.series import Series, feed
from feedercast.tools.training.train import train
from feedercast.tools.trials.sites import TrialSite, skill

# Day-ahead forecast errors, as standard deviations: in °C, m/s and %, and for radiation as a share.
WEATHER_ERRORS = {"temperature": 1.5, "wind": 1.5, "humidity": 10.0, "radiation": 0.3}
WEATHER_ERROR_HOURS = 12


def banks(site: TrialSite) -> dict[str, float]:
    """The MAE from midnight of the mix and of each bank alone."""
    scores, naive = score(site.plain.table), score(site.plain.table, "naive").mae
    alone = {name.split()[0]: bank.mae / naive for name, bank in bank_scores(site.plain).items()}
    return {"auto": scores.mae / naive, **alone, "auto / best": scores.mae / naive / min(alone.values())}


def origins(site: TrialSite) -> dict[str, float]:
    """The first hour's MAE against the last reading's, and 24 hours' against `hourly`'s, by local hour of origin."""
    auto, hourly = (errors_by_origin(site, method) for method in ("auto", "hourly"))
    first_hour = auto["first hour"] / auto["last reading"]
    return {
        "24 hours, worst": (auto["day"] / hourly["day"]).max(),
        "first hour, all": auto["first hour"].sum() / auto["last reading"].sum(),
        "worst": first_hour.max(),
        **{f"{hour:02d}": ratio for hour, ratio in enumerate(first_hour)},
    }


def errors_by_origin(site: TrialSite, method: str) -> pd.DataFrame:
    bundle = train(site.table, until=site.test_start, method=method, **site.options)
    series, forecaster = Series.from_table(site.table, bundle.step), Forecaster(bundle)
    rows = []
    for origin in range(int(site.test_start.timestamp()), int(site.test_end.timestamp()), HOUR):
        feed(forecaster, series, origin)
        load = series.between(origin - bundle.step, origin + DAY).load
        errors, hour = np.abs(forecaster.forecast(origin).load - load[1:]), HOUR // bundle.step
        repeated = np.abs(load[1 : hour + 1] - load[0]).mean()
        rows.append(((origin + bundle.utc_offset(origin)) % DAY // HOUR, errors[:hour].mean(), repeated, errors.mean()))
    return pd.DataFrame(rows, columns=["hour", "first hour", "last reading", "day"]).dropna().groupby("hour").mean()


def less(site: TrialSite) -> dict[str, float]:
    """The MAE from midnight with late readings, without weather, and from two weeks of history."""
    stopped = site.table.copy()
    stopped.loc[site.test_start :, stopped.columns != "load"] = np.nan
    return {
        "as is": skill(site.plain.table),
        "15 min late": skill(site.backtest(delay="15min").table),
        "a day late": skill(site.backtest(delay="1d").table),
        "no weather": skill(site.backtest(inputs="none").table),
        "weather stops": skill(site.with_table(stopped).backtest().table),
        "two weeks": skill(site.with_table(site.table[site.day(-14) :]).backtest().table),
    }


def cold(site: TrialSite) -> dict[str, float]:
    """A cold bundle started with the test: its MAE over weeks 3 to 8, or as many of them as the record has."""
    start = min(site.test_start, site.table.index[-1] - pd.Timedelta(weeks=8))
    series = Series.from_table(site.table[start:], site.step)
    weeks = (int((start + pd.Timedelta(weeks=count)).timestamp()) for count in (2, 8))
    table = walk(train(step=site.step // 60, **site.options), series, series, next(weeks), next(weeks)).table
    return {"weeks 3 to 8": skill(table), "5-95%": score(table).coverage_90 or 0.0}


def noisy_weather(site: TrialSite) -> dict[str, float]:
    """With forecast-like errors added to the test's weather: the MAE, and the coverage in the first month and after."""
    random, noisy = np.random.default_rng(0), site.table.copy()
    tested = noisy.index >= site.test_start
    rate = site.step / (WEATHER_ERROR_HOURS * HOUR)
    for name in noisy.columns.intersection(list(WEATHER_ERRORS)):
        drift = pd.Series(random.normal(size=len(noisy))).ewm(alpha=rate).mean().to_numpy() * np.sqrt(2 / rate - 1)
        error = WEATHER_ERRORS[name] * drift * tested * (noisy[name] if name == "radiation" else 1)
        noisy[name] = (noisy[name] + error).clip(
            None if name == "temperature" else 0, 100 if name == "humidity" else None
        )
    table = site.with_table(noisy).backtest().table
    first, after = (score(part) for _, part in table.groupby(table["time"] >= site.day(30)))
    return {
        "MAE": skill(table),
        "5-95%, first month": first.coverage_90 or 0.0,
        "5-95%, after": after.coverage_90 or 0.0,
        "10-90%, after": after.coverage_80 or 0.0,
    }


def warnings(site: TrialSite) -> dict[str, float]:
    """For an import limit that one day in ten passes: the days warned of, and the days that the chances add up to."""
    result = site.plain
    limit = float(result.table.groupby("origin")["actual"].max().quantile(0.9))
    count = count_warnings(result, limit, "import")
    expected = sum(forecast.risk(limit).any_time for forecast in result.forecasts.values())
    return {"hits": count.hits, "misses": count.misses, "false alarms": count.false_alarms, "expected": expected}
