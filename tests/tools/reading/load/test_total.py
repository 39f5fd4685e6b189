import numpy as np
import pandas as pd
import pytest

import feedercast
from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.load.doubts import TrainedLoad
from feedercast.tools.reading.options import ReadOptions

TIMES = pd.date_range("2024-01-10", periods=6, freq="5min", tz="UTC", name="time")
PHASES = {"current_1": [90, 0, 0, 10, 10, 10], "current_2": [0, 60, 0, 20, 20, 20], "current_3": [0, 0, 30, 5, 5, 50]}
WORST = "max(current_1, current_2, current_3)"


def read(columns, column, trained=None, **flags):
    reading = regular_table(pd.DataFrame(columns, TIMES), ReadOptions(column=column, step=15, **flags), trained)
    return pytest.approx(list(reading.table["load"]), nan_ok=True), reading.unit


def test_the_highest_phase_is_found_for_each_sample():
    assert read(PHASES, WORST) == ([60, 30], "A")
    assert read(PHASES, f"-{WORST}", unit="kA") == ([-60, -30], "kA")
    assert read({"I1 (A)": 900, "I2 (kA)": 1.2}, "max(I1, I2)") == ([1200, 1200], "A")


def test_a_sample_with_a_phase_missing_is_missing():
    assert read(PHASES | {"current_2": [None, 60, 0, 20, None, None]}, WORST) == ([45, np.nan], "A")


def test_phases_in_rows_are_held_until_their_next_change(saved):
    changes = [("i1", "00:00:00", 10), ("i1", "00:10:00", 70), ("i1", "00:15:07", 0)]
    changes += [("i2", "00:00:00", 40), ("i2", "00:05:00", 4), ("i2", "00:16:00", 0)]
    path = saved(["entity_id,state,last_changed", *(f"{id_},{state},2024-01-10T{at}Z" for id_, at, state in changes)])
    assert list(read_history(path, ReadOptions(select="max(i1, i2)", unit="A", step=15)).table["load"]) == [40]


@pytest.mark.parametrize(
    ("columns", "flags", "expected"),
    [
        ({"P (kW)": -120, "Q (kvar)": 90}, {}, (-150, "kVA")),
        ({"P (kW)": 120, "Q (kvar)": -90}, {"unit": "kVA"}, (150, "kVA")),
        ({"P (MW)": 1.2, "Q (kvar)": 900}, {}, (1.5, "MVA")),
        ({"P (kWh)": 10, "Q (kvarh)": 7.5}, {}, (150, "kVA")),
        ({"P": 120, "Q": 90}, {}, (150, "kVA")),
        ({"P": 120, "Q (Mvar)": 90}, {}, (150, "MVA")),
        ({"P": 120, "Q": 90}, {"unit": "MW"}, (150, "MVA")),
        ({"P": 0, "Q": -90}, {}, (90, "kVA")),
        ({"P": [0, 120, -120] * 2, "Q": [90, -90, 90] * 2}, {}, (30, "kVA")),
    ],
    ids=str,
)
def test_apparent_power_has_the_sign_of_p(columns, flags, expected):
    assert read(columns, "apparent(P, Q)", **flags) == ([expected[0]] * 2, expected[1])


def test_an_argument_may_be_a_sum_of_registers():
    rise = 5000 + np.arange(6)
    registers = {"In (kWh)": 2 * rise, "Out (kWh)": 12 * rise, "Q (kvarh)": 7.5 * rise}
    assert read(registers, "apparent(In - Out, Q)", kind="counter") == ([-150], "kVA")


def test_a_bundle_tells_the_unit_only_if_it_measures_the_same():
    assert read({"P": 4, "Q": 3}, "apparent(P, Q)", TrainedLoad("MVA", 0)) == ([5, 5], None)
    assert read(PHASES, "current_3", TrainedLoad("A", 0)) == ([10, 20], None)
    with pytest.raises(feedercast.FeedercastError, match="kVA into kW"):
        read({"P": 4, "Q": 3}, "apparent(P, Q)", TrainedLoad("kW", 0))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("apparent(Q, P)", "takes the active power"),
        ("apparent(P, Apparent)", "takes the active power"),
        ("apparent(P, Q, Q)", "takes the active power"),
        ("apparent(P, R)", "no column 'R'"),
        ("apparent(X, Y)", "no column 'X, Y'"),
        ("apparent(P)", r"apparent\(P, Q\) alone"),
        ("apparent(P, Q) + P", r"apparent\(P, Q\) alone"),
        ("P + Q", r"write apparent\(P, Q\)"),
    ],
)
def test_a_wrong_formula_is_refused(column, message):
    with pytest.raises(DataError, match=message):
        read({"P (kW)": 4, "Q (kvar)": 3, "Apparent (kVA)": 5}, column)


def test_the_worst_phase_is_advised_and_never_the_sum():
    with pytest.raises(DataError, match=r"likely --column 'max\(current_1, current_2, current_3\)'$"):
        read(PHASES, None)
    for column in ("current_1", "current_1 + current_2 + current_3"):
        notes = regular_table(pd.DataFrame(PHASES, TIMES), ReadOptions(column=column, unit="A")).notes
        assert any(WORST in note for note in notes)


def test_the_cures_for_a_formula_below_zero_work(history, assert_read):
    table = history().eval("P = -0.8 * load\nQ = 0.6 * load").drop(columns="load")
    with pytest.raises(DataError, match=r"--column='apparent\(-P, -Q\)' if it is demand, or --column='\+apparent"):
        regular_table(table, ReadOptions(column="apparent(P, Q)"))
    assert_read(regular_table(table, ReadOptions(column="apparent(-P, -Q)")), history())
    assert_read(regular_table(table, ReadOptions(column="+apparent(P, Q)")), history().eval("load = -load"))


def test_the_highest_of_powers_has_a_note_on_ratings():
    for unit, is_noted in (("kVA", True), ("A", False)):
        notes = regular_table(pd.DataFrame(PHASES, TIMES), ReadOptions(column=WORST, unit=unit)).notes
        assert any("ratings per phase" in note for note in notes) == is_noted


@pytest.mark.parametrize("name", ["Current L{}, A", "I, L{} (A)"])
def test_the_advised_formula_works_with_commas_in_the_names(name):
    columns = {name.format(phase[-1]): values for phase, values in PHASES.items()}
    with pytest.raises(DataError, match="likely --column 'max") as refusal:
        read(columns, None)
    assert read(columns, str(refusal.value).split("'")[-2]) == ([60, 30], "A")
