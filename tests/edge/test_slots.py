import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from feedercast.edge.slots import KINDS, few_slot_means, slot_means

STEP = 900


def means(times, values, kind, slots, **options):
    return slot_means(times, values, kind, np.arange(slots) * STEP, STEP, **options)


def counted(counts, kind="counter"):
    """Mean power between readings of a register, taken at each slot's edge."""
    return means(np.arange(len(counts)) * STEP, counts, kind, len(counts) - 1)


def test_a_reading_a_slot_comes_back_to_the_last_bit_with_its_gaps():
    values = np.random.default_rng(0).normal(0, 300, 500)
    values[[3, 40, 41, 499]] = nan
    sent = ~np.isnan(values)
    assert_array_equal(means((np.arange(500) * STEP)[sent], values[sent], "power", 500), values)


def test_power_is_weighted_by_how_long_it_held():
    assert_allclose(means([0, 840, 850, 860, 870], [100, 1000, 1000, 1000, 1000], "power", 1), [160])


def test_zero_and_export_are_readings():
    assert_array_equal(means([0, 900, 1800], [0, -40, nan], "power", 3), [0, -40, nan])


def test_order_is_free_and_the_last_of_a_stamp_counts():
    assert_array_equal(means([900, 0, 900], [1, 2, 3], "power", 2), [2, 3])


def test_hourly_readings_fill_their_hour_and_no_more():
    assert_array_equal(means([0, 3600, 10800], [1, 2, 3], "power", 13), [1] * 4 + [2] * 4 + [nan] * 4 + [3])


def test_a_sender_on_change_holds_until_it_is_unavailable():
    assert_array_equal(means([0, 2700], [5, nan], "power", 4, hold=86400), [5, 5, 5, nan])


def test_a_slot_under_half_covered_is_missing():
    assert_array_equal(means([500, 1300], [5, nan], "power", 2), [nan, nan])


def test_energy_belongs_to_the_interval_before_its_stamp():
    assert_allclose(means([900], [97.3], "energy", 2), [389.2, nan])


def test_a_mean_belongs_to_the_interval_before_its_stamp():
    assert_array_equal(means([900, 1800, 3600], [1, 2, 4], "mean", 5), [1, 2, nan, 4, nan])


def test_a_lost_energy_message_does_not_halve_the_next():
    assert_allclose(means([900, 1800, 3600, 4500], [25] * 4, "energy", 5), [100, 100, nan, 100, 100])


@pytest.mark.parametrize(
    ("counts", "power"),
    [
        pytest.param([500, 525, 550, 550], [100, 100, 0], id="rising"),
        pytest.param([0, 25, 50], [100, 100], id="new"),
        pytest.param([500, 525, 0, 25, 50], [100, nan, 100, 100], id="reset"),
        pytest.param([500, 525, 10, 35], [100, nan, 100], id="reset between readings"),
        pytest.param([8, 10, 0, 0, 0, 1], [8, nan, 0, 0, 4], id="reset before an idle night"),
        pytest.param([99960, 99985, 10, 35], [100, 100, 100], id="decimal rollover"),
        pytest.param([65500, 65525, 14, 39], [100, 100, 100], id="16-bit rollover"),
        pytest.param([4294930.296, 4294955.296, 13, 38], [100, 100, 100], id="32-bit rollover in Wh"),
        pytest.param([500, 525, 0, 575, 600], [100] * 4, id="stray zero"),
        pytest.param([500, 525, 0, 0, 600, 625], [100, nan, nan, nan, 100], id="stray zeros"),
        pytest.param([475, 500, 525, 480, 490, 600, 625], [100, 100, nan, nan, nan, 100], id="two stale values"),
        pytest.param([475, 500, 525, 510, 520, 600, 625], [100, nan, nan, nan, nan, 100], id="two, a little stale"),
        pytest.param([25, 50, 0, 25, 50, 75], [100, nan, 100, 100, 100], id="a daily reset"),
        pytest.param([0, 52500, 52525, 52550], [nan, 100, 100], id="stray zero first"),
        pytest.param([500, 525, 0], [100, nan], id="stray zero last"),
        pytest.param([500, 525, 9e6, 575, 600], [100] * 4, id="stray high"),
        pytest.param([500, 525, 80000, 80025], [100, nan, 100], id="another meter"),
        pytest.param([500, nan, 550, 575], [100] * 3, id="one lost"),
    ],
)
def test_counter(counts, power):
    assert_allclose(counted(counts), power, atol=1e-6)


@pytest.mark.parametrize(
    ("counts", "power"),
    [
        pytest.param([30, 5, -20, -10], [-100, -100, 40], id="export through zero"),
        pytest.param([5000, 4975, 0, 4925], [-100] * 3, id="stray zero"),
        pytest.param([90000, 90025, 94050, 90075, 90100], [100] * 4, id="stray zero of the export register"),
        pytest.param([5000, 4975, 3, -22], [-100, nan, -100], id="reset"),
    ],
)
def test_net_counter(counts, power):
    assert_allclose(counted(counts, "net-counter"), power)


def test_a_coarse_counter_read_each_second_keeps_its_ticks():
    seconds = np.arange(1801)
    assert_allclose(means(seconds, 7000 + seconds // 36, "counter", 2), [100, 100])


def test_a_long_silence_of_a_counter_is_not_a_flat_load():
    assert_allclose(means([0, 900, 1800, 9000], [10, 35, 60, 260], "counter", 4), [100, 100, nan, nan])


@given(st.lists(st.integers(1, 900), min_size=40, max_size=80), st.integers(0, 99))
def test_power_energy_and_counter_of_one_load_agree(gaps, seed):
    times = np.cumsum([0, *gaps])
    power = np.random.default_rng(seed).uniform(50, 400, len(times))
    energy = np.append(nan, power[:-1] * gaps / 3600)
    slots = times[-1] // STEP
    right = np.repeat(power[:-1], gaps)[: slots * STEP].reshape(slots, STEP).mean(axis=1)
    for kind, values in {"power": power, "energy": energy, "counter": 1000 + np.nancumsum(energy)}.items():
        assert_allclose(means(times, values, kind, slots, hold=STEP), right, rtol=1e-8)


@given(st.sampled_from(KINDS), st.lists(st.tuples(st.integers(0, 5000), st.floats(width=32))))
def test_no_readings_give_an_infinite_mean(kind, readings):
    times, values = np.reshape(readings, (-1, 2)).T
    assert not np.isinf(means(times, values, kind, 6)).any()


@pytest.mark.parametrize("kind", ["power", "mean", "energy"])
def test_the_plain_arithmetic_for_a_few_samples_gives_the_same_bits(kind):
    chance = np.random.default_rng(0)
    for _ in range(400):
        pace = chance.choice([7.3, 60, 300, 900, 3600])
        gaps = pace * chance.choice([1, 1, 1, 1.04, 0.3, 2, 5], chance.integers(0, 40))
        times = np.unique((1_750_000_500 + gaps.cumsum()).round(1))
        values = np.where(chance.random(len(times)) < 0.1, np.nan, chance.normal(100, 300, len(times)))
        first, hold = 1_750_000_500 + 900 * int(chance.integers(-1, 4)), float(pace * chance.choice([1, 1.3, 4]))
        samples = [(time, None if np.isnan(value) else value) for time, value in zip(times, values, strict=True)]
        starts = range(first, first + 3600, 900)
        np.testing.assert_array_equal(
            few_slot_means(samples, kind, starts, hold), slot_means(times, values, kind, starts, 900, hold)
        )


@pytest.mark.parametrize(("rises", "loads"), [([4, 0, 0, 12, 4], [4, 4, 4, 4, 4]), ([4, 0, 0, 5, 4], [4, 0, 0, 5, 4])])
def test_a_register_that_repeats_itself_and_then_catches_up_makes_no_spike(rises, loads):
    times, counts = 3600.0 * np.arange(6), np.cumsum([1000.0, *rises])
    assert slot_means(times, counts, "counter", times[:-1], 3600, 3600).tolist() == pytest.approx(loads)
