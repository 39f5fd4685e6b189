"""Inputs that are known ahead, and events. The backtest on the same history is the reference."""

import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.edge.errors import ConfigError
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from feedercast.tools.records.backfill import backfill
from feedercast.tools.records.export import export_site
from support.daemon import DAY, HOUR, PLAIN, START, STEP, TOMORROW, ZONE, agree, reading, weather
from support.known import PAST, SHUTDOWN, SITE, expected_from, model, priced, priced_frame, prices, true_load

STOP = START + 5 * DAY
SPAN = {"from": iso(SHUTDOWN[1]), "to": iso(SHUTDOWN[2])}


@pytest.fixture
def priced_site(bench):
    def make(site=SITE, top="", **options):
        return bench(top=f"commands = true\n{top}", site=site, model=model(**options))

    return make


def with_the_shutdown(site):
    assert site.command(command="add_event", name="Shutdown", **SPAN)["ok"]
    site.now = START
    return site


def rebuilt(site):
    """From the bundle, with no checkpoint."""
    site.kill()
    site.sql("DELETE FROM checkpoints")
    site.restart()
    return site.forecast["load"]


@pytest.mark.slow
def test_a_plan_for_weeks_waits_in_the_record_until_it_comes_within_reach(priced_site):
    site, stop = with_the_shutdown(priced_site()), START + 12 * DAY - HOUR
    site.send("price", prices(START, START + 30 * DAY))
    site.live(START, START + 6 * DAY, true_load)
    site.restart()
    site.live(START + 6 * DAY, stop, true_load)
    assert site.forecast["fallback"] == "none" and agree(site.forecast["load"], expected_from(stop))
    assert agree(rebuilt(site), expected_from(stop))


def test_a_missing_input_is_named_and_a_late_one_is_learned_from(priced_site):
    site = with_the_shutdown(priced_site())
    site.live(START, START + 6 * HOUR, true_load)
    assert site.forecast["reasons"] == ["price is missing for 48 of 48 slots"]
    assert site.status["missing_inputs"] == ["price"] and "no value of price" in site.status["problems"]["inputs"]

    site.send("price", [{**row, "value": 7} for row in prices(START, START + DAY)])
    site.send("price", prices(START, START + DAY))
    site.wait()
    # As on any morning, before tomorrow's prices are out.
    assert site.forecast["reasons"] == ["price is missing for 12 of 48 slots"]
    assert (site.status["missing_inputs"], site.status["state"]) == (["price"], "ok")
    site.send("price", prices(START + DAY, START + 9 * DAY))
    site.live(START + 6 * HOUR, STOP, true_load)
    live = site.forecast["load"]
    assert np.abs(live - expected_from(STOP)).max() < 0.5 and site.status["missing_inputs"] == []
    site.restart()
    assert site.forecast["load"] == live


def test_prices_leave_the_weathers_age_alone_and_repeats_take_no_room(priced_site):
    site = priced_site()
    site.live(START, START + HOUR, true_load)
    site.send("price", prices(START, START + DAY))
    rows = site.sql("SELECT * FROM weather"), site.sql("SELECT * FROM spans")
    site.wait(STEP)
    site.send("price", prices(START, START + DAY))
    assert (site.sql("SELECT * FROM weather"), site.sql("SELECT * FROM spans")) == rows
    assert site.forecast["weather_age_s"] == site.now - START - 10


def test_a_plan_that_lists_only_its_runs_replaces_the_one_before(priced_site):
    site = priced_site(f'{PLAIN}\nknown.price = {{ topic = "plan", otherwise = 0 }}')

    def recorded(*hours):
        site.send("plan", [[START + hour * HOUR, START + (hour + 1) * HOUR, 60] for hour in hours])
        with Record(site.config.state) as record:
            return record.weather("elm").columns["price"][:8].tolist()

    assert recorded(1) == [0, 0, 60, 60, 0, 0, 0, 0]
    assert recorded(2) == [0, 0, 0, 0, 60, 60, 0, 0]
    assert recorded() == [0] * 8


def test_a_past_event_folds_the_state_again_and_so_does_its_removal(priced_site):
    site = priced_site()
    site.send("price", prices(START, START + 9 * DAY))
    site.live(START, STOP, true_load)
    unaware = site.forecast["load"]
    assert agree(unaware, expected_from(STOP, events=(PAST,))) and not agree(unaware, expected_from(STOP))
    site.command(command="add_event", name="shutdown", **{**SPAN, "to": "2025-04-30"})
    site.command(command="add_event", name="Shutdown", **SPAN)  # it ended sooner
    assert agree(site.forecast["load"], expected_from(STOP))
    site.restart()
    assert agree(site.forecast["load"], expected_from(STOP))
    assert site.command(command="list_events")["events"] == [{"name": "Shutdown", **SPAN, "change": 0}]
    assert "did you mean 'Shutdown'" in site.command(command="remove_event", name="shutdwon")["message"]
    assert site.command(command="remove_event", name="shutdown")["ok"]
    assert agree(site.forecast["load"], unaware)


def test_an_event_that_has_never_happened_has_its_stated_change_and_its_part(bench):
    site = bench(top="commands = true", site=f"{PLAIN}\nexplain = true")
    site.live(START, START + DAY)
    usual = np.array(site.forecast["load"])
    site.command(command="add_event", name="match", change="0.1 MW", **{"from": "2025-03-25T18:00", "to": "2025-03-25"})
    forecast = site.forecast
    assert forecast["parts"]["match"] == pytest.approx([0] * 36 + [100] * 12, abs=1e-3)
    assert forecast["load"] - usual == pytest.approx(forecast["parts"]["match"], abs=1e-3)
    assert np.sum(list(forecast["parts"].values()), axis=0) == pytest.approx(forecast["load"], abs=1e-3)
    assert "a share such as" in site.command(command="add_event", name="x", change="less", **SPAN)["message"]


def test_the_file_of_events_is_followed_also_through_a_stop_and_while_it_is_broken(priced_site):
    site = priced_site(f'{SITE}\nevents = "events.csv"')
    assert "events.csv: No such file" in site.status["problems"]["events"]
    site.send("price", prices(START, START + 9 * DAY))
    site.live(START, STOP, true_load)
    file = site.path.with_name("events.csv")

    def edited(text):
        file.write_text(text)
        for _ in range(2):
            site.daemon.housekeeping.watch_event_files()
        site.wait()
        return site.forecast["load"]

    assert agree(edited("name,from,to\nshutdown,2025-03-26,2025-03-26\n"), expected_from(STOP))
    assert site.status["state"] == "ok"
    assert agree(edited("shutdown,04/03/2025,04/03/2025\n"), expected_from(STOP))
    assert agree(rebuilt(site), expected_from(STOP)) and "line 1" in site.status["problems"]["events"]
    site.kill()
    file.write_text("name,from,to\n")
    site.restart()
    assert agree(site.forecast["load"], expected_from(STOP, events=(PAST,)))


@pytest.mark.slow
def test_the_export_holds_the_inputs_and_events_and_they_expire_with_the_readings(priced_site, tmp_path):
    site, stop = with_the_shutdown(priced_site(top="[record]\nkeep_days = 14")), START + 19 * DAY - HOUR
    site.command(command="add_event", name="=fair", change="-5%", **{"from": "2026-01-01", "to": "2026-01-01"})
    site.now = START
    for day in range(START, stop, DAY):
        site.send("price", prices(day, day + 4 * DAY))
        site.live(day, min(day + DAY, stop), true_load)
    assert agree(rebuilt(site), expected_from(stop))
    assert min(site.sql("SELECT min(stop) FROM weather UNION SELECT min(stop) FROM spans"))[0] >= stop - 15 * DAY
    with Record(site.config.state) as record:
        history, forecasts, events = export_site(record, "elm", tmp_path)
    assert pd.read_csv(history).price.tolist() == priced().price.loc[stop - 14 * DAY : stop - 1].tolist()
    assert pd.read_csv(forecasts)["mean"].tail(48).tolist() == pytest.approx(site.forecast["mean"], abs=1e-3)
    assert "'=fair" in events.read_text()
    (fair,) = feedercast.train(history, timezone=ZONE, known="price", events=events).events
    assert (fair.name, fair.share) == ("=fair", -0.05)


def test_backfill_brings_the_prices_that_the_topic_missed_or_had_wrong(priced_site):
    site = with_the_shutdown(priced_site())
    site.send("price", [{**row, "value": 7} for row in prices(START, START + DAY)])
    site.live(START, STOP, true_load)
    table = priced_frame().loc[: iso(STOP + 4 * DAY)]
    table = table.assign(load=table.load.mask(table.index >= iso(STOP)))
    assert backfill(table, site.config).changed == {"price": 8 * 48 + 1}
    assert backfill(table, site.config, replace=True).changed == {"price": 48}
    site.daemon.housekeeping.mend_store()
    site.wait()
    assert agree(site.forecast["load"], expected_from(STOP))


@pytest.mark.slow
def test_seven_days_ahead_while_tomorrow_keeps_its_span(priced_site):
    with pytest.raises(ConfigError, match="looks 48 hours ahead, and hours is 168: train with --days-ahead 7"):
        priced_site(f"{SITE}\nhours = 168")
    site = priced_site(f'{SITE}\nhours = 168\ngate = "10:00"', days_ahead=7)
    with_the_shutdown(site).send("price", prices(START, START + 30 * DAY))
    for day in range(START, STOP, DAY):
        site.send("weather", weather(day, hours=240))
        for time in range(day, day + DAY, STEP):
            site.now = time + STEP
            site.send("meter", reading(time, priced().load[time]))
    site.wait()
    week = site.forecast
    assert (len(week["load"]), week["fallback"], len(site.last(TOMORROW)["load"])) == (336, "none", 48)
    day_7 = expected_from(STOP, days_ahead=7)
    assert agree(week["load"][286:334], day_7)  # the clocks have gone forward
    assert agree(rebuilt(site), week["load"])


def test_the_default_message_keeps_its_day_with_a_bundle_that_sees_a_week(priced_site):
    assert len(priced_site(days_ahead=7).forecast["load"]) == 48


def test_cloud_in_a_services_message_is_kept_but_not_shown_to_the_engine(bench):
    site = bench()
    hours = [{"timestamp": iso(START + hour * HOUR), "temperature": -15, "cloud_cover": 50} for hour in range(48)]
    before = site.forecast["energy"]
    site.send("weather", {"weather": hours})
    site.wait()
    assert site.forecast["energy"] > before and site.status["counts"]["faults"] == 0


def test_the_message_has_the_whole_distribution(bench):
    site = bench(site='meter = "meter"\nimport_limit = 600\nquantiles = [0.01, 0.5, 0.975]')
    message, forecast = site.forecast, feedercast.Forecaster(site.daemon.fleet.sites["elm"].bundle).forecast()
    assert agree(message["mean"], forecast.mean) and agree(message["quantiles"]["q97.5"], forecast.quantile(0.975))
    assert list(message["quantiles"])[6:] == ["q95", "q01", "q97.5"]
    assert agree(list(message["peak_quantiles"].values()), forecast.peak_quantiles())
    assert agree(list(message["energy_quantiles"].values()), forecast.energy_quantiles())
    assert message["likely_peak_time"] == iso(forecast.likely_peak_time())
    assert message["limits"]["import"]["energy_over"] == pytest.approx(forecast.risk(600).energy_over, abs=1e-3)
    assert forecast.risk(600).energy_over > 1
