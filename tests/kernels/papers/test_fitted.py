"""The engine forecasts what the trainers' numpy says it will, from a bundle that has been written and read."""

import numpy as np
import pytest

import feedercast
from feedercast.edge.bundle import parse_bundle
from feedercast.edge.errors import DataError
from feedercast.kernels.codes import SIGNALS, Inputs, Membership, Output, Signal, Update
from feedercast.tools.evaluation.scores import score
from feedercast.tools.training.methods import METHODS
from feedercast.tools.training.methods.design import Bank, Design, Fit, Term
from feedercast.tools.training.methods.gustafson_kessel import fire_clusters
from feedercast.tools.training.methods.signals import Signals
from feedercast.tools.training.methods.takagi_sugeno import blend, fire_labels
from support.fitted import PAPERS, SITE, bundle_of, lived, material_of, retuned
from support.synthetic import synthetic_history

PER_DAY = 48
HISTORY = synthetic_history(days=75, start="2023-06-05").assign(
    humidity=lambda table: 60 + table["wind"], rain=lambda table: table["wind"] / 10
)
PAST = HISTORY[: 65 * PER_DAY]


def value_by_numpy(bank, signals, day):
    def seen(terms):
        return np.column_stack(
            [np.resize((signals[term.signal][day] - term.centre) / term.scale, PER_DAY) for term in terms]
        )

    fit, z = bank.fit, seen(bank.fit.premises)
    if fit.clusters:
        firing = fire_clusters(fit.clusters.centres, fit.clusters.covariances, bank.fuzziness, z)
    else:
        firing = fire_labels(fit.labels, z)
    y = blend(seen(fit.regressors), firing, fit.coefficients)
    y = y[0] if bank.output == Output.DAY_SHAPE else y[:, 0]
    return signals[fit.target.signal][day] + fit.target.centre + fit.target.scale * y


def load_by_numpy(design, signals, day):
    first = value_by_numpy(design.banks[0], signals, day)
    if design.banks[0].output == Output.SLOT:
        return first
    if len(design.banks) == 1:
        return first + signals[Signal.PROFILE][day] - signals[Signal.PROFILE_MEAN][day]
    signals[Signal.FORECAST_MEAN] = np.full((day + 1, 1), first[0])
    spread, shape = (value_by_numpy(bank, signals, day) for bank in design.banks[1:])
    return first + spread * shape


@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS)
def test_a_frozen_bank_forecasts_as_it_was_fitted(method):
    design = retuned(METHODS[method](material_of(PAST)), update=Update.FROZEN)
    signals = Signals(material_of(HISTORY), method)
    bundle = parse_bundle(bundle_of(design, PAST).data)
    for day in (67, 68, 70):  # Friday, Saturday, Monday
        forecast = lived(bundle, HISTORY, day * PER_DAY).forecast()
        assert forecast.load == pytest.approx(load_by_numpy(design, signals, day), rel=1e-5)


@pytest.mark.parametrize("signal", [code for code in range(SIGNALS) if code < Signal.FORECAST_MEAN])
def test_the_engine_and_the_trainers_see_the_same_signal(signal):
    one_rule = Fit(
        Term(signal), (Term(Signal.ZERO),), (Term(Signal.ZERO),), np.zeros((1, 1, 1)), labels=np.ones((1, 1, 3))
    )
    repeater = Bank("repeater", Inputs.SIGNALS, Membership.LABELS, 1, 10, 1, update=Update.FROZEN, fit=one_rule)
    history = HISTORY[: 22 * PER_DAY]  # the last day is a Monday
    forecast = lived(bundle_of(Design((repeater,)), history[:-PER_DAY]), history, 21 * PER_DAY).forecast()
    expected = np.resize(Signals(material_of(history), "")[signal][-1], PER_DAY)
    assert forecast.bank_parts.sum(axis=(1, 2)) == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("inputs", [None, "none"])
def test_two_weeks_of_history_will_do_with_or_without_weather(method, inputs):
    table = feedercast.backtest(
        HISTORY, test_start="2023-06-19", gate="10:00", method=method, inputs=inputs, **SITE
    ).table
    assert score(table).mape < 6


@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("load", [0.0, -250.0])
def test_a_load_that_never_moves_is_forecast_as_it_is(method, load):
    history = HISTORY[: 25 * PER_DAY].assign(load=load)
    bundle = feedercast.train(history[: 20 * PER_DAY], method=method, column="+load", **SITE)
    assert lived(bundle, history, 23 * PER_DAY).forecast(hours=49).load == pytest.approx(load, abs=0.01)


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("history", [None, HISTORY[: 5 * PER_DAY]], ids=["cold", "five days"])
def test_too_little_history_is_refused_with_the_cure(method, history):
    with pytest.raises(DataError, match=f"--method {method} .* two weeks or more with few gaps, or use --method auto"):
        feedercast.train(history, method=method, **SITE)


@pytest.mark.parametrize("method", ["cerne", "binh"])
def test_a_history_without_one_whole_day_is_refused(method):
    with pytest.raises(DataError, match="has 0 usable days"):
        feedercast.train(HISTORY.assign(load=HISTORY["load"].mask(HISTORY.index.hour < 3)), method=method, **SITE)
