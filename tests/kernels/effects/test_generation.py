"""Solar yield that does not come: under snow, and at negative prices."""

import numpy as np
import pandas as pd
import pytest

from feedercast import backtest

PLACE = {"timezone": "UTC", "latitude": 52, "longitude": 0}
TIMES = pd.date_range("2025-03-03", periods=48 * 90, freq="30min", tz="UTC")
DAYS, HOURS = np.divmod(np.arange(len(TIMES)), 48)[0], np.arange(len(TIMES)) % 48 / 2


def demand_and_sun(seed):
    dice = np.random.default_rng(seed)
    sun = 800 * np.maximum(np.cos((HOURS - 12) * np.pi / 13), 0) ** 2 * (abs(HOURS - 12) < 6.5)
    demand = (300 + 150 * np.exp(-((HOURS - 19) ** 2) / 6)) * dice.normal(1, 0.02, len(TIMES))
    return demand, sun * dice.uniform(0.3, 1, 90)[DAYS]


def forecast_from(day, table, **options):
    made = backtest(pd.DataFrame(table, TIMES), test_start=str(TIMES[48 * day].date()), **PLACE, **options).table
    return np.append(np.full(48 * day, np.nan), made["forecast"])


@pytest.mark.parametrize(("first", "end"), [(60, 66), (52, 61), (71, 75)])
def test_snow_is_forecast_from_its_third_day_and_the_yield_is_back_the_day_after_it(first, end):
    demand, sun = demand_and_sun(first)
    made = forecast_from(50, {"load": demand - sun * ((first > DAYS) | (end <= DAYS)), "radiation": sun})
    shares = np.bincount(DAYS, demand - made) / np.bincount(DAYS, sun)
    assert (abs(shares[first + 2 : end]) < 0.3).all()
    assert (shares[end + 1 : end + 8] > 0.8).all()


@pytest.mark.parametrize("share", [1, 0.5, 0])
def test_export_that_is_curtailed_at_negative_prices_is_forecast_so_and_only_there(share):
    demand, sun = demand_and_sun(0)
    price = 60 - 0.2 * sun * (np.random.default_rng(1).random(90) < 0.35)[DAYS]
    net = demand - 2 * sun
    cut, free = (price < 0) & (net < 0), (price > 0) & (net < -300)
    table = {"load": np.where(cut, (1 - share) * net, net), "radiation": sun, "price": price}
    made, tested = forecast_from(65, table, known="price"), DAYS >= 65
    assert made[cut & tested].sum() / net[cut & tested].sum() == pytest.approx(1 - share, abs=0.15)
    assert made[free & tested].sum() / net[free & tested].sum() == pytest.approx(1, abs=0.1)
