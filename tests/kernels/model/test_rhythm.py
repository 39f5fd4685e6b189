import numpy as np

from feedercast import Forecaster, train

MONDAY, STEP = 1_704_672_000, 1800


def test_a_cycle_of_some_hours_is_carried_on_though_it_keeps_to_no_clock():
    chance = np.random.default_rng(0)
    phase = chance.normal(2 * np.pi / 7, 0.08, 60 * 48).cumsum()
    loads, forecaster, errors = 100 + 20 * np.sin(phase), Forecaster(train(timezone="UTC", step=30)), []
    for start in range(0, len(loads), 12):
        if start >= 40 * 48:
            errors.append(np.abs(forecaster.forecast().load[:12] - loads[start : start + 12]).mean())
        forecaster.observe_many(MONDAY + STEP * np.arange(start, start + 12), loads[start : start + 12])
    assert np.mean(errors) < 0.2 * 20
