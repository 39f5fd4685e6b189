"""A transformer over a forecast: its temperatures, what to buy for them, and the headroom that they leave."""

from dataclasses import replace

import numpy as np
import pytest

from feedercast import FeedercastError, Forecaster, Transformer
from feedercast.edge.congestion import heat as heat_module
from feedercast.edge.congestion.judge import judge_day
from feedercast.edge.congestion.room import rooms
from feedercast.edge.congestion.windows import SLOT_CHANCE, at_confidence
from support.daemon import DAY, START, STEP, bundle, history

AIR = np.full(48, 20.0)


def monday(sign=1):
    """It peaks at about 590 kW."""
    forecaster, rows = Forecaster(bundle()), history().loc[START : START + 2 * DAY].drop(columns="load")
    forecaster.set_weather(rows.index.to_numpy(), **{name: rows[name].to_numpy() for name in rows})
    forecast = forecaster.forecast()
    knots = np.sort(sign * forecast.distribution.knots)
    return replace(forecast, load=sign * forecast.load, distribution=replace(forecast.distribution[:], knots=knots))


def warmed(rating, **keys):
    transformer, past = Transformer(bundle(), rating=rating, **{"cooling": "distribution", **keys}), history()
    past = past.loc[START - DAY : START - 1]
    transformer.observe(past.index.to_numpy(), past.load, AIR)
    return transformer


def judged(rating, confidence=0.9, sign=1, limit=np.inf, dispatch=None, forecast=None, **keys):
    forecast = forecast or monday(sign)
    heat = warmed(rating, **keys).forecast(forecast, AIR, confidence, dispatch)
    limits = dict.fromkeys(("import", "export"), np.full(48, min(1.5 * rating, limit)))
    day = judge_day("2025-03-24", forecast.distribution, START, limits, dispatch, confidence, heat)
    return day, heat, rooms(forecast.distribution, limits, dispatch, confidence, heat)


def bought(day):
    amounts = np.zeros(48)
    for window in day.windows:
        amounts[(window.start - START) // STEP : (window.end - START) // STEP] = window.buy
    return amounts


def with_more(load, rating, **keys):
    forecast = monday()
    distribution = replace(forecast.distribution[:], knots=forecast.distribution.knots + load[:, None])
    return warmed(rating, **keys).forecast(replace(forecast, distribution=distribution), AIR)


def test_a_load_over_the_nameplate_is_clear_while_the_transformer_stays_cool():
    day, heat, _ = judged(570)
    assert monday().peak > 570 and heat.hottest([0.9]) < 120 and day.state == "clear"


@pytest.mark.parametrize("cooling", ["distribution", "ONAF", "OD"])
@pytest.mark.parametrize("confidence", [0.7, 0.9, 0.95])
def test_the_purchase_holds_at_its_confidence_and_a_smaller_one_does_not(cooling, confidence):
    for rating in (440, 450):
        day, heat, _ = judged(rating, confidence, cooling=cooling)
        assert heat.chance > 0.9 and {window.cause for window in day.windows} == {"heat"}
        after = with_more(-bought(day), rating, cooling=cooling)
        assert all(after.between(window.start, window.end).chance <= 1 - confidence for window in day.windows)
        assert after.chance <= max(1 - confidence, SLOT_CHANCE)  # a second peak that is less likely is not listed
        assert with_more(-0.6 * bought(day), rating, cooling=cooling).chance > 1 - confidence


def test_the_verdicts_chance_is_the_hot_spots_at_any_confidence():
    seen = []
    for rating in range(475, 535, 4):
        (day, heat, _), (timid, _, _) = judged(rating), judged(rating, 0.5)
        assert day.risks[0].chance == timid.risks[0].chance == pytest.approx(heat.chance, abs=0.005)
        assert day.state == timid.state and (heat.chance < 0.3 or day.state == "congested")
        seen.append(heat.chance)
    assert min(seen) < 0.1 and max(seen) > 0.9 and any(0.3 < chance < 0.7 for chance in seen)


def test_no_window_stands_where_the_transformer_is_unlikely_to_be_too_hot():
    for rating in range(430, 500, 10):
        day, heat, _ = judged(rating)
        assert day.windows and all(heat.between(each.start, each.end).chance >= 0.1 for each in day.windows)


def test_a_published_window_gives_the_amounts_of_another_confidence():
    window, sure = judged(480)[0].windows[-1], judged(480, 0.99)[0].windows[-1]
    assert at_confidence(window, 0.99).buy == pytest.approx(sure.buy, abs=0.01) and sum(sure.buy) > sum(window.buy)


def test_export_heats_as_import_does():
    forward, backward = judged(480)[0], judged(480, sign=-1)[0]
    assert {window.side for window in backward.windows} == {"export"}
    assert bought(backward) == pytest.approx(bought(forward), abs=0.01)


def test_the_lowest_limit_counts():
    plain = judge_day("", monday().distribution, START, {"import": np.full(48, 570.0)}, None, 0.9)
    day = judged(700, limit=570)[0]
    assert plain.windows and day.windows == plain.windows
    assert (bought(judged(480, limit=570)[0]) >= np.maximum(bought(plain), bought(judged(480)[0])) - 1e-3).all()


def test_the_top_oil_has_its_own_limit():
    day, heat, _ = judged(570, top_oil_limit=80)
    assert heat.chance == 0 and day.windows and with_more(-bought(day), 570).top_oil(0.8).max() < 80


def test_a_battery_that_charges_heats_it_and_booked_relief_is_taken_off():
    evening = np.where((np.arange(48) >= 34) & (np.arange(48) < 40), 1.0, 0.0)
    assert judged(570, dispatch=-150 * evening)[0].windows
    before, after = judged(480)[0], judged(480, dispatch=20 * evening)[0]
    assert bought(after) == pytest.approx((bought(before) - 20 * evening).clip(0), abs=0.01)


@pytest.mark.parametrize("cooling", ["distribution", "ONAN"])
@pytest.mark.parametrize("rating", [460, 560, 800])
def test_the_headroom_of_all_slots_can_be_taken_at_once(rating, cooling):
    day, _, room = judged(rating, cooling=cooling)
    headroom, buy = room["import"].headroom, bought(day)
    assert headroom[0] > 50 and -headroom[buy > 0] == pytest.approx(buy[buy > 0], abs=0.01)
    filled = with_more(headroom, rating, cooling=cooling)
    assert 110 < filled.hot_spot(0.9).max() < 121.5
    assert filled.chance <= 0.12


def test_without_the_air_it_assumes_a_hot_day_and_says_so():
    heat = warmed(570).forecast(monday())
    assert heat.doubts == ("the air's temperature is missing for 48 of 48 slots, so a hot day of 35 °C is assumed",)
    assert heat.hottest() == pytest.approx(warmed(570).forecast(monday(), np.full(48, 35)).hottest())


def test_the_life_that_a_day_uses_is_the_scenarios_mean():
    heat = judged(500)[1]
    assert heat.ageing_hours == pytest.approx((2 ** ((heat.hot_spots - 98) / 6)).mean(axis=1).sum() / 2)
    assert heat.ageing_hours > (2 ** ((heat.hot_spot() - 98) / 6)).sum() / 2


def test_a_saved_state_goes_on_where_it_was():
    first, keys = warmed(500), {"rating": 500, "cooling": "distribution"}
    second = Transformer(bundle(), state=first.state(), **keys)
    assert second.now == first.now and first.now.aged_hours > 0
    assert second.forecast(monday(), AIR).hottest().tolist() == first.forecast(monday(), AIR).hottest().tolist()
    with pytest.raises(FeedercastError, match="must rise"):
        second.observe([START - STEP], [1])
    with pytest.raises(FeedercastError, match="damaged"):
        Transformer(bundle(), state=b"x" + first.state()[1:], **keys)


@pytest.mark.slow
def test_numba_gives_what_c_does(monkeypatch):
    from feedercast.kernels.heat import binding

    of_c = judged(480)[1]
    monkeypatch.setattr(heat_module, "heat_arithmetic", lambda: binding)
    of_numba = judged(480)[1]
    assert binding.fill_load_ceilings.signatures and of_numba.now.hot_spot == of_c.now.hot_spot
    for name in ("hot_spots", "top_oils", "ageing", "allowed_knots", "ceilings"):
        np.testing.assert_allclose(getattr(of_numba, name), getattr(of_c, name), rtol=1e-9)


@pytest.mark.parametrize(("cooler", "is_doubted"), [(5, False), (50, True)])
def test_a_sensor_that_reads_far_too_cool_is_doubted(cooler, is_doubted):
    past = history().loc[START - 2 * DAY : START - 1]
    given = past.index.to_numpy(), past.load, np.full(len(past), 20.0)
    modelled, sensed = (Transformer(bundle(), rating=450, cooling="ONAN") for _ in range(2))
    sensed.observe(*given, modelled.observe(*given)[1] - cooler)
    assert ("far cooler" in " ".join(sensed.forecast(monday(), AIR).doubts)) == is_doubted
