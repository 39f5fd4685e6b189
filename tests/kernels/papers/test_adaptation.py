import math

import numpy as np
import pytest

from feedercast.kernels.codes import Signal, Update
from feedercast.kernels.papers.adaptation import LEAST_WEIGHT
from feedercast.tools.evaluation.backtesting import walk
from feedercast.tools.evaluation.scores import score
from feedercast.tools.training.methods import METHODS, binh, cerne, rashidi
from feedercast.tools.training.methods.signals import Signals
from feedercast.tools.training.methods.takagi_sugeno import fire_labels
from support.fitted import PAPERS, banks_state, bundle_of, consequents, lived, material_of, retuned, series_of
from support.synthetic import synthetic_history

HISTORY = synthetic_history(days=140, step_minutes=60, start="2023-06-05")
PAST = HISTORY[: 90 * 24]
UNITY_DAY = 120  # 3 October


@pytest.fixture(scope="module")
def cerne_bundle():
    return bundle_of(cerne.design(material_of(PAST)), PAST)


def changed(history, days, change):
    load = history["load"].copy()
    load.iloc[days.start * 24 : days.stop * 24] = change(load.iloc[days.start * 24 : days.stop * 24])
    return history.assign(load=load)


def information_of(rule, width):
    factors = np.zeros((width, width))
    factors[np.tril_indices(width)] = rule[width:-2]
    upper = np.tril(factors, -1).T + np.eye(width)
    return np.linalg.inv(upper * factors.diagonal() @ upper.T)


def test_without_forgetting_the_recursion_continues_the_batch_fit():
    design = retuned(binh.design(material_of(PAST)), memory_days=math.inf)
    fit, signals = design.banks[0].fit, Signals(material_of(HISTORY), "binh")
    x, z = (signals.daily(terms)[90:] for terms in (fit.regressors, fit.premises))
    y = (signals.mean[90:] - fit.target.centre) / fit.target.scale
    learned = consequents(lived(bundle_of(design, PAST), HISTORY, len(HISTORY)))[:, 0]
    for rule, weights in enumerate(np.maximum(fire_labels(fit.labels, z), LEAST_WEIGHT).T):
        information = fit.information[rule] + x.T * weights @ x
        theta = np.linalg.solve(information, fit.information[rule] @ fit.coefficients[rule] + x.T * weights @ y)
        assert learned[rule, : len(theta)] == pytest.approx(theta[:, 0], abs=1e-4)
        assert information_of(learned[rule], len(theta)) == pytest.approx(information, rel=1e-4, abs=1e-3)


def test_an_input_that_stands_still_does_not_wind_up(cerne_bundle):
    still = synthetic_history(days=1000, step_minutes=60, start="2023-06-05").assign(wind=4.0, radiation=100.0)
    forecaster = lived(cerne_bundle, still, len(still))
    for index, place in enumerate(cerne_bundle.model.places):
        least = [
            np.linalg.eigvalsh(information_of(rule[0], place["width"]))[0] for rule in consequents(forecaster, index)
        ]
        # The ridge is put back on one coordinate in turn, so it sags by a few days' forgetting.
        assert 0.9 * cerne.DAILY.ridge < min(least) < 1.2 * cerne.DAILY.ridge


def test_a_holiday_teaches_only_its_own_row(cerne_bundle):
    before, after = (banks_state(lived(cerne_bundle, HISTORY, day * 24)) for day in (UNITY_DAY, UNITY_DAY + 1))
    for place in cerne_bundle.model.places:
        rules, table = (
            slice(place["start"], place["holidays"]),
            slice(place["holidays"], place["start"] + place["size"]),
        )
        assert (before[rules] == after[rules]).all()
        assert np.count_nonzero(before[table] != after[table]) == 1 + place["outputs"]


@pytest.mark.slow
def test_a_holiday_that_moves_is_corrected_by_what_it_brought_last_year():
    history = synthetic_history(days=475, step_minutes=60, start="2023-01-02")
    easter_mondays = history.index.tz_convert("Europe/Berlin").strftime("%F").isin(["2023-04-10", "2024-04-01"])
    history.loc[easter_mondays, "load"] -= 120
    midnight = int(np.flatnonzero(easter_mondays)[24])
    design, misses = cerne.design(material_of(history[: midnight - 72])), []
    for variant in (design, retuned(design, holidays=0)):
        forecast = lived(bundle_of(variant, history[: midnight - 72]), history, midnight).forecast()
        misses.append(np.abs(forecast.load - history["load"][midnight : midnight + 24]).mean())
    assert misses[0] < 0.4 * misses[1]


@pytest.mark.parametrize(("missing", "learns"), [(0, True), (1, True), (2, False)])
def test_a_day_is_learned_only_if_at_most_an_hour_was_filled_in(cerne_bundle, missing, learns):
    history = changed(HISTORY, range(100, 101), lambda load: load.mask(np.arange(24) < missing))
    before, after = (banks_state(lived(cerne_bundle, history, day * 24)) for day in (100, 101))
    assert (before != after).any() == learns


def test_the_combined_membership_makes_less_of_a_day_that_no_rule_explains():
    design, odd = cerne.design(material_of(PAST)), changed(HISTORY, range(100, 101), lambda load: load + 90)
    moved = []
    for variant in (design, retuned(design, tolerance=math.inf)):
        before, after = (consequents(lived(bundle_of(variant, PAST), odd, day * 24)) for day in (100, 101))
        moved.append(np.abs(after - before)[:, 0, : len(design.banks[0].fit.regressors)].sum())
    assert 0 < moved[0] < 0.6 * moved[1]


def test_the_engine_goes_on_descending_as_the_trainer_began():
    design, signals = rashidi.design(material_of(PAST)), Signals(material_of(HISTORY), "rashidi")
    fit, weights = design.banks[0].fit, rashidi.critic(signals, rashidi.STRESS)
    theta, y = fit.coefficients[:, :, 0].copy(), (signals.load - signals[Signal.PROFILE]) / fit.target.scale
    for day in range(90, 93):
        x, z = (signals.hourly(terms)[day] for terms in (fit.regressors, fit.premises))
        rashidi.descend(theta, x, fire_labels(fit.labels, z), y[day], rashidi.RATE * weights[day])
    learned = consequents(lived(bundle_of(design, PAST), HISTORY, 93 * 24))[:, 0, : theta.shape[1]]
    assert learned == pytest.approx(theta, abs=1e-4)
    assert np.abs(theta - fit.coefficients[:, :, 0]).max() > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS)
def test_adapting_beats_standing_still_once_the_weekends_change(method):
    weekend = HISTORY.index.tz_convert("Europe/Berlin").day_of_week >= 5
    history = changed(
        HISTORY,
        range(40, 140),
        lambda load: load - 60 * weekend[40 * 24 :] + 12 * HISTORY["temperature"][40 * 24 :] - 200,
    )
    design, series, errors = METHODS[method](material_of(HISTORY[: 40 * 24])), series_of(history), []
    for variant in (design, retuned(design, update=Update.FROZEN)):
        table = walk(
            bundle_of(variant, HISTORY[: 40 * 24]), series, series, *series.times[[126 * 24, -1]].tolist()
        ).table
        errors.append(score(table).mae)
    assert errors[0] < 0.9 * errors[1]
