import numpy as np
import pytest

from feedercast.kernels.codes import TEMPERATURE, Signal
from feedercast.tools.training.methods import rashidi
from feedercast.tools.training.methods.signals import Signals
from feedercast.tools.training.methods.takagi_sugeno import fire_labels
from support.fitted import material_of
from support.synthetic import synthetic_history

HOURS = np.tile(np.linspace(-1, 1, 24), 200)
X = np.column_stack([HOURS, np.ones_like(HOURS)])
FIRING = fire_labels(rashidi.grid_of_labels(1), np.column_stack([HOURS, np.zeros_like(HOURS)]))
PEAK = np.exp(-(((HOURS - 0.55) / 0.12) ** 2))  # too narrow for five labels


def misses_after(rates):
    theta = np.zeros((FIRING.shape[1], 2))
    rashidi.descend(theta, X, FIRING, PEAK, rates)
    return np.abs(PEAK - np.einsum("sr,ri,si->s", FIRING, theta, X))


def test_the_printed_sign_diverges_and_the_corrected_one_converges():
    rates = np.full(len(X), 0.03)
    assert misses_after(-rates).mean() > 1000
    assert np.mean(misses_after(rates) ** 2) < 0.6 * np.mean(PEAK**2)


@pytest.mark.parametrize("weight", [1.0, 2.5])
def test_a_step_descends_the_weighted_squared_error(weight):
    theta, x, firing = np.random.default_rng(0).normal(size=(10, 2)), X[17], FIRING[17]

    def loss(coefficients):
        return 0.5 * weight * (0.7 - firing @ coefficients @ x) ** 2

    slopes = [(loss(theta + nudge) - loss(theta - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(20).reshape(20, 10, 2)]
    stepped = theta.copy()
    rashidi.descend(stepped, x[None], firing[None], np.array([0.7]), np.array([0.01 * weight]))
    assert (stepped - theta).ravel() == pytest.approx(-0.01 * np.array(slopes), abs=1e-9)


def test_a_critic_that_stresses_the_peak_lowers_the_error_there():
    plain, stressed = (misses_after(0.03 * (1 + stress * PEAK))[PEAK.argmax()] for stress in (0, 3))
    assert stressed < 0.8 * plain


def test_the_critic_stresses_the_evening_peak_and_not_the_night():
    weights = rashidi.critic(Signals(material_of(synthetic_history(days=20, step_minutes=60)), "rashidi"), 2.0)[-1]
    assert (weights[3], weights[18]) == (1, 3)


def test_the_lessons_are_recent_days_the_season_a_year_ago_and_their_likes():
    signals = Signals(material_of(synthetic_history(days=900, step_minutes=60)), "rashidi")
    days = np.array(list(rashidi.learning_days(signals, np.arange(900)))).reshape(-1, rashidi.SIMILAR_DAYS + 1)
    assert days[:, -1].tolist() == [*range(535 - 120, 535 + 121), *range(840, 900)]
    assert (days[:, :-1] < days[:, -1:]).all()
    off, temperature = (signals[signal][days, 0] for signal in (Signal.DAY_OFF, Signal.DAY_WEATHER + TEMPERATURE))
    assert (off == off[:, -1:]).all()
    assert np.abs(temperature[:, -2] - temperature[:, -1]).mean() < np.abs(np.diff(temperature[:, -1])).mean()
