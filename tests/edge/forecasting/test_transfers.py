"""The arithmetic of a transfer, between engines that have not met."""

import numpy as np
import pytest

from feedercast import Event, Forecaster
from feedercast.edge.errors import DataError
from feedercast.edge.events import checked_events, taken_by
from feedercast.edge.forecasting.transfers import Giver, transfer_factor, with_transfers
from feedercast.edge.units import Circuit
from support.daemon import DAY, HOUR, START, bundle
from support.pair import oak_bundle


def forecast_of(model, events=(), hours=24):
    forecaster = Forecaster(model)
    forecaster.set_events(events)
    return forecaster.forecast(hours=hours)


def taker_of(events, taker="oak", giver=None, hours=24):
    """The taker's forecast, which is in kW here."""
    events, giver = checked_events(events), giver or bundle()
    taken = taken_by(taker, "elm", events)
    elm = Giver(giver, events, forecast_of(giver, events, hours), Circuit())
    return with_transfers(forecast_of(bundle("oak"), taken), bundle("oak"), taken, Circuit(), lambda _: elm)


def transfer(name, start, end, taker="oak", **change):
    return Event(name, START + round(start * HOUR), START + round(end * HOUR), fed_from=taker, **change)


def test_shares_that_move_together_are_each_of_the_whole_load_and_nothing_is_lost():
    events = [
        transfer("north", 2, 12, share=0.5),
        transfer("south", 6.2, 20, "ash", share=-0.3),
        transfer("pump", 4, 14, add=30),
        transfer("rest", 16, 18, "ash", share=0.7),
    ]
    usual, hours = forecast_of(bundle()).load, np.arange(48) / 2
    oak, ash = (taker_of(events, taker).load - usual for taker in ("oak", "ash"))

    def during(start, end):
        return (hours >= start) & (hours < end)

    assert oak == pytest.approx(0.5 * usual * during(2, 12) + 30 * during(4, 14), abs=3)
    assert ash == pytest.approx(usual * (0.3 * during(6, 20) + 0.7 * during(16, 18)), abs=3)
    assert forecast_of(bundle(), events).load + oak + ash == pytest.approx(usual, abs=3)


def test_the_band_widens_with_what_moves_and_only_then():
    plain, small, large = forecast_of(bundle("oak")), *(taker_of([transfer("t", 12, 24, share=s)]) for s in (0.01, 0.4))
    plain, small, large = (each.quantile(0.95) - each.quantile(0.05) for each in (plain, small, large))
    assert large[:24] == pytest.approx(plain[:24]) and small[24:] == pytest.approx(plain[24:], rel=0.05)
    of_plan = 2 * 1.645 * 0.3 * 0.4 * forecast_of(bundle()).load  # the 5-95% band of a normal error of 30%
    assert large[24:] == pytest.approx(np.hypot(plain, of_plan)[24:], rel=0.03)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_giver_with_other_slots_gives_the_same_energy(minutes):
    giver = bundle(step=minutes)
    taker = taker_of([transfer("t", 0, 24, share=0.4)], giver=giver)
    assert taker.parts["t (from elm)"].sum() / 2 == pytest.approx(0.4 * forecast_of(giver).energy, rel=0.005)
    assert not taker.transfer_doubts


def test_what_the_giver_s_forecast_does_not_reach_is_in_doubt_and_so_is_a_taker_on_its_own():
    events = [transfer("t", 0, 24, share=0.4)]
    taker = taker_of(events, hours=12)
    assert not taker.doubts_of_transfers(START, START + 12 * HOUR)
    assert "no forecast of elm covers 2025-03-24 12:00" in taker.reasons[-1]
    assert "site list" in forecast_of(bundle("oak"), taken_by("oak", "elm", events)).reasons[-1]


def test_amps_move_at_each_site_s_own_voltage():
    amps = oak_bundle("A")
    assert transfer_factor(amps, Circuit(), amps, Circuit()) == 1
    assert transfer_factor(amps, Circuit(33_000), amps, Circuit(11_000)) == pytest.approx(3)
    assert transfer_factor(oak_bundle("MVA"), Circuit(), amps, Circuit(11_000)) == pytest.approx(52.49, abs=0.01)


@pytest.mark.parametrize(
    ("other", "cure"),
    [(transfer("T", 5, 30, "ash", share=0.1), "its own name"), (transfer("u", 5, 9, share=0.7), "110%")],
)
def test_transfers_that_cannot_hold_together_are_refused(other, cure):
    with pytest.raises(DataError, match=cure):
        checked_events([transfer("t", 0, 24, share=0.4), other])
    assert len(checked_events([Event("t", START - DAY, START, share=0.4, fed_from="oak"), other])) == 2
