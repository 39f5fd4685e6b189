import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import regular_table
from feedercast.tools.reading.options import ReadOptions

TIMES = pd.date_range("2025-03-24", periods=96, freq="30min", tz="Europe/Berlin")
TWO_EVENINGS = np.tile([0] * 34 + [50] * 4 + [0] * 10, 2)
SLOTS = [f"2025-03-{day} {clock}" for day in (24, 25) for clock in ("17:00", "17:30", "18:00", "18:30")]
FILES = {
    "spans": "from,to,amount\n2025-03-24 17:00,2025-03-24 19:00,50\n2025-03-25T16:00Z,2025-03-25T18:00Z,50",
    "two assets": "asset,start,end,kW\n"
    + "".join(f"{name},2025-03-{day} 17:00,2025-03-{day} 19:00,25\n" for day in (24, 25) for name in "ab"),
    "energy": "Start date;Start time;End date;End time;Activated (MWh);Price\n"
    + "".join(f"{day}.03.2025;17:00;{day}.03.2025;19:00;0,1;300\n" for day in (24, 25)),
    "in UTC": "From (UTC),To (UTC),kW\n2025-03-24 16:00,2025-03-24 18:00,50\n2025-03-25 16:00,2025-03-25 18:00,50",
    "active slots": "time,dispatch\n" + "".join(f"{slot},50\n" for slot in SLOTS),
    "changes": "time,value\n2025-03-24 17:00,50\n2025-03-24 19:00,0\n2025-03-25 17:00,50\n2025-03-25 19:00,0",
    "beside the load": pd.DataFrame({"load": 1, "dispatch_kW": np.where(TWO_EVENINGS, 50, np.nan)}, TIMES).to_csv(),
}


def added(tmp_path, text):
    (tmp_path / "dispatch.csv").write_text(text)
    options = ReadOptions(timezone="Europe/Berlin", dispatch=tmp_path / "dispatch.csv")
    load = pd.Series(400.0 + np.arange(96), TIMES, name="load (kW)")
    return regular_table(load, options).table["load"].to_numpy() - load.to_numpy()


@pytest.mark.parametrize("layout", FILES)
def test_the_amounts_are_added_to_the_readings(tmp_path, layout):
    assert added(tmp_path, FILES[layout]) == pytest.approx(TWO_EVENINGS)


def test_curtailed_generation_is_negative_and_a_part_of_a_slot_counts_for_its_time(tmp_path):
    found = added(tmp_path, "from,to,amount\n2025-03-24 00:20,2025-03-24 01:00,-90")
    assert found[:3] == pytest.approx([-30, -90, 0])


def test_a_header_alone_is_no_dispatch(tmp_path):
    assert not added(tmp_path, "from,to,amount\n").any()


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("from,to,a,b\n2025-03-24 17:00,2025-03-24 19:00,5,6", "name one column of numbers `dispatch`"),
        ("from,to,kW\n2025-03-24 17:00,2025-03-24 16:00,5", "line 2 must end after"),
        ("from,to,kW\n2025-03-24 15:00,2025-03-24 16:00,5\n2025-03-24 17:00,,5", "line 3 has no end"),
        ("site,time,kW\nelm,2025-03-24 17:00,5\noak,2025-03-24 17:00,5", "several sites"),
        ("time,kW\n2025-03-24 17:00,5\n2025-03-24 17:30,all", "'all' in line 3"),
        ("time,released,kW\n2025-03-24 17:00,2025-03-24 19:00,5", "holds times too"),
        ("time,load\n2025-03-24 17:00,5", "holds the load"),
    ],
)
def test_a_wrong_file_gets_its_cure(tmp_path, text, cure):
    with pytest.raises(DataError, match=f"dispatch.csv.*{cure}"):
        added(tmp_path, text)
