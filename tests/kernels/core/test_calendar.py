import numpy as np
import pandas as pd
import pytest
from holidays import country_holidays

from feedercast import backtest
from feedercast.tools.evaluation.scores import score
from support.synthetic import synthetic_history


@pytest.mark.parametrize(
    ("zone", "start", "change", "slots"),
    [
        ("Europe/Berlin", "2023-02-06", "2023-03-26", 92),
        ("Europe/Berlin", "2023-09-11", "2023-10-29", 100),
        ("America/Santiago", "2023-07-17", "2023-09-03", 92),  # which has no midnight
        ("America/Havana", "2023-09-18", "2023-11-05", 100),  # which has two
        ("Australia/Lord_Howe", "2023-08-14", "2023-10-01", 94),
    ],
)
@pytest.mark.parametrize("gate", [None, "00:00"])
def test_a_clock_change_loses_no_slot_and_moves_no_peak(zone, start, change, slots, gate):
    history = synthetic_history(52, 15, start, zone)
    table = backtest(history, timezone=zone, test_start=pd.Timestamp(change) - pd.Timedelta(days=2), gate=gate).table
    local = table["time"].dt.tz_convert(zone)
    assert (table["time"].diff().dropna() == pd.Timedelta(minutes=15)).all()
    assert (local.dt.strftime("%F") == change).sum() == slots
    evenings = local[table.groupby("origin")["forecast"].idxmax()].iloc[:-1]
    assert (np.abs(evenings.dt.hour + evenings.dt.minute / 60 - 18.4) < 0.7).all()


def test_a_holiday_is_learned_on_its_local_date():
    zone = "Australia/Sydney"
    history = synthetic_history(490, 60, "2022-01-03", zone)
    dates = history.index.tz_convert(zone).strftime("%F")
    feasts = country_holidays("AU", subdiv="NSW", years=(2022, 2023))
    history.loc[dates.isin([str(day) for day in feasts if day.weekday() < 5]), "load"] -= 70
    period = {"timezone": zone, "test_start": "2023-04-25", "test_end": "2023-04-25"}  # Anzac Day
    with_calendar = backtest(history, country="AU", subdivision="NSW", **period).table
    assert score(with_calendar).mae < 0.5 * score(backtest(history, **period).table).mae


def test_slots_that_start_at_half_past_in_utc():
    zone = "Asia/Kolkata"
    result = backtest(synthetic_history(30, 60, timezone=zone), timezone=zone)
    assert (result.table["origin"].dt.tz_convert(zone).dt.strftime("%H:%M") == "00:00").all()
