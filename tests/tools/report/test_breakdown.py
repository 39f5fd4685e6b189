from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feedercast.tools.report import breakdown, charts
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.quality import incidents

HOUR = pd.Timedelta(hours=1)
SPREAD = {"q05": -3, "q10": -2, "q30": -1, "q70": 1, "q90": 2, "q95": 3}


def evidence(start, end, misses):
    """Hours in Sydney. The load is 100, the baseline 5 off, and the forecast right but for `misses`, by local time."""
    local = pd.date_range(start, end, freq="h", tz="Australia/Sydney", inclusive="left")
    forecast = pd.Series(100.0, local)
    for when, miss in misses.items():
        forecast.loc[when] += miss
    times = {"origin": local.normalize().tz_convert("UTC"), "time": local.tz_convert("UTC")}
    table = pd.DataFrame(times).assign(forecast=forecast.to_numpy(), actual=100.0, naive=105.0)
    table = table.assign(**{name: table["forecast"] + offset for name, offset in SPREAD.items()})
    return Evidence("elm", "", "Australia/Sydney", "kW", HOUR, table, table.set_index("time")["actual"])


def test_errors_fall_in_their_local_hour_month_and_day():
    rows = evidence("2023-12-31", "2024-01-02", {"2024-01-01 08:00": 48}).scored
    assert breakdown.by_hour(rows)["error"].loc[lambda error: error > 0].to_dict() == {8: 24}
    assert breakdown.by_lead(rows)["error"].idxmax() == 9
    assert breakdown.by_month(rows).to_numpy().tolist() == [[0, 5], [2, 5]]
    assert list(breakdown.worst_days(rows, 1).index) == [pd.Timestamp("2024-01-01")]


def test_the_25th_hour_of_one_day_is_no_lead_time_of_its_own():
    assert list(breakdown.by_lead(evidence("2024-04-01", "2024-04-10", {}).scored).index) == list(range(1, 25))


def test_the_latest_forecast_is_not_one_that_the_data_cuts_short():
    assert len(evidence("2024-01-01", "2024-01-03 02:00", {}).latest_days[-1]) == 24


def test_a_day_that_is_hardly_measured_is_not_among_the_worst():
    rows = evidence("2024-01-01", "2024-01-03 02:00", {"2024-01-02": 1, "2024-01-03": 50}).scored
    assert list(breakdown.worst_days(rows, 5).index.day) == [2, 1]


def test_each_band_has_its_own_coverage():
    rows = evidence("2024-01-01", "2024-01-05", {"2024-01-01": 1.5, "2024-01-02": -2.5, "2024-01-03": 4}).scored
    assert breakdown.coverage(rows).mean().to_dict() == {"5–95%": 0.75, "10–90%": 0.5, "30–70%": 0.25}


@pytest.mark.parametrize("day", ["2024-04-07", "2024-10-06"])
def test_the_chart_keeps_to_the_wall_clock_when_it_changes(day):
    site = evidence(day, f"{day} 23:00", {f"{day} 08:00": 7})
    (forecast,) = (trace for trace in charts.history_chart(site)["data"] if trace.get("name") == "Forecast")
    assert (forecast["x0"], forecast["y"].index(107)) == (f"{day}T00:00:00", 8)


@pytest.mark.parametrize("loads", [(100, 160), (160, 100), (-160, np.nan)])
def test_autumns_repeated_hour_shows_its_larger_reading_and_no_mean(loads):
    site = evidence("2024-04-07", "2024-04-08", {})
    site.load.iloc[2:4] = loads
    assert charts.history_chart(site)["data"][-1]["y"][1:4] == [100, max(loads, key=abs), 100]


def test_a_band_is_not_drawn_across_a_day_without_a_forecast():
    site = evidence("2024-01-01", "2024-01-04", {})
    site = replace(site, table=site.table.drop(index=range(24, 48)))
    filled = [(trace["x0"][:10], len(trace["y"])) for trace in charts.history_chart(site)["data"] if "fill" in trace]
    assert filled == [("2024-01-01", 24), ("2024-01-03", 24)]


def test_gaps_flat_stretches_and_spikes_are_found():
    load = pd.Series(10 * np.sin(np.arange(480) / 4), pd.date_range("2024-01-01", periods=480, freq="h", tz="UTC"))
    assert incidents(load, HOUR) == []
    load.iloc[24:27], load.iloc[100:130], load.iloc[300] = np.nan, 12, 500
    found = [(kind, load.index.get_loc(start), length / HOUR) for kind, start, length, *_ in incidents(load, HOUR)]
    assert found == [("flat", 100, 30), ("gap", 24, 3), ("spike", 300, 1)]


def test_what_recurs_is_neither_a_spike_nor_a_dropout():
    times = pd.date_range("2024-01-01", periods=24 * 21, freq="h", tz="UTC")
    works = pd.Series(50 + 10 * np.sin(np.arange(len(times)) / 4), times)
    works[(times.day_of_week == 6) & (times.hour < 12)] = 0
    works[(times.day_of_week == 2) & (times.hour == 9)] = 900
    solar = pd.Series(np.maximum(np.sin((times.hour - 6) * np.pi / 12), 0), times)
    assert incidents(works, HOUR) == incidents(solar, HOUR) == []
    solar.iloc[105:111] = 0
    works.iloc[105:111] = 0
    assert [(kind, length / HOUR) for kind, _, length, *_ in incidents(works, HOUR)] == [("zeros", 6)]
    assert [(kind, length / HOUR) for kind, _, length, *_ in incidents(solar, HOUR)] == [("zeros", 6)]
