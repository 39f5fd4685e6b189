import pandas as pd
import pytest

from feedercast.cli import main


def test_the_sample_ends_at_the_gate_and_has_the_weather_ahead(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["sample"]) == 0
    table = pd.read_csv("elm.csv", index_col="time")
    assert table["load (kW)"].last_valid_index() == "2014-07-21 09:30:00+10:00"
    assert table.index[-1] == "2014-07-23 23:30:00+10:00" and table["temperature"].notna().all()


@pytest.mark.parametrize("name", ["elm.csv", "sites.toml"])
def test_a_users_own_file_is_not_overwritten(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("mine")
    assert main(["sample"]) == 1
    assert f"{name} exists already" in capsys.readouterr().err
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "mine"}
