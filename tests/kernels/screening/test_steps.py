import numpy as np
import pandas as pd
import pytest

from feedercast import Forecaster, backtest, train
from feedercast.tools.training.material.series import feed
from feedercast.tools.trials.sites import trial_sites
from support.running import DAY, SITE, STEP, altered, day, error_of, history, run_to, series, trained
from support.shared import SHARED, needs_shared

HOUR = 1 / 24


def mean_error(days, table=None):
    return np.mean([error_of(run_to(number, table).forecast(), table) for number in days])


@pytest.mark.parametrize("start", [2, 2.3125, 2.75])
@pytest.mark.parametrize("factor", [0.4, 0.7, 1.3, 2.5])
def test_a_switching_is_followed_after_two_hours_and_named(start, factor):
    table = altered(start, 99, lambda load: factor * load)
    forecast = run_to(start + 2 * HOUR, table).forecast()
    moved = abs(factor - 1) * series().between(day(start), day(start + 1)).load.mean()
    assert error_of(forecast, table) < 0.2 * moved
    [step] = forecast.steps
    assert (step.time, step.until) == (day(start), None)
    assert step.change == pytest.approx((factor - 1) * series().between(day(start), day(start) + 7200).load.mean(), 0.2)


@pytest.mark.parametrize("start", [2, 2.3125, 2.75])
@pytest.mark.parametrize(("factor", "margin"), [(0.6, 1.3), (1.5, 1.25), (3.5, 1.4)])
def test_when_it_lasts_the_error_is_soon_as_before(start, factor, margin):
    table = altered(start, 99, lambda load: factor * load)
    assert mean_error(range(5, 9), table) / factor < margin * mean_error(range(5, 9))


def test_a_step_that_adds_is_not_multiplied():
    assert mean_error(range(4, 9), altered(2, 99, lambda load: load + 400)) < 2 * mean_error(range(4, 9))


def test_the_way_back_is_believed_at_its_first_reading():
    table = altered(2, 8.5, lambda load: 0.6 * load)
    assert mean_error([8.5 + STEP / DAY], table) < 2 * mean_error([8.5 + STEP / DAY])
    assert mean_error(range(11, 15), table) < 1.25 * mean_error(range(11, 15))
    assert [step.change > 0 for step in run_to(8.75, table).forecast().steps] == [False, True]


@pytest.mark.parametrize(("hours", "factor"), [(3, 0.2), (6, 0.6), (23, 1.5), (10, 8)])
def test_a_step_that_ends_leaves_no_trace_but_its_name(hours, factor):
    table = altered(2.25, 2.25 + hours * HOUR, lambda load: factor * load)
    assert mean_error(range(4, 8), table) < 1.1 * mean_error(range(4, 8))
    assert [step[:2] for step in run_to(4, table).forecast().steps] == [(day(2.25), day(2.25 + hours * HOUR))]
    assert not run_to(12, table).forecast().steps


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_step_without_a_leap_is_found_after_a_day(factor):
    noisy = history().load * np.random.default_rng(0).normal(1, 0.06, len(history()))
    plain, moved = (
        backtest(history().assign(load=load), test_start="2023-03-10", test_end="2023-03-14", **SITE)
        for load in (noisy, noisy * np.interp(series().times, [day(2), day(2.5)], [1, factor]))
    )
    assert moved.last.steps and moved.scores["mae"]["auto"] / factor < 1.25 * plain.scores["mae"]["auto"]


@pytest.mark.parametrize("days", [4, 9])
def test_a_works_that_has_shut_down_is_known_when_it_returns(days):
    table = altered(2.5, 2.5 + days, lambda load: 0.05 * load + np.random.default_rng(0).normal(0, 2, len(load)))
    after = days + np.array([2.5 + 2 * HOUR, 3, 4, 5])
    assert mean_error(after, table) < 1.1 * mean_error(after)


def test_a_cap_moves_with_a_step_that_has_lasted():
    load = history().load.clip(upper=history().load.quantile(0.92)) * np.where(series().times < day(1.8), 1, 1.25)
    forecast = Forecaster(train(history().assign(load=load), until=day(3.15), **SITE)).forecast()
    assert forecast.peak == pytest.approx(load.max(), rel=0.05)


@pytest.mark.parametrize("hours", [1, 6])
def test_an_event_that_begins_early_is_not_counted_twice(hours):
    table, forecaster = altered(2.5 - hours * HOUR, 3.5, lambda load: load + 300), Forecaster(trained())
    forecaster.set_events([("works", day(2.5), day(3.5), 300)])
    feed(forecaster, series(table), day(2.5) + STEP)
    assert error_of(forecaster.forecast(), table) < 1.5 * mean_error([2.5 + STEP / DAY])


@pytest.mark.parametrize("seed", range(3))
def test_a_car_that_charges_at_an_erratic_home_is_no_switching(seed):
    dice, forecaster = np.random.default_rng(seed), Forecaster(train(step=30, timezone="UTC"))
    loads = dice.lognormal(0, 0.35, 60 * 48)
    for start in dice.choice(len(loads) - 20, 6):
        loads[start : start + 8] += dice.uniform(2, 3)
    loads[-4:] += 2.8
    forecaster.observe_many(1_704_672_000 + STEP * np.arange(len(loads)), loads)
    assert forecaster.forecast().load[12:].mean() < 1.5


def test_a_load_of_many_times_the_usual_is_not_taken_for_a_switching_within_hours():
    forecast = run_to(2.25 + 4 * HOUR, altered(2.25, 99, lambda load: 8 * load)).forecast()
    assert forecast.load[12:].max() < 1.2 * history().load.max()
    assert forecast.load[:4].min() > 5 * history().load.min()  # but it is expected to go on briefly


def test_a_switching_in_two_stages_is_followed_soon_after_the_second():
    table = altered(2, 99, lambda load: load * np.where(np.arange(len(load)) < 16, 0.75, 0.45))
    assert mean_error([2 + 10 * HOUR], table) < 2 * mean_error([2 + 10 * HOUR])


def test_a_step_may_turn_a_site_that_has_never_exported_into_one_that_does():
    assert mean_error([3], altered(2.25, 99, lambda load: load - 900)) < 2 * mean_error([3])


def test_a_load_that_has_drifted_during_a_long_gap_is_no_step():
    table = altered(2, 99, lambda load: np.where(np.arange(len(load)) < 5 * 48, np.nan, 1.25 * load))
    assert not run_to(7.25, table).forecast().steps


def test_a_step_during_a_gap_is_followed_too():
    table = altered(2, 99, lambda load: np.where(np.arange(len(load)) < 10, np.nan, 0.6 * load))
    assert mean_error([2 + 8 * HOUR], table) < 2 * mean_error([2 + 8 * HOUR])


def test_an_open_step_outlasts_a_restart():
    table = altered(2, 99, lambda load: 0.6 * load)
    resumed = Forecaster(trained(), state=run_to(2.25, table).state())
    feed(resumed, series(table), day(4))
    assert (resumed.forecast().quantiles == run_to(4, table).forecast().quantiles).all()


def test_a_works_that_begins_to_close_at_weekends_is_no_switching_for_long():
    table = history().copy()
    local = table.index.tz_convert(SITE["timezone"])
    table["load"] += 600 * ((local.day_of_week < 5) | (local < pd.Timestamp("2023-02-01", tz=local.tz)))
    result = backtest(table, test_start="2023-04-14", **SITE)
    assert not result.last.steps and result.scores["mae"]["auto"] < 80


@pytest.mark.parametrize("factor", [5, 12, 30])
def test_a_young_site_that_grows_manyfold_is_followed(factor):
    loads = series().load[: 16 * 48] * np.where(np.arange(16 * 48) < 10 * 48, 1 / factor, 1)
    forecaster = Forecaster(train(step=30, **SITE))
    forecaster.observe_many(series().times[: 14 * 48], loads[: 14 * 48])
    assert forecaster.forecast().peak == pytest.approx(loads[14 * 48 : 15 * 48].max(), rel=0.2)


def test_a_third_dead_day_is_not_learned():
    table = history().copy()
    for number in (2, 13, 22):
        table.loc[(series().times >= day(number)) & (series().times < day(number + 1)), "load"] = 0
    assert run_to(22.5, table).condition == "outage"
    assert mean_error(range(24, 28), table) < 1.15 * mean_error(range(24, 28))


@pytest.mark.parametrize("fault", [lambda load: 0 * load, lambda load: 0 * load + load[0]], ids=["trip", "stuck"])
def test_an_open_step_outlasts_a_fault(fault):
    table = altered(2.4, 99, lambda load: 1.4 * load)
    during = (series().times >= day(3.2)) & (series().times < day(3.6))
    table.loc[during, "load"] = fault(table["load"].to_numpy()[during])
    assert mean_error([3.75, 5, 6, 7], table) / 1.4 < 1.5 * mean_error([3.75, 5, 6, 7])
    assert [(step.time, step.until) for step in run_to(3.75, table).forecast().steps] == [(day(2.4) + 1440, None)]


def test_a_switching_on_the_day_after_another_is_followed_too():
    table = altered(2.33, 99, lambda load: 1.4 * load)
    table.loc[(series().times >= day(1.33)) & (series().times < day(1.7)), "load"] *= 1.4
    assert mean_error([2.5, 3, 4, 5], table) / 1.4 < 1.5 * mean_error([2.5, 3, 4, 5])


def test_a_step_through_zero_is_followed():
    table = altered(2.4, 99, lambda load: load - 2 * load.mean())
    assert mean_error(range(5, 9), table) < 0.15 * series().load.mean()


@pytest.mark.parametrize(("share", "condition"), [(-0.4, "outage"), (-1.0, "ok"), (0.0, "ok")])
def test_a_zero_during_an_event_is_an_outage_if_load_was_to_remain(share, condition):
    forecaster = Forecaster(trained())
    forecaster.set_events([("works", day(2.25), day(4), 0.0, share)])
    feed(forecaster, series(altered(2.25, 99, lambda load: 0 * load)), day(3))
    assert forecaster.condition == condition


def test_single_spikes_on_earlier_days_do_not_hide_a_large_step():
    table, times = altered(2.5, 99, lambda load: 1.4 * load), series().times
    for earlier in range(5):
        table.loc[times == day(2.25) - 21 * STEP * earlier, "load"] += 0.5 * history()["load"].mean()
    assert [step.time for step in run_to(2.5 + 2 * HOUR, table).forecast().steps] == [day(2.5) + STEP]


def test_a_feeder_that_is_off_is_followed_though_its_meter_reads_a_little():
    noise = np.random.default_rng(0).normal(0.0045, 0.0007, 999) * history()["load"].mean()
    assert run_to(4, altered(2, 9, lambda load: noise[: len(load)])).forecast().peak < 0.01 * history()["load"].mean()


@pytest.mark.slow
@needs_shared
def test_a_large_step_is_seen_at_once_at_a_feeder_whose_timers_make_it_leap():
    [site] = (site for site in trial_sites(SHARED / "data") if site.name == "geevor")
    start = site.day(20) + pd.Timedelta(hours=12)
    table = site.table[site.day(-300) : start + pd.Timedelta(hours=3)]
    bundle = train(table.assign(load=table["load"] * np.where(table.index >= start, 1.5, 1)), **site.options)
    assert [step.time for step in Forecaster(bundle).forecast().steps] == [start.timestamp()]
