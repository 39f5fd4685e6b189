"""What is known ahead, and what can be read from a forecast."""

import numpy as np
import pandas as pd
import pytest

from feedercast import Event, FeedercastError, Forecaster, train
from feedercast.edge.bundle.describe import facts_of
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.training.material.series import Series, feed
from support.everything import END, bundle, series, table
from support.firmware import PLACE, history

TODAY = series().between(END, END + DAY)


@pytest.fixture
def forecaster():
    """At the end of the training, with the inputs of the days ahead."""
    feed(ready := Forecaster(bundle()), series(), END)
    return ready


def test_a_frame_has_a_row_for_each_slot_by_its_time_in_utc(forecaster):
    forecast = forecaster.forecast()
    frame = forecast.to_frame()
    assert list(frame) == ["load", "mean", "q05", "q10", "q30", "q50", "q70", "q90", "q95"]
    assert (frame.index.name, frame.index[1]) == ("time", pd.Timestamp(END + HOUR, unit="s", tz="UTC"))
    np.testing.assert_array_equal(frame, np.column_stack([forecast.load, forecast.mean, forecast.quantiles]))
    assert frame["q90"].to_numpy() == pytest.approx(forecast.quantile(0.9))


def test_each_day_of_a_week_has_its_own_peak_and_energy(forecaster):
    week = forecaster.forecast(hours=168)
    for start in range(END, END + 6 * DAY, DAY):
        day, real = week.between(start, start + DAY), series().between(start, start + DAY).load
        peaks, energies = day.peak_quantiles(), day.energy_quantiles()
        assert peaks[0] < peaks[1] < peaks[2] and day.peak < peaks[2]
        assert energies[0] < day.mean.sum() < energies[2]
        assert (peaks[1], energies[1]) == pytest.approx((real.max(), real.sum()), rel=0.12)
        assert real[(day.likely_peak_time() - start) // HOUR] > 0.9 * real.max()
    np.testing.assert_array_equal(week.load[:24], forecaster.forecast().load)


def test_the_parts_name_each_cause_and_add_up(forecaster):
    forecast = forecaster.forecast(hours=168)
    parts = forecast.parts
    assert set(parts) == {
        *("usual", "calendar", "weather", "recent_load", "correction"),
        *("price", "wind_direction", "shutdown", "match"),
    }
    assert sum(parts.values()) == pytest.approx(forecast.load)
    assert np.abs(parts["correction"]).mean() < 0.03 * forecast.load.mean()
    assert np.polyfit(TODAY.known["price"], parts["price"][:24], 1)[0] == pytest.approx(-2, rel=0.1)
    assert np.flatnonzero(parts["shutdown"]).tolist() == list(range(144, 168))


def test_a_newer_price_replaces_the_older_by_keyword_or_in_a_mapping(forecaster):
    loads = []
    for give in (
        lambda: forecaster.set_known(TODAY.times, price=np.full(24, 5)),
        lambda: forecaster.set_known(TODAY.times, pd.DataFrame({"price": np.full(24, 60)})),
        lambda: forecaster.set_known(TODAY.times[::12], price=[60, 60]),  # each holds for twelve hours
    ):
        give()
        loads.append(forecaster.forecast().load)
    assert (loads[1] - loads[0]).mean() == pytest.approx(-110, rel=0.15)
    np.testing.assert_array_equal(loads[1], loads[2])
    with pytest.raises(FeedercastError, match="no known input 'cost': use price, wind_direction"):
        forecaster.set_known(TODAY.times, cost=np.ones(24))


def test_a_missing_input_is_named_and_widens_the_band(forecaster):
    blind = Forecaster(bundle())
    blind.set_weather(TODAY.times, **TODAY.weather)
    blind.set_known(TODAY.times, wind_direction=TODAY.known["wind_direction"])
    told, untold = forecaster.forecast(), blind.forecast()
    assert (told.reasons, untold.reasons) == ((), ("price is missing for 24 of 24 slots",))
    assert np.ptp(untold.quantiles, axis=1).mean() > 1.5 * np.ptp(told.quantiles, axis=1).mean()


def test_an_event_has_the_effect_of_its_name_or_that_stated_for_it(forecaster):
    usual = forecaster.forecast().load
    forecaster.set_events([("Shutdown", END, END + 12 * HOUR), Event("fair", END + 18 * HOUR, END + DAY, add=70)])
    for each in (forecaster, Forecaster(bundle(), state=forecaster.state())):
        load = each.forecast().load
        assert load[:12].sum() / usual[:12].sum() == pytest.approx(0.4, abs=0.05)
        assert load[12:] - usual[12:] == pytest.approx([0] * 6 + [70] * 6, abs=7)
    forecaster.set_events([])
    np.testing.assert_array_equal(forecaster.forecast().load, usual)


def test_an_export_limit_is_passed_where_the_load_falls_below_its_negative():
    exporting = history(60).assign(load=history(60)["load"] - 520)
    forecaster = Forecaster(train(exporting, until=END, **PLACE))
    feed(forecaster, whole := Series.from_table(exporting, HOUR), END)
    forecast, export = forecaster.forecast(), -whole.between(END, END + DAY).load
    risk = forecast.risk(limit := export.max() / 2, "export")
    assert risk.warning and not forecast.risk(3 * export.max(), "export").warning
    assert risk.per_slot[export.argmax()] > 0.9 and risk.per_slot[export.argmin()] < 0.01
    assert risk.energy_over == pytest.approx(np.maximum(export - limit, 0).sum(), rel=0.4)
    assert forecast.peak_quantiles(side="export")[1] == pytest.approx(export.max(), abs=25)


@pytest.mark.parametrize("inputs", ["rain", "temperature,rain"])
def test_rain_is_accepted_and_never_missed(inputs):
    forecaster = Forecaster(train(table().assign(rain=table()["wind"] / 4), until=END, inputs=inputs, **PLACE))
    forecaster.set_weather(TODAY.times, temperature=TODAY.weather["temperature"])
    assert forecaster.forecast().fallback == "none"


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda forecaster: forecaster.forecast().between(0, 1).peak, "check its start and end"),
        (lambda forecaster: forecaster.forecast().between(0, 1).peak_time, "check its start and end"),
        (lambda forecaster: forecaster.forecast().quantile([0.1, 0.9]), "one quantile at a time"),
        (lambda forecaster: forecaster.set_events("events.csv"), "as a list"),
        (lambda forecaster: forecaster.set_events(pd.DataFrame({"name": ["fair"]})), "as a list"),
    ],
)
def test_a_slip_names_its_cure(call, cure, forecaster):
    with pytest.raises(FeedercastError, match=cure):
        call(forecaster)


def test_training_takes_events_as_a_forecaster_gives_them_and_an_accent_in_either_form():
    given = [Event("fe\u0302te", END, END + DAY, 5, -0.5), ("f\xeate", END + DAY, END + 2 * DAY)]
    cold = train(timezone="UTC", events=given)
    assert cold.events == (Event("f\xeate", END, END + DAY, 5, -0.5), Event("f\xeate", END + DAY, END + 2 * DAY))
    assert train(timezone="UTC", events=Forecaster(cold).events).events == cold.events
    assert [(event.get("add"), event.get("share")) for event in facts_of(cold)["events"]] == [(5, -0.5), (None, None)]


def test_the_quantiles_are_an_array_of_their_own(forecaster):
    forecast = forecaster.forecast()
    assert forecast.quantiles.flags.c_contiguous  # a program may hand their memory to C


def test_a_negative_limit_is_refused(forecaster):
    with pytest.raises(FeedercastError, match="give its size"):
        forecaster.forecast().risk(-85, "export")
