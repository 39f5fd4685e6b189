import numpy as np
import pandas as pd
import pytest

from feedercast import FeedercastError, backtest
from feedercast.tools.evaluation.scoreboard import Warnings, count_warnings
from support.running import SITE, TRAINED_UNTIL, altered, history, run_to
from support.synthetic import synthetic_history


def week(table=None, **options):
    period = {"test_start": TRAINED_UNTIL, "test_end": "2023-03-12"}
    return backtest(history() if table is None else table, **SITE | period | options)


def local(times):
    return list(times.dt.tz_convert(SITE["timezone"]).dt.strftime("%d %H:%M"))


def test_it_gives_what_the_deployed_forecaster_gives():
    assert np.array_equal(week().last.quantiles, run_to(6).forecast().quantiles)


def test_the_gate_skips_the_first_day_and_forecasts_all_of_tomorrow():
    days = week(gate="10:00").table.groupby("origin")["time"].agg(["min", "max"]).reset_index()
    assert len(days) == 6
    assert [local(days[column])[0] for column in days] == ["06 10:00", "07 00:00", "07 23:30"]


def test_the_gate_none_is_the_same_as_no_gate():
    plain, named = week(days_ahead=3), week(days_ahead=3, gate="none")
    assert named.bundle.horizon_hours == plain.bundle.horizon_hours
    pd.testing.assert_frame_equal(named.table, plain.table)


@pytest.mark.parametrize(("delay", "days"), [("15min", 1 / 48), ("1d", 1)])
def test_a_delay_hides_just_the_latest_readings(delay, days):
    plain = week(delay=delay).last.load
    assert np.array_equal(week(altered(6 - days, 6, lambda load: load + 30), delay=delay).last.load, plain)
    assert not np.array_equal(week(altered(6 - days - 1 / 48, 6, lambda load: load + 30), delay=delay).last.load, plain)


def test_a_test_end_far_ahead_means_the_end_of_the_data():
    assert week(test_end="9999-12-31").table["time"].iloc[-1] == history().index[-1]


def test_a_midnight_inside_a_slot_is_the_origin_and_does_not_see_that_slot():
    table = synthetic_history(days=30, step_minutes=60, timezone="UTC")
    changed = table.copy()
    changed.loc["2023-01-24T18:00Z", "load"] += 50
    options = {"timezone": "Asia/Kolkata", "test_start": "2023-01-25", "test_end": "2023-01-25"}
    plain = backtest(table, **options).table
    assert (plain["origin"] == "2023-01-24T18:30Z").all()
    assert plain["forecast"].equals(backtest(changed, **options).table["forecast"])


def test_by_default_it_tests_the_last_fifth():
    table = backtest(history(), **SITE).table
    assert table["time"].iloc[-1] == history().index[-1]
    assert table["time"].iloc[-1] - table["time"].iloc[0] == pytest.approx(
        pd.Timedelta(days=23), abs=pd.Timedelta(days=1)
    )


def test_warnings_are_counted_by_day():
    result = week(altered(2.75, 2.8, lambda load: load + 400))
    assert count_warnings(result, 900, "import") == Warnings(hits=0, misses=1, false_alarms=0, quiet=6)
    assert count_warnings(result, 400, "import").hits == 7
    assert count_warnings(result, 0, "export").quiet == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gate": "25:00"}, "--gate"),
        ({"delay": "15"}, "with its unit"),
        ({"test_start": "2030-01-01", "test_end": None}, "no day to test"),
    ],
)
def test_a_wrong_option_is_named(options, words):
    with pytest.raises(FeedercastError, match=words):
        week(**options)
