"""In Rashidi's emotional learning, a grid of rules descends a critic's signal on days chosen for their likeness."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from feedercast.kernels.codes import PEAK_SPREADS, RADIATION, TEMPERATURE, WIND, Inputs, Membership, Signal, Update
from feedercast.kernels.layout import Integers, Reals
from feedercast.tools.training.methods.design import Bank, Design, Fit, Material, Term
from feedercast.tools.training.methods.signals import WEATHER_SPANS, Signals
from feedercast.tools.training.methods.takagi_sugeno import CRISP, fire_labels

LABELS = 5
RATE = 0.05  # for an hour
STRESS = 1.0  # an error at the peak counts 1 + STRESS times
SIMILAR_DAYS = 3  # N and M
RECENT_DAYS = 60
SEASON_DAYS = 120  # either side of the date a year ago
YEAR = 365
# Each runs from -1 to 1.
HOUR, WEEKDAY, SEASON = Term(Signal.HOUR, 12.0, 12.0), Term(Signal.WEEKDAY, 3.0, 3.0), Term(Signal.SEASON)
# Descent has no use for a memory or a ridge.
BANK = Bank("rashidi", Inputs.SIGNALS, Membership.LABELS, 0, YEAR, 1.0, update=Update.EMOTIONAL, rate=RATE)


def design(material: Material, *, stress: float = STRESS, from_profile: bool = True) -> Design:
    """With no `stress` there is no critic. Without `from_profile` the paper's inputs give the load itself."""
    signals = Signals(material, "rashidi")
    unusual = signals.of_weather(Signal.UNUSUAL_WEATHER, (TEMPERATURE, RADIATION, WIND))
    plain = signals.of_weather(Signal.WEATHER, (TEMPERATURE, WIND))
    weather = [ranged(signals, signal) for signal in (unusual if from_profile else plain)]
    regressors = (*weather, HOUR, WEEKDAY, SEASON, Term(Signal.ONE))
    graded = (HOUR, *(ranged(signals, signal) for signal in signals.of_weather(Signal.WEATHER, [TEMPERATURE])))
    premises, labels = (*graded, Term(Signal.DAY_OFF)), grid_of_labels(len(graded))
    level = signals.term(Signal.PROFILE)
    target = Term(Signal.PROFILE, 0.0, level.scale) if from_profile else level._replace(signal=Signal.ZERO)

    x, z = signals.hourly(regressors), signals.hourly(premises)
    y = signals.each_hour(signals.load - signals[target.signal] - target.centre) / target.scale
    weights = signals.each_hour(critic(signals, stress))
    known = np.isfinite(y + weights)
    days = np.flatnonzero(known.sum(axis=1) >= 12)
    signals.require(len(days))
    theta = np.zeros((len(labels), len(regressors)))
    for day in learning_days(signals, days):
        hours = day, known[day]
        descend(theta, x[hours], fire_labels(labels, z[hours]), y[hours], RATE * weights[hours])

    fit = Fit(target, regressors, premises, theta[:, :, None], labels=labels)
    return Design((replace(BANK, rules=len(labels), fit=fit, stress=stress),))


def ranged(signals: Signals, signal: int) -> Term:
    """Scale a weather signal to run from about -1 to 1."""
    low, high = np.quantile(signals[signal], (0.005, 0.995))
    least = 3 * WEATHER_SPANS[(signal - Signal.WEATHER) % len(WEATHER_SPANS)]
    centre = (low + high) / 2 if signal < Signal.UNUSUAL_WEATHER else 0.0
    return Term(signal, float(centre), float(max((high - low) / 2, least)))


def grid_of_labels(graded: int) -> Reals:
    """Space Gaussians evenly on that many premises, for working days and for days off (7)."""
    even = [(centre, 1 / (LABELS - 1), 0.0) for centre in np.linspace(-1, 1, LABELS)]
    return np.array(list(product(*[even] * graded, [(0.0, CRISP, 0.0), (1.0, CRISP, 0.0)])))


def critic(signals: Signals, stress: float) -> Reals:
    """Return the weight w in es = w e, as `kernels/papers/adaptation.py` does. It is ours: the paper defines none."""
    peak = PEAK_SPREADS * np.maximum(signals[Signal.PROFILE_SPREAD], 0.01 * signals.load_span)
    return 1 + stress * np.clip((signals[Signal.PROFILE] - signals[Signal.PROFILE_MEAN]) / peak, 0, 1) ** 2


def descend(theta: Reals, x: Reals, firing: Reals, y: Reals, rates: Reals) -> None:
    """Descend J = K es² / 2 with K = 1 (1), sample by sample: theta_i += rate es mu_i x (2-6).

    The paper prints (6) with a minus, which diverges.
    """
    for inputs, shares, actual, rate in zip(x, firing, y, rates, strict=True):
        theta += np.outer(rate * (actual - shares @ theta @ inputs) * shares, inputs)


def days_near(days: Integers, day: int, reach: int = SEASON_DAYS) -> Integers:
    """Pick the days that come just before that day, or lie within `reach` of its date a year before."""
    return days[((days < day) & (days >= day - RECENT_DAYS)) | (np.abs(days - (day - YEAR)) <= reach)]


def learning_days(signals: Signals, days: Integers) -> Iterator[int]:
    """Yield the days to learn from, in order. Each learning day is preceded by its similar days."""
    features = [Signal.SEASON, *signals.of_weather(Signal.DAY_WEATHER, (TEMPERATURE, RADIATION, WIND))]
    weather, kind = signals.daily(list(map(signals.term, features))), signals[Signal.DAY_OFF][:, 0]

    def similar(day: int) -> list[int]:
        pool = days_near(days, day, RECENT_DAYS)
        pool = pool[kind[pool] == kind[day]]
        nearest = np.argsort(np.linalg.norm(weather[pool] - weather[day], axis=1), kind="stable")[:SIMILAR_DAYS]
        return [*pool[nearest[::-1]].tolist(), day]

    # The last day stands in for the target day, whose weather is not known at training: its turn is the last pass.
    for day in days_near(days, int(days[-1]) + 1).tolist():
        yield from similar(day)
