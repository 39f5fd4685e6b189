import numpy as np
import pytest

from feedercast.tools.reading.history import regular_table


def told(table, word):
    reading = regular_table(table)
    np.testing.assert_array_equal(reading.table["load"], table["load"])
    return [note for note in reading.notes if word in note]


@pytest.mark.parametrize("word", ["flat", "spike", "missing"])
def test_sound_load_has_no_fault(word, history):
    assert told(history(days=20), word) == []


@pytest.mark.parametrize(("level", "noise"), [(1500, 0), (1500, 0.01), (0, 0), (0, 0.01)])
def test_a_dead_meter_is_told_with_its_time(level, noise, history):
    table = history(days=20)
    table.loc[252:299, "load"] = level + noise * np.random.default_rng(0).integers(-1, 2, 48)
    assert told(table, "flat") == ["the load is flat, as from a dead meter, for 24 hours from 2024-01-15 06:00 UTC"]


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_site_that_is_always_flat_is_fine(noise, history):
    table = history(days=20)
    assert told(table.assign(load=80 + noise * np.random.default_rng(0).integers(-1, 2, len(table))), "flat") == []


def test_a_spike_and_a_gap_are_told(history):
    table = history(days=20)
    table.loc[48, "load"] = 70_000
    table.loc[96:101, "load"] = np.nan
    assert told(table, "spike") == ["1 spike of over 10 times the usual peak, such as 70000 at 2024-01-11 00:00 UTC"]
    assert told(table, "missing") == ["the load is missing for 3 hours from 2024-01-12 00:00 UTC"]
