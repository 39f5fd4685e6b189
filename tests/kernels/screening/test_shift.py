import numpy as np
import pytest

from support.running import altered, error_of, run_to


def mean_error(days, table=None):
    return np.mean([error_of(run_to(number, table).forecast(), table) for number in days])


@pytest.mark.parametrize("start", [2, 2.3125, 2.75])
@pytest.mark.parametrize(("factor", "margin"), [(0.6, 1.25), (1.5, 1.25), (3.5, 1.4)])
def test_a_lasting_shift_is_followed_by_the_fourth_day(start, factor, margin):
    table = altered(start, 99, lambda load: factor * load)
    assert mean_error(range(5, 9), table) / factor < margin * mean_error(range(5, 9))


def test_so_is_the_switching_back():
    assert mean_error(range(11, 15), altered(2, 8, lambda load: 0.6 * load)) < 1.25 * mean_error(range(11, 15))


def test_a_new_customer_is_followed_within_a_week():
    assert mean_error(range(9, 13), altered(2, 99, lambda load: load + 120)) < 1.6 * mean_error(range(9, 13))


def test_a_few_hours_are_not_a_shift():
    assert mean_error(range(4, 8), altered(2.25, 2.5, lambda load: 0.6 * load)) < 1.4 * mean_error(range(4, 8))
