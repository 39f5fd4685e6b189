"""Real files, read in place."""

import argparse
import tomllib

import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history, regular_table
from feedercast.tools.reading.options import ReadOptions, add_reading_arguments, options_from
from support.shared import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "data" / "as-published"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text(encoding="utf-8")) if SHARED.is_dir() else {}
LAYOUTS = {
    name: case | {"folder": path.parent}
    for folder in ("layouts", "operators")
    for path in FOLDER.parent.glob(f"{folder}/cases.toml")
    for name, case in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
# The flags that a refusal names. MSCONS has none.
CURES = {
    "nged-flows-negative": ["--column=-MW Inst"],
    "nged-flows-current": ["--unit", "A"],
    "eia-930-adjusted": ["--column", "Demand (MW)"],
    "shift-jis": ["--encoding", "cp932"],
    "shift-jis-unit": ["--encoding", "cp932"],
}


@pytest.mark.parametrize("name", CASES)
def test_a_published_file_reads_right(name):
    case = CASES[name]
    options = ReadOptions(
        timezone=case["timezone"],
        unit=case["unit"],
        column=None if ".." in case["column"] else case["column"],
        stamps=None if case["stamps"] == "period" else case["stamps"],
    )
    reading = read_history(FOLDER / case["file"], options)
    load = reading.table["load"]
    hours = reading.step / 3600 if "per interval" in case["unit"] else 1
    assert reading.step == 60 * case["step_minutes"]
    assert reading.unit == case["unit"][:2]
    assert (load.index[0], load.index[-1], load.idxmax()) == (
        case["first_start"],
        case["last_start"],
        case["peak_start"],
    )
    assert (load.count(), load.isna().sum()) == (case["count"], case["missing"])
    assert load.sum() * hours == pytest.approx(case["sum"], rel=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_with_its_zone_alone_a_file_reads_right_or_names_a_flag(name):
    case = CASES[name]
    try:
        load = read_history(FOLDER / case["file"], ReadOptions(timezone=case["timezone"])).table["load"]
    except DataError as error:
        assert "--column" in str(error) or "--stamps" in str(error)
    else:
        assert (load.index[0], load.idxmax()) == (case["first_start"], case["peak_start"])


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name != "mscons"])
def test_a_portals_layout_reads_right(name, monkeypatch):
    case, parser = LAYOUTS[name], argparse.ArgumentParser()
    add_reading_arguments(parser)
    monkeypatch.chdir(case["folder"])
    if name in CURES:
        with pytest.raises(DataError, match=case["may_refuse"]):
            read_history(case["file"], options_from(parser.parse_args(case["flags"])))
    reading = read_history(case["file"], options_from(parser.parse_args(case["flags"] + CURES.get(name, []))))
    load, unit = reading.table["load"], case["unit"].split()[0]
    assert (reading.step, reading.unit or "kW") == (60 * case["step_minutes"], unit.removesuffix("h"))
    assert (load.index[0], load.idxmax()) == (case["first_start"], case["peak_start"])
    assert load.count() == pytest.approx(case["count"], abs=case.get("slack", 0))
    total = load.sum() * (reading.step / 3600 if unit.endswith("h") else 1)
    assert total == pytest.approx(case["sum"], rel=case.get("tolerance", 1e-6))


def test_unmarked_utc_is_not_taken_for_the_sites_time():
    with pytest.raises(DataError, match="--file-timezone"):
        read_history(FOLDER / "wpd-unmarked-utc.csv", ReadOptions(timezone="Europe/London"))


@pytest.mark.parametrize("path", sorted((SHARED / "data" / "sites").glob("*.gz")), ids=lambda path: path.name)
def test_a_clean_site_keeps_its_values_and_its_gaps(path):
    expected = pd.read_csv(path, index_col="time", parse_dates=True).astype(float)
    expected.index = expected.index.as_unit("us")
    for reading in (read_history(path), regular_table(expected)):
        pd.testing.assert_frame_equal(reading.table, expected, check_exact=True, check_freq=False)


def test_a_real_transformer_is_read_for_its_worst_phase():
    path, phases = SHARED / "data/transformer/sites/india-transformer.csv.gz", ["current_1", "current_2", "current_3"]
    reading = read_history(path, ReadOptions(timezone="Asia/Kolkata", column=f"max({', '.join(phases)})"))
    assert reading.unit == "A"
    worst = pd.read_csv(path)[phases].max(axis=1, skipna=False)
    pd.testing.assert_series_equal(reading.table["load"], worst, check_index=False, check_names=False)
