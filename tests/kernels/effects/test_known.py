"""Known inputs, events and holidays, on a made-up feeder. `tools/trials/plans.py` runs the same trials on real ones."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from feedercast import Forecaster, backtest, train
from feedercast.tools.evaluation.scores import score
from feedercast.tools.training.material.series import feed
from feedercast.tools.trials import plans
from feedercast.tools.trials.faults import error_over
from feedercast.tools.trials.sites import TrialSite, trial_sites
from support import running
from support.shared import SHARED, needs_shared
from support.synthetic import synthetic_history

ZONE = "Europe/Berlin"


@cache
def site():
    start, end = pd.Timestamp("2023-05-01", tz=ZONE), pd.Timestamp("2023-07-15", tz=ZONE)
    return TrialSite("elm", synthetic_history(200), {"timezone": ZONE}, start, end)


def test_an_input_of_pure_noise_costs_under_one_percent():
    assert plans.noise(site())["noise"] < 1.01


@pytest.mark.parametrize("shift", [1, 0.5])
def test_a_schedule_that_is_known_leaves_the_error_as_it_was(shift):
    table = site().table.copy()
    table.loc[site().day(10) :, "load"] *= shift
    errors = plans.schedule(site().with_table(table))
    assert errors["known"] < 1.1 and errors["not known"] > 4


def test_a_fourth_shutdown_and_the_days_after_it_are_forecast():
    errors = plans.shutdown(site())
    assert errors["as events"] < 1.5 and errors["not known"] > 5


def test_an_event_that_has_never_happened_changes_the_load_as_stated():
    forecaster = Forecaster(site().plain.bundle)
    usual, start = forecaster.forecast(), forecaster.next_time
    forecaster.set_events([("match", start + 3600, start + 7200, 150.0)])
    change = forecaster.forecast().load - usual.load
    assert change == pytest.approx([0, 0, 150, 150, *[0] * 44])


def test_a_day_without_its_plan_leaves_the_next_week_alone():
    table = site().table.copy()
    table["pump"] = np.repeat(np.random.default_rng(0).random(len(table) // 6) < 0.2, 6) * 2000.0
    table["load"] += table["pump"]
    table.loc[site().day(9) : site().day(10) - pd.Timedelta("1s"), "pump"] = np.nan
    tested = site().with_table(table).backtest(known="pump").table
    assert error_over(site(), tested, 10, 17) < 1.3 * error_over(site(), site().plain.table, 10, 17)


def test_a_dead_meter_during_a_match_is_not_its_effect():
    table, matches = site().table.copy(), [("match", site().day(day), site().day(day + 1)) for day in (-14, -7, 1, 8)]
    for number, (_, start, end) in enumerate(matches):
        during = (table.index >= start) & (table.index < end)
        table.loc[during, "load"] = 0 if number == 2 else table["load"] + 300
    assert error_over(site(), site().with_table(table).backtest(events=matches).table, 8, 9) < 30


def test_a_response_may_come_before_its_cause():
    table = site().table.copy()
    table["price"] = np.repeat(np.random.default_rng(0).random(len(table) // 6) < 0.15, 6) * 40.0
    table["load"] += 2 * table["price"].shift(-2, fill_value=0) - 3 * table["price"]
    assert plans.against_plain(site(), table, "price") < 1.1


@pytest.mark.parametrize("keeps", [True, False])
def test_a_site_learns_which_holidays_it_keeps(keeps):
    table = synthetic_history(3 * 365, step_minutes=60)[["load", "temperature"]]
    local = table.index.tz_convert(ZONE)
    closed = local.day_of_week >= 5
    for month, day, kept in ((5, 1, True), (12, 25, True), (1, 1, True), (10, 3, keeps)):
        closed |= kept & (local.month == month) & (local.day == day)
    table["load"] += 600 * ~closed
    day = {"test_start": "2025-10-03", "test_end": "2025-10-03"}  # a Friday
    assert score(backtest(table, timezone=ZONE, country="DE", subdivision="BE", **day).table).mae < 100


def test_the_bands_hold_on_the_seventh_day():
    scores = score(site().backtest(days_ahead=7).table)
    assert 0.85 < scores.coverage_90 < 0.95
    assert scores.mae < 1.5 * score(site().plain.table).mae


@pytest.mark.parametrize("spikes", [[4000], [4000, -500]])
def test_a_few_spikes_of_a_price_do_not_hide_the_response_to_the_rest(spikes):
    table, dice = site().table.copy(), np.random.default_rng(0)
    hourly = dice.normal(50, 15, len(table) // 2)
    hourly[100::300] = np.resize(spikes, len(hourly[100::300]))
    table["price"] = np.repeat(hourly, 2)
    table["load"] -= 2 * (table["price"].clip(0, 100) - 50)
    assert plans.against_plain(site(), table, "price") < 1.2


def test_one_hot_holiday_does_not_pass_for_a_working_day():
    table = synthetic_history(2 * 365, step_minutes=60)[["load", "temperature"]]
    local = table.index.tz_convert(ZONE)
    holiday = (local.month == 10) & (local.day == 3)
    table.loc[holiday & (local.year == 2023), "temperature"] += 22
    closed = (local.day_of_week >= 5) | holiday
    table["load"] += 30 * np.maximum(table["temperature"] - 18, 0) + 250 * ~closed * (abs(local.hour - 13) < 6)
    day = {"test_start": "2024-10-03", "test_end": "2024-10-03"}
    assert abs(score(backtest(table, timezone=ZONE, country="DE", subdivision="BE", **day).table).peak_error) < 100


def test_a_holiday_on_a_saturday_is_no_usual_saturday():
    table = synthetic_history(730, step_minutes=60)[["load"]].shift(freq="-728D")
    local = table.index.tz_convert(ZONE)
    shops_open = (local.day_of_week < 6) & ~((local.month == 1) & (local.day == 1))
    table["load"] += 300 * shops_open * (abs(local.hour - 13) < 6)
    day = {"test_start": "2022-01-01", "test_end": "2022-01-01"}
    assert abs(score(backtest(table, timezone=ZONE, country="DE", subdivision="BE", **day).table).peak_error) < 120


@pytest.mark.parametrize("stated", [300, -1200])
def test_what_is_stated_for_one_occasion_wins_over_the_names_past_and_may_turn_the_flow(stated):
    table = running.altered(1.375, 1.625, lambda load: load - 100)
    earlier = ("works", running.day(1.375), running.day(1.625), -80)
    forecaster = Forecaster(running.trained())
    forecaster.set_events([earlier])
    feed(forecaster, running.series(table), running.day(3))
    usual = forecaster.forecast().load[22]
    for add, expected in ((stated, stated), (-80, -100), (0, -100)):
        forecaster.set_events([("works", running.day(3.375), running.day(3.625), add)])
        assert forecaster.forecast().load[22] - usual == pytest.approx(expected, rel=0.15)


def test_a_shutdown_that_ends_early_is_followed_within_hours():
    table, forecaster = running.altered(2, 5.25, lambda load: 0.3 * load), Forecaster(running.trained())
    forecaster.set_events([("works", running.day(2), running.day(9), 0.0, -0.7)])
    feed(forecaster, running.series(table), running.day(5.5))
    assert running.error_of(forecaster.forecast(), table) < 0.1 * running.history().load.mean()


def test_inputs_of_pure_noise_cost_a_young_site_nothing():
    table, dice = synthetic_history(50), np.random.default_rng(0)
    noise = {f"dice{number}": np.repeat(dice.normal(size=len(table) // 12), 12) for number in range(4)}
    plain = backtest(table, timezone=ZONE, test_start="2023-01-16")
    given = backtest(table.assign(**noise), timezone=ZONE, test_start="2023-01-16", known=list(noise))
    assert score(given.table).mae < 1.02 * score(plain.table).mae


def test_the_first_runs_of_a_new_pump_are_learned_from_its_plan_and_not_taken_for_switchings():
    table = synthetic_history(100)
    plan = np.repeat(np.random.default_rng(0).random(len(table) // 12) < 0.1, 12) * (table.index > "2023-03-13") * 300.0
    pumped = backtest(
        table.assign(pump=plan, load=table.load + plan), timezone=ZONE, known="pump", test_start="2023-03-23"
    )
    assert score(pumped.table).mae < 1.3 * score(backtest(table, timezone=ZONE, test_start="2023-03-23").table).mae


def test_the_band_is_wider_while_a_pump_runs_that_does_not_keep_to_its_plan():
    table, dice = synthetic_history(240), np.random.default_rng(0)
    table["pump"] = np.repeat(dice.random(len(table) // 6) < 0.1, 6) * 300.0
    table["load"] += table["pump"] * np.repeat(dice.normal(1, 0.2, len(table) // 6), 6)
    made = backtest(table, timezone=ZONE, known="pump", test_start="2023-04-01").table
    inside = made["actual"].between(made["q05"], made["q95"]).groupby(table["pump"][made["time"]].to_numpy()).mean()
    assert len(inside) == 2 and inside.between(0.85, 0.94).all()


def test_a_plan_may_take_the_load_beyond_a_level_at_which_it_has_always_stopped():
    table, dice = synthetic_history(100)[["load"]], np.random.default_rng(0)
    is_day = np.tile(np.arange(48) >= 24, 100)  # when a plant runs, up to its rating of 1000
    table["pump"] = np.repeat(dice.random(len(table) // 6) < 0.3, 6) * 300.0 * ~is_day
    table["load"] = np.minimum(dice.normal(1050, 100, len(table)), 1000) * is_day + table["pump"]
    forecaster = Forecaster(train(table, timezone=ZONE, known="pump"))
    forecaster.set_known(forecaster.next_time + 1800 * np.arange(48), pump=np.repeat([0, 300], 24))
    assert forecaster.forecast().peak > 1100


@pytest.mark.slow
@needs_shared
def test_the_day_off_for_a_holiday_on_a_weekend_is_not_as_quiet_as_that_holiday():
    [city] = (site for site in trial_sites(SHARED / "data/city") if site.name == "green-square")
    table = city.backtest(test_start="2021-12-27", test_end="2022-01-03").table
    days_off = table[table["time"].dt.tz_convert(city.options["timezone"]).dt.day.isin([27, 28, 3])]
    assert score(days_off).mae < 0.04 * days_off["actual"].mean()


@pytest.mark.slow
@needs_shared
def test_christmas_on_a_saturday_is_quieter_than_other_holidays():
    offices = (site for site in trial_sites(SHARED / "data/city") if site.name in ("north-sydney", "campbell-st"))
    for site in offices:
        day = site.backtest(test_start="2021-12-25", test_end="2021-12-25").table
        assert day["forecast"].sum() == pytest.approx(day["actual"].sum(), rel=0.04)
